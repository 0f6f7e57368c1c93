"""The verdict and the error, always in view at the end of the toolbar."""

import statistics

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QToolButton, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.scores import Scores
from extractor_app.widgets.common.fields import OneLine, decades, described, percent, plain_tip, row_of
from extractor_app.widgets.common.theme import is_dark, level_colour
from model_core.assessment.measures import describe_errors
from model_core.plots.kinds.sizes import short_name
from model_core.spice.writing.comments import NO_CURRENTS

_ERRORS_TIP = (
    "On error: RMS relative error where the current is at least 1 % of its largest value.\n"
    "Log error: RMS error in decades, over all points above the fit floor."
)


class Headline(QWidget):
    """While the errors are not yet those of the values, they are grey, and no verdict is given.

    During a fit it shows neither.
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._shown: object = None
        self.errors, self.verdict = OneLine(), described(QToolButton(), "Verdict")
        self.errors.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.verdict.setFixedWidth(self.fontMetrics().horizontalAdvance("Usable") + 32)
        self.verdict.setAutoFillBackground(True)
        self.setLayout(row_of(self.errors, self.verdict, spacing=8))
        controller.changed.connect(self.refresh)
        controller.scored.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        controller = self._controller
        scores, result = controller.scores, controller.scores.result
        current = controller.scores_are_current and not controller.is_fitting
        has_work = controller.project.work is not None
        if (shown := (id(scores), current, has_work, controller.is_fitting, is_dark())) == self._shown:
            return
        self._shown = shown
        self.errors.show_text(*_errors_text(scores) if has_work and not controller.is_fitting else ("", ""))
        role = QPalette.ColorRole
        self.errors.setForegroundRole(role.WindowText if current else role.PlaceholderText)
        self.verdict.setVisible(has_work)
        level = result.verdict.level if result and current else ""
        if scores.failure and current:
            level = "poor"
        self.verdict.setText(level.capitalize() or "…")
        self.verdict.setToolTip(plain_tip(result.verdict.text) if result and current else "")
        colour, palette = level_colour(level), QPalette()
        if colour:
            palette.setColor(role.Button, colour)
            palette.setColor(role.ButtonText, palette.color(role.Base))
        self.verdict.setPalette(palette)


def _errors_text(scores: Scores) -> tuple[str, str]:
    """The text and its tooltip. Of several devices it gives the worst, and says so."""
    if not (result := scores.result):
        return scores.failure, ""
    if not result.devices:
        return "No I-V curves: the currents are untested", NO_CURRENTS
    pairs = zip(result.devices, result.errors, strict=True)
    device, errors = max(pairs, key=lambda pair: np.nan_to_num(pair[1].on_error or 0.0, nan=np.inf))
    tip = f"{errors.name}: {describe_errors(errors)}\n\n{_ERRORS_TIP}"
    name = short_name(device, scores.project.devices)
    if errors.on_error is None:
        return "", tip
    if len(result.devices) > 1:
        median = statistics.median(e.on_error for e in result.errors if e.on_error is not None)
        text = f"On error: median {percent(median)}, worst {percent(errors.on_error)} ({name})"
    else:
        text = f"On error {percent(errors.on_error)}, log error {decades(errors.log_error) or 'unknown'}"
        if len(scores.project.devices) > 1:
            text = f"{name}: {text}"
    return f"Not fitted. {text}" if result.progress == "unfitted" else text, tip

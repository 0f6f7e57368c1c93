"""Whether to trust the card, and the warnings behind that, the most serious first."""

from collections.abc import Sequence
from enum import Enum, auto
from pathlib import PurePath

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from extractor_app.state.controller import ADJUSTED, Controller
from extractor_app.state.scores import Scores
from extractor_app.widgets.common.fields import described, plain_tip
from extractor_app.widgets.common.icons import icon
from extractor_app.widgets.common.theme import level_colour
from extractor_app.widgets.results.page import Page
from model_core import Device
from model_core.assessment.notices import RankedNotice
from model_core.project.state import MODEL_CHOSEN

_ICONS = {
    "good": "check-circle", "usable": "alert-circle", "poor": "close-circle",
    "problem": "alert-octagon-outline", "advice": "alert-outline", "note": "circle-small",
    "information": "information-outline",
}  # fmt: skip
# Notes that belong with the verdict.
_ALWAYS_SHOWN = (MODEL_CHOSEN, ADJUSTED, "scatter")
_MOST_DETAILS = 20
_MOST_SHOWN_DEVICES = 6


class _Fold(Enum):
    """A line that stands for several, and lists them when it is clicked."""

    LEFT_OUT = auto()
    UNREAD = auto()
    NOTES = auto()


# What a line is about.
_Subject = RankedNotice | Device | _Fold | None


class VerdictPage(Page):
    """A click on a warning selects its devices, rings its points, and asks for its plot or its parameters."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.lines = described(QListWidget(), "Verdict and warnings")
        self.lines.setWordWrap(True)
        self.lines.setSpacing(1)
        self.lines.setIconSize(QSize(16, 16))
        self.lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.lines.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.lines.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.lines.setMinimumHeight(40)
        self.column.addWidget(self.lines)
        self.grey_while_stale(self.lines)
        self._scores = controller.scores
        self._subjects: list[_Subject] = []
        self._unfolded: set[_Fold] = set()
        self.lines.itemClicked.connect(self._show_subject)
        self.lines.itemActivated.connect(self._on_activated)

    @property
    def texts(self) -> list[str]:
        return [self.lines.item(row).text() for row in range(self.lines.count())]

    def follow(self) -> None:
        self.lines.setEnabled(not self.controller.is_fitting)

    def fill(self) -> None:
        self._scores = scores = self.controller.scores
        place = self.lines.verticalScrollBar().value()
        self.lines.clear()
        self._subjects = []
        if result := scores.result:
            worst = result.devices[result.verdict.worst] if result.devices else None
            self._add(result.verdict.text, result.verdict.level, worst)
        else:
            self._add(
                scores.failure or "No device is in the fit. Tick one in the list of devices.", "problem", None
            )
        for notice in scores.warnings:
            if notice.code in _ALWAYS_SHOWN:
                self._add(notice.message, "information", notice)
        for notice in scores.warnings:
            if notice.level != "note" and notice.code not in _ALWAYS_SHOWN:
                self._add(notice.message, notice.level, notice)
        left_out = left_out_lines(scores)
        self._add_folded(_Fold.LEFT_OUT, f"{len(left_out)} devices take no part", "advice", left_out)
        opened = set(scores.project.files)
        unread = [
            (f"{PurePath(path).name} was not read: {reason.replace(path, PurePath(path).name)}", None)
            for path, reason in self.controller.unreadable.items()
            if path not in opened
        ]
        self._add_folded(_Fold.UNREAD, f"{len(unread)} files were not read", "advice", unread)
        notes = [(n.message, n) for n in scores.warnings if n.level == "note" and n.code not in _ALWAYS_SHOWN]
        self._add_folded(_Fold.NOTES, f"{len(notes)} notes, which need no action", "note", notes)
        self.lines.doItemsLayout()
        self.lines.verticalScrollBar().setValue(place)

    def _add_folded(self, fold: _Fold, title: str, level: str, lines: Sequence[tuple[str, _Subject]]) -> None:
        """A single line needs no fold."""
        if len(lines) > 1:
            self._add(title, level, fold)
        if len(lines) == 1 or fold in self._unfolded:
            for text, subject in lines:
                self._add(text, level, subject)

    def _add(self, text: str, level: str, subject: _Subject) -> None:
        name, colour = _ICONS[level], level_colour(level)
        if isinstance(subject, _Fold):
            name = "chevron-down" if subject in self._unfolded else "chevron-right"
        item = QListWidgetItem(icon(name, colour=colour.name() if colour else ""), "")
        item.setText(self._without_folders(text))
        if isinstance(subject, RankedNotice) and subject.details:
            item.setToolTip(plain_tip(self._without_folders("\n".join(subject.details[:_MOST_DETAILS]))))
        self.lines.addItem(item)
        self._subjects.append(subject)

    def _without_folders(self, text: str) -> str:
        return self._scores.result.without_folders(text) if self._scores.result else text

    def _on_activated(self, item: QListWidgetItem) -> None:
        """Enter does as a click does. A double click has been taken as its first click already."""
        if not self.lines.viewport().underMouse():
            self._show_subject(item)

    def _show_subject(self, item: QListWidgetItem) -> None:
        row = self.lines.row(item)
        subject = self._subjects[row]
        if isinstance(subject, _Fold):
            self._unfolded ^= {subject}
            self.fill()
            self.lines.setCurrentRow(row)
            self.lines.scrollToItem(self.lines.item(row), QListWidget.ScrollHint.PositionAtTop)
        elif isinstance(subject, Device):
            self.controller.select_device(subject)
        elif isinstance(subject, RankedNotice):
            self._show_notice(subject)

    def _show_notice(self, notice: RankedNotice) -> None:
        controller, result = self.controller, self._scores.result
        if not result or self._scores.project.devices != controller.project.devices:
            return
        indices = notice.devices[:_MOST_SHOWN_DEVICES]
        rows = [controller.project.devices.index(result.devices[index]) for index in indices]
        controller.clear_highlights()
        if rows:
            controller.select(rows[0], rows)
        masks = {result.devices[index]: result.points_of(notice, index) for index in indices}
        controller.show_highlight({d: mask.nonzero()[0] for d, mask in masks.items() if mask is not None})
        if notice.plot:
            self.plot_wanted.emit(notice.plot)
        if notice.parameters:
            self.parameters_wanted.emit(tuple(notice.parameters))


def left_out_lines(scores: Scores) -> list[tuple[str, Device]]:
    """Why devices take no part."""
    return [
        *((f"{d.name} is left out of the fit: {why}", d) for d, why in scores.obstacles.items()),
        *((f"the card cannot predict {d.name}: {why}", d) for d, why in scores.beyond_card.items()),
    ]


def warning_count(scores: Scores) -> int:
    return min(len(left_out_lines(scores)), 1) + sum(notice.level != "note" for notice in scores.warnings)

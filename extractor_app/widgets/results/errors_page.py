"""Every error measure of every device. A click on a row selects its device."""

import statistics

from PySide6.QtCore import QSignalBlocker

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import Listing, OneLine, button_for, decades, percent, row_of
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.results.page import PAGE_TITLES, Page
from model_core import Device
from model_core.assessment.measures import DeviceErrors
from model_core.project.work import Work

_COLUMNS = {
    "Device": "",
    "On error": "RMS relative error where the current is at least 1 % of its largest value",
    "Log error": "RMS error in decades, over all points above the fit floor",
    "gm error": "RMS relative error of the slope along the Id–Vgs sweeps",
    "gds error": "RMS relative error of the slope along the Id–Vds sweeps",
    "Off error": "Error of the current at Vgs = 0, in decades",
    "Ib log error": "RMS error of the substrate current, in decades",
    "On error, left out": "The on error of a card that was fitted without this size",
    "Remarks": "",
}
_OPTIONAL_COLUMNS = (5, 6, 7)


class ErrorsPage(Page):
    def __init__(self, controller: Controller, models: ModelCommands) -> None:
        super().__init__(controller)
        self._validated: Work | None = None
        self._left_out: dict[str, DeviceErrors] = {}
        self.table = Listing("Errors", list(_COLUMNS))
        for column, tip in enumerate(_COLUMNS.values()):
            self.table.headerItem().setToolTip(column, tip)
        self.validate, self.summary = button_for(models.validate), OneLine()
        self.column.addLayout(row_of(self.validate, self.summary))
        self.column.addWidget(self.table, stretch=1)
        self.grey_while_stale(self.table)
        self._listed: list[Device] = []
        self.table.itemSelectionChanged.connect(self._select)
        controller.validated.connect(self._take_validation)

    def follow(self) -> None:
        device = self.controller.device
        if device in self._listed and (row := self._listed.index(device)) != self.table.current_row:
            with QSignalBlocker(self.table):
                self.table.setCurrentItem(self.table.rows[row])

    def fill(self) -> None:
        scores, work, then = self.controller.scores, self.controller.project.work, self._validated
        still_holds = work and then and work.devices == then.devices and work.draws_as(then)
        left_out, used = dict(self._left_out) if still_holds else {}, scores.project.used
        if scores.result and not left_out:
            left_out = {each.name: each for each in scores.result.cross_validated}
        predicted = scores.project.work.predicted if scores.project.work else ()
        self._listed = sorted(scores.errors, key=lambda device: -(scores.errors[device].on_error or 0.0))
        rows = [
            (
                device.name, percent(e.on_error), decades(e.log_error), percent(e.gm_error),
                percent(e.gds_error), decades(e.off_error), decades(e.ib_log_error),
                percent(left_out[e.name].on_error) if e.name in left_out else "",
                "" if device in used and device not in predicted else "a prediction: not in the fit",
            )
            for device, e in ((device, scores.errors[device]) for device in self._listed)
        ]  # fmt: skip
        for column in _OPTIONAL_COLUMNS:
            self.table.setColumnHidden(column, not any(row[column] for row in rows))
        with QSignalBlocker(self.table):
            self.table.show_rows(rows)
        self.follow()
        on = sorted(e.on_error for d, e in scores.errors.items() if d in used and e.on_error is not None)
        parts = (
            [f"On error of {len(on)} devices: from {percent(on[0])} to {percent(on[-1])}."] if on[1:] else []
        )
        if unseen := [e.on_error for e in left_out.values() if e.on_error is not None]:
            parts.append(f"Median where left out: {percent(statistics.median(unseen))}.")
        if not scores.project.devices:
            parts.append(
                f"There are no I-V curves. The other errors are under {PAGE_TITLES['small-signal']}."
            )
        self.summary.show_text(" ".join(parts))

    def _select(self) -> None:
        if self.table.current_row >= 0:
            self.controller.select_device(self._listed[self.table.current_row])

    def _take_validation(self, work: Work, errors: list[DeviceErrors]) -> None:
        self._validated, self._left_out = work, {each.name: each for each in errors}
        self.invalidate()

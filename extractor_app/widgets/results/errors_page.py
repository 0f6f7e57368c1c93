"""Every error measure of every device."""

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import Listing, OneLine, button_for, decades, percent, row_of
from extractor_app.widgets.parameters.model_commands import ModelCommands
from extractor_app.widgets.results.page import Page
from model_core.fitting.assessment.measures import DeviceErrors
from model_core.project.work import Work

_COLUMNS = {
    "Device": "",
    "On error": "RMS relative error where the current is at least 1 % of its largest value",
    "Log error": "RMS error in decades, over all points above the fit floor",
    "gm error": "RMS relative error of the slope along the Id–Vgs sweeps",
    "gds error": "RMS relative error of the slope along the Id–Vds sweeps",
    "Ib log error": "RMS error of the substrate current, in decades",
    "On error, left out": "The on error of a card that was fitted without this size",
    "Remarks": "",
}
_OPTIONAL_COLUMNS = (5, 6)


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
        controller.validated.connect(self._take_validation)

    def fill(self) -> None:
        scores, work, then = self.controller.scores, self.controller.project.work, self._validated
        still_holds = work and then and (work.setup.model, work.devices) == (then.setup.model, then.devices)
        left_out, used = self._left_out if still_holds else {}, scores.project.used
        rows = [
            (
                device.name, percent(e.on_error), decades(e.log_error), percent(e.gm_error),
                percent(e.gds_error), decades(e.ib_log_error),
                percent(left_out[e.name].on_error) if e.name in left_out else "",
                "" if device in used else "not in the fit, so this is a prediction",
            )
            for device, e in scores.errors.items()
        ]  # fmt: skip
        for column in _OPTIONAL_COLUMNS:
            self.table.setColumnHidden(column, not any(row[column] for row in rows))
        self.table.show_rows(rows)
        on = sorted(e.on_error for d, e in scores.errors.items() if d in used and e.on_error is not None)
        several = (
            f"On error of {len(on)} devices: from {percent(on[0])} to {percent(on[-1])}."
            if len(on) > 1
            else ""
        )
        self.summary.show_text(several)

    def _take_validation(self, work: Work, errors: list[DeviceErrors]) -> None:
        self._validated, self._left_out = work, {each.name: each for each in errors}
        self.invalidate()

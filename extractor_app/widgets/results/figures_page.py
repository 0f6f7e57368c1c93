"""Figures read from the data and from the model, side by side."""

from functools import partial

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import Listing
from extractor_app.widgets.results.page import Page
from model_core import Device
from model_core.analysis.figures import figure_rows
from model_core.measurements import figure_texts
from model_core.plots.kinds.sizes import short_name


class FiguresPage(Page):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.table = Listing("Figures", ("Figure", "Data", "Model", "Difference", "Method"))
        self.column.addWidget(self.table)
        self.grey_while_stale(self.table)
        self._device: Device | None = None

    def follow(self) -> None:
        if self.controller.device is not self._device:
            self.fill()

    def fill(self) -> None:
        project, device = self.controller.project, self.controller.device
        self._device = device
        self.table.headerItem().setText(0, f"Figure of {short_name(device)}" if device else "Figure")
        if not device:
            figures = figure_texts(project.work.result.gate_figures) if project.work else []
            self.table.show_rows([(name, text, "", "", "read from the curves") for name, text in figures])
            return
        card = project.work.card if project.work and device.polarity == project.polarity else None
        if self.controller.scores.failure:
            card = None
        self.work_out(partial(figure_rows, device, card, project.used), self.table.show_rows)

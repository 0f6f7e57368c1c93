"""The changes to the project that are made from the plots."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import counted_noun
from extractor_app.widgets.plots.plot_updater import PlotUpdater
from extractor_app.widgets.plots.range_dialog import RangeDialog
from model_core import Device
from model_core.data.curve import Indices
from model_core.data.health.findings import CAUSES
from model_core.plots.points import same_readings, with_included
from model_core.project.state import Ghost, Project


class PlotEditor:
    def __init__(self, controller: Controller, updater: PlotUpdater) -> None:
        self._controller, self._updater = controller, updater

    def set_counted(self, rows: Indices, counted: bool) -> None:
        if not (device := self._updater.device):
            return
        changing = ~device.counted[rows] if counted else ~device.excluded[rows]
        points = counted_noun(int(changing.sum()), "point")
        if not changing.any():
            self._controller.announced.emit(f"No point there to {'include' if counted else 'exclude'}")
        elif counted:
            self._change(f"include {points}", lambda d: with_included(d, rows))
        else:
            self._change(f"exclude {points}", lambda d: d.with_excluded(rows))

    def toggle(self, row: int) -> None:
        if device := self._updater.device:
            self.set_counted(np.array([row]), not device.counted[row])

    def ask_range(self, parent: QWidget) -> None:
        if device := self._updater.device:
            RangeDialog(parent, device, self.set_counted).open()

    def fill_put_back(self, menu: QMenu) -> None:
        """One entry for each cause that has flagged points of this device."""
        menu.clear()
        if not (device := self._updater.device):
            return
        for code, points in device.flags.items():
            action = menu.addAction(f"{CAUSES[code]} ({points.sum()})")
            action.setCheckable(True)
            action.setChecked(code in device.kept)
            action.triggered.connect(partial(self._keep, code))
        menu.addSeparator()
        reset = menu.addAction("&Undo All My Choices of Points")
        reset.setEnabled(bool(device.kept or device.excluded.any() or device.restored.any()))
        reset.triggered.connect(lambda: self._change("reset the choice of points", Device.without_choices))

    def pin(self) -> None:
        project = self._controller.project
        if work := project.work:
            taken = {ghost.label for ghost in project.ghosts}
            labels = (f"{work.card.model.title} pin {k}" for k in range(1, len(taken) + 2))
            label = next(label for label in labels if label not in taken)
            self._controller.change("pin the card", lambda p: p.with_ghost(label, work.card))

    def unpin(self, *ghosts: Ghost) -> None:
        self._controller.change("unpin", lambda p: p.without_ghosts(ghosts))

    def fill_unpin(self, menu: QMenu) -> None:
        menu.clear()
        for ghost in self._controller.project.ghosts:
            menu.addAction(ghost.label.replace("&", "&&"), partial(self.unpin, ghost))

    def _keep(self, code: str, *_: bool) -> None:
        kept = self._updater.device is not None and code in self._updater.device.kept
        text = f"{'leave out' if kept else 'put back'} {CAUSES[code].lower()}"
        self._change(text, lambda d: d.with_kept(d.kept ^ {code}))

    def _change(self, text: str, change: Callable[[Device], Device]) -> None:
        shown, index = self._updater.device, self._controller.index

        def edit(project: Project) -> Project:
            # While a large device is being prepared, the plots still show the one before it.
            if not (index < len(project.devices) and same_readings(shown, project.devices[index])):
                return project
            return project.with_changed([index], change)

        self._controller.change_data(text, edit)

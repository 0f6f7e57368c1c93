"""The changes to the project that are made from the plots."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import counted_noun, percent
from extractor_app.widgets.common.tick_dialog import TickDialog
from extractor_app.widgets.plots.editing.range_dialog import RangeDialog
from extractor_app.widgets.plots.plot_updater import PlotUpdater
from model_core import Device
from model_core.data.curve import Indices
from model_core.data.health.findings import CAUSES
from model_core.fitting.local_fit import Prospects, fit_points, prospects, usable_rows
from model_core.fitting.setup.coverage import FEWEST_FIT_POINTS
from model_core.fitting.setup.settings import Setup
from model_core.plots.points import same_readings, with_included
from model_core.project.state import Ghost, Project


class PlotEditor:
    def __init__(self, controller: Controller, updater: PlotUpdater) -> None:
        self._controller, self._updater = controller, updater

    def set_counted(self, device: Device, rows: Indices, counted: bool) -> None:
        changing = ~device.counted[rows] if counted else ~device.excluded[rows]
        points = counted_noun(int(changing.sum()), "point")
        if not changing.any():
            self._controller.announced.emit(f"No point there to {'include' if counted else 'exclude'}")
        elif counted:
            self._change(device, f"include {points}", lambda d: with_included(d, rows))
        else:
            self._change(device, f"exclude {points}", lambda d: d.with_excluded(rows))

    def toggle(self, device: Device, row: int) -> None:
        self.set_counted(device, np.array([row]), not device.counted[row])

    def ask_fit(self, parent: QWidget, device: Device, boxed: Indices) -> None:
        """Ask which parameters to fit to these rows, and fit them."""
        controller, rows = self._controller, usable_rows(device, boxed)
        controller.finish_pending()
        work = controller.project.work
        if not work or len(rows) < FEWEST_FIT_POINTS:
            controller.announced.emit(
                f"A fit needs {FEWEST_FIT_POINTS} points that count and lie above the fit floor; "
                f"that box holds {len(rows)}."
            )
            return

        def start(names: list[str]) -> None:
            controller.start_fitting(
                f"{' '.join(names)} in a box",
                lambda now, watcher: fit_points(now.setup, now.devices, device, rows, names, watcher),
            )

        def ask(found: Prospects) -> None:
            if controller.project.work is work:
                controller.show_highlight({device: rows})
                dialog = _box_dialog(parent, work.setup, len(rows), found, start)
                dialog.rejected.connect(controller.clear_highlights)
                dialog.open()

        controller.jobs.start("Ranking the parameters", lambda _: prospects(work.setup, device, rows), ask)

    def ask_range(self, parent: QWidget) -> None:
        if device := self._updater.device:
            RangeDialog(parent, device, partial(self.set_counted, device)).open()

    def fill_put_back(self, menu: QMenu) -> None:
        """One entry for each cause that has flagged points of this device."""
        menu.clear()
        if not (device := self._updater.device):
            return
        for code, points in device.flags.items():
            action = menu.addAction(f"{CAUSES[code]} ({points.sum()})")
            action.setCheckable(True)
            action.setChecked(code in device.kept)
            action.triggered.connect(partial(self._keep, device, code))
        menu.addSeparator()
        reset = menu.addAction("&Undo All My Choices of Points")
        reset.setEnabled(bool(device.kept or device.excluded.any() or device.restored.any()))
        reset.triggered.connect(
            lambda: self._change(device, "reset the choice of points", Device.without_choices)
        )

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

    def _keep(self, device: Device, code: str, *_: bool) -> None:
        kept = code in device.kept
        text = f"{'leave out' if kept else 'put back'} {CAUSES[code].lower()}"
        self._change(device, text, lambda d: d.with_kept(d.kept ^ {code}))

    def _change(self, shown: Device, text: str, change: Callable[[Device], Device]) -> None:
        def edit(project: Project) -> Project:
            # While a large device is being prepared, the plots still show it as it was before the last edit.
            indices = [i for i, device in enumerate(project.devices) if same_readings(shown, device)]
            exact = [i for i in indices if project.devices[i].name == shown.name]
            return project.with_changed((exact or indices)[:1], change) if indices else project

        self._controller.change_data(text, edit)


def _box_dialog(
    parent: QWidget, setup: Setup, count: int, found: Prospects, take: Callable[[list[str]], object]
) -> TickDialog:
    free = [
        setup.model.parameter(name)
        for name in found.left_by
        if setup.model.find(name) and not setup.is_fixed(name)
    ]
    rows = {p.name: (p.label or p.name, percent(found.left_by[p.name]), p.meaning) for p in free}
    summary = (
        f"The RMS error at these {count} points is {percent(found.present)}. Tick the parameters to fit. "
        "The others keep their values, and the rest of the data is not looked at."
        if rows
        else f"No parameter that is free acts on these {count} points."
    )
    headings = "Parameter", "Error if it alone is fitted", "Meaning"
    return TickDialog(parent, "Fit in the box", summary, headings, rows, list(rows)[:1], take)

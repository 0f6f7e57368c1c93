"""Which devices and points take part in the fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.commands import Commands
from model_core import Device
from model_core.data.device import checked
from model_core.data.health.findings import CAUSES
from model_core.plots.kinds.sizes import corner_devices
from model_core.project.state import Project
from model_core.units import parse_number


class DeviceCommands:
    def __init__(self, commands: Commands) -> None:
        self._window, self._controller = commands.window, commands.controller
        add = partial(commands.add, when=commands.has_devices)
        self.next = add("&Next device", lambda: self._step(1), "Ctrl+PgDown")
        self.previous = add("&Previous device", lambda: self._step(-1), "Ctrl+PgUp")
        self.use = add("&Use in the fit", lambda: self._change("use", lambda p, rows: p.with_use(rows, True)))
        self.leave_out = add(
            "&Leave out of the fit",
            lambda: self._change("leaving out", lambda p, rows: p.with_use(rows, False)),
        )
        self.use_only = add("Fit &only the selected", lambda: self._change("use", _only))
        self.remove = add("&Remove", self._remove, "Ctrl+Del", tip="Remove the selected devices")
        self.tile = add(
            "&Tile large, short and narrow", self._select_corners, "Ctrl+L", "view-grid-outline",
            when=lambda: len(self._controller.project.used) > 1, short="Tile",
            tip="Plot the extreme sizes side by side. Ctrl+click in the list tiles any devices",
        )  # fmt: skip
        self.clear = add("&Clear my exclusions", lambda: self.edit("clearing", Device.without_choices))
        self.floor = add("Set the noise &floor…", self._ask_floor)
        self.causes = QMenu("Put &back flagged points", commands.window)
        self.causes.aboutToShow.connect(self._list_causes)

    def fill(self, menu: QMenu) -> None:
        menu.addActions([self.use, self.leave_out, self.use_only, self.remove])
        menu.addSeparator()
        menu.addMenu(self.causes)
        menu.addActions([self.clear, self.floor])

    def edit(self, text: str, change: Callable[[Device], Device]) -> None:
        """Applies to every selected device."""
        self._change(text, lambda project, rows: project.with_changed(rows, change))

    def _change(self, text: str, edit: Callable[[Project, list[int]], Project]) -> None:
        rows = list(self._controller.selection)
        self._controller.change_data(text, lambda project: edit(project, rows))

    def _remove(self) -> None:
        controller = self._controller
        rows = controller.selection
        what = controller.project.devices[rows[0]].name if len(rows) == 1 else f"{len(rows)} devices"
        controller.change_data(
            "removal",
            lambda project: project.without_devices(rows),
            lambda: controller.announced.emit(f"Removed {what}. Ctrl+Z undoes that."),
        )

    def _select_corners(self) -> None:
        project = self._controller.project
        rows = [project.devices.index(device) for device in corner_devices(project.used)]
        self._controller.select(rows[0], rows)

    def _step(self, by: int) -> None:
        self._controller.select((self._controller.index + by) % len(self._controller.project.devices))

    def _ask_floor(self) -> None:
        def take(text: str) -> None:
            def with_floor(device: Device) -> Device:
                floor = checked("floor", parse_number(text, "The noise floor")) if text.strip() else None
                return replace(device, given_floor=floor)

            self.edit("noise floor", with_floor)

        if device := self._controller.device:
            question = "Readings below this current (A) do not count. Leave it empty for the data's own."
            prompts.ask_text(self._window, "Noise floor", question, f"{device.floor:.3g}", take)

    def _list_causes(self) -> None:
        self.causes.clear()
        device = self._controller.device
        for code, points in device.flags.items() if device else ():
            action = QAction(f"{CAUSES[code]} ({points.sum()})", self.causes, checkable=True)
            action.setChecked(device is not None and code in device.kept)
            action.triggered.connect(lambda kept, code=code: self._keep(code, kept))
            self.causes.addAction(action)
        if self.causes.isEmpty():
            self.causes.addAction("No point of this device is flagged").setEnabled(False)

    def _keep(self, code: str, kept: bool) -> None:
        self.edit("putting back", lambda d: d.with_kept(d.kept | {code} if kept else d.kept - {code}))


def _only(project: Project, rows: list[int]) -> Project:
    others = {i for i, device in enumerate(project.devices) if device.polarity == project.polarity}
    return replace(project, unused=project.unused | others).with_use(rows, True)

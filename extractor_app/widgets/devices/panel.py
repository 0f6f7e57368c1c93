"""The list of devices, and the polarity, size and temperature of the selected ones."""

from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QMenu, QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import (
    Field,
    OneLine,
    button_for,
    counted_noun,
    parse_size,
    plain_label,
    row_of,
    size_text,
)
from extractor_app.widgets.devices.commands import DeviceCommands
from extractor_app.widgets.devices.tree import DeviceTree
from model_core import Device
from model_core.data.device import CONDITIONS, Origin, Polarity, channel_type
from model_core.data.polarity import with_polarity
from model_core.units import parse_number

_HEADINGS = {"polarity": "Polarity", "w": "W (µm)", "l": "L (µm)", "m": "M", "temperature": "Temp. (°C)"}
_SIZES = ("w", "l")
_FEWEST_ROWS = 2
# Of the window's height, for the rows of the list.
_SHARE = 0.17


class DevicePanel(QWidget):
    def __init__(self, controller: Controller, commands: DeviceCommands) -> None:
        super().__init__()
        self._controller, self._commands = controller, commands
        self.tree = DeviceTree(controller)
        self.tree.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.count = OneLine()
        self.search = QLineEdit(placeholderText="Search devices", clearButtonEnabled=True)
        self.search.setAccessibleName("Search devices")
        self.search.setMaximumWidth(140)
        self.tile = button_for(commands.tile)
        self.polarity = QComboBox()
        self.polarity.setAccessibleName("Polarity")
        self.polarity.addItems(["NMOS", "PMOS"])
        self.fields = {name: Field(_HEADINGS[name]) for name in CONDITIONS}
        self.origins = {name: OneLine() for name in _HEADINGS}
        self._menu = QMenu(self)
        commands.fill(self._menu)

        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(4)
        for column, (name, editor) in enumerate({"polarity": self.polarity, **self.fields}.items()):
            self.origins[name].setForegroundRole(QPalette.ColorRole.PlaceholderText)
            for row, widget in enumerate((plain_label(_HEADINGS[name]), editor, self.origins[name])):
                grid.addWidget(widget, row, column)
            grid.setColumnStretch(column, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(row_of(self.count, self.tile, self.search))
        layout.addWidget(self.tree, stretch=1)
        layout.addLayout(grid)

        self.tree.customContextMenuRequested.connect(self._show_menu)
        self.search.textChanged.connect(self.tree.show_only)
        self.polarity.activated.connect(lambda row: self._set_polarity("p" if row else "n"))
        for name, field in self.fields.items():
            field.entered.connect(partial(self._set_condition, name))
        controller.scored.connect(self._show_scores)
        controller.failed.connect(self._put_ticks_back)

    def wanted_height(self) -> int:
        """Enough for a few devices, and no more than they need."""
        most = max(round(_SHARE * self.window().height() / self.fontMetrics().height()), _FEWEST_ROWS)
        rows = min(max(len(self._controller.project.devices), _FEWEST_ROWS), most)
        tree = self.tree.header().sizeHint().height() + rows * self.tree.sizeHintForRow(0) + 4
        return self.minimumSizeHint().height() - self.tree.minimumHeight() + tree

    def refresh(self) -> None:
        project, device = self._controller.project, self._controller.device
        self.tree.refresh()
        for widget in (self.tree, self.search, *self.fields.values()):
            widget.setEnabled(device is not None)
        if device is None:
            self._show_no_device()
            return
        total, selected = len(project.devices), len(self._controller.selection)
        fit = f"{channel_type(project.polarity)} fit" if project.other_polarity else "fit"
        count = f"{counted_noun(total, 'device')}, {len(project.used)} in the {fit}"
        self.count.show_text(f"{selected} of {total} devices selected" if selected > 1 else count)
        chosen = [project.devices[index] for index in self._controller.selection]
        self.polarity.setCurrentIndex("np".index(device.polarity))
        for name, field in self.fields.items():
            values = {getattr(each, name) for each in chosen}
            value = values.pop() if len(values) == 1 else None
            field.setPlaceholderText("varies" if values else "unknown")
            field.show_text("" if value is None else size_text(value) if name in _SIZES else f"{value:g}")
        for name, label in self.origins.items():
            origins = {_origin_text(name, each.origins.get(name, Origin.ASSUMED)) for each in chosen}
            label.show_text(origins.pop() if len(origins) == 1 else "")

    def _show_no_device(self) -> None:
        """The polarity is then that of the card."""
        self.count.show_text("No I-V curves")
        self.polarity.setCurrentIndex("np".index(self._controller.project.polarity))
        for field in self.fields.values():
            field.setPlaceholderText("")
            field.show_text("")
        for label in self.origins.values():
            label.show_text("")

    def _set_polarity(self, polarity: Polarity) -> None:
        if self._controller.device:
            self._commands.edit("polarity", lambda device: with_polarity(device, polarity))
        else:
            self._controller.change(f"turn to {channel_type(polarity)}", lambda p: p.with_polarity(polarity))

    def _show_scores(self) -> None:
        self.tree.refresh()
        self.tree.show_scores()
        self.tree.show_only(self.search.text())

    def _put_ticks_back(self) -> None:
        self.tree.refresh(force=True)

    def _show_menu(self, place: QPoint) -> None:
        self._menu.popup(self.tree.viewport().mapToGlobal(place))

    def _set_condition(self, name: str, text: str) -> None:
        def edit(device: Device) -> Device:
            parse = parse_size if name in _SIZES else parse_number
            return device.with_condition(name, parse(text, _HEADINGS[name]))

        self._commands.edit(f"change of {_HEADINGS[name].split()[0].rstrip('.')}", edit)


def _origin_text(name: str, origin: Origin) -> str:
    if origin is Origin.ASSUMED:
        return "W = L" if name in ("w", "l") else "assumed"
    return {Origin.USER: "set by you", Origin.FILE_NAME: "file name"}.get(origin, f"from {origin}")

"""The open devices and their curves. A tick puts one in the fit."""

from pathlib import PurePath

import numpy as np
from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, Qt
from PySide6.QtGui import QBrush
from PySide6.QtWidgets import QHeaderView, QTreeWidgetItem

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import SORT_KEY, Listing, counted_noun, percent, plain_tip
from extractor_app.widgets.common.theme import warning_colour
from model_core import Curve, Device, Notice
from model_core.assessment.measures import DeviceErrors, describe_errors
from model_core.data.curve import BIASES
from model_core.data.device import channel_type
from model_core.data.health.findings import NOISE_FLOOR

_HEADINGS = ("Device", "W (µm)", "L (µm)", "°C", "Health", "On error")
_HEALTH, _ERROR = 4, 5
_INDEX = Qt.ItemDataRole.UserRole + 1
_MOST_CURVES = 300
_Check = Qt.CheckState


class _Item(QTreeWidgetItem):
    def __lt__(self, other: QTreeWidgetItem) -> bool:
        tree = self.treeWidget()
        column = tree.sortColumn() if tree and self.parent() is None else 0
        keys = [(item.data(column, SORT_KEY) or 0, item.data(0, _INDEX)) for item in (self, other)]
        return bool(keys[0] < keys[1])


class DeviceTree(Listing):
    def __init__(self, controller: Controller) -> None:
        super().__init__("Devices", _HEADINGS)
        self._controller = controller
        self._devices: tuple[Device, ...] = ()
        self._unused: frozenset[int] | None = None
        self._errors_are_stale = False
        # In the order of the project, however the list is sorted.
        self.items_by_index: list[QTreeWidgetItem] = []
        self.setRootIsDecorated(True)
        self.setIndentation(14)
        self.setSelectionMode(Listing.SelectionMode.ExtendedSelection)
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(20)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, sample in enumerate(("W (µm)", "88.888", "-888", "8 faults", "(88.88 %)"), 1):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(sample) + 10)
        self.itemSelectionChanged.connect(self._on_selection)
        self.itemChanged.connect(self._on_tick)
        self.itemExpanded.connect(self._list_curves)

    @property
    def selection(self) -> list[int]:
        return sorted({_device_index(item) for item in self.selectedItems() if not item.isHidden()})

    def refresh(self, force: bool = False) -> None:
        project = self._controller.project
        if force or project.devices != self._devices or project.unused != self._unused:
            with QSignalBlocker(self):
                self._show_devices(project.devices, project.unused, force)
        if (stale := not self._controller.scores_are_current) != self._errors_are_stale:
            self._errors_are_stale = stale
            brush = self.palette().placeholderText() if stale else QBrush()
            with QSignalBlocker(self):
                for item in self.items_by_index:
                    item.setForeground(_ERROR, brush)
        if project.devices and self._selected() != (self._controller.index, self._controller.selection):
            self._show_selection()

    def show_scores(self) -> None:
        scores = self._controller.scores
        work = scores.project.work
        fitted = set(work.devices) - set(work.predicted) if work else set()
        with QSignalBlocker(self):
            self.setSortingEnabled(False)
            for item, device in zip(self.items_by_index, self._devices, strict=True):
                if device in scores.health:
                    _show_health(item, device, scores.health[device], scores.obstacles.get(device, ""))
                errors = scores.errors.get(device)
                predicts = device not in fitted
                text = percent(errors.on_error) if errors else ""
                item.setText(_ERROR, f"({text})" if text and predicts else text)
                item.setData(_ERROR, SORT_KEY, errors and errors.on_error)
                item.setToolTip(_ERROR, _errors_tip(errors, predicts) if errors else "")
            self.setSortingEnabled(True)

    def show_only(self, text: str) -> None:
        words = text.lower().split()
        for item, device in zip(self.items_by_index, self._devices, strict=True):
            codes = (notice.code for notice in self._controller.scores.health.get(device, ()))
            known = " ".join((device.name, *_file_names(device), item.text(_HEALTH), *codes)).lower()
            item.setHidden(not all(word in known for word in words))

    def _show_devices(self, devices: tuple[Device, ...], unused: frozenset[int], force: bool) -> None:
        self.setSortingEnabled(False)
        old = self._devices if len(devices) == len(self._devices) else ()
        if not old:
            self.clear()
            self.items_by_index = [_Item(self) for _ in devices]
        self._devices, self._unused = devices, unused
        for index, (item, device) in enumerate(zip(self.items_by_index, devices, strict=True)):
            item.setCheckState(0, _Check.Unchecked if index in unused else _Check.Checked)
            if force or not old or old[index] is not device:
                _show_device(item, index, device)
                if item.childCount():
                    self._list_curves(item)
        self.setSortingEnabled(True)

    def _list_curves(self, item: QTreeWidgetItem) -> None:
        curves = self._devices[_device_index(item)].curves
        with QSignalBlocker(self):
            if item.childCount() != min(len(curves), _MOST_CURVES):
                item.takeChildren()
                for index in range(min(len(curves), _MOST_CURVES)):
                    _Item(item).setData(0, _INDEX, index)
            for child in filter(None, map(item.child, range(item.childCount()))):
                curve = curves[child.data(0, _INDEX)]
                out = 0 if curve.excluded is None else int(curve.excluded.sum())
                child.setFirstColumnSpanned(True)
                child.setText(0, _curve_text(curve, out))
                child.setToolTip(0, plain_tip(curve.source))
                state = (
                    _Check.Unchecked
                    if out == len(curve)
                    else _Check.PartiallyChecked
                    if out
                    else _Check.Checked
                )
                child.setCheckState(0, state)

    def _selected(self) -> tuple[int, tuple[int, ...]] | None:
        """The current device and all the selected ones, as the list shows them."""
        rows, current = tuple(self.selection), self.currentItem()
        if not rows:
            return None
        return (_device_index(current) if current and _device_index(current) in rows else rows[0]), rows

    def _show_selection(self) -> None:
        flags = QItemSelectionModel.SelectionFlag
        with QSignalBlocker(self):
            current = self.items_by_index[self._controller.index]
            self.setCurrentItem(current, 0, flags.ClearAndSelect | flags.Rows)
            for index in self._controller.selection:
                self.items_by_index[index].setHidden(False)
                self.items_by_index[index].setSelected(True)

    def _on_selection(self) -> None:
        selected = self._selected()
        if selected and selected != (self._controller.index, self._controller.selection):
            self._controller.select(*selected)

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        index, ticked, controller = (
            _device_index(item),
            item.checkState(0) == _Check.Checked,
            self._controller,
        )
        text = "use" if ticked else "leaving out"
        if item.parent() is None:
            rows = self.selection if index in self.selection else [index]
            controller.change_data(text, lambda project: project.with_use(rows, ticked))
        else:
            number = item.data(0, _INDEX)
            controller.change_data(
                text, lambda p: p.with_changed([index], lambda d: _with_curve(d, number, ticked))
            )


def _with_curve(device: Device, number: int, used: bool) -> Device:
    """Ticking a curve lifts the user's exclusions alone: flagged points stay out."""
    rows = np.zeros(len(device.points), dtype=bool)
    rows[device.curve_rows[number]] = True
    if not used:
        return device.with_excluded(rows)
    fresh = device.without_choices().with_kept(device.kept).with_restored(device.restored)
    return fresh.with_excluded(device.excluded & ~rows)


def _device_index(item: QTreeWidgetItem) -> int:
    return int((item.parent() or item).data(0, _INDEX))


def _file_names(device: Device) -> list[str]:
    return [PurePath(file).name for file in device.files]


def _show_device(item: QTreeWidgetItem, index: int, device: Device) -> None:
    item.setData(0, _INDEX, index)
    item.setText(0, f"{index + 1}  {channel_type(device.polarity)} {device.identity}".rstrip())
    points = sum(map(len, device.curves))
    item.setToolTip(0, plain_tip("\n".join((f"{device.name}, {points} points", *_file_names(device)[:20]))))
    item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
    values = (device.w and device.w * 1e6, device.l and device.l * 1e6, device.temperature)
    for column, value in enumerate(values, 1):
        item.setText(column, "?" if value is None else f"{value:.5g}")
        item.setData(column, SORT_KEY, value)


def _show_health(item: QTreeWidgetItem, device: Device, notices: tuple[Notice, ...], obstacle: str) -> None:
    faults = {finding.code for finding in device.findings} - {NOISE_FLOOR}
    text = counted_noun(len(faults), "fault") if faults else "good"
    item.setText(_HEALTH, "dead" if "dead-device" in faults else "unfit" if obstacle else text)
    item.setData(_HEALTH, SORT_KEY, len(faults) + (100 if obstacle else 0))
    item.setToolTip(_HEALTH, plain_tip("\n".join(filter(None, (obstacle, *(n.message for n in notices))))))
    item.setForeground(_HEALTH, QBrush(warning_colour()) if faults or obstacle else QBrush())


def _errors_tip(errors: DeviceErrors, predicts: bool) -> str:
    lead = "A prediction, as the fit has not seen this device" if predicts else errors.name
    return plain_tip(f"{lead}: {describe_errors(errors)}")


def _curve_text(curve: Curve, excluded: int) -> str:
    count = f"{len(curve)} points, {excluded} excluded" if excluded else f"{len(curve)} points"
    if curve.swept is None:
        return f"Scattered ({count})"
    fixed = (f"{b.capitalize()} {np.median(curve.bias(b)) + 0.0:.3g}" for b in BIASES if b != curve.swept)
    return f"Id–{curve.swept.capitalize()} at {', '.join(fixed)} V ({count})"

"""The operating point at a chosen bias or drain current."""

import math
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import Field, Listing, parse_size, plain_label, size_text, tint
from extractor_app.widgets.common.theme import warning_colour
from extractor_app.widgets.results.page import Page
from model_core import Card, Device, InputError
from model_core.data.device import sign_of
from model_core.modelling.operating_point import QUANTITIES, operating_point
from model_core.units import format_si, parse_number

# Label and meaning.
_FIELDS = {
    "drive": ("", "Vgs in volts, or Id in amperes"),
    "vds": ("Vds", "Vds in volts"),
    "vbs": ("Vbs", "Vbs in volts"),
    "w": ("W (µm)", "Width in µm"),
    "l": ("L (µm)", "Length in µm"),
    "m": ("M", "Devices in parallel"),
    "temperature": ("°C", "Temperature in Celsius"),
    "frequency": ("f", "Frequency of the noise in hertz"),
    "diffusion": ("Ldiff (µm)", "Length of the drain and source diffusions in µm, for Cbd and Cbs"),
}
_SIZES = ("w", "l", "diffusion")
_NOT_OF_DISCRETES = ("vbs", *_SIZES)
_COLUMNS = 3
_PREFIXED = ("V", "A", "S", "F", "Hz")
Rows = list[list[str]]


class OperatingPage(Page):
    """An empty field follows the selected device, and shows in grey what it stands for."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.given = QComboBox()
        self.given.setAccessibleName("Given quantity")
        self.given.addItems(["Vgs", "Id"])
        self.fields = {key: Field(meaning) for key, (_, meaning) in _FIELDS.items()}
        self.table = Listing("Operating point", ("Quantity", "Value") * _COLUMNS)
        self.problem = plain_label()
        self.problem.setWordWrap(True)
        self.problem.hide()
        row = QHBoxLayout()
        row.setSpacing(3)
        for key, (label, meaning) in _FIELDS.items():
            field = self.fields[key]
            field.setToolTip(f"{meaning}. SPICE suffixes work, as in 10u.")
            field.setMinimumWidth(36)
            field.setMaximumWidth(90)
            field.entered.connect(self.fill)
            row.addWidget(QLabel(f" {label}") if label else self.given)
            row.addWidget(field, stretch=10)
        row.addStretch(1)
        self.column.addLayout(row)
        self.column.addWidget(self.problem)
        self.column.addWidget(self.table)
        self.grey_while_stale(self.table)
        self.given.currentIndexChanged.connect(self._turn)
        self._device: Device | None = None

    def follow(self) -> None:
        if self.controller.device is not self._device:
            self.fill()

    def fill(self) -> None:
        work, device = self.controller.project.work, self.controller.device
        self._device = device
        if not (work and device):
            self._show(
                "Without I-V curves, the card's currents are untested." if work else "There is no card yet."
            )
            return
        by_current = self.given.currentText() == "Id"
        values: dict[str, float | str] = {}
        for key, default in _defaults(device, by_current).items():
            field = self.fields[key]
            field.setEnabled(work.card.model.sized or key not in _NOT_OF_DISCRETES)
            field.setPlaceholderText(size_text(default) if key in _SIZES else _spice_text(default))
            values[key] = (field.text().strip() if field.isEnabled() else "") or default
        self.work_out(partial(_rows, work.card, values, by_current), self._show)

    def _turn(self) -> None:
        # Volts typed for Vgs would be absurd as amperes.
        self.fields["drive"].clear()
        self.fill()

    def _show(self, outcome: Rows | str) -> None:
        tint(self.problem, warning_colour())
        self.problem.setText(outcome if isinstance(outcome, str) else "")
        self.problem.setVisible(isinstance(outcome, str))
        self.table.show_rows([] if isinstance(outcome, str) else outcome)


def _defaults(device: Device, by_current: bool) -> dict[str, float]:
    """The middle of what was measured."""
    sign, points = sign_of(device.polarity), device.points

    def share(values: Any, part: float) -> float:
        return float(f"{sign * part * (sign * values).max():.2g}")

    drive = share(points.id, 0.1) if by_current else share(points.vgs, 0.6)
    conditions = *device.size, device.m, device.temperature
    return dict(zip(_FIELDS, (drive, share(points.vds, 0.5), 0.0, *conditions, 1e3, 0.0), strict=True))


def _spice_text(value: float) -> str:
    return (
        f"{value:g}"
        if 0.01 <= abs(value) < 1e3
        else format_si(value, "").replace(" ", "").replace("M", "meg")
    )


def _parse(key: str, text: str) -> float:
    return (parse_size if key in _SIZES else parse_number)(text, _FIELDS[key][1])


def _rows(card: Card, given: dict[str, float | str], by_current: bool) -> Rows | str:
    """The table, or why there is none."""
    try:
        values: dict[str, Any] = {
            key: _parse(key, value) if isinstance(value, str) else value for key, value in given.items()
        }
        values["id" if by_current else "vgs"] = values.pop("drive")
        if diffusion := values.pop("diffusion"):
            values |= {
                "areas": (values["w"] * diffusion,) * 2,
                "perimeters": (2 * (values["w"] + diffusion),) * 2,
            }
        with np.errstate(all="ignore"):
            point = operating_point(card, **values)
    except InputError as error:
        return str(error)
    cells = [[label, _text(point[key].item(), unit)] for key, (label, unit) in QUANTITIES.items()]
    count = math.ceil(len(cells) / _COLUMNS)
    return [[text for cell in cells[row::count] for text in cell] for row in range(count)]


def _text(value: float | str, unit: str) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "none"
    return format_si(value, unit) if unit in _PREFIXED else f"{value:.4g} {unit}".strip()

"""The curves that the present answers would give."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QPalette

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.small_signal import Capacitance, Diode, Measurement

_MOST_CURVES, _MOST_POINTS = 60, 400

Axes = tuple[tuple[str, str], tuple[str, str]]


class Preview(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName("Preview of the curves")
        self.setBackground(self.palette().color(QPalette.ColorRole.Base))
        self.setMinimumSize(300, 200)
        self.getAxis("left").setWidth(64)
        self.getAxis("bottom").setHeight(44)
        self.showGrid(x=True, y=True, alpha=0.15)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(self.palette().color(QPalette.ColorRole.Text))
            self.getAxis(side).setTextPen(self.palette().color(QPalette.ColorRole.Text))

    def show_measurements(self, found: Sequence[Measurement]) -> None:
        """Where the file holds several kinds of curve, the commonest is drawn."""
        self.getPlotItem().clear()
        kinds: dict[Axes, list[tuple[Array, Array]]] = {}
        for item in found:
            for axes, x, y in _lines(item):
                kinds.setdefault(axes, []).append((x, y))
        if not kinds:
            return
        axes, lines = max(kinds.items(), key=lambda kind: len(kind[1]))
        for side, (label, unit) in zip(("bottom", "left"), axes, strict=True):
            self.setLabel(side, label, units=unit)
        for index, (x, y) in enumerate(lines[:_MOST_CURVES]):
            colour, step = pg.intColor(index + 6, hues=9, maxValue=200), len(x) // _MOST_POINTS + 1
            self.plot(
                x[::step], y[::step], pen=colour, symbol="o", symbolSize=4, symbolPen=None, symbolBrush=colour
            )
        self.enableAutoRange()


def _lines(item: Measurement) -> list[tuple[Axes, Array, Array]]:
    if isinstance(item, Device):
        return [
            (((bias.capitalize(), "V"), ("Id", "A")), curve.bias(bias), curve.id)
            for curve in item.curves
            for bias in [curve.swept or "vds"]
        ]
    if isinstance(item, Capacitance):
        return [((("Voltage", "V"), ("Capacitance", "F")), item.voltage, item.farads)]
    if isinstance(item, Diode):
        return [((("Forward bias", "V"), ("Current", "A")), item.voltage, item.current)]
    return [
        (
            (("log10 of the frequency", ""), ("log10 of the density", "")),
            np.log10(item.frequency),
            np.log10(item.density),
        )
    ]

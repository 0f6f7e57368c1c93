"""The curves that the present answers would give."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QPalette

from model_core.data.curve import Array
from model_core.data.measurement import Measurement
from model_core.measurements import kind_of
from model_core.measurements.kind import Column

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
            for trace in kind_of(item).traces(item):
                (x_label, x), (y_label, y) = _drawn(trace.x), _drawn(trace.y)
                kinds.setdefault((x_label, y_label), []).append((x, y))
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


def _drawn(column: Column) -> tuple[tuple[str, str], Array]:
    """The axis's label and unit, and the values along it."""
    if not column.logarithmic:
        return (column.label, column.unit), column.values
    magnitudes = np.where(column.values != 0, np.abs(column.values), np.nan)
    return (f"log10 of {column.label} in {column.unit}", ""), np.log10(magnitudes)

"""The chosen plots, in as many columns as suit the room."""

import math
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QWidget

from extractor_app.widgets.plots.panel import PlotPanel

_NARROWEST, _LOWEST = 230, 150
# Width over height.
_BEST_SHAPE = 1.35


class PlotGrid(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.columns = 1
        self._panels: list[PlotPanel] = []
        self._sheet = QWidget()
        self._cells = QGridLayout(self._sheet)
        self._cells.setContentsMargins(0, 0, 0, 0)
        self._cells.setSpacing(3)
        self.setWidget(self._sheet)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_panels(self, panels: list[PlotPanel]) -> None:
        if panels == self._panels:
            return
        for panel in self._panels:
            self._cells.removeWidget(panel)
        self._panels = panels
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._best_columns() != self.columns:
            self._arrange()

    def _best_columns(self) -> int:
        count = max(len(self._panels), 1)

        def awkwardness(columns: int) -> float:
            rows = math.ceil(count / columns)
            width, height = self.width() / columns, max(self.height() / rows, _LOWEST)
            scrolling = 0.5 if rows * _LOWEST > self.height() else 0.0
            empty_cells = rows * columns - count
            return abs(math.log(width / height / _BEST_SHAPE)) + scrolling + 0.25 * empty_cells

        return min(range(1, max(min(self.width() // _NARROWEST, count), 1) + 1), key=awkwardness)

    def _arrange(self) -> None:
        self.columns = self._best_columns()
        rows = math.ceil(len(self._panels) / self.columns)
        for k, panel in enumerate(self._panels):
            self._cells.removeWidget(panel)
            self._cells.addWidget(panel, *divmod(k, self.columns))
        for before, after in pairwise(self._panels):
            self.setTabOrder(before.canvas, after.canvas)
        for column in range(self._cells.columnCount()):
            self._cells.setColumnStretch(column, int(column < self.columns))
        for row in range(self._cells.rowCount()):
            self._cells.setRowStretch(row, int(row < rows))
            self._cells.setRowMinimumHeight(row, _LOWEST if row < rows else 0)

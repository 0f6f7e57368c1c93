"""How the fitted parameters trade against each other."""

from collections.abc import Mapping
from itertools import combinations

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import OneLine, described
from extractor_app.widgets.results.page import Page

_STRONG = 0.9
# Blue and orange, which every kind of colour vision tells apart.
_TINTS = {False: (0, 114, 178), True: (213, 94, 0)}


class CorrelationsPage(Page):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.summary = OneLine()
        self.matrix = described(QTableWidget(), "Correlations")
        self.matrix.setTabKeyNavigation(False)
        self.matrix.setShowGrid(False)
        self.matrix.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.matrix.setMinimumHeight(40)
        self.matrix.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.matrix.horizontalHeader().setDefaultSectionSize(
            self.fontMetrics().horizontalAdvance("NFACTOR") + 14
        )
        self.column.addWidget(self.summary)
        self.column.addWidget(self.matrix, stretch=1)
        self.grey_while_stale(self.matrix)
        self._names: list[str] = []
        self.matrix.cellClicked.connect(
            lambda *at: self.parameters_wanted.emit(tuple(self._names[k] for k in at))
        )

    def fill(self) -> None:
        result = self.controller.scores.result
        correlations = result.correlations if result else {}
        labels = [result.setup.model.parameter(name).label or name for name in correlations] if result else []
        self._names = list(correlations)
        self.matrix.setRowCount(len(labels))
        self.matrix.setColumnCount(len(labels))
        self.matrix.setHorizontalHeaderLabels(labels)
        self.matrix.setVerticalHeaderLabels(labels)
        for row, first in enumerate(correlations):
            for column, second in enumerate(correlations):
                self.matrix.setItem(row, column, _cell(correlations[first][second], row == column))
        self.summary.show_text(_summary(correlations))


def _cell(value: float, on_diagonal: bool) -> QTableWidgetItem:
    cell = QTableWidgetItem("1" if on_diagonal else f"{value:+.2f}")
    cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
    if not on_diagonal:
        cell.setBackground(QColor(*_TINTS[value > 0], round(150 * value**2)))
    return cell


def _summary(correlations: Mapping[str, Mapping[str, float]]) -> str:
    if not correlations:
        return "Correlations come with a finished fit, and last until a value changes."
    pairs = sorted(combinations(correlations, 2), key=lambda pair: -abs(correlations[pair[0]][pair[1]]))
    strong = [f"{a} and {b} {correlations[a][b]:+.3f}" for a, b in pairs if abs(correlations[a][b]) > _STRONG]
    return f"Strongest: {'; '.join(strong[:12])}" if strong else f"No pair is correlated beyond ±{_STRONG}."

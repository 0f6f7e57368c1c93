"""The rows of a batch as they arrive."""

import math
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSortFilterProxyModel, Qt
from PySide6.QtWidgets import QTableView

from extractor_app.widgets.common.fields import SORT_KEY, decades, percent, plain_tip
from extractor_app.widgets.common.theme import warning_colour
from model_core.batch.statistics import ON_CURRENT, THRESHOLD
from model_core.batch.summary import OK, Cell, Row
from model_core.errors import printable
from model_core.units import format_si

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_TOP = QModelIndex()
# Heading, column of the summary, and how to show its value.
_COLUMNS: tuple[tuple[str, str, Any], ...] = (
    ("Device", "device", printable),
    ("On error", "on_error", percent),
    ("Log error", "log_error", decades),
    ("Vth", THRESHOLD, lambda volts: format_si(volts, "V")),
    ("Ion", ON_CURRENT, lambda amperes: format_si(amperes, "A")),
    ("Model", "model", printable),
    ("Verdict", "verdict", printable),
    ("Status", "status", printable),
)
_FACTS = ("device", "files", "card", "status", "next_step")


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.cells: list[tuple[Cell, ...]] = []
        # Of each row, what it takes to explain it and to open its device.
        self.facts: list[Row] = []

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.cells)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return (
            _COLUMNS[section][0]
            if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        cells = self.cells[index.row()]
        value = cells[index.column()]
        if role == SORT_KEY:
            return math.inf if value is None else value
        if role == Role.ForegroundRole:
            return None if cells[-1] == OK else warning_colour()
        if role == Role.ToolTipRole and isinstance(value, str):
            return plain_tip(value)
        return _COLUMNS[index.column()][2](value) if role == Role.DisplayRole and value is not None else None


class ResultsTable(QTableView):
    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setAccessibleName("Batch results")
        self._rows, self._sorted = _Rows(), QSortFilterProxyModel(self, sortRole=SORT_KEY)
        self._sorted.setSourceModel(self._rows)
        self.setModel(self._sorted)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.setColumnWidth(0, 240)
        for column in range(1, len(_COLUMNS) - 1):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance("8" * 10))

    @property
    def current(self) -> Row | None:
        index = self._sorted.mapToSource(self.currentIndex())
        return self._rows.facts[index.row()] if index.isValid() else None

    def select_device(self, name: str) -> None:
        for row, facts in enumerate(self._rows.facts):
            if printable(str(facts["device"])) == name:
                self.setCurrentIndex(self._sorted.mapFromSource(self._rows.index(row, 0)))

    def clear(self) -> None:
        self._rows.beginResetModel()
        self._rows.cells, self._rows.facts = [], []
        self._rows.endResetModel()

    def add(self, rows: Sequence[Row]) -> None:
        if rows:
            first = len(self._rows.cells)
            self._rows.beginInsertRows(_TOP, first, first + len(rows) - 1)
            self._rows.cells += [tuple(row.get(key) for _, key, _ in _COLUMNS) for row in rows]
            self._rows.facts += [{key: row.get(key) for key in _FACTS} for row in rows]
            self._rows.endInsertRows()

"""A file's cells as they stand, below each column's role, unit and sign."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QComboBox, QTableWidget, QTableWidgetItem

from extractor_app.widgets.common.fields import plain_tip
from model_core.errors import printable
from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role
from model_core.readers.meaning.quantities import CURRENTS, QUANTITIES, VOLTAGES, parse_unit

_ROWS_SHOWN, _COLUMNS_SHOWN = 200, 60
_CHOICES = ("Role", "Unit", "Sign")
_UNITS = (
    dict.fromkeys(VOLTAGES, ("V", "mV"))
    | dict.fromkeys(CURRENTS, ("A", "mA", "µA", "nA", "pA"))
    | dict.fromkeys("wl", ("m", "mm", "µm", "nm"))
    | {"temperature": ("°C", "K")}
)


class RawTable(QTableWidget):
    role_chosen = Signal(int, str)
    unit_chosen = Signal(str, str)
    sign_chosen = Signal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("The file's columns")
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        # The exponent is at the end.
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.horizontalHeader().setDefaultSectionSize(118)
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.choices: list[tuple[QComboBox, QComboBox, QComboBox]] = []

    def show_block(self, block: Block) -> None:
        filled = (
            i
            for i, cells in enumerate(block.columns)
            if block.labels[i] or any(map(str, cells[:_ROWS_SHOWN]))
        )
        width, lines = min(max(filled, default=0) + 1, _COLUMNS_SHOWN), block.lines[:_ROWS_SHOWN]
        self.clear()
        self.setColumnCount(width)
        self.setRowCount(len(_CHOICES) + len(lines))
        self.setVerticalHeaderLabels([*_CHOICES, *map(str, lines)])
        self.choices = []
        for column in range(width):
            heading = QTableWidgetItem(printable(block.labels[column][:200]) or f"Column {column + 1}")
            heading.setToolTip(plain_tip(heading.text()))
            self.setHorizontalHeaderItem(column, heading)
            self._add_choices(column, heading.text())
            for row, cell in enumerate(block.columns[column][:_ROWS_SHOWN], len(_CHOICES)):
                self.setItem(row, column, QTableWidgetItem(printable(str(cell).strip()[:100])))

    def show_roles(self, roles: Mapping[int, Role]) -> None:
        for column, (role_box, unit_box, sign_box) in enumerate(self.choices):
            role = roles.get(column)
            quantity = role.quantity if role else ""
            role_box.setCurrentIndex(role_box.findData(quantity))
            units = _UNITS.get(quantity, ())
            unit_box.clear()
            unit_box.addItems(units)
            if role and units:
                meant = parse_unit(quantity, role.unit)
                unit_box.setCurrentIndex(
                    next((i for i, u in enumerate(units) if parse_unit(quantity, u) == meant), -1)
                )
            unit_box.setEnabled(bool(units))
            sign_box.setEnabled(quantity in (*VOLTAGES, *CURRENTS))
            sign_box.setCurrentIndex(int(bool(role and role.negated)))
            ink = self.palette().brush(
                QPalette.ColorRole.Text if role else QPalette.ColorRole.PlaceholderText
            )
            for row in range(len(_CHOICES), self.rowCount()):
                if item := self.item(row, column):
                    item.setForeground(ink)

    def _add_choices(self, column: int, name: str) -> None:
        role, unit, sign = boxes = QComboBox(), QComboBox(), QComboBox()
        for quantity in ("", *QUANTITIES):
            role.addItem(quantity.capitalize() or "Not used", quantity)
        sign.addItems(["As saved", "Reversed"])
        role.activated.connect(lambda _: self.role_chosen.emit(column, role.currentData()))
        unit.activated.connect(lambda _: self.unit_chosen.emit(role.currentData(), unit.currentText()))
        sign.activated.connect(lambda index: self.sign_chosen.emit(role.currentData(), bool(index)))
        for row, box in enumerate(boxes):
            box.setAccessibleName(f"{_CHOICES[row]} of {name}")
            self.setCellWidget(row, column, box)
        self.choices.append(boxes)

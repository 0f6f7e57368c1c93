"""A file's cells as they stand, below each column's role, unit and sign."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QComboBox, QTableWidget, QTableWidgetItem

from extractor_app.widgets.common.fields import plain_tip
from extractor_app.widgets.common.theme import warning_colour
from model_core.errors import printable
from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role
from model_core.readers.meaning.quantities import (
    CURRENTS,
    QUANTITIES,
    VOLTAGES,
    Unit,
    parse_unit,
    per_width_unit,
)
from model_core.readers.options import Answers

_ROWS_SHOWN, _COLUMNS_SHOWN = 200, 60
_CHOICES = ("Role", "Unit", "Sign")
# Below the choices, a row says where each role came from.
_ORIGIN_ROW = len(_CHOICES)
_FIRST_DATA_ROW = _ORIGIN_ROW + 1
_UNITS = (
    dict.fromkeys(VOLTAGES, ("V", "mV"))
    | dict.fromkeys(CURRENTS, ("A", "mA", "µA", "nA", "pA", "A/µm", "mA/µm", "µA/µm"))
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

    def show_block(self, block: Block | None) -> None:
        self.clear()
        self.choices = []
        if block is None:
            self.setColumnCount(0)
            self.setRowCount(0)
            return
        filled = (
            i
            for i, cells in enumerate(block.columns)
            if block.labels[i] or any(map(str, cells[:_ROWS_SHOWN]))
        )
        width, lines = min(max(filled, default=0) + 1, _COLUMNS_SHOWN), block.lines[:_ROWS_SHOWN]
        self.setColumnCount(width)
        self.setRowCount(_FIRST_DATA_ROW + len(lines))
        self.setVerticalHeaderLabels([*_CHOICES, "From", *map(str, lines)])
        for column in range(width):
            heading = QTableWidgetItem(printable(block.labels[column][:200]) or f"Column {column + 1}")
            heading.setToolTip(plain_tip(heading.text()))
            self.setHorizontalHeaderItem(column, heading)
            self._add_choices(column, heading.text())
            for row, cell in enumerate(block.columns[column][:_ROWS_SHOWN], _FIRST_DATA_ROW):
                self.setItem(row, column, QTableWidgetItem(printable(str(cell).strip()[:100])))

    def show_roles(self, roles: Mapping[int, Role], answers: Answers, earlier: Answers) -> None:
        """What is guessed, or still stands as in the `earlier` answers for another file, is marked."""
        for column, (role_box, unit_box, sign_box) in enumerate(self.choices):
            role = roles.get(column)
            quantity = role.quantity if role else ""
            role_box.setCurrentIndex(role_box.findData(quantity))
            text, doubtful = _origin(role, answers, earlier) if role else ("", False)
            origin = QTableWidgetItem(text)
            if doubtful:
                origin.setForeground(warning_colour())
            self.setItem(_ORIGIN_ROW, column, origin)
            units = _UNITS.get(quantity, ())
            unit_box.clear()
            unit_box.addItems(units)
            if role and units:
                meant = _meaning(quantity, role.unit)
                unit_box.setCurrentIndex(
                    next((i for i, u in enumerate(units) if _meaning(quantity, u) == meant), -1)
                )
            unit_box.setEnabled(bool(units))
            sign_box.setEnabled(quantity in (*VOLTAGES, *CURRENTS))
            sign_box.setCurrentIndex(int(bool(role and role.negated)))
            ink = self.palette().brush(
                QPalette.ColorRole.Text if role else QPalette.ColorRole.PlaceholderText
            )
            for row in range(_FIRST_DATA_ROW, self.rowCount()):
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


def _meaning(quantity: str, unit: str) -> tuple[Unit | None, Unit | None]:
    """Equal for two spellings of one unit."""
    return parse_unit(quantity, unit), per_width_unit(unit)


def _origin(role: Role, answers: Answers, earlier: Answers) -> tuple[str, bool]:
    """In a word or two, and whether the user should check it."""

    def choices(given: Answers) -> tuple[object, ...]:
        columns, units = given.get("columns") or {}, given.get("units") or {}
        return (
            columns.get(role.quantity),
            units.get(role.quantity),
            role.quantity in (given.get("negate") or ()),
        )

    now = choices(answers)
    if any(choice and choice == before for choice, before in zip(now, choices(earlier), strict=True)):
        return "the last file", True
    if role.guessed:
        return "a guess", True
    return "you" if now[0] else "the heading", False

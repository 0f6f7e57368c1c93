"""Small widgets that several panels use."""

import html
import math
from collections.abc import Sequence
from typing import TypeVar

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QSize, Qt, Signal
from PySide6.QtGui import (
    QAction,
    QColor,
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QPalette,
)
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from extractor_app.widgets.common.theme import tick_box_colour
from model_core.units import parse_number, split_number

_Widget = TypeVar("_Widget", bound=QWidget)

SORT_KEY = Qt.ItemDataRole.UserRole
_HISTORY_KEYS = ("Ctrl+Z", "Ctrl+Shift+Z", "Ctrl+Y")


class Field(QLineEdit):
    """Reports only what the user typed, so that a rounded display never replaces an exact value."""

    entered = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.editingFinished.connect(self.commit)

    def event(self, event: QEvent) -> bool:
        # With nothing being typed, undo is the project's.
        offered = event.type() == QEvent.Type.ShortcutOverride and not self.isModified()
        if (
            offered
            and isinstance(event, QKeyEvent)
            and QKeySequence(event.keyCombination()).toString() in _HISTORY_KEYS
        ):
            return False
        return super().event(event)

    def commit(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.entered.emit(self.text())

    def show_text(self, text: str) -> None:
        if text != self.text() and not (self.isModified() and self.hasFocus()):
            self.setText(text)
            self.setCursorPosition(0)


class ReadOnlyText(QPlainTextEdit):
    def __init__(self, name: str) -> None:
        super().__init__(readOnly=True, tabChangesFocus=True)
        self.setAccessibleName(name)
        self.setTextInteractionFlags(
            Qt.TextInteractionFlag.TextSelectableByMouse | Qt.TextInteractionFlag.TextSelectableByKeyboard
        )
        self.setMinimumHeight(40)
        # A dropped file is for the window, not for this text.
        self.setAcceptDrops(False)

    def show_text(self, text: str) -> None:
        """Keeps the place that the user has scrolled to."""
        if text != self.toPlainText():
            places = [(bar, bar.value()) for bar in (self.verticalScrollBar(), self.horizontalScrollBar())]
            self.setPlainText(text)
            for bar, place in places:
                bar.setValue(place)


class OneLine(QLabel):
    """Plain text that takes the room there is. Its tooltip has what does not fit."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def sizeHint(self) -> QSize:
        return QSize(1, self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def show_text(self, text: str, tip: str = "") -> None:
        self.setText(text)
        self.setToolTip(plain_tip(tip or text))

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width())
        QPainter(self).drawText(area, self.alignment(), text)


class _TickBoxes(QStyledItemDelegate):
    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        palette = option.palette
        palette.setColor(QPalette.ColorRole.Base, tick_box_colour())
        option.palette = palette


class Listing(QTreeWidget):
    """A table that is read, not edited."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAlternatingRowColors(True)
        self.setAccessibleName(name)
        self.setHeaderLabels(headings)
        self.setItemDelegateForColumn(0, _TickBoxes(self))
        self.setAllColumnsShowFocus(True)
        self.setMinimumHeight(40)

    @property
    def rows(self) -> list[QTreeWidgetItem]:
        return [item for index in range(self.topLevelItemCount()) if (item := self.topLevelItem(index))]

    @property
    def current_row(self) -> int:
        """-1 for none."""
        return self.currentIndex().row() if self.selectedItems() else -1

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Keeps the selection and the scroll position."""
        while self.topLevelItemCount() > len(rows):
            self.takeTopLevelItem(len(rows))
        self.addTopLevelItems([QTreeWidgetItem() for _ in range(self.topLevelItemCount(), len(rows))])
        for item, texts in zip(self.rows, rows, strict=True):
            for column, text in enumerate(texts):
                item.setText(column, text)
                item.setToolTip(column, plain_tip(text) if len(text) > 20 else "")
        for column in range(self.columnCount() - 1):
            self.resizeColumnToContents(column)
            self.setColumnWidth(column, min(self.columnWidth(column) + 12, 300))


def described(widget: _Widget, name: str = "", tip: str = "") -> _Widget:
    """`name` is for screen readers."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


def scroll_area() -> QScrollArea:
    """Tab goes straight to what is in it."""
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def plain_label(text: str = "", muted: bool = False) -> QLabel:
    """A label that never reads its text as markup."""
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText)
    if muted:
        label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return label


def plain_tip(text: str) -> str:
    """A tooltip would read a user's text as markup."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") if text else ""


def tint(label: QLabel, colour: QColor | None) -> None:
    """None returns it to the theme's colour."""
    palette = QPalette()
    if colour:
        palette.setColor(QPalette.ColorRole.WindowText, colour)
    label.setPalette(palette)


def use_fixed_font(editor: QPlainTextEdit) -> None:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPointSizeF(0.95 * editor.font().pointSizeF())
    editor.setFont(font)
    editor.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)


def button_for(action: QAction, with_text: bool = True) -> QToolButton:
    button = QToolButton(autoRaise=not with_text)
    button.setDefaultAction(action)
    button.setAccessibleName(action.iconText())
    if with_text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def row_of(*widgets: QWidget, spacing: int = 6) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(spacing)
    row.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        row.addWidget(widget)
    return row


def compact_number(value: float, digits: int = 5) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent and value and not 1e-3 <= abs(value) < 1e4:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def parse_size(text: str, name: str) -> float:
    """In metres. A plain number is in µm, as every label of a size says; `130n` and `1.3e-7` are metres."""
    parts = split_number(text)
    in_microns = parts is not None and not parts[1] and not parts[2]
    return parse_number(text, name) * 1e-6 if in_microns else parse_number(text, name)


def size_text(metres: float) -> str:
    """In µm, and never with an exponent, which `parse_size` would take for metres."""
    return f"{metres * 1e6:.6f}".rstrip("0").rstrip(".")


def counted_noun(count: int, noun: str) -> str:
    """As in "1 device" and "3 devices"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def percent(error: float | None) -> str:
    if error is None or not math.isfinite(error):
        return "" if error is None else "not finite"
    digits = ".2f" if error < 10 else ".0f" if error < 1000 else ".2g"
    return f"{100 * error:{digits}} %"


def decades(error: float | None) -> str:
    return "" if error is None else f"{error:.4f}"

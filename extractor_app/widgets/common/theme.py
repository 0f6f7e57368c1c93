"""The light and dark palettes."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = {"system": "&System", "light": "&Light", "dark": "&Dark"}

_Role = QPalette.ColorRole
# Light, then dark.
_COLOURS = {
    _Role.Window: ("#f0f1f3", "#2b2d31"),
    _Role.Button: ("#f5f6f7", "#383b40"),
    _Role.Base: ("#ffffff", "#1e1f22"),
    _Role.AlternateBase: ("#f5f6f8", "#26282b"),
    _Role.ToolTipBase: ("#fffff0", "#383b40"),
    _Role.PlaceholderText: ("#62676e", "#a3a8b0"),
    _Role.Highlight: ("#0b6bb5", "#2f74b5"),
    _Role.Accent: ("#0b6bb5", "#2f74b5"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Link: ("#0b5c9c", "#7ab8f0"),
}
_TEXT_ROLES = (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText)
_TEXT, _DISABLED_TEXT = ("#1c1e21", "#e6e8eb"), ("#868b92", "#7d828a")
_TICK_BOX = "#ffffff", "#555a62"
_WARNING, _GOOD, _BAD = ("#a84300", "#ffa657"), ("#00694d", "#56d4a6"), ("#b3121f", "#ff8a80")
_OF_LEVELS = {"good": _GOOD, "usable": _WARNING, "advice": _WARNING, "poor": _BAD, "problem": _BAD}


def apply_theme(name: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = name == "dark" or (name != "light" and system_is_dark)
    palette = QPalette(QColor(_COLOURS[_Role.Button][dark]), QColor(_COLOURS[_Role.Window][dark]))
    for role, colours in _COLOURS.items():
        palette.setColor(role, colours[dark])
    for role in _TEXT_ROLES:
        palette.setColor(role, _TEXT[dark])
        palette.setColor(QPalette.ColorGroup.Disabled, role, _DISABLED_TEXT[dark])
    palette.setColor(QPalette.ColorGroup.Disabled, _Role.Base, _COLOURS[_Role.Window][dark])
    if palette != QApplication.palette():
        QApplication.setPalette(palette)
        # Fusion outlines a box in a shade of the window, which vanishes in the dark.
        palette.setColor(_Role.Base, _TICK_BOX[dark])
        QApplication.setPalette(palette, "QCheckBox")  # type: ignore[arg-type]
        # A style sheet keeps the colours that it was set under.
        for widget in QApplication.allWidgets():
            if sheet := widget.styleSheet():
                widget.setStyleSheet(sheet)


def is_dark() -> bool:
    return QApplication.palette().color(_Role.Window).lightness() < 128


def tick_box_colour() -> QColor:
    return QColor(_TICK_BOX[is_dark()])


def warning_colour() -> QColor:
    return QColor(_WARNING[is_dark()])


def level_colour(level: str) -> QColor | None:
    """For the level of a verdict or of a warning. None for a note."""
    return QColor(_OF_LEVELS[level][is_dark()]) if level in _OF_LEVELS else None


def good_colour() -> QColor:
    return QColor(_GOOD[is_dark()])

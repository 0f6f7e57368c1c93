"""Icons in the colours of the theme. Their font is slow to load, so that waits until the window is up."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QIcon, QPalette, QPixmap
from PySide6.QtWidgets import QAbstractButton, QApplication

_PROPERTY = "icon_names"


def icon(name: str, checked: str = "", colour: str = "") -> QIcon:
    """`name` is that of a Material Design icon."""
    import qtawesome

    palette, text = QApplication.palette(), QPalette.ColorRole.WindowText
    drawn: QIcon = qtawesome.icon(
        f"mdi6.{name}",
        on=f"mdi6.{checked or name}",
        color=colour or palette.color(QPalette.ColorRole.PlaceholderText if checked else text).name(),
        color_on=colour or palette.color(QPalette.ColorRole.Link if checked else text).name(),
        color_disabled=palette.color(QPalette.ColorGroup.Disabled, text).name(),
    )
    return drawn


def set_icon(target: QAction | QAbstractButton, name: str, checked: str = "", later: bool = False) -> None:
    """With `later`, a blank holds its place until `repaint_icons`."""
    target.setProperty(_PROPERTY, f"{name} {checked}")
    if later:
        blank = QPixmap(32, 32)
        blank.fill(Qt.GlobalColor.transparent)
        target.setIcon(blank)
    else:
        target.setIcon(icon(name, checked))


def repaint_icons(root: QObject) -> None:
    for target in (*root.findChildren(QAction), *root.findChildren(QAbstractButton)):
        if names := target.property(_PROPERTY):
            assert isinstance(target, QAction | QAbstractButton)
            target.setIcon(icon(*names.split()))

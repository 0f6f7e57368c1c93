"""The window fits small and large screens in both themes, and the keyboard reaches all of it."""

import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QScrollArea,
    QSplitter,
    QWidget,
)

from extractor_app.widgets.common.theme import good_colour, warning_colour
from extractor_app.widgets.results.page import PAGE_TITLES

# A title bar and a task bar take this much of the screen's height.
FRAME = 70


def contrast(first, second):
    """As WCAG 2 defines it."""

    def luminance(colour):
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour.getRgbF()[:3]]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    low, high = sorted(map(luminance, (first, second)))
    return (high + 0.05) / (low + 0.05)


def paper_under(widget):
    while not (widget.autoFillBackground() or widget.isWindow()):
        widget = widget.parentWidget()
    return widget.palette().color(widget.backgroundRole())


def unreadable(window):
    faults = []
    for widget in window.findChildren(QWidget):
        if not (widget.isVisible() and isinstance(widget, QLabel | QAbstractButton | QComboBox)):
            continue
        name = widget.accessibleName() or getattr(widget, "text", str)()
        if name and widget.width() < widget.minimumSizeHint().width():
            faults.append(name)
        ink = widget.palette().color(widget.foregroundRole())
        if name and widget.isEnabled() and contrast(ink, paper_under(widget)) < 4.5:
            faults.append(f"{name} is faint")
    for splitter in window.findChildren(QSplitter):
        for part in map(splitter.widget, range(splitter.count())):
            if part.isVisible() and not splitter.rect().contains(part.geometry()):
                faults.append(type(part).__name__)
    for area in window.findChildren(QScrollArea):
        if area.isVisible() and area.widget() and area.widget().width() > area.viewport().width():
            faults.append(f"the sheet in {type(area.parentWidget()).__name__}")
    return faults


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_nothing_is_clipped_or_faint(user, theme):
    window = user.window
    user.pick(window.views.themes["light" if theme == "dark" else "dark"])
    user.sample("sizes")
    user.pick(window.views.themes[theme])
    user.tick(user.view.table.bounds)
    for width, height in ((1366, 768 - FRAME), (2560, 1440 - FRAME)):
        window.resize(width, height)
        for key in PAGE_TITLES:
            user.page(key)
            assert (window.width(), window.height()) == (width, height)
            assert unreadable(window) == []
        assert window.toolbar.button(window.cards.export).isVisible()
        assert user.view.tabs.tabBar().sizeHint().width() <= user.view.tabs.width()
    palette, role = QApplication.palette(), QPalette.ColorRole
    inks = [palette.color(ink) for ink in (role.WindowText, role.Text, role.PlaceholderText, role.Link)]
    for ink in (*inks, warning_colour(), good_colour()):
        for paper in (role.Window, role.Base, role.AlternateBase):
            assert contrast(ink, palette.color(paper)) >= 4.5
    assert contrast(palette.color(role.HighlightedText), palette.color(role.Highlight)) >= 4.5


def test_no_two_actions_share_a_key(user):
    user.sample("table-e4.1")
    shortcuts = [key.toString() for action in user.window.findChildren(QAction) for key in action.shortcuts()]
    assert len(shortcuts) == len(set(shortcuts))
    for menu in (user.window.menuBar(), *(action.menu() for action in user.window.menuBar().actions())):
        letters = [
            found[1].lower() for action in menu.actions() if (found := re.search(r"&(\w)", action.text()))
        ]
        assert len(letters) == len(set(letters)), letters


def test_the_keyboard_reaches_every_action_and_control(user, qtbot):
    user.sample("table-e4.1")
    window = user.window

    def in_menus(menu):
        return {found for a in menu.actions() for found in (in_menus(a.menu()) if a.menu() else [a])}

    reachable, controls = in_menus(window.menuBar()), set()
    for number, key in enumerate(PAGE_TITLES, 1):
        user.keys(f"Alt+{number % 10}")
        assert user.view.pages[key].isVisible()
        visited = set()
        while (focused := window.focusWidget()) not in visited:
            visited.add(focused)
            qtbot.keyClick(focused, Qt.Key.Key_Tab)
        reachable |= {w.defaultAction() for w in visited if hasattr(w, "defaultAction")}
        controls |= {
            f"{key}: {type(w).__name__} {w.accessibleName()}"
            for kind in (QAbstractButton, QComboBox, QLineEdit)
            for w in user.view.findChildren(kind)
            if w.isVisible() and w.isEnabled() and w.accessibleName() and w not in visited
        }
    own = window.findChildren(QAction, options=Qt.FindChildOption.FindDirectChildrenOnly)
    assert [action.text() for action in own if action not in reachable] == []
    assert controls == set()

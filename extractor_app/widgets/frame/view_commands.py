"""Themes, and moving between the parts of the window with the keyboard."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QApplication, QWidget

from extractor_app.state.memory import user_settings
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.theme import THEMES, apply_theme
from extractor_app.widgets.results.page import PAGE_TITLES

if TYPE_CHECKING:
    from extractor_app.widgets.frame.fit_view import FitView


class ViewCommands(QObject):
    theme_changed = Signal()

    def __init__(self, commands: Commands, view: Callable[[], "FitView"]) -> None:
        super().__init__(commands.window)
        self._window, self._view = commands.window, view
        add = partial(commands.add, when=commands.has_data)
        self.pages = {
            key: add(title, partial(self._go_to_page, key), f"Alt+{number % 10}")
            for number, (key, title) in enumerate(PAGE_TITLES.items(), 1)
        }
        self.find_parameter = add("Search &parameters", lambda: _focus(view().table.search), "Ctrl+F")
        self.find_device = add("Search &devices", lambda: _focus(view().device.search), "Ctrl+Shift+F")
        self.fold = add("&Fold or unfold the pages", lambda: view().tabs.folder.click(), "F12")
        self.manual = commands.add("&Manual", self._open_manual, "F1")
        self.reset = add("&Reset the layout", lambda: view().reset_layout())
        self.themes = {
            name: commands.add(title, partial(self.set_theme, name)) for name, title in THEMES.items()
        }
        group = QActionGroup(self)
        for action in self.themes.values():
            action.setCheckable(True)
            group.addAction(action)
        QApplication.styleHints().colorSchemeChanged.connect(self.follow_settings)
        self.follow_settings()

    def set_theme(self, name: str) -> None:
        user_settings().setValue("theme", name)
        self.follow_settings()

    def follow_settings(self) -> None:
        name = str(user_settings().value("theme"))
        self.themes.get(name, self.themes["system"]).setChecked(True)
        apply_theme(name)
        self.theme_changed.emit()

    def _open_manual(self) -> None:
        from extractor_app.widgets.frame.manual import Manual

        manual = self._window.findChild(Manual) or Manual(self._window)
        manual.show()
        manual.raise_()

    def _go_to_page(self, key: str) -> None:
        self._view().show_page(key)
        _focus(self._view().tabs.tabBar())


def _focus(widget: QWidget) -> None:
    widget.setFocus(Qt.FocusReason.ShortcutFocusReason)

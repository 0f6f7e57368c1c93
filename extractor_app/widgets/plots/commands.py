"""The actions of the Plots menu, and the buttons above the plots."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QHBoxLayout, QMenu, QToolButton, QWidget

from extractor_app.widgets.common.fields import button_for, described, row_of
from extractor_app.widgets.common.icons import set_icon
from extractor_app.widgets.plots.canvas.pointing import Tool
from extractor_app.widgets.plots.editing.editor import PlotEditor
from extractor_app.widgets.plots.plot_updater import PlotUpdater
from model_core.plots.catalogue import GROUPS

# Text, icon, shortcut, tip.
_TOOLS: dict[Tool, tuple[str, str, str, str]] = {
    "zoom": ("&Zoom", "magnify", "Ctrl+M", "Drag a box to zoom; click a curve to hide it"),
    "exclude": (
        "E&xclude Points",
        "selection-remove",
        "Ctrl+D",
        "Drag a box or a range to exclude its points",
    ),
    "include": ("&Include Points", "selection-drag", "Ctrl+U", "Drag a box or a range to include its points"),
    "fit": (
        "&Fit in a Box",
        "target",
        "Ctrl+J",
        "Drag a box, then choose parameters to fit to just its points",
    ),
}


class PlotCommands(QObject):
    """The owner connects the actions that act on the view, such as `reset` and `export`."""

    # With a `Tool`.
    tool_chosen = Signal(str)

    def __init__(self, area: QWidget, updater: PlotUpdater, editor: PlotEditor) -> None:
        super().__init__(area)
        self._area, self._updater = area, updater
        self._tool_buttons: list[QToolButton] = []
        self.choose = self._menu("&Choose Plots", self._fill_choice)
        self.views = {
            group: self._action(
                group or "Overview",
                partial(updater.choose_group, group),
                f"Ctrl+{k}",
                tip="Show just these plots",
            )
            for k, group in enumerate(("", *GROUPS), start=1)
        }
        self.tools: dict[Tool, QAction] = {}
        together = QActionGroup(area)
        for tool, (text, icon, keys, tip) in _TOOLS.items():
            self.tools[tool] = together.addAction(
                self._action(text, partial(self.tool_chosen.emit, tool), keys, icon, tip)
            )
            self.tools[tool].setCheckable(True)
        self.tools["zoom"].setChecked(True)
        self.range = self._action("Exclude or Include a &Range…", lambda: editor.ask_range(area), "Ctrl+G")
        self.put_back = self._menu("Put &Back Flagged Points", editor.fill_put_back)
        self.reset = self._action("Reset Z&oom", None, "Ctrl+0", "fit-to-screen-outline")
        self.maximise = self._action(
            "&Maximise a Plot", None, "F11", "arrow-expand", "Give all the room to the plot under the pointer"
        )
        self.maximise.setCheckable(True)
        self.unmark = self._action("C&lear Highlights\tEsc", updater.controller.clear_highlights)
        self.show_all = self._action("Show &Hidden Curves", None, "Ctrl+H", "eye-outline")
        self.pin = self._action(
            "&Pin as Ghost",
            editor.pin,
            "Ctrl+P",
            "pin-outline",
            "Keep these curves as a ghost to compare with",
        )
        self.unpin = self._menu("&Unpin", editor.fill_unpin)
        self.unpin_all = self._action(
            "Unpin &All",
            lambda: editor.unpin(*updater.controller.project.ghosts),
            "Ctrl+Shift+P",
            "pin-off-outline",
        )
        self.focus = self._action(
            "&Go to the Plots",
            None,
            "Ctrl+T",
            tip="Arrows pick a point, X excludes it, H hides its curve",
        )
        self.copy = self._action("Cop&y as Image", None)
        self.export = self._action(
            "&Export Plots…", None, "Ctrl+Shift+G", "image-outline", "Save as PNG, SVG, PDF or CSV"
        )
        sections = (
            (self.choose.menuAction(), *self.views.values()),
            (*self.tools.values(), self.range, self.put_back.menuAction()),
            (self.focus, self.maximise, self.reset, self.show_all, self.unmark),
            (self.pin, self.unpin.menuAction(), self.unpin_all),
            (self.copy, self.export),
        )
        self.actions = [action for section in sections for action in (*section, self._separator())][:-1]
        area.addActions(self.actions)
        self.refresh(any_hidden=False)

    def buttons(self) -> QHBoxLayout:
        chooser = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        set_icon(chooser, "format-list-checks", later=True)
        chooser.setMenu(self.choose)
        described(chooser, "Choose plots", "Choose which plots to show")
        actions = (*self.tools.values(), self.reset, self.maximise, self.pin, self.export)
        buttons = [chooser, *(button_for(action, with_text=False) for action in actions)]
        for action in self.tools.values():
            action.setIconText(action.iconText().removesuffix(" Points"))
        self._tool_buttons = buttons[2 : 1 + len(self.tools)]
        for button in buttons:
            # Flat, so that the tool in use stands out.
            button.setAutoRaise(True)
        return row_of(*buttons, spacing=0)

    def label_tools(self, labelled: bool) -> None:
        """Where there is room, the tools that change the project have words beside their icons."""
        style = Qt.ToolButtonStyle
        for button in self._tool_buttons:
            button.setToolButtonStyle(
                style.ToolButtonTextBesideIcon if labelled else style.ToolButtonIconOnly
            )

    def refresh(self, any_hidden: bool) -> None:
        project = self._updater.controller.project
        shown, groups = project.has_data, {kind.group for kind in self._updater.kinds.values()}
        for action in self.actions:
            enabled = shown
            if action in (self.unpin.menuAction(), self.unpin_all):
                enabled = bool(project.ghosts)
            elif action in (self.pin, self.show_all):
                enabled = bool(project.work if action is self.pin else any_hidden)
            elif action.text() in GROUPS:
                enabled = shown and action.text() in groups
            action.setEnabled(enabled)

    def _fill_choice(self, menu: QMenu) -> None:
        menu.clear()
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        updater = self._updater
        for group in GROUPS:
            kinds = {key: kind for key, kind in updater.kinds.items() if kind.group == group}
            # The groups that are always there are at hand; the others fold away to fit a small screen.
            target = menu.addMenu(group) if kinds and group not in GROUPS[:3] else menu
            for key, kind in kinds.items():
                action = target.addAction(kind.title)
                action.setCheckable(True)
                action.setChecked(key in updater.shown_kinds)
                action.triggered.connect(partial(self._toggle, key))
            if target is menu:
                menu.addSeparator()
        menu.addSeparator()
        menu.addMenu("Show Only").addActions(list(self.views.values()))

    def _toggle(self, key: str, *_: bool) -> None:
        self._updater.toggle(key)

    def _action(
        self, text: str, run: Callable[[], object] | None, keys: str = "", icon: str = "", tip: str = ""
    ) -> QAction:
        action = QAction(text, self._area)
        action.setShortcut(keys)
        action.setToolTip(f"{tip or action.iconText()} ({keys})" if keys else tip)
        if run:
            action.triggered.connect(lambda: run())
        if icon:
            set_icon(action, icon, later=True)
        return action

    def _menu(self, title: str, fill: Callable[[QMenu], None]) -> QMenu:
        menu = QMenu(title, self._area)
        menu.aboutToShow.connect(lambda: fill(menu))
        return menu

    def _separator(self) -> QAction:
        action = QAction(self._area)
        action.setSeparator(True)
        return action

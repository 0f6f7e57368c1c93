"""Making actions, each enabled by a rule of its own."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QFileDialog, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.memory import last_folder, remember_folder
from extractor_app.widgets.common.fields import Field
from extractor_app.widgets.common.icons import set_icon
from model_core.files import is_same_file

Rule = Callable[[], object]


class Commands:
    """What every group of actions needs: the window, its controller, and the file dialogs."""

    def __init__(self, window: QWidget, controller: Controller) -> None:
        self.window, self.controller = window, controller
        self._rules: list[tuple[QAction, Rule]] = []
        self._enabled: dict[Rule, bool] = {}

    def has_data(self) -> bool:
        return bool(self.controller.project.devices)

    def has_work(self) -> bool:
        return self.controller.project.work is not None

    def is_at_rest(self) -> bool:
        return self.has_work() and not self.controller.is_fitting

    def add(
        self,
        text: str,
        run: Callable[[], object],
        keys: str = "",
        icon: str = "",
        when: Rule | None = None,
        short: str = "",
        tip: str = "",
    ) -> QAction:
        """`short` is its text on a button."""
        action = QAction(text, self.window)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.setIconText(short or action.iconText().rstrip("…"))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        tip = tip or text.replace("&", "").rstrip("…")
        action.setToolTip(f"{tip} ({shortcut})" if shortcut else tip)
        if icon:
            set_icon(action, icon, later=not self.window.isVisible())
        if when:
            self._rules.append((action, when))
            self._enabled.pop(when, None)

        def trigger() -> None:
            # Toolbar buttons and shortcuts take no focus, so a value being typed would be missed.
            if isinstance(field := self.window.focusWidget(), Field):
                field.commit()
            run()

        action.triggered.connect(trigger)
        return action

    def refresh(self) -> None:
        enabled = {rule: bool(rule()) for rule in {rule for _, rule in self._rules}}
        for action, rule in self._rules:
            if enabled[rule] != self._enabled.get(rule):
                action.setEnabled(enabled[rule])
        self._enabled = enabled

    def write(self, label: str, path: str, write: Callable[[], object], more: str = "") -> None:
        """Run `write` on a job's thread, unless `path` is one of the data files."""
        controller = self.controller
        if any(is_same_file(path, file) for file in controller.project.files):
            controller.failed.emit(f"{path}: this is one of the data files, so it was not overwritten")
        else:
            controller.jobs.start(
                label, lambda _: write(), lambda _: controller.announced.emit(f"Wrote {path}{more}")
            )

    def files_to_read(self, title: str, kinds: str) -> list[str]:
        paths, _ = QFileDialog.getOpenFileNames(self.window, title, str(last_folder()), kinds)
        if paths:
            remember_folder(paths[0])
        return paths

    def file_to_read(self, title: str, kinds: str) -> str:
        path, _ = QFileDialog.getOpenFileName(self.window, title, str(last_folder()), kinds)
        return path

    def file_to_write(self, title: str, name: str, kinds: str) -> str:
        path, _ = QFileDialog.getSaveFileName(self.window, title, str(last_folder() / name), kinds)
        if path:
            remember_folder(path)
        return path

"""Making actions, each enabled by a rule of its own."""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QFileDialog, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.jobs import Job
from extractor_app.state.memory import last_folder, remember_folder
from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.fields import Field
from extractor_app.widgets.common.icons import set_icon
from extractor_app.widgets.common.prompts import Button
from model_core import InputError
from model_core.assessment.verdict import Verdict
from model_core.data.device import channel_type
from model_core.files import check_writable, refuse_input
from model_core.project.work import Work

Rule = Callable[[], object]


class Commands:
    """What every group of actions needs: the window, its controller, and the file dialogs."""

    def __init__(self, window: QWidget, controller: Controller) -> None:
        self.window, self.controller = window, controller
        self._rules: list[tuple[QAction, Rule]] = []
        self._enabled: dict[Rule, bool] = {}

    def has_data(self) -> bool:
        return self.controller.project.has_data

    def has_devices(self) -> bool:
        return bool(self.controller.project.devices)

    def has_work(self) -> bool:
        return self.controller.project.work is not None

    def is_at_rest(self) -> bool:
        return self.has_work() and not self.controller.is_fitting

    def has_currents_at_rest(self) -> bool:
        """For the commands that work on I-V curves alone."""
        return self.is_at_rest() and self.has_devices()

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

    def if_sound(self, works: Sequence[Work], proceed: Callable[[], object], fitted: bool = False) -> None:
        """`proceed` if these cards can be relied on, or else once the user has said to all the same.

        With `fitted`, a card that no fit gave is asked about too.
        """

        def doubts(_: Job) -> list[str]:
            found = []
            for work in works:
                verdict, name = work.result.verdict, f"The {channel_type(work.setup.polarity)} card"
                if work.fit is None and (fitted or verdict.needs_question):
                    found.append(
                        f"{name} is not fitted: it has start, imported or hand-set values. {verdict.text}"
                    )
                elif verdict.needs_question:
                    found.append(f"{name} {_why_asked(verdict)}. {verdict.text}")
            return found

        def decide(found: list[str]) -> None:
            if found:
                question = "\n\n".join([*found, "Export it all the same?"])
                prompts.ask(self.window, question, {Button.No: lambda: None, Button.Yes: proceed})
            else:
                proceed()

        self.controller.jobs.start("Judging the card", doubts, decide)

    def write(self, label: str, path: str, write: Callable[[], str | None]) -> None:
        """Run `write` on a job's thread, unless `path` is an input. It may return what to announce."""
        controller = self.controller
        try:
            refuse_input(path, controller.inputs)
            check_writable(path)
        except InputError as error:
            controller.failed.emit(str(error))
        else:
            controller.jobs.start(
                label, lambda _: write(), lambda said: controller.announced.emit(said or f"Wrote {path}")
            )

    def folder_to_read(self, title: str) -> list[str]:
        """Empty if the user cancels."""
        path = QFileDialog.getExistingDirectory(self.window, title, str(last_folder()))
        if path:
            remember_folder(path)
        return [path] if path else []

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


def _why_asked(verdict: Verdict) -> str:
    return "is not to be relied on" if verdict.level == "poor" else "is over 10 % off on a device"

"""Models from `.va` and `.osdi` files: opening one, following its edits, and building a project's."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer

from extractor_app.state.document import Document
from extractor_app.state.jobs import Job
from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.prompts import Button
from extractor_app.widgets.models.pins_dialog import PinsDialog
from model_core import InputError, compiled
from model_core.modelling.model import Model
from model_core.models import MODELS, register_model

_FILTER = "Verilog-A model (*.va *.osdi);;All files (*)"
# An editor saves a file in several steps.
_SETTLING_MILLISECONDS = 300


class ModelFiles(QObject):
    """The compiler runs on a job's thread, and Stop ends it."""

    def __init__(self, commands: Commands, document: Document) -> None:
        super().__init__(commands.window)
        self._commands, self._controller, self._document = commands, commands.controller, document
        self.open = commands.add("Open a &Verilog-A model…", self._choose, "Ctrl+Shift+M")
        self._followed: Model | None = None
        self._job: Job | None = None
        self._watcher = QFileSystemWatcher(self)
        self._settling = QTimer(self, interval=_SETTLING_MILLISECONDS, singleShot=True)
        self._watcher.fileChanged.connect(lambda _: self._settling.start())
        self._settling.timeout.connect(self._reload)
        self._controller.changed.connect(self._follow)
        document.opened.connect(self._offer_to_build)

    def open_file(self, path: str, pins: Mapping[str, str] | None = None, module: str | None = None) -> None:
        window, name = self._commands.window, Path(path).name

        def refused(error: InputError) -> None:
            if isinstance(error, compiled.SeveralModules) and error.modules and not module:
                question = f"{name} holds several modules. Which is the transistor?"
                prompts.ask_item(window, question, error.modules, lambda one: self.open_file(path, pins, one))
            elif isinstance(error, compiled.UnmatchedPins) and error.pins and not pins:
                PinsDialog(window, name, error.pins, lambda roles: self.open_file(path, roles, module)).open()
            else:
                prompts.show_log(window, f"{name} cannot be opened as a model.", str(error))

        self._compile(
            name,
            lambda job: compiled.open_model(path, pins=pins, module=module, should_stop=job.should_stop),
            lambda model: self._take(model, f"The model is {model.name}, and follows each change to {name}."),
            refused,
        )

    def _choose(self) -> None:
        if path := self._commands.file_to_read("Open a model", _FILTER):
            self.open_file(path)

    def _compile(
        self,
        name: str,
        build: Callable[[Job], Model],
        take: Callable[[Model], object],
        refused: Callable[[InputError], object],
    ) -> None:
        def attempt(job: Job) -> Model | InputError:
            try:
                return build(job)
            except InputError as error:
                return error

        def deliver(outcome: Model | InputError) -> None:
            if isinstance(outcome, InputError):
                refused(outcome)
            else:
                prompts.close_log(self._commands.window)
                take(outcome)

        self._job = self._controller.jobs.start(f"Compiling {name}", attempt, deliver)

    def _take(self, model: Model, news: str) -> None:
        register_model(model)
        self._controller.change_data(
            f"change to {model.name}",
            lambda project: project.with_model(model),
            lambda: self._controller.announced.emit(news),
            slow=True,
        )

    def _follow(self) -> None:
        model = self._controller.project.model
        if (model.base or model) is not self._followed:
            self._followed = model.base or model
            # It may have been edited while another model was shown.
            if self._watch() and MODELS.get(model.name) is self._followed:
                self._settling.start()

    def _watch(self) -> bool:
        """Afresh, since a file that an editor replaces is no longer watched. False if there is none."""
        if watched := self._watcher.files():
            self._watcher.removePaths(watched)
        files = [str(path) for path in compiled.watched_files(self._controller.project.model)]
        if files:
            self._watcher.addPaths(files)
            self._controller.other_inputs.update(files)
        return bool(files)

    def _reload(self) -> None:
        controller, old = self._controller, self._controller.project.model
        if self._job in controller.jobs.running:
            self._settling.start()
            return

        def take(new: Model) -> None:
            if new.version != old.version and controller.project.model.version == old.version:
                self._take(new, f"{new.name} has changed, and is compiled again. The values are kept.")

        def refused(error: InputError) -> None:
            heading = f"{old.name} has changed and does not compile. The version before is still in use."
            prompts.show_log(self._commands.window, heading, str(error))

        if self._watch():
            self._compile(old.name, lambda job: compiled.reopen(old, job.should_stop), take, refused)

    def _offer_to_build(self) -> None:
        """Nothing in a project is compiled or run until the user agrees."""
        models = {model.version: model for model in self._controller.project.models}
        if not (unbuilt := [model for model in models.values() if compiled.build_question(model)]):
            return

        def build(job: Job) -> None:
            for model in unbuilt:
                compiled.build_stored(model, job.should_stop)

        def decline() -> None:
            self._controller.announced.emit("The data and the values are open. The model draws no curves.")

        questions = dict.fromkeys(map(compiled.build_question, unbuilt))
        answers = {Button.No: decline, Button.Yes: lambda: self._document.read_again(build)}
        prompts.ask(self._commands.window, "\n\n".join(questions), answers)

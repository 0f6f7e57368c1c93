"""The file that the open project belongs to, and whether all the work is in it.

Call it from the window's thread. Files are read and written on jobs' threads.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from extractor_app.state.controller import Controller
from extractor_app.state.jobs import Job
from extractor_app.state.memory import remember_recent
from extractor_app.state.recovery import RecoveryFile
from model_core import InputError
from model_core.project.state import Project
from model_core.project.storage import read_project, write_project

View = dict[str, Any]

AUTOSAVE_MILLISECONDS = 10_000


class Document(QObject):
    changed = Signal()
    # A project was read; the argument is its view.
    opened = Signal(object)

    def __init__(self, controller: Controller, view: Callable[[], View]) -> None:
        super().__init__(controller)
        self._controller, self._view = controller, view
        self.path: Path | None = None
        # What can be had again without the window: the saved project, or data just as it was read.
        self._kept: Project | None = None
        self._recovery = RecoveryFile()
        # The project file or the recovery copy that was read last.
        self._read_from = Path()
        self._copied: Project | None = None
        self._writing: Job | None = None
        self.autosave_timer = QTimer(self, interval=AUTOSAVE_MILLISECONDS)
        self.autosave_timer.timeout.connect(self.autosave)
        self.autosave_timer.start()

    @property
    def is_modified(self) -> bool:
        controller = self._controller
        return controller.is_fitting or (controller.project.has_data and controller.project is not self._kept)

    def begin(self, project: Project, path: Path | None = None) -> None:
        """Drop the open work for `project`."""
        self._controller.load(project)
        self.path = path
        self._controller.other_inputs.update([str(path)] if path else [])
        self.mark_kept(project)

    def mark_kept(self, project: Project | None) -> None:
        self._kept = project
        self.drop_copy()
        self.changed.emit()

    def open(self, path: str, confirm: Callable[[Callable[[], object]], object]) -> None:
        """Once the file is read, `confirm` gets the call that puts it in place of the open work."""

        def take(project: Project, view: View) -> None:
            self.begin(project, Path(path).absolute())
            self._read_from = Path(path).absolute()
            remember_recent([path])
            self.opened.emit(view)

        self._controller.jobs.start(
            f"Opening {Path(path).name}",
            lambda _: read_project(path),
            lambda found: confirm(lambda: take(*found)),
        )

    def recover(self, copy: RecoveryFile) -> None:
        def deliver(found: tuple[Project, View]) -> None:
            project, view = found
            origin = view.get("recovered_from")
            self.begin(project, Path(origin) if origin and isinstance(origin, str) else None)
            self._kept, self._recovery, self._copied, self._read_from = None, copy, project, copy.path
            self.changed.emit()
            self.opened.emit(view)

        self._controller.jobs.start("Recovering", lambda _: read_project(copy.path), deliver)

    def read_again(self, first: Callable[[Job], object]) -> None:
        """Run `first` on a job's thread, and then read once more the project that has just been opened."""
        shown, path = self._controller.project, self._read_from

        def read(job: Job) -> Project:
            first(job)
            return read_project(path)[0]

        def deliver(project: Project) -> None:
            if self._controller.project is not shown:
                self._controller.announced.emit(
                    "The model is built. Save the project and open it again to use it."
                )
                return
            self._controller.load(project)
            if self._kept is shown:
                self.mark_kept(project)

        self._controller.jobs.start("Building the model", read, deliver)

    def save(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        """A running fit is stopped first. `then` follows only if the file was written."""
        self._controller.finish_pending()
        self._finish_writing()
        project, view = self._controller.project, self._view()

        def deliver(_: None) -> None:
            self.path = path.absolute()
            self._controller.other_inputs.add(str(self.path))
            self.mark_kept(project)
            remember_recent([str(path)])
            self._controller.announced.emit(f"Saved {path}")
            then()

        self._writing = self._controller.jobs.start(
            "Saving", lambda _: write_project(project, path, view), deliver
        )

    def autosave(self) -> None:
        project, jobs = self._controller.project, self._controller.jobs
        if self._writing in jobs.running or project is self._copied:
            return
        if not self.is_modified:
            self.drop_copy()
            return
        self._copied, copy = project, self._recovery
        view = self._view() | {"recovered_from": str(self.path or "")}
        copy.claim()

        def write(_: Job) -> None:
            try:
                write_project(project, copy.path, view)
            except InputError as error:
                self._controller.announced.emit(f"Autosave failed, so save your work yourself: {error}")

        self._writing = jobs.start("", write, lambda _: None)

    def drop_copy(self) -> None:
        self._finish_writing()
        self._recovery.discard()
        self._copied = None

    def _finish_writing(self) -> None:
        if self._writing:
            self._controller.jobs.finish(self._writing)

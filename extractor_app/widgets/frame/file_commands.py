"""Opening data and projects, and saving. Unsaved work is never dropped without a question."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QApplication, QMenu

from extractor_app.state import recovery
from extractor_app.state.controller import Edit
from extractor_app.state.document import Document
from extractor_app.state.memory import recent_files, remember_recent
from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.fields import counted_noun
from extractor_app.widgets.common.prompts import Button
from model_core import read_card, sample_files
from model_core.data.measurement import Measurement
from model_core.files import is_same_file
from model_core.fitting.choice import is_auto
from model_core.fitting.setup.starting import setup_from_card
from model_core.models import get_model
from model_core.project.state import Project
from model_core.project.storage import SUFFIX, is_project
from model_core.readers.files.folders import DATA_SUFFIXES
from model_core.readers.options import Answers
from model_core.samples import SAMPLES

if TYPE_CHECKING:
    from extractor_app.widgets.importing.importer import Importer

_DATA = " ".join(f"*{suffix}" for suffix in DATA_SUFFIXES)
_PROJECT_FILTER = f"fetfit project (*{SUFFIX})"
_OPEN_FILTER = f"Data and projects ({_DATA} *{SUFFIX});;{_PROJECT_FILTER};;All files (*)"
_ADD_FILTER = f"Measurements ({_DATA});;All files (*)"
_MOST_NAMED = 8


class FileCommands:
    def __init__(self, commands: Commands, document: Document) -> None:
        self._commands, self._controller, self._document = commands, commands.controller, document
        # The paths that were last given, and the files among or below them that could not be read.
        self._given: Sequence[str] = ()
        self._unread: list[tuple[str, str]] = []
        add, has_data = commands.add, commands.has_data
        self.new = add("&New", lambda: self.after_keeping(self._empty), "Ctrl+N", when=has_data)
        self.open = add(
            "&Open…", lambda: self.open_files(commands.files_to_read("Open", _OPEN_FILTER)), "Ctrl+O",
            "folder-open-outline", tip="Open data files or a project",
        )  # fmt: skip
        self.open_folder = add(
            "Open &folder…", lambda: self.open_files(commands.folder_to_read("Open folder")), "Ctrl+Alt+O",
            "folder-multiple-outline", short="Folder", tip="Open every data file in or below a folder",
        )  # fmt: skip
        self.add_folder = add(
            "Add a fol&der…", lambda: self.add_files(commands.folder_to_read("Add a folder")), when=has_data
        )
        self.add = add(
            "&Add files…", self._choose_more, "Ctrl+Shift+O", "file-plus-outline", has_data, short="Add",
            tip="Add I-V, C-V or noise files to the open data",
        )  # fmt: skip
        self.add_asking = add("Add files, choosing the col&umns…", lambda: self._choose_more(ask=True))
        self.paste = add("&Paste data", self._paste, "Ctrl+V", tip="Add a table from the clipboard")
        self.save = add("&Save project", self._save, "Ctrl+S", "content-save-outline", has_data, short="Save")
        self.save_as = add("Sa&ve project as…", self._save_as, "Ctrl+Shift+S", when=has_data)
        self.samples = {name: add(s.title, partial(self.open_sample, name)) for name, s in SAMPLES.items()}
        self.recent = QMenu("Open &recent", commands.window)
        self.recent.aboutToShow.connect(self._list_recent)

    @property
    def sample_title(self) -> str:
        """Empty unless the open files are those of a sample."""
        return self._sample_titles.get(frozenset(self._controller.project.files), "")

    def open_files(
        self,
        paths: Sequence[str],
        answers: Answers | None = None,
        model: str = "",
        prepare: Edit = lambda p: p,
    ) -> None:
        """In place of the open work, which stays if nothing can be read. A path may be a folder's.

        `prepare` gets the new project, on a job's thread, before it is shown.
        """
        if len(paths) > 1 and any(map(is_project, paths)):
            self._controller.failed.emit("Open a project by itself, and then add the other files to it.")
        elif paths:
            self.after_keeping(lambda: self._read(paths, answers, model, prepare))

    def open_sample(self, name: str) -> None:
        self.open_files([str(path) for path in sample_files(name)], model=SAMPLES[name].model)

    def open_batch_row(self, paths: list[str], answers: Answers, name: str, card: str) -> None:
        """Open the files of one row of a batch. Of their devices, the row's is ticked, with its card."""

        def prepare(project: Project) -> Project:
            own = [i for i, device in enumerate(project.devices) if name.endswith(f": {device.name}")]
            if own:
                others = frozenset(range(len(project.devices))) - {own[0]}
                project = replace(project, unused=others, polarity=project.devices[own[0]].polarity)
                project = project.with_use(own[:1], True)
            return project.started_from(setup_from_card(read_card(card), project.used)) if card else project

        self.open_files(paths, answers, prepare=prepare)

    def add_files(self, paths: Sequence[str], ask: bool = False) -> None:
        known = self._controller.project.files
        if any(map(is_project, paths)):
            self.open_files(paths)
        elif new := [path for path in paths if not any(is_same_file(path, file) for file in known)]:
            self._given, self._unread = new, []
            self._importer.open_files(new, self._take, ask=ask, already_open=known)
        elif paths:
            self._controller.announced.emit("Those files are already open.")

    def drop(self, paths: Sequence[str]) -> None:
        """Users' files join each other, but not a sample."""
        joins = self._commands.has_data() and not self.sample_title
        (self.add_files if joins else self.open_files)(paths)

    def after_keeping(self, proceed: Callable[[], object]) -> None:
        """`proceed` at once if no work would be lost, and otherwise when the user has said what to do."""
        if not self._document.is_modified:
            proceed()
            return
        answers = {
            Button.Save: lambda: self._save(proceed),
            Button.Discard: proceed,
            Button.Cancel: lambda: None,
        }
        prompts.ask(self._commands.window, "The project has unsaved work. Save it first?", answers)

    def offer_recovery(self) -> None:
        if not (copy := recovery.abandoned()):
            return
        when = datetime.fromtimestamp(copy.path.stat().st_mtime)
        box = prompts.ask(
            self._commands.window,
            f"fetfit did not close properly. It kept your unsaved work of {when:%Y-%m-%d %H:%M}.",
            {
                Button.Open: lambda: self.after_keeping(lambda: self._document.recover(copy)),
                Button.Discard: copy.discard,
                Button.Cancel: copy.release,
            },
        )
        box.button(Button.Open).setText("&Recover")
        box.button(Button.Discard).setText("&Discard")
        box.button(Button.Cancel).setText("&Later")

    @cached_property
    def _sample_titles(self) -> dict[frozenset[str], str]:
        return {frozenset(map(str, sample_files(name))): sample.title for name, sample in SAMPLES.items()}

    @cached_property
    def _importer(self) -> "Importer":
        from extractor_app.widgets.importing.importer import Importer

        importer = Importer(self._commands.window, self._controller.jobs)
        importer.failed.connect(self._controller.failed)
        importer.unreadable.connect(self._note_unread)
        return importer

    def _note_unread(self, files: list[tuple[str, str]]) -> None:
        """A folder's odd files are only listed. One that the user named gets a message too."""
        self._unread = files
        if named := [f"{path}: {reason}" for path, reason in files if path in self._given]:
            self._controller.failed.emit("\n".join(["These files were not read:", *named[:_MOST_NAMED]]))

    def _empty(self) -> None:
        self._document.begin(self._new_project())

    def _new_project(self, model: str = "") -> Project:
        """A model that the user chose stays chosen; a sample's does not."""
        old = self._controller.project
        if model and not is_auto(model):
            return Project(get_model(model))
        plain = old.model.base or old.model
        return Project(plain, auto_model=old.auto_model or bool(model or self.sample_title))

    def _read(self, paths: Sequence[str], answers: Answers | None, model: str, prepare: Edit) -> None:
        controller = self._controller
        controller.finish_pending()
        given_up = controller.project
        empty = self._new_project(model)

        def confirm(proceed: Callable[[], object]) -> None:
            """The user may have worked on while the files were read."""
            if controller.project is given_up and not controller.is_fitting:
                proceed()
            else:
                self.after_keeping(proceed)

        def take(found: list[Measurement]) -> None:
            controller.jobs.start(
                "Finding start values",
                lambda _: prepare(empty.with_added(found)),
                lambda project: confirm(lambda: self._begin(empty, project, paths)),
            )

        if is_project(paths[0]):
            self._document.open(paths[0], confirm)
        else:
            self._given, self._unread = paths, []
            self._importer.open_files(paths, take, answers)

    def _begin(self, empty: Project, project: Project, paths: Sequence[str]) -> None:
        self._document.begin(empty)
        self._controller.change("import", lambda _: project)
        self._document.mark_kept(project)
        if not self.sample_title:
            remember_recent(paths)
        self._announce()

    def _take(self, found: list[Measurement]) -> None:
        before = self._controller.project

        def show_new() -> None:
            """The new device is selected, so that its prediction is in view."""
            work = self._controller.project.work
            if work and work.predicted:
                self._controller.select_device(work.predicted[0])
            self._announce(had_fit=bool(before.work and before.work.fit))

        self._controller.change_data("import", lambda p: p.with_added(found), show_new, slow=True)

    def _announce(self, had_fit: bool = False) -> None:
        work = self._controller.project.work
        if not work:
            text = "None of these devices can be fitted. The Verdict page says why."
        elif work.predicted:
            text = "The card is as it was, so its lines on the new data are a prediction. Fit takes it in."
        elif work.fit:
            text = "The card is as it was. Press Fit to take in the new data."
        elif not work.has_start_values():
            text = "The lines show the values that were set, not a fit to this data."
        elif had_fit:
            text = (
                "The fitted card does not reach the new sizes, so the values start again. History keeps it."
            )
        elif self._controller.project.auto_model:
            text = f"The lines show start values of {work.setup.model.title}. Fit will choose the model."
        else:
            text = "The lines show start values read from the data. Press Fit."
        if self._unread:
            text += (
                f" The Verdict page lists {counted_noun(len(self._unread), 'file')} that could not be read."
            )
            self._controller.add_unreadable(self._unread)
            self._unread = []
        self._controller.announced.emit(text)

    def _choose_more(self, ask: bool = False) -> None:
        self.add_files(self._commands.files_to_read("Add files", _ADD_FILTER), ask)

    def _paste(self) -> None:
        if (text := QApplication.clipboard().text()).strip():
            self._importer.open_text(text, self._take)
        else:
            self._controller.failed.emit("The clipboard holds no text. Copy a table with its headings first.")

    def _save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._document.path:
            self._document.save(self._document.path, then)
        else:
            self._save_as(then)

    def _save_as(self, then: Callable[[], object] = lambda: None) -> None:
        work = self._controller.project.work
        name = self._document.path or (work.setup.name if work else "project") + SUFFIX
        if path := self._commands.file_to_write("Save project", str(name), _PROJECT_FILTER):
            named = path.lower().endswith(SUFFIX)
            target = Path(path if named else path + SUFFIX)
            if any(is_same_file(target, file) for file in self._controller.project.files):
                self._controller.failed.emit(
                    f"{target}: this is one of the data files, so it was not overwritten"
                )
            elif not named and target.exists():
                answers = {Button.No: lambda: None, Button.Yes: lambda: self._document.save(target, then)}
                prompts.ask(self._commands.window, f"{target.name} exists. Replace it?", answers)
            else:
                self._document.save(target, then)

    def _list_recent(self) -> None:
        self.recent.clear()
        for number, paths in enumerate(recent_files(), 1):
            action = self.recent.addAction(f"&{number % 10}  {recent_title(paths)}")
            action.triggered.connect(lambda _=False, paths=paths: self.open_files(paths))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)


def recent_title(paths: Sequence[str]) -> str:
    first = PurePath(paths[0])
    more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
    return f"{first.name[:70]}{more}, in {first.parent.name[:30]}".replace("&", "&&")

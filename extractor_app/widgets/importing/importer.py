"""Takes files or pasted text to measurements, and asks where a file leaves something open."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from extractor_app.state.jobs import Job, Jobs
from extractor_app.state.memory import user_settings
from extractor_app.widgets.importing.dialog import ImportDialog
from extractor_app.widgets.importing.loading import Source, fitting_answers, load, measurements_of
from model_core.data.measurement import Measurement
from model_core.errors import InputError
from model_core.files import PathLike, read_bytes
from model_core.readers.files.folders import list_files
from model_core.readers.files.names import NameFacts, facts_of_names
from model_core.readers.meaning.choices import device_answers, without_blanks, without_flags
from model_core.readers.options import Answers, checked_options

Deliver = Callable[[list[Measurement]], object]

_LABEL = "Reading"
_SETTING = "import/answers"
_MOST_LAYOUTS = 100
_MOST_FAILURES_TOLD = 8


@dataclass(frozen=True)
class _Progress:
    """How far one opening of files has come."""

    sources: Sequence[Source]
    # The files of folders that are plainly no data, with the reason.
    passed_over: Mapping[str, str]
    # What the user said of the device in the last dialog, to offer in the next.
    conditions: Answers = field(default_factory=Answers)
    measurements: Sequence[Measurement] = ()
    failures: Mapping[str, str] = field(default_factory=dict)


class Importer(QObject):
    """Reads files in a background job. Call it from the window's thread, where `deliver` is called too."""

    # Nothing could be read; with the message.
    failed = Signal(str)
    # After the others have arrived: a (path, reason) for each file that was left out.
    unreadable = Signal(list)

    def __init__(self, parent: QWidget, jobs: Jobs) -> None:
        super().__init__(parent)
        self._window, self._jobs = parent, jobs
        self._pasted = 0

    def open_files(
        self,
        paths: Iterable[PathLike],
        deliver: Deliver,
        answers: Answers | None = None,
        ask: bool = False,
        already_open: Iterable[str] = (),
    ) -> None:
        """Folders are searched in depth, for files that are not `already_open`.

        With `ask`, the dialog opens even for a file that explains itself.
        """
        if not (listed := list(paths)):
            return
        known = list(already_open)

        def find_sources() -> _Progress:
            try:
                listing = list_files(listed)
            except InputError as error:
                return _Progress([Source("", bytes, failure=str(error))], {})
            facts, real_paths = facts_of_names(listing.files), set(map(os.path.realpath, known))
            sources = [
                Source(file, partial(read_bytes, file), facts[file], file in listing.from_folders, answers)
                for file in listing.files
                if os.path.realpath(file) not in real_paths
            ]
            if listing.files and not sources:
                return _Progress([Source("", bytes, failure="Those files are already open.")], {})
            return _Progress(sources, listing.passed_over)

        self._load(find_sources, deliver, ask)

    def open_text(self, text: str, deliver: Deliver) -> None:
        self._pasted += 1
        source = Source(f"Pasted table {self._pasted}", partial(text.encode, errors="replace"), NameFacts())
        self._load(partial(_Progress, [source], {}), deliver, ask=False)

    def _load(self, start: Callable[[], _Progress], deliver: Deliver, ask: bool) -> None:
        remembered = _recall()

        def work(job: Job) -> _Progress:
            progress = start()
            progress = replace(progress, sources=load(progress.sources, remembered, ask, job))
            if any(source.is_open_question for source in progress.sources):
                return progress
            found, failures = measurements_of(progress.sources)
            # The health checks take a while on a large file, and their result is kept.
            for item in found:
                _ = item.warnings
            return replace(progress, measurements=found, failures=failures)

        self._jobs.start(_LABEL, work, lambda progress: self._go_on(progress, deliver, ask))

    def _go_on(self, progress: _Progress, deliver: Deliver, ask: bool) -> None:
        if any(source.is_open_question for source in progress.sources):
            self._ask(progress, deliver, ask)
            return
        messages = {file: without_flags(message) for file, message in progress.failures.items()}
        messages |= {file: f"{file}: {reason}" for file, reason in progress.passed_over.items()}
        if progress.measurements:
            deliver(list(progress.measurements))
            if messages:
                self.unreadable.emit(
                    [(f, text.removeprefix(f).lstrip(":, ")) for f, text in messages.items()]
                )
        elif told := list(dict.fromkeys(messages.values())):
            if (more := len(told) - _MOST_FAILURES_TOLD) > 0:
                told[_MOST_FAILURES_TOLD:] = [f"... and {more} more"]
            self.failed.emit("\n".join(told))

    def _ask(self, progress: _Progress, deliver: Deliver, ask: bool) -> None:
        sources = progress.sources
        source, *waiting = (source for source in sources if source.is_open_question)
        alike = [other for other in waiting if other.layout == source.layout]
        earlier = fitting_answers(source, _recall()) | progress.conditions
        dialog = ImportDialog(self._window, self._jobs, source, earlier, alike, len(sources) > 1)

        def go_on(following: Sequence[Source], conditions: Answers, still_ask: bool) -> None:
            self._load(partial(_Progress, following, progress.passed_over, conditions), deliver, still_ask)

        def answered() -> None:
            answers, parts = dialog.answers, dialog.parts
            if source.blocks:
                # Another file has its table on other lines.
                kept = without_blanks({**answers, "lines": None})
                _remember(source.layout, kept if dialog.remember.isChecked() else {})
            settled = [
                replace(each, answers=answers, parts=parts[each.name], was_asked=True)
                if each.name in parts
                else each
                for each in sources
            ]
            go_on(settled, device_answers(answers), ask and len(parts) == 1)

        dialog.accepted.connect(answered)
        dialog.skipped.connect(
            lambda: go_on([each for each in sources if each is not source], progress.conditions, ask)
        )
        dialog.open()


def _recall() -> dict[str, Answers]:
    """Settings that were damaged, or written by another version, are forgotten."""
    try:
        stored: dict[str, Answers] = json.loads(str(user_settings().value(_SETTING, "{}")))
        for answers in stored.values():
            checked_options(**answers)
    except (ValueError, TypeError, AttributeError):
        return {}
    return stored


def _remember(key: str, answers: Answers) -> None:
    stored = {other: value for other, value in _recall().items() if other != key}
    if answers:
        stored[key] = answers
    user_settings().setValue(_SETTING, json.dumps(dict(list(stored.items())[-_MOST_LAYOUTS:])))

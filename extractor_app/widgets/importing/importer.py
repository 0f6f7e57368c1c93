"""Takes files or pasted text to measurements, and asks where a file leaves something open."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from extractor_app.state.jobs import Job, Jobs
from extractor_app.state.memory import user_settings
from extractor_app.widgets.importing.dialog import ImportDialog
from extractor_app.widgets.importing.loading import Source, fitting_answers, load, measurements_of
from model_core.data.small_signal import Measurement
from model_core.errors import InputError
from model_core.files import PathLike, read_bytes
from model_core.readers import distinct_paths
from model_core.readers.meaning.guesses import without_flags
from model_core.readers.options import Answers, checked_options
from model_core.readers.recognition import layout_key

Deliver = Callable[[list[Measurement]], object]

_LABEL = "Reading"
_SETTING = "import/answers"
_MOST_LAYOUTS = 100
_MOST_FAILURES_TOLD = 8


class Importer(QObject):
    """Reads files in a background job. Call it from the window's thread, where `deliver` is called too.

    A file that cannot be read is told through `failed`, and the others still arrive.
    """

    failed = Signal(str)

    def __init__(self, parent: QWidget, jobs: Jobs) -> None:
        super().__init__(parent)
        self._window, self._jobs = parent, jobs
        self._pasted = 0

    def open_files(
        self, paths: Iterable[PathLike], deliver: Deliver, answers: Answers | None = None, ask: bool = False
    ) -> None:
        """With `ask`, the dialog opens even for a file that explains itself."""
        if listed := list(paths):
            sources = [
                Source(os.fspath(p), partial(read_bytes, p), answers=answers) for p in distinct_paths(listed)
            ]
            self._load(sources, deliver, ask)

    def open_text(self, text: str, deliver: Deliver) -> None:
        self._pasted += 1
        source = Source(f"Pasted table {self._pasted}", partial(text.encode, errors="replace"))
        self._load([source], deliver, ask=False)

    def _load(self, sources: Sequence[Source], deliver: Deliver, ask: bool) -> None:
        remembered = _recall()

        def work(job: Job) -> tuple[list[Source], list[Measurement]]:
            loaded = load(sources, remembered, ask, job)
            if any(source.is_open_question for source in loaded):
                return loaded, []
            try:
                found = measurements_of(loaded)
            except InputError as error:
                return [replace(source, failure=source.failure or str(error)) for source in loaded], []
            # The health checks take a while on a large file, and their result is kept.
            for item in found:
                _ = item.warnings
            return loaded, found

        self._jobs.start(_LABEL, work, lambda result: self._go_on(result[0], result[1], deliver, ask))

    def _go_on(self, sources: list[Source], found: list[Measurement], deliver: Deliver, ask: bool) -> None:
        if any(source.is_open_question for source in sources):
            self._ask(sources, deliver, ask)
            return
        if found:
            deliver(found)
        if failures := list(dict.fromkeys(without_flags(s.failure) for s in sources if s.failure)):
            if (more := len(failures) - _MOST_FAILURES_TOLD) > 0:
                failures[_MOST_FAILURES_TOLD:] = [f"... and {more} more"]
            self.failed.emit("\n".join(failures))

    def _ask(self, sources: list[Source], deliver: Deliver, ask: bool) -> None:
        source, *waiting = (source for source in sources if source.is_open_question)
        key = layout_key(source.blocks)
        alike = {other.name for other in waiting if layout_key(other.blocks) == key}
        earlier = fitting_answers(source, _recall())
        dialog = ImportDialog(self._window, self._jobs, source, earlier, len(alike), len(sources) > 1)

        def answered() -> None:
            answers = dialog.answers
            _remember(key, answers if dialog.remember.isChecked() else {})
            shared = alike if dialog.for_all.isChecked() else set()
            settled = replace(source, answers=answers, parts=dialog.parts)
            following = [
                settled
                if other is source
                else replace(other, answers=answers)
                if other.name in shared
                else other
                for other in sources
            ]
            self._load(following, deliver, ask and not shared)

        dialog.accepted.connect(answered)
        dialog.skipped.connect(lambda: self._load([s for s in sources if s is not source], deliver, ask))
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

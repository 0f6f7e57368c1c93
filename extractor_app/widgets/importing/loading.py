"""Reading files up to the point where one needs an answer. It runs on a job's thread, without widgets."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from extractor_app.state.jobs import Job
from model_core.data.measurement import Measurement
from model_core.errors import InputError, Notice, Stopped
from model_core.readers.block import Block, Progress
from model_core.readers.files.names import NameFacts
from model_core.readers.files.vectors import joined_vectors
from model_core.readers.meaning.choices import column_roles, layout_answers, layout_key, names_its_columns
from model_core.readers.measurements.recordings import Recording
from model_core.readers.options import Answers, checked_options
from model_core.readers.recognition import blocks_in
from model_core.reading.pipeline import Part, assembled, parts_of


@dataclass(frozen=True)
class Source:
    """A file on its way in. It is settled once it has `parts`, and lost once it has a `failure`."""

    name: str
    content: Callable[[], bytes]
    facts: NameFacts | None = None
    from_folder: bool = False
    answers: Answers | None = None
    blocks: Sequence[Block] = ()
    parts: Sequence[Part] = ()
    was_asked: bool = False
    # What an answer may put right, and what none can.
    problem: str = ""
    failure: str = ""

    @property
    def is_open_question(self) -> bool:
        return not self.parts and not self.failure

    @property
    def layout(self) -> str:
        """The same for files to which the same answers apply."""
        return layout_key(self.blocks[0]) if self.blocks else self.name

    def blocks_with(self, answers: Answers, progress: Progress = lambda _: None) -> list[Block]:
        options = checked_options(**answers).for_file(self.name)
        return blocks_in(self.name, self.content(), options, progress, self.facts)


def load(sources: Sequence[Source], remembered: Mapping[str, Answers], ask: bool, job: Job) -> list[Source]:
    """Settle each source that needs no question."""
    opened = []
    for done, source in enumerate(sources):

        def progress(share: float, done: int = done, name: str = PurePath(source.name).name) -> None:
            if job.should_stop():
                raise Stopped
            job.report(f"{name}, {(done + min(share, 1.0)) / len(sources):.0%}")

        progress(0.0)
        is_new = source.is_open_question and not (source.blocks or source.problem)
        opened.append(_opened(source, progress) if is_new else source)
        progress(1.0)
    blocks = joined_vectors({source.name: source.blocks for source in opened})
    loaded = []
    for source in (replace(each, blocks=blocks[each.name]) for each in opened if each.name in blocks):
        if job.should_stop():
            raise Stopped
        loaded.append(
            _settled(source, remembered) if source.is_open_question and source.blocks and not ask else source
        )
    # The odd files of a folder that otherwise explains itself are listed, not asked about. A guess has no
    # problem, and so stays a question.
    if any(
        isinstance(part, Recording)
        for source in loaded
        if source.from_folder and not source.was_asked
        for part in source.parts
    ):
        loaded = [
            replace(each, failure=each.problem) if each.from_folder and each.is_open_question else each
            for each in loaded
        ]
    return loaded


def on_sheet(blocks: Sequence[Block], answers: Answers) -> Sequence[Block]:
    sheet = (answers.get("sheet") or "").lower()
    chosen = [block for block in blocks if sheet and block.sheet.lower() == sheet]
    return [replace(b, notices=[n for n in b.notices if n.code != "sheets-joined"]) for b in chosen] or blocks


def measurements_of(sources: Sequence[Source]) -> tuple[list[Measurement], dict[str, str]]:
    """Also the message for each file that is left out."""
    failures = {source.name: source.failure for source in sources if source.failure}
    settled = [source for source in sources if source.parts]
    found = assembled(
        [part for source in settled for part in source.parts],
        checked_options(**next((source.answers for source in settled if source.answers), Answers())),
        frozenset(source.name for source in settled if source.from_folder),
        lambda files, error: failures.update(dict.fromkeys(files, str(error))),
    )
    return found, failures


def fitting_answers(source: Source, remembered: Mapping[str, Answers]) -> Answers:
    """What was said of this layout before, if it names only columns that this file has."""
    if not source.blocks:
        return {}
    answers = remembered.get(source.layout, {})
    try:
        column_roles(source.blocks[0], answers)
    except InputError:
        return {}
    return answers


def _opened(source: Source, progress: Progress) -> Source:
    try:
        return replace(source, blocks=source.blocks_with(source.answers or {}, progress))
    except InputError as error:
        # A fault on one line may lie outside the lines that the user wants.
        if re.search(r", line \d+: ", str(error)):
            return replace(source, problem=str(error))
        return replace(source, failure=str(error))


def _settled(source: Source, remembered: Mapping[str, Answers]) -> Source:
    given, blocks = source.answers or {}, source.blocks
    # Two tables whose headings say nothing may share no more than their width.
    earlier = layout_answers(fitting_answers(source, remembered)) if names_its_columns(blocks[0]) else {}
    answers = earlier | given
    if answers != given:
        message = f"{source.name}: its columns are read as in the last file like it"
        blocks = [replace(b, notices=[*b.notices, Notice("answers-remembered", message)]) for b in blocks]
    try:
        parts = parts_of(on_sheet(blocks, answers), checked_options(**answers).for_file(source.name))
        is_guess = not any(blocks[0].labels) and any(
            r.guessed for r in column_roles(blocks[0], answers).values()
        )
    except InputError as error:
        return replace(source, problem=str(error))
    # What is guessed of a table without headings is shown before it is used.
    return replace(source, problem="") if is_guess else replace(source, parts=parts, answers=answers)

"""Reading files off the window's thread, up to the point where one needs an answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from extractor_app.state.jobs import Job
from model_core.data.device import Device
from model_core.data.small_signal import Measurement
from model_core.errors import InputError, Notice, Stopped
from model_core.readers import Part, assembled, parts_of
from model_core.readers.block import Block
from model_core.readers.meaning.guesses import column_roles, layout_answers
from model_core.readers.measurements.grouping import add_devices
from model_core.readers.options import Answers, checked_options
from model_core.readers.recognition import blocks_in, layout_key


@dataclass(frozen=True)
class Source:
    """A file on its way in. It is settled once it has `parts`, and lost once it has a `failure`."""

    name: str
    content: Callable[[], bytes]
    blocks: Sequence[Block] = ()
    answers: Answers | None = None
    parts: Sequence[Part] = ()
    failure: str = ""

    @property
    def is_open_question(self) -> bool:
        return not self.parts and not self.failure


def load(sources: Sequence[Source], remembered: Mapping[str, Answers], ask: bool, job: Job) -> list[Source]:
    """Settle each source that needs no question. Runs on the job's thread, and touches no widget."""
    loaded = []
    for done, source in enumerate(sources):

        def progress(share: float, done: int = done, name: str = PurePath(source.name).name) -> None:
            if job.should_stop():
                raise Stopped
            job.report(f"{name}, {(done + min(share, 1.0)) / len(sources):.0%}")

        progress(0.0)
        if source.is_open_question and not source.blocks:
            try:
                options = checked_options(**(source.answers or {}))
                source = replace(source, blocks=blocks_in(source.name, source.content(), options, progress))
            except InputError as error:
                source = replace(source, failure=str(error))
        loaded.append(_settled(source, remembered) if source.is_open_question and not ask else source)
        progress(1.0)
    return loaded


def parts_with(blocks: Sequence[Block], answers: Answers) -> list[Part]:
    sheet = (answers.get("sheet") or "").lower()
    chosen = [block for block in blocks if block.sheet.lower() == sheet]
    if chosen and sheet:
        chosen = [replace(b, notices=[n for n in b.notices if n.code != "sheets-joined"]) for b in chosen]
    return parts_of(chosen or blocks, checked_options(**answers))


def measurements_of(sources: Sequence[Source]) -> list[Measurement]:
    """Files that were given one polarity are joined first, since one may show the other's."""
    groups: dict[str | None, list[Source]] = {}
    for source in sources:
        if source.parts:
            groups.setdefault((source.answers or {}).get("polarity"), []).append(source)
    devices: list[Device] = []
    others: list[Measurement] = []
    for group in groups.values():
        parts = [part for source in group for part in source.parts]
        found = assembled(parts, checked_options(**(group[0].answers or {})))
        devices = add_devices(devices, [item for item in found if isinstance(item, Device)])
        others += [item for item in found if not isinstance(item, Device)]
    return [*devices, *others]


def fitting_answers(source: Source, remembered: Mapping[str, Answers]) -> Answers:
    """What was said of this layout before, if it names only columns that this file has."""
    answers = remembered.get(layout_key(source.blocks), {})
    try:
        column_roles(source.blocks[0], answers)
    except InputError:
        return {}
    return answers


def _settled(source: Source, remembered: Mapping[str, Answers]) -> Source:
    # Two tables without a header may share nothing but their width.
    earlier = layout_answers(fitting_answers(source, remembered)) if any(source.blocks[0].labels) else {}
    answers, blocks = earlier | (source.answers or {}), source.blocks
    if answers != (source.answers or {}):
        notice = Notice(
            "answers-remembered", f"{source.name}: its columns are read as in the last file like it"
        )
        blocks = [replace(block, notices=[*block.notices, notice]) for block in blocks]
    try:
        return replace(source, parts=parts_with(blocks, answers), answers=answers)
    except InputError:
        return source

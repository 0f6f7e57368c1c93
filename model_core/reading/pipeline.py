"""From the blocks of files to measurements. The files of one reading complete each other here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError, Notice
from model_core.measurements import KINDS, without_copies
from model_core.readers.block import Block, Progress
from model_core.readers.files.names import facts_of_names
from model_core.readers.files.vectors import is_one_quantity, joined_vectors
from model_core.readers.meaning.steps import options_of_files, options_of_tables
from model_core.readers.meaning.table import Table, tables_in
from model_core.readers.measurements.grouping import group_into_devices
from model_core.readers.measurements.recordings import Recording, recordings_in
from model_core.readers.options import ReadOptions
from model_core.readers.recognition import blocks_in

Part = Recording | Sample
Result = TypeVar("Result")


class _Contents(NamedTuple):
    """What one file holds, before its tables have their biases."""

    tables: list[Table]
    curves: list[Sample]


@dataclass
class _Refusals:
    """The reasons why files were left out. A file that is not `optional` stops the reading instead."""

    optional: frozenset[str]
    reasons: dict[str, str] = field(default_factory=dict)

    def attempt(self, file: str, step: Callable[[], Result]) -> Result | None:
        try:
            return step()
        except InputError as error:
            self.refuse([file], error)
            return None

    def refuse(self, files: Sequence[str], error: InputError) -> None:
        if not self.optional.issuperset(files):
            raise error
        self.reasons |= dict.fromkeys(files, str(error))


def read_files(
    files: Sequence[str], content_of: Callable[[str], bytes], options: ReadOptions, optional: frozenset[str]
) -> tuple[list[Measurement], dict[str, str]]:
    """The measurements, and for each of the `optional` files that could not be used, the message why.

    Any other such file raises `InputError`.
    """
    names, refusals = facts_of_names(files), _Refusals(optional)
    contents: dict[str, _Contents] = {}
    vectors: dict[str, Sequence[Block]] = {}

    def blocks_of(file: str) -> list[Block]:
        return blocks_in(file, content_of(file), options.for_file(file), name=names[file])

    def interpret(file: str, blocks: Sequence[Block]) -> None:
        if found := refusals.attempt(file, partial(_contents_of, blocks, options.for_file(file))):
            contents[file] = found

    for file in files:
        if blocks := refusals.attempt(file, partial(blocks_of, file)):
            if is_one_quantity(blocks):
                vectors[file] = blocks
            else:
                interpret(file, blocks)
    for file, joined in joined_vectors(vectors).items():
        interpret(file, joined)
    by_file = _parts_by_file({file: contents[file] for file in files if file in contents}, options, refusals)
    parts = [part for each in by_file.values() for part in each]
    found = assembled(parts, options, optional, refusals.refuse)
    return found, {file: refusals.reasons[file] for file in files if file in refusals.reasons}


def read_contents(
    contents: Mapping[str, bytes], options: ReadOptions
) -> tuple[list[Measurement], dict[str, str]]:
    """As `read_files`, for files that are in memory. None of them stops the others."""
    return read_files(list(contents), contents.__getitem__, options, frozenset(contents))


def parts_in(
    file: str, content: bytes, options: ReadOptions, progress: Progress = lambda _: None
) -> list[Part]:
    """The parts of one file, seen alone."""
    own = options.for_file(file)
    return parts_of(blocks_in(file, content, own, progress), own)


def parts_of_files(
    blocks: Mapping[str, Sequence[Block]], options: ReadOptions, optional: frozenset[str]
) -> dict[str, list[Part]]:
    """By file, with the steps dealt out among them. `optional` files that cannot be used are left out."""
    refusals = _Refusals(optional)
    found = {
        file: refusals.attempt(file, partial(_contents_of, each, options.for_file(file)))
        for file, each in blocks.items()
    }
    return _parts_by_file({file: each for file, each in found.items() if each}, options, refusals)


def parts_of(blocks: Iterable[Block], options: ReadOptions) -> list[Part]:
    return _parts(_contents_of(blocks, options), options)


def assembled(
    parts: Sequence[Part],
    options: ReadOptions,
    from_folders: frozenset[str] = frozenset(),
    refuse: Callable[[Sequence[str], InputError], None] | None = None,
) -> list[Measurement]:
    """The devices, then the other curves. `refuse` hears of files that make no device; else that raises."""
    recordings = [part for part in parts if isinstance(part, Recording)]
    others = [part for part in parts if not isinstance(part, Recording)]
    devices = group_into_devices(recordings, options, from_folders, refuse)
    return [*devices, *without_copies(sorted(others, key=lambda other: other.source))]


def _contents_of(blocks: Iterable[Block], options: ReadOptions) -> _Contents:
    tables: list[Table] = []
    curves: list[Sample] = []
    for block in blocks:
        # What no other kind knows is taken for I-V curves, which need all the files to be understood.
        if found := next(filter(None, (kind.read(block, options) for kind in reversed(KINDS))), None):
            curves += found
        else:
            tables += tables_in(block, options)
    return _Contents(_with_drain_current(tables), curves)


def _parts_by_file(
    contents: Mapping[str, _Contents], options: ReadOptions, refusals: _Refusals
) -> dict[str, list[Part]]:
    own = options_of_files({file: each.tables for file, each in contents.items()}, options)
    found = {
        file: refusals.attempt(file, partial(_parts, each, own[file])) for file, each in contents.items()
    }
    return {file: parts for file, parts in found.items() if parts}


def _parts(contents: _Contents, options: ReadOptions) -> list[Part]:
    parts: list[Part] = list(contents.curves)
    for table, own in zip(contents.tables, options_of_tables(contents.tables, options), strict=True):
        parts += recordings_in(table, own)
    return parts


def _with_drain_current(tables: list[Table]) -> list[Table]:
    """A table of something else, such as gm or the source's current, may stand among those of the drain's."""
    with_current = [table for table in tables if table.columns.keys() & {"id", "isd"}]
    if not all(table.from_source for table in with_current):
        with_current = [table for table in with_current if not table.from_source]
    kept = set(map(id, with_current))
    lines = sorted({int(table.lines[0]) for table in tables if id(table) not in kept})
    if not (with_current and lines):
        return tables
    count = "a table" if len(lines) == 1 else f"{len(lines)} tables"
    place = f"{'on' if len(lines) == 1 else 'the first on'} line {lines[0]}"
    notice = Notice("rows-left-out", f"{tables[0].file}: left out {count} without a drain current, {place}")
    return [replace(table, notices=[*table.notices, notice]) for table in with_current]

"""What every format's reader returns: a rectangle of labelled cells, before any column has a meaning."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.errors import InputError, Notice, error_at
from model_core.readers.files.names import NameFacts

MAX_COLUMNS = 2000
MAX_ROWS = 2_000_000

# Text as the file has it, or numbers that are already known to be plain.
Cells = Sequence[str] | Array
# Given the share of a file that has been read. It may raise `Stopped`.
Progress = Callable[[float], None]


class NoTableError(InputError):
    """There is nothing here that looks like a table of readings."""


@dataclass(frozen=True)
class Block:
    file: str
    labels: Sequence[str]
    columns: Sequence[Cells]
    # The line of the file that each row is on.
    lines: Indices
    header_line: int | None = None
    # The rows below and above the labels, where there are such.
    units: Sequence[str] = ()
    captions: Sequence[str] = ()
    # Values that the header gives for all rows, in SI units.
    settings: Mapping[str, float] = field(default_factory=dict)
    identity: str = ""
    # Quantities that the format itself assigns to columns; the user's choice overrules them.
    roles: Mapping[str, int] = field(default_factory=dict)
    # Compliance limits in amperes, by the label of a current's column.
    limits: Mapping[str, float] = field(default_factory=dict)
    at_limit: Mask | None = None
    three_terminal: bool = False
    # Other words of the header, for files that hold no I-V curves.
    facts: Mapping[str, str] = field(default_factory=dict)
    sheet: str = ""
    notices: Sequence[Notice] = ()
    # What the path says.
    name: NameFacts = field(default_factory=NameFacts)
    # A row of numbers above a table without headings, one for each column but the first.
    levels: Sequence[float] = ()

    def __post_init__(self) -> None:
        check_extent(self.file, self.header_line, len(self.lines), len(self.labels))


def check_extent(file: str, line: int | None, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise error_at(file, line, f"{columns} columns; the limit is {MAX_COLUMNS}")
    if rows > MAX_ROWS:
        raise error_at(file, line, f"more rows than the limit of {MAX_ROWS}")


def transposed(rows: Sequence[Sequence[str]], width: int) -> list[Cells]:
    return [[row[index] for row in rows] for index in range(width)]


def line_numbers(lines: Sequence[int]) -> Indices:
    return np.array(lines, dtype=np.intp)

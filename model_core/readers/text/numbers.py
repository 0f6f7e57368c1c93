"""Finding the numbers in a text before anything else: the longest regular block of them is the table."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from model_core.readers.text.cells import is_no_reading, looks_numeric

SPACES = " "
COMMENT_MARKS = ("#", "%", "!", "*", "//")
# In the order of preference. The comma comes late because the others leave it free to be a decimal mark.
SEPARATORS = (";", "\t", "|", ",", SPACES)
LINES_SEARCHED = 1000
LONGEST_LINE = 100_000
# Fewer rows than this may as well be a list of settings.
FEWEST_ROWS = 3
# A block of this many rows is the table, and the search need not go on.
_CONVINCING_ROWS = 200
_CELLS_JUDGED = 40


class Run(NamedTuple):
    """Rows of numbers of one width, with nothing but blank lines and comments between them."""

    # Zero-based lines.
    rows: list[int]
    width: int
    # The sum over its rows of the share of cells that are numbers.
    weight: float
    # Whether it goes on from the run before it, with no line of text between them.
    continues: bool


class Numbers(NamedTuple):
    # Those that split the longest run equally well, the preferred one first.
    separators: list[str]
    # By the first separator.
    runs: list[Run]
    longest: Run


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A bracketed unit belongs to the name before it.
        return [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^()\[\]]{0,40}[)\]]){0,2}', line)
        ]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:LONGEST_LINE]], delimiter=separator, skipinitialspace=True))


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    # A spreadsheet's #REF! or #N/A in the first column is a cell, not a comment.
    return text.startswith(COMMENT_MARKS) and not re.match(r"#(?:N/A|[A-Z/0]+[!?])", text)


def is_blank(line: str) -> bool:
    """Empty, or only separators and rules."""
    return not line.strip(' \t\f,;|"-=_:+`')


def is_data(cells: Sequence[str]) -> bool:
    numbers = sum(map(looks_numeric, cells))
    return numbers >= 2 and 2 * numbers >= sum(bool(cell.strip()) for cell in cells)


def width_of(cells: Sequence[str]) -> int:
    """Without the empty cells at the end."""
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index].strip()), 0)


def find_numbers(lines: Sequence[str]) -> Numbers | None:
    """None if no line holds two numbers."""
    runs: dict[str, list[Run]] = {}
    searched = lines[:LINES_SEARCHED]
    for separator in SEPARATORS:
        runs[separator] = list(_runs(searched, separator))
        if runs[separator] and len((last := runs[separator][-1]).rows) == _CONVINCING_ROWS:
            searched = searched[: last.rows[-1] + 1]
    heaviest = max((run for each in runs.values() for run in each), key=lambda run: run.weight, default=None)
    if heaviest is None:
        return None
    sample = [lines[row] for row in heaviest.rows[:20]]
    purity = {
        mark: round(sum(_numeric_share(split_line(line, mark)) for line in sample), 6) for mark in SEPARATORS
    }
    separators = [mark for mark in SEPARATORS if purity[mark] == max(purity.values())]
    own = runs[separators[0]]
    return Numbers(separators, own, max(own, key=lambda run: run.weight))


def _numeric_share(cells: Sequence[str]) -> float:
    """Of the filled cells; 0 for a line that cannot be a row of readings."""
    filled = [cell for cell in cells if cell.strip()][:_CELLS_JUDGED]
    numbers = sum(map(looks_numeric, filled))
    if numbers == len(filled) or not numbers:
        # A row may lack all readings but one.
        return float(numbers >= 2)
    gaps = sum(map(is_no_reading, filled))
    return (numbers + gaps) / len(filled) if numbers >= 2 or numbers + gaps == len(filled) else 0.0


def _runs(lines: Sequence[str], separator: str) -> Iterator[Run]:
    run: Run | None = None
    for index, line in enumerate(lines):
        if is_blank(line) or is_comment(line):
            continue
        cells = split_line(line, separator)
        share, width = _numeric_share(cells), width_of(cells)
        if run and share and width == run.width:
            run.rows.append(index)
            run = run._replace(weight=run.weight + share)
            if len(run.rows) == _CONVINCING_ROWS:
                break
        elif share or not _is_lone_reading(cells):
            if run:
                yield run
            run = Run([index], width, share, run is not None) if share else None
    if run:
        yield run


def _is_lone_reading(cells: Sequence[str]) -> bool:
    """One number among empty cells, which does not interrupt a table."""
    filled = [cell for cell in cells if cell.strip()]
    return len(cells) > 1 and len(filled) == 1 and looks_numeric(filled[0])

"""Sorting the lines of a text file into rows of readings, and everything else."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from model_core.errors import InputError, error_at
from model_core.readers.block import Progress, check_extent
from model_core.readers.meaning.headings import is_electrical, parse_heading
from model_core.readers.meaning.settings import settings_in_line
from model_core.readers.text.cells import is_no_reading, looks_numeric
from model_core.readers.text.layout import Layout, labels_in, units_in
from model_core.readers.text.numbers import (
    FEWEST_ROWS,
    SPACES,
    is_blank,
    is_comment,
    is_data,
    split_line,
    width_of,
)

_SUMMARY = re.compile(
    r"\W*(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(d|d\.? ?dev|dev)|cv|count)\W*", re.I
)
_REMARK = re.compile(r"[^\W\d][\w. ]{0,24}(\(.{1,8}\))?\s*(=|:)")
_MARKED_TITLE = re.compile(r"[^\w\s]+ ?[^\W\d]{3}\D*")
_NUMBER_START = re.compile(r'[ "]*[-+]?\.?\d')
_MOST_TABLES = 2000
_LONGEST_FOOTER = 1000
_CELLS_JUDGED = 40
_LINES_BETWEEN_REPORTS = 20_000

# A line's number and text.
Remark = tuple[int, str]


@dataclass
class Body:
    """One table, and the text that goes with it."""

    layout: Layout
    remarks: list[Remark]
    units: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    summary_lines: list[int] = field(default_factory=list)
    # The remarks that stand below the last reading of the file.
    footer_lines: set[int] = field(default_factory=set)
    # The number of cells in each row that has fewer than the header.
    short: dict[int, int] = field(default_factory=dict)


def collect_rows(
    file: str, lines: Sequence[str], numbers: Sequence[int], layout: Layout, progress: Progress
) -> list[Body]:
    preamble = lines[: layout.body_index if layout.header_index is None else layout.header_index]
    bodies = [Body(layout, list(enumerate(preamble, 1)))]
    body, count = bodies[0], 0
    end = _end_of_readings(lines, layout)
    for index in range(layout.body_index, len(lines)):
        number, line = numbers[index], lines[index]
        if not index % _LINES_BETWEEN_REPORTS:
            progress(index / len(lines))
        cells = split_line(line, layout.separator)
        if body.rows and _is_labelled_at_the_end(cells, body.rows[-1]):
            body.summary_lines.append(number)
            continue
        if index >= end and body.rows and _is_in_footer(body, number, line, cells):
            if not _set_aside(file, body, number, line, cells):
                body.remarks.append((number, line))
            body.footer_lines.add(number)
            continue
        if not _NUMBER_START.match(line):
            if body.rows and (following := _next_table(body, lines, index, cells)):
                if len(bodies) == _MOST_TABLES:
                    raise error_at(file, number, f"more tables than the limit of {_MOST_TABLES}")
                bodies.append(body := following)
                continue
            if _set_aside(file, body, number, line, cells):
                continue
        body.rows.append(
            cells if len(cells) == len(body.layout.labels) else _padded(file, number, cells, body)
        )
        body.lines.append(number)
        check_extent(file, number, count := count + 1, len(cells))
    for body in bodies:
        _check_short_rows(file, body)
    return bodies


def _end_of_readings(lines: Sequence[str], layout: Layout) -> int:
    """The index after the last line that is like the table's first row, or that ends a table of its own."""

    def shape(line: str) -> tuple[int, bool] | None:
        cells = split_line(line, layout.separator)
        if is_comment(line) or sum(map(looks_numeric, cells[:_CELLS_JUDGED])) < 2:
            return None
        return width_of(cells), looks_numeric(next(cell for cell in cells if cell.strip()))

    first = next(
        filter(None, map(shape, lines[layout.body_index : layout.body_index + _LONGEST_FOOTER])), None
    )
    alike, below = 0, None
    for index in reversed(range(max(layout.body_index, len(lines) - _LONGEST_FOOTER), len(lines))):
        own = shape(lines[index])
        alike, below = alike + 1 if own == below else 1, own
        if own and (own == first or (own[1] and alike >= FEWEST_ROWS)):
            return index + alike
    return len(lines)


def _is_in_footer(body: Body, number: int, line: str, cells: Sequence[str]) -> bool:
    """Below the last whole row. One that follows at once and begins with a reading is a damaged row."""
    if is_blank(line):
        return False
    first = next((cell for cell in cells if cell.strip()), "")
    is_reading = looks_numeric(first) or is_no_reading(first) or not looks_numeric(body.rows[-1][0])
    return bool(body.footer_lines) or not is_reading or number > body.lines[-1] + 1


def _next_table(body: Body, lines: Sequence[str], index: int, cells: list[str]) -> Body | None:
    """Other names, or other units, begin another table."""
    layout, line = body.layout, lines[index]
    names = labels_in(line, layout.separator)
    if any(map(looks_numeric, cells)) or _trimmed(names) == _trimmed(layout.labels):
        return None
    units = units_in(line, layout.separator)
    if _names_readings(names):
        layout, units = Layout(layout.separator, names, index, index + 1), []
    elif not units and _heads_other_columns(line, "".join(lines[index + 1 : index + 2]), layout):
        layout = Layout(layout.separator, names, index, index + 1)
    elif not units or units == body.units:
        return None
    # What stands between two tables introduces the second.
    between = [remark for remark in body.remarks if remark[0] > body.lines[-1]]
    del body.remarks[len(body.remarks) - len(between) :]
    return Body(layout, between, units)


def _names_readings(names: Sequence[str]) -> bool:
    """Voltages and currents; or a voltage, and then some quantity at several biases."""
    if not any(is_electrical(name) and "=" not in name for name in names):
        return False
    others = [parse_heading(name) for name in names[1:] if name]
    at_biases = bool(others) and all(heading.base and heading.settings for heading in others)
    return at_biases or sum(map(is_electrical, names)) >= 2


def _heads_other_columns(line: str, below: str, layout: Layout) -> bool:
    """A name over each number of the next line, as in `Vds, gm`."""
    names, cells = _trimmed(labels_in(line, layout.separator)), split_line(below, layout.separator)
    if (
        "=" in line
        or ":" in line
        or not is_data(cells)
        or len(names) != len(_trimmed([c.strip() for c in cells]))
    ):
        return False
    return any(map(is_electrical, names)) or not (layout.separator == SPACES or is_comment(line))


def _trimmed(names: Sequence[str]) -> list[str]:
    return [name.lower() for name in names if name]


def _set_aside(file: str, body: Body, number: int, line: str, cells: list[str]) -> bool:
    """Deal with a line that is no reading. False if it must be read as one."""
    layout = body.layout
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not filled or is_blank(line):
        return True
    if looks_numeric(filled[0]) or (is_no_reading(filled[0]) and not is_comment(line)):
        return False
    if _trimmed(labels_in(line, layout.separator)) == _trimmed(layout.labels):
        return True
    if units := units_in(line, layout.separator):
        if layout.separator == SPACES and len(units) != len(layout.labels):
            raise error_at(file, number, f"{len(units)} unit(s) for {len(layout.labels)} columns")
        body.units = units
    elif body.rows and _SUMMARY.fullmatch(filled[0]):
        body.summary_lines.append(number)
    elif is_comment(line) or _is_remark(line, filled, number, body):
        body.remarks.append((number, line))
    elif body.rows and _is_unnumbered(cells, body):
        body.summary_lines.append(number)
    else:
        return False
    return True


def _is_labelled_at_the_end(cells: Sequence[str], previous: Sequence[str]) -> bool:
    """A word such as Mean in the last cell, where the readings have no such word."""
    if not (cells and cells[-1][:1].isalpha() and _SUMMARY.fullmatch(cells[-1])):
        return False
    return not _SUMMARY.fullmatch("".join(previous[len(cells) - 1 : len(cells)]))


def _is_unnumbered(cells: Sequence[str], body: Body) -> bool:
    """A word in a column of row numbers names a summary, in whatever language."""
    counted = [row[0].strip() for row in body.rows[-2:]]
    numbered = len(counted) == 2 and all(text.isdecimal() and len(text) < 10 for text in counted)
    in_use = is_electrical(body.layout.labels[0]) or not any(body.layout.labels)
    return numbered and not in_use and int(counted[1]) == int(counted[0]) + 1 and bool(cells[0].strip())


def is_named_value(line: str) -> bool:
    return bool(_REMARK.match(line.lstrip(' \t"')))


def _is_remark(line: str, filled: Sequence[str], number: int, body: Body) -> bool:
    if is_named_value(line) or is_named_value(filled[0]):
        return True
    if len(filled) <= 3 and settings_in_line(line, body.layout.separator != ","):
        return True
    before_numbers = [name for name, cell in pairwise(["", *filled]) if looks_numeric(cell)]
    if before_numbers and all(name.endswith("=") for name in before_numbers):
        return True
    # Words after a gap in the rows are a title. Among numbers in their midst, they are damage.
    numbers = sum(map(looks_numeric, filled))
    after_gap = not body.lines or number - body.lines[-1] > 1
    if after_gap and _MARKED_TITLE.fullmatch(line):
        return True
    if (
        body.rows
        and looks_numeric(body.rows[-1][0])
        and len(filled) != width_of(body.rows[-1])
        and not is_data(filled)
    ):
        return filled[0][0].isalpha()
    return filled[0][0].isalpha() and (numbers <= 1 if after_gap else not numbers)


def _padded(file: str, number: int, cells: list[str], body: Body) -> list[str]:
    width = len(body.layout.labels)
    if any(cell.strip() for cell in cells[width:]):
        raise _wrong_width(file, number, len(cells), body.layout)
    if len(cells) < width:
        body.short[len(body.rows)] = len(cells)
    return (cells + [""] * width)[:width]


def _check_short_rows(file: str, body: Body) -> None:
    """With a cell missing, there is no telling which columns the others belong to.

    But people write fixed values on a curve's first row only, and a table beside this one may end early.
    """
    labels, spaced = body.layout.labels, body.layout.separator == SPACES

    def reaches(row: int, count: int) -> bool:
        beyond = body.rows[row][count:] if 0 <= row < len(body.rows) else []
        return any(looks_numeric(cell) or (cell.strip() and is_no_reading(cell)) for cell in beyond)

    for first, last, count in _short_runs(body.short):
        lacking = [label for label in labels[count:] if not looks_numeric(label)]
        if not reaches(first - 1, count) and not reaches(last + 1, count):
            # Only notes are missing, or a column that no row has. But a space may lie within a name.
            sound = not spaced or not lacking
        else:
            after_first_row = reaches(first - 1, count) and not reaches(first - 2, count)
            ends_a_table = last == len(body.rows) - 1 and any(labels) and labels[count] in ("", labels[0])
            sound = (last > first and after_first_row) or (not spaced and (last > first or ends_a_table))
        if count < 2 or not sound:
            raise _wrong_width(file, body.lines[first], count, body.layout)


def _short_runs(short: dict[int, int]) -> Iterator[tuple[int, int, int]]:
    """The first and last of each run of equally short rows, and their length."""
    first = 0
    for row, count in short.items():
        first = first if short.get(row - 1) == count else row
        if short.get(row + 1) != count:
            yield first, row, count


def _wrong_width(file: str, number: int, count: int, layout: Layout) -> InputError:
    width = max((index + 1 for index, label in enumerate(layout.labels) if label), default=len(layout.labels))
    cause = f"{count} value(s) where the table has {width} columns"
    if count > width and layout.separator == ",":
        cause += " (decimal commas need a semicolon or tab between columns)"
    return error_at(file, number, cause)

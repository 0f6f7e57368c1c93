"""Numbers that are no upright table: a quantity to a row, or a single list."""

from collections.abc import Collection, Sequence

import numpy as np

from model_core.errors import Notice
from model_core.readers.block import Block, Cells
from model_core.readers.meaning.headings import is_bare_current, is_bare_voltage, is_electrical, without_unit
from model_core.readers.meaning.settings import settings_in_line
from model_core.readers.text.cells import is_no_reading, looks_numeric
from model_core.readers.text.numbers import (
    FEWEST_ROWS,
    SEPARATORS,
    is_blank,
    is_comment,
    split_line,
    width_of,
)

_HEAD_CHARACTERS, _LINES_JUDGED = 200_000, 1000
_MOST_LINES = 60
_MOST_HEADER_LINES = 20
# Rows without known names are quantities if they are this long, and this many times as long as they are many.
_FEWEST_VALUES, _LEAST_RATIO = 8, 3


def read_sideways(file: str, text: str, chosen: Collection[str]) -> Block | None:
    """None for any other text."""
    lines = text[:_HEAD_CHARACTERS].split("\n")[:_LINES_JUDGED]
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if block := _one_column(file, text, filled):
        return block
    if len(filled) > _MOST_LINES:
        return None
    filled = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not is_blank(line)]
    for separator in SEPARATORS if len(filled) <= _MOST_LINES else ():
        rows = {n: row for n, line in filled if not is_comment(line) and (row := _row(line, separator))}
        if rows and _holds_quantities(rows, filled, separator, chosen):
            columns: list[Cells] = [cells for _, cells in rows.values()]
            remarks = [line for number, line in filled if number not in rows]
            names = [name for name, _ in rows.values()]
            message = (
                f"{file}: its {len(rows)} long rows are taken to be a quantity each, and count as columns"
            )
            return Block(
                file,
                names,
                columns,
                np.full(len(columns[0]), min(rows)),
                settings=dict(each for line in remarks for each in settings_in_line(line, separator != ",")),
                facts={"remarks": "\n".join(remarks)},
                notices=[Notice("column-assumed", message)] if len(rows) > 1 and not any(names) else [],
            )
    return None


def _row(line: str, separator: str) -> tuple[str, list[str]] | None:
    """The name, which may be empty, and the values."""
    cells = split_line(line.strip().strip("[]"), separator)
    cells = cells[: width_of(cells)]
    name = "" if not cells or looks_numeric(cells[0]) else cells.pop(0).strip(" :=")
    are_readings = all(looks_numeric(cell) or is_no_reading(cell) for cell in cells)
    return (
        (name, cells)
        if len(cells) >= FEWEST_ROWS and are_readings and any(map(looks_numeric, cells))
        else None
    )


def _holds_quantities(
    rows: dict[int, tuple[str, list[str]]],
    filled: Sequence[tuple[int, str]],
    separator: str,
    chosen: Collection[str],
) -> bool:
    names, lengths = [name for name, _ in rows.values()], {len(cells) for _, cells in rows.values()}
    if len(lengths) > 1 or (any(names) and not all(names)):
        return False
    others = [split_line(line, separator) for number, line in filled if number not in rows]
    # Rows of other numbers, or a name for each column, make it an upright table after all.
    if sum(looks_numeric(cells[0]) for cells in others if cells) >= FEWEST_ROWS:
        return False
    length, wanted = max(lengths), {name.lower() for name in chosen}
    known = sum(
        is_electrical(name)
        or is_bare_current(name)
        or is_bare_voltage(name)
        or without_unit(name).lower() in wanted
        for name in names
    )
    if known >= 2:
        return True
    if any(width_of(cells) >= length for cells in others):
        return False
    return len(filled) == 1 or length >= max(_FEWEST_VALUES, _LEAST_RATIO * len(rows))


def _one_column(file: str, text: str, filled: Sequence[tuple[int, str]]) -> Block | None:
    def is_value(line: str) -> bool:
        cell = line.strip(' \t,;"')
        return "," not in cell and (looks_numeric(cell) or is_no_reading(cell))

    first = next((k for k, (_, line) in enumerate(filled[:_MOST_HEADER_LINES]) if is_value(line)), None)
    if first is None or not all(is_value(line) for _, line in filled[first:]):
        return None
    if any(looks_numeric(line.split()[0].split(",")[0]) for _, line in filled[:first]):
        return None
    start = filled[first][0]
    lines = text.split("\n")
    values = [
        (n, line.strip(' \t,;"')) for n, line in enumerate(lines, 1) if n >= start and not is_blank(line)
    ]
    label = filled[first - 1][1].strip(' \t,;"#%') if first else ""
    if len(values) < FEWEST_ROWS and first > 1:
        return None
    return Block(file, [label], [[cell for _, cell in values]], np.array([number for number, _ in values]))

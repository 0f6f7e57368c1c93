"""LabVIEW's .lvm files: a header, then segments that may each have a header of their own."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from model_core.errors import Notice, error_at
from model_core.readers.block import Block, line_numbers, transposed
from model_core.readers.meaning.quantities import parse_unit
from model_core.readers.meaning.settings import settings_in_line
from model_core.readers.text.cells import is_no_reading, looks_numeric
from model_core.readers.text.numbers import width_of

_NOTES = ("description", "notes", "comment", "test_name", "uut_name")


def is_labview(head: str) -> bool:
    return head.lstrip(' \n"').lower().startswith("labview measurement")


def read_labview(file: str, lines: Sequence[str], _: Collection[str]) -> list[Block]:
    """Segments with the same channels are one table, since a loop often writes a segment for each point."""
    mark = re.search(r"labview measurement\"?([,;\t])", "".join(lines[:3]), re.I)
    separator = mark[1] if mark else "\t"
    tables: list[tuple[list[str], list[str], list[list[str]], list[int]]] = []
    units: list[str] = []
    settings: dict[str, float] = {}
    notices = []
    # LabVIEW ends every line, so a last one without its end may have lost digits.
    if lines[-1].strip():
        lines = lines[:-1]
        notices.append(Notice("incomplete-file", f"{file}: its last line has no end, so it is left out"))
    for number, line in enumerate(lines, 1):
        cells = [cell.strip().strip('"') for cell in line.split(separator)]
        tag = cells[0].lower()
        if tag == "y_unit_label":
            units = ["", *cells[1:]]
        elif tag in _NOTES:
            settings |= settings_in_line(line[len(tag) :].replace("\\2C", ","), separator != ",")
        elif tag == "x_value":
            names = [name for name in cells[: width_of(cells)] if name.lower() != "comment"]
            if not tables or tables[-1][:2] != (names, units):
                tables.append((names, units, [], []))
        elif any(map(looks_numeric, cells[:2])) and (looks_numeric(tag) or is_no_reading(tag)):
            if not tables:
                tables.append(([""] * width_of(cells), units, [], []))
            names, _units, rows, numbers = tables[-1]
            if len(cells) < len(names):
                raise error_at(
                    file, number, f"{len(cells)} value(s) where the segment has {len(names)} columns"
                )
            rows.append(cells)
            numbers.append(number)
    blocks = [
        Block(
            file,
            names,
            transposed(rows, len(names)),
            line_numbers(numbers),
            units=list(map(_unit, own_units)),
        )
        for names, own_units, rows, numbers in tables
        if rows
    ]
    if not blocks:
        raise error_at(file, None, "there are no rows of numbers below the header")
    return [replace(block, settings=settings, notices=notices) for block in blocks]


def _unit(label: str) -> str:
    """The label is free text, and often only the default of the acquisition."""
    return label if parse_unit("vg", label) or parse_unit("id", label) else ""

"""Tables with one bias down the side, another along the top, and currents between them."""

import re
from collections.abc import Sequence

import numpy as np

from model_core.readers.meaning.headings import is_bare_voltage, parse_heading
from model_core.readers.meaning.quantities import VOLTAGES
from model_core.readers.meaning.settings import parse_setting
from model_core.readers.text.cells import is_no_reading, looks_numeric
from model_core.readers.text.layout import Layout, labels_in
from model_core.readers.text.numbers import SPACES, split_line, width_of
from model_core.readers.text.rows import Body

_CORNER = re.compile(r"(v_?[gd]s?.{0,6}?)\s*[\\/]\s*(v_?[gdb]s?)(?:\s*[(\[]V[)\]])?", re.I)
_LINES_LOOKED_BACK = 15


def with_matrix_header(lines: Sequence[str]) -> Sequence[str]:
    """`Vds\\Vgs, 1, 2` becomes `Vds, Vgs=1, Vgs=2`."""
    for index, line in enumerate(lines[:100]):
        for separator in (";", "\t", ",", SPACES) if _CORNER.match(line.lstrip('"')) else ():
            first, *others = (cell.strip() for cell in split_line(line, separator))
            if (corner := _CORNER.fullmatch(first)) and all(looks_numeric(c) for c in others if c):
                biases = (f"{corner[2]}={cell}" if cell else "" for cell in others)
                return [*lines[:index], separator.join([corner[1], *biases]), *lines[index + 1 :]]
    return lines


def with_top_row(lines: Sequence[str], layout: Layout) -> Layout:
    """A first row such as `Vds, 1, 2` or `, 1, 2` is no reading. It becomes a remark above the table."""
    if layout.header_index is not None:
        return layout
    corner, *others = labels_in(lines[layout.body_index], layout.separator)
    label = parse_heading(corner).label
    is_voltage = is_bare_voltage(corner) or (label is not None and label.quantity in VOLTAGES)
    below = "".join(split_line("".join(lines[layout.body_index + 1 :][:1]), layout.separator)[:1])
    if not ((is_voltage or is_no_reading(corner)) and _levels(others) and looks_numeric(below)):
        return layout
    labels = [corner if is_voltage else "", *layout.labels[1:]]
    return layout._replace(labels=labels, body_index=layout.body_index + 1)


def levels_above(body: Body) -> tuple[int | None, list[float]]:
    """The line and volts of a row with a value for each column but the first, if they have no headings."""
    if body.layout.header_index is not None:
        return None, []
    width = width_of(body.rows[0])
    above = [remark for remark in body.remarks if remark[0] < body.lines[0]]
    for number, text in reversed(above[-_LINES_LOOKED_BACK:]):
        cells = labels_in(text, body.layout.separator)
        cells = cells[: width_of(cells)]
        has_corner = number == body.lines[0] - 1 and len(cells) == width and not looks_numeric(cells[0])
        if len(levels := _levels(cells[1:] if has_corner else cells)) == width - 1:
            return number, levels
    return None, []


def _levels(cells: Sequence[str]) -> list[float]:
    """Empty unless the cells are two or more voltages in rising or falling order."""
    found = [parse_setting("vg", cell.replace(",", ".")) for cell in cells[: width_of(cells)]]
    volts = [setting[1] for setting in found if setting]
    steps = np.diff(volts)
    return volts if len(found) == len(volts) > 1 and ((steps > 0).all() or (steps < 0).all()) else []

"""Turning a column of text into numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.errors import error_at, quoted
from model_core.readers.block import Cells
from model_core.readers.meaning.quantities import Unit, parse_unit
from model_core.units import SMALL_PREFIXES, split_number

_NO_READING = re.compile(
    r"|-{1,4}|[-+]?(?:nan|inf)|#?n/?a|ov(?:erflow|f|ld)|#(?:ref|num|value|div/0)!?", re.I
)
# Instruments write 9.9e37 or more for a reading that overflowed.
_OVERFLOW = 1e30
# Keysight's status letters. They lead, with those of the channel, or follow an exponent.
# A name such as V1 is no reading, so the number has a sign, an exponent, or a space and a decimal mark.
_STATUS = re.compile(
    r"\s*(?:(?i:([NCTXVGS])(?:[A-Z][IVZY])?)\s*(\d+(?:[.,]\d+)?[Ee][-+]?\d+|[-+\u2212]\d.*|(?<=\s)\d+[.,]\d+)"
    r"|(.*\d[Ee][-+]?\d+)\s*([NCTX]))\s*"
)
_PLAIN = re.compile(r"\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?\s*")
_GROUPED = re.compile(r"\s*-?[1-9]\d{0,2},\d{3}\s*")
_AT_LIMIT, _SOUND = "CT", "N "


class Column(NamedTuple):
    """SI values, with NaN where there is no reading, and each cell's status letter if any has one."""

    values: Array
    status: Sequence[str] = ()


def looks_numeric(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    parts = split_number(_without_status(cell)[0].replace(",", "."))
    return parts is not None and len(parts[2]) <= 3


def is_no_reading(cell: str) -> bool:
    return bool(_NO_READING.fullmatch(cell.strip()))


def plain_number(cell: str) -> float | None:
    """A number from a header, with either decimal mark."""
    parts = split_number(cell.replace(",", "."))
    value = float(f"{parts[0]}e{parts[1]}") if parts and not parts[2] else math.nan
    return value if math.isfinite(value) else None


def status_marks(status: Sequence[str]) -> tuple[Mask, Mask]:
    """The readings at a compliance limit, and those with another fault."""
    words = (cell.strip().upper() for cell in status)
    letters = np.array(
        ["C" if word.startswith("COMPLIANCE") else word if len(word) == 1 else " " for word in words]
    )
    at_limit = np.isin(letters, list(_AT_LIMIT))
    return at_limit, np.char.isalpha(letters) & ~np.isin(letters, list(_AT_LIMIT + _SOUND))


def in_si(values: Array, unit: Unit | None) -> Array:
    # Dividing by an exact power of ten turns 536 mA into just the float 0.536.
    return (
        values if unit is None or unit == Unit() else np.asarray(values / 10.0**-unit.exponent + unit.offset)
    )


def parse_column(
    file: str, label: str, quantity: str, unit: Unit | None, cells: Cells, lines: Indices
) -> Column:
    """Any text that is neither a number nor a word for no reading is an error."""
    status: Sequence[str] = ()
    try:
        # Python reads 1_000 as a number; nobody's instrument means that.
        if not isinstance(cells, np.ndarray) and "_" in "".join(cells):
            raise ValueError
        values = in_si(np.asarray(cells, dtype=float), unit)
    except ValueError:
        texts, letters = zip(*(_without_status(str(cell)) for cell in cells), strict=True)
        status = letters if any(letters) else ()
        _check_one_decimal_mark(file, label, texts, lines)
        parsed = [_parse_cell(cell, quantity, unit) for cell in texts]
        if None in parsed:
            row = parsed.index(None)
            cause = f"{quoted(texts[row].strip())} in column {quoted(label)} is not a number"
            raise error_at(file, int(lines[row]), cause) from None
        values = np.array(parsed, dtype=float)
    overflowed = (values >= _OVERFLOW) | (values <= -_OVERFLOW)
    return Column(np.where(overflowed, np.nan, values) if overflowed.any() else values, status)


def _without_status(cell: str) -> tuple[str, str]:
    match = _STATUS.fullmatch(cell) if len(cell) < 40 else None
    return (match[2] or match[3], match[1] or match[4]) if match else (cell, "")


def _parse_cell(cell: str, quantity: str, unit: Unit | None) -> float | None:
    if is_no_reading(cell):
        return math.nan
    parts = split_number(cell.replace(",", "."))
    if parts is None:
        return None
    digits, exponent, tail = parts
    unit = unit or Unit()
    if tail in SMALL_PREFIXES:
        if tail and unit.exponent:
            # 5m under a heading in mA could be either 5 mA or 5 µA.
            return None
        own: Unit | None = Unit(SMALL_PREFIXES[tail] + unit.exponent, unit.offset)
    else:
        own = parse_unit(quantity, tail) if tail[0] not in "-([" else None
    return float(f"{digits}e{exponent + own.exponent}") + own.offset if own else None


def _check_one_decimal_mark(file: str, label: str, cells: Sequence[str], lines: Indices) -> None:
    comma = next((row for row, cell in enumerate(cells) if re.search(r"\d,\d", cell)), None)
    if comma is not None and any(re.search(r"\d\.\d", cell) for cell in cells):
        cause = (
            f"{quoted(cells[comma].strip())} has a comma, but column {quoted(label)} also has decimal "
            "points; save it with one decimal mark and no thousands separator"
        )
        raise error_at(file, int(lines[comma]), cause)
    if comma is not None and all(_GROUPED.fullmatch(cell) for cell in cells if "," in cell):
        hundreds = (re.fullmatch(r"\s*-?[1-9]\d\d\s*", cell) for cell in cells)
        if any(hundreds):
            cause = f"the comma in {quoted(cells[comma].strip())} may mark thousands or decimals"
            raise error_at(
                file, int(lines[comma]), f"{cause}; save it with decimal points and no thousands separator"
            )

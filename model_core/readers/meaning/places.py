"""Columns that say where on which wafer each row was measured."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from model_core.readers.block import Block
from model_core.readers.text.cells import plain_number

_AXES = {
    axis: re.compile(
        rf"(?:(?:die|chip|map)[-_. ]?)?(?:{names})(?:[-_. ]?(?:die|index|idx|pos(?:ition)?|coord\w*))?", re.I
    )
    for axis, names in (("x", "x|col(?:umn)?"), ("y", "y|row"))
}
_WAFER = re.compile(r"wafer(?:[-_. ]?(?:id|no|nr|number))?", re.I)
_FEWEST_ROWS_OF_A_DIE = 3


def place_columns(block: Block, taken: Collection[int]) -> list[Sequence[str]]:
    """For each row, texts such as `wafer 3`, `x2` and `y-1`. `taken` are the columns that have a role."""

    def column(pattern: re.Pattern[str]) -> list[str] | None:
        for position, label in enumerate(block.labels):
            if position not in taken and pattern.fullmatch(label.strip()):
                return _texts(block.columns[position])
        return None

    found: list[Sequence[str]] = []
    if wafers := column(_WAFER):
        found.append([f"wafer {text}" if text else "" for text in wafers])
    x, y = (column(pattern) for pattern in _AXES.values())
    # A plain X and Y that change from row to row are readings of something else.
    if x and y and len(set(zip(x, y, strict=True))) * _FEWEST_ROWS_OF_A_DIE <= len(x):
        found += [[f"{axis}{text}" if text else "" for text in texts] for axis, texts in (("x", x), ("y", y))]
    return found


def _texts(cells: Sequence[str] | np.ndarray) -> list[str]:
    """Numbers lose their trailing zeros. An empty cell repeats the one above."""
    spelt = {}
    for cell in set(cells):
        number = plain_number(str(cell))
        spelt[cell] = str(cell).strip() if number is None else f"{number + 0.0:.10g}"
    texts, last = [], ""
    for cell in cells:
        text = spelt.get(cell, "")
        last = text if text not in ("", "nan") else last
        texts.append(last)
    return texts

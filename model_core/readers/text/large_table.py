"""The quick way through a long, clean table: pandas parses the rows, and only the rest is read by line."""

import io
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from model_core.errors import InputError
from model_core.readers.block import Block, Progress, check_extent
from model_core.readers.formats.delimited import blocks_with_layout
from model_core.readers.text.cells import is_no_reading, looks_numeric
from model_core.readers.text.layout import find_layout
from model_core.readers.text.numbers import LINES_SEARCHED, SPACES, is_comment, is_data, split_line

SMALLEST_CHARACTERS = 500_000
_ROWS_AT_A_TIME = 100_000
_FOOTER_LINES = 50


class _Rows(io.StringIO):
    """Hands out a stretch of the text without copying it whole, and counts its separators, or its words."""

    def __init__(self, text: str, start: int, end: int, separator: str) -> None:
        super().__init__()
        self._text, self._end, self._separator = text, end, separator
        self.place, self.marks = start, 0

    def read(self, size: int | None = -1) -> str:
        stop = self._end if size is None or size < 0 else min(self.place + size, self._end)
        piece = self._text[self.place : stop]
        before = self._text[self.place - 1] if self.place else " "
        codes = np.frombuffer((before + piece).encode(), np.uint8)
        if self._separator == SPACES:
            visible = codes > ord(" ")
            self.marks += int(np.count_nonzero(visible[1:] > visible[:-1]))
        else:
            self.marks += int(np.count_nonzero(codes[1:] == ord(self._separator)))
        self.place = stop
        return piece


def read_large_table(file: str, text: str, chosen: Collection[str], progress: Progress) -> list[Block] | None:
    """None if the rows hold anything unusual."""
    import pandas as pd  # Slow to import, and small files do without it.

    head = text[:SMALLEST_CHARACTERS].split("\n", LINES_SEARCHED)[:-1]
    if not head:
        return None
    layout = find_layout(file, head, chosen)

    def is_row(line: str) -> bool:
        return not is_comment(line) and is_data(split_line(line, layout.separator))

    first = next((index for index in range(layout.body_index, len(head)) if is_row(head[index])), None)
    tail = text[-SMALLEST_CHARACTERS // 10 :].split("\n")[1:][-_FOOTER_LINES:]
    last = next((index for index in reversed(range(len(tail))) if is_row(tail[index])), None)
    if first is None or last is None:
        return None
    footer = tail[last + 1 :]
    start, separator = sum(map(len, head[:first])) + first, layout.separator
    rows = _Rows(text, start, len(text) - sum(map(len, footer)) - len(footer), separator)
    # Time stamps and names stay text.
    cells = split_line(head[first], separator)
    kinds = {i: float if looks_numeric(c) or is_no_reading(c) else object for i, c in enumerate(cells)}
    parts, count = [], 0
    try:
        for part in pd.read_csv(
            rows,
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            dtype=kinds,
            decimal="," if separator != "," and "," in text[start : start + 10_000] else ".",
            skip_blank_lines=False,
            chunksize=_ROWS_AT_A_TIME,
        ):
            parts.append(part)
            check_extent(file, None, count := count + len(part), part.shape[1])
            progress(rows.place / len(text))
    except InputError:
        raise
    except ValueError:
        return None
    numbers = [*range(1, first + 2), *range(first + count + 1, first + count + 1 + len(footer))]
    (block, *others) = blocks_with_layout(file, [*head[: first + 1], *footer], numbers, layout)
    table = pd.concat(parts)
    numeric = [table[index].to_numpy() for index in table.columns if kinds.get(index) is float]
    # A row without a number may be a remark that changes the meaning of the rest.
    if (
        len(table.columns) != len(kinds)
        or not numeric
        or np.logical_and.reduce(list(map(np.isnan, numeric))).any()
    ):
        return None
    # Words at the start of a row may make it a summary or a comment; a time stamp never does.
    if kinds[0] is object and not all(str(cell)[0].isdigit() for cell in table[0].tolist()):
        return None
    columns = [
        table[i].to_numpy() if kind is float else table[i].fillna("").tolist() for i, kind in kinds.items()
    ]
    # pandas pads a short row in silence, and may trim a long one.
    if separator == SPACES:
        regular = not table.iloc[:, -1].isna().any() and rows.marks == table.size
    else:
        regular = rows.marks == count * (len(columns) - 1)
    # A stepped setting adds a column, and needs every line.
    if others or not regular or len(block.lines) > 1 or len(columns) != len(block.labels):
        return None
    return [replace(block, columns=columns, lines=first + 1 + np.arange(count))]

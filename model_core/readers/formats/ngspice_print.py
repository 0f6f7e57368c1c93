"""The output of ngspice's `print`: pages of numbered rows, and more for the vectors that did not fit."""

import re
from collections.abc import Collection, Sequence

from model_core.errors import error_at
from model_core.readers.block import Block, line_numbers

_HEADER = re.compile(r"^\f?index[ \t]+\S.*\n\s*-{20}", re.I | re.M)


def is_ngspice_print(head: str) -> bool:
    return bool(_HEADER.search(head))


def read_ngspice_print(file: str, lines: Sequence[str], _: Collection[str]) -> list[Block]:
    # For each run: the cells of each vector, and the line of each row.
    runs: list[tuple[dict[str, list[str]], list[int]]] = []
    names: list[str] = []
    fresh: list[str] = []
    for number, line in enumerate(lines, 1):
        first, *cells = line.split() or [""]
        if first.lower() == "index":
            names = cells
        elif names and first.isdecimal() and "\t" in line:
            if len(cells) != len(names):
                raise error_at(
                    file, number, f"{len(cells)} value(s) where the table has {len(names)} columns"
                )
            if first == "0" or not runs:
                if not runs or set(names) <= runs[-1][0].keys():
                    runs.append(({}, []))
                fresh = [name for name in names if name not in runs[-1][0]]
            columns, row_lines = runs[-1]
            for name, cell in dict(zip(names, cells, strict=True)).items():
                if name in fresh:
                    columns.setdefault(name, []).append(cell)
            row_lines.append(number)
    if not runs:
        raise error_at(file, None, "there are no rows of numbers below the header")
    blocks = []
    for columns, row_lines in runs:
        if len(counts := set(map(len, columns.values()))) != 1:
            raise error_at(
                file, row_lines[-1], "its vectors differ in length; the file is cut short or damaged"
            )
        blocks.append(
            Block(file, list(columns), list(columns.values()), line_numbers(row_lines[: min(counts)]))
        )
    return blocks

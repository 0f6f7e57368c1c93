"""PyPSUcurvetrace files: comments describe the columns, in terms of two power supplies."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from model_core.errors import Notice, error_at
from model_core.readers.block import Block
from model_core.readers.formats.delimited import read_delimited
from model_core.readers.text.cells import parse_column

_COLUMN = re.compile(r"^[\"% ]*column (\d{1,2}): *([^\n\t,;\"]*)", re.I | re.M)
_ROLES = {
    "vds": "psu1 voltage measurement",
    "id": "psu1 current measurement",
    "vgs": "psu2 voltage measurement",
    "ig": "psu2 current measurement",
}


def is_curve_tracer(head: str) -> bool:
    return any("psu1" in text.lower() for _, text in _COLUMN.findall(head))


def read_curve_tracer(file: str, lines: Sequence[str], chosen: Collection[str]) -> list[Block]:
    described = {int(match[1]) - 1: match[2] for line in lines[:200] if (match := _COLUMN.match(line))}
    (block, *_) = read_delimited(file, ["" if line.lstrip('" ').startswith("%") else line for line in lines])
    if len(block.columns) <= max(described):
        raise error_at(file, int(block.lines[0]), f"the rows lack the {max(described) + 1} columns described")
    labels = [
        re.sub(r"\(I\)", "(A)", described.get(index, ""), flags=re.I) for index in range(len(block.columns))
    ]
    lower = [label.lower() for label in labels]
    roles = {
        q: index
        for q, words in _ROLES.items()
        for index, label in enumerate(lower)
        if label.startswith(words)
    }
    limited = np.zeros(len(block.lines), dtype=bool)
    for index in (index for index, label in enumerate(lower) if "limiter" in label):
        limited |= parse_column(file, labels[index], "m", None, block.columns[index], block.lines).values > 0
    message = f"{file}: PSU1 is taken to feed the drain and PSU2 the gate; --column says otherwise"
    notices = list(block.notices)
    if not chosen:
        notices.append(Notice("column-assumed", message))
    sample = next(
        (m[1] for line in lines[:20] if (m := re.search(r"sample:\s*([^\t,;\"]*)", line, re.I))), ""
    )
    return [
        replace(
            block, labels=labels, roles=roles, at_limit=limited, three_terminal=True, identity=sample.strip(),
            notices=notices,
        )
    ]  # fmt: skip

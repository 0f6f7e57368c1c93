"""Sentaurus Device's .plt files: the names of the data sets, then their values point by point."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from model_core.errors import Notice, error_at
from model_core.readers.block import Block
from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES

_CONTACTS = {"g": "gate|^g$", "d": "drain|^d$", "s": "source|^s$", "b": "sub|bulk|body|^b$"}
_KINDS = {"outervoltage": "v", "totalcurrent": "i"}


def is_sentaurus(head: str) -> bool:
    return head.lstrip().lower().startswith("df-ise text")


def read_sentaurus(file: str, lines: Sequence[str], _: Collection[str]) -> list[Block]:
    text = "\n".join(lines)
    listed = re.search(r"\bdatasets\s*=\s*\[([^\]]*)\]", text, re.I)
    data = re.search(r"^\s*Data\s*\{", text, re.I | re.M)
    if not (listed and data and re.search(r"\btype\s*=\s*xyplot", text[: data.start()], re.I)):
        raise error_at(file, None, "this DF-ISE file holds no curves; give the .plt file of the currents")
    names = re.findall(r'"([^"]*)"', listed[1])
    body, closed, _rest = text[data.end() :].partition("}")
    first_line = text.count("\n", 0, data.end()) + 1
    cells = [
        (number, word) for number, line in enumerate(body.split("\n"), first_line) for word in line.split()
    ]
    # A running or interrupted simulation has not closed its list, and may end within a number.
    points = (len(cells) if closed else len(cells) - 1) // max(len(names), 1)
    if not names or points < 1 or (closed and len(cells) % len(names)):
        raise error_at(file, first_line, f"{len(cells)} value(s) do not fill rows of {len(names)} data sets")
    rows = cells[: points * len(names)]
    notices = [
        Notice("unit-assumed", f"{file}: its currents are taken as amperes; in 2D they are for W = 1 µm")
    ]
    if not closed:
        notices.append(
            Notice("incomplete-file", f"{file}: the list of values is not closed; it is cut short")
        )
    return [
        Block(
            file,
            names,
            [[word for _, word in rows[index :: len(names)]] for index in range(len(names))],
            np.array([number for number, _ in rows[:: len(names)]]),
            roles=_roles(names),
            notices=notices,
        )
    ]


def _roles(names: Sequence[str]) -> dict[str, int]:
    """From names such as `ndrain TotalCurrent`. Two contacts of one terminal leave the choice to the user."""
    columns: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        contact, _, kind = name.lower().rpartition(" ")
        terminal = next((letter for letter, pattern in _CONTACTS.items() if re.search(pattern, contact)), "")
        if (quantity := _KINDS.get(kind, "") + terminal) in (*VOLTAGES, *CURRENTS):
            columns.setdefault(quantity, []).append(index)
    return {quantity: found[0] for quantity, found in columns.items() if len(found) == 1}

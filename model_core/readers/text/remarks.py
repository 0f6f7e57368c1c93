"""The settings that the lines of text round a table give."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.errors import error_at, quoted
from model_core.readers.block import Cells
from model_core.readers.meaning.quantities import role_of
from model_core.readers.meaning.settings import parse_setting, settings_in_line
from model_core.readers.text.cells import looks_numeric
from model_core.readers.text.layout import labels_in
from model_core.readers.text.numbers import is_comment
from model_core.readers.text.rows import Body, Remark

_STEP = re.compile(r"\s*step information:(.*?)(?:\(.*)?", re.I)
MOST_REMARKS = 200
_BIAS_NAMED = re.compile(r"\b(v_?[gdb])s?\s*=", re.I)


def is_understood(text: str, separator: str) -> bool:
    return bool(is_comment(text) or _STEP.fullmatch(text) or settings_in_line(text, separator != ","))


def check_biases_understood(file: str, body: Body, in_columns: Collection[str]) -> None:
    """The rows below a bias that cannot be read must not pass for more of those above."""
    for number, text in body.remarks:
        if body.lines[0] < number < body.lines[-1] and (named := _BIAS_NAMED.search(text)):
            stated = {role_of(name) for name, _ in settings_in_line(text, body.layout.separator != ",")}
            if named[1].lower().replace("_", "") not in {*stated, *in_columns}:
                raise error_at(
                    file,
                    number,
                    f"the bias in {quoted(text.strip())} is not one number; write it as Vgs = 1.5",
                )


def stated_settings(remarks: Sequence[Remark], separator: str) -> dict[str, list[tuple[int, float]]]:
    """For each quantity, the lines that give it and their values."""
    in_lines = [
        (number, each) for number, text in remarks for each in settings_in_line(text, separator != ",")
    ]
    stated: dict[str, list[tuple[int, float]]] = {}
    for number, (quantity, value) in sorted([*in_lines, *settings_below_names(remarks, separator)]):
        stated.setdefault(quantity, []).append((number, value))
    return stated


def settings_below_names(
    remarks: Sequence[Remark], separator: str
) -> Iterator[tuple[int, tuple[str, float]]]:
    """From a line of names with one line of values below it."""
    cells = {number: labels_in(text, separator) for number, text in remarks[:MOST_REMARKS]}
    for number, values in cells.items():
        names = cells.get(number - 1, [])
        is_pair = len(names) == len(values) > 1 and not any(map(looks_numeric, names))
        if is_pair and not any(map(looks_numeric, cells.get(number + 1, [])[:1])):
            found = (
                parse_setting(name, value.replace(",", "."))
                for name, value in zip(names, values, strict=True)
            )
            yield from ((number, setting) for setting in found if setting)


def stepped_setting(file: str, quantity: str, stated: list[tuple[int, float]], row_lines: Indices) -> Array:
    """A setting such as `# Vgs = 2` that is given anew above each block of rows."""
    lines, values = zip(*stated, strict=True)
    block = np.searchsorted(lines, row_lines) - 1
    if not np.array_equal(np.unique(block), np.arange(len(lines))):
        cause = f"{quantity} is given {len(lines)} time(s), but not once above each block of rows"
        raise error_at(file, lines[:2][-1], cause)
    return np.array(values, dtype=float)[block]


def unknown_steps(remarks: Sequence[Remark], row_lines: Indices) -> dict[str, Cells]:
    """LTspice steps of a source such as V1 become columns, which the user can then assign."""
    steps = [
        (number, dict(re.findall(r"(\S+)=(\S+)", m[1])))
        for number, text in remarks
        if (m := _STEP.fullmatch(text))
    ]
    if not steps:
        return {}
    owners = np.maximum(np.searchsorted([number for number, _ in steps], row_lines) - 1, 0)
    names = [name for name, value in steps[0][1].items() if not parse_setting(name, value)]
    return {name: [steps[owner][1].get(name, "") for owner in owners] for name in names}

"""Keysight EasyEXPERT exports: the tagged layout, and the one with Name and Value lines.

The third, short layout is a plain table below a few lines of text, and needs no reader of its own.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model_core.errors import Notice, error_at
from model_core.readers.block import Block, Cells, line_numbers, transposed
from model_core.readers.formats.delimited import read_delimited
from model_core.readers.meaning.headings import parse_heading
from model_core.readers.meaning.quantities import VOLTAGES
from model_core.readers.meaning.settings import parse_setting
from model_core.readers.text.cells import plain_number
from model_core.readers.text.numbers import split_line

_DATA_NAME = re.compile(r'^ *"?dataname"? *([,;\t])', re.I | re.M)
_TITLE = re.compile(r'^ *"?setup title"? *([,;\t])', re.I | re.M)
_SWEEPS = {"VAR1": "primary", "VAR2": "secondary"}


@dataclass
class _Test:
    parameters: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    names_line: int = 0
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def text(self, key: str, channel: int = 0) -> str:
        return "".join(self.parameters.get(key, [])[channel : channel + 1])

    def number(self, key: str, channel: int = 0) -> float | None:
        return plain_number(self.text(key, channel))


def is_tagged(head: str) -> bool:
    return bool(_DATA_NAME.search(head))


def has_setup_title(head: str) -> bool:
    return bool(_TITLE.search(head))


def read_tagged(file: str, lines: Sequence[str], _: Collection[str]) -> list[Block]:
    separator = next(match[1] for line in lines if (match := _DATA_NAME.match(line)))
    tests = [_Test()]
    for number, line in enumerate(lines, 1):
        tag, *cells = (cell.strip() for cell in split_line(line, separator) or [""])
        tag, test = tag.lower(), tests[-1]
        if tag in ("setuptitle", "dataname") and test.names:
            tests.append(test := _Test(dict(test.parameters) if tag == "dataname" else {}))
        if tag == "dataname":
            test.names, test.names_line = (
                cells[: max(i + 1 for i, c in enumerate(["x", *cells]) if c) - 1],
                number,
            )
        elif tag == "datavalue":
            if not test.names or len(cells) < len(test.names) or any(cells[len(test.names) :]):
                raise error_at(file, number, f"{len(cells)} value(s) where DataName has {len(test.names)}")
            test.rows.append(cells)
            test.lines.append(number)
        elif tag.startswith("dimension"):
            test.parameters[tag] = cells
        elif tag in ("testparameter", "dutparameter", "metadata") and cells:
            _take_parameter(test.parameters, cells)
    if not any(test.rows for test in tests):
        raise error_at(file, None, "the file has no DataValue lines")
    return [_block(file, test) for test in tests if test.rows]


def _take_parameter(parameters: dict[str, list[str]], cells: list[str]) -> None:
    """Application tests list names on one line, and values on the next."""
    if cells[0].lower() == "value":
        parameters |= {n.lower(): [v] for n, v in zip(parameters.pop("name", []), cells[1:], strict=False)}
    else:
        parameters[cells[0].lower()] = cells[1:]


def _block(file: str, test: _Test) -> Block:
    labels, columns = list(test.names), transposed(test.rows, len(test.names))
    roles: dict[str, int] = {}
    limits, notices = {}, []
    for channel, voltage in enumerate(test.parameters.get("channel.vname", [])):
        current, function = test.text("channel.iname", channel), test.text("channel.func", channel).upper()
        sweep = _SWEEPS.get(function)
        limit = (
            test.number(f"measurement.{sweep}.compliance")
            if sweep
            else test.number("measurement.bias.compliance", channel)
        )
        if limit and test.text("channel.mode", channel).upper() == "V":
            limits[current] = abs(limit)
        if voltage not in labels and (forced := _forced_voltage(file, test, channel)) is not None:
            labels.append(voltage)
            columns.append(forced)
        roles |= _partner(labels, voltage, current)
    expected = (test.number("dimension1") or 0) * (test.number("dimension2") or 1)
    if len(test.rows) < expected:
        message = f"{file}: the header announces {expected:.0f} points, but the test holds {len(test.rows)}"
        notices.append(Notice("incomplete-file", message))
    named = {name: values[0] for name, values in test.parameters.items() if values and "." not in name}
    block = Block(
        file,
        labels,
        columns,
        line_numbers(test.lines),
        test.names_line,
        roles=roles,
        limits=limits,
        notices=notices,
    )
    return _with_named_values(replace(block, identity=test.text("testrecord.testtarget")), named)


def _partner(labels: Sequence[str], voltage: str, current: str) -> dict[str, int]:
    """If one of a channel's two names tells its terminal, the other belongs to that terminal too."""
    found = [parse_heading(name).label for name in (voltage, current)]
    known = next((label for label in found if label and label.quantity[0] in "vi"), None)
    if known is None or all(found) or known.quantity[1] == "s":
        return {}
    kind, name = ("i", current) if found[0] else ("v", voltage)
    return {kind + known.quantity[1]: labels.index(name)} if name in labels else {}


def _forced_voltage(file: str, test: _Test, channel: int) -> Cells | None:
    """Of a channel whose voltage has no column."""
    mode, function = (test.text(f"channel.{key}", channel).upper() for key in ("mode", "func"))
    rows = np.arange(len(test.rows))
    if mode == "COMMON":
        return np.zeros(len(rows))
    if mode not in ("V", "VPULSE"):
        return None
    if function == "CONST":
        level = test.number("measurement.bias.source", channel)
        return None if level is None else np.full(len(rows), level)
    if function != "VAR2":
        return None
    start, step = (test.number(f"measurement.secondary.{key}") for key in ("start", "step"))
    if start is None or step is None or (per_curve := test.number("dimension1") or 0) < 1:
        raise error_at(
            file, test.names_line, "the header lacks the start, the step or the length of the VAR2 sweep"
        )
    return np.round(start + step * (rows // per_curve), 12)


def read_titled(file: str, lines: Sequence[str], chosen: Collection[str]) -> list[Block]:
    starts = [(index, match[1]) for index, line in enumerate(lines) if (match := _TITLE.match(line))]
    blocks = []
    for (first, separator), (end, _) in zip(starts, [*starts[1:], (len(lines), "")], strict=True):
        parameters: dict[str, list[str]] = {}
        table_start = first
        for index in range(first, min(end, first + 200)):
            tag, *cells = (cell.strip() for cell in split_line(lines[index], separator) or [""])
            if tag.lower() in ("name", "value", "device id", "remarks"):
                _take_parameter(parameters, [tag, *cells])
                table_start = index + 1
        named = {name: values[0] for name, values in parameters.items() if values}
        for block in read_delimited(file, [*[""] * table_start, *lines[table_start:end]], chosen):
            blocks.append(_with_named_values(replace(block, identity=named.get("device id", "")), named))
    return blocks


def _with_named_values(block: Block, named: Mapping[str, str]) -> Block:
    """The parameters of an application test."""
    found = (parse_setting(name, value.replace(",", ".")) for name, value in named.items())
    settings = dict(s for s in found if s and s[0] in (*VOLTAGES, "temperature"))
    limits = dict(block.limits)
    for label in block.labels:
        quantity = (heading := parse_heading(label).label) and heading.quantity
        if limit := plain_number(named.get(f"{quantity}limit", "")):
            limits[label] = abs(limit)
    notices = list(block.notices)
    if (w := plain_number(named.get("wg", ""))) and (l := plain_number(named.get("lg", ""))):
        message = f"Wg = {w:g} and Lg = {l:g} are often left at the set-up's defaults, so they are not used"
        notices.append(Notice("size-unconfirmed", f"{block.file}: {message}; give W and L to confirm them"))
    return replace(block, settings=settings | dict(block.settings), limits=limits, notices=notices)

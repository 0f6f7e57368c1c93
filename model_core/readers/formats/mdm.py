"""IC-CAP measurement files: a header, then one BEGIN_DB block for each curve."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import MAX_ROWS, Block
from model_core.readers.meaning.quantities import VOLTAGES, recognise
from model_core.readers.meaning.settings import parse_setting

_IDENTITY_KEYS = {"XY_ID": "die ", "MODULE": "", "PIN_D": "pad "}
# Where the number of points stands, counted from the word that names the kind of sweep.
_COUNT_OFFSETS = {"LIN": 4, "LIST": 2}


@dataclass
class _Header:
    values: dict[str, str] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    # Points in each input's sweep; 0 where it cannot be told.
    counts: list[int] = field(default_factory=list)
    # The high and low node of each output that is a capacitance.
    capacitances: dict[str, str] = field(default_factory=dict)


@dataclass
class _Block:
    line: int
    fixed: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    names_line: int = 0
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def cells(self, name: str) -> list[str]:
        if name in self.names:
            index = self.names.index(name)
            return [row[index] for row in self.rows]
        return [self.fixed[name]] * len(self.rows)


def is_mdm(head: str) -> bool:
    return bool(re.search(r"^[ \t]*BEGIN_(HEADER|DB)\s*$", head, re.I | re.M))


def read_mdm(file: str, lines: Sequence[str], _: Collection[str]) -> list[Block]:
    header, blocks = _read_header(lines), _read_blocks(file, lines)
    first = blocks[0]
    labels = [*first.names, *(name for name in first.fixed if name not in first.names)]
    for block in blocks:
        if {*block.names, *block.fixed} != set(labels):
            raise error_at(file, block.line, "this block has other variables than the first one")
    columns = [[cell for block in blocks for cell in block.cells(name)] for name in labels]
    # ICCAP_VALUES also holds sweep limits under names such as VD; only sizes and temperature count.
    facts = {name: value for name, value in header.values.items() if not _is_voltage(name)}
    found = (
        parse_setting(name, value.replace(",", ".")) for name, value in (facts | header.constants).items()
    )
    settings = dict(filter(None, found))
    identity = " ".join(
        lead + header.values[key] for key, lead in _IDENTITY_KEYS.items() if header.values.get(key)
    )
    row_lines = np.array([line for block in blocks for line in block.lines], dtype=np.intp)
    notices = []
    if header.counts and len(row_lines) < (expected := math.prod(header.counts)):
        message = f"{file}: the header announces {expected} points, but the file holds {len(row_lines)}"
        notices.append(Notice("incomplete-file", message))
    facts |= {f"nodes of {name}": nodes for name, nodes in header.capacitances.items()}
    return [
        Block(
            file,
            labels,
            columns,
            row_lines,
            first.names_line,
            settings=settings,
            identity=identity,
            facts=facts,
            notices=notices,
        )
    ]


def _is_voltage(name: str) -> bool:
    label = recognise(name)
    return label is not None and label.quantity in VOLTAGES


def _read_header(lines: Sequence[str]) -> _Header:
    header, section = _Header(), ""
    for line in lines:
        words = line.upper().split()
        if not words or words[0].startswith("!"):
            continue
        if words[0] in ("END_HEADER", "BEGIN_DB"):
            break
        if words[0].endswith(("_INPUTS", "_OUTPUTS", "_VALUES")):
            section = words[0]
        elif section == "ICCAP_VALUES":
            if match := re.fullmatch(r'\s*(\S+)\s+"(.*)"\s*', line):
                header.values[match[1].upper()] = match[2].strip()
        elif section == "ICCAP_OUTPUTS" and words[1:2] == ["C"]:
            header.capacitances[words[0].lower()] = " ".join(words[2:4])
        elif section == "ICCAP_INPUTS":
            if "CON" in words[:-1]:
                header.constants[words[0]] = words[words.index("CON") + 1]
            elif "SYNC" not in words:
                header.counts.append(_sweep_count(words))
    return header


def _sweep_count(words: list[str]) -> int:
    for kind, offset in _COUNT_OFFSETS.items():
        if kind in words:
            count = "".join(words[words.index(kind) + offset :][:1])
            return int(count) if count.isdecimal() and len(count) < 10 else 0
    return 0


def _read_blocks(file: str, lines: Sequence[str]) -> list[_Block]:
    blocks: list[_Block] = []
    block: _Block | None = None
    rows = 0
    for number, line in enumerate(lines, 1):
        words = line.lower().split()
        if not words or words[0].startswith("!"):
            continue
        if words[0] == "begin_db":
            if block:
                break
            block = _Block(number)
        elif block is None:
            if blocks:
                raise error_at(file, number, f"{quoted(line.strip())} stands outside any BEGIN_DB block")
        elif words[0] == "end_db":
            blocks.append(block)
            block = None
        elif words[0] in ("iccap_var", "user_var") and len(words) == 3:
            block.fixed[words[1]] = words[2]
        elif words[0].startswith("#") and not block.names:
            block.names, block.names_line = line.lower().replace("#", " ").split(), number
        elif len(words) != len(block.names):
            cause = f"{len(words)} value(s) where the block has {len(block.names)} columns"
            raise error_at(file, number, cause)
        else:
            block.rows.append(line.split())
            block.lines.append(number)
            if (rows := rows + 1) > MAX_ROWS:
                raise error_at(file, number, f"more rows than the limit of {MAX_ROWS}")
    if block:
        raise error_at(file, block.line, "this block has no END_DB; the file is cut short or damaged")
    if not rows:
        raise error_at(file, None, "the file holds no readings in a BEGIN_DB block")
    return [block for block in blocks if block.rows]

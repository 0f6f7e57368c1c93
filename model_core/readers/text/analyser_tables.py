"""The habits of programs that log a parameter analyser: many tables and devices in one file."""

import re
from collections.abc import Iterable, Sequence

from model_core.readers.meaning.headings import parse_heading

# A status letter in a cell of its own, before its reading.
_STATUS_CELL = re.compile(r"(?<=[\t,;])([NCTXV])[\t,;](?= ?[-+]?\d+\.\d+[Ee][-+]?\d)")
_CURRENT_TITLE = re.compile(r"\s*(I_?[A-Z]{1,3})\s*", re.IGNORECASE)
_DEVICE_TITLE = re.compile(
    r"((?=[\w.-]{0,20}(?:mos|fet))[a-z][\w.-]{2,60})[\s,;].{0,20}\bW ?=.{1,20}\bL ?=", re.I
)
_SWEEP_WORD = re.compile(r"ids?[_-]?v|transfer|output", re.IGNORECASE)
_SEPARATORS = "\t;,"
_LINES_TO_HEADER = 2


def with_status_in_readings(lines: Sequence[str]) -> Sequence[str]:
    """`0.2, N, 1.5E-9` becomes `0.2, N 1.5E-9`, where the header has no name over the letter."""
    result, header = list(lines), ""
    for index, line in enumerate(lines):
        if status := _STATUS_CELL.search(line):
            separator, joined = line[status.start() - 1], _STATUS_CELL.sub(r"\1 ", line)
            if _width(joined, separator) == _width(header, separator):
                result[index] = joined
        elif line.strip():
            header = line
    return result


def with_titles_in_headings(lines: Sequence[str]) -> Sequence[str]:
    """Below a title such as `IG`, the header `VG, VD=0.1` becomes `VG, IG (VD=0.1)`.

    A heading that is only a bias would otherwise be taken to stand over the drain's current.
    """
    result = list(lines)
    for index, line in enumerate(lines):
        if len(line) > 20 or not (title := _CURRENT_TITLE.fullmatch(line.rstrip(_SEPARATORS))):
            continue
        below = range(index + 1, min(index + 1 + _LINES_TO_HEADER, len(lines)))
        header = next((row for row in below if lines[row].strip(" " + _SEPARATORS)), index)
        if separator := next((mark for mark in _SEPARATORS if mark in lines[header]), None):
            swept, *biases = lines[header].rstrip(" " + separator).split(separator)
            if biases and all(map(_is_only_a_bias, biases)):
                result[index] = ""
                result[header] = separator.join([swept, *(f"{title[1]} ({bias.strip()})" for bias in biases)])
    return result


def device_named_in(remarks: Iterable[str]) -> str:
    """The name that begins a line such as `nmos_lvt W=5 L=6`; empty if there is none."""
    for remark in remarks:
        title = _DEVICE_TITLE.match(remark)
        if title and not _SWEEP_WORD.search(title[1]):
            return title[1]
    return ""


def _width(line: str, separator: str) -> int:
    return line.rstrip(" \r" + separator).count(separator) + 1


def _is_only_a_bias(text: str) -> bool:
    heading = parse_heading(text)
    return bool(heading.settings) and not heading.base

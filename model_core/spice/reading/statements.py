"""Netlist text as statements, and a statement as words and assignments."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from model_core.errors import InputError, quoted
from model_core.expressions import spice_number

# The first line inside a subcircuit that fetfit wrote.
MARKER = "* fetfit-model"
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,127}")
_WORD = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|=|[^\s(),=]+""")
_REMARK = re.compile(r";|(?<!\S)\$|//")
_QUOTED_PATH = re.compile(r"""\.(?:inc\w*|lib)\s+(?:"[^"]*"|'[^']*')""", re.I)
# What may be assigned to, such as `a=` or `f(x, y)=`; or else quoted text, inside which nothing is.
_TARGET = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|(?<![\w.])([A-Za-z_]\w*+(?:\([\w\s,]*+\))?)\s*+=(?!=)""")


class Statement(NamedTuple):
    """One statement, with its continuation lines joined and its comments gone."""

    file: str
    # The numbers of its first and last line, from 1.
    line: int
    last_line: int
    text: str

    @property
    def words(self) -> list[str]:
        """Brackets and commas only separate. An `=`, or text in braces or quotes, is one word."""
        return _WORD.findall(self.text)

    def first_words(self, count: int) -> list[str]:
        """As many as `count`, padded with empty ones. A foundry's `.MODEL` has thousands more."""
        found = [match[0] for _, match in zip(range(count), _WORD.finditer(self.text), strict=False)]
        return found + [""] * (count - len(found))

    @property
    def keyword(self) -> str:
        """The first word, in lower case."""
        return self.first_words(1)[0].lower()


def statements_in(lines: Sequence[str], file: str) -> list[Statement]:
    """Without `.control` blocks, which hold commands and never a model."""
    parts: list[list[tuple[int, str]]] = []
    in_control = False
    for number, line in enumerate(lines, 1):
        text = _without_remark(line.strip())
        if in_control or text.lower().startswith(".control"):
            in_control = not text.lower().startswith(".endc")
        elif text.startswith("+") and parts:
            parts[-1].append((number, text[1:]))
        elif text and (not text.startswith("*") or text.startswith(MARKER)):
            parts.append([(number, text)])
    return [Statement(file, part[0][0], part[-1][0], " ".join(text for _, text in part)) for part in parts]


def _without_remark(line: str) -> str:
    path = _QUOTED_PATH.match(line)
    remark = _REMARK.search(line, path.end() if path else 0)
    return line[: remark.start()].rstrip() if remark else line


def assignments(words: Sequence[str], flags: Collection[str] = ()) -> dict[str, str]:
    """The text of each value, by upper-case name; the last of two counts.

    The sign `=` is optional before a number, and one of `flags` alone has the value 1.
    """
    given = {}
    index = 0
    while index < len(words):
        word, name = words[index], words[index].upper()
        if not _NAME.fullmatch(word):
            raise InputError(f"{quoted(word)} stands where the name of a parameter should")
        has_sign = "".join(words[index + 1 : index + 2]) == "="
        if name in flags and not has_sign:
            given[name], index = "1", index + 1
            continue
        at = index + 2 if has_sign else index + 1
        text, following = "".join(words[at : at + 1]), "".join(words[at + 1 : at + 2])
        is_value = has_sign or text.startswith(("{", "'")) or spice_number(text) is not None
        if not (text.strip("{}'\" ") and is_value) or following == "=":
            raise InputError(f"{quoted(word)} has no numeric value")
        given[name], index = text, at + 1
    return given


def split_at_assignments(text: str) -> tuple[str, dict[str, str]]:
    """What comes before the first `NAME=`, and the text of each value, which may hold spaces."""
    targets = [match for match in _TARGET.finditer(text) if match[1]]
    ends = [match.start() for match in targets] + [len(text)]
    values = {
        match[1].upper(): text[match.end() : end].strip(" \t,")
        for match, end in zip(targets, ends[1:], strict=True)
    }
    return text[: ends[0]], values

"""Finding the model definitions in netlist text. Nothing in it is run, and no other file is opened."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from model_core.errors import InputError, quoted
from model_core.modelling.card_reading import Given
from model_core.units import parse_number, split_number

# The first line inside a subcircuit that fetfit wrote.
MARKER = "* fetfit-model"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
# A maker's name or a version. Anything else could mean something to a simulator.
_WORD = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.]{0,63}")
_TOKEN = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|=|[^\s(),=]+""")


class Statement(NamedTuple):
    line: int
    text: str

    @property
    def words(self) -> list[str]:
        return _TOKEN.findall(self.text)

    def starts(self, keyword: str) -> bool:
        return self.text.lower().split()[0] == keyword


class Definition(NamedTuple):
    head: Statement
    # The statements inside a subcircuit; None for a .MODEL.
    body: list[Statement] | None
    # The .lib section that holds it, if any.
    section: str = ""

    @property
    def name(self) -> str:
        return "".join(self.head.words[1:2])

    @property
    def kind(self) -> str:
        return "".join(self.head.words[2:3]).lower()


def definitions(lines: Sequence[str], kinds: Collection[str]) -> Iterator[Definition]:
    """A model inside a foreign subcircuit is only a part of some larger device, so it does not count."""
    remaining, section = iter(_statements(lines)), ""
    for statement in remaining:
        if statement.starts(".subckt"):
            body = []
            for inner in remaining:
                if inner.starts(".ends"):
                    break
                body.append(inner)
            if body and body[0].text.startswith(MARKER):
                yield Definition(statement, body, section)
        elif statement.starts(".model") and (found := Definition(statement, None, section)).kind in kinds:
            yield found
        elif statement.starts(".endl") or (statement.starts(".lib") and len(statement.words) == 2):
            section = statement.words[1] if statement.starts(".lib") else ""


def _statements(lines: Sequence[str]) -> list[Statement]:
    parts: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines, 1):
        text = re.split(r";|(?<!\S)\$|//", line, maxsplit=1)[0].strip()
        if text.startswith("+") and parts:
            parts[-1][1].append(text[1:])
        elif text and (not text.startswith("*") or text.startswith(MARKER)):
            parts.append((number, [text]))
    return [Statement(number, " ".join(texts)) for number, texts in parts]


def assignments(words: Sequence[str], flags: Sequence[str] = ()) -> Given:
    """By upper-case name; the last of two counts. The sign `=` is optional, and a flag has the value 1."""
    given: Given = {}
    index = 0
    while index < len(words):
        word, name = words[index], words[index].upper()
        if not _NAME.fullmatch(word):
            raise InputError(f"{quoted(word)} stands where the name of a parameter should")
        has_sign = "".join(words[index + 1 : index + 2]) == "="
        text = "".join(words[index + 1 + has_sign : index + 2 + has_sign]).strip("{}'\" ")
        if name in flags and not has_sign:
            given[name], index = 1.0, index + 1
            continue
        index += 2 + has_sign
        if not text or "".join(words[index : index + 1]) == "=" or not (has_sign or split_number(text)):
            raise InputError(f"{quoted(word)} has no numeric value")
        given[name] = _value(name, text, is_expression=words[index - 1][0] in "{'")
    return given


def _value(name: str, text: str, is_expression: bool) -> float | str:
    try:
        return parse_number(text.replace("\u2212", "-"), name)
    except InputError:
        if is_expression:
            raise InputError(f"{name} is the expression {quoted(text)}; write its value instead") from None
        if not _WORD.fullmatch(text):
            raise
        return text

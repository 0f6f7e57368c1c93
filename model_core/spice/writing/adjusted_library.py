"""A foundry's library written again with other values, so that it can take the place of the original.

Its own text is kept: names, subcircuits, bins, sections, expressions and comments. Only the values that
differ are edited, and what it includes is spelt out, so that the result is one file.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from pathlib import PurePath
from typing import NamedTuple

from model_core.errors import InputError, printable, quoted
from model_core.expressions import spice_number
from model_core.files import MAX_FILE_BYTES, PathLike, as_text, read_bytes, refuse_data_file, write_text
from model_core.fitting.adjustment import TERM_LETTERS
from model_core.fitting.result import FitResult
from model_core.modelling.card import Card, CardSource, statement_card
from model_core.modelling.card_reading import Given, as_number
from model_core.spice.reading.circuit import Block, sort_statements
from model_core.spice.reading.native import head_of, native_card
from model_core.spice.reading.scope import Evaluator
from model_core.spice.reading.sources import Library, open_library
from model_core.spice.reading.statements import MARKER, Statement, assignments, statements_in
from model_core.spice.writing.cards import refuse_sources, require_finite
from model_core.spice.writing.comments import provenance

_VALUE = r"""\{[^{}]*\}|'[^']*'|"[^"]*"|[^\s(),=]+"""
_REMARK = re.compile(r";|(?<!\S)\$|//")
# A value is moved by this share of itself, or from 0 by the second, to learn the unit that the file uses.
_PROBE_SHARE, _PROBE_FROM_ZERO = 1e-4, 1e-24


class _Original(NamedTuple):
    """The card as the library has it."""

    block: Block
    group: Sequence[Statement]
    card: Card


def adjusted_library_text(result: FitResult) -> str:
    """Return the library that the card was read from, with the values that the card has now.

    The library is read again. Raises `InputError` if it is gone, or if the card no longer has its bins.
    """
    card, source = result.card, result.card.source
    if source is None or not source.path:
        raise InputError(f"{card.name} was not read from a file, so there is no library to write again")
    require_finite(card, result.devices)
    library, lines_of = open_library(source.path), cache(_lines_of)
    original = _find(library, source, card)
    edited = {
        statement: _edited(lines_of(statement.file), statement, original.block, before, after)
        for statement, before, after in zip(original.group, _bins(original.card), _bins(card), strict=True)
    }
    _verify(edited, original.block, card)

    def spelt_out(section: str) -> Iterator[str]:
        netlist = library.netlist(section)
        if netlist.notices:
            raise InputError(f"{source.path} cannot be written whole: {netlist.notices[0].message}")
        for statement in netlist.statements:
            lines = lines_of(statement.file)
            yield from _comments_before(lines, statement)
            yield from edited.get(statement) or lines[statement.line - 1 : statement.last_line]

    body = list(spelt_out(""))
    for section in library.sections:
        body += [f".lib {section}", *spelt_out(section), f".endl {section}"]
    where = f" in the section {printable(source.section)}" if source.section else ""
    head = (
        f'* "{printable(PurePath(source.path).name)}", with {printable(source.name)}{where} changed by fetfit'
    )
    remarks = [notice.message for notice in result.notices if notice.code.startswith("adjusted")]
    text = "\n".join([head, *provenance(result, "*", remarks), *body, ""])
    if len(text) > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES // 10**6} MB"
        raise InputError(f"with its includes spelt out, {source.path} passes the limit of {limit}")
    return text


def write_adjusted_library(result: FitResult, path: PathLike) -> None:
    """Write the library that the card was read from to a new file, with the values that the card has now.

    It has the original's names, subcircuits, bins and sections, so a netlist need only include it instead.
    On failure, raises `InputError` and leaves any existing file as it was. It never replaces the original.

        write_adjusted_library(adjust(read_card("nfet.lib"), devices), "nfet_lot7.lib")
    """
    refuse_data_file(path, result.files)
    refuse_sources(path, [result.card])
    write_text(path, adjusted_library_text(result))


def _lines_of(file: str) -> list[str]:
    return as_text(file, read_bytes(file)).split("\n")


def _bins(card: Card) -> list[Card]:
    return [each.card for each in card.bins] or [card]


def _numbers(card: Card) -> dict[str, float]:
    return {**card.small_signal_values, **card.values}


def _differences(before: Card, after: Card) -> dict[str, float]:
    """The values of `after` that differ by more than the digits that are written."""
    old = _numbers(before)
    return {
        name: value
        for name, value in _numbers(after).items()
        if not math.isclose(old.get(name, 0.0), value, rel_tol=1e-8)
    }


def _find(library: Library, source: CardSource, card: Card) -> _Original:
    """Of several subcircuits whose models have the name, the one whose values are nearest the card's."""
    statements = library.netlist().statements
    if source.section:
        statements = [*statements, *library.netlist(source.section).statements]
    blocks, found = [sort_statements(statements)], []
    while blocks:
        block = blocks.pop()
        blocks += block.subcircuits
        if any(statement.keyword == ".model" for statement in block.body) and (
            group := block.models.get(source.name.lower())
        ):
            found.append(_Original(block, group, native_card(group, block, card.name)))
    alike = [each for each in found if _structure(each.card) == _structure(card)]
    if not alike:
        raise InputError(
            f"{card.name} no longer has the model, TNOM and bins of {quoted(source.name)} in {source.path}; "
            "export it as a card of its own"
        )
    return min(alike, key=lambda each: sum(map(len, map(_differences, _bins(each.card), _bins(card)))))


def _structure(card: Card) -> tuple[object, ...]:
    return card.model.title, card.polarity, card.tnom, [each[:4] for each in card.bins]


def _edited(lines: Sequence[str], statement: Statement, block: Block, before: Card, after: Card) -> list[str]:
    """The statement's lines with the values of `after`. An expression stays, and gains a term."""
    own = list(lines[statement.line - 1 : statement.last_line])
    if not (wanted := _differences(before, after)):
        return own
    kind, words = head_of(statement, block)
    texts = assignments(words, before.model.reader.flags if before.model.reader else ())
    spellings = _spellings(before, texts)
    own_names = {spelling: name for name, spelling in spellings.items()}
    texts = {own_names.get(spelling, spelling): text for spelling, text in texts.items()}
    given = Evaluator(block.scope, before.tnom).values(texts)
    for name, value in _in_the_files_units(before, kind, given, wanted).items():
        if name in texts and spice_number(texts[name]) is None:
            change, expression = value - as_number(name, given[name]), texts[name].strip("{}'\"")
            opening, closing = "''" if texts[name].startswith("'") else "{}"
            _assign(own, spellings.get(name, name), f"{opening}({expression}){change:+.12g}{closing}")
        else:
            _assign(own, spellings.get(name, name), f"{value:.12g}")
    return own


def _spellings(card: Card, stated: Collection[str]) -> dict[str, str]:
    """The names that a statement spells otherwise, such as VTHO for VTH0, and that spelling."""
    return {
        letter + parameter.name: letter + alias
        for parameter in card.model.parameters
        for alias in parameter.aliases
        for letter in ("", *TERM_LETTERS)
        if letter + alias in stated
    }


def _in_the_files_units(card: Card, kind: str, given: Given, wanted: Mapping[str, float]) -> dict[str, float]:
    """What a statement must say for its card to have the `wanted` values.

    A file may give mobility in m²/Vs and size terms for metres. Only the model's reader knows which.
    """
    model = card.model.base or card.model
    known = _numbers(card)
    start = {name: as_number(name, given.get(name, known.get(name, 0.0))) for name in wanted}
    steps = {name: _PROBE_SHARE * abs(value) or _PROBE_FROM_ZERO for name, value in start.items()}
    here, moved = (
        _numbers(statement_card(model, kind, {**given, **values}, card.name))
        for values in (start, {name: start[name] + steps[name] for name in wanted})
    )
    stated = {}
    for name, value in wanted.items():
        if not (slope := (moved.get(name, 0.0) - here.get(name, 0.0)) / steps[name]):
            raise InputError(f"{name} has no effect in this library's card, so it cannot be written there")
        # Units differ by powers of ten, and the rest is rounding.
        stated[name] = start[name] + (value - here.get(name, 0.0)) / float(f"{slope:.6g}")
    return stated


def _assign(lines: list[str], name: str, text: str) -> None:
    """Replace the last value of `name` in a statement's lines, or add one at its end."""
    pattern = re.compile(rf"(?<![\w.])({name}\s*=\s*)(?:{_VALUE})", re.I)
    for index in reversed(range(len(lines))):
        if matches := list(pattern.finditer(_code_of(lines[index]))):
            lines[index] = lines[index][: matches[-1].end(1)] + text + lines[index][matches[-1].end() :]
            return
    code = _code_of(lines[-1]).rstrip()
    closing = " )" if code.endswith(")") else ""
    if closing:
        lines[-1] = code[:-1] + lines[-1][len(code) :]
    lines.append(f"+ {name.lower()} = {text}{closing}")


def _code_of(line: str) -> str:
    return "" if line.lstrip().startswith("*") else _REMARK.split(line, maxsplit=1)[0]


def _verify(edited: Mapping[Statement, Sequence[str]], block: Block, card: Card) -> None:
    """Read the edited statements back, and raise `InputError` unless they give the card."""
    group = [statements_in(lines, statement.file)[0] for statement, lines in edited.items()]
    for written, wanted in zip(_bins(native_card(group, block, card.name)), _bins(card), strict=True):
        if wrong := _differences(written, wanted):
            raise InputError(
                f"{next(iter(wrong))} cannot be written into this library's text; export a card of its own"
            )


def _comments_before(lines: Sequence[str], statement: Statement) -> Sequence[str]:
    """They hold the foundry's notes and its licence."""
    first = statement.line - 1
    while first and lines[first - 1].lstrip()[:1] in ("", "*") and not lines[first - 1].startswith(MARKER):
        first -= 1
    return lines[first : statement.line - 1]

"""Reading cards from a file or from text. Nothing in them is run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum, auto
from typing import NamedTuple

from model_core.errors import InputError, Notice, error_at, quoted
from model_core.files import MAX_FILE_BYTES, PathLike
from model_core.modelling.card import Card, CardSource, checked_name
from model_core.modelling.card_reading import SIMULATORS_DIFFER
from model_core.modelling.simulators import Simulator
from model_core.spice.annotations import (
    example_size,
    stated_effective_temperature,
    stated_simulator,
    stated_supply,
)
from model_core.spice.reading.circuit import Block, model_name, sort_statements
from model_core.spice.reading.generated import generated_card
from model_core.spice.reading.native import is_transistor_model, native_card
from model_core.spice.reading.sources import Library, Netlist, open_library
from model_core.spice.reading.statements import Statement
from model_core.spice.reading.vendor_part import NotOneTransistor
from model_core.spice.reading.wrappers import contents_of, has_transistor, inner_card, wrapper_card

MOST_MODELS = 2000
_MOST_LISTED = 20


class _Kind(IntEnum):
    """When no name is given, only the entries of the first kind that the file has are considered."""

    # A `.MODEL` outside any subcircuit, or a subcircuit from fetfit.
    CARD = auto()
    SUBCIRCUIT = auto()
    # A `.MODEL` inside a subcircuit, which may be only a part of the device.
    INNER_MODEL = auto()


class _Entry(NamedTuple):
    """Something in a library that may be read as a card."""

    kind: _Kind
    section: str
    # For an inner model, SUBCIRCUIT/MODEL.
    name: str
    block: Block
    # Its `.model` statements; empty for a subcircuit.
    group: Sequence[Statement]
    netlist: Netlist

    @property
    def label(self) -> str:
        return f"{self.section}:{self.name}" if self.section else self.name

    def is_called(self, name: str) -> bool:
        return name.lower() in (self.label.lower(), self.name.lower())


def read_card(path: PathLike, name: str | None = None, *, section: str | None = None) -> Card:
    """Return the card in a file: a `.MODEL`, a subcircuit round one transistor, or one that fetfit wrote.

    `name` picks one of several, and `SUBCIRCUIT/MODEL` a model inside a subcircuit. `section` picks a `.lib`
    section, as does a name of the form `SECTION:NAME`. Files beside or below the library are read where it
    includes them. Raises `InputError` with the file, the line and the cause. Doubts are in `warnings`.

        card = read_card("process.lib", "nch", section="tt")
    """
    library = open_library(path)
    prefix, _, rest = (name or "").partition(":")
    if section is None and rest and prefix.lower() in map(str.lower, library.sections):
        section, name = prefix, rest
    entries = _entries(library, section)
    if name:
        chosen = [entry for entry in entries if entry.is_called(name)]
        chosen = chosen or [entry for entry in entries if entry.name.lower().endswith("/" + name.lower())]
    else:
        chosen = entries
    first_kind = min((entry.kind for entry in chosen), default=None)
    chosen = [entry for entry in chosen if entry.kind is first_kind]
    if len(chosen) != 1:
        offered = chosen or [entry for entry in entries if entry.kind < _Kind.INNER_MODEL] or entries
        lacking = f"it has no model {quoted(name)}; " if name and not chosen else ""
        raise error_at(
            library.name, None, f"{lacking}choose one of the models {_listed(offered)} with --card-name"
        )
    card = _card(chosen[0], entries, library)
    passed_over = [
        entry for entry in entries if not name and entry.kind is _Kind.SUBCIRCUIT and entry is not chosen[0]
    ]
    if not passed_over:
        return card
    message = f"{library.name}: it also holds the subcircuit {_listed(passed_over)}; --card-name picks that"
    return replace(card, warnings=(*card.warnings, Notice("model-skipped", message)))


def read_cards(path: PathLike, section: str | None = None) -> list[Card]:
    """Every card that fetfit can use, of one section or of all. Each warns of what was left out, and why.

    Of a subcircuit that cannot be read whole, the models inside it are given.
    """
    return _all_cards(open_library(path), section)


def parse_cards(text: str, source: str = "pasted text") -> list[Card]:
    """As `read_cards`, for text, which can include no file. `source` names it in messages."""
    if len(text) > MAX_FILE_BYTES:
        raise error_at(source, None, f"the text is longer than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return _all_cards(Library(source, re.split(r"\r*\n|\r", text.lstrip("\ufeff")), is_file=False), None)


def _all_cards(library: Library, section: str | None) -> list[Card]:
    entries = _entries(library, section)
    cards, refusals = [], []
    read_whole: set[Block] = set()
    for entry in entries:
        if entry.kind is _Kind.INNER_MODEL and entry.block in read_whole:
            continue
        try:
            cards.append(_card(entry, entries, library))
        except InputError as error:
            refusals.append(error)
        else:
            read_whole.update([] if entry.group else [entry.block])
    if not cards:
        raise refusals[0]
    skipped = tuple(Notice("model-skipped", f"a model was left out: {error}") for error in refusals[:10])
    return [replace(card, warnings=card.warnings + skipped) for card in cards]


def _entries(library: Library, section: str | None) -> list[_Entry]:
    """Those of one section, or of the whole library. There is at least one."""
    common = library.netlist()
    outside = sort_statements(common.statements)
    entries = [] if section else list(_entries_in(outside, "", common))
    notices = list(common.notices)
    for name in [section] if section else library.sections:
        own = library.netlist(name)
        netlist = own._replace(files=tuple(dict.fromkeys((*common.files, *own.files))))
        spelling = next(known for known in library.sections if known.lower() == name.lower())
        entries += _entries_in(sort_statements(own.statements, outside), spelling, netlist)
        notices += own.notices
    if section and not entries:
        # A corner's section often holds only the parameters of models that stand outside it.
        both = Netlist([*common.statements, *own.statements], netlist.files, tuple(notices))
        entries += _entries_in(sort_statements(both.statements), spelling, both)
    if max([len(entries), *(len(entry.group) for entry in entries)]) > MOST_MODELS:
        raise error_at(library.name, None, f"it holds more than the limit of {MOST_MODELS} models")
    if not entries:
        cause = (
            "it holds no NMOS or PMOS .MODEL, and no subcircuit with a transistor; for a card of a "
            "Verilog-A module, name its file with --model"
        )
        raise error_at(library.name, None, cause + _skipped_includes(notices))
    return entries


def _entries_in(block: Block, section: str, netlist: Netlist) -> Iterator[_Entry]:
    for group in block.models.values():
        if is_transistor_model(group[0], block):
            yield _Entry(_Kind.CARD, section, model_name(group[0]), block, group, netlist)
    for inner in block.subcircuits:
        if inner.is_from_fetfit:
            yield _Entry(_Kind.CARD, section, inner.name, inner, (), netlist)
            continue
        if has_transistor(inner):
            yield _Entry(_Kind.SUBCIRCUIT, section, inner.name, inner, (), netlist)
        try:
            groups = [group for group in inner.models.values() if is_transistor_model(group[0], inner)]
        except InputError:
            # Reading the subcircuit itself names the cause, and the library's other models are sound.
            groups = []
        for group in groups:
            yield _Entry(
                _Kind.INNER_MODEL, section, f"{inner.name}/{model_name(group[0])}", inner, group, netlist
            )


def _card(entry: _Entry, entries: Sequence[_Entry], library: Library) -> Card:
    first = entry.group[0] if entry.group else entry.block.head
    assert first
    name, notices = _usable_name(entry.name)
    try:
        card = _read(entry, entries, name)
    except InputError as error:
        missing = _skipped_includes(entry.netlist.notices) if "not defined" in str(error) else ""
        raise error_at(first.file, first.line, f"{error}{missing}") from None
    if entry.section:
        notices.append(Notice("library-section", f"{name} is from the section {quoted(entry.section)}"))
    if entry.kind is _Kind.INNER_MODEL:
        message = f"{name} is one model out of a subcircuit that holds {contents_of(entry.block)}"
        notices.append(Notice("inner-model", f"{message}; the rest is left out"))
    notices += entry.netlist.notices[:3]
    own = card.source or CardSource("", "", entry.name)
    source = own._replace(
        path=library.name if library.is_file else "", section=entry.section, files=entry.netlist.files
    )
    own_size = (*own.size, 1.0) if own.size and card.model.sized else card.example_size
    comments = library.comments
    card = replace(
        card,
        example_size=example_size(comments, name) or own_size,
        supply=stated_supply(comments, name, is_only_card=len(entries) == 1),
        effective_temperature=stated_effective_temperature(comments, name),
        source=source,
        warnings=tuple(Notice(n.code, f"{library.name}: {n.message}") for n in (*notices, *card.warnings)),
    )
    simulator = stated_simulator(comments)
    return _as_written_for(card, simulator) if simulator else card


def _as_written_for(card: Card, simulator: Simulator) -> Card:
    """fetfit wrote it for this simulator, so its conversions are undone and its meaning is not in doubt."""
    card = replace(
        card, warnings=tuple(notice for notice in card.warnings if notice.code != SIMULATORS_DIFFER)
    )
    if not card.model.writer:
        return card
    values, small_signal_values = card.model.writer.restored(card, simulator)
    return replace(card, values=values, small_signal_values=small_signal_values)


def _read(entry: _Entry, entries: Sequence[_Entry], name: str) -> Card:
    if entry.kind is _Kind.INNER_MODEL:
        return inner_card(entry.group, entry.block, name)
    if entry.group:
        return native_card(entry.group, entry.block, name)
    if entry.block.is_from_fetfit:
        return generated_card(entry.block, name)
    try:
        return wrapper_card(entry.block, name)
    except NotOneTransistor as reason:
        in_section = [other for other in entries if other.group and other.section in ("", entry.section)]
        models = [other for other in in_section if other.block is entry.block] or in_section
        why = f", and {reason}" if str(reason) else ""
        choice = f"; pick the model {_listed(models)} from it with --card-name" if models else ""
        raise InputError(
            f"the subcircuit {quoted(entry.name)} holds {contents_of(entry.block)}{why}. fetfit reads one "
            f"transistor with resistors, capacitors, inductors and a body diode{choice}"
        ) from None


def _usable_name(name: str) -> tuple[str, list[Notice]]:
    """The name goes into decks, so it may hold nothing that a simulator would act on."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)[:62]
    try:
        checked_name(plain)
    except InputError:
        plain = f"m_{plain}"
    if plain == name:
        return name, []
    return plain, [Notice("renamed", f"the model {quoted(name)} is called {plain} here")]


def _listed(entries: Sequence[_Entry]) -> str:
    labels = [quoted(entry.label, 100) for entry in entries[:_MOST_LISTED]]
    return ", ".join([*labels, "..."] if len(entries) > _MOST_LISTED else labels)


def _skipped_includes(notices: Sequence[Notice]) -> str:
    """To add to a message about something that is missing, which one of them may have held."""
    return "".join(f"; {notice.message}" for notice in notices[:2])

"""Reading cards back: a native `.MODEL`, or a subcircuit that fetfit wrote. Nothing in them is run."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from model_core.errors import InputError, Notice, error_at, quoted
from model_core.files import MAX_FILE_BYTES, PathLike, read_lines
from model_core.modelling.card import Card, checked_name, complete_card
from model_core.modelling.card_reading import as_number, polarity_of, take_tnom
from model_core.models import get_model
from model_core.spice.annotations import example_size, stated_effective_temperature, stated_supply
from model_core.spice.behavioural.subcircuit import PARASITICS, fingerprint
from model_core.spice.reading.native import known_kinds, native_card
from model_core.spice.reading.netlist import MARKER, Definition, assignments, definitions

MOST_MODELS = 2000
# The definitions that make one card: more than one for a model in bins.
Group = list[Definition]


def read_card(path: PathLike, name: str | None = None) -> Card:
    """Read a `.MODEL`, or a subcircuit that fetfit wrote.

    `name` picks one of several, as `NAME` or, in a library with sections, as `SECTION:NAME`.
    """
    file, lines = os.fspath(path), read_lines(path)
    groups = _groups(lines, file)
    wanted = (name or "").lower()
    chosen = [g for label, g in groups.items() if wanted in ("", label.lower(), label.lower().split(":")[-1])]
    if len(chosen) != 1:
        labels = ", ".join(map(quoted, list(groups)[:20])) + (", ..." if len(groups) > 20 else "")
        raise error_at(file, None, f"choose one of the models {labels} with --card-name")
    return _card(chosen[0], lines, file, len(groups) == 1)


def read_cards(path: PathLike) -> list[Card]:
    """Every card that fetfit can use. Each warns of the models that were left out, and why."""
    return _all_cards(read_lines(path), os.fspath(path))


def parse_cards(text: str, source: str = "pasted text") -> list[Card]:
    """As `read_cards`, for text. `source` names it in messages."""
    if len(text) > MAX_FILE_BYTES:
        raise error_at(source, None, f"the text is longer than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return _all_cards(re.split(r"\r*\n|\r", text.lstrip("\ufeff")), source)


def _all_cards(lines: Sequence[str], source: str) -> list[Card]:
    cards, refusals = [], []
    groups = _groups(lines, source)
    for group in groups.values():
        try:
            cards.append(_card(group, lines, source, len(groups) == 1))
        except InputError as error:
            refusals.append(error)
    if not cards:
        raise refusals[0]
    skipped = tuple(Notice("model-skipped", f"a model was left out: {error}") for error in refusals[:10])
    return [replace(card, warnings=card.warnings + skipped) for card in cards]


def _groups(lines: Sequence[str], source: str) -> dict[str, Group]:
    groups: dict[str, Group] = {}
    spellings: dict[str, str] = {}
    for definition in definitions(lines, known_kinds()):
        label = ":".join(filter(None, (definition.section, _base_name(definition))))
        group = groups.setdefault(spellings.setdefault(label.lower(), label), [])
        if earlier := next((d for d in group if d.name.lower() == definition.name.lower()), None):
            cause = f"{quoted(definition.name)} is defined again, after line {earlier.head.line}"
            raise error_at(source, definition.head.line, cause)
        group.append(definition)
        if max(len(groups), len(group)) > MOST_MODELS:
            raise error_at(source, None, f"it holds more than the limit of {MOST_MODELS} models")
    if not groups:
        raise error_at(source, None, "it holds no NMOS or PMOS .MODEL, and no subcircuit from fetfit")
    return groups


def _base_name(definition: Definition) -> str:
    """The bins of one model are named NAME.1, NAME.2 and so on."""
    return re.sub(r"\.\d+$", "", definition.name)


def _card(group: Group, lines: Sequence[str], source: str, is_only_card: bool) -> Card:
    first = group[0]
    name, notices = _usable_name(_base_name(first))
    try:
        card = native_card(group, name) if first.body is None else _subcircuit_card(first, name)
    except InputError as error:
        raise error_at(source, first.head.line, str(error)) from None
    if first.section:
        notices.append(Notice("library-section", f"{name} is from the section {quoted(first.section)}"))
    warnings = tuple(Notice(n.code, f"{source}: {n.message}") for n in (*notices, *card.warnings))
    return replace(
        card,
        example_size=example_size(lines, name),
        supply=stated_supply(lines, name, is_only_card),
        effective_temperature=stated_effective_temperature(lines, name),
        warnings=warnings,
    )


def _usable_name(name: str) -> tuple[str, list[Notice]]:
    """The name goes into decks, so it may hold nothing that a simulator would act on."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)[:62]
    try:
        checked_name(plain)
    except InputError:
        plain = f"m_{plain}"
    return plain, [
        Notice("renamed", f"the model {quoted(name)} is called {plain} here")
    ] if plain != name else []


def _subcircuit_card(definition: Definition, name: str) -> Card:
    assert definition.body
    first, *body = definition.body
    marker = first.text.removeprefix(MARKER).split()
    settings = [s for s in body if s.starts(".param") and "{" not in s.text]
    if len(marker) != 3 or marker[2] != fingerprint(s.text for s in body if s not in settings):
        raise InputError("this subcircuit's equations have been edited; only its .param values may change")
    model = get_model(*marker[0].split("+", 1))
    given = assignments([word for statement in settings for word in statement.words[1:]])
    tnom = take_tnom(given)
    numbers = {key: as_number(key, value) for key, value in given.items()}
    others = {key: value for key, value in numbers.items() if key in PARASITICS and not model.find(key)}
    values = {model.parameter(key).name: value for key, value in numbers.items() if key not in others}
    card = complete_card(model, polarity_of(marker[1]), values, name, tnom, others)
    sign = 1 if card.polarity == "n" else -1
    plain = model.n_channel(card.values, sign)
    restated = {
        p.name: (sign if p.mirrored else 1) * float(p.tie.value(plain))
        for p in model.parameters
        if p.restates_leader and p.tie
    }
    return replace(card, values={**card.values, **restated})

"""A native `.MODEL`, alone or as a set of bins, read by the model that recognises it."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from model_core.compiled import packaged_name_for
from model_core.data.device import ROOM_CELSIUS, checked
from model_core.errors import InputError, Notice, quoted
from model_core.expressions import spice_number
from model_core.modelling.card import Bin, Card, CardSource, statement_card
from model_core.modelling.card_reading import CardReader, Given, as_number, level_of, take_tnom
from model_core.modelling.model import Model
from model_core.models import MODELS, get_model
from model_core.spice.reading.circuit import Block, model_name
from model_core.spice.reading.scope import Evaluator
from model_core.spice.reading.statements import Statement, assignments

_EDGES = ("LMIN", "LMAX", "WMIN", "WMAX")
# The W and L, in metres, that SPICE gives an instance when nothing states them.
DEFAULT_SIZE = 100e-6
# An expression is worked out again this many kelvins away, to see how it follows the temperature.
_TEMPERATURE_PROBES = (100.0, -50.0)
_MOST_DERIVATIONS = 10


class Head(NamedTuple):
    """A `.MODEL` statement's kind, in lower case, and the words after it."""

    kind: str
    words: list[str]


def is_transistor_model(statement: Statement, block: Block) -> bool:
    """Whether some model reads statements of its kind, such as `nmos`."""
    kind = statement.first_words(3)[2].lower()
    if kind.startswith("ako:"):
        with suppress(InputError):
            kind = head_of(statement, block).kind
    if packaged := packaged_name_for(kind):
        # Such as PSP, which is registered only when it is first asked for.
        get_model(packaged)
    return any(model.reader and kind in model.reader.kinds for model in MODELS.values())


def head_of(statement: Statement, block: Block, depth: int = 0) -> Head:
    """`AKO:OTHER`, of PSpice and LTspice, stands for all the values of the model OTHER."""
    kind, *words = statement.words[2:] or [""]
    if not kind.lower().startswith("ako:"):
        return Head(kind.lower(), words)
    other = kind[4:] or "".join(words[:1])
    words = words if kind[4:] else words[1:]
    if depth == _MOST_DERIVATIONS or not (found := block.find_model(other)):
        raise InputError(f"it is derived from {quoted(other)}, which is not defined")
    base = head_of(found[1][0], found[0], depth + 1)
    repeats_kind = "".join(words[:1]).lower() == base.kind
    return Head(base.kind, [*base.words, *(words[1:] if repeats_kind else words)])


def native_card(group: Sequence[Statement], block: Block, name: str) -> Card:
    """`group` is one statement, or those named NAME.1, NAME.2 and so on."""
    seen: dict[str, Statement] = {}
    for statement in group:
        own_name = statement.first_words(2)[1]
        if (first := seen.setdefault(own_name.lower(), statement)) is not statement:
            raise InputError(
                f"{quoted(own_name)} is defined again, in line {statement.line}, after line {first.line}"
            )
    readings = [_Reading(statement, block) for statement in group]
    numbered = [own_name != model_name(group[0]).lower() for own_name in seen]
    if readings[0].reader.takes_bins and any(numbered):
        if not all(numbered):
            raise InputError(f"{name} is defined both as one model and as bins")
        return replace(_binned_card(readings, name), source=CardSource("", "", model_name(group[0])))
    if len(group) > 1:
        raise InputError(f"ngspice takes no bins of {readings[0].model.name}")
    size = readings[0].take_size()
    return replace(readings[0].card(name), source=CardSource("", "", model_name(group[0]), size=size))


class _Reading:
    """One statement, and the model that recognises it: of several, the one that was registered first."""

    def __init__(self, statement: Statement, block: Block) -> None:
        self.statement, self._block = statement, block
        self.kind, words = head_of(statement, block)
        readers = [(m, m.reader) for m in MODELS.values() if m.reader and self.kind in m.reader.kinds]
        if not readers:
            raise InputError(f"fetfit has no model of the kind {quoted(self.kind)}")
        texts = assignments(words, [flag for _, reader in readers for flag in reader.flags])
        self._expressions = {name: text for name, text in texts.items() if spice_number(text) is None}
        stated_tnom = {name: text for name, text in texts.items() if name in ("TNOM", "TREF")}
        self._tnom = take_tnom(Evaluator(block.scope, ROOM_CELSIUS).values(stated_tnom))
        self.given = Evaluator(block.scope, self._tnom).values(texts)
        recognising = [(model, reader) for model, reader in readers if reader.recognises(self.given)]
        if not recognising:
            levels = ", ".join(map(str, sorted({level for _, reader in readers for level in reader.levels})))
            raise InputError(f"LEVEL={level_of(self.given):g} is not supported; the levels are {levels}")
        self.model: Model = recognising[0][0]
        self.reader: CardReader = recognising[0][1]

    def take_size(self) -> tuple[float, float] | None:
        """Remove W and L, which here serve every instance that gives none, and return them in metres."""
        stated = [name for name in "WL" if name in self.given and not self.model.find(name)]
        if not (self.model.sized and stated):
            return None
        w, l = (
            as_number(name, self.given.pop(name)) * self._block.scale if name in stated else DEFAULT_SIZE
            for name in "WL"
        )
        return checked("w", w), checked("l", l)

    def card(self, name: str) -> Card:
        notices = [*self._follow_temperature(), *self._size_notices()]
        card = statement_card(self.model, self.kind, self.given, name)
        return replace(card, warnings=(*notices, *card.warnings, *_unknown_parameters(card, self.reader)))

    def _changed_by(self, celsius: float, given: Mapping[str, float]) -> Given:
        """The values that differ at this temperature, or with these parameters of the subcircuit."""
        values = Evaluator(self._block.scope, celsius, given).values(self._expressions)
        return {name: value for name, value in values.items() if value != self.given.get(name, value)}

    def _follow_temperature(self) -> list[Notice]:
        warmer, cooler = (self._changed_by(self._tnom + step, {}) for step in _TEMPERATURE_PROBES)
        frozen = []
        for name in {**warmer, **cooler}:
            at_tnom = as_number(name, self.given[name])
            slopes = [
                (as_number(name, changed.get(name, at_tnom)) - at_tnom) / step
                for changed, step in zip((warmer, cooler), _TEMPERATURE_PROBES, strict=True)
            ]
            # Nine digits are all that a card states, and the rest is rounding.
            slope = float(f"{slopes[0]:.10g}")
            if not (math.isclose(*slopes, rel_tol=1e-6) and self.reader.take_slope(self.given, name, slope)):
                frozen.append(name)
        return _frozen(frozen, f"the temperature; fetfit takes its value at {self._tnom:g} °C for all")

    def _size_notices(self) -> list[Notice]:
        scope = self._block.scope
        names = [name for name in "WL" if self._block.head and scope.declares(name)]
        if not (names and self._expressions):
            return []
        here = Evaluator(scope, self._tnom)
        larger = {
            name: factor * here.number(name, name) for name, factor in zip(names, (2.0, 3.0), strict=False)
        }
        return _frozen(
            list(self._changed_by(self._tnom, larger)),
            "the size; fetfit takes its value at the default size for all",
        )


def _frozen(names: Sequence[str], cause: str) -> list[Notice]:
    return [Notice("parameter-ignored", f"the expression of {name} depends on {cause}") for name in names]


def _binned_card(readings: Sequence[_Reading], name: str) -> Card:
    model, kind = readings[0].model, readings[0].kind
    bins = []
    for reading in readings:
        if reading.model is not model or reading.kind != kind:
            raise InputError(f"the bins of {name} must all be {model.name.upper()}, and of one polarity")
        try:
            if missing := [edge for edge in _EDGES if edge not in reading.given]:
                raise InputError(f"ngspice never selects a bin without {missing[0]}")
            shortest, longest, narrowest, widest = (
                as_number(edge, reading.given.pop(edge)) for edge in _EDGES
            )
            bins.append(Bin(shortest, longest, narrowest, widest, reading.card(name)))
        except InputError as error:
            raise InputError(f"bin {quoted(reading.statement.first_words(2)[1])}: {error}") from None
    notices = dict.fromkeys(notice for each in bins for notice in each.card.warnings)
    return replace(bins[0].card, bins=tuple(bins), warnings=tuple(notices))


def _unknown_parameters(card: Card, reader: CardReader) -> list[Notice]:
    """A simulator passes over a name that the model lacks, so a slip in one goes unseen there."""
    notices = []
    for name in card.passed_through:
        if reader.other_names is not None and name not in reader.other_names:
            roles = [parameter.role for model in MODELS.values() if (parameter := model.find(name))]
            meant = next(filter(None, (card.model.name_of(role) for role in roles if role)), None)
            hint = f"; {meant} is probably meant" if meant and meant != name else ""
            message = f"{card.model.name.upper()} has no {name}, so it has no effect{hint}"
            notices.append(Notice("unknown-parameter", message))
    return notices

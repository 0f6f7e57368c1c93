"""A subcircuit that wraps one transistor: bare, as a foundry writes it, or as a vendor's part."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from model_core.data.device import ROOM_CELSIUS, checked
from model_core.errors import InputError, Notice, quoted
from model_core.modelling.card import Card
from model_core.modelling.parameter import Role
from model_core.spice.reading.circuit import Block, model_name, nodes_and_values
from model_core.spice.reading.native import DEFAULT_SIZE, native_card
from model_core.spice.reading.scope import Evaluator
from model_core.spice.reading.statements import Statement
from model_core.spice.reading.vendor_part import NotOneTransistor, part_card

# By an element's first letter. N is ngspice's letter for a compiled model.
_ELEMENTS = {
    "m": "transistor", "n": "transistor", "r": "resistor", "c": "capacitor", "d": "diode", "l": "inductor",
    "q": "bipolar transistor", "j": "JFET", "x": "subcircuit", "v": "voltage source", "i": "current source",
    "s": "switch", "w": "switch", **dict.fromkeys("befgh", "controlled source"),
}  # fmt: skip
_OF_A_PART = {"transistor", "resistor", "capacitor", "inductor", "diode"}
# In metres.
_LONGEST = 0.01
# The power of a length that each instance parameter is, for `.option scale`.
_LENGTH_POWERS = {"W": 1, "L": 1, "AD": 2, "AS": 2, "PD": 1, "PS": 1, "SA": 1, "SB": 1, "SD": 1, "SC": 1}


def contents_of(block: Block) -> str:
    """Such as `2 transistors, 1 diode`."""
    counts = Counter(map(_kind, _elements(block)))
    plural = {kind: kind + ("es" if kind.endswith("ch") else "s") for kind in counts}
    return (
        ", ".join(f"{n} {kind if n == 1 else plural[kind]}" for kind, n in counts.most_common()) or "nothing"
    )


def has_transistor(block: Block) -> bool:
    """In any branch of an `.if`."""
    return any(_kind(statement) == "transistor" for statement in block.body)


def wrapper_card(block: Block, name: str) -> Card:
    """Raises `NotOneTransistor` for a subcircuit of another shape, and `InputError` for a fault in it."""
    elements = _elements(block)
    transistors = [element for element in elements if _kind(element) == "transistor"]
    if len(transistors) != 1 or not _OF_A_PART.issuperset(map(_kind, elements)):
        raise NotOneTransistor("")
    words, texts = nodes_and_values(transistors[0])
    nodes, model = [node.lower() for node in words[1:-1]], words[-1]
    if not (found := block.find_model(model)):
        raise InputError(f"its transistor's model, {quoted(model)}, is not defined")
    core, layout = _placed_core(native_card(found[1], found[0], name), block, texts)
    count = layout.pop("M", 1.0)
    core = _with_layout(core, layout)
    if len(elements) == 1 and nodes == [pin.lower() for pin in block.pins] and count == 1:
        return _at_possible_size(core)
    others = [element for element in elements if element is not transistors[0]]
    return part_card(block, core, nodes, count, others)


def inner_card(group: Sequence[Statement], block: Block, name: str) -> Card:
    """A model inside a subcircuit, at the size of the first transistor there that uses it."""
    card = native_card(group, block, name)
    for element in _elements(block):
        words, texts = nodes_and_values(element)
        if _kind(element) == "transistor" and words[-1].lower() == model_name(group[0]).lower():
            with suppress(NotOneTransistor):
                return _at_possible_size(_placed_core(card, block, texts)[0])
    return card


def _at_possible_size(card: Card) -> Card:
    """Some vendors write W=1 L=1 for a part whose KP is its whole gain. No instance can be a metre long."""
    if not (card.source and card.source.size):
        return card
    w, l = card.source.size
    if l <= _LONGEST:
        return replace(card, source=card.source._replace(size=(checked("w", w), checked("l", l))))
    message = (
        f"L = {l:g} m is taken as {_LONGEST:g} m, at the same W/L; capacitances per width shrink with it"
    )
    size = checked("w", w * _LONGEST / l), _LONGEST
    warnings = (*card.warnings, Notice("parameter-folded", message))
    return replace(card, source=card.source._replace(size=size), warnings=warnings)


def _elements(block: Block) -> list[Statement]:
    return [statement for statement in block.active if statement.text[0].isalpha()]


def _kind(statement: Statement) -> str:
    return _ELEMENTS.get(statement.text[0].lower(), "other element")


def _placed_core(card: Card, block: Block, texts: dict[str, str]) -> tuple[Card, dict[str, float]]:
    """The card at the subcircuit's default size, and the transistor's other parameters in SI units."""

    def values(**size: float) -> dict[str, float]:
        evaluator = Evaluator(
            block.scope, ROOM_CELSIUS, {n: v for n, v in size.items() if block.scope.declares(n)}
        )
        return {
            n: evaluator.number(n, text) * block.scale ** _LENGTH_POWERS.get(n, 0)
            for n, text in texts.items()
        }

    layout, small, large = values(), values(W=1.0, L=1.0), values(W=2.0, L=3.0)
    following = [name for name in layout if small[name] != large[name]]
    for name, factor in (("W", 2.0), ("L", 3.0)):
        if name in following and not math.isclose(large[name], factor * small[name]):
            raise NotOneTransistor(f"its transistor's {name} is not that of the instance")
    source = card.source
    assert source
    model_w, model_l = source.size or (DEFAULT_SIZE, DEFAULT_SIZE)
    w, l = layout.pop("W", model_w), layout.pop("L", model_l)
    left_out = [name for name in following if name in layout]
    if left_out:
        message = f"the subcircuit works {', '.join(left_out)} out from the size, and fetfit leaves that out"
        card = replace(card, warnings=(*card.warnings, Notice("parameter-ignored", message)))
    layout = {name: value for name, value in layout.items() if name not in left_out}
    if not card.model.sized:
        return card, layout
    if {"W", "L"}.isdisjoint(following):
        if not (w > 0 and l > 0):
            raise InputError(f"its transistor's W and L must be above 0, not {w:g} and {l:g}")
        return replace(card, source=source._replace(size=(w, l))), layout
    is_usable = w > 0 and l > 0 and (not card.bins or any(each.holds(w, l) for each in card.bins))
    return replace(
        card, example_size=(w, l, 1.0) if is_usable else None, source=source._replace(size=None)
    ), layout


def _with_layout(card: Card, layout: dict[str, float]) -> Card:
    """Leads that come from RSH take their squares now, as a fit knows them only as resistances."""
    values, per_square = dict(card.values), list(card.per_square)
    for role, squares in ((Role.DRAIN_RESISTANCE, "NRD"), (Role.SOURCE_RESISTANCE, "NRS")):
        lead = card.model.name_of(role)
        if lead and lead in per_square and squares in layout:
            values[lead] *= layout[squares]
            per_square.remove(lead)
    return replace(card, values=values, per_square=tuple(per_square), layout=layout)

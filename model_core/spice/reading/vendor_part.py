"""Making out which element of a vendor's subcircuit is which part of `parts/vendor_part.py`."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import ROOM_CELSIUS
from model_core.errors import InputError, Notice, quoted
from model_core.modelling.card import Card, complete_card
from model_core.modelling.card_reading import Given, as_number
from model_core.modelling.parameter import Role
from model_core.modelling.parts.vendor_part import DIODE, part_model
from model_core.spice.reading.circuit import Block, nodes_and_values
from model_core.spice.reading.native import head_of
from model_core.spice.reading.scope import Evaluator
from model_core.spice.reading.statements import Statement, assignments

MOST_ELEMENTS = 100
# A resistor is worked out this many kelvins above TNOM, which gives its two temperature coefficients.
_RISES = np.array([0.0, 100.0, -50.0])
_DIODE_ALIASES = {"CJ0": "CJO", "CJ": "CJO", "PB": "VJ", "MJ": "M", "JS": "IS"}
# They change a diode's current, and fetfit's equation lacks them.
_DIODE_NOT_MODELLED = ("BV", "IKF", "IK", "ISR", "TRS1", "TRS", "TRS2")


class NotOneTransistor(InputError):
    """The subcircuit is sound, but not of a shape that fetfit has a model for. The message may be empty."""


class _Element(NamedTuple):
    name: str
    ends: tuple[str, str]
    # The values of its `.model`, if it names one; and then those on its own line.
    given: Given
    # The text of the value that stands without a name.
    value: str


class _Lead(NamedTuple):
    """The resistors and inductors from one terminal of the transistor to its pin."""

    pin: str
    resistors: list[_Element]
    # For each node on the way: the ohms that are left to the pin, at TNOM.
    to_pin: dict[str, float]


def part_card(
    block: Block, core: Card, nodes: Sequence[str], count: float, others: Sequence[Statement]
) -> Card:
    """`nodes` are those of the `count` transistors in parallel, and `others` the other elements."""
    pins = [pin.lower() for pin in block.pins]
    if len(pins) != 3 or len(nodes) < 3 or core.bins or len(others) > MOST_ELEMENTS:
        raise NotOneTransistor("" if len(pins) == 3 else f"it has {len(pins)} pins")
    elements = [_element(statement, block) for statement in others]
    ohms = {element.name: _ohms(element, block) for element in elements if element.name.startswith("r")}
    ohms |= {element.name: np.zeros(len(_RISES)) for element in elements if element.name.startswith("l")}
    resistors = [element for element in elements if element.name in ohms]
    leads = {
        terminal: _lead(node, pins, resistors, ohms) for terminal, node in zip("DGS", nodes, strict=False)
    }
    if len({lead.pin for lead in leads.values()}) != 3:
        raise NotOneTransistor("its pins do not lead to the drain, the gate and the source")
    values: Given = {**core.values, "CORE_M": count}
    if core.source and core.source.size:
        values["CORE_W"], values["CORE_L"] = core.source.size
    elif core.model.sized:
        values["CORE_W"], values["CORE_L"], _ = core.size(None, None, None)
    for terminal, lead in leads.items():
        total = sum((ohms[resistor.name] for resistor in lead.resistors), np.zeros(len(_RISES)))
        values |= _resistance(f"PART_R{terminal}", total)
        if inductors := [each for each in lead.resistors if each.name.startswith("l")]:
            evaluator = Evaluator(block.scope, ROOM_CELSIUS)
            values[f"PART_L{terminal}"] = sum(evaluator.number(each.name, each.value) for each in inductors)
    _place_body(core, nodes, leads["S"], values)
    notices = []
    for element in elements:
        if not any(element is resistor for lead in leads.values() for resistor in lead.resistors):
            notices += _place(element, block, core, leads, ohms, values)
    if core.layout:
        notices.append(Notice("parameter-ignored", f"{', '.join(core.layout)} of its transistor is left out"))
    if [lead.pin for lead in leads.values()] != pins:
        notices.append(Notice("pins-reordered", "its pins are exported in the order drain, gate, source"))
    model = part_model(core.model)
    known = {name: as_number(name, value) for name, value in values.items() if name in model.names}
    rest = core.other_values | {name: value for name, value in values.items() if name not in known}
    card = complete_card(model, core.polarity, known, core.name, core.tnom, rest)
    stated = (core.stated or frozenset()) | (known.keys() - core.values.keys())
    return replace(card, stated=stated, warnings=(*core.warnings, *notices), source=core.source)


def _element(statement: Statement, block: Block) -> _Element:
    words, texts = nodes_and_values(statement)
    if len(words) < 3:
        raise InputError(f"{quoted(words[0])} lacks a node")
    evaluator, given, value = Evaluator(block.scope, ROOM_CELSIUS), {}, ""
    for word in words[3:]:
        if found := block.find_model(word):
            given = Evaluator(found[0].scope, ROOM_CELSIUS).values(
                assignments(head_of(found[1][0], found[0]).words)
            )
        else:
            value = word
    letter = words[0][0].upper()
    value = texts.pop(letter, value)
    if "TC" in texts:
        texts |= dict(zip(("TC1", "TC2"), texts.pop("TC").replace(",", " ").split(), strict=False))
    if letter == "D":
        # On a diode's own line M is the multiplier, and in its model the grading exponent.
        value = f"({value or texts.get('AREA', '1')})*({texts.get('M', '1')})"
        if not any(map(block.find_model, words[3:])):
            raise InputError(f"the model of {quoted(words[0])} is not defined")
        texts = {}
    elif not value:
        raise NotOneTransistor(f"{quoted(words[0])} takes its value from its size")
    given |= {name: evaluator.number(name, text) for name, text in texts.items()}
    return _Element(words[0].lower(), (words[1].lower(), words[2].lower()), given, value)


def _ohms(resistor: _Element, block: Block) -> Array:
    """At each of `_RISES`."""
    # In PSpice, R in a resistor's model multiplies its value.
    defaults = {"TC1": 0.0, "TC2": 0.0, "R": 1.0, "M": 1.0}
    tc1, tc2, factor, count = (
        as_number(name, resistor.given.get(name, default)) for name, default in defaults.items()
    )
    stated = [
        Evaluator(block.scope, ROOM_CELSIUS + rise).number(resistor.name, resistor.value)
        for rise in _RISES.tolist()
    ]
    if min(stated[0], factor) < 0 or count <= 0:
        raise NotOneTransistor(f"{quoted(resistor.name)} is negative")
    return np.asarray(np.array(stated) * factor / count * (1 + _RISES * (tc1 + _RISES * tc2)))


def _lead(start: str, pins: Sequence[str], resistors: Sequence[_Element], ohms: dict[str, Array]) -> _Lead:
    """The path of least resistance from a node to any pin."""
    paths: list[tuple[float, list[str], list[int]]] = [(0.0, [start], [])]
    reached = set()
    while paths:
        total, nodes, used = heapq.heappop(paths)
        if nodes[-1] in pins:
            chain = [resistors[index] for index in used]
            left = [sum(float(ohms[each.name][0]) for each in chain[step:]) for step in range(len(nodes))]
            return _Lead(nodes[-1], chain, dict(zip(nodes, left, strict=True)))
        if nodes[-1] in reached:
            continue
        reached.add(nodes[-1])
        for index, resistor in enumerate(resistors):
            if nodes[-1] in resistor.ends:
                other = resistor.ends[1 - resistor.ends.index(nodes[-1])]
                heapq.heappush(
                    paths, (total + float(ohms[resistor.name][0]), [*nodes, other], [*used, index])
                )
    raise NotOneTransistor(f"no resistor leads from the node {quoted(start)} to a pin")


def _resistance(name: str, ohms: Array) -> dict[str, float]:
    """A resistor's value, and the coefficients of the parabola through its values at `_RISES`."""
    if not ohms[0] or name == "PART_RG":
        return {name: float(ohms[0])}
    rises = _RISES[1:]
    tc1, tc2 = np.linalg.solve(np.column_stack([rises, rises**2]), ohms[1:] / ohms[0] - 1).round(14).tolist()
    return {name: float(ohms[0]), f"{name}_TC1": tc1, f"{name}_TC2": tc2}


def _place_body(core: Card, nodes: Sequence[str], source: _Lead, values: Given) -> None:
    """A body at the source pin sees the drop in the resistor, just as it does that in the core's own lead."""
    if core.model.three_terminal or "".join(nodes[3:4]) == nodes[2]:
        return
    lead = core.model.name_of(Role.SOURCE_RESISTANCE)
    if (
        not (lead and list(nodes[3:]) == [source.pin])
        or values.get("PART_RS_TC1")
        or values.get("PART_RS_TC2")
    ):
        raise NotOneTransistor("its transistor's body is not at its source")
    values[lead] = float(values[lead]) + float(values["PART_RS"]) * float(values["CORE_M"])
    values["PART_RS"] = 0.0


def _place(
    element: _Element,
    block: Block,
    core: Card,
    leads: dict[str, _Lead],
    ohms: dict[str, Array],
    values: Given,
) -> list[Notice]:
    """Add an element that lies between two of the leads to `values`."""
    first, second = (next((name for name in leads if end in leads[name].to_pin), "") for end in element.ends)
    between = {first, second}
    if element.name.startswith("r") and between == {"D", "S"} and ohms[element.name][0] > 0:
        values["PART_GDS"] = float(values.get("PART_GDS", 0.0)) + 1 / float(ohms[element.name][0])
        return []
    anode_first = ("S", "D") if core.polarity == "n" else ("D", "S")
    is_body_diode = (
        element.name.startswith("d") and (first, second) == anode_first and "DIODE_IS" not in values
    )
    is_capacitor = element.name.startswith("c") and len(between - {""}) == 2
    if not (is_body_diode or is_capacitor):
        raise NotOneTransistor(
            f"{quoted(element.name)} is neither a lead, a leakage, a capacitance nor the body diode"
        )
    value = Evaluator(block.scope, ROOM_CELSIUS).number(element.name, element.value)
    if is_capacitor:
        name = "PART_C" + "".join(sorted(between, key="GDS".index))
        values[name] = float(values.get(name, 0.0)) + value * as_number("M", element.given.get("M", 1.0))
        return []
    bypassed = leads[first].to_pin[element.ends[0]] + leads[second].to_pin[element.ends[1]]
    return _place_diode(element, value, bypassed, values)


def _place_diode(diode: _Element, area: float, bypassed: float, values: Given) -> list[Notice]:
    """`bypassed` is the resistance in ohms between its ends and the pins."""
    given = {_DIODE_ALIASES.get(name, name): value for name, value in diode.given.items()}
    if area <= 0:
        raise InputError(f"the area of {quoted(diode.name)} must be above 0")
    for name, default, factor in (("IS", 1e-14, area), ("CJO", 0.0, area), ("RS", 0.0, 1 / area)):
        given[name] = as_number(name, given.get(name, default)) * factor
    given["RS"] = float(given["RS"]) + bypassed
    tnom = as_number("TNOM", given.pop("TNOM", ROOM_CELSIUS))
    values |= {DIODE + name: value for name, value in given.items()}
    message = "the diode's {} changes the simulator's current, and fetfit's curves do not show that"
    notices = [
        Notice("parameter-ignored", message.format(name)) for name in _DIODE_NOT_MODELLED if given.get(name)
    ]
    if not math.isclose(tnom, ROOM_CELSIUS):
        notices.append(
            Notice("parameter-ignored", f"the diode's TNOM is taken as {ROOM_CELSIUS:g} °C, not {tnom:g}")
        )
    if bypassed:
        moved = (
            f"the diode is moved out to the pins, with the {bypassed:.3g} Ω that it shared with the channel"
        )
        notices.append(Notice("parameter-folded", moved))
    return notices

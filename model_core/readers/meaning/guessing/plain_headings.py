"""Headings that give the kind of a reading but not its place: `I`, `V`, `Chuck temp (C)`."""

import re

import numpy as np

from model_core.readers.meaning.guessing.assignment import ROWS_JUDGED, Assignment, Guess
from model_core.readers.meaning.headings import is_bare_current, is_bare_voltage, without_unit
from model_core.readers.meaning.quantities import parse_unit, written_unit

_SOURCE_CURRENT = re.compile(r"i_?s(?:ource)?|source[_ ]?(?:i|current)", re.IGNORECASE)
_TEMPERATURE_WORD = re.compile(r"temp|(?<![a-z])t(?![a-z])", re.IGNORECASE)
# In Celsius. Beyond these a sensor is unplugged.
_COLDEST, _HOTTEST = -272.0, 500.0


def guess_current(known: Assignment) -> Guess | None:
    """A plain `I`, or else the source's current, which is the drain's unless the gate leaks."""
    bases = {position: known.headings[position].base for position in known.free}
    found = [position for position, base in bases.items() if is_bare_current(base)]
    found = found or [p for p, base in bases.items() if _SOURCE_CURRENT.fullmatch(without_unit(base))]
    if not (found and known.lacks("id")):
        return None
    return Guess(dict.fromkeys(found, "id"), [known.clause(found[0], "id")])


def guess_drain(known: Assignment) -> Guess | None:
    """Beside a gate voltage and a current, a plain `V` is the drain's."""
    bare = [position for position in known.free if is_bare_voltage(known.block.labels[position])]
    is_fixed = "vd" in known.stated_terminals | known.named_terminals
    gate = known.column_of("vg")
    if len(bare) != 1 or gate is None or is_fixed or known.lacks("id") or not known.lacks("vd"):
        return None
    # A simulator repeats the swept voltage under a name of its own.
    if np.array_equal(known.numbers(gate), known.numbers(bare[0])):
        return None
    return Guess({bare[0]: "vd"}, [known.clause(bare[0], "vd")])


def guess_temperature(known: Assignment) -> Guess | None:
    """The first column with a unit of temperature whose sensor gave readings."""
    if not known.lacks("temperature") or "temperature" in {*known.block.settings, *known.options.conditions}:
        return None
    for position in known.free:
        label = known.block.labels[position]
        written = written_unit("temperature", label)
        if not (written and _TEMPERATURE_WORD.search(label) and (unit := parse_unit("temperature", written))):
            continue
        readings = known.numbers(position)
        is_complete = len(readings) == min(len(known.block.lines), ROWS_JUDGED)
        celsius = readings + unit.offset
        if is_complete and readings.any() and _COLDEST < celsius.min() <= celsius.max() < _HOTTEST:
            return Guess({position: "temperature"}, [known.clause(position, "temperature")])
    return None

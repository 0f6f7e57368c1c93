"""Headings that give the kind of a reading but not its place: `I`, `V`, `Chuck temp (C)`."""

import re

import numpy as np

from model_core.data.curve import Array
from model_core.readers.meaning.guessing.assignment import ROWS_JUDGED, Assignment, Guess
from model_core.readers.meaning.headings import is_bare_current, is_bare_voltage, is_source_current
from model_core.readers.meaning.quantities import parse_unit, written_unit

_TEMPERATURE_WORD = re.compile(r"temp|(?<![a-z])t(?![a-z])", re.IGNORECASE)
# In Celsius. Beyond these a sensor is unplugged.
_COLDEST, _HOTTEST = -272.0, 500.0
_FEWEST_READINGS_AT_A_TEMPERATURE = 10


def guess_current(known: Assignment) -> Guess | None:
    """A plain `I`, or else the source's current, which is the drain's unless the gate leaks."""
    bases = {position: known.headings[position].base for position in known.free}
    found = [position for position, base in bases.items() if is_bare_current(base)]
    found = found or [p for p, base in bases.items() if is_source_current(base)]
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
    """The first column with a unit of temperature whose sensor gave readings, or a `T` that is stepped."""
    if not known.lacks("temperature") or "temperature" in {*known.block.settings, *known.options.conditions}:
        return None
    for position in known.free:
        label = known.block.labels[position]
        if label.strip() == "T" and _is_stepped_temperature(known.numbers(position)):
            return Guess({position: "temperature"}, [known.clause(position, "temperature")])
        written = written_unit("temperature", label)
        if not (written and _TEMPERATURE_WORD.search(label) and (unit := parse_unit("temperature", written))):
            continue
        readings = known.numbers(position)
        is_complete = len(readings) == min(len(known.block.lines), ROWS_JUDGED)
        celsius = readings + unit.offset
        if is_complete and readings.any() and _COLDEST < celsius.min() <= celsius.max() < _HOTTEST:
            return Guess({position: "temperature"}, [known.clause(position, "temperature")])
    return None


def _is_stepped_temperature(readings: Array) -> bool:
    """A time would differ from one reading to the next."""
    levels = np.unique(readings)
    is_stepped = 1 < len(levels) <= len(readings) / _FEWEST_READINGS_AT_A_TEMPERATURE
    return is_stepped and bool(levels[0] > _COLDEST and levels[-1] < _HOTTEST)

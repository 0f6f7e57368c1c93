"""Giving a block's columns their meaning. A wide block makes a table for each drain current in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role, assign_roles
from model_core.readers.meaning.headings import is_source_current
from model_core.readers.meaning.places import place_columns
from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES, parse_unit, per_width_unit, role_of
from model_core.readers.meaning.wide_tables import split_roles
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import Column, parse_column, status_marks
from model_core.units import ZERO_CELSIUS

# Beyond this, a temperature without a unit is more likely in kelvin.
LARGEST_BARE_CELSIUS = 250.0
# Beyond these, a column without a unit is more likely in mV than in volts.
_LARGEST_BARE_VOLTS = {"g": 200.0, "d": 1500.0}
_LARGEST_BARE_AMPERES = 1.0
_UNIT_IN_WORDS = {
    kind: re.compile(rf"(?i:\bin +|\bunits?\b[^\d\n]{{1,20}}?)\b{unit}\b")
    for kind, unit in (("i", "[munpµμ]A"), ("v", "mV"))
}


@dataclass(frozen=True)
class Table:
    """One row per reading, in SI units, keyed by the names in `quantities.QUANTITIES`."""

    block: Block
    columns: Mapping[str, Array]
    lines: Indices
    # Values that hold for all rows.
    settings: Mapping[str, float]
    # The name of the device in each row, or one name for all.
    identity: Sequence[str] | str = ""
    marks: Mapping[str, Mask] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    # The currents that are in amperes for each metre of width.
    per_width: frozenset[str] = frozenset()
    # Whether the source's current stands in for the drain's.
    from_source: bool = False

    @property
    def file(self) -> str:
        return self.block.file

    @property
    def header_line(self) -> int | None:
        return self.block.header_line


def tables_in(block: Block, options: ReadOptions) -> list[Table]:
    roles, notices = assign_roles(block, options)

    @cache
    def parsed(role: Role) -> Column:
        return _parsed(block, role)

    groups = split_roles(block, roles)
    places = place_columns(block, {role.position for role in roles})
    return [
        _table(
            block, {role: parsed(role) for role in group}, places, [*block.notices, *notices], len(groups) > 1
        )
        for group in groups
    ]


def _parsed(block: Block, role: Role) -> Column:
    cells, quantity = block.columns[role.position], role.quantity
    label = block.labels[role.position] or str(role.position + 1)
    if quantity in ("device", "status"):
        return Column(np.empty(0), [str(cell).strip() for cell in cells])
    unit = parse_unit(quantity, role.unit) or (per_width_unit(role.unit) if quantity in CURRENTS else None)
    if unit is None:
        expected = "V or mV" if quantity in VOLTAGES else "A, mA, uA, nA or pA"
        cause = f"column {quoted(label)} has the unknown unit {quoted(role.unit)}; expected {expected}"
        raise error_at(block.file, block.header_line, f"{cause} (--unit {quantity}=UNIT overrules it)")
    column = parse_column(
        block.file, label, quantity, unit if role.unit.strip() else None, cells, block.lines
    )
    in_words = _UNIT_IN_WORDS.get(quantity[0])
    if in_words and not role.unit.strip() and (remark := in_words.search(block.facts.get("remarks", ""))):
        cause = f"column {quoted(label)} has no unit, but the file says {quoted(remark[0])}"
        raise error_at(block.file, block.header_line, f"{cause}; say which with --unit {quantity}=UNIT")
    limit = _LARGEST_BARE_VOLTS.get(quantity[1:2], np.inf) if quantity in VOLTAGES else np.inf
    if not role.unit.strip() and (top := _largest(column.values)) > limit:
        cause = f"column {quoted(label)} has no unit and reaches {top:g}"
        raise error_at(block.file, block.header_line, f"{cause}; say which with --unit {quantity}=V or mV")
    return column._replace(values=-column.values) if role.negated else column


def _largest(values: Array) -> float:
    return float(max(np.fmax.reduce(values, initial=0.0), -np.fmin.reduce(values, initial=0.0)))


def _in_likely_celsius(block: Block, readings: Array, notices: list[Notice]) -> Array:
    """A column has one unit: beside 300, the reading 77 is in kelvin too."""
    if (hottest := np.fmax.reduce(readings, initial=0.0)) <= LARGEST_BARE_CELSIUS or (readings <= 0).any():
        return readings
    message = f"the temperature column has no unit and reaches {hottest:g}, so it is taken to be in kelvin"
    notices.append(Notice("unit-assumed", f"{block.file}: {message}"))
    return readings - ZERO_CELSIUS


def _table(
    block: Block,
    group: Mapping[Role, Column],
    places: Sequence[Sequence[str]],
    notices: list[Notice],
    wide: bool,
) -> Table:
    chosen: dict[str, Role] = {}
    for role, column in group.items():
        first = chosen.setdefault(role.quantity, role)
        # ngspice writes the sweep again before each vector, and LTspice once in each precision.
        if first is not role and not np.allclose(group[first].values, column.values, 1e-6, 0, equal_nan=True):
            names = " and ".join(
                f"{r.position + 1} ({quoted(block.labels[r.position])})" for r in (first, role)
            )
            cause = f"columns {names} both look like {role.quantity}; choose one with"
            raise error_at(block.file, block.header_line, f"{cause} --column {role.quantity}=NUMBER")
    columns = {q: group[role].values for q, role in chosen.items() if q not in ("device", "status")}
    if "temperature" in columns and not chosen["temperature"].unit.strip():
        columns["temperature"] = _in_likely_celsius(block, columns["temperature"], notices)
    # Rows that belong only to a longer table beside this one.
    filled = np.zeros(len(block.lines), dtype=bool)
    for quantity in columns.keys() & {*VOLTAGES, *CURRENTS}:
        filled |= ~np.isnan(columns[quantity])
    rows = filled if wide and filled.any() else slice(None)
    columns = {
        quantity: _filled_down(block, quantity, values[rows], notices) for quantity, values in columns.items()
    }
    marks = {} if block.at_limit is None else {"at_limit": block.at_limit[rows]}
    for role in (role for role in chosen.values() if group[role].status and role.quantity != "device"):
        for name, mask in zip(("at_limit", "bad_status"), status_marks(group[role].status), strict=True):
            marks[name] = mask[rows] | marks.get(name, False)
    limits = {
        q: block.limits[label]
        for q, r in chosen.items()
        if (label := block.labels[r.position]) in block.limits
    }
    # The current's own heading counts last.
    ranked = sorted(chosen.values(), key=lambda role: role.quantity in CURRENTS)
    own = {name: value for role in ranked for name, value in role.settings}
    overruled = set(map(role_of, own))
    settings = {name: value for name, value in block.settings.items() if role_of(name) not in overruled} | own
    name_parts = [*places, group[chosen["device"]].status] if "device" in chosen else places
    identity: Sequence[str] | str = block.identity
    if name_parts:
        identity = np.array([" ".join(filter(None, row)) for row in zip(*name_parts, strict=True)])[
            rows
        ].tolist()
    per_width = frozenset(q for q, role in chosen.items() if q in CURRENTS and per_width_unit(role.unit))
    notices += _large_bare_current(block, chosen, group)
    current = chosen.get("id")
    from_source = bool(current and current.guessed and is_source_current(block.labels[current.position]))
    lines = block.lines[rows]
    return Table(block, columns, lines, settings, identity, marks, limits, notices, per_width, from_source)


def _large_bare_current(
    block: Block, chosen: Mapping[str, Role], group: Mapping[Role, Column]
) -> list[Notice]:
    """People type milliamperes without saying so."""
    role = chosen.get("id")
    if role is None or role.unit.strip() or (top := _largest(group[role].values)) < _LARGEST_BARE_AMPERES:
        return []
    message = f"the drain current has no unit and reaches {top:.3g}, which is taken to be in amperes"
    return [Notice("unit-assumed", f"{block.file}: {message}; --unit id=mA says otherwise")]


def _filled_down(block: Block, quantity: str, values: Array, notices: list[Notice]) -> Array:
    """People write a fixed bias once, on the first row of each curve."""
    known = ~np.isnan(values)
    if quantity in CURRENTS or not known[0] or 3 * known.sum() > len(values):
        return values
    message = (
        f"{block.file}: {quantity} is on {known.sum()} row(s) only, and is taken to hold for the rows below"
    )
    notices.append(Notice("filled-down", message))
    return np.asarray(values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))])

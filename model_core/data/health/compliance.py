"""Readings that show the instrument's current limit instead of the device."""

import math

import numpy as np

from model_core.data.curve import Array, Curve, Mask, join_marks
from model_core.data.health.findings import Finding
from model_core.data.health.readings import Branch, Readings
from model_core.units import format_si

# A source-measure unit holds its limit this steadily, and this close to the value set.
_STEADY, _ACCURATE = 5e-4, 5e-3
_FEWEST_SHARING = 4
# A voltage has moved once it changes by this share.
_MOVED = 0.02
# A clamp cuts off a curve that was bound to rise by at least this share more.
_CUT_OFF = 0.02
# The second half of a stalled sweep covers less than this share of its range.
_STALLED, _FEWEST_TO_STALL = 0.05, 20


def compliance(readings: Readings) -> Finding | None:
    marked = join_marks(readings.curves, "at_limit")
    drain = _at_stated_limit(readings, readings.id_magnitude, [curve.id_limit for curve in readings.curves])
    drain |= _drain_plateaus(readings)
    gate = _at_stated_limit(readings, readings.gate_current, [curve.ig_limit for curve in readings.curves])
    gate |= _gate_plateau(readings)
    causes = [
        f"the {name} current is clamped at {_levels(size[points])}, the instrument's compliance limit"
        for name, size, points in (
            ("drain", readings.id_magnitude, drain),
            ("gate", readings.gate_current, gate),
        )
        if points.any()
    ]
    if (marked & ~drain & ~gate).any():
        causes.append("the file marks readings as taken at a compliance limit")
    if not causes:
        return None
    explanation = f"{'; '.join(causes)}, so the device did not get the voltage that was set"
    return Finding("compliance", explanation, marked | drain | gate)


def instrument_status(readings: Readings) -> Finding | None:
    marked = join_marks(readings.curves, "bad_status")
    explanation = "the instrument marked readings as unreliable, for instance as oscillating or out of range"
    return Finding("instrument-status", explanation, marked) if marked.any() else None


def supply_limit(readings: Readings) -> Finding | None:
    """Flags no point: the voltages were measured, so each reading is true."""
    stalled = [curve for curve in readings.curves if _stalls(curve)]
    if not stalled or not (swept := stalled[0].swept):
        return None
    explanation = (
        f"{swept.capitalize()} stops rising at about {format_si(stalled[0].bias(swept)[-1], 'V', 2)} "
        f"for over half of the readings in {len(stalled)} sweep(s), as at a supply's limit"
    )
    return Finding("supply-limit", explanation, readings.no_points())


def _stalls(curve: Curve) -> bool:
    if curve.swept is None or len(curve) < _FEWEST_TO_STALL:
        return False
    voltage = curve.bias(curve.swept)
    late = voltage[len(voltage) // 2 :]
    reach = _STALLED * (abs(voltage[-1]) - abs(voltage[0]))
    # The ends rule out nearly every sweep, at no cost.
    return bool(abs(late[-1] - late[0]) < reach and np.ptp(late) < reach)


def _levels(size: Array) -> str:
    low, high = (format_si(float(f"{value:.3g}"), "A") for value in (size.min(), size.max()))
    return high if size.min() > (1 - 4 * _ACCURATE) * size.max() else f"{low} to {high}"


def _at_stated_limit(readings: Readings, size: Array, limits: list[float | None]) -> Mask:
    if not any(limits):
        return readings.no_points()
    share = size / readings.per_point([limit or math.inf for limit in limits])
    # A limit that a curve goes well past was not in force; some units clamp 5 % above the setting.
    in_force = np.maximum.reduceat(share, np.cumsum(readings.lengths) - readings.lengths) < 1.1
    return np.asarray((share >= 1 - _ACCURATE) & np.repeat(in_force, readings.lengths))


def _drain_plateaus(readings: Readings) -> Mask:
    """Each file and each kind of sweep may have a limit of its own, which is then its largest current."""
    numbers: dict[object, int] = {}
    tests = [numbers.setdefault((curve.source, curve.swept), len(numbers)) for curve in readings.curves]
    test = np.repeat(tests, readings.lengths)
    tops = np.zeros(len(numbers))
    np.maximum.at(tops, test, readings.id_magnitude)
    on_top = (readings.id_magnitude >= (1 - _STEADY) * tops[test]) & (
        readings.id_magnitude > 3 * readings.floor
    )
    top_rows = np.flatnonzero(on_top)
    clamped = np.zeros(len(tops), dtype=bool)
    for number in np.flatnonzero(np.bincount(test[top_rows]) >= _FEWEST_SHARING):
        rows = top_rows[test[top_rows] == number]
        # Saturation is flat in Vds and a resistive channel nearly so in Vgs; only a clamp is flat in both.
        clamped[number] = _moves(readings.vgs[rows]) and _moves(readings.vds[rows])
    for branch in readings.branches:
        number = test[branch.rows[0]]
        if not clamped[number] and (on_top[branch.rows[-1]] or on_top[branch.rows[0]]):
            clamped[number] = _is_cut_off(readings, branch, on_top)
    for level in tops[clamped]:
        clamped |= np.abs(tops / level - 1) < _ACCURATE
    return np.asarray(clamped[test] & (readings.id_magnitude >= (1 - 4 * _STEADY) * tops[test]))


def _is_cut_off(readings: Readings, branch: Branch, on_top: Mask) -> bool:
    """A device levels off gradually; a clamp makes a corner."""
    rows = branch.rows if on_top[branch.rows[-1]] else branch.rows[::-1]
    below = np.flatnonzero(~on_top[rows])
    corner = int(below[-1]) + 1 if len(below) else 0
    voltage, size = readings.bias(branch.swept)[rows], readings.id_magnitude[rows]
    level = float(size[-1])
    if len(rows) - corner < 3 or not _moves(voltage[corner:]):
        return False
    # An ideal model's saturation can have a corner too, but not at a number that a person would type.
    if branch.swept != "vgs" and not _is_round(level):
        return False
    if corner < 3:
        return branch.swept == "vgs" and _is_round(level)
    near = slice(max(0, min(corner - 3, int(np.argmax(size > 0.7 * level)))), corner)
    trend = np.polynomial.Polynomial.fit(voltage[near], size[near], 2)
    ahead = voltage[corner : 2 * corner - near.start]
    return bool(trend(ahead).max() > (1 + _CUT_OFF) * level + 3 * _last_digit(size[near]))


def _gate_plateau(readings: Readings) -> Mask:
    size = readings.gate_current
    level = float(size.max())
    if level <= 3 * readings.floor or not _is_round(level):
        return readings.no_points()
    on_top = size >= (1 - _STEADY) * level
    # A meter that shows only its last digit or two has a flat, round top as well.
    resolved = _last_digit(size[size > 0]) < 0.01 * level
    shared = on_top.sum() >= _FEWEST_SHARING and _moves(readings.vgs[on_top])
    return np.asarray(on_top & (resolved and shared))


def _moves(voltage: Array) -> bool:
    return bool(np.ptp(voltage) > _MOVED * max(np.abs(voltage).max(), 0.5))


def _is_round(level: float) -> bool:
    """Two digits, or the 1.05 times a power of ten at which many ranges end."""
    return any(
        abs(float(f"{level / over:.{n}g}") * over / level - 1) < 1e-3 for over, n in ((1, 2), (1.05, 1))
    )


def _last_digit(size: Array) -> float:
    """The power of ten to which these readings were rounded, or 0 if they have over four digits."""
    if not size.max() > 0:
        return 0.0
    for digits in range(4):
        step = 10.0 ** (math.floor(math.log10(size.max())) - digits)
        if np.allclose(size / step, np.round(size / step), rtol=0, atol=1e-6):
            return step
    return 0.0

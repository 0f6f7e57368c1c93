"""Sweeps that pass through the same bias and read different currents there."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from model_core.data.curve import BIASES, Array, Indices, Mask
from model_core.data.health.findings import Finding
from model_core.data.health.readings import (
    FEWEST_BRANCH_POINTS,
    FEWEST_FOR_NOISE,
    ON_FRACTION,
    SAME_VOLTAGE,
    THRESHOLD_DRIFT,
    TOLERANCE,
    Branch,
    Readings,
    percent,
    relative_noise,
)
from model_core.units import format_si

_DEVIATIONS = 4.0
# Allowed for in a sweep that is too short to show its own.
_UNKNOWN_NOISE = 0.01
# One crossing alone may be a stray reading, unless it is this far out.
_GROSS = 4 * TOLERANCE
# Of the range of its curve, the least that a branch must cover to be compared with another.
_LEAST_SPAN = 0.2
# Of each kind. More would add time, and tell nothing new.
MOST_CROSSED_SWEEPS = 200


class _Interpolation(NamedTuple):
    """The range of amperes that a branch allows at voltages between its points."""

    low: Array
    high: Array
    # What noise and a wandering threshold may add.
    uncertainty: Array
    nearest: Indices


def hysteresis(readings: Readings) -> Finding | None:
    """The way in which a bias was first swept counts; the way back is flagged where it differs."""
    points, widest, place, shift = readings.no_points(), 0.0, 0, ""
    largest = readings.largest_current()
    for group in _same_line(readings):
        for earlier, later in pairwise(group):
            if earlier.rising == later.rising or earlier.curve.source != later.curve.source:
                continue
            out, back = (earlier, later) if earlier.rising == group[0].rising else (later, earlier)
            rows, gap = _differences(readings, out, back, largest)
            points[rows] = True
            if len(rows) and gap.max() > widest:
                widest, place = float(gap.max()), int(rows[gap.argmax()])
                shift = _gate_shift(readings, out, rows) if out.swept == "vgs" else ""
    if not points.any():
        return None
    explanation = (
        f"the sweep back differs from the sweep out by up to {percent(widest)}, at "
        f"{readings.bias_text(place)}{shift}: "
        "traps, warming or too fast a sweep can each do that; the sweep out is used"
    )
    return Finding("hysteresis", explanation, points)


def inconsistent_sweeps(readings: Readings) -> Finding | None:
    return _crossings(readings) or _repeats(readings)


def _crossings(readings: Readings) -> Finding | None:
    transfers, outputs = (
        _thinned([p for p in readings.branches if p.swept == swept and _is_usable(readings, p)])
        for swept in ("vgs", "vds")
    )
    if not transfers or not outputs:
        return None
    across, down = (np.array([branch.rows[0] for branch in kind]) for kind in (transfers, outputs))
    # One row for each transfer sweep, and one column for each output sweep.
    first = _Interpolation(
        *map(np.array, zip(*(_interpolated(readings, p, readings.vgs[down]) for p in transfers), strict=True))
    )
    columns = zip(*(_interpolated(readings, p, readings.vds[across]) for p in outputs), strict=True)
    second = _Interpolation(*(np.array(part).T for part in columns))
    size = np.maximum(np.abs(first.high), np.abs(second.high))
    common = np.abs(readings.vbs[across][:, None] - readings.vbs[down]) < 2 * SAME_VOLTAGE
    common &= size > max(ON_FRACTION * readings.largest_current(), readings.floor)
    gap = np.maximum(first.low - second.high, second.low - first.high)
    excess = gap - np.hypot(first.uncertainty, second.uncertainty) - readings.floor
    apart = common & (excess > TOLERANCE * size)
    if apart.sum() < max(2, 0.05 * common.sum()) and not (common & (excess > _GROSS * size)).any():
        return None
    share = np.divide(gap, size, out=np.zeros(gap.shape), where=apart)
    row, column = np.unravel_index(share.argmax(), share.shape)
    points = readings.no_points()
    points[first.nearest[apart]] = points[second.nearest[apart]] = True
    explanation = (
        f"the transfer and output sweeps disagree at {apart.sum()} of {common.sum()} common biases, by up to "
        f"{percent(share.max())} at Vgs = {readings.voltage_text(readings.vgs[down[column]])}, "
        f"Vds = {readings.voltage_text(readings.vds[across[row]])}: "
        "the contact or the device changed between them, or "
        "they are of different devices; no card can match both, so measure again or keep one of them"
    )
    return Finding("inconsistent-sweeps", explanation, points)


def _repeats(readings: Readings) -> Finding | None:
    """Flags no point, as nothing tells which of the two is right."""
    largest = readings.largest_current()
    for group in _same_line(readings):
        for other in _thinned(group[1:]):
            if other.rising != group[0].rising and other.curve.source == group[0].curve.source:
                continue
            rows, gap = _differences(readings, group[0], other, largest)
            on = readings.id_magnitude[rows] > ON_FRACTION * largest
            if on.sum() >= 3:
                explanation = (
                    f"repeats of one sweep disagree by up to {percent(gap[on].max())}, at "
                    f"{readings.bias_text(rows[on][gap[on].argmax()])}: the device drifted, or they "
                    "are of different "
                    "devices or conditions; the fit lands between them"
                )
                return Finding("inconsistent-sweeps", explanation, readings.no_points())
    return None


def _is_usable(readings: Readings, branch: Branch) -> bool:
    return bool(np.count_nonzero(readings.unflagged[branch.rows]) >= FEWEST_BRANCH_POINTS)


def _is_sweep(readings: Readings, branch: Branch) -> bool:
    """A measured voltage that creeps back, as at a supply's limit, is no sweep back."""
    span = np.ptp(readings.bias(branch.swept)[branch.rows])
    return bool(span >= _LEAST_SPAN * np.ptp(branch.curve.bias(branch.swept))) and _is_usable(
        readings, branch
    )


def _thinned(branches: Sequence[Branch]) -> Sequence[Branch]:
    return branches[:: 1 + (len(branches) - 1) // MOST_CROSSED_SWEEPS] if branches else branches


def _same_line(readings: Readings) -> list[list[Branch]]:
    """Branches along the same voltage at the same fixed biases, in the order measured."""
    groups: dict[object, list[Branch]] = defaultdict(list)
    for branch in readings.branches:
        fixed = (
            round(float(readings.bias(name)[branch.rows[0]]), 3) for name in BIASES if name != branch.swept
        )
        groups[branch.swept, *fixed].append(branch)
    repeated = (group for group in groups.values() if len(group) > 1)
    return [
        usable
        for group in repeated
        if (usable := [branch for branch in group if _is_sweep(readings, branch)])
    ]


def _differences(
    readings: Readings, reference: Branch, other: Branch, largest: float
) -> tuple[Indices, Array]:
    """The rows of `other` that lie to one side of `reference`, three or more in a row, and by what share."""
    rows = readings.unflagged_rows(other)
    expected, current = (
        _interpolated(readings, reference, readings.bias(other.swept)[rows]),
        readings.id[rows],
    )
    size = np.maximum(np.abs(expected.high), np.abs(current))
    allowed = (
        np.where(size > ON_FRACTION * largest, TOLERANCE, 0.5) * size
        + 1.4 * expected.uncertainty
        + readings.floor
    )
    apart = _in_runs(current > expected.high + allowed) | _in_runs(current < expected.low - allowed)
    return rows[apart], np.maximum(current - expected.high, expected.low - current)[apart] / size[apart]


def _in_runs(mask: Mask) -> Mask:
    middles = np.pad(mask[:-2] & mask[1:-1] & mask[2:], 2)
    return np.asarray(middles[:-2] | middles[1:-1] | middles[2:])


def _interpolated(readings: Readings, branch: Branch, at: Array) -> _Interpolation:
    """NaN beyond the ends of the branch. Between points, the range that a bend in the curve leaves open."""
    rows = readings.unflagged_rows(branch)
    voltage, current = readings.bias(branch.swept)[rows], readings.id[rows]
    left = np.clip(np.searchsorted(voltage, at) - 1, 0, len(rows) - 2)
    slopes = np.diff(current) / np.diff(voltage)
    # An end interval has no neighbour to take a slope from, so it may be flat there.
    beside = np.concatenate([[0.0], slopes, [0.0]])
    past, short = at - voltage[left], at - voltage[left + 1]
    start, end = current[left], current[left + 1]
    estimates = np.array(
        [start + slopes[left] * past, start + beside[left] * past, end + beside[left + 2] * short]
    )
    estimates = np.clip(estimates, np.minimum(start, end), np.maximum(start, end))
    nearest = left + (past > -short)
    on_a_point = np.abs(at - voltage[nearest]) < np.minimum(SAME_VOLTAGE, 0.1 * (past - short))
    estimates = np.where(on_a_point, current[nearest] + slopes[left] * (at - voltage[nearest]), estimates)
    estimates[:, ~on_a_point & ((past < 0) | (short > 0))] = np.nan
    drift = THRESHOLD_DRIFT if branch.swept == "vgs" else SAME_VOLTAGE / 2
    clear = current[np.abs(current) > readings.floor]
    noise = relative_noise(clear) if len(clear) >= FEWEST_FOR_NOISE else _UNKNOWN_NOISE
    uncertainty = _DEVIATIONS * noise * np.abs(current[nearest]) + drift * np.abs(slopes[left])
    return _Interpolation(estimates.min(axis=0), estimates.max(axis=0), uncertainty, rows[nearest])


def _gate_shift(readings: Readings, out: Branch, rows: Indices) -> str:
    """How far the gate must move on the way out to give the currents read on the way back."""
    reference = readings.unflagged_rows(out)
    current = readings.id[reference]
    rising = np.maximum.accumulate(current)
    if rising[-1] <= 0 or np.abs(rising - current).max() > _GROSS * rising[-1]:
        return ""
    shifts = np.interp(readings.id[rows], rising, readings.vgs[reference]) - readings.vgs[rows]
    return f", like a threshold shift of {format_si(float(f'{np.median(np.abs(shifts)):.2g}'), 'V')}"

"""Readings that break the smoothness of a sweep: whole erratic curves, and single outliers."""

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.data.health.findings import Finding
from model_core.data.health.readings import ON_FRACTION, TOLERANCE, Readings, percent
from model_core.data.noise import DYNAMIC_RANGE

_JUMP = 4 * TOLERANCE
_FEWEST_JUMPS, _JUMPY_SHARE = 3, 0.1
# How far outside what its neighbours allow a reading must lie, as the logarithm of a ratio.
_ON_MARGIN, _WEAK_MARGIN, _END_MARGIN = 2 * TOLERANCE, np.log(3), np.log(3)
# The typical miss is half a standard deviation, so this is about six.
_TYPICAL_MISSES = 12
# Currents are compared by their ratio above this many noise floors, and by their difference below.
_LINEAR_FLOORS = 5


class _JoinedBranches:
    """The unflagged readings of all branches in one array, each branch in rising order of its voltage."""

    def __init__(self, readings: Readings) -> None:
        parts = [readings.unflagged_rows(branch) for branch in readings.branches]
        lengths = np.array([len(part) for part in parts])
        self.rows: Indices = np.concatenate(parts)
        self.owner: Indices = np.repeat(np.arange(len(parts)), lengths)
        self.voltage: Array = np.concatenate(
            [readings.bias(branch.swept)[part] for branch, part in zip(readings.branches, parts, strict=True)]
        )
        self.current: Array = readings.id[self.rows]
        # How many readings of the same branch come before and after each.
        self.before: Indices = np.arange(len(self.rows)) - (np.cumsum(lengths) - lengths)[self.owner]
        self.after: Indices = lengths[self.owner] - 1 - self.before
        self._count = len(parts)

    def total(self, values: Array | Mask) -> Array:
        """The sum over each branch."""
        return np.asarray(np.bincount(self.owner, values, self._count), dtype=float)


def erratic(readings: Readings) -> Finding | None:
    if not readings.branches or not len((joined := _JoinedBranches(readings)).rows):
        return None
    current = joined.current
    step = np.where(joined.after > 0, np.roll(current, -1) - current, 0.0)
    size = np.maximum(np.abs(current), np.abs(current + step))
    on = (size > max(ON_FRACTION * readings.largest_current(), 3 * readings.floor)) & (joined.after > 0)
    large = on & (np.abs(step) > _JUMP * size + readings.floor)
    # A sound curve turns round once at most. A spike makes two turns, and so counts once.
    turns = large & (step < 0) & ((np.roll(step, 1) > 0) | (np.roll(step, -1) > 0))
    jumps, judged = joined.total(turns), joined.total(on)
    bad = (jumps >= _FEWEST_JUMPS) & (jumps >= _JUMPY_SHARE * judged)
    if not bad.any():
        return None
    count, total = int(bad.sum()), int((judged >= 2 * _FEWEST_JUMPS).sum())
    explanation = (
        f"the current jumps up and down by over {percent(_JUMP)} from one reading to the next in {count} of "
        f"{max(count, total)} sweeps, as it does with a bad probe contact or an oscillating device"
    )
    points = readings.no_points()
    points[joined.rows[bad[joined.owner]]] = True
    if 2 * count > total > count:
        return Finding(
            "erratic", f"{explanation}, so the others cannot be trusted either", readings.unflagged.copy()
        )
    return Finding("erratic", explanation, points)


def outliers(readings: Readings) -> Finding | None:
    if not readings.branches or not len((joined := _JoinedBranches(readings)).rows):
        return None
    # A short sweep shows too little noise for a floor, but what lies this far down never counts.
    floor = max(readings.floor, DYNAMIC_RANGE * readings.largest_current())
    scale = _LINEAR_FLOORS * floor
    level = np.arcsinh(joined.current / scale)
    estimates = _extrapolations(joined, level, 1, 1)
    low, high = estimates.min(axis=0), estimates.max(axis=0)
    # Judged by where the curve runs, not by where an outlying reading lies.
    on = np.abs(estimates[0]) > np.arcsinh(ON_FRACTION * readings.largest_current() / scale)
    inner = (joined.before > 0) & (joined.after > 0)
    noise = _typical(joined, np.abs(estimates - level).min(axis=0), inner & on)
    margin = np.maximum(np.where(on, _ON_MARGIN, _WEAK_MARGIN), _TYPICAL_MISSES * noise)
    margin += floor / np.hypot(scale, scale * np.sinh(estimates[0]))
    outlying = inner & ((level < low - margin) | (level > high + margin))
    outlying |= _outlying_pairs(joined, level, margin, outlying) | _outlying_ends(
        joined, level, margin, outlying
    )
    if not outlying.any():
        return None
    points = readings.no_points()
    points[joined.rows[outlying]] = True
    worst = joined.rows[np.where(outlying, np.abs(level - estimates[0]), -1).argmax()]
    explanation = (
        "single readings lie far off the curve through their neighbours, most of all at "
        f"{readings.bias_text(worst)}, "
        "as after a range change or a burst of interference"
    )
    return Finding("outliers", explanation, points)


def _extrapolations(joined: _JoinedBranches, level: Array, back: int, ahead: int) -> Array:
    """Each reading as the line across the gap and the lines into it from either side would have it.

    A curve that bends, or has one corner, runs between the three. The gap reaches from the
    neighbour `back` readings before to the one `ahead` readings after.
    """

    def line(first: int, second: int, exists: Mask) -> Array:
        x1, x2 = np.roll(joined.voltage, -first), np.roll(joined.voltage, -second)
        y1, y2 = np.roll(level, -first), np.roll(level, -second)
        share = np.divide(joined.voltage - x1, x2 - x1, out=np.zeros(len(level)), where=exists & (x1 != x2))
        return np.asarray(y1 + (y2 - y1) * np.clip(share, -10, 10))

    return np.array(
        [
            line(-back, ahead, (joined.before >= back) & (joined.after >= ahead)),
            line(-back, -back - 1, joined.before > back),
            line(ahead, ahead + 1, joined.after > ahead),
        ]
    )


def _typical(joined: _JoinedBranches, miss: Array, used: Mask) -> Array:
    """At each reading, the mean of `miss` over its branch, with the largest ones cut down."""
    count = np.maximum(joined.total(used), 1)
    mean = np.full(len(miss), np.inf)
    for _ in range(4):
        mean = (joined.total(np.where(used, np.minimum(miss, 3 * mean), 0.0)) / count)[joined.owner]
    return mean


def _outlying_pairs(joined: _JoinedBranches, level: Array, margin: Array, outlying: Mask) -> Mask:
    """Two outlying readings side by side vouch for each other, so they are judged together."""
    first, second = _extrapolations(joined, level, 1, 2), _extrapolations(joined, level, 2, 1)
    above = (level > first.max(axis=0) + margin) & np.roll(level > second.max(axis=0) + margin, -1)
    below = (level < first.min(axis=0) - margin) & np.roll(level < second.min(axis=0) - margin, -1)
    starts = (
        (above | below)
        & (joined.before > 1)
        & (joined.after > 2)
        & ~np.roll(outlying, 1)
        & ~np.roll(outlying, -2)
    )
    return np.asarray(starts | np.roll(starts, 1))


def _outlying_ends(joined: _JoinedBranches, level: Array, margin: Array, outlying: Mask) -> Mask:
    """An end has neighbours on one side only, and a curve may bend there, so it must be grossly off."""
    found = np.zeros(len(level), dtype=bool)
    for inward, room, beyond in ((1, joined.after, joined.before), (-1, joined.before, joined.after)):
        ends = np.flatnonzero((beyond == 0) & (room >= 3))
        end, near, far = level[ends], level[ends + inward], level[ends + 2 * inward]
        x, x_near, x_far = (joined.voltage[ends + k * inward] for k in range(3))
        reach = np.abs((near - far) * (x - x_near) / (x_near - x_far))
        # The current may well set in at the top of a sweep, or vanish at the bottom.
        grows = (np.abs(end) > np.abs(near) + 2 * reach + _END_MARGIN + margin[ends]) & (
            (inward > 0) | (np.abs(far) > 1)
        )
        drops = (inward < 0) & (near > 1) & (end < near - reach - _END_MARGIN)
        found[ends] = (grows | drops) & ~outlying[ends + inward] & ~outlying[ends + 2 * inward]
    return found

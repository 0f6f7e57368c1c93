"""gm and gds as chords along the measured sweeps.

Data and model are differenced between the same two biases, so the comparison has no error of its own
from the step of the sweep. `narrow_chords` are as narrow as the noise allows, for the reported errors.
`gm_chords` and `gds_chords` are wide, as an analog designer uses them, and are targets of a fit.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from model_core.analysis.derivatives import FEWEST_POINTS
from model_core.data.curve import Array, Bias, Indices, Mask
from model_core.data.device import Device
from model_core.data.ordering import ordered_sweeps

SWEPT: dict[str, Bias] = {"gm": "vgs", "gds": "vds"}
# The current must change along a chord by this many times the noise of one reading. Noise then adds
# √2 / 30 = 5 % to a narrow chord's error. A wide chord is one of many in a fit, and need only have its sign.
_NARROW_CLEARANCE, _WIDE_CLEARANCE = 30.0, 4.0
# A wide chord spans a tenth of a gate sweep.
_GM_CHORDS_PER_SWEEP = 10
# The relative rise of the current along a wide chord. A smaller one may be drift of the bench, and a drain
# sweep that rises by more is not yet saturated.
_LEAST_GM_RISE, _LEAST_GDS_RISE, _MOST_GDS_RISE = 0.01, 0.002, 0.15


class Chords(NamedTuple):
    """Rows of `device.points`: each chord's ends, and the point that it stands for."""

    first: Indices
    middle: Indices
    last: Indices


def narrow_chords(device: Device, usable: Mask, slope: str) -> Chords:
    """Return the narrowest chord that stands clear of the noise round each `usable` point that has one.

    `slope` is "gm" or "gds".
    """
    parts, points = [np.empty((3, 0), dtype=np.intp)], device.points
    for rows in _sweeps(device, slope):
        kept = rows[usable[rows]]
        parts.append(kept[_narrowest(points.bias(SWEPT[slope])[kept], points.id[kept])])
    return Chords(*np.hstack(parts))


def gm_chords(device: Device, on: Mask) -> Indices:
    """Return the chords over each tenth of a gate sweep whose ends are both among the `on` points.

    They are two rows of indices into `device.points`: the near ends and the far ends.
    """
    found = [np.empty((2, 0), dtype=np.intp)]
    for rows in _ways_out(device, "gm"):
        span = max((len(rows) - 1) // _GM_CHORDS_PER_SWEEP, 1)
        ends, rise = _clear_chords(device, on, rows, np.array([rows[:-span], rows[span:]]))
        found.append(ends[:, np.abs(rise) > _LEAST_GM_RISE])
    return np.hstack(found)


def gds_chords(device: Device, on: Mask) -> Indices:
    """As `gm_chords`, over the last two quarters of each drain sweep, where they lie in saturation."""
    found = [np.empty((2, 0), dtype=np.intp)]
    for rows in _ways_out(device, "gds"):
        by_drain = rows[np.argsort(np.abs(device.points.vds[rows]), kind="stable")]
        marks = by_drain[(len(rows) - 1) * np.array([2, 3, 4]) // 4]
        ends, rise = _clear_chords(device, on, rows, np.array([marks[:-1], marks[1:]]))
        found.append(ends[:, (rise >= _LEAST_GDS_RISE) & (rise <= _MOST_GDS_RISE)])
    return np.hstack(found)


def noise_of(*sweeps: Array) -> float:
    """Return the standard deviation of white noise on smooth sweeps, in their unit; 0 if all are too short.

    The n-th differences of such noise have the deviation σ·√C(2n, n), and their median size is 0.6745 of
    that. With n = 4 they hardly see the curve, and the median ignores a knee or a wild reading.
    """
    # A cubic passes through any four points, so only a fifth shows the noise.
    order = FEWEST_POINTS - 1
    sizes = np.abs(np.concatenate([[], *(np.diff(sweep, order) for sweep in sweeps)]))
    median_per_sigma = NormalDist().quantiles()[-1] * math.sqrt(math.comb(2 * order, order))
    return float(np.median(sizes)) / median_per_sigma if len(sizes) else 0.0


def _sweeps(device: Device, slope: str) -> Iterator[Indices]:
    """Yield the rows of each sweep that shows the slope."""
    return (rows for curve, rows in ordered_sweeps(device) if curve.swept == SWEPT[slope])


def _ways_out(device: Device, slope: str) -> Iterator[Indices]:
    """As `_sweeps`, but a double sweep only up to its turn, so that no wide chord spans hysteresis."""
    for rows in _sweeps(device, slope):
        steps = np.diff(device.points.bias(SWEPT[slope])[rows])
        turns = np.flatnonzero(steps * steps[:1] <= 0)
        outward = rows[: turns[0] + 1] if len(turns) else rows
        if len(outward) >= FEWEST_POINTS:
            yield outward


def _narrowest(voltage: Array, current: Array) -> Indices:
    """Return positions in one sweep as three rows. Each chord doubles in width until it clears the noise."""
    size = np.abs(current)
    noise = max(noise_of(np.log(size)), 1e-6) * size
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(voltage)))])
    spans, span = np.zeros(len(current), dtype=np.intp), 1
    while len(current) >= FEWEST_POINTS * span:
        first, last = slice(None, -2 * span), slice(2 * span, None)
        # A chord across the turn of a double sweep has no slope.
        direct = np.abs(voltage[last] - voltage[first]) > 0.999 * (travelled[last] - travelled[first])
        clear = np.abs(current[last] - current[first]) > _NARROW_CLEARANCE * noise[span:-span]
        spans[span:-span][direct & clear & (spans[span:-span] == 0)] = span
        span *= 2
    middle = np.flatnonzero(spans)
    return np.array([middle - spans[middle], middle, middle + spans[middle]])


def _clear_chords(device: Device, on: Mask, sweep: Indices, ends: Indices) -> tuple[Indices, Array]:
    """Return the chords between `on` points that clear the sweep's noise, and their relative rise."""
    current = device.points.id
    ends = ends[:, on[ends].all(axis=0)]
    rise = current[ends[1]] / current[ends[0]] - 1
    clear = np.abs(rise) > _WIDE_CLEARANCE * noise_of(np.log(np.abs(current[sweep[on[sweep]]])))
    return ends[:, clear], rise[clear]

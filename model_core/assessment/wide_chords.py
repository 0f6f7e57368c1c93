"""gm and gds as an analog designer uses them: over wide chords, where the device is on.

A chord over a tenth or a quarter of a sweep stands clear of noise that hides the slope between neighbours.
Each function returns two rows of indices into `device.points`: the chords' near ends and their far ends.
"""

from collections.abc import Iterator

import numpy as np

from model_core.data.curve import Array, Bias, Indices, Mask
from model_core.data.device import Device
from model_core.data.ordering import ordered_sweeps

_FEWEST_POINTS = 5
_GM_CHORDS_PER_SWEEP = 10
_GDS_CHORDS_PER_SWEEP = 4
# The relative rise of the current along a chord. A drain sweep that rises by more is not yet saturated.
_LEAST_GM_RISE, _LEAST_GDS_RISE, _MOST_GDS_RISE = 0.01, 0.002, 0.15
# The rise must also be this many times the noise of one reading.
_CLEAR_OF_NOISE = 4.0
# The standard deviation of normal noise, from the median size of its fourth differences.
_NOISE_PER_MEDIAN = 1.4826 / 70**0.5


def gm_chords(device: Device, on: Mask) -> Indices:
    """Over each tenth of a gate sweep whose ends are both among the `on` points."""
    found = [np.empty((2, 0), dtype=np.intp)]
    for rows in _sweeps(device, "vgs"):
        span = max((len(rows) - 1) // _GM_CHORDS_PER_SWEEP, 1)
        ends, rise = _clear_chords(device, on, rows, np.array([rows[:-span], rows[span:]]))
        found.append(ends[:, np.abs(rise) > _LEAST_GM_RISE])
    return np.hstack(found)


def gds_chords(device: Device, on: Mask) -> Indices:
    """Over each quarter of a drain sweep that lies in saturation, with both ends among the `on` points."""
    found = [np.empty((2, 0), dtype=np.intp)]
    for rows in _sweeps(device, "vds"):
        by_drain = rows[np.argsort(np.abs(device.points.vds[rows]), kind="stable")]
        marks = by_drain[np.arange(1, _GDS_CHORDS_PER_SWEEP + 1) * (len(rows) - 1) // _GDS_CHORDS_PER_SWEEP]
        ends, rise = _clear_chords(device, on, rows, np.array([marks[:-1], marks[1:]]))
        found.append(ends[:, (rise >= _LEAST_GDS_RISE) & (rise <= _MOST_GDS_RISE)])
    return np.hstack(found)


def _sweeps(device: Device, swept: Bias) -> Iterator[Indices]:
    """The rows of each such sweep. Of a double sweep only the way out, so that no chord spans hysteresis."""
    for curve, rows in ordered_sweeps(device):
        if curve.swept == swept and len(rows) >= _FEWEST_POINTS:
            steps = np.diff(device.points.bias(swept)[rows])
            turns = np.flatnonzero(steps * steps[0] <= 0)
            outward = rows[: turns[0] + 1] if len(turns) else rows
            if len(outward) >= _FEWEST_POINTS:
                yield outward


def _clear_chords(device: Device, on: Mask, sweep: Indices, ends: Indices) -> tuple[Indices, Array]:
    """Those of the chords whose rise stands clear of the sweep's noise, and that relative rise."""
    current = device.points.id
    ends = ends[:, on[ends].all(axis=0)]
    rise = current[ends[1]] / current[ends[0]] - 1
    roughness = np.sort(np.abs(np.diff(np.log(np.abs(current[sweep[on[sweep]]])), 4)))
    noise = _NOISE_PER_MEDIAN * roughness[len(roughness) // 2] if len(roughness) else 0.0
    clear = np.abs(rise) > _CLEAR_OF_NOISE * noise
    return ends[:, clear], rise[clear]

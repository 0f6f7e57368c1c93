"""gm and gds as chords along the measured sweeps.

Data and model are differenced between the same two biases, so the comparison has no error of its own
from the step of the sweep.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from model_core.assessment.measures import fittable_points, on_points
from model_core.data.curve import Array, Bias, Indices
from model_core.data.device import Device
from model_core.data.ordering import ordered_sweeps

SWEPT: dict[str, Bias] = {"gm": "vgs", "gds": "vds"}
# A chord is widened until the change along it is this many times the noise of one reading.
_CLEAR_OF_NOISE = 30.0
_HALF_SPANS = (1, 2, 4, 8, 16, 32, 64, 128)
_WIDEST_SHARE = 0.4
# The standard deviation of normal noise, from the median size of its fourth differences.
_NOISE_PER_MEDIAN = 1.4826 / 70**0.5


class Chords(NamedTuple):
    """Rows of `device.points`: each chord's ends, and the point that it stands for."""

    first: Indices
    middle: Indices
    last: Indices


_known: WeakKeyDictionary[Device, dict[str, Chords]] = WeakKeyDictionary()


def chords(device: Device, slope: str) -> Chords:
    """For "gm" or "gds": one at each fittable point where the slope stands clear of the noise."""
    found = _known.setdefault(device, {})
    if slope not in found:
        usable = fittable_points(device)
        parts = [np.empty((3, 0), dtype=np.intp)]
        for curve, rows in ordered_sweeps(device):
            if curve.swept == SWEPT[slope]:
                kept = rows[usable[rows]]
                parts.append(kept[_along(device.points.bias(SWEPT[slope])[kept], device.points.id[kept])])
        found[slope] = Chords(*np.hstack(parts))
    return found[slope]


def slope_error(device: Device, model_current: Array, slope: str) -> float | None:
    """The RMS relative error at the on points; None where no slope stands clear of the noise."""
    first, middle, last = chords(device, slope)
    on, measured = on_points(device)[middle], device.points.id
    if not on.any():
        return None
    ratio = (model_current[last] - model_current[first]) / (measured[last] - measured[first])
    return float(np.hypot.reduce(ratio[on] - 1) / np.sqrt(on.sum()))


def _along(voltage: Array, current: Array) -> Indices:
    """Positions in one sweep, as three rows."""
    count = len(current)
    if count < 5:
        return np.empty((3, 0), dtype=np.intp)
    size = np.abs(current)
    noise = max(_NOISE_PER_MEDIAN * float(np.median(np.abs(np.diff(np.log(size), 4)))), 1e-6) * size
    # The turn of a double sweep has no slope.
    travelled = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(voltage)))])
    spans = np.zeros(count, dtype=np.intp)
    for span in _HALF_SPANS:
        if span > 1 and 2 * span > _WIDEST_SHARE * count:
            break
        first, last = slice(0, count - 2 * span), slice(2 * span, count)
        direct = np.abs(voltage[last] - voltage[first]) > 0.999 * (travelled[last] - travelled[first])
        clear = np.abs(current[last] - current[first]) > _CLEAR_OF_NOISE * noise[span:-span]
        spans[span:-span][direct & clear & (spans[span:-span] == 0)] = span
    middle = np.flatnonzero(spans)
    return np.array([middle - spans[middle], middle, middle + spans[middle]])

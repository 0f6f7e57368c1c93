"""Which points of a diode's curve count, in a fit and in its error."""

import numpy as np

from model_core.data.curve import Mask
from model_core.data.small_signal import Diode

# In amperes. Below it a reading is the leakage of the bench.
_FLOOR = 1e-11
# In volts. Nearer to zero, the instrument's offset decides the current.
_CLEAR_OF_ZERO = 0.02
# Where the slope of ln(I) falls under this share of its steepest, resistance has taken over.
_LEAST_SLOPE_SHARE = 0.8
_FEWEST_FORWARD_POINTS = 5


def junction_points(diode: Diode) -> Mask:
    """Those above the noise, and below the forward current at which the structure's resistance shows.

    That resistance belongs to the test structure and its probes, so no card has it.
    """
    voltage, current = diode.voltage, diode.current
    clear = (np.abs(current) > _FLOOR) & (voltage * current > 0) & (np.abs(voltage) > _CLEAR_OF_ZERO)
    # Under a few kT/q the law is not yet exponential, and its logarithm is steeper than anywhere beyond.
    forward = np.flatnonzero(clear & (voltage > 0.1))
    if len(forward) >= _FEWEST_FORWARD_POINTS:
        first, last = forward[:-2], forward[2:]
        slopes = np.log(current[last] / current[first]) / np.maximum(voltage[last] - voltage[first], 1e-6)
        steepest = np.quantile(slopes, 0.9)
        clear &= voltage <= voltage[forward[1:-1][slopes >= _LEAST_SLOPE_SHARE * steepest][-1:]].max(
            initial=0.1
        )
    return np.asarray(clear)

"""What the order of a sweep's rows tells: how often, and which way, the voltage went along its line."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array

# A voltage has turned round once it is back by this share of its range. Less is jitter, or the creep at a
# supply's limit.
_LEAST_RETURN = 0.2
# One step that covers this share of a stretch is a jump to the start of the next pass.
_JUMP = 0.8
# Shuffled rows form short passes by chance, so a short one counts only where the voltages come again.
_FEWEST_IN_PASS, _FEWEST_IN_RETRACED_PASS = 6, 4


class Pass(NamedTuple):
    """A stretch of rows on which the voltage moves one way."""

    first_row: int
    rising: bool
    low: float
    high: float
    # The volts between `low` and `high`, less the largest step, which may be a gap between two ranges.
    covered: float


def passes_in(voltage: Array) -> list[Pass]:
    """Return the passes of a swept voltage, or none if its rows cannot be in the order measured."""
    steps = np.diff(voltage)
    if not steps.any():
        return []
    if steps.min() >= 0 or steps.max() <= 0:
        return [_pass_between(voltage, 0, len(steps))]
    retraced = 3 * len(np.unique(voltage)) < 2 * len(voltage)
    fewest = _FEWEST_IN_RETRACED_PASS if retraced else _FEWEST_IN_PASS
    passes, landing = [], None
    for first, last in pairwise(_turning_rows(voltage)):
        stretch = _pass_between(voltage, first, last)
        if stretch.covered < (1 - _JUMP) * (stretch.high - stretch.low):
            if landing is not None:
                return []
            landing = first + int(np.abs(steps[first:last]).argmax()) + 1
        elif last - first + 1 < fewest:
            return []
        else:
            passes.append(stretch._replace(first_row=landing or first))
            landing = None
    return passes


def are_repeated(passes: Sequence[Pass]) -> bool:
    """Return whether passes along one line cover a fair part of it more than once."""
    extent = max(each.high for each in passes) - min(each.low for each in passes)
    return len(passes) > 1 and sum(each.covered for each in passes) > (1 + _LEAST_RETURN) * extent


def _pass_between(voltage: Array, first: int, last: int) -> Pass:
    part = voltage[first : last + 1]
    low, high = float(part.min()), float(part.max())
    return Pass(first, bool(part[-1] > part[0]), low, high, high - low - float(np.abs(np.diff(part)).max()))


def _turning_rows(voltage: Array) -> list[int]:
    """Return the first row, each row at which the voltage turns round, and the last row."""
    least = _LEAST_RETURN * np.ptp(voltage)
    way = np.sign(voltage[np.argmax(np.abs(voltage - voltage[0]) > least)] - voltage[0])
    bends = np.flatnonzero(np.diff(np.sign(np.diff(voltage)), append=np.inf)) + 1
    turns, farthest, reach = [0], 0, voltage[0]
    for row, volts in zip(bends.tolist(), voltage[bends].tolist(), strict=True):
        if way * (reach - volts) > least and farthest:
            turns.append(farthest)
            way = -way
        if way * (volts - reach) > 0:
            farthest, reach = row, volts
    return [*turns, len(voltage) - 1]

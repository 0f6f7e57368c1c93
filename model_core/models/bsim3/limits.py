"""What ngspice does where the manual's equations would divide by zero or change sign.

The manual gives none of these limits. Each has a card in tests/test_bsim3.py that drives it hard.
"""

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold


def kept_positive(value: Quantity, knee: float, floor: float | None = None) -> Quantity:
    """`value` down to `knee`, then a hyperbola of the same slope that tends to `floor`, or half the knee."""
    if not may_hold(value < knee):
        return value
    floor = knee / 2 if floor is None else floor
    tail = floor + (knee - floor) ** 2 / (2 * knee - floor - np.minimum(value, knee))
    return np.where(value < knee, tail, value)


def smooth_minimum(value: Quantity, ceiling: Quantity, width: Quantity) -> Quantity:
    """The hyperbola of the manual's Vdseff, whose δ is `width`: it is 0 at 0, and tends to `ceiling`.

    It is rearranged so that nothing cancels near 0.
    """
    gap = ceiling - value - width
    return 2 * ceiling * value / (ceiling + value + width + np.sqrt(gap * gap + 4 * width * ceiling))

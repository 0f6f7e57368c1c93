"""What ngspice does where the manuals' equations would divide by zero or change sign.

BSIM3 and BSIM4 share these limits, and neither manual gives them. Each has a card in
tests/test_bsim3.py that drives it hard.
"""

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold

# In metres: the bias narrows a channel freely down to this.
NARROWEST_WEFF = 2e-8
# Only a gate whose NGATE lies between these, in 1/cm³, depletes.
GATE_DOPING_RANGE = (1e18, 1e25)
# A depleted gate drops no more than silicon's band gap, with a knee this wide, in volts.
_BAND_GAP, _GATE_SMOOTHING = 1.12, 0.05
_DEEPEST_VBC, _SHALLOWEST_VBC = -30.0, -3.0
_LAMBDA_SMOOTHING = 1e-4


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


def kept_factor(factor: Quantity) -> Quantity:
    """`factor` down to 0.5, below which ngspice bends it towards 0.375."""
    return kept_positive(factor, 0.5, 0.375)


def body_bias_limit(k1: Quantity, k2: Quantity, vbm: Quantity, phi: Quantity) -> Quantity:
    """Vbc in volts: just short of where a negative K2 would turn the body effect round."""
    turning_root = k1 / (2 * np.minimum(k2, -1e-30))
    limit = np.where(k2 < 0, 0.9 * (phi - turning_root * turning_root), _DEEPEST_VBC)
    return np.minimum(np.maximum(np.minimum(limit, _SHALLOWEST_VBC), _DEEPEST_VBC), vbm)


def gate_drop(above_onset: Quantity, scale: Quantity) -> Quantity:
    """Vpoly in volts, for Vgs - VFB - Φs and a `scale` of q·εsi·NGATE / Cox², both in volts."""
    excess = np.maximum(above_onset, 0.0)
    vox = 2 * excess / (1 + np.sqrt(1 + 2 * excess / scale))
    return smooth_minimum(excess - vox, _BAND_GAP, _GATE_SMOOTHING)


def saturation_lambda(a1: Quantity, a2: Quantity, vgsteff: Quantity) -> Quantity:
    """The manual's λ = A1·Vgsteff + A2, which ngspice bends so that it stays between 0 and 1."""
    if not may_hold(np.abs(a1) > 0):
        return a2
    room = np.where(a1 < 0, a2, 1 - a2)
    direction = np.where(a1 < 0, -1.0, 1.0)
    # Not `smooth_minimum`, which needs room >= 0; some cards have A2 above 1.
    gap = room - direction * a1 * vgsteff - _LAMBDA_SMOOTHING
    left = 0.5 * (gap + np.sqrt(gap * gap + 4 * _LAMBDA_SMOOTHING * room))
    return a2 + direction * (room - left)

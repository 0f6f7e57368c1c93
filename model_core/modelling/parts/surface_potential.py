"""Surface potentials at the two ends of a gradual channel.

The implicit equation (Vg - ψ)² = γ² (ψ + vt exp((ψ - PHI - V) / vt)), with Vg = Vgb - VFB, is solved
for the *deficit* u = ψd - ψ, where ψd is the potential that depletion alone would give. It becomes

    u (u + B) = γ² vt exp((ψd - u - PHI - V) / vt),    B = γ² + 2 γ sqrt(ψd).

In weak inversion u is exponentially small, and this form keeps all its digits.
"""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import fixed_point, in_subcircuit, node, softplus

_NEWTON_STEPS = 4
# Below flat band the surface is accumulated, and the equation no longer holds.
_LEAST_GATE_DRIVE = 0.05
_LEAST_EXPONENT = -150.0
# Below this, ln(1 + exp(x)) is taken as exp(x).
_WEAK_EXPONENT = -15.0
_MOST_VOLTS = 1e4
_SHARE_RANGE = (0.02, 1.01)


class Surface(NamedTuple):
    """All in volts, but for the roots."""

    gamma: Quantity
    thermal_voltage: Quantity
    # √ψd and B above.
    depletion_root: Quantity
    span: Quantity
    source_deficit: Quantity
    # ψ at the drain end less ψ at the source end.
    rise: Quantity
    # The same value, for the current itself. In a subcircuit it is not a node, so it cannot overshoot.
    direct_rise: Quantity

    @property
    def depleted(self) -> Quantity:
        """ψd."""
        return self.depletion_root**2

    @property
    def source_potential(self) -> Quantity:
        return np.maximum(self.depleted - self.source_deficit, 1e-9)


def solve_surface(
    overdrive: Quantity, vds: Quantity, inversion: Quantity, gamma: Quantity, vt: Quantity, prefix: str = ""
) -> Surface:
    """`overdrive` is Vgs - Vth and `inversion` is PHI - Vbs. `prefix` keeps the node names apart."""
    inversion = node(f"{prefix}inversion", inversion, 1e-4)
    drive = node(f"{prefix}gate_drive", overdrive + inversion + gamma * np.sqrt(inversion))
    drive = np.maximum(drive, _LEAST_GATE_DRIVE)
    root = node(f"{prefix}depletion_root", np.sqrt(gamma * gamma / 4 + drive) - gamma / 2, 1e-3)
    span = gamma * (gamma + 2 * root)
    # ψd is Vg - GAMMA √ψd.
    exponent = (drive - gamma * root - inversion) / vt - np.log(1 + 2 / gamma * root)
    exponent = node(f"{prefix}exponent", exponent)
    scaled_span = node(f"{prefix}span", span / vt, 1e-2)
    source, direct_source = _deficit(f"{prefix}source", exponent, scaled_span)
    drain, direct_drain = _deficit(f"{prefix}drain", exponent - vds / vt, scaled_span)
    deficit, rise = (
        node(f"{prefix}deficit", source * vt, 0.0, _MOST_VOLTS),
        node(f"{prefix}rise", (source - drain) * vt, -1.0, _MOST_VOLTS),
    )
    if in_subcircuit(rise):
        return Surface(gamma, vt, root, span, deficit, rise, (direct_source - direct_drain) * vt)
    rise = _refined_rise(rise, deficit, span, vds, vt)
    return Surface(gamma, vt, root, span, deficit, rise, rise)


def _refined_rise(rise: Quantity, deficit: Quantity, span: Quantity, vds: Quantity, vt: Quantity) -> Quantity:
    """One Newton step on the difference of the two ends' equations, which keeps the digits of a tiny Vds.

    That is rise² - (2u + B) rise + u (u + B) (1 - exp((rise - Vds) / vt)) = 0.
    """
    charge = deficit * (deficit + span)
    shortfall = np.expm1(np.minimum((rise - vds) / vt, 1.0))
    imbalance = rise * (np.minimum(rise, deficit) - 2 * deficit - span) - charge * shortfall
    slope = 2 * np.maximum(deficit - rise, 0.0) + span + charge * (1 + shortfall) / vt
    return rise + imbalance / slope


def _deficit(name: str, exponent: Quantity, span: Quantity) -> tuple[Quantity, Quantity]:
    """The x = u / vt that solves ln x + x + ln(1 + x / span) = exponent: from nodes, and directly.

    The unknown is the share x / ln(1 + exp(exponent)). It stays between 0 and 1, which a simulator's own
    iteration needs; ln x would swing by hundreds.
    """
    if not in_subcircuit(exponent):
        exponent = np.maximum(exponent, _LEAST_EXPONENT)
    direct = softplus(exponent)
    exponent = node(f"{name}_exponent", exponent)
    soft = softplus(exponent) if in_subcircuit(exponent) else direct
    rest = np.where(exponent < _WEAK_EXPONENT, 0.0, exponent - np.log(np.maximum(soft, 1e-9)))
    soft, rest = node(f"{name}_soft", soft, 0.0, 1e7), node(f"{name}_rest", rest)

    def newton_step(share: Quantity) -> Quantity:
        x = share * soft
        residual = rest - x - np.log(share * (1 + x / span))
        if in_subcircuit(share):
            # The simulator differentiates this itself, so any scale will do.
            return share + residual / (1 + soft)
        return share * (1 + residual / (1 + x + x / (x + span)))

    # From an approximation to the Lambert function, within a few tens of per cent everywhere.
    guess = 1 - np.log((1 + soft) * (1 + soft / span)) / (2 + soft + np.log(1 + soft / span))
    share = fixed_point(f"{name}_share", newton_step, guess, _NEWTON_STEPS, *_SHARE_RANGE)
    return share * soft, share * direct

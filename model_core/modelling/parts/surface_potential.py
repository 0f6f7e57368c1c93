"""Surface potentials at the two ends of a gradual channel.

The implicit equation (Vg - ψ)² = γ² (ψ + vt exp((ψ - PHI - V) / vt)), with Vg = Vgb - VFB, is solved
for the *deficit* u = ψd - ψ, where ψd is the potential that depletion alone would give. It becomes

    u (u + B) = γ² vt exp((ψd - u - PHI - V) / vt),    B = γ² + 2 γ sqrt(ψd).

In weak inversion u is exponentially small, and this form keeps all its digits.
"""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import node, softplus

_NEWTON_STEPS = 4
# Below flat band the surface is accumulated, and the equation no longer holds.
_LEAST_GATE_DRIVE = 0.05
_LEAST_EXPONENT = -150.0
_WEAK_EXPONENT = -15.0
_SHARE_RANGE = (1e-4, 1.01)


class Surface(NamedTuple):
    gamma: Quantity
    thermal_voltage: Quantity
    # ψd and B above.
    depleted: Quantity
    span: Quantity
    source_deficit: Quantity
    # ψ at the drain end less ψ at the source end.
    rise: Quantity

    @property
    def source_potential(self) -> Quantity:
        return np.maximum(self.depleted - self.source_deficit, 1e-9)


def solve_surface(
    overdrive: Quantity, vds: Quantity, inversion: Quantity, gamma: Quantity, vt: Quantity, prefix: str = ""
) -> Surface:
    """`overdrive` is Vgs - Vth and `inversion` is PHI - Vbs. `prefix` keeps the node names apart."""
    overdrive, inversion = node(f"{prefix}overdrive", overdrive), node(f"{prefix}inversion", inversion, 1e-9)
    drive = np.maximum(overdrive + inversion + gamma * np.sqrt(inversion), _LEAST_GATE_DRIVE)
    root = node(f"{prefix}depletion_root", drive / (np.sqrt(gamma * gamma / 4 + drive) + gamma / 2), 1e-4)
    span = gamma * (gamma + 2 * root)
    excess = node(f"{prefix}excess", root * root - inversion + vt * np.log(gamma / (gamma + 2 * root)))
    scaled_span = node(f"{prefix}span", span / vt, 1e-4)
    source = node(f"{prefix}deficit", _deficit(f"{prefix}source", excess / vt, scaled_span) * vt, 0.0, 1e4)
    drain = _deficit(f"{prefix}drain", (excess - vds) / vt, scaled_span) * vt

    # The rise solves the difference of the two ends' equations, so it is exact even for a tiny Vds:
    # rise² - (2u + B) rise + u (u + B) (1 - exp((rise - Vds) / vt)) = 0.
    rise = node(f"{prefix}rise", source - drain)
    charge = source * (source + span)
    shortfall = np.expm1(np.minimum((rise - vds) / vt, 1.0))
    imbalance = rise * (np.minimum(rise, source) - 2 * source - span) - charge * shortfall
    steepness = 2 * np.maximum(source - rise, 0.0) + span + charge * (1 + shortfall) / vt
    exact = node(f"{prefix}exact_rise", rise + imbalance / steepness)
    return Surface(gamma, vt, root * root, span, source, exact)


def _deficit(name: str, target: Quantity, span: Quantity) -> Quantity:
    """Solve ln x + x + ln(1 + x / span) = target for x, by Newton steps.

    x is a share of ln(1 + exp(target)). That share stays between 0 and 1, which a simulator's own
    iteration needs; ln x would swing by hundreds.
    """
    target = node(f"{name}_target", np.maximum(target, _LEAST_EXPONENT))
    weak = target < _WEAK_EXPONENT
    soft = node(f"{name}_soft", np.where(weak, np.exp(np.minimum(target, 0.0)), softplus(target)), 0.0, 1e6)
    rest = node(f"{name}_rest", np.where(weak, 0.0, target - np.log(np.maximum(soft, 1e-9))))
    # From an approximation to the Lambert function, within a few tens of per cent everywhere.
    guess = 1 - np.log((1 + soft) * (1 + soft / span)) / (2 + soft + np.log(1 + soft / span))
    share = node(f"{name}0", guess, *_SHARE_RANGE)
    for step in range(1, _NEWTON_STEPS + 1):
        x = share * soft
        change = (rest - x - np.log(share * (1 + x / span))) / (1 + x + x / (x + span))
        share = node(f"{name}{step}", share * np.maximum(1 + change, 0.1), *_SHARE_RANGE)
    return share * soft

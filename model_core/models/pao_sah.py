"""The Pao-Sah double integral: over the depth of the inversion layer, and along the channel.

Both integrals are changed to variables in which the integrand is nearly a low polynomial, so that a
few fixed Gauss nodes serve at every bias and the whole sum is plain arithmetic.
"""

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.model import Model
from model_core.modelling.parts.arithmetic import node
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.surface_potential import Surface
from model_core.models import charge_sheet


def _gauss_rule(count: int) -> list[tuple[float, float]]:
    """Nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return [(float(x + 1) / 2, float(weight) / 2) for x, weight in zip(nodes, weights, strict=True)]


_ALONG_CHANNEL = _gauss_rule(6)
_INTO_SILICON = _gauss_rule(6)


def _double_integral(surface: Surface, phi: Quantity) -> dict[str, Quantity]:
    """∫ Q dV, over the deficit u in place of V: dV = -(1 + vt/u + vt/(u + B)) du."""
    vt = surface.thermal_voltage
    total: Quantity = 0.0
    for index, (x, weight) in enumerate(_ALONG_CHANNEL):
        # Squaring gathers the nodes at the drain end, where the layer thins out.
        deficit = np.maximum(surface.source_deficit - surface.rise * (1 - x * x), 0.0)
        deficit = node(f"deficit{index}", deficit, 0.0)
        charge_per_deficit = node(f"charge{index}", _charge_per_deficit(surface, deficit, phi), 0.0)
        total = total + 2 * x * weight * charge_per_deficit * (
            deficit + vt + vt * deficit / (deficit + surface.span)
        )
    return {"Drift and diffusion (A)": surface.rise * total}


def _charge_per_deficit(surface: Surface, deficit: Quantity, phi: Quantity) -> Quantity:
    """Q / (Cox u) = (GAMMA / 2u) ∫ (E t / vt) / sqrt(ψ + E t) dψ, from PHI / 2 up to the surface.

    t = exp((ψ - ψs) / vt), and E is the mobile term of the field at the surface. In the variable
    r = sqrt(ψs + E t), the integrand is r / sqrt(r² + vt ln t), which is close to 1.
    """
    vt, gamma = surface.thermal_voltage, surface.gamma
    root = node("surface_root", np.sqrt(np.maximum(surface.depleted - deficit, 1e-3)), 1e-2)
    potential = root * root
    # r at the surface, which is (Vg - ψs) / GAMMA, plus r at t = 0.
    ends = node("ends", np.sqrt(surface.depleted) + deficit / gamma + root, 1e-2)
    width_per_deficit = (deficit + surface.span) / (gamma * gamma * ends)
    width = node("width", deficit * width_per_deficit, 0.0)
    # The layer ends where the electrons no longer outnumber the holes.
    deepest = node("deepest", np.exp(np.minimum(phi / 2 - potential, 0.0) / vt), 0.0, 1.0)
    total: Quantity = 0.0
    for x, weight in _INTO_SILICON:
        # The cube smooths the logarithm at t = 0.
        r = root + width * x**3
        fraction = deepest + (1 - deepest) * x**3 * (r + root) / ends
        field_squared = potential + (r * r - potential) * (1 - deepest) + deepest * width * ends
        total = total + 3 * x * x * weight * r / np.sqrt(
            node("field", np.maximum(field_squared + vt * np.log(fraction), 1e-3), 1e-3)
        )
    return gamma * width_per_deficit * (1 - deepest) * node("depth_sum", total)


MODEL = Model(
    name="pao-sah",
    summary="The exact double integral of a long channel, by which the other models are judged.",
    parameters=charge_sheet.PARAMETERS,
    channel=lambda p, instance: charge_sheet.surface_channel(_double_integral, p, instance),
    start=charge_sheet.start,
    has_subthreshold=lambda _: True,
    slow=True,
    reference=True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
)

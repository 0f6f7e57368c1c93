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


def _double_integral(surface: Surface, _: charge_sheet.SourceEnd, phi: Quantity) -> dict[str, Quantity]:
    """∫ Q dV over the rise, in volts. It runs over the deficit u: dV = -(1 + vt/u + vt/(u + B)) du."""
    vt = surface.thermal_voltage
    total: Quantity = 0.0
    for x, weight in _ALONG_CHANNEL:
        # Squaring gathers the nodes at the drain end, where the layer thins out.
        deficit = np.maximum(node("deficit", surface.source_deficit - surface.rise * (1 - x * x)), 0.0)
        charge_per_deficit = node("charge", _charge_per_deficit(surface, deficit, phi), 0.0)
        step = deficit + vt + vt * deficit / (deficit + surface.span)
        total = total + 2 * x * weight * node("slice", charge_per_deficit * step)
    return {"Drift and diffusion (A)": node("integral", total)}


def _charge_per_deficit(surface: Surface, deficit: Quantity, phi: Quantity) -> Quantity:
    """Q / (Cox u) = (GAMMA / 2u) ∫ (E t / vt) / sqrt(ψ + E t) dψ, from PHI / 2 up to the surface.

    t = exp((ψ - ψs) / vt), and E is the mobile term of the field at the surface. In the variable
    r = sqrt(ψs + E t), the integrand is r / sqrt(r² + vt ln t), which is close to 1.
    """
    vt, gamma = surface.thermal_voltage, surface.gamma
    root = node("surface_root", np.sqrt(np.maximum(surface.depleted - deficit, 1e-3)), 1e-2)
    # r at the surface, which is (Vg - ψs) / GAMMA, plus r at t = 0.
    ends = node("ends", surface.depletion_root + deficit / gamma + root, 1e-2)
    width_per_deficit = node("width_per_deficit", (deficit + surface.span) / (gamma * gamma * ends))
    width = node("width", deficit * width_per_deficit)
    # The layer ends where the electrons no longer outnumber the holes; this is t there.
    deepest = node("deepest", np.exp(np.minimum(phi / 2 - root * root, 0.0) / vt))
    # r runs evenly from root to root + width as y goes from 0 to 1, so t is a parabola in y.
    linear = node("linear", (1 - deepest) * 2 * root / ends)
    quadratic = 1 - deepest - linear
    at_surface, mobile = node("potential", root * root), node("mobile", width * ends)
    total: Quantity = 0.0
    for x, weight in _INTO_SILICON:
        # The cube smooths the logarithm at t = 0.
        y = x**3
        t = node("fraction", deepest + y * linear + y * y * quadratic, 1e-12)
        field_squared = np.maximum(node("field", at_surface + mobile * t + vt * np.log(t)), 1e-3)
        total = total + 3 * x * x * weight * node("integrand", (root + width * y) / np.sqrt(field_squared))
    return gamma * width_per_deficit * (1 - deepest) * node("depth_sum", total, 0.0, 1e3)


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

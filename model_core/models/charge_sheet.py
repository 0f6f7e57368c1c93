"""Brews's charge-sheet model: drift plus diffusion, from weak to strong inversion."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter, Role, Start, Tie
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import node
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import at_temperature, depletion_root
from model_core.modelling.parts.surface_potential import Surface, solve_surface

# In volts; the lower is far below kT/q at any temperature.
_WEIGHT_RANGE = (1e-4, 1e6)


class SourceEnd(NamedTuple):
    """√ψ there, and the inversion charge over Cox in volts."""

    root: Quantity
    charge: Quantity


# (surface, its source end, PHI) -> the parts of Id / (β (ψL - ψ0)), in volts, by name.
Components = Callable[[Surface, SourceEnd, Quantity], dict[str, Quantity]]


def _band_bending(p: Values) -> Quantity:
    return p["PHI"] + p["GAMMA"] * np.sqrt(p["PHI"])


PARAMETERS = (
    replace(common.VTO, tie=Tie("VFB", "VFB", lambda p: p["VFB"] + _band_bending(p), by_default=False)),
    Parameter(
        "VFB", "V", -1.0, (-12.0, 10.0), "Threshold",
        "Flat-band voltage: VTO − PHI − GAMMA·√PHI for an NMOS.",
        role=Role.FLAT_BAND, mirrored=True, minimum=-math.inf, restates_leader=True,
        tie=Tie("VTO", "VTO", lambda p: p["VTO"] - _band_bending(p)),
    ),
    common.KP,
    replace(common.GAMMA, default=0.5, bounds=(0.05, 3.0), minimum=0.01),
    common.LAMBDA,
    common.THETA,
    common.PHI,
    common.RS,
    common.RD,
    common.LD,
    common.IS,
)  # fmt: skip


def surface_channel(components: Components, p: Values, instance: Instance) -> Channel:
    """Id = β (1 + LAMBDA Vds) / (1 + THETA Qs/Cox) (ψL - ψ0) times the sum of the `components`."""
    hot = at_temperature(p, instance)
    beta = p["KP"] * instance.w / (instance.l - 2 * p["LD"])

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        root = node("body_root", depletion_root(hot.phi, vbs), 1e-2)
        overdrive = vgs - hot.vbi - p["GAMMA"] * root
        surface = solve_surface(overdrive, vds, root * root, p["GAMMA"], hot.thermal_voltage)
        source_root = node("source_root", np.sqrt(surface.source_potential), 1e-3)
        source_charge = node("source_charge", _source_charge(surface, source_root), 0.0)
        factor = hot.mobility_ratio * (1 + p["LAMBDA"] * vds) / (1 + p["THETA"] * source_charge)
        charges = components(surface, SourceEnd(source_root, source_charge), hot.phi)
        first, *rest = charges.values()
        weight = node("weight", factor * sum(rest, first), *_WEIGHT_RANGE)
        inside = {name: beta * factor * surface.rise * charge for name, charge in charges.items()} | {
            "Source potential (V)": surface.source_potential,
            "Drain potential (V)": surface.source_potential + surface.rise,
        }
        return Conduction(beta * weight * surface.direct_rise, overdrive, surface.source_deficit, inside)

    return conduct


def _source_charge(surface: Surface, source_root: Quantity) -> Quantity:
    """Inversion charge over Cox, Vg - ψ - GAMMA √ψ, written without the subtraction."""
    return surface.source_deficit * (1 + surface.gamma / (surface.depletion_root + source_root))


def _drift_and_diffusion(surface: Surface, source: SourceEnd, _: Quantity) -> dict[str, Quantity]:
    drain_root = np.sqrt(np.maximum(source.root**2 + surface.rise, 1e-9))
    roots = node("roots", source.root + drain_root, 2e-3)
    # The charge that is lost per volt of the rise.
    slope = 1 + surface.gamma / roots
    # The 3/2 powers are the trapezoid rule for the charge, less this curvature term.
    curvature = surface.gamma / 6 * surface.rise**2 / roots**3
    mean_charge = node("mean_charge", source.charge - surface.rise * slope / 2 - curvature, 0.0)
    return {"Drift (A)": mean_charge, "Diffusion (A)": surface.thermal_voltage * slope}


def start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    starts = common.common_start(data, given)
    low, high = starts["VTO"].bounds or common.VTO.bounds
    return starts | {
        "GAMMA": Start(max(data.body_factor, 0.05)),
        "PHI": Start(0.8),
        "VFB": Start(data.threshold - 1.3, (low - 3.0, high)),
    }


MODEL = Model(
    name="charge-sheet",
    summary="Drift plus diffusion from surface potentials: one formula from weak to strong inversion.",
    parameters=PARAMETERS,
    channel=lambda p, instance: surface_channel(_drift_and_diffusion, p, instance),
    start=start,
    has_subthreshold=lambda _: True,
    slow=True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
)

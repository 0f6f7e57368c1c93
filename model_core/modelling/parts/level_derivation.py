"""The values that SPICE works out for itself when a Level 1, 2 or 3 card leaves them out."""

import math
from collections.abc import Mapping

from model_core.errors import InputError
from model_core.modelling.model import Model
from model_core.modelling.parts.physics import (
    CHARGE,
    CM2,
    band_gap,
    body_factor,
    oxide_capacitance,
    thermal_voltage,
)

# Parameters that only feed the derivations.
PROCESS_PARAMETERS = ("UO", "NSUB", "NSS", "TPG", "RSH")
_INTRINSIC_DENSITY = 1.45e10
_DEFAULT_MOBILITY = 600.0
# Work function of aluminium, less the electron affinity of silicon, in volts.
_ALUMINIUM_OFFSET = -0.05


def with_derived(model: Model, given: Mapping[str, float], sign: int, kelvin: float) -> dict[str, float]:
    """`given`, and what follows from it at the nominal temperature `kelvin`."""
    values = dict(given)
    if "RSH" in given:
        # An instance has one square of diffusion on each side unless it says otherwise.
        values = {"RS": given["RSH"], "RD": given["RSH"]} | values
    tox = given.get("TOX", model.parameter("TOX").default)
    if not tox:
        return values
    cox = oxide_capacitance(tox)
    if "KP" not in given:
        values["KP"] = given.get("UO", _DEFAULT_MOBILITY) * CM2 * cox
    if "NSUB" not in given:
        return values

    intrinsic = _intrinsic_density(kelvin) if model.level == 3 else _INTRINSIC_DENSITY
    if given["NSUB"] <= intrinsic:
        raise InputError(f"NSUB = {given['NSUB']:g} is not above the intrinsic density, {intrinsic:.3g} /cm³")
    phi = values.setdefault(
        "PHI", max(2 * thermal_voltage(kelvin) * math.log(given["NSUB"] / intrinsic), 0.1)
    )
    gamma = values.setdefault("GAMMA", float(body_factor(given["NSUB"], tox)))
    # The gate's Fermi level, measured from mid-gap: a band edge for polysilicon, or aluminium's.
    gate_type, half_gap = given.get("TPG", 1.0), band_gap(kelvin) / 2
    gate_level = -sign * gate_type * half_gap if gate_type else _ALUMINIUM_OFFSET - half_gap
    flat_band = gate_level - sign * phi / 2 - CHARGE * given.get("NSS", 0.0) / CM2 / cox
    values.setdefault("VTO", flat_band + sign * (phi + gamma * math.sqrt(phi)))
    return values


def _intrinsic_density(kelvin: float) -> float:
    activation = band_gap(kelvin) / 2 * (1 / thermal_voltage(300.0) - 1 / thermal_voltage(kelvin))
    return float(_INTRINSIC_DENSITY * (kelvin / 300) ** 1.5 * math.exp(activation))

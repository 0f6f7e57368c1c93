"""The values that ngspice works out when a BSIM4 card leaves them out, and the units that it infers."""

import math
from collections.abc import Mapping

from model_core.errors import InputError
from model_core.modelling.parts.physics import CM2, CM3
from model_core.models.bsim3.derivation import (
    DOPING_PROFILE,
    body_effect,
    refuse_terms,
    with_terms,
)
from model_core.models.bsim3.scaling import CHARGE, SILICON
from model_core.models.bsim4.defaults import stated
from model_core.models.bsim4.scaling import VACUUM, surface_potential

# ngspice takes a doping above these to be per m³, not per cm³.
_DENSEST = {"NDEP": 1e20, "NSD": 1e23, "NGATE": 1e23}


def per_cubic_centimetre(name: str, value: float) -> float:
    """A doping or its size term in 1/cm³; any other value as it is."""
    return value * CM3 if value > _DENSEST.get(name, _DENSEST.get(name[1:], math.inf)) else value


def with_derived(given: Mapping[str, float], sign: int, kelvin: float) -> dict[str, float]:
    """`given`, and what follows from it at the nominal temperature `kelvin`. Size terms are in microns."""
    values = _by_mode(given) | dict(given)
    values.setdefault("DSUB", stated(given, "DROUT"))
    # A card gives mobility in m²/Vs or in cm²/Vs; the bounds are in the latter.
    values.setdefault("U0", CM2 * stated({}, "U0", sign))
    if abs(values["U0"]) <= 1 and abs(sum(values.get(name, 0.0) for name in with_terms("U0"))) <= 1:
        values |= {name: values[name] / CM2 for name in with_terms("U0") if name in values}
    # Held apart, so that a later fit of DWC to capacitances leaves the currents alone.
    if "DWC" in given:
        values.setdefault("DWJ", given["DWC"])
    for name in with_terms(*(f"{letter}IG" for letter in "ABC")):
        if name + "SD" in given:
            values = _without(values, name + "S", name + "D")
    return _with_threshold(_with_oxide(values), sign, kelvin)


def _by_mode(given: Mapping[str, float]) -> dict[str, float]:
    """The defaults that depend on MOBMOD and VERSION."""
    defaults, mobility = {}, given.get("MOBMOD", 0.0)
    if mobility in (2, 6):
        defaults["UA"] = 1e-15
    if mobility in (1, 5):
        defaults |= {"UC": -0.0465, "UC1": -0.056}
    if given["VERSION"] == 4.5:
        defaults["UD"] = 1e14
    if given["VERSION"] == 4.7 and given.get("GIDLMOD"):
        defaults["FGIDL"] = 0.0
    return defaults


def _with_oxide(values: dict[str, float]) -> dict[str, float]:
    """With TOXE and DTOX in the place of any two of TOXE, TOXP and DTOX."""
    if "TOXP" not in values:
        return values if "TOXE" in values else _without(values, "DTOX")
    toxe = values.get("TOXE", values["TOXP"] + values.get("DTOX", 0.0))
    return _without(values, "TOXP") | {"TOXE": toxe, "DTOX": toxe - values["TOXP"]}


def _with_threshold(given: dict[str, float], sign: int, kelvin: float) -> dict[str, float]:
    """With NDEP, K1, K2 and VTH0, by (2.4) and (2.13) to (2.17), and without the doping profile."""
    values = dict(given)
    for name in ("TOXE", "EPSROX", "NDEP"):
        if stated(values, name) <= 0:
            raise InputError(f"{name} must be above 0, not {values[name]:g}")
    coxe = stated(values, "EPSROX") * VACUUM / stated(values, "TOXE")
    if "NDEP" not in given and "GAMMA1" in given:
        refuse_terms(given, "NDEP", "GAMMA1")
        values["NDEP"] = (given["GAMMA1"] * coxe) ** 2 * CM3 / (2 * CHARGE * SILICON)
    phi = float(surface_potential(stated(values, "NDEP"), stated(values, "PHIN"), kelvin))
    if phi <= 0:
        raise InputError("NDEP and PHIN give no positive surface potential")
    if "K1" not in given and "K2" not in given:
        refuse_terms(given, "K1", "NDEP", "PHIN", "VBM", *DOPING_PROFILE)
        values = _without(values, *with_terms("K1", "K2"))
        values |= body_effect(values, stated(values, "NDEP"), phi, coxe)
    if "VTH0" not in given:
        values = _without(values, *with_terms("VTH0"))
        refuse_terms(values, "VTH0", "NDEP", "PHIN", "VFB", "K1")
        values["VTH0"] = sign * (stated(values, "VFB") + phi + stated(values, "K1") * math.sqrt(phi))
    for name in ("VFB", "PIGCD", "VTL"):
        # Their size terms act only beside the parameter itself.
        if name not in given:
            values = _without(values, *with_terms(name))
    return _without(values, *with_terms(*DOPING_PROFILE))


def _without(values: Mapping[str, float], *names: str) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in names}

"""The values that the simulator works out when a BSIM3 card leaves them out: appendix A.10 of the manual."""

import math
from collections.abc import Mapping

from model_core.errors import InputError
from model_core.modelling.parts.physics import CM2, CM3
from model_core.models.bsim3.parameters import PARAMETERS
from model_core.models.bsim3.scaling import DENSEST, MICRON, OXIDE, surface_potential

# They only feed the derivations.
DOPING_PROFILE = ("GAMMA1", "GAMMA2", "NSUB", "VBX", "XT")
_DEFAULTS = {parameter.name: parameter.default for parameter in PARAMETERS}
_TERM_POWERS = {"L": 1, "W": 1, "P": 2}
# In m²/Vs, for NMOS and PMOS.
_MOBILITY = {1: 0.067, -1: 0.025}
# sqrt(2 q εsi), its inverse square and q / (2 εsi), for dopings per cm³, as measured in ngspice.
_CHARGE_PER_ROOT_DOPING = 5.753e-12
_DOPING_PER_CHARGE_SQUARED = 3.021e22
_DROP_PER_DOPING = 7.7348e-4
_FLAT_BAND = -1.0


def with_terms(*names: str) -> list[str]:
    """Each name, followed by those of its L, W and P terms."""
    return [letter + name for name in names for letter in ("", *_TERM_POWERS)]


def in_microns(name: str, value: float) -> float:
    """An L, W or P term for sizes in microns, from one for sizes in metres (BINUNIT other than 1)."""
    return float(value / MICRON ** _TERM_POWERS[name[0]])


def with_derived(given: Mapping[str, float], sign: int, kelvin: float) -> dict[str, float]:
    """`given`, and what follows from it at the nominal temperature `kelvin`."""
    values = dict(given)
    values.setdefault("U0", _MOBILITY[sign])
    values.setdefault("DSUB", values.get("DROUT", _DEFAULTS["DROUT"]))
    if values.get("MOBMOD") == 3:
        values = {"UC": -0.0465, "UC1": -0.056} | values
    # A card gives mobility in m²/Vs or in cm²/Vs; the bounds are in the latter.
    if abs(values["U0"]) <= 1 and abs(sum(values.get(name, 0.0) for name in with_terms("U0"))) <= 1:
        values |= {name: values[name] / CM2 for name in with_terms("U0") if name in values}

    cox = OXIDE / values.get("TOX", _DEFAULTS["TOX"])
    if "NCH" not in given and "GAMMA1" in given:
        refuse_terms(given, "NCH", "GAMMA1")
        values["NCH"] = _DOPING_PER_CHARGE_SQUARED * (given["GAMMA1"] * cox) ** 2
    doping = values.get("NCH", _DEFAULTS["NCH"])
    if doping <= 0:
        raise InputError(f"NCH must be above 0, not {doping:g}")
    phi = float(surface_potential(doping, kelvin))
    if phi <= 0:
        raise InputError(f"NCH = {doping:g} /cm³ is not above the intrinsic density")
    if "K1" in given or "K2" in given:
        values = {"K1": _DEFAULTS["K1"], "K2": _DEFAULTS["K2"]} | values
    else:
        refuse_terms(given, "K1", "NCH", "VBM", *DOPING_PROFILE)
        values = {name: value for name, value in values.items() if name not in with_terms("K1", "K2")}
        values |= body_effect(values, doping, phi, cox)
    if "VTH0" not in given:
        vth0_sources = ["NCH", "VFB"]
        if "K1" in given or "K2" in given:
            vth0_sources.append("K1")
        refuse_terms(given, "VTH0", *vth0_sources)
        values = {name: value for name, value in values.items() if name not in with_terms("VTH0")}
        values["VTH0"] = sign * (given.get("VFB", _FLAT_BAND) + phi + values["K1"] * math.sqrt(phi))
    if "VFB" not in given:
        values = {name: value for name, value in values.items() if name not in with_terms("VFB")}
    elif not given["VFB"]:
        # Here 0 would mean that VTH0 gives it.
        values["VFB"] = 1e-30
    return {name: value for name, value in values.items() if name not in with_terms(*DOPING_PROFILE)}


def per_cubic_centimetre(name: str, value: float) -> float:
    """A doping or its size term in 1/cm³; ngspice takes a value beyond `DENSEST` to be in 1/m³."""
    densest = DENSEST.get(name, DENSEST.get(name[1:], math.inf))
    return value * CM3 if value > densest else value


def refuse_terms(given: Mapping[str, float], derived: str, *sources: str) -> None:
    """Raise if a source of the `derived` value has a size term, which no term of its own could follow."""
    if terms := [name for name in with_terms(*sources) if name not in sources and given.get(name)]:
        raise InputError(f"{derived} cannot be derived from the size term {terms[0]}; give {derived} itself")


def body_effect(values: Mapping[str, float], doping: float, phi: float, cox: float) -> dict[str, float]:
    """K1 and K2 for a step in the doping at the depth XT."""
    bulk_doping = values.get("NSUB", 6e16)
    if bulk_doping <= 0:
        raise InputError(f"NSUB must be above 0, not {bulk_doping:g}")
    surface, bulk = (
        values.get(name, _CHARGE_PER_ROOT_DOPING * math.sqrt(density) / cox)
        for name, density in (("GAMMA1", doping), ("GAMMA2", bulk_doping))
    )
    at_step = values.get("VBX", phi - _DROP_PER_DOPING * doping * values.get("XT", 1.55e-7) ** 2)
    deepest = -abs(values.get("VBM", _DEFAULTS["VBM"]))
    if not deepest:
        raise InputError("K1 and K2 cannot be derived with VBM = 0")
    root, deepest_root = math.sqrt(phi), math.sqrt(phi - deepest)
    k2 = (
        (surface - bulk)
        * (math.sqrt(phi + abs(at_step)) - root)
        / (2 * root * (deepest_root - root) + deepest)
    )
    return {"K1": bulk - 2 * k2 * deepest_root, "K2": k2, "VBM": deepest}

"""The values that SPICE works out for itself when a Level 1, 2 or 3 card leaves them out."""

import math
from collections.abc import Collection, Mapping

from model_core.errors import InputError
from model_core.modelling.abilities import ProcessInputs
from model_core.modelling.parts.physics import (
    CHARGE,
    CM2,
    band_gap,
    body_factor,
    oxide_capacitance,
    thermal_voltage,
)
from model_core.modelling.views import ModelView

# Parameters that only feed the derivations.
PROCESS_PARAMETERS = ("UO", "NSUB", "NSS", "TPG", "RSH")
INTRINSIC_DENSITY = 1.45e10
_DEFAULT_MOBILITY = 600.0
# Work function of aluminium, less the electron affinity of silicon, in volts.
_ALUMINIUM_OFFSET = -0.05


# What follows from each of them.
_IMPLIED = {
    "UO": ("KP",),
    "NSUB": ("GAMMA", "PHI", "VTO"),
    "NSS": ("VTO",),
    "TPG": ("VTO",),
    "RSH": ("RS", "RD"),
}


class LevelProcess(ProcessInputs):
    """`intrinsic_follows_tnom`: ngspice takes the intrinsic density at TNOM in Level 3, else at 300 K."""

    def __init__(self, intrinsic_follows_tnom: bool = False) -> None:
        self._intrinsic_follows_tnom = intrinsic_follows_tnom

    def name_of(self, model: ModelView, name: str) -> str | None:
        key = name.strip().upper().replace("U0", "UO")
        return key if key in PROCESS_PARAMETERS and not model.find(key) else None

    def implied_values(
        self,
        model: ModelView,
        named: Mapping[str, float],
        known: Mapping[str, float],
        sign: int,
        kelvin: float,
    ) -> dict[str, float]:
        """What SPICE would derive from the process parameters in `named`. `known` supplies TOX and NSUB."""
        sources = [name for name in _IMPLIED if name in named]
        if not sources:
            return {}
        given = {name: known[name] for name in ("TOX", "NSUB") if known.get(name)} | dict(named)
        if not given.get("NSUB", True):
            # 0 switches the doping off, and nothing follows from that.
            del given["NSUB"]
            sources.remove("NSUB")
        for name in sources:
            _check(name, given)
        derived = self.with_derived(model, given, sign, kelvin)
        # Where the model has UO itself, a tie makes KP follow it.
        names = [
            implied for name in sources if name != "UO" or not model.find(name) for implied in _IMPLIED[name]
        ]
        return {name: derived[name] for name in names if name not in named}

    def pinned_by(self, model: ModelView, fixed: Collection[str]) -> list[str]:
        """A process parameter that the model lacks is held by holding what follows from it."""
        pinned = [implied for name in fixed if self.name_of(model, name) for implied in _IMPLIED[name]]
        # The doping alone leaves the threshold open: it is also set by charge in the oxide.
        return [name for name in pinned if name != "VTO" or {"NSS", "TPG"} & set(fixed)]

    def with_derived(
        self, model: ModelView, given: Mapping[str, float], sign: int, kelvin: float
    ) -> dict[str, float]:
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

        intrinsic = _intrinsic_density(kelvin) if self._intrinsic_follows_tnom else INTRINSIC_DENSITY
        if given["NSUB"] <= intrinsic:
            raise InputError(
                f"NSUB = {given['NSUB']:g} is not above the intrinsic density, {intrinsic:.3g} /cm³"
            )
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


def _check(name: str, given: Mapping[str, float]) -> None:
    value = given[name]
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value}")
    if name == "TPG" and value not in (-1, 0, 1):
        raise InputError(f"TPG must be one of -1, 0, 1, not {value:g}")
    if (name == "RSH" and value < 0) or (name == "UO" and value <= 0):
        raise InputError(f"{name} must be {'at least' if name == 'RSH' else 'above'} 0, not {value:g}")
    if name != "RSH" and not given.get("TOX"):
        raise InputError(f"{name} has no effect without TOX; give that too")
    if name in ("NSS", "TPG") and not given.get("NSUB"):
        raise InputError(f"{name} has no effect without NSUB; give that too")


def _intrinsic_density(kelvin: float) -> float:
    """Silicon's intrinsic carrier density in 1/cm³."""
    activation = band_gap(kelvin) / 2 * (1 / thermal_voltage(300.0) - 1 / thermal_voltage(kelvin))
    return float(INTRINSIC_DENSITY * (kelvin / 300) ** 1.5 * math.exp(activation))

"""Electrical start values from the process parameters that a user gives for Levels 1 to 3."""

import math
from collections.abc import Collection, Mapping

from model_core.errors import InputError
from model_core.modelling.model import Model
from model_core.modelling.parts.level_derivation import PROCESS_PARAMETERS, with_derived

_IMPLIED = {
    "UO": ("KP",),
    "NSUB": ("GAMMA", "PHI", "VTO"),
    "NSS": ("VTO",),
    "TPG": ("VTO",),
    "RSH": ("RS", "RD"),
}


def process_name(model: Model, name: str) -> str | None:
    """The name of a process parameter that SPICE takes for this level, but that no equation uses."""
    key = name.strip().upper().replace("U0", "UO")
    return key if model.level in (1, 2, 3) and key in PROCESS_PARAMETERS and not model.find(key) else None


def implied_values(
    model: Model, named: Mapping[str, float], known: Mapping[str, float], sign: int, kelvin: float
) -> dict[str, float]:
    """What SPICE would derive from the process parameters in `named`. `known` supplies TOX and NSUB."""
    sources = [name for name in _IMPLIED if name in named]
    if model.level not in (1, 2, 3) or not sources:
        return {}
    given = {name: known[name] for name in ("TOX", "NSUB") if known.get(name)} | dict(named)
    if not given.get("NSUB", True):
        # 0 switches the doping off, and nothing follows from that.
        del given["NSUB"]
        sources.remove("NSUB")
    for name in sources:
        _check(name, given)
    derived = with_derived(model, given, sign, kelvin)
    # Where the model has UO itself, a tie makes KP follow it.
    names = [
        implied for name in sources if name != "UO" or not model.find(name) for implied in _IMPLIED[name]
    ]
    return {name: derived[name] for name in names if name not in named}


def pinned_by(model: Model, fixed: Collection[str]) -> list[str]:
    """A process parameter that the model lacks is held by holding what follows from it."""
    pinned = [implied for name in fixed if process_name(model, name) for implied in _IMPLIED[name]]
    # The doping alone leaves the threshold open: it is also set by charge in the oxide.
    return [name for name in pinned if name != "VTO" or {"NSS", "TPG"} & set(fixed)]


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

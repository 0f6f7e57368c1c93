"""The values that ngspice's own check of a BSIM3 device warns of or refuses, and one that it does not."""

import numpy as np

from model_core.errors import Notice
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.physics import CM3
from model_core.models.bsim3.scaling import CHARGE, OXIDE, SILICON, Sized, heated, short_channel_share

_NOT_NEGATIVE = (
    "NLX",
    "DVT0",
    "DVT1",
    "DVT1W",
    "DSUB",
    "DROUT",
    "NFACTOR",
    "CDSC",
    "CDSCD",
    "ETA0",
    "DELTA",
    "PDIBLC1",
    "PDIBLC2",
)
_POSITIVE = ("XJ", "PCLM", "PSCBE2")
_TYPICAL_PHI = 0.85
_SWING_MARGIN = 0.02


def check_device(card: Values, instance: Instance) -> list[Notice]:
    """A notice for each doubtful value, at this size and temperature. The limits are ngspice's."""
    p = Sized(card, instance.w, instance.l)
    hot = heated(p, instance)
    # (the parameters concerned, what is doubtful) -> whether it holds
    doubts = {(name, f"{name} is negative"): p[name] < 0 for name in _NOT_NEGATIVE}
    doubts |= {(name, f"{name} is not positive"): p[name] <= 0 for name in _POSITIVE}
    doubts |= {
        ("LINT", "Leff is under 50 nm"): p.leff <= 5e-8,
        ("WINT", "Weff is under 100 nm"): p.weff <= 1e-7,
        ("TOX", "TOX is under 1 nm"): p["TOX"] < 1e-9,
        ("NCH", "NCH is outside 1e15 to 1e21 /cm³"): not 1e15 < p["NCH"] < 1e21,
        ("A2", "A2 is outside 0.01 to 1"): not 0.01 <= p["A2"] <= 1,
        ("W0", "W0 + Weff is under 100 nm"): abs(p["W0"] + p.weff) < 1e-7,
        ("B1", "B1 + Weff is under 100 nm"): abs(p["B1"] + p.weff) < 1e-7,
        ("RDSW PRT", "RDSW, with PRT, gives a negative resistance"): hot.rds0 < 0,
        ("VSAT AT", "VSAT, with AT, falls below 1000 m/s"): hot.vsat < 1e3,
        ("U0", "U0 is not positive"): hot.u0 <= 0,
    }
    return [
        Notice("implausible-value", doubt, parameters=tuple(names.split()))
        for (names, doubt), holds in doubts.items()
        if holds
    ]


def swing_deficit(card: Values, length: float, vbs: float) -> Quantity:
    """How far the slope factor n falls short of 1.02, or 0; below 1, gm/Id would pass its thermal limit.

    `length` is in metres and `vbs` in volts.
    """
    xdep = np.sqrt(2 * SILICON * CM3 / CHARGE / card["NCH"] * (_TYPICAL_PHI - vbs))
    cox = OXIDE / card["TOX"]
    theta_sce = short_channel_share(card["DVT1"] * length / np.sqrt(SILICON / cox * xdep))
    added = card["NFACTOR"] * SILICON / xdep + card["CIT"] + (card["CDSC"] + card["CDSCB"] * vbs) * theta_sce
    return np.maximum(_SWING_MARGIN - added / cox, 0.0)

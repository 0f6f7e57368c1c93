"""The values that ngspice's own check of a BSIM4 device warns of or refuses, and some that it lets pass."""

import numpy as np

from model_core.errors import Notice
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.physics import CM3
from model_core.models.bsim3.scaling import CHARGE, OXIDE, SILICON
from model_core.models.bsim4 import scaling
from model_core.models.bsim4.scaling import Sized

_NOT_NEGATIVE = (
    "ETA0", "DELTA", "RDSW", "PRWG", "NFACTOR", "CDSC", "CDSCD", "PDIBLC1", "PDIBLC2", "DROUT", "DSUB",
    "DVT0", "DVT1", "DVT1W", "PDITS", "PDITSL", "FPROUT", "NGATE", "EU", "UCS",
)  # fmt: skip
_POSITIVE = ("XJ", "PCLM", "PSCBE2", "NDEP", "NSD")
_POSITIVE_FOR_TUNNELLING = {"IGCMOD": ("NIGC", "PIGCD", "POXEDGE"), "IGBMOD": ("NIGBACC", "NIGBINV")}
_TYPICAL_PHI = 0.85
_SWING_MARGIN = 0.02
# T/TNOM - 1 at -55 and 150 °C for a TNOM of 27 °C, and the RDSWMIN in Ω·µm that counts as a deficit of 1.
_COLDEST_RISE, _HOTTEST_RISE, _RESISTANCE_SCALE = -0.28, 0.41, 100.0


def check_device(card: Values, instance: Instance) -> list[Notice]:
    """A notice for each doubtful value, at this size and temperature. The limits are ngspice's."""
    p = Sized(card, instance)
    if min(p.leff, p.weff, p.weffcj) <= 1e-9:
        return [Notice("implausible-value", "the size offsets leave no channel", parameters=("LINT", "WINT"))]
    positive = list(_POSITIVE)
    for mode, names in _POSITIVE_FOR_TUNNELLING.items():
        if p.mode(mode):
            positive += names
    # (the parameters concerned, what is doubtful) -> whether it holds
    doubts = {(name, f"{name} is negative"): p[name] < 0 for name in _NOT_NEGATIVE}
    doubts |= {(name, f"{name} is not positive"): p[name] <= 0 for name in positive}
    resistances = ("RDW", "RSW", "RDWMIN", "RSWMIN") if p.mode("RDSMOD") else ("RDSW", "RDSWMIN")
    doubts |= {
        (f"{name} PRT", f"{name}, with PRT, gives a negative resistance"): scaling.finger_resistance(p, name)
        < 0
        for name in resistances
    }
    lacks_lead = not all(p["RSH"] * p.layout.get(name, 0.0) > 0 for name in ("NRD", "NRS"))
    doubts |= {
        ("TOXE DTOX", "TOXE, less DTOX, is under 0.1 nm"): p["TOXE"] - p["DTOX"] < 1e-10,
        ("NDEP", "NDEP is outside 3e15 to 1e21 /cm³"): not 3e15 < p["NDEP"] < 1e21,
        ("NGATE", "NGATE is under 1e18 /cm³"): 0 < p["NGATE"] <= 1e18,
        ("A2", "A2 is outside 0.01 to 1"): not 0.01 <= p["A2"] <= 1,
        ("LPE0 LPEB", "LPE0 or LPEB is below -Leff"): min(p["LPE0"], p["LPEB"]) < -p.leff,
        ("W0", "W0 + Weff is under 10 nm"): abs(p["W0"] + p.weff) < 1e-8,
        ("B1", "B1 + Weff is under 10 nm"): abs(p["B1"] + p.weff) < 1e-8,
        ("VSAT AT", "VSAT, with AT, falls below 1000 m/s"): scaling.saturation_velocity(p) < 1e3,
        ("U0 UP", "U0, with UP, is not positive"): scaling.low_field_mobility(p) <= 0,
        ("VTL", "VTL is under 6e4 m/s"): 0 < p["VTL"] < 6e4,
        ("LAMBDA", "LAMBDA is above 1e-9"): p["LAMBDA"] > 1e-9,
        (
            "RDSMOD RSH",
            "RDSMOD=1 needs RSH, and NRD and NRS on the instance, or ngspice warns and takes 1 mΩ",
        ): (p.mode("RDSMOD") and lacks_lead),
    }
    return [
        Notice("implausible-value", doubt, parameters=tuple(names.split()))
        for (names, doubt), holds in doubts.items()
        if holds
    ]


def penalty(card: Values, length: float, vbs: float) -> Quantity:
    """0 for a physical card, else how far it strays, for a `length` in metres and a `vbs` in volts.

    The slope factor n must stay above 1, or gm/Id would pass its thermal limit. And PRT also moves
    RDSWMIN, which must not fall below 0 at any usual temperature, or ngspice warns.
    """
    xdep = np.sqrt(2 * SILICON * CM3 / CHARGE / card["NDEP"] * (_TYPICAL_PHI - vbs))
    coxe = OXIDE / card["TOXE"]
    theta_sce = scaling.theta(card["DVT1"] * length / np.sqrt(SILICON / coxe * xdep))
    added = card["NFACTOR"] * SILICON / xdep + card["CIT"] + (card["CDSC"] + card["CDSCB"] * vbs) * theta_sce
    swing = np.maximum(_SWING_MARGIN - added / coxe, 0.0)
    least = card["RDSWMIN"] + np.minimum(card["PRT"] * _COLDEST_RISE, card["PRT"] * _HOTTEST_RISE)
    return swing + np.where(card.get("TEMPMOD", 0.0) == 0, np.maximum(-least, 0.0) / _RESISTANCE_SCALE, 0.0)

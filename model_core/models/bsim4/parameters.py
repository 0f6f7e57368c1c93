"""The DC parameters that every BSIM4 card has, with the simulator's defaults for an NMOS in version 4.8."""

import math
from dataclasses import replace
from typing import Any

from model_core.modelling.parameter import Need, Parameter, Role
from model_core.models.bsim3 import parameters as bsim3

_BSIM3 = {parameter.name: parameter for parameter in (*bsim3.PARAMETERS, *bsim3.OPTIONAL.values())}
# The range of DVT1, DSUB and DROUT. At 0, the manual's 0.5 / (cosh x - 1) has a pole.
_FADING = (0.02, 3.0)


def as_in_bsim3(bsim3_name: str, **changes: Any) -> Parameter:
    """A parameter that BSIM4 took over from BSIM3, with the fields that differ."""
    return replace(_BSIM3[bsim3_name], **changes)


def signed(
    group: str, name: str, unit: str, default: float, bounds: tuple[float, float], meaning: str, **fields: Any
) -> Parameter:
    """A parameter that a card may give with either sign, unless `fields` has a `minimum`."""
    return Parameter(name, unit, float(default), bounds, group, meaning, **{"minimum": -math.inf, **fields})


def selector(group: str, name: str, default: float, choices: tuple[Any, ...], meaning: str) -> Parameter:
    """A parameter whose value picks one of several equations."""
    return Parameter(
        name, "", float(default), (min(choices), max(choices)), group, meaning,
        choices=choices, unfittable="it selects an equation",
    )  # fmt: skip


def unchanged(names: str) -> list[Parameter]:
    """Those that are just as in BSIM3, named with spaces between."""
    return [_BSIM3[name] for name in names.split()]


PARAMETERS = (
    *unchanged("VTH0 K1 K2 ETA0 ETAB U0"),
    as_in_bsim3("UA", default=1e-9),
    as_in_bsim3("UB", default=1e-19),
    as_in_bsim3("UC", meaning="Vbs slope of the loss of mobility; in 1/V for MOBMOD 1 and 5."),
    signed("Mobility", "UD", "1/m²", 0, (0, 1e19),
           "Coulomb scattering, which lowers mobility near threshold."),
    selector(
        "Mobility", "MOBMOD", 0, (0, 1, 2, 3, 4, 5, 6),
        "Mobility law: 0 usual, 1 with UC as a factor, 2 a power of the field, 3 for high-k gates; "
        "4 to 6 are 0 to 2 with a field that does not follow Vth.",
    ),
    *unchanged("VSAT A0 AGS KETA DELTA A2 A1"),
    as_in_bsim3(
        "RDSW", default=200.0,
        meaning="Source plus drain resistance of a device 1 µm wide: the part that the gate lowers.",
    ),
    as_in_bsim3("PRWG", default=1.0, bounds=(0.0, 5.0), meaning="RDSW is divided by 1 + PRWG·Vgsteff."),
    signed("Series resistance", "RDSWMIN", "Ω·µm", 0, (0, 4000), "The part of it that the gate cannot lower.",
 role=Role.RESISTANCE),
    *unchanged("PRWB WR VOFF NFACTOR"),
    signed(
        "Subthreshold", "MINV", "", 0, (-3, 5), "Shape of the current in moderate inversion.",
        need=Need.SUBTHRESHOLD,
    ),
    *unchanged("CIT CDSC CDSCD CDSCB PCLM PDIBLC2 PVAG PSCBE1 PSCBE2 PDIBLCB PDIBLC1"),
    as_in_bsim3("DROUT", bounds=_FADING),
    signed(
        "Pocket implants", "DVTP0", "m", 0, (0, 1e-5),
        "Drain-induced threshold shift (DITS) of a long channel.", need=Need.TWO_DRAIN_BIASES,
    ),
    signed(
        "Pocket implants", "DVTP1", "1/V", 0, (0, 10), "How fast DITS sets in with Vds.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    signed(
        "Pocket implants", "PDITS", "1/V", 0, (0, 5), "The share of gds that DITS causes.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    signed(
        "Pocket implants", "PDITSD", "1/V", 0, (0, 5), "How fast that share fades with Vds.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    signed(
        "Pocket implants", "PDITSL", "1/m", 0, (0, 1e8), "How fast that share fades with length.",
        need=Need.TWO_LENGTHS,
    ),
    signed(
        "Pocket implants", "FPROUT", "V/√m", 0, (0, 5e3), "Loss of output resistance in a long channel.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    as_in_bsim3("NLX", name="LPE0", group="Pocket implants"),
    signed(
        "Pocket implants", "LPEB", "m", 0, (-5e-8, 1e-6), "Rise of the body effect in a short channel.",
        need=Need.TWO_LENGTHS,
    ),
    as_in_bsim3("ALPHA0"),
    as_in_bsim3("BETA0", default=0.0),
    as_in_bsim3("ALPHA1"),
    signed(
        "GIDL", "AGIDL", "S", 0, (1e-16, 1e-5), "Gate-induced drain leakage (GIDL). 0 switches it off.",
        need=Need.SUBTHRESHOLD, logarithmic=True, zero_is_off=True,
    ),
    signed(
        "GIDL", "BGIDL", "V/m", 2.3e9, (1e7, 1e10), "The field at which GIDL sets in.",
        need=Need.SUBTHRESHOLD, logarithmic=True,
    ),
    signed("GIDL", "EGIDL", "V", 0.8, (0, 1.5), "The least Vdg that gives GIDL.", need=Need.SUBTHRESHOLD),
    signed(
        "GIDL", "CGIDL", "V³", 0.5, (1e-3, 100), "GIDL is halved where Vdb³ is this.",
        need=Need.SUBTHRESHOLD, logarithmic=True,
    ),
    *unchanged("LINT DVT0"),
    as_in_bsim3("DVT1", bounds=_FADING),
    as_in_bsim3("DVT2"),
    as_in_bsim3("DSUB", bounds=_FADING),
    signed("Length", "VOFFL", "V·m", 0, (-5e-8, 5e-8), "Adds VOFFL/Leff to VOFF.", need=Need.TWO_LENGTHS),
    signed("Length", "UP", "", 0, (-1, 0.9), "Loss of mobility in a short channel.", need=Need.TWO_LENGTHS),
    signed(
        "Length", "LP", "m", 1e-8, (1e-8, 1e-5), "The length over which UP fades.",
        need=Need.THREE_LENGTHS, logarithmic=True,
    ),
    *unchanged("WINT K3 K3B W0 DWG DWB B0 B1 DVT0W"),
    as_in_bsim3("DVT1W", bounds=(1e5, 2e7)),
    as_in_bsim3("DVT2W"),
    as_in_bsim3("KT1", term_of=Role.THRESHOLD),
    as_in_bsim3("UTE", term_of=Role.MOBILITY),
    as_in_bsim3("AT"),
    as_in_bsim3("UA1", default=1e-9),
    as_in_bsim3("UB1", default=-1e-18),
    as_in_bsim3("UC1", meaning="Temperature slope of UC; in 1/V for MOBMOD 1 and 5."),
    as_in_bsim3("KT2"),
    as_in_bsim3("PRT", meaning="Temperature slope of RDSW, and again of RDSWMIN."),
    as_in_bsim3("KT1L"),
    signed("Temperature", "UD1", "1/m²", 0, (-1e19, 1e19), "Temperature slope of UD.",
           need=Need.TWO_TEMPERATURES),
    signed("Temperature", "TVOFF", "1/K", 0, (-0.01, 0.01), "Relative change of VOFF.",
           need=Need.TWO_TEMPERATURES),
    as_in_bsim3("TOX", name="TOXE", default=3e-9, meaning="Electrical thickness of the gate oxide."),
    as_in_bsim3("NCH", name="NDEP", bounds=(4e15, 5e18),
 meaning="Channel doping at the edge of the depleted layer."),
    *unchanged("XJ NGATE"),
    selector(
        "Process", "VERSION", 4.8, (4.5, 4.6, 4.7, 4.8, 4.83),
        "The release whose equations apply. 4.83 is 4.8 with the gate current of ngspice 46.",
    ),
)  # fmt: skip

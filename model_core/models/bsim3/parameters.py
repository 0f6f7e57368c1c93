"""The DC parameters of BSIM3v3.3, with the simulator's defaults for an NMOS in mobility mode 1."""

import math
from typing import Any

from model_core.modelling.parameter import Need, Parameter

_BODY, _DRAIN, _WEAK = Need.TWO_BODY_BIASES, Need.TWO_DRAIN_BIASES, Need.SUBTHRESHOLD
_LENGTHS, _WIDTHS, _HEAT = Need.TWO_LENGTHS, Need.TWO_WIDTHS, Need.TWO_TEMPERATURES
_SMALL = Need.SHORT_AND_NARROW
_POSITIVE: dict[str, Any] = {"minimum": 0.0, "minimum_allowed": False}
_PROCESS = "it is a figure of the process, and other parameters absorb its effect on the current"
_SECOND_ORDER = "other size terms have the same effect on any usual set of devices"
_JUNCTION = "the junctions carry no current above the noise floor"


def _group(title: str, *rows: tuple[Any, ...]) -> list[Parameter]:
    """A row is name, unit, default, bounds and meaning; then needs, reasons not to fit, and keywords."""
    parameters = []
    for name, unit, default, bounds, meaning, *extras in rows:
        options: dict[str, Any] = {"minimum": -math.inf}
        for extra in extras:
            key = "need" if isinstance(extra, Need) else "unfittable"
            options |= extra if isinstance(extra, dict) else {key: extra}
        parameters.append(Parameter(name, unit, float(default), bounds, title, meaning, **options))
    return parameters


_LOG = {"logarithmic": True}
_OFF = {"zero_is_off": True}

PARAMETERS = (
    *_group(
        "Threshold",
        ("VTH0", "V", 0.7, (-10, 10), "Threshold of a long, wide channel at zero body bias.",
         {"mirrored": True, "aliases": ("VTHO",)}),
        ("K1", "√V", 0.53, (0, 3), "First-order body effect.", _BODY),
        ("K2", "", -0.0186, (-0.3, 0.3), "Second-order body effect, from doping that varies with depth.",
         Need.THREE_BODY_BIASES),
        ("ETA0", "", 0.08, (0, 1), "Drain-induced barrier lowering (DIBL) of the threshold.", _DRAIN),
        ("ETAB", "1/V", -0.07, (-0.2, 0.1), "Vbs slope of ETA0.", _BODY),
    ),
    *_group(
        "Mobility",
        ("U0", "cm²/Vs", 670, (10, 1500), "Low-field mobility. A value of 1 or less is in m²/Vs.", _LOG),
        ("UA", "m/V", 2.25e-9, (-3e-9, 1e-8), "Loss of mobility, linear in the vertical field."),
        ("UB", "m²/V²", 5.87e-19, (-5e-18, 2e-17), "Loss of mobility, quadratic in the vertical field."),
        ("UC", "m/V²", -4.65e-11, (-3e-10, 3e-10), "Vbs slope of the loss of mobility; in 1/V for MOBMOD 3.",
         _BODY),
        ("MOBMOD", "", 1, (1, 3), "Mobility law: 1 usual, 2 for depletion devices, 3 with UC as a factor.",
         "it selects an equation", {"choices": (1, 2, 3), "tried": (1, 2)}),
    ),
    *_group(
        "Saturation",
        ("VSAT", "m/s", 8e4, (2e4, 1e6), "Saturation velocity.", _DRAIN, _LOG),
        ("A0", "", 1, (0, 10), "Bulk-charge effect on the saturation voltage.", _DRAIN),
        ("AGS", "1/V", 0, (-1, 10), "Gate-bias slope of the bulk-charge effect.", _DRAIN),
        ("KETA", "1/V", -0.047, (-0.2, 0.2), "Vbs slope of the bulk-charge effect.", _BODY),
        ("DELTA", "V", 0.01, (1e-3, 0.5), "Width of the knee between the linear and saturated regions.",
         _DRAIN, _LOG),
        ("A2", "", 1, (0.1, 1), "Below 1, velocity saturates incompletely, as holes do.", _DRAIN),
        ("A1", "1/V", 0, (-0.1, 0.5), "Gate-bias slope of A2.", _DRAIN),
    ),
    *_group(
        "Series resistance",
        ("RDSW", "Ω·µm", 0, (0, 8000), "Source plus drain resistance of a device 1 µm wide."),
        ("PRWG", "1/V", 0, (-0.5, 1), "Gate-bias slope of RDSW."),
        ("PRWB", "1/√V", 0, (-0.5, 0.5), "Body-bias slope of RDSW.", _BODY),
        ("WR", "", 1, (0.5, 1.5), "Power of the width that divides RDSW.", _WIDTHS),
        ("RSH", "Ω", 0, (0, 1e3), "Sheet resistance: each lead has RSH times its squares, one by default.",
         "RDSW has the same effect", {"minimum": 0.0}),
    ),
    *_group(
        "Subthreshold",
        ("VOFF", "V", -0.08, (-0.5, 0.2), "Offset of the subthreshold current along Vgs.", _WEAK),
        ("NFACTOR", "", 1, (0, 8), "Weight of the depletion capacitance in the swing.", _WEAK),
        ("CIT", "F/m²", 0, (0, 1e-2), "Interface-trap capacitance.", _WEAK),
        ("CDSC", "F/m²", 2.4e-4, (0, 1e-2), "Coupling of source and drain to a short channel.", _LENGTHS),
        ("CDSCD", "F/Vm²", 0, (0, 1e-2), "Vds slope of CDSC.", _WEAK),
        ("CDSCB", "F/Vm²", 0, (-2e-3, 2e-3), "Vbs slope of CDSC.", _BODY),
    ),
    *_group(
        "Output resistance",
        ("PCLM", "", 1.3, (0.01, 20), "Channel-length modulation.", _DRAIN, _LOG),
        ("PDIBLC2", "", 0.0086, (1e-6, 0.3), "DIBL's share of gds at any length.", _DRAIN, _LOG),
        ("PVAG", "", 0, (-1, 20), "Gate-bias slope of the Early voltage.", _DRAIN),
        ("PSCBE1", "V/m", 4.24e8, (1e8, 3e9), "Field at which substrate current raises Id.", _DRAIN, _LOG),
        ("PSCBE2", "m/V", 1e-5, (1e-10, 1e-4), "Strength of that rise.", _DRAIN, _LOG),
        ("PDIBLCB", "1/V", 0, (-0.2, 0.2), "Vbs slope of DIBL's share of gds.", _BODY),
        ("PDIBLC1", "", 0.39, (0, 2), "DIBL's share of gds in a short channel.", _LENGTHS),
        ("DROUT", "", 0.56, (0, 3), "How fast PDIBLC1 fades with length.", _LENGTHS),
    ),
    *_group(
        "Substrate current",
        ("ALPHA0", "m/V", 0, (1e-10, 1e-3), "Impact ionisation: Ib/Id grows as ALPHA0/L + ALPHA1.",
         Need.SUBSTRATE_CURRENT, _LOG, _OFF),
        ("BETA0", "V", 30, (1, 100), "Impact ionisation: Ib falls as exp(−BETA0/(Vds − Vdsat)).",
         Need.SUBSTRATE_CURRENT),
        ("ALPHA1", "1/V", 0, (0, 100), "The part of Ib/Id that does not depend on length.",
         Need.SUBSTRATE_LENGTHS),
    ),
    *_group(
        "Length",
        ("LINT", "m", 0, (-1e-7, 1e-7), "Loss of length at each end of the gate.", _LENGTHS),
        ("NLX", "m", 1.74e-7, (0, 1e-6), "Rise of the threshold in a short channel, from pocket doping.",
         _LENGTHS),
        ("DVT0", "", 2.2, (0, 20), "Fall of the threshold in a short channel.", _LENGTHS),
        ("DVT1", "", 0.53, (0, 3), "How fast DVT0 fades with length.", _LENGTHS),
        ("DVT2", "1/V", -0.032, (-0.2, 0.1), "Vbs slope of the length over which DVT0 acts.", _LENGTHS),
        ("DSUB", "", 0.56, (0, 3), "How fast ETA0 fades with length.", _LENGTHS),
    ),
    *_group(
        "Width",
        ("WINT", "m", 0, (-1e-7, 1e-7), "Loss of width at each edge.", _WIDTHS),
        ("K3", "", 80, (-50, 100), "Rise of the threshold in a narrow channel.", _WIDTHS),
        ("K3B", "1/V", 0, (-20, 20), "Vbs slope of K3.", _WIDTHS),
        ("W0", "m", 2.5e-6, (0, 1e-5), "Width below which K3 levels off.", _WIDTHS),
        ("DWG", "m/V", 0, (-5e-8, 5e-8), "Gate-bias slope of WINT.", _WIDTHS),
        ("DWB", "m/√V", 0, (-5e-8, 5e-8), "Body-bias slope of WINT.", _WIDTHS),
        ("B0", "m", 0, (-1e-6, 1e-5), "Bulk-charge effect of a narrow channel.", _WIDTHS),
        ("B1", "m", 0, (0, 1e-5), "Width below which B0 levels off.", _WIDTHS),
        ("DVT0W", "", 0, (0, 10), "Fall of the threshold in a channel both short and narrow.", _SMALL),
        ("DVT1W", "1/m", 5.3e6, (0, 2e7), "How fast DVT0W fades with the gate's area.", _SMALL),
        ("DVT2W", "1/V", -0.032, (-0.2, 0.1), "Vbs slope of the length over which DVT0W acts.", _SMALL),
    ),
    *_group(
        "Temperature",
        ("KT1", "V", -0.11, (-1, 0.2), "Change of the threshold as T/TNOM rises by 1.", _HEAT),
        ("UTE", "", -1.5, (-3, 0.5), "Power of T/TNOM by which mobility changes.", _HEAT),
        ("AT", "m/s", 3.3e4, (-1e5, 1.5e5), "Fall of VSAT as T/TNOM rises by 1.", _HEAT),
        ("UA1", "m/V", 4.31e-9, (-1.5e-8, 1.5e-8), "Temperature slope of UA.", _HEAT),
        ("UB1", "m²/V²", -7.61e-18, (-3e-17, 3e-17), "Temperature slope of UB.", _HEAT),
        ("UC1", "m/V²", -5.6e-11, (-1e-9, 1e-9), "Temperature slope of UC; in 1/V for MOBMOD 3.", _HEAT),
        ("KT2", "", 0.022, (-0.2, 0.2), "Vbs slope of KT1.", _HEAT),
        ("PRT", "Ω·µm", 0, (-3000, 5000), "Temperature slope of RDSW.", _HEAT),
        ("KT1L", "V·m", 0, (-1e-7, 1e-7), "Length term of KT1.", Need.LENGTHS_AND_TEMPERATURES),
    ),
    *_group(
        "Process",
        ("TOX", "m", 1.5e-8, (1e-9, 2e-7), "Gate oxide thickness.", _POSITIVE, _LOG,
         "currents show only mobility times oxide capacitance. Unless you give the process value, "
         "it is estimated from the largest gate voltage"),
        ("TOXM", "m", 0, (1e-9, 2e-7), "The TOX at which K1 and K2 were extracted. 0 means TOX.",
         _PROCESS, _LOG, _OFF, {"minimum": 0.0}),
        ("NCH", "1/cm³", 1.7e17, (2e15, 5e18), "Channel doping.", _BODY, _LOG),
        ("XJ", "m", 1.5e-7, (2e-8, 1e-6), "Junction depth.", _DRAIN, _LOG),
        ("NGATE", "1/cm³", 0, (2e18, 1e21), "Doping of the gate, which depletes. 0 switches that off.",
         _PROCESS, _LOG, _OFF),
        ("VFB", "V", 0, (-2, 1), "Flat-band voltage, for gate depletion. 0 means that VTH0 gives it.",
         _PROCESS, _OFF),
        ("VBM", "V", -3, (-30, 0), "Largest reverse body bias over which K1 and K2 must hold.", _PROCESS),
        ("NJ", "", 1, (0.5, 3), "Emission coefficient of the junctions.", _JUNCTION, _POSITIVE),
        ("IJTH", "A", 0.1, (0, 10), "Junction current beyond which it rises linearly. 0 means never.",
         _JUNCTION, {"minimum": 0.0}),
    ),
)  # fmt: skip

# Rarely used, and so in a model only when a card or the user names them.
_JUNCTIONS = _group(
    "Process",
    ("JS", "A/m²", 1e-4, (0, 1), "Saturation current density of junctions with a stated area.", _JUNCTION),
    ("XTI", "", 3, (0, 10), "Power of the temperature in JS.", _JUNCTION),
)
_OFFSETS = _group(
    "Size offsets",
    ("XL", "m", 0, (-1e-7, 1e-7), "Added to the drawn length.", "LINT has the same effect"),
    ("XW", "m", 0, (-1e-7, 1e-7), "Added to the drawn width.", "WINT has the same effect"),
    *(
        row
        for side in "LW"
        for row in (
            (f"{side}L", "", 0, (-1e-14, 1e-14), f"Adds {side}L/L^{side}LN to {side}INT.", _LENGTHS),
            (f"{side}W", "", 0, (-1e-14, 1e-14), f"Adds {side}W/W^{side}WN to {side}INT.", _WIDTHS),
            (f"{side}WL", "", 0, (-1e-20, 1e-20), f"Adds {side}WL over both powers to {side}INT.", _WIDTHS),
            (f"{side}LN", "", 1, (0, 2), f"Power of L in the terms of {side}INT.", _SECOND_ORDER),
            (f"{side}WN", "", 1, (0, 2), f"Power of W in the terms of {side}INT.", _SECOND_ORDER),
        )
    ),
)

_SAME_AT_ALL_SIZES = ("MOBMOD", "RSH", "LINT", "WINT", "TOX", "TOXM", "NJ", "IJTH")
SCALABLE = tuple(p.name for p in PARAMETERS if p.name not in _SAME_AT_ALL_SIZES)
_TERM_KINDS = {"L": ("L", "µm", _LENGTHS), "W": ("W", "µm", _WIDTHS), "P": ("(L·W)", "µm²", _WIDTHS)}


def _term(letter: str, base: Parameter) -> Parameter:
    divisor, unit, need = _TERM_KINDS[letter]
    reach = (base.bounds[1] - base.bounds[0]) / 2
    return Parameter(
        letter + base.name, f"{base.unit}·{unit}".lstrip("·"), 0.0, (-reach, reach), "Size terms",
        f"Adds {letter}{base.name}/{divisor} to {base.name}, with effective sizes in µm.",
        mirrored=base.mirrored, minimum=-math.inf, need=need, unfittable=base.unfittable,
    )  # fmt: skip


TERMS = [_term(letter, p) for p in PARAMETERS if p.name in SCALABLE for letter in _TERM_KINDS]
OPTIONAL = {parameter.name: parameter for parameter in (*_JUNCTIONS, *_OFFSETS, *TERMS)}

"""The DC parameters of BSIM3v3.3, with the simulator's defaults for an NMOS in mobility mode 1."""

import math
from functools import partial

from model_core.modelling.parameter import Need, Parameter, Role
from model_core.modelling.parts.process_parameters import UNSEEN_OXIDE

_PROCESS = "it is a figure of the process, and other parameters absorb its effect on the current"
_SECOND_ORDER = "other size terms have the same effect on any usual set of devices"
_JUNCTION = "the junctions carry no current above the noise floor"

# A card may give almost any of them a negative value, and make up for it with a size term.
_parameter = partial(Parameter, minimum=-math.inf)

PARAMETERS = (
    _parameter(
        "VTH0", "V", 0.7, (-10, 10), "Threshold", "Threshold of a long, wide channel at zero body bias.",
        role=Role.THRESHOLD, mirrored=True, aliases=("VTHO",),
    ),
    _parameter(
        "K1", "√V", 0.53, (0, 3), "Threshold", "First-order body effect.", role=Role.BODY_EFFECT,
        need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "K2", "", -0.0186, (-0.3, 0.3), "Threshold",
        "Second-order body effect, from doping that varies with depth.", need=Need.THREE_BODY_BIASES,
    ),
    _parameter(
        "ETA0", "", 0.08, (0, 1), "Threshold", "Drain-induced barrier lowering (DIBL) of the threshold.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "ETAB", "1/V", -0.07, (-0.2, 0.1), "Threshold", "Vbs slope of ETA0.", need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "U0", "cm²/Vs", 670.0, (10, 1500), "Mobility",
        "Low-field mobility. A value of 1 or less is in m²/Vs.", role=Role.MOBILITY, logarithmic=True,
    ),
    _parameter(
        "UA", "m/V", 2.25e-9, (-3e-9, 1e-8), "Mobility", "Loss of mobility, linear in the vertical field.",
    ),
    _parameter(
        "UB", "m²/V²", 5.87e-19, (-5e-18, 2e-17), "Mobility",
        "Loss of mobility, quadratic in the vertical field.",
    ),
    _parameter(
        "UC", "m/V²", -4.65e-11, (-3e-10, 3e-10), "Mobility",
        "Vbs slope of the loss of mobility; in 1/V for MOBMOD 3.", need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "MOBMOD", "", 1.0, (1, 3), "Mobility",
        "Mobility law: 1 usual, 2 for depletion devices, 3 with UC as a factor.", choices=(1, 2, 3),
        tried=(1, 2), unfittable="it selects an equation",
    ),
    _parameter(
        "VSAT", "m/s", 80000.0, (20000, 1e6), "Saturation", "Saturation velocity.", role=Role.VELOCITY,
        need=Need.TWO_DRAIN_BIASES, logarithmic=True,
    ),
    _parameter(
        "A0", "", 1.0, (0, 10), "Saturation", "Bulk-charge effect on the saturation voltage.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "AGS", "1/V", 0.0, (-1, 10), "Saturation", "Gate-bias slope of the bulk-charge effect.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "KETA", "1/V", -0.047, (-0.2, 0.2), "Saturation", "Vbs slope of the bulk-charge effect.",
        need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "DELTA", "V", 0.01, (0.001, 0.5), "Saturation",
        "Width of the knee between the linear and saturated regions.", need=Need.TWO_DRAIN_BIASES,
        logarithmic=True,
    ),
    _parameter(
        "A2", "", 1.0, (0.1, 1), "Saturation", "Below 1, velocity saturates incompletely, as holes do.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "A1", "1/V", 0.0, (-0.1, 0.5), "Saturation", "Gate-bias slope of A2.", need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "RDSW", "Ω·µm", 0.0, (0, 8000), "Series resistance",
        "Source plus drain resistance of a device 1 µm wide.", role=Role.RESISTANCE,
    ),
    _parameter(
        "PRWG", "1/V", 0.0, (-0.5, 1), "Series resistance", "Gate-bias slope of RDSW.",
        role=Role.RESISTANCE_SLOPE,
    ),
    _parameter(
        "PRWB", "1/√V", 0.0, (-0.5, 0.5), "Series resistance", "Body-bias slope of RDSW.",
        role=Role.RESISTANCE_SLOPE, need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "WR", "", 1.0, (0.5, 1.5), "Series resistance", "Power of the width that divides RDSW.",
        need=Need.TWO_WIDTHS,
    ),
    _parameter(
        "RSH", "Ω", 0.0, (0, 1000), "Series resistance",
        "Sheet resistance: each lead has RSH times its squares, one by default.", term_of=Role.RESISTANCE,
        minimum=0.0, unfittable="RDSW has the same effect",
    ),
    _parameter(
        "VOFF", "V", -0.08, (-0.5, 0.2), "Subthreshold", "Offset of the subthreshold current along Vgs.",
        need=Need.SUBTHRESHOLD,
    ),
    _parameter(
        "NFACTOR", "", 1.0, (0, 8), "Subthreshold", "Weight of the depletion capacitance in the swing.",
        need=Need.SUBTHRESHOLD,
    ),
    _parameter(
        "CIT", "F/m²", 0.0, (0, 0.01), "Subthreshold", "Interface-trap capacitance.", need=Need.SUBTHRESHOLD,
    ),
    _parameter(
        "CDSC", "F/m²", 0.00024, (0, 0.01), "Subthreshold",
        "Coupling of source and drain to a short channel.", need=Need.TWO_LENGTHS,
    ),
    _parameter(
        "CDSCD", "F/Vm²", 0.0, (0, 0.01), "Subthreshold", "Vds slope of CDSC.", need=Need.SUBTHRESHOLD,
    ),
    _parameter(
        "CDSCB", "F/Vm²", 0.0, (-0.002, 0.002), "Subthreshold", "Vbs slope of CDSC.",
        need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "PCLM", "", 1.3, (0.01, 20), "Output resistance", "Channel-length modulation.",
        need=Need.TWO_DRAIN_BIASES, logarithmic=True,
    ),
    _parameter(
        "PDIBLC2", "", 0.0086, (1e-6, 0.3), "Output resistance", "DIBL's share of gds at any length.",
        need=Need.TWO_DRAIN_BIASES, logarithmic=True,
    ),
    _parameter(
        "PVAG", "", 0.0, (-1, 20), "Output resistance", "Gate-bias slope of the Early voltage.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    _parameter(
        "PSCBE1", "V/m", 4.24e8, (1e8, 3e9), "Output resistance",
        "Field at which substrate current raises Id.", need=Need.TWO_DRAIN_BIASES, logarithmic=True,
    ),
    _parameter(
        "PSCBE2", "m/V", 1e-5, (1e-10, 0.0001), "Output resistance", "Strength of that rise.",
        need=Need.TWO_DRAIN_BIASES, logarithmic=True,
    ),
    _parameter(
        "PDIBLCB", "1/V", 0.0, (-0.2, 0.2), "Output resistance", "Vbs slope of DIBL's share of gds.",
        need=Need.TWO_BODY_BIASES,
    ),
    _parameter(
        "PDIBLC1", "", 0.39, (0, 2), "Output resistance", "DIBL's share of gds in a short channel.",
        need=Need.TWO_LENGTHS,
    ),
    _parameter(
        "DROUT", "", 0.56, (0, 3), "Output resistance", "How fast PDIBLC1 fades with length.",
        need=Need.TWO_LENGTHS,
    ),
    _parameter(
        "ALPHA0", "m/V", 0.0, (1e-10, 0.001), "Substrate current",
        "Impact ionisation: Ib/Id grows as ALPHA0/L + ALPHA1.", need=Need.SUBSTRATE_CURRENT, logarithmic=True,
        zero_is_off=True,
    ),
    _parameter(
        "BETA0", "V", 30.0, (1, 100), "Substrate current",
        "Impact ionisation: Ib falls as exp(−BETA0/(Vds − Vdsat)).", need=Need.SUBSTRATE_CURRENT,
    ),
    _parameter(
        "ALPHA1", "1/V", 0.0, (0, 100), "Substrate current",
        "The part of Ib/Id that does not depend on length.", need=Need.SUBSTRATE_LENGTHS,
    ),
    _parameter(
        "LINT", "m", 0.0, (-1e-7, 1e-7), "Length", "Loss of length at each end of the gate.",
        role=Role.LENGTH_OFFSET, need=Need.TWO_LENGTHS,
    ),
    _parameter(
        "NLX", "m", 1.74e-7, (0, 1e-6), "Length",
        "Rise of the threshold in a short channel, from pocket doping.", need=Need.TWO_LENGTHS,
    ),
    _parameter(
        "DVT0", "", 2.2, (0, 20), "Length", "Fall of the threshold in a short channel.",
        need=Need.TWO_LENGTHS,
    ),
    _parameter("DVT1", "", 0.53, (0, 3), "Length", "How fast DVT0 fades with length.", need=Need.TWO_LENGTHS),
    _parameter(
        "DVT2", "1/V", -0.032, (-0.2, 0.1), "Length", "Vbs slope of the length over which DVT0 acts.",
        need=Need.TWO_LENGTHS,
    ),
    _parameter("DSUB", "", 0.56, (0, 3), "Length", "How fast ETA0 fades with length.", need=Need.TWO_LENGTHS),
    _parameter(
        "WINT", "m", 0.0, (-1e-7, 1e-7), "Width", "Loss of width at each edge.", role=Role.WIDTH_OFFSET,
        need=Need.TWO_WIDTHS,
    ),
    _parameter(
        "K3", "", 80.0, (-50, 100), "Width", "Rise of the threshold in a narrow channel.",
        need=Need.TWO_WIDTHS,
    ),
    _parameter("K3B", "1/V", 0.0, (-20, 20), "Width", "Vbs slope of K3.", need=Need.TWO_WIDTHS),
    _parameter(
        "W0", "m", 2.5e-6, (0, 1e-5), "Width", "Width below which K3 levels off.", need=Need.TWO_WIDTHS,
    ),
    _parameter("DWG", "m/V", 0.0, (-5e-8, 5e-8), "Width", "Gate-bias slope of WINT.", need=Need.TWO_WIDTHS),
    _parameter("DWB", "m/√V", 0.0, (-5e-8, 5e-8), "Width", "Body-bias slope of WINT.", need=Need.TWO_WIDTHS),
    _parameter(
        "B0", "m", 0.0, (-1e-6, 1e-5), "Width", "Bulk-charge effect of a narrow channel.",
        need=Need.TWO_WIDTHS,
    ),
    _parameter("B1", "m", 0.0, (0, 1e-5), "Width", "Width below which B0 levels off.", need=Need.TWO_WIDTHS),
    _parameter(
        "DVT0W", "", 0.0, (0, 10), "Width", "Fall of the threshold in a channel both short and narrow.",
        need=Need.SHORT_AND_NARROW,
    ),
    _parameter(
        "DVT1W", "1/m", 5.3e6, (0, 2e7), "Width", "How fast DVT0W fades with the gate's area.",
        need=Need.SHORT_AND_NARROW,
    ),
    _parameter(
        "DVT2W", "1/V", -0.032, (-0.2, 0.1), "Width", "Vbs slope of the length over which DVT0W acts.",
        need=Need.SHORT_AND_NARROW,
    ),
    _parameter(
        "KT1", "V", -0.11, (-1, 0.2), "Temperature", "Change of the threshold as T/TNOM rises by 1.",
        need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "UTE", "", -1.5, (-3, 0.5), "Temperature", "Power of T/TNOM by which mobility changes.",
        need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "AT", "m/s", 33000.0, (-100000, 150000), "Temperature", "Fall of VSAT as T/TNOM rises by 1.",
        term_of=Role.VELOCITY, need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "UA1", "m/V", 4.31e-9, (-1.5e-8, 1.5e-8), "Temperature", "Temperature slope of UA.",
        need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "UB1", "m²/V²", -7.61e-18, (-3e-17, 3e-17), "Temperature", "Temperature slope of UB.",
        need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "UC1", "m/V²", -5.6e-11, (-1e-9, 1e-9), "Temperature",
        "Temperature slope of UC; in 1/V for MOBMOD 3.", need=Need.TWO_TEMPERATURES,
    ),
    _parameter("KT2", "", 0.022, (-0.2, 0.2), "Temperature", "Vbs slope of KT1.", need=Need.TWO_TEMPERATURES),
    _parameter(
        "PRT", "Ω·µm", 0.0, (-3000, 5000), "Temperature", "Temperature slope of RDSW.",
        term_of=Role.RESISTANCE, need=Need.TWO_TEMPERATURES,
    ),
    _parameter(
        "KT1L", "V·m", 0.0, (-1e-7, 1e-7), "Temperature", "Length term of KT1.",
        need=Need.LENGTHS_AND_TEMPERATURES,
    ),
    _parameter(
        "TOX", "m", 1.5e-8, (1e-9, 2e-7), "Process", "Gate oxide thickness.", role=Role.OXIDE,
        logarithmic=True, minimum=0.0, minimum_allowed=False, unfittable=UNSEEN_OXIDE,
    ),
    _parameter(
        "TOXM", "m", 0.0, (1e-9, 2e-7), "Process", "The TOX at which K1 and K2 were extracted. 0 means TOX.",
        logarithmic=True, zero_is_off=True, minimum=0.0, unfittable=_PROCESS,
    ),
    _parameter(
        "NCH", "1/cm³", 1.7e17, (2e15, 5e18), "Process", "Channel doping.", need=Need.TWO_BODY_BIASES,
        logarithmic=True,
    ),
    _parameter(
        "XJ", "m", 1.5e-7, (2e-8, 1e-6), "Process", "Junction depth.", need=Need.TWO_DRAIN_BIASES,
        logarithmic=True,
    ),
    _parameter(
        "NGATE", "1/cm³", 0.0, (2e18, 1e21), "Process",
        "Doping of the gate, which depletes. 0 switches that off.", logarithmic=True, zero_is_off=True,
        unfittable=_PROCESS,
    ),
    _parameter(
        "VFB", "V", 0.0, (-2, 1), "Process",
        "Flat-band voltage, for gate depletion. 0 means that VTH0 gives it.", zero_is_off=True,
        unfittable=_PROCESS,
    ),
    _parameter(
        "VBM", "V", -3.0, (-30, 0), "Process", "Largest reverse body bias over which K1 and K2 must hold.",
        unfittable=_PROCESS,
    ),
    _parameter(
        "NJ", "", 1.0, (0.5, 3), "Process", "Emission coefficient of the junctions.", minimum=0.0,
        minimum_allowed=False, unfittable=_JUNCTION,
    ),
    _parameter(
        "IJTH", "A", 0.1, (0, 10), "Process",
        "Junction current beyond which it rises linearly. 0 means never.", minimum=0.0, unfittable=_JUNCTION,
    ),
)  # fmt: skip


def _offset_terms(side: str) -> tuple[Parameter, ...]:
    """The parameters that make LINT (`side` is "L") or WINT ("W") depend on the drawn size."""
    group, offset = "Size offsets", f"{side}INT"
    return (
        _parameter(
            f"{side}L", "", 0.0, (-1e-14, 1e-14), group, f"Adds {side}L/L^{side}LN to {offset}.",
            need=Need.TWO_LENGTHS,
        ),
        _parameter(
            f"{side}W", "", 0.0, (-1e-14, 1e-14), group, f"Adds {side}W/W^{side}WN to {offset}.",
            need=Need.TWO_WIDTHS,
        ),
        _parameter(
            f"{side}WL", "", 0.0, (-1e-20, 1e-20), group, f"Adds {side}WL over both powers to {offset}.",
            need=Need.TWO_WIDTHS,
        ),
        _parameter(
            f"{side}LN", "", 1.0, (0, 2), group, f"Power of L in the terms of {offset}.",
            unfittable=_SECOND_ORDER,
        ),
        _parameter(
            f"{side}WN", "", 1.0, (0, 2), group, f"Power of W in the terms of {offset}.",
            unfittable=_SECOND_ORDER,
        ),
    )  # fmt: skip


# In the model only when a card or the user names them.
_RARELY_USED = (
    _parameter(
        "JS", "A/m²", 0.0001, (0, 1), "Process",
        "Saturation current density of junctions with a stated area.", unfittable=_JUNCTION,
    ),
    _parameter("XTI", "", 3.0, (0, 10), "Process", "Power of the temperature in JS.", unfittable=_JUNCTION),
    _parameter(
        "XL", "m", 0.0, (-1e-7, 1e-7), "Size offsets", "Added to the drawn length.",
        unfittable="LINT has the same effect",
    ),
    _parameter(
        "XW", "m", 0.0, (-1e-7, 1e-7), "Size offsets", "Added to the drawn width.",
        unfittable="WINT has the same effect",
    ),
    *_offset_terms("L"),
    *_offset_terms("W"),
)  # fmt: skip

_SAME_AT_ALL_SIZES = ("MOBMOD", "RSH", "LINT", "WINT", "TOX", "TOXM", "NJ", "IJTH")
SCALABLE = tuple(p.name for p in PARAMETERS if p.name not in _SAME_AT_ALL_SIZES)
# By a term's first letter: what divides it, that divisor's unit, and the data that it takes.
_TERM_KINDS = {
    "L": ("L", "µm", Need.TWO_LENGTHS),
    "W": ("W", "µm", Need.TWO_WIDTHS),
    "P": ("(L·W)", "µm²", Need.TWO_WIDTHS),
}


def _term(letter: str, base: Parameter) -> Parameter:
    divisor, unit, need = _TERM_KINDS[letter]
    reach = (base.bounds[1] - base.bounds[0]) / 2
    return _parameter(
        letter + base.name, f"{base.unit}·{unit}".lstrip("·"), 0.0, (-reach, reach), "Size terms",
        f"Adds {letter}{base.name}/{divisor} to {base.name}, with effective sizes in µm.",
        term_of=base.role or base.term_of, mirrored=base.mirrored, need=need, unfittable=base.unfittable,
    )  # fmt: skip


def size_terms(base: Parameter) -> list[Parameter]:
    """The L, W and P terms of a parameter."""
    return [_term(letter, base) for letter in _TERM_KINDS]


TERMS = [term for p in PARAMETERS if p.name in SCALABLE for term in size_terms(p)]
OPTIONAL = {parameter.name: parameter for parameter in (*_RARELY_USED, *TERMS)}

"""The DC parameters that a BSIM4 model has only when a card or the user names them.

While one is absent, the equations take what the simulator would: see `defaults`.
"""

from dataclasses import replace
from typing import Any

from model_core.modelling.parameter import Need, Parameter
from model_core.models.bsim3.parameters import size_terms
from model_core.models.bsim4.parameters import PARAMETERS, as_in_bsim3, selector, signed, unchanged

_PROCESS: dict[str, Any] = {
    "unfittable": "it is a figure of the process, and other parameters absorb its effect on the current"
}
_POSITIVE: dict[str, Any] = {"minimum": 0.0, "minimum_allowed": False}
_LAYOUT: dict[str, Any] = {"unfittable": "it describes the layout, which the measurements do not vary"}
_HEAT: dict[str, Any] = {"need": Need.TWO_TEMPERATURES}
_DRAIN: dict[str, Any] = {"need": Need.TWO_DRAIN_BIASES}
_LEAK: dict[str, Any] = {"need": Need.SUBTHRESHOLD}

_CHANNEL = (
    signed("Mobility", "EU", "", 1.67, (0.3, 3), "Power of the field in MOBMOD 2, 3 and 6."),
    signed("Mobility", "UCS", "", 1.67, (0.3, 3), "Power of the channel's charge in MOBMOD 3's UD term."),
    signed("Saturation", "LAMBDA", "m³/Vs", 0, (0, 1e-9), "Velocity overshoot.", **_DRAIN),
    signed("Saturation", "VTL", "m/s", 0, (6e4, 1e6), "Thermal velocity at the source. 0 means no limit.",
           zero_is_off=True, **_DRAIN),
    signed("Saturation", "XN", "", 3, (3, 20), "With LC, it sets the back-scattering that lowers VTL.",
           **_DRAIN),
    signed("Saturation", "LC", "m", 5e-9, (0, 1e-7), "Length term of that back-scattering.", **_PROCESS),
    signed("Pocket implants", "DVTP2", "V·m^DVTP3", 0, (-1, 1), "Adds DVTP2/Leff^DVTP3 to DVTP5.", **_DRAIN),
    signed("Pocket implants", "DVTP3", "", 0, (0, 2), "That power of the length.", need=Need.THREE_LENGTHS),
    signed("Pocket implants", "DVTP4", "1/V", 0, (0, 10), "Vth falls by DVTP5·tanh(DVTP4·Vds).", **_DRAIN),
    signed("Pocket implants", "DVTP5", "V", 0, (-0.2, 0.2), "The full size of that fall.", **_DRAIN),
    selector("Series resistance", "RDSMOD", 0, (0, 1),
             "0 puts RDSW inside the current, 1 RDW and RSW outside."),
    signed("Series resistance", "RDW", "Ω·µm", 100, (0, 4000), "The drain's RDSW, for RDSMOD 1."),
    signed("Series resistance", "RSW", "Ω·µm", 100, (0, 4000), "The source's RDSW, for RDSMOD 1."),
    signed("Series resistance", "RDWMIN", "Ω·µm", 0, (0, 2000), "The drain's RDSWMIN, for RDSMOD 1."),
    signed("Series resistance", "RSWMIN", "Ω·µm", 0, (0, 2000), "The source's RDSWMIN, for RDSMOD 1."),
    as_in_bsim3("RSH",
                meaning="Sheet resistance: a lead has RSH times the squares that its instance states."),
    selector("Temperature", "TEMPMOD", 0, (0, 1, 2, 3),
             "0 adds the slopes as T/TNOM rises; 1 to 3 take them as relative changes."),
    signed("Temperature", "UCSTE", "", -4.775e-3, (-2, 2), "Power of T/TNOM by which UCS changes.", **_HEAT),
    signed("Temperature", "TNFACTOR", "", 0, (-3, 3), "Temperature slope of NFACTOR.", **_HEAT),
    signed("Temperature", "TETA0", "", 0, (-0.2, 0.2), "Temperature slope of ETA0.", **_HEAT),
    signed("Process", "DTOX", "m", 0, (0, 1e-9), "TOXE less the oxide's physical thickness.", **_PROCESS),
    signed("Process", "TOXM", "m", 3e-9, (1e-9, 2e-7), "The TOXE at which K1 and K2 were extracted.",
           **_PROCESS, **_POSITIVE),
    signed("Process", "EPSROX", "", 3.9, (3, 30), "Relative permittivity of the oxide.", **_PROCESS,
           **_POSITIVE),
    signed("Process", "NSD", "1/cm³", 1e20, (1e18, 1e21), "Doping of source and drain.", **_PROCESS,
           **_POSITIVE),
    signed("Process", "PHIN", "V", 0, (-0.3, 0.5), "Added to the surface potential.",
           need=Need.THREE_BODY_BIASES),
    signed("Process", "VFB", "V", -1, (-2, 1), "Flat-band voltage. If absent, VTH0 gives it.", **_PROCESS),
    as_in_bsim3("VBM"),
    signed("Process", "ADOS", "", 1, (0, 3), "Scales the depth of the inversion layer.", **_PROCESS),
    signed("Process", "BDOS", "", 1, (0, 3), "Scales the power of the field in that depth.", **_PROCESS),
    selector("Process", "PARAMCHK", 1, (0, 1), "1 lets the simulator warn of odd values, and mend some."),
)  # fmt: skip

_OFFSETS = (
    *unchanged("XL XW LL LW LWL LLN LWN WL WW WWL WLN WWN"),
    signed("Size offsets", "DWJ", "m", 0, (-1e-7, 1e-7), "WINT for the source and drain diffusions.",
           **_PROCESS),
    *(
        as_in_bsim3(name, name=f"{name}C", meaning=f"{name} for the diffusions and for charge.", **_PROCESS)
        for name in ("WL", "WW", "WWL")
    ),
)  # fmt: skip

_GIDL = (
    selector("GIDL", "GIDLMOD", 0, (0, 1), "1 lets RGIDL, KGIDL and FGIDL act, in the place of CGIDL."),
    signed("GIDL", "RGIDL", "", 1, (0, 2), "Weight of the gate's voltage in GIDL.", **_LEAK),
    signed("GIDL", "KGIDL", "V", 0, (0, 10), "GIDL grows as exp(KGIDL/(Vbd − FGIDL)).", **_LEAK),
    signed("GIDL", "FGIDL", "V", 1, (0, 5), "That offset of Vbd.", **_LEAK),
    signed("GIDL", "GIDLCLAMP", "V", -1e-5, (-1, -1e-9), "Upper limit of Vbd − FGIDL.", **_PROCESS),
)
_GISL = tuple(
    replace(p, name=p.name.replace("GIDL", "GISL"), meaning=f"{p.name} for the source.")
    for p in (*PARAMETERS, *_GIDL)
    if p.name[1:] == "GIDL"
)


def _barrier(suffix: str, path: str, a: float, b: float, c: float) -> tuple[Parameter, ...]:
    group = "Gate tunnelling"
    return (
        signed(group, f"AIG{suffix}", "", a, (1e-3, 0.05), f"Height of the barrier {path}.", **_LEAK),
        signed(group, f"BIG{suffix}", "1/V", b, (0, 0.01), f"Fall of AIG{suffix} with the oxide's voltage.",
               **_LEAK),
        signed(group, f"CIG{suffix}", "1/V", c, (0, 0.5), "Relative rise of it with that voltage.", **_LEAK),
    )  # fmt: skip


_TUNNELLING = (
    selector("Gate tunnelling", "IGCMOD", 0, (0, 1, 2),
             "Current to channel, source and drain: 0 none, 1 from VTH0 on, 2 from Vth on."),
    selector("Gate tunnelling", "IGBMOD", 0, (0, 1), "1 switches on the current to the body."),
    *_barrier("C", "to the channel", 1.36e-2, 1.71e-3, 0.075),
    *_barrier("SD", "to source and drain", 1.36e-2, 1.71e-3, 0.075),
    *_barrier("S", "to the source", 1.36e-2, 1.71e-3, 0.075),
    *_barrier("D", "to the drain", 1.36e-2, 1.71e-3, 0.075),
    *_barrier("BACC", "to the body in accumulation", 1.36e-2, 1.71e-3, 0.075),
    *_barrier("BINV", "to the body in inversion", 1.11e-2, 9.49e-4, 0.006),
    signed("Gate tunnelling", "NIGC", "", 1, (0.5, 10), "Width of the onset of the channel's part.", **_LEAK),
    signed("Gate tunnelling", "NIGBACC", "", 1, (0.5, 10), "Width of the onset in accumulation.", **_LEAK),
    signed("Gate tunnelling", "NIGBINV", "", 3, (0.5, 10), "Width of the onset in inversion.", **_LEAK),
    signed("Gate tunnelling", "EIGBINV", "V", 1.1, (0.5, 2), "The oxide's voltage at that onset.", **_LEAK),
    signed("Gate tunnelling", "PIGCD", "1/V", 1, (0.1, 10),
           "How fast Vds moves the channel's part to the source. If absent, it follows the bias.", **_LEAK),
    signed("Gate tunnelling", "DLCIG", "m", 0, (0, 1e-7), "Overlap of the gate and the source.", **_LEAK),
    signed("Gate tunnelling", "DLCIGD", "m", 0, (0, 1e-7), "Overlap of the gate and the drain.", **_LEAK),
    signed("Gate tunnelling", "POXEDGE", "", 1, (0.5, 2), "The oxide's thickness there, over TOXE.", **_LEAK),
    signed("Gate tunnelling", "VFBSDOFF", "V", 0, (-1, 1), "Added to the flat-band voltage there.", **_LEAK),
    signed("Gate tunnelling", "TVFBSDOFF", "1/K", 0, (-0.01, 0.01), "Relative change of VFBSDOFF.", **_HEAT),
    signed("Gate tunnelling", "TOXREF", "m", 3e-9, (1e-9, 2e-7), "The current scales as (TOXREF/TOXE)^NTOX.",
           **_PROCESS, **_POSITIVE),
    signed("Gate tunnelling", "NTOX", "", 1, (0, 5), "That power.", **_PROCESS),
)  # fmt: skip


def _junction(side: str, word: str) -> list[Parameter]:
    group = f"{word.title()} junction"
    log: dict[str, Any] = {"logarithmic": True, **_LEAK}
    rows = [
        signed(group, f"JS{side}", "A/m²", 1e-4, (1e-12, 1), "Saturation current of the bottom.", **log),
        signed(group, f"JSW{side}", "A/m", 0, (1e-20, 1e-6), "That of the sidewall.", zero_is_off=True,
               **log),
        signed(group, f"JSWG{side}", "A/m", 0, (1e-20, 1e-6), "That of the gate's edge.", zero_is_off=True,
               **log),
        signed(group, f"NJ{side}", "", 1, (0.7, 3), "Emission coefficient.", **_LEAK, **_POSITIVE),
        signed(group, f"XTI{side}", "", 3, (-5, 15), "Power of the temperature in the saturation current.",
               **_HEAT),
        signed(group, f"IJTH{side}FWD", "A", 0.1, (1e-9, 10), "Forward current beyond which it is linear.",
               **log),
        signed(group, f"IJTH{side}REV", "A", 0.1, (1e-9, 10), "The same in breakdown, for DIOMOD 2.", **log),
        signed(group, f"BV{side}", "V", 10, (1, 100), "Breakdown voltage.", **_LEAK),
        signed(group, f"XJBV{side}", "", 1, (1e-3, 1e3), "Weight of the breakdown current.", **log),
    ]  # fmt: skip
    for part, where, unit, highest in (
        ("", "bottom", "A/m²", 1e3),
        ("SW", "sidewall", "A/m", 1e-4),
        ("SWG", "gate's edge", "A/m", 1e-4),
    ):
        density, ideality = f"JTS{part}{side}", f"NJTS{part}D" if side == "D" else f"NJTS{part}"
        rows += [
            signed(group, density, unit, 0, (highest * 1e-16, highest),
                   f"Trap-assisted current of the {where}.",
                   zero_is_off=True, **log),
            signed(group, ideality, "", 20, (1, 200), f"Emission coefficient of {density}.", **log),
            signed(group, f"VTS{part}{side}", "V", 10, (0.5, 100),
                   f"Reverse bias at which {density} levels off.", **log),
            signed(group, f"XTS{part}{side}", "", 0.02, (0, 1),
                   f"Activation energy of {density}, in band gaps.", **_HEAT),
            signed(group, f"T{ideality}", "", 0, (-2, 2), f"Relative temperature slope of {ideality}.",
                   **_HEAT),
        ]  # fmt: skip
    return rows


_JUNCTIONS = (
    selector("Source junction", "DIOMOD", 1, (0, 1, 2),
             "Both junctions: 0 with breakdown, 1 with a forward current limit, 2 with both."),
    signed("Source junction", "JTWEFF", "m", 0, (0, 1e-5), "Width below which JTSSWGS and JTSSWGD rise.",
           **_PROCESS),
    *_junction("S", "source"),
    *_junction("D", "drain"),
)  # fmt: skip

_GEOMETRY = (
    selector("Layout", "PERMOD", 1, (0, 1), "1 if PS and PD include the gate's edge."),
    selector("Layout", "GEOMOD", 0, tuple(range(11)),
             "How the end diffusions are laid out, if AS or PS is absent."),
    signed("Layout", "DMCG", "m", 0, (0, 1e-5), "From a contact's centre to the gate.", **_LAYOUT),
    signed("Layout", "DMCI", "m", 0, (0, 1e-5), "From a contact's centre to the isolation.", **_LAYOUT),
    signed("Layout", "DMDG", "m", 0, (0, 1e-5), "DMCG of a merged diffusion.", **_LAYOUT),
    signed("Layout", "DMCGT", "m", 0, (0, 1e-5), "DMCG of the test structures.", **_LAYOUT),
    selector("Layout", "RBODYMOD", 0, (0, 1, 2),
             "1 or 2 puts five resistors between the body pin and the device."),
    *(
        signed("Layout", name, "Ω", 50, (1e-3, 1e5), f"From {start} to {end}.", **_LAYOUT)
        for name, start, end in (
            ("RBPB", "the channel's body", "the body pin"),
            ("RBPD", "the channel's body", "the drain junction"),
            ("RBPS", "the channel's body", "the source junction"),
            ("RBDB", "the drain junction", "the body pin"),
            ("RBSB", "the source junction", "the body pin"),
        )
    ),
    signed("Layout", "GBMIN", "S", 1e-12, (1e-15, 1e-6), "Conductance beside each of those.", **_LAYOUT),
)  # fmt: skip


def _stress(name: str, unit: str, default: float, reach: float, meaning: str) -> Parameter:
    return signed("Stress", name, unit, default, (-reach, reach), meaning, **_LAYOUT)


_STRESS = (
    _stress("SAREF", "m", 1e-6, 1e-4, "The SA at which the card holds unchanged."),
    _stress("SBREF", "m", 1e-6, 1e-4, "The SB at which the card holds unchanged."),
    _stress("KU0", "m", 0, 1e-6, "Change of mobility as the isolation nears the gate."),
    _stress("TKU0", "", 0, 5, "Temperature slope of what divides KU0."),
    _stress("KVSAT", "", 0, 1, "The share of that change that VSAT takes."),
    _stress("KVTH0", "V·m", 0, 1e-6, "Change of the threshold as the isolation nears the gate."),
    _stress("STK2", "m", 0, 1e-6, "The same for K2."),
    _stress("STETA0", "m", 0, 1e-6, "The same for ETA0."),
    _stress("LODK2", "", 1, 5, "Power of KVTH0's divisor that divides STK2."),
    _stress("LODETA0", "", 1, 5, "Power of KVTH0's divisor that divides STETA0."),
    _stress("WLOD", "m", 0, 1e-5, "Added to the width in the divisors."),
    *(
        _stress(letter + name, "", 0, 1e-5, f"Term in 1/{size} of what divides {name}.")
        for name in ("KU0", "KVTH0")
        for letter, size in (("L", "L"), ("W", "W"), ("P", "(L·W)"))
    ),
    *(
        _stress(f"{letter}LOD{short}", "", 0, 5, f"Power of {letter} in the divisor of {name}.")
        for short, name in (("KU0", "KU0"), ("VTH", "KVTH0"))
        for letter in "LW"
    ),
)

_RARE = (*_CHANNEL, *_OFFSETS, *_GIDL, *_GISL, *_TUNNELLING, *_JUNCTIONS, *_GEOMETRY, *_STRESS)
_SAME_AT_ALL_SIZES = (
    "RDSWMIN", "RDWMIN", "RSWMIN", "RSH", "PDITSL", "LINT", "WINT", "VOFFL", "TOXE", "TOXM", "DTOX", "EPSROX",
    "ADOS", "BDOS", "LC", "GIDLCLAMP", "DLCIG", "DLCIGD", "TOXREF",
)  # fmt: skip
# Those that take L, W and P terms.
SCALABLE = tuple(
    p
    for p in (*PARAMETERS, *_CHANNEL, *_GIDL, *_GISL, *_TUNNELLING)
    if not p.choices and p.name not in _SAME_AT_ALL_SIZES
)
TERMS = tuple(term for parameter in SCALABLE for term in size_terms(parameter))
OPTIONAL = {parameter.name: parameter for parameter in (*_RARE, *TERMS)}

"""BSIM4's parameters of capacitance and noise, with the simulator's defaults for an NMOS."""

from typing import Any

from model_core.modelling.parameter import Parameter
from model_core.modelling.small_signal import GATE_GROUP, JUNCTION_GROUP, NOISE_GROUP
from model_core.models.bsim4.parameters import selector, signed

_G, _J, _N = GATE_GROUP, JUNCTION_GROUP, NOISE_GROUP
_LOG: dict[str, Any] = {"logarithmic": True}

_GATE = (
    signed(_G, "CGSO", "F/m", 0, (0, 3e-9), "Gate-source overlap capacitance per width."),
    signed(_G, "CGDO", "F/m", 0, (0, 3e-9), "Gate-drain overlap capacitance per width."),
    signed(_G, "CGBO", "F/m", 0, (0, 3e-9), "Gate-body overlap capacitance per length."),
    signed(_G, "CGSL", "F/m", 0, (0, 3e-9), "The part of the source overlap that depletes."),
    signed(_G, "CGDL", "F/m", 0, (0, 3e-9), "The part of the drain overlap that depletes."),
    signed(_G, "CKAPPAS", "V", 0.6, (0.02, 10), "Voltage over which the source overlap depletes.", **_LOG),
    signed(_G, "CKAPPAD", "V", 0.6, (0.02, 10), "The same for the drain; if absent, CKAPPAS.", **_LOG),
    signed(_G, "CF", "F/m", 0, (0, 1e-9), "Fringing capacitance per width; if absent, it follows from TOXE."),
    signed(_G, "DLC", "m", 0, (-1e-7, 1e-7), "LINT for capacitance; if absent, LINT itself."),
    signed(_G, "DWC", "m", 0, (-1e-7, 1e-7), "WINT for capacitance; if absent, WINT."),
    signed(_G, "NOFF", "", 1, (0.1, 4), "Width of the turn-on of the channel's charge."),
    signed(_G, "VOFFCV", "V", 0, (-0.5, 0.5), "Shift of that turn-on."),
    signed(_G, "ACDE", "m/V", 1, (0.4, 1.6), "How fast accumulated charge nears the surface."),
    signed(_G, "MOIN", "", 15, (5, 25), "The larger, the less the surface potential rises in inversion."),
    signed(_G, "CLC", "m", 1e-7, (0, 1e-6), "Length below which the charge saturates at a lower Vds."),
    signed(_G, "CLE", "", 0.6, (0, 2), "Power of the length in that."),
    signed(_G, "XPART", "", 0, (0, 1), "Drain's and source's shares of charge: 0 40/60, 0.5 50/50, 1 0/100."),
)  # fmt: skip


def _junction(side: str, word: str) -> list[Parameter]:
    rows = []
    for part, where, unit, default, bounds, grading in (
        ("", "bottom", "F/m²", 5e-4, (1e-6, 1e-1), 0.5),
        ("SW", "sidewall", "F/m", 5e-10, (1e-14, 1e-7), 0.33),
        ("SWG", "edge under the gate", "F/m", 5e-10, (1e-14, 1e-7), 0.33),
    ):
        name = f"CJ{part}{side}"
        rows += [
            signed(_J, name, unit, default, bounds, f"Capacitance of the {word}'s {where} at zero bias.",
                   **_LOG),
            signed(_J, f"MJ{part}{side}", "", grading, (0.02, 0.9), f"Grading exponent of {name}.",
                   below=1.0),
            signed(_J, f"PB{part}{side}", "V", 1, (0.2, 1.5), f"Built-in potential of {name}."),
        ]  # fmt: skip
    return rows


_JUNCTION_HEAT = tuple(
    row
    for part in ("", "SW", "SWG")
    for row in (
        signed(_J, f"TCJ{part}", "1/K", 0, (-5e-3, 5e-3), f"Relative rise of CJ{part}S and CJ{part}D."),
        signed(_J, f"TPB{part}", "V/K", 0, (-5e-3, 5e-3), f"Fall of PB{part}S and PB{part}D."),
    )
)

NOISE = (
    selector(_N, "FNOIMOD", 1, (0, 1), "Flicker noise: 0 from KF and AF, 1 from NOIA, NOIB and NOIC."),
    signed(_N, "KF", "", 0, (1e-45, 1e-5), "Flicker noise coefficient, for FNOIMOD 0.", **_LOG),
    signed(_N, "AF", "", 1, (0.3, 3), "Power of the current in the flicker noise, for FNOIMOD 0."),
    signed(_N, "EF", "", 1, (0.5, 1.5), "Power of the frequency in the flicker noise."),
    signed(_N, "NOIA", "", 6.25e41, (1e38, 1e45), "Density of oxide traps, for FNOIMOD 1.", **_LOG),
    signed(_N, "NOIB", "", 3.125e26, (0, 1e28), "Its term in the channel's charge."),
    signed(_N, "NOIC", "", 8.75e9, (0, 1e11), "Its term in the square of that charge."),
    signed(_N, "EM", "V/m", 4.1e7, (1e6, 1e9), "Field at which velocity saturates, for flicker noise.",
           **_LOG),
    signed(_N, "LINTNOI", "m", 0, (-1e-7, 1e-7), "Further loss of length at each end, for flicker noise."),
    selector(_N, "TNOIMOD", 0, (0, 1, 2), "Thermal noise: 0 from the channel's charge, 1 from gm and gds."),
    signed(_N, "NTNOI", "", 1, (0.5, 5), "Factor on the thermal noise, for TNOIMOD 0."),
    signed(_N, "RNOIA", "", 0.577, (0.1, 2), "Weight of gm in the thermal noise, for TNOIMOD 1."),
    signed(_N, "TNOIA", "1/m", 1.5, (0, 1e8), "Rise of RNOIA with the field."),
    signed(_N, "RNOIB", "", 0.5164, (0.1, 1), "The part of that noise that stands at the source."),
    signed(_N, "TNOIB", "1/m", 3.5, (0, 1e8), "Rise of RNOIB with the field."),
)  # fmt: skip

CAPACITANCE = (*_junction("S", "source"), *_junction("D", "drain"), *_JUNCTION_HEAT, *_GATE)
# Those that take L, W and P terms. The last two are not fitted, but act where a card has them.
SCALABLE_CHARGE = (
    "CGSL", "CGDL", "CKAPPAS", "CKAPPAD", "CF", "CLC", "CLE", "NOFF", "VOFFCV", "ACDE", "MOIN", "MINVCV",
    "TVOFFCV",
)  # fmt: skip

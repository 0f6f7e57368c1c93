"""The parameters of capacitance and noise. They leave the DC current alone, and live in `Card.carried`."""

from dataclasses import replace
from functools import cache

from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter

_J, _G, _N = "Junction capacitance", "Gate capacitance", "Noise"

_JUNCTION = (
    Parameter(
        "CJ", "F/m²", 0.0, (1e-6, 1e-1), _J, "Junction capacitance per area, at zero bias.", logarithmic=True,
    ),
    Parameter("MJ", "", 0.5, (0.02, 0.9), _J, "Grading exponent of CJ."),
    Parameter("PB", "V", 0.8, (0.2, 1.5), _J, "Built-in potential of the junctions.", minimum_allowed=False),
    Parameter(
        "CJSW", "F/m", 0.0, (1e-14, 1e-7), _J,
        "Junction capacitance per perimeter, at zero bias.", logarithmic=True,
    ),
    Parameter("MJSW", "", 0.5, (0.02, 0.9), _J, "Grading exponent of CJSW."),
)  # fmt: skip
_FC = Parameter(
    "FC", "", 0.5, (0.05, 0.95), _J, "Beyond a forward bias of FC·PB, the capacitance rises linearly."
)
_OVERLAP = (
    Parameter("CGSO", "F/m", 0.0, (0.0, 3e-9), _G, "Gate-source overlap capacitance per width."),
    Parameter("CGDO", "F/m", 0.0, (0.0, 3e-9), _G, "Gate-drain overlap capacitance per width."),
    Parameter("CGBO", "F/m", 0.0, (0.0, 3e-9), _G, "Gate-body overlap capacitance per length."),
)
_OXIDE = Parameter(
    "TOX", "m", 0.0, (1e-9, 2e-7), _G, "Oxide thickness, for the gate capacitance. 0 leaves that out."
)
_NOISE = (
    Parameter(
        "KF",
        "",
        0.0,
        (1e-45, 1e-5),
        _N,
        "Flicker noise coefficient, as ngspice defines it.",
        logarithmic=True,
    ),
    Parameter("AF", "", 1.0, (0.3, 3.0), _N, "Power of the current in the flicker noise."),
)
_BSIM3 = (
    Parameter("PBSW", "V", 1.0, (0.2, 1.5), _J, "Built-in potential of the sidewall.", minimum_allowed=False),
    Parameter("CGSL", "F/m", 0.0, (0.0, 3e-9), _G, "The part of the source overlap that depletes."),
    Parameter("CGDL", "F/m", 0.0, (0.0, 3e-9), _G, "The part of the drain overlap that depletes."),
    Parameter(
        "CKAPPA", "V", 0.6, (0.02, 10.0), _G, "Voltage over which it depletes.",
        logarithmic=True, minimum_allowed=False,
    ),
    Parameter(
        "CF", "F/m", 0.0, (0.0, 1e-9), _G, "Fringing capacitance per width; if absent, it follows from TOX.",
    ),
    Parameter(
        "DLC", "m", 0.0, (-1e-7, 1e-7), _G, "LINT for capacitance; if absent, LINT itself.", minimum=-1.0,
    ),
    Parameter("DWC", "m", 0.0, (-1e-7, 1e-7), _G, "WINT for capacitance; if absent, WINT.", minimum=-1.0),
    Parameter(
        "NOFF", "", 1.0, (0.1, 4.0), _G, "Width of the turn-on of the channel's charge.",
        minimum_allowed=False,
    ),
    Parameter("VOFFCV", "V", 0.0, (-0.5, 0.5), _G, "Shift of that turn-on.", minimum=-10.0),
)  # fmt: skip
_VDMOS = (
    Parameter("CGS", "F", 0.0, (1e-15, 1e-6), _G, "Gate-source capacitance.", logarithmic=True),
    Parameter(
        "CGDMAX", "F", 0.0, (1e-15, 1e-6), _G,
        "Gate-drain capacitance with the gate far above the drain.", logarithmic=True,
    ),
    Parameter(
        "CGDMIN", "F", 0.0, (1e-16, 1e-6), _G, "Gate-drain capacitance at a high Vds.", logarithmic=True,
    ),
    Parameter("A", "1/V", 1.0, (1e-3, 30.0), _G, "How fast it changes between the two.", logarithmic=True),
    Parameter(
        "CJO", "F", 0.0, (1e-15, 1e-6), _J, "Capacitance of the body diode at zero bias.", logarithmic=True,
    ),
    Parameter("VJ", "V", 0.8, (0.1, 2.0), _J, "Its built-in potential.", minimum_allowed=False),
    Parameter("M", "", 0.5, (0.05, 0.9), _J, "Its grading exponent."),
    _FC,
)  # fmt: skip
_BSIM3_DEFAULTS = {"CJ": 5e-4, "PB": 1.0, "CJSW": 5e-10, "MJSW": 0.33}
# What a fresh BSIM3 card states. Left out, the overlaps would follow from XJ and WINT, which a DC fit moves.
FRESH_BSIM3 = {"CAPMOD": 2.0, "CJSW": 0.0, "CGSO": 0.0, "CGDO": 0.0, "CGBO": 0.0}


@cache
def extra_parameters(model: Model) -> tuple[Parameter, ...]:
    if model.three_terminal:
        return (*_VDMOS, *_NOISE)
    if model.name == "bsim3":
        junction = (replace(p, default=_BSIM3_DEFAULTS.get(p.name, p.default)) for p in _JUNCTION)
        return (*junction, *_BSIM3[:1], *_OVERLAP, *_BSIM3[1:], *_NOISE)
    graded = model.is_native and model.level != 1
    junction = (replace(p, default=0.33) if p.name == "MJSW" and graded else p for p in _JUNCTION)
    return tuple(p for p in (*junction, _FC, _OXIDE, *_OVERLAP, *_NOISE) if not model.find(p.name))


def extra_parameter(model: Model, name: str) -> Parameter | None:
    return next((p for p in extra_parameters(model) if p.name == name.strip().upper()), None)


def extra_values(card: Card) -> dict[str, float]:
    """Every number of the card, with the simulator's defaults for the extras that it leaves out."""
    values = {parameter.name: parameter.default for parameter in extra_parameters(card.model)}
    for name, value in card.carried.items():
        if not isinstance(value, str):
            values[name] = value
        elif name in values:
            raise InputError(f"{name} must be a number, not {value}")
    return values | dict(card.values)

"""Corners and Monte Carlo instances from the measured scatter of repeated devices."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from model_core.assessment.scatter import FEWEST_DEGREES, AreaLaw, Scatter
from model_core.data.device import sign_of
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.spice.writing.cards import instance_line
from model_core.spice.writing.corners import Spread
from model_core.spice.writing.dialects import Dialect

SECTION = "monte_carlo"
SIGMAS = 3.0
_JUNCTION_SIZES = ("ad", "as", "pd", "ps")
# No real instance has such a value.
_FIRST_MARKER = 987650.0


@dataclass(frozen=True)
class MeasuredSpread(Spread):
    """A spread that also knows the scatter behind it, and so can give a Monte Carlo section."""

    scatter: Scatter


def checked_sigmas(sigmas: float) -> float:
    if not 0 < sigmas <= 6:
        raise InputError(f"corners lie above 0 and at most 6 sigma from typical, not {sigmas:g}")
    return sigmas


def measured_spread(scatter: Scatter | None, sigmas: float = SIGMAS) -> MeasuredSpread | None:
    """Corners at `sigmas` standard deviations of all the repeats together; None if they are too few."""
    checked_sigmas(sigmas)
    if scatter is None or scatter.degrees < FEWEST_DEGREES:
        return None
    threshold, gain = scatter.threshold.pooled, scatter.gain.pooled
    basis = (
        f"at {sigmas:g} sigma of {scatter.count} devices: sigma(Vth) = {1e3 * threshold:.3g} mV, "
        f"sigma(gain) = {100 * gain:.3g} %"
    )
    return MeasuredSpread(
        sigmas * threshold, math.exp(-sigmas * gain), math.exp(sigmas * gain), basis, scatter
    )


def monte_carlo_lines(card: Card, spread: Spread | None, dialect: Dialect) -> list[str]:
    """A subcircuit NAME_mc round the typical card, in which each instance draws its threshold and gain.

    Empty without a measured spread, and for simulators other than ngspice, which each draw in their own way.
    A source in the gate and the multiplier do the work, so it suits any model.
    """
    if not isinstance(spread, MeasuredSpread) or not dialect.is_ngspice:
        return []
    model, name = card.model, f"{card.name}_mc"
    w, l, m = card.size(None, None, None)
    sizes = {"w": w, "l": l} if model.sized else {}
    if model.sized and model.channel:
        layout = {key.lower(): value for key, value in card.layout.items()}
        sizes |= {key: layout.get(key, 0.0) for key in _JUNCTION_SIZES}
    pins = ["d", "g", "s"] if model.three_terminal else ["d", "g", "s", "b"]
    defaults = " ".join(f"{key}={number(value)}" for key, value in (sizes | {"m": 1.0}).items())
    # A part without a size has the area that its scatter was measured at.
    area = "w*l*m" if model.sized else f"{number(w * l)}*m"
    example = f" w={number(w)} l={number(l)}" if model.sized else ""
    laws = {"vth": spread.scatter.threshold, "gain": spread.scatter.gain}
    return [
        "",
        f"* Each instance draws a threshold and a gain: X1 {' '.join(pins)} {name}{example} m={number(m)}",
        "* sigma^2 = sigma0^2 + a^2/(W*L*M), in volts and as a fraction, with W and L in metres",
        *(f".param {_law_parameters(f'{card.name}_{key}', law)}" for key, law in laws.items()),
        f".SUBCKT {name} {' '.join(pins)} {defaults}",
        f".param vth_shift={{{_draw(f'{card.name}_vth', area)}}}",
        f".param gain_factor={{exp({_draw(f'{card.name}_gain', area)})}}",
        f"Vshift g shifted_gate {{{sign_of(card.polarity)}*vth_shift}}",
        _inner_instance(card, sizes, dialect),
        f".ENDS {name}",
    ]


def _inner_instance(card: Card, sizes: Collection[str], dialect: Dialect) -> str:
    """The model's own instance line, with the subcircuit's parameters in place of numbers.

    The model decides the line's letter, pins and names, so it is written with a marker for each value.
    """
    expressions = {"w": "w", "l": "l", "m": "m*gain_factor"} | {key: key for key in sizes}
    markers = {key: _FIRST_MARKER + place for place, key in enumerate(expressions)}
    layout = {key: markers[key] for key in sizes if key in _JUNCTION_SIZES}
    line = instance_line(
        card, "1", "d shifted_gate s b", (markers["w"], markers["l"]), markers["m"], dialect, layout
    )
    for key, marker in markers.items():
        line = line.replace(f"={number(marker)}", f"={{{expressions[key]}}}")
    return line


def _law_parameters(prefix: str, law: AreaLaw) -> str:
    return f"{prefix}_sigma0={law.constant:.4g} {prefix}_a={law.coefficient:.4g}"


def _draw(prefix: str, area: str) -> str:
    return f"agauss(0,1,1)*sqrt({prefix}_sigma0*{prefix}_sigma0+{prefix}_a*{prefix}_a/({area}))"

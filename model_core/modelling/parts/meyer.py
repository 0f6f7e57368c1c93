"""The capacitances that ngspice computes from a card, for one n-channel device at its inner voltages."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.physics import at_temperature, oxide_capacitance, potential_at_temperature
from model_core.modelling.small_signal import extra_values
from model_core.models import level1
from model_core.models.bsim3 import charge

_REFERENCE_KELVIN = 300.15
_EXPANSION_PER_KELVIN = 4e-4
# ngspice lets Vdsat fall no lower in Meyer's formulas.
_LEAST_VDSAT = 0.025


class GateCapacitances(NamedTuple):
    """From the gate to each end of the channel and to the body, overlaps included."""

    source: Array
    drain: Array
    body: Array
    # The charge that source and drain take up per volt on the gate; in BSIM3 not just source + drain.
    channel: Array


def gate_capacitances(card: Card, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> GateCapacitances:
    """For either sign of `vds`."""
    p = extra_values(card) | card.model.n_channel(card.values, instance.sign)
    if card.model.three_terminal:
        source, drain = np.full(np.shape(vgs - vds), p["CGS"]), _gate_drain(p, vgs - vds)
        return GateCapacitances(source, drain, 0 * drain, source + drain)
    low = np.minimum(vds, 0.0)
    biases = vgs - low, np.abs(vds), vbs - low
    if card.model.name == "bsim3":
        p = charge.with_defaults(p, card.carried)
        inner, overlaps = charge.intrinsic(p, instance, *biases), charge.overlaps(p, instance, vgs, vgs - vds)
    else:
        width, length = instance.w - 2 * p.get("WD", 0.0) * card.model.is_native, instance.l - 2 * p["LD"]
        inner = _meyer(card, p, instance, width * length, *biases)
        overlaps = p["CGSO"] * width, p["CGDO"] * width, p["CGBO"] * length
    near, far, body, channel = inner
    source, drain = np.where(vds < 0, far, near) + overlaps[0], np.where(vds < 0, near, far) + overlaps[1]
    return GateCapacitances(source, drain, body + overlaps[2], channel + overlaps[0] + overlaps[1])


def junction_capacitance(
    card: Card, instance: Instance, area: float, perimeter: float, forward: Array
) -> Array:
    """For a three-terminal part, that of its body diode."""
    p = extra_values(card)
    if card.model.name == "bsim3":
        return charge.junction(p, instance, area, perimeter, forward)
    if card.model.three_terminal:
        return _depletion(p["CJO"], p["VJ"], p["M"], p["FC"], instance, forward)
    bottom = _depletion(p.get("CBD") or p["CJ"] * area, p["PB"], p["MJ"], p["FC"], instance, forward)
    return bottom + _depletion(p["CJSW"] * perimeter, p["PB"], p["MJSW"], p["FC"], instance, forward)


def _depletion(
    zero_bias: float, potential: float, grading: float, knee: float, instance: Instance, forward: Array
) -> Array:
    """C0 / (1 - V/PB)^M, and its tangent beyond V = FC·PB. C0 and PB move with temperature as in SPICE."""
    reference = potential_at_temperature(potential, replace(instance, kelvin=_REFERENCE_KELVIN))
    hot = potential_at_temperature(potential, instance)

    def growth(kelvin: float, built_in: float) -> float:
        expansion = _EXPANSION_PER_KELVIN * (kelvin - _REFERENCE_KELVIN)
        return float(1 + grading * (expansion - built_in / reference + 1))

    scale = zero_bias * growth(instance.kelvin, hot) / growth(instance.nominal_kelvin, potential)
    left = 1 - np.minimum(forward / hot, knee)
    return np.asarray(scale * left**-grading * (1 + grading * np.maximum(forward / hot - knee, 0.0) / left))


def _meyer(
    card: Card, p: Values, instance: Instance, area: float, vgs: Array, vds: Array, vbs: Array
) -> tuple[Array, ...]:
    """In a subcircuit they come from a Level 1 transistor with the same threshold."""
    total = oxide_capacitance(p["TOX"]) * area if p["TOX"] else 0.0
    own = (
        card.model.channel(p, instance)
        if card.model.is_native
        else level1.channel({"LAMBDA": 0.0, **p}, instance)
    )
    state = own(vgs, vds, vbs)
    depth = (state.overdrive - state.onset) / at_temperature(p, instance).phi
    body, channel = total * np.clip(-depth, 0.0, 1.0), total * 2 / 3 * np.clip(1 + 2 * depth, 0.0, 1.0)
    vdsat = np.maximum(state.vdsat, _LEAST_VDSAT)
    drop = np.minimum(vds, vdsat)
    source, drain = (channel * (1 - (part / (2 * vdsat - drop)) ** 2) for part in (vdsat - drop, vdsat))
    return source, drain, body, source + drain


def _gate_drain(p: Values, vgd: Quantity) -> Array:
    """An arctangent up from CGDMIN, and a tanh on to CGDMAX."""
    step = (p["CGDMAX"] - p["CGDMIN"]) / (1 + math.pi / 2)
    return np.asarray(
        p["CGDMAX"] - step + step * np.where(vgd > 0, np.tanh(p["A"] * vgd), np.arctan(p["A"] * vgd))
    )

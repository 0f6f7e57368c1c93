"""The noise that ngspice computes from a card: flicker and thermal noise of the channel and the leads."""

from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.card import DERIVATIVE_STEP, Card
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.leads import Circuit
from model_core.modelling.parts.physics import BOLTZMANN, oxide_capacitance, thermal_voltage
from model_core.modelling.small_signal import extra_values

# The oxide that ngspice assumes for noise where a card gives none.
_DEFAULT_TOX = 1e-7
# In weak inversion, Id/gm is about this many thermal voltages.
_WEAK_SLOPE = 1.5


class DrainNoise(NamedTuple):
    """In A²/Hz, in a drain that is held at its voltage. `flicker` is at 1 Hz."""

    thermal: Array
    flicker: Array


def flicker_divisor(card: Card, w: Quantity, l: Quantity, m: Quantity, p: Values) -> Quantity:
    """The channel's flicker noise is KF·Id^AF / (f · this), for the current Id of all M devices."""
    cox = oxide_capacitance(p["TOX"] if card.values.get("TOX") or card.carried.get("TOX") else _DEFAULT_TOX)
    if card.model.three_terminal:
        return m * cox * cox
    if card.model.name == "bsim3":
        return m ** (p["AF"] - 1) * cox * (l + p.get("XL", 0.0) - 2 * p["LINT"]) ** 2
    width = w - 2 * p["WD"] if card.model.is_native and card.model.level == 3 else m * w
    return width * (l - 2 * p["LD"]) * cox * cox


def drain_noise(card: Card, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> DrainNoise:
    p, m = extra_values(card), instance.m
    circuit = Circuit(card.model, card.values, instance, vgs, vds, vbs)
    biases, exchanged = circuit.channel_biases(circuit.solve())
    state = circuit.channel(*biases)

    def slope(axis: int) -> Array:
        moved = (bias + DERIVATIVE_STEP * (index == axis) for index, bias in enumerate(biases))
        return np.asarray(m * (circuit.channel(*moved).current - state.current) / DERIVATIVE_STEP)

    gm, gds, gmb = slope(0), slope(1), slope(2) * (not card.model.three_terminal)
    rd, rs = circuit.parasitics.rd / m, circuit.parasitics.rs / m
    near, far = np.where(exchanged, rd, rs), np.where(exchanged, rs, rd)
    current, total = m * state.current, gm + gds + gmb
    if card.model.is_native:
        conductance = (
            2 / 3 * np.abs(total if card.model.name == "bsim3" else gm) + near * total**2 + far * gds**2
        )
    else:
        conductance = subcircuit_conductance(current, state.overdrive, instance.kelvin) * (
            "KF" in card.carried
        )
    # The leads feed back on what the channel makes.
    share = (1 + near * total + far * gds) ** -2.0
    flicker = p["KF"] * np.abs(current) ** p["AF"] / flicker_divisor(card, instance.w, instance.l, m, p)
    return DrainNoise(4 * BOLTZMANN * instance.kelvin * conductance * share, flicker * share)


def subcircuit_conductance(current: Quantity, overdrive: Quantity, kelvin: Quantity) -> Quantity:
    """Two thirds of the gm that the square law would give. A subcircuit cannot read its own gm."""
    return 4 / 3 * current / (np.maximum(overdrive, 0.0) + 2 * _WEAK_SLOPE * thermal_voltage(kelvin))

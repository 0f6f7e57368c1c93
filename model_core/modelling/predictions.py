"""What the simulator will give where a capacitance or a noise spectrum was measured."""

from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, Diode, SmallSignal, Spectrum
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance
from model_core.modelling.operating_point import gate_voltage_for
from model_core.modelling.parameter import Role
from model_core.units import ZERO_CELSIUS


class NoiseBench(NamedTuple):
    """A spectrum's device at its bias."""

    card: Card
    instance: Instance
    biases: tuple[Array, Array, Array]
    # What turns a drain current's density into the measured one.
    scale: float


def predicted(card: Card, curve: SmallSignal) -> Array | None:
    """None where the card has nothing to say of that curve."""
    if curve.polarity not in (None, card.polarity):
        return None
    if isinstance(curve, Diode):
        return _diode_current(card, curve)
    try:
        return _capacitance(card, curve) if isinstance(curve, Capacitance) else _density(card, curve)
    except InputError:
        return None


def noise_bench(card: Card, spectrum: Spectrum) -> NoiseBench:
    placed, instance = card.placed(spectrum.w, spectrum.l, spectrum.m, spectrum.temperature)
    vds, vbs = np.array(spectrum.vds), np.array(spectrum.vbs)
    if spectrum.vgs is None:
        vgs = gate_voltage_for(placed, instance, np.array(spectrum.id), vds, vbs)
    else:
        vgs = np.array(spectrum.vgs)
    gm = float(
        placed.evaluate(
            vgs, vds, vbs, w=instance.w, l=instance.l, m=instance.m, temperature=spectrum.temperature
        ).gm
    )
    if not gm:
        raise InputError(f"{spectrum.source}: the model is off at this bias ({spectrum.name})")
    return NoiseBench(placed, instance, (vgs, vds, vbs), gm**-2 if spectrum.input_referred else 1.0)


def _density(card: Card, spectrum: Spectrum) -> Array:
    bench = noise_bench(card, spectrum)
    noise = card.model.noise.drain(bench.card, bench.instance, *bench.biases)
    exponent = card.model.noise.frequency_exponent(bench.card)
    return np.asarray(bench.scale * (noise.thermal + noise.flicker / spectrum.frequency**exponent))


def _diode_current(card: Card, diode: Diode) -> Array | None:
    kelvins = card.simulated_at(diode.temperature) + ZERO_CELSIUS, card.tnom + ZERO_CELSIUS
    instance = Instance(1.0, 1.0, 1.0, *kelvins, sign_of(card.polarity))
    sizes = diode.area, diode.perimeter
    current = card.model.charges.junction_current(card, instance, diode.side, *sizes, diode.voltage)
    return None if current is None else diode.m * current


def _capacitance(card: Card, curve: Capacitance) -> Array | None:
    charges = card.model.charges
    if not curve.is_usable or curve.kind not in charges.curve_kinds:
        return None
    sign, zero = sign_of(card.polarity), np.zeros(len(curve.voltage))
    if curve.kind == "junction":
        # A diode has no gate, so the width is that of an instance with no sidewall under one.
        kelvins = card.simulated_at(curve.temperature) + ZERO_CELSIUS, card.tnom + ZERO_CELSIUS
        diode = Instance(2 * card.model.value_of(Role.WIDTH_OFFSET, card.values), 1.0, 1.0, *kelvins, sign)
        junction = charges.source_junction if curve.side == "source" else charges.junction
        return curve.m * junction(card, diode, curve.area, curve.perimeter, -curve.voltage)
    placed, instance = card.placed(curve.w, curve.l, curve.m, curve.temperature)
    if curve.kind in ("ciss", "coss", "crss"):
        return curve.m * charges.terminal(placed, instance, curve.kind, curve.voltage)
    gate = charges.gate(placed, instance, sign * curve.voltage, zero, zero)
    return np.asarray(curve.m * (gate.channel if curve.kind == "gate-channel" else gate.total))

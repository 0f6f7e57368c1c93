"""The noise that ngspice computes from a card: flicker and thermal noise of the channel and the leads."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.card import DERIVATIVE_STEP
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.leads import LeadSolution
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts.physics import BOLTZMANN, oxide_capacitance, thermal_voltage
from model_core.modelling.simulators import FlickerLaw
from model_core.modelling.small_signal import NOISE_GROUP, DrainNoise, Noise
from model_core.modelling.views import CardView

# The oxide that ngspice assumes for noise where a card gives none, in metres.
DEFAULT_TOX = 1e-7
# In weak inversion, Id/gm is about this many thermal voltages.
_WEAK_SLOPE = 1.5

_KF = Parameter(
    "KF", "", 0.0, (1e-45, 1e-5), NOISE_GROUP, "Flicker noise coefficient, as ngspice defines it.",
    logarithmic=True,
)  # fmt: skip
_AF = Parameter("AF", "", 1.0, (0.3, 3.0), NOISE_GROUP, "Power of the current in the flicker noise.")


class SmallSignalChannel(NamedTuple):
    """The channels of all M devices at their bias, in amperes, volts, siemens and ohms."""

    current: Array
    overdrive: Array
    gm: Array
    gds: Array
    # gm + gds + gmb: the conductance seen from the source.
    total: Array
    # The leads at the channel's lower and higher end.
    near_lead: Array
    far_lead: Array


class ChannelNoise(Noise, ABC):
    """SPICE's flicker noise KF·Id^AF / f, and the thermal noise of a conductance."""

    parameters = (_KF, _AF)
    coefficient, current_exponent = "KF", "AF"

    @abstractmethod
    def flicker_divisor(self, card: CardView, w: Quantity, l: Quantity, m: Quantity, p: Values) -> Quantity:
        """The channel's flicker noise is KF·Id^AF / (f · this), for the current Id of all M devices."""

    def flicker_drive(self, card: CardView, channel: SmallSignalChannel, p: Values) -> Array:
        """What KF multiplies: Id^AF, for the current of all M devices in amperes."""
        return np.asarray(np.abs(channel.current) ** p["AF"])

    def noisy_slope(self, channel: SmallSignalChannel) -> Array:
        """The slope, in siemens, two thirds of which give the channel's thermal noise."""
        return channel.gm

    def conductance(self, card: CardView, instance: Instance, channel: SmallSignalChannel) -> Array:
        """In siemens: the one whose thermal noise equals that of the channel and the leads together."""
        own = 2 / 3 * np.abs(self.noisy_slope(channel))
        return np.asarray(own + channel.near_lead * channel.total**2 + channel.far_lead * channel.gds**2)

    def drain(self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> DrainNoise:
        p, channel = card.all_numbers(), small_signal_channel(card, instance, vgs, vds, vbs)
        # The leads feed back on what the channel makes.
        share = (1 + channel.near_lead * channel.total + channel.far_lead * channel.gds) ** -2.0
        divisor = self.flicker_divisor(card, instance.w, instance.l, instance.m, p)
        flicker = p["KF"] * self.flicker_drive(card, channel, p) / divisor
        thermal = 4 * BOLTZMANN * instance.kelvin * self.conductance(card, instance, channel)
        return DrainNoise(thermal * share, flicker * share)


class LevelNoise(ChannelNoise):
    """Of Levels 1 and 2. A card without NLEV follows ngspice 39, and one with it ngspice 46."""

    selectors = ("NLEV",)

    def flicker_divisor(self, card: CardView, w: Quantity, l: Quantity, m: Quantity, p: Values) -> Quantity:
        law = flicker_law(card)
        return self.divisor_by_law(card, law, law is not FlickerLaw.SPICE3, w, l, m, p)

    def divisor_by_law(
        self,
        card: CardView,
        law: FlickerLaw,
        per_device: bool,
        w: Quantity,
        l: Quantity,
        m: Quantity,
        p: Values,
    ) -> Quantity:
        """As `flicker_divisor`, for any law. `per_device` gives M devices M times the noise of one."""
        cox, leff = noise_oxide_capacitance(card, p), l - 2 * card.model.value_of(Role.LENGTH_OFFSET, p)
        if law is FlickerLaw.SPICE3:
            return self._devices_in_spice3(m) * self._width(w, p) * leff * cox * cox
        of_one = cox * leff * (leff if law is FlickerLaw.SPICE2 else self._width(w, p))
        power = 2.0 if law is FlickerLaw.BY_GM else p["AF"]
        return of_one * m ** (power - 1) if per_device else of_one

    def flicker_drive(self, card: CardView, channel: SmallSignalChannel, p: Values) -> Array:
        if flicker_law(card) is FlickerLaw.BY_GM:
            return channel.gm**2
        return super().flicker_drive(card, channel, p)

    def frequency_exponent(self, card: CardView) -> float:
        return card.all_numbers()["AF"] if flicker_law(card) is FlickerLaw.BY_GM else 1.0

    def _width(self, w: Quantity, p: Values) -> Quantity:
        return w

    def _devices_in_spice3(self, m: Quantity) -> Quantity:
        """How many devices' width SPICE3's law divides by."""
        return m


class Level3Noise(LevelNoise):
    """ngspice divides by the effective width of one device."""

    def _width(self, w: Quantity, p: Values) -> Quantity:
        return w - 2 * p["WD"]

    def _devices_in_spice3(self, m: Quantity) -> Quantity:
        return 1.0


class SubcircuitNoise(LevelNoise):
    """A subcircuit has noise sources only if its card states KF. Its leads are noiseless."""

    def conductance(self, card: CardView, instance: Instance, channel: SmallSignalChannel) -> Array:
        if "KF" not in card.small_signal_values:
            return np.zeros_like(channel.current)
        return np.asarray(subcircuit_conductance(channel.current, channel.overdrive, instance.kelvin))


def flicker_law(card: CardView) -> FlickerLaw:
    """The law that a `.MODEL` of Level 1, 2 or 3 selects. A subcircuit always has SPICE3's."""
    nlev = card.other_values.get("NLEV") if card.model.is_native else None
    if nlev is None:
        return FlickerLaw.SPICE3
    return FlickerLaw(nlev) if nlev in (0, 1) else FlickerLaw.BY_GM


def noise_oxide_capacitance(card: CardView, p: Values) -> Quantity:
    """In F/m². `p` supplies TOX, which may be a symbol."""
    return oxide_capacitance(p["TOX"] if states_oxide(card) else DEFAULT_TOX)


def states_oxide(card: CardView) -> bool:
    return bool(card.values.get("TOX") or card.other_values.get("TOX"))


def small_signal_channel(
    card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
) -> SmallSignalChannel:
    """For a model with a `channel`, at these pin voltages."""
    solution, m = LeadSolution(card.model, card.values, instance, vgs, vds, vbs), instance.m
    circuit, state = solution.circuit, solution.channel_state()
    here = state.conduction

    def slope(gate: float = 0.0, drain: float = 0.0, body: float = 0.0) -> Array:
        moved = circuit.channel(state.vgs + gate, state.vds + drain, state.vbs + body)
        return np.asarray(m * (moved.current - here.current) / DERIVATIVE_STEP)

    gm, gds = slope(gate=DERIVATIVE_STEP), slope(drain=DERIVATIVE_STEP)
    gmb = 0.0 if card.model.three_terminal else slope(body=DERIVATIVE_STEP)
    rd, rs = circuit.parasitics.rd / m, circuit.parasitics.rs / m
    near, far = np.where(state.exchanged, rd, rs), np.where(state.exchanged, rs, rd)
    return SmallSignalChannel(m * here.current, here.overdrive, gm, gds, gm + gds + gmb, near, far)


def subcircuit_conductance(current: Quantity, overdrive: Quantity, kelvin: Quantity) -> Quantity:
    """Two thirds of the gm that the square law would give. A subcircuit cannot read its own gm."""
    return 4 / 3 * current / (np.maximum(overdrive, 0.0) + 2 * _WEAK_SLOPE * thermal_voltage(kelvin))

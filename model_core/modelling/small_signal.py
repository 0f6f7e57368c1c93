"""How a model describes its capacitances and its noise. The base classes stand for a model without them."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, CapacitanceKind, Diode, Side
from model_core.modelling.channel import Instance
from model_core.modelling.parameter import Parameter
from model_core.modelling.plan import Plan
from model_core.modelling.views import CardView

JUNCTION_GROUP, GATE_GROUP, NOISE_GROUP = "Junction capacitance", "Gate capacitance", "Noise"
# The gate voltage at which a transistor's junction is read, so that the channel stays out of it.
GATE_OFF_VOLTS = -3.0


class GateCapacitances(NamedTuple):
    """Of one device, in farads: from the gate to each end of the channel and to the body, with overlaps."""

    source: Array
    drain: Array
    body: Array
    # The charge that source and drain take up per volt on the gate. In a model that conserves charge,
    # this is not just source + drain.
    channel: Array

    @property
    def total(self) -> Array:
        """The capacitance from the gate to all the other pins together, Cgg."""
        return self.source + self.drain + self.body


class DrainNoise(NamedTuple):
    """Of all M devices, in A²/Hz, in a drain that is held at its voltage. `flicker` is at 1 Hz."""

    thermal: Array
    flicker: Array


class Charges:
    """A model's capacitances. Voltages are those inside an n-channel device, in volts."""

    parameters: tuple[Parameter, ...] = ()
    # Names on a card that select its equations, and that are neither fitted nor shown.
    selectors: tuple[str, ...] = ()
    # What a new card states, where leaving it to the simulator would mislead.
    fresh: Mapping[str, float] = {}
    curve_kinds: tuple[CapacitanceKind, ...] = ()
    # Completes "MODEL takes ...".
    curves_taken: str = "no capacitance curves"

    @property
    def family(self) -> type:
        """Between models of one family, a card's values beside the DC ones keep their meaning."""
        return type(self)

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        """For a `vds` of either sign; `source` is always the capacitance to the source pin's end."""
        zero = np.zeros(np.broadcast(vgs, vds, vbs).shape)
        return GateCapacitances(zero, zero, zero, zero)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        """In farads, for one junction of this area (m²) and perimeter (m) at the forward bias `forward`."""
        return np.zeros(np.shape(forward))

    def source_junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        """As `junction`, which is the drain's, for a model whose two junctions differ."""
        return self.junction(card, instance, area, perimeter, forward)

    def terminal(self, card: CardView, instance: Instance, kind: CapacitanceKind, vds: Array) -> Array:
        """A data sheet's Ciss, Coss or Crss in farads, with the gate and any body at the source."""
        zero = np.zeros(np.shape(vds))
        gate = self.gate(card, instance, zero, vds, zero)
        if kind == "coss":
            return gate.drain + self.junction(card, instance, 0.0, 0.0, -vds)
        return gate.total if kind == "ciss" else gate.drain

    def junction_current(
        self, card: CardView, instance: Instance, side: Side, area: float, perimeter: float, forward: Array
    ) -> Array | None:
        """In amperes, forward, for one junction without a gate; None for a model that cannot say."""
        return None

    def diode_fits(self, curves: Sequence[Diode], known: Mapping[str, float]) -> list[Plan]:
        """The fits of the junctions' current; none for a model that does not take such curves."""
        return []

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        """The fits that need no DC values. `known` holds the card's values so far."""
        return []

    def fits_after_dc(
        self, curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]
    ) -> list[Plan]:
        """The fits that need the threshold. `found` names the values that the curves have already given."""
        return []


class Noise:
    """A model's noise."""

    parameters: tuple[Parameter, ...] = ()
    # As in `Charges`.
    selectors: tuple[str, ...] = ()
    # The parameters that a spectrum fits: the one to which flicker noise is proportional, and the power
    # of the current. Empty where the model has none.
    coefficient: str = ""
    current_exponent: str = ""

    def drain(self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> DrainNoise:
        """At these pin voltages, in volts with physical signs."""
        zero = np.zeros(np.broadcast(vgs, vds, vbs).shape)
        return DrainNoise(zero, zero)

    def frequency_exponent(self, card: CardView) -> float:
        """Flicker noise falls as this power of the frequency."""
        return 1.0

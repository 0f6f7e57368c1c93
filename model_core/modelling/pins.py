"""A model as the fit, the plots and the scores see it: voltages on its pins in, currents out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Mask
from model_core.modelling.channel import Conduction, Instance, Quantity, Values


class Currents(NamedTuple):
    """Into the drain and the body of all M devices, in amperes with physical signs."""

    id: Array
    ib: Array


class ChannelState(NamedTuple):
    """Inside one device, mirrored to an n-channel whose lower end is the source. Voltages are in volts."""

    vgs: Array
    vds: Array
    vbs: Array
    # Where the drain pin leads to the lower end.
    exchanged: Mask
    conduction: Conduction


class Solution(ABC):
    """A device at its biases, with any inner nodes solved. Values, sizes and biases all broadcast.

    A fit calls different solutions from several threads at once, but each from one thread at a time.
    """

    def __init__(self, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity) -> None:
        self.instance, self.biases = instance, (vgs, vds, vbs)

    @abstractmethod
    def currents(self) -> Currents:
        """The currents at the pins."""

    @abstractmethod
    def nearby_currents(self, values: Values) -> Currents:
        """The currents for slightly different values. They need only be right to first order.

        The varied values have the shape (count, 1, 1), so that one call gives a whole Jacobian.
        """

    def gate_current(self) -> Array:
        """Into the gate of all M devices, in amperes with its physical sign."""
        return np.zeros_like(self.currents().id)

    def channel_state(self) -> ChannelState:
        """By default the voltages are those of the pins, and the threshold and Vdsat are NaN."""
        vgs, vds, vbs = (self.instance.sign * np.asarray(bias) for bias in self.biases)
        low = np.minimum(vds, 0.0)
        conduction = Conduction(np.abs(self.currents().id) / self.instance.m, np.nan, np.nan)
        return ChannelState(vgs - low, np.abs(vds), vbs - low, np.asarray(vds < 0), conduction)


# (values in the card's signs, instance, Vgs, Vds, Vbs with physical signs) -> the device there.
Solver = Callable[[Values, Instance, Quantity, Quantity, Quantity], Solution]

"""Restraints on a DC fit, such as the say of C-V curves in parameters that they share with it."""

from collections.abc import Callable
from dataclasses import dataclass

from model_core.data.curve import Array
from model_core.modelling.card import Card
from model_core.modelling.channel import Values
from model_core.modelling.small_signal import CapacitanceFit

# A card's DC values -> along a last axis, relative errors that the fit keeps small beside its own.
# The values broadcast.
Restraint = Callable[[Values], Array]


@dataclass(frozen=True, kw_only=True)
class SharedFit(CapacitanceFit):
    """A fit before the DC fit. That keeps the DC parameters which are found here, but for the `shared`."""

    # The DC fit moves these too, as far as the restraint lets it.
    shared: tuple[str, ...]
    # Given the card that this fit leaves.
    restraint: Callable[[Card], Restraint]

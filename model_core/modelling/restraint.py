"""How C-V curves keep their say in parameters that the DC fit shares with them."""

from collections.abc import Callable
from dataclasses import dataclass

from model_core.data.curve import Array
from model_core.modelling.card import Card
from model_core.modelling.channel import Values
from model_core.modelling.small_signal import CapacitanceFit

# A card's DC values -> along a last axis, the relative errors that they would add to some other curves.
# The values broadcast.
Restraint = Callable[[Values], Array]


@dataclass(frozen=True, kw_only=True)
class SharedFit(CapacitanceFit):
    """A fit before the DC fit. That keeps the DC parameters which are found here, but for the `shared`."""

    # The DC fit moves these too, as far as the restraint lets it.
    shared: tuple[str, ...]
    # Given the card that this fit leaves.
    restraint: Callable[[Card], Restraint]

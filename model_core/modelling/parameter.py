"""How a model describes each of its parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from model_core.errors import InputError
from model_core.modelling.channel import Quantity, Values

# A typed value this many times the end of the physical range is a slip.
_ABSURD_RATIO = 1e6


class Role(Enum):
    """What a parameter stands for. Code outside a model finds parameters by this, never by name."""

    THRESHOLD = auto()
    # The threshold in other terms; it moves with it.
    FLAT_BAND = auto()
    BODY_EFFECT = auto()
    SURFACE_POTENTIAL = auto()
    # The current is proportional to it.
    GAIN = auto()
    MOBILITY = auto()
    VELOCITY = auto()
    # Of one lead, in ohms.
    DRAIN_RESISTANCE = auto()
    SOURCE_RESISTANCE = auto()
    # Any other series resistance, and how that changes with bias.
    RESISTANCE = auto()
    RESISTANCE_SLOPE = auto()
    # The thickness of the gate oxide, in metres.
    OXIDE = auto()
    # What the channel loses at each end, and at each edge, in metres.
    LENGTH_OFFSET = auto()
    WIDTH_OFFSET = auto()
    # The saturation current of each junction, in amperes.
    JUNCTION_CURRENT = auto()


SERIES_RESISTANCES = (Role.DRAIN_RESISTANCE, Role.SOURCE_RESISTANCE, Role.RESISTANCE)


class Need(Enum):
    """What the data must contain before a parameter can be fitted."""

    NOTHING = auto()
    TWO_BODY_BIASES = auto()
    THREE_BODY_BIASES = auto()
    TWO_DRAIN_BIASES = auto()
    SUBTHRESHOLD = auto()
    TWO_LENGTHS = auto()
    THREE_LENGTHS = auto()
    TWO_WIDTHS = auto()
    SHORT_AND_NARROW = auto()
    TWO_TEMPERATURES = auto()
    SUBSTRATE_CURRENT = auto()
    SUBSTRATE_BODY_BIASES = auto()
    SUBSTRATE_LENGTHS = auto()
    LENGTHS_AND_TEMPERATURES = auto()


SUBSTRATE_NEEDS = (Need.SUBSTRATE_CURRENT, Need.SUBSTRATE_BODY_BIASES, Need.SUBSTRATE_LENGTHS)


@dataclass(frozen=True)
class Tie:
    """A rule, in n-channel values, by which a parameter follows `leader` instead of being fitted."""

    leader: str
    text: str
    value: Callable[[Values], Quantity]
    by_default: bool = True


@dataclass(frozen=True)
class Parameter:
    """One number on a card. The table, the sliders, the card and the manual all derive from this."""

    name: str
    unit: str
    # What the simulator assumes when a card leaves it out.
    default: float
    # The physical range, for an n-channel device.
    bounds: tuple[float, float]
    group: str
    meaning: str
    role: Role | None = None
    # For a size or temperature term: the role of the parameter to which it adds.
    term_of: Role | None = None
    # It is fitted, and its slider moves, on a logarithmic scale.
    logarithmic: bool = False
    # A PMOS card carries it with the opposite sign.
    mirrored: bool = False
    # Values at or below this, or below it where `minimum_allowed`, break the equations.
    minimum: float = 0.0
    minimum_allowed: bool = True
    # So do values at or above this.
    below: float = math.inf
    # Zero switches the effect off, which is not the limit of a small value.
    zero_is_off: bool = False
    choices: tuple[int, ...] = ()
    # The choices that a step may try, where that is not all of them.
    tried: tuple[int, ...] = ()
    need: Need = Need.NOTHING
    # Why drain current can never determine it; empty if it can.
    unfittable: str = ""
    tie: Tie | None = None
    # It is its tie's leader in other terms: one of the two always follows, and the equations use the leader.
    restates_leader: bool = False
    aliases: tuple[str, ...] = ()
    # For the window, and for a netlist, where they differ from `name`.
    label: str = ""
    netlist_name: str = ""

    def check(self, value: float) -> float:
        """Return `value` as a float. Raises `InputError` if the equations cannot take it."""
        if not math.isfinite(value):
            raise InputError(f"{self.name} must be a finite number, not {value}")
        if self.choices and value not in self.choices:
            raise InputError(f"{self.name} must be one of {', '.join(map(str, self.choices))}, not {value:g}")
        if value < self.minimum or (value == self.minimum and not self.minimum_allowed):
            relation = "at least" if self.minimum_allowed else "above"
            raise InputError(f"{self.name} must be {relation} {self.minimum:g}, not {value:g}")
        if value >= self.below:
            raise InputError(f"{self.name} must be below {self.below:g}, not {value:g}")
        return float(value)

    def check_entered(self, value: float) -> float:
        """As `check`, for a value that a user types: it also refuses one that no device can have.

        Cards and projects are spared this, since a bin's constant terms can be anything.
        """
        low, high = self.bounds
        if low > 0 and self.check(value) < 0 and not self.mirrored:
            raise InputError(f"{self.name} cannot be negative, and {value:g} is")
        if abs(self.check(value)) > _ABSURD_RATIO * max(abs(low), abs(high), abs(self.default)) > 0:
            physical = f"{low:g} to {high:g} {self.unit}".strip()
            raise InputError(f"{self.name} = {value:g} is far beyond its physical range, {physical}")
        return float(value)


class Start(NamedTuple):
    """An n-channel start value, and the range for this device where that is not the declared one."""

    value: float
    bounds: tuple[float, float] | None = None

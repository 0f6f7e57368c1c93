"""How a model that simulators have built in reads its `.MODEL` statement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from model_core.data.device import ROOM_CELSIUS, Polarity, checked
from model_core.errors import Notice
from model_core.modelling.views import ModelView
from model_core.units import parse_number

# A statement's values, by upper-case name.
Given = dict[str, float | str]
# The code of a warning that simulators, or versions of one, take a statement to mean different things.
SIMULATORS_DIFFER = "simulators-differ"


class Reading(NamedTuple):
    """What a statement says, in fetfit's names and units. `card.statement_card` makes a card of it."""

    polarity: Polarity
    # The DC values that it gives or implies.
    values: Mapping[str, float]
    # In Celsius.
    tnom: float
    # The values that are not DC parameters.
    others: Mapping[str, float | str]
    warnings: Sequence[Notice]
    # Whether the defaults count as stated too, because they are a part of what the card draws.
    states_defaults: bool = False
    # These two are as in `Card`.
    per_square: tuple[str, ...] = ()
    example_size: tuple[float, float, float] | None = None


class CardReader(ABC):
    # The words that may follow the model's name, in lower case.
    kinds: tuple[str, ...] = ("nmos", "pmos")
    # Names that may stand without a value, which is then 1.
    flags: tuple[str, ...] = ()
    # The values of LEVEL that select it.
    levels: tuple[int, ...] = ()
    # Whether statements named NAME.1, NAME.2 and so on are bins of one card.
    takes_bins: bool = False
    # The further names that simulators know for it, and that pass through. None if they are not listed.
    other_names: frozenset[str] | None = None

    def recognises(self, given: Given) -> bool:
        """Whether a statement of one of `kinds` is this model's."""
        return not self.levels or level_of(given) in self.levels

    def take_slope(self, given: Given, name: str, per_kelvin: float) -> bool:
        """If the model can, change `given` so that `name` has this slope in the temperature."""
        return False

    @abstractmethod
    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        """The values, with what the simulator derives or assumes filled in. Raises `InputError`."""


def as_number(name: str, value: float | str) -> float:
    """Raises `InputError`, naming the parameter, for text that is not a number."""
    return parse_number(value, name) if isinstance(value, str) else value


def level_of(given: Given) -> float:
    return as_number("LEVEL", given.get("LEVEL", 1.0))


def polarity_of(kind: str) -> Polarity:
    return "n" if kind.lower() == "nmos" else "p"


def take_tnom(given: Given) -> float:
    """Remove TNOM, or HSPICE's TREF, and return it in Celsius."""
    return checked("temperature", as_number("TNOM", given.pop("TNOM", given.pop("TREF", ROOM_CELSIUS))))

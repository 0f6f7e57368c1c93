"""How a model that simulators have built in reads its `.MODEL` statement."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from model_core.data.device import ROOM_CELSIUS, Polarity, checked
from model_core.units import parse_number

if TYPE_CHECKING:
    from model_core.modelling.card import Card
    from model_core.modelling.model import Model

# A statement's values, by upper-case name.
Given = dict[str, float | str]
# The code of a warning that simulators, or versions of one, take a statement to mean different things.
SIMULATORS_DIFFER = "simulators-differ"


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
    def read(self, model: Model, kind: str, given: Given, name: str) -> Card:
        """The card, with what the simulator derives or assumes filled in. Raises `InputError`."""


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

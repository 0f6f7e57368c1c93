"""How a model that simulators have built in words its `.MODEL` statement."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from model_core.data.device import channel_type

if TYPE_CHECKING:
    from model_core.modelling.abilities import Size
    from model_core.modelling.card import Card

Assignments = Mapping[str, float | str]


class Simulator(NamedTuple):
    """The program that a card is written for."""

    title: str


class ModelText(NamedTuple):
    """A `.MODEL` statement, but for its name, its TNOM and its layout."""

    # What follows the name, such as `NMOS LEVEL=3`.
    kind: str
    # Each group starts a new line.
    groups: Sequence[Assignments] = ()
    # What ends the first line.
    settings: str = ""


class CardWriter(ABC):
    @abstractmethod
    def text(self, card: Card, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        """The statement of one card or one bin. Raises `InputError` if the simulator lacks the model.

        `size` is that of the example instance. `edges` holds a bin's LMIN, LMAX, WMIN and WMAX.
        """

    def instance_size(self, card: Card, simulator: Simulator, size: Size) -> Size:
        """The W and L that an instance line must state for a device drawn at `size`."""
        return size

    def remarks(self, card: Card, simulator: Simulator) -> list[str]:
        """Sentences for the card's comments, on what was changed or left out for this simulator."""
        return []

    def caveat(self) -> str:
        """A sentence on how other simulators' equations are known to differ from ngspice's."""
        return ""


def mos_kind(card: Card, simulator: Simulator, level: int, spectre_name: str) -> str:
    """`ModelText.kind` for a model that SPICE selects by LEVEL, and Spectre by name."""
    if simulator.title == "Spectre":
        return f"{spectre_name} type={card.polarity}"
    return f"{channel_type(card.polarity)} LEVEL={level}"


def by_group(card: Card, values: Mapping[str, float]) -> list[dict[str, float | str]]:
    """`values` in the groups of the model's parameters, without the zeros that switch an effect off.

    A simulator would take such a zero at its word, and refuse NSUB=0 as a doping.
    """
    groups: dict[str, dict[str, float | str]] = {}
    for parameter in card.model.parameters:
        if parameter.name in values and (values[parameter.name] or not parameter.zero_is_off):
            groups.setdefault(parameter.group, {})[parameter.name] = values[parameter.name]
    return list(groups.values())


def number(value: float | str) -> str:
    """With an exponent and never a suffix, since SPICE reads 1M as milli."""
    return value if isinstance(value, str) else f"{value + 0.0:.9g}"

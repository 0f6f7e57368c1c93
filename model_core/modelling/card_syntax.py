"""How a model that simulators have built in words its `.MODEL` statement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from model_core.data.device import channel_type
from model_core.modelling.abilities import Size
from model_core.modelling.channel import Values
from model_core.modelling.simulators import Simulator as Simulator
from model_core.modelling.views import CardView

Assignments = Mapping[str, float | str]


class ModelText(NamedTuple):
    """A `.MODEL` statement, but for its name, its TNOM and its layout."""

    # What follows the name, such as `NMOS LEVEL=3`.
    kind: str
    # Each group starts a new line.
    groups: Sequence[Assignments] = ()
    # What ends the first line.
    settings: str = ""
    # False for a model that has no parameter TNOM.
    states_tnom: bool = True


class CardWriter(ABC):
    """The card that it is given has the example instance's W, L and M in `example_size`."""

    # The first letter of an instance's name, where it is not that of a built-in MOSFET.
    instance_letter: str = ""
    # The oldest ngspice that can run it.
    oldest_ngspice: int = 0
    # In amperes: the least ABSTOL at which ngspice is sure to converge, if that is a limit.
    least_abstol: float = 0.0

    @abstractmethod
    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        """The statement of one card or one bin. Raises `InputError` if the simulator lacks the model.

        `size` is that of the example instance. `edges` holds a bin's LMIN, LMAX, WMIN and WMAX.
        """

    def restored(self, card: CardView, simulator: Simulator) -> tuple[Values, Values]:
        """Return the DC and the small-signal values of a card that was read back, as they were before `text`.

        That undoes the conversions which `text` makes for `simulator`.
        """
        return card.values, card.small_signal_values

    def loading_lines(self, card: CardView, simulator: Simulator) -> list[str]:
        """What must stand before the statement, for the simulator to know the model."""
        return []

    def instance_nodes(self, nodes: Sequence[str], name: str) -> list[str]:
        """The nodes of the instance `name`, given its drain, gate, source and any body."""
        return list(nodes)

    def instance_values(self, card: CardView, values: Mapping[str, float]) -> dict[str, float]:
        """What an instance line states, given its `w`, `l`, `m` and layout, by lower-case name."""
        return dict(values)

    def instance_size(self, card: CardView, simulator: Simulator, size: Size) -> Size:
        """The W and L that an instance line must state for a device drawn at `size`."""
        return size

    def remarks(self, card: CardView, simulator: Simulator) -> list[str]:
        """Sentences for the card's comments, on what was changed or left out for this simulator."""
        return []

    def caveat(self) -> str:
        """A sentence on how other simulators' equations are known to differ from ngspice's."""
        return ""


def mos_kind(card: CardView, simulator: Simulator, level: int, spectre_name: str) -> str:
    """`ModelText.kind` for a model that SPICE selects by LEVEL, and Spectre by name."""
    if simulator.names_models:
        return f"{spectre_name} type={card.polarity}"
    return f"{channel_type(card.polarity)} LEVEL={level}"


def example_multiplier(card: CardView) -> float:
    """The M of the instance line that is written with the card."""
    return card.example_size[2] if card.example_size else 1.0


def by_group(card: CardView, values: Mapping[str, float]) -> list[dict[str, float | str]]:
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

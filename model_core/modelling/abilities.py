"""What only some models can do: be fitted in bins, and take figures of the process in place of parameters."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from model_core.modelling.views import ModelView

# Drawn W and L, in metres.
Size = tuple[float, float]


class Binning(ABC):
    """How a model's cards for ranges of sizes are made."""

    # The parameters that are refitted to each size.
    local_parameters: tuple[str, ...]

    @abstractmethod
    def check(self, values: Mapping[str, float]) -> None:
        """Raise `InputError` if bins that start from these values cannot be continuous."""

    @abstractmethod
    def bin_values(
        self, values: Mapping[str, float], corners: Mapping[Size, Mapping[str, float]]
    ) -> dict[str, float]:
        """`values`, with the size terms that give the local parameters these values at four corners."""


class ProcessInputs:
    """Figures such as a doping, from which the simulator derives parameters. By default there are none."""

    def name_of(self, model: ModelView, name: str) -> str | None:
        """The spelling of such a figure, if `name` is one and no equation of the model uses it."""
        return None

    def implied_values(
        self,
        model: ModelView,
        named: Mapping[str, float],
        known: Mapping[str, float],
        sign: int,
        kelvin: float,
    ) -> dict[str, float]:
        """The parameters that follow from the figures in `named`, at TNOM = `kelvin`. `known` fills gaps."""
        return {}

    def pinned_by(self, model: ModelView, fixed: Collection[str]) -> list[str]:
        """The parameters to hold so that the figures among `fixed` stay true."""
        return []

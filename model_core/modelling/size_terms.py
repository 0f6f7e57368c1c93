"""Models in which a parameter P can vary with the size, as P + LP/L + WP/W + PP/(L·W)."""

from abc import abstractmethod

from model_core.modelling.abilities import Binning
from model_core.modelling.channel import Quantity, Values


class SizeTerms(Binning):
    """A `Binning` whose terms also serve one card for all the sizes of a process."""

    @abstractmethod
    def term_names(self, name: str) -> tuple[str, str, str]:
        """What the parameter's L, W and P terms are called. The model has them among its optional ones."""

    @abstractmethod
    def inverse_sizes(self, values: Values, w: float, l: float) -> tuple[Quantity, Quantity]:
        """What multiplies a W term and an L term, for a drawn size in metres. The values broadcast."""

"""How a kind of measurement describes itself. Reading, fitting, plotting and storing all work from this."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.measurement import Measurement
from model_core.errors import Notice
from model_core.modelling.card import Card
from model_core.modelling.plan import Plan

M = TypeVar("M", bound=Measurement)


class Figures(NamedTuple):
    """Values that measurements give directly, with no model, by name; and what to tell the user of them."""

    values: Mapping[str, float] = {}
    notices: Sequence[Notice] = ()


class Kind(ABC, Generic[M]):
    """One kind of measurement, whose values are of the class `M`. docs/development.md builds one."""

    # Its parameters are also those of the drain current, as for Rds(on). Its residuals then join those of
    # the I-V curves in every step that moves all the parameters.
    joins_currents: bool = False

    @abstractmethod
    def predict(self, card: Card, measurement: M) -> Array | None:
        """Return what the simulator gives at each reading; None where the card has nothing to say."""

    @abstractmethod
    def residuals(self, card: Card, measurement: M) -> Array:
        """Return what a fit makes small, along the last axis and without units: 0.01 stands for 1 %.

        A limit gives 0 wherever the card meets it. In a plan that `broadcasts`, the card's values are arrays
        of the shape (count, 1). Raises `InputError` if the card cannot be compared with the measurement.
        """

    def error(self, card: Card, measurement: M) -> float | None:
        """Return the RMS relative error to report; None where the card has nothing to say."""
        if self.predict(card, measurement) is None:
            return None
        return float(np.sqrt(np.mean(self.residuals(card, measurement) ** 2)))

    def why_unused(self, card: Card, measurement: M) -> str:
        """Return why no fit of this card's model can use the measurement; empty if one can."""
        return ""

    def completed(self, measurement: M, devices: Sequence[Device]) -> M:
        """Return the measurement with what its file left out, such as a size, taken from the devices."""
        return measurement

    def figures(self, measurements: Sequence[M], sign: int) -> Figures:
        """Return what the measurements give with no model. `sign` is +1 for NMOS and -1 for PMOS."""
        return Figures()

    def measured_values(self, card: Card, measurements: Sequence[M]) -> Plan | None:
        """Return a plan whose `measured` holds the card's values that need no fit, such as the oxide."""
        return None

    def plans_before_dc(self, card: Card, measurements: Sequence[M]) -> list[Plan]:
        """Return the fits that go before that of the I-V curves. The card has the `measured_values`."""
        return []

    def plans_after_dc(self, card: Card, measurements: Sequence[M], found: Collection[str]) -> list[Plan]:
        """Return the fits that need the DC values. `found` names those that earlier plans have given."""
        return []

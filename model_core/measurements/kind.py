"""How a kind of measurement describes itself. Reading, fitting, plotting and storing all work from this."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device, channel_type
from model_core.data.measurement import Measurement
from model_core.errors import InputError, Notice
from model_core.modelling.card import Card
from model_core.modelling.model import Model
from model_core.modelling.parts.arithmetic import TINY
from model_core.modelling.plan import Plan
from model_core.readers.block import Block
from model_core.readers.options import ReadOptions

M = TypeVar("M", bound=Measurement)

# In a reported error, a card that gives nothing is charged six decades, not infinitely many.
SMALLEST_RATIO = 1e-6
# Two readings this many times apart differ by more than noise or the scatter of devices.
DISTINCT_RATIO = 1.3


class Figures(NamedTuple):
    """Values that measurements give directly, with no model, by name; and what to tell the user of them."""

    values: Mapping[str, float] = {}
    notices: Sequence[Notice] = ()


class Column(NamedTuple):
    """The readings of one quantity, in SI units."""

    # As `fetfit inspect` lists it, such as "voltage".
    name: str
    # On the axis of a plot, such as "Forward bias".
    label: str
    unit: str
    values: Array
    # A logarithmic axis shows magnitudes.
    logarithmic: bool = False


class Trace(NamedTuple):
    """One line of a plot. A single figure is a trace of one point."""

    # Traces with the same key share a plot, which has this title.
    key: str
    title: str
    # In the legend. The temperature is added where the traces of a plot differ in it.
    label: str
    x: Column
    y: Column
    # What the reader of the plot should know.
    remark: str = ""


class Kind(ABC, Generic[M]):
    """One kind of measurement, whose values are of the class `M`. docs/development.md builds one.

    `M` is a frozen dataclass. A project stores its fields, which may be numbers, text, None and arrays
    of one dimension.
    """

    # Small letters, digits and hyphens. Projects and `inspect --json` hold it, so it never changes.
    name: str
    # The class `M`.
    holds: type[M]
    # Completes "the card misses the ...".
    subject: str
    # Beyond this `judged_error`, the warning `miss_code` says that the card misses a measurement.
    error_limit: float = 0.25
    # Its parameters are also those of the drain current, as for Rds(on). Its residuals then join those of
    # the I-V curves in every step that moves all the parameters.
    joins_currents: bool = False
    # It tests the charges that a circuit must move, and so the delays that the card predicts.
    tests_charges: bool = False
    # Of the values that `figures` gives, by name.
    figure_units: Mapping[str, str] = {}

    # Reading and showing

    def read(self, block: Block, options: ReadOptions) -> list[M]:
        """Return the measurements in one table of a file; none if the table is not of this kind.

        Raises `InputError` for a table of this kind that cannot be used.
        """
        return []

    @abstractmethod
    def traces(self, measurement: M) -> list[Trace]:
        """Return the readings as they are plotted and listed. `predict` gives their `y`, end to end."""

    def details(self, measurement: M) -> list[tuple[str, str]]:
        """Return the labels and texts that `fetfit inspect` lists beside size, temperature and ranges."""
        return []

    def has_junction_size(self, measurement: M) -> bool:
        """Return whether the reading options `area` and `perimeter` describe what was measured."""
        return False

    # Comparing with a card

    @abstractmethod
    def predict(self, card: Card, measurement: M) -> Array | None:
        """Return what the simulator gives at each reading; None where the card has nothing to say."""

    def predicted(self, card: Card, measurement: M) -> Array | None:
        """As `predict`, but None also for a card of the other polarity, and where it raises `InputError`."""
        if measurement.polarity not in (None, card.polarity):
            return None
        try:
            return self.predict(card, measurement)
        except InputError:
            return None

    @abstractmethod
    def residuals(self, card: Card, measurement: M) -> Array:
        """Return what a fit makes small, along the last axis and without units: 0.01 stands for 1 %.

        A limit gives 0 wherever the card meets it. In a plan that `broadcasts`, the card's values are arrays
        of the shape (count, 1). Raises `InputError` if the card cannot be compared with the measurement.
        """

    def error(self, card: Card, measurement: M) -> float | None:
        """Return the RMS relative error to report; None where the card has nothing to say."""
        if self.predicted(card, measurement) is None:
            return None
        return rms(self.residuals(card, measurement))

    def judged_error(self, card: Card, measurement: M) -> float | None:
        """Return the error that is held against `error_limit`. For most kinds it is the one reported."""
        return self.error(card, measurement)

    @property
    def miss_code(self) -> str:
        """The code of the warning that the card misses a measurement of this kind."""
        return f"{self.name}-miss"

    # Fitting

    def why_unsuited(self, model: Model, measurement: M) -> str:
        """Return why this model cannot be fitted to the measurement, as a clause; empty if it can."""
        return ""

    def why_unused(self, card: Card, measurement: M) -> str:
        """Return why no fit of this card's model can use the measurement; empty if one can."""
        if measurement.polarity not in (None, card.polarity):
            return f"it is not used, as the card is {channel_type(card.polarity)} and the curve is not"
        reason = self.why_unsuited(card.model, measurement)
        return reason and f"it is not used: {reason}"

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


def rms(values: Array) -> float | None:
    """Return the root mean square; None if there are no values."""
    # hypot cannot overflow, as the squares of a forward-biased junction's current can.
    return float(np.hypot.reduce(values) / np.sqrt(len(values))) if len(values) else None


def log_residuals(predicted: Array, measured: Array) -> Array:
    """Return ln(predicted / measured), the relative error of readings that span decades."""
    # In a fit, the error must still fall as a start value that is far too small rises.
    return np.asarray(np.log(np.maximum(predicted / measured, TINY)))


def log_error(predicted: Array, measured: Array) -> float | None:
    """Return the RMS of ln(predicted / measured) to report; None if there are no readings."""
    return rms(np.log(np.maximum(predicted / measured, SMALLEST_RATIO)))


def thinned(count: int) -> slice:
    """Return which of a curve's `count` points a fit uses: evenly spaced, and at most 400.

    More cost time, and tell nothing new of a smooth curve with a dozen parameters.
    """
    return slice(None, None, 1 + count // 400)

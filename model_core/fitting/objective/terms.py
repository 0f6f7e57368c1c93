"""The terms of the objective. Each turns a card's values into residuals, and gives their derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.data.measurement import Sample
from model_core.fitting.objective.coordinates import Nearby
from model_core.fitting.objective.evaluation import Evaluation, RecordedEvaluation
from model_core.fitting.setup.settings import Setup
from model_core.measurements import kind_of
from model_core.modelling.card import Card
from model_core.modelling.channel import Values
from model_core.modelling.pins import Currents

# The relative step of a finite difference: near the root of the rounding error of a current.
_STEP = 1e-7
# A robust loss puts a factor on a residual, given its square z in units of the loss scale.
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "soft-l1": lambda z: np.sqrt(2 / (1 + np.sqrt(1 + z))),
    "huber": lambda z: np.sqrt((2 * np.sqrt(np.maximum(z, 1.0)) - 1) / np.maximum(z, 1.0)),
    "cauchy": lambda z: np.sqrt(np.divide(np.log1p(z), z, out=np.ones_like(z), where=z > 0)),
}


def with_loss(residuals: Array, loss: str, scale: float) -> Array:
    """Return residuals whose squares are the `loss` of these. It departs from squares at `scale`."""
    return residuals * _LOSSES[loss]((residuals / scale) ** 2) if loss in _LOSSES else residuals


class Term(ABC):
    """Its residuals have no units, and their squares sum to a mean square: 1e-4 stands for 1 % RMS."""

    # As a share of a parameter's range, for finite differences.
    step = _STEP
    # The residuals of one number scatter alike.
    groups: Indices | int = 0

    @abstractmethod
    def residuals(self, values: Values) -> Array: ...

    @abstractmethod
    def nearby_residuals(self, nearby: Nearby) -> Array:
        """Return a row for each set of values in the batch."""

    def slopes(self, nearby: Nearby) -> Array:
        """Return the derivatives of the residuals, with a row for each coordinate."""
        rows = self.nearby_residuals(nearby)
        rows = np.broadcast_to(rows, (len(nearby.steps) + 1, rows.shape[-1]))
        return np.asarray((rows[1:] - rows[0]) / nearby.steps[:, None])

    def prepared(self, batch: Values) -> "Term":
        """Return the same term, for use while only those values vary that are arrays in `batch`."""
        return self


@dataclass
class FunctionTerm(Term):
    """Any function of the values that broadcasts, such as a model's penalty."""

    function: Callable[[Values], Array]
    weight: float

    def residuals(self, values: Values) -> Array:
        return self.weight * np.ravel(self.function(values))

    def nearby_residuals(self, nearby: Nearby) -> Array:
        rows = np.atleast_1d(self.function(nearby.batch))
        return self.weight * rows.reshape(-1, rows.shape[-1])


@dataclass
class SampleTerm(Term):
    """Measurements of any kind, each of which counts alike however finely it was swept.

    The values are those that differ from the setup's. They may be DC, capacitance or noise parameters.
    """

    setup: Setup
    samples: Sequence[Sample]
    weight: float = 1.0
    # A loss, and the error at which it sets in.
    loss: tuple[str, float] = ("squares", 1.0)
    # Whether the model's equations take the values as arrays, so that one call gives all the derivatives.
    broadcasts: bool = False
    # Capacitances are themselves differences, and too rough for a finer one.
    step = 100 * _STEP

    def residuals(self, values: Values) -> Array:
        return self._of_card(self.setup.with_small_signal_values(values).card)

    def nearby_residuals(self, nearby: Nearby) -> Array:
        card, varied = self.setup.card, {name: nearby.batch[name][:, 0] for name in nearby.slopes()}
        if card.bins or not self.broadcasts:
            rows = range(len(nearby.steps) + 1)
            sets = ({name: float(column[row, 0]) for name, column in varied.items()} for row in rows)
            return np.array([self.residuals({**nearby.values, **each}) for each in sets])
        values = {**nearby.values, **varied}
        dc = {name: values.pop(name, value) for name, value in card.values.items()}
        return self._of_card(
            replace(card, values=dc, small_signal_values={**card.small_signal_values, **values})
        )

    def _of_card(self, card: Card) -> Array:
        parts = [with_loss(kind_of(sample).residuals(card, sample), *self.loss) for sample in self.samples]
        # In a batch, a curve on which no varied parameter acts has just one row.
        rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        means = [np.broadcast_to(part, (*rows, part.shape[-1])) / np.sqrt(part.shape[-1]) for part in parts]
        return np.asarray(self.weight * np.concatenate(means, axis=-1) / np.sqrt(len(parts)))


class Comparison(NamedTuple):
    """Residuals that each depend on a current at one point, or at the two ends of a chord."""

    current: Callable[[Currents], Array]
    # A row for each end: the places of those points in the evaluation.
    ends: Indices
    # Takes the current at each end.
    errors: Callable[..., Array]

    def at_ends(self, currents: Currents) -> list[Array]:
        current = self.current(currents)
        return [current.take(end, axis=-1) for end in self.ends]


@dataclass
class CurrentTerm(Term):
    """Residuals of the model's currents. Their derivatives are exact where its equations can be recorded."""

    evaluation: Evaluation
    comparisons: Sequence[Comparison]
    weights: Array | float = 1.0
    groups: Indices | int = 0
    # Turns the objective's values into the card's, where they are not the same.
    card_values: Callable[[Values], Values] = dict
    _recorded: RecordedEvaluation | None = None

    def prepared(self, batch: Values) -> "CurrentTerm":
        return replace(self, _recorded=self.evaluation.recorded(self.card_values(batch)))

    def residuals(self, values: Values) -> Array:
        return self._compared((self._recorded or self.evaluation).currents(self.card_values(values)))

    def nearby_residuals(self, nearby: Nearby) -> Array:
        values, batch = self.card_values(nearby.values), self.card_values(nearby.batch)
        return self._compared(self.evaluation.nearby_currents(values, batch, len(nearby.steps) + 1))

    def slopes(self, nearby: Nearby) -> Array:
        if not self._recorded:
            return super().slopes(nearby)
        # The chain rule: residuals by currents, currents by the card's values, and those by the coordinates.
        values = self.card_values(nearby.values)
        currents, derivatives = self._recorded.currents(values), self._recorded.derivatives(values)
        by_value = np.hstack([_slopes_by_value(each, currents, derivatives) for each in self.comparisons])
        by_value *= self.weights
        if not np.isfinite(by_value.sum()):
            by_value[~np.isfinite(by_value)] = 0.0
        chain = nearby._replace(batch=self.card_values(nearby.batch)).slopes()
        return _sparse_product(np.array([chain[name] for name in self._recorded.varied]).T, by_value)

    def _compared(self, currents: Currents) -> Array:
        parts = [each.errors(*each.at_ends(currents)) for each in self.comparisons]
        return np.asarray(np.concatenate(parts, axis=-1) * self.weights)


def _slopes_by_value(comparison: Comparison, currents: Currents, derivatives: Currents) -> Array:
    """The derivatives of its errors, from those of the currents. Both have a row for each value."""
    ends, parts = comparison.at_ends(currents), comparison.at_ends(derivatives)
    here = comparison.errors(*ends)
    for index, current in enumerate(ends):
        step = _STEP * current + np.finfo(float).tiny
        parts[index] *= (comparison.errors(*ends[:index], current + step, *ends[index + 1 :]) - here) / step
    return sum(parts[1:], parts[0])


def _sparse_product(matrix: Array, rows: Array) -> Array:
    """`matrix @ rows`. Most values follow one coordinate, so a full product would mostly add zeros."""
    from scipy.sparse import csr_array  # Slow to import.

    return np.asarray(csr_array(matrix) @ rows)

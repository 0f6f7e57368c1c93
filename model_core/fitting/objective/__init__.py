"""What every fit makes small: a sum of squares over the measurements, a pull, and restraints.

    cost(u) = |r|²·(1 + |P·(u − u₀)|² + |q|²) + |s|²

Here u are the coordinates, r the residuals of the measurements and s those of the restraints. The matrix P
pulls the coordinates towards physical values u₀, and q are any further preferences. Both are in proportion
to the error that remains, so they do not bias a model which follows its data exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.fitting.objective.coordinates import Coordinates, Nearby
from model_core.fitting.objective.terms import Term


class Prior(NamedTuple):
    """P, u₀, and the terms that give q."""

    matrix: Array
    anchor: Array
    terms: Sequence[Term] = ()


class Objective:
    """Its derivatives are called slopes: the transposed Jacobian, with a row for each coordinate."""

    def __init__(
        self,
        coordinates: Coordinates,
        measurements: Sequence[Term],
        prior: Prior | None = None,
        restraints: Sequence[Term] = (),
    ) -> None:
        count = len(coordinates.names)
        self.coordinates, self._prior = coordinates, prior or Prior(np.zeros((0, count)), np.zeros(count))
        self._step = max(term.step for term in measurements)
        anywhere = coordinates.nearby(np.full(count, 0.5), self._step).batch
        # The terms that give r, q and s; and their residuals at the last position.
        self._terms = [
            [term.prepared(anywhere) for term in terms]
            for terms in (measurements, self._prior.terms, restraints)
        ]
        self._last: tuple[Array, list[list[Array]]] | None = None

    def errors(self, position: Array) -> Array:
        """r alone."""
        return np.concatenate(self._parts(position)[0])

    def error_groups(self, position: Array) -> Indices:
        """A number for each of `errors`, which is the same for those that scatter alike."""
        groups = [np.zeros(1, dtype=np.intp)]
        for term, part in zip(self._terms[0], self._parts(position)[0], strict=True):
            groups.append(np.broadcast_to(term.groups, len(part)) + max(map(np.max, groups)) + 1)
        return np.concatenate(groups[1:])

    def error_slopes(self, position: Array) -> Array:
        """Of r alone."""
        return np.hstack(_slopes_of(self._terms[0], self.coordinates.nearby(position, self._step)))

    def residuals(self, position: Array) -> Array:
        """All those whose squares make up the cost: r, then |r| times P·(u − u₀) and q, and then s."""
        errors = self.errors(position)
        return np.concatenate(
            [errors, np.linalg.norm(errors) * self._strain(position), *self._parts(position)[2]]
        )

    def slopes(self, position: Array) -> Array:
        """Of `residuals`."""
        errors, nearby = self.errors(position), self.coordinates.nearby(position, self._step)
        measured, preferred, restrained = (_slopes_of(terms, nearby) for terms in self._terms)
        of_errors = measured[0] if len(measured) == 1 else np.hstack(measured)
        size = np.linalg.norm(errors) + np.finfo(float).tiny
        pulled = size * np.hstack([self._prior.matrix.T, *preferred])
        pulled += np.outer(of_errors @ errors / size, self._strain(position))
        return np.hstack([of_errors, pulled, *restrained])

    def cost(self, position: Array) -> float:
        return float(np.sum(self.residuals(position) ** 2))

    def _strain(self, position: Array) -> Array:
        return np.concatenate(
            [self._prior.matrix @ (position - self._prior.anchor), *self._parts(position)[1]]
        )

    def _parts(self, position: Array) -> list[list[Array]]:
        """The residuals of each term. Slopes are asked for where they were worked out last."""
        if self._last is None or not np.array_equal(self._last[0], position):
            values = self.coordinates.values(position)
            with np.errstate(all="ignore"):
                self._last = position, [[term.residuals(values) for term in terms] for terms in self._terms]
        return self._last[1]


def _slopes_of(terms: Sequence[Term], nearby: Nearby) -> list[Array]:
    with np.errstate(all="ignore"):
        parts = [term.slopes(nearby) for term in terms]
        # A point at which the equations have no derivative gives no direction.
        return [part if np.isfinite(part.sum()) else np.where(np.isfinite(part), part, 0.0) for part in parts]

"""What every fit makes small: a sum of squares over the measurements, a pull, and restraints.

    cost(u) = |r|²·(1 + |P·(u − u₀)|²) + |s|²

Here u are the coordinates, r the residuals of the measurements and s those of the restraints. The matrix P
pulls the coordinates towards physical values u₀. That pull is in proportion to the error that remains, so
it does not bias a model which follows its data exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.fitting.objective.coordinates import Coordinates
from model_core.fitting.objective.terms import Term


class Prior(NamedTuple):
    """P and u₀."""

    matrix: Array
    anchor: Array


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
        self._measurements = [term.prepared(anywhere) for term in measurements]
        self._restraints = [term.prepared(anywhere) for term in restraints]
        self._last: tuple[Array, list[Array]] | None = None

    def errors(self, position: Array) -> Array:
        """r alone."""
        return np.concatenate(self._parts(position)[: len(self._measurements)])

    def error_groups(self, position: Array) -> Indices:
        """A number for each of `errors`, which is the same for those that scatter alike."""
        groups = [np.zeros(1, dtype=np.intp)]
        for term, part in zip(self._measurements, self._parts(position), strict=False):
            groups.append(np.broadcast_to(term.groups, len(part)) + max(map(np.max, groups)) + 1)
        return np.concatenate(groups[1:])

    def error_slopes(self, position: Array) -> Array:
        """Of r alone."""
        return np.hstack(self._slopes_of(self._measurements, position))

    def residuals(self, position: Array) -> Array:
        """All those whose squares make up the cost: r, the pull's, and s."""
        errors, restrained = self.errors(position), self._parts(position)[len(self._measurements) :]
        return np.concatenate([errors, np.linalg.norm(errors) * self._strain(position), *restrained])

    def slopes(self, position: Array) -> Array:
        """Of `residuals`."""
        errors, count = self.errors(position), len(self._measurements)
        parts = self._slopes_of([*self._measurements, *self._restraints], position)
        measured = parts[0] if count == 1 else np.hstack(parts[:count])
        size = np.linalg.norm(errors) + np.finfo(float).tiny
        pulled = np.outer(measured @ errors / size, self._strain(position)) + size * self._prior.matrix.T
        return np.hstack([measured, pulled, *parts[count:]])

    def cost(self, position: Array) -> float:
        return float(np.sum(self.residuals(position) ** 2))

    def _strain(self, position: Array) -> Array:
        return np.asarray(self._prior.matrix @ (position - self._prior.anchor))

    def _parts(self, position: Array) -> list[Array]:
        """The residuals of each term. Slopes are asked for where they were worked out last."""
        if self._last is None or not np.array_equal(self._last[0], position):
            values = self.coordinates.values(position)
            with np.errstate(all="ignore"):
                parts = [term.residuals(values) for term in (*self._measurements, *self._restraints)]
            self._last = position, parts
        return self._last[1]

    def _slopes_of(self, terms: Sequence[Term], position: Array) -> list[Array]:
        nearby = self.coordinates.nearby(position, self._step)
        with np.errstate(all="ignore"):
            parts = [term.slopes(nearby) for term in terms]
            # A point at which the equations have no derivative gives no direction.
            return [
                part if np.isfinite(part.sum()) else np.where(np.isfinite(part), part, 0.0) for part in parts
            ]

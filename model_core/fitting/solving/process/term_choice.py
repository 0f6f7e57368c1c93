"""Which size terms help on sizes that the fit did not see.

Near its optimum the fit is linear, so leaving out a size, or a term, is a small exercise in matrices and
needs no further evaluation of the model. The cost is linear in the number of sizes.
"""

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.fitting.solving.process.term_problem import TermProblem

# A term stays only if it lowers the squared error on the sizes left out by this share.
_LEAST_GAIN = 0.0005
# As a multiple of the cost. It keeps a fit without one size near enough for the linear picture to hold.
_DAMPING = 0.05
# And this keeps on its bound a coordinate that is on one.
_BOUND_STIFFNESS = 100.0


def helpful_terms(problem: TermProblem, position: Array, size_indices: Indices) -> tuple[list[str], Array]:
    """Drop, one at a time, the term that helps least on the sizes left out, until all that remain do help.

    `position` is the optimum with all the terms, and `size_indices` numbers the size of each device.
    Returns those that remain, and an estimate of the position at which the others make up for the loss.
    """
    fits = _FitsWithoutEachSize(problem, position, size_indices)
    remaining, dropped = list(range(len(problem.terms))), []
    while remaining:
        rises = fits.rises(remaining)
        if not rises.min() < _LEAST_GAIN:
            break
        dropped.append(remaining.pop(int(rises.argmin())))
        fits.drop(dropped[-1])
    return [problem.terms[term] for term in remaining], fits.position_without(dropped)


class _FitsWithoutEachSize:
    """Linearised, in the problem's shifts. The first axis of an array runs over the size left out."""

    def __init__(self, problem: TermProblem, position: Array, size_indices: Indices) -> None:
        self._from_shifts, self._shifts = np.linalg.inv(problem.to_shifts), problem.to_shifts @ position
        self._first_term = len(position) - len(problem.terms)
        residuals = problem.residuals(position)
        everything = self._from_shifts.T @ problem.pulled_jacobian(position).T
        jacobian, penalties = everything[:, : len(residuals)], everything[:, len(residuals) + len(position) :]
        sizes = size_indices[problem.objective.owners]
        own = [sizes == size for size in np.unique(sizes[residuals != 0])]
        blocks = [(jacobian[:, rows], residuals[rows]) for rows in own]
        curvatures = np.array([block @ block.T for block, _ in blocks])
        gradients = np.array([block @ part for block, part in blocks])
        cost, pull = float(residuals @ residuals), problem.pull_matrix @ self._from_shifts
        on_bounds = self._from_shifts[(position <= 0) | (position >= 1)]
        stiffness = (
            pull.T @ pull + _DAMPING * np.eye(len(position)) + _BOUND_STIFFNESS * on_bounds.T @ on_bounds
        )
        self._whole_curvature = curvatures.sum(axis=0) + penalties @ penalties.T + cost * stiffness
        covariances = np.linalg.inv(self._whole_curvature - curvatures)
        # At the optimum all the gradients cancel, so that of the other sizes is minus the one left out.
        steps = np.einsum("sij,sj->si", covariances, gradients)
        curved = np.einsum("sij,sj->si", curvatures, steps)
        terms = slice(self._first_term, None)
        columns = covariances[:, :, terms]
        # The squared error of the size left out, and how far each term is from 0, after the fit without it.
        self._errors = np.array([part @ part for _, part in blocks]) + np.sum(
            steps * (2 * gradients + curved), 1
        )
        self._distances = (self._shifts + steps)[:, terms]
        # A force on a term moves the others with it. Per unit of force: how far the terms move, and the
        # slope and the curvature of the error left out.
        self._compliance = columns[:, terms]
        self._slopes = np.einsum("si,sij->sj", gradients + curved, columns)
        self._curvatures = columns.transpose(0, 2, 1) @ curvatures @ columns

    def rises(self, terms: list[int]) -> Array:
        """For each of these terms: the mean rise in ln(error left out), were it held at 0.

        The logarithm keeps the extreme sizes, which no card predicts well, from deciding alone.
        """
        floor = np.median(self._errors)
        return np.asarray(
            np.log((self._errors_without(terms) + floor) / (self._errors[:, None] + floor)).mean(0)
        )

    def drop(self, term: int) -> None:
        """Hold it at 0 from now on."""
        self._errors = self._errors_without([term])[:, 0]
        compliance, curvature = self._compliance[:, term], self._curvatures[:, term]
        force = self._force([term])
        # The force on this term that undoes the effect on it of a unit force on each other one.
        reaction = compliance / compliance[:, [term]]
        self._distances = self._distances + force * compliance
        slopes = self._slopes + force * curvature
        self._slopes = slopes - reaction * slopes[:, [term]]
        self._compliance = self._compliance - reaction[:, :, None] * compliance[:, None, :]
        mixed = reaction[:, :, None] * (curvature - 0.5 * curvature[:, [term]] * reaction)[:, None, :]
        self._curvatures = self._curvatures - mixed - mixed.transpose(0, 2, 1)

    def position_without(self, terms: list[int]) -> Array:
        """The optimum over all the sizes, with these terms held at 0."""
        held = np.zeros(len(self._shifts), dtype=bool)
        held[self._first_term + np.array(terms, dtype=np.intp)] = True
        shifts, others = np.where(held, 0.0, self._shifts), self._whole_curvature[~held]
        shifts[~held] += np.linalg.solve(others[:, ~held], others[:, held] @ self._shifts[held])
        return np.asarray(np.clip(self._from_shifts @ shifts, 0.0, 1.0))

    def _force(self, terms: list[int]) -> Array:
        return np.asarray(-self._distances[:, terms] / self._compliance[:, terms, terms])

    def _errors_without(self, terms: list[int]) -> Array:
        force = self._force(terms)
        rise = force * (2 * self._slopes[:, terms] + force * self._curvatures[:, terms, terms])
        return np.asarray(np.maximum(self._errors[:, None] + rise, 0.0))

"""Standard errors from the Jacobian, and the parameters that it shows to be undetermined."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.fitting.solving.problem import Problem

# In units of the range between the bounds: ± two standard errors would cover all of it.
_LARGEST_USEFUL_ERROR = 0.25
_LOOSE_ERROR = 0.15
# Columns this close to parallel differ only by the error of the finite differences.
_RANK_TOLERANCE = 1e-5
_FEWEST_FOR_CORRELATION = 30
_UNIFORM_DEVIATION = 12**-0.5


@dataclass(frozen=True)
class Uncertainty:
    stderr: Mapping[str, float] = field(default_factory=dict)
    # Between each two fitted parameters that have a standard error.
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class Linearisation:
    """The fit near its optimum."""

    def __init__(self, problem: Problem, position: Array) -> None:
        self._problem, self._position = problem, position
        self._jacobian = problem.jacobian(position)
        self._scatter = _scatter(problem.residuals(position), problem.objective.kinds, len(position))

    @property
    def variance(self) -> float:
        """The rise in cost from moving one parameter by its standard error."""
        return float(np.mean(self._scatter**2)) + 1e-18

    def uncertainty(self, held: Collection[str] = ()) -> Uncertainty:
        """Of the varied parameters and those tied to them. An undetermined one is left out.

        A `held` parameter could lie anywhere between its bounds, and widens the others' errors.
        """
        is_held = np.array([name in held for name in self._problem.names], dtype=bool)
        spread = self._spread_with_priors()
        blind = np.linalg.norm(spread, axis=1) > _LARGEST_USEFUL_ERROR
        rows = {
            name: gradient @ spread
            for name, gradient in self._problem.sensitivities(self._position).items()
            if gradient.any() and not gradient[blind | is_held].any()
        }
        stderr = {name: float(np.linalg.norm(row)) for name, row in rows.items()}
        varied = [name for name in self._problem.names if stderr.get(name)]
        units = np.array([rows[name] / stderr[name] for name in varied]).reshape(len(varied), spread.shape[1])
        matrix = np.clip(units @ units.T, -1, 1).tolist()
        return Uncertainty(
            stderr, {a: dict(zip(varied, row, strict=True)) for a, row in zip(varied, matrix, strict=True)}
        )

    def loose_groups(self, held: Collection[str] = ()) -> list[list[str]]:
        """Parameters that can move together, far, with little change in the error; the loosest first."""
        names = self._problem.names
        columns = [index for index, name in enumerate(names) if name not in held]
        if not columns:
            return []
        weighted = self._jacobian[:, columns] / np.maximum(self._scatter, 1e-9)[:, None]
        _, singular, right = np.linalg.svd(weighted, full_matrices=False)
        groups: list[list[str]] = []
        for strength, direction in zip(singular[::-1], np.abs(right[::-1]), strict=True):
            group = [
                names[columns[i]] for i in np.argsort(-direction)[:4] if direction[i] >= 0.3 * direction.max()
            ]
            if strength * _LOOSE_ERROR < 1 and set(group) not in map(set, groups):
                groups.append(group)
        return groups

    def _spread_with_priors(self) -> Array:
        """Every parameter is known to lie between its bounds, which limits what it can pass on to others."""
        deviation, count = np.sqrt(self.variance), len(self._position)
        scatter = np.append(self._scatter, np.full(count, deviation))
        stacked = np.vstack([self._jacobian, np.eye(count) * deviation / _UNIFORM_DEVIATION])
        return np.asarray(np.linalg.pinv(stacked) * scatter)

    def undetermined(self, first: Collection[str]) -> dict[str, str]:
        """Admit `first`, then the rest in order of importance; give the reason for each that cannot be."""
        names = self._problem.names
        admitted = [index for index, name in enumerate(names) if name in first]
        reasons = {}
        for index in (index for index, name in enumerate(names) if name not in first):
            if not self._is_useless(index, admitted):
                admitted.append(index)
            elif self._is_useless(index, []):
                reasons[names[index]] = "within its bounds it has too little effect on these currents"
            else:
                reasons[names[index]] = f"these curves cannot tell it from {self._rivals(index, admitted)}"
        return reasons

    def _is_useless(self, index: int, beside: list[int]) -> bool:
        spread, blind = _spread(self._jacobian[:, [index, *beside]], self._scatter)
        return bool(blind[0] or np.linalg.norm(spread[0]) > _LARGEST_USEFUL_ERROR)

    def _rivals(self, index: int, admitted: list[int]) -> str:
        columns = self._jacobian[:, admitted]
        weights = np.linalg.lstsq(columns, self._jacobian[:, index], rcond=None)[0]
        share = np.abs(weights) * np.linalg.norm(columns, axis=0)
        strongest = [admitted[i] for i in np.argsort(-share)[:2] if share[i] >= 0.3 * share.max()]
        return " and ".join(self._problem.names[i] for i in strongest)


def _spread(jacobian: Array, scatter: Array) -> tuple[Array, Mask]:
    """A matrix S whose S Sᵀ is the covariance, and the columns that reach into the null space."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.where(norms > 1e-6, norms, np.inf)
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    kept = singular > _RANK_TOLERANCE
    inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / norms[:, None]
    return inverse * scatter, np.sum(right[kept] ** 2, axis=0) < 1 - 1e-4


def _scatter(residuals: Array, kinds: Indices, parameters: int) -> Array:
    """The standard deviation of each residual. Each kind of residual has its own."""
    freedom = max(len(residuals) - parameters, 1) / len(residuals)
    scatter = np.zeros_like(residuals)
    for group in (kinds == kind for kind in np.unique(kinds)):
        if group.any():
            part = residuals[group]
            scatter[group] = np.sqrt(np.mean(part**2) / freedom * _points_per_sample(part))
    return scatter


def _points_per_sample(residuals: Array) -> float:
    """How many neighbouring points make one independent sample.

    Noise gives 1. A model's own error runs smoothly along a sweep, and more points do not average it away.
    """
    if len(residuals) < _FEWEST_FOR_CORRELATION or not residuals.any():
        return 1.0
    correlation = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals), 0.0, 0.99)
    return float((1 + correlation) / (1 - correlation))

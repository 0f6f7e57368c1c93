"""One bounded least-squares descent."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.fitting.solving import levenberg_marquardt
from model_core.fitting.solving.problem import Problem
from model_core.modelling.recipe import LEVENBERG_MARQUARDT

_MOST_EVALUATIONS = 300
_MOST_SEARCH_EVALUATIONS = 6000
# Seeded, so that the same input gives the same card.
_SEARCHES: dict[str, dict[str, Any]] = {
    "nelder-mead": {"method": "nelder"},
    "differential-evolution": {"method": "differential_evolution", "seed": 0, "popsize": 8, "polish": False},
    "dual-annealing": {"method": "dual_annealing", "seed": 0},
    "basin-hopping": {"method": "basinhopping", "seed": 0},
}
# The trust-region method crawls if it starts on a bound, and only ever nears one.
_BOUND_MARGIN = 1e-3


class Outcome(NamedTuple):
    """The best point of a descent, in the problem's coordinates, and its sum of squares with the pull."""

    position: Array
    cost: float
    converged: bool


# (problem, start values, tolerance) -> where it ends.
Descend = Callable[[Problem, Mapping[str, float], float], Outcome]


def descend(
    problem: Problem,
    start: Array,
    tolerance: float,
    watch: Callable[[Array, float], None],
    optimiser: str = "least-squares",
) -> Outcome:
    """Return the best point found from `start`. It ends when it gains less than the share `tolerance`.

    `watch` sees each point tried and its cost, and may raise to end the descent.
    """
    best = Outcome(start, np.inf, False)

    def residuals(position: Array) -> Array:
        nonlocal best
        values = problem.pulled_residuals(position)
        cost = float(values @ values)
        if cost < best.cost:
            best = Outcome(position, cost, False)
        watch(position, cost)
        return values

    if len(start) and optimiser == LEVENBERG_MARQUARDT:
        converged = levenberg_marquardt.minimise(residuals, problem.pulled_jacobian, start, tolerance)
        return best._replace(converged=converged)
    residuals(start)
    start_cost = best.cost
    if len(start) and optimiser in _SEARCHES:
        _run_lmfit(residuals, start, max_nfev=_MOST_SEARCH_EVALUATIONS, **_SEARCHES[optimiser])
        start = best.position
    converged = not len(start) or _minimise(problem, residuals, start, tolerance)
    # Creeping along a kink of the model to the limit of steps, with nothing gained, is no failure.
    converged = converged or best.cost > (1 - 1e-3) * start_cost
    snapped = _onto_active_bounds(problem, best.position)
    if (cost := problem.cost(snapped)) <= best.cost * (1 + 1e-4):
        best = Outcome(snapped, cost, False)
    return best._replace(converged=converged)


def _minimise(problem: Problem, residuals: Callable[[Array], Array], start: Array, tolerance: float) -> bool:
    return _run_lmfit(
        residuals,
        start,
        method="least_squares",
        jac=lambda trial: problem.pulled_jacobian(_position(trial)),
        ftol=tolerance,
        xtol=1e-10,
        gtol=1e-12,
        max_nfev=_MOST_EVALUATIONS,
    )


def _run_lmfit(residuals: Callable[[Array], Array], start: Array, **options: Any) -> bool:
    """Whether it ended before its limit of steps."""
    import lmfit  # Takes longer to import than all of Qt, so the window must not wait for it.

    parameters = lmfit.Parameters()
    for index, value in enumerate(np.clip(start, _BOUND_MARGIN, 1 - _BOUND_MARGIN)):
        # Numbered, because lmfit refuses names such as lambda and is.
        parameters.add(f"u{index}", value=value, min=0.0, max=1.0)
    # lmfit's own error bars fail noisily when one parameter has no effect; ours do not use them.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = lmfit.minimize(
            lambda trial: residuals(_position(trial)), parameters, calc_covar=False, **options
        )
    return not result.aborted


def _position(trial: Any) -> Array:
    return np.array([parameter.value for parameter in trial.values()])


def _onto_active_bounds(problem: Problem, position: Array) -> Array:
    """Put a parameter on its bound if it is next to it and the data pulls it further."""
    if not np.any((position < _BOUND_MARGIN) | (position > 1 - _BOUND_MARGIN)):
        return position
    jacobian = problem.pulled_jacobian(position)
    curvature = np.maximum(np.sum(jacobian**2, axis=0), 1e-300)
    wanted = position - jacobian.T @ problem.pulled_residuals(position) / curvature
    low, high = (position < _BOUND_MARGIN) & (wanted <= 0), (position > 1 - _BOUND_MARGIN) & (wanted >= 1)
    return np.where(low, 0.0, np.where(high, 1.0, position))

"""The one place that calls an optimiser: lmfit, given the objective's Jacobian."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.fitting.objective import Objective

# A search has no slopes to go by, and gets twenty times as many.
_MOST_EVALUATIONS = 300
# Seeded, so that the same input gives the same card.
SEARCHES: dict[str, dict[str, Any]] = {
    "nelder-mead": {"method": "nelder"},
    "differential-evolution": {"method": "differential_evolution", "popsize": 8, "polish": False},
    "dual-annealing": {"method": "dual_annealing"},
    "basin-hopping": {"method": "basinhopping"},
}
# A descent starts this share of the range inside a bound, since lmfit can never leave one.
BOUND_MARGIN = 1e-5
# The length of the first step in radians, where π spans a parameter's range. A leap could land in another
# valley, and which one would then depend on the noise.
_FIRST_STEP = 0.4
# How often anything is tried again that goes on helping: a descent, a wider bound, a weight.
MOST_ROUNDS = 3
# A coordinate whose squared slope by its angle is more than this multiple of the cost takes shorter steps.
_STRONG_EFFECT = 100.0
_EPSILON = float(np.finfo(float).eps)
Watch = Callable[[Array, float], None]


class Optimum(NamedTuple):
    """The best point of a descent in the objective's coordinates, and the sum of squares there."""

    position: Array
    cost: float
    converged: bool


def optimise(
    objective: Objective,
    start: Array,
    tolerance: float,
    watch: Watch = lambda *_: None,
    optimiser: str = "",
) -> Optimum:
    """Return the best point found from `start`, by lmfit's Levenberg-Marquardt method between bounds.

    It ends when an iteration lowers the cost by less than the share `tolerance`. If `optimiser` names one of
    lmfit's searches, that goes first. `watch` sees each point tried and its cost, and may raise to end it.
    """
    descent = _Descent(objective, start, tolerance, watch)
    descent.visit(start)
    if not (len(start) and np.isfinite(descent.best.cost)):
        return descent.best._replace(position=start, converged=not len(start))
    if search := SEARCHES.get(optimiser):
        seed = {} if search["method"] == "nelder" else {"seed": 0}
        descent.run(descent.visit, descent.start(), 20 * _MOST_EVALUATIONS, **search, **seed)
    for _ in range(MOST_ROUNDS):
        converged = descent.descend()
        if not descent.settle_bounds():
            break
    return descent.best._replace(converged=converged)


class _Converged(Exception):
    """Ends lmfit's run, and spares the Jacobian and the error bars that it would still work out."""


class _Descent:
    """What lmfit calls. It keeps the best point, since lmfit returns the last one if it is cut short.

    A Gauss-Newton step depends on the residuals r and the Jacobian J only through rᵀr, Jᵀr and JᵀJ. So lmfit
    is given both in a turned frame: R of [r J] = Q·R. That has n + 1 rows for n parameters, and its first
    column is (|r|, 0, ..., 0). lmfit takes the same steps, at a cost that does not grow with the points.
    """

    def __init__(self, objective: Objective, start: Array, tolerance: float, watch: Watch) -> None:
        self._objective, self._tolerance, self._watch = objective, tolerance, watch
        self.best = Optimum(np.empty(0), np.inf, False)
        self._last = start, objective.residuals(start)
        # The cost after each iteration; and [r J]ᵀ[r J] and the turned Jacobian, at the last of them.
        self._costs: list[float] = []
        self._products, self._jacobian = np.empty((0, 0)), np.empty((0, 0))

    def start(self) -> Array:
        """Return the best point, moved off its bounds; by less, if the bounds are so wide that this hurts."""
        position, cost, _ = self.best
        start = np.clip(position, BOUND_MARGIN, 1 - BOUND_MARGIN)
        if np.sum(self.visit(start) ** 2) <= 2 * cost:
            return start
        return np.clip(position, BOUND_MARGIN**2, 1 - BOUND_MARGIN**2)

    def visit(self, position: Array) -> Array:
        """Return the residuals there."""
        # lmfit's round trip through the angles changes the last digit.
        if not np.abs(position - self._last[0]).max(initial=0.0) <= 4 * _EPSILON:
            self._last = position, self._objective.residuals(position)
        residuals = self._last[1]
        cost = float(residuals @ residuals)
        if cost < self.best.cost:
            self.best = Optimum(position, cost, False)
        self._watch(position, cost)
        return residuals

    def run(self, function: Callable[[Array], Array], start: Array, limit: int, **options: Any) -> bool:
        """Let lmfit minimise `function` from `start`. Return whether it ended before its limit."""
        lmfit = _lmfit()
        # Numbered, because lmfit refuses names such as lambda and is.
        parameters: Any = [lmfit.Parameter(f"u{k}", u, min=0.0, max=1.0) for k, u in enumerate(start)]
        # A plain list spares a descent a slow copy, but the searches cannot take one.
        if "Dfun" not in options:
            listed, parameters = parameters, lmfit.Parameters()
            parameters.add_many(*listed)

        def at_parameters(trial: Any) -> Array:
            return function(np.array([parameter.value for parameter in trial.values()]))

        # lmfit's own error bars fail noisily when one parameter has no effect; ours do not use them.
        with suppress(_Converged), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            result = lmfit.minimize(at_parameters, parameters, max_nfev=limit, calc_covar=False, **options)
            return not result.aborted
        return True

    def descend(self) -> bool:
        """Run Levenberg-Marquardt from the best point. Return whether it ended before its limit."""
        start = self.start()
        self._costs.clear()
        self.visit(start)
        with suppress(_Converged):
            # lmfit moves the angles arcsin(2u - 1). Those that act most get shorter steps, or one of them
            # at a kink of the equations would hold back all the others.
            effects = np.sum(self.turned_jacobian(None) ** 2, axis=0) * start * (1 - start) / self._costs[0]
            scales = np.sqrt(np.sqrt(1 + effects / _STRONG_EFFECT))
            # It takes its first step in proportion to the length of the scaled angles.
            factor = _FIRST_STEP / (np.linalg.norm(scales * np.arcsin(2 * start - 1)) or 1.0)
            steps = {"Dfun": self.turned_jacobian, "diag": scales, "factor": factor, "xtol": 0.0}
            steps |= {"ftol": self._tolerance**2, "method": "leastsq"}
            return self.run(self.turned_residuals, start, _MOST_EVALUATIONS, **steps)
        return True

    def turned_residuals(self, position: Array) -> Array:
        length = float(np.linalg.norm(self.visit(position)))
        return np.append(length if np.isfinite(length) else 1 / _EPSILON, np.zeros(len(position)))

    def turned_jacobian(self, _: Any) -> Array:
        """At the point visited last, which lmfit has just accepted. It asks twice for the first."""
        position, residuals = self._last
        cost = float(residuals @ residuals)
        if self._costs[-1:] != [cost]:
            self._costs.append(cost)
            # The first step is kept short, so a small gain there says nothing.
            is_calm = len(self._costs) > 2 and self._costs[-2] - cost < self._tolerance * cost
            if is_calm or not _EPSILON**1.25 < cost < np.inf:
                raise _Converged
            rows = np.vstack([residuals, self._objective.slopes(position)])
            self._products = rows @ rows.T
            # Near a bound, the sine that lmfit puts between angle and coordinate bends the cost as well.
            # Without that curvature, a coordinate that presses on its bound would keep every step short.
            pressure = np.maximum(self._products[0, 1:] * (0.5 - position), 0.0)
            bend = np.append(0.0, pressure / (position * (1 - position) + _EPSILON))
            # As much as rounding may have taken away, so that idle or alike parameters leave it positive.
            rounding = len(residuals) * _EPSILON * (np.diag(self._products) + cost)
            self._jacobian = np.linalg.cholesky(self._products + np.diag(rounding + bend))[1:].T
        return self._jacobian.copy()

    def settle_bounds(self) -> bool:
        """Give each coordinate near a bound the step that it would take alone; True if that helped much.

        By its angle, a coordinate only ever nears a bound, and is slow to leave one.
        """
        position, cost, _ = self.best
        near = np.minimum(position, 1 - position) < BOUND_MARGIN**0.5
        if not (len(self._products) and near.any()):
            return False
        steps = np.where(near, -self._products[0, 1:] / (np.diag(self._products)[1:] + _EPSILON * cost), 0.0)
        moved = np.clip(position + np.minimum(np.abs(steps), _FIRST_STEP**2) * np.sign(steps), 0.0, 1.0)
        self.visit(moved)
        # Those that press on their bounds end on them, even if rounding costs a little.
        on_bounds = np.where((moved == 0) | (moved == 1), moved, self.best.position)
        if (snapped := self._objective.cost(on_bounds)) <= (1 + self._tolerance) * self.best.cost:
            self.best = Optimum(on_bounds, snapped, False)
        return self.best.cost < (1 - self._tolerance) * cost


@cache
def _lmfit() -> Any:
    import lmfit  # Takes longer to import than all of Qt, so the window must not wait for it.

    return lmfit


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    # lmfit loads scipy's own copy of the library.
    _lmfit()
    return ThreadpoolController().select(user_api="blas")


_lock = threading.Lock()
# One for each fit that is running. The first holds the limits to go back to.
_limits: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep numpy's and scipy's linear algebra to one thread while any fit runs.

    On matrices this small further threads only spin, and beside a busy program they double a fit's time.
    """
    with _lock:
        _limits.append(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()

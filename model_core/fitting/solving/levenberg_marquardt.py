"""Levenberg-Marquardt between the bounds 0 and 1, by the normal equations.

lmfit's method factorises the whole Jacobian in each iteration, which with a hundred parameters takes far
longer than the model does. The damping keeps the normal equations well enough conditioned.
"""

from collections.abc import Callable

import numpy as np

from model_core.data.curve import Array, Indices

_MOST_ITERATIONS = 150
# The damping, as a multiple of the cost. At first, a step across a fifth of one range must halve the cost.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 12.0, 1e-6, 1e14
# Below this RMS the residuals are rounding errors.
_EXACT = 1e-10
# The probe for the curvature of the path, as a share of the step; and the largest bend that is trusted.
_PROBE, _LARGEST_BEND = 0.3, 0.5


def minimise(
    residuals: Callable[[Array], Array], jacobian: Callable[[Array], Array], start: Array, tolerance: float
) -> bool:
    """Descend until two iterations in a row each lower the cost by less than the share `tolerance`.

    Returns False if it reached its limit of iterations first. The caller sees each point in `residuals`.
    """
    position, here = start, residuals(start)
    damping, small_gains = _FIRST_DAMPING, 0
    for _ in range(_MOST_ITERATIONS):
        cost = float(here @ here)
        if not np.isfinite(cost) or cost < _EXACT**2 * len(here):
            return bool(np.isfinite(cost))
        slopes = jacobian(position)
        curvature, gradient = slopes.T @ slopes, here @ slopes
        while True:
            damped = curvature + damping * cost * np.eye(len(position))
            step, free = _bounded_step(damped, gradient, position)
            expected = -float(step @ (2 * gradient + curvature @ step))
            if damping > _MOST_DAMPING or not step.any():
                return True
            if expected > 0:
                # Geodesic acceleration (Transtrum and Sethna, 2012): parameters that trade against each
                # other lie along curved valleys, which a step that bends follows much further.
                probed = residuals(position + _PROBE * step)
                second_order = ((probed - here) / _PROBE - slopes @ step) / _PROBE
                bend = np.zeros_like(step)
                bend[free] = _solved(damped[np.ix_(free, free)], -(second_order @ slopes)[free])
                if not np.linalg.norm(bend) <= _LARGEST_BEND * np.linalg.norm(step):
                    bend[:] = 0.0
                trial = np.clip(position + step + bend, 0.0, 1.0)
                there = residuals(trial)
                if (gain := cost - float(there @ there)) > 0:
                    break
                if expected < 0.1 * tolerance * cost:
                    return True
            damping *= 5.0
        if gain > 0.6 * expected:
            damping = max(damping / 5.0, _LEAST_DAMPING)
        elif gain < 0.25 * expected:
            damping *= 2.0
        position, here = trial, there
        small_gains = small_gains + 1 if gain < tolerance * cost else 0
        if small_gains == 2:
            return True
    return False


def _bounded_step(matrix: Array, gradient: Array, position: Array) -> tuple[Array, Indices]:
    """The step, and the indices of the coordinates that it leaves clear of their bounds.

    A coordinate that would cross a bound stops there, and the others are solved for again.
    """
    step = np.zeros_like(position)
    stopped = ((position <= 0) & (gradient > 0)) | ((position >= 1) & (gradient < 0))
    while len(free := np.flatnonzero(~stopped)):
        step[free] = 0.0
        step[free] = _solved(matrix[np.ix_(free, free)], -(gradient + matrix @ step)[free])
        allowed = np.clip(step, -position, 1 - position)
        crossing, step = allowed != step, allowed
        if not crossing.any():
            break
        stopped |= crossing
    return step, free


def _solved(matrix: Array, right_side: Array) -> Array:
    """Zero where rounding has left the equations without a solution."""
    try:
        solution = np.linalg.solve(matrix, right_side)
    except np.linalg.LinAlgError:
        return np.zeros_like(right_side)
    return np.where(np.isfinite(solution), solution, 0.0)

"""Helpers for equations that must run on both numbers and symbolic expressions."""

from collections.abc import Callable

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.operations import Placeholder

TINY = 1e-30


def node(name: str, value: Quantity, low: Quantity = -np.inf, high: float = np.inf) -> Quantity:
    """Return `value`, marked for a subcircuit to work out once, as the voltage of a node.

    It must always lie between `low` and `high`. The simulator's trial values need not, and are kept to
    that range so that they cannot overflow what follows. A simulator differentiates each expression as a
    tree, so its time falls steeply as shared values are marked and limits left out.

    But a trial value is only a step along a tangent, and that of an exponential overshoots zero. So let the
    current be a steep function of nearly linear nodes, times factors that change slowly.
    """
    return value.as_node(name, low, high) if isinstance(value, Placeholder) else value


def in_subcircuit(value: Quantity) -> bool:
    """Whether `value` is being written into a subcircuit."""
    return bool(getattr(value, "is_for_subcircuit", False))


def fixed_point(
    name: str, step: Callable[[Quantity], Quantity], start: Quantity, steps: int, low: float, high: float
) -> Quantity:
    """The x between `low` and `high` at which step(x) = x, which `steps` steps from `start` must reach.

    In a subcircuit it is a single node, which the simulator's own iteration solves.
    """
    if in_subcircuit(start):
        return start.as_unknown(name, step, low, high)
    for _ in range(steps):
        start = step(start)
    return start


def may_hold(condition: Quantity) -> bool:
    """False only if the condition is known to fail everywhere, so that work can be skipped."""
    if isinstance(condition, np.ndarray):
        return bool(condition.any())
    return isinstance(condition, Placeholder) or bool(condition)


def reciprocal(value: Quantity) -> Quantity:
    """1 / value, and zero for a parameter that is switched off."""
    return np.where(value > 0, 1 / np.maximum(value, TINY), 0.0)


def softplus(x: Quantity) -> Quantity:
    """ln(1 + eˣ), without overflow."""
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def length_ratio(lost: Quantity) -> Quantity:
    """L / (L - ΔL) for lost = ΔL / L. Past a half it goes on along its tangent, and so stays finite."""
    return np.where(lost > 0.5, 4 * lost, 1 / (1 - np.minimum(lost, 0.5)))

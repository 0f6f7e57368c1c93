"""The step that fits one card to many sizes, and measures how well it predicts others."""

from collections.abc import Mapping, Sequence

import numpy as np

from model_core.assessment.measures import DeviceErrors
from model_core.assessment.scoring import measure_errors
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.fitting.solving.descent import Descend, Outcome
from model_core.fitting.solving.problem import Problem
from model_core.fitting.solving.process.odd_devices import odd_devices, robust_weights
from model_core.fitting.solving.process.term_choice import helpful_terms
from model_core.fitting.solving.process.term_problem import TermProblem
from model_core.fitting.solving.selection import inner_sizes

# With fewer, leaving one out says too little about a term.
FEWEST_SIZES = 6
_FOLDS = 4
_WEIGHING_ROUNDS = 2
# Fits that only prepare the weights, or a choice, end this many times sooner.
_ROUGHER = 4.0


def has_enough_sizes(devices: Sequence[Device]) -> bool:
    return all(device.has_size for device in devices) and len({d.size for d in devices}) >= FEWEST_SIZES


def discount_odd_devices(
    problem: Problem, start: Mapping[str, float], descend: Descend
) -> tuple[dict[str, float], Array]:
    """Fit with less weight on the devices that fit worst. Returns the values and the weights.

    The weights stay on the objective, and those of the odd devices are 0.
    """
    objective, values = problem.objective, dict(start)
    for _ in range(_WEIGHING_ROUNDS):
        objective.weigh_devices(robust_weights(objective, values))
        values = problem.values(descend(problem, values, _ROUGHER * objective.step.tolerance).position)
    odd = odd_devices(objective, values)
    weights = np.where(odd, 0.0, robust_weights(objective, values))
    objective.weigh_devices(weights)
    return values, weights


def fit_helpful_terms(
    problem: TermProblem, start: Mapping[str, float], tolerance: float, descend: Descend
) -> tuple[TermProblem, Outcome]:
    """Fit with all the terms, drop those that do not help on sizes left out, and fit again."""
    position = descend(problem, start, max(tolerance, _ROUGHER * problem.objective.step.tolerance)).position
    sizes = np.unique([device.size for device in problem.objective.devices], axis=0, return_inverse=True)[1]
    terms, estimate = helpful_terms(problem, position, sizes.ravel())
    chosen = problem.with_terms(terms)
    starts = (problem.values(each) for each in (estimate, position))
    return chosen, descend(chosen, min(starts, key=lambda v: chosen.cost(chosen.position(v))), tolerance)


def cross_validate(
    problem: TermProblem, start: Mapping[str, float], weights: Array, descend: Descend
) -> list[DeviceErrors]:
    """The errors of the devices of each inner size, on a card that was fitted without that size.

    The sizes are left out in a few interleaved groups, and each fit chooses its own terms afresh.
    `weights` are those of the devices, which are restored at the end.
    """
    objective, errors = problem.objective, []
    sound = [device for device, weight in zip(objective.devices, weights, strict=True) if weight]
    inner = inner_sizes(sound)
    for fold in range(min(_FOLDS, len(inner))):
        left_out = inner[fold::_FOLDS]
        objective.weigh_devices(np.where([d.size in left_out for d in objective.devices], 0.0, weights))
        chosen, outcome = fit_helpful_terms(problem, start, _ROUGHER * objective.step.tolerance, descend)
        card = chosen.setup.with_values(chosen.values(outcome.position)).card
        errors += [measure_errors(card, device) for device in sound if device.size in left_out]
    objective.weigh_devices(weights)
    return errors

"""Weights on whole devices: less for those unlike the rest, or more for those that fit worst."""

from dataclasses import replace

import numpy as np

from model_core.assessment.measures import per_cent
from model_core.assessment.misses import USABLE_ON_ERROR
from model_core.errors import Notice
from model_core.fitting.optimise import MOST_ROUNDS
from model_core.fitting.problem import Outcome, Problem, Solver

# With fewer devices or sizes, a card has freedom enough to follow any one, and a median says little.
FEWEST_TO_COMPARE = 6
# A device counts in full up to this many times the median error.
_FULL_WEIGHT = 2.0
# One is odd if its on error exceeds that of a usable card by this many times the median.
_ODD_RATIO = 3.0


def discount_odd_devices(problem: Problem, solve: Solver) -> Outcome:
    """Weigh each device by min(1, 2·median error / its error), and leave the odd ones out.

    The usual causes are a wrong size in a file's name, a bad contact, and a defect.
    """
    selection = problem.selection
    if len(selection.devices) < FEWEST_TO_COMPARE:
        return Outcome(problem)
    # The first weights come from a card that the odd devices have bent, so they are worked out twice.
    for _ in range(2):
        residuals = selection.residuals(problem.setup)
        errors = selection.rms_by_device(residuals)
        weights = np.minimum(1.0, _FULL_WEIGHT * np.median(errors) / np.maximum(errors, np.finfo(float).tiny))
        problem = solve(replace(problem, weights=weights[selection.owners]), rough=True).problem
    residuals = selection.residuals(problem.setup)
    # As logarithms, so that a third of the current is as far off as three times the current.
    factors = selection.rms_by_device(np.log(np.maximum(1 + residuals, np.finfo(float).eps)), on_only=True)
    is_odd = factors > USABLE_ON_ERROR + _ODD_RATIO * np.median(factors)
    on_errors = selection.rms_by_device(residuals, on_only=True)
    notices = [
        Notice(
            "odd-device",
            f"{device.name}: left out of the fit, as it is {per_cent(error)} from a card that follows a "
            f"typical device to {per_cent(float(np.median(on_errors)))}; check its size and its contacts",
            device_names=(device.name,),
        )
        for device, error, odd in zip(selection.devices, on_errors, is_odd, strict=True)
        if odd
    ]
    if notices:
        problem = replace(problem, weights=np.where(is_odd[selection.owners], 0.0, problem.weights))
    return solve(problem)._replace(notices=notices)


def balance_devices(problem: Problem, solve: Solver) -> Outcome:
    """Shift weight to the devices whose on error is largest, unless they have been weighed already."""
    selection, outcome = problem.selection, solve(problem)
    for _ in range(MOST_ROUNDS if len(selection.devices) > 1 and not np.ndim(problem.weights) else 0):
        errors = selection.rms_by_device(selection.residuals(outcome.problem.setup), on_only=True)
        factors = np.sqrt(errors / errors.mean()) if errors.all() else np.ones(len(errors))
        # Below the on points the weights stay, or the worst device's subthreshold would claim the gain.
        weights = outcome.problem.weights * np.where(selection.groups == 0, factors[selection.owners], 1.0)
        outcome = solve(replace(outcome.problem, weights=weights), rough=True)
    return outcome

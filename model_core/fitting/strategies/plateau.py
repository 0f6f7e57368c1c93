"""Finding the flat floor of leakage, or plateau, at the off end of a transfer curve.

The leakage may come from the gate, from the instrument or from a thin film itself. A model that cannot
follow it would miss those points by decades, and the fit would spoil its subthreshold slope and its on
current to come nearer.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.assessment.measures import fittable_points, on_points
from model_core.data.curve import Array, Mask
from model_core.data.device import Device, sign_of
from model_core.errors import Notice
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.problem import DECISIVE, Outcome, Problem, Solver
from model_core.fitting.strategies.multistart import best_start

# A shorter run of readings does not count as a plateau.
_FEWEST_POINTS = 4
# An exponential doubles at an even pace. A curve has a plateau if its first doubling, from the smallest
# current, takes at least this many times as many readings as its second.
_FLATNESS = 3


def without_plateau(problem: Problem, solve: Solver) -> Outcome:
    """Fit again without the plateaus, and keep that card if its on current is decisively better."""
    selection = problem.selection
    if not (devices := without_plateaus(selection.devices)):
        return Outcome(problem)
    outcome = solve(problem)
    trimmed = Selection(problem.setup, [Readings(device) for device in devices], selection.step)
    rival = solve(best_start(replace(outcome.problem, selection=trimmed), solve).problem)
    before, after = (
        np.sum(selection.residuals(each.problem.setup)[selection.groups == 0] ** 2)
        for each in (outcome, rival)
    )
    message = (
        f"the transfer curves end on a plateau of leakage that {problem.setup.model.title} cannot follow, so "
        "the fit left it out; the card's off current is too low, and the log error still counts those points"
    )
    notices = [Notice("leakage-plateau", message)]
    return rival._replace(notices=notices) if after < DECISIVE * before else outcome


def without_plateaus(devices: Sequence[Device]) -> list[Device] | None:
    """Return copies of the devices with their plateaus excluded, or None unless most devices have one."""
    masks = [plateau_points(device) for device in devices]
    if 2 * sum(bool(mask.any()) for mask in masks) <= len(devices):
        return None
    return [device.with_excluded(mask) for device, mask in zip(devices, masks, strict=True)]


def plateau_points(device: Device) -> Mask:
    """Return a mask over the device's points that marks those on or near a plateau.

    It never marks a point that counts in the on error, or one that the user has put back into the fit.
    """
    gate, current = sign_of(device.polarity) * device.points.vgs, np.abs(device.points.id)
    fittable, mask = fittable_points(device), np.zeros(len(gate), dtype=bool)
    last_gates = []
    for curve, rows in zip(device.curves, device.curve_rows, strict=True):
        counted = np.arange(rows.start, rows.stop)[fittable[rows]]
        ordered = counted[np.argsort(gate[counted], kind="stable")]
        if curve.swept == "vgs" and (count := _plateau_length(current[ordered])):
            mask[ordered[:count]] = True
            last_gates.append(gate[ordered[count - 1]])
    if last_gates:
        # Output curves at such a gate voltage carry the same leakage.
        mask |= fittable & (gate <= min(last_gates))
    return mask & ~on_points(device) & ~device.restored


def _plateau_length(current: Array) -> int:
    """Return how many of the first readings belong to a plateau, or 0 if the curve has none.

    `current` holds magnitudes in amperes, in order from the off end of the gate's sweep to the on end.
    """
    if len(current) <= _FEWEST_POINTS:
        return 0

    def readings_until(multiple: float) -> int:
        """Count the readings up to the last one that is under this multiple of the smallest."""
        return int(np.flatnonzero(current < multiple * current.min())[-1]) + 1

    first_doubling = readings_until(2.0)
    second_doubling = readings_until(4.0) - first_doubling
    is_flat = first_doubling >= max(_FEWEST_POINTS, _FLATNESS * second_doubling)
    # Up to the third doubling a reading still holds much leakage, and is left out too.
    leaky = readings_until(8.0)
    # A curve that never rises clear of its floor shows no transistor to fit instead.
    return leaky if is_flat and leaky < len(current) else 0

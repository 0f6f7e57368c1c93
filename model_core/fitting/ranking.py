"""For a model with more parameters than data determines: which of them these curves do."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import SAME_CURRENT
from model_core.assessment.misses import FAILED_ON_ERROR
from model_core.compiled.running.solution import CompiledSolution
from model_core.data.device import Device
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.problem import Problem
from model_core.fitting.setup.coverage import FEWEST_FIT_POINTS, held_for_coverage
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
from model_core.fitting.strategies.multistart import ESSENTIAL
from model_core.fitting.uncertainty import imitated
from model_core.modelling.independence import independent_columns
from model_core.modelling.recipe import Step

# The time of an iteration grows with the parameters, and BSIM4 needs no more than this for a whole process.
MOST_PROPOSED = 100
# Each parameter must have the points that a fit of it alone would need.
_POINTS_PER_PARAMETER = FEWEST_FIT_POINTS
# A parameter is proposed if, across its range, it changes the curves by this share of their present error
# in a way that those before it cannot.
_SHARE_OF_ERROR = 0.1
# The floor for data that the model fits exactly.
_LEAST_EFFECT = _SHARE_OF_ERROR * SAME_CURRENT


class Rank(NamedTuple):
    name: str
    # The root mean square change of the relative error, to first order, from one bound to the other.
    effect: float
    proposed: bool
    # Why it is not proposed.
    reason: str


def rank_parameters(setup: Setup, devices: Sequence[Device]) -> list[Rank]:
    """The parameters that a fit may move, by their effect on these curves at the present values."""
    check_fittable(devices)
    check_start_is_finite(setup, devices)
    held = held_for_coverage(setup, devices)
    names = [name for name in setup.names_with(Freedom.AUTO, Freedom.FREE) if name not in held]
    readings = [Readings(device) for device in ordered_devices(devices)]
    selection = Selection(setup, readings, Step("Ranking", points=_POINTS_PER_PARAMETER**2 * MOST_PROPOSED))
    return sorted(rank(Problem(setup, names, selection)) if names else [], key=lambda each: -each.effect)


def rank(problem: Problem, kept: Collection[str] = ()) -> list[Rank]:
    """Return a rank for each of the problem's parameters. Those `kept` or set free are always proposed."""
    setup, names, count = problem.setup, problem.names, len(problem.selection)
    # Far from the data, the error says little of what the data will determine.
    error = min(float(np.linalg.norm(problem.objective.errors(problem.position))), FAILED_ON_ERROR)
    slopes = problem.objective.error_slopes(problem.position)
    effects = np.linalg.norm(slopes, axis=1)
    wanted = {*setup.model.names_of(*ESSENTIAL), *setup.names_with(Freedom.FREE), *kept}
    first = [index for index, name in enumerate(names) if name in wanted]
    least = max(_SHARE_OF_ERROR * error, _LEAST_EFFECT)
    most = min(MOST_PROPOSED, count // _POINTS_PER_PARAMETER)
    chosen = independent_columns(slopes.T * np.sqrt(slopes.shape[1]), least, most, first)
    reasons = dict.fromkeys(chosen, "")
    for index in map(int, np.flatnonzero(effects <= least)):
        amount = "no" if effects[index] < _LEAST_EFFECT**2 else "too little"
        reasons.setdefault(index, f"it has {amount} effect on these currents")
    rest = [index for index in range(len(names)) if index not in reasons]
    if len(chosen) >= most:
        reasons |= dict.fromkeys(rest, f"it is not among the {len(chosen)} parameters with the most effect")
    elif rest:
        reasons |= zip(rest, imitated(slopes, names, chosen, rest), strict=True)
    return [Rank(name, float(effects[k]), not reasons[k], reasons[k]) for k, name in enumerate(names)]


def check_start_is_finite(setup: Setup, devices: Sequence[Device]) -> None:
    """Raise `InputError` if the model gives no current at a measured point: no descent can start there."""
    card = setup.card
    for device in devices:
        points = device.points
        solution = card.solve(device, points.vgs, points.vds, points.vbs)
        if len(failed := np.flatnonzero(~np.isfinite(solution.currents().id))):
            vgs, vds, vbs = (bias[failed[0]] for bias in (points.vgs, points.vds, points.vbs))
            cause = solution.trouble() if isinstance(solution, CompiledSolution) else "there is no current"
            raise InputError(
                f"with these values, {cause} at "
                f"{len(failed)} of the {len(points)} points of {device.name}, first at Vgs = {vgs:g}, "
                f"Vds = {vds:g} and Vbs = {vbs:g} V"
            )

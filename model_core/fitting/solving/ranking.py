"""For a model with more parameters than data determines: which of them these curves do."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from model_core.compiled.running.solution import CompiledSolution
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
from model_core.fitting.solving.multistart import ESSENTIAL
from model_core.fitting.solving.objective import Objective
from model_core.fitting.solving.problem import Problem
from model_core.fitting.solving.selection import Readings
from model_core.modelling.independence import independent_columns
from model_core.modelling.recipe import Step

MOST_PROPOSED = 100
_POINTS_PER_PARAMETER = 3
# A parameter is proposed if, across its range, it changes the curves by this share of their present error
# in a way that those before it cannot. The floor is for data that the model fits exactly.
_SHARE_OF_ERROR, _LEAST_EFFECT = 0.1, 1e-4
# Far from the data, the error says little of what the data will determine.
_LARGEST_ERROR = 0.3
_NO_EFFECT = 1e-7
_SAMPLE = Step("Ranking", points=800)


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
    objective = Objective(setup, [Readings(device) for device in ordered_devices(devices)], _SAMPLE)
    return sorted(_ranks(objective, setup, names), key=lambda rank: -rank.effect)


def proposed_names(
    objective: Objective, setup: Setup, names: Sequence[str], kept: Collection[str] = ()
) -> tuple[list[str], dict[str, str]]:
    """Those of `names` that the objective determines, are `kept` or are set free; and why not the others."""
    ranks = _ranks(objective, setup, names, kept)
    return [r.name for r in ranks if r.proposed], {r.name: r.reason for r in ranks if not r.proposed}


def _ranks(
    objective: Objective, setup: Setup, names: Sequence[str], kept: Collection[str] = ()
) -> list[Rank]:
    if not names:
        return []
    problem = Problem(objective, setup, names)
    position = problem.position(setup.values)
    error = min(float(np.sqrt(np.mean(problem.residuals(position) ** 2))), _LARGEST_ERROR)
    jacobian = np.nan_to_num(problem.jacobian(position), posinf=0.0, neginf=0.0)
    effects = np.sqrt(np.mean(jacobian**2, axis=0))
    wanted = {*setup.model.names_of(*ESSENTIAL), *setup.names_with(Freedom.FREE), *kept}
    first = [index for index, name in enumerate(names) if name in wanted]
    least = max(_SHARE_OF_ERROR * error, _LEAST_EFFECT)
    most = min(MOST_PROPOSED, len(objective) // _POINTS_PER_PARAMETER)
    chosen = independent_columns(jacobian, least, most, first)
    reasons = dict.fromkeys(chosen, "")
    for index in map(int, np.flatnonzero(effects <= least)):
        amount = "no" if effects[index] < _NO_EFFECT else "too little"
        reasons.setdefault(index, f"it has {amount} effect on these currents")
    rest = [index for index in range(len(names)) if index not in reasons]
    for index, rivals in zip(rest, _rivals(jacobian, chosen, rest), strict=True):
        reasons[index] = f"these curves cannot tell it from {' and '.join(names[rival] for rival in rivals)}"
        if len(chosen) >= most:
            reasons[index] = f"it is not among the {len(chosen)} parameters with the most effect"
    return [Rank(name, float(effects[k]), not reasons[k], reasons[k]) for k, name in enumerate(names)]


def _rivals(jacobian: Array, chosen: list[int], rest: list[int]) -> list[list[int]]:
    """For each of `rest`, the one or two chosen columns that do most to imitate it."""
    if not (chosen and rest):
        return [[] for _ in rest]
    basis = jacobian[:, chosen]
    weights = np.linalg.lstsq(basis, jacobian[:, rest], rcond=None)[0]
    shares = np.abs(weights.T) * np.linalg.norm(basis, axis=0)
    return [[chosen[k] for k in np.argsort(-share)[:2] if share[k] >= 0.3 * share.max()] for share in shares]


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

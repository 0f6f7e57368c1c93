"""Rivals that no descent reaches: other starts, other equations, effects switched off, parameters held."""

from dataclasses import replace
from itertools import product
from operator import attrgetter

import numpy as np

from model_core.fitting.objective.targets import Selection
from model_core.fitting.problem import DECISIVE, Outcome, Problem, Solver
from model_core.fitting.setup.coverage import QUICK_POINTS
from model_core.fitting.setup.settings import Freedom
from model_core.fitting.uncertainty import Linearisation
from model_core.modelling.parameter import Role

# Without threshold and gain there is no curve, so they are never held for being uncertain.
ESSENTIAL = (Role.THRESHOLD, Role.FLAT_BAND, Role.GAIN, Role.MOBILITY)
# By Akaike's criterion, a parameter must lower χ² by this much to earn its place.
_INSIGNIFICANT_VARIANCES = 2.0


def best_equations(problem: Problem, solve: Solver) -> Outcome:
    """Try each combination of the equations that the step may choose from, and keep the best."""
    setup, choices = problem.setup, {}
    for parameter in map(setup.model.parameter, problem.selection.step.choose):
        setting, tried = setup.settings[parameter.name], parameter.tried or parameter.choices
        if setting.freedom is Freedom.AUTO and setting.value in tried:
            choices[parameter.name] = tried
    rivals = (setup.with_values(dict(zip(choices, each, strict=True))) for each in product(*choices.values()))
    best = min((solve(replace(problem, setup=rival), rough=True) for rival in rivals), key=attrgetter("cost"))
    return best._replace(held=dict.fromkeys(choices, "it selects an equation, and this one fits best"))


def best_start(problem: Problem, solve: Solver) -> Outcome:
    """Descend on a few points from each start, and go on from the best.

    The starts are the present values, those that the fit began with, and the model's own further ones, so
    that a stray slider cannot trap the fit.
    """
    coordinates, step = problem.coordinates, problem.selection.step
    starts = [problem.position, coordinates.position({**problem.setup.values, **problem.initial})]
    usual = coordinates.position({**problem.setup.values, **problem.from_data})
    for changes in problem.setup.model.other_starts:
        starts.append(np.array([changes.get(name, u) for name, u in zip(problem.names, usual, strict=True)]))
    points = min(step.points, 2 * QUICK_POINTS)
    few = replace(step, points=points, points_per_device=min(step.points_per_device, points // 4))
    thinned = replace(
        problem, selection=Selection(problem.setup, problem.selection.readings, few), weights=1.0
    )
    rivals = (replace(thinned, setup=coordinates.setup_at(start)) for start in np.unique(starts, axis=0))
    best = min((solve(rival, rough=True, shown=False) for rival in rivals), key=attrgetter("cost"))
    return solve(replace(problem, setup=best.problem.setup), rough=True)


def switch_effects_off(problem: Problem, solve: Solver) -> Outcome:
    """Try 0 for each parameter whose effect that switches off. It lies beyond the bounds of any descent."""
    outcome, held = solve(problem), {}
    for name in problem.names:
        parameter, setting = problem.setup.model.parameter(name), outcome.problem.setup.settings[name]
        if parameter.zero_is_off and setting.freedom is Freedom.AUTO and not setting.bounded_by_user:
            rival = solve(outcome.problem.holding(name, 0.0), rough=True)
            if rival.cost < (1.0 if setting.value == setting.low else DECISIVE) * outcome.cost:
                outcome, held[name] = rival, "the curves fit better with its effect off"
    return outcome._replace(held=held)


def hold_undetermined(problem: Problem, solve: Solver) -> Outcome:
    """Hold, least important first, each uncertain parameter whose initial value fits as well.

    The Jacobian alone would also hold one that the data has driven to where it no longer acts.
    """
    outcome, held = solve(problem), {}
    always_fitted = {*problem.setup.model.names_of(*ESSENTIAL), *problem.setup.names_with(Freedom.FREE)}
    least_cost, needed = outcome.cost, set()
    while outcome.problem.names:
        here = Linearisation(outcome.problem.objective, outcome.problem.position)
        uncertain = [pair for pair in here.undetermined(always_fitted).items() if pair[0] not in needed]
        if not uncertain:
            break
        name, reason = uncertain[-1]
        rival = solve(outcome.problem.holding(name, problem.initial.get(name, 0.0)))
        if rival.cost <= least_cost + _INSIGNIFICANT_VARIANCES * here.variance:
            outcome, held[name] = rival, reason
        else:
            needed.add(name)
    return outcome._replace(held=held, uncertain=list(held))

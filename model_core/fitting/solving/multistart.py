"""A thorough step: several starts, effects switched off, and holding what the data does not determine."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.solving.descent import Descend
from model_core.fitting.solving.problem import Problem
from model_core.fitting.uncertainty import Linearisation
from model_core.modelling.parameter import Role
from model_core.modelling.recipe import Step

# Tolerances of a descent: to compare starts, and to judge what the data determines.
_ROUGH, _CLOSE = 1e-2, 1e-3
# Without threshold and gain there is no curve, so they are never held for being uncertain.
ESSENTIAL = (Role.THRESHOLD, Role.FLAT_BAND, Role.GAIN, Role.MOBILITY)
# Switching an effect off must cut the cost to this share before the card goes without it.
_DECISIVE_GAIN = 0.7
# A rise in χ² of less than this is no evidence.
_INSIGNIFICANT_VARIANCES = 2.0
# So many points tell the minima of several starts apart. To judge one weak effect, it takes all of them.
_POINTS_FOR_STARTS = 300


class Narrowing:
    """Narrows `problem`. The parameters that it takes out keep their values in the problem's setup."""

    def __init__(self, problem: Problem, start: Mapping[str, float], descend: Descend) -> None:
        self.problem, self._descend = problem, descend
        self.held: dict[str, str] = {}
        # The held parameters that were tried and found undetermined.
        self.uncertain: list[str] = []
        self._outcome = descend(problem, start, _ROUGH)
        self._try_without_effects()
        self._hold_undetermined()

    @property
    def values(self) -> dict[str, float]:
        return self.problem.values(self._outcome.position)

    def _without(self, name: str, setup: Setup) -> Problem:
        others = [other for other in self.problem.names if other != name]
        return Problem(self.problem.objective, setup, others, self.problem.pull)

    def _try_without_effects(self) -> None:
        """A value of 0 that switches an effect off lies beyond any bound, so it is tried apart."""
        for name in self.problem.names:
            setup = self.problem.setup
            parameter, setting = setup.model.parameter(name), setup.settings[name]
            if not parameter.zero_is_off or setting.freedom is not Freedom.AUTO or setting.bounded_by_user:
                continue
            rival = self._without(name, setup.with_values({name: 0.0}))
            result = self._descend(rival, self.values, _ROUGH)
            wants_less = self._outcome.position[self.problem.names.index(name)] == 0
            if result.cost < (1.0 if wants_less else _DECISIVE_GAIN) * self._outcome.cost:
                self.held[name] = "the curves fit better with its effect off"
                self.problem, self._outcome = rival, result

    def _hold_undetermined(self) -> None:
        """Hold, least important first, each uncertain parameter whose start value fits as well.

        The Jacobian alone would also hold one that the data has driven to where it no longer acts.
        """
        always_fitted = {
            *self.problem.setup.model.names_of(*ESSENTIAL),
            *self.problem.setup.names_with(Freedom.FREE),
        }
        needed: set[str] = set()
        self._outcome = self._descend(self.problem, self.values, _CLOSE)
        best_cost = self._outcome.cost
        while self.problem.names:
            linearised = Linearisation(self.problem, self._outcome.position)
            uncertain = {
                name: why
                for name, why in linearised.undetermined(always_fitted).items()
                if name not in needed
            }
            if not uncertain:
                break
            name, reason = uncertain.popitem()
            rival = self._without(name, self.problem.setup)
            result = self._descend(rival, self.values, _CLOSE)
            if result.cost <= best_cost + _INSIGNIFICANT_VARIANCES * linearised.variance:
                self.held[name] = reason
                self.uncertain.append(name)
                self.problem, self._outcome = rival, result
            else:
                needed.add(name)


def thinned_step(step: Step) -> Step:
    """The step on a sample that is just large enough for `best_start`."""
    points = min(step.points, _POINTS_FOR_STARTS)
    return replace(step, points=points, points_per_device=points // 4)


def best_start(problem: Problem, starts: Sequence[Mapping[str, float]], descend: Descend) -> dict[str, float]:
    """Where the best of rough descents from `starts` ends."""
    outcomes = (descend(problem, start, _ROUGH) for start in starts)
    return problem.values(min(outcomes, key=lambda outcome: outcome.cost).position)


def distinct_starts(
    problem: Problem, known: Sequence[Mapping[str, float]], from_data: Mapping[str, float]
) -> list[dict[str, float]]:
    """The `known` values, then the model's own further starts, so that a stray slider cannot trap the fit."""
    own = problem.position(from_data)
    candidates = [problem.position(values) for values in known]
    for changes in problem.setup.model.other_starts:
        candidates.append(
            np.array([changes.get(name, u) for name, u in zip(problem.names, own, strict=True)])
        )
    positions = [p for i, p in enumerate(candidates) if not any(np.allclose(p, q) for q in candidates[:i])]
    return [problem.values(position) for position in positions]

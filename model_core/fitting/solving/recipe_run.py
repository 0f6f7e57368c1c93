"""The whole fit: a recipe's steps in turn, and then the uncertainty of what they found."""

import importlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model_core.assessment.measures import DeviceErrors
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError, ModelFailure, Notice, Stopped
from model_core.fitting.result import FitResult, Progress, StepReport
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.recipes import recipe_of
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable, setup_from_data
from model_core.fitting.solving.descent import Outcome, descend
from model_core.fitting.solving.mending import without_faults
from model_core.fitting.solving.multistart import (
    ESSENTIAL,
    Narrowing,
    best_start,
    distinct_starts,
    thinned_step,
)
from model_core.fitting.solving.objective import Objective
from model_core.fitting.solving.problem import Problem, Pull
from model_core.fitting.solving.process import odd_devices, whole_process
from model_core.fitting.solving.process.term_problem import TermProblem, candidate_terms
from model_core.fitting.solving.ranking import check_start_is_finite, proposed_names
from model_core.fitting.solving.selection import Readings, select_devices
from model_core.fitting.trade_offs import entangled_pairs, trade_offs
from model_core.fitting.uncertainty import Linearisation, Uncertainty
from model_core.modelling.card import check_channel_remains
from model_core.modelling.parameter import SUBSTRATE_NEEDS, Role
from model_core.modelling.plan import Restraint
from model_core.modelling.recipe import LEVENBERG_MARQUARDT, Step

_BALANCING_ROUNDS = 2
# Rival equations are fitted only as far as it takes to tell them apart.
_TOLERANCE_OF_RIVALS = 0.03
_EVERYTHING = Step("Everything")


@dataclass(frozen=True)
class Watcher:
    """Callbacks of a running fit. All are called on the thread that runs it, which is not the window's.

    Once `should_stop` is true, the result is the best point found so far.
    """

    on_improvement: Callable[[Setup], None] | None = None
    should_stop: Callable[[], bool] = lambda: False
    # Given the reports of the steps done so far.
    on_step: Callable[[tuple[StepReport, ...]], None] = lambda _: None


def run_fit(
    setup: Setup,
    devices: Sequence[Device],
    watcher: Watcher | None = None,
    only_step: int | None = None,
    restraint: Restraint | None = None,
) -> FitResult:
    """Fit the DC parameters by the setup's recipe, or by just its step at the index `only_step`.

    The steps that move all the parameters also keep `restraint` small.
    """
    if any(step.optimiser != LEVENBERG_MARQUARDT for step in recipe_of(setup).steps):
        # Before the clock starts, as it takes longer than most fits.
        importlib.import_module("lmfit")
    started = time.perf_counter()
    check_fittable(devices)
    for device in devices:
        check_channel_remains(setup.model, setup.values, *device.size)
    if setup.model.ranked:
        check_start_is_finite(setup, devices)
    run = _RecipeRun(replace(setup, bins=()), ordered_devices(devices), watcher or Watcher(), restraint)
    result = run.run(only_step)
    return replace(result, devices=tuple(devices), seconds=time.perf_counter() - started)


class _RecipeRun:
    def __init__(
        self, setup: Setup, devices: Sequence[Device], watcher: Watcher, restraint: Restraint | None
    ) -> None:
        self._restraint = restraint
        self._devices, self._watcher, self._recipe = devices, watcher, recipe_of(setup)
        self._readings = {device: Readings(device) for device in devices}
        self._from_data = setup_from_data(devices, setup.model, _given_values(setup)).values
        # A freed parameter cannot start from the 0 that switches it off.
        off = [name for name in setup.names_with(Freedom.FREE) if _is_off(setup, name)]
        self._initial = setup.with_values({n: self._from_data[n] or setup.settings[n].middle for n in off})
        self._setup = self._best = self._initial
        self._pull = Pull(
            self._recipe.pull, self._initial.values if self._recipe.from_start else self._from_data
        )
        self._held = held_for_coverage(self._initial, devices)
        body_effect = setup.model.names_of(Role.BODY_EFFECT, Role.SURFACE_POTENTIAL)
        self._unmeasured_body_effect = [name for name in self._held if name in body_effect]
        self._uncertain: list[str] = []
        # Why the last step that could have fitted a parameter of a ranked model did not.
        self._passed_over: dict[str, str] = {}
        self._failure = ""
        self._everything = self._objective(_EVERYTHING, devices)
        self._hold_beyond_point_count()
        self._reports: list[StepReport] = []
        self._converged = True
        self._most_points = 0
        self._odd_notices: list[Notice] = []
        self._cross_validated: list[DeviceErrors] = []

    def run(self, only_step: int | None) -> FitResult:
        progress: Progress
        last: Problem | None = None
        uncertainty, notices = Uncertainty(), list[Notice]()
        try:
            for index, step in enumerate(self._recipe.steps):
                if only_step in (None, index):
                    last = self._run_step(index, step, asked_for=only_step is not None) or last
                    self._watcher.on_step(tuple(self._reports))
            progress = "converged" if self._converged else "unconverged"
            if last:
                uncertainty, notices = self._uncertainty(last, self._moved())
        except ModelFailure as failure:
            progress, self._setup, self._failure = "stopped", self._best, str(failure)
        except Stopped:
            progress = "stopped"
            # An early step sees only a part of the data, and can leave the whole worse than it was.
            self._setup = min((self._best, self._initial), key=self._overall_cost)
        if progress != "stopped":
            reason = "no step of the recipe fits it" if only_step is None else "it is not in this step"
            moved = self._moved()
            self._held |= {n: self._passed_over.get(n, reason) for n in self._movable() if n not in moved}
        notices += self._notices(progress)
        return FitResult(
            self._setup,
            (),
            self._held,
            progress,
            uncertainty,
            (*self._odd_notices, *notices),
            tuple(self._reports),
            cross_validated=tuple(self._cross_validated),
        )

    def _moved(self) -> set[str]:
        return {name for report in self._reports for name in report.parameters}

    def _run_step(self, index: int, step: Step, asked_for: bool) -> Problem | None:
        started = time.perf_counter()
        names = self._names_of(step)
        devices, skipped = select_devices(step.devices, self._devices, self._setup.tnom)
        if not (step.enabled or asked_for):
            skipped = "it is switched off"
        elif not (skipped or names):
            skipped = next(
                (self._held[n] for n in step.parameters if n in self._held), "nothing in it is free"
            )
        if not skipped:
            objective = self._objective(step, devices)
            if self._setup.model.ranked and len(objective):
                names, passed_over = proposed_names(objective, self._setup, names, self._moved())
                self._passed_over |= passed_over
            if len(objective) <= len(names):
                skipped = f"the data has {len(objective)} points in its region, for {len(names)} parameters"
            elif not names:
                skipped = "the data determines none of its parameters"
        if skipped:
            self._reports.append(StepReport(index, step.name, skipped=skipped))
            return None
        pull = self._pull._replace(strength=self._pull.strength * step.pull_factor)
        if step.size_terms and whole_process.has_enough_sizes(devices):
            problem, outcome = self._fit_with_size_terms(Problem(objective, self._setup, names, pull))
        else:
            problem, outcome = self._fit(objective, names, pull)
        self._converged = outcome.converged
        self._most_points = max(self._most_points, objective.points)
        error = float(np.sqrt(np.mean(problem.residuals(outcome.position) ** 2)))
        self._reports.append(
            StepReport(index, step.name, problem.names, error, time.perf_counter() - started)
        )
        return problem

    def _fit(self, objective: Objective, names: Sequence[str], pull: Pull) -> tuple[Problem, Outcome]:
        """Run the objective's step, and take its values into the setup."""
        step, attempts = objective.step, []
        alternatives = self._alternatives(step)
        tolerance = step.tolerance if len(alternatives) == 1 else max(step.tolerance, _TOLERANCE_OF_RIVALS)
        for setup in alternatives:
            problem, start = self._problem_and_start(step, Problem(objective, setup, names, pull))
            attempts.append((problem, self._descend(problem, start, tolerance, step.optimiser)))
        problem, outcome = min(attempts, key=lambda attempt: attempt[1].cost)
        if tolerance > step.tolerance:
            outcome = self._descend(problem, problem.values(outcome.position), step.tolerance)
        if step.discount_odd_devices and len(objective.devices) >= odd_devices.FEWEST_DEVICES:
            values, weights = self._discount_odd_devices(problem, problem.values(outcome.position))
            # Among few sizes a device that fits worse is still all that is known of its size.
            objective.weigh_devices(np.sign(weights))
            outcome = self._descend(problem, values, step.tolerance)
        for _ in range(_BALANCING_ROUNDS if step.balanced and len(objective.devices) > 1 else 0):
            objective.balance(problem.values(outcome.position))
            outcome = self._descend(problem, problem.values(outcome.position), step.tolerance)
        if step.mend_faults:
            outcome = without_faults(problem, outcome, self._descend)
        self._setup = self._best = problem.setup.with_values(problem.values(outcome.position))
        return problem, outcome

    def _fit_with_size_terms(self, plain: Problem) -> tuple[Problem, Outcome]:
        """As `_fit`. The setup gains the size terms that help, and the card is cross-validated."""
        assert plain.pull
        objective, step = plain.objective, plain.objective.step
        offered = candidate_terms(
            plain.setup, [n for n in plain.names if n in step.size_terms], objective.devices
        )
        terms = [name for own in offered.values() for name in own]
        names = [name for name in plain.names if name not in terms]
        problem = TermProblem(objective, plain.setup, names, plain.pull, list(offered), terms)
        values, weights = problem.setup.values | plain.setup.values, np.ones(len(objective.devices))
        self._best = problem.setup.with_values(values)
        if step.discount_odd_devices:
            values, weights = self._discount_odd_devices(problem, values)
        chosen, outcome = whole_process.fit_helpful_terms(problem, values, step.tolerance, self._descend)
        if step.mend_faults:
            outcome = without_faults(chosen, outcome, self._descend)
        self._setup = self._best = chosen.finished_setup(plain.setup, outcome.position)
        for name in chosen.following_terms(self._setup):
            self._held[name] = "it follows from the L and W terms, and keeps a small device's value physical"
        for name in set(terms).intersection(self._setup.settings).difference(chosen.terms, self._held):
            self._held[name] = "it does not help on sizes that the fit did not see"
        self._cross_validated = whole_process.cross_validate(
            problem, values, weights, partial(self._descend, shown=False)
        )
        return chosen, outcome

    def _discount_odd_devices(
        self, problem: Problem, start: Mapping[str, float]
    ) -> tuple[dict[str, float], Array]:
        """The values, and each device's weight, which is 0 for an odd one."""
        values, weights = whole_process.discount_odd_devices(problem, start, self._descend)
        self._odd_notices = odd_devices.odd_notices(problem.objective, values, weights == 0)
        return values, weights

    def _alternatives(self, step: Step) -> list[Setup]:
        """A setup for each combination of the equations that the step may choose from."""
        setups = [self._setup]
        for parameter in map(self._setup.model.parameter, step.choose):
            setting, choices = self._setup.settings[parameter.name], parameter.tried or parameter.choices
            if setting.freedom is Freedom.AUTO and setting.value in choices:
                self._held[parameter.name] = "it selects an equation, and this one fits best"
                setups = [
                    setup.with_values({parameter.name: choice}) for setup in setups for choice in choices
                ]
        return setups

    def _problem_and_start(self, step: Step, problem: Problem) -> tuple[Problem, Mapping[str, float]]:
        """Where the step's descent starts. A thorough step may also take parameters out of the problem."""
        if step.parameters and not step.thorough:
            return problem, self._setup.values
        # The user may have begun from a better point than the steps so far have reached.
        known = (self._setup.values, self._initial.values)
        if not step.thorough:
            return problem, min(known, key=lambda values: problem.cost(problem.position(values)))
        # A parameter that the search holds goes back to the value that it began with.
        base = problem.setup.with_values({name: self._initial.settings[name].value for name in problem.names})
        problem = Problem(problem.objective, base, problem.names, self._pull)
        thinned = self._objective(thinned_step(step), problem.objective.devices)
        starts = distinct_starts(problem, known, self._from_data)
        unseen = partial(self._descend, shown=False)
        start = best_start(Problem(thinned, base, problem.names, self._pull), starts, unseen)
        search = Narrowing(problem, start, self._descend)
        self._held |= search.held
        self._uncertain += search.uncertain
        return search.problem, search.values

    def _movable(self) -> list[str]:
        return [name for name in self._setup.names_with(Freedom.AUTO, Freedom.FREE) if name not in self._held]

    def _names_of(self, step: Step) -> list[str]:
        """A step for all parameters takes those that the recipe names elsewhere, and those set free."""
        setup, movable = self._setup, self._movable()
        named = step.parameters or [
            n for other in self._recipe.steps if other.enabled for n in other.parameters
        ]
        wanted = {leader for name in named for leader in setup.leaders(name)} or set(movable)
        if not step.parameters:
            wanted.update(setup.names_with(Freedom.FREE))
        if "ib" not in step.targets:
            wanted -= {p.name for p in setup.model.parameters if p.need in SUBSTRATE_NEEDS} - {
                *step.parameters
            }
        return [name for name in movable if name in wanted]

    def _objective(self, step: Step, devices: Sequence[Device]) -> Objective:
        readings = [self._readings[device] for device in devices]
        return Objective(self._setup, readings, step, None if step.parameters else self._restraint)

    def _overall_cost(self, setup: Setup) -> float:
        objective = self._everything
        if setup.model is not self._initial.model:
            objective = Objective(setup, list(self._readings.values()), _EVERYTHING)
        return float(np.sum(objective.residuals(setup.values) ** 2))

    def _hold_beyond_point_count(self) -> None:
        """One point more than there are parameters is the least that leaves an error to estimate."""
        count = self._everything.points
        freed = self._setup.names_with(Freedom.FREE)
        if len(freed) >= count:
            raise InputError(f"too few points: {count} cannot determine the {len(freed)} parameters set free")
        if self._setup.model.ranked:
            return
        essential = self._setup.model.names_of(*ESSENTIAL)
        optional = sorted(
            (n for n in self._names_of(_EVERYTHING) if n not in freed), key=lambda n: n not in essential
        )
        for name in optional[count - 1 - len(freed) :]:
            self._held[name] = f"{count} points determine at most {count - 1} parameters"

    def _descend(
        self,
        problem: Problem,
        start: Mapping[str, float],
        tolerance: float,
        optimiser: str = "",
        shown: bool = True,
    ) -> Outcome:
        """Without `optimiser`, by the step's own kind of least squares. `shown` lets the watcher see it."""
        if not optimiser:
            own = problem.objective.step.optimiser
            optimiser = own if own == LEVENBERG_MARQUARDT else "least-squares"
        lowest = 0.0
        # A compiled model may crash at any point, so its best one is kept even if nobody watches.
        keeps_best = bool(self._watcher.on_improvement) or self._setup.model.ranked
        if shown and keeps_best:
            # Other starts of a thorough step show only once they beat what is on the screen.
            lowest = problem.cost(problem.position(problem.setup.values | self._best.values))

        def watch(position: Array, cost: float) -> None:
            nonlocal lowest
            if cost < lowest:
                self._best, lowest = problem.setup.with_values(problem.values(position)), cost
                if self._watcher.on_improvement:
                    self._watcher.on_improvement(self._best)
            if self._watcher.should_stop():
                raise Stopped

        return descend(problem, problem.position(start), tolerance, watch, optimiser)

    def _uncertainty(self, last: Problem, moved: set[str]) -> tuple[Uncertainty, list[Notice]]:
        """Of every parameter that a step moved. A held one that still acts widens the others' errors."""
        names = [name for name in self._movable() if name in moved]
        unknown = [*self._uncertain, *self._unmeasured_body_effect]
        objective = last.objective if set(last.names) == set(names) else self._objective_of_all(last)
        objective.use_model_of(self._setup)
        problem = Problem(objective, self._setup, [*names, *unknown])
        here = Linearisation(problem, problem.position(self._setup.values))
        uncertainty = here.uncertainty(unknown)
        groups = [*here.loose_groups(unknown), *entangled_pairs(uncertainty.correlations)]
        return uncertainty, trade_offs(groups, self._setup.model, self._devices)

    def _objective_of_all(self, last: Problem) -> Objective:
        """One that shows every parameter, where the last step moved only some."""
        step = last.objective.step
        if step.parameters or step.optimiser != LEVENBERG_MARQUARDT:
            return self._everything
        return self._objective(replace(step, targets=(*step.targets, "ib")), last.objective.devices)

    def _notices(self, progress: Progress) -> list[Notice]:
        notices = []
        if self._failure:
            message = f"{self._failure}; these are the best values that the fit had found"
            notices.append(Notice("model-failed", message))
        elif progress == "stopped":
            notices.append(Notice("stopped", "the fit was stopped; these are the best values it had found"))
        if progress == "unconverged":
            notices.append(Notice("not-converged", "the fit was still improving at its limit of steps"))
        used, available = self._most_points, self._everything.available
        if 0 < used < available and any(step.points < available for step in self._recipe.steps[-1:]):
            message = (
                f"fitted to a sample of at most {used} of the {available} points; the errors cover them all"
            )
            notices.append(Notice("sampled", message))
        skipped: dict[str, list[str]] = {}
        for report in self._reports:
            skipped.setdefault(report.skipped, []).append(report.name)
        skipped.pop("", None)
        return notices + [
            Notice("step-skipped", f"{', '.join(s)} skipped: {why}") for why, s in skipped.items()
        ]


def _given_values(setup: Setup) -> dict[str, float]:
    """Fixed values and those of the process, which the start values must suit."""
    process = [parameter.name for parameter in setup.model.parameters if parameter.unfittable]
    return {name: setup.settings[name].value for name in (*setup.names_with(Freedom.FIXED), *process)}


def _is_off(setup: Setup, name: str) -> bool:
    return setup.model.parameter(name).zero_is_off and setup.settings[name].value == 0

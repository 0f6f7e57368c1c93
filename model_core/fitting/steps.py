"""The fit of the I-V curves: a recipe's steps in turn, and then the uncertainty of what they found."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.assessment.measures import DeviceErrors
from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError, ModelFailure, Notice, Stopped
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.objective.terms import FunctionTerm
from model_core.fitting.optimise import one_blas_thread
from model_core.fitting.problem import RESTRAINT_WEIGHT, Outcome, Problem, Pull, Solver, Watcher
from model_core.fitting.ranking import check_start_is_finite, rank
from model_core.fitting.result import FitResult, Progress, StepReport
from model_core.fitting.setup.coverage import held_for_coverage, select_devices
from model_core.fitting.setup.recipes import recipe_of
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable, setup_from_data
from model_core.fitting.strategies import strategies_of
from model_core.fitting.strategies.multistart import ESSENTIAL
from model_core.fitting.strategies.size_terms import stiffness_for
from model_core.fitting.uncertainty import Linearisation, Uncertainty, trade_offs
from model_core.modelling.card import check_channel_remains
from model_core.modelling.parameter import SUBSTRATE_NEEDS, Role
from model_core.modelling.plan import Restraint
from model_core.modelling.recipe import Step

STOPPED = Notice("stopped", "the fit was stopped; these are the best values it had found")
_EVERYTHING = Step("Everything")


@one_blas_thread()
def run_fit(
    setup: Setup,
    devices: Sequence[Device],
    watcher: Watcher | None = None,
    only_step: int | None = None,
    samples: Sequence[Sample] = (),
    restraints: Sequence[Restraint] = (),
) -> FitResult:
    """Fit the DC parameters by the setup's recipe, or by just its step at the index `only_step`.

    The steps that move all the parameters also fit the `samples`, and keep the `restraints` small.
    """
    started = time.perf_counter()
    check_fittable(devices)
    for device in devices:
        check_channel_remains(setup.model, setup.values, *device.size)
    if setup.model.ranked:
        check_start_is_finite(setup, devices)
    run = _Run(replace(setup, bins=()), ordered_devices(devices), watcher or Watcher(), samples, restraints)
    return replace(run.result(only_step), devices=tuple(devices), seconds=time.perf_counter() - started)


class _Run:
    """One run of a recipe, and what its steps have found so far."""

    def __init__(
        self,
        setup: Setup,
        devices: Sequence[Device],
        watcher: Watcher,
        samples: Sequence[Sample],
        restraints: Sequence[Restraint],
    ) -> None:
        self._devices, self._watcher, self._recipe = devices, watcher, recipe_of(setup)
        self._samples, self._restraints = (
            samples,
            [FunctionTerm(each, RESTRAINT_WEIGHT) for each in restraints],
        )
        self._readings = {device: Readings(device) for device in devices}
        model = setup.model
        # The start values must suit the fixed values, and those of the process.
        given = {
            p.name: setup.settings[p.name].value
            for p in model.parameters
            if p.unfittable or setup.is_fixed(p.name)
        }
        self._from_data = setup_from_data(devices, model, given).values
        # A freed parameter cannot start from the 0 that switches it off.
        off = [
            n
            for n in setup.names_with(Freedom.FREE)
            if model.parameter(n).zero_is_off and not setup.values[n]
        ]
        self._initial = setup.with_values({n: self._from_data[n] or setup.settings[n].middle for n in off})
        self._setup, self._solve = self._initial, Solver(self._initial, watcher)
        self._pull = Pull(
            self._recipe.pull, self._initial.values if self._recipe.from_start else self._from_data
        )
        self._held = held_for_coverage(self._initial, devices)
        # Held parameters that act all the same, at values which the data does not show.
        self._unknown = [
            n for n in model.names_of(Role.BODY_EFFECT, Role.SURFACE_POTENTIAL) if n in self._held
        ]
        # Why the last step that could have fitted a parameter of a ranked model did not.
        self._passed_over: dict[str, str] = {}
        self._everything = self._selection(_EVERYTHING, devices)
        self._hold_beyond_point_count()
        self._reports: list[StepReport] = []
        self._notices: list[Notice] = []
        self._cross_validated: Sequence[DeviceErrors] = ()
        self._most_points = 0

    def result(self, only_step: int | None) -> FitResult:
        progress: Progress = "stopped"
        uncertainty, last = Uncertainty(), None
        try:
            for index, step in enumerate(self._recipe.steps):
                if only_step in (None, index):
                    last = self._run_step(index, step, asked_for=only_step is not None) or last
                    self._watcher.on_step(tuple(self._reports))
            uncertainty = self._uncertainty(last.problem) if last else uncertainty
            progress = "unconverged" if last and not last.converged else "converged"
            reason = "no step of the recipe fits it" if only_step is None else "it is not in this step"
            moved = self._moved()
            self._held |= {n: self._passed_over.get(n, reason) for n in self._movable() if n not in moved}
        except ModelFailure as failure:
            self._setup = self._solve.best
            self._notices.append(
                Notice("model-failed", f"{failure}; these are the best values that the fit had found")
            )
        except Stopped:
            # An early step sees only a part of the data, and can leave the whole worse than it was.
            setups = self._solve.best, self._initial
            self._setup = min(setups, key=lambda setup: np.sum(self._everything.residuals(setup) ** 2))
            self._notices.append(STOPPED)
        return FitResult(
            self._setup, (), self._held, progress, uncertainty, (*self._notices, *self._remarks(progress)),
            tuple(self._reports), cross_validated=tuple(self._cross_validated),
        )  # fmt: skip

    def _run_step(self, index: int, step: Step, asked_for: bool) -> Outcome | None:
        """None if the step is skipped."""
        started = time.perf_counter()
        problem = self._problem(step) if step.enabled or asked_for else "it is switched off"
        if isinstance(problem, str):
            self._reports.append(StepReport(index, step.name, skipped=problem))
            return None
        if not step.parameters and not step.thorough:
            # The user may have begun from a better point than the steps so far have reached.
            problem = problem.starting_at(
                min((problem.setup.values, problem.setup.values | self._initial.values), key=problem.cost_at)
            )
        problem = self._solve.searched(problem, step.optimiser)
        is_final = all(later.parameters or not later.enabled for later in self._recipe.steps[index + 1 :])
        # A user's own recipe says which points to fit.
        for strategy in strategies_of(
            step, is_final and not asked_for, may_drop_points=not self._setup.recipe
        ):
            outcome = strategy(problem, self._solve)
            problem, self._solve.best = outcome.problem, outcome.problem.setup
            self._held |= outcome.held
            self._unknown += outcome.uncertain
            self._notices += outcome.notices
            self._cross_validated = outcome.cross_validated or self._cross_validated
        outcome = self._solve(problem)
        self._setup = self._solve.best = outcome.problem.setup
        self._most_points = max(self._most_points, problem.selection.points)
        report = StepReport(
            index, step.name, tuple(problem.names), outcome.error, time.perf_counter() - started
        )
        self._reports.append(report)
        return outcome

    def _problem(self, step: Step) -> Problem | str:
        """The step's problem, or why it has none."""
        names = self._names_of(step)
        devices, lack = select_devices(step.devices, self._devices, self._setup.tnom)
        if lack or not names:
            return lack or next(
                (self._held[n] for n in step.parameters if n in self._held), "nothing in it is free"
            )
        pull = self._pull._replace(strength=self._pull.strength * step.pull_factor)
        if self._setup.model.binning and len({device.size for device in devices}) > 1:
            pull = pull._replace(stiffness=stiffness_for(self._devices))
        problem = Problem(
            self._setup, names, self._selection(step, devices), pull, initial=self._initial.values,
            from_data=self._from_data,
        )  # fmt: skip
        if not step.parameters:
            problem = replace(problem, samples=self._samples, restraints=self._restraints)
        if self._setup.model.ranked and len(problem.selection):
            ranks = rank(problem, kept=self._moved())
            self._passed_over |= {each.name: each.reason for each in ranks if not each.proposed}
            problem = replace(problem, names=[each.name for each in ranks if each.proposed])
        if (count := len(problem.selection)) <= len(problem.names):
            return f"the data has {count} points in its region, for {len(problem.names)} parameters"
        return problem if problem.names else "the data determines none of its parameters"

    def _moved(self) -> set[str]:
        return {name for report in self._reports for name in report.parameters}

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

    def _selection(self, step: Step, devices: Sequence[Device]) -> Selection:
        return Selection(self._setup, [self._readings[device] for device in devices], step)

    def _hold_beyond_point_count(self) -> None:
        """One point more than there are parameters is the least that leaves an error to estimate."""
        count, freed = self._everything.points, self._setup.names_with(Freedom.FREE)
        if len(freed) >= count:
            raise InputError(f"too few points: {count} cannot determine the {len(freed)} parameters set free")
        essential = self._setup.model.names_of(*ESSENTIAL)
        optional = (
            [] if self._setup.model.ranked else [n for n in self._names_of(_EVERYTHING) if n not in freed]
        )
        for name in sorted(optional, key=lambda name: name not in essential)[count - 1 - len(freed) :]:
            self._held[name] = f"{count} points determine at most {count - 1} parameters"

    def _uncertainty(self, last: Problem) -> Uncertainty:
        """Of every parameter that a step moved, on points that show them all."""
        moved, step = self._moved(), last.selection.step
        names = [name for name in self._movable() if name in moved]
        if set(names) != set(last.names):
            with_ib = replace(step, targets=(*step.targets, "ib"))
            selection = (
                self._everything if step.parameters else self._selection(with_ib, last.selection.devices)
            )
            last = replace(last, selection=selection, weights=1.0)
        plain = Problem(
            self._setup, [*names, *self._unknown], last.selection, None, last.samples, (), last.weights
        )
        here = Linearisation(plain.objective, plain.position)
        uncertainty = here.uncertainty(self._unknown)
        self._notices += trade_offs(
            here.loose_groups(self._unknown), uncertainty, self._setup.model, self._devices
        )
        return uncertainty

    def _remarks(self, progress: Progress) -> list[Notice]:
        """What the user should know of the run itself."""
        notices, used, available = [], self._most_points, self._everything.available
        if progress == "unconverged":
            notices.append(Notice("not-converged", "the fit was still improving at its limit of steps"))
        if 0 < used < available and self._recipe.steps[-1].points < available:
            message = (
                f"fitted to a sample of at most {used} of the {available} points; the errors cover them all"
            )
            notices.append(Notice("sampled", message))
        for why in dict.fromkeys(report.skipped for report in self._reports if report.skipped):
            steps = ", ".join(report.name for report in self._reports if report.skipped == why)
            notices.append(Notice("step-skipped", f"{steps} skipped: {why}"))
        return notices

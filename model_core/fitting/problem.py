"""A fit of DC parameters to I-V curves as strategies see it, and the solver that they call."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from model_core.assessment.measures import DeviceErrors
from model_core.data.curve import Array
from model_core.data.device import sign_of
from model_core.data.measurement import Sample
from model_core.errors import Notice, Stopped
from model_core.fitting.objective import Objective, Prior
from model_core.fitting.objective.coordinates import CardCoordinates
from model_core.fitting.objective.targets import Selection
from model_core.fitting.objective.terms import FunctionTerm, SampleTerm, Term
from model_core.fitting.optimise import SEARCHES, optimise
from model_core.fitting.result import StepReport
from model_core.fitting.setup.settings import Setup
from model_core.modelling.parameter import Need

# The tolerance of a descent that only has to tell rivals apart, or to prepare another.
ROUGH = 0.01
# A rival that changes the kind of card, such as one with an effect switched off, must cut the cost to this.
DECISIVE = 0.7
# A restraint's error of 5 % weighs as much as 1 % in all the currents.
RESTRAINT_WEIGHT = 0.2
_SIZE_NEEDS = (Need.TWO_LENGTHS, Need.THREE_LENGTHS, Need.TWO_WIDTHS, Need.SHORT_AND_NARROW)
# Nothing checks a parameter of length or width between the measured sizes, so it is pulled harder.
SIZE_STIFFNESS = 700.0


class Pull(NamedTuple):
    """A preference for the values `towards`: see `Recipe.pull`."""

    strength: float
    towards: Mapping[str, float]
    # The factors on it: for most parameters, and for those of length and width.
    stiffness: tuple[float, float] = (1.0, SIZE_STIFFNESS)
    # Further preferences, which are of the currents and not of the values.
    terms: Sequence[Term] = ()


@dataclass(frozen=True, eq=False)
class Problem:
    """Move the parameters `names` from their values in `setup`, so that the selected points fit."""

    setup: Setup
    names: Sequence[str]
    selection: Selection
    pull: Pull | None = None
    # Other measurements that these parameters shape. Each counts as much as one device.
    samples: Sequence[Sample] = ()
    restraints: Sequence[Term] = ()
    # On each residual of the selection.
    weights: Array | float = 1.0
    make_coordinates: Callable[[Setup, Sequence[str]], CardCoordinates] = CardCoordinates
    # The values that the whole fit began with, and those that the curves suggest.
    initial: Mapping[str, float] = field(default_factory=dict)
    from_data: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def coordinates(self) -> CardCoordinates:
        return self.make_coordinates(self.setup, self.names)

    @cached_property
    def position(self) -> Array:
        return self.coordinates.position(self.setup.values)

    @cached_property
    def objective(self) -> Objective:
        terms: list[Term] = [self.selection.term(self.setup, self.weights)]
        if self.samples:
            weight = np.sqrt(len(self.samples) / len(self.selection.devices))
            terms.append(SampleTerm(self.setup, self.samples, weight))
        return Objective(self.coordinates, terms, self._prior(), [*self._penalties(), *self.restraints])

    def cost_at(self, values: Mapping[str, float]) -> float:
        """Return the cost with the parameters that move at these values."""
        return self.objective.cost(self.coordinates.position({**self.setup.values, **values}))

    def starting_at(self, values: Mapping[str, float]) -> "Problem":
        return replace(self, setup=self.setup.with_values({name: values[name] for name in self.names}))

    def holding(self, name: str, value: float) -> "Problem":
        names = [other for other in self.names if other != name]
        return replace(self, setup=self.setup.with_values({name: value}), names=names)

    def _prior(self) -> Prior | None:
        if not self.pull:
            return None
        of_size = [self.setup.model.parameter(name).need in _SIZE_NEEDS for name in self.names]
        shifts = self.coordinates.shifts()
        # A size term is one whose shift is taken against other coordinates.
        is_term = np.count_nonzero(shifts, axis=1) > 1
        stiffness = np.where(is_term | np.array(of_size, dtype=bool), *self.pull.stiffness[::-1])
        anchor = self.coordinates.position({**self.setup.values, **self.pull.towards})
        return Prior(np.sqrt(self.pull.strength * stiffness)[:, None] * shifts, anchor, self.pull.terms)

    def _penalties(self) -> list[Term]:
        """What the model holds against its values, at the shortest length and the deepest body bias."""
        if not (penalty := self.setup.model.penalty):
            return []
        devices, sign = self.selection.devices, sign_of(self.setup.polarity)
        shortest = min(device.size[1] for device in devices)
        deepest = min(0.0, *(float((sign * device.points.vbs).min()) for device in devices))
        return [FunctionTerm(lambda values: penalty(values, shortest, deepest), RESTRAINT_WEIGHT)]


class Outcome(NamedTuple):
    """A problem whose setup has the best values found, and what a strategy has to say of them."""

    problem: Problem
    # Infinite where the problem has not been solved yet.
    cost: float = np.inf
    converged: bool = False
    # The RMS of the measurements' residuals alone.
    error: float = 0.0
    # The reason for each parameter that it has taken out of the problem.
    held: Mapping[str, str] = {}
    # Those of them that still act, and whose values are unknown.
    uncertain: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    cross_validated: Sequence[DeviceErrors] = ()


@dataclass(frozen=True)
class Watcher:
    """Callbacks of a running fit. All are called on the thread that runs it, which is not the window's.

    Once `should_stop` is true, the result is the best point found so far.
    """

    on_improvement: Callable[[Setup], None] | None = None
    should_stop: Callable[[], bool] = lambda: False
    # Given the reports of the steps done so far.
    on_step: Callable[[tuple[StepReport, ...]], None] = lambda _: None

    def check(self, *_: object) -> None:
        """Raise `Stopped` if the user has asked for that."""
        if self.should_stop():
            raise Stopped


class Solver:
    """Descends problems under a watcher's eyes. `best` is the setup to keep if the fit is cut short."""

    def __init__(self, setup: Setup, watcher: Watcher) -> None:
        self.best, self._watcher = setup, watcher
        # For each problem that a descent has left: its tolerance, and the figures of its outcome.
        self._solved: WeakKeyDictionary[Problem, tuple[float, float, bool, float]] = WeakKeyDictionary()

    def __call__(
        self, problem: Problem, rough: bool = False, shown: bool = True, optimiser: str = ""
    ) -> Outcome:
        """Return where the problem's descent ends, at its step's tolerance or only at `ROUGH`.

        One that is already there costs nothing. The watcher sees only descents that are `shown`.
        """
        tolerance = max(problem.selection.step.tolerance, ROUGH if rough else 0.0)
        if problem in self._solved and self._solved[problem][0] <= tolerance:
            return Outcome(problem, *self._solved[problem][1:])
        # A compiled model may crash at any point, so its best one is kept even if nobody watches.
        keeps_best = shown and bool(self._watcher.on_improvement or problem.setup.model.ranked)
        # A rival shows only once it beats what is on the screen.
        lowest = problem.cost_at(self.best.values) if keeps_best else 0.0

        def watch(position: Array, cost: float) -> None:
            nonlocal lowest
            if cost < lowest:
                self.best, lowest = problem.coordinates.setup_at(position), cost
                if self._watcher.on_improvement:
                    self._watcher.on_improvement(self.best)
            self._watcher.check()

        position, cost, converged = optimise(problem.objective, problem.position, tolerance, watch, optimiser)
        solved = replace(problem, setup=problem.coordinates.setup_at(position))
        error = float(np.linalg.norm(problem.objective.errors(position)))
        self._solved[solved] = tolerance, cost, converged, error
        return Outcome(solved, cost, converged, error)

    def searched(self, problem: Problem, optimiser: str) -> Problem:
        """Return the problem where that optimiser's search ends; as it is, for one that only descends."""
        return self(problem, optimiser=optimiser).problem if optimiser in SEARCHES else problem


# A way to improve on a plain descent. `strategies.strategies_of` lists those of a step.
Strategy = Callable[[Problem, Solver], Outcome]

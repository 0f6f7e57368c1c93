"""The bounds of threshold and gain are estimates from the curves. A fit that ends on one gets more room."""

from dataclasses import replace

from model_core.errors import Notice
from model_core.fitting.objective.coordinates import axis_of
from model_core.fitting.optimise import MOST_ROUNDS
from model_core.fitting.problem import DECISIVE, ROUGH, Outcome, Problem, Solver
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.strategies.multistart import ESSENTIAL
from model_core.modelling.estimates import estimate
from model_core.modelling.parameter import Role
from model_core.modelling.parts.basic_parameters import GAIN_RANGE

THRESHOLDS = (Role.THRESHOLD, Role.FLAT_BAND)
ALWAYS_ON = "the device is fully on at every point"


def widen_bounds(problem: Problem, solve: Solver) -> Outcome:
    """Widen such a bound and fit again, for as long as that helps.

    If no point shows the threshold, a fit can always gain a little by pushing it further. Then a wider bound
    must help decisively, and a threshold that has only run to its bound is held where it began.
    """
    shows_threshold = estimate(problem.selection.devices).shows_threshold
    worth_keeping = 1 - ROUGH if shows_threshold else DECISIVE**2
    outcome, widened = solve(problem), dict[str, None]()
    names = [name for name in problem.setup.model.names_of(*ESSENTIAL) if name in problem.names]
    for _ in range(MOST_ROUNDS):
        setup = outcome.problem.setup
        wider = {name: setting for name in names if (setting := _wider(setup, name))}
        if not wider:
            break
        rival = solve(replace(outcome.problem, setup=replace(setup, settings={**setup.settings, **wider})))
        if not rival.cost < worth_keeping * outcome.cost:
            break
        outcome, widened = rival, widened | dict.fromkeys(wider)
    held = {}
    for name in () if shows_threshold else set(names).intersection(problem.setup.model.names_of(*THRESHOLDS)):
        if problem.setup.settings[name].freedom is Freedom.AUTO and _wider(outcome.problem.setup, name):
            rival = solve(outcome.problem.starting_at(problem.initial).holding(name, problem.initial[name]))
            if outcome.cost > worth_keeping * rival.cost:
                outcome, held[name] = rival, ALWAYS_ON
    message = f"{', '.join(widened)} ended on a bound estimated from the curves, so that was widened"
    notices = [Notice("bound-widened", message, parameters=tuple(widened))] if widened else []
    return outcome._replace(held=held, notices=notices)


def _wider(setup: Setup, name: str) -> Setting | None:
    """The setting with more room beyond the bound on which it has ended; None if there is no call for it."""
    parameter, setting = setup.model.parameter(name), setup.settings[name]
    position = axis_of(parameter, setting).position(setting.value)
    is_high = position > 0.5
    is_physical = (setting.high if is_high else setting.low) in parameter.bounds
    if setting.bounded_by_user or is_physical or ROUGH < position < 1 - ROUGH:
        return None
    if parameter.role in THRESHOLDS:
        span = setting.high - setting.low
        low, high = setting.low - span, setting.high + span
    else:
        # BSIM reads a mobility of 1 or less as being in other units.
        least = 1.5 if parameter.role is Role.MOBILITY else 0.0
        low, high = max(setting.low / GAIN_RANGE, least), setting.high * GAIN_RANGE
    if is_high:
        return replace(setting, high=high)
    return replace(setting, low=low) if low < setting.low else None

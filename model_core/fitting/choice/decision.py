"""Trying the candidates in order of preference, and choosing among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from model_core.assessment.measures import fittable_points, per_cent
from model_core.data.device import Device
from model_core.data.small_signal import SmallSignal
from model_core.errors import InputError, Notice
from model_core.fitting.choice.candidates import candidates, is_packaged_part, is_process
from model_core.fitting.choice.trials import Trial, run_trial, trial_devices
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
from model_core.fitting.solving.plateau import without_plateaus
from model_core.modelling.model import Model

AUTO = "auto"


class _Allowance(NamedTuple):
    """How far above the best an error is still near it: a share of the best, kept between two limits."""

    share: float
    least: float
    most: float

    def covers(self, error: float, best: float) -> bool:
        return error <= best + min(max(self.share * best, self.least), self.most)


_NEAR = _Allowance(0.25, 0.003, 0.0075)
# For a plain .MODEL that suits the device, against a model that is less convenient.
_NEAR_IF_SUITED = _Allowance(0.5, 0.005, 0.015)
# A packaged part gets the model that is made for one, unless that leaves more than this.
_USABLE = 0.1
# On fewer points than this a small error proves little, so the margin is wider.
_FEW_POINTS, _FEW_POINTS_MARGIN = 12, 0.015
# The slow models are tried only if the others leave more than this.
_GOOD_ENOUGH = 0.02
# A plain .MODEL that leaves no more than this shows that the device is of a kind that they describe.
_CLOSE = 0.05


class Choice(NamedTuple):
    """The start of the chosen model's fit, and the notice that says why it was chosen."""

    setup: Setup
    notice: Notice
    # None if it was the only candidate, or if the trials saw only some of the devices.
    trial: Trial | None


class _Entry(NamedTuple):
    """A candidate, with the start of its trial."""

    setup: Setup
    # How many parameters this data lets a fit move.
    size: int
    # Whether it is a plain .MODEL, with a W and an L if the device has them.
    suited: bool
    # Whether the device is a packaged part, and this model is made for one.
    for_the_part: bool

    @property
    def model(self) -> Model:
        return self.setup.model


class _Tried(NamedTuple):
    entry: _Entry
    trial: Trial

    @property
    def error(self) -> float:
        return self.trial.errors.combined


def is_auto(name: str) -> bool:
    return name.strip().lower() == AUTO


def likely_model(devices: Sequence[Device], request: Request | None = None) -> Model:
    """A guess without any fit, to show until one has run."""
    models = candidates(devices, (), request or Request()).models
    if is_packaged_part(devices):
        return min(models, key=lambda model: model.sized)
    # The SPICE level to which other models are converted is general, and has few enough parameters to read.
    return max(models, key=lambda m: (m.is_native, m.sized, m.conversion_target, not m.slow))


def choose_model(
    devices: Sequence[Device],
    small_signal: Sequence[SmallSignal] = (),
    request: Request | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Choice:
    """Raises `InputError` if no model can take the request. If stopped, it goes by the trials so far."""
    check_fittable(devices)
    request = request or Request()
    models, reasons = candidates(devices, small_signal, request)
    # One large device is enough to tell a process of silicon from one of thin films.
    tried_on = trial_devices(devices)[: 1 if is_process(devices) else None]
    # The model is chosen for the transistor, whatever leaks past it.
    tried_on = without_plateaus(tried_on) or tried_on
    entries = _entries(models, tried_on, request)
    points = sum(int(fittable_points(device).sum()) for device in devices)
    most_parameters = max(points, entries[0].size + 1)
    if any(entry.size > most_parameters for entry in entries):
        entries = [entry for entry in entries if entry.size <= most_parameters]
        reasons.append(f"{points} points cannot support a larger model")
    model, trial = entries[0].model, None
    if len(entries) > 1:
        tried = _run_trials(entries, tried_on, points, should_stop)
        chosen = _chosen(tried, points)
        model, trial = chosen.entry.model, chosen.trial if len(tried_on) == len(devices) else None
        reasons += _findings(chosen, tried)
    notice = Notice("model-chosen", f"{model.title} was chosen: {'; '.join(reasons)}")
    return Choice(request.setup(devices, model), notice, trial)


def _entries(models: Sequence[Model], devices: Sequence[Device], request: Request) -> list[_Entry]:
    """Those that can take the request's values, in order of preference."""
    is_part, has_size = is_packaged_part(devices), any(device.has_size for device in devices)
    entries, refusals = [], []
    for model in models:
        try:
            setup = request.setup(devices, model)
        except InputError as error:
            refusals.append(error)
            continue
        movable = set(setup.names_with(Freedom.AUTO, Freedom.FREE)) - held_for_coverage(setup, devices).keys()
        suited = model.is_native and (model.sized or not has_size)
        entries.append(_Entry(setup, len(movable), suited, for_the_part=is_part and not model.sized))
    if not entries:
        raise refusals[0]
    return sorted(entries, key=lambda entry: (not entry.for_the_part, not entry.suited, entry.size))


def _run_trials(
    entries: Sequence[_Entry], devices: Sequence[Device], points: int, should_stop: Callable[[], bool]
) -> list[_Tried]:
    """The trials that it takes to choose and to name a runner-up, in order of preference."""
    # The slow models are a last resort, and of those the largest is the likeliest to help.
    slow = sorted((entry for entry in entries if entry.model.slow), key=lambda entry: -entry.size)
    trials: dict[Model, Trial] = {}
    tried: list[_Tried] = []
    for entry in (*(entry for entry in entries if not entry.model.slow), *slow):
        if len(tried) > 1 and not _is_worth_trying(entry, tried, points):
            continue
        trials[entry.model] = run_trial(entry.setup, devices, should_stop)
        tried = [_Tried(each, trials[each.model]) for each in entries if each.model in trials]
        if should_stop():
            break
    return tried


def _is_worth_trying(entry: _Entry, tried: Sequence[_Tried], points: int) -> bool:
    best, leader = min(tried, key=lambda each: each.error), _chosen(tried, points)
    came_close = any(each.entry.suited and each.error <= _CLOSE for each in tried)
    if came_close and entry.suited and not leader.entry.suited:
        # A larger plain .MODEL may yet take the place of a subcircuit.
        return entry.size > max(each.entry.size for each in tried)
    if _NEAR.covers(best.error, best.trial.errors.noise):
        return False
    return not entry.model.slow or not (best.error <= _GOOD_ENOUGH or leader.entry.for_the_part)


def _chosen(tried: Sequence[_Tried], points: int) -> _Tried:
    """The first whose error is near the best."""
    best = min(tried, key=lambda each: each.error)

    def is_near(each: _Tried) -> bool:
        if each.entry.for_the_part and each.error <= _USABLE:
            return True
        if points < _FEW_POINTS:
            return each.error <= best.error + _FEW_POINTS_MARGIN
        allowance = _NEAR_IF_SUITED if each.entry.suited and not best.entry.suited else _NEAR
        # A large log error that no model can help must not hide a difference in the on error.
        is_near_when_on = allowance.covers(each.trial.errors.on, best.trial.errors.on)
        return is_near_when_on and allowance.covers(each.error, best.error)

    return next(filter(is_near, tried))


def _findings(chosen: _Tried, tried: Sequence[_Tried]) -> list[str]:
    """Clauses that say why it won the trials, and which of the others left the least error."""
    others = [each for each in tried if each is not chosen]
    runner_up = min(others, key=lambda each: each.error, default=chosen)
    error = per_cent(chosen.error)
    if chosen.error <= runner_up.error:
        reason = f"it left the least error in trial fits, {error}"
    elif chosen.entry.for_the_part:
        reason = f"it is the model of a packaged part, and left {error} in trial fits"
    else:
        kind = "plain .MODEL" if chosen.entry.suited and not runner_up.entry.suited else "model"
        reason = f"it is the simplest {kind} near the least error in trial fits, with {error}"
    if not others:
        return [reason]
    return [reason, f"the runner-up is {runner_up.entry.model.title}, with {per_cent(runner_up.error)}"]

"""Trying the candidates in order of preference, and choosing among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from model_core.data.device import Device
from model_core.data.small_signal import SmallSignal
from model_core.errors import InputError, Notice
from model_core.fitting.assessment.measures import fittable_points, per_cent
from model_core.fitting.choice.candidates import candidates, is_packaged_part, is_process, request_for
from model_core.fitting.choice.trials import Trial, run_trial, trial_devices
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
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
# The model of a packaged part may leave this many times the best, while its card is still usable.
_PART_FACTOR, _USABLE = 4.0, 0.1
# On fewer points than this a small error proves little, so the margin is wider.
_FEW_POINTS, _FEW_POINTS_MARGIN = 12, 0.015
# The slow models are tried only if the others leave more than this.
_GOOD_ENOUGH = 0.02


class Choice(NamedTuple):
    """The start of the chosen model's fit, and the notice that says why it was chosen."""

    setup: Setup
    notice: Notice


class _Entry(NamedTuple):
    setup: Setup
    # How many parameters this data lets a fit move.
    size: int
    # Whether it is a plain .MODEL, with a W and an L if the device has them.
    suited: bool

    @property
    def model(self) -> Model:
        return self.setup.model


def is_auto(name: str) -> bool:
    return name.strip().lower() == AUTO


def likely_model(devices: Sequence[Device], request: Request | None = None) -> Model:
    """A guess without any fit, to show until one has run."""
    request = request or Request()
    models = candidates(devices, (), request).models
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
    tried_on = trial_devices(devices)[: 1 if is_process(devices) else None]
    entries = _entries(models, tried_on, request)
    points = sum(int(fittable_points(device).sum()) for device in devices)
    if any(entry.size > max(points, entries[0].size + 1) for entry in entries):
        entries = [entry for entry in entries if entry.size <= max(points, entries[0].size + 1)]
        reasons.append(f"{points} points cannot support a larger model")
    if len(entries) == 1:
        chosen = entries[0]
    else:
        trials = _run_trials(entries, tried_on, should_stop)
        chosen, findings = _decide(trials, is_packaged_part(devices), points)
        reasons += findings
    message = f"{chosen.model.title} was chosen: {'; '.join(reasons)}"
    setup = request_for(chosen.model, request).setup(devices, chosen.model)
    return Choice(setup, Notice("model-chosen", message))


def _entries(models: Sequence[Model], devices: Sequence[Device], request: Request) -> list[_Entry]:
    """Those that can take the request's values, in order of preference."""
    entries, refusals = [], []
    for model in models:
        try:
            setup = request_for(model, request).setup(devices, model)
        except InputError as error:
            refusals.append(error)
            continue
        movable = set(setup.names_with(Freedom.AUTO, Freedom.FREE)) - held_for_coverage(setup, devices).keys()
        suited = model.is_native and (model.sized or not any(device.has_size for device in devices))
        entries.append(_Entry(setup, len(movable), suited))
    if not entries:
        raise refusals[0]
    return sorted(entries, key=lambda entry: (not entry.suited, entry.size))


def _run_trials(
    entries: Sequence[_Entry], devices: Sequence[Device], should_stop: Callable[[], bool]
) -> list[tuple[_Entry, Trial]]:
    """In order of preference. They end once one has reached the noise, and there is a runner-up."""
    trials: dict[int, Trial] = {}
    for place in sorted(range(len(entries)), key=lambda place: entries[place].model.slow):
        if len(trials) > 1:
            best = min(trials.values(), key=lambda trial: trial.error)
            is_at_noise = _NEAR.covers(best.error, best.noise)
            if is_at_noise or (entries[place].model.slow and best.error <= _GOOD_ENOUGH):
                break
        trials[place] = run_trial(entries[place].setup, devices, should_stop)
        if should_stop():
            break
    return [(entries[place], trials[place]) for place in sorted(trials)]


def _decide(trials: Sequence[tuple[_Entry, Trial]], is_part: bool, points: int) -> tuple[_Entry, list[str]]:
    """The first of the trials whose error is near the best, and the clauses that say so."""
    best_entry, best = min(trials, key=lambda pair: pair[1].error)

    def is_near(entry: _Entry, error: float) -> bool:
        if is_part and not entry.model.sized and error <= min(_PART_FACTOR * best.error, _USABLE):
            return True
        if points < _FEW_POINTS and error <= best.error + _FEW_POINTS_MARGIN:
            return True
        return (_NEAR_IF_SUITED if entry.suited and not best_entry.suited else _NEAR).covers(
            error, best.error
        )

    near = [(entry, trial) for entry, trial in trials if is_near(entry, trial.error)]
    chosen, trial = min(near, key=lambda pair: is_part and pair[0].model.sized)
    others = [(entry, other) for entry, other in trials if entry is not chosen]
    if chosen is best_entry:
        clauses = [f"it left the least error in trial fits, {per_cent(trial.error)}"]
    elif is_part and not chosen.model.sized:
        clauses = [f"it is the model of a packaged part, and left {per_cent(trial.error)} in trial fits"]
    else:
        kind = "simplest plain .MODEL" if chosen.suited and not best_entry.suited else "simplest model"
        clauses = [f"it is the {kind} near the least error in trial fits, with {per_cent(trial.error)}"]
    if others:
        runner_up, second = min(others, key=lambda pair: pair[1].error)
        clauses.append(f"the runner-up is {runner_up.model.title}, with {per_cent(second.error)}")
    return chosen, clauses

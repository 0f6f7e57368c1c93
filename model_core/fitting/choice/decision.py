"""Trying the candidates in order of preference, and choosing among them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from model_core.assessment.measures import fittable_points, per_cent
from model_core.assessment.misses import USABLE_ON_ERROR
from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import InputError, Notice
from model_core.fitting.choice.candidates import candidates, is_packaged_part, is_process
from model_core.fitting.choice.trials import Trial, run_trial, trial_devices
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
from model_core.fitting.strategies.plateau import without_plateaus
from model_core.modelling.model import Model

AUTO = "auto"


# A model with twice the parameters must leave this much less error, and a subcircuit counts as this many
# such doublings, since a plain .MODEL runs in any simulator. On 109 measured and simulated sets, prices from
# 0.1 to 0.3 % and 2 to 4 doublings change the mean error of the models chosen by under 5 %.
_PRICE_OF_A_DOUBLING, _DOUBLINGS_OF_A_SUBCIRCUIT = 0.002, 3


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

    def cost(self, error: float, points: int) -> float:
        """Return error + 0.2 % · (log₂ n + 3 s) · (1 + n / points), of which the least wins.

        n is `size`, and s is 1 for a model that is not `suited`. The last factor grows as the parameters
        near the points in number, where a small error proves little. A packaged part's own model costs
        nothing while it is usable.
        """
        if self.for_the_part and error <= USABLE_ON_ERROR:
            return 0.0
        doublings = math.log2(max(self.size, 1)) + (0 if self.suited else _DOUBLINGS_OF_A_SUBCIRCUIT)
        return error + _PRICE_OF_A_DOUBLING * doublings * (1 + self.size / points)


class _Tried(NamedTuple):
    entry: _Entry
    trial: Trial
    cost: float


def is_auto(name: str) -> bool:
    return name.strip().lower() == AUTO


def likely_model(
    devices: Sequence[Device], request: Request | None = None, others: Sequence[Sample] = ()
) -> Model:
    """Return the model that suits the data as far as that shows without any fit. It needs no device."""
    models = candidates(devices, others, request or Request()).models
    if is_packaged_part(devices):
        return min(models, key=lambda model: model.sized)
    # The SPICE level to which other models are converted is general, and has few enough parameters to read.
    return max(models, key=lambda m: (m.is_native, m.sized, m.conversion_target, not m.slow))


def choose_model(
    devices: Sequence[Device],
    others: Sequence[Sample] = (),
    request: Request | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Choice:
    """Return the model of the least cost in short trial fits, set up for its full fit.

    If stopped, it goes by the trials so far. Raises `InputError` if no model can take the request.
    """
    check_fittable(devices)
    request = request or Request()
    models, reasons = candidates(devices, others, request)
    # One large device is enough to tell a process of silicon from one of thin films.
    tried_on = trial_devices(devices)[: 1 if is_process(devices) else None]
    # The model is chosen for the transistor, whatever leaks past it.
    tried_on = without_plateaus(tried_on) or tried_on
    entries = _entries(models, tried_on, request)
    points = sum(int(fittable_points(device).sum()) for device in devices)
    most_parameters = max(points, entries[0].size)
    if any(entry.size > most_parameters for entry in entries):
        entries = [entry for entry in entries if entry.size <= most_parameters]
        reasons.append(f"{points} points cannot support a larger model")
    model, trial = entries[0].model, None
    if len(entries) > 1:
        tried = _run_trials(entries, tried_on, points, should_stop)
        chosen = min(tried, key=lambda each: each.cost)
        model, trial = chosen.entry.model, chosen.trial if len(tried_on) == len(devices) else None
        reasons += _findings(chosen, tried)
    notice = Notice("model-chosen", f"{model.title} was chosen: {'; '.join(reasons)}")
    return Choice(request.setup(devices, model), notice, trial)


def _entries(models: Sequence[Model], devices: Sequence[Device], request: Request) -> list[_Entry]:
    """Return the models that can take the request's values, in the order in which to try them."""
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
    """Return the trials that it takes to choose a model and to name a runner-up."""
    # The slow models are a last resort, and of those the largest is the likeliest to help.
    slow = sorted((entry for entry in entries if entry.model.slow), key=lambda entry: -entry.size)
    tried: list[_Tried] = []
    for entry in (*(entry for entry in entries if not entry.model.slow), *slow):
        if len(tried) > 1 and not _is_worth_trying(entry, tried, points):
            continue
        trial = run_trial(entry.setup, devices, should_stop)
        tried.append(_Tried(entry, trial, entry.cost(trial.error, points)))
        if should_stop():
            break
    return tried


def _is_worth_trying(entry: _Entry, tried: Sequence[_Tried], points: int) -> bool:
    """Whether it would win by leaving only the noise. A slow one is tried only if there is need, too."""
    closest, trial, _ = min(tried, key=lambda each: each.trial.error)
    if entry.model.slow and closest.suited and trial.error <= trial.small_error:
        return False
    return entry.cost(trial.noise, points) < min(each.cost for each in tried)


def _findings(chosen: _Tried, tried: Sequence[_Tried]) -> list[str]:
    """Clauses that say why it won the trials, and which of the others left the least error."""
    others = [each for each in tried if each is not chosen]
    runner_up = min(others, key=lambda each: each.trial.error, default=chosen)
    error = per_cent(chosen.trial.error)
    if chosen.trial.error <= runner_up.trial.error:
        reason = f"it left the least error in trial fits, {error}"
    elif chosen.entry.for_the_part:
        reason = f"it is the model of a packaged part, and left {error} in trial fits"
    else:
        kind = "plain .MODEL" if chosen.entry.suited and not runner_up.entry.suited else "model"
        reason = f"it is the simplest {kind} near the least error in trial fits, with {error}"
    if not others:
        return [reason]
    return [reason, f"the runner-up is {runner_up.entry.model.title}, with {per_cent(runner_up.trial.error)}"]

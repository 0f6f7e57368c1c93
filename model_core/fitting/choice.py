"""`auto`: the simplest model whose error is near the best.

The request and the data rule models out, short trial fits give the errors of the rest, and the least cost
wins. docs/fitting.md gives the rules.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.assessment.chords import noise_of
from model_core.assessment.measures import (
    FEWEST_TELLING_POINTS,
    combined_error,
    fittable_points,
    on_points,
    per_cent,
)
from model_core.assessment.misses import USABLE_ON_ERROR
from model_core.data.device import ROOM_CELSIUS, Device
from model_core.data.measurement import Sample
from model_core.data.ordering import ordered_devices, ordered_sweeps
from model_core.errors import InputError, Notice, quoted
from model_core.fitting.problem import ROUGH, Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import DISTINCT_VOLTS, QUICK_POINTS, held_for_coverage
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import check_fittable
from model_core.fitting.steps import run_fit
from model_core.fitting.strategies.plateau import without_plateaus
from model_core.measurements import by_kind
from model_core.measurements.kind import rms
from model_core.modelling.card import Card
from model_core.modelling.estimates import estimate
from model_core.modelling.model import Model
from model_core.modelling.parts.substrate import takes_substrate
from model_core.modelling.recipe import Recipe, Step
from model_core.models import MODELS, get_model

AUTO = "auto"

# More sizes than the four corners of W and L are those of a process, and not of a few devices.
_FEWEST_SIZES_OF_A_PROCESS = 5
# In A/V². A test transistor on a wafer has less gain than this, and a packaged part more.
_GAIN_OF_A_PART = 0.01
# In volts. A wide transistor on a wafer has as much gain, but is not driven this far.
_DRIVE_OF_A_PART = 2.0
# A model is good enough if its error is under the first, which is what repeated measurements differ by, or
# under this many times the noise. The noise is only known to about 20 % from a few dozen readings.
_SMALL_ERROR, _TIMES_THE_NOISE = 0.02, 1.5
# A model with twice the parameters must leave this much less error, and a subcircuit counts as this many
# such doublings, since a plain .MODEL runs in any simulator. On 109 measured and simulated sets, prices from
# 0.1 to 0.3 % and 2 to 4 doublings change the mean error of the models chosen by under 5 %.
_PRICE_OF_A_DOUBLING, _DOUBLINGS_OF_A_SUBCIRCUIT = 0.002, 3


class Candidates(NamedTuple):
    """`reasons` say what has ruled the other models out, as clauses such as "the data has body bias"."""

    models: list[Model]
    reasons: list[str]


class Trial(NamedTuple):
    """What a short fit leaves, as RMS fractions over the points of each device and then over the devices."""

    # The on error and the log error together, weighted as in a fit. Infinite if a current is not finite.
    error: float
    # The part of the on error that changes at random from point to point, which no model can remove.
    noise: float

    @property
    def small_error(self) -> float:
        """The largest error that is good enough for data with this noise."""
        return max(_SMALL_ERROR, _TIMES_THE_NOISE * self.noise)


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
    devices: Sequence[Device], request: Request | None = None, samples: Sequence[Sample] = ()
) -> Model:
    """Return the model that suits the data as far as that shows without any fit. It needs no device."""
    models = candidates(devices, samples, request or Request()).models
    if _is_packaged_part(devices):
        return min(models, key=lambda model: model.sized)
    # The SPICE level to which other models are converted is general, and has few enough parameters to read.
    return max(models, key=lambda m: (m.is_native, m.sized, m.conversion_target, not m.slow))


def choose_model(
    devices: Sequence[Device],
    samples: Sequence[Sample] = (),
    request: Request | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Choice:
    """Return the model of the least cost in short trial fits, set up for its full fit.

    If stopped, it goes by the trials so far. Raises `InputError` if no model can take the request.
    """
    check_fittable(devices)
    request = request or Request()
    models, reasons = candidates(devices, samples, request)
    # One large device is enough to tell a process of silicon from one of thin films.
    tried_on = _trial_devices(devices)[: 1 if _is_process(devices) else None]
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
    is_part, has_size = _is_packaged_part(devices), any(device.has_size for device in devices)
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
        trial = _run_trial(entry.setup, devices, should_stop)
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


def candidates(devices: Sequence[Device], samples: Sequence[Sample], request: Request) -> Candidates:
    """Return the models that can take the request and that suit the data.

    Raises `InputError` if none can take the request. The data alone never rules all of them out.
    """
    models, reasons = _taking(request)

    def narrow(kept: list[Model], reason: str) -> None:
        nonlocal models
        if 0 < len(kept) < len(models):
            models = kept
            reasons.append(reason)

    sizes = {device.size for device in devices if device.has_size}
    if any(np.abs(device.points.vbs).max() > DISTINCT_VOLTS for device in devices):
        narrow([model for model in models if not model.three_terminal], "the data has body bias")
    if len(sizes) > 1:
        narrow([model for model in models if model.sized], f"the data has {len(sizes)} sizes")
    for kind, own in by_kind(samples):
        taking = [model for model in models if not all(kind.why_unsuited(model, each) for each in own)]
        narrow(taking, f"the model must describe the {kind.subject} too")
    if _is_process(devices) and (scalable := [model for model in models if model.binning]):
        fullest = max(scalable, key=lambda model: len(model.parameters))
        # A model without a body is for another kind of device, so that only a trial can rule it out.
        bodiless = [model for model in models if model.three_terminal]
        narrow(
            [fullest, *bodiless], f"of the models for a whole process, {fullest.name} has the most effects"
        )
    return Candidates(models, reasons)


def unasked_models() -> list[Model]:
    """Return the models that are fitted without being named: all but those with hundreds of parameters."""
    return [model for model in MODELS.values() if not model.ranked]


def _is_process(devices: Sequence[Device]) -> bool:
    return len({device.size for device in devices if device.has_size}) >= _FEWEST_SIZES_OF_A_PROCESS


def _is_packaged_part(devices: Sequence[Device]) -> bool:
    """Whether the data is that of a discrete MOSFET: of no known size, and off at Vgs = 0.

    It must also have three pins by its files' account, or more gain and drive than a test transistor.
    """
    if (
        not devices
        or any(device.has_size for device in devices)
        or (data := estimate(devices)).threshold <= 0
    ):
        return False
    has_gain = data.gain_factor > _GAIN_OF_A_PART and data.largest_gate_voltage >= _DRIVE_OF_A_PART
    return has_gain or all(device.three_terminal for device in devices)


def _taking(request: Request) -> Candidates:
    """The models that have all that the request names."""
    if request.start_card:
        model = request.start_card.model
        substrate = request.substrate or model.substrate
        return Candidates([get_model(model.name, substrate)], ["the start card is of that model"])
    if request.recipe and request.recipe.model in MODELS:
        return Candidates([get_model(request.recipe.model, request.substrate)], ["the recipe is for it"])
    models = [model for model in unasked_models() if not model.reference]
    reasons = []
    if request.substrate:
        models = [get_model(model.name, request.substrate) for model in models if takes_substrate(model)]
        reasons.append("a substrate current is to be added")
    lacking = {model: _lacking(model, request) for model in models}
    able = [model for model in models if not lacking[model]]
    names = request.parameter_names
    if not able:
        if unknown := [name for name in names if all(name in lacks for lacks in lacking.values())]:
            among = " that takes a substrate current" if request.substrate else ""
            raise InputError(f"no model{among} has a parameter {quoted(unknown[0])}")
        raise InputError(f"no one model has all of {', '.join(names)}; name a model, and its parameters")
    if len(able) < len(models):
        reasons.append(f"the request names {', '.join(name.strip().upper() for name in names[:4])}")
    return Candidates(able, reasons)


def _lacking(model: Model, request: Request) -> list[str]:
    names = request.in_names_of(model).parameter_names
    full = model.including(names)
    return [
        name
        for name in names
        if not (full.find(name) or full.find_small_signal(name) or full.process_inputs.name_of(full, name))
    ]


def _trial_devices(devices: Sequence[Device]) -> list[Device]:
    """Return all of up to four devices. Of more: the largest, shortest, narrowest and farthest from 27 °C."""
    ordered = ordered_devices(devices)
    by_heat = sorted(ordered, key=lambda device: abs(device.temperature - ROOM_CELSIUS))
    largest = max(by_heat, key=lambda device: device.size[::-1])
    extremes = [
        largest,
        min(by_heat, key=lambda device: (device.size[1], -device.size[0])),
        min(by_heat, key=lambda device: (device.size[0], -device.size[1])),
        [device for device in by_heat if device.size == largest.size][-1],
    ]
    return ordered if len(ordered) <= len(extremes) else list(dict.fromkeys(extremes))


def _run_trial(setup: Setup, devices: Sequence[Device], should_stop: Callable[[], bool]) -> Trial:
    """Fit a sample of the points, loosely and from one start, and return the errors on all the points."""
    short = replace(setup, recipe=_short_recipe(setup.model, QUICK_POINTS * len(devices)))
    result = run_fit(short, devices, Watcher(should_stop=should_stop))
    with np.errstate(all="ignore"):
        error = combined_error(result.errors)
        noise = rms(np.array([_noise(result.card, device) for device in devices]))
    return Trial(error, noise or 0.0) if math.isfinite(error) else Trial(math.inf, 0.0)


def shortfall_notices(result: FitResult, trial: Trial) -> list[Notice]:
    """Return the notice `above-scatter` if the chosen model's full fit is not good enough."""
    error = rms(np.array([each.on_error or 0.0 for each in result.errors])) or 0.0
    if result.progress == "stopped" or not error > trial.small_error:
        return []
    message = f"even the model chosen misses the curves by {per_cent(error)}"
    if trial.noise:
        message += f", where the readings scatter by {per_cent(trial.noise)}"
    return [Notice("above-scatter", message)]


def _short_recipe(model: Model, points: int) -> Recipe:
    """Return a recipe that need only tell models apart, whose errors differ by tens of per cent."""
    recipe = default_recipe(model)
    if not model.recipe:
        # At a looser tolerance, a descent of all the parameters at once can end on a shelf far from the best.
        return replace(recipe, steps=(Step("Trial", points=points),))
    # A model that brings its own steps has too many parameters to fit at once.
    steps = (
        replace(
            step, points=min(step.points, points), tolerance=max(step.tolerance, ROUGH), thorough=False,
            balanced=False, choose=(), size_terms=(), discount_odd_devices=False, mend_faults=False,
        )
        for step in recipe.steps
    )  # fmt: skip
    return replace(recipe, steps=tuple(steps))


def _noise(card: Card, device: Device) -> float:
    """The relative noise of the on currents; 0 if they are too few to show it.

    It is read from their ratio to the card's, which is far smoother than the currents themselves.
    """
    points, on = device.points, on_points(device)
    ratio = card.currents(device, points.vgs, points.vds, points.vbs).id / points.id
    sweeps = [ratio[rows[on[rows]]] for curve, rows in ordered_sweeps(device) if curve.swept]
    return noise_of(*sweeps) if max(map(len, sweeps), default=0) >= FEWEST_TELLING_POINTS else 0.0

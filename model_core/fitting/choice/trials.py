"""A short fit, which shows how closely a model can follow the data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.assessment.chords import noise_of
from model_core.assessment.measures import FEWEST_TELLING_POINTS, combined_error, on_points, per_cent
from model_core.data.device import ROOM_CELSIUS, Device
from model_core.data.ordering import ordered_devices, ordered_sweeps
from model_core.errors import Notice
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.settings import Setup
from model_core.fitting.steps import run_fit
from model_core.measurements.kind import rms
from model_core.modelling.card import Card
from model_core.modelling.recipe import Recipe, Step

# A trial need only tell models apart, whose errors differ by tens of per cent. So it fits this many points of
# each device, about three for each parameter of BSIM4, and ends when a step gains less than this share.
_POINTS_PER_DEVICE, _TOLERANCE = 150, 0.01
# A model is good enough if its error is under the first, which is what repeated measurements differ by, or
# under this many times the noise. The noise is only known to about 20 % from a few dozen readings.
_SMALL_ERROR, _TIMES_THE_NOISE = 0.02, 1.5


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


def trial_devices(devices: Sequence[Device]) -> list[Device]:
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


def run_trial(setup: Setup, devices: Sequence[Device], should_stop: Callable[[], bool]) -> Trial:
    """Fit a sample of the points, loosely and from one start, and return the errors on all the points."""
    short = replace(setup, recipe=_short_recipe(setup, _POINTS_PER_DEVICE * len(devices)))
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


def _short_recipe(setup: Setup, points: int) -> Recipe:
    recipe = default_recipe(setup.model)
    if not setup.model.recipe:
        step = Step("Trial", points=points, tolerance=_TOLERANCE)
        return replace(recipe, steps=(step,))
    # A model that brings its own steps has too many parameters to fit at once.
    steps = (
        replace(
            step, points=min(step.points, points), tolerance=max(step.tolerance, _TOLERANCE),
            thorough=False, balanced=False, choose=(),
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

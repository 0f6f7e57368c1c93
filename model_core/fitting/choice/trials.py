"""A short fit, which shows how closely a model can follow the data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import DECADE_WEIGHT, log_points, on_points
from model_core.data.curve import Array
from model_core.data.device import ROOM_CELSIUS, Device
from model_core.data.ordering import ordered_devices
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.settings import Setup
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.card import Card
from model_core.modelling.recipe import LEVENBERG_MARQUARDT, Recipe, Step

_POINTS_PER_DEVICE = 150
_TOLERANCE = 0.01
_MOST_DEVICES = 4
# As in the log error: a model that is off where the device conducts is charged six decades.
_SMALLEST_RATIO = 1e-6
_FEWEST_FOR_NOISE = 20
# The median size of the second differences of white noise, in standard deviations: 0.6745 √6.
_MEDIAN_SECOND_DIFFERENCE = 1.652


class Errors(NamedTuple):
    """RMS fractions, over the points of each device and then over the devices."""

    # The on error and the log error together, weighted as in a fit. Infinite if a current is not finite.
    combined: float
    on: float
    # The part of the on error that changes at random from point to point, which no model can remove.
    noise: float


class Trial(NamedTuple):
    """Where a trial ended, and what it left on the devices as it saw them."""

    setup: Setup
    devices: Sequence[Device]
    errors: Errors


def trial_devices(devices: Sequence[Device]) -> list[Device]:
    """All of a few devices. Of many: the largest, shortest and narrowest, and the farthest from 27 °C."""
    ordered = ordered_devices(devices)
    if len(ordered) <= _MOST_DEVICES:
        return ordered
    ordered.sort(key=lambda device: abs(device.temperature - ROOM_CELSIUS))
    largest = max(ordered, key=lambda device: device.size[::-1])
    shortest = min(ordered, key=lambda device: (device.size[1], -device.size[0]))
    narrowest = min(ordered, key=lambda device: (device.size[0], -device.size[1]))
    farthest = [device for device in ordered if device.size == largest.size][-1]
    return list(dict.fromkeys([largest, shortest, narrowest, farthest]))


def run_trial(setup: Setup, devices: Sequence[Device], should_stop: Callable[[], bool]) -> Trial:
    """Fit a sample of the points, loosely and from one start."""
    short = replace(setup, recipe=_short_recipe(setup, _POINTS_PER_DEVICE * len(devices)))
    ended = replace(run_fit(short, devices, Watcher(should_stop=should_stop)).setup, recipe=setup.recipe)
    return Trial(ended, devices, errors_of(ended.card, devices))


def errors_of(card: Card, devices: Sequence[Device]) -> Errors:
    with np.errstate(all="ignore"):
        figures = np.array([_device_errors(card, device) for device in devices])
        errors = Errors(*np.sqrt(np.mean(figures**2, axis=0)).tolist())
    return errors if np.isfinite(errors.combined) else Errors(np.inf, np.inf, 0.0)


def _short_recipe(setup: Setup, points: int) -> Recipe:
    recipe = default_recipe(setup.model)
    if not setup.model.recipe:
        step = Step("Trial", optimiser=LEVENBERG_MARQUARDT, points=points, tolerance=_TOLERANCE)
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


def _device_errors(card: Card, device: Device) -> Errors:
    points, on, above_floor = device.points, on_points(device), log_points(device)
    ratio = card.currents(device, points.vgs, points.vds, points.vbs).id / points.id
    decades = np.log10(np.maximum(ratio, _SMALLEST_RATIO))
    on_error = _rms(ratio[on] - 1)
    combined = float(np.hypot(on_error, DECADE_WEIGHT * _rms(decades[above_floor])))
    sweeps = [rows for curve, rows in zip(device.curves, device.curve_rows, strict=True) if curve.swept]
    bends = np.concatenate([[], *(np.diff(ratio[rows][on[rows]], 2) for rows in sweeps)])
    noise = float(np.median(np.abs(bends))) if len(bends) >= _FEWEST_FOR_NOISE else 0.0
    return Errors(combined, on_error, noise / _MEDIAN_SECOND_DIFFERENCE)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))

"""Fitting a few chosen parameters to a few chosen points of one device."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import fittable_points
from model_core.data.curve import Array, Indices
from model_core.data.device import Device
from model_core.errors import InputError, Notice
from model_core.fitting.result import FitResult
from model_core.fitting.setup.binned_values import with_values_at
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import setup_from_card
from model_core.fitting.solving.problem import position_of, value_at
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.recipe import Recipe, Step

# As shares of a parameter's range: the step that measures its effect, and the longest move that is trusted.
_STEP, _FARTHEST = 1e-3, 0.2
_MOST_POINTS = 150
# A parameter whose whole range changes ln(Id) by less than this does not act on the points.
_NO_EFFECT = 1e-3


class Prospects(NamedTuple):
    """RMS values of ln(model / measured), which for a small error is the relative error."""

    present: float
    # For each parameter that acts on the points, an estimate of the error if it alone is fitted. Best first.
    left_by: dict[str, float]


def usable_rows(device: Device, rows: Indices) -> Indices:
    """Those of `rows` that a fit can use: they count, and lie above the floor."""
    return np.unique(rows[fittable_points(device)[rows]])


def prospects(setup: Setup, device: Device, rows: Indices) -> Prospects:
    """Which parameters could mend the error at these rows of `device.points`, to first order."""
    setup = _unbinned(setup, device)
    points = device.points.take(rows[:: -(-len(rows) // _MOST_POINTS)])

    def errors(trial: Setup) -> Array:
        with np.errstate(all="ignore"):
            modelled = trial.card.currents(device, points.vgs, points.vds, points.vbs).id
            return np.asarray(np.log(np.maximum(modelled / points.id, 1e-6)))

    present, left_by = errors(setup), {}
    for parameter in setup.model.parameters:
        setting = setup.settings[parameter.name]
        if parameter.choices or parameter.unfittable or setting.freedom is Freedom.TIED:
            continue
        here = position_of(parameter, setting, setting.value)
        step = _STEP if here < 0.5 else -_STEP
        moved = setup.with_values({parameter.name: float(value_at(parameter, setting, here + step))})
        try:
            slope = (errors(moved) - present) / step
        except InputError:
            continue
        if _rms(slope) > _NO_EFFECT:
            move = np.clip(
                -(slope @ present) / (slope @ slope), max(-here, -_FARTHEST), min(1 - here, _FARTHEST)
            )
            left_by[parameter.name] = _rms(present + move * slope)
    return Prospects(_rms(present), dict(sorted(left_by.items(), key=lambda item: item[1])))


def fit_points(
    setup: Setup,
    devices: Sequence[Device],
    device: Device,
    rows: Indices,
    names: Sequence[str],
    watcher: Watcher,
) -> FitResult:
    """Move just `names`, to suit just these rows of `device`. The result is scored on all of `devices`."""
    if len(rows) <= len(names):
        raise InputError(f"{len(rows)} points cannot determine {len(names)} parameters; drag a larger box")
    others = np.ones(len(device.points), dtype=bool)
    others[rows] = False
    trial = _unbinned(setup, device)
    for name in names:
        trial = trial.with_freedom(name, Freedom.FREE)
    step = Step("The points in the box", tuple(names), targets=("id", "log-id"))
    trial = replace(trial, recipe=Recipe((step,), from_start=True))
    found = run_fit(trial, [device.with_excluded(others)], Watcher(should_stop=watcher.should_stop))
    moved = with_values_at(setup, device.size, {name: found.setup.settings[name].value for name in names})
    held = {n: "it was not ticked" for n in moved.names_with(Freedom.AUTO, Freedom.FREE) if n not in names}
    notice = Notice("local-fit", f"{', '.join(names)} fitted to just {len(rows)} points of {device.name}")
    return FitResult(
        moved, tuple(devices), held, found.progress, found.uncertainty, (notice,), seconds=found.seconds
    )


def _unbinned(setup: Setup, device: Device) -> Setup:
    return setup_from_card(setup.card.for_size(*device.size), [device]) if setup.bins else setup


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))

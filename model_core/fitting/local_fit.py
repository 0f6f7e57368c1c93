"""Fitting a few chosen parameters to a few chosen points of one device."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import SAME_CURRENT, fittable_points
from model_core.data.curve import Indices
from model_core.data.device import Device
from model_core.errors import InputError, Notice
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.problem import Problem, Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import QUICK_POINTS
from model_core.fitting.setup.settings import Freedom, Setup, with_values_at
from model_core.fitting.setup.starting import setup_from_card
from model_core.fitting.steps import run_fit
from model_core.modelling.recipe import Recipe, Step

# The longest move for which a slope is trusted, as a share of the parameter's range.
_FARTHEST = 0.2
_SAMPLE = Step("Prospects", targets=("ln-id",), points=QUICK_POINTS)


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
    selection = Selection(setup, [Readings(_with_only(device, rows))], _SAMPLE, subthreshold=True)
    # An effect that is switched off lies beyond its bounds, where it has no slope.
    movable = [
        p.name
        for p in setup.model.parameters
        if not (p.choices or p.unfittable or (p.zero_is_off and not setup.settings[p.name].value))
    ]
    problem = Problem(setup, [n for n in movable if setup.settings[n].freedom is not Freedom.TIED], selection)
    present, left_by = selection.residuals(setup) / np.sqrt(len(selection)), {}
    slopes = problem.objective.error_slopes(problem.position)
    for name, here, slope in zip(problem.names, problem.position, slopes, strict=True):
        if np.linalg.norm(slope) > SAME_CURRENT:
            move = np.clip(
                -(slope @ present) / (slope @ slope), max(-here, -_FARTHEST), min(1 - here, _FARTHEST)
            )
            left_by[name] = float(np.linalg.norm(present + move * slope))
    return Prospects(float(np.linalg.norm(present)), dict(sorted(left_by.items(), key=lambda item: item[1])))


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
    trial = _unbinned(setup, device)
    for name in names:
        trial = trial.with_freedom(name, Freedom.FREE)
    step = Step("The points in the box", tuple(names), targets=("id", "log-id"))
    trial = replace(trial, recipe=Recipe((step,), from_start=True))
    found = run_fit(trial, [_with_only(device, rows)], Watcher(should_stop=watcher.should_stop), only_step=0)
    moved = with_values_at(setup, device.size, {name: found.setup.settings[name].value for name in names})
    held = {n: "it was not ticked" for n in moved.names_with(Freedom.AUTO, Freedom.FREE) if n not in names}
    message = f"{', '.join(names)} fitted to just {len(rows)} points of {device.name}"
    notice = Notice("local-fit", message, device_names=(device.name,), parameters=tuple(names))
    return FitResult(
        moved, tuple(devices), held, found.progress, found.uncertainty, (notice,), seconds=found.seconds
    )


def _unbinned(setup: Setup, device: Device) -> Setup:
    return setup_from_card(setup.card.for_size(*device.size), [device]) if setup.bins else setup


def _with_only(device: Device, rows: Indices) -> Device:
    return device.with_excluded(~np.isin(np.arange(len(device.points)), rows))

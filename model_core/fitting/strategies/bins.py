"""Bins: the card is refitted to each size, and the bins interpolate between those fits."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError, Notice
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.optimise import BOUND_MARGIN, one_blas_thread
from model_core.fitting.problem import Outcome, Problem, Pull, Solver, Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.settings import Setup
from model_core.modelling.abilities import Size
from model_core.modelling.card import Bin
from model_core.models import MODELS

MOST_BINS = 200
# Far stronger than in a fit of its own: sizes whose values differ little have sound ones between them.
_PULL = 1.0
# The outer bins reach this far beyond the measured sizes, with the values of the nearest.
_REACH_DOWN, _REACH_UP = 0.8, 100.0


def can_bin(setup: Setup, devices: Sequence[Device]) -> bool:
    return bool(setup.model.binning) and len({device.size for device in devices if device.has_size}) > 1


def in_bins(problem: Problem, solve: Solver) -> Outcome:
    """Refit the problem's card to each size alone, and give its setup the bins that join those fits.

    Raises `InputError` if the values or the sizes allow no bins.
    """
    setup, selection = problem.setup, problem.selection
    assert setup.model.binning
    setup.model.binning.check(setup.values)
    sizes = sorted({device.size for device in selection.devices})
    widths, lengths = (_edges([size[axis] for size in sizes]) for axis in (0, 1))
    if (count := (len(widths) - 1) * (len(lengths) - 1)) > MOST_BINS:
        raise InputError(f"these sizes make {count} bins, and the limit is {MOST_BINS}")
    outcomes = {}
    for size in sizes:
        own = Selection(setup, [one for one in selection.readings if one.device.size == size], selection.step)
        outcomes[size] = solve(replace(problem, selection=own, pull=Pull(_PULL, setup.values)), rough=True)
    positions = {size: outcome.problem.position for size, outcome in outcomes.items()}
    corners = {corner: _corner_values(problem, positions, corner) for corner in product(widths, lengths)}
    bins = tuple(_bin(setup, corners, w, l) for l in pairwise(lengths) for w in pairwise(widths))
    return Outcome(
        replace(problem, setup=replace(setup, bins=bins)),
        float(np.mean([outcome.cost for outcome in outcomes.values()])),
        all(outcome.converged for outcome in outcomes.values()),
        notices=[
            Notice("binned", f"{count} bins; the table shows the single card from which they were refitted")
        ],
    )


@one_blas_thread()
def fit_bins(result: FitResult, watcher: Watcher | None = None) -> FitResult:
    """Return `result`, which is the one card for all sizes, with bins. Raises `InputError` or `Stopped`."""
    started, setup = time.perf_counter(), replace(result.setup, bins=())
    binning = setup.model.binning
    if not (binning and can_bin(setup, result.devices)):
        able = " or ".join(name for name, model in MODELS.items() if model.binning)
        raise InputError(f"bins need the model {able} and devices of at least two known sizes")
    names = [name for name in binning.local_parameters if result.parameters[name].status == "fitted"]
    if not names:
        raise InputError("bins start from a fitted card; fit it first")
    readings = [Readings(device) for device in ordered_devices(result.devices)]
    selection = Selection(setup, readings, default_recipe(setup.model).steps[-1])
    outcome = in_bins(Problem(setup, names, selection), Solver(setup, watcher or Watcher()))
    return replace(
        result,
        setup=outcome.problem.setup,
        notices=(*(other for other in result.notices if other.code != "binned"), *outcome.notices),
        seconds=result.seconds + time.perf_counter() - started,
    )


def _edges(sizes: Sequence[float]) -> list[float]:
    return [_REACH_DOWN * min(sizes), *sorted(set(sizes)), min(_REACH_UP * max(sizes), 1.0)]


def _corner_values(problem: Problem, positions: Mapping[Size, Array], corner: Size) -> dict[str, float]:
    """A corner that was not measured takes the mean of the sizes near it, weighted by 1 / distance⁴."""
    measured = np.log(list(positions))
    place = np.clip(np.log(corner), measured.min(axis=0), measured.max(axis=0))
    # A change of length alters a device far more than the same change of width.
    squared_distance = np.sum(((measured - place) * [0.5, 1.0]) ** 2, axis=1)
    mean = np.average(list(positions.values()), axis=0, weights=(squared_distance + BOUND_MARGIN**2) ** -2)
    values = problem.coordinates.values(np.clip(mean, BOUND_MARGIN, 1 - BOUND_MARGIN))
    return {name: float(values[name]) for name in problem.names}


def _bin(setup: Setup, corners: Mapping[Size, Mapping[str, float]], widths: Size, lengths: Size) -> Bin:
    assert setup.model.binning
    own = {corner: corners[corner] for corner in product(widths, lengths)}
    values = setup.model.binning.bin_values(setup.values, own)
    return Bin(*lengths, *widths, replace(setup.card, model=setup.model.including(values), values=values))

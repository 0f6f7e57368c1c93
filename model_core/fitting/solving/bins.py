"""Bins: the card is refitted to each size, and the bins interpolate between those fits."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from model_core.data.device import Device
from model_core.errors import InputError, Notice, Stopped
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.settings import Setup
from model_core.fitting.solving.problem import position_of, value_at
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.abilities import Size
from model_core.modelling.card import Bin
from model_core.modelling.recipe import Recipe
from model_core.models import MODELS

MOST_BINS = 200
# Far stronger than in a fit of its own: sizes whose values differ little have sound ones between them.
_PULL = 1.0
# The outer bins reach this far beyond the measured sizes, with the values of the nearest.
_REACH_DOWN, _REACH_UP = 0.8, 100.0


def can_bin(setup: Setup, devices: Sequence[Device]) -> bool:
    return bool(setup.model.binning) and len({device.size for device in devices if device.has_size}) > 1


def fit_bins(result: FitResult, watcher: Watcher | None = None) -> FitResult:
    """`result` is the one card for all sizes, from which each size's own fit starts."""
    started, setup, devices = time.perf_counter(), replace(result.setup, bins=()), result.devices
    binning = setup.model.binning
    if not (binning and can_bin(setup, devices)):
        able = " or ".join(name for name, model in MODELS.items() if model.binning)
        raise InputError(f"bins need the model {able} and devices of at least two known sizes")
    binning.check(setup.values)
    sizes = sorted({device.size for device in devices})
    widths, lengths = (_edges([size[axis] for size in sizes]) for axis in (0, 1))
    if (count := (len(widths) - 1) * (len(lengths) - 1)) > MOST_BINS:
        raise InputError(f"these sizes make {count} bins, and the limit is {MOST_BINS}")
    names = [name for name in binning.local_parameters if result.parameters[name].status == "fitted"]
    if not names:
        raise InputError("bins start from a fitted card; fit it first")
    shifts = {
        size: _local_shift(setup, names, [d for d in devices if d.size == size], watcher) for size in sizes
    }
    corners = {size: _corner_values(setup, shifts, size) for size in product(widths, lengths)}
    bins = (_bin(setup, corners, w, l) for l in pairwise(lengths) for w in pairwise(widths))
    notice = Notice("binned", f"{count} bins; the table shows the single card from which they were refitted")
    return replace(
        result,
        setup=replace(setup, bins=tuple(bins)),
        notices=(*(other for other in result.notices if other.code != "binned"), notice),
        seconds=result.seconds + time.perf_counter() - started,
    )


def _edges(sizes: Sequence[float]) -> list[float]:
    return [_REACH_DOWN * min(sizes), *sorted(set(sizes)), min(_REACH_UP * max(sizes), 1.0)]


def _positions(setup: Setup, values: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    return {
        name: position_of(setup.model.parameter(name), setup.settings[name], values[name]) for name in names
    }


def _local_shift(
    setup: Setup, names: Sequence[str], devices: Sequence[Device], watcher: Watcher | None
) -> dict[str, float]:
    """How far each parameter moves, as a share of its range."""
    polish = default_recipe(setup.model).steps[-1]
    step = replace(
        polish, name="This size", parameters=tuple(names), points=800, tolerance=0.005, balanced=False
    )
    local = run_fit(replace(setup, recipe=Recipe((step,), _PULL, from_start=True)), devices, watcher)
    if local.progress == "stopped":
        raise Stopped
    before, after = (_positions(setup, values, names) for values in (setup.values, local.setup.values))
    return {name: after[name] - before[name] for name in names}


def _corner_values(
    setup: Setup, shifts: Mapping[Size, Mapping[str, float]], corner: Size
) -> dict[str, float]:
    """A corner that was not measured takes the shifts of the sizes near it."""
    measured = np.log(list(shifts))
    place = np.clip(np.log(corner), measured.min(axis=0), measured.max(axis=0))
    # A change of length alters a device far more than the same change of width.
    distance = np.sum(((measured - place) * [0.5, 1.0]) ** 2, axis=1)
    weights = (distance + 1e-12) ** -2
    values = {}
    for name, position in _positions(setup, setup.values, list(next(iter(shifts.values())))).items():
        moved = position + np.average([shift[name] for shift in shifts.values()], weights=weights)
        # A hair inside, so that rounding the terms cannot take a value past its bound.
        inside = float(np.clip(moved, 1e-6, 1 - 1e-6))
        values[name] = float(value_at(setup.model.parameter(name), setup.settings[name], inside))
    return values


def _bin(setup: Setup, corners: Mapping[Size, Mapping[str, float]], widths: Size, lengths: Size) -> Bin:
    assert setup.model.binning
    own = {corner: corners[corner] for corner in product(widths, lengths)}
    values = setup.model.binning.bin_values(setup.values, own)
    return Bin(*lengths, *widths, replace(setup.card, model=setup.model.including(values), values=values))

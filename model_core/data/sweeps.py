"""Finding the sweeps in a table that has one row per point.

The biases decide which rows make a sweep, so the order of the rows changes nothing. That order is consulted
only for what the biases cannot tell: see `_sweeps_by_time`.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from model_core.data.bias_grid import FEWEST_SWEEP_POINTS, BiasGrid, Sweep
from model_core.data.curve import BIASES, Array, Bias, Curve, Indices, Points
from model_core.data.passes import Pass, are_repeated, passes_in

# Runs shorter than this are more likely the outer loop of a table sorted the other way.
_CONVINCING_RUN = 6
# A measured voltage that is held still moves by less than this, in volts.
_JITTER = 2e-3
# Or by this share of the sweep's step, up to so many volts.
_JITTER_SHARE, _LARGEST_JITTER = 0.05, 0.08
_TYPICAL_OF = 10_000


class _TimedSweep(NamedTuple):
    swept: Bias
    rows: slice
    passes: list[Pass]


def split_into_curves(table: Curve) -> list[Curve]:
    """Return the table's sweeps, each with its rows in the order of the table.

    Every row goes to exactly one curve. Rows on no sweep make one curve of scattered points.
    """
    settings = {name: _setting_labels(table.bias(name)) for name in BIASES}
    sweeps = _sweeps_by_time(table, settings)
    left = np.ones(len(table), dtype=bool)
    for _, rows in sweeps:
        left[rows] = False
    if left.all():
        sweeps = BiasGrid(table, settings).sweeps()
    elif left.any():
        grid = BiasGrid(table.take(left), {name: labels[left] for name, labels in settings.items()})
        others = np.flatnonzero(left)
        sweeps += [(swept, others[rows]) for swept, rows in grid.sweeps()]
    return [replace(table.take(rows), swept=swept) for swept, rows in sweeps]


def level_labels(voltage: Array) -> Indices:
    """Number the distinct settings of a voltage in rising order, ignoring jitter."""
    values, position = np.unique(voltage, return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > _JITTER
    # The steps of a fine sweep must not chain into one level.
    from_start = values - values[starts][np.cumsum(starts) - 1]
    starts |= np.diff(np.floor(from_start / (4 * _JITTER)), prepend=0) > 0
    return np.asarray((np.cumsum(starts) - 1)[position], dtype=np.intp)


def lines_along(points: Points, swept: Bias) -> list[Indices]:
    """Groups of rows that differ only in the bias `swept`."""
    if not len(points):
        return []
    first, second = (level_labels(points.bias(name)) for name in BIASES if name != swept)
    labels = first * (second.max() + 1) + second
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _setting_labels(voltage: Array) -> Indices:
    """As `level_labels`, but each step of a fine sweep is a setting of its own."""
    values = np.unique(voltage)
    starts = np.diff(values, prepend=-np.inf) > _JITTER
    widths = values[np.roll(starts, -1)] - values[starts]
    starts |= (widths > 4 * _JITTER)[np.cumsum(starts) - 1]
    return np.asarray(np.searchsorted(values[starts], voltage, side="right") - 1, dtype=np.intp)


def _sweeps_by_time(table: Curve, settings: dict[Bias, Indices]) -> list[Sweep]:
    """Return the sweeps that only the order of the rows reveals; none if that is not the order measured.

    They are the sweeps along a line of biases that was passed more than once, and all the sweeps of a table
    in which the settings do not show them: a held voltage wanders, or a sweep is as narrow as jitter.
    """
    runs = _consecutive_runs(table)
    if not runs or np.median([rows.stop - rows.start for _, rows in runs]) < _CONVINCING_RUN:
        return []
    found = [sweep for swept, rows in runs for sweep in _orderly_sweeps(table, swept, rows)]
    # A shuffled table has a few orderly runs by chance.
    if 2 * sum(sweep.rows.stop - sweep.rows.start for sweep in found) < len(table):
        return []
    lines: dict[object, list[_TimedSweep]] = defaultdict(list)
    settings_fail = False
    for sweep in found:
        held = [settings[name][sweep.rows] for name in BIASES if name != sweep.swept]
        settings_fail |= any(map(np.ptp, held)) or not np.ptp(settings[sweep.swept][sweep.rows])
        lines[sweep.swept, held[0][0], held[1][0]].append(sweep)
    return [
        (sweep.swept, np.arange(sweep.rows.start, sweep.rows.stop))
        for line in lines.values()
        if settings_fail or are_repeated([each for sweep in line for each in sweep.passes])
        for sweep in line
    ]


def _orderly_sweeps(table: Curve, swept: Bias, run: slice) -> list[_TimedSweep]:
    """Return a sweep for each pass of a run if all go the same way, and one for a way out and back."""
    passes = passes_in(table.bias(swept)[run])
    if len({each.rising for each in passes}) > 1:
        return [_TimedSweep(swept, run, passes)]
    edges = [run.start, *(run.start + each.first_row for each in passes[1:]), run.stop]
    return [
        _TimedSweep(swept, slice(*ends), [each]) for ends, each in zip(pairwise(edges), passes, strict=False)
    ]


def _consecutive_runs(points: Points) -> list[tuple[Bias, slice]]:
    # Single precision is ample for a step, and halves the work on a long table.
    gate, drain, body = (np.abs(np.diff(points.bias(name)), dtype=np.float32) for name in BIASES)
    higher, lower = np.maximum(gate, drain), np.minimum(gate, drain)
    largest, second = np.maximum(higher, body), np.maximum(lower, np.minimum(higher, body))
    typical = float(np.median(largest[:_TYPICAL_OF])) if len(largest) else 0.0
    jitter = min(max(_JITTER, _JITTER_SHARE * typical), _LARGEST_JITTER)
    still = second <= np.minimum(jitter, 0.5 * largest)
    axis = np.where(still, np.where(body > higher, np.int8(2), drain > gate), np.int8(-1))
    # A repeated bias, as at the turn of a double sweep, continues the sweep before it.
    if not (moves := largest > 0.05 * _JITTER).all():
        steps = np.arange(len(axis))
        # Before the first move, it begins the sweep that follows.
        axis = axis[np.maximum.accumulate(np.where(moves, steps, moves.argmax()))]
    edges = np.flatnonzero(np.diff(axis, prepend=np.int8(-2), append=np.int8(-2)))
    runs: list[tuple[Bias, slice]] = []
    next_free = 0
    for first_step, last_row in pairwise(edges.tolist()):
        rows = slice(max(first_step, next_free), last_row + 1)
        if axis[first_step] >= 0 and rows.stop - rows.start >= FEWEST_SWEEP_POINTS:
            runs.append((BIASES[axis[first_step]], rows))
            next_free = last_row + 1
    return runs

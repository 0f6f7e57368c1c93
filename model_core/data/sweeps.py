"""Finding the sweeps in a table that has one row per point."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from model_core.data.curve import BIASES, Array, Bias, Curve, Indices, Points

_FEWEST_SWEEP_POINTS = 4
# Runs shorter than this are more likely the outer loop of a table sorted the other way.
_CONVINCING_RUN = 6
# A measured voltage that is held still moves by less than this, in volts.
_JITTER = 2e-3
# Or by this share of the sweep's step, up to so many volts.
_JITTER_SHARE, _LARGEST_JITTER = 0.05, 0.08
_TYPICAL_OF = 10_000

Sweep = tuple[Bias | None, Indices]


def split_into_curves(table: Curve) -> list[Curve]:
    """Every row goes to exactly one curve. Rows on no sweep make one curve of scattered points."""
    runs = _consecutive_runs(table)
    if runs and np.median([run.stop - run.start for _, run in runs]) < _CONVINCING_RUN:
        runs = []
    left = np.ones(len(table), dtype=bool)
    for _, run in runs:
        left[run] = False
    sweeps: list[tuple[Bias | None, Indices | slice]] = [
        *runs,
        *_unordered_sweeps(table, np.flatnonzero(left)),
    ]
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
        if axis[first_step] >= 0 and rows.stop - rows.start >= _FEWEST_SWEEP_POINTS:
            runs.append((BIASES[axis[first_step]], rows))
            next_free = last_row + 1
    return runs


def _unordered_sweeps(table: Points, rows: Indices) -> list[Sweep]:
    """Put each row on the longest line of constant bias that passes through it."""
    points = table.take(rows)
    lines = [lines_along(points, name) for name in BIASES]
    lengths = np.zeros((len(BIASES), len(rows)), dtype=int)
    for axis, name in enumerate(BIASES):
        labels = level_labels(points.bias(name))
        for line in lines[axis]:
            if len(line) >= _FEWEST_SWEEP_POINTS:
                lengths[axis, line] = len(np.unique(labels[line]))
    best_axis = lengths.argmax(axis=0)
    sweeps: list[Sweep] = []
    scattered = np.ones(len(rows), dtype=bool)
    for axis, name in enumerate(BIASES):
        for line in lines[axis]:
            members = line[(best_axis[line] == axis) & (lengths[axis, line] >= _FEWEST_SWEEP_POINTS)]
            if len(members) >= _FEWEST_SWEEP_POINTS:
                sweeps.append((name, rows[members]))
                scattered[members] = False
    if scattered.any():
        sweeps.append((None, rows[scattered]))
    return sweeps

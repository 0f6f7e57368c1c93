"""Finding sweeps from the biases alone, so that any order of the rows gives the same ones.

A *node* is one setting of all three voltages, with one reading or several. A *line* is the nodes that differ
in one voltage only. Every node lies on three lines, and the task is to tell which lines were swept.
"""

import heapq
from typing import NamedTuple

import numpy as np

from model_core.data.curve import BIASES, Array, Bias, Curve, Indices, sort_keys

FEWEST_SWEEP_POINTS = 4
# A full grid of Vgs and Vds could be either family of curves, and is most often measured as output curves.
# So a line along Vds counts double, once it has the points to show a knee and a saturation.
_FEWEST_IN_OUTPUT_CURVE = 8
# Of the shortest sweep out and back, all nodes but the turning point.
_NEARLY_ALL = (FEWEST_SWEEP_POINTS - 1) / FEWEST_SWEEP_POINTS

# The swept bias, or None for scattered points, and the rows.
Sweep = tuple[Bias | None, Indices]


class _Swept(NamedTuple):
    """A line that was swept, and the nodes that it may have readings at, in rising order of its voltage."""

    bias: Bias
    nodes: Indices


class BiasGrid:
    """The nodes of a table. `settings` numbers each voltage's settings in rising order, for every row."""

    def __init__(self, table: Curve, settings: dict[Bias, Indices]) -> None:
        self._table = table
        self._node_of_row = _joint_labels(_joint_labels(settings["vbs"], settings["vgs"]), settings["vds"])
        self._readings = np.bincount(self._node_of_row)
        # The rows node by node. Those of one node are in rising order of the current.
        self._rows = np.argsort(self._node_of_row, kind="stable")
        if len(places := np.flatnonzero(np.repeat(self._readings > 1, self._readings))):
            rows = self._rows[places]
            self._rows[places] = rows[np.lexsort([*sort_keys(table.take(rows)), self._node_of_row[rows]])]
        self._starts = np.cumsum(self._readings) - self._readings
        self._first_rows = self._rows[self._starts]
        self._settings = {name: labels[self._first_rows] for name, labels in settings.items()}

    def sweeps(self) -> list[Sweep]:
        """Return each sweep with its rows in rising order, and last the rows that lie on none."""
        lines = self._swept_lines()
        owners = self._owners(lines)
        groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
        biases = [*(line.bias for line in lines), None]
        return [(bias, rows) for bias, rows in zip(biases, groups, strict=False) if len(rows)]

    def _swept_lines(self) -> list[_Swept]:
        """Return the lines that account for the readings. The best is taken first, and uses one at each node.

        A line with n of its N nodes unused has the merit n (n / N)^2. So a line that cuts across the curves
        which are already taken gives way to the shorter curves of the same family.
        """
        line_of_node = {
            bias: _joint_labels(*(self._settings[name] for name in BIASES if name != bias)) for bias in BIASES
        }
        sizes = {bias: np.bincount(labels) for bias, labels in line_of_node.items()}
        queue = [
            (-_merit(bias, size, size), bias, line, 0)
            for bias in BIASES
            for long in [np.flatnonzero(sizes[bias] >= FEWEST_SWEEP_POINTS)]
            for line, size in zip(long.tolist(), sizes[bias][long].tolist(), strict=True)
        ]
        heapq.heapify(queue)
        members: dict[Bias, list[Indices]] = {}
        unused, remaining, taken = self._readings.copy(), len(self._table), []
        while queue and remaining:
            promised, bias, line, times_taken = heapq.heappop(queue)
            if bias not in members:
                order = np.argsort(line_of_node[bias], kind="stable")
                members[bias] = np.split(order, np.cumsum(sizes[bias])[:-1])
            nodes = members[bias][line]
            free = nodes[unused[nodes] > 0]
            if len(free) < FEWEST_SWEEP_POINTS or (times_taken and times_taken >= self._times_swept(nodes)):
                continue
            merit = _merit(bias, len(free), len(nodes))
            if merit >= -promised:
                taken.append(_Swept(bias, free if times_taken else nodes))
                unused[free] -= 1
                remaining -= len(free)
                times_taken += 1
            heapq.heappush(queue, (-merit, bias, line, times_taken))
        return taken

    def _times_swept(self, nodes: Indices) -> int:
        """Return the number of readings that nearly all these nodes have, or 1 if there is none.

        A coarse voltmeter also reads one voltage several times, but unevenly often. More readings of each
        node than there are nodes are a dwell at each bias, and no repeats of the sweep.
        """
        counts = np.bincount(self._readings[nodes])
        usual = int(counts.argmax())
        return usual if counts[usual] >= _NEARLY_ALL * len(nodes) and usual <= len(nodes) else 1

    def _owners(self, lines: list[_Swept]) -> Indices:
        """Return for each row the index of its line, or `len(lines)` if it lies on none.

        Where lines cross at a node with too few readings for all, those with the most even steps there get
        them. The readings are then paired with the lines in the order of the currents that each expects.
        """
        owner_of_node = np.full(len(self._readings), len(lines))
        claims = np.zeros(len(self._readings), dtype=np.intp)
        for index, line in enumerate(lines):
            owner_of_node[line.nodes] = index
            claims[line.nodes] += 1
        owners = owner_of_node[self._node_of_row]
        if claims.max() < 2:
            return owners
        parts = []
        for index, line in enumerate(lines):
            shared, rows = claims[line.nodes] > 1, self._first_rows[line.nodes]
            voltage, current = self._table.bias(line.bias)[rows], self._table.id[rows]
            expected = current[shared]
            if shared.any() and np.count_nonzero(~shared) >= 3:
                expected = _expected_current(line.bias, voltage[~shared], current[~shared], voltage[shared])
            parts.append(
                (line.nodes[shared], np.full(shared.sum(), index), _unevenness(voltage)[shared], expected)
            )
        nodes, claimants, unevenness, expected = map(np.concatenate, zip(*parts, strict=True))
        by_step = np.lexsort([unevenness, nodes])
        served = by_step[_places_among_equals(nodes[by_step]) < self._readings[nodes[by_step]]]
        served = served[np.lexsort([expected[served], nodes[served]])]
        rows = self._rows[self._starts[nodes[served]] + _places_among_equals(nodes[served])]
        owners[rows] = claimants[served]
        return owners


def _merit(bias: Bias, unused: int, size: int) -> float:
    weight = 2 if bias == "vds" and size >= _FEWEST_IN_OUTPUT_CURVE else 1
    return weight * unused * (unused / size) ** 2


def _joint_labels(first: Indices, second: Indices) -> Indices:
    """Number the distinct pairs of two labels from 0, in rising order."""
    pairs = first * (second.max() + 1) + second
    # Counting is much quicker than sorting, as long as the table of counts stays small.
    if pairs.max() < 4 * len(pairs):
        return np.asarray((np.cumsum(np.bincount(pairs) > 0) - 1)[pairs], dtype=np.intp)
    return np.unique(pairs, return_inverse=True)[1]


def _places_among_equals(labels: Indices) -> Indices:
    """Return 0, 1, 0, 1, 2 for the sorted labels 5, 5, 7, 7, 7."""
    return np.arange(len(labels)) - np.searchsorted(labels, labels)


def _unevenness(voltage: Array) -> Array:
    """Return |ln(step to the nearer neighbour / median step)| at each voltage, rounded past any jitter."""
    steps = np.diff(voltage)
    nearer = np.minimum(np.append(np.inf, steps), np.append(steps, np.inf))
    return np.asarray(np.abs(np.log(nearer / np.median(steps))).round(1))


def _expected_current(bias: Bias, voltage: Array, current: Array, at: Array) -> Array:
    """Return the current at the voltages `at`, from a parabola through three readings near each.

    Along the gate's voltage the parabola is laid through ln|Id|, which also suits weak inversion.
    """
    near = np.clip(np.searchsorted(voltage, at) - 2, 0, len(voltage) - 3) + np.arange(3)[:, None]
    x, y = voltage[near], current[near]
    others = np.roll(x, 1, axis=0), np.roll(x, 2, axis=0)
    weights = np.prod([(at - other) / (x - other) for other in others], axis=0)
    is_exponential = (bias == "vgs") & (y * y[0] > 0).all(axis=0)
    logarithm = (weights * np.log(np.abs(np.where(is_exponential, y, 1.0)))).sum(axis=0)
    with np.errstate(over="ignore"):
        exponential = np.copysign(np.exp(logarithm), y[0])
    return np.asarray(np.where(is_exponential, exponential, (weights * y).sum(axis=0)))

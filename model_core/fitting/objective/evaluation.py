"""The model's currents at chosen points of several devices, laid out so that they cost least.

Each row of the layout belongs to one device, so terms that depend on size and temperature are worked
out once a row and not once a point. Rows go in blocks that stay in the cache, and share the cores.
"""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from model_core.data.curve import BIASES, Array, Indices, Points
from model_core.data.device import Device, sign_of
from model_core.fitting.setup.settings import Setup
from model_core.modelling.channel import Instance, Values
from model_core.modelling.pins import Currents, Solution
from model_core.modelling.recording import NotRecordable, Recorded, Recording
from model_core.units import ZERO_CELSIUS

# So many points keep the arrays of a block in the cache. A recording works on one set of values at a time,
# and so takes more.
_BLOCK_POINTS, _RECORDED_BLOCK_POINTS = 1000, 6000
# Just under the largest block that glibc will keep.
_WARM_BYTES = 30_000_000
# What the terms of one row cost, counted in points.
_ROW_OVERHEAD = 8


def _thread_count() -> int:
    """Batch workers set FETFIT_THREADS=1, since each core already has a worker."""
    return 1 if os.environ.get("FETFIT_THREADS") == "1" else min(os.cpu_count() or 1, 4)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_thread_count())


@cache
def _keep_memory_warm() -> None:
    """glibc returns freed memory to the system unless it has seen a larger block freed.

    Fetching a Jacobian's temporaries anew for each operation would take a fifth of the time.
    """
    np.empty(_WARM_BYTES, dtype=np.uint8)


class _Block:
    """Some rows of the layout, which one call of the model evaluates."""

    def __init__(self, setup: Setup, rows: Sequence[tuple[Device, Array]]) -> None:
        def column(read: Callable[[Device], float]) -> Array | float:
            values = [read(device) for device, _ in rows]
            return values[0] if len(set(values)) == 1 else np.array(values)[:, None]

        self._model = setup.model
        self._biases = list(np.stack([biases for _, biases in rows], axis=1))
        self.shape = self._biases[0].shape
        self._instance = Instance(
            w=column(lambda device: device.size[0]),
            l=column(lambda device: device.size[1]),
            m=column(lambda device: device.m),
            kelvin=column(lambda device: setup.simulated_at(device.temperature) + ZERO_CELSIUS),
            nominal_kelvin=setup.tnom + ZERO_CELSIUS,
            sign=sign_of(setup.polarity),
            layout=setup.layout,
        )
        self._solved: tuple[Values, Solution] | None = None

    def currents(self, values: Values, batch: Values | None, count: int) -> Currents:
        with np.errstate(all="ignore"):
            # A Jacobian is always asked for at the point that was evaluated last.
            if self._solved is None or self._solved[0] != values:
                self._solved = values, self._model.solve(values, self._instance, *self._biases)
            solution = self._solved[1]
            currents = solution.currents() if batch is None else solution.nearby_currents(batch)
            shape = (count, *self.shape)
            return Currents(*(np.broadcast_to(each, shape).reshape(count, -1) for each in currents))

    def recording(self, values: Values, varied: Sequence[str], output_count: int) -> Recording:
        """Of Id, and of Ib if `output_count` is 2."""

        def currents(inputs: list[Recorded]) -> Sequence[Array]:
            mixed = {**values, **dict(zip(varied, inputs, strict=True))}
            return self._model.solve(mixed, self._instance, *self._biases).currents()[:output_count]

        with np.errstate(all="ignore"):
            return Recording(currents, len(varied))


class Evaluation:
    """`parts` gives each device and the points at which to evaluate it. Currents come in that order."""

    def __init__(self, setup: Setup, parts: Sequence[tuple[Device, Points]], with_ib: bool) -> None:
        _keep_memory_warm()
        self._setup, self._with_ib = setup, with_ib
        self._width = width = _row_width([len(part) for _, part in parts])
        self._rows: list[tuple[Device, Array]] = []
        kept = []
        for device, part in parts:
            kept.append(len(self._rows) * width + np.arange(len(part)))
            padded = np.resize(np.arange(len(part)), (math.ceil(len(part) / width), width))
            biases = np.array([part.bias(name) for name in BIASES])
            self._rows += [(device, biases[:, row]) for row in padded]
        # Where the wanted points lie among the padded rows.
        self._kept = np.concatenate(kept)
        # The last recording, and the values that are constants in it.
        self._recorded: tuple[Values, RecordedEvaluation | None] | None = None

    def currents(self, values: Values) -> Currents:
        together = self._joined([block.currents(values, None, 1) for block in self._blocks])
        return Currents(together.id[0], together.ib[0])

    def nearby_currents(self, values: Values, batch: Values, count: int) -> Currents:
        """One row for each of `count` slightly changed sets of values, of the shape (count, 1, 1)."""
        if len(self._blocks) == 1 or _thread_count() == 1:
            return self._joined([block.currents(values, batch, count) for block in self._blocks])
        return self._joined(list(_pool().map(lambda b: b.currents(values, batch, count), self._blocks)))

    def recorded(self, batch: Values) -> "RecordedEvaluation | None":
        """Return a recording in which those values vary that are arrays in `batch`.

        None for a model that iterates, as one with inner nodes does, or that is compiled.
        """
        constants = {name: value for name, value in batch.items() if not isinstance(value, np.ndarray)}
        if self._recorded is None or self._recorded[0] != constants:
            varied = [name for name in batch if name not in constants]
            self._recorded = constants, self._record(constants, varied) if varied else None
        return self._recorded[1]

    def _record(self, values: Values, varied: Sequence[str]) -> "RecordedEvaluation | None":
        blocks, output_count = self._blocks_of(_RECORDED_BLOCK_POINTS), 2 if self._with_ib else 1
        try:
            recordings = [(block.shape, block.recording(values, varied, output_count)) for block in blocks]
        except (NotRecordable, TypeError, AttributeError):
            return None
        return RecordedEvaluation(recordings, varied, self._kept, output_count)

    @cached_property
    def _blocks(self) -> list[_Block]:
        return self._blocks_of(_BLOCK_POINTS)

    def _blocks_of(self, points: int) -> list[_Block]:
        count = min(math.ceil(len(self._rows) * self._width / points), len(self._rows))
        edges = np.linspace(0, len(self._rows), count + 1).round().astype(int)
        return [_Block(self._setup, self._rows[a:b]) for a, b in pairwise(edges)]

    def _joined(self, parts: Sequence[Currents]) -> Currents:
        drain = np.hstack([part.id for part in parts])[:, self._kept]
        body = np.hstack([part.ib for part in parts])[:, self._kept] if self._with_ib else drain[:, :0]
        return Currents(drain, body)


class RecordedEvaluation:
    """An `Evaluation` in which only some parameters vary, and which gives exact derivatives by them."""

    def __init__(
        self,
        recordings: Sequence[tuple[tuple[int, ...], Recording]],
        varied: Sequence[str],
        kept: Indices,
        output_count: int,
    ) -> None:
        """`recordings` has the shape of each block's biases, and its recording."""
        self._recordings, self.varied, self._kept = recordings, varied, kept
        self._output_count = output_count
        self._last: tuple[list[float], Currents] | None = None

    def currents(self, values: Values) -> Currents:
        inputs = [values[name] for name in self.varied]
        if self._last is None or self._last[0] != inputs:
            with np.errstate(all="ignore"):
                outputs = self._gathered(lambda recording: recording.replay(inputs), self._output_count)
            self._last = inputs, Currents(outputs[0], outputs[-1])
        return self._last[1]

    def derivatives(self, values: Values) -> Currents:
        """A row for each varied parameter, in amperes per unit of it."""
        self.currents(values)

        def of_output(index: int) -> Array:
            return self._gathered(lambda recording: recording.derivatives(index), len(self.varied))

        with np.errstate(all="ignore"):
            outputs = [of_output(index) for index in range(self._output_count)]
        return Currents(outputs[0], outputs[-1])

    def _gathered(self, read: Callable[[Recording], Sequence[Array]], count: int) -> Array:
        """The `count` arrays that `read` gives for each block, as rows over the wanted points."""
        width = self._recordings[0][0][1]
        rows, start = np.empty((count, sum(shape[0] for shape, _ in self._recordings), width)), 0
        for (height, _), recording in self._recordings:
            for row, array in zip(rows[:, start : start + height], read(recording), strict=True):
                row[...] = array
            start += height
        flat = rows.reshape(count, -1)
        return flat if flat.shape[1] == len(self._kept) else flat.take(self._kept, axis=1)


def _row_width(counts: Sequence[int]) -> int:
    """The width that wastes least on padding and on rows."""
    fewest_rows = math.ceil(max(counts) / _BLOCK_POINTS)
    widths = [math.ceil(max(counts) / rows) for rows in range(fewest_rows, fewest_rows + 12)]
    return min(widths, key=lambda w: sum(math.ceil(count / w) for count in counts) * (w + _ROW_OVERHEAD))

"""A device's readings as the checks see them: n-channel signs, cut into one-way branches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from model_core.data.curve import Array, Bias, Curve, Indices, Mask, join_points
from model_core.units import format_si

# Two sound readings of one bias agree within this share of the current.
TOLERANCE = 0.05
# Traps and a few kelvin of drift move a sound threshold by this many volts.
THRESHOLD_DRIFT = 0.005
# Below this share of the largest current, a single trap can halve the current of a small device.
ON_FRACTION = 0.01
FEWEST_BRANCH_POINTS = 4
FEWEST_FOR_NOISE = 8
# Voltages closer than this are one setting.
SAME_VOLTAGE = 2e-3


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of a curve on which the swept voltage moves one way. `rows` are in rising order of it."""

    curve: Curve
    swept: Bias
    rows: Indices
    rising: bool


class Readings:
    """All points of a device in volts and amperes, with the signs of an NMOS, and what is flagged so far."""

    def __init__(self, curves: Sequence[Curve], sign: int, floor: float) -> None:
        self.curves, self.sign, self.floor = curves, sign, floor
        points = join_points(curves)
        self.vgs, self.vds, self.vbs = sign * points.vgs, sign * points.vds, sign * points.vbs
        self.id, self.id_magnitude = sign * points.id, np.abs(points.id)
        self.lengths = np.array([len(curve) for curve in curves])
        # Each check strikes out what it flags, so that one fault is not reported again as another.
        self.unflagged: Mask = np.ones(len(points), dtype=bool)

    def bias(self, name: Bias) -> Array:
        return {"vgs": self.vgs, "vds": self.vds, "vbs": self.vbs}[name]

    def no_points(self) -> Mask:
        return np.zeros(len(self.id), dtype=bool)

    def per_point(self, per_curve: Sequence[float | None]) -> Array:
        return np.repeat(np.array(per_curve, dtype=float), self.lengths)

    def voltage_text(self, voltage: float) -> str:
        """A voltage of these readings, with the sign that the user applied."""
        return format_si(round(self.sign * float(voltage), 3) + 0.0, "V")

    def bias_text(self, row: int) -> str:
        body = f", Vbs = {self.voltage_text(self.vbs[row])}" if abs(self.vbs[row]) > SAME_VOLTAGE else ""
        return f"Vgs = {self.voltage_text(self.vgs[row])}, Vds = {self.voltage_text(self.vds[row])}{body}"

    def largest_current(self) -> float:
        """The largest unflagged current that three readings in a row reach, so that no spike sets it."""
        size = self.id_magnitude[self.unflagged]
        if len(size) < 3:
            return float(size.max(initial=0.0))
        return float(np.minimum(np.minimum(size[:-2], size[2:]), size[1:-1]).max())

    @cached_property
    def gate_current(self) -> Array:
        """The magnitude; zero where it was not measured."""
        parts = [np.zeros(len(curve)) if curve.ig is None else curve.ig for curve in self.curves]
        return np.abs(np.nan_to_num(np.concatenate(parts), posinf=0.0, neginf=0.0))

    @cached_property
    def branches(self) -> list[Branch]:
        starts = (np.cumsum(self.lengths) - self.lengths).tolist()
        return [
            p
            for curve, start in zip(self.curves, starts, strict=True)
            for p in self._branches_of(curve, start)
        ]

    def unflagged_rows(self, branch: Branch) -> Indices:
        return branch.rows[self.unflagged[branch.rows]]

    def _branches_of(self, curve: Curve, start: int) -> list[Branch]:
        if curve.swept is None or len(curve) < FEWEST_BRANCH_POINTS:
            return []
        steps = np.diff(self.bias(curve.swept)[start : start + len(curve)])
        way = np.sign(steps)
        edges = [0, *(np.flatnonzero(way[1:] != way[:-1]) + 1).tolist(), len(way)]
        branches, free = [], 0
        for first, last in pairwise(edges):
            rows = np.arange(start + max(first, free), start + last + 1)
            if way[first] and len(rows) >= FEWEST_BRANCH_POINTS:
                branches.append(
                    Branch(curve, curve.swept, rows if way[first] > 0 else rows[::-1], way[first] > 0)
                )
                free = last + 1
        return branches


def relative_noise(current: Array) -> float:
    """The relative noise of a smooth run of readings, from their third differences."""
    if len(current) < FEWEST_FOR_NOISE:
        return 0.0
    size = np.maximum(np.abs(current[1:-2]), np.abs(current[2:-1])) + 1e-30
    relative = np.abs(np.diff(current, 3)) / size
    # The lower quartile passes over the bends. For Gaussian noise it is 0.319 * sqrt(20) deviations.
    quartile = len(relative) // 4
    return float(np.partition(relative, quartile)[quartile] / 1.425)


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"

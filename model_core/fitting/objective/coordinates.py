"""Parameters as coordinates without units, which run from 0 to 1 between their bounds.

In SI units the parameters span 25 decades, and an optimiser would stop far from the optimum.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.fitting.setup.settings import Setting, Setup
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.parameter import Parameter


class Axis(NamedTuple):
    """The scale of one parameter."""

    low: float
    high: float
    logarithmic: bool = False

    def position(self, value: float) -> float:
        """Return 0 at the lower bound and 1 at the upper. A value beyond a bound counts as on it."""
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def value(self, position: Quantity) -> Quantity:
        """The inverse of `position`. It is exactly the bound at 0 and at 1."""
        if self.logarithmic:
            return self.low ** (1 - position) * self.high**position
        return self.low * (1 - position) + self.high * position


def axis_of(parameter: Parameter, setting: Setting) -> Axis:
    return Axis(setting.low, setting.high, parameter.logarithmic and setting.low > 0)


class Nearby(NamedTuple):
    """The values at a point, and after a small step from it along each coordinate."""

    values: Values
    steps: Array
    # A value that varies has the shape (1 + steps, 1, 1), and begins with that at the point itself.
    batch: Values

    def slopes(self) -> dict[str, Array]:
        """The derivative of each value that varies, by each coordinate."""
        varying = {name: value.ravel() for name, value in self.batch.items() if isinstance(value, np.ndarray)}
        table = np.array(list(varying.values())).reshape(len(varying), len(self.steps) + 1)
        return dict(zip(varying, (table[:, 1:] - table[:, :1]) / self.steps, strict=True))


class Coordinates:
    """The parameters of `axes` vary. `complete` adds to their values those that stay or follow."""

    def __init__(self, axes: Mapping[str, Axis], complete: Callable[[Values], Values] = dict) -> None:
        self.axes, self.names, self._complete = axes, tuple(axes), complete
        ends = [np.log(axis[:2]) if axis.logarithmic else axis[:2] for axis in axes.values()]
        self._ends = np.array(ends, dtype=float).reshape(-1, 2).T
        self._bounds = np.array([axis[:2] for axis in axes.values()], dtype=float).reshape(-1, 2).T
        self._logarithmic = np.array([axis.logarithmic for axis in axes.values()], dtype=bool)

    def position(self, values: Mapping[str, float]) -> Array:
        return np.array([axis.position(values[name]) for name, axis in self.axes.items()])

    def values(self, position: Array) -> Values:
        return self._complete(dict(zip(self.names, self._scaled(position).tolist(), strict=True)))

    def nearby(self, position: Array, step: float) -> Nearby:
        steps = np.where(position > 0.5, -step, step)
        grid = np.ascontiguousarray(self._scaled(position + np.vstack([0 * steps, np.diag(steps)])).T)
        batch = self._complete(dict(zip(self.names, grid[:, :, None, None], strict=True)))
        return Nearby(self.values(position), steps, batch)

    def _scaled(self, position: Array) -> Array:
        """`Axis.value` for all the parameters at once; they lie along the last axis."""
        values = self._ends[0] * (1 - position) + self._ends[1] * position
        np.exp(values, out=values, where=self._logarithmic)
        low, high = self._bounds
        return np.asarray(np.where(position <= 0, low, np.where(position >= 1, high, values)))


class CardCoordinates(Coordinates):
    """The DC parameters `names` of a setup vary, and the others keep their values or follow their ties."""

    def __init__(self, setup: Setup, names: Sequence[str]) -> None:
        self._setup, self._unvaried = setup, setup.values
        super().__init__(self._axes(names), self._card_values)

    def setup_at(self, position: Array) -> Setup:
        return self._setup.with_values(self.values(position))

    def shifts(self) -> Array:
        """The matrix that turns a move of the coordinates into the moves on which a pull acts."""
        return np.eye(len(self.names))

    def _axes(self, names: Sequence[str]) -> dict[str, Axis]:
        return {
            name: axis_of(self._setup.model.parameter(name), self._setup.settings[name]) for name in names
        }

    def _card_values(self, varied: Values) -> Values:
        return self._setup.follow_ties({**self._unvaried, **varied})

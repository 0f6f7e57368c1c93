"""The objective as a function of dimensionless coordinates that run from 0 to 1 between the bounds.

In SI units the parameters span 25 decades, and the optimiser would stop far from the optimum.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.fitting.setup.settings import Setting, Setup
from model_core.fitting.solving.objective import Objective
from model_core.fitting.solving.objective.evaluation import RecordedEvaluation
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.parameter import Need, Parameter

_STEP = 1e-7
# Nothing checks a size term between the measured sizes, so it is pulled harder.
_SIZE_TERM_PULL = 500.0
SIZE_NEEDS = (Need.TWO_LENGTHS, Need.THREE_LENGTHS, Need.TWO_WIDTHS, Need.SHORT_AND_NARROW)


class Pull(NamedTuple):
    """A weak preference for physical values: see `Recipe.pull`."""

    strength: float
    towards: Mapping[str, float]


def is_logarithmic(parameter: Parameter, setting: Setting) -> bool:
    return parameter.logarithmic and setting.low > 0


def position_of(parameter: Parameter, setting: Setting, value: float) -> float:
    """From 0 at the lower bound to 1 at the upper, on the parameter's own scale."""
    value = min(max(value, setting.low), setting.high)
    if is_logarithmic(parameter, setting):
        return math.log(value / setting.low) / math.log(setting.high / setting.low)
    return (value - setting.low) / (setting.high - setting.low)


def value_at(parameter: Parameter, setting: Setting, position: Quantity) -> Quantity:
    """The inverse of `position_of`. It is exactly the bound at 0 and at 1."""
    if is_logarithmic(parameter, setting):
        return setting.low ** (1 - position) * setting.high**position
    return setting.low * (1 - position) + setting.high * position


class Problem:
    """Varies the parameters `names`; the others keep their values in `setup` or follow their ties."""

    def __init__(
        self, objective: Objective, setup: Setup, names: Sequence[str], pull: Pull | None = None
    ) -> None:
        self.objective, self.setup, self.names, self.pull = objective, setup, tuple(names), pull
        self._axes = [(setup.model.parameter(name), setup.settings[name]) for name in names]
        self._unvaried = setup.values
        self._log = np.array([is_logarithmic(*axis) for axis in self._axes], dtype=bool)
        self._low, self._high = (
            np.array([getattr(s, end) for _, s in self._axes]) for end in ("low", "high")
        )
        stiffness = [self._stiffness(parameter) for parameter, _ in self._axes]
        # The pull's residuals are `pull_matrix` @ (position - `anchor`), times the norm of the data's.
        self.pull_matrix = np.diag(np.sqrt((pull.strength if pull else 0.0) * np.array(stiffness)))
        self.anchor = self.position(pull.towards) if pull else np.zeros(len(self.names))

    def position(self, values: Mapping[str, float]) -> Array:
        """The coordinates of a card's values."""
        return np.array([position_of(p, setting, values[p.name]) for p, setting in self._axes])

    def values(self, position: Array) -> dict[str, Quantity]:
        """All of the card's values at these coordinates."""
        return self._with(self._scaled(position).tolist())

    def residuals(self, position: Array) -> Array:
        """Of the data alone."""
        return self._residuals(self.values(position))

    def pulled_residuals(self, position: Array) -> Array:
        """Those of the data, then of the pull, then the penalties.

        The pull scales with the remaining error, so it does not bias a model that fits exactly.
        """
        values = self.values(position)
        residuals = self._residuals(values)
        pulled = np.linalg.norm(residuals) * self._strain(position)
        return np.concatenate([residuals, pulled, self.objective.penalties(values)[0]])

    def pulled_jacobian(self, position: Array) -> Array:
        """Of `pulled_residuals`."""
        steps, batch = self._stepped(position)
        values = self.values(position)
        jacobian, residuals = self._jacobian(values, steps, batch), self._residuals(values)
        norm = float(np.linalg.norm(residuals)) + 1e-300
        pulled = np.outer(self._strain(position), residuals @ jacobian / norm)
        penalties = self.objective.penalties(batch, len(steps) + 1)
        pulled += norm * self.pull_matrix
        return np.hstack([jacobian.T, pulled.T, (penalties[1:] - penalties[0]) / steps[:, None]]).T

    def cost(self, position: Array) -> float:
        """The sum of the squares of `pulled_residuals`."""
        return float(np.sum(self.pulled_residuals(position) ** 2))

    def jacobian(self, position: Array) -> Array:
        """Of the data's residuals: one column for each coordinate."""
        return self._jacobian(self.values(position), *self._stepped(position))

    def sensitivities(self, position: Array) -> dict[str, Array]:
        """The gradient of each varied or tied value by the coordinates."""
        steps, batch = self._stepped(position)
        return {name: (v.ravel()[1:] - v.flat[0]) / steps for name, v in batch.items() if np.ndim(v)}

    def _stiffness(self, parameter: Parameter) -> float:
        """The factor on the strength of its pull."""
        return _SIZE_TERM_PULL if parameter.need in SIZE_NEEDS else 1.0

    @cached_property
    def _varied(self) -> list[str]:
        """The parameters whose values depend on the coordinates."""
        return list(self.sensitivities(np.full(len(self.names), 0.5)))

    @cached_property
    def _recorded(self) -> RecordedEvaluation | None:
        return self.objective.recorded(self._unvaried, self._varied) if self.names else None

    def _residuals(self, values: Values) -> Array:
        if self._recorded:
            return self.objective.compare(self._recorded.currents(values))
        return self.objective.residuals(values)

    def _jacobian(self, values: Values, steps: Array, batch: Values) -> Array:
        if not self._recorded:
            rows = self.objective.nearby_residuals(values, batch, len(steps) + 1)
            return np.asarray((rows[1:] - rows[0]).T / steps)
        by_value = self.objective.gradients(
            self._recorded.currents(values), self._recorded.derivatives(values)
        )
        stepped = np.array([batch[name].ravel() for name in self._varied])
        chain = (stepped[:, 1:] - stepped[:, :1]) / steps
        # Most values follow one coordinate, so a full product of matrices would mostly add zeros.
        strongest = np.abs(np.sign(chain)).argmax(axis=0)
        by_coordinate = by_value[strongest]
        by_coordinate *= chain[strongest, np.arange(len(steps))][:, None]
        chain[strongest, np.arange(len(steps))] = 0.0
        for value, coordinate in zip(*np.nonzero(chain), strict=True):
            by_coordinate[coordinate] += chain[value, coordinate] * by_value[value]
        return np.asarray(by_coordinate.T)

    def _strain(self, position: Array) -> Array:
        return np.asarray(self.pull_matrix @ (position - self.anchor))

    def _scaled(self, position: Array) -> Array:
        """`value_at` for all parameters at once; they lie along the last axis."""
        with np.errstate(all="ignore"):
            logarithmic = self._low ** (1 - position) * self._high**position
        return np.asarray(
            np.where(self._log, logarithmic, self._low * (1 - position) + self._high * position)
        )

    def _with(self, moved: Iterable[Quantity]) -> dict[str, Quantity]:
        """All the values, given those of `names`."""
        return self.setup.follow_ties(self._unvaried | dict(zip(self.names, moved, strict=True)))

    def _stepped(self, position: Array) -> tuple[Array, dict[str, Quantity]]:
        """A small step along each coordinate; and the values here and after each, of the shape (n, 1, 1)."""
        steps = np.where(position > 0.5, -_STEP, _STEP)
        grid = position + np.vstack([np.zeros_like(steps), np.diag(steps)])
        return steps, self._with(np.ascontiguousarray(self._scaled(grid).T)[:, :, None, None])

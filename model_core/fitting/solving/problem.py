"""The objective as a function of dimensionless coordinates that run from 0 to 1 between the bounds.

In SI units the parameters span 25 decades, and the optimiser would stop far from the optimum.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.fitting.setup.settings import Setting, Setup
from model_core.fitting.solving.objective import Objective
from model_core.modelling.channel import Quantity
from model_core.modelling.parameter import Need, Parameter

_STEP = 1e-7
# Nothing checks a size term between the measured sizes, so it is pulled harder.
_SIZE_TERM_PULL = 500.0
_SIZE_NEEDS = (Need.TWO_LENGTHS, Need.THREE_LENGTHS, Need.TWO_WIDTHS, Need.SHORT_AND_NARROW)


class Pull(NamedTuple):
    """A weak preference for physical values: see `Recipe.pull`."""

    strength: float
    towards: Mapping[str, float]


def _is_logarithmic(parameter: Parameter, setting: Setting) -> bool:
    return parameter.logarithmic and setting.low > 0


def position_of(parameter: Parameter, setting: Setting, value: float) -> float:
    value = min(max(value, setting.low), setting.high)
    if _is_logarithmic(parameter, setting):
        return math.log(value / setting.low) / math.log(setting.high / setting.low)
    return (value - setting.low) / (setting.high - setting.low)


def value_at(parameter: Parameter, setting: Setting, position: Quantity) -> Quantity:
    """Exactly the bound at 0 and at 1."""
    if _is_logarithmic(parameter, setting):
        return setting.low ** (1 - position) * setting.high**position
    return setting.low * (1 - position) + setting.high * position


class Problem:
    """Varies the parameters `names`; the others keep their values in `setup` or follow their ties."""

    def __init__(
        self, objective: Objective, setup: Setup, names: Sequence[str], pull: Pull | None = None
    ) -> None:
        self.objective, self.setup, self.names, self.pull = objective, setup, tuple(names), pull
        self._axes = [(setup.model.parameter(name), setup.settings[name]) for name in names]
        self._still = setup.values
        self._log = np.array([_is_logarithmic(*axis) for axis in self._axes], dtype=bool)
        self._low, self._high = (
            np.array([getattr(s, end) for _, s in self._axes]) for end in ("low", "high")
        )
        stiffness = [_SIZE_TERM_PULL if p.need in _SIZE_NEEDS else 1.0 for p, _ in self._axes]
        self._strength = np.sqrt((pull.strength if pull else 0.0) * np.array(stiffness))
        self._anchor = self.position(pull.towards) if pull else np.zeros(len(self.names))

    def position(self, values: Mapping[str, float]) -> Array:
        return np.array([position_of(p, setting, values[p.name]) for p, setting in self._axes])

    def values(self, position: Array) -> dict[str, Quantity]:
        return self._with(self._scaled(position).tolist())

    def residuals(self, position: Array) -> Array:
        return self.objective.residuals(self.values(position))

    def pulled_residuals(self, position: Array) -> Array:
        """The pull scales with the remaining error, so it does not bias a model that fits exactly."""
        values = self.values(position)
        residuals = self.objective.residuals(values)
        pulled = np.linalg.norm(residuals) * self._strain(position)
        return np.concatenate([residuals, pulled, [self.objective.penalty(values)]])

    def pulled_jacobian(self, position: Array) -> Array:
        jacobian, residuals = self.jacobian(position), self.residuals(position)
        norm = float(np.linalg.norm(residuals)) + 1e-300
        pulled = np.outer(self._strain(position), residuals @ jacobian / norm)
        steps, batch = self._stepped(position)
        penalties = np.broadcast_to(self.objective.penalty(batch), (len(steps) + 1, 1, 1)).ravel()
        pulled += norm * self._strength * np.eye(len(position))
        return np.vstack([jacobian, pulled, (penalties[1:] - penalties[0]) / steps])

    def cost(self, position: Array) -> float:
        return float(np.sum(self.pulled_residuals(position) ** 2))

    def jacobian(self, position: Array) -> Array:
        """Of the data's residuals: one column per parameter, from a single vectorised evaluation."""
        steps, batch = self._stepped(position)
        rows = self.objective.nearby_residuals(self.values(position), batch, len(steps) + 1)
        return np.asarray((rows[1:] - rows[0]).T / steps)

    def sensitivities(self, position: Array) -> dict[str, Array]:
        """The gradient of each varied or tied value by the coordinates."""
        steps, batch = self._stepped(position)
        return {name: (v.ravel()[1:] - v.flat[0]) / steps for name, v in batch.items() if np.ndim(v)}

    def _strain(self, position: Array) -> Array:
        return np.asarray(self._strength * (position - self._anchor))

    def _scaled(self, position: Array) -> Array:
        """`value_at` for all parameters at once; they lie along the last axis."""
        with np.errstate(all="ignore"):
            logarithmic = self._low ** (1 - position) * self._high**position
        return np.asarray(
            np.where(self._log, logarithmic, self._low * (1 - position) + self._high * position)
        )

    def _with(self, moved: Iterable[Quantity]) -> dict[str, Quantity]:
        return self.setup.follow_ties(self._still | dict(zip(self.names, moved, strict=True)))

    def _stepped(self, position: Array) -> tuple[Array, dict[str, Quantity]]:
        steps = np.where(position > 0.5, -_STEP, _STEP)
        grid = position + np.vstack([np.zeros_like(steps), np.diag(steps)])
        return steps, self._with(np.ascontiguousarray(self._scaled(grid).T)[:, :, None, None])

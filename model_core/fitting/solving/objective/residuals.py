"""The residuals that a step makes small."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.data.device import Device, sign_of
from model_core.fitting.setup.settings import Setup
from model_core.fitting.solving.objective.evaluation import Evaluation, RecordedEvaluation
from model_core.fitting.solving.objective.kinds import ERRORS, LOSSES, Kind, is_logarithmic
from model_core.fitting.solving.objective.sampling import even_sample, offer_of, sampled_ends
from model_core.fitting.solving.selection import Readings
from model_core.modelling.channel import Values
from model_core.modelling.pins import Currents
from model_core.modelling.plan import Restraint
from model_core.modelling.recipe import LEVENBERG_MARQUARDT, Step

_PENALTY_WEIGHT = 0.1
# An error of 5 % in one restraining curve weighs as much as 1 % in all the currents.
_RESTRAINT_WEIGHT = 0.2
_RATIO_STEP = 1e-7


class _Comparison(NamedTuple):
    """The residuals of one kind, for all the devices."""

    kind: Kind
    # Where the model's currents are: one row of indices for a current, and two for the ends of chords.
    ends: Indices
    measured: Array
    weights: Array


class Objective:
    """The errors of the step's targets, on a sample of the points in its region."""

    def __init__(
        self, setup: Setup, readings: Sequence[Readings], step: Step, restraint: Restraint | None = None
    ) -> None:
        self._setup, self.step = setup, step
        self.restraints: tuple[Restraint, ...] = (restraint,) if restraint else ()
        self.devices = [one.device for one in readings]
        subthreshold = setup.model.has_subthreshold(setup.values)
        offered = [offer_of(one, step, subthreshold, setup.model.has_substrate_current) for one in readings]
        # How many points lie in the region, and how many of them are in the sample.
        self.available = sum(len(offer.rows) for offer in offered)
        self.points = 0
        self._last: tuple[Values, Array] | None = None
        self._parts: list[tuple[Device, Indices]] = []
        found: dict[Kind, list[tuple[Indices, Array, Array, Indices]]] = {kind: [] for kind in Kind}
        offset = 0
        for owner, (one, offer) in enumerate(zip(readings, offered, strict=True)):
            share = max(
                step.points / max(self.available, 1), step.points_per_device / max(len(offer.rows), 1)
            )
            rows = offer.rows[even_sample(len(offer.rows), share)]
            self.points += len(rows)
            sample = sampled_ends(one, offer, rows, step)
            needed = np.zeros(len(one.order), dtype=bool)
            for ends, _ in sample.values():
                needed[ends] = True
            part = one.order[needed[one.order]]
            place = np.zeros(len(needed), dtype=np.intp)
            place[part] = offset + np.arange(len(part))
            for kind, (ends, weight) in sample.items():
                measured = _quantity(one.ib if kind is Kind.SUBSTRATE else one.device.points.id, ends)
                count = len(measured)
                found[kind].append((place[ends], measured, np.full(count, weight), np.full(count, owner)))
            if len(part):
                self._parts.append((one.device, part))
            offset += len(part)
        self._comparisons, owners = [], [np.empty(0, dtype=np.intp)]
        for kind, per_device in found.items():
            if per_device:
                ends, measured, weights, owned = map(np.hstack, zip(*per_device, strict=True))
                self._comparisons.append(_Comparison(kind, ends, measured, weights))
                owners.append(owned)
        # For each residual: its kind, and the index of its device.
        self.kinds: Indices = np.repeat(
            [each.kind for each in self._comparisons], [len(each.measured) for each in self._comparisons]
        )
        self.owners: Indices = np.concatenate(owners)
        self._weights: Array = np.ones(len(self.kinds))

    def __len__(self) -> int:
        return len(self.kinds)

    def residuals(self, values: Values) -> Array:
        """Without units: 0.01 stands for 1 % in the on current."""
        if self._last is None or self._last[0] != values:
            self._last = values, self.compare(self._evaluation.currents(values))
        return self._last[1]

    def nearby_residuals(self, values: Values, batch: Values, count: int) -> Array:
        """One row for each of `count` slightly changed sets of values, of the shape (count, 1, 1)."""
        return self.compare(self._evaluation.nearby_currents(values, batch, count))

    def recorded(self, values: Values, varied: Sequence[str]) -> RecordedEvaluation | None:
        """The currents as a function of the `varied` parameters; None if they need finite differences."""
        if self.step.optimiser != LEVENBERG_MARQUARDT:
            return None
        return self._evaluation.recorded(values, varied)

    def compare(self, currents: Currents) -> Array:
        """The residuals of the model's currents at the sampled points."""
        with np.errstate(all="ignore"):
            parts = [self._errors(each, _of(each, currents) / each.measured) for each in self._comparisons]
        return np.concatenate(parts, axis=-1) * self._weights

    def gradients(self, currents: Currents, derivatives: Currents) -> Array:
        """Of the residuals, with a row for each parameter, from such rows for the currents."""
        gradients, start = np.empty((len(derivatives.id), len(self))), 0
        with np.errstate(all="ignore"):
            for each in self._comparisons:
                ratio = _of(each, currents) / each.measured
                step = _RATIO_STEP * np.where(is_logarithmic(each.kind), ratio, np.abs(ratio) + 1.0)
                slope = (self._errors(each, ratio + step) - self._errors(each, ratio)) / step / each.measured
                own = slice(start, start + len(ratio))
                np.multiply(_of(each, derivatives), slope * self._weights[own], out=gradients[:, own])
                start = own.stop
        # A point at which the equations have no derivative gives no direction.
        return gradients if np.isfinite(gradients.sum()) else np.where(np.isfinite(gradients), gradients, 0.0)

    def penalties(self, values: Values, count: int = 1) -> Array:
        """The model's penalty and the restraints, as further residuals: a row for each set of values."""
        penalty = self._setup.model.penalty
        parts = [np.reshape(_PENALTY_WEIGHT * penalty(values, *self._extremes) if penalty else 0.0, (-1, 1))]
        for restraint in self.restraints:
            errors = restraint(values)
            parts.append(_RESTRAINT_WEIGHT * errors.reshape(-1, errors.shape[-1]))
        rows = np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])
        return np.asarray(math.sqrt(len(self)) * rows)

    def use_model_of(self, setup: Setup) -> None:
        """Go on with the same sample, for a model that has gained optional parameters."""
        if setup.model is not self._setup.model:
            self._setup, self._last = setup, None
            vars(self).pop("_evaluation", None)

    def weigh_devices(self, weights: Array) -> None:
        """From now on, multiply each device's residuals by its weight."""
        self._weights, self._last = weights[self.owners], None

    def device_errors(self, values: Values, on_only: bool = False, as_factors: bool = False) -> Array:
        """The RMS of each device's residuals, without the weights of `balance` and `weigh_devices`.

        `on_only` takes just the first kind, which is the on current where the step fits that. `as_factors`
        takes ln(1 + residual), so that a third of the current is as far off as three times the current.
        """
        weights, self._weights, self._last = self._weights, np.ones(len(self)), None
        residuals = self.residuals(values)
        squares = (np.log(np.maximum(1 + residuals, 1e-6)) if as_factors else residuals) ** 2
        self._weights, self._last = weights, None
        counted = (self.kinds == self.kinds[0]) | (not on_only)
        sums, counts = (
            np.bincount(self.owners[counted], part, len(self.devices)) for part in (squares[counted], None)
        )
        return np.asarray(np.sqrt(sums / np.maximum(counts, 1)))

    def balance(self, values: Values) -> None:
        """Shift weight to the devices whose on error is largest. Repeating it evens the errors out."""
        errors = self.device_errors(values, on_only=True)
        typical = errors[np.unique(self.owners[self._weights > 0])].mean()
        factors = np.clip((errors + 1e-9) / (typical + 1e-9), 0.7, 1.5)[self.owners]
        # Below the on points the weights stay, or the worst device's subthreshold would claim the gain.
        self._weights, self._last = self._weights * np.where(self.kinds == self.kinds[0], factors, 1.0), None

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        """The shortest length and the deepest reverse body bias."""
        devices = [device for device, _ in self._parts]
        deepest = min(float((sign_of(device.polarity) * device.points.vbs).min()) for device in devices)
        return min(device.size[1] for device in devices), min(deepest, 0.0)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(self._setup, self._parts, with_ib=Kind.SUBSTRATE in self.kinds)

    def _errors(self, comparison: _Comparison, ratio: Array) -> Array:
        """The residuals for these ratios of the model to the measurement."""
        errors = ERRORS[comparison.kind](ratio)
        if robust := LOSSES.get(self.step.loss):
            errors = errors * robust((errors * comparison.weights / self.step.loss_scale) ** 2)
        return errors * comparison.weights


def _of(comparison: _Comparison, currents: Currents) -> Array:
    return _quantity(currents.ib if comparison.kind is Kind.SUBSTRATE else currents.id, comparison.ends)


def _quantity(current: Array, ends: Indices) -> Array:
    """The current at some points, or its rise along some chords."""
    near = current.take(ends[0], axis=-1)
    return np.asarray(near if len(ends) == 1 else current.take(ends[1], axis=-1) - near)

"""The residuals that a step makes small."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.data.device import Device, sign_of
from model_core.fitting.assessment.measures import DECADE_WEIGHT
from model_core.fitting.assessment.slopes import chords
from model_core.fitting.setup.settings import Setup
from model_core.fitting.solving.evaluation import Evaluation, RecordedEvaluation
from model_core.fitting.solving.selection import Readings
from model_core.modelling.channel import Values
from model_core.modelling.pins import Currents
from model_core.modelling.recipe import LEVENBERG_MARQUARDT, Step
from model_core.modelling.restraint import Restraint

# Beyond this ratio the relative error grows as a logarithm, so that one wild point cannot overflow.
_LARGEST_PLAIN_RATIO = 100.0
# A slope is known far less well than a current: 10 % in gm or gds weighs as much as 2 % in Id.
_SLOPE_WEIGHT = 0.2
_PENALTY_WEIGHT = 0.1
# An error of 5 % in one restraining curve weighs as much as 1 % in all the currents.
_RESTRAINT_WEIGHT = 0.2
# Under this ratio the logarithm of a slope goes on along its tangent, as a model's slope may be negative.
_SMALLEST_SLOPE_RATIO = 0.1
# In decades. Off current that is missed by more is a leak that the model lacks, and must not bend it.
_OFF_LOSS_SCALE = 0.4
_RATIO_STEP = 1e-7

# Each gives the factor on a residual whose square, in units of the loss scale, is z.
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "soft-l1": lambda z: np.sqrt(2 / (1 + np.sqrt(1 + z))),
    "huber": lambda z: np.sqrt((2 * np.sqrt(np.maximum(z, 1.0)) - 1) / np.maximum(z, 1.0)),
    "cauchy": lambda z: np.sqrt(np.log1p(z + 1e-300) / (z + 1e-300)),
}


class Kind(IntEnum):
    """What a residual compares. The last three are the figures of `_FIGURES`."""

    RELATIVE = 0
    LOG = 1
    SUBSTRATE = 2
    GM = 3
    GDS = 4
    OFF = 5
    ON_GM = 6
    SATURATION_GDS = 7


class _Figure(NamedTuple):
    """A target that has a sample of its own, and a weight that does not depend on how many points show it."""

    target: str
    # The size of its sample, as a share of the device's other points.
    sample: float
    # The RMS on error that weighs as much as an RMS error of 1 in it.
    weight: float


_FIGURES = {
    Kind.OFF: _Figure("off-id", 0.2, 0.08),
    Kind.ON_GM: _Figure("on-gm", 0.25, 0.12),
    Kind.SATURATION_GDS: _Figure("saturation-gds", 0.35, 0.12),
}
# A figure is sampled at least this often, and one that fewer points show weighs less.
_FEWEST_FOR_FIGURE = 10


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
        self._setup, self.step, self._restraint = setup, step, restraint
        self.devices = [one.device for one in readings]
        subthreshold = setup.model.has_subthreshold(setup.values)
        offered = [_offered(one, step, subthreshold, setup.model.has_substrate_current) for one in readings]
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
            rows = offer.rows[_sample(len(offer.rows), share)]
            self.points += len(rows)
            sample = _sampled_ends(one, offer, rows, step)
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
                step = _RATIO_STEP * np.where(_is_logarithmic(each.kind), ratio, np.abs(ratio) + 1.0)
                slope = (self._errors(each, ratio + step) - self._errors(each, ratio)) / step / each.measured
                own = slice(start, start + len(ratio))
                np.multiply(_of(each, derivatives), slope * self._weights[own], out=gradients[:, own])
                start = own.stop
        # A point at which the equations have no derivative gives no direction.
        return gradients if np.isfinite(gradients.sum()) else np.where(np.isfinite(gradients), gradients, 0.0)

    def penalties(self, values: Values, count: int = 1) -> Array:
        """The model's penalty and any restraint, as further residuals: a row for each set of values."""
        penalty = self._setup.model.penalty
        parts = [np.reshape(_PENALTY_WEIGHT * penalty(values, *self._extremes) if penalty else 0.0, (-1, 1))]
        if self._restraint:
            errors = self._restraint(values)
            parts.append(_RESTRAINT_WEIGHT * errors.reshape(-1, errors.shape[-1]))
        return math.sqrt(len(self)) * np.hstack(
            [np.broadcast_to(part, (count, part.shape[1])) for part in parts]
        )

    def use_model_of(self, setup: Setup) -> None:
        """Go on with the same sample, for a model that has gained optional parameters."""
        if setup.model is not self._setup.model:
            self._setup, self._last = setup, None
            vars(self).pop("_evaluation", None)

    def weigh_devices(self, weights: Array) -> None:
        """From now on, multiply each device's residuals by its weight."""
        self._weights, self._last = weights[self.owners], None

    def device_errors(self, values: Values, on_only: bool = False) -> Array:
        """The RMS of each device's residuals, without the weights of `balance` and `weigh_devices`."""
        weights, self._weights, self._last = self._weights, np.ones(len(self)), None
        squares = self.residuals(values) ** 2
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
        errors = _ERRORS[comparison.kind](ratio)
        if robust := _LOSSES.get(self.step.loss):
            errors = errors * robust((errors * comparison.weights / self.step.loss_scale) ** 2)
        return errors * comparison.weights


class _Offer(NamedTuple):
    """What one device has for a step."""

    # The points in its region, in their canonical order.
    rows: Indices
    # For each kind, the ends of all that could be compared. Those of a slope start with its middle point.
    candidates: dict[Kind, Indices]


def _offered(readings: Readings, step: Step, subthreshold: bool, substrate: bool) -> _Offer:
    in_region = readings.within(step)
    inside = in_region & readings.fittable & (readings.on | subthreshold)
    plain, log = "id" in step.targets, "log-id" in step.targets
    masks = {}
    if plain:
        masks[Kind.RELATIVE] = inside & readings.on if log else inside
    if log:
        masks[Kind.LOG] = inside & ~readings.on if plain else inside
    if substrate and "ib" in step.targets:
        masks[Kind.SUBSTRATE] = inside & readings.ionising
    if subthreshold and "off-id" in step.targets:
        masks[Kind.OFF] = in_region & readings.off
    candidates = {kind: readings.order[mask[readings.order]][None, :] for kind, mask in masks.items()}
    for kind in (Kind.GM, Kind.GDS):
        if kind.name.lower() in step.targets:
            first, middle, last = chords(readings.device, kind.name.lower())
            candidates[kind] = np.array([middle, first, last])[:, inside[middle]]
    if "on-gm" in step.targets:
        candidates[Kind.ON_GM] = readings.gm_chords[:, inside[readings.gm_chords].all(axis=0)]
    if "saturation-gds" in step.targets:
        candidates[Kind.SATURATION_GDS] = readings.gds_chords[:, inside[readings.gds_chords].all(axis=0)]
    used = np.zeros(len(inside), dtype=bool)
    for kind in candidates.keys() - _FIGURES.keys() or candidates:
        used[candidates[kind][0]] = True
    return _Offer(readings.order[used[readings.order]], candidates)


def _sampled_ends(
    readings: Readings, offer: _Offer, rows: Indices, step: Step
) -> dict[Kind, tuple[Indices, float]]:
    """For each kind that the sample `rows` has: the ends of what is compared, and the residuals' weight."""
    chosen = np.zeros(len(readings.order), dtype=bool)
    chosen[rows] = True
    sample = {}
    for kind, ends in offer.candidates.items():
        if figure := _FIGURES.get(kind):
            beside_others = bool(offer.candidates.keys() - _FIGURES.keys())
            wanted = max(figure.sample * len(rows), _FEWEST_FOR_FIGURE) if beside_others else len(rows)
            ends = ends[:, _sample(ends.shape[1], wanted / max(ends.shape[1], 1))]
            weight = figure.weight * math.sqrt(len(rows) / max(ends.shape[1], _FEWEST_FOR_FIGURE))
        else:
            ends = ends[:, chosen[ends[0]]][-2:]
            weight = {Kind.RELATIVE: 1.0, Kind.LOG: step.decade_weight, Kind.SUBSTRATE: DECADE_WEIGHT}.get(
                kind, _SLOPE_WEIGHT
            )
        if ends.size:
            sample[kind] = ends, weight
    return sample


def _of(comparison: _Comparison, currents: Currents) -> Array:
    return _quantity(currents.ib if comparison.kind is Kind.SUBSTRATE else currents.id, comparison.ends)


def _quantity(current: Array, ends: Indices) -> Array:
    """The current at some points, or its rise along some chords."""
    near = current.take(ends[0], axis=-1)
    return np.asarray(near if len(ends) == 1 else current.take(ends[1], axis=-1) - near)


def _is_logarithmic(kind: Kind) -> bool:
    return kind in (Kind.LOG, Kind.SUBSTRATE, Kind.OFF)


def _relative(ratio: Array) -> Array:
    if np.abs(ratio).max() <= _LARGEST_PLAIN_RATIO:
        return ratio - 1
    ratio = _finite(ratio)
    excess = np.log(np.maximum(ratio / _LARGEST_PLAIN_RATIO, 1.0))
    return np.clip(ratio, -_LARGEST_PLAIN_RATIO, _LARGEST_PLAIN_RATIO) - 1 + _LARGEST_PLAIN_RATIO * excess


def _decades(ratio: Array) -> Array:
    return np.asarray(np.log10(np.maximum(_finite(ratio), 1e-30)))


def _off_decades(ratio: Array) -> Array:
    decades = _decades(ratio)
    return np.asarray(decades * _LOSSES["cauchy"]((decades / _OFF_LOSS_SCALE) ** 2))


def _log_of_slope(ratio: Array) -> Array:
    ratio = _finite(ratio)
    shortfall = np.maximum(1 - ratio / _SMALLEST_SLOPE_RATIO, 0.0)
    return np.asarray(np.log(np.maximum(ratio, _SMALLEST_SLOPE_RATIO)) - np.log1p(shortfall))


def _finite(ratio: Array) -> Array:
    return ratio if np.isfinite(ratio).all() else np.nan_to_num(ratio, nan=1e30, posinf=1e30, neginf=0.0)


_ERRORS: dict[Kind, Callable[[Array], Array]] = {
    **dict.fromkeys((Kind.RELATIVE, Kind.GM, Kind.GDS, Kind.ON_GM), _relative),
    **dict.fromkeys((Kind.LOG, Kind.SUBSTRATE), _decades),
    Kind.OFF: _off_decades,
    Kind.SATURATION_GDS: _log_of_slope,
}


def _sample(total: int, share: float) -> Indices:
    """One index from each of equal runs of `total`. A fixed stride could fall in step with the sweeps."""
    if share >= 1:
        return np.arange(total)
    count = math.ceil(share * total)
    edges = np.arange(count + 1) * total // max(count, 1)
    # Multiples of the golden ratio spread evenly over a run, and never repeat.
    within = (np.arange(count) * 0.6180339887498949 + 0.5) % 1
    return np.asarray(edges[:-1] + (within * np.diff(edges)).astype(np.intp))

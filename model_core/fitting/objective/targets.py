"""What a step compares on the I-V curves: which points and chords, by which error, and with what weight."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from model_core.assessment.chords import gds_chords, gm_chords
from model_core.assessment.measures import (
    DECADE_WEIGHT,
    FEWEST_TELLING_POINTS,
    chords,
    effective_floor,
    fittable_points,
    on_points,
)
from model_core.data.curve import BIASES, Array, Indices, Mask
from model_core.data.device import Device
from model_core.data.ordering import ordered_sweeps
from model_core.data.substrate import bulk_current, substrate_points
from model_core.fitting.objective.evaluation import Evaluation
from model_core.fitting.objective.terms import Comparison, CurrentTerm, with_loss
from model_core.fitting.setup.coverage import DISTINCT_VOLTS
from model_core.fitting.setup.settings import Setup
from model_core.modelling.estimates import measured_overdrive
from model_core.modelling.model import Model
from model_core.modelling.recipe import Step

# These define the words of `recipe.REGIONS`, in volts and as a share of the largest Vds.
_LINEAR_VOLTS, LINEAR_SHARE, _NEAR_THRESHOLD = 0.2, 0.05, 0.1
# A model that is more than this factor from a reading is simply wrong there, and that one point must not
# outweigh the rest. Beyond it a relative error grows as a logarithm.
_FAR = 100.0
# A slope is known far less well than a current: 10 % in gm or gds weighs as much as 2 % in Id.
_SLOPE_WEIGHT = 0.2
# A figure, such as the off current, has a sample of its own, of this share of the device's other points.
_FIGURE_SAMPLE = 0.25
# The RMS on error that weighs as much as an RMS error of 1 in a figure, however many points show it. A model
# follows gm more closely than gds or the off current, so more is asked of it.
_OFF_WEIGHT, _GDS_WEIGHT, _GM_WEIGHT = 0.08, 0.1, 0.12
# A figure that is missed by more, such as 0.4 decade of off current, is an effect that the model lacks there.
# It counts by Cauchy's loss, so that a few such readings neither bend the card nor make it jump.
_FIGURE_LOSS_SCALE = 0.4


def _relative(ratio: Array) -> Array:
    if np.abs(ratio).max() <= _FAR:
        return ratio - 1
    ratio = _finite(ratio)
    return np.clip(ratio, -_FAR, _FAR) - 1 + _FAR * np.log(np.maximum(ratio / _FAR, 1.0))


def _decades(ratio: Array) -> Array:
    return np.asarray(np.log10(np.maximum(_finite(ratio), 1e-30)))


def _log_of_slope(ratio: Array) -> Array:
    """ln(ratio). Under a tenth it goes on smoothly to any sign, as a model's slope may be negative."""
    ratio = _finite(ratio)
    return np.asarray(np.log(np.maximum(ratio, 0.1)) - np.log1p(np.maximum(1 - ratio / 0.1, 0.0)))


def _finite(ratio: Array) -> Array:
    return ratio if np.isfinite(ratio).all() else np.nan_to_num(ratio, nan=1e30, posinf=1e30, neginf=0.0)


class _Target(NamedTuple):
    # Of the ratio of model to measurement. It is 0 at a ratio of 1.
    error: Callable[[Array], Array]
    # None for the step's own weight of a decade.
    weight: float | None
    is_figure: bool = False
    current: str = "id"


# `recipe.TARGETS` describes them. The first that a step has is the one by which devices are weighed.
_TARGETS = {
    "id": _Target(_relative, 1.0),
    "ln-id": _Target(_decades, math.log(10)),
    "log-id": _Target(_decades, None),
    "ib": _Target(_decades, DECADE_WEIGHT, current="ib"),
    "gm": _Target(_relative, _SLOPE_WEIGHT),
    "gds": _Target(_relative, _SLOPE_WEIGHT),
    "off-id": _Target(_decades, _OFF_WEIGHT, is_figure=True),
    "on-gm": _Target(_relative, _GM_WEIGHT, is_figure=True),
    "saturation-gds": _Target(_log_of_slope, _GDS_WEIGHT, is_figure=True),
}


class Readings:
    """One device, with what every step needs to know of its points."""

    def __init__(self, device: Device) -> None:
        self.device = device
        # The rows of `device.points`, in an order that does not depend on the files'.
        self.order: Indices = np.concatenate([rows for _, rows in ordered_sweeps(device)])
        self.fittable, self.on = fittable_points(device), on_points(device)

    def candidates(self, step: Step, model: Model, subthreshold: bool) -> dict[str, Indices]:
        """Return, for each target, all that could be compared: a row of points, or two for chords' ends.

        A slope at a point has a third row before those, which is that point.
        """
        in_region = self._within(step)
        inside = in_region & self.fittable & (self.on | subthreshold)
        takes_on, takes_rest = bool({"id", "ln-id"}.intersection(step.targets)), "log-id" in step.targets

        def points(mask: Mask) -> Indices:
            return self.order[mask[self.order]][None, :]

        def slopes(slope: str) -> Indices:
            first, middle, last = chords(self.device, slope)
            return np.array([middle, first, last])[:, inside[middle]]

        offers: dict[str, Callable[[], Indices]] = {
            **dict.fromkeys(("id", "ln-id"), lambda: points(inside & self.on if takes_rest else inside)),
            "log-id": lambda: points(inside & ~self.on if takes_on else inside),
            "ib": lambda: points(inside & (model.has_substrate_current and self._ionising)),
            "gm": partial(slopes, "gm"),
            "gds": partial(slopes, "gds"),
            "off-id": lambda: points(in_region & (subthreshold and self._off)),
            "on-gm": lambda: self._gm_chords[:, inside[self._gm_chords].all(axis=0)],
            "saturation-gds": lambda: self._gds_chords[:, inside[self._gds_chords].all(axis=0)],
        }
        return {target: offers[target]() for target in _TARGETS if target in step.targets}

    def measured(self, current: str) -> Array:
        return bulk_current(self.device) if current == "ib" else self.device.points.id

    @cached_property
    def _ionising(self) -> Mask:
        return substrate_points(self.device)

    @cached_property
    def _off(self) -> Mask:
        """The points too small to be fittable, but above the bench's noise: deep subthreshold and leakage."""
        device, points = self.device, self.device.points
        size = np.abs(points.id)
        small = (size >= device.floor) & (size < effective_floor(device)) & ~self.fittable
        return np.asarray(device.counted & small & (points.id * points.vds > 0) & (np.abs(points.vds) > 1e-6))

    @cached_property
    def _gm_chords(self) -> Indices:
        return gm_chords(self.device, self.on & self.fittable)

    @cached_property
    def _gds_chords(self) -> Indices:
        return gds_chords(self.device, self.on & self.fittable)

    def _within(self, step: Step) -> Mask:
        """The points in the step's region and ranges."""
        inside = np.ones(len(self.order), dtype=bool)
        for word in step.region:
            inside &= self._regions[word]
        for name in BIASES:
            if limits := getattr(step, name):
                voltage = self.device.points.bias(name)
                inside &= np.isclose(np.clip(voltage, *limits), voltage, rtol=0.0)
        return inside

    @cached_property
    def _regions(self) -> dict[str, Mask]:
        points = self.device.points
        drain, overdrive = np.abs(points.vds), measured_overdrive(self.device)
        linear = drain <= max(_LINEAR_VOLTS, LINEAR_SHARE * drain.max()) + DISTINCT_VOLTS / 2
        return {
            "linear": linear,
            "saturation": ~linear & (drain >= overdrive),
            "above-threshold": overdrive > 0,
            "subthreshold": overdrive <= _NEAR_THRESHOLD,
            "zero-vbs": np.abs(points.vbs) <= np.abs(points.vbs[self.fittable]).min() + DISTINCT_VOLTS / 2,
        }


class Selection:
    """An even sample of what a step's targets compare on some devices. Its length counts the residuals."""

    def __init__(
        self, setup: Setup, readings: Sequence[Readings], step: Step, subthreshold: bool = False
    ) -> None:
        """Points below threshold count if the model has a current there, or with `subthreshold`."""
        self.step, self.readings, self.devices = step, readings, [one.device for one in readings]
        subthreshold = subthreshold or setup.model.has_subthreshold(setup.values)
        offers = [one.candidates(step, setup.model, subthreshold) for one in readings]
        in_region = [_points_of(one, offer) for one, offer in zip(readings, offers, strict=True)]
        # How many points lie in the step's region, and how many of them are in the sample.
        self.available, self.points = sum(map(len, in_region)), 0
        self._parts, self._evaluations = [], dict[Model, Evaluation]()
        found: dict[str, list[tuple[Indices, Array, Array, Indices]]] = {target: [] for target in _TARGETS}
        offset = 0
        for owner, (one, offer, rows) in enumerate(zip(readings, offers, in_region, strict=True)):
            share = max(step.points / max(self.available, 1), step.points_per_device / max(len(rows), 1))
            rows = rows[even_sample(len(rows), share)]
            self.points += len(rows)
            sample = _sampled(offer, rows, step)
            needed = np.zeros(len(one.order), dtype=bool)
            for ends, _ in sample.values():
                needed[ends] = True
            part = one.order[needed[one.order]]
            place = np.zeros(len(needed), dtype=np.intp)
            place[part] = offset + np.arange(len(part))
            for target, (ends, weight) in sample.items():
                measured = _rise(*one.measured(_TARGETS[target].current)[ends])
                count = len(measured)
                found[target].append((place[ends], measured, np.full(count, weight), np.full(count, owner)))
            if len(part):
                self._parts.append((one.device, one.device.points.take(part)))
            offset += len(part)
        self._comparisons, owners = {}, [np.empty(0, dtype=np.intp)]
        for target, per_device in found.items():
            if per_device:
                ends, measured, weights, owned = map(np.hstack, zip(*per_device, strict=True))
                errors = partial(_errors, _TARGETS[target], measured, weights, step)
                self._comparisons[target] = Comparison(attrgetter(_TARGETS[target].current), ends, errors)
                owners.append(owned)
        # For each residual: the index of its device, and of its target among those that have any.
        self.owners: Indices = np.concatenate(owners)
        self.groups: Indices = np.repeat(np.arange(len(owners) - 1), [len(each) for each in owners[1:]])

    def __len__(self) -> int:
        return len(self.owners)

    def term(self, setup: Setup, weights: Array | float = 1.0) -> CurrentTerm:
        """Return the errors of the setup's model as a term. `weights` multiply the residuals."""
        if setup.model not in self._evaluations:
            self._evaluations[setup.model] = Evaluation(setup, self._parts, "ib" in self._comparisons)
        comparisons = list(self._comparisons.values())
        return CurrentTerm(
            self._evaluations[setup.model], comparisons, weights / len(self) ** 0.5, self.groups
        )

    def residuals(self, setup: Setup) -> Array:
        """Return the errors of the setup's values: 0.01 stands for 1 % in the on current."""
        with np.errstate(all="ignore"):
            return self.term(setup, len(self) ** 0.5).residuals(setup.values)

    def rms_by_device(self, residuals: Array, on_only: bool = False) -> Array:
        """`on_only` takes just the first target, which is the on current where the step fits that."""
        counted = (self.groups == 0) | (not on_only)
        owners, count = self.owners[counted], len(self.devices)
        sums, numbers = np.bincount(owners, residuals[counted] ** 2, count), np.bincount(owners, None, count)
        return np.asarray(np.sqrt(sums / np.maximum(numbers, 1)))


def _points_of(readings: Readings, offer: dict[str, Indices]) -> Indices:
    """The points that a step's sample is drawn from, in their order. Figures count only if they are alone."""
    used = np.zeros(len(readings.order), dtype=bool)
    for target in [target for target in offer if not _TARGETS[target].is_figure] or offer:
        used[offer[target][0]] = True
    return readings.order[used[readings.order]]


def _sampled(offer: dict[str, Indices], rows: Indices, step: Step) -> dict[str, tuple[Indices, float]]:
    """For each target that the sample `rows` has: the ends of what is compared, and the residuals' weight."""
    share = 1.0 if all(_TARGETS[target].is_figure for target in offer) else _FIGURE_SAMPLE
    sample = {}
    for target, ends in offer.items():
        weight = _TARGETS[target].weight or step.decade_weight
        if _TARGETS[target].is_figure:
            # A figure that very few points show weighs less.
            wanted = max(share * len(rows), FEWEST_TELLING_POINTS)
            ends = ends[:, even_sample(ends.shape[1], wanted / max(ends.shape[1], 1))]
            weight *= math.sqrt(len(rows) / max(ends.shape[1], FEWEST_TELLING_POINTS))
        else:
            ends = ends[-2:, np.isin(ends[0], rows, kind="table")]
        if ends.size:
            sample[target] = ends, weight
    return sample


def _rise(near: Array, far: Array | None = None) -> Array:
    """The current at some points, or its rise along some chords."""
    return near if far is None else far - near


def _errors(target: _Target, measured: Array, weights: Array, step: Step, *at_ends: Array) -> Array:
    errors = target.error(_rise(*at_ends) / measured)
    if target.is_figure:
        errors = with_loss(errors, "cauchy", _FIGURE_LOSS_SCALE)
    return with_loss(weights * errors, step.loss, step.loss_scale)


def even_sample(total: int, share: float) -> Indices:
    """One index from each of equal runs of `total`. A fixed stride could fall in step with the sweeps."""
    if share >= 1:
        return np.arange(total)
    count = math.ceil(share * total)
    edges = np.arange(count + 1) * total // max(count, 1)
    # Multiples of the golden ratio spread evenly over a run, and never repeat.
    within = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
    return np.asarray(edges[:-1] + (within * np.diff(edges)).astype(np.intp))

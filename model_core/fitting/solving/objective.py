"""The residuals that a step makes small."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.data.device import Device, sign_of
from model_core.fitting.assessment.measures import DECADE_WEIGHT
from model_core.fitting.assessment.slopes import SWEPT, chords
from model_core.fitting.setup.settings import Setup
from model_core.fitting.solving.evaluation import Evaluation
from model_core.fitting.solving.selection import Readings
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.pins import Currents
from model_core.modelling.recipe import Step

# Beyond this ratio the relative error grows as a logarithm, so that one wild point cannot overflow.
_LARGEST_PLAIN_RATIO = 100.0
# A slope is known far less well than a current: 10 % in gm or gds weighs as much as 2 % in Id.
_SLOPE_WEIGHT = 0.2
_PENALTY_WEIGHT = 0.1

# Each gives the factor on a residual whose square, in units of the loss scale, is z.
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "soft-l1": lambda z: np.sqrt(2 / (1 + np.sqrt(1 + z))),
    "huber": lambda z: np.sqrt((2 * np.sqrt(np.maximum(z, 1.0)) - 1) / np.maximum(z, 1.0)),
    "cauchy": lambda z: np.sqrt(np.log1p(z + 1e-300) / (z + 1e-300)),
}


class Kind(IntEnum):
    RELATIVE = 0
    LOG = 1
    SUBSTRATE = 2
    GM = 3
    GDS = 4


class Objective:
    """The errors of the step's targets, on a sample of the points in its region."""

    def __init__(self, setup: Setup, readings: Sequence[Readings], step: Step) -> None:
        self._setup, self._step = setup, step
        subthreshold = setup.model.has_subthreshold(setup.values)
        wanted = [_wanted(one, step, subthreshold, setup.model.has_substrate_current) for one in readings]
        used = [
            one.order[masks[:, one.order].any(axis=0)] for one, masks in zip(readings, wanted, strict=True)
        ]
        self.available = sum(map(len, used))
        self.points = 0
        self._last: tuple[Values, Array] | None = None
        self._parts: list[tuple[Device, Indices]] = []
        # For each kind: where the model's currents are, and what was measured.
        at: list[list[Indices]] = [[] for _ in Kind]
        measured: list[list[Array]] = [[] for _ in Kind]
        owners: list[list[Indices]] = [[] for _ in Kind]
        offset = 0
        for one, masks, rows in zip(readings, wanted, used, strict=True):
            chosen = np.zeros(len(one.order), dtype=bool)
            chosen[_sampled(rows, step.points / max(self.available, 1))] = True
            self.points += int(chosen.sum())
            ends = [_ends(one, kind, masks[kind] & chosen) for kind in Kind]
            needed = np.zeros_like(chosen)
            needed[np.concatenate([end.ravel() for end in ends])] = True
            part = one.order[needed[one.order]]
            place = np.zeros(len(chosen), dtype=np.intp)
            place[part] = offset + np.arange(len(part))
            for kind, end in zip(Kind, ends, strict=True):
                source = one.ib if kind is Kind.SUBSTRATE and end.size else one.device.points.id
                at[kind].append(place[end])
                owners[kind].append(np.full(end.shape[1], len(self._parts)))
                measured[kind].append(_quantity(source, end))
            if len(part):
                self._parts.append((one.device, part))
            offset += len(part)
        terms = [(kind, np.hstack(at[kind]), np.concatenate(measured[kind])) for kind in Kind]
        self._terms = [term for term in terms if len(term[2])]
        self.kinds: Indices = np.repeat(list(Kind), [len(term[2]) for term in terms])
        self._owners = np.concatenate([part for kind in owners for part in kind])
        self._weights: Array | float = 1.0

    def penalty(self, values: Values) -> Quantity:
        """In the units of the residuals."""
        penalty = self._setup.model.penalty
        return penalty(values, *self._extremes) * math.sqrt(len(self)) * _PENALTY_WEIGHT if penalty else 0.0

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        """The shortest length and the deepest reverse body bias."""
        devices = [device for device, _ in self._parts]
        deepest = min(float((sign_of(device.polarity) * device.points.vbs).min()) for device in devices)
        return min(device.size[1] for device in devices), min(deepest, 0.0)

    def balance(self, values: Values) -> None:
        """Shift weight to the devices whose on error is largest. Repeating it evens the errors out."""
        old, self._weights, self._last = self._weights, 1.0, None
        squares, on = self.residuals(values) ** 2, self.kinds == self.kinds[0]
        errors = np.sqrt(
            np.bincount(self._owners, np.where(on, squares, 0.0))
            / np.maximum(np.bincount(self._owners, on), 1)
        )
        weights = old * np.clip((errors + 1e-9) / (errors.mean() + 1e-9), 0.7, 1.5)[self._owners]
        # Below the on points the weights stay, or the worst device's subthreshold would claim the gain.
        self._weights, self._last = np.where(on, weights, 1.0), None

    def __len__(self) -> int:
        return len(self.kinds)

    def residuals(self, values: Values) -> Array:
        if self._last is None or self._last[0] != values:
            self._last = values, self._compare(self._evaluation.currents(values))
        return self._last[1]

    def nearby_residuals(self, values: Values, batch: Values, count: int) -> Array:
        """One row for each of `count` slightly changed sets of values, of the shape (count, 1, 1)."""
        return self._compare(self._evaluation.nearby_currents(values, batch, count))

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(self._setup, self._parts, with_ib=Kind.SUBSTRATE in self.kinds)

    def _compare(self, currents: Currents) -> Array:
        parts = []
        with np.errstate(all="ignore"):
            for kind, ends, measured in self._terms:
                ratio = _quantity(currents.ib if kind is Kind.SUBSTRATE else currents.id, ends) / measured
                if kind in (Kind.LOG, Kind.SUBSTRATE):
                    parts.append(DECADE_WEIGHT * np.log10(np.maximum(_finite(ratio), 1e-30)))
                else:
                    parts.append(_relative(ratio) * (1.0 if kind is Kind.RELATIVE else _SLOPE_WEIGHT))
        residuals = np.concatenate(parts, axis=-1)
        if robust := _LOSSES.get(self._step.loss):
            residuals *= robust((residuals / self._step.loss_scale) ** 2)
        return residuals * self._weights


def _wanted(readings: Readings, step: Step, subthreshold: bool, substrate: bool) -> Mask:
    """For each kind of residual, a mask of the points that give one."""
    inside = readings.within(step) & (readings.on | subthreshold)
    masks = np.zeros((len(Kind), len(inside)), dtype=bool)
    plain, log = "id" in step.targets, "log-id" in step.targets
    if plain:
        masks[Kind.RELATIVE] = inside & readings.on if log else inside
    if log:
        masks[Kind.LOG] = inside & ~masks[Kind.RELATIVE]
    if substrate and "ib" in step.targets:
        masks[Kind.SUBSTRATE] = inside & readings.ionising
    for slope in SWEPT:
        if slope in step.targets:
            middle = chords(readings.device, slope).middle
            masks[Kind[slope.upper()], middle] = inside[middle]
    return masks


def _ends(readings: Readings, kind: Kind, chosen: Mask) -> Indices:
    """One row of points for a current, and two for the ends of a slope's chords."""
    if kind < Kind.GM:
        return readings.order[chosen[readings.order]][None, :]
    if not chosen.any():
        return np.empty((2, 0), dtype=np.intp)
    first, middle, last = chords(readings.device, kind.name.lower())
    return np.array([first, last])[:, chosen[middle]]


def _quantity(current: Array, ends: Indices) -> Array:
    return current[..., ends[0]] if len(ends) == 1 else current[..., ends[1]] - current[..., ends[0]]


def _relative(ratio: Array) -> Array:
    if np.abs(ratio).max() <= _LARGEST_PLAIN_RATIO:
        return ratio - 1
    ratio = _finite(ratio)
    excess = np.log(np.maximum(ratio / _LARGEST_PLAIN_RATIO, 1.0))
    return np.clip(ratio, -_LARGEST_PLAIN_RATIO, _LARGEST_PLAIN_RATIO) - 1 + _LARGEST_PLAIN_RATIO * excess


def _finite(ratio: Array) -> Array:
    return ratio if np.isfinite(ratio).all() else np.nan_to_num(ratio, nan=1e30, posinf=1e30, neginf=0.0)


def _sampled(rows: Indices, share: float) -> Indices:
    """One from each of equal runs of the rows. A fixed stride could fall in step with the sweeps."""
    if share >= 1:
        return rows
    count = math.ceil(share * len(rows))
    edges = np.arange(count + 1) * len(rows) // max(count, 1)
    # Multiples of the golden ratio spread evenly over a run, and never repeat.
    within = (np.arange(count) * 0.6180339887498949 + 0.5) % 1
    return np.asarray(rows[edges[:-1] + (within * np.diff(edges)).astype(np.intp)])

"""Which points and chords of a device a step compares, and with what weight."""

import math
from typing import NamedTuple

import numpy as np

from model_core.assessment.chords import chords
from model_core.assessment.measures import DECADE_WEIGHT
from model_core.data.curve import Indices
from model_core.fitting.solving.objective.kinds import Kind
from model_core.fitting.solving.selection import Readings
from model_core.modelling.recipe import Step

# A slope is known far less well than a current: 10 % in gm or gds weighs as much as 2 % in Id.
_SLOPE_WEIGHT = 0.2


class _Figure(NamedTuple):
    """A target that has a sample of its own, and a weight that does not depend on how many points show it."""

    # The size of its sample, as a share of the device's other points.
    sample: float
    # The RMS on error that weighs as much as an RMS error of 1 in it.
    weight: float


_FIGURES = {
    Kind.OFF: _Figure(0.2, 0.08),
    Kind.ON_GM: _Figure(0.25, 0.12),
    Kind.SATURATION_GDS: _Figure(0.35, 0.11),
}
# A figure is sampled at least this often, and one that fewer points show weighs less.
_FEWEST_FOR_FIGURE = 10


class Offer(NamedTuple):
    """What one device has for a step."""

    # The points in its region, in their canonical order.
    rows: Indices
    # For each kind, the ends of all that could be compared. Those of a slope start with its middle point.
    candidates: dict[Kind, Indices]


def offer_of(readings: Readings, step: Step, subthreshold: bool, substrate: bool) -> Offer:
    """`subthreshold` and `substrate` say whether the model has such currents."""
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
    return Offer(readings.order[used[readings.order]], candidates)


def sampled_ends(
    readings: Readings, offer: Offer, rows: Indices, step: Step
) -> dict[Kind, tuple[Indices, float]]:
    """For each kind that the sample `rows` has: the ends of what is compared, and the residuals' weight."""
    chosen = np.zeros(len(readings.order), dtype=bool)
    chosen[rows] = True
    sample = {}
    for kind, ends in offer.candidates.items():
        if figure := _FIGURES.get(kind):
            beside_others = bool(offer.candidates.keys() - _FIGURES.keys())
            wanted = max(figure.sample * len(rows), _FEWEST_FOR_FIGURE) if beside_others else len(rows)
            ends = ends[:, even_sample(ends.shape[1], wanted / max(ends.shape[1], 1))]
            weight = figure.weight * math.sqrt(len(rows) / max(ends.shape[1], _FEWEST_FOR_FIGURE))
        else:
            ends = ends[:, chosen[ends[0]]][-2:]
            weight = {Kind.RELATIVE: 1.0, Kind.LOG: step.decade_weight, Kind.SUBSTRATE: DECADE_WEIGHT}.get(
                kind, _SLOPE_WEIGHT
            )
        if ends.size:
            sample[kind] = ends, weight
    return sample


def even_sample(total: int, share: float) -> Indices:
    """One index from each of equal runs of `total`. A fixed stride could fall in step with the sweeps."""
    if share >= 1:
        return np.arange(total)
    count = math.ceil(share * total)
    edges = np.arange(count + 1) * total // max(count, 1)
    # Multiples of the golden ratio spread evenly over a run, and never repeat.
    within = (np.arange(count) * 0.6180339887498949 + 0.5) % 1
    return np.asarray(edges[:-1] + (within * np.diff(edges)).astype(np.intp))

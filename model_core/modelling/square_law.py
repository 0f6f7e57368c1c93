"""Threshold and gain from readings that hold no transfer curve: output curves, or a data sheet's points."""

from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Points

_MOST_POINTS = 120
_FEWEST_POINTS = 4
# Below this share of the largest current the square law no longer holds.
_STRONG_SHARE = 0.01
# The overdrives tried at the lowest gate voltage run from this, in volts, to a multiple of the largest bias.
_LEAST_OVERDRIVE, _REACH, _OVERDRIVE_STEPS = 0.02, 5.0, 80
# The series resistances tried, as shares of the smallest Vds/Id; and the source's share of each.
_RESISTANCES = np.array([0.0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.97])
_AT_SOURCE = np.array([0.0, 0.5])
# A square law is never better than this, so smaller errors do not tell two of them apart.
_LEAST_ERROR = 0.01
# What a law's error is raised by for all of the resistance, or for an overdrive e times the typical one.
_PRICE_OF_THE_UNUSUAL = 0.15


class SquareLaw(NamedTuple):
    """Id = gain·(Vov − V/2)·V with V = min(Vds, Vov), behind a series resistance. In V, A/V² and Ω."""

    threshold: float
    gain: float
    resistance: float = 0.0


def nearest_square_law(points: Points, on_resistance: float) -> SquareLaw:
    """The best of a grid of laws for n-channel `points` at one body bias. Where many fit, a typical one.

    The drops across the resistance follow from the measured current, so no circuit has to be solved.
    """
    points = _strong_sample(points)
    lowest_gate = float(points.vgs.min())
    scale = max(float(np.abs(points.vgs).max()), float(points.vds.max()), 1.0)
    overdrives = np.geomspace(_LEAST_OVERDRIVE, _REACH * scale, _OVERDRIVE_STEPS)
    grid = np.meshgrid(overdrives, _RESISTANCES, _AT_SOURCE, indexing="ij")
    overdrive, share, at_source = (axis.reshape(-1, 1) for axis in grid)
    drop = share * on_resistance * points.id
    inner_overdrive = np.maximum(points.vgs - lowest_gate + overdrive - at_source * drop, 1e-4)
    inner_drain = np.maximum(points.vds - drop, 0.02 * points.vds)
    channel = np.minimum(inner_drain, inner_overdrive)
    log_gains: Array = np.log(points.id / ((inner_overdrive - channel / 2) * channel))
    # Where the resistance takes most of Vds, an error in the gain hardly moves the current.
    weights = np.where(inner_drain < inner_overdrive, inner_drain / points.vds, 1.0)
    log_gain = np.average(log_gains, axis=1, weights=weights**2, keepdims=True)
    errors = np.mean(weights * np.abs(log_gains - log_gain), axis=1)
    # In saturation a resistance could only stand in for other effects.
    has_linear_point = np.any(points.vds < points.vgs - lowest_gate + overdrive, axis=1)
    errors[(share.ravel() > 0) & ~has_linear_point] = np.inf
    # An enhancement device is usually measured from a little over twice its threshold, or from below.
    typical_overdrive = max(0.5 * lowest_gate, 0.5) if lowest_gate > 0 else 1.0
    unusual = (share + np.abs(np.log(overdrive / typical_overdrive))).ravel()
    best = np.argmin(np.hypot(errors, _LEAST_ERROR) * (1 + _PRICE_OF_THE_UNUSUAL * unusual))
    return SquareLaw(
        lowest_gate - overdrive[best].item(),
        float(np.exp(log_gain[best].item())),
        share[best].item() * on_resistance,
    )


def _strong_sample(points: Points) -> Points:
    """An even sample of the larger currents. A reading near Vds = 0 is mostly the instrument's offset."""
    fewest = min(_FEWEST_POINTS, len(points))
    least_current = min(_STRONG_SHARE * points.id.max(), np.sort(points.id)[-fewest])
    strong = points.take(points.id >= least_current)
    count = min(len(strong), _MOST_POINTS)
    return strong.take(np.linspace(0, len(strong) - 1, count).round().astype(np.intp))

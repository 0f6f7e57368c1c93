"""Figures read straight from the curves, from which every model takes its start values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from model_core.data.curve import Array, Indices, Points
from model_core.data.device import ROOM_CELSIUS, Device, sign_of
from model_core.data.substrate import substrate_points
from model_core.data.sweeps import level_labels, lines_along
from model_core.modelling.square_law import SquareLaw, nearest_square_law
from model_core.units import ZERO_CELSIUS

# What a start assumes where the data does not show the effect.
_TYPICAL_BODY_FACTOR = 0.5
# The output slope in 1/V, and the most that it adds at the largest Vds.
_TYPICAL_OUTPUT_SLOPE, _TYPICAL_OUTPUT_RISE = 0.02, 0.1
TYPICAL_SLOPE_FACTOR = 1.5
_TYPICAL_PHI = 0.7
_VOLTS_PER_KELVIN = 8.617e-5
# A transfer curve has at least this many gate voltages, and its current rises by at least this factor.
_FEWEST_GATE_VOLTAGES, _LEAST_RISE = 8, 10.0
# The channel bends over noticeably once Vds is this share of the overdrive.
_BENDING_SHARE = 0.3
_ON_SHARE = 0.01
_STRAY_SHARE = 0.02


@dataclass(frozen=True)
class Estimates:
    """For an n-channel device, in SI units. The first figures are those of the longest, widest device."""

    threshold: float
    # KP·W/L of one of its M parallel devices.
    gain_factor: float
    # Of both leads of one such device. It is read only where the data has no transfer curve, else 0.
    series_resistance: float
    # As GAMMA and LAMBDA.
    body_factor: float
    output_slope: float
    # The subthreshold swing in volts a decade, or 0 where the data shows none; and that over ln(10)·kT/q.
    swing: float
    slope_factor: float
    # Vgs less the threshold, at the highest gate voltage and at the lowest with a current above the floor.
    largest_overdrive: float
    least_overdrive: float
    # False if the device is fully on at every point: it neither turns off nor nears saturation.
    shows_threshold: bool
    width: float
    length: float
    # The rest are over all devices. The smallest Vds/Id of one of M parallel devices:
    on_resistance: float
    # Whether any point is in the linear region, and whether any is in saturation.
    shows_on_resistance: bool
    shows_saturation: bool
    # From the lowest Vgs to the highest.
    gate_span: float
    largest_gate_voltage: float
    has_size: bool
    has_substrate_current: bool
    shortest: float
    narrowest: float
    widest: float


class _Reading(NamedTuple):
    """What one device's curves show. The law is that at Vbs = 0."""

    points: Points
    law: SquareLaw
    body_factor: float

    def threshold_at(self, vbs: Array) -> Array:
        return self.law.threshold + self.body_factor * _depletion(vbs)

    def drain_shares(self) -> Array:
        """Vds over the overdrive, at the on points. It is above 1 in saturation."""
        on = self.points.take(self.points.id >= _ON_SHARE * self.points.id.max())
        return np.asarray(on.vds / np.maximum(on.vgs - self.threshold_at(on.vbs), 1e-9))


# Every trial and every step of a fit asks again, and a device never changes.
_READINGS: WeakKeyDictionary[Device, _Reading] = WeakKeyDictionary()


def forward_points(device: Device) -> Points:
    """The readings above the floor, as an n-channel device with Vds > 0 would give them."""
    sign, points = sign_of(device.polarity), device.points
    low = np.minimum(sign * points.vds, 0.0)
    current = points.id * np.sign(points.vds)
    forward = Points(sign * points.vgs - low, np.abs(points.vds), sign * points.vbs - low, current)
    forward = forward.take((current >= device.floor) & (forward.vds > 1e-3) & device.counted)
    # Sorted, so that no figure depends on the order of the files.
    return forward.take(np.lexsort((forward.id, forward.vgs, forward.vds, forward.vbs)))


def measured_overdrive(device: Device) -> Array:
    """Return Vgs - Vth at each point in n-channel volts, for the threshold read from the device's curves.

    The lower end of the channel counts as the source.
    """
    sign, points = sign_of(device.polarity), device.points
    source = np.minimum(sign * points.vds, 0.0)
    return sign * points.vgs - source - _reading(device).threshold_at(sign * points.vbs - source)


def _depletion(vbs: Array) -> Array:
    """The rise of the threshold with body bias, for a GAMMA of 1."""
    return np.sqrt(np.maximum(_TYPICAL_PHI - vbs, 0.05)) - math.sqrt(_TYPICAL_PHI)


def largest_gate_voltage(devices: Sequence[Device]) -> float:
    """Over all their points, as a magnitude in volts."""
    return max(float(np.abs(device.points.vgs).max()) for device in devices)


def estimate(devices: Sequence[Device], coldest: float = -ZERO_CELSIUS) -> Estimates:
    """Every device must have forward points. One below `coldest`, in Celsius, counts as being at that."""
    return _estimate(tuple(devices), coldest)


# The setup, the steps and the notices of one fit all ask.
@lru_cache(maxsize=1)
def _estimate(devices: tuple[Device, ...], coldest: float) -> Estimates:
    readings = {device: _reading(device) for device in devices}
    largest = max(devices, key=lambda device: (device.size[::-1], -abs(device.temperature - ROOM_CELSIUS)))
    points, law, body_factor = readings[largest]
    swing = _swing(points)
    ideal_swing = math.log(10) * _VOLTS_PER_KELVIN * (max(largest.temperature, coldest) + ZERO_CELSIUS)
    drain_shares = np.concatenate([reading.drain_shares() for reading in readings.values()])
    widths, lengths = zip(*(device.size for device in devices), strict=True)
    gate = np.concatenate([device.points.vgs for device in devices])
    return Estimates(
        threshold=law.threshold,
        gain_factor=law.gain / largest.m,
        series_resistance=law.resistance * largest.m,
        body_factor=body_factor,
        output_slope=_output_slope(points, law.threshold),
        swing=swing,
        slope_factor=float(np.clip(swing / ideal_swing, 1.05, 3.5)) if swing else TYPICAL_SLOPE_FACTOR,
        largest_overdrive=max(float(points.vgs.max()) - law.threshold, 0.1),
        least_overdrive=float(points.vgs.min()) - law.threshold,
        shows_threshold=bool(drain_shares.max() > _BENDING_SHARE) or _turns_off(largest, points),
        width=largest.size[0],
        length=largest.size[1],
        on_resistance=min(device.m * _on_resistance(each.points) for device, each in readings.items()),
        shows_on_resistance=bool(drain_shares.min() < 1),
        shows_saturation=bool(drain_shares.max() > 1),
        gate_span=float(np.ptp(gate)),
        largest_gate_voltage=largest_gate_voltage(devices),
        has_size=all(device.has_size for device in devices),
        has_substrate_current=any(substrate_points(device).any() for device in devices),
        shortest=min(lengths),
        narrowest=min(widths),
        widest=max(widths),
    )


def _turns_off(device: Device, points: Points) -> bool:
    """Whether the gate lowers the channel's conductance tenfold, or takes the current below the floor."""
    gates = level_labels(points.vgs)
    conductance = np.bincount(gates, points.id) / np.bincount(gates, points.vds)
    lowest_gate = (sign_of(device.polarity) * device.points.vgs).min()
    return bool(conductance.max() > _LEAST_RISE * conductance.min() or lowest_gate < points.vgs.min() - 0.02)


def _reading(device: Device) -> _Reading:
    if device not in _READINGS:
        points = forward_points(device)
        _READINGS[device] = _Reading(points, *_law_and_body_factor(points))
    return _READINGS[device]


def _law_and_body_factor(points: Points) -> tuple[SquareLaw, float]:
    found = _laws_of_transfer_curves(points) or _laws_of_other_points(points)
    vbs, thresholds = np.array([(bias, law.threshold) for bias, law in found]).T
    depletion = _depletion(vbs)
    body_factor = _TYPICAL_BODY_FACTOR
    if np.ptp(depletion) > 0.05:
        body_factor = float(np.clip(np.polyfit(depletion, thresholds, 1)[0], 0.02, 2.5))
    nearest = int(np.abs(vbs).argmin())
    at_zero = float(thresholds[nearest] - body_factor * depletion[nearest])
    return found[nearest][1]._replace(threshold=at_zero), body_factor


def _laws_of_transfer_curves(points: Points) -> list[tuple[float, SquareLaw]]:
    """Vbs and a law for each body bias, from its transfer curve at the lowest Vds; empty without any."""
    body_level = level_labels(points.vbs)
    lines = [line for line in lines_along(points, "vgs") if _is_transfer_curve(points, line)]
    lines.sort(key=lambda line: -points.vds[line[0]])
    chosen = {body_level[line[0]]: points.take(line) for line in lines}
    tangents = ((float(curve.vbs[0]), _extrapolate(curve)) for curve in chosen.values())
    return [(vbs, SquareLaw(*tangent)) for vbs, tangent in tangents if tangent]


def _is_transfer_curve(points: Points, line: Indices) -> bool:
    """Whether these rows show the turn-on in enough steps, with no dropout to spoil a tangent."""
    if len(line) < _FEWEST_GATE_VOLTAGES or level_labels(points.vgs[line]).max() + 1 < _FEWEST_GATE_VOLTAGES:
        return False
    current = points.id[line[np.argsort(points.vgs[line], kind="stable")]]
    largest_fall = (np.maximum.accumulate(current) - current).max()
    return bool(current.max() > _LEAST_RISE * current.min() and largest_fall < current.max() / 2)


def _laws_of_other_points(points: Points) -> list[tuple[float, SquareLaw]]:
    """Vbs and a law for each of the body biases with the most points."""
    body_level = level_labels(points.vbs)
    counts = np.bincount(body_level)
    levels = np.argsort(-counts, kind="stable")[:4]
    parts = [points.take(body_level == level) for level in levels if 2 * counts[level] > counts.max()]
    return [(float(part.vbs[0]), nearest_square_law(part, _on_resistance(part))) for part in parts]


def _extrapolate(curve: Points) -> tuple[float, float] | None:
    """Threshold and gain factor from the steepest tangent: of Id if linear there, else of sqrt(Id)."""
    vds = float(curve.vds[0])
    linear, saturated = _steepest_chord(curve.vgs, curve.id), _steepest_chord(curve.vgs, np.sqrt(curve.id))
    if not (linear and saturated):
        return None
    if curve.vgs.max() - saturated[1] > 2 * vds:
        return linear[1] - vds / 2, linear[0] / vds
    return saturated[1], 2 * saturated[0] ** 2


def _steepest_chord(x: Array, y: Array) -> tuple[float, float] | None:
    """Its slope and where it crosses y = 0. A chord spans several points, to average the noise."""
    x, first = np.unique(x, return_index=True)
    y = y[first]
    span = max(1, len(x) // 8)
    slopes = (y[span:] - y[:-span]) / np.maximum(x[span:] - x[:-span], 1e-3)
    if not len(slopes) or slopes.max() <= 0:
        return None
    best = slopes.argmax()
    return float(slopes[best]), float(x[best] - y[best] / slopes[best])


def _output_slope(points: Points, threshold: float) -> float:
    """LAMBDA in 1/V: the median relative slope of the output curves in saturation."""
    saturated = points.take((points.vds > points.vgs - threshold) & (points.id > 0.01 * points.id.max()))
    slopes = []
    for line in lines_along(saturated, "vds"):
        if np.ptp(saturated.vds[line]) > 0.1:
            slope, intercept = np.polyfit(saturated.vds[line], saturated.id[line], 1)
            if intercept > 0:
                slopes.append(slope / intercept)
    if not slopes:
        return min(_TYPICAL_OUTPUT_SLOPE, _TYPICAL_OUTPUT_RISE / float(points.vds.max()))
    return float(np.clip(np.median(slopes), 1e-3, 0.5))


def _swing(points: Points) -> float:
    """In volts a decade, from the steepest part of each curve's small currents; 0 if there are none."""
    weak = points.take(points.id < _ON_SHARE * points.id.max())
    lines = [line for line in lines_along(weak, "vgs") if len(line) > 2]
    chords = [_steepest_chord(weak.vgs[line], np.log10(weak.id[line])) for line in lines]
    slopes = [chord[0] for chord in chords if chord]
    return float(1 / np.median(slopes)) if slopes else 0.0


def _on_resistance(points: Points) -> float:
    """The smallest Vds/Id, but for a few stray readings and those near zero that an offset would spoil."""
    clear = points.take(points.vds >= min(0.02, points.vds.max() / 3))
    return float(np.quantile(clear.vds / clear.id, _STRAY_SHARE, method="lower"))

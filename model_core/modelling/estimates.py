"""Figures read straight from the curves, from which every model takes its start values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model_core.data.curve import Array, Points
from model_core.data.device import ROOM_CELSIUS, Device, sign_of
from model_core.data.substrate import substrate_points
from model_core.data.sweeps import level_labels, lines_along
from model_core.units import ZERO_CELSIUS

# What a start assumes where the data does not show the effect.
_TYPICAL_BODY_FACTOR = 0.5
_TYPICAL_OUTPUT_SLOPE = 0.02
_TYPICAL_SLOPE_FACTOR = 1.5
_TYPICAL_PHI = 0.7
_VOLTS_PER_KELVIN = 8.617e-5


@dataclass(frozen=True)
class Estimates:
    """For an n-channel device. The electrical figures are those of the longest, widest device."""

    threshold: float
    # KP·W/L of one of its M parallel devices, from the peak transconductance.
    gain_factor: float
    body_factor: float
    output_slope: float
    slope_factor: float
    width: float
    length: float
    # Over all devices:
    on_resistance: float
    gate_span: float
    largest_gate_voltage: float
    has_size: bool
    has_substrate_current: bool
    shortest: float
    narrowest: float
    widest: float


def forward_points(device: Device) -> Points:
    """The readings above the floor, as an n-channel device with Vds > 0 would give them."""
    sign, points = sign_of(device.polarity), device.points
    low = np.minimum(sign * points.vds, 0.0)
    current = points.id * np.sign(points.vds)
    forward = Points(sign * points.vgs - low, np.abs(points.vds), sign * points.vbs - low, current)
    forward = forward.take((current >= device.floor) & (forward.vds > 1e-3) & device.counted)
    # Sorted, so that no figure depends on the order of the files.
    return forward.take(np.lexsort((forward.id, forward.vgs, forward.vds, forward.vbs)))


def threshold_at(device: Device, vbs: Array) -> Array:
    """The threshold read from the device's own curves, at these n-channel body biases."""
    threshold, _, body_factor = _threshold_gain_and_body_factor(forward_points(device))
    return threshold + body_factor * _depletion(vbs)


def _depletion(vbs: Array) -> Array:
    return np.sqrt(np.maximum(_TYPICAL_PHI - vbs, 0.05)) - math.sqrt(_TYPICAL_PHI)


def largest_gate_voltage(devices: Sequence[Device]) -> float:
    """Over all their points, as a magnitude in volts."""
    return max(float(np.abs(device.points.vgs).max()) for device in devices)


def estimate(devices: Sequence[Device]) -> Estimates:
    """Every device must have forward points."""
    forward = {device: forward_points(device) for device in devices}
    largest = max(devices, key=lambda device: (device.size[::-1], -abs(device.temperature - ROOM_CELSIUS)))
    points = forward[largest]
    threshold, gain, body_factor = _threshold_gain_and_body_factor(points)
    widths, lengths = zip(*(device.size for device in devices), strict=True)
    gate = np.concatenate([device.points.vgs for device in devices])
    return Estimates(
        threshold=threshold,
        gain_factor=gain / largest.m,
        body_factor=body_factor,
        output_slope=_output_slope(points, threshold),
        slope_factor=_slope_factor(points, largest.temperature + ZERO_CELSIUS),
        width=largest.size[0],
        length=largest.size[1],
        on_resistance=min(device.m * _on_resistance(part) for device, part in forward.items()),
        gate_span=float(np.ptp(gate)),
        largest_gate_voltage=largest_gate_voltage(devices),
        has_size=all(device.has_size for device in devices),
        has_substrate_current=any(substrate_points(device).any() for device in devices),
        shortest=min(lengths),
        narrowest=min(widths),
        widest=max(widths),
    )


def _threshold_gain_and_body_factor(points: Points) -> tuple[float, float, float]:
    body_level = level_labels(points.vbs)
    # At each body bias, the transfer curve with the most points and then the lowest Vds.
    lines = [line for line in lines_along(points, "vgs") if np.ptp(points.vgs[line]) > 0.02]
    lines.sort(key=lambda line: (min(len(line), 8), -points.vds[line[0]]))
    chosen = {body_level[line[0]]: points.take(line) for line in lines}
    found = [(curve.vbs[0], *fit) for curve in chosen.values() if (fit := _extrapolate(curve))]
    if not found:
        return *_from_strongest_point(points), _TYPICAL_BODY_FACTOR
    vbs, thresholds, gains = np.array(found).T
    depletion = _depletion(vbs)
    body_factor = _TYPICAL_BODY_FACTOR
    if np.ptp(depletion) > 0.05:
        body_factor = float(np.clip(np.polyfit(depletion, thresholds, 1)[0], 0.02, 2.5))
    nearest = np.abs(vbs).argmin()
    return float(thresholds[nearest] - body_factor * depletion[nearest]), float(gains[nearest]), body_factor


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


def _from_strongest_point(points: Points) -> tuple[float, float]:
    """With no transfer curve, put the threshold a plausible way below the gate voltage."""
    top = points.id.argmax()
    overdrive = max(0.6 * points.vgs[top], 0.5)
    drop = min(points.vds[top], overdrive)
    return float(points.vgs[top] - overdrive), float(points.id[top] / ((overdrive - drop / 2) * drop))


def _output_slope(points: Points, threshold: float) -> float:
    saturated = points.take((points.vds > points.vgs - threshold) & (points.id > 0.01 * points.id.max()))
    slopes = []
    for line in lines_along(saturated, "vds"):
        if np.ptp(saturated.vds[line]) > 0.1:
            slope, intercept = np.polyfit(saturated.vds[line], saturated.id[line], 1)
            if intercept > 0:
                slopes.append(slope / intercept)
    return float(np.clip(np.median(slopes), 1e-3, 0.5)) if slopes else _TYPICAL_OUTPUT_SLOPE


def _slope_factor(points: Points, kelvin: float) -> float:
    weak = points.take(points.id < 0.01 * points.id.max())
    lines = [line for line in lines_along(weak, "vgs") if len(line) > 2]
    chords = [_steepest_chord(weak.vgs[line], np.log(weak.id[line])) for line in lines]
    slopes = [chord[0] for chord in chords if chord]
    if not slopes:
        return _TYPICAL_SLOPE_FACTOR
    return float(np.clip(1 / (np.median(slopes) * _VOLTS_PER_KELVIN * kelvin), 1.05, 3.5))


def _on_resistance(points: Points) -> float:
    """The smallest Vds/Id, leaving out the readings near zero that an offset would spoil."""
    clear = points.take(points.vds >= min(0.02, points.vds.max()))
    return float(np.min(clear.vds / clear.id))

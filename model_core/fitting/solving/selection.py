"""The devices and points that a step works on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from model_core.assessment import chords
from model_core.assessment.measures import effective_floor, fittable_points, on_points
from model_core.data.curve import BIASES, Array, Indices, Mask
from model_core.data.device import Device
from model_core.data.ordering import ordered_sweeps
from model_core.data.substrate import bulk_current, substrate_points
from model_core.errors import quoted
from model_core.modelling.abilities import Size
from model_core.modelling.estimates import measured_overdrive
from model_core.modelling.recipe import DEVICE_SETS, Step

# Sizes within this ratio of the largest count as wide or long.
_ALIKE = 4.0
_DISTINCT_KELVINS = 5.0
_LINEAR_VOLTS = 0.2
_LINEAR_SHARE = 0.05
_NEAR_THRESHOLD = 0.1
_SAME_VOLTS = 0.01


class Readings:
    """One device, with what every step needs to know of its points."""

    def __init__(self, device: Device) -> None:
        self.device = device
        # The rows of `device.points`, in an order that does not depend on the files'.
        self.order: Indices = np.concatenate([rows for _, rows in ordered_sweeps(device)])
        self.fittable, self.on = fittable_points(device), on_points(device)

    @cached_property
    def ionising(self) -> Mask:
        """The points whose substrate current stands above the noise."""
        return substrate_points(self.device)

    @cached_property
    def ib(self) -> Array:
        return bulk_current(self.device)

    @cached_property
    def off(self) -> Mask:
        """The points too small to be fittable, but above the bench's noise: deep subthreshold and leakage."""
        device, points = self.device, self.device.points
        size = np.abs(points.id)
        small = (size >= device.floor) & (size < effective_floor(device)) & ~self.fittable
        return np.asarray(device.counted & small & (points.id * points.vds > 0) & (np.abs(points.vds) > 1e-6))

    @cached_property
    def gm_chords(self) -> Indices:
        return chords.gm_chords(self.device, self.on & self.fittable)

    @cached_property
    def gds_chords(self) -> Indices:
        return chords.gds_chords(self.device, self.on & self.fittable)

    def within(self, step: Step) -> Mask:
        """The points in the step's region and ranges."""
        inside = np.ones(len(self.order), dtype=bool)
        for word in step.region:
            inside &= self._regions[word]
        for name in BIASES:
            if limits := getattr(step, name):
                voltage = self.device.points.bias(name)
                inside &= (voltage >= limits[0] - 1e-9) & (voltage <= limits[1] + 1e-9)
        return inside

    @cached_property
    def _regions(self) -> dict[str, Mask]:
        points = self.device.points
        drain, overdrive = np.abs(points.vds), measured_overdrive(self.device)
        linear = drain <= max(_LINEAR_VOLTS, _LINEAR_SHARE * drain.max()) + _SAME_VOLTS
        return {
            "linear": linear,
            "saturation": ~linear & (drain >= overdrive),
            "above-threshold": overdrive > 0,
            "subthreshold": overdrive <= _NEAR_THRESHOLD,
            "zero-vbs": np.abs(points.vbs) <= np.abs(points.vbs[self.fittable]).min() + _SAME_VOLTS,
        }


def select_devices(words: Sequence[str], devices: Sequence[Device], tnom: float) -> tuple[list[Device], str]:
    """The devices of any of the words, in the order given; and why there are none, if so."""
    chosen, reason = set(), ""
    for word in words:
        if word in DEVICE_SETS:
            found, lack = _device_set(word, devices, tnom)
        else:
            found, lack = [d for d in devices if d.name == word], f"no device is named {quoted(word)}"
        chosen.update(found)
        reason = reason or ("" if found else lack)
    return [device for device in devices if device in chosen], "" if chosen else reason


def _device_set(word: str, devices: Sequence[Device], tnom: float) -> tuple[list[Device], str]:
    if word == "all":
        return list(devices), ""
    if word == "temperatures":
        repeated = [d for d in devices if spans_temperatures([o for o in devices if o.size == d.size])]
        enough = spans_temperatures(devices)
        return (repeated or list(devices)) if enough else [], "it takes data at two temperatures"

    def offset(device: Device) -> float:
        return abs(device.temperature - tnom)

    nominal = [d for d in devices if offset(d) <= min(offset(o) for o in devices if o.size == d.size) + 1]
    widest, longest = (max(device.size[axis] for device in nominal) for axis in (0, 1))
    wide = [device for device in nominal if device.size[0] * _ALIKE > widest]
    long = [device for device in nominal if device.size[1] * _ALIKE > longest]
    if word == "large":
        size = max((device.size for device in wide), key=lambda size: size[::-1])
        return [device for device in nominal if device.size == size], ""
    if word == "lengths":
        return _varied(1, wide, nominal), "it takes devices of two channel lengths"
    if word == "widths":
        return _varied(0, long, nominal), "it takes devices of two channel widths"
    sizes = {device.size for device in nominal if device.has_size}
    if word == "corners":
        small = any(device not in wide and device not in long for device in nominal)
        return nominal if small and len(sizes) > 3 else [], "it takes a device that is short and narrow"
    return nominal if len(sizes) > 1 else [], "it takes devices of two sizes"


def _varied(axis: int, *groups: list[Device]) -> list[Device]:
    """The first group in which W (axis 0) or L (axis 1) varies."""
    return next((group for group in groups if len({d.size[axis] for d in group if d.has_size}) > 1), [])


def inner_sizes(devices: Sequence[Device]) -> list[Size]:
    """Those between others in W or L, and within their range in both: a fair test of interpolation."""
    sizes = np.array(sorted({device.size for device in devices if device.has_size})).reshape(-1, 2)
    inner = []
    for size in sizes if len(sizes) > 2 else ():
        others = sizes[(sizes != size).any(axis=1)]
        low, high = others.min(axis=0), others.max(axis=0)
        if ((low <= size) & (size <= high)).all() and ((low < size) & (size < high)).any():
            inner.append((float(size[0]), float(size[1])))
    return inner


def spans_temperatures(devices: Sequence[Device]) -> bool:
    return bool(np.ptp([device.temperature for device in devices]) >= _DISTINCT_KELVINS)

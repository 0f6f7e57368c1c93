"""The devices that a step works on."""

from collections.abc import Sequence

import numpy as np

from model_core.data.device import Device
from model_core.errors import quoted
from model_core.modelling.abilities import Size
from model_core.modelling.recipe import DEVICE_SETS

# Sizes within this ratio of the largest count as wide or long.
_ALIKE = 4.0
# A chuck holds its temperature to less than this.
_DISTINCT_KELVINS = 5.0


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

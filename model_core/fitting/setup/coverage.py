"""What the measured biases and sizes cover: the parameters they cannot determine, and each step's devices."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model_core.assessment.measures import fittable_points, on_points
from model_core.data.curve import Array
from model_core.data.device import ROOM_CELSIUS, Device, sign_of
from model_core.data.substrate import substrate_points
from model_core.errors import quoted
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.modelling.abilities import Size
from model_core.modelling.estimates import estimate
from model_core.modelling.parameter import Need, Role
from model_core.modelling.recipe import DEVICE_SETS
from model_core.readers.measurements.grouping import FEWEST_POINTS

# Settings closer together than this, in volts, show no effect of their difference.
DISTINCT_VOLTS = 0.02
# As for a device that is read. Any two points lie on a line, so it takes a third to test one.
FEWEST_FIT_POINTS = FEWEST_POINTS
# The points of each device in a fit that must be quick: about three for each parameter that BSIM4 fits.
QUICK_POINTS = 150
# Sizes within this ratio of the largest count as wide or long: their edges matter about as little.
ALIKE_RATIO = 4.0
# A chuck holds its temperature to less than this.
_DISTINCT_KELVINS = 5.0


def held_for_coverage(setup: Setup, devices: Sequence[Device]) -> dict[str, str]:
    """The reason for each parameter left to fetfit that it will not try to fit."""
    if not devices:
        return dict.fromkeys(
            setup.names_with(Freedom.AUTO), "there are no I-V curves, so it keeps an untested default"
        )
    lacking, data = _lacking(tuple(devices)), estimate(devices)
    held = {}
    for name in setup.names_with(Freedom.AUTO):
        parameter = setup.model.parameter(name)
        # Velocity saturation bends a saturated transfer curve too, so that it needs no second drain bias.
        is_shown = parameter.role is Role.VELOCITY and data.shows_saturation
        if reason := parameter.unfittable or (None if is_shown else lacking.get(parameter.need)):
            held[name] = reason
        elif parameter.role is Role.DRAIN_RESISTANCE and not data.shows_on_resistance:
            held[name] = "it shows only in the linear region, where the data has no point"
        elif parameter.zero_is_off and setup.settings[name].value == 0:
            held[name] = "0 switches its effect off; free it to fit it"
    return held


@lru_cache(maxsize=1)
def _lacking(devices: tuple[Device, ...]) -> dict[Need, str]:
    """The needs that the data does not meet, each with the reason to give the user."""
    sign = sign_of(devices[0].polarity)
    vds, vbs, weak = [], [], 0
    for device in devices:
        usable, on = fittable_points(device), on_points(device)
        points = device.points.take(usable & on)
        vds.append(np.abs(points.vds))
        # With Vds reversed, the drain acts as the source and moves the body bias.
        vbs.append(sign * points.vbs - np.minimum(sign * points.vds, 0.0))
        below = device.points.take(usable & ~on)
        # Small currents also flow at small Vds; only those near or below threshold count.
        weakest_on_gate = (sign * points.vgs).min()
        weak += int(np.sum((sign * below.vgs < weakest_on_gate) | (np.abs(below.vds) > 0.15)))
    body_biases = _distinct(np.concatenate(vbs))
    sized = [device.size for device in devices if device.has_size]
    ionising = np.concatenate([device.points.vbs[substrate_points(device)] for device in devices])
    no_ib = "the data has no bulk current above its noise floor"
    checks = {
        Need.SUBSTRATE_CURRENT: (len(ionising) > 0, no_ib),
        Need.SUBSTRATE_BODY_BIASES: (
            _distinct(ionising) >= 2,
            "bulk current shows at one body bias only" if len(ionising) else no_ib,
        ),
        Need.TWO_BODY_BIASES: (body_biases >= 2, "the data has one body bias; add curves at another Vbs"),
        Need.THREE_BODY_BIASES: (body_biases >= 3, "it takes three body biases to tell it from GAMMA"),
        Need.TWO_DRAIN_BIASES: (
            _distinct(np.concatenate(vds)) >= 2,
            "the data has one drain bias; add an Id-Vds sweep",
        ),
        Need.SUBTHRESHOLD: (
            weak >= FEWEST_FIT_POINTS,
            "the data has no subthreshold current above the noise floor",
        ),
        Need.TWO_LENGTHS: (len({l for _, l in sized}) >= 2, "it takes devices of two channel lengths"),
        Need.THREE_LENGTHS: (len({l for _, l in sized}) >= 3, "it takes devices of three channel lengths"),
        Need.SUBSTRATE_LENGTHS: (
            len({device.size[1] for device in devices if substrate_points(device).any()}) >= 2,
            "it takes bulk current at two channel lengths" if len(ionising) else no_ib,
        ),
        Need.TWO_TEMPERATURES: (spans_temperatures(devices), "it takes data at two temperatures"),
        Need.LENGTHS_AND_TEMPERATURES: (
            len({l for _, l in sized if spans_temperatures([d for d in devices if d.size[1] == l])}) >= 2,
            "it takes two channel lengths, each at two temperatures",
        ),
        Need.SHORT_AND_NARROW: (
            bool(select_devices(["corners"], devices, ROOM_CELSIUS)[0]),
            "it takes a device that is short and narrow",
        ),
        Need.TWO_WIDTHS: (len({w for w, _ in sized}) >= 2, "it takes devices of two channel widths"),
    }
    return {need: reason for need, (met, reason) in checks.items() if not met}


def _distinct(voltages: Array) -> int:
    """How many clearly different settings there are, counted up to three."""
    count = 0
    while len(voltages) and count < 3:
        voltages = voltages[voltages > voltages.min() + DISTINCT_VOLTS]
        count += 1
    return count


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
    wide = [device for device in nominal if device.size[0] * ALIKE_RATIO > widest]
    long = [device for device in nominal if device.size[1] * ALIKE_RATIO > longest]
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

"""Parameters that the measured biases and sizes cannot determine, whatever the values."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model_core.assessment.measures import fittable_points, on_points
from model_core.data.curve import Array
from model_core.data.device import ROOM_CELSIUS, Device, sign_of
from model_core.data.substrate import substrate_points
from model_core.fitting.setup.selection import select_devices, spans_temperatures
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.modelling.estimates import estimate
from model_core.modelling.parameter import Need, Role

# Settings closer together than this, in volts, show no effect of their difference.
_DISTINCT_VOLTS = 0.02
_FEWEST_SUBTHRESHOLD_POINTS = 3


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
            weak >= _FEWEST_SUBTHRESHOLD_POINTS,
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
        voltages = voltages[voltages > voltages.min() + _DISTINCT_VOLTS]
        count += 1
    return count

"""A card's errors on one device."""

import numpy as np

from model_core.assessment.chords import chords
from model_core.assessment.measures import (
    SMALLEST_RATIO,
    DeviceErrors,
    log_points,
    low_points,
    off_points,
    on_points,
)
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.small_signal import Capacitance, Diode, SmallSignal
from model_core.data.small_signal_points import capacitance_scale, junction_points
from model_core.data.substrate import bulk_current, substrate_points
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.modelling.predictions import predicted


def measure_errors(card: Card, device: Device) -> DeviceErrors:
    points = device.points
    return score_currents(
        device, card.currents(device, points.vgs, points.vds, points.vbs), card.model.has_substrate_current
    )


def score_currents(device: Device, model: Currents, with_ib: bool) -> DeviceErrors:
    """The errors of currents given at each of the device's points."""
    measured, on, log = device.points.id, on_points(device), log_points(device)
    off, low = off_points(device), low_points(device)
    body = substrate_points(device) & with_ib
    return DeviceErrors(
        device.name,
        _rms(model.id[on] / measured[on] - 1),
        _rms_decades(model.id[log] / measured[log]),
        _rms_decades(model.ib[body] / bulk_current(device)[body]),
        _slope_error(device, model.id, "gm"),
        _slope_error(device, model.id, "gds"),
        _rms_decades(model.id[off] / measured[off]),
        _rms_decades(model.id[low] / measured[low]),
    )


def small_signal_error(card: Card, curve: SmallSignal, as_fitted: bool = False) -> float | None:
    """The RMS error of a capacitance relative to each reading, or `as_fitted` to its `capacitance_scale`.

    Of other curves, that of their logarithm. None where the card predicts nothing, and for a bare capacitor,
    which has no source to invert it as a simulated gate has.
    """
    values = predicted(card, curve)
    if values is None:
        return None
    if isinstance(curve, Capacitance):
        scale = capacitance_scale(curve) if as_fitted else curve.farads
        return None if curve.kind == "capacitor" else _rms((values - curve.farads) / scale)
    if isinstance(curve, Diode):
        clear = junction_points(curve)
        return _rms(np.log(np.maximum(values[clear] / curve.current[clear], SMALLEST_RATIO)))
    return _rms(np.log(np.maximum(values / curve.density, SMALLEST_RATIO)))


def _slope_error(device: Device, model_current: Array, slope: str) -> float | None:
    """The RMS relative error of "gm" or "gds" at the on points; None where no chord clears the noise."""
    first, middle, last = chords(device, slope)
    measured = device.points.id
    ratio = (model_current[last] - model_current[first]) / (measured[last] - measured[first])
    return _rms(ratio[on_points(device)[middle]] - 1)


def _rms_decades(ratio: Array) -> float | None:
    return _rms(np.log10(np.maximum(ratio, SMALLEST_RATIO)))


def _rms(values: Array) -> float | None:
    # hypot cannot overflow, as the squares of a forward-biased junction's current can.
    return float(np.hypot.reduce(values) / np.sqrt(len(values))) if len(values) else None

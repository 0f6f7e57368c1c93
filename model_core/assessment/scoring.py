"""A card's errors on one device."""

import numpy as np

from model_core.assessment.chords import chords
from model_core.assessment.measures import (
    DeviceErrors,
    log_points,
    low_points,
    off_points,
    on_points,
)
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.substrate import bulk_current, substrate_points
from model_core.measurements.kind import SMALLEST_RATIO, rms
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents


def measure_errors(card: Card, device: Device) -> DeviceErrors:
    """Return the errors of the card's currents at the device's measured biases."""
    points = device.points
    return score_currents(
        device, card.currents(device, points.vgs, points.vds, points.vbs), card.model.has_substrate_current
    )


def score_currents(device: Device, model: Currents, with_ib: bool) -> DeviceErrors:
    """Return the errors of currents given at each of the device's points."""
    measured, on, log = device.points.id, on_points(device), log_points(device)
    off, low = off_points(device), low_points(device)
    body = substrate_points(device) & with_ib
    return DeviceErrors(
        device.name,
        rms(model.id[on] / measured[on] - 1),
        _rms_decades(model.id[log] / measured[log]),
        _rms_decades(model.ib[body] / bulk_current(device)[body]),
        _slope_error(device, model.id, "gm"),
        _slope_error(device, model.id, "gds"),
        _rms_decades(model.id[off] / measured[off]),
        _rms_decades(model.id[low] / measured[low]),
    )


def _slope_error(device: Device, model_current: Array, slope: str) -> float | None:
    """The RMS relative error of "gm" or "gds" at the on points; None where no chord clears the noise."""
    first, middle, last = chords(device, slope)
    measured = device.points.id
    ratio = (model_current[last] - model_current[first]) / (measured[last] - measured[first])
    return rms(ratio[on_points(device)[middle]] - 1)


def _rms_decades(ratio: Array) -> float | None:
    return rms(np.log10(np.maximum(ratio, SMALLEST_RATIO)))

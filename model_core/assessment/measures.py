"""A card's errors on one device, and the points that count in each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from weakref import WeakKeyDictionary

import numpy as np

from model_core.assessment.chords import Chords, narrow_chords
from model_core.data.curve import Array, Indices, Mask
from model_core.data.device import Device
from model_core.data.health.findings import NOISE_FLOOR
from model_core.data.health.readings import ON_FRACTION
from model_core.data.noise import DYNAMIC_RANGE
from model_core.data.substrate import bulk_current, substrate_points
from model_core.measurements.kind import SMALLEST_RATIO, rms
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.modelling.recipe import Step

# One decade of error below threshold, or in Ib, weighs as much as 30 % in the on current.
DECADE_WEIGHT = Step.decade_weight
# Currents that differ by less than this share are the same to any measurement.
SAME_CURRENT = 1e-3
# Below this share of the largest current, a device is in weak inversion, where its leakage is decided.
_LOW_FRACTION = 1e-3
# Small currents count from this many times the noise floor, where noise is about 3 % of a reading.
_CLEAR_OF_FLOOR = 3.0
# A figure from fewer noisy readings than this is uncertain by over a fifth, and is not given.
FEWEST_TELLING_POINTS = 10

_chords: WeakKeyDictionary[Device, dict[str, Chords]] = WeakKeyDictionary()


@dataclass(frozen=True)
class DeviceErrors:
    """`on_error` is a fraction and the log errors are in decades; None where no point counts."""

    name: str
    on_error: float | None
    log_error: float | None
    # None also for a model without substrate current.
    ib_log_error: float | None = None
    # RMS relative errors of the slopes along the sweeps; None where no slope stands above the noise.
    gm_error: float | None = None
    gds_error: float | None = None
    # In decades: over `off_points`, and over the wider `low_points`.
    off_error: float | None = None
    subthreshold_error: float | None = None


def largest_current(device: Device) -> float:
    """Return the largest |Id| in amperes among the points that count, which no wild reading can set."""
    return float(np.abs(device.points.id).max(where=device.counted, initial=0.0))


def effective_floor(device: Device) -> float:
    """Return the fit floor in amperes: the noise floor, or 1e-5 of the largest current if that is more."""
    return max(device.floor, DYNAMIC_RANGE * largest_current(device))


def on_points(device: Device) -> Mask:
    """The points that count, at or above 1 % of the largest current and above the floor."""
    return _above_floor(device) & (np.abs(device.points.id) >= ON_FRACTION * largest_current(device))


def log_points(device: Device) -> Mask:
    """The points that count, above the floor, with a voltage across the channel."""
    return _above_floor(device) & (np.abs(device.points.vds) > 1e-6)


def fittable_points(device: Device) -> Mask:
    """The log points whose current flows the way that a model's can."""
    return log_points(device) & (device.points.id * device.points.vds > 0)


def off_points(device: Device) -> Mask:
    """The points clear of the noise but under 1e-5 of the largest current: deep subthreshold and leakage."""
    return _small_points(device, DYNAMIC_RANGE)


def low_points(device: Device) -> Mask:
    """The points clear of the noise but under 0.1 % of the largest current, the off points among them."""
    return _small_points(device, _LOW_FRACTION)


def combined_error(errors: Sequence[DeviceErrors]) -> float:
    """Return √(on error² + (0.3 · log error)²) as an RMS over the devices, to rank cards as a fit does.

    Ib is left out, as not every model has it.
    """
    logs = [(e.log_error or 0.0) ** 2 for e in errors]
    return float(
        np.sqrt(np.mean([(e.on_error or 0.0) ** 2 for e in errors]) + DECADE_WEIGHT**2 * np.mean(logs))
    )


def known_errors(errors: Iterable[float | None]) -> dict[int, float]:
    """Return the errors that are not None, by their index. NaN becomes infinite, so that it sorts last."""
    return {
        k: math.inf if math.isnan(error) else error for k, error in enumerate(errors) if error is not None
    }


def median_errors(errors: Sequence[DeviceErrors]) -> DeviceErrors:
    """Return each measure's median over the devices that have it. NaN counts as infinite."""
    medians = []
    for measure in fields(DeviceErrors)[1:]:
        known = known_errors(getattr(each, measure.name) for each in errors)
        medians.append(float(np.median(list(known.values()))) if known else None)
    return DeviceErrors("median", *medians)


def describe_errors(errors: DeviceErrors) -> str:
    """Return a line such as "on error 0.86 %, log error 0.0041 decades, gm error 3.8 %"."""
    on = "unknown" if errors.on_error is None else f"{100 * errors.on_error:.2f} %"
    log = "unknown" if errors.log_error is None else f"{errors.log_error:.4f} decades"
    body = "" if errors.ib_log_error is None else f", Ib log error {errors.ib_log_error:.3f}"
    slopes = (("gm", errors.gm_error), ("gds", errors.gds_error))
    body += "".join(f", {name} error {100 * value:.1f} %" for name, value in slopes if value is not None)
    if errors.off_error is not None:
        body += f", off error {errors.off_error:.2f} decades"
    return f"on error {on}, log error {log}{body}"


def per_cent(fraction: float) -> str:
    """Return the fraction to about two digits, such as "0.75 %" or "144 %"."""
    if not math.isfinite(fraction):
        return "not finite"
    if fraction >= 1e3:
        return f"{100 * fraction:.2g} %"
    decimals = 0 if fraction >= 0.1 else 1 if fraction >= 0.01 else 2
    return f"{100 * fraction:.{decimals}f} %"


def _small_points(device: Device, share_of_largest: float) -> Mask:
    """The points clear of the noise and under that share of the largest current; none if they are too few."""
    points = device.points
    size = np.abs(points.id)
    in_range = (size >= _CLEAR_OF_FLOOR * device.floor) & (size < share_of_largest * largest_current(device))
    small = np.asarray(device.counted & in_range & (points.id * points.vds > 0) & (np.abs(points.vds) > 1e-6))
    return small if small.sum() >= FEWEST_TELLING_POINTS else np.zeros_like(small)


def _above_floor(device: Device) -> Mask:
    size = np.abs(device.points.id)
    wanted = device.restored | (NOISE_FLOOR in device.kept)
    return np.asarray(device.counted & ((size >= effective_floor(device)) | (wanted & (size > 0))))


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
        rms(slope_errors(device, model.id, "gm")[1]),
        rms(slope_errors(device, model.id, "gds")[1]),
        _rms_decades(model.id[off] / measured[off]),
        _rms_decades(model.id[low] / measured[low]),
    )


def chords(device: Device, slope: str) -> Chords:
    """Return the narrow chords of "gm" or "gds" among the fittable points. They are found only once."""
    found = _chords.setdefault(device, {})
    if slope not in found:
        found[slope] = narrow_chords(device, fittable_points(device), slope)
    return found[slope]


def slope_errors(device: Device, model_current: Array, slope: str) -> tuple[Indices, Array]:
    """Return the rows of the on points that have a chord, and the relative error of "gm" or "gds" at each."""
    first, middle, last = chords(device, slope)
    measured, on = device.points.id, on_points(device)[middle]
    ratio = (model_current[last] - model_current[first]) / (measured[last] - measured[first])
    return middle[on], ratio[on] - 1


def _rms_decades(ratio: Array) -> float | None:
    return rms(np.log10(np.maximum(ratio, SMALLEST_RATIO)))

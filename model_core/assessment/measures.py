"""The error measures, and the points that count in each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from model_core.data.curve import Mask
from model_core.data.device import Device
from model_core.data.health.findings import NOISE_FLOOR
from model_core.data.health.readings import ON_FRACTION
from model_core.data.noise import DYNAMIC_RANGE

# One decade of error below threshold, or in Ib, weighs as much as 30 % in the on current.
DECADE_WEIGHT = 0.3
# Below this share of the largest current, a device is in weak inversion, where its leakage is decided.
_LOW_FRACTION = 1e-3
# Small currents count from this many times the noise floor, where noise is about 3 % of a reading.
_CLEAR_OF_FLOOR = 3.0
# A figure from fewer noisy readings than this is uncertain by over a fifth, and is not given.
FEWEST_TELLING_POINTS = 10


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

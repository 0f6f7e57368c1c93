"""Where a card misses its data by enough to matter: in current, threshold, gm, gds and leakage."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from model_core.analysis.figure_sweeps import FigureSweeps
from model_core.analysis.figures import read_figure
from model_core.assessment.measures import (
    DeviceErrors,
    known_errors,
    low_points,
    median_errors,
    on_points,
    per_cent,
    slope_errors,
)
from model_core.assessment.notices import Level, RankedNotice, counted
from model_core.data.curve import Mask
from model_core.data.device import Device
from model_core.data.health.readings import TOLERANCE
from model_core.data.measurement import Sample
from model_core.measurements import kind_of
from model_core.measurements.kind import Kind
from model_core.modelling.card import Card
from model_core.units import format_si

# The limits in this module are fetfit's own choice, which docs/verdict.md states. They steer no fit.
# On errors: up to the first a fit can be good, up to the second usable, and over the third it has failed.
# A good card is as close to a reading as a second sound reading would be.
GOOD_ON_ERROR, USABLE_ON_ERROR, FAILED_ON_ERROR = TOLERANCE, 0.10, 0.25
# A threshold may be off by this many volts, about a factor of two in leakage, or by this share of the gate's
# sweep if that is more.
_THRESHOLD_VOLTS, _THRESHOLD_SHARE = 0.03, 0.015


class Aspect(NamedTuple):
    """One thing that a card can miss. Beyond `limit` that is advice, and beyond `gross` a problem."""

    code: str
    subject: str
    plot: str
    limit: float
    gross: float
    amount: Callable[[float], str]


ON = Aspect("on-miss", "the on current", "residuals", GOOD_ON_ERROR, USABLE_ON_ERROR, per_cent)
THRESHOLD = Aspect(
    "threshold-miss",
    "the threshold",
    "transfer",
    _THRESHOLD_VOLTS,
    4 * _THRESHOLD_VOLTS,
    lambda volts: format_si(volts, "V", 3),
)
# A gain is gm / gds, so these two limits keep it within about 4 dB.
GM = Aspect("gm-miss", "gm", "gm", 0.15, 0.5, per_cent)
GDS = Aspect("gds-miss", "gds", "gds", 0.3, 0.8, per_cent)
# In decades: a factor of 2, and one of 30.
OFF = Aspect("off-miss", "the current below threshold", "log-transfer", 0.3, 1.5, "{:.2f} decades".format)
ASPECTS = {aspect.code: aspect for aspect in (ON, THRESHOLD, GM, GDS, OFF)} | {"poor-fit": ON}


class Miss(NamedTuple):
    """A card's error in one aspect, on the devices whose data shows that aspect."""

    aspect: Aspect
    # By the device's index; infinite for an error that is not finite.
    errors: dict[int, float]
    # By how much the aspect's limits are widened for these devices.
    scale: float = 1.0

    @property
    def median(self) -> float:
        return float(np.median(list(self.errors.values())))

    @property
    def is_tested(self) -> bool:
        return bool(self.errors)

    @property
    def is_followed(self) -> bool:
        """Whether the median device is within the limit."""
        return self.is_tested and self.median <= self.scale * self.aspect.limit

    @property
    def is_gross(self) -> bool:
        return self.is_tested and self.median > self.scale * self.aspect.gross

    @property
    def beyond_limit(self) -> tuple[int, ...]:
        """The indices of the devices on which the error is beyond the limit, the worst first."""
        missed = (index for index, error in self.errors.items() if error > self.scale * self.aspect.limit)
        return tuple(sorted(missed, key=lambda index: -self.errors[index]))


def measure_misses(
    card: Card, devices: Sequence[Device], errors: Sequence[DeviceErrors], without: Collection[int] = ()
) -> dict[Aspect, Miss]:
    """Return the card's error in each aspect.

    `errors` are those of `card` on `devices`. `without` are the indices of devices that do not count.
    """
    thresholds = {device: _threshold_error(card, device) for device in set(devices)}
    values = {
        ON: [each.on_error for each in errors],
        THRESHOLD: [thresholds[device] for device in devices],
        GM: [each.gm_error for each in errors],
        GDS: [each.gds_error for each in errors],
        OFF: [each.subthreshold_error for each in errors],
    }
    sweep = max((float(np.ptp(device.points.vgs)) for device in devices), default=0.0)
    scales = {THRESHOLD: max(1.0, _THRESHOLD_SHARE * sweep / _THRESHOLD_VOLTS)}
    return {
        aspect: Miss(
            aspect,
            {k: error for k, error in known_errors(own).items() if k not in without},
            scales.get(aspect, 1.0),
        )
        for aspect, own in values.items()
    }


def miss_notices(misses: Mapping[Aspect, Miss], devices: Sequence[Device]) -> list[RankedNotice]:
    """Return a warning for each aspect that the card misses on some device.

    If it fails on the median device, only that failure is reported.
    """
    on = misses[ON]
    failed = tuple(index for index in on.beyond_limit if on.errors[index] > FAILED_ON_ERROR)
    notices = []
    if failed:
        names = devices[failed[0]].name
        # The repeats of a size are all the one mean device.
        if others := sum(devices[index] is not devices[failed[0]] for index in failed):
            names += f" and {counted(others, 'other device')}"
        scope = "the card" if len(failed) == len(devices) else "the card there"
        message = f"the model does not describe {names}; do not rely on {scope}"
        notices.append(RankedNotice("poor-fit", message, "problem", failed, plot=ON.plot))
        if math.isinf(on.errors[failed[0]]):
            message = f"the card's current is not finite at measured biases of {devices[failed[0]].name}"
            notices.append(RankedNotice("not-finite", message, "problem", failed[:1]))
    if on.is_tested and on.median > FAILED_ON_ERROR:
        return notices
    for miss in misses.values():
        if miss.beyond_limit and math.isfinite(miss.errors[miss.beyond_limit[0]]):
            notices.append(_miss_notice(miss, devices))
    return notices


def _miss_notice(miss: Miss, devices: Sequence[Device]) -> RankedNotice:
    aspect, missed = miss.aspect, miss.beyond_limit
    worst = miss.errors[missed[0]]
    message = f"the card misses {aspect.subject} by {aspect.amount(worst)}"
    details: tuple[str, ...] = ()
    if len(devices) > 1:
        message += f" on {devices[missed[0]].name}"
    if len(missed) > 1:
        limit = aspect.amount(miss.scale * aspect.limit)
        message += f", and by over {limit} on {len(missed)} of the {len(devices)} devices"
        details = tuple(dict.fromkeys(f"{devices[k].name}: {aspect.amount(miss.errors[k])}" for k in missed))
    level: Level = "problem" if miss.is_gross else "advice"
    return RankedNotice(aspect.code, message, level, missed, details=details, plot=aspect.plot)


def prediction_notices(cross_validated: Sequence[DeviceErrors], on_scatter: float) -> list[RankedNotice]:
    """Return a problem if the card is not usable on sizes that its fit did not see.

    `on_scatter` is the RMS fraction by which devices of one size differ, which no card can predict.
    """
    error = median_errors(cross_validated).on_error if cross_validated else None
    if error is None or error <= math.hypot(USABLE_ON_ERROR, on_scatter):
        return []
    message = (
        f"on sizes left out of the fit the card misses by {per_cent(error)}; trust it at measured sizes only"
    )
    return [RankedNotice("prediction-miss", message, "problem")]


def other_miss_notices(others: Sequence[Sample], errors: Sequence[float | None]) -> list[RankedNotice]:
    """Return a warning for each kind of measurement that the card misses. `errors` are as judged."""
    missed: dict[Kind[Any], list[tuple[float, str]]] = {}
    for index, error in known_errors(errors).items():
        if error > (kind := kind_of(others[index])).error_limit:
            missed.setdefault(kind, []).append((error, others[index].name))
    notices = []
    for kind, found in missed.items():
        lines = tuple(f"{per_cent(error)} on {name}" for error, name in sorted(found, reverse=True))
        message = f"the card misses the {kind.subject} by {lines[0]}"
        if len(lines) > 1:
            message += (
                f", and by over {per_cent(kind.error_limit)} on {counted(len(lines) - 1, 'other curve')}"
            )
        notices.append(RankedNotice(kind.miss_code, message, details=lines if len(lines) > 1 else ()))
    return notices


def missed_points(aspect: Aspect, card: Card, device: Device) -> Mask:
    """Return the points of the device at which the card is beyond the aspect's limit."""
    points = device.points
    with np.errstate(all="ignore"):
        model = card.currents(device, points.vgs, points.vds, points.vbs).id
        ratio = model / points.id
        if aspect is OFF:
            return np.asarray(low_points(device) & ~(np.abs(np.log10(ratio)) <= aspect.limit))
        if aspect is ON:
            return np.asarray(on_points(device) & ~(np.abs(ratio - 1) <= aspect.limit))
        if aspect is THRESHOLD:
            return _near_threshold(device)
        rows, errors = slope_errors(device, model, "gm" if aspect is GM else "gds")
    return np.isin(np.arange(len(points)), rows[~(np.abs(errors) <= aspect.limit)])


def _threshold_error(card: Card, device: Device) -> float | None:
    """The volts between the extrapolated thresholds of the data and of the card, if both exist."""
    measured = read_figure("vth", FigureSweeps(device)).value
    if measured is None:
        return None
    modelled = read_figure("vth", FigureSweeps(device, card)).value
    return None if modelled is None else abs(modelled - measured)


def _near_threshold(device: Device) -> Mask:
    """The readings of the sweep that gives the threshold, within a tenth of its span of that threshold."""
    sweeps, points = FigureSweeps(device), device.points
    threshold = read_figure("vth", sweeps).value
    if threshold is None:
        return np.zeros(len(points), dtype=bool)
    sweep = sweeps.low
    biases = (points.vds, sweep.vds), (points.vbs, sweep.vbs)
    on_sweep = np.all(
        [np.isclose(sweeps.sign * bias, level, rtol=0.02, atol=4e-3) for bias, level in biases], axis=0
    )
    return np.asarray(on_sweep & device.counted & (np.abs(points.vgs - threshold) <= 0.1 * np.ptp(sweep.vgs)))

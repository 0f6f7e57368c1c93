"""Output curves whose shape shows that the device warmed as the power rose."""

from typing import NamedTuple

import numpy as np

from model_core.data.curve import Indices
from model_core.data.health.findings import Finding
from model_core.data.health.readings import ON_FRACTION, TOLERANCE, Readings, percent, relative_noise
from model_core.units import format_si

# Watts that warm by some kelvin: a small device on an insulator, and a packaged part.
_LEAST_POWER, _LEAST_PACKAGE_POWER = 1e-4, 0.5
_LEAST_DROOP = 0.02
_LEAST_RISE = 2 * TOLERANCE
_FEWEST_POINTS = 8


class _Saturation(NamedTuple):
    rows: Indices
    power: float
    # The slope of the upper half of the curve, as a share of the current per volt.
    slope: float


def self_heating(readings: Readings) -> Finding | None:
    lowest = max(ON_FRACTION * readings.largest_current(), 10 * readings.floor)
    swept = (readings.unflagged_rows(branch) for branch in readings.branches if branch.swept == "vds")
    forward = (rows[readings.vds[rows] > 0] for rows in swept)
    outputs = [
        rows
        for rows in forward
        if len(rows) >= _FEWEST_POINTS
        and readings.id[rows[-1]] > lowest
        and readings.id[rows[-1]] * readings.vds[rows[-1]] > _LEAST_POWER
    ]
    return _droop(readings, outputs) or _runaway(readings, outputs)


def _droop(readings: Readings, outputs: list[Indices]) -> Finding | None:
    """Heat lowers the mobility, so the current falls with Vds, which it never does at one temperature."""
    points, deepest, place = readings.no_points(), 0.0, 0
    for rows in outputs:
        current = readings.id[rows]
        width = max(2, len(rows) // 10)
        sums = np.cumsum(np.concatenate([[0.0], current]))
        smooth = (sums[width:] - sums[:-width]) / width
        peak = int(smooth.argmax())
        droop = 1 - smooth[-1] / smooth[peak]
        if droop < _LEAST_DROOP or droop < _LEAST_DROOP + 6 * relative_noise(current) / np.sqrt(width):
            continue
        # Heat builds up gradually; a drop in one step is a trap or a contact.
        falling = smooth[peak:]
        if (
            len(falling) <= 2 * width
            or (falling[:-width] - falling[width:]).max() > 0.8 * droop * smooth[peak]
        ):
            continue
        first = peak + int(np.argmax(falling < (1 - _LEAST_DROOP / 2) * smooth[peak])) + width // 2
        points[rows[first:]] = True
        if droop > deepest:
            deepest, place = droop, rows[-1]
    if not points.any():
        return None
    return Finding("self-heating", _explained(readings, f"falls by up to {percent(deepest)}", place), points)


def _runaway(readings: Readings, outputs: list[Indices]) -> Finding | None:
    """Heat lowers a power part's threshold, so its curves steepen with the power.

    Channel-length modulation gives every saturated curve about the same relative slope.
    """
    if not any(readings.id[rows[-1]] * readings.vds[rows[-1]] > _LEAST_PACKAGE_POWER for rows in outputs):
        return None
    saturated = [found for rows in outputs if (found := _saturation(readings, rows))]
    if len(saturated) < 2:
        return None
    coolest = min(saturated, key=lambda curve: curve.power)
    points, highest, place = readings.no_points(), 0.0, 0
    for rows, power, slope in saturated:
        if power > max(_LEAST_PACKAGE_POWER, 3 * coolest.power) and slope > 2 * coolest.slope:
            rise = (
                (slope - max(coolest.slope, 0.0))
                * readings.vds[rows]
                * readings.id[rows]
                / readings.id[rows[-1]]
            )
            points[rows[rise > _LEAST_RISE]] = True
            if rise[-1] > highest:
                highest, place = rise[-1], rows[-1]
    if not points.any():
        return None
    change = f"climbs by up to {percent(highest)} more than on the coolest curve"
    return Finding("self-heating", _explained(readings, change, place), points)


def _saturation(readings: Readings, rows: Indices) -> _Saturation | None:
    """None for a curve that is still bending over, or still near a straight line through the origin."""
    upper = rows[len(rows) // 2 :]
    vds, current = readings.vds[upper], readings.id[upper]
    middle = len(upper) // 2
    early, late = (
        np.polyfit(vds[part], current[part], 1)[0] for part in (slice(middle + 1), slice(middle, None))
    )
    mean = current.mean()
    slope = (early + late) / 2 / mean if mean > 0 else np.inf
    if slope * vds.mean() > 0.5 or (early - late) * np.ptp(vds) > TOLERANCE / 2 * mean:
        return None
    return _Saturation(rows, float(vds[-1] * current[-1]), float(slope))


def _explained(readings: Readings, change: str, row: int) -> str:
    power = format_si(float(f"{readings.id[row] * readings.vds[row]:.2g}"), "W")
    return (
        f"in saturation the current {change} as the power reaches {power}, at "
        f"{readings.bias_text(row)}: the device "
        "heats itself, and the models hold for one temperature; short pulses avoid it"
    )

"""Output curves that droop or steepen. Heat is named only where the effect grows with the power."""

from typing import NamedTuple

import numpy as np

from model_core.data.curve import Indices
from model_core.data.health.findings import Finding
from model_core.data.health.readings import ON_FRACTION, TOLERANCE, Readings, percent, relative_noise
from model_core.units import format_si

# Watts that warm by some kelvin: a small device on an insulator, and a packaged part.
_LEAST_POWER, _LEAST_PACKAGE_POWER = 1e-4, 0.5
_LEAST_DROOP = 0.02
# Heat shows where a curve has this many times the power of the coolest, and droops this many times as fast.
_HEAT_CONTRAST = 2.0
_LEAST_RISE = 2 * TOLERANCE
_FEWEST_POINTS = 8


class _Saturation(NamedTuple):
    rows: Indices
    power: float
    # The slope of the upper half of the curve, as a share of the current per volt.
    slope: float


class _Droop(NamedTuple):
    # The fall from the peak to the end, as a share of the peak; 0 for a curve that does not fall.
    depth: float
    # The same for each volt.
    rate: float
    # At the end of the curve, in watts.
    power: float
    end: int
    # Those that have fallen.
    rows: Indices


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
    return _drooping(readings, outputs) or _runaway(readings, outputs)


def _drooping(readings: Readings, outputs: list[Indices]) -> Finding | None:
    """Heat lowers the mobility, but traps and a drifting threshold also make the current fall with Vds."""
    droops = [_droop(readings, rows) for rows in outputs]
    if not any(droop.depth for droop in droops):
        return None
    deepest, coolest = max(droops, key=lambda droop: droop.depth), min(droops, key=lambda droop: droop.power)
    change, points = f"falls by up to {percent(deepest.depth)}", readings.no_points()
    steepest = max(droops, key=lambda droop: droop.rate)
    if steepest.power > _HEAT_CONTRAST * coolest.power and steepest.rate > _HEAT_CONTRAST * coolest.rate:
        points[np.concatenate([droop.rows for droop in droops])] = True
        return Finding("self-heating", _explained(readings, change, deepest.end), points)
    if max(droop.power for droop in droops) > _HEAT_CONTRAST * coolest.power:
        cause = "it does not grow with the power, so heat is not its cause"
    else:
        cause = "the curves differ too little in power to tell heat from other causes"
    explanation = (
        f"in saturation the current {change} as Vds rises, at {readings.bias_text(deepest.end)}; {cause}; "
        "the points count, but few models can follow them"
    )
    return Finding("negative-conductance", explanation, points)


def _droop(readings: Readings, rows: Indices) -> _Droop:
    current = readings.id[rows]
    level = _Droop(0.0, 0.0, float(current[-1] * readings.vds[rows[-1]]), int(rows[-1]), rows[:0])
    width = max(2, len(rows) // 10)
    sums = np.cumsum(np.concatenate([[0.0], current]))
    smooth = (sums[width:] - sums[:-width]) / width
    peak = int(smooth.argmax())
    depth = float(1 - smooth[-1] / smooth[peak])
    if depth < _LEAST_DROOP or depth < _LEAST_DROOP + 6 * relative_noise(current) / np.sqrt(width):
        return level
    # A droop builds up gradually; a drop in one step is a trap or a contact.
    falling = smooth[peak:]
    if len(falling) <= 2 * width or (falling[:-width] - falling[width:]).max() > 0.8 * depth * smooth[peak]:
        return level
    first = peak + int(np.argmax(falling < (1 - _LEAST_DROOP / 2) * smooth[peak])) + width // 2
    volts = readings.vds[rows[-1]] - readings.vds[rows[peak]]
    return level._replace(depth=depth, rate=float(depth / volts), rows=rows[first:])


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

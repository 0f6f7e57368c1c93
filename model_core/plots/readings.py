"""Markers for readings: those that count in their curve's colour, and the others by why they do not."""

from collections.abc import Iterable

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.data.device import Device
from model_core.data.health.findings import CAUSES, NOISE_FLOOR
from model_core.plots.description import Key, KeyGroup, Series, Style
from model_core.plots.families import Family

EXCLUDED, LEFT_OUT = "Excluded by you", "Left out"


def reasons_left_out(device: Device) -> dict[str, Mask]:
    """Each point that does not count, under the first reason that applies."""
    flags, rest = device.flags, ~device.counted
    named = {CAUSES[code]: flags[code] for code in CAUSES if code in flags and code not in device.kept}
    reasons = {}
    for reason, points in {EXCLUDED: device.excluded, **named}.items():
        if (own := points & rest).any():
            reasons[reason], rest = own, rest & ~own
    return reasons


def by_reason(device: Device, readings: Iterable[Series]) -> tuple[Series, ...]:
    reasons = reasons_left_out(device)
    faults = [reason for reason in reasons if reason not in (EXCLUDED, CAUSES[NOISE_FLOOR])]
    parts = []
    for series in readings:
        assert series.rows is not None
        parts.append(series.take(device.counted[series.rows]))
        for reason, points in reasons.items():
            part, style = series.take(points[series.rows]), Style(palette="muted")
            if reason in faults:
                style = Style(shape=faults.index(reason), palette="alert")
            quiet = reason == CAUSES[NOISE_FLOOR]
            parts.append(
                Series(part.x, part.y, "dots" if quiet else "left-out", style, part.curve, part.rows, reason)
            )
    return tuple(part for part in parts if len(part.x))


def markers(family: Family, y: Array, x: Array | None = None) -> tuple[Series, ...]:
    """`y`, and `x` where it is not the swept bias, have a value or NaN for each of the device's points."""
    across = family.device.points.bias(family.swept) if x is None else x
    readings = []
    for trace, style in zip(family.traces, family.styles, strict=True):
        rows = trace.rows[np.isfinite(y[trace.rows])]
        readings.append(Series(across[rows], y[rows], "points", style, trace.label, rows, "measured"))
    return by_reason(family.device, readings)


def reason_keys(readings: Iterable[Series]) -> tuple[KeyGroup, ...]:
    keys = {s.role: Key(s.role, s.style, s.mark) for s in readings if s.style.palette in ("muted", "alert")}
    return (KeyGroup(LEFT_OUT, tuple(keys.values())),) if keys else ()


def ringed(series: Iterable[Series], rows: Indices) -> tuple[Series, ...]:
    """Rings round the markers of these readings."""
    parts = (each.take(np.isin(each.rows, rows)) for each in series if each.rows is not None)
    style = Style(palette="alert")
    return tuple(
        Series(part.x, part.y, "rings", style, part.curve, role="highlighted")
        for part in parts
        if len(part.x)
    )


def simulated_dots(family: Family, y: Array) -> tuple[Series, ...]:
    style = Style(palette="ink")
    return tuple(
        Series(family.x(trace), y[trace.rows], "dots", style, trace.label, role="ngspice")
        for trace in family.traces
    )

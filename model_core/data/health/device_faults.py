"""Faults of the device or its contacts: open, shorted, leaking, or behind a resistance."""

import numpy as np

from model_core.data.curve import Mask
from model_core.data.health.findings import Finding
from model_core.data.health.readings import ON_FRACTION, SAME_VOLTAGE, TOLERANCE, Readings, percent
from model_core.data.noise import DYNAMIC_RANGE
from model_core.units import format_si

# A gate that is moved this far, starting near zero, changes a working channel's current by more than this.
_GATE_SWING, _LEAST_CONTROL = 0.5, 0.1
_NEARLY_ALL = 0.9
_ZERO_VDS = 1e-6
# gm falls as the square of the channel's share of the resistance, so this is a share of a quarter.
_COLLAPSED_GM = 1 / 16
# Probes and cables add ohms or tens of ohms.
_LARGEST_WIRING = 200.0


def dead_device(readings: Readings) -> Finding | None:
    driven = np.abs(readings.vds) > SAME_VOLTAGE
    if not driven.any():
        return None
    conducting = driven & (readings.id_magnitude >= readings.floor)
    gate = float(readings.gate_current.max())
    gate_amperes = format_si(float(f"{gate:.2g}"), "A")
    if conducting.sum() <= 0.002 * driven.sum():
        cause = f"no drain current rises above the noise floor of {format_si(readings.floor, 'A')}"
        if gate > 100 * readings.floor:
            cause += (
                f", while the gate draws up to {gate_amperes}: its oxide has broken down or it is shorted"
            )
        else:
            cause += ": it is open, a probe is not in contact, or the sweep never turns it on"
    elif np.mean(readings.gate_current[conducting] > 0.5 * readings.id_magnitude[conducting]) > _NEARLY_ALL:
        cause = f"the gate draws up to {gate_amperes}, as much as the drain: it is shorted"
    elif _ignores_gate(readings, driven):
        ohms = np.median(np.abs(readings.vds[conducting]) / readings.id_magnitude[conducting])
        cause = (
            f"the gate has no effect on the drain current, which sees about "
            f"{format_si(float(f'{ohms:.2g}'), 'Ω')}: drain and source are shorted, or the gate "
            "is not in contact"
        )
    else:
        return None
    return Finding("dead-device", f"the device is dead: {cause}", ~readings.no_points())


def gate_leakage(readings: Readings) -> Finding | None:
    gate = readings.gate_current
    if not gate.any():
        return None
    # The gate has a meter of its own, whose noise or last digit may lie far above the drain's floor.
    noise = 5 * float(np.median(np.abs(np.diff(gate, 2)))) if len(gate) > 2 else 0.0
    digit = float(gate[gate > 0].min()) if (gate == 0).mean() > 0.5 else 0.0
    relevant = readings.id_magnitude >= max(readings.floor, DYNAMIC_RANGE * readings.largest_current())
    relevant &= readings.unflagged & (np.abs(readings.vds) > SAME_VOLTAGE)
    leaking = relevant & (
        gate > np.maximum(TOLERANCE * readings.id_magnitude, max(readings.floor, noise, 2 * digit))
    )
    if not leaking.any():
        return None
    worst = int(np.where(leaking, gate, 0).argmax())
    explanation = (
        f"the gate leaks up to {format_si(float(f'{gate[worst]:.2g}'), 'A')} at "
        f"{readings.bias_text(worst)}; where "
        f"that is over {percent(TOLERANCE)} of Id, the drain no longer reads the channel's current alone"
    )
    return Finding("gate-leakage", explanation, leaking)


def current_at_zero_vds(readings: Readings) -> Finding | None:
    """A channel carries nothing without a voltage across it, so this current flows elsewhere."""
    size = readings.id_magnitude
    least = max(ON_FRACTION * readings.largest_current(), readings.floor)
    points = readings.unflagged & (np.abs(readings.vds) <= _ZERO_VDS) & (size >= least)
    if not points.any():
        return None
    worst = int(np.where(points, size, 0.0).argmax())
    for branch in readings.branches:
        # Saved as a magnitude, the current falls until the channel's has cancelled it.
        if branch.swept == "vds" and points[branch.rows[0]]:
            turn = int(size[branch.rows].argmin())
            if (np.diff(size[branch.rows[: turn + 1]]) < 0).all() and turn < len(branch.rows) / 4:
                points[branch.rows[: turn + 1]] = True
    explanation = (
        f"the drain reads {format_si(float(size[worst]), 'A', 2)} at {readings.bias_text(worst)}, where the "
        "channel carries nothing: a leak, an offset or too coarse a voltmeter can each do that"
    )
    return Finding("current-at-zero-vds", explanation, points)


def series_resistance(readings: Readings) -> Finding | None:
    """Flags no point: RS and RD can describe the resistance, but it may belong to the bench."""
    lowest = max(readings.floor, ON_FRACTION * readings.largest_current())
    for branch in readings.branches:
        if branch.swept != "vgs" or len(rows := readings.unflagged_rows(branch)) < 12:
            continue
        drain, top = readings.vds[rows[-1]], readings.id[rows[-1]]
        if top < lowest or not 0 < drain < _LARGEST_WIRING * top:
            continue
        parts = np.array_split(rows, min(12, len(rows) // 2))
        vgs, current = (
            np.array([values[part].mean() for part in parts]) for values in (readings.vgs, readings.id)
        )
        gm = np.diff(current) / np.diff(vgs)
        if np.abs(gm[-2:]).max() < _COLLAPSED_GM * gm.max():
            explanation = (
                f"at Vds = {readings.voltage_text(drain)} the current levels off as the gate rises, as if "
                "held by about "
                f"{format_si(float(f'{drain / top:.2g}'), 'Ω')} in series; if that is in the probes or the "
                "wiring, RS and RD will describe the bench and not the device"
            )
            return Finding("series-resistance", explanation, readings.no_points(), ("RS", "RD"))
    return None


def _ignores_gate(readings: Readings, driven: Mask) -> bool:
    """Compare the mean currents in each third of the gate's range, at equal Vds and Vbs."""
    vgs, size = readings.vgs[driven], readings.id_magnitude[driven]
    swing = np.ptp(vgs)
    # A gate that never comes near zero may be fully on throughout.
    if swing < _GATE_SWING or np.abs(vgs).min() > swing / 4:
        return False
    drain, body = (np.round(bias[driven] / (5 * SAME_VOLTAGE)) for bias in (readings.vds, readings.vbs))
    _, line = np.unique(drain * (np.ptp(body) + 1) + body, return_inverse=True)
    cell = 3 * line + np.minimum(3 * (vgs - vgs.min()) / swing, 2).astype(int)
    counts, sums = (np.bincount(cell, w, 3 * line.max() + 3).reshape(-1, 3) for w in (None, size))
    spanning = (counts[:, 0] > 0) & (counts[:, 2] > 0)
    if not spanning.any():
        return False
    means = sums[spanning] / np.where(counts[spanning] > 0, counts[spanning], np.nan)
    high, low = np.nanmax(means, axis=1).sum(), np.nanmin(means, axis=1).sum()
    # Lines on which the device is off throughout say nothing if it conducts elsewhere.
    return bool(
        high - low < _LEAST_CONTROL * high and np.nanmax(means) > ON_FRACTION * readings.largest_current()
    )

"""Checks that say when a measurement is bad, and which readings it spoils. See docs/health.md."""

from collections.abc import Sequence

import numpy as np

from model_core.data.curve import Curve
from model_core.data.health.compliance import compliance, instrument_status, supply_limit
from model_core.data.health.device_faults import (
    current_at_zero_vds,
    dead_device,
    gate_leakage,
    series_resistance,
)
from model_core.data.health.findings import NOISE_FLOOR, Finding
from model_core.data.health.heating import self_heating
from model_core.data.health.outliers import erratic, outliers
from model_core.data.health.readings import SAME_VOLTAGE, Readings
from model_core.data.health.repeatability import hysteresis, inconsistent_sweeps
from model_core.units import format_si

# Each sees only the readings that those before it have passed.
_OF_READINGS = (compliance, instrument_status, gate_leakage)
_OF_SWEEPS = (
    current_at_zero_vds,
    erratic,
    outliers,
    hysteresis,
    self_heating,
    inconsistent_sweeps,
    supply_limit,
)


def examine(curves: Sequence[Curve], sign: int, floor: float, three_terminal: bool) -> tuple[Finding, ...]:
    """At most one finding for each cause, the gravest first."""
    readings = Readings(curves, sign, floor)
    # A packaged part's own resistance is meant to limit its current.
    of_wiring = () if three_terminal else (series_resistance,)
    # Absurd readings may overflow; a comparison with the result then flags nothing.
    with np.errstate(all="ignore"):
        dead = dead_device(readings)
        findings = [dead] if dead else []
        for check in _OF_READINGS if dead else (*_OF_READINGS, *_OF_SWEEPS, *of_wiring):
            if finding := check(readings):
                findings.append(finding)
                readings.unflagged &= ~finding.points
    if finding := _noise_floor(readings):
        findings.append(finding)
    for finding in findings:
        finding.points.setflags(write=False)
    return tuple(findings)


def _noise_floor(readings: Readings) -> Finding | None:
    # With no voltage across the channel, no current is the right answer.
    quiet = (readings.id_magnitude < readings.floor) & (np.abs(readings.vds) > SAME_VOLTAGE)
    explanation = f"currents below the noise floor of {format_si(readings.floor, 'A')} are noise and leakage"
    return Finding(NOISE_FLOOR, explanation, quiet) if quiet.any() else None

"""The tables of the report, as plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from model_core.analysis.figures import FigureRow, figure_rows
from model_core.analysis.response import REGIONS, respond_at
from model_core.assessment.measures import DeviceErrors, effective_floor, log_points, median_errors
from model_core.assessment.notices import Level
from model_core.data.curve import BIASES
from model_core.data.device import Device
from model_core.data.health.findings import NOISE_FLOOR
from model_core.fitting.result import FitResult
from model_core.measurements import figure_texts
from model_core.modelling.card import Card
from model_core.spice.check import NgspiceCheck
from model_core.units import format_si

STRONG_CORRELATION = 0.9
_MOST_CORRELATIONS = 20
_NONE = "–"


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def sources(result: FitResult) -> Table:
    """Files are named without their folders, since a report is passed on."""
    rows = []
    for device in result.devices:
        points = device.points
        size = ("unknown" if value is None else format_si(value, "m") for value in (device.w, device.l))
        spans = (
            f"{b.capitalize()} {points.bias(b).min() + 0:.4g} to {points.bias(b).max() + 0:.4g} V"
            for b in BIASES
        )
        rows.append(
            (
                device.name,
                "W {}, L {}, M {:g}, {:.4g} °C".format(*size, device.m, device.temperature),
                ", ".join(spans),
                f"{log_points(device).sum()} of {len(points)}",
                format_si(effective_floor(device), "A", 2),
                ", ".join(PurePath(file).name for file in device.files),
            )
        )
    return Table(("Device", "Conditions", "Biases", "Points that count", "Floor", "Files"), rows)


def health(result: FitResult) -> Table:
    """Without the noise floor, which every device has and `sources` gives."""
    rows = []
    for device in result.devices:
        rows += [
            (device.name, notice.code, result.without_folders(notice.message))
            for notice in device.warnings
            if notice.code != NOISE_FLOOR
        ]
        for what, points in (("excluded", device.excluded), ("put back", device.restored)):
            if points.any():
                rows.append((device.name, "choice", f"points {what} by the user: {points.sum()}"))
    return Table(("Device", "Code", "Finding"), rows)


def warnings(result: FitResult, *levels: Level) -> Table:
    rows = [
        (n.level, result.without_folders(n.message), n.code) for n in result.warnings if n.level in levels
    ]
    return Table(("Level", "Warning", "Code"), rows)


def overview(result: FitResult) -> Table:
    """The errors of the worst device, beside the medians where there are several."""
    worst = result.errors[result.verdict.worst]
    shown = [worst]
    if len(result.errors) > 1:
        shown = [
            replace(worst, name=f"Worst: {worst.name}"),
            replace(median_errors(result.errors), name="Median"),
        ]
    if result.cross_validated:
        shown.append(replace(median_errors(result.cross_validated), name="Median, left out of the fit"))
    return _error_table(shown)


def scatter(result: FitResult) -> Table:
    rows = []
    for size in result.scatter.sizes if result.scatter else ():
        rows.append(
            (
                result.devices[size.devices[0]].name,
                str(len(size.devices)),
                f"{size.area * 1e12:.3g} µm²",
                format_si(size.threshold_sigma, "V", 3),
                _per_cent(size.gain_sigma),
                _per_cent(size.on_sigma),
                _per_cent(result.assessment.own_errors[size.devices[0]].on_error if size.mean else None),
            )
        )
    headings = (
        "Devices like",
        "Number",
        "Area",
        "σ of Vth",
        "σ of gain",
        "σ of Id",
        "On error of the mean",
    )
    return Table(headings, rows)


def parameters(result: FitResult) -> Table:
    rows = []
    for name, p in result.parameters.items():
        status = f"{p.status}, on a bound" if p.at_bound else p.status
        if p.reason:
            status += f": {p.reason}"
        rows.append(
            (name, f"{p.value:.6g}", _NONE if p.stderr is None else f"± {p.stderr:.2g}", p.unit, status)
        )
    return Table(("Parameter", "Value", "Standard error", "Unit", "Status"), rows)


def correlations(result: FitResult) -> Table:
    pairs = [(r, a, b) for a, row in result.correlations.items() for b, r in row.items() if a < b]
    strong = sorted((pair for pair in pairs if abs(pair[0]) >= STRONG_CORRELATION), key=lambda p: -abs(p[0]))
    rows = [(f"{a} and {b}", f"{r:+.3f}") for r, a, b in strong[:_MOST_CORRELATIONS]]
    return Table(("Parameters", "Correlation"), rows)


def steps(result: FitResult) -> Table:
    rows = [
        (s.name, f"skipped: {s.skipped}" if s.skipped else ", ".join(s.parameters), _per_cent(s.error))
        for s in result.steps
    ]
    return Table(("Step", "Parameters", "RMS residual"), rows)


def errors(result: FitResult) -> Table:
    return _error_table(result.errors)


def _error_table(every: Sequence[DeviceErrors]) -> Table:
    rows = [
        (
            *_main_errors(e),
            *map(_per_cent, (e.gm_error, e.gds_error)),
            *map(_decades, (e.off_error, e.ib_log_error)),
        )
        for e in every
    ]
    return Table(
        ("Device", "On error", "Log error", "gm error", "gds error", "Off error", "Ib log error"), rows
    )


def region_errors(result: FitResult) -> Table:
    rows = [(device.name, *_by_region(result.card, device)) for device in result.devices]
    return Table(("Device", *(region.capitalize() for region in REGIONS)), rows)


def small_signal(result: FitResult) -> Table:
    pairs = zip(result.small_signal, result.small_signal_errors, strict=True)
    rows = [(curve.name, PurePath(curve.source).name, _per_cent(error)) for curve, error in pairs]
    return Table(("Measurement", "File", "RMS error"), rows)


def direct_figures(result: FitResult) -> Table:
    return Table(("Read from the curves, with no model", "Value"), figure_texts(result.gate_figures))


def simulated(check: NgspiceCheck) -> Table:
    return Table(
        ("Device", "On error in ngspice", "Log error in ngspice"), [*map(_main_errors, check.errors)]
    )


def figures(result: FitResult, device: Device) -> Table:
    headings = ["Figure", *(name.capitalize() for name in FigureRow._fields[1:])]
    return Table(headings, figure_rows(device, result.card, result.devices))


def _by_region(card: Card, device: Device) -> Iterator[str]:
    rows = np.flatnonzero(log_points(device))
    with np.errstate(all="ignore"):
        response = respond_at(card, device, rows)
        ratio, regions = response.id / device.points.id[rows], response.regions
        # As in the log error, a model that is off is charged six decades.
        misses = np.where(regions == 0, np.log10(np.maximum(ratio, 1e-6)), ratio - 1)
    for k in range(len(REGIONS)):
        own = misses[regions == k]
        rms = float(np.hypot.reduce(own) / np.sqrt(len(own))) if len(own) else None
        yield f"{_per_cent(rms) if k else _decades(rms)} ({len(own)})"


def _main_errors(errors: DeviceErrors) -> tuple[str, str, str]:
    return errors.name, _per_cent(errors.on_error), _decades(errors.log_error)


def _per_cent(fraction: float | None) -> str:
    return _NONE if fraction is None else f"{100 * fraction:.2f} %"


def _decades(error: float | None) -> str:
    return _NONE if error is None else f"{error:.4f} dec"

"""`fetfit inspect`: say what was read."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import typer

from extractor_app.cli import options
from extractor_app.cli.output import notices_json, print_json, print_warnings
from model_core import Device, InputError, Notice
from model_core.data.device import channel_type
from model_core.data.health.findings import NOISE_FLOOR
from model_core.data.measurement import Measurement, Sample
from model_core.errors import printable
from model_core.measurements import kind_of, split
from model_core.measurements.kind import Column
from model_core.project.storage import is_project, read_project
from model_core.reading import Reading, read_paths
from model_core.units import format_si


@options.with_data_options
def inspect_command(
    context: typer.Context,
    files: options.Files,
    as_json: options.AsJson = False,
) -> None:
    """Say what was read: the devices, their sizes, their bias ranges and their faults."""
    paths, answers = options.expand_wildcards(files), options.data_options(context)
    projects = [path for path in paths if is_project(path)]
    others = [path for path in paths if path not in projects]
    if answers and not others:
        raise InputError(
            f"a project's data is already read, so the option for {min(answers)} cannot change it"
        )
    reading = read_paths(others, **answers) if others else None
    found = list(reading.measurements) if reading else []
    # All that a project holds is listed, whether or not its fit uses it.
    for project, _ in map(read_project, projects):
        found += [*project.devices, *project.small_signal]
    devices, curves = split(found)
    if as_json:
        print_json(
            {
                "devices": list(map(_device_json, devices)),
                "small_signal": list(map(_curve_json, curves)),
                "skipped": _skipped_json(reading) if reading else [],
            }
        )
    else:
        print("\n\n".join([*map(_device_text, devices), *map(_curve_text, curves)]))
    print_warnings(_distinct_warnings(found))
    if reading:
        print_warnings(reading.notices)


def _distinct_warnings(found: Sequence[Measurement]) -> Iterator[Notice]:
    """One that holds word for word for several devices or curves is given once."""
    names: dict[tuple[str, str], list[str]] = {}
    for item in found:
        for notice in item.warnings:
            names.setdefault((notice.code, notice.message), []).append(item.name)
    for (code, message), (first, *others) in names.items():
        whose = f"{first} and {len(others)} more" if others else first
        yield Notice(code, f"{whose}: {message}" if len(found) > 1 else message)


def _skipped_json(reading: Reading) -> list[dict[str, str]]:
    reasons = {**reading.unreadable, **reading.listing.passed_over}
    return [
        {"file": file, "reason": reason.removeprefix(file).lstrip(":, ")} for file, reason in reasons.items()
    ]


def _columns(sample: Sample) -> list[Column]:
    """Each quantity with its readings in all the traces."""
    by_name: dict[str, list[Column]] = {}
    for trace in kind_of(sample).traces(sample):
        for column in (trace.x, trace.y):
            by_name.setdefault(column.name, []).append(column)
    return [parts[0]._replace(values=np.concatenate([c.values for c in parts])) for parts in by_name.values()]


def _point_count(sample: Sample) -> int:
    return sum(len(trace.y.values) for trace in kind_of(sample).traces(sample))


def _curve_json(curve: Sample) -> dict[str, Any]:
    """Every plain field is listed. A field called `kind` is more exact than the name of the kind."""
    values = {field.name: getattr(curve, field.name) for field in fields(curve) if field.name != "source"}
    return {
        "kind": kind_of(curve).name,
        "name": curve.name,
        **{name: value for name, value in values.items() if isinstance(value, str | int | float | None)},
        "file": curve.source,
        "points": _point_count(curve),
        "ranges": {
            c.name: [float(c.values.min()), float(c.values.max())] for c in _columns(curve) if len(c.values)
        },
        "warnings": notices_json(curve.warnings),
    }


def _curve_text(curve: Sample) -> str:
    rows = [(name.upper(), format_si(size, "m")) for name in "wl" if (size := getattr(curve, name))]
    rows += kind_of(curve).details(curve)
    rows += [("Temperature", f"{curve.temperature:g} °C"), ("Points", str(_point_count(curve)))]
    for name, _, unit, values, _ in _columns(curve):
        if len(values):
            # A prefix on a squared unit would be squared with it.
            ends = (
                f"{end:.4g} {unit}" if "²" in unit else format_si(end, unit)
                for end in (values.min(), values.max())
            )
            rows.append((name.capitalize(), " to ".join(dict.fromkeys(ends))))
    return _listing(curve.name, [*rows, ("File", curve.source)])


def _listing(title: str, rows: list[tuple[str, str]]) -> str:
    return "\n".join(map(printable, (title, *(f"  {label:<12} {text}" for label, text in rows))))


def _ranges(device: Device) -> dict[str, list[float]]:
    ranges = {}
    for name in ("vgs", "vds", "vbs", "id", "ig", "ib"):
        parts = [values for curve in device.curves if (values := getattr(curve, name)) is not None]
        if parts and np.isfinite(values := np.concatenate(parts)).any():
            ranges[name] = [float(np.nanmin(values)), float(np.nanmax(values))]
    return ranges


def _device_json(device: Device) -> dict[str, Any]:
    return {
        "name": device.name,
        "identity": device.identity,
        "polarity": device.polarity,
        "w": device.w,
        "l": device.l,
        "m": device.m,
        "temperature": device.temperature,
        "origins": dict(device.origins),
        "files": list(device.files),
        "points": len(device.points),
        "curves": len(device.curves),
        "counted_points": int(device.counted.sum()),
        "flagged_points": {code: int(points.sum()) for code, points in device.flags.items()},
        "three_terminal": device.three_terminal,
        "noise_floor": device.floor,
        "ranges": _ranges(device),
        "warnings": notices_json(device.warnings),
    }


def _health(device: Device) -> str:
    faults = [finding.code for finding in device.findings if finding.code != NOISE_FLOOR]
    return f"{', '.join(faults) or 'no fault found'}; {device.counted.sum()} points count"


def _device_text(device: Device) -> str:
    def size(value: float | None, name: str) -> str:
        return "unknown" if value is None else f"{format_si(value, 'm')} ({device.origins[name]})"

    rows = [
        ("Polarity", f"{channel_type(device.polarity)} ({device.origins['polarity']})"),
        ("W", size(device.w, "w")),
        ("L", size(device.l, "l")),
        ("M", f"{device.m:g} ({device.origins['m']})"),
        ("Temperature", f"{device.temperature:g} °C ({device.origins['temperature']})"),
        ("Points", f"{len(device.points)} in {len(device.curves)} curve(s)"),
    ]
    for name, (low, high) in _ranges(device).items():
        unit = "V" if name.startswith("v") else "A"
        rows.append((name.capitalize(), f"{format_si(low, unit)} to {format_si(high, unit)}"))
    rows += [("Noise floor", format_si(device.floor, "A")), ("Health", _health(device))]
    return _listing(device.name, [*rows, *(("File", file) for file in device.files)])

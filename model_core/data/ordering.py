"""An order of devices and points that depends on the readings alone, not on the order of rows or files.

Sums in another order round differently, and a descent can turn that into another card.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from model_core.data.curve import BIASES, Curve, Indices, sort_keys
from model_core.data.device import Device
from model_core.data.passes import are_repeated, passes_in

# The swept bias by its place in BIASES, then the size and the value of each held one, Vbs first.
_Line = tuple[float, ...]


def ordered_curves(curves: Sequence[Curve]) -> tuple[Curve, ...]:
    """Return a device's curves file by file, with the files, curves and readings ordered by their values.

    In a file, transfer curves come before output curves, and small held voltages before large ones. The
    curves of a sweep out and back stay as they were measured, since the way out is the one that counts.
    """
    files: dict[str, dict[_Line, list[Curve]]] = defaultdict(lambda: defaultdict(list))
    for curve in curves:
        files[curve.source][_line_of(curve)].append(curve)
    by_file = [
        [(line, curve) for line in sorted(lines) for curve in _ordered_on_line(lines[line])]
        for lines in files.values()
    ]
    if len(by_file) > 1:
        by_file.sort(key=lambda file: [(line, _content(curve)) for line, curve in file])
    return tuple(curve for file in by_file for _, curve in file)


def ordered_devices(devices: Sequence[Device]) -> list[Device]:
    return sorted(devices, key=lambda d: (d.size, d.temperature, d.m, sorted(map(_content, d.curves))))


def ordered_sweeps(device: Device) -> list[tuple[Curve, Indices]]:
    """Each curve, and its rows in `device.points`."""
    rows = (np.arange(part.start, part.stop) for part in device.curve_rows)
    return sorted(zip(device.curves, rows, strict=True), key=lambda pair: _content(pair[0]))


def _line_of(curve: Curve) -> _Line:
    if curve.swept is None:
        return (len(BIASES),)
    held = [curve.bias(name) for name in reversed(BIASES) if name != curve.swept]
    levels = [round(float(values.min() + values.max()) / 2, 3) for values in held]
    return BIASES.index(curve.swept), *map(abs, levels), *levels


def _ordered_on_line(curves: list[Curve]) -> list[Curve]:
    """Return the curves that one file has along one line of biases, in order."""
    by_curve = [passes_in(curve.bias(curve.swept)) if curve.swept else [] for curve in curves]
    passes = [each for of_curve in by_curve for each in of_curve]
    if all(by_curve) and len({each.rising for each in passes}) > 1 and are_repeated(passes):
        return curves
    ordered = list(map(_with_ordered_readings, curves))
    return sorted(ordered, key=_content) if len(ordered) > 1 else ordered


def _with_ordered_readings(curve: Curve) -> Curve:
    """Return the curve running from its end nearer to 0 V.

    Scattered points go by their voltages, first by the one with the fewest values, as if in short sweeps.
    """
    if curve.swept is None:
        biases = sorted((curve.vds, curve.vgs, curve.vbs), key=lambda values: -len(np.unique(values)))
        return curve.take(np.lexsort([*sort_keys(curve), *np.abs(biases)]))
    voltage = curve.bias(curve.swept)
    outward = voltage if voltage.min() + voltage.max() >= 0 else -voltage
    if (np.diff(outward) > 0).all():
        return curve
    return curve.take(np.lexsort([*sort_keys(curve), np.abs(curve.id), outward]))


def _content(curve: Curve) -> tuple[str, list[float], bytes]:
    arrays = curve.vbs, curve.vds, curve.vgs, curve.id
    return curve.swept or "", [float(a[0]) for a in arrays if len(a)], b"".join(a.tobytes() for a in arrays)

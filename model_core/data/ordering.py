"""An order of devices and points that depends on the readings alone, not on the files' order or names.

Sums in another order round differently, and a descent can turn that into another card.
"""

from collections.abc import Sequence

import numpy as np

from model_core.data.curve import Curve, Indices
from model_core.data.device import Device


def ordered_devices(devices: Sequence[Device]) -> list[Device]:
    return sorted(devices, key=lambda d: (d.size, d.temperature, d.m, sorted(map(_content, d.curves))))


def ordered_sweeps(device: Device) -> list[tuple[Curve, Indices]]:
    """Each curve, and its rows in `device.points`."""
    rows = (np.arange(part.start, part.stop) for part in device.curve_rows)
    return sorted(zip(device.curves, rows, strict=True), key=lambda pair: _content(pair[0]))


def _content(curve: Curve) -> tuple[str, list[float], bytes]:
    arrays = curve.vbs, curve.vds, curve.vgs, curve.id
    return curve.swept or "", [float(a[0]) for a in arrays if len(a)], b"".join(a.tobytes() for a in arrays)

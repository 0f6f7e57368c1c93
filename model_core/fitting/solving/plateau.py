"""The plateau of leakage on which many transfer curves end.

It may be the gate's, the bench's or the film's own. A model that cannot follow it would miss those points
by decades, and bend its swing and its on current to come nearer.
"""

from collections.abc import Sequence

import numpy as np

from model_core.data.curve import Array, Mask
from model_core.data.device import Device, sign_of
from model_core.fitting.assessment.measures import fittable_points, on_points

_FEWEST_POINTS = 4
# The current takes this many times as many points to double from its least as it does to double again.
_FLATNESS = 3
# A reading up to this multiple of the plateau is still in good part leakage.
_TAINTED = 8.0


def without_plateaus(devices: Sequence[Device]) -> list[Device] | None:
    """Copies in which the plateaus do not count. None unless most of the devices have one."""
    masks = [plateau_points(device) for device in devices]
    if 2 * sum(bool(mask.any()) for mask in masks) <= len(devices):
        return None
    return [device.with_excluded(mask) for device, mask in zip(devices, masks, strict=True)]


def plateau_points(device: Device) -> Mask:
    """The points that count, below the on points, and on or near the plateau of a transfer curve."""
    gate, current = sign_of(device.polarity) * device.points.vgs, np.abs(device.points.id)
    fittable, mask = fittable_points(device), np.zeros(len(gate), dtype=bool)
    last_gates = []
    for curve, rows in zip(device.curves, device.curve_rows, strict=True):
        counted = np.arange(rows.start, rows.stop)[fittable[rows]]
        ordered = counted[np.argsort(gate[counted], kind="stable")]
        if curve.swept == "vgs" and (count := _plateau_length(current[ordered])):
            mask[ordered[:count]] = True
            last_gates.append(gate[ordered[count - 1]])
    if last_gates:
        # Output curves at such a gate voltage carry the same leakage.
        mask |= fittable & (gate <= min(last_gates))
    return mask & ~on_points(device) & ~device.restored


def _plateau_length(current: Array) -> int:
    """How many readings, in order of rising gate voltage, belong to a plateau; 0 if there is none."""
    if len(current) <= _FEWEST_POINTS:
        return 0
    least = current.min()
    flat, rising, tainted = (
        int(np.flatnonzero(current < multiple * least)[-1]) + 1 for multiple in (2.0, 4.0, _TAINTED)
    )
    is_flat = flat >= max(_FEWEST_POINTS, _FLATNESS * (rising - flat))
    return tainted if is_flat and tainted < len(current) else 0

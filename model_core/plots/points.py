"""Single readings: what there is to say of one, and putting some back."""

import numpy as np

from model_core.analysis.response import REGIONS, respond_at
from model_core.data.curve import BIASES, Indices
from model_core.data.device import Device
from model_core.data.health.findings import NOISE_FLOOR
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.plots.readings import reasons_left_out
from model_core.units import format_si


def describe_point(device: Device, row: int, card: Card | None) -> str:
    """Its bias, its measured and modelled current, the error and the region."""
    measured = float(device.points.id[row])
    bias = ", ".join(f"{name.capitalize()} {device.points.bias(name)[row] + 0.0:.4g} V" for name in BIASES)
    parts = [bias, f"Id measured {format_si(measured, 'A')}"]
    if card:
        parts += _model_parts(device, row, card, measured)
    if not device.counted[row]:
        parts += [reason.lower() for reason, points in reasons_left_out(device).items() if points[row]]
    return " · ".join(parts)


def _model_parts(device: Device, row: int, card: Card, measured: float) -> list[str]:
    try:
        with np.errstate(all="ignore"):
            response = respond_at(card, device, np.array([row]))
            modelled, region = float(response.id[0]), REGIONS[response.regions[0]]
    except (InputError, ArithmeticError):
        return []
    if not np.isfinite(modelled):
        return ["the model's current is not finite"]
    error = [f"error {100 * (modelled / measured - 1):+.3g} %"] if abs(measured) >= device.floor else []
    return [f"model {format_si(modelled, 'A')}", *error, region]


def with_included(device: Device, rows: Indices) -> Device:
    """Put these back. Noise that a wide box happens to cover stays out, unless it holds nothing else."""
    rows = rows[~device.counted[rows]]
    noise = device.flags.get(NOISE_FLOOR)
    if noise is None or (noise[rows].all() and not device.excluded[rows].any()):
        return device.with_restored(rows)
    excluded, restored = device.excluded.copy(), device.restored.copy()
    excluded[rows], restored[rows] = False, ~noise[rows]
    return device.without_choices().with_kept(device.kept).with_excluded(excluded).with_restored(restored)


def same_readings(first: Device | None, second: Device | None) -> bool:
    """Whether a row means the same point in both, as it does after an exclusion or a new name."""
    if not (first and second and len(first.curves) == len(second.curves)):
        return False
    return all(a.id is b.id for a, b in zip(first.curves, second.curves, strict=True))

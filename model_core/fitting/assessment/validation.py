"""How well a card predicts a size that its fit never saw."""

import math
from collections.abc import Sequence

import numpy as np

from model_core.data.device import Device
from model_core.errors import InputError, Stopped
from model_core.fitting.assessment.measures import DeviceErrors
from model_core.fitting.assessment.scoring import measure_errors
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import carry_over
from model_core.fitting.solving.recipe_run import Watcher, run_fit

MOST_LEFT_OUT = 8
Size = tuple[float, float]


def inner_sizes(devices: Sequence[Device]) -> list[Size]:
    """Those between others in W or L, and within their range in both: a fair test of interpolation."""
    sizes = np.array(sorted({device.size for device in devices if device.has_size})).reshape(-1, 2)
    inner = []
    for size in sizes if len(sizes) > 2 else ():
        others = sizes[(sizes != size).any(axis=1)]
        low, high = others.min(axis=0), others.max(axis=0)
        if ((low <= size) & (size <= high)).all() and ((low < size) & (size < high)).any():
            inner.append((float(size[0]), float(size[1])))
    return inner


def left_out_errors(
    setup: Setup, devices: Sequence[Device], watcher: Watcher | None = None
) -> list[DeviceErrors]:
    """Fit afresh without each inner size in turn, and score the card on that size."""
    if not (sizes := inner_sizes(devices)):
        raise InputError("leaving a size out takes three sizes, one of them between the others")
    errors = []
    for size in sizes[:: math.ceil(len(sizes) / MOST_LEFT_OUT)]:
        others = [device for device in devices if device.size != size]
        result = run_fit(carry_over(setup, others), others, watcher)
        if result.progress == "stopped":
            raise Stopped
        errors += [measure_errors(result.card, device) for device in devices if device.size == size]
    return errors

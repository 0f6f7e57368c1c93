"""How well a card predicts a size that its fit never saw."""

import math
from collections.abc import Sequence

from model_core.assessment.measures import DeviceErrors
from model_core.assessment.scoring import measure_errors
from model_core.data.device import Device
from model_core.errors import InputError, Stopped
from model_core.fitting.problem import Watcher
from model_core.fitting.setup.selection import inner_sizes
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import carry_over
from model_core.fitting.steps import run_fit

MOST_LEFT_OUT = 8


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

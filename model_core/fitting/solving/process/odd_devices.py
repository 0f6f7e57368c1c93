"""Devices that are unlike the rest: a wrong size in a file's name, a bad contact, a defect."""

from collections.abc import Mapping

import numpy as np

from model_core.assessment.measures import per_cent
from model_core.data.curve import Array, Mask
from model_core.errors import Notice
from model_core.fitting.solving.objective import Objective

# With fewer, a card has freedom enough to follow any one device, and the median says little.
FEWEST_DEVICES = 6
# A device whose error is this many times the median counts half.
_HALF_WEIGHT = 2.0
# One is left out if its on error is this many times the median, and more than devices differ by anyway.
_ODD_RATIO, _LEAST_ODD_ERROR = 6.0, 0.1
# Wide scatter must not hide one that is off by a factor of 1.5, so for that a smaller multiple is enough.
_GROSS_RATIO, _GROSS_ERROR = 4.0, 0.4


def odd_devices(objective: Objective, values: Mapping[str, float]) -> Mask:
    """For each of the objective's devices, whether the card misses it far more than it misses the others."""
    errors = objective.device_errors(values, on_only=True, as_factors=True)
    median = float(np.median(errors))
    is_odd = errors > max(_ODD_RATIO * median, _LEAST_ODD_ERROR)
    return np.asarray(is_odd | (errors > max(_GROSS_RATIO * median, _GROSS_ERROR)))


def robust_weights(objective: Objective, values: Mapping[str, float]) -> Array:
    """The factor on each device's residuals, by Cauchy's loss: the worse one fits, the less it pulls."""
    errors = objective.device_errors(values)
    return np.asarray(1 / np.hypot(1.0, errors / (_HALF_WEIGHT * np.median(errors) + 1e-12)))


def odd_notices(objective: Objective, values: Mapping[str, float], odd: Mask) -> list[Notice]:
    errors = objective.device_errors(values, on_only=True)
    return [
        Notice(
            "odd-device",
            f"{device.name}: left out of the fit, as it is {per_cent(error)} from a card that follows a "
            f"typical device to {per_cent(float(np.median(errors)))}; check its size and its contacts",
            device_names=(device.name,),
        )
        for device, error, is_odd in zip(objective.devices, errors, odd, strict=True)
        if is_odd
    ]

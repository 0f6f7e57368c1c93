"""The kinds of residual, and how each turns a ratio of model to measurement into an error."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from model_core.data.curve import Array

# Beyond this ratio the relative error grows as a logarithm, so that one wild point cannot overflow.
_LARGEST_PLAIN_RATIO = 100.0
# Under this ratio the logarithm of a slope goes on along its tangent, as a model's slope may be negative.
_SMALLEST_SLOPE_RATIO = 0.1
# In decades. Off current that is missed by more is a leak that the model lacks, and must not bend it.
_OFF_LOSS_SCALE = 0.4

# Each gives the factor on a residual whose square, in units of the loss scale, is z.
LOSSES: dict[str, Callable[[Array], Array]] = {
    "soft-l1": lambda z: np.sqrt(2 / (1 + np.sqrt(1 + z))),
    "huber": lambda z: np.sqrt((2 * np.sqrt(np.maximum(z, 1.0)) - 1) / np.maximum(z, 1.0)),
    "cauchy": lambda z: np.sqrt(np.log1p(z + 1e-300) / (z + 1e-300)),
}


class Kind(IntEnum):
    """What a residual compares. `recipe.TARGETS` describes them."""

    RELATIVE = 0
    LOG = 1
    SUBSTRATE = 2
    GM = 3
    GDS = 4
    OFF = 5
    ON_GM = 6
    SATURATION_GDS = 7


def is_logarithmic(kind: Kind) -> bool:
    return kind in (Kind.LOG, Kind.SUBSTRATE, Kind.OFF)


def _relative(ratio: Array) -> Array:
    if np.abs(ratio).max() <= _LARGEST_PLAIN_RATIO:
        return ratio - 1
    ratio = _finite(ratio)
    excess = np.log(np.maximum(ratio / _LARGEST_PLAIN_RATIO, 1.0))
    return np.clip(ratio, -_LARGEST_PLAIN_RATIO, _LARGEST_PLAIN_RATIO) - 1 + _LARGEST_PLAIN_RATIO * excess


def _decades(ratio: Array) -> Array:
    return np.asarray(np.log10(np.maximum(_finite(ratio), 1e-30)))


def _off_decades(ratio: Array) -> Array:
    decades = _decades(ratio)
    return np.asarray(decades * LOSSES["cauchy"]((decades / _OFF_LOSS_SCALE) ** 2))


def _log_of_slope(ratio: Array) -> Array:
    ratio = _finite(ratio)
    shortfall = np.maximum(1 - ratio / _SMALLEST_SLOPE_RATIO, 0.0)
    return np.asarray(np.log(np.maximum(ratio, _SMALLEST_SLOPE_RATIO)) - np.log1p(shortfall))


def _finite(ratio: Array) -> Array:
    return ratio if np.isfinite(ratio).all() else np.nan_to_num(ratio, nan=1e30, posinf=1e30, neginf=0.0)


# Each is 0 at a ratio of 1.
ERRORS: dict[Kind, Callable[[Array], Array]] = {
    **dict.fromkeys((Kind.RELATIVE, Kind.GM, Kind.GDS, Kind.ON_GM), _relative),
    **dict.fromkeys((Kind.LOG, Kind.SUBSTRATE), _decades),
    Kind.OFF: _off_decades,
    Kind.SATURATION_GDS: _log_of_slope,
}

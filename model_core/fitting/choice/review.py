"""Holding the chosen model's full fit against its trial, and against the scatter of the readings."""

import math

from model_core.assessment.measures import per_cent
from model_core.errors import Notice
from model_core.fitting.choice.trials import Trial, errors_of
from model_core.fitting.result import FitResult

# A full fit that leaves this much more than its trial has ended in a poorer minimum.
_POORER_FACTOR, _POORER_MARGIN = 1.3, 0.003
# An on error is worth a remark if it is above this, and this many times the scatter.
_SMALL_ERROR, _TIMES_THE_SCATTER = 0.02, 1.5


def is_poorer(result: FitResult, trial: Trial) -> bool:
    """Whether the trial, which must have seen the same devices, found a clearly better card."""
    error = errors_of(result.card, trial.devices).combined
    return result.progress != "stopped" and error > _POORER_FACTOR * trial.errors.combined + _POORER_MARGIN


def shortfall_notices(result: FitResult, trial: Trial) -> list[Notice]:
    """A notice if even the chosen model leaves more than the readings' own scatter."""
    error = math.sqrt(sum((each.on_error or 0.0) ** 2 for each in result.errors) / len(result.errors))
    noise = trial.errors.noise
    if result.progress == "stopped" or not error > max(_SMALL_ERROR, _TIMES_THE_SCATTER * noise):
        return []
    message = f"even the model chosen misses the curves by {per_cent(error)}"
    if noise:
        message += f", where the readings scatter by {per_cent(noise)}"
    return [Notice("above-scatter", message)]

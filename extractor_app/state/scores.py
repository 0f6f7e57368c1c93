"""The errors of the current values, worked out in the background once they come to rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from model_core import Device, FitResult, InputError, Notice
from model_core.assessment.measures import DeviceErrors, measure_errors
from model_core.assessment.notices import RankedNotice
from model_core.data.measurement import Sample
from model_core.modelling.card import check_channel_remains
from model_core.project.state import Project, why_unfittable


@dataclass(frozen=True)
class Scores:
    project: Project
    result: FitResult | None = None
    # Also of the devices left out of the fit, where they show how well the card predicts.
    errors: Mapping[Device, DeviceErrors] = field(default_factory=dict)
    health: Mapping[Device, tuple[Notice, ...]] = field(default_factory=dict)
    # Why a device cannot be fitted, for those left out.
    obstacles: Mapping[Device, str] = field(default_factory=dict)
    # Why the card does not reach the size of a device that is left out.
    beyond_card: Mapping[Device, str] = field(default_factory=dict)
    warnings: tuple[RankedNotice, ...] = ()
    small_signal_errors: Mapping[Sample, float | None] = field(default_factory=dict)
    # Why the card could not be scored, as when no bin holds a device.
    failure: str = ""


@np.errstate(all="ignore")
def score(project: Project) -> Scores:
    """Runs on a job's thread. The result has then worked out its verdict, so the window need not wait."""
    health = {device: device.warnings for device in project.devices}
    unused = [project.devices[index] for index in sorted(project.unused)]
    obstacles = {device: why for device in unused if (why := why_unfittable(device))}
    if not project.work:
        return Scores(project, health=health, obstacles=obstacles)
    result = project.work.result
    try:
        errors, beyond_card = dict(zip(result.devices, result.errors, strict=True)), {}
        _ = result.verdict
    except (InputError, ArithmeticError) as error:
        return Scores(project, health=health, obstacles=obstacles, failure=str(error))
    for device in unused:
        if device.polarity == project.polarity and device not in obstacles:
            try:
                check_channel_remains(result.card.model, result.card.values, *device.size)
                errors[device] = measure_errors(result.card, device)
            except InputError as error:
                beyond_card[device] = str(error)
    of_curves = dict(zip(project.used_small_signal, result.small_signal_errors, strict=True))
    return Scores(project, result, errors, health, obstacles, beyond_card, result.warnings, of_curves)

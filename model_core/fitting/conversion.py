"""The nearest plain `.MODEL` to a model that SPICE lacks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model_core.data.device import Device
from model_core.errors import Notice, Stopped
from model_core.fitting.assessment.measures import combined_error, describe_errors
from model_core.fitting.result import FitResult
from model_core.fitting.setup.starting import requested_setup
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.card import Card
from model_core.models import get_model

_CANDIDATES = ("level2", "level3")


def to_native(result: FitResult, should_stop: Callable[[], bool] = lambda: False) -> FitResult:
    """Refit a SPICE level to the model's own curves at the measured biases.

    The result's errors are against the data; a warning gives the error of the conversion itself.
    """
    card = result.card
    if card.model.is_native:
        return result
    targets = [_as_modelled(card, device) for device in result.devices]
    known = {"TOX": card.values["TOX"]} if card.values.get("TOX") else {}
    fits = []
    for name in (card.model.name,) if card.model.level else _CANDIDATES:
        setup = requested_setup(
            targets, get_model(name), card if card.model.level else None, {}, known, (), {}
        )
        fits.append(
            run_fit(
                replace(setup, name=card.name, carried=card.carried),
                targets,
                Watcher(should_stop=should_stop),
            )
        )
        if should_stop():
            raise Stopped
    best = min(fits, key=lambda fit: combined_error(fit.errors))
    worst = max(best.errors, key=lambda errors: combined_error([errors]))
    message = f"converted from {card.model.title}, which it follows with {describe_errors(worst)}"
    notice = Notice("converted", message + "; it has no substrate current" * bool(card.model.substrate))
    return replace(best, devices=result.devices, notices=(notice,))


def _as_modelled(card: Card, device: Device) -> Device:
    points = device.points
    ends = np.cumsum([len(curve) for curve in device.curves])[:-1]
    currents = np.split(card.currents(device, points.vgs, points.vds, points.vbs).id, ends)
    curves = (replace(curve, id=current) for curve, current in zip(device.curves, currents, strict=True))
    return replace(device, curves=tuple(curves), given_floor=device.floor)

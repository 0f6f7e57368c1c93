"""The nearest plain `.MODEL` to a model that SPICE lacks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model_core.assessment.measures import combined_error, describe_errors
from model_core.data.device import Device
from model_core.errors import Notice, Stopped
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.cold import cold_notices
from model_core.fitting.setup.request import Request
from model_core.fitting.steps import run_fit
from model_core.modelling.card import Card
from model_core.modelling.parameter import Role
from model_core.models import MODELS


def to_native(result: FitResult, should_stop: Callable[[], bool] = lambda: False) -> FitResult:
    """Refit a SPICE level to the model's own curves at the measured biases.

    The result's errors are against the data; a warning gives the error of the conversion itself.
    """
    card = result.card
    if card.model.is_native:
        return result
    targets = [_as_modelled(card, device) for device in result.devices]
    channel_model = card.model.host or card.model
    # Without its substrate current the model may be a native one, which then starts from its own values.
    candidates = (
        [channel_model] if channel_model.is_native else [m for m in MODELS.values() if m.conversion_target]
    )
    start_card = card if channel_model.is_native else None
    tox = card.model.value_of(Role.OXIDE, card.values)
    fits = []
    for model in candidates:
        known = dict.fromkeys(model.names_of(Role.OXIDE), tox) if tox else {}
        setup = Request(start_card=start_card, fix=known).setup(targets, model)
        small_signal, passed_through = model.split_other_values(card.other_values)
        setup = replace(
            setup, name=card.name, small_signal_values=small_signal, passed_through=passed_through
        )
        fits.append(run_fit(setup, targets, Watcher(should_stop=should_stop)))
        if should_stop():
            raise Stopped
    best = min(fits, key=lambda fit: combined_error(fit.errors))
    worst = max(best.errors, key=lambda errors: combined_error([errors]))
    message = f"converted from {card.model.title}, which it follows with {describe_errors(worst)}"
    if card.model.substrate:
        message += "; it has no substrate current"
    notice = Notice("converted", message)
    return replace(best, devices=result.devices, notices=(notice, *cold_notices(best.setup, targets)))


def _as_modelled(card: Card, device: Device) -> Device:
    """The device with the card's currents in place of its readings."""
    points = device.points
    ends = np.cumsum([len(curve) for curve in device.curves])[:-1]
    currents = np.split(card.currents(device, points.vgs, points.vds, points.vbs).id, ends)
    curves = (replace(curve, id=current) for curve, current in zip(device.curves, currents, strict=True))
    return replace(device, curves=tuple(curves), given_floor=device.floor)

"""Fitting the same devices again: with every model, with a plain `.MODEL`, or with a size left out."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from model_core.assessment.measures import DeviceErrors, combined_error, describe_errors, measure_errors
from model_core.data.device import Device
from model_core.errors import InputError, Notice, Stopped, quoted
from model_core.fitting.choice import unasked_models
from model_core.fitting.fit import run_complete_fit
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import inner_sizes
from model_core.fitting.setup.request import Request, with_own_oxide
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import carry_over, check_fittable, cold_notices
from model_core.fitting.steps import run_fit
from model_core.modelling.card import Card
from model_core.modelling.parameter import Role
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import MODELS, get_model

# A further parameter must cut the error by this factor to earn its place. That is what Akaike's criterion
# asks of 50 independent readings: exp(1 / 50).
_PRICE_OF_A_PARAMETER = 1.02
# Each size that is left out costs a whole fit, so of more sizes an even sample is taken.
MOST_LEFT_OUT = 8


def compare(
    devices: Device | Iterable[Device],
    *,
    substrate: str | None = None,
    fix: Mapping[str, float] | None = None,
) -> list[FitResult]:
    """Fit every model but the compiled ones to the devices, and return the results, the best first.

    The ranking is by the error of the drain current, with a small price for each fitted parameter.
    `substrate` and each entry of `fix` are as in `fit`, and apply to the models that have them.

        for result in compare(read_devices(sample_files("nmos")), fix={"TOX": 11e-9}):
            print(result.card.model.name, result.errors[0].on_error)
    """
    return fit_all([devices] if isinstance(devices, Device) else list(devices), substrate, fix or {})


def fit_all(
    devices: Sequence[Device],
    substrate: str | None,
    fix: Mapping[str, float],
    on_model: Callable[[str], None] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[FitResult]:
    """As `compare`. `on_model` is told the title of each model as its fit begins. Raises `Stopped`."""
    check_fittable(devices)
    models = [get_model(each.name, substrate if takes_substrate(each) else None) for each in unasked_models()]
    for name in fix:
        if not any(model.find(name) for model in models):
            raise InputError(f"no model has a parameter {quoted(name)}")
    results = []
    # The quick ones come first, so that a wrong request shows at once.
    for model in sorted(models, key=lambda model: model.slow):
        on_model(model.title)
        own = {name: value for name, value in with_own_oxide(model, fix).items() if model.find(name)}
        results.append(
            run_complete_fit(
                Request(fix=own).setup(devices, model), devices, (), Watcher(should_stop=should_stop)
            )
        )
        if should_stop():
            raise Stopped
    return sorted(results, key=score)


def fitted_count(result: FitResult) -> int:
    """Return how many parameters the fit moved, not counting those that follow by a tie."""
    return sum(parameter.status == "fitted" for parameter in result.parameters.values())


def score(result: FitResult) -> float:
    """Return the combined error times 1.02 for each fitted parameter; infinite for a failed fit."""
    error = combined_error(result.errors)
    return error * _PRICE_OF_A_PARAMETER ** fitted_count(result) if math.isfinite(error) else math.inf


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
    currents = card.currents(device, points.vgs, points.vds, points.vbs).id
    curves = (replace(c, id=currents[rows]) for c, rows in zip(device.curves, device.curve_rows, strict=True))
    return replace(device, curves=tuple(curves), given_floor=device.floor)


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

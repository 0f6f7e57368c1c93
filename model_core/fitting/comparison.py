"""Every model fitted to the same data, best first."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from model_core.assessment.measures import combined_error
from model_core.data.device import Device
from model_core.errors import InputError, Stopped, quoted
from model_core.fitting.choice.candidates import unasked_models
from model_core.fitting.fit import run_complete_fit
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.request import Request, with_own_oxide
from model_core.fitting.setup.starting import check_fittable
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import get_model

# A further parameter must cut the error by this factor to earn its place. That is what Akaike's criterion
# asks of 50 independent readings: exp(1 / 50).
_PRICE_OF_A_PARAMETER = 1.02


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

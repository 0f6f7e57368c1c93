"""Every model fitted to the same data, best first."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from model_core.data.device import Device
from model_core.errors import InputError, Stopped, quoted
from model_core.fitting.assessment.measures import combined_error
from model_core.fitting.result import FitResult
from model_core.fitting.setup.starting import requested_setup
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import MODELS, get_model

# A further parameter must cut the error by this factor to earn its place.
_PRICE_OF_A_PARAMETER = 1.02


def compare(
    devices: Device | Iterable[Device],
    *,
    substrate: str | None = None,
    fix: Mapping[str, float] | None = None,
) -> list[FitResult]:
    """Fit every model to the devices, and return the results, the best first.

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
    models = [
        get_model(name, substrate if takes_substrate(model) else None) for name, model in MODELS.items()
    ]
    for name in fix:
        if not any(model.find(name) for model in models):
            raise InputError(f"no model has a parameter {quoted(name)}")
    results = []
    for model in models:
        on_model(model.title)
        own = {name: value for name, value in fix.items() if model.find(name)}
        results.append(
            run_fit(
                requested_setup(devices, model, None, {}, own, (), {}),
                devices,
                Watcher(should_stop=should_stop),
            )
        )
        if should_stop():
            raise Stopped
    return sorted(results, key=score)


def fitted_count(result: FitResult) -> int:
    return sum(parameter.status == "fitted" for parameter in result.parameters.values())


def score(result: FitResult) -> float:
    """Lower is better."""
    return combined_error(result.errors) * _PRICE_OF_A_PARAMETER ** fitted_count(result)

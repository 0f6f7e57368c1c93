"""The way in: from measurements to a complete card."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from model_core.data.device import Device
from model_core.data.small_signal import Measurement, SmallSignal
from model_core.errors import InputError
from model_core.files import PathLike
from model_core.fitting.choice import AUTO, choose_model, is_auto
from model_core.fitting.choice.trials import shortfall_notices
from model_core.fitting.dc_fit import fit_dc
from model_core.fitting.result import FitResult
from model_core.fitting.setup.request import Bounds, Request
from model_core.fitting.setup.settings import Setup
from model_core.fitting.small_signal.sequence import fit_with_small_signal
from model_core.fitting.solving.recipe_run import Watcher
from model_core.modelling.card import Card
from model_core.modelling.card_size import at_card_size
from model_core.modelling.recipe import Recipe
from model_core.models import named_model


def fit(
    devices: Device | Iterable[Measurement],
    model: PathLike = AUTO,
    *,
    substrate: str | None = None,
    fix: Mapping[str, float | None] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, Bounds] | None = None,
    tie: Mapping[str, str] | None = None,
    start: Mapping[str, float] | None = None,
    start_card: Card | None = None,
    recipe: Recipe | None = None,
    name: str | None = None,
) -> FitResult:
    """Fit one card to all the devices, and to any C-V curves and noise spectra among them.

    Returns the card with its errors, standard errors and warnings. It runs on the calling thread, and
    raises `InputError` for a request that cannot be met. Values are in the units and signs of the card:
    volts, metres and so on, with a negative threshold for a PMOS.

    `model` is one of `model_names()`, the path of a Verilog-A or OSDI file, or "auto". That chooses among
    the models that can take the other arguments; `result.card.model.name` is the one chosen, and the
    warning `model-chosen` says why.
    `substrate` is "sp" or "vdsat", to add a substrate current.
    `fix` holds parameters at a value, or at their start value for None. `free` fits parameters
    that would be held or tied. `bounds` maps a name to (low, high), where None keeps the default.
    `tie` maps a name to an expression of others. `start` and `start_card` give start values.
    `recipe` replaces the model's own steps. `name` is the model's name in the card.

        result = fit(read_devices(sample_files("nmos")), "level3", fix={"TOX": 11e-9})
        print(result.parameters["VTO"].value, result.errors[0].on_error)
    """
    everything = [devices] if isinstance(devices, Device) else list(devices)
    listed = [item for item in everything if isinstance(item, Device)]
    small_signal = [item for item in everything if not isinstance(item, Device)]
    if small_signal and not listed:
        raise InputError("capacitance and noise complete a card; give the I-V files beside them")
    if start_card:
        listed = list(at_card_size(listed, start_card))
    freed = (free,) if isinstance(free, str) else tuple(free)
    request = Request(
        substrate=substrate, fix=fix or {}, free=freed, bounds=bounds or {}, tie=tie or {},
        start=start or {}, start_card=start_card, recipe=recipe, name=name,
    )  # fmt: skip
    if is_auto(str(model)):
        return run_auto_fit(listed, small_signal, request)
    return run_complete_fit(request.setup(listed, named_model(model, substrate)), listed, small_signal)


def run_auto_fit(
    devices: Sequence[Device],
    small_signal: Sequence[SmallSignal],
    request: Request,
    watcher: Watcher | None = None,
) -> FitResult:
    """Choose a model and fit it. The notice `model-chosen` says why, and names the runner-up.

    The watcher can stop the trial fits too, but is shown only the fit of the model chosen.
    """
    started = time.perf_counter()
    choice = choose_model(devices, small_signal, request, (watcher or Watcher()).should_stop)
    result = run_complete_fit(choice.setup, devices, small_signal, watcher)
    notices = [choice.notice]
    if trial := choice.trial:
        notices += shortfall_notices(result, trial)
    return replace(result, notices=(*notices, *result.notices), seconds=time.perf_counter() - started)


def run_complete_fit(
    setup: Setup,
    devices: Sequence[Device],
    small_signal: Sequence[SmallSignal],
    watcher: Watcher | None = None,
) -> FitResult:
    """Fit `setup` to the devices, and its capacitance and noise parameters to the `small_signal` curves."""
    if not small_signal:
        return fit_dc(setup, devices, watcher)
    return fit_with_small_signal(setup, devices, small_signal, watcher)

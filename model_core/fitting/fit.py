"""The way in: from measurements to a complete card."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from model_core.assessment.measures import combined_error
from model_core.data.device import Device, channel_type, sign_of
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError, Notice, Stopped
from model_core.files import PathLike
from model_core.fitting.choice import AUTO, choose_model, is_auto, likely_model, shortfall_notices
from model_core.fitting.optimise import one_blas_thread
from model_core.fitting.plans import Plans, with_freedoms
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.request import Bounds, Request
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import cold_notices
from model_core.fitting.steps import STOPPED, run_fit
from model_core.fitting.strategies.widening import ALWAYS_ON, THRESHOLDS
from model_core.measurements import by_kind, kind_of, split
from model_core.modelling.card import Card
from model_core.modelling.card_size import at_card_size
from model_core.modelling.estimates import estimate
from model_core.modelling.recipe import Recipe
from model_core.models import named_model
from model_core.units import format_si


def fit(
    devices: Measurement | Iterable[Measurement],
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
    """Fit one card to all the devices, and to any C-V curves, noise spectra or other measurements.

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
    listed, samples = split([devices] if isinstance(devices, Measurement) else devices)
    if start_card:
        listed = list(at_card_size(listed, start_card))
    freed = (free,) if isinstance(free, str) else tuple(free)
    request = Request(
        substrate=substrate, fix=fix or {}, free=freed, bounds=bounds or {}, tie=tie or {},
        start=start or {}, start_card=start_card, recipe=recipe, name=name,
    )  # fmt: skip
    if is_auto(str(model)):
        return run_auto_fit(listed, samples, request)
    setup = request.setup(listed, named_model(model, substrate), samples=samples)
    return run_complete_fit(setup, listed, samples)


def run_auto_fit(
    devices: Sequence[Device], samples: Sequence[Sample], request: Request, watcher: Watcher | None = None
) -> FitResult:
    """Choose a model and fit it. The notice `model-chosen` says why, and names the runner-up.

    The watcher can stop the trial fits too, but is shown only the fit of the model chosen.
    """
    started = time.perf_counter()
    if not devices:
        model = likely_model((), request, samples)
        result = run_complete_fit(request.setup((), model, samples=samples), (), samples, watcher)
        chosen = Notice("model-chosen", f"{model.title} was chosen: there are no I-V curves to try models on")
        return replace(result, notices=(chosen, *result.notices))
    choice = choose_model(devices, samples, request, (watcher or Watcher()).should_stop)
    result = run_complete_fit(choice.setup, devices, samples, watcher)
    notices = [choice.notice, *(shortfall_notices(result, choice.trial) if choice.trial else ())]
    return replace(result, notices=(*notices, *result.notices), seconds=time.perf_counter() - started)


@one_blas_thread()
def run_complete_fit(
    setup: Setup, devices: Sequence[Device], samples: Sequence[Sample] = (), watcher: Watcher | None = None
) -> FitResult:
    """Fit `setup` to all the measurements: what needs no DC card, then the I-V curves, then the rest.

    Raises `InputError` if there is no device, and the samples determine nothing.
    """
    started, watcher = time.perf_counter(), watcher or Watcher()
    samples = [kind_of(sample).completed(sample, devices) for sample in samples]
    unused = {sample: why for sample in samples if (why := kind_of(sample).why_unused(setup.card, sample))}
    kinds = by_kind(sample for sample in samples if sample not in unused)
    joined = [sample for kind, own in kinds if kind.joins_currents for sample in own]
    plans = Plans(setup, devices, watcher)
    result = FitResult(setup, tuple(devices), held_for_coverage(setup, devices), "converged")
    try:
        for kind, own in kinds:
            if plan := kind.measured_values(plans.setup.card, own):
                plans.run(plan)
            for plan in kind.plans_before_dc(plans.setup.card, own):
                plans.run_before_dc(plan)
        if devices:
            freedoms = {name: plans.setup.settings[name].freedom for name in plans.freedoms}
            start = with_freedoms(plans.setup, plans.freedoms)
            result = run_fit(start, devices, watcher, samples=joined, restraints=plans.restraints)
            plans.setup = with_freedoms(result.setup, freedoms)
        elif joined:
            plans.run_without_currents(joined)
        for kind, own in kinds if result.progress != "stopped" else ():
            for plan in kind.plans_after_dc(plans.setup.card, own, plans.results):
                plans.run(plan)
    except Stopped:
        result = replace(result, progress="stopped", notices=(*result.notices, STOPPED))
    figures = [kind.figures(own, sign_of(setup.polarity)) for kind, own in kinds]
    notices = [notice for each in figures for notice in each.notices]
    notices += [Notice("curve-unused", f"{sample.source}: {why}") for sample, why in unused.items()]
    is_found = any(each.values for each in figures) or any(
        p.status == "fitted" for p in plans.results.values()
    )
    if not (devices or is_found or result.progress == "stopped"):
        cause = f"{notices[0].message}; " if notices else ""
        raise InputError(
            f"{cause}without I-V curves, the data determines no parameter of {setup.model.title}"
        )
    result = replace(
        result,
        setup=plans.setup,
        held={name: why for name, why in result.held.items() if name not in plans.results},
        small_signal=tuple(samples),
        small_signal_parameters=plans.results,
        gate_figures={name: value for each in figures for name, value in each.values.items()},
    )
    if devices:
        notices += _unknowns(result)
    elif not any(sample.polarity for sample in samples):
        message = f"no polarity is stated, so the card is {channel_type(setup.polarity)}; give --polarity"
        notices.append(Notice("polarity-doubt", message))
    return replace(result, notices=(*result.notices, *notices), seconds=time.perf_counter() - started)


def _unknowns(result: FitResult) -> list[Notice]:
    """What the I-V curves could not show, and whether the card draws them at all."""
    setup, data, notices = result.setup, estimate(result.devices), cold_notices(result.setup, result.devices)
    if result.progress == "stopped":
        return notices
    side = "lower" if sign_of(setup.polarity) > 0 else "less negative"
    for name in () if data.shows_threshold else setup.model.names_of(*THRESHOLDS):
        if result.parameters[name].status == "fitted" or result.held.get(name) == ALWAYS_ON:
            value = format_si(setup.values[name], "V")
            message = (
                f"{ALWAYS_ON}, so the data cannot place {name}, and {value} is only "
                f"a plausible value; add readings at a {side} Vgs, or fix it from the data sheet"
            )
            notices.append(Notice("unknown-value", message, parameters=(name,)))
    if not data.shows_on_resistance:
        message = (
            "no point is in the linear region, so Rds(on) is unknown, and the value that the card gives for "
            "it is untested; add a point at a small Vds with the gate fully on"
        )
        notices.append(Notice("unknown-value", message))
    if not math.isfinite(combined_error(result.errors)):
        message = f"{setup.model.title} gives a current that is not finite for this data; try another model"
        notices.append(Notice("fit-failed", message))
    return notices

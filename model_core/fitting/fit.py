"""A complete card: capacitance first, since it gives TOX; then the DC fit; then what needs the DC card."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from model_core.data.device import Device, channel_type, sign_of
from model_core.data.small_signal import Capacitance, Measurement, SmallSignal, Spectrum
from model_core.errors import InputError, Notice
from model_core.files import PathLike
from model_core.fitting.assessment.measures import combined_error
from model_core.fitting.choice import AUTO, choose_model, is_auto
from model_core.fitting.choice.review import is_poorer, shortfall_notices
from model_core.fitting.dc_fit import fit_dc
from model_core.fitting.result import FitResult
from model_core.fitting.setup.request import Bounds, Request
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import carry_over
from model_core.fitting.small_signal import oxide
from model_core.fitting.small_signal.curve_fits import CurveFits
from model_core.fitting.solving.recipe_run import Watcher
from model_core.modelling.card import Card
from model_core.modelling.card_size import at_card_size
from model_core.modelling.parameter import Role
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
    if choice.trial:
        if is_poorer(result, choice.trial):
            again = run_complete_fit(choice.trial.setup, devices, small_signal, watcher)
            result = min(result, again, key=lambda each: combined_error(each.errors))
        notices += shortfall_notices(result, choice.trial)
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
    started = time.perf_counter()
    curves = [with_size(curve, devices) for curve in small_signal]
    notices = [Notice("curve-unused", f"{c.source}: {why}") for c in curves if (why := _why_unused(setup, c))]
    usable = [curve for curve in curves if not _why_unused(setup, curve)]
    capacitances = [curve for curve in usable if isinstance(curve, Capacitance) and curve.is_usable]
    gates = [curve for curve in capacitances if curve.kind in ("gate", "gate-channel", "capacitor")]
    fits, sign = CurveFits(setup), sign_of(setup.polarity)
    charges = setup.model.charges
    tox, doubts = oxide.oxide_thickness(gates, sign)
    if tox:
        _take_oxide(fits, tox, devices)
    overlaps = oxide.overlaps(gates, sign)
    fits.take({name: value for name, value in overlaps.items() if setup.model.find_small_signal(name)})
    for plan in charges.fits_before_dc(capacitances, fits.setup.card.all_numbers()):
        fits.capacitances(plan)
    result = fit_dc(fits.setup, devices, watcher)
    fits.setup = result.setup
    if result.progress != "stopped":
        for plan in charges.fits_after_dc(capacitances, fits.setup.card.all_numbers(), fits.results):
            fits.capacitances(plan)
        if spectra := [curve for curve in usable if isinstance(curve, Spectrum)]:
            fits.noise(spectra)
    if figures := oxide.doping_and_flat_band(gates, sign):
        message = (
            f"the gate capacitance gives a doping of {figures['NSUB']:.2g} /cm³ and VFB = "
            f"{figures['VFB']:.3f} V"
        )
        notices.append(Notice("gate-figures", message))
    return replace(
        result,
        setup=fits.setup,
        held={name: why for name, why in result.held.items() if name not in fits.results},
        small_signal=tuple(curves),
        small_signal_parameters=fits.results,
        gate_figures=figures | ({"TOX": tox} if tox else {}),
        notices=(*result.notices, *doubts, *notices),
        seconds=time.perf_counter() - started,
    )


def _take_oxide(fits: CurveFits, tox: float, devices: Sequence[Device]) -> None:
    """Put the thickness that the gate capacitance gives on the card, unless the user has fixed it."""
    setup = fits.setup
    parameters = (*setup.model.parameters, *setup.model.small_signal_parameters)
    name = next((parameter.name for parameter in parameters if parameter.role is Role.OXIDE), None)
    if name is None or setup.is_fixed(name):
        return
    fits.take({name: tox}, reason="from the gate capacitance")
    if name in setup.settings and abs(tox / (setup.values[name] or 1.0) - 1) > 0.01:
        # Mobility and the like start from values that suit the oxide.
        restarted = carry_over(fits.setup.with_freedom(name, Freedom.FIXED), devices)
        fits.setup = restarted.with_freedom(name, Freedom.AUTO)


def with_size(curve: SmallSignal, devices: Sequence[Device]) -> SmallSignal:
    """A spectrum without a size is that of the one device measured."""
    if not isinstance(curve, Spectrum) or (curve.w and curve.l):
        return curve
    if len({(device.size, device.m) for device in devices}) > 1:
        raise InputError(
            f"{curve.source}: the devices have several sizes, so write W = and L = above this spectrum"
        )
    return replace(curve, w=devices[0].size[0], l=devices[0].size[1], m=devices[0].m)


def _why_unused(setup: Setup, curve: SmallSignal) -> str:
    if curve.polarity not in (None, setup.polarity):
        return f"it is not used, as the card is {channel_type(setup.polarity)} and the curve is not"
    model = setup.model
    if isinstance(curve, Capacitance) and curve.kind not in model.charges.curve_kinds:
        return f"it is not used: {model.name} takes {model.charges.curves_taken}"
    if isinstance(curve, Spectrum) and not model.noise.coefficient:
        return f"it is not used: {model.name} has no noise parameter to fit"
    return ""

"""Each curve to its step: first those that give the oxide, then the DC fit, then what needs the DC card."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from model_core.data.device import Device, channel_type, sign_of
from model_core.data.small_signal import Capacitance, Diode, SmallSignal, Spectrum
from model_core.data.small_signal_points import junction_points
from model_core.errors import InputError, Notice
from model_core.fitting.dc_fit import fit_dc
from model_core.fitting.result import FitResult
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import carry_over
from model_core.fitting.small_signal.curve_fits import CurveFits
from model_core.fitting.solving.recipe_run import Watcher
from model_core.measurements import gate_figures as oxide
from model_core.modelling.parameter import Role
from model_core.modelling.plan import Plan

_FROM_THE_GATE = "from the gate capacitance"
# The doping under a gate holds for devices down to this share of its length, and no shorter.
_ALIKE_LENGTH = 0.25


def fit_with_small_signal(
    setup: Setup,
    devices: Sequence[Device],
    small_signal: Sequence[SmallSignal],
    watcher: Watcher | None,
) -> FitResult:
    """One card for the devices and the C-V, diode and noise curves."""
    started = time.perf_counter()
    curves = [with_size(curve, devices) for curve in small_signal]
    notices = [Notice("curve-unused", f"{c.source}: {why}") for c in curves if (why := _why_unused(setup, c))]
    usable = [curve for curve in curves if not _why_unused(setup, curve)]
    capacitances = [curve for curve in usable if isinstance(curve, Capacitance) and curve.is_usable]
    gates = [curve for curve in capacitances if curve.kind in ("gate", "gate-channel", "capacitor")]
    fits, sign, charges = CurveFits(setup), sign_of(setup.polarity), setup.model.charges
    tox, doubts = oxide.oxide_thickness(gates, sign)
    if tox:
        _take_oxide(fits, tox, devices)
    overlaps = oxide.overlaps(gates, sign)
    fits.take({name: value for name, value in overlaps.items() if setup.model.find_small_signal(name)})
    # Without the oxide, gate curves can say nothing of the DC parameters.
    early = capacitances if tox else [curve for curve in capacitances if curve not in gates]
    result = _fit_dc_after(
        fits, charges.fits_before_dc(early, fits.setup.card.all_numbers()), devices, watcher
    )
    if result.progress != "stopped":
        for plan in charges.fits_after_dc(capacitances, fits.setup.card.all_numbers(), fits.results):
            fits.run(plan)
        if diodes := [curve for curve in usable if isinstance(curve, Diode)]:
            for plan in charges.diode_fits(diodes, fits.setup.card.all_numbers()):
                fits.run(plan)
        if spectra := [curve for curve in usable if isinstance(curve, Spectrum)]:
            fits.noise(spectra)
    if figures := oxide.doping_and_flat_band(gates, sign):
        doping, flat_band = figures["NSUB"], figures["VFB"]
        message = f"the gate capacitance gives a doping of {doping:.2g} /cm³ and VFB = {flat_band:.3f} V"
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


def with_size(curve: SmallSignal, devices: Sequence[Device]) -> SmallSignal:
    """A spectrum without a size is that of the one device measured."""
    if not isinstance(curve, Spectrum) or (curve.w and curve.l):
        return curve
    if len({(device.size, device.m) for device in devices}) > 1:
        raise InputError(
            f"{curve.source}: the devices have several sizes, so write W = and L = above this spectrum"
        )
    return replace(curve, w=devices[0].size[0], l=devices[0].size[1], m=devices[0].m)


def _take_oxide(fits: CurveFits, tox: float, devices: Sequence[Device]) -> None:
    """Put the thickness that the gate capacitance gives on the card, unless the user has fixed it."""
    setup = fits.setup
    parameters = (*setup.model.parameters, *setup.model.small_signal_parameters)
    name = next((parameter.name for parameter in parameters if parameter.role is Role.OXIDE), None)
    if name is None or setup.is_fixed(name):
        return
    fits.take({name: tox}, reason=_FROM_THE_GATE)
    if name in setup.settings and abs(tox / (setup.values[name] or 1.0) - 1) > 0.01:
        # Mobility and the like start from values that suit the oxide.
        restarted = carry_over(fits.setup.with_freedom(name, Freedom.FIXED), devices)
        fits.setup = restarted.with_freedom(name, Freedom.AUTO)


def _fit_dc_after(
    fits: CurveFits, plans: Sequence[Plan], devices: Sequence[Device], watcher: Watcher | None
) -> FitResult:
    """Run the plans, and then a DC fit that respects what they found. `fits` goes on from its values."""
    before, restraint = fits.setup, None
    during: dict[str, Freedom] = {}
    for plan in plans:
        fits.run(plan)
        if not plan.restraint:
            continue
        longest = max(curve.l or 0.0 for curve in plan.curves)
        alike = max(device.size[1] for device in devices) >= _ALIKE_LENGTH * longest
        restraint = (
            plan.restraint(fits.setup.values, before.tnom, sign_of(before.polarity)) if alike else None
        )
        for parameter in fits.setup.model.parameters:
            name = parameter.name
            if name not in plan.starts or name not in fits.results:
                continue
            if parameter.role is Role.OXIDE or (alike and name not in plan.shared):
                fits.results[name] = replace(fits.results[name], reason=_FROM_THE_GATE)
                during[name] = Freedom.FIXED
            elif alike:
                fits.release(name, fits.setup.values[name])
                # No step of a recipe names an optional parameter. A size term is fitted if it helps.
                if name not in before.settings and not parameter.term_of:
                    during[name] = Freedom.FREE
            else:
                fits.release(name, before.values.get(name, parameter.default))
    freedoms = {name: fits.setup.settings[name].freedom for name in during}
    result = fit_dc(_with_freedoms(fits.setup, during), devices, watcher, restraint)
    fits.setup = _with_freedoms(result.setup, freedoms)
    return result


def _with_freedoms(setup: Setup, freedoms: Mapping[str, Freedom]) -> Setup:
    for name, freedom in freedoms.items():
        setup = setup.with_freedom(name, freedom)
    return setup


def _why_unused(setup: Setup, curve: SmallSignal) -> str:
    if curve.polarity not in (None, setup.polarity):
        return f"it is not used, as the card is {channel_type(setup.polarity)} and the curve is not"
    model = setup.model
    if isinstance(curve, Capacitance) and curve.kind not in model.charges.curve_kinds:
        return f"it is not used: {model.name} takes {model.charges.curves_taken}"
    if isinstance(curve, Diode) and not junction_points(curve).any():
        return "it is not used: its current is within the noise of the bench"
    if isinstance(curve, Diode) and not model.charges.diode_fits([curve], {}):
        return f"it is not used: {model.name} has no junction current to fit"
    if isinstance(curve, Spectrum) and not model.noise.coefficient:
        return f"it is not used: {model.name} has no noise parameter to fit"
    return ""

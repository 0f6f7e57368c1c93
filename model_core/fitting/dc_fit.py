"""The DC fit round a recipe's run: second tries where it was held back, and what stays unknown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from model_core.assessment.measures import combined_error
from model_core.data.device import Device, sign_of
from model_core.errors import Notice
from model_core.fitting.result import FitResult
from model_core.fitting.setup.cold import cold_notices
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.solving.plateau import without_plateaus
from model_core.fitting.solving.problem import position_of
from model_core.fitting.solving.recipe_run import Watcher, run_fit
from model_core.modelling.estimates import estimate
from model_core.modelling.parameter import Role
from model_core.modelling.plan import Restraint
from model_core.units import format_si

_THRESHOLDS = (Role.THRESHOLD, Role.FLAT_BAND)
# The bounds of these are set round figures read from the curves. All others are physical, and stay.
_ESTIMATED = (*_THRESHOLDS, Role.GAIN, Role.MOBILITY)
_MOST_WIDENINGS = 3
# A value this near a bound, as a share of its range, has ended on it.
_ON_BOUND = 0.005
# Wider bounds are kept if they cut the error to this share; to the second, if no point shows the threshold.
_WORTH_KEEPING, _DECISIVE = 0.98, 0.7
_WIDER_RATIO = 20.0
# A plateau of leakage is left out if that cuts the on error to this share.
_WORTH_THE_PLATEAU = 0.8


def fit_dc(
    setup: Setup,
    devices: Sequence[Device],
    watcher: Watcher | None = None,
    restraint: Restraint | None = None,
) -> FitResult:
    """Run the recipe, and run it again where an estimated bound or a plateau of leakage held the fit back."""

    def run_on_all_points(start: Setup) -> FitResult:
        return run_fit(start, devices, watcher=watcher, restraint=restraint)

    def run_without_plateaus(start: Setup) -> FitResult:
        trimmed = run_fit(start, without_plateaus(devices) or devices, watcher=watcher, restraint=restraint)
        # The errors still count every point.
        return _with_notices(replace(trimmed, devices=tuple(devices)), [_plateau_notice(start)])

    run, result = run_on_all_points, run_on_all_points(setup)
    # A user's own recipe says which points to fit.
    if result.progress != "stopped" and not setup.recipe and without_plateaus(devices):
        again = run_without_plateaus(setup)
        seconds = result.seconds + again.seconds
        if _on_error(again) < _WORTH_THE_PLATEAU * _on_error(result):
            run, result = run_without_plateaus, again
        result = replace(result, seconds=seconds)
    if result.progress == "stopped":
        return _with_notices(result, cold_notices(setup, devices))
    data = estimate(devices)
    result = _widened(result, run, _WORTH_KEEPING if data.shows_threshold else _DECISIVE)
    if not data.shows_threshold:
        result = _with_unknown_threshold(result, setup, run)
    notices = cold_notices(setup, devices)
    if not data.shows_on_resistance:
        message = (
            "no point is in the linear region, so Rds(on) is unknown and the card's is a guess; "
            "add a point at a small Vds with the gate fully on"
        )
        notices.append(Notice("unknown-value", message))
    if not math.isfinite(combined_error(result.errors)):
        message = f"{setup.model.title} gives a current that is not finite for this data; try another model"
        notices.append(Notice("fit-failed", message))
    return _with_notices(result, notices)


def _plateau_notice(setup: Setup) -> Notice:
    message = (
        f"the transfer curves end on a plateau of leakage that {setup.model.title} cannot follow, so the fit "
        "left it out; the card's off current is too low, and the log error still counts those points"
    )
    return Notice("leakage-plateau", message)


def _on_error(result: FitResult) -> float:
    return math.hypot(*(errors.on_error or 0.0 for errors in result.errors))


def _with_notices(result: FitResult, notices: Sequence[Notice]) -> FitResult:
    return replace(result, notices=(*result.notices, *notices)) if notices else result


def _widened(result: FitResult, run: Callable[[Setup], FitResult], worth_keeping: float) -> FitResult:
    widened: dict[str, None] = {}
    for _ in range(_MOST_WIDENINGS):
        setup = result.setup
        wider = {name: setting for name in _fitted(result, *_ESTIMATED) if (setting := _wider(setup, name))}
        if not wider:
            break
        again = run(replace(setup, settings={**setup.settings, **wider}))
        seconds = result.seconds + again.seconds
        if not combined_error(again.errors) < worth_keeping * combined_error(result.errors):
            result = replace(result, seconds=seconds)
            break
        result = replace(again, seconds=seconds)
        widened |= dict.fromkeys(wider)
    message = f"{', '.join(widened)} ended on a bound estimated from the curves, so that was widened"
    return _with_notices(result, [Notice("bound-widened", message)] if widened else [])


def _fitted(result: FitResult, *roles: Role) -> list[str]:
    return [
        name for name in result.setup.model.names_of(*roles) if result.parameters[name].status == "fitted"
    ]


def _wider(setup: Setup, name: str) -> Setting | None:
    """The setting with more room beyond the bound on which it has ended; None if there is no call for it."""
    parameter, setting = setup.model.parameter(name), setup.settings[name]
    position = position_of(parameter, setting, setting.value)
    if setting.bounded_by_user or _ON_BOUND < position < 1 - _ON_BOUND:
        return None
    is_high = position > 0.5
    if (setting.high if is_high else setting.low) in parameter.bounds:
        return None
    if parameter.role in _THRESHOLDS:
        span = setting.high - setting.low
        return (
            replace(setting, high=setting.high + span)
            if is_high
            else replace(setting, low=setting.low - span)
        )
    if is_high:
        return replace(setting, high=setting.high * _WIDER_RATIO)
    # BSIM reads a mobility of 1 or less as being in other units.
    least = 1.5 if parameter.role is Role.MOBILITY else 0.0
    low = max(setting.low / _WIDER_RATIO, least)
    return replace(setting, low=low) if low < setting.low else None


def _with_unknown_threshold(result: FitResult, start: Setup, run: Callable[[Setup], FitResult]) -> FitResult:
    """Say that the threshold is unknown. If the fit has only pushed it to a bound, hold it where it began."""
    for name in _fitted(result, *_THRESHOLDS):
        reason = "the device is fully on at every point"
        if start.settings[name].freedom is Freedom.AUTO and _wider(result.setup, name):
            held = run(start.with_freedom(name, Freedom.FIXED))
            if combined_error(result.errors) > _DECISIVE * combined_error(held.errors):
                setup, seconds = held.setup.with_freedom(name, Freedom.AUTO), result.seconds + held.seconds
                result = replace(held, setup=setup, held={**held.held, name: reason}, seconds=seconds)
        side = "lower" if sign_of(start.polarity) > 0 else "less negative"
        message = (
            f"{reason}, so the data cannot place {name}, and {format_si(result.card.values[name], 'V')} is "
            f"only a plausible value; add readings at a {side} Vgs, or fix it from the data sheet"
        )
        result = _with_notices(result, [Notice("unknown-value", message)])
    return result

"""The setup from which a fit starts: values from the data, then whatever the user asks for."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from model_core.data.device import ROOM_CELSIUS, Device, channel_type, sign_of
from model_core.errors import InputError
from model_core.fitting.assessment.measures import effective_floor, fittable_points
from model_core.fitting.setup.cold import effective_temperature, needs_effective_temperature
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.estimates import Estimates, estimate, forward_points
from model_core.modelling.model import Model
from model_core.modelling.parameter import Role, Start
from model_core.modelling.parts.physics import CM2
from model_core.units import ZERO_CELSIUS, format_si

FEWEST_FIT_POINTS = 3
_MICRON = 1e-6
# In m/s. Simulators warn of less.
_LEAST_VELOCITY = 1e3

Bounds = tuple[float | None, float | None]


def setup_from_data(
    devices: Sequence[Device], model: Model, fixed: Mapping[str, float] | None = None
) -> Setup:
    """Start values that suit `fixed`, which are keyed by the model's own names but not yet applied."""
    check_fittable(devices)
    if (celsius := effective_temperature(devices)) is not None:
        warmed = _estimated_setup(devices, model, fixed or {}, celsius)
        if needs_effective_temperature(warmed.card, devices, _nominal_temperature(devices)):
            return warmed
    return _estimated_setup(devices, model, fixed or {}, None)


def _nominal_temperature(devices: Sequence[Device]) -> float:
    return min((device.temperature for device in devices), key=lambda t: (abs(t - ROOM_CELSIUS), t))


def _estimated_setup(
    devices: Sequence[Device], model: Model, fixed: Mapping[str, float], effective: float | None
) -> Setup:
    polarity, coldest = devices[0].polarity, -ZERO_CELSIUS if effective is None else effective
    data = estimate(devices, coldest)
    starts = model.start(data, fixed)
    settings = {}
    for parameter in model.parameters:
        start = starts.get(parameter.name, Start(parameter.default))
        sign = sign_of(polarity) if parameter.mirrored else 1
        low, high = sorted(sign * bound for bound in start.bounds or parameter.bounds)
        freedom = Freedom.TIED if parameter.tie and parameter.tie.by_default else Freedom.AUTO
        settings[parameter.name] = Setting(sign * start.value, low, high, freedom)
    tnom = max(_nominal_temperature(devices), coldest)
    setup = Setup(
        model, polarity, tnom, f"{polarity}ch", settings, model.charges.fresh, effective_temperature=effective
    ).with_values({})
    return setup if data.has_size else _for_an_assumed_size(setup, data)


def _for_an_assumed_size(setup: Setup, data: Estimates) -> Setup:
    """With a made-up W and L, silicon's velocity and resistance per width would be arbitrary limits."""
    model, settings = setup.model, dict(setup.settings)
    velocity, resistance = model.name_of(Role.VELOCITY), model.name_of(Role.RESISTANCE)
    if velocity and (mobility := model.value_of(Role.MOBILITY, setup.values) * CM2):
        # The carriers near this velocity only at the largest overdrive.
        speed = max(2 * mobility * data.largest_overdrive / data.length, 10 * _LEAST_VELOCITY)
        settings[velocity] = Setting(speed, max(speed / 100, _LEAST_VELOCITY), speed * 300)
    if resistance:
        microns = data.width / _MICRON
        ohms = data.series_resistance or min(0.05 * data.on_resistance, settings[resistance].value / microns)
        settings[resistance] = Setting(ohms * microns, 0.0, 2 * data.on_resistance * microns)
    return replace(setup, settings=settings)


def check_fittable(devices: Sequence[Device]) -> None:
    if not devices:
        raise InputError("there is no device to fit")
    first_of = {device.polarity: device.files[0] for device in reversed(devices)}
    if len(first_of) > 1:
        raise InputError(
            f"{first_of['n']} is NMOS and {first_of['p']} is PMOS; one card cannot describe both, "
            "so fit them separately"
        )
    for device in devices:
        if not device.counted.any() and device.findings:
            raise InputError(
                f"{', '.join(device.files)}: too few points to fit: {device.findings[0].explanation}"
            )
        count = min(int(np.sum(fittable_points(device))), len(forward_points(device)))
        if count < FEWEST_FIT_POINTS:
            floor = format_si(effective_floor(device), "A")
            raise InputError(
                f"{', '.join(device.files)}: too few points to fit: the device conducts at {count}, "
                f"above a noise floor of {floor}, and a fit needs {FEWEST_FIT_POINTS}"
            )


def requested_setup(
    devices: Sequence[Device],
    model: Model,
    start_card: Card | None,
    start: Mapping[str, float],
    fix: Mapping[str, float | None],
    free: Iterable[str],
    bounds: Mapping[str, Bounds],
    base: Setup | None = None,
) -> Setup:
    """Naming a tied parameter in any way unties it. `base` stands in for the start values from the data."""
    free = list(free)
    if start_card and start_card.bins and devices:
        start_card = start_card.for_size(
            *max((device.size for device in devices), key=lambda size: size[::-1])
        )
    model = (
        base.model
        if base
        else model.including([*start, *fix, *free, *bounds, *(start_card.values if start_card else ())])
    )
    small_signal = {name: value for name, value in {**start, **fix}.items() if model.find_small_signal(name)}
    held_small_signal = small_signal.keys() & fix.keys()
    start = {name: value for name, value in start.items() if name not in small_signal}
    fix = {name: value for name, value in fix.items() if name not in small_signal}
    start, fix = _by_own_name(model, start), _by_own_name(model, fix)
    bounds = {model.parameter(name).name: limits for name, limits in bounds.items()}
    freed = [model.parameter(name).name for name in free]
    if both := fix.keys() & freed:
        raise InputError(f"{min(both)} cannot be both fixed and free")
    _check_one_of_each_pair(model, {*start, *fix, *freed, *bounds})
    imported = _imported_values(start_card, model, devices)
    given = start | {name: value for name, value in fix.items() if value is not None}
    if bare := [name for name in fix if name not in given and name not in model.names]:
        raise InputError(f"{bare[0]} needs a value, as {model.title} only derives others from it")
    values = {name: model.parameter(name).check_entered(given[name]) for name in given if name in model.names}
    for device in devices:
        check_channel_remains(model, imported | values, *device.size)

    setup = base or setup_from_data(devices, model, imported | values)
    known = {name: setup.values[name] for name in model.names_of(Role.OXIDE)} | imported
    implied = model.process_inputs.implied_values(
        model, given, known, sign_of(setup.polarity), setup.tnom + ZERO_CELSIUS
    )
    setup = _with_imported(setup, imported | implied, start_card)
    pinned = [
        name for name in model.process_inputs.pinned_by(model, fix) if name in implied and name not in freed
    ]
    fix = dict.fromkeys([*(name for name in fix if name in model.names), *pinned])
    named = {*values, *fix, *freed, *bounds}
    for parameter in model.parameters:
        tie = parameter.tie
        # Someone who names UO and not KP means KP to follow, as it does in SPICE.
        if tie and not tie.by_default and tie.leader in named and parameter.name not in named:
            others = {name: value for name, value in values.items() if name != tie.leader}
            setup = setup.with_values(others).with_freedom(parameter.name, Freedom.TIED)
    for name in fix:
        setup = setup.with_freedom(name, Freedom.FIXED)
    for name in freed:
        setup = setup.with_freedom(name, Freedom.FREE)
    for name, (low, high) in bounds.items():
        setup = setup.with_bounds(name, low, high)
    for name, value in values.items():
        setup = setup.with_value(name, value)
    for name, stated in small_signal.items():
        known_value = setup.card.all_numbers()[name.strip().upper()]
        setup = setup.with_small_signal_value(
            name, known_value if stated is None else stated, fixed=name in held_small_signal
        )
    return setup


def setup_from_card(card: Card, devices: Sequence[Device]) -> Setup:
    """Exactly the card, to lay over data. Bounds come from the data, and ties stay where it obeys them."""
    stated = _imported_values(card, card.model, devices)
    for device in devices:
        check_channel_remains(card.model, card.for_size(*device.size).values, *device.size)
    setup = _with_imported(setup_from_data(devices, card.model, stated), card.values, card)
    # A tie that the card obeys to its printed digits would still move the last of them.
    settings = {name: replace(old, value=card.values[name]) for name, old in setup.settings.items()}
    return replace(
        setup,
        tnom=card.tnom,
        effective_temperature=card.effective_temperature,
        name=card.name,
        settings=settings,
        per_square=card.per_square,
        bins=card.bins,
    )


def carry_over(old: Setup, devices: Sequence[Device]) -> Setup:
    """A setup for changed data that keeps the user's name, fixed values, freedoms and bounds."""
    if devices and devices[0].polarity != old.polarity:
        return setup_from_data(devices, old.model)
    fixed = {name: old.settings[name].value for name in old.names_with(Freedom.FIXED)}
    fresh = setup_from_data(devices, old.model, fixed)
    settings = {}
    for name, setting in old.settings.items():
        keep = setting.freedom is Freedom.FIXED or setting.bounded_by_user
        settings[name] = (
            setting
            if keep
            else replace(fresh.settings[name], freedom=setting.freedom, expression=setting.expression)
        )
    moved = replace(old, tnom=fresh.tnom, effective_temperature=fresh.effective_temperature)
    return replace(moved, settings=settings, bins=()).with_values({})


def _by_own_name(model: Model, request: Mapping[str, Any]) -> dict[str, Any]:
    return {
        model.process_inputs.name_of(model, name) or model.parameter(name).name: v
        for name, v in request.items()
    }


def _check_one_of_each_pair(model: Model, named: Collection[str]) -> None:
    for p in model.parameters:
        if p.restates_leader and p.tie and p.name in named and p.tie.leader in named:
            raise InputError(f"{p.tie.leader} and {p.name} follow from each other; name only one of them")


def _imported_values(card: Card | None, model: Model, devices: Sequence[Device]) -> dict[str, float]:
    if card is None:
        return {}
    if devices and card.polarity != devices[0].polarity:
        kinds = channel_type(card.polarity), channel_type(devices[0].polarity)
        raise InputError(f"the start card {card.name} is {kinds[0]}, but the data is {kinds[1]}")
    stated = card.values.keys() if card.stated is None else card.stated
    usable = {name: value for name, value in card.values.items() if name in stated and name in model.names}
    # Level 1 writes an absent TOX as 0, which Level 3 cannot take.
    return {name: value for name, value in usable.items() if value or model.parameter(name).minimum_allowed}


def _with_imported(setup: Setup, imported: Mapping[str, float], card: Card | None) -> Setup:
    """A tie stays where the card obeys it. Where it does not, the card's value stands."""
    tied = setup.names_with(Freedom.TIED)
    for name, value in imported.items():
        if name not in tied:
            setup = setup.with_value(name, value)
    for name in tied:
        if name in imported and not math.isclose(setup.settings[name].value, imported[name], rel_tol=1e-6):
            setup = setup.with_value(name, imported[name])
    if card is None:
        return setup
    setup = replace(setup, source=card.source)
    if card.model.charges.family != setup.model.charges.family:
        return setup
    small_signal, passed_through = setup.model.split_other_values(card.other_values)
    return replace(
        setup,
        small_signal_values=small_signal,
        passed_through=passed_through,
        per_square=card.per_square if setup.model.is_native else (),
        layout=card.layout,
    )

"""The setup that suits the data: start values and bounds estimated from its curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.assessment.measures import effective_floor, fittable_points
from model_core.data.device import ROOM_CELSIUS, Device, Polarity, sign_of
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError
from model_core.fitting.setup.cold import effective_temperature, needs_effective_temperature
from model_core.fitting.setup.imported import imported_values, with_imported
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


def setup_from_data(
    devices: Sequence[Device],
    model: Model,
    fixed: Mapping[str, float] | None = None,
    samples: Sequence[Sample] = (),
) -> Setup:
    """Start values and bounds from the curves. They suit the values in `fixed`, but do not take them.

    Without a device they are the model's defaults, for the polarity and the temperature of the `samples`.
    """
    if not devices:
        polarity = next((sample.polarity for sample in samples if sample.polarity), "n")
        return _setup_of(model, polarity, _nominal_temperature(samples), {})
    check_fittable(devices)
    if (celsius := effective_temperature(devices)) is not None:
        warmed = _estimated_setup(devices, model, fixed or {}, celsius)
        if needs_effective_temperature(warmed.card, devices, _nominal_temperature(devices)):
            return warmed
    return _estimated_setup(devices, model, fixed or {}, None)


def _nominal_temperature(measurements: Sequence[Measurement]) -> float:
    """The measured one nearest 27 °C."""
    return min(
        (each.temperature for each in measurements),
        key=lambda t: (abs(t - ROOM_CELSIUS), t),
        default=ROOM_CELSIUS,
    )


def _estimated_setup(
    devices: Sequence[Device], model: Model, fixed: Mapping[str, float], effective: float | None
) -> Setup:
    polarity, coldest = devices[0].polarity, -ZERO_CELSIUS if effective is None else effective
    data = estimate(devices, coldest)
    setup = _setup_of(model, polarity, max(_nominal_temperature(devices), coldest), model.start(data, fixed))
    setup = replace(setup, effective_temperature=effective)
    return setup if data.has_size else _for_an_assumed_size(setup, data)


def _setup_of(model: Model, polarity: Polarity, tnom: float, starts: Mapping[str, Start]) -> Setup:
    settings = {}
    for parameter in model.parameters:
        start = starts.get(parameter.name, Start(parameter.default))
        sign = sign_of(polarity) if parameter.mirrored else 1
        low, high = sorted(sign * bound for bound in start.bounds or parameter.bounds)
        freedom = Freedom.TIED if parameter.tie and parameter.tie.by_default else Freedom.AUTO
        settings[parameter.name] = Setting(sign * start.value, low, high, freedom)
    return Setup(model, polarity, tnom, f"{polarity}ch", settings, model.charges.fresh).with_values({})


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
    """Raise `InputError` unless the devices have one polarity, and each has enough points that conduct."""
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


def setup_from_card(card: Card, devices: Sequence[Device]) -> Setup:
    """Exactly the card, to lay over data. Bounds come from the data, and ties stay where it obeys them."""
    stated = imported_values(card, card.model, devices)
    for device in devices:
        check_channel_remains(card.model, card.for_size(*device.size).values, *device.size)
    plain = (
        setup_from_data(devices, card.model, stated)
        if devices
        else _setup_of(card.model, card.polarity, card.tnom, {})
    )
    setup = with_imported(plain, card.values, card)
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
    if not devices:
        return old
    if devices[0].polarity != old.polarity:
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

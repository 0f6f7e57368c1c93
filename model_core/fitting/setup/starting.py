"""The setup that a fit starts from: estimated from the curves, taken from a card, or carried over."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.assessment.measures import SAME_CURRENT, effective_floor, fittable_points
from model_core.data.device import ROOM_CELSIUS, Device, Polarity, channel_type, sign_of
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError, Notice
from model_core.fitting.setup.coverage import FEWEST_FIT_POINTS
from model_core.fitting.setup.recipes import checked_recipe
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.estimates import TYPICAL_SLOPE_FACTOR, Estimates, estimate, forward_points
from model_core.modelling.model import Model
from model_core.modelling.parameter import Role, Start
from model_core.modelling.parts.physics import CM2, thermal_voltage
from model_core.models.bsim3.scaling import MICRON
from model_core.units import ZERO_CELSIUS, format_si

# In m/s. Simulators warn of less.
_LEAST_VELOCITY = 1e3
# Below this, in kelvin, a real swing no longer follows kT/q, and the intrinsic density soon underflows.
_COLDEST_KELVIN = 50.0
# In kelvin, for data that shows no swing.
_LIQUID_NITROGEN = 77.0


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
        polarity: Polarity = next((sample.polarity for sample in samples if sample.polarity), "n")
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
        # BSIM states this resistance for a micron of width.
        microns = data.width / MICRON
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


def effective_temperature(devices: Sequence[Device]) -> float | None:
    """In whole degrees Celsius, from the swing of the coldest devices. None unless they are below 50 K."""
    coldest = min(device.temperature for device in devices)
    if coldest + ZERO_CELSIUS >= _COLDEST_KELVIN:
        return None
    swing = estimate([device for device in devices if device.temperature == coldest]).swing
    swing_per_kelvin = TYPICAL_SLOPE_FACTOR * math.log(10) * thermal_voltage(1.0)
    kelvin = swing / swing_per_kelvin if swing else _LIQUID_NITROGEN
    # Devices that are warm enough keep their own temperature.
    warm = [d.temperature for d in devices if d.temperature + ZERO_CELSIUS >= _COLDEST_KELVIN]
    celsius = math.ceil(max(kelvin, _COLDEST_KELVIN) - ZERO_CELSIUS)
    return float(min(celsius, ROOM_CELSIUS, *warm))


def needs_effective_temperature(warmed: Card, devices: Sequence[Device], true_tnom: float) -> bool:
    """Whether the card would draw other curves at the true temperatures. If not, it can state those."""
    true = replace(warmed, tnom=true_tnom, effective_temperature=None)
    device = min(devices, key=lambda device: device.temperature)
    points = device.points.take(device.counted)
    with np.errstate(all="ignore"):
        cold, warm = (card.currents(device, points.vgs, points.vds, points.vbs).id for card in (true, warmed))
    return not np.allclose(cold, warm, rtol=SAME_CURRENT, atol=SAME_CURRENT * device.floor)


def cold_notices(setup: Setup, devices: Sequence[Device]) -> list[Notice]:
    celsius, coldest = setup.effective_temperature, min(device.temperature for device in devices)
    if celsius is None or celsius <= coldest:
        return []
    message = (
        f"{setup.model.name}'s equations do not hold at {coldest + ZERO_CELSIUS:.3g} K, so the card is "
        f"fitted at an effective temperature of {celsius + ZERO_CELSIUS:.0f} K. For anything colder, "
        f"simulate it at {celsius:g} °C (.temp {celsius:g})"
    )
    return [Notice("effective-temperature", message)]


def imported_values(card: Card | None, model: Model, devices: Sequence[Device]) -> dict[str, float]:
    """The values that the card states and the model has. Raises `InputError` for the wrong polarity."""
    if card is None:
        return {}
    if devices and card.polarity != devices[0].polarity:
        kinds = channel_type(card.polarity), channel_type(devices[0].polarity)
        raise InputError(f"the start card {card.name} is {kinds[0]}, but the data is {kinds[1]}")
    stated = card.values.keys() if card.stated is None else card.stated
    usable = {name: value for name, value in card.values.items() if name in stated and name in model.names}
    # Level 1 writes an absent TOX as 0, which Level 3 cannot take.
    return {name: value for name, value in usable.items() if value or model.parameter(name).minimum_allowed}


def with_imported(setup: Setup, imported: Mapping[str, float], card: Card | None) -> Setup:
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


def with_reloaded_model(old: Setup, model: Model, devices: Sequence[Device]) -> Setup:
    """The values, freedoms, bounds and ties of `old`, wherever the new model still takes them.

    A parameter that stood at the module's default follows that default, since editing it is meant to show.
    """
    model = model.including(old.model.names)
    if devices:
        settings = setup_from_data(devices, model).settings
    else:
        settings = {p.name: Setting(p.default, *p.bounds) for p in model.parameters}
    setup = replace(old, model=model, settings=settings, recipe=None, bins=())
    kept = {name: setting for name, setting in old.settings.items() if name in settings}
    for name, setting in kept.items():
        is_untouched = setting.freedom is Freedom.AUTO and setting.value == old.model.parameter(name).default
        with contextlib.suppress(InputError):
            setup = setup.with_value(name, model.parameter(name).default if is_untouched else setting.value)
        with contextlib.suppress(InputError):
            if setting.freedom in (Freedom.FREE, Freedom.FIXED):
                setup = setup.with_freedom(name, setting.freedom)
            if setting.bounded_by_user:
                setup = setup.with_bounds(name, setting.low, setting.high)
    for name, setting in kept.items():
        with contextlib.suppress(InputError):
            setup = setup.with_tie(name, setting.expression) if setting.expression else setup
    with contextlib.suppress(InputError):
        setup = replace(setup, recipe=old.recipe and checked_recipe(old.recipe, model))
    return setup

"""The effective temperature of a device that is too cold for a model's equations."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.data.device import ROOM_CELSIUS, Device
from model_core.errors import Notice
from model_core.fitting.setup.settings import Setup
from model_core.modelling.card import Card
from model_core.modelling.estimates import estimate
from model_core.modelling.parts.physics import thermal_voltage
from model_core.units import ZERO_CELSIUS

# Below this, in kelvin, a real swing no longer follows kT/q, and the intrinsic density soon underflows.
_COLDEST_KELVIN = 50.0
# The effective temperature is the one at which the measured swing has this slope factor.
_SLOPE_FACTOR = 1.5
# In kelvin, for data that shows no swing.
_LIQUID_NITROGEN = 77.0
_SAME_CURRENT = 1e-3


def effective_temperature(devices: Sequence[Device]) -> float | None:
    """In whole degrees Celsius, from the swing of the coldest devices. None unless they are below 50 K."""
    coldest = min(device.temperature for device in devices)
    if coldest + ZERO_CELSIUS >= _COLDEST_KELVIN:
        return None
    swing = estimate([device for device in devices if device.temperature == coldest]).swing
    kelvin = swing / (_SLOPE_FACTOR * math.log(10) * thermal_voltage(1.0)) if swing else _LIQUID_NITROGEN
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
    return not np.allclose(cold, warm, rtol=_SAME_CURRENT, atol=1e-3 * device.floor)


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

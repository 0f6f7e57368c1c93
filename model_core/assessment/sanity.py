"""Looking for behaviour that no transistor has: at the fitted devices, between them, and just beyond."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from model_core.assessment.notices import RankedNotice, level_of, plot_of
from model_core.data.curve import Array
from model_core.data.device import Device, sign_of
from model_core.errors import InputError, ModelFailure, Notice
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.parts.physics import thermal_voltage
from model_core.units import ZERO_CELSIUS

T = TypeVar("T")
_BEYOND_BIAS, _BEYOND_SIZE, _BEYOND_KELVINS = 1.1, 1.15, 20.0
_MOST_PLACES_OF_A_KIND = 6
_STEPS = 300
# Currents count above this share of the largest, and slopes beyond this share of Id per volt.
_SMALLEST_SHARE, _SMALLEST_SLOPE = 1e-7, 1e-3
# A kink changes the slope by over this logarithm of a ratio, and far more than the steps around it.
_KINK, _KINK_CONTRAST = 0.15, 6.0
_FAULTS = {
    "not-finite": "the current is not finite",
    "negative-gm": "gm is negative",
    "negative-gds": "gds is negative",
    "gm-id-limit": "gm/Id is above its thermal limit q/kT",
    "kink": "{} has a kink",
}


class _Place(NamedTuple):
    """`device` lends its biases; its size and temperature may be ones that were never measured."""

    device: Device
    where: str


class Fault(NamedTuple):
    """One kind of unphysical behaviour, where it first shows along a sweep."""

    code: str
    text: str
    beyond_bias: bool
    # Vgs, Vds and Vbs in volts, with the signs of an NMOS.
    biases: tuple[float, float, float]


def sanity_notices(card: Card, devices: Sequence[Device]) -> list[Notice]:
    """Each kind of fault once, at a fitted device if it shows there."""
    found: dict[tuple[str, str], Notice] = {}
    with np.errstate(all="ignore"):
        for device, where in _places(devices):
            try:
                sized = card.for_size(*device.size)
                check_channel_remains(sized.model, sized.values, *device.size)
            except InputError as error:
                found.setdefault(("size-limit", ""), Notice("size-limit", f"{where}, {error}"))
                continue
            label = _label(device) if len(devices) > 1 or where else ""
            instance = card.instance_for(device)
            for notice in sized.model.check_device(
                sized.model.n_channel(sized.values, instance.sign), instance
            ):
                message = " ".join(filter(None, (notice.message, label, where)))
                found.setdefault((notice.code, notice.message.split()[0]), Notice(notice.code, message))
            try:
                faults = list(_faults(sized, device))
            except ModelFailure as error:
                # Each further try could cost the time that a model is given to answer.
                return [
                    *found.values(),
                    Notice("model-failed", " ".join(f"{error}, when checked {label} {where}".split())),
                ]
            for code, text, beyond_bias, _ in faults:
                parts = (text, label, where or ("just beyond the measured biases" if beyond_bias else ""))
                shown_by = () if where or beyond_bias else (devices.index(device),)
                fault = RankedNotice(
                    code, ", ".join(filter(None, parts)), level_of(code), shown_by, plot=plot_of(code)
                )
                found.setdefault((code, text.split()[0]), fault)
    # The values of a card in bins are those of its first bin, which may hold none of these devices.
    own = next((each.card for each in card.bins if each.holds(*devices[0].size)), card)
    return [*own.model.check(own.values, all(device.has_size for device in devices)), *found.values()]


def located_faults(card: Card, devices: Sequence[Device]) -> list[tuple[Device, Fault]]:
    """Each fault of a card without bins, with a device of the size and temperature at which it shows."""
    with np.errstate(all="ignore"):
        return [(device, fault) for device, _ in _places(devices) for fault in _faults(card, device)]


def _label(device: Device) -> str:
    w, l = device.size
    return f"for {1e6 * w:.3g}/{1e6 * l:.3g} µm at {device.temperature:.0f} °C"


def _places(devices: Sequence[Device]) -> Iterator[_Place]:
    fitted = list({(d.size[::-1], d.temperature): d for d in devices}.items())
    ordered = [device for _, device in sorted(fitted, key=lambda pair: pair[0])]
    yield from (_Place(device, "") for device in _thinned(ordered))
    for name, axis in (("w", 0), ("l", 1)):
        by_size = list(
            {d.size[axis]: d for d in sorted(ordered, key=lambda d: (d.size[axis], d.size))}.values()
        )
        if len(by_size) > 1:
            for small, large in _thinned(list(pairwise(by_size))):
                middle = math.sqrt(small.size[axis] * large.size[axis])
                yield _Place(_moved(small, name, middle), "between the fitted sizes")
            for end, factor in ((by_size[0], 1 / _BEYOND_SIZE), (by_size[-1], _BEYOND_SIZE)):
                yield _Place(_moved(end, name, end.size[axis] * factor), "just beyond the fitted sizes")
    by_heat = list(
        {d.temperature: d for d in sorted(ordered, key=lambda d: (d.temperature, -d.size[1]))}.values()
    )
    for cold, hot in _thinned(list(pairwise(by_heat))):
        middle = (cold.temperature + hot.temperature) / 2
        yield _Place(_moved(cold, "temperature", middle), "between the fitted temperatures")
    for end, step in ((by_heat[0], -_BEYOND_KELVINS), (by_heat[-1], _BEYOND_KELVINS)):
        celsius = max(end.temperature + step, (end.temperature - ZERO_CELSIUS) / 2)
        yield _Place(_moved(end, "temperature", celsius), "just beyond the fitted temperatures")


def _thinned(items: Sequence[T]) -> list[T]:
    count = min(len(items), _MOST_PLACES_OF_A_KIND)
    return [items[index] for index in np.linspace(0, len(items) - 1, count).round().astype(int)]


def _moved(device: Device, condition: str, value: float) -> Device:
    moved = replace(device, **{condition: value})  # type: ignore[arg-type]
    vars(moved)["points"] = device.points
    return moved


def _faults(card: Card, device: Device) -> Iterator[Fault]:
    sign, points = sign_of(device.polarity), device.points
    gate, top_drain = sign * points.vgs, float(np.abs(points.vds).max())
    low_gate, top_gate = min(float(gate.min()), 0.0), float(gate.max())
    far_gate, far_drain = low_gate + _BEYOND_BIAS * (top_gate - low_gate), _BEYOND_BIAS * top_drain
    bodies = sorted({0.0, min(float((sign * points.vbs).min()), 0.0)}, reverse=True)
    sweeps = {
        "gm": (np.linspace(low_gate, far_gate, _STEPS), np.array([0.03, 0.4, 1.0]) * top_drain),
        "gds": (
            np.linspace(0, far_drain, _STEPS + 1)[1:],
            low_gate + np.array([0.4, 0.7, 1.0]) * (top_gate - low_gate),
        ),
    }
    for slope, (swept, stepped) in sweeps.items():
        grid = np.meshgrid(bodies, stepped, swept, indexing="ij")
        vbs, other, along = (axis.reshape(-1, _STEPS) for axis in grid)
        per_volt = _log_slopes(card, device, slope, along, other, vbs)
        # A sharp but smooth bend looks like a kink until it is seen from nearer.
        centre = swept[np.clip(_bends(per_volt)[0].argmax(axis=1), 4, _STEPS - 5), None]
        near = centre + np.linspace(-4, 4, _STEPS) * (swept[1] - swept[0])
        size, around = _bends(_log_slopes(card, device, slope, near, other, vbs))
        limit = (
            1.01 / thermal_voltage(card.simulated_at(device.temperature) + ZERO_CELSIUS)
            if slope == "gm"
            else np.inf
        )
        tests = {
            "not-finite": (along, np.isinf(per_volt)),
            f"negative-{slope}": (along, per_volt < -_SMALLEST_SLOPE),
            "gm-id-limit": (along, np.isfinite(per_volt) & (per_volt > limit)),
            "kink": (near, size > np.maximum(_KINK, _KINK_CONTRAST * around)),
        }
        for code, (volts, mask) in tests.items():
            if mask.any():
                first = np.unravel_index(np.where(mask, volts[:, :-1], np.inf).argmin(), mask.shape)
                vgs, vds = (volts[first], other[first]) if slope == "gm" else (other[first], volts[first])
                g, d, b = (sign * round(float(bias), 2) + 0.0 for bias in (vgs, vds, vbs[first]))
                text = f"{_FAULTS[code].format(slope)} at Vgs = {g:g}, Vds = {d:g} and Vbs = {b:g} V"
                yield Fault(
                    code,
                    text,
                    bool(vgs > top_gate or vds > top_drain),
                    (float(vgs), float(vds), float(vbs[first])),
                )


def _log_slopes(card: Card, device: Device, slope: str, along: Array, other: Array, vbs: Array) -> Array:
    """d ln(Id)/dV over each step: NaN for a negligible current, and infinite for one that is not finite."""
    sign = sign_of(device.polarity)
    vgs, vds = (along, other) if slope == "gm" else (other, along)
    currents = card.currents(device, sign * vgs, sign * vds, sign * vbs)
    # The substrate current's bell shape is no fault of the channel.
    current = sign * (currents.id + currents.ib)
    negligible = max(_SMALLEST_SHARE * float(np.abs(device.points.id).max()), 1e-11)
    per_volt = np.diff(np.log(np.where(current > negligible, current, np.nan))) / np.diff(along)
    return np.where(np.isfinite(current[:, 1:]), per_volt, np.inf)


def _bends(per_volt: Array) -> tuple[Array, Array]:
    """How far each change of the slope stands out from those around it, and the larger of those."""
    level = np.log(np.maximum(per_volt, _SMALLEST_SLOPE))
    # A jump may fall inside a step, so each change is taken across two.
    change = level[:, 2:] - level[:, :-2]
    before, here, after = change[:, :-4], change[:, 2:-2], change[:, 4:]
    parts = np.abs(here - (before + after) / 2), np.maximum(np.abs(before), np.abs(after))
    size, around = (np.pad(np.nan_to_num(part, posinf=0.0), ((0, 0), (3, 3))) for part in parts)
    return size, around

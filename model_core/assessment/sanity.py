"""Looking for behaviour that no transistor has: at the fitted devices, between them, and just beyond."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from model_core.assessment.measures import SAME_CURRENT
from model_core.data.curve import Array, Mask
from model_core.data.device import Device, sign_of
from model_core.errors import InputError, ModelFailure, Notice
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.parameter import Role
from model_core.modelling.parts.physics import thermal_voltage
from model_core.units import ZERO_CELSIUS

T = TypeVar("T")
# The checks reach this factor beyond the extreme biases, sizes and absolute temperatures, as a design with
# the usual tolerance of 10 % does.
BEYOND = 1.1
# The time grows with the places, and a fault shows over a range of sizes or temperatures, not at one alone.
_MOST_PLACES_OF_A_KIND = 6
# On a sweep of a few volts a step is then under kT/q, the scale on which a transistor's current bends.
_STEPS = 300
# Currents count above this share of the largest. gm/Id peaks in deep weak inversion, below the fit floor.
_SMALLEST_SHARE = 1e-7
# As a share of Id per volt. A curve is flat if a whole volt leaves its current the same.
_SMALLEST_SLOPE = SAME_CURRENT
# A kink changes the slope by over this logarithm of a ratio, and by this many times the steps around it.
_KINK, _KINK_CONTRAST = 0.15, 6.0
_FAULTS = {
    "not-finite": "the current is not finite",
    "negative-gm": "gm is negative",
    "negative-gds": "gds is negative",
    "gm-id-limit": "gm/Id is above its thermal limit q/kT",
    "kink": "{} has a kink",
}


class Fault(NamedTuple):
    """One kind of unphysical behaviour, where it first shows along a sweep."""

    code: str
    # The sweep along which it shows: "gm" for the gate's, and "gds" for the drain's.
    slope: str
    beyond_bias: bool
    # Vgs, Vds and Vbs in volts, with the signs of an NMOS.
    biases: tuple[float, float, float]


class _Sweeps(NamedTuple):
    """Gate and drain sweeps through a device's range of biases, and a little beyond it."""

    # Vgs, Vds and Vbs in volts with the signs of an NMOS, each with a row for every sweep.
    biases: Array
    # For each row, whether it sweeps the gate.
    of_gate: Mask
    # The largest Vgs and Vds that were measured.
    tops: tuple[float, float]

    @property
    def swept(self) -> Array:
        return np.asarray(np.where(self.of_gate[:, None], self.biases[0], self.biases[1]))


def sanity_notices(card: Card, devices: Sequence[Device]) -> list[Notice]:
    """Return each kind of fault and each doubtful value once, at a fitted device if it shows there."""
    found: dict[object, Notice] = {}
    for device, where in _places(devices):
        try:
            sized = card.for_size(*device.size)
            check_channel_remains(sized.model, sized.values, *device.size)
        except InputError as error:
            offsets = tuple(card.model.names_of(Role.LENGTH_OFFSET, Role.WIDTH_OFFSET))
            found.setdefault("size-limit", Notice("size-limit", f"{where}, {error}", parameters=offsets))
            continue
        label = _label(device) if len(devices) > 1 or where else ""
        instance = card.instance_for(device)
        with np.errstate(all="ignore"):
            doubts = sized.model.check_device(sized.model.n_channel(sized.values, instance.sign), instance)
        for doubt in doubts:
            message = " ".join(filter(None, (doubt.message, label, where)))
            found.setdefault((doubt.code, doubt.parameters), replace(doubt, message=message))
        try:
            faults = _all_faults(sized, device)
        except ModelFailure as error:
            # Each further try could cost the time that a model is given to answer.
            message = " ".join(filter(None, (f"{error}, when checked", label, where)))
            return [*found.values(), Notice("model-failed", message)]
        for fault in faults:
            behaviour = _FAULTS[fault.code].format(fault.slope)
            g, d, b = (instance.sign * round(bias, 2) + 0.0 for bias in fault.biases)
            beyond = where or ("just beyond the measured biases" if fault.beyond_bias else "")
            parts = (f"{behaviour} at Vgs = {g:g}, Vds = {d:g} and Vbs = {b:g} V", label, beyond)
            message, shown_by = ", ".join(filter(None, parts)), () if beyond else (device.name,)
            found.setdefault(behaviour, Notice(fault.code, message, device_names=shown_by))
    # The values of a card in bins are those of its first bin, which may hold none of these devices.
    own = next((each.card for each in card.bins for device in devices[:1] if each.holds(*device.size)), card)
    has_size = bool(devices) and all(device.has_size for device in devices)
    return [*own.model.check(own.values, has_size), *found.values()]


@np.errstate(all="ignore")
def located_faults(card: Card, devices: Sequence[Device]) -> list[tuple[Device, Fault]]:
    """Return each fault but kinks, with a device of the size and temperature at which it shows.

    They are the faults that `sanity_notices` warns of. This is quick enough to call within a fit.
    """
    found = []
    for device, _ in _places(devices):
        sweeps = _sweeps(device)
        found += [
            (device, fault)
            for fault in _wrong_slopes(card, device, sweeps, _log_slopes(card, device, sweeps))
        ]
    return found


def _label(device: Device) -> str:
    w, l = device.size
    return f"for {1e6 * w:.3g}/{1e6 * l:.3g} µm at {device.temperature:.0f} °C"


def _places(devices: Sequence[Device]) -> Iterator[tuple[Device, str]]:
    """Yield the fitted devices, then those between and just beyond them in W, in L and in temperature.

    Each comes with words that say where it lies. One that was never measured has its neighbour's biases.
    """
    fitted = list({(d.size[::-1], d.temperature): d for d in devices}.items())
    ordered = [device for _, device in sorted(fitted, key=lambda pair: pair[0])]
    yield from ((device, "") for device in _thinned(ordered))
    for name, axis in (("w", 0), ("l", 1)):
        by_size = {d.size[axis]: d for d in sorted(ordered, key=lambda d: (d.size[axis], d.size))}
        for device, size, where in _unmeasured(by_size) if len(by_size) > 1 else ():
            yield _moved(device, name, size), f"{where} the fitted sizes"
    by_heat = sorted(ordered, key=lambda d: (d.temperature, -d.size[1]))
    for device, kelvin, where in _unmeasured({d.temperature + ZERO_CELSIUS: d for d in by_heat}):
        yield _moved(device, "temperature", kelvin - ZERO_CELSIUS), f"{where} the fitted temperatures"


def _unmeasured(measured: Mapping[float, Device]) -> Iterator[tuple[Device, float, str]]:
    """Yield values between and just beyond the measured ones, each with the device next to it."""
    for low, high in _thinned(list(pairwise(measured))):
        yield measured[low], math.sqrt(low * high), "between"
    if measured:
        yield measured[min(measured)], min(measured) / BEYOND, "just beyond"
        yield measured[max(measured)], max(measured) * BEYOND, "just beyond"


def _thinned(items: Sequence[T]) -> list[T]:
    count = min(len(items), _MOST_PLACES_OF_A_KIND)
    return [items[index] for index in np.linspace(0, len(items) - 1, count).round().astype(int)]


def _moved(device: Device, condition: str, value: float) -> Device:
    moved = replace(device, **{condition: value})  # type: ignore[arg-type]
    vars(moved)["points"] = device.points
    return moved


def _sweeps(device: Device) -> _Sweeps:
    """Return three sweeps of the gate and three of the drain, at Vbs = 0 and at the deepest Vbs measured."""
    sign, points = sign_of(device.polarity), device.points
    gate, top_drain = sign * points.vgs, float(np.abs(points.vds).max())
    low_gate, top_gate = min(float(gate.min()), 0.0), float(gate.max())
    gate_range, along = top_gate - low_gate, np.linspace(0, BEYOND, _STEPS)
    # A drain sweep starts one step from 0, where no current flows.
    drains = top_drain * np.linspace(0, BEYOND, _STEPS + 1)[1:]
    rows: list[Sequence[Array]] = []
    for body in sorted({0.0, min(float((sign * points.vbs).min()), 0.0)}, reverse=True):
        for share in (0.03, 0.4, 1.0):
            rows.append(np.broadcast_arrays(low_gate + along * gate_range, share * top_drain, body))
        for share in (0.4, 0.7, 1.0):
            rows.append(np.broadcast_arrays(low_gate + share * gate_range, drains, body))
    biases = np.stack(rows, axis=1)
    return _Sweeps(biases, biases[1, :, 0] == biases[1, :, -1], (top_gate, top_drain))


@np.errstate(all="ignore")
def _all_faults(card: Card, device: Device) -> list[Fault]:
    sweeps = _sweeps(device)
    per_volt = _log_slopes(card, device, sweeps)
    # A sharp but smooth bend looks like a kink until it is seen from nearer.
    sharpest = np.clip(_bends(per_volt)[0].argmax(axis=1), 4, _STEPS - 5)
    start, step = sweeps.biases[..., :1], np.diff(sweeps.biases[..., :2])
    near = sweeps._replace(biases=start + step * (sharpest[:, None] + np.linspace(-4, 4, _STEPS)))
    size, around = _bends(_log_slopes(card, device, near))
    kinks = _first_faults(near, {"kink": size > np.maximum(_KINK, _KINK_CONTRAST * around)})
    return [*_wrong_slopes(card, device, sweeps, per_volt), *kinks]


def _wrong_slopes(card: Card, device: Device, sweeps: _Sweeps, per_volt: Array) -> Iterator[Fault]:
    """Yield the faults that `per_volt`, the result of `_log_slopes`, shows by itself."""
    of_gate, falls = sweeps.of_gate[:, None], per_volt < -_SMALLEST_SLOPE
    limit = 1.01 / thermal_voltage(card.simulated_at(device.temperature) + ZERO_CELSIUS)
    tests = {
        "not-finite": np.isinf(per_volt),
        "negative-gm": falls & of_gate,
        "gm-id-limit": np.isfinite(per_volt) & (per_volt > limit) & of_gate,
        "negative-gds": falls & ~of_gate,
    }
    return _first_faults(sweeps, tests)


def _first_faults(sweeps: _Sweeps, tests: Mapping[str, Mask]) -> Iterator[Fault]:
    """For each code, yield the lowest gate voltage and the lowest drain voltage at which its test holds."""
    for slope, rows in (("gm", sweeps.of_gate), ("gds", ~sweeps.of_gate)):
        for code, holds in tests.items():
            if holds[rows].any():
                volts = np.where(holds & rows[:, None], sweeps.swept[:, :-1], np.inf)
                row, column = np.unravel_index(volts.argmin(), volts.shape)
                vgs, vds, vbs = sweeps.biases[:, row, column].tolist()
                yield Fault(code, slope, vgs > sweeps.tops[0] or vds > sweeps.tops[1], (vgs, vds, vbs))


def _log_slopes(card: Card, device: Device, sweeps: _Sweeps) -> Array:
    """d ln(Id)/dV over each step: NaN for a negligible current, and infinite for one that is not finite."""
    sign = sign_of(device.polarity)
    currents = card.currents(device, *(sign * sweeps.biases))
    # The substrate current's bell shape is no fault of the channel.
    current = sign * (currents.id + currents.ib)
    negligible = max(_SMALLEST_SHARE * float(np.abs(device.points.id).max()), 1e-11)
    per_volt = np.diff(np.log(np.where(current > negligible, current, np.nan))) / np.diff(sweeps.swept)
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

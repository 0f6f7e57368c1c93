"""Comparing the export, as ngspice runs it, with what fetfit draws."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model_core.assessment.measures import DeviceErrors, effective_floor, score_currents
from model_core.data.curve import Array, Curve
from model_core.data.device import Device, sign_of
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.errors import InputError
from model_core.fitting.result import FitResult
from model_core.measurements import predicted
from model_core.modelling.card import Card
from model_core.modelling.estimates import largest_gate_voltage
from model_core.modelling.parameter import Role
from model_core.modelling.pins import Currents
from model_core.spice.benches import FINE_ABSTOL, MEASURABLE_KINDS, Bench
from model_core.spice.ngspice import require_ngspice as require_ngspice
from model_core.spice.ngspice import version_of
from model_core.spice.writing.cards import at_example_size
from model_core.spice.writing.dialects import DIALECTS, get_dialect
from model_core.units import format_si

MOST_POINTS = 100_000
AGREEMENT = 1e-3
SMALL_SIGNAL_AGREEMENT = 1e-2
# A current that can be solved no more finely than ABSTOL is uncertain by a few of them.
_ROUNDING_IN_ABSTOLS = 10
_POINTS_PER_RUN = 100
_STEPS_PER_RUN = 1000
# Of each device. A mode changes how a card is read, which shows at any bias.
_POINTS_IN_KICAD_MODE = 50
# The voltages of the capacitance curves, as shares of the largest gate voltage.
_GATE_SHARES = np.array([-0.9, 0.45, 0.9])
_REVERSE_SHARES = np.array([0.1, 0.9])
# The drain's junction is this long, in metres.
_JUNCTION_LENGTH = 1e-6
# Without I-V curves: how far above threshold the gate is driven, in volts, and the noise floor in amperes.
_STAND_IN_OVERDRIVE, _STAND_IN_FLOOR = 2.0, 1e-12
_NOISE_HERTZ = np.array([1.0, 1e4])
# Below these, in farads and A²/Hz, there is only rounding.
_LEAST_CAPACITANCE, _LEAST_DENSITY = 1e-18, 1e-32


@dataclass(frozen=True)
class NgspiceCheck:
    """`largest_difference` is relative to fetfit's current, or to the fit floor below that."""

    largest_difference: float
    # The device and its (Vgs, Vds, Vbs) there.
    device: str
    bias: tuple[float, float, float]
    # For each device: ngspice's currents at its points, and their errors against the data.
    currents: tuple[Currents, ...]
    errors: tuple[DeviceErrors, ...]
    # ngspice only warns of a parameter that it does not know, so any warning fails the check.
    complaints: tuple[str, ...]
    # Of the ngspice that ran; None if it does not say.
    version: int | None = None
    # The largest relative differences: of the currents in KiCad's mode, of the capacitances and of the
    # noise density. None for what was not checked.
    kicad_difference: float | None = None
    capacitance_difference: float | None = None
    noise_difference: float | None = None

    @property
    def passed(self) -> bool:
        within = (difference <= limit for _, difference, limit in self._further_differences())
        return self.largest_difference <= AGREEMENT and all(within) and not self.complaints

    def summary(self) -> str:
        vgs, vds, vbs = self.bias
        parts = [
            f"ngspice check {'passed' if self.passed else 'FAILED'}"
            + (f" in ngspice {self.version}" if self.version else "")
            + f": the largest difference is {100 * self.largest_difference:.2g} %, "
            f"at Vgs = {vgs:g}, Vds = {vds:g} and Vbs = {vbs:g} V on {self.device}",
            *(f"{label} {100 * difference:.2g} %" for label, difference, _ in self._further_differences()),
            *(f"ngspice says: {line}" for line in self.complaints),
        ]
        return "; ".join(parts)

    def _further_differences(self) -> list[tuple[str, float, float]]:
        """Each with its label and its limit."""
        rows = (
            ("in KiCad's mode", self.kicad_difference, AGREEMENT),
            ("in capacitance", self.capacitance_difference, SMALL_SIGNAL_AGREEMENT),
            ("in noise", self.noise_difference, SMALL_SIGNAL_AGREEMENT),
        )
        return [(label, difference, limit) for label, difference, limit in rows if difference is not None]


def check_in_ngspice(
    result: FitResult, should_stop: Callable[[], bool] = lambda: False, dialect: str = "ngspice"
) -> NgspiceCheck:
    """Simulate the exported card at every measured bias, in the ngspice that is installed.

    A sample of the biases also runs in KiCad's mode, and capacitance and noise are compared where the card
    has them. Without I-V curves, the currents are compared on a grid of biases. `dialect` counts only if it
    names a version of ngspice. Raises `InputError` if ngspice cannot run the card. `should_stop` is polled
    from several threads; once true, ngspice is ended and `Stopped` is raised.
    """
    program, card = require_ngspice(), at_example_size(result.card, result.devices, result.small_signal)
    version = version_of(program)
    if card.model.writer and version and version < card.model.writer.oldest_ngspice:
        needed = card.model.writer.oldest_ngspice
        raise InputError(f"{card.model.name} takes ngspice {needed} or later, and this is ngspice {version}")
    if (count := sum(len(device.points) for device in result.devices)) > MOST_POINTS:
        raise InputError(f"the ngspice check takes up to {MOST_POINTS} points, and this data has {count}")
    named = DIALECTS.get(dialect.strip().lower())
    syntax = get_dialect(dialect if named and named.is_ngspice else "ngspice")
    bench = Bench(program, card, syntax, should_stop=should_stop, abstol=_abstol(card))

    devices = result.devices or (_stand_in(card),)
    simulated = {device: _simulated_currents(bench, device) for device in devices}
    worst = max(_largest_difference(card, device, _biases(device), simulated[device]) for device in devices)
    kicad_difference = max(_difference_in_kicad_mode(bench, device) for device in devices)
    # A card that selects other equations of capacitance or noise than fetfit's has said so.
    is_drawn = all(notice.code != "small-signal-model" for notice in (*card.warnings, *result.warnings))
    supply, celsius = largest_gate_voltage(devices), devices[0].temperature
    capacitance_difference = _capacitance_difference(bench, supply, celsius) if is_drawn else None
    noise_difference = _noise_difference(bench, supply, celsius) if is_drawn else None
    return NgspiceCheck(
        *worst,
        tuple(simulated[device] for device in result.devices),
        tuple(score_currents(d, simulated[d], card.model.has_substrate_current) for d in result.devices),
        tuple(sorted(bench.complaints)[:3]),
        version,
        kicad_difference,
        capacitance_difference,
        noise_difference,
    )


def _stand_in(card: Card) -> Device:
    """A transistor of the card's example size, whose currents are the card's own, from off to well on."""
    w, l, m = card.size(None, None, None)
    supply = abs(float(card.model.value_of(Role.THRESHOLD, card.values))) + _STAND_IN_OVERDRIVE
    volts = sign_of(card.polarity) * np.linspace(0.0, supply, 7)
    vgs, vds = (grid.ravel() for grid in np.meshgrid(volts, volts[1:]))
    curve = Curve(vgs, vds, np.zeros_like(vgs), card.evaluate(vgs, vds).id)
    name = f"an unmeasured transistor, W = {format_si(w, 'm')} and L = {format_si(l, 'm')}"
    return Device(name, card.polarity, (curve,), w, l, m, card.tnom, given_floor=_STAND_IN_FLOOR)


def _abstol(card: Card) -> float:
    """In amperes: how finely ngspice is asked to solve for the currents."""
    return max(FINE_ABSTOL, card.model.writer.least_abstol if card.model.writer else 0.0)


def _biases(device: Device) -> Array:
    return np.array([device.points.vgs, device.points.vds, device.points.vbs])


def _simulated_currents(bench: Bench, device: Device) -> Currents:
    per_run = _POINTS_PER_RUN if bench.card.model.is_native else _STEPS_PER_RUN
    chunks = np.array_split(_biases(device), -(-len(device.points) // per_run), axis=1)
    simulate = partial(bench.currents, (*device.size, device.m), device.temperature)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return Currents(*np.hstack(list(pool.map(simulate, chunks))))


def _largest_difference(
    card: Card, device: Device, biases: Array, theirs: Currents
) -> tuple[float, str, tuple[float, float, float]]:
    """The difference, the device's name and the bias."""
    floor = max(effective_floor(device), _ROUNDING_IN_ABSTOLS * _abstol(card) / AGREEMENT)
    difference = _relative(np.array(theirs), np.array(card.currents(device, *biases)), floor)
    column = int(difference.max(axis=0).argmax())
    vgs, vds, vbs = biases[:, column].tolist()
    return float(difference.max()), device.name, (vgs, vds, vbs)


def _relative(theirs: Array, ours: Array, floor: float) -> Array:
    """A value that is not a number counts as a difference of 100 %."""
    return np.nan_to_num(np.abs(theirs - ours) / np.maximum(np.abs(ours), floor), nan=1.0)


def _difference_in_kicad_mode(bench: Bench, device: Device) -> float:
    biases = _biases(device)[:, :: -(-len(device.points) // _POINTS_IN_KICAD_MODE)]
    theirs = replace(bench, kicad_mode=True).currents((*device.size, device.m), device.temperature, biases)
    return _largest_difference(bench.card, device, biases, theirs)[0]


def _capacitance_difference(bench: Bench, supply: float, celsius: float) -> float | None:
    card = bench.card
    w, l, m = card.size(None, None, None)
    curves = []
    for kind in card.model.charges.curve_kinds:
        if kind not in MEASURABLE_KINDS or (kind == "junction" and card.model.three_terminal):
            continue
        volts = supply * (sign_of(card.polarity) * _GATE_SHARES if "gate" in kind else _REVERSE_SHARES)
        curves.append(
            Capacitance(
                source="", kind=kind, voltage=volts, farads=volts, w=w, l=l, m=m, temperature=celsius,
                area=w * _JUNCTION_LENGTH, perimeter=2 * (w + _JUNCTION_LENGTH),
            )
        )  # fmt: skip
    ours = [_as_drawn(card.for_size(w, l), curve) for curve in curves]
    if not any(each.any() for each in ours):
        return None
    return _largest_relative(bench.capacitances(curves), ours, _LEAST_CAPACITANCE)


def _as_drawn(card: Card, curve: Capacitance) -> Array:
    """A junction is here that of a transistor, whose gate edge may differ from a test diode's sidewall."""
    if curve.kind != "junction":
        return np.asarray(predicted(card, curve))
    placed, instance = card.placed(curve.w, curve.l, curve.m, curve.temperature)
    return curve.m * card.model.charges.junction(
        placed, instance, curve.area, curve.perimeter, -curve.voltage
    )


def _noise_difference(bench: Bench, supply: float, celsius: float) -> float | None:
    """With the gate at its largest voltage, in the linear region and with the drain as high."""
    card = bench.card
    if not card.other_values.get(card.model.noise.coefficient):
        return None
    w, l, m = card.size(None, None, None)
    on = sign_of(card.polarity) * supply
    spectra = [
        Spectrum(
            source="", frequency=_NOISE_HERTZ, density=_NOISE_HERTZ, input_referred=False,
            vgs=on, vds=share * on, w=w, l=l, m=m, temperature=celsius,
        )
        for share in (0.05, 1.0)
    ]  # fmt: skip
    ours = [density for spectrum in spectra if (density := predicted(card, spectrum)) is not None]
    return (
        _largest_relative(bench.noise(spectra), ours, _LEAST_DENSITY) if len(ours) == len(spectra) else None
    )


def _largest_relative(theirs: Sequence[Array], ours: Sequence[Array], floor: float) -> float:
    return float(_relative(np.hstack(theirs), np.hstack(ours), floor).max())

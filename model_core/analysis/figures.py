"""Figures of merit, read from the data or, by the same method at the same biases, from a card."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_core.analysis.figure_sweeps import FigureSweeps, NamedBias
from model_core.analysis.transfer import Transfer, Unknown
from model_core.data.device import Device
from model_core.modelling.card import Card
from model_core.units import format_si

_CURRENT_PER_SQUARE = 1e-7
# What data sheets use for the threshold of a discrete part.
_DISCRETE_CURRENT = 250e-6
# A device of unknown size that carries this many amperes is taken for a discrete part.
_SMALLEST_DISCRETE_ON_CURRENT = 0.05
_SURFACE_POTENTIAL = 0.8
_OVERDRIVE_SHARES = np.linspace(0.4, 1.0, 7)


@dataclass(frozen=True)
class Figure:
    """`value` is in SI units with its physical sign, or None; `method` then says what is missing."""

    name: str
    value: float | None
    unit: str
    method: str

    @property
    def text(self) -> str:
        if self.value is None:
            return "unknown"
        return f"{self.value:.3g} {self.unit}" if self.unit == "√V" else format_si(self.value, self.unit)


ValueAndMethod = tuple[float, str]


def _sweep_text(sweeps: FigureSweeps, sweep: Transfer) -> str:
    body = f", Vbs = {sweeps.sign * sweep.vbs:.3g} V" if sweep.vbs else ""
    return f"at Vds = {sweeps.sign * sweep.vds:.3g} V{body}"


def _extrapolated(sweeps: FigureSweeps) -> ValueAndMethod:
    how = "Id, less Vds/2," if sweeps.low.is_linear else "√Id"
    threshold = sweeps.sign * sweeps.low.extrapolated_threshold()
    return threshold, f"zero of the steepest tangent to {how} {_sweep_text(sweeps, sweeps.low)}"


def _criterion(device: Device) -> ValueAndMethod:
    if device.has_size:
        current = _CURRENT_PER_SQUARE * device.m * device.size[0] / device.size[1]
        return current, f"|Id| = 100 nA·M·W/L = {format_si(current, 'A', 3)}"
    if device.three_terminal or np.abs(device.points.id).max() >= _SMALLEST_DISCRETE_ON_CURRENT:
        return _DISCRETE_CURRENT, "|Id| = 250 µA"
    raise Unknown("needs W and L")


def _constant_current(sweeps: FigureSweeps) -> ValueAndMethod:
    sweep, (current, criterion) = sweeps.low, _criterion(sweeps.device)
    return sweeps.sign * sweep.vgs_at(current), f"Vgs where {criterion}, {_sweep_text(sweeps, sweep)}"


def _second_derivative(sweeps: FigureSweeps) -> ValueAndMethod:
    threshold = sweeps.sign * sweeps.linear.curvature_threshold()
    return threshold, f"peak of the smoothed d²Id/dVgs² {_sweep_text(sweeps, sweeps.linear)}"


def _swing(sweeps: FigureSweeps) -> ValueAndMethod:
    return (
        sweeps.low.swing(),
        f"steepest decade between the noise floor and Vth {_sweep_text(sweeps, sweeps.low)}",
    )


def _dibl(sweeps: FigureSweeps) -> ValueAndMethod:
    low, high, (current, criterion) = sweeps.low, sweeps.high, _criterion(sweeps.device)
    drains = f"{sweeps.sign * low.vds:.3g} to {sweeps.sign * high.vds:.3g} V"
    fall = (low.vgs_at(current) - high.vgs_at(current)) / (high.vds - low.vds)
    return fall, f"fall of |Vgs| at {criterion} per volt of Vds, from {drains}"


def _peak_gm(sweeps: FigureSweeps) -> ValueAndMethod:
    return sweeps.low.peak_gm(), f"largest smoothed dId/dVgs {_sweep_text(sweeps, sweeps.low)}"


def _peak_gm_high(sweeps: FigureSweeps) -> ValueAndMethod:
    return sweeps.high.peak_gm(), f"largest smoothed dId/dVgs {_sweep_text(sweeps, sweeps.high)}"


def _bias_text(bias: tuple[float, float, float]) -> str:
    vgs, vds, vbs = (round(volts, 3) + 0.0 for volts in bias)
    return f"at Vgs = {vgs:.3g} V, Vds = {vds:.3g} V" + (f", Vbs = {vbs:.3g} V" if vbs else "")


def _current(named: NamedBias) -> Callable[[FigureSweeps], ValueAndMethod]:
    def read(sweeps: FigureSweeps) -> ValueAndMethod:
        current, bias = sweeps.reading(named)
        return current, f"Id {_bias_text(bias)}"

    return read


def _on_resistance(sweeps: FigureSweeps) -> ValueAndMethod:
    current, bias = sweeps.reading("linear")
    if sweeps.sign * current < sweeps.device.floor:
        raise Unknown("the device is off at the highest Vgs")
    return bias[1] / current, f"Vds/Id {_bias_text(bias)}"


def _body_factor(sweeps: FigureSweeps) -> ValueAndMethod:
    roots, thresholds = [], []
    for sweep in (sweeps.low, *sweeps.body_biased):
        if sweep.vbs < _SURFACE_POTENTIAL / 2:
            try:
                thresholds.append(sweep.extrapolated_threshold())
            except Unknown:
                continue
            roots.append(np.sqrt(_SURFACE_POTENTIAL - sweep.vbs))
    if len(roots) < 2:
        raise Unknown("needs the threshold at two values of Vbs")
    method = (
        f"slope of the extrapolated Vth against √({_SURFACE_POTENTIAL} V + Vsb), over {len(roots)} biases"
    )
    return float(np.polyfit(roots, thresholds, 1)[0]), method


def _resistance_lines(of_lengths: list[FigureSweeps]) -> tuple[float, float, str]:
    """Where the lines of resistance against L, one for each overdrive, cross: ΔL, and the resistance."""
    curves, lengths = [], []
    for sweeps in of_lengths:
        try:
            sweep = sweeps.linear
            overdrive = sweep.vgs - sweep.extrapolated_threshold() - sweep.vds / 2
        except Unknown:
            continue
        curves.append((overdrive, sweep.id / (sweep.vds * sweeps.device.m)))
        lengths.append(sweeps.device.size[1])
    if len(set(lengths)) < 2:
        raise Unknown("needs Id–Vgs at a small Vds for two lengths of this width and temperature")
    overdrives = _OVERDRIVE_SHARES * min(overdrive[-1] for overdrive, _ in curves)
    conductances = np.array([np.interp(overdrives, *curve) for curve in curves]).T
    if overdrives[0] <= 0 or conductances.min() <= 0:
        raise Unknown("the devices share no range of overdrive")
    # Weighting by conductance makes errors relative, so that the longest device does not decide alone.
    slopes, intercepts = np.array(
        [np.polyfit(np.array(lengths) * 1e6, 1 / g, 1, w=g) for g in conductances]
    ).T
    gradient, resistance = np.polyfit(slopes, intercepts, 1)
    if resistance < 0 or -gradient * 1e-6 >= min(lengths):
        raise Unknown("the lines of resistance against L do not cross at a physical point")
    method = f"crossing of Vds/Id against L at {len(overdrives)} overdrives, over {len(set(lengths))} lengths"
    return float(-gradient * 1e-6), float(resistance / of_lengths[0].device.m), method


class _Definition(NamedTuple):
    name: str
    unit: str
    read: Callable[[FigureSweeps], ValueAndMethod]


DEFINITIONS = {
    "vth": _Definition("Vth, extrapolated", "V", _extrapolated),
    "vth_cc": _Definition("Vth, constant current", "V", _constant_current),
    "vth_sd": _Definition("Vth, second derivative", "V", _second_derivative),
    "ss": _Definition("Subthreshold slope", "V/decade", _swing),
    "dibl": _Definition("DIBL", "V/V", _dibl),
    "gm_max": _Definition("Peak gm, lowest Vds", "S", _peak_gm),
    "gm_max_sat": _Definition("Peak gm, highest Vds", "S", _peak_gm_high),
    "ron": _Definition("Ron", "Ω", _on_resistance),
    "idlin": _Definition("Idlin", "A", _current("linear")),
    "ion": _Definition("Ion (Idsat)", "A", _current("on")),
    "ioff": _Definition("Ioff", "A", _current("off")),
    "gamma": _Definition("Body factor", "√V", _body_factor),
}
_FROM_LENGTHS = {"dl": ("ΔL", "m"), "rsd": ("Series resistance", "Ω")}


def read_figure(key: str, sweeps: FigureSweeps) -> Figure:
    name, unit, read = DEFINITIONS[key]
    try:
        value, method = read(sweeps)
    except Unknown as reason:
        return Figure(name, None, unit, str(reason))
    return Figure(name, value, unit, method) if np.isfinite(value) else Figure(name, None, unit, "not finite")


def read_figures(
    device: Device, card: Card | None = None, others: Iterable[Device] = ()
) -> dict[str, Figure]:
    """The figures of the measured device, or of `card` at the same biases.

    ΔL and the series resistance use those of `others` that share its polarity, width and temperature.
    """
    sweeps = FigureSweeps(device, card)
    figures = {key: read_figure(key, sweeps) for key in DEFINITIONS}

    def kind(d: Device) -> object:
        return d.polarity, d.w, d.temperature, d.has_size

    peers = [other for other in others if other is not device and kind(other) == kind(device)]
    values: list[float | None] = [None, None]
    try:
        if not device.has_size:
            raise Unknown("needs W and L")
        if all(other.l == device.l for other in peers):
            raise Unknown("needs a second length of this width and temperature")
        values[0], values[1], method = _resistance_lines(
            [sweeps, *(FigureSweeps(other, card) for other in peers)]
        )
    except Unknown as reason:
        method = str(reason)
    for (key, (name, unit)), value in zip(_FROM_LENGTHS.items(), values, strict=True):
        figures[key] = Figure(name, value, unit, method)
    return figures


class FigureRow(NamedTuple):
    """One line of a table of data beside model."""

    name: str
    data: str
    model: str
    difference: str
    method: str


def figure_rows(device: Device, card: Card | None, others: Iterable[Device] = ()) -> list[FigureRow]:
    others = tuple(others)
    modelled = read_figures(device, card, others) if card else {}
    rows = []
    for key, data in read_figures(device, None, others).items():
        model, difference, method = modelled.get(key), "", data.method
        if model and model.method != method:
            method = f"data: {method}; model: {model.method}"
        if model and model.value is not None and data.value:
            difference = f"{100 * (model.value / data.value - 1):+.3g} %"
            if data.unit == "V":
                difference = f"{1e3 * (model.value - data.value):+.1f} mV"
        rows.append(FigureRow(data.name, data.text, model.text if model else "", difference, method))
    return rows

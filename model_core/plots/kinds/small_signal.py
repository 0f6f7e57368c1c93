"""Capacitance curves, junction currents and noise spectra, under what the simulator gives from the card."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import KIND_TITLES, Capacitance, Diode, SmallSignal
from model_core.modelling.card import Card
from model_core.modelling.predictions import predicted
from model_core.plots.description import Axis, Key, KeyGroup, Plot, Responses, Series, Style
from model_core.plots.families import joined, spread
from model_core.units import format_si

_MOST_CURVES = 32
_MOST_PLAIN_KEYS = 4
_TERMINAL = ("ciss", "coss", "crss")


def group_of(curve: SmallSignal | Diode) -> tuple[str, str]:
    """The key and the title of the plot that shows it."""
    if isinstance(curve, Diode):
        return "diode", "Junction I–V"
    if not isinstance(curve, Capacitance):
        return ("noise-gate", "Input-referred noise") if curve.input_referred else ("noise", "Drain noise")
    if curve.kind in _TERMINAL:
        return "cv-terminal", "Ciss, Coss and Crss"
    return f"cv-{curve.kind}", f"{KIND_TITLES[curve.kind]} C–V"


def small_signal_plot(title: str, every: Sequence[SmallSignal]) -> Plot:
    """The curves are all of one group."""
    curves = spread(every, _MOST_CURVES)
    names = [_name(curve) for curve in curves]
    if len({curve.temperature for curve in curves}) > 1:
        names = [
            name if curve.temperature is None else f"{name}, {curve.temperature:.0f} °C"
            for name, curve in zip(names, curves, strict=True)
        ]
    names = [f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)]
    keys = tuple(Key(name, Style(k, len(names)), curves=(name,)) for k, name in enumerate(names))
    legend: tuple[KeyGroup, ...] = (KeyGroup("", keys),)
    if len(curves) > _MOST_PLAIN_KEYS and len({curve.temperature for curve in curves}) > 1:
        keys, legend = _by_temperature(curves, names)
    pairs = list(zip(curves, keys, strict=True))

    def model(card: Card, _: Responses) -> tuple[Series, ...]:
        lines = []
        for curve, key in pairs:
            if (y := predicted(card, curve)) is not None:
                x = _readings(curve)[0]
                lines.append(Series(x, np.abs(y), "line", key.style, key.text).take(x.argsort()))
        return tuple(lines)

    data = tuple(Series(*_readings(c), "points", key.style, key.text, role="measured") for c, key in pairs)
    remark = f"{len(curves)} of {len(every)} curves" if len(curves) < len(every) else ""
    if isinstance(curves[0], Capacitance) and curves[0].kind == "capacitor":
        remark = joined(remark, "the model inverts, which a bare capacitor may not")
    return Plot(title, *_axes(curves[0]), data, model, (), legend, remark, costly=True)


def _by_temperature(
    curves: Sequence[SmallSignal], names: Sequence[str]
) -> tuple[tuple[Key, ...], tuple[KeyGroup, ...]]:
    """Each curve's key, and a short legend: colour shows the temperature, and the marker the structure."""
    temperatures = sorted({curve.temperature for curve in curves}, key=lambda celsius: celsius or 0.0)
    structures = list(dict.fromkeys(map(_name, curves)))
    keys = tuple(
        Key(name, Style(temperatures.index(c.temperature), len(temperatures), structures.index(_name(c))))
        for c, name in zip(curves, names, strict=True)
    )
    colours = tuple(
        Key(
            "?" if celsius is None else f"{celsius:.0f}",
            Style(k, len(temperatures)),
            curves=tuple(key.text for key in keys if key.style.shade == k),
        )
        for k, celsius in enumerate(temperatures)
    )
    shapes = tuple(
        Key(
            name,
            Style(shape=k, palette="ink"),
            "points",
            tuple(key.text for key in keys if key.style.shape == k),
        )
        for k, name in enumerate(structures)
    )
    return keys, (KeyGroup("°C", colours), KeyGroup("", shapes))


def _readings(curve: SmallSignal | Diode) -> tuple[Array, Array]:
    if isinstance(curve, Diode):
        return curve.voltage, np.abs(curve.current)
    if isinstance(curve, Capacitance):
        return curve.voltage, curve.farads
    return curve.frequency, curve.density


def _axes(curve: SmallSignal | Diode) -> tuple[Axis, Axis]:
    if isinstance(curve, Diode):
        return Axis("Forward bias", "V", from_zero=False), Axis("|I|", "A", logarithmic=True)
    if not isinstance(curve, Capacitance):
        name, unit = ("Svg", "V²/Hz") if curve.input_referred else ("Sid", "A²/Hz")
        return Axis("Frequency", "Hz", logarithmic=True), Axis(name, unit, logarithmic=True)
    terminal = curve.kind in _TERMINAL
    bias = "Vds" if terminal else "Reverse bias" if curve.kind == "junction" else "Gate voltage"
    return Axis(bias, "V", from_zero=False), Axis("C", "F", logarithmic=terminal)


def _junction_name(curve: Capacitance | Diode) -> str:
    return joined(curve.side or "", f"{curve.area * 1e12:.6g} µm²", format_si(curve.perimeter, "m"))


def _name(curve: SmallSignal | Diode) -> str:
    if isinstance(curve, Diode):
        return _junction_name(curve)
    if not isinstance(curve, Capacitance):
        return curve.name.removeprefix("Noise at ")
    if curve.kind in _TERMINAL:
        return KIND_TITLES[curve.kind]
    if curve.kind == "junction" and curve.area:
        size = _junction_name(curve)
    elif curve.w and curve.l:
        size = f"{curve.w * 1e6:.4g}/{curve.l * 1e6:.4g} µm"
    else:
        return PurePath(curve.source).name
    return size if curve.m == 1 else f"{size} × {curve.m:g}"

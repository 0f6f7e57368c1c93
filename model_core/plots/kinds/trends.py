"""Threshold and currents against length, width and temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.analysis.figure_sweeps import FigureSweeps
from model_core.analysis.figures import read_figure
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.modelling.card import Card
from model_core.plots.description import Axis, Key, KeyGroup, Plot, Responses, Series, Style
from model_core.plots.families import joined

FIGURES = {"vth": "Vth", "ion": "Idsat", "idlin": "Idlin"}
CONDITIONS = {
    "l": Axis("L", "m", logarithmic=True),
    "w": Axis("W", "m", logarithmic=True),
    "temperature": Axis("Temperature", "°C", from_zero=False),
}
_MOST_GROUPS = 8
_POINTS_BETWEEN = 13


def groups_along(devices: Sequence[Device], condition: str) -> dict[str, list[Device]]:
    """Devices that differ in `condition` alone, by what they share; the largest groups first."""
    groups: dict[str, list[Device]] = {}
    for device in devices:
        if getattr(device, condition) is not None:
            groups.setdefault(_shared(device, condition), []).append(device)
    varied = [item for item in groups.items() if len({getattr(d, condition) for d in item[1]}) > 1]
    return dict(sorted(varied, key=lambda item: (-len(item[1]), item[0])))


def trend(title: str, devices: Sequence[Device], figure: str, condition: str) -> Plot:
    """Between the measured devices, the model is read at the biases of the nearest one."""
    every, x = groups_along(devices, condition), CONDITIONS[condition]
    groups = list(every.items())[:_MOST_GROUPS]
    keys = tuple(Key(name, Style(k, len(groups), k), "points", (name,)) for k, (name, _) in enumerate(groups))

    def read(sweeps: FigureSweeps) -> float:
        value = read_figure(figure, sweeps).value
        return np.nan if value is None else value if figure == "vth" else abs(value) / sweeps.device.m

    def positions(members: list[Device]) -> Array:
        return np.array([getattr(device, condition) for device in members], dtype=float)

    def line(card: Card, members: list[Device], key: Key) -> Series:
        known = positions(members)
        spacing = np.geomspace if x.logarithmic else np.linspace
        grid = np.union1d(known, spacing(known.min(), known.max(), _POINTS_BETWEEN)[1:-1])
        nearest = (members[np.abs(known - value).argmin()] for value in grid)
        sweeps = (
            FigureSweeps(d, card, replace(d, **{condition: at})) for d, at in zip(nearest, grid, strict=True)
        )
        return Series(grid, np.array([read(each) for each in sweeps]), "line", key.style, key.text)

    def model(card: Card, _: Responses) -> tuple[Series, ...]:
        return tuple(line(card, members, key) for (_, members), key in zip(groups, keys, strict=True))

    def measured(members: list[Device], key: Key) -> Series:
        values = np.array([read(FigureSweeps(device)) for device in members])
        return Series(
            positions(members), values, "points", key.style, key.text, role="measured", devices=tuple(members)
        )

    data = tuple(measured(members, key) for (_, members), key in zip(groups, keys, strict=True))
    y = Axis("Vth", "V", from_zero=False, inverted=devices[0].polarity == "p")
    if figure != "vth":
        # On a linear axis, the largest of several sizes would flatten all the others.
        logarithmic = x.logarithmic or len(groups) > 1
        y = Axis(f"|{FIGURES[figure]}|/M", "A", logarithmic=logarithmic, from_zero=False)
    method = {"vth": "extrapolated", "ion": "at the highest Vgs and Vds", "idlin": "at the highest Vgs"}
    some = f"{len(groups)} of {len(every)} groups" if len(groups) < len(every) else ""
    legend = (KeyGroup("", keys),)
    return Plot(title, x, y, data, model, legend=legend, remark=joined(method[figure], some), costly=True)


def _shared(device: Device, condition: str) -> str:
    parts = {
        "w": f"W {device.w * 1e6:.6g} µm" if device.w else "",
        "l": f"L {device.l * 1e6:.6g} µm" if device.l else "",
        "temperature": f"{device.temperature:.0f} °C",
    }
    return joined(*(text for name, text in parts.items() if name != condition)) or "all devices"

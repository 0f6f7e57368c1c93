"""The devices by their sizes: a map of the error over W and L, and the corners of that map."""

from collections.abc import Iterable, Sequence

import numpy as np

from model_core.assessment.measures import on_points
from model_core.data.device import ROOM_CELSIUS, Device
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.plots.description import Axis, Key, KeyGroup, Plot, Responses, Series, Style
from model_core.plots.families import band_names

# In per cent: the edges between the colours.
_EDGES = (1, 2, 5, 10, 20)


def has_several_sizes(devices: Sequence[Device]) -> bool:
    return len({device.size for device in devices if device.has_size}) > 1


def short_name(device: Device, among: Iterable[Device] = ()) -> str:
    """As in "10/0.13 µm, 27 °C". It is the full name where that would not tell it from the others."""
    twins = (
        d for d in among if d is not device and (d.size, d.temperature) == (device.size, device.temperature)
    )
    if not device.has_size or any(twins):
        return device.name
    w, l = device.size
    return f"{w * 1e6:.4g}/{l * 1e6:.4g} µm, {device.temperature:.4g} °C"


def corner_devices(devices: Sequence[Device]) -> list[Device]:
    """The large, the short, the narrow and the small device, then the hottest and the coldest.

    Each is the one nearest to a corner of the range of W and L. None is listed twice.
    """
    places = np.log([device.size for device in devices])
    (narrow, short), (wide, long) = places.min(axis=0), places.max(axis=0)
    offsets = [abs(device.temperature - ROOM_CELSIUS) for device in devices]
    corners = [
        devices[np.lexsort((offsets, np.abs(places - corner).sum(axis=1)))[0]]
        for corner in ((wide, long), (wide, short), (narrow, long), (narrow, short))
    ]
    by_length = sorted(devices, key=lambda device: (device.size[1], -device.size[0]))
    temperatures = [device.temperature for device in by_length]
    if min(temperatures) < max(temperatures):
        corners += [by_length[int(np.argmax(temperatures))], by_length[int(np.argmin(temperatures))]]
    return list(dict.fromkeys(corners))


def size_map(title: str, devices: Sequence[Device]) -> Plot:
    """One square for each size, coloured by the on error of its worst device.

    The sizes are spaced evenly, since a test chip has most of its devices near the shortest length.
    """
    by_size: dict[tuple[float, float], list[Device]] = {}
    for device in devices:
        if device.has_size:
            by_size.setdefault(device.size, []).append(device)
    names = band_names(_EDGES)
    keys = tuple(Key(name, Style(k, len(names), palette="severity")) for k, name in enumerate(names))

    def model(card: Card, _: Responses) -> tuple[Series, ...]:
        squares = []
        for (w, l), members in by_size.items():
            errors = {device: error for device in members if (error := _on_error(card, device)) is not None}
            if errors:
                worst = max(errors, key=errors.__getitem__)
                style = keys[int(np.digitize(errors[worst], _EDGES))].style
                role = f"on error {errors[worst]:.2f} %"
                squares.append(Series(np.array([l]), np.array([w]), "tiles", style, "", None, role, (worst,)))
        return tuple(squares)

    widths, lengths = (tuple(sorted(set(values))) for values in zip(*by_size, strict=True))
    repeated = any(len(members) > 1 for members in by_size.values())
    return Plot(
        title,
        Axis("L", "m", limits=(-0.3, len(lengths) - 0.7), steps=lengths),
        Axis("W", "m", limits=(-0.3, len(widths) - 0.7), steps=widths),
        (),
        model,
        legend=(KeyGroup("On error (%)", keys),),
        remark="the worst device of each size" if repeated else "",
        costly=True,
    )


def _on_error(card: Card, device: Device) -> float | None:
    """In per cent, and infinite where the model is not finite. None if the card does not reach the size."""
    points = device.points.take(on_points(device))
    if not len(points):
        return None
    try:
        modelled = card.currents(device, points.vgs, points.vds, points.vbs).id
    except InputError:
        return None
    error = 100 * float(np.sqrt(np.mean((modelled / points.id - 1) ** 2)))
    return error if np.isfinite(error) else np.inf

"""Where the model misses: residuals, and a map of them."""

from collections.abc import Callable

import numpy as np

from model_core.analysis.response import REGIONS, Probe, Response, respond_at
from model_core.assessment.measures import effective_floor, log_points
from model_core.data.curve import Array, Indices
from model_core.data.device import Device
from model_core.modelling.estimates import forward_points, measured_overdrive
from model_core.plots.description import Axis, Guide, Key, KeyGroup, Limits, Plot, Series, Style
from model_core.plots.families import BiasChoice, band_names, joined, level_text, thinned
from model_core.plots.readings import by_reason, reason_keys

# In per cent: the edges between the colours of the map.
_EDGES = (-30, -10, -3, -1, 1, 3, 10, 30)
_SAME_VBS = 5e-3
# In per cent. A larger error is drawn at this one, with a marker of its own.
_LARGEST_ERROR = 100.0
_BEYOND = Key("beyond 100 %", Style(shape=3, palette="alert"), "points")
_Placing = Callable[[Indices, Response], tuple[Series, ...]]


def residuals(title: str, device: Device, bias: BiasChoice | None = None, own_regions: bool = True) -> Plot:
    """With `own_regions` the model tells the regions; without, the threshold read from the curves does."""
    measured_regions = None if own_regions or len(forward_points(device)) < 3 else _regions_of(device)
    size = np.abs(device.points.id)
    shown = log_points(device) | (~device.counted & (size >= effective_floor(device)))
    where = ""
    if bias and (chosen := shown & bias.holds(device.points.bias(bias.name))).any():
        shown, where = chosen, f"at {bias.text}"
    rows = np.flatnonzero(shown)
    keys = tuple(Key(name, Style(k, len(REGIONS), k), "points", (name,)) for k, name in enumerate(REGIONS))

    def place(rows: Indices, response: Response) -> tuple[Series, ...]:
        error = _per_cent(device, rows, response)
        regions = response.regions if measured_regions is None else measured_regions[rows]
        beyond = np.abs(error) > _LARGEST_ERROR
        parts = [*((key, (regions == k) & ~beyond) for k, key in enumerate(keys)), (_BEYOND, beyond)]
        return tuple(
            Series(size[rows[own]], error[own], "points", key.style, key.text, rows[own], "error")
            for key, own in parts
        )

    x = Axis("Measured |Id|", "A", logarithmic=True, limits=_span(np.log10(size[rows])))
    y = Axis("Error", "%", within=(-_LARGEST_ERROR, _LARGEST_ERROR), clamped=True)
    return _moving(
        title,
        device,
        rows,
        place,
        (x, y),
        KeyGroup("", (*keys, _BEYOND)),
        joined(where, "model minus measured"),
        (Guide(0.0),),
    )


def error_map(title: str, device: Device, bias: BiasChoice | None = None) -> Plot:
    points = device.points
    wanted = bias.volts if bias and bias.name == "vbs" else 0.0
    body = float(points.vbs[np.abs(points.vbs - wanted).argmin()])
    shown = log_points(device) | (~device.counted & (np.abs(points.id) >= effective_floor(device)))
    rows = np.flatnonzero(shown & (np.abs(points.vbs - body) < _SAME_VBS))
    names = band_names(_EDGES)
    names[len(names) // 2] = "±1"
    keys = tuple(Key(name, Style(k, len(names), palette="errors")) for k, name in enumerate(names))

    def place(rows: Indices, response: Response) -> tuple[Series, ...]:
        bins = np.digitize(_per_cent(device, rows, response), _EDGES)
        parts = ((key, rows[bins == k]) for k, key in enumerate(keys))
        return tuple(
            Series(points.vds[own], points.vgs[own], "cells", key.style, "", own, f"error {key.text} %")
            for key, own in parts
        )

    inverted = device.polarity == "p"
    x = Axis("Vds", "V", inverted=inverted, limits=_span(points.vds[rows]))
    y = Axis("Vgs", "V", inverted=inverted, limits=_span(points.vgs[rows]))
    remark = f"at Vbs = {level_text(round(body, 3) + 0.0)} V"
    return _moving(title, device, rows, place, (x, y), KeyGroup("Error (%)", keys), remark)


def _moving(
    title: str,
    device: Device,
    rows: Indices,
    place: _Placing,
    axes: tuple[Axis, Axis],
    keys: KeyGroup,
    remark: str,
    guides: tuple[Guide, ...] = (),
) -> Plot:
    some, thinning = thinned(rows)
    probe, nowhere = Probe.at(device, some), np.zeros(len(some))
    left_out = reason_keys(by_reason(device, [Series(nowhere, nowhere, "points", Style(), rows=some)]))
    return Plot(
        title,
        *axes,
        (),
        lambda _, responses: by_reason(device, place(some, responses[probe])),
        (probe,),
        (keys, *left_out),
        joined(remark, thinning),
        guides,
        unthinned=(lambda card: place(rows, respond_at(card, device, rows))) if thinning else None,
    )


def _regions_of(device: Device) -> Indices:
    """For each point, a position in `REGIONS`. Saturation begins at the gate overdrive."""
    overdrive = measured_overdrive(device)
    return np.select([overdrive < 0, np.abs(device.points.vds) < overdrive], [0, 1], 2)


def _per_cent(device: Device, rows: Indices, response: Response) -> Array:
    return 100 * (response.id / device.points.id[rows] - 1)


def _span(places: Array) -> Limits | None:
    return (float(places.min()), float(places.max())) if len(places) else None

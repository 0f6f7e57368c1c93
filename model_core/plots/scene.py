"""A plot with a card's curves and the overlays worked out: all that a drawing needs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model_core.analysis.response import respond
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.plots.description import Axis, Key, KeyGroup, Limits, Plot, Series, Style
from model_core.plots.influence import Influence

Drawn = tuple[Series, ...]
_MARGIN = 0.04


class Overlay(NamedTuple):
    series: Drawn = ()
    keys: tuple[Key, ...] = ()


@dataclass(frozen=True, eq=False)
class Scene:
    """`series` are in the order of drawing; the limits are places on the plot's axes."""

    plot: Plot
    series: Drawn
    legend: tuple[KeyGroup, ...]
    x_limits: Limits
    y_limits: Limits


def model_series(plots: Sequence[Plot], card: Card | None, device: Device | None) -> list[Drawn]:
    """For each plot. Empty where the card cannot describe the device, as when no bin holds its size."""
    if card:
        try:
            with np.errstate(all="ignore"):
                probes = (probe for plot in plots for probe in plot.probes)
                responses = respond(card, device, probes) if device else {}
                return [plot.model(card, responses) for plot in plots]
        except (InputError, ArithmeticError):
            pass
    return [() for _ in plots]


def ghost_overlays(
    plots: Sequence[Plot], device: Device | None, label: str, card: Card, k: int
) -> list[Overlay]:
    """The lines of the ghost number `k`."""
    style, overlays = Style(k, shape=k, palette="overlays"), []
    for drawn in model_series(plots, card, device):
        lines = tuple(replace(s, mark="ghost", style=style, role=label) for s in drawn if s.mark == "line")
        overlays.append(Overlay(lines, (Key(label, style, "ghost"),) if lines else ()))
    return overlays


def influence_overlays(plots: Sequence[Plot], device: Device, influence: Influence) -> list[Overlay]:
    key, overlays = Key(influence.label, Style(palette="accent"), "band"), []
    for ends in zip(*(model_series(plots, card, device) for card in influence[1:]), strict=True):
        low, high = ([s for s in drawn if s.mark == "line"] for drawn in ends)
        bands = tuple(
            Series(
                np.append(a.x, b.x[::-1]),
                np.append(a.y, b.y[::-1]),
                "band",
                key.style,
                a.curve,
                None,
                key.text,
            )
            for a, b in zip(low, high, strict=False)
        )
        overlays.append(Overlay(bands, (key,) if bands else ()))
    return overlays


def simulator_overlay(plot: Plot, currents: Currents) -> Overlay:
    dots = plot.from_currents(currents)
    return Overlay(dots, (Key("ngspice", dots[0].style, "dots"),) if dots else ())


def merged(overlays: Sequence[Overlay]) -> Overlay:
    return Overlay(tuple(s for o in overlays for s in o.series), tuple(k for o in overlays for k in o.keys))


def legend_of(plot: Plot, overlay: Overlay, hidden: frozenset[str] = frozenset()) -> tuple[KeyGroup, ...]:
    groups = (
        KeyGroup(title, tuple(key for key in keys if not (key.curves and hidden.issuperset(key.curves))))
        for title, keys in (*plot.legend, KeyGroup("", overlay.keys))
    )
    return tuple(group for group in groups if group.keys)


def without(series: Iterable[Series], hidden: Collection[str]) -> Drawn:
    return tuple(each for each in series if each.curve not in hidden)


def scene_of(plot: Plot, model: Drawn, overlay: Overlay) -> Scene:
    return Scene(
        plot, (*plot.data, *model, *overlay.series), legend_of(plot, overlay), *frame(plot, plot.data, model)
    )


def frame(plot: Plot, data: Drawn, model: Drawn) -> tuple[Limits, Limits]:
    """Where the model follows a slider, the view follows the data alone, and so stays still."""
    shown = data or tuple(series for series in model if series.is_markers) or model
    if plot.costly:
        shown = (*data, *model)
    # One wild reading that is left out must not flatten the rest.
    trusted = [s for s in shown if s.mark != "left-out"] or shown
    near = [s for s in shown if s.mark == "left-out"] if data else []
    return (
        _limits(plot.x, [s.x for s in trusted], [s.x for s in near]),
        _limits(plot.y, [s.y for s in trusted], [s.y for s in near]),
    )


def _limits(axis: Axis, trusted: list[Array], doubtful: list[Array]) -> Limits:
    def places(parts: list[Array]) -> Array:
        every = axis.place(np.concatenate([np.empty(0), *parts]))
        return every[np.isfinite(every)]

    known, others = places(trusted), places(doubtful)
    if axis.limits:
        low, high = axis.limits
    elif len(known):
        reach = 2 * np.ptp(known) or np.inf
        known = np.append(known, others[(others > known.min() - reach) & (others < known.max() + reach)])
        low, high = float(known.min()), float(known.max())
        if axis.from_zero and not axis.logarithmic:
            low, high = min(low, 0.0), max(high, 0.0)
        low, high = (min(max(end, axis.within[0]), axis.within[1]) for end in (low, high))
    else:
        low, high = (-12.0, -3.0) if axis.logarithmic else (0.0, 1.0)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        room = 0.5 if axis.logarithmic else 0.1 * abs(low) or 1.0
        return low - room, high + room
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)

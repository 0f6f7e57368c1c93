"""What a plot consists of. Values are physical; an axis turns them into places."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from model_core.analysis.response import Probe, Response
from model_core.data.curve import Array, Indices, Mask
from model_core.data.device import Device
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents

Limits = tuple[float, float]
# Open markers, crosses, small and large filled squares, dots, and rings that draw the eye to a reading;
# a solid line, a dashed one, and the outline of a filled band.
Mark = Literal["points", "left-out", "cells", "tiles", "dots", "rings", "line", "ghost", "band"]


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str = ""
    logarithmic: bool = False
    # For a PMOS, so that its negative values are drawn as those of an NMOS are.
    inverted: bool = False
    # In places. None frames what is drawn, with zero where `from_zero`, but nothing outside `within`.
    limits: Limits | None = None
    from_zero: bool = True
    within: Limits = (-np.inf, np.inf)
    # Whether a value outside `within` is drawn on that edge, where it would otherwise be out of view.
    clamped: bool = False
    # For an axis that spaces these rising values evenly, at the places 0, 1, 2 and so on.
    steps: tuple[float, ...] = ()
    # For an axis without a scale: what stands at the places 0, 1, 2 and so on.
    names: tuple[str, ...] = ()

    def place(self, values: Array) -> Array:
        """NaN for what a logarithmic axis cannot show."""
        if self.steps:
            return np.asarray(np.interp(values, self.steps, range(len(self.steps))))
        places = np.log10(np.where(values > 0, values, np.nan)) if self.logarithmic else values
        return np.clip(places, *self.within) if self.clamped else places


class Style(NamedTuple):
    """Colour number `shade` of `shades` in a palette, and the number of a marker or a dash pattern."""

    shade: int = 0
    shades: int = 1
    shape: int = 0
    palette: Literal["curves", "errors", "severity", "overlays", "muted", "alert", "ink", "accent"] = "curves"


@dataclass(frozen=True, eq=False)
class Series:
    """NaN leaves a gap."""

    x: Array
    y: Array
    mark: Mark
    style: Style
    # The curve that it belongs to, as "Vds = 0.1 V, Vbs = 0 V". Markers and their line share it.
    curve: str = ""
    # For markers that are readings: their rows in `device.points`.
    rows: Indices | None = None
    # What it is, for a table: "measured", "model", or the name of a cause or an overlay.
    role: str = "model"
    # For markers that each stand for a whole device: those devices.
    devices: tuple[Device, ...] = ()
    # For markers in an SVG drawing: what each says when the pointer rests on it.
    tips: tuple[str, ...] = ()

    @property
    def is_markers(self) -> bool:
        return self.mark not in ("line", "ghost", "band")

    def take(self, part: Mask | Indices) -> "Series":
        rows = None if self.rows is None else self.rows[part]
        devices = tuple(np.array(self.devices, dtype=object)[part]) if self.devices else ()
        tips = tuple(np.array(self.tips, dtype=object)[part]) if self.tips else ()
        return replace(self, x=self.x[part], y=self.y[part], rows=rows, devices=devices, tips=tips)


class Box(NamedTuple):
    """A filled rectangle between these places: a bar of a histogram, or a cell of a map."""

    x: Limits
    y: Limits
    style: Style
    # What it says when the pointer rests on it, and what is written in it.
    tip: str
    text: str = ""


class Key(NamedTuple):
    """One entry of a legend."""

    text: str
    style: Style
    mark: Mark = "cells"
    # The curves that it stands for.
    curves: tuple[str, ...] = ()


class KeyGroup(NamedTuple):
    title: str
    keys: tuple[Key, ...]


class Guide(NamedTuple):
    """A labelled horizontal line."""

    y: float
    label: str = ""


Responses = Mapping[Probe, Response]


@dataclass(frozen=True, eq=False)
class Plot:
    """All that does not depend on the card's values, and a rule for what does."""

    title: str
    x: Axis
    y: Axis
    data: tuple[Series, ...] = ()
    model: Callable[[Card, Responses], tuple[Series, ...]] = field(default=lambda *_: ())
    # The biases of the shown device that `model` needs. All plots' probes are evaluated in one call.
    probes: tuple[Probe, ...] = ()
    legend: tuple[KeyGroup, ...] = ()
    # What was smoothed, left out or rearranged to make the plot.
    remark: str = ""
    guides: tuple[Guide, ...] = ()
    # How currents given at the device's points, such as a simulator's, appear here.
    from_currents: Callable[[Currents], tuple[Series, ...]] = field(default=lambda _: ())
    # Too slow to follow a slider, so drawn when the card has come to rest.
    costly: bool = False
    # Where `model` gives only a sample of the readings: all of them, for a box to select from.
    unthinned: Callable[[Card], tuple[Series, ...]] | None = None
    # Only an SVG drawing shows these.
    boxes: tuple[Box, ...] = ()

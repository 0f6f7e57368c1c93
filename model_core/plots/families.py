"""The curves that a plot against Vgs or Vds shows: for each fixed bias, its readings and a model grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from model_core.analysis.response import Probe
from model_core.analysis.traces import Trace, sweeps_of, traces_among
from model_core.data.curve import BIASES, Array, Bias, Indices, Mask
from model_core.data.device import Device, sign_of
from model_core.plots.description import Axis, Key, KeyGroup, Series, Style

SLOPE_STEP = 1e-4
# Enough for a smooth line across a screen. A compiled model takes microseconds for each, in every frame.
_MODEL_POINTS = 81
_MOST_SWEEPS = 60
_MOST_CROSS_SECTIONS = 12
_MOST_SEARCHED = 100_000
_MOST_MOVING_POINTS = 3_000
_MOST_KEYS = 12
_SAME_VOLTS = 5e-3

_T = TypeVar("_T")


class BiasChoice(NamedTuple):
    """Show only the curves at one value of one bias."""

    name: Bias
    volts: float

    @property
    def text(self) -> str:
        return f"{self.name.capitalize()} = {level_text(self.volts)} V"

    def holds(self, volts: Array | float) -> Mask:
        return np.asarray(np.abs(volts - self.volts) < _SAME_VOLTS)


@dataclass(frozen=True, eq=False)
class Family:
    device: Device
    swept: Bias
    traces: tuple[Trace, ...]
    # True where the device has no sweep of this bias, so that the traces cut across its other sweeps.
    sections: bool = False
    remark: str = ""
    # The families whose colours and markers this one shares, so that plots agree. Empty for just itself.
    styled_as: "tuple[Family, ...]" = ()

    def x(self, trace: Trace) -> Array:
        return self.device.points.bias(self.swept)[trace.rows]

    def only(self, traces: Iterable[Trace]) -> "Family":
        """The same family if that would leave nothing. The styles stay, so that plots agree."""
        chosen = tuple(traces)
        if not 0 < len(chosen) < len(self.traces):
            return self
        return replace(self, traces=chosen, styled_as=self.styled_as or (self,))

    def at(self, bias: BiasChoice | None) -> "Family":
        """Its curves at that bias; all of them if it sweeps that bias, or has none there."""
        if bias is None or bias.name == self.swept:
            return self
        chosen = [trace for trace in self.traces if bias.holds(trace.fixed[bias.name])]
        remark = f"at {bias.text}" if chosen else f"no curve at {bias.text}"
        return replace(self.only(chosen), remark=joined(remark, self.remark))

    @cached_property
    def grid(self) -> Array:
        """The swept bias at which to draw the model, one row for each trace."""
        return np.array([np.linspace(*self._span(trace), _MODEL_POINTS) for trace in self.traces])

    @cached_property
    def probe(self) -> Probe:
        held = {name: np.array([[t.fixed[name]] for t in self.traces]) for name in self.traces[0].fixed}
        return Probe(np.array(np.broadcast_arrays(*(held.get(name, self.grid) for name in BIASES))))

    @cached_property
    def stepped_probe(self) -> Probe:
        """`probe`, moved by `SLOPE_STEP` along the sweep."""
        step = np.array([SLOPE_STEP if name == self.swept else 0.0 for name in BIASES])
        return Probe(self.probe.biases + step[:, None, None])

    @cached_property
    def axis(self) -> Axis:
        limits = float(self.grid.min()), float(self.grid.max())
        return Axis(self.swept.capitalize(), "V", inverted=self.device.polarity == "p", limits=limits)

    @cached_property
    def styles(self) -> tuple[Style, ...]:
        """Colour shows the fixed bias that takes more values, and the marker's shape the other.

        That keeps the legend of 21 curves to 10 entries.
        """
        (coloured, colours), (shaped, shapes) = self._levels
        return tuple(
            Style(colours.index(_level(t, coloured)), len(colours), shapes.index(_level(t, shaped)))
            for t in self.traces
        )

    @cached_property
    def legend(self) -> tuple[KeyGroup, ...]:
        groups = []
        for sample, (name, levels) in zip(("colour", "shape"), self._levels, strict=True):
            if name == "vbs" and self.device.three_terminal:
                continue
            keys = [
                Key(
                    level_text(level),
                    Style(index, len(levels)) if sample == "colour" else Style(shape=index, palette="ink"),
                    "cells" if sample == "colour" else "points",
                    tuple(t.label for t in self.traces if _level(t, name) == level),
                )
                for index, level in enumerate(levels)
                if any(_level(t, name) == level for t in self.traces)
            ]
            some = "" if len(keys) <= _MOST_KEYS else f", {len(keys)} steps"
            groups.append(
                KeyGroup(f"{name.capitalize()} (V{some})", tuple(spread(keys, _MOST_KEYS if not some else 6)))
            )
        return tuple(groups)

    def lines(self, y: Array, x: Array | None = None) -> tuple[Series, ...]:
        """One row of y for each trace."""
        rows = zip(self.grid if x is None else x, y, self.styles, self.traces, strict=True)
        return tuple(Series(across, up, "line", style, trace.label) for across, up, style, trace in rows)

    @cached_property
    def _levels(self) -> list[tuple[Bias, list[float]]]:
        traces = [trace for family in self.styled_as or (self,) for trace in family.traces]
        levels = {name: sorted({_level(t, name) for t in traces}, key=abs) for name in traces[0].fixed}
        return sorted(levels.items(), key=lambda item: -len(item[1]))

    def _span(self, trace: Trace) -> tuple[float, float]:
        x = self.x(trace)
        return (float(x.min()), float(x.max())) if len(x) > 3 and not self.sections else self._whole_span

    @cached_property
    def _whole_span(self) -> tuple[float, float]:
        """From zero to a little beyond the data."""
        values = self.device.points.bias(self.swept)
        low, high = min(1.1 * values.min(), 0.0), max(1.1 * values.max(), 0.0)
        return (low, high) if low < high else (0.0, float(sign_of(self.device.polarity)))


def family_of(device: Device, swept: Bias) -> Family:
    """Sweeps of `swept`, and scattered points. Without either, cross-sections of the other sweeps."""
    traces = sweeps_of(device, swept)
    lengths = [len(curve) for curve in device.curves]
    scattered = np.flatnonzero(np.repeat([curve.swept is None for curve in device.curves], lengths))
    unswept = not traces
    sections = unswept and len(scattered) < len(device.points)
    loose = np.arange(len(device.points)) if sections else scattered
    if len(loose) > _MOST_SEARCHED:
        loose = _some_settings(device, loose, swept)
    extra = traces_among(device, loose, swept)
    total = len(traces) + len(extra)
    if traces:
        extra = sorted(extra, key=lambda t: -len(t.rows))[: max(_MOST_SWEEPS - len(traces), 0)]
    shown = spread([*traces, *extra], _MOST_CROSS_SECTIONS if sections else _MOST_SWEEPS)
    remarks = (
        "points from the other sweeps" if sections else "",
        f"{len(shown)} of {total} biases" if len(shown) < total else "",
    )
    return Family(device, swept, tuple(shown), unswept, joined(*remarks))


def bias_choices(devices: Iterable[Device]) -> list[BiasChoice]:
    """The values of Vbs, then of Vds, at which sweeps were held, for a bias that was held at several."""
    held: dict[Bias, set[float]] = {"vbs": set(), "vds": set()}
    for curve in (curve for device in devices for curve in device.curves if curve.swept):
        for name in held.keys() - {curve.swept}:
            held[name].add(round(float(curve.bias(name)[len(curve) // 2]), 3) + 0.0)
    return [
        BiasChoice(name, volts)
        for name, levels in held.items()
        if len(levels) > 1
        for volts in spread(sorted(levels, key=abs), _MOST_KEYS)
    ]


def _level(trace: Trace, name: Bias) -> float:
    """To a millivolt, so that two devices' readings of one setting get one colour."""
    return round(trace.fixed[name], 3) + 0.0


def _some_settings(device: Device, rows: Indices, swept: Bias) -> Indices:
    """Too many rows to sort quickly: those at a sample of the other main bias's settings."""
    other = device.points.bias("vds" if swept == "vgs" else "vgs")[rows].round(3)
    settings = spread(np.unique(other[:: len(rows) // _MOST_SEARCHED | 1]).tolist(), _MOST_CROSS_SECTIONS)
    return rows[np.isin(other, settings)][:_MOST_SEARCHED]


def thinned(rows: Indices) -> tuple[Indices, str]:
    """Few enough rows for markers that move with the card, and a remark if some were dropped."""
    stride = max(-(-len(rows) // _MOST_MOVING_POINTS), 1)
    return rows[::stride], f"1 point in {stride}" if stride > 1 else ""


def spread(items: Sequence[_T], most: int) -> list[_T]:
    """At most `most` items, evenly spaced, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[index] for index in np.linspace(0, len(items) - 1, most).round().astype(int)]


def joined(*remarks: str) -> str:
    return ", ".join(filter(None, remarks))


def level_text(level: float) -> str:
    return f"{level:.4g}".replace("-", "−")


def band_names(edges: Sequence[float]) -> list[str]:
    """Return a legend's text for the values below the first edge, between each two, and above the last."""
    texts = [level_text(edge) for edge in edges]
    return [f"<{texts[0]}", *(f"{low} to {high}" for low, high in pairwise(texts)), f">{texts[-1]}"]

"""Measurements other than I-V curves, as their kinds trace them, under what the card gives."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.data.measurement import Sample
from model_core.measurements import kind_of, predicted
from model_core.measurements.kind import Column, Trace
from model_core.modelling.card import Card
from model_core.plots.description import Axis, Key, KeyGroup, Mark, Plot, Responses, Series, Style
from model_core.plots.families import joined, spread

_MOST_CURVES = 32
_MOST_PLAIN_KEYS = 4


class Line(NamedTuple):
    """A trace, its sample, and where its readings lie among those that the sample's kind predicts."""

    trace: Trace
    sample: Sample
    rows: slice


def lines_by_plot(samples: Iterable[Sample]) -> dict[str, list[Line]]:
    """Return the traces that have readings, by the key of the plot that shows them."""
    plots: dict[str, list[Line]] = {}
    for sample in samples:
        end = 0
        for trace in kind_of(sample).traces(sample):
            start, end = end, end + len(trace.y.values)
            if end > start:
                plots.setdefault(trace.key, []).append(Line(trace, sample, slice(start, end)))
    return plots


def sample_plot(title: str, every: Sequence[Line]) -> Plot:
    """Return the plot of lines that share a key. The first of them gives the axes."""
    lines, first = spread(every, _MOST_CURVES), every[0].trace
    heated = len({line.sample.temperature for line in lines}) > 1
    names = [
        joined(trace.label, f"{sample.temperature:.0f} °C" if heated else "") for trace, sample, _ in lines
    ]
    names = [f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)]
    keys = tuple(Key(name, Style(k, len(names)), curves=(name,)) for k, name in enumerate(names))
    legend: tuple[KeyGroup, ...] = (KeyGroup("", keys),)
    if heated and len(lines) > _MOST_PLAIN_KEYS:
        keys, legend = _by_temperature(lines, names)
    pairs = list(zip(lines, keys, strict=True))

    def model(card: Card, _: Responses) -> tuple[Series, ...]:
        drawn = []
        for (trace, sample, rows), key in pairs:
            if (values := predicted(card, sample)) is not None:
                x, y = _shown(trace.x), _shown(trace.y._replace(values=values[rows]))
                mark: Mark = "line" if len(x) > 1 else "dots"
                drawn.append(Series(x, y, mark, key.style, key.text).take(x.argsort()))
        return tuple(drawn)

    data = tuple(
        Series(_shown(line.trace.x), _shown(line.trace.y), "points", key.style, key.text, role="measured")
        for line, key in pairs
    )
    remark = joined(f"{len(lines)} of {len(every)} curves" if len(lines) < len(every) else "", first.remark)
    x = Axis(first.x.label, first.x.unit, first.x.logarithmic, from_zero=False)
    y = Axis(first.y.label, first.y.unit, first.y.logarithmic)
    return Plot(title, x, y, data, model, (), legend, remark, costly=True)


def _shown(column: Column) -> Array:
    return np.abs(column.values) if column.logarithmic else column.values


def _by_temperature(
    lines: Sequence[Line], names: Sequence[str]
) -> tuple[tuple[Key, ...], tuple[KeyGroup, ...]]:
    """Each line's key, and a short legend: colour shows the temperature, and the marker the structure."""
    temperatures = sorted({line.sample.temperature for line in lines})
    structures = list(dict.fromkeys(line.trace.label for line in lines))
    keys = tuple(
        Key(
            name,
            Style(temperatures.index(sample.temperature), len(temperatures), structures.index(trace.label)),
        )
        for (trace, sample, _), name in zip(lines, names, strict=True)
    )
    colours = tuple(
        Key(
            f"{celsius:.0f}",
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

"""The statistics as plots, for the page and the window alike. Each picture is returned as SVG text."""

import math
from collections.abc import Mapping

import numpy as np

from model_core.batch.statistics import Quantity, Repeats
from model_core.plots.description import Axis, Box, Key, KeyGroup, Limits, Plot, Series, Style
from model_core.plots.drawing.svg import svg_text
from model_core.plots.scene import Overlay, Scene, scene_of

# In pixels: the area between the axes, and the side of one cell of the correlations.
_AREA, _CELL = (276, 190), 24
_FEWEST_BARS, _MOST_BARS = 5, 40
# A colour scale has this many shades, and its legend shows five of them.
_SHADES = 101
_KEYED_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


def heading(quantity: Quantity) -> str:
    """Return its label with its unit, such as `Vth (V)`."""
    return f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label


def histogram(repeats: Repeats, column: str) -> str:
    """Return the histogram of a column. It leaves out the outliers, which would squeeze it into one bar."""
    quantity, values = repeats.quantities[column], repeats.regular[column].dropna().to_numpy()
    counts, edges = np.histogram(values, np.clip(round(math.sqrt(len(values))), _FEWEST_BARS, _MOST_BARS))
    bars = tuple(
        Box((low, high), (0, count), Style(), f"{count} from {low:.4g} to {high:.4g}")
        for count, low, high in zip(counts, edges, edges[1:], strict=False)
    )
    remark = f"{len(values)} devices"
    if left_out := len(repeats) - len(repeats.regular):
        remark += f", without {left_out} {'outliers' if left_out > 1 else 'outlier'}"
    plot = Plot(quantity.label, _axis(quantity), Axis("Devices"), remark=remark, boxes=bars)
    # An axis that reaches 4 has only whole numbers on it.
    return _picture(plot, (edges[0], edges[-1]), (0, 1.05 * max(counts.max(), 4)))


def scatter(repeats: Repeats, across: str, up: str) -> str:
    """Return the plot of one column against another, in which each marker names its device."""
    table = repeats.table.dropna(subset=[across, up])
    is_regular, alert = table.index.isin(repeats.regular.index), Style(palette="alert")
    markers = tuple(
        Series(part[across].to_numpy(), part[up].to_numpy(), "points", style, tips=tuple(part.device))
        for part, style in ((table[is_regular], Style()), (table[~is_regular], alert))
    )
    legend = () if is_regular.all() else (KeyGroup("", (Key("Outlier", alert, "points"),)),)
    x, y = repeats.quantities[across], repeats.quantities[up]
    plot = Plot(y.label, _axis(x), _axis(y), markers, legend=legend, remark=f"against {x.label}")
    return svg_text([scene_of(plot, (), Overlay())], area=_AREA)


def correlation_matrix(repeats: Repeats) -> str:
    """Return the table of the rank correlations between all the quantities, coloured by sign and size."""
    labels = tuple(quantity.label for quantity in repeats.quantities.values())
    cells = []
    for (row, column), rho in np.ndenumerate(repeats.correlations):
        if np.isfinite(rho):
            # -0.73 is written -.7, to fit its cell.
            digits = f"{rho:.1f}".replace("0.", ".").replace("1.0", "1").replace("-.0", ".0")
            style = Style(_shade((rho + 1) / 2), _SHADES, palette="errors")
            tip = f"{labels[row]}, {labels[column]}: {rho:.2f}"
            cells.append(Box(_around(column), _around(row), style, tip, digits))
    x, y = Axis("", names=labels), Axis("", names=labels, inverted=True)
    limits, side = (-0.5, len(labels) - 0.5), max(_CELL * len(labels), _AREA[1])
    return _picture(Plot("Rank correlations", x, y, boxes=tuple(cells)), limits, limits, (side, side))


def wafer_maps(repeats: Repeats, column: str) -> dict[str, str]:
    """Return a map for each wafer, by its name. All share one scale, which the outliers do not stretch."""
    low, high = np.nan_to_num([repeats.regular[column].min(), repeats.regular[column].max()])
    return {
        wafer: _wafer_map(dies, heading(repeats.quantities[column]), wafer, low, high)
        for wafer, dies in repeats.wafer_maps(column).items()
    }


def _wafer_map(dies: Mapping[tuple[int, int], float], title: str, wafer: str, low: float, high: float) -> str:
    """X grows to the right and Y upwards. A value beyond `low` or `high` takes the colour of that end."""
    (left, bottom), (right, top) = np.min(list(dies), axis=0), np.max(list(dies), axis=0)
    cells = tuple(
        Box(
            _around(x - left),
            _around(y - bottom),
            Style(_shade((value - low) / ((high - low) or 1)), _SHADES),
            f"x {x}, y {y}: {value:.4g}",
        )
        for (x, y), value in dies.items()
    )
    keys = tuple(Key(f"{low + s * (high - low):.4g}", Style(_shade(s), _SHADES)) for s in _KEYED_SHARES)
    x = Axis("x", names=tuple(map(str, range(left, right + 1))))
    y = Axis("y", names=tuple(map(str, range(bottom, top + 1))))
    plot = Plot(title, x, y, legend=(KeyGroup("", keys),), remark=wafer[-40:], boxes=cells)
    # Both axes have as many pixels to a die, so that the dies are square.
    pixels = min(_AREA[0] / len(x.names), _AREA[1] / len(y.names))
    x_limits, y_limits = (
        _around((len(axis.names) - 1) / 2, length / pixels)
        for axis, length in zip((x, y), _AREA, strict=True)
    )
    return _picture(plot, x_limits, y_limits)


def _picture(plot: Plot, x_limits: Limits, y_limits: Limits, area: tuple[int, int] = _AREA) -> str:
    return svg_text([Scene(plot, (), plot.legend, x_limits, y_limits)], area=area)


def _axis(quantity: Quantity) -> Axis:
    return Axis(quantity.label, quantity.unit, from_zero=False)


def _around(middle: float, length: float = 1.0) -> Limits:
    return middle - length / 2, middle + length / 2


def _shade(share: float) -> int:
    """The shade at this share of a colour scale, which runs from 0 to 1."""
    return round(min(max(share, 0.0), 1.0) * (_SHADES - 1))

"""The pictures of the statistics as SVG, for the page and the window alike."""

import math
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

from model_core.batch.statistics import Quantity, Repeats
from model_core.data.curve import Array
from model_core.errors import printable

_WIDTH, _HEIGHT = 360, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 340, 30, 215
_BLUE, _ORANGE, _GREY = "#2b6cb0", "#d95f02", "#555555"
_LOW_TO_HIGH = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_NEGATIVE_TO_POSITIVE = ((33, 102, 172), (247, 247, 247), (178, 24, 43))
_MOST_DOTS = 3000
_MOST_BARS = 40


def heading(quantity: Quantity) -> str:
    return f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label


def histogram(repeats: Repeats, column: str) -> str:
    """Outliers are counted below the picture, where they cannot squeeze the rest into one bar."""
    values = repeats.regular[column].dropna().to_numpy()
    bars = int(np.clip(round(math.sqrt(len(values))), 5, _MOST_BARS))
    counts, edges = np.histogram(values, bars)
    x, y = _Axis(edges, _LEFT, _RIGHT), _Axis(np.array([0, max(counts.max(), 4)]), _BOTTOM, _TOP)
    shapes = [
        _box(
            x(low),
            y(count),
            x(high) - x(low) - 1,
            _BOTTOM - y(count),
            _BLUE,
            f"{count} from {low:.4g} to {high:.4g}",
        )
        for count, low, high in zip(counts, edges, edges[1:], strict=False)
    ]
    left_out = len(repeats) - len(repeats.regular)
    below = f"{len(values)} devices"
    if left_out:
        below += f", without {left_out} {'outliers' if left_out > 1 else 'outlier'}"
    return _picture(heading(repeats.quantities[column]), [*shapes, *_frame(x, y, below, "devices")])


def scatter(repeats: Repeats, across: str, up: str) -> str:
    table = repeats.table.dropna(subset=[across, up])
    outlying = ~table.index.isin(repeats.regular.index)
    shown = outlying | (np.arange(len(table)) % max(1, math.ceil(len(table) / _MOST_DOTS)) == 0)
    x, y = _Axis(table[across].to_numpy(), _LEFT + 6, _RIGHT), _Axis(table[up].to_numpy(), _BOTTOM - 6, _TOP)
    dots = [
        f'<circle cx="{x(a):.1f}" cy="{y(b):.1f}" r="2.5" fill="{_ORANGE if odd else _BLUE}" '
        f'fill-opacity="0.7"><title>{_escaped(name)}</title></circle>'
        for name, a, b, odd, show in zip(table.device, table[across], table[up], outlying, shown, strict=True)
        if show
    ]
    frame = _frame(x, y, heading(repeats.quantities[across]), "")
    return _picture(heading(repeats.quantities[up]), [*dots, *frame])


def correlation_matrix(repeats: Repeats) -> str:
    labels = [quantity.label for quantity in repeats.quantities.values()]
    margin, cell = 150, 22
    shapes = []
    for i, label in enumerate(labels):
        middle = margin + cell * (i + 0.5)
        shapes += [
            _text(margin - 4, middle + 4, label, "end"),
            _text(middle + 4, margin - 4, label, "start", -90),
        ]
        for j, rho in enumerate(repeats.correlations[i]):
            if np.isfinite(rho):
                left, top, colour = (
                    margin + cell * j,
                    margin + cell * i,
                    _colour((rho + 1) / 2, _NEGATIVE_TO_POSITIVE),
                )
                shapes.append(_box(left, top, cell - 1, cell - 1, colour, f"{label}, {labels[j]}: {rho:.2f}"))
                digits = f"{rho:.1f}".replace("0.", ".").replace("1.0", "1").replace("-.0", ".0")
                shapes.append(
                    _text(left + cell / 2, top + 14, digits, size=8, ink="white" if abs(rho) > 0.7 else _GREY)
                )
    side = margin + cell * len(labels) + 10
    return _picture("Rank correlations", shapes, side, side)


def wafer_map(dies: Mapping[tuple[int, int], float], title: str, scale: tuple[float, float]) -> str:
    """X grows to the right and Y upwards. Values beyond `scale` take the colour of its end."""
    (left, bottom), (right, top) = np.min(list(dies), axis=0), np.max(list(dies), axis=0)
    cell, (low, high) = 200 / (max(right - left, top - bottom) + 1), scale
    shapes = [
        _box(
            50 + cell * (x - left), _TOP + cell * (top - y), 0.94 * cell, 0.94 * cell,
            _colour((value - low) / ((high - low) or 1), _LOW_TO_HIGH), f"x {x}, y {y}: {value:.4g}",
        )
        for (x, y), value in dies.items()
    ]  # fmt: skip
    base = _TOP + cell * (top - bottom + 1)
    shapes += [_text(50 + cell * (x - left + 0.5), base + 14, f"x {x}") for x in sorted({left, right})]
    shapes += [_text(45, _TOP + cell * (top - y + 0.5) + 4, f"y {y}", "end") for y in sorted({bottom, top})]
    shapes += [_box(268, _TOP + 5 * k, 12, 5.5, _colour(1 - k / 39, _LOW_TO_HIGH)) for k in range(40)]
    shapes += [_text(284, _TOP + 8, f"{high:.4g}", "start"), _text(284, _TOP + 200, f"{low:.4g}", "start")]
    return _picture(title, shapes)


def wafer_maps(repeats: Repeats, column: str) -> dict[str, str]:
    """All on one scale, which the outliers do not stretch."""
    scale, label = (
        (repeats.regular[column].min(), repeats.regular[column].max()),
        heading(repeats.quantities[column]),
    )
    return {
        wafer: wafer_map(dies, f"{label}, {wafer[-30:]}" if wafer else label, np.nan_to_num(scale).tolist())
        for wafer, dies in repeats.wafer_maps(column).items()
    }


class _Axis:
    def __init__(self, values: Array, start: float, end: float) -> None:
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        self._low, self._span = low, (high - low) or abs(low) or 1.0
        self._start, self._length = start, end - start

    def __call__(self, value: float) -> float:
        return self._start + self._length * (value - self._low) / self._span

    @property
    def ticks(self) -> list[float]:
        decade = 10.0 ** math.floor(math.log10(self._span / 4))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= self._span / 4.5)
        first, last = math.ceil(self._low / step), math.floor((self._low + self._span) / step)
        return [k * step for k in range(first, last + 1)]


def _frame(x: _Axis, y: _Axis, below: str, beside: str) -> list[str]:
    marks = "".join(f"M{x(t):.1f} {_BOTTOM}v4" for t in x.ticks) + "".join(
        f"M{_LEFT} {y(t):.1f}h-4" for t in y.ticks
    )
    return [
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}{marks}" fill="none" stroke="{_GREY}"/>',
        *(_text(x(tick), _BOTTOM + 16, f"{tick:.6g}") for tick in x.ticks),
        *(_text(_LEFT - 6, y(tick) + 4, f"{tick:.6g}", "end") for tick in y.ticks),
        _text((_LEFT + _RIGHT) / 2, _BOTTOM + 35, below),
        _text(18, (_TOP + _BOTTOM) / 2, beside, turn=-90),
    ]


def _colour(share: float, stops: tuple[tuple[int, int, int], ...]) -> str:
    places = np.linspace(0, 1, len(stops))
    return "#" + "".join(
        f"{round(np.interp(share, places, channel)):02x}" for channel in zip(*stops, strict=True)
    )


def _escaped(text: str) -> str:
    return escape(printable(text))


def _box(x: float, y: float, width: float, height: float, colour: str, tip: str = "") -> str:
    shape = f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.2f}" height="{height:.2f}" fill="{colour}"'
    return f"{shape}><title>{_escaped(tip)}</title></rect>" if tip else f"{shape}/>"


def _text(
    x: float, y: float, text: str, anchor: str = "middle", turn: int = 0, size: int = 11, ink: str = _GREY
) -> str:
    place = f"translate({x:.1f} {y:.1f})" + (f" rotate({turn})" if turn else "")
    style = f'text-anchor="{anchor}" font-size="{size}" fill="{ink}"'
    return f'<text transform="{place}" {style}>{_escaped(text)}</text>'


def _picture(title: str, shapes: Iterable[str], width: int = _WIDTH, height: int = _HEIGHT) -> str:
    size = f'viewBox="0 0 {width} {height}" width="{width}" height="{height}"'
    parts = _box(0, 0, width, height, "white"), _text(10, 18, title, "start", size=12, ink="black"), *shapes
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" role="img" '
        f'aria-label="{_escaped(title)}">{"".join(parts)}</svg>'
    )

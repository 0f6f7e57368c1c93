"""Scenes as SVG. It keeps to SVG Tiny, which Qt can also turn into PNG and PDF."""

import math
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from model_core.data.curve import Array
from model_core.errors import printable
from model_core.plots.description import Axis, KeyGroup, Mark
from model_core.plots.drawing.ticks import scale_of
from model_core.plots.drawing.viewport import Viewport
from model_core.plots.looks import BAND_OPACITY, CIRCLE, LIGHT, Look, ink_on, look_of, marker_radius
from model_core.plots.scene import Scene

# In pixels: the usual area between the axes, and the margins round it.
_AREA = (396, 250)
_LEFT, _RIGHT, _TOP, _BELOW = 70, 14, 40, 46
_LINE = 16
# A generous mean, since the reader's font is not known.
_CHARACTER = 6.8
_MOST_MARKERS = 3_000
# Names along an axis that are longer than this get room of their own, and are turned upright below it.
_SHORT_NAME = 4


def svg_text(
    scenes: Sequence[Scene], columns: int = 1, caption: str = "", area: tuple[int, int] = _AREA
) -> str:
    """Return one picture of the scenes, in rows. `area` is the width and height between the axes of each."""
    left = _LEFT + max((_room_for_names(scene.plot.y) for scene in scenes), default=0)
    pitch = left + area[0] + _RIGHT
    drawings = [_drawing(scene, left, area) for scene in scenes]
    body, height = [], 0
    for first in range(0, len(drawings), columns):
        row = drawings[first : first + columns]
        body += [
            f'<g transform="translate({k * pitch},{height})">{text}</g>' for k, (text, _) in enumerate(row)
        ]
        height += max(tall for _, tall in row)
    if caption:
        body.append(_text(12, height + 4, caption, f'fill="{LIGHT.muted}"'))
        height += _LINE
    width = pitch * min(columns, len(scenes))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="{LIGHT.ink}">'
        f"<title>{_safe(', '.join(scene.plot.title for scene in scenes))}</title>"
        f'<rect width="{width}" height="{height}" fill="{LIGHT.ground}"/>{"".join(body)}</svg>'
    )


def _drawing(scene: Scene, left: int, area: tuple[int, int]) -> tuple[str, int]:
    """The elements of one scene, and their height."""
    plot = scene.plot
    view = Viewport(plot.x, plot.y, scene.x_limits, scene.y_limits, *area)
    below = _TOP + area[1] + _BELOW + _room_for_names(plot.x)
    legend, bottom = _legend(scene.legend, below + 8, left + area[0] + _RIGHT)
    parts = (
        _text(_LEFT, 17, plot.title, 'font-size="13" font-weight="bold"'),
        _text(_LEFT, 32, plot.remark, f'fill="{LIGHT.muted}"'),
        f'<g transform="translate({left},{_TOP})">',
        *_axes(scene, view),
        *_boxes(scene, view),
        *_series(scene, view),
        "</g>",
        legend,
    )
    return "".join(parts), bottom


def _room_for_names(axis: Axis) -> int:
    """In pixels, beyond the usual margin."""
    return round(_CHARACTER * max(max(map(len, axis.names), default=0) - _SHORT_NAME, 0))


def _axes(scene: Scene, view: Viewport) -> Iterator[str]:
    width, height = view.width, view.height
    across, up = scale_of(view.x, view.x_limits, width / 55), scale_of(view.y, view.y_limits, height / 32)
    for place, text in across.ticks:
        x = float(view.across(np.array(place)))
        yield f'<path d="M{x:.1f} 0V{height}" stroke="{LIGHT.grid}"/>'
        if _room_for_names(view.x):
            yield _text(-height - 6, x + 4, text, 'text-anchor="end" transform="rotate(-90)"')
        else:
            yield _text(x, height + 15, text, 'text-anchor="middle"')
    for place, text in up.ticks:
        y = float(view.down(np.array(place)))
        yield f'<path d="M0 {y:.1f}H{width}" stroke="{LIGHT.grid}"/>'
        yield _text(-6, y + 4, text, 'text-anchor="end"')
    yield f'<rect width="{width}" height="{height}" fill="none" stroke="{LIGHT.muted}"/>'
    yield _text(width / 2, height + 33, across.label, 'text-anchor="middle"')
    yield _text(-height / 2, 16 - _LEFT, up.label, 'text-anchor="middle" transform="rotate(-90)"')
    for guide in scene.plot.guides:
        y = float(view.down(view.y.place(np.array(guide.y))))
        if 0 <= y <= height:
            yield f'<path d="M0 {y:.1f}H{width}" stroke="{LIGHT.muted}" stroke-dasharray="4,3"/>'
            yield _text(width - 4, y - 4, guide.label, f'text-anchor="end" fill="{LIGHT.muted}"')


def _boxes(scene: Scene, view: Viewport) -> Iterator[str]:
    for box in scene.plot.boxes:
        (left, right), (top, bottom) = (
            sorted(view.across(np.array(box.x))),
            sorted(view.down(np.array(box.y))),
        )
        colour = look_of("cells", box.style, LIGHT).colour
        # A gap of up to a pixel parts it from its neighbours.
        gap = min(1.0, 0.1 * (right - left), bottom - top)
        place = f'x="{left + gap / 2:.1f}" y="{top + gap / 2:.1f}"'
        size = f'width="{right - left - gap:.2f}" height="{bottom - top - gap:.2f}"'
        yield f'<rect {place} {size} fill="{colour}"><title>{_safe(box.tip)}</title></rect>'
        lettering = f'text-anchor="middle" font-size="9" fill="{ink_on(colour)}" pointer-events="none"'
        yield _text((left + right) / 2, (top + bottom) / 2 + 3, box.text, lettering)


def _series(scene: Scene, view: Viewport) -> Iterator[str]:
    for series in scene.series:
        if series.mark == "band" and len(corners := view.outline(series)):
            yield _path("band", look_of("band", series.style, LIGHT), _polyline(corners))
    spots = view.spots(scene.series, _MOST_MARKERS)
    radius = marker_radius(sum(len(each.x) for each in spots if each.series.mark != "dots"))
    for series, chosen, x, y in spots:
        look = look_of(series.mark, series.style, LIGHT)
        if series.tips:
            for k, point in enumerate(chosen):
                yield _path(series.mark, look, _markers(look, radius, x[[k]], y[[k]]), series.tips[point])
        else:
            yield _path(series.mark, look, _markers(look, radius, x, y))
    for series in scene.series:
        if series.mark in ("line", "ghost"):
            look = look_of(series.mark, series.style, LIGHT)
            yield _path(series.mark, look, "".join(map(_polyline, view.runs(series))))


def _legend(groups: Sequence[KeyGroup], top: int, width: int) -> tuple[str, int]:
    parts, x, y, left = [], math.inf, top - _LINE, 12.0
    for group in groups:
        x = math.inf
        for key in (None, *group.keys) if group.title else group.keys:
            text = key.text if key else group.title
            text = text if len(text) <= 62 else f"{text[:30]}…{text[-31:]}"
            sample = 0 if not key else 24 if key.mark == "ghost" else 13
            length = sample + _CHARACTER * len(text) + 10
            if x + length > width:
                x, y = left, y + _LINE
            if key:
                look = look_of(key.mark, key.style, LIGHT)
                shape = _markers(look, 3.2, np.array([x + 5]), np.array([y - 4.0]))
                parts.append(_path(key.mark, look, f"M{x:.1f} {y - 4}h20" if key.mark == "ghost" else shape))
            parts.append(_text(x + sample, y, text, "" if key else 'font-weight="bold"'))
            x += length
    return "".join(parts), y + _LINE


def _markers(look: Look, radius: float, x: Array, y: Array) -> str:
    """Each is a move to its centre and the same relative steps."""
    r = radius * look.size
    shape = f"m{-r:.2f} 0a{r:.2f} {r:.2f} 0 1 0 {2 * r:.2f} 0a{r:.2f} {r:.2f} 0 1 0 {-2 * r:.2f} 0"
    if look.symbol is not CIRCLE:
        shape, pen = "", np.zeros(2)
        for stroke in look.symbol.strokes:
            corners = (r * np.array(stroke)).round(1)
            steps = np.diff(corners, axis=0, prepend=[pen])
            shape += "m" + "l".join(f"{dx + 0.0:.1f} {dy + 0.0:.1f}" for dx, dy in steps)
            pen = corners[-1]
    return "".join(f"M{a:.1f} {b:.1f}{shape}" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def _polyline(points: Array) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


def _path(mark: Mark, look: Look, steps: str, tip: str = "") -> str:
    paint = f'fill="none" stroke="{look.colour}" stroke-width="{1.3 if mark == "line" else 0.9}"'
    if look.dashes:
        paint += f' stroke-dasharray="{",".join(map(str, look.dashes))}"'
    elif mark == "band":
        paint = f'fill="{look.colour}" fill-opacity="{BAND_OPACITY}"'
    elif mark in ("cells", "tiles", "dots"):
        paint = f'fill="{look.colour}"'
    if tip:
        # Otherwise only the thin outline of an open marker would show the tip.
        paint += ' pointer-events="all"'
        return f'<path class="{mark}" {paint} d="{steps}"><title>{_safe(tip)}</title></path>'
    return f'<path class="{mark}" {paint} d="{steps}"/>' if steps else ""


def _text(x: float, y: float, text: str, attributes: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{_safe(text)}</text>' if text else ""


def _safe(text: str) -> str:
    return escape(printable(text))

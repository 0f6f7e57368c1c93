"""Colours, symbols and dashes, the same on the screen and on paper."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from model_core.plots.description import Mark, Style


class Theme(NamedTuple):
    ground: str
    ink: str
    grid: str
    muted: str
    alert: str
    accent: str
    # These stay distinct under the common forms of colour blindness.
    curves: tuple[str, ...]
    overlays: tuple[str, ...]
    # For more curves than colours: an order of lightness.
    ramp: tuple[str, ...]
    # From too little current to too much.
    errors: tuple[str, ...]
    # From a small error to a large one.
    severity: tuple[str, ...]


LIGHT = Theme(
    "#ffffff", "#25282c", "#e7e9ec", "#6b7078", "#c1121f", "#e69f00",
    ("#0072b2", "#d55e00", "#009e73", "#aa4499", "#b8860b",
     "#332288", "#3a9ad0", "#882255", "#7d7d20", "#444444"),
    ("#555555", "#aa4499", "#117733", "#b8860b", "#332288",
     "#cc6677", "#2a9187", "#882255", "#0072b2", "#d55e00"),
    ("#3b0f70", "#2c5aa0", "#178a8a", "#4fa33d", "#b8860b"),
    ("#08306b", "#4a98d0", "#d4d6d9", "#ee8a30", "#7f2704"),
    ("#2c7bb6", "#7fb8d8", "#d9c95a", "#f0942f", "#d2381e", "#67001f"),
)  # fmt: skip
DARK = Theme(
    "#1e1f22", "#e0e2e6", "#33363b", "#959aa2", "#ff7b72", "#f0c040",
    ("#56b4e9", "#f08a3c", "#2fc79b", "#e08ac4", "#f0e442",
     "#a79bf5", "#a8e0f5", "#e8748a", "#b8c050", "#cccccc"),
    ("#c0c0c0", "#e08ac4", "#6fd08c", "#e6c050", "#a79bf5",
     "#f5a0ad", "#66d0c5", "#d9739f", "#56b4e9", "#f08a3c"),
    ("#9b7bea", "#4f9de8", "#2cc0b5", "#86d65a", "#fbe540"),
    ("#b5e0ff", "#3f8fd0", "#55585e", "#d97a26", "#ffd9a8"),
    ("#3f78b0", "#7fb8d8", "#d9d08a", "#f0a040", "#f0583c", "#ff9ad5"),
)  # fmt: skip

BAND_OPACITY = 0.28
Stroke = tuple[tuple[float, float], ...]


class Symbol(NamedTuple):
    """Strokes in a square from -1 to 1, with y downward, and a character like it."""

    glyph: str
    strokes: tuple[Stroke, ...]


def _polygon(corners: int, turn: float, radius: float) -> Stroke:
    angles = (2 * math.pi * (k / corners + turn) for k in range(corners + 1))
    return tuple((radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles)


def _spokes(count: int, turn: float) -> tuple[Stroke, ...]:
    return tuple(_polygon(2, turn + k / (2 * count), 1.2)[:2] for k in range(count))


CIRCLE = Symbol("○", (_polygon(16, 0, 1),))
_SQUARE = Symbol("□", (_polygon(4, 1 / 8, 1.25),))
_OPEN = (
    CIRCLE,
    Symbol("△", (_polygon(3, 0, 1.25),)),
    _SQUARE,
    Symbol("◇", (_polygon(4, 0, 1.25),)),
    Symbol("▽", (_polygon(3, 1 / 2, 1.25),)),
    Symbol("▷", (_polygon(3, 1 / 4, 1.25),)),
    Symbol("◁", (_polygon(3, 3 / 4, 1.25),)),
)
_CROSSES = (
    Symbol("×", _spokes(2, 1 / 8)),
    Symbol("+", _spokes(2, 0)),
    Symbol("∗", _spokes(3, 0)),
    Symbol("|", _spokes(1, 0)),
    Symbol("/", _spokes(1, 1 / 8)),
    Symbol("\\", _spokes(1, 3 / 8)),
)
_DASHES = (("╌╌", (5, 3)), ("┈┈", (2, 2)), ("–·–", (7, 2, 1, 2)))


class Look(NamedTuple):
    colour: str
    glyph: str
    symbol: Symbol = CIRCLE
    filled: bool = False
    # Of the usual marker.
    size: float = 1.0
    dashes: tuple[int, ...] = ()


@cache
def look_of(mark: Mark, style: Style, theme: Theme) -> Look:
    colour = _colour(style, theme)
    if mark in ("points", "left-out"):
        symbols = _OPEN if mark == "points" else _CROSSES
        symbol = symbols[style.shape % len(symbols)]
        return Look(colour, symbol.glyph, symbol, size=1.0 if mark == "points" else 1.2)
    if mark == "dots":
        return Look(colour, "•", filled=True, size=0.5)
    if mark == "rings":
        return Look(colour, "◯", size=1.7)
    if mark == "tiles":
        return Look(colour, "■", _SQUARE, filled=True, size=1.9)
    if mark == "ghost":
        glyph, dashes = _DASHES[style.shape % len(_DASHES)]
        return Look(colour, glyph, dashes=dashes)
    return Look(colour, "—" if mark == "line" else "■", _SQUARE, filled=True, size=1.4)


def ink_on(colour: str) -> str:
    """Return black or white, whichever is the easier to read on a colour such as `#0072b2`."""
    brightness = np.dot(list(bytes.fromhex(colour[1:])), (0.299, 0.587, 0.114))
    return "#000000" if brightness > 128 else "#ffffff"


def marker_radius(count: int) -> float:
    """In pixels, for a plot of `count` markers."""
    return 4.0 if count < 60 else 2.6 if count < 600 else 1.9


def _colour(style: Style, theme: Theme) -> str:
    if style.palette == "errors":
        return _blend(theme.errors, style)
    if style.palette == "severity":
        return _blend(theme.severity, style)
    if style.palette == "curves":
        return theme.curves[style.shade] if style.shades <= len(theme.curves) else _blend(theme.ramp, style)
    if style.palette == "overlays":
        return theme.overlays[style.shade % len(theme.overlays)]
    return str(getattr(theme, style.palette))


def _blend(stops: tuple[str, ...], style: Style) -> str:
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    where = style.shade / (style.shades - 1) * (len(stops) - 1)
    return "#" + bytes(round(np.interp(where, range(len(stops)), channel)) for channel in channels).hex()

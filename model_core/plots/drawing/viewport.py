"""From values to pixels, for any drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.plots.description import Axis, Limits, Series

MOST_MARKERS = 6_000
# However many others there are, so that a few outliers are never thinned away.
_ALWAYS_DRAWN = 50


class Spots(NamedTuple):
    """The markers of a series that are drawn: their positions in it, and their pixels."""

    series: Series
    chosen: Indices
    x: Array
    y: Array


@dataclass(frozen=True)
class Viewport:
    """Pixels run from the top left corner of the area between the axes."""

    x: Axis
    y: Axis
    x_limits: Limits
    y_limits: Limits
    width: float
    height: float

    def across(self, places: Array) -> Array:
        return _pixels(places, self.x_limits, self.width, self.x.inverted)

    def down(self, places: Array) -> Array:
        return _pixels(places, self.y_limits, self.height, not self.y.inverted)

    def pixels(self, series: Series) -> tuple[Array, Array]:
        return self.across(self.x.place(series.x)), self.down(self.y.place(series.y))

    def limits_of(self, left: float, top: float, right: float, bottom: float) -> tuple[Limits, Limits]:
        """The places that a rectangle of pixels spans."""
        return (
            _places((left / self.width, right / self.width), self.x_limits, self.x.inverted),
            _places((top / self.height, bottom / self.height), self.y_limits, not self.y.inverted),
        )

    def rows_within(self, series: Sequence[Series], x: Limits, y: Limits) -> Indices:
        """The readings between these pixels, drawn or thinned away."""
        found = [np.empty(0, dtype=np.intp)]
        for each in series:
            if each.rows is not None:
                across, down = self.pixels(each)
                found.append(each.rows[(across >= x[0]) & (across <= x[1]) & (down >= y[0]) & (down <= y[1])])
        return np.concatenate(found)

    def spots(self, series: Sequence[Series], most: int = MOST_MARKERS) -> list[Spots]:
        """The markers in view. Of more than `most`, an even sample."""
        found = []
        for each in series:
            if each.is_markers:
                x, y = self.pixels(each)
                inside = (x >= 0) & (x <= self.width) & (y >= 0) & (y <= self.height)
                found.append(Spots(each, np.flatnonzero(inside), x, y))
        stride = -(-sum(len(spots.chosen) for spots in found) // most)
        steps = (max(min(stride, len(spots.chosen) // _ALWAYS_DRAWN), 1) for spots in found)
        return [
            Spots(each, some := chosen[::step], x[some], y[some])
            for (each, chosen, x, y), step in zip(found, steps, strict=True)
        ]

    def runs(self, series: Series) -> list[Array]:
        """The unbroken pieces of a line that lie in view, each as rows of x and y."""
        points = np.column_stack(self.pixels(series))
        size = np.array([self.width, self.height])
        if ((points >= 0) & (points <= size)).all():
            return [points]
        start, step = points[:-1], points[1:] - points[:-1]
        # How far along each segment it crosses the edges: Liang and Barsky's clipping.
        with np.errstate(all="ignore"):
            near, far = -start / step, (size - start) / step
            enter = np.maximum(np.minimum(near, far).max(axis=1), 0.0)
            leave = np.minimum(np.maximum(near, far).min(axis=1), 1.0)
            seen = np.flatnonzero(enter < leave)
            first = start[seen] + enter[seen, None] * step[seen]
            last = start[seen] + leave[seen, None] * step[seen]
        breaks = [0, *(np.flatnonzero((np.diff(seen) > 1) | (leave[seen[:-1]] < 1)) + 1), len(seen)]
        return [np.vstack([first[a], last[a:b]]) for a, b in pairwise(breaks) if a < b]

    def outline(self, series: Series) -> Array:
        """A band's corners, pressed into the view."""
        points = np.column_stack(self.pixels(series))
        return np.asarray(np.clip(points[np.isfinite(points).all(axis=1)], 0, (self.width, self.height)))


def _pixels(places: Array, limits: Limits, length: float, backwards: bool) -> Array:
    start, end = limits[::-1] if backwards else limits
    with np.errstate(all="ignore"):
        return (places - start) * (length / (end - start))


def _places(shares: Limits, limits: Limits, backwards: bool) -> Limits:
    start, end = limits[::-1] if backwards else limits
    first, second = (start + share * (end - start) for share in shares)
    return min(first, second), max(first, second)

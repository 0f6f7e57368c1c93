"""Items that paint series into a pyqtgraph view.

One item paints all the series that change together. A drag then redraws a few polylines over a cached
picture of the readings, where an item for each curve would cost more than the model does.
"""

from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from model_core.data.curve import Array
from model_core.plots.description import Guide, Series
from model_core.plots.drawing.viewport import Spots, Viewport
from model_core.plots.looks import BAND_OPACITY, LIGHT, Look, Theme, look_of, marker_radius
from model_core.plots.scene import Drawn

_SPRITE = 16


class Layer(pg.GraphicsObject):
    """In the pixels of its parent, the view box."""

    def __init__(self, parent: pg.ViewBox) -> None:
        super().__init__(parent)
        self.series: Drawn = ()
        self.theme: Theme = LIGHT
        self.view: Viewport | None = None
        self._spots: list[Spots] | None = None
        self._area = QRectF()

    @property
    def spots(self) -> list[Spots]:
        if self._spots is None:
            self._spots = self.view.spots(self.series) if self.view else []
        return self._spots

    def show_series(self, series: Drawn) -> None:
        self.series = series
        self.redraw()

    def set_view(self, view: Viewport, theme: Theme) -> None:
        self.prepareGeometryChange()
        self.view, self.theme, self._area = view, theme, QRectF(0, 0, view.width, view.height)
        self.redraw()

    def redraw(self) -> None:
        self._spots = None
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        if not (view := self.view):
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for series in (each for each in self.series if each.mark == "band"):
            colour = QColor(self._look(series).colour)
            colour.setAlphaF(BAND_OPACITY)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawPolygon(_polygon(view.outline(series)), Qt.FillRule.WindingFill)
        radius = marker_radius(sum(len(spots.x) for spots in self.spots if spots.series.mark != "dots"))
        for series, _chosen, x, y in self.spots:
            sprite = _sprite(self._look(series), radius, painter.device().devicePixelRatioF())
            for corner in map(QPointF, (x - _SPRITE / 2).tolist(), (y - _SPRITE / 2).tolist()):
                painter.drawPixmap(corner, sprite)
        for series in (each for each in self.series if each.mark in ("line", "ghost")):
            painter.setPen(_pen(self._look(series)))
            for run in view.runs(series):
                painter.drawPolyline(_polygon(run))

    def _look(self, series: Series) -> Look:
        return look_of(series.mark, series.style, self.theme)


class StillLayer(Layer):
    """The grid, the readings and the overlays, kept as a picture at the screen's own resolution."""

    def __init__(self, parent: pg.ViewBox) -> None:
        super().__init__(parent)
        self.guides: tuple[Guide, ...] = ()
        # In pixels: of the upright lines, and of the level ones.
        self.grid: tuple[Array, Array] = (np.empty(0), np.empty(0))
        self._picture: QPixmap | None = None

    def redraw(self) -> None:
        self._picture = None
        super().redraw()

    def paint(self, painter: QPainter, *_: object) -> None:
        ratio = painter.device().devicePixelRatioF()
        if not self.view or self._area.width() < 1 or self._area.height() < 1:
            return
        if self._picture is None or self._picture.devicePixelRatio() != ratio:
            self._picture = QPixmap((self._area.size() * ratio).toSize())
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(self.theme.ground)
            with QPainter(self._picture) as own:
                own.setFont(painter.font())
                self._paint_grid(own, self.view)
                super().paint(own)
        painter.drawPixmap(0, 0, self._picture)

    def _paint_grid(self, painter: QPainter, view: Viewport) -> None:
        painter.setPen(QColor(self.theme.grid))
        for x in self.grid[0].tolist():
            painter.drawLine(QPointF(x, 0), QPointF(x, view.height))
        for y in self.grid[1].tolist():
            painter.drawLine(QPointF(0, y), QPointF(view.width, y))
        painter.setPen(QPen(QColor(self.theme.muted), 1, Qt.PenStyle.DashLine))
        for guide in self.guides:
            y = float(view.down(view.y.place(np.array(guide.y))))
            if 0 <= y <= view.height:
                painter.drawLine(QPointF(0, y), QPointF(view.width, y))
                box = QRectF(0, y - 20 if y > 16 else y, view.width - 4, 20)
                painter.drawText(
                    box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, guide.label
                )


def _polygon(points: Array) -> QPolygonF:
    polygon: QPolygonF = pg.functions.create_qpolygonf(len(points))
    if len(points):
        pg.functions.ndarray_from_qpolygonf(polygon)[:] = points
    return polygon


@lru_cache(maxsize=512)
def _pen(look: Look) -> QPen:
    # Qt draws a line of one pixel many times faster than a wider one.
    pen = QPen(QColor(look.colour), 1)
    if look.dashes:
        pen.setDashPattern(list(look.dashes))
    return pen


@lru_cache(maxsize=512)
def _sprite(look: Look, radius: float, ratio: float) -> QPixmap:
    sprite = QPixmap(int(np.ceil(_SPRITE * ratio)), int(np.ceil(_SPRITE * ratio)))
    sprite.setDevicePixelRatio(ratio)
    sprite.fill(Qt.GlobalColor.transparent)
    with QPainter(sprite) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen if look.filled else QPen(QColor(look.colour), 0.9))
        painter.setBrush(QColor(look.colour) if look.filled else Qt.BrushStyle.NoBrush)
        for stroke in look.symbol.strokes:
            painter.drawPolygon(_polygon(_SPRITE / 2 + radius * look.size * np.array(stroke)))
    return sprite

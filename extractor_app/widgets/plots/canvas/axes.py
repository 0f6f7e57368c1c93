"""The axes of one plot and what lies between them."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPen, QWheelEvent
from PySide6.QtWidgets import QGraphicsEllipseItem, QGraphicsRectItem

from extractor_app.widgets.plots.canvas.layers import Layer, StillLayer
from model_core import Device
from model_core.plots.description import Limits, Plot, Series
from model_core.plots.drawing.ticks import scale_of
from model_core.plots.drawing.viewport import Spots, Viewport
from model_core.plots.looks import LIGHT, Theme

_REACH = 8.0
_LINE_REACH = 4.0
_REPEATS = ("ngspice", "highlighted")
# Zooming stops before the ends of an axis become the same float, or overflow.
_NARROWEST, _WIDEST = 1e-6, 100.0


class Hit(NamedTuple):
    series: Series
    position: int

    @property
    def row(self) -> int | None:
        return None if self.series.rows is None else int(self.series.rows[self.position])

    @property
    def device(self) -> Device | None:
        """For a marker that stands for a whole device."""
        return self.series.devices[self.position] if self.series.devices else None


class Canvas(pg.PlotWidget):
    """Points are in the pixels of `view`, unless said otherwise."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(enableMenu=False)
        self.shown, self.theme = plot, LIGHT
        # Whether the user has chosen the limits.
        self.zoomed = False
        self.home: tuple[Limits, Limits] = ((0.0, 1.0), (0.0, 1.0))
        self.view = Viewport(plot.x, plot.y, *self.home, 1, 1)
        self.box = self.getPlotItem().getViewBox()
        self.still, self.moving = StillLayer(self.box), Layer(self.box)
        self.ring = QGraphicsEllipseItem(-6, -6, 12, 12, self.box)
        self.rubber = QGraphicsRectItem(self.box)
        self.ring.hide()
        self.rubber.hide()
        self.hideButtons()
        self.setMinimumSize(200, 110)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        # A dropped file is for the window.
        self.setAcceptDrops(False)
        self.getPlotItem().layout.setContentsMargins(0, 7, 12, 0)
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("−0.025") + 24)
        self.getAxis("bottom").setHeight(2 * self.fontMetrics().height() + 6)
        self.box.sigResized.connect(self._resized)

    def sizeHint(self) -> QSize:
        # Beside a legend that wraps, a layout takes the hint for the least height.
        return QSize(self.minimumSize())

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.ground)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.muted)
            self.getAxis(side).setTextPen(theme.ink)
        self.ring.setPen(QPen(QColor(theme.ink), 1.5))
        self.rubber.setPen(QPen(QColor(theme.ink), 1, Qt.PenStyle.DashLine))
        self.rubber.setBrush(QColor(128, 128, 128, 50))
        self._resized()

    def set_home(self, x: Limits, y: Limits) -> None:
        self.home = x, y
        self.look_at(*((self.view.x_limits, self.view.y_limits) if self.zoomed else self.home))

    def reset_view(self) -> None:
        self.zoomed = False
        self.look_at(*self.home)

    def look_at(self, x: Limits, y: Limits) -> None:
        plot, area = self.shown, self.box.size()
        view = self.view = Viewport(plot.x, plot.y, x, y, max(area.width(), 1), max(area.height(), 1))
        self.box.invertX(plot.x.inverted)
        self.box.invertY(plot.y.inverted)
        self.box.setRange(xRange=x, yRange=y, padding=0)
        places = []
        for side, scale in (
            ("bottom", scale_of(plot.x, x, max(view.width / 48, 4))),
            ("left", scale_of(plot.y, y, (view.height / 22) ** 0.9)),
        ):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setTicks([scale.ticks])
            if axis.labelText != scale.label:
                axis.setLabel(scale.label)
            places.append(np.array([place for place, _ in scale.ticks]))
        self.still.grid, self.still.guides = (view.across(places[0]), view.down(places[1])), plot.guides
        self.ring.hide()
        for layer in (self.still, self.moving):
            layer.set_view(view, self.theme)

    def zoom_to(self, area: QRectF) -> None:
        x, y = self.view.limits_of(area.left(), area.top(), area.right(), area.bottom())
        spans = ((new[1] - new[0]) / (old[1] - old[0]) for new, old in zip((x, y), self.home, strict=True))
        if all(_NARROWEST < span < _WIDEST for span in spans):
            self.zoomed = True
            self.look_at(x, y)

    def zoom_by(self, factor: float, centre: QPointF) -> None:
        self.zoom_to(QRectF(centre * (1 - 1 / factor), self.box.size() / factor))

    def pan_by(self, shift: QPointF) -> None:
        self.zoom_to(QRectF(-shift, self.box.size()))

    def inside(self, of_widget: QPointF) -> QPointF:
        return QPointF(self.box.mapFromScene(self.mapToScene(of_widget.toPoint())))

    @property
    def markers(self) -> list[Spots]:
        """Those in view, without the simulator's and the rings, which only repeat others."""
        every = (*self.still.spots, *self.moving.spots)
        return [spots for spots in every if len(spots.x) and spots.series.role not in _REPEATS]

    def hit(self, point: QPointF) -> Hit | None:
        """The nearest marker, or else the nearest line."""
        best, reach = None, _REACH
        for series, chosen, x, y in self.markers:
            distance = np.hypot(x - point.x(), y - point.y())
            if distance.min() < reach:
                best, reach = Hit(series, int(chosen[distance.argmin()])), distance.min()
        return best or self._nearest_line(complex(point.x(), point.y()))

    def mark(self, hit: Hit | None) -> None:
        if hit:
            x, y = self.view.pixels(hit.series.take(np.array([hit.position])))
            self.ring.setPos(float(x[0]), float(y[0]))
        self.ring.setVisible(hit is not None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Without Ctrl the wheel scrolls the grid of plots."""
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(1.25 ** (event.angleDelta().y() / 120), self.inside(event.position()))
        else:
            event.ignore()

    def _nearest_line(self, point: complex) -> Hit | None:
        best, reach = None, _LINE_REACH
        for series in (*self.moving.series, *self.still.series):
            if series.mark not in ("line", "ghost") or len(series.x) < 2:
                continue
            with np.errstate(all="ignore"):
                x, y = self.view.pixels(series)
                corners = x + 1j * y
                steps = np.diff(corners)
                along = np.clip(((point - corners[:-1]) / steps).real, 0, 1)
                distance = np.nan_to_num(np.abs(corners[:-1] + along * steps - point), nan=np.inf)
            if distance[nearest := int(distance.argmin())] < reach:
                best, reach = Hit(series, nearest + round(along[nearest])), distance[nearest]
        return best

    def _resized(self) -> None:
        self.look_at(self.view.x_limits, self.view.y_limits)

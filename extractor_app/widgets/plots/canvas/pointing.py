"""What the mouse and the keys do on a plot."""

from typing import Literal

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QKeyEvent, QMouseEvent

from extractor_app.widgets.plots.canvas.axes import Canvas, Hit
from model_core.plots.description import Plot

Tool = Literal["zoom", "exclude", "include", "fit"]
_Key, _Button, _Modifier = Qt.Key, Qt.MouseButton, Qt.KeyboardModifier
# Steps along a curve, and from curve to curve.
_ARROWS: dict[int, tuple[int, int]] = {
    _Key.Key_Left: (-1, 0), _Key.Key_Right: (1, 0), _Key.Key_Down: (0, -1), _Key.Key_Up: (0, 1),
}  # fmt: skip
_ZOOMS: dict[int, float] = {_Key.Key_Plus: 1.5, _Key.Key_Equal: 1.5, _Key.Key_Minus: 1 / 1.5}
_BY_KEYS = (
    Qt.FocusReason.TabFocusReason,
    Qt.FocusReason.BacktabFocusReason,
    Qt.FocusReason.ShortcutFocusReason,
)
_CLICK = 4
# A box flatter or narrower than this, in pixels, is a range of one axis.
_FLAT = 8
_FAR = 1e30


class PointingCanvas(Canvas):
    # A Hit, or None.
    pointed = Signal(object)
    # The rectangle, and the `Tool` that it is for.
    boxed = Signal(QRectF, str)
    toggled = Signal(int)
    curve_clicked = Signal(str)
    device_clicked = Signal(object)
    menu_wanted = Signal(QPoint)

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot)
        self.tool: Tool = "zoom"
        self.setAccessibleDescription("Arrows pick a point, X excludes it, H hides its curve, + and − zoom.")
        self._pressed: QPointF | None = None
        self._last = QPointF()
        # Where the keys or the mouse last pointed.
        self._cursor: QPointF | None = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._last = self.inside(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        here = self.inside(event.position())
        if self._pressed is None or not event.buttons():
            self._point(self.hit(here))
        elif not event.buttons() & _Button.LeftButton:
            self.pan_by(here - self._last)
        elif (here - self._pressed).manhattanLength() > _CLICK:
            self.rubber.setRect(self._dragged(self._pressed, here, self.box.rect()))
            self.rubber.show()
        self._last = here

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, here, self._pressed = self._pressed, self.inside(event.position()), None
        self.rubber.hide()
        if start is None:
            return
        clicked, tool = (here - start).manhattanLength() <= _CLICK, self._tool_for(event)
        if event.button() != _Button.LeftButton:
            if clicked and event.button() == _Button.RightButton:
                self.menu_wanted.emit(event.globalPosition().toPoint())
        elif clicked:
            self._act_on(self.hit(here), hide=tool in ("zoom", "fit"))
        elif tool == "zoom":
            self.zoom_to(self._dragged(start, here, self.box.rect()))
        else:
            self.boxed.emit(self._dragged(start, here, QRectF(-_FAR, -_FAR, 2 * _FAR, 2 * _FAR)), tool)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_view()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        # The right button also pans, so its menu waits for the release.
        if event.reason() != QContextMenuEvent.Reason.Mouse:
            self.menu_wanted.emit(event.globalPos())

    def leaveEvent(self, event: QEvent) -> None:
        self._point(None)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """The ring on a point shows which plot has the keys."""
        if event.reason() in _BY_KEYS:
            self._step(0, 0)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._point(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in _ARROWS and event.modifiers() & _Modifier.ShiftModifier:
            along, up = _ARROWS[key]
            self.pan_by(QPointF(-along * self.view.width, up * self.view.height) / 10)
        elif key in _ARROWS:
            self._step(*_ARROWS[key])
        elif key in _ZOOMS:
            self.zoom_by(_ZOOMS[key], self.box.rect().center() if self._cursor is None else self._cursor)
        elif key in (_Key.Key_X, _Key.Key_Space, _Key.Key_Return, _Key.Key_H) and self._cursor is not None:
            self._act_on(self.hit(self._cursor), hide=key == _Key.Key_H)
        elif key == _Key.Key_Home:
            self.reset_view()
        else:
            event.ignore()

    def _tool_for(self, event: QMouseEvent) -> Tool:
        if event.modifiers() & _Modifier.ShiftModifier:
            return "exclude"
        return "include" if event.modifiers() & _Modifier.ControlModifier else self.tool

    def _dragged(self, start: QPointF, end: QPointF, whole: QRectF) -> QRectF:
        area = QRectF(start, end).normalized()
        if area.height() < min(_FLAT, area.width()):
            return QRectF(area.left(), whole.top(), area.width(), whole.height())
        if area.width() < _FLAT:
            return QRectF(whole.left(), area.top(), whole.width(), area.height())
        return area

    def _act_on(self, hit: Hit | None, hide: bool) -> None:
        if hit and hit.device:
            self.device_clicked.emit(hit.device)
        elif hit and hide and hit.series.curve:
            self._point(None)
            self.curve_clicked.emit(hit.series.curve)
        elif hit and not hide and hit.row is not None:
            self.toggled.emit(hit.row)

    def _point(self, hit: Hit | None) -> None:
        self.mark(hit)
        self._cursor = self.ring.pos() if hit else None
        self.pointed.emit(hit)

    def _step(self, along: int, across: int) -> None:
        """To the next marker on the curve, or to the nearest one on the next curve."""
        markers = self.markers
        curves = list(dict.fromkeys(spots.series.curve for spots in markers))
        if not curves:
            return
        now = None if self._cursor is None else self.hit(self._cursor)
        if not now or now.series.curve not in curves or self._cursor is None:
            self._point(Hit(markers[0].series, int(markers[0].chosen[len(markers[0].x) // 2])))
            return
        curve, best, least = curves[(curves.index(now.series.curve) + across) % len(curves)], now, np.inf
        for series, chosen, x, y in (spots for spots in markers if spots.series.curve == curve):
            # The small share of y orders the markers that stand above one another.
            ahead = x - self._cursor.x() + 1e-4 * (y - self._cursor.y())
            cost = np.where(along * ahead > 1e-9, along * ahead, np.inf) if along else np.abs(ahead)
            if cost.min() < least:
                best, least = Hit(series, int(chosen[cost.argmin()])), cost.min()
        self._point(best)

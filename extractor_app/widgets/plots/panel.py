"""One plot, with its heading."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPalette
from PySide6.QtWidgets import QFrame, QVBoxLayout

from extractor_app.widgets.common.fields import OneLine, row_of
from extractor_app.widgets.plots.canvas.pointing import PointingCanvas
from model_core import Card
from model_core.data.curve import Indices
from model_core.plots.description import Plot
from model_core.plots.families import joined
from model_core.plots.looks import Theme
from model_core.plots.readings import ringed
from model_core.plots.scene import Drawn, Overlay, Scene, frame, legend_of, without


class PlotPanel(QFrame):
    heading_double_clicked = Signal()

    def __init__(self, plot: Plot, theme: Theme) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.plot, self.canvas = plot, PointingCanvas(plot)
        self.heading, self.remark = OneLine(), OneLine()
        self._ringed: Indices | None = None
        self._model: Drawn = ()
        self._overlay, self._hidden = Overlay(), frozenset[str]()
        font = self.heading.font()
        font.setBold(True)
        self.heading.setFont(font)
        self.remark.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        column = QVBoxLayout(self)
        column.setContentsMargins(5, 2, 2, 1)
        column.setSpacing(0)
        top = row_of(self.heading, self.remark, spacing=8)
        top.setStretch(0, 20)
        top.setStretch(1, 1)
        column.addLayout(top)
        column.addWidget(self.canvas, stretch=1)
        self.set_theme(theme)

    @property
    def drawn(self) -> Scene:
        """As on the screen."""
        canvas = self.canvas
        series, view = (*canvas.still.series, *canvas.moving.series), canvas.view
        plot, legend = (
            replace(self.plot, title=self.heading.text()),
            legend_of(self.plot, self._overlay, self._hidden),
        )
        return Scene(plot, series, legend, view.x_limits, view.y_limits)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.heading_double_clicked.emit()

    def show_heading(self, text: str, current: bool) -> None:
        """`current` marks the tile of the current device."""
        self.canvas.setAccessibleName(f"{text} plot")
        self.heading.show_text(text)
        self.heading.setMaximumWidth(self.heading.fontMetrics().horizontalAdvance(text) + 2)
        self.heading.setForegroundRole(QPalette.ColorRole.Link if current else QPalette.ColorRole.WindowText)

    def set_theme(self, theme: Theme) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor(theme.ground))
        palette.setColor(QPalette.ColorRole.WindowText, QColor(theme.ink))
        palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(theme.muted))
        self.setPalette(palette)
        self.canvas.set_theme(theme)

    def show_plot(self, plot: Plot, model: Drawn, hidden: frozenset[str], keep_view: bool) -> None:
        self.plot = self.canvas.shown = plot
        self.canvas.zoomed &= keep_view
        self._model, self._overlay = model, Overlay()
        self.hide_curves(hidden)

    def show_model(self, model: Drawn) -> None:
        self._model = model
        rings = () if self._ringed is None else ringed((*self.plot.data, *model), self._ringed)
        self.canvas.moving.show_series(without((*model, *rings), self._hidden))

    def show_rings(self, rows: Indices | None) -> None:
        if rows is not self._ringed:
            self._ringed = rows
            self.show_model(self._model)

    def show_overlay(self, overlay: Overlay) -> None:
        if overlay != self._overlay:
            self._overlay = overlay
            self._show_still()

    def drop_transients(self) -> None:
        """The band and the simulator's points belong to values that have since changed."""
        ghosts = tuple(series for series in self._overlay.series if series.mark == "ghost")
        self.show_overlay(Overlay(ghosts, tuple(key for key in self._overlay.keys if key.mark == "ghost")))

    def hide_curves(self, hidden: frozenset[str]) -> None:
        self._hidden = hidden
        count = len(
            hidden.intersection(c for group in self.plot.legend for k in group.keys for c in k.curves)
        )
        self.remark.show_text(joined(f"{count} hidden" if count else "", self.plot.remark))
        self._show_still()
        self.show_model(self._model)
        self.reframe()

    def reframe(self) -> None:
        data, model = (without(series, self._hidden) or series for series in (self.plot.data, self._model))
        self.canvas.set_home(*frame(self.plot, data, model))

    def rows_in(self, area: QRectF, card: Card | None) -> Indices:
        series = (
            self.plot.unthinned(card) if self.plot.unthinned and card else (*self.plot.data, *self._model)
        )
        spans = (area.left(), area.right()), (area.top(), area.bottom())
        return self.canvas.view.rows_within(without(series, self._hidden), *spans)

    def _show_still(self) -> None:
        self.canvas.still.show_series(without((*self.plot.data, *self._overlay.series), self._hidden))

"""One plot, with its heading and its legend."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QVBoxLayout

from extractor_app.widgets.common.fields import OneLine, plain_label, row_of
from extractor_app.widgets.plots.canvas.pointing import PointingCanvas
from model_core import Card
from model_core.data.curve import Indices
from model_core.errors import printable
from model_core.plots.description import Key, KeyGroup, Plot
from model_core.plots.families import joined
from model_core.plots.looks import Theme, look_of
from model_core.plots.scene import Drawn, Overlay, Scene, frame, legend_of, without

_LONGEST_KEY = 40
# A group of up to this many characters stays on one line.
_SHORT_GROUP = 24


class Legend(QLabel):
    """An entry that stands for curves is a link that hides or shows them."""

    chosen = Signal(tuple)

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.keys: list[Key] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy, font = self.sizePolicy(), self.font()
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        font.setPointSizeF(0.9 * font.pointSizeF())
        self.setFont(font)
        self.linkActivated.connect(self._on_link)

    def show_keys(
        self, groups: Sequence[KeyGroup], theme: Theme, hidden: frozenset[str] = frozenset()
    ) -> None:
        self.keys, words = [], []
        for group in groups:
            title = f"<b>{_unbroken(group.title)}</b>&nbsp;&nbsp;" if group.title else ""
            short = sum(len(key.text) + 3 for key in group.keys) <= _SHORT_GROUP
            entries = []
            for key in group.keys:
                look, text = look_of(key.mark, key.style, theme), _unbroken(key.text)
                if key.curves:
                    gone = hidden.issuperset(key.curves)
                    colour, line = (theme.muted, "line-through") if gone else (theme.ink, "none")
                    style = f"color:{colour}; text-decoration:{line}"
                    text = f'<a href="{len(self.keys)}" style="{style}">{text}</a>'
                entries.append(
                    f'{title}<span style="color:{look.colour}">{look.glyph}</span>&nbsp;{text}&nbsp;'
                )
                self.keys.append(key)
                title = ""
            words.append(("&nbsp;" if short else " ").join(entries))
        self.setText("&nbsp; ".join(filter(None, words)))

    def _on_link(self, number: str) -> None:
        self.chosen.emit(self.keys[int(number)].curves)


class PlotPanel(QFrame):
    def __init__(self, plot: Plot, theme: Theme) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.plot, self.canvas = plot, PointingCanvas(plot)
        self.heading, self.remark, self.legend = plain_label(), OneLine(), Legend()
        self._model: Drawn = ()
        self._overlay, self._hidden = Overlay(), frozenset[str]()
        font = self.heading.font()
        font.setBold(True)
        self.heading.setFont(font)
        self.remark.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        column = QVBoxLayout(self)
        column.setContentsMargins(5, 3, 3, 3)
        column.setSpacing(0)
        column.addLayout(row_of(self.heading, self.remark, spacing=8))
        column.addWidget(self.canvas, stretch=1)
        column.addWidget(self.legend)
        self.set_theme(theme)

    @property
    def drawn(self) -> Scene:
        """As on the screen."""
        canvas = self.canvas
        series, view = (*canvas.still.series, *canvas.moving.series), canvas.view
        return Scene(
            self.plot, series, legend_of(self.plot, self._overlay, self._hidden), view.x_limits, view.y_limits
        )

    def set_theme(self, theme: Theme) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, QColor(theme.ground))
        palette.setColor(QPalette.ColorRole.WindowText, QColor(theme.ink))
        palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(theme.muted))
        self.setPalette(palette)
        self.canvas.set_theme(theme)
        self._show_legend()

    def show_plot(self, plot: Plot, model: Drawn, hidden: frozenset[str], keep_view: bool) -> None:
        self.plot = self.canvas.shown = plot
        self.canvas.zoomed &= keep_view
        self.canvas.setAccessibleName(f"{plot.title} plot")
        self.heading.setText(plot.title)
        self._model, self._overlay = model, Overlay()
        self.hide_curves(hidden)

    def show_model(self, model: Drawn) -> None:
        self._model = model
        self.canvas.moving.show_series(without(model, self._hidden))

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
        self._show_legend()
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

    def _show_legend(self) -> None:
        self.legend.show_keys(self.plot.legend, self.canvas.theme, self._hidden)


def _unbroken(text: str) -> str:
    short = text if len(text) <= _LONGEST_KEY else f"{text[: _LONGEST_KEY // 2]}…{text[-_LONGEST_KEY // 2 :]}"
    return escape(printable(short)).replace(" ", "&nbsp;")

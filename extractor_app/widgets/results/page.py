"""A tab below the plots. It costs nothing while it is out of sight."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QPalette, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.jobs import Job

PAGE_TITLES = {
    "notes": "Verdict",
    "card": "Card",
    "errors": "Errors",
    "recipe": "Recipe",
    "correlations": "Correlations",
    "figures": "Figures",
    "operating-point": "Operating point",
    "small-signal": "C-V, others",
    "compare": "Compare",
    "history": "History",
}


class Page(QWidget):
    # With the key of a kind of plot that shows what was clicked.
    plot_wanted = Signal(str)
    # With a tuple of the names of the parameters that were clicked.
    parameters_wanted = Signal(tuple)

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller = controller
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(4, 4, 4, 4)
        self.column.setSpacing(4)
        self._stale = True
        self._greying: list[QWidget] = []
        self._is_grey = False
        self._job: Job | None = None
        self._next: tuple[Callable[[], Any], Callable[[Any], object]] | None = None
        controller.changed.connect(self._on_change)
        controller.scored.connect(self.invalidate)

    def follow(self) -> None:
        """Show what is cheap. Called on every change, each frame of a drag too."""

    def fill(self) -> None:
        """Show the rest. Called once the values have come to rest and been scored."""

    def grey_while_stale(self, widget: QWidget) -> None:
        """For a widget that `fill` fills: its text is grey from a change until it has caught up."""
        self._greying.append(widget)

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.follow()
            self.fill()
            self._show_staleness()

    def work_out(self, call: Callable[[], Any], show: Callable[[Any], object]) -> None:
        """Run `call` on a job's thread, then `show` its result on the window's.

        One runs at a time. Of the calls asked for meanwhile, only the last one is run.
        """
        if self._job in self.controller.jobs.running:
            self._next = call, show
            return

        def deliver(value: Any) -> None:
            show(value)
            following, self._next = self._next, None
            if following:
                self.work_out(*following)
            self._show_staleness()

        self._job = self.controller.jobs.start("", lambda _: call(), deliver)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.follow()
        if self._stale:
            self.invalidate()
        self._show_staleness()

    def _on_change(self) -> None:
        if self.isVisible():
            self.follow()
            self._show_staleness()

    def _show_staleness(self) -> None:
        grey = not self.controller.scores_are_current or self._job in self.controller.jobs.running
        if grey != self._is_grey:
            self._is_grey, palette = grey, QPalette()
            if grey:
                palette.setColor(QPalette.ColorRole.Text, palette.color(QPalette.ColorRole.PlaceholderText))
            for widget in self._greying:
                widget.setPalette(palette)

"""The window's content while data is open: devices and parameters beside the plots and the pages."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSplitter, QWidget

from extractor_app.widgets.cards.commands import CardCommands
from extractor_app.widgets.cards.panel import CardPanel
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.devices.commands import DeviceCommands
from extractor_app.widgets.devices.panel import DevicePanel
from extractor_app.widgets.frame.folding_tabs import FoldingTabs
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.parameters.recipe_page import RecipePage
from extractor_app.widgets.parameters.small_signal_page import SmallSignalPage
from extractor_app.widgets.parameters.table import ParameterTable
from extractor_app.widgets.plots.area import PlotsArea
from extractor_app.widgets.results.correlations_page import CorrelationsPage
from extractor_app.widgets.results.errors_page import ErrorsPage
from extractor_app.widgets.results.figures_page import FiguresPage
from extractor_app.widgets.results.fit_lists import ComparisonPage, HistoryPage
from extractor_app.widgets.results.operating_page import OperatingPage
from extractor_app.widgets.results.page import PAGE_TITLES, Page
from extractor_app.widgets.results.verdict_page import VerdictPage, warning_count

# In a view lower than this, in pixels, the pages start folded.
_LOW = 720


class FitView(QSplitter):
    def __init__(
        self, commands: Commands, devices: DeviceCommands, models: ModelCommands, cards: CardCommands
    ) -> None:
        super().__init__(childrenCollapsible=False)
        self._controller = controller = commands.controller
        self.device = DevicePanel(controller, devices)
        self.table = ParameterTable(controller)
        self.plots = PlotsArea(controller)
        self.card = CardPanel(controller, cards, models)
        self.notes = VerdictPage(controller)
        self.errors = ErrorsPage(controller, models)
        self.recipe = RecipePage(commands, models)
        self.correlations = CorrelationsPage(controller)
        self.small_signal = SmallSignalPage(controller)
        self.comparison = ComparisonPage(controller, models)
        self.history = HistoryPage(controller)
        self.pages: dict[str, Page] = {
            "card": self.card,
            "notes": self.notes,
            "errors": self.errors,
            "recipe": self.recipe,
            "correlations": self.correlations,
            "figures": FiguresPage(controller),
            "operating-point": OperatingPage(controller),
            "small-signal": self.small_signal,
            "compare": self.comparison,
            "history": self.history,
        }
        self.tabs = FoldingTabs()
        for key, title in PAGE_TITLES.items():
            self.tabs.addTab(self.pages[key], title)
        self._left = _stack(self.device, self.table, stretches=(0, 1))
        self._right = _stack(self.plots, self.tabs, stretches=(2, 1))
        self._folded_for_plot = False
        self._device_count = 0
        self.setContentsMargins(6, 4, 6, 0)
        self.setHandleWidth(6)
        self.addWidget(self._left)
        self.addWidget(self._right)
        self.setStretchFactor(1, 1)

        self.table.needs_width.connect(self._make_room)
        controller.changed.connect(self.refresh)
        controller.scored.connect(self._count_notes)
        for page in self.pages.values():
            page.plot_wanted.connect(self.plots.reveal)
            page.parameters_wanted.connect(self.table.reveal)
        self.plots.maximised.connect(self._make_room_for_plot)
        controller.validated.connect(lambda: self.show_page("errors"))
        cards.check.triggered.connect(lambda: self.show_page("card"))
        models.compare.triggered.connect(lambda: self.show_page("compare"))
        for signal in (
            self.tabs.currentChanged,
            self.comparison.overlays_changed,
            self.history.overlays_changed,
        ):
            # Later, as a page may ask for this while it is showing a change itself.
            signal.connect(lambda: QTimer.singleShot(0, self, self._show_overlays))

    def refresh(self) -> None:
        self.device.refresh()
        self.table.refresh()
        if (count := len(self._controller.project.devices)) != self._device_count and count:
            self._device_count = count
            self._size_devices()

    def show_page(self, key: str) -> None:
        self.tabs.setCurrentWidget(self.pages[key])
        self.tabs.fold(False)

    def reset_layout(self) -> None:
        left = max(self.fontMetrics().horizontalAdvance("8") * 60, self.width() // 4)
        self.setSizes([left, self.width() - left])
        self.tabs.fold(False)
        self._right.setSizes([self.height() * 7 // 10, self.height() * 3 // 10])
        self.tabs.fold(self.height() < _LOW)
        self._size_devices()

    def view_state(self) -> dict[str, Any]:
        return {
            "columns": self.sizes(),
            "rows": self._right.sizes(),
            "folded": self.tabs.is_folded and not self._folded_for_plot,
            "fine": self.table.fine.isChecked(),
            "page": list(PAGE_TITLES)[self.tabs.currentIndex()],
            "bounds": self.table.bounds.isChecked(),
            "plots": self.plots.view_state(),
        }

    def restore_view(self, view: Mapping[str, Any]) -> None:
        """Whatever is missing or malformed stays as it is."""
        if "folded" in view:
            self.tabs.fold(bool(view["folded"]))
        for splitter, sizes in ((self, view.get("columns")), (self._right, view.get("rows"))):
            if isinstance(sizes, list) and len(sizes) == 2 and all(size in range(100_000) for size in sizes):
                splitter.setSizes(list(map(int, sizes)))
        if (page := str(view.get("page"))) in self.pages:
            self.tabs.setCurrentWidget(self.pages[page])
        for key, box in (("bounds", self.table.bounds), ("fine", self.table.fine)):
            box.setChecked(bool(view.get(key, box.isChecked())))
        if isinstance(plots := view.get("plots"), dict):
            self.plots.restore_view(plots)

    def _make_room(self, width: int) -> None:
        self._left.setMinimumWidth(max(width, self.device.minimumSizeHint().width()))
        self.setSizes(self.sizes())

    def _make_room_for_plot(self, maximised: bool) -> None:
        if maximised and not self.tabs.is_folded:
            self._folded_for_plot = True
            self.tabs.fold(True)
        elif not maximised and self._folded_for_plot:
            self._folded_for_plot = False
            self.tabs.fold(False)

    def _size_devices(self) -> None:
        wanted = self.device.wanted_height()
        self._left.setSizes([wanted, max(self.height() - wanted, wanted)])

    def _count_notes(self) -> None:
        count = warning_count(self._controller.scores)
        title = PAGE_TITLES["notes"]
        self.tabs.setTabText(self.tabs.indexOf(self.notes), f"{title} ({count})" if count else title)

    def _show_overlays(self) -> None:
        page = self.tabs.currentWidget()
        self._controller.show_overlays(
            page.overlaid if isinstance(page, ComparisonPage | HistoryPage) else ()
        )


def _stack(top: QWidget, bottom: QWidget, stretches: tuple[int, int]) -> QSplitter:
    stack = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=6)
    for index, widget in enumerate((top, bottom)):
        stack.addWidget(widget)
        stack.setStretchFactor(index, stretches[index])
    return stack

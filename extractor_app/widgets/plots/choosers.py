"""The tabs and lists that choose what the plots show."""

from PySide6.QtCore import QObject, QSignalBlocker
from PySide6.QtWidgets import QComboBox, QTabBar

from extractor_app.widgets.common.fields import described
from extractor_app.widgets.plots.plot_updater import PlotUpdater
from model_core.plots import catalogue

_SHORT_TITLES = {
    "": "Overview",
    catalogue.SUBSTRATE: "Substrate",
    catalogue.INSIDE: "Inside",
    catalogue.TRENDS: "Sizes",
    catalogue.SMALL_SIGNAL: "C–V, others",
}
_OWN_CHOICE = "Chosen"


class PlotChoosers(QObject):
    def __init__(self, updater: PlotUpdater) -> None:
        super().__init__(updater)
        self._updater = updater
        # The group of each tab: empty for the overview, and None for the user's own choice.
        self._groups: list[str | None] = []
        self.tabs = described(QTabBar(), "Groups of plots")
        self.tabs.setDocumentMode(True)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.bias = described(QComboBox(), "Bias", "Show only the curves at one bias. The fit uses them all.")
        self.tiled = described(QComboBox(), "Tiled plot", "The plot to show for each selected device")
        for box in (self.bias, self.tiled):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMaxVisibleItems(25)
        self.tiled.hide()
        self.tabs.currentChanged.connect(self._on_tab)
        self.bias.activated.connect(lambda row: updater.choose_bias(updater.biases[row - 1] if row else None))
        self.tiled.activated.connect(lambda _: updater.choose((self.tiled.currentData(),)))
        updater.rebuilt.connect(self._refresh)

    def _refresh(self) -> None:
        updater = self._updater
        self._show_tabs()
        self.bias.clear()
        self.bias.addItems(["All biases", *(choice.text for choice in updater.biases)])
        self.bias.setCurrentIndex(updater.biases.index(updater.bias) + 1 if updater.bias else 0)
        self.bias.setVisible(bool(updater.biases and updater.own_kinds.keys() & updater.shown_kinds))
        self.tiled.clear()
        for key, kind in updater.own_kinds.items():
            self.tiled.addItem(kind.title, key)
        self.tiled.setVisible(updater.is_tiled)
        if updater.is_tiled:
            self.tiled.setCurrentIndex(self.tiled.findData(updater.shown_kinds[0]))

    def _show_tabs(self) -> None:
        present, current = {kind.group for kind in self._updater.kinds.values()}, self._updater.group
        groups: list[str | None] = ["", *(group for group in catalogue.GROUPS if group in present)]
        if not self._updater.own_kinds and current == "":
            # The overview holds every plot already.
            groups = [""]
        if current is None:
            groups.append(None)
        with QSignalBlocker(self.tabs):
            if groups != self._groups:
                self._groups = groups
                while self.tabs.count():
                    self.tabs.removeTab(0)
                for group in groups:
                    index = self.tabs.addTab(
                        _OWN_CHOICE if group is None else _SHORT_TITLES.get(group, group)
                    )
                    self.tabs.setTabToolTip(index, group or "")
            self.tabs.setCurrentIndex(groups.index(current))

    def _on_tab(self, index: int) -> None:
        if (group := self._groups[index]) is not None:
            self._updater.choose_group(group)

"""The statistics of repeated devices, with the pictures of the page."""

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtSvgWidgets import QSvgWidget
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from extractor_app.widgets.common.fields import Listing, plain_label, row_of
from model_core.batch import pictures
from model_core.batch.statistics import FEWEST_REPEATS, ON_CURRENT, Repeats
from model_core.errors import printable

_NO_REPEATS = (
    f"Statistics follow a finished batch with {FEWEST_REPEATS} or more devices of one size and temperature."
)


class Picture(QSvgWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.svg = ""

    def sizeHint(self) -> QSize:
        return QSize(300, 220)

    def show_svg(self, svg: str) -> None:
        self.svg = svg
        self.setVisible(bool(svg))
        if svg:
            self.load(QByteArray(svg.encode()))
            self.renderer().setAspectRatioMode(Qt.AspectRatioMode.KeepAspectRatio)


class StatisticsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._lot: list[Repeats] = []
        self._maps: dict[str, str] = {}
        self.sets, self.quantity, self.against, self.wafer = (QComboBox() for _ in range(4))
        choices = row_of()
        for label, box in (
            ("Devices", self.sets),
            ("Show", self.quantity),
            ("Against", self.against),
            ("Wafer", self.wafer),
        ):
            box.setAccessibleName(label)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            choices.addWidget(plain_label(label))
            choices.addWidget(box, 3 if box is self.sets else 1 if box is self.wafer else 2)
        self.histogram, self.scatter, self.map = (
            Picture("Histogram"),
            Picture("Scatter plot"),
            Picture("Wafer map"),
        )
        self.matrix = Picture("Correlations")
        self.spreads = Listing("Spreads", ("Quantity", "Devices", "Median", "Mean", "σ", "Lowest", "Highest"))
        self.outliers = Listing("Outliers", ("Device", "Figure", "Value", "Robust σ from the median"))

        plots, scrolled = QWidget(), QScrollArea()
        beside = QHBoxLayout(plots)
        for picture in (self.histogram, self.scatter, self.map):
            beside.addWidget(picture, 1)
        scrolled.setWidget(self.matrix)
        self.tabs = QTabWidget(documentMode=True)
        for page, title in (
            (plots, "Plots"),
            (self.spreads, "Spreads"),
            (scrolled, "Correlations"),
            (self.outliers, "Outliers"),
        ):
            self.tabs.addTab(page, title)
        self._content, self._empty = QWidget(), plain_label(_NO_REPEATS, muted=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        content, whole = QVBoxLayout(self._content), QVBoxLayout(self)
        content.setContentsMargins(0, 0, 0, 0)
        content.addLayout(choices)
        content.addWidget(self.tabs)
        whole.addWidget(self._content)
        whole.addWidget(self._empty)

        self.sets.activated.connect(self._show_set)
        self.quantity.activated.connect(self._show_quantity)
        self.against.activated.connect(self._show_quantity)
        self.wafer.activated.connect(self._show_map)
        self.show_lot([])

    def show_lot(self, lot: list[Repeats]) -> None:
        self._lot = [repeats for repeats in lot if repeats.quantities]
        self._content.setVisible(bool(self._lot))
        self._empty.setVisible(not self._lot)
        self.sets.clear()
        self.sets.addItems([f"{repeats.title} ({len(repeats)})" for repeats in self._lot])
        if self._lot:
            self._show_set()

    def _show_set(self) -> None:
        repeats = self._lot[self.sets.currentIndex()]
        for box in (self.quantity, self.against):
            box.clear()
            for column, quantity in repeats.quantities.items():
                box.addItem(quantity.label, column)
        self.against.setCurrentIndex(max(0, self.against.findData(ON_CURRENT)))
        self.spreads.show_rows(
            [
                (pictures.heading(row.quantity), str(row.devices), *(f"{v:.4g}" for v in row[2:]))
                for row in repeats.descriptions
            ]
        )
        self.outliers.show_rows(
            [
                (printable(o.device), pictures.heading(o.quantity), f"{o.value:.4g}", f"{o.sigmas:+.1f}")
                for o in repeats.outliers
            ]
        )
        self.tabs.setTabText(
            self.tabs.indexOf(self.outliers), f"Outliers ({len(repeats) - len(repeats.regular)})"
        )
        self.matrix.show_svg(pictures.correlation_matrix(repeats))
        self.matrix.resize(self.matrix.renderer().defaultSize())
        self._show_quantity()

    def _show_quantity(self) -> None:
        repeats, column = self._lot[self.sets.currentIndex()], self.quantity.currentData()
        self.histogram.show_svg(pictures.histogram(repeats, column))
        self.scatter.show_svg(pictures.scatter(repeats, self.against.currentData(), column))
        self._maps, shown = pictures.wafer_maps(repeats, column), self.wafer.currentText()
        self.wafer.clear()
        for wafer in self._maps:
            self.wafer.addItem(wafer or "unnamed", wafer)
        self.wafer.setCurrentText(shown)
        self.wafer.setEnabled(len(self._maps) > 1)
        self._show_map()

    def _show_map(self) -> None:
        self.map.show_svg(self._maps.get(self.wafer.currentData(), ""))

"""The current model's parameters, in groups that fold, with a search."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFont, QFontMetrics
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import (
    OneLine,
    described,
    plain_label,
    row_of,
    scroll_area,
    size_text,
)
from extractor_app.widgets.common.icons import set_icon
from extractor_app.widgets.parameters.row import COLUMN_GAP, ParameterRow
from model_core import Device
from model_core.fitting.setup.settings import Freedom, Setup, bin_number, values_at
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter
from model_core.project.work import Work

_HEADINGS = {
    "value": "Value",
    "fix": "Fix",
    "tie": "Tie",
    "low": "Min",
    "high": "Max",
    "status": "Std. error",
}
# Groups start unfolded until they hold this many parameters.
_FIRST_SHOWN = 36
# A search shows no more rows than this, as each takes a while to make.
_MOST_FOUND = 60
_MARGIN = 4


class _Group(QWidget):
    """Its rows are made when they are first shown, as BSIM3 has hundreds."""

    def __init__(self, title: str, parameters: Sequence[Parameter], unfolded: bool) -> None:
        super().__init__()
        self.title, self.parameters = title, parameters
        self.heading = QToolButton(
            autoRaise=True, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        )
        self.heading.setText(f"{title} ({len(parameters)})".replace("&", "&&"))
        self.heading.setCheckable(True)
        self.heading.setChecked(unfolded)
        self.heading.setStyleSheet(
            "QToolButton { border: none; font-weight: bold; } :focus { text-decoration: underline; }"
        )
        set_icon(self.heading, "chevron-right", "chevron-down")
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(1)
        self.column.addWidget(self.heading)


class ParameterTable(QWidget):
    needs_width = Signal(int)

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._model: Model | None = None
        self._widths: dict[str, int] = {}
        self._visible: list[ParameterRow] = []
        self._headings: dict[str, QWidget] = {}
        self.groups: dict[str, _Group] = {}
        self.rows: dict[str, ParameterRow] = {}
        self._selected = ""

        self.search = QLineEdit(placeholderText="Search parameters", clearButtonEnabled=True)
        self.search.setAccessibleName("Search parameters")
        self.only_fitted = described(
            QCheckBox("Fitted"), tip="Hide the parameters that are fixed, held or tied"
        )
        self.bounds = described(QCheckBox("Bounds"), tip="Show each parameter's bounds")
        self.fine = described(
            QCheckBox("Fine"), tip="Each slider spans a twentieth of its range, round the present value"
        )
        self.fine.setChecked(True)
        # Which bin the values are those of, or that a search found more than is shown.
        self.remark = OneLine()
        self.remark.hide()
        self._found_more = 0
        self._header = QWidget()
        self._scroll = scroll_area()
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        self._column.addLayout(row_of(self.search, self.only_fitted, self.bounds, self.fine))
        self._column.addWidget(self.remark)
        self._column.addWidget(self._header)
        self._column.addWidget(self._scroll, stretch=1)

        self.search.textChanged.connect(self._arrange)
        self.search.returnPressed.connect(self._enter_first_row)
        self.only_fitted.toggled.connect(self._arrange)
        self.bounds.toggled.connect(self._arrange)
        self.fine.toggled.connect(self._arrange)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._on_focus)

    def refresh(self) -> None:
        work = self._controller.project.work
        self.setEnabled(work is not None)
        if sheet := self._scroll.widget():
            sheet.setVisible(work is not None)
        if not work:
            self.remark.hide()
            return
        if work.setup.model is not self._model and not self._can_wait_for(work.setup.model):
            self._build(work.setup.model)
            self._arrange()
        elif self.only_fitted.isChecked() and not self._scroll.isAncestorOf(self.window().focusWidget()):
            self._arrange()
        self._show(work)
        self._show_selected(self._controller.selected_parameter)

    def _can_wait_for(self, model: Model) -> bool:
        """The size terms that a running fit adds get their rows when it has ended."""
        shown = self._model
        is_same = shown is not None and shown.title == model.title and set(shown.names) <= set(model.names)
        return self._controller.is_fitting and is_same

    def reveal(self, names: Sequence[str]) -> None:
        """List just these parameters, and shade where the first acts. Esc lists them all again."""
        if known := [name for name in dict.fromkeys(names) if self._model and name in self._model.names]:
            self.only_fitted.setChecked(False)
            self.search.setText(", ".join(known) + ",")
            self._controller.select_parameter(known[0])

    def _show_selected(self, name: str) -> None:
        if name != self._selected:
            for other in {self._selected, name} & self.rows.keys():
                self.rows[other].show_selected(other == name)
            self._selected = name

    def _show(self, work: Work) -> None:
        setup, device = work.setup, self._controller.device
        values = values_at(setup, device.size) if device else setup.values
        for row in self._visible:
            row.show_work(work, values[row.parameter.name], not self._controller.is_fitting)
        remark = _bin_text(setup, device) if setup.bins and device else ""
        if self._found_more:
            remark = f"{self._found_more} more match; type more of the name. {remark}"
        if remark != self.remark.text():
            self.remark.show_text(remark)
        self.remark.setVisible(bool(remark))

    def _build(self, model: Model) -> None:
        """A new version of the same model, or one with more size terms, keeps its folds and its place."""
        is_same = self._model is not None and self._model.name == model.name
        unfolded = {title: group.heading.isChecked() for title, group in self.groups.items() if is_same}
        bar = self._scroll.verticalScrollBar()
        place = bar.value() if is_same else 0
        QTimer.singleShot(0, self, lambda: bar.setValue(place))
        self._model, self.rows, self.groups, self._visible, self._selected = model, {}, {}, [], ""
        self._widths = self._column_widths(model)
        sheet = QWidget()
        column = QVBoxLayout(sheet)
        column.setContentsMargins(_MARGIN, 0, _MARGIN, _MARGIN)
        column.setSpacing(1)
        count = 0
        for title in dict.fromkeys(parameter.group for parameter in model.parameters):
            members = [parameter for parameter in model.parameters if parameter.group == title]
            count += len(members)
            self.groups[title] = group = _Group(
                title,
                members,
                unfolded.get(title, count <= _FIRST_SHOWN or (not self.groups and count <= _MOST_FOUND)),
            )
            group.heading.toggled.connect(self._arrange)
            column.addWidget(group)
        column.addStretch()
        # The old rows may be in the middle of sending the signal that led here.
        if old := self._scroll.takeWidget():
            old.deleteLater()
        self._scroll.setWidget(sheet)
        self._build_header()

    def _build_header(self) -> None:
        self._headings = {name: plain_label(_HEADINGS.get(name, ""), muted=True) for name in self._widths}
        for name, label in self._headings.items():
            (label.setMinimumWidth if name == "slider" else label.setFixedWidth)(self._widths[name])
        row, edge = row_of(*self._headings.values(), spacing=COLUMN_GAP), _MARGIN + self._scroll.frameWidth()
        row.setContentsMargins(edge, 0, edge + self._scroll.verticalScrollBar().sizeHint().width(), 0)
        old, self._header = self._header, QWidget()
        self._header.setLayout(row)
        self._column.replaceWidget(old, self._header)
        old.hide()
        old.deleteLater()

    def _column_widths(self, model: Model) -> dict[str, int]:
        bold = QFont(self.font())
        bold.setBold(True)
        width_of = self.fontMetrics().horizontalAdvance
        longest = max(QFontMetrics(bold).horizontalAdvance(p.label or p.name) for p in model.parameters)
        return {
            "label": min(longest, width_of("8" * 11)) + 2,
            "value": width_of("-8.8888e-88") + 10,
            "unit": min(max(width_of(parameter.unit) for parameter in model.parameters), width_of("8" * 7))
            + 2,
            "slider": width_of("8" * 6),
            "fix": width_of("Fix") + 3,
            "tie": width_of("Tie") + 6,
            "low": width_of("-8.88e-88") + 8,
            "high": width_of("-8.88e-88") + 8,
            "status": width_of("± 8.8e-88") + 2,
        }

    def _arrange(self) -> None:
        """Show the rows that are unfolded, or that the search finds."""
        if not (work := self._controller.project.work) or work.setup.model is not self._model:
            return
        text, bounds = self.search.text().strip(), self.bounds.isChecked()
        passing = [p for p in work.setup.model.parameters if self._passes(p, text, work)]
        if text:
            passing.sort(key=lambda p: p is not work.setup.model.find(text))
        names = {p.name for p in (passing[:_MOST_FOUND] if text else passing)}
        chain: list[QWidget] = [self.fine]
        self._visible, self._found_more = [], len(passing) - len(names)
        for group in self.groups.values():
            found = {parameter.name for parameter in group.parameters} & names
            shown = found if text or self.only_fitted.isChecked() or group.heading.isChecked() else set()
            group.setVisible(bool(found))
            chain.append(group.heading)
            for parameter in group.parameters:
                if parameter.name in shown:
                    self._visible.append(
                        row := self.rows.get(parameter.name) or self._add_row(group, parameter)
                    )
                    row.show_bounds(bounds)
                    row.show_fine(self.fine.isChecked())
                    chain += row.controls
                if parameter.name in self.rows:
                    self.rows[parameter.name].setVisible(parameter.name in shown)
        for first, second in pairwise(chain):
            self.setTabOrder(first, second)
        for name in ("low", "high"):
            self._headings[name].setVisible(bounds)
        # The sheet does not scroll sideways, so the panel makes room for it.
        widths = [width for name, width in self._widths.items() if bounds or name not in ("low", "high")]
        frame = (
            2 * (_MARGIN + self._scroll.frameWidth()) + self._scroll.verticalScrollBar().sizeHint().width()
        )
        self.needs_width.emit(sum(widths) + COLUMN_GAP * (len(widths) - 1) + frame)
        self._show(work)

    def _add_row(self, group: _Group, parameter: Parameter) -> ParameterRow:
        name = parameter.name
        self.rows[name] = row = ParameterRow(parameter, self._controller, self._widths)
        row.clicked.connect(lambda: self._controller.select_parameter("" if self._selected == name else name))
        earlier = group.parameters[: group.parameters.index(parameter)]
        group.column.insertWidget(1 + sum(other.name in self.rows for other in earlier), row)
        return row

    def _passes(self, parameter: Parameter, search: str, work: Work) -> bool:
        """A search with commas is a list of exact names; any other holds words that must all be found."""
        name = parameter.name
        if self.only_fitted.isChecked() and (
            name in work.held or work.setup.settings[name].freedom in (Freedom.FIXED, Freedom.TIED)
        ):
            return False
        if "," in search:
            return name.lower() in search.lower().replace(",", " ").split()
        text = " ".join(
            (name, parameter.label, *parameter.aliases, parameter.group, parameter.meaning)
        ).lower()
        return all(word in text for word in search.lower().split())

    def _enter_first_row(self) -> None:
        """The one of exactly that name, if there is one. Naming an optional parameter adds it."""
        text, work = self.search.text(), self._controller.project.work
        if work and text.strip().upper() in work.setup.model.optional:
            self._controller.change_setup(f"adding {text.strip().upper()}", lambda _: work.including([text]))
        named = self._model and self._model.find(text)
        if row := next((r for r in self._visible if r.parameter is named), next(iter(self._visible), None)):
            row.value.setFocus()
            row.value.selectAll()

    def _on_focus(self, _: QWidget | None, focused: QWidget | None) -> None:
        row = focused and focused.parentWidget()
        if isinstance(row, ParameterRow) and row in self._visible:
            self._scroll.ensureWidgetVisible(row, 0, 0)
            if focused in (row.value, row.slider):
                self._controller.select_parameter(row.parameter.name)


def _bin_text(setup: Setup, device: Device) -> str:
    number = bin_number(setup, device.size)
    if number is None:
        return f"None of the {len(setup.bins)} bins holds this device's size."
    own = setup.bins[number]
    return (
        f"Bin {number + 1} of {len(setup.bins)}. A change moves every bin alike. "
        f"W {size_text(own.narrowest)} to {size_text(own.widest)} µm, "
        f"L {size_text(own.shortest)} to {size_text(own.longest)} µm."
    )

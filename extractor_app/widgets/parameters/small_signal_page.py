"""The measurements other than I-V curves, beside the capacitance and noise values of the card."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import (
    Field,
    Listing,
    OneLine,
    compact_number,
    described,
    percent,
    plain_label,
    plain_tip,
    row_of,
    scroll_area,
)
from extractor_app.widgets.results.page import Page
from model_core.fitting.setup.settings import Setup
from model_core.measurements import kind_of
from model_core.modelling.parameter import Parameter
from model_core.project.work import Work
from model_core.units import parse_number


class SmallSignalRow:
    def __init__(self, parameter: Parameter, controller: Controller) -> None:
        self._parameter, self._controller, name = parameter, controller, parameter.name
        self.value = Field(f"{name} value")
        self.value.setPlaceholderText("not in the card")
        self.value.setFixedWidth(self.value.fontMetrics().horizontalAdvance("not in the card") + 16)
        self.fix = described(QCheckBox("Fix"), f"Fix {name}")
        self.status = OneLine()
        self.widgets = (
            plain_label(name),
            self.value,
            plain_label(parameter.unit, muted=True),
            self.fix,
            self.status,
        )
        for widget in self.widgets[:3]:
            widget.setToolTip(plain_tip(parameter.meaning))
        self.value.entered.connect(
            lambda text: controller.change_setup(f"change of {name}", lambda s: self._with(s, text))
        )
        self.fix.clicked.connect(self._fix)

    def show_work(self, work: Work, editable: bool) -> None:
        name = self._parameter.name
        value = work.card.other_values.get(name, "")
        outcome = work.fit.small_signal_parameters.get(name) if work.fit else None
        self.value.show_text(value if isinstance(value, str) else compact_number(value))
        self.value.setReadOnly(not editable)
        self.fix.setChecked(name in work.setup.fixed_small_signal)
        self.fix.setEnabled(editable and not isinstance(value, str))
        error = f"± {compact_number(outcome.stderr, 2)}" if outcome and outcome.stderr is not None else ""
        self.status.show_text(
            "on bound" if outcome and outcome.at_bound else error or (outcome.status if outcome else "")
        )

    def _with(self, setup: Setup, text: str) -> Setup:
        """An empty field takes the parameter out of the card."""
        name = self._parameter.name
        if text.strip():
            return setup.with_small_signal_value(name, parse_number(text, name))

        return setup.without_small_signal_value(name)

    def _fix(self, fixed: bool) -> None:
        name = self._parameter.name
        text = f"{'fixing' if fixed else 'freeing'} {name}"
        self._controller.change_setup(
            text, lambda setup: setup.with_small_signal_value(name, setup.small_signal_values[name], fixed)
        )


class SmallSignalPage(Page):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._parameters: tuple[Parameter, ...] = ()
        self.rows: dict[str, SmallSignalRow] = {}
        self.curves = Listing("Measurements other than I-V curves", ("Measurement", "RMS error"))
        self.curves.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.remove = QPushButton("Remove")
        self.remove.setEnabled(False)
        self.hint = OneLine()
        self._scroll = scroll_area()
        self._scroll.setMinimumHeight(40)
        left = QVBoxLayout()
        left.addLayout(row_of(self.remove, self.hint))
        left.addWidget(self.curves)
        both = row_of()
        both.addLayout(left, stretch=1)
        both.addWidget(self._scroll, stretch=1)
        self.column.addLayout(both)
        self.curves.itemSelectionChanged.connect(lambda: self.remove.setEnabled(self.curves.current_row >= 0))
        self.curves.itemClicked.connect(self._show_curve)
        self.grey_while_stale(self.curves)
        self.remove.clicked.connect(self._remove)

    def follow(self) -> None:
        project = self.controller.project
        self.hint.show_text(
            "Fit uses these measurements." if project.small_signal else "Add C-V or noise files with Add."
        )
        self._scroll.setEnabled(project.work is not None)
        if work := project.work:
            if (parameters := work.setup.model.small_signal_parameters) != self._parameters:
                self._build(parameters)
            for row in self.rows.values():
                row.show_work(work, not self.controller.is_fitting)

    def fill(self) -> None:
        errors = self.controller.scores.small_signal_errors
        self.curves.show_rows(
            [
                (c.name, (percent(errors[c]) or "–") if c in errors else "other polarity")
                for c in self.controller.project.small_signal
            ]
        )

    def _build(self, parameters: tuple[Parameter, ...]) -> None:
        self._parameters = parameters
        self.rows = {parameter.name: SmallSignalRow(parameter, self.controller) for parameter in parameters}
        sheet = QWidget()
        grid = QGridLayout(sheet)
        grid.setContentsMargins(6, 2, 6, 2)
        grid.setVerticalSpacing(1)
        for line, row in enumerate(self.rows.values()):
            for column, widget in enumerate(row.widgets):
                grid.addWidget(widget, line, column)
        grid.setRowStretch(len(self.rows), 1)
        self._scroll.setWidget(sheet)

    def _show_curve(self) -> None:
        curves = self.controller.project.small_signal
        if 0 <= self.curves.current_row < len(curves):
            curve = curves[self.curves.current_row]
            for trace in kind_of(curve).traces(curve)[:1]:
                self.plot_wanted.emit(trace.key)

    def _remove(self) -> None:
        row = self.curves.current_row
        self.controller.change(
            "removal", lambda p: p.with_small_signal(c for i, c in enumerate(p.small_signal) if i != row)
        )

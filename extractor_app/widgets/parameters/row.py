"""The controls of one parameter."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QSlider, QToolButton, QWidget

from extractor_app.state.controller import Controller
from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.fields import (
    Field,
    OneLine,
    compact_number,
    plain_label,
    plain_tip,
    row_of,
    tint,
)
from extractor_app.widgets.common.icons import set_icon
from extractor_app.widgets.common.theme import is_dark, warning_colour
from model_core.fitting.objective.coordinates import axis_of
from model_core.fitting.setup.settings import Freedom, Setup, values_at
from model_core.modelling.parameter import Parameter
from model_core.project.work import Work
from model_core.units import parse_number

COLUMN_GAP = 4
_SLIDER_STEPS = 1000
# A fine slider spans this share of the way between the bounds, round the present value.
_FINE_SPAN = 0.05
# One nudge, as a share of the way between the bounds.
_NUDGE = 0.002
_KEY_NUDGES = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1, Qt.Key.Key_PageUp: 10, Qt.Key.Key_PageDown: -10}
_WHEEL_NOTCH = 120


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the table must not change the values that pass under the pointer.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class _ValueField(Field):
    nudged = Signal(float)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _KEY_NUDGES:
            self._nudge(_KEY_NUDGES[Qt.Key(event.key())], event.modifiers())
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            self._nudge(event.angleDelta().y() / _WHEEL_NOTCH, event.modifiers())
        else:
            event.ignore()

    def _nudge(self, steps: float, keys: Qt.KeyboardModifier) -> None:
        if steps and not self.isReadOnly():
            self.commit()
            self.nudged.emit(steps * (0.1 if keys & Qt.KeyboardModifier.ShiftModifier else 1))


class ParameterRow(QWidget):
    clicked = Signal()

    def __init__(self, parameter: Parameter, controller: Controller, widths: Mapping[str, int]) -> None:
        super().__init__()
        self.parameter, self._controller, name = parameter, controller, parameter.name
        self._shown: object = None
        self._value: float | None = None
        self._drags = 0
        self._fine = False
        # The slider's ends, as shares of the way between the bounds.
        self._span = 0.0, 1.0
        self.label = OneLine()
        self.label.setText(parameter.label or name)
        self.value = _ValueField(f"{name} value")
        self.unit = OneLine()
        self.unit.setText(parameter.unit)
        self.unit.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, len(parameter.choices) - 1 if parameter.choices else _SLIDER_STEPS)
        self.slider.setPageStep(1 if parameter.choices else _SLIDER_STEPS // 20)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.setAccessibleName(f"{name} slider")
        self.slider.setMinimumWidth(widths["slider"])
        self.fix = QCheckBox()
        self.fix.setAccessibleName(f"Fix {name}")
        self.tie = QToolButton(autoRaise=True)
        self.tie.setCheckable(True)
        self.tie.setAccessibleName(f"Tie {name}")
        self.tie.setFixedHeight(self.value.sizeHint().height())
        self.low, self.high = Field(f"{name} lower bound"), Field(f"{name} upper bound")
        self.status = plain_label()

        unit = f" ({parameter.unit})" if parameter.unit else ""
        for widget in (self.label, self.value, self.unit, self.slider):
            widget.setToolTip(plain_tip(f"{name}{unit}: {parameter.meaning}"))
        set_icon(self.tie, "link-variant-off", "link-variant")
        self.tie.setToolTip(f"Tie {name} to an expression of other parameters, or untie it")
        for column, width in widths.items():
            if column != "slider":
                getattr(self, column).setFixedWidth(width)
        self.setLayout(row_of(*(getattr(self, column) for column in widths), spacing=COLUMN_GAP))

        self.value.entered.connect(self._enter)
        self.value.nudged.connect(lambda steps: self._set_value(lambda s: self._nudged(s, steps), "nudge"))
        self.slider.sliderPressed.connect(self._begin_drag)
        self.slider.sliderReleased.connect(self._centre_slider)
        self.slider.valueChanged.connect(
            lambda step: self._set_value(lambda setup: self._slid(setup, step), self._drags)
        )
        self.fix.clicked.connect(lambda fixed: self._set_freedom(Freedom.FIXED if fixed else Freedom.FREE))
        self.tie.clicked.connect(lambda tied: self._ask_tie() if tied else self._set_freedom(Freedom.FREE))
        self.low.entered.connect(
            lambda text: self._edit("bound of", lambda s: s.with_bounds(name, parse_number(text, name), None))
        )
        self.high.entered.connect(
            lambda text: self._edit("bound of", lambda s: s.with_bounds(name, None, parse_number(text, name)))
        )

    @property
    def controls(self) -> tuple[QWidget, ...]:
        return self.value, self.slider, self.fix, self.tie, self.low, self.high

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def show_selected(self, selected: bool) -> None:
        font = self.label.font()
        font.setBold(selected)
        self.label.setFont(font)
        self.label.setForegroundRole(QPalette.ColorRole.Link if selected else QPalette.ColorRole.WindowText)

    def show_bounds(self, shown: bool) -> None:
        self.low.setVisible(shown)
        self.high.setVisible(shown)

    def show_fine(self, fine: bool) -> None:
        if fine != self._fine:
            self._fine = fine
            self._centre_slider()

    def show_work(self, work: Work, value: float, editable: bool) -> None:
        """`value` is the one to show: for a card in bins, that of the current device's bin."""
        parameter, name = self.parameter, self.parameter.name
        setting, held = work.setup.settings[name], work.held.get(name)
        outcome = work.fit.parameters.get(name) if work.fit else None
        shown = (
            setting.freedom,
            setting.low,
            setting.high,
            setting.expression,
            held,
            outcome,
            editable,
            is_dark(),
        )
        if shown != self._shown or value != self._value:
            self._value = value
            self.value.show_text(compact_number(value))
            if not self.slider.isSliderDown():
                self._place_slider(work.setup)
        if shown == self._shown:
            return
        self._shown = shown
        tied = setting.freedom is Freedom.TIED
        self.low.show_text(compact_number(setting.low, 3))
        self.high.show_text(compact_number(setting.high, 3))
        self.fix.setChecked(setting.freedom is Freedom.FIXED or held is not None)
        self.fix.setToolTip(plain_tip(f"Held: {held}. Untick to fit it anyway." if held else f"Fix {name}"))
        self.tie.setChecked(tied)
        self.tie.setEnabled(editable and not parameter.choices)
        self.value.setReadOnly(not editable)
        self.slider.setEnabled(not tied)
        self.slider.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, not editable)
        for widget in (self.fix, self.low, self.high):
            widget.setEnabled(editable and not tied and not parameter.choices)

        converged = work.fit is not None and work.fit.progress == "converged"
        error = f"± {compact_number(outcome.stderr, 2)}" if outcome and outcome.stderr is not None else ""
        text, tip = error, "Standard error" if error else ""
        if at_bound := bool(outcome and outcome.at_bound):
            text, tip = "on bound", f"The fit ended on a bound, so this is not a free optimum. {error}"
        elif held:
            text, tip = "held", f"Held: {held}."
        elif outcome and outcome.status == "fitted" and not error and converged:
            text, tip = "± ?", "Fitted, but the data does not determine it."
        elif tied:
            text, tip = error or "tied", f"{name} follows {work.setup.tie_text(name)}."
        self.status.setText(text)
        self.status.setToolTip(plain_tip(tip))
        tint(self.status, warning_colour() if at_bound else None)

    def _edit(self, what: str, edit: Callable[[Setup], Setup], gesture: object = None) -> None:
        name = self.parameter.name
        # A refused entry leaves the setting the same, but not the field.
        if gesture is None:
            self._shown = None
        self._controller.change_setup(
            f"{what} {name}", edit, None if gesture is None else (id(self), gesture)
        )

    def _enter(self, text: str) -> None:
        """As in a spreadsheet, `=` starts an expression."""
        if text.lstrip().startswith("="):
            self._tie_to(text.lstrip()[1:])
        else:
            self._set_value(lambda setup: self._typed(setup, text))

    def _typed(self, setup: Setup, text: str) -> float:
        """With bins, the typed value is that of the bin shown, and the setup's own moves as far."""
        name, device = self.parameter.name, self._controller.device
        value = self.parameter.check_entered(parse_number(text, name))
        if not (setup.bins and device) or self.parameter.choices:
            return value
        return setup.settings[name].value + value - values_at(setup, device.size)[name]

    def _ask_tie(self) -> None:
        name, own = self.parameter.name, self.parameter.tie
        self.tie.setChecked(False)
        question = f"{name} is to equal this expression of other parameters, such as 2*RS."
        prompts.ask_text(self, f"Tie {name}", question, own.text if own else "", self._tie_to)

    def _tie_to(self, expression: str) -> None:
        if self.parameter.tie and expression == self.parameter.tie.text:
            self._set_freedom(Freedom.TIED)
        else:
            self._edit("tying", lambda setup: setup.with_tie(self.parameter.name, expression))

    def _begin_drag(self) -> None:
        self._drags += 1

    def _centre_slider(self) -> None:
        work = self._controller.project.work
        if work and self.parameter.name in work.setup.settings:
            self._place_slider(work.setup)

    def _place_slider(self, setup: Setup) -> None:
        setting = setup.settings[self.parameter.name]
        position, width = (
            axis_of(self.parameter, setting).position(setting.value),
            _FINE_SPAN if self._fine else 1.0,
        )
        low = min(max(position - width / 2, 0.0), 1.0 - width)
        self._span = low, low + width
        step = self._choice_of(setup) if self.parameter.choices else (position - low) / width * _SLIDER_STEPS
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(step))

    def _choice_of(self, setup: Setup) -> int:
        return self.parameter.choices.index(int(setup.settings[self.parameter.name].value))

    def _slid(self, setup: Setup, step: int) -> float:
        if self.parameter.choices:
            return self.parameter.choices[step]
        low, high = self._span
        position = min(low + (high - low) * step / _SLIDER_STEPS, 1.0)
        return float(axis_of(self.parameter, setup.settings[self.parameter.name]).value(position))

    def _nudged(self, setup: Setup, steps: float) -> float:
        if choices := self.parameter.choices:
            return choices[min(max(self._choice_of(setup) + (1 if steps > 0 else -1), 0), len(choices) - 1)]
        setting = setup.settings[self.parameter.name]
        position = axis_of(self.parameter, setting).position(setting.value) + steps * _NUDGE
        return float(axis_of(self.parameter, setting).value(min(max(position, 0.0), 1.0)))

    def _set_value(self, value: Callable[[Setup], float], gesture: object = None) -> None:
        # A held parameter that the user gives a value is fixed at it from then on.
        name, work = self.parameter.name, self._controller.project.work
        held = work is not None and name in work.held
        self._edit(
            "change of",
            lambda s: (s.with_freedom(name, Freedom.FIXED) if held else s).with_value(name, value(s)),
            gesture,
        )

    def _set_freedom(self, freedom: Freedom) -> None:
        verb = {Freedom.FIXED: "fixing", Freedom.FREE: "freeing", Freedom.TIED: "tying"}[freedom]
        self._edit(verb, lambda setup: setup.with_freedom(self.parameter.name, freedom))

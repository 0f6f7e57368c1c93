"""Dialogs that edit a recipe: one step in a form, or all of it as text."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from extractor_app.widgets.common.fields import described, plain_label, row_of, tint, use_fixed_font
from extractor_app.widgets.common.theme import warning_colour
from model_core import InputError
from model_core.data.curve import BIASES
from model_core.fitting.setup.recipe_file import parse_recipe, recipe_text
from model_core.modelling.recipe import DEVICE_SETS, LOSSES, OPTIMISERS, REGIONS, TARGETS, Range, Recipe, Step
from model_core.units import parse_number

_FLAGS = {
    "thorough": "Also try other starts, and hold what the data does not determine",
    "balanced": "Weigh the devices so that their errors come out alike",
}


class _Editor(QDialog):
    """Stays open, with the cause, while `submit` raises `InputError`."""

    def __init__(self, parent: QWidget, title: str, content: QWidget, submit: Callable[[], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._submit = submit
        self.fault = plain_label()
        self.fault.setWordWrap(True)
        tint(self.fault, warning_colour())
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addWidget(content, stretch=1)
        column.addWidget(self.fault)
        column.addWidget(buttons)

    def accept(self) -> None:
        try:
            self._submit()
        except InputError as error:
            self.fault.setText(str(error)[:400])
        else:
            super().accept()


class RecipeEditor(_Editor):
    def __init__(self, parent: QWidget, recipe: Recipe, take: Callable[[Recipe], object]) -> None:
        text = described(QPlainTextEdit(recipe_text(recipe), tabChangesFocus=True), "Recipe")
        super().__init__(parent, "Edit the recipe", text, lambda: take(parse_recipe(text.toPlainText())))
        self.text = text
        use_fixed_font(text)
        self.resize(720, 560)


class _Words(QWidget):
    def __init__(self, meanings: Mapping[str, str], chosen: Collection[str]) -> None:
        super().__init__()
        self.boxes = {word: described(QCheckBox(word), tip=meaning) for word, meaning in meanings.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, (word, box) in enumerate(self.boxes.items()):
            box.setChecked(word in chosen)
            grid.addWidget(box, *divmod(index, 5))

    @property
    def chosen(self) -> tuple[str, ...]:
        return tuple(word for word, box in self.boxes.items() if box.isChecked())


class StepEditor(_Editor):
    def __init__(self, parent: QWidget, step: Step, take: Callable[[Step], object]) -> None:
        sheet = QWidget()
        super().__init__(parent, "Edit the step", sheet, lambda: take(self._edited(step)))
        self.name = QLineEdit(step.name)
        self.parameters = QLineEdit(" ".join(step.parameters), placeholderText="All together")
        self.devices = _Words(DEVICE_SETS, step.devices)
        self.region, self.targets = _Words(REGIONS, step.region), _Words(TARGETS, step.targets)
        self.ranges = {bias: _range_fields(bias, getattr(step, bias)) for bias in BIASES}
        self.optimiser, self.loss = _choice(OPTIMISERS, step.optimiser), _choice(LOSSES, step.loss)
        self.flags = _Words(_FLAGS, [flag for flag in _FLAGS if getattr(step, flag)])
        form = QFormLayout(sheet)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("&Name", self.name)
        form.addRow("&Parameters", self.parameters)
        form.addRow("Devices", self.devices)
        form.addRow("Region", self.region)
        for bias, (low, high) in self.ranges.items():
            form.addRow(f"{bias.capitalize()} (V)", row_of(low, plain_label("to"), high))
        form.addRow("Targets", self.targets)
        form.addRow("Op&timiser", self.optimiser)
        form.addRow("&Loss", self.loss)
        form.addRow("Search", self.flags)
        self.name.setFocus()

    def _edited(self, step: Step) -> Step:
        vgs, vds, vbs = (_range(bias, *fields) for bias, fields in self.ranges.items())
        return replace(
            step,
            name=self.name.text().strip(),
            parameters=tuple(self.parameters.text().replace(",", " ").split()),
            devices=(*self.devices.chosen, *(name for name in step.devices if name not in DEVICE_SETS)),
            region=self.region.chosen,
            vgs=vgs,
            vds=vds,
            vbs=vbs,
            targets=self.targets.chosen,
            optimiser=self.optimiser.currentText(),
            loss=self.loss.currentText(),
            thorough="thorough" in self.flags.chosen,
            balanced="balanced" in self.flags.chosen,
        )


def _choice(meanings: Mapping[str, str], current: str) -> QComboBox:
    box = QComboBox()
    for index, (word, meaning) in enumerate(meanings.items()):
        box.addItem(word)
        box.setItemData(index, meaning, Qt.ItemDataRole.ToolTipRole)
    box.setCurrentText(current)
    return box


def _range_fields(bias: str, limits: Range | None) -> list[QLineEdit]:
    texts = map(str, limits) if limits else ("", "")
    ends = zip(texts, ("Lowest", "Highest"), strict=True)
    return [described(QLineEdit(text, placeholderText="any"), f"{end} {bias}") for text, end in ends]


def _range(bias: str, low: QLineEdit, high: QLineEdit) -> Range | None:
    texts, name = (low.text().strip(), high.text().strip()), bias.capitalize()
    if any(texts) and not all(texts):
        raise InputError(f"give both ends of the range of {name}, or neither")
    return (parse_number(texts[0], name), parse_number(texts[1], name)) if any(texts) else None

"""Saying which pin of a Verilog-A module is which."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from extractor_app.widgets.common.fields import described, plain_label
from model_core.compiled import PIN_ROLES


class PinsDialog(QDialog):
    """`take` gets the pin of each role that has one."""

    def __init__(
        self, parent: QWidget, file: str, pins: Sequence[str], take: Callable[[dict[str, str]], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("The model's pins")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        form = QFormLayout(self)
        form.addRow(plain_label(f"The names of the pins in {file} do not say which is which."))
        self.roles = {pin: described(QComboBox(), f"Role of {pin}") for pin in pins}
        for index, (pin, box) in enumerate(self.roles.items()):
            box.addItems(PIN_ROLES)
            box.setCurrentIndex(index)
            box.currentIndexChanged.connect(self._check)
            form.addRow(plain_label(pin), box)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = buttons.addButton(QDialogButtonBox.StandardButton.Ok)
        self.ok.setToolTip("Each role once, with a drain, a gate and a source")
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: take(self._pins()))

    def _pins(self) -> dict[str, str]:
        return {box.currentText(): pin for pin, box in self.roles.items()}

    def _check(self) -> None:
        pins = self._pins()
        self.ok.setEnabled(len(pins) == len(self.roles) and pins.keys() >= set(PIN_ROLES[:3]))

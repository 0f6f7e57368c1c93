"""Choosing points by their biases, for the keyboard and for ranges that no plot shows whole."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QLineEdit, QWidget

from extractor_app.widgets.common.fields import plain_label
from model_core import Device, InputError
from model_core.data.curve import BIASES, Indices
from model_core.units import parse_number

# In volts, so that a bias typed as 0.3 takes a reading at 0.30000001.
_SLACK = 1e-6


class RangeDialog(QDialog):
    """`take` gets the rows, and whether to include them."""

    def __init__(self, parent: QWidget, device: Device, take: Callable[[Indices, bool], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Exclude or include a range")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._device, self._take = device, take
        self._rows: Indices = np.empty(0, dtype=np.intp)
        self.ends = {name: (QLineEdit(), QLineEdit()) for name in BIASES}
        self.count = plain_label()
        self.count.setWordWrap(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.exclude = buttons.addButton("&Exclude", QDialogButtonBox.ButtonRole.AcceptRole)
        self.include = buttons.addButton("&Include", QDialogButtonBox.ButtonRole.AcceptRole)
        grid = QGridLayout(self)
        for row, (name, fields) in enumerate(self.ends.items()):
            values = device.points.bias(name)
            for k, (word, end) in enumerate((("from", values.min()), ("to", values.max()))):
                fields[k].setPlaceholderText(f"{end + 0.0:.4g}")
                fields[k].setAccessibleName(f"{name.capitalize()} {word}")
                fields[k].textChanged.connect(self._recount)
                grid.addWidget(QLabel(word if k else f"{name.capitalize()} (V) from"), row, 2 * k)
                grid.addWidget(fields[k], row, 2 * k + 1)
        grid.addWidget(self.count, len(BIASES), 0, 1, 4)
        grid.addWidget(buttons, len(BIASES) + 1, 0, 1, 4)
        buttons.rejected.connect(self.reject)
        self.exclude.clicked.connect(lambda: self._finish(False))
        self.include.clicked.connect(lambda: self._finish(True))
        self._recount()

    def _recount(self) -> None:
        points = self._device.points
        inside = np.ones(len(points), dtype=bool)
        try:
            for name, fields in self.ends.items():
                texts = (field.text().strip() for field in fields)
                ends = zip(texts, (-np.inf, np.inf), strict=True)
                low, high = sorted(
                    parse_number(text, name.capitalize()) if text else far for text, far in ends
                )
                inside &= (points.bias(name) >= low - _SLACK) & (points.bias(name) <= high + _SLACK)
            self.count.setText(f"{inside.sum()} of the {len(points)} points of {self._device.name}")
        except InputError as error:
            inside[:] = False
            self.count.setText(str(error))
        self._rows = np.flatnonzero(inside)
        self.exclude.setEnabled(0 < len(self._rows) < len(points))
        self.include.setEnabled(len(self._rows) > 0)

    def _finish(self, include: bool) -> None:
        self.accept()
        self._take(self._rows, include)

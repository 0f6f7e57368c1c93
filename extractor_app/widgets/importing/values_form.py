"""Fixed biases, sizes and the polarity: what the file says, and what the user says instead."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from extractor_app.widgets.common.fields import plain_label, tint
from extractor_app.widgets.common.theme import warning_colour
from model_core.data.curve import BIASES
from model_core.data.device import Origin
from model_core.readers.meaning.columns import role_of
from model_core.readers.options import Answers, parse_list
from model_core.units import parse_number

_LABELS = {
    "vgs": "V&gs (V)",
    "vds": "V&ds (V)",
    "vbs": "V&bs (V)",
    "vs": "So&urce (V)",
    "w": "&W (m)",
    "l": "&L (m)",
    "m": "&M",
    "temperature": "&Temperature (°C)",
    "area": "A&rea (m²)",
    "perimeter": "P&erimeter (m)",
}
_ASSUMED = {"vbs": "0", "vs": "0", "m": "1", "temperature": "27"}
_OF_JUNCTIONS = ("area", "perimeter")

Stated = Mapping[str, tuple[float | None, Origin]]


class ValuesForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(2, 1)
        self.fields = {name: QLineEdit() for name in _LABELS}
        self.origins = {name: plain_label() for name in _LABELS}
        self.polarity = QComboBox()
        self._labels: dict[str, QLabel] = {}
        self._earlier: dict[str, str] = {}
        for text, value in (("From the data", None), ("NMOS", "n"), ("PMOS, or its magnitudes", "p")):
            self.polarity.addItem(text, value)
        self.polarity.activated.connect(self.edited)
        rows: dict[str, QWidget] = {**self.fields, "polarity": self.polarity}
        for row, (name, widget) in enumerate(rows.items()):
            label = self._labels[name] = QLabel(_LABELS.get(name, "&Polarity"))
            label.setBuddy(widget)
            grid.addWidget(label, row, 0)
            grid.addWidget(widget, row, 1)
            if name in self.fields:
                grid.addWidget(self.origins[name], row, 2)
                self.fields[name].textEdited.connect(self.edited)
        for name in BIASES:
            self.fields[name].setToolTip("One value, or one for each sweep with spaces between them")
        self.show_junction(False)

    def fill(self, answers: Answers, earlier: bool) -> None:
        """Values from an `earlier` file are marked, since they may not hold for this one."""
        given: dict[str, Any] = {**answers, **(answers.get("steps") or {})}
        for name, field in self.fields.items():
            if (value := given.get(name)) is not None:
                field.setText(
                    " ".join(f"{v:.12g}" for v in (value if isinstance(value, list | tuple) else [value]))
                )
                self._earlier[name] = field.text() if earlier else ""
        if polarity := answers.get("polarity"):
            self.polarity.setCurrentIndex(self.polarity.findData(polarity[0].lower()))

    def values(self) -> dict[str, Any]:
        """Raises `InputError` for text that is no number."""
        found: dict[str, Any] = dict.fromkeys(_LABELS) | {
            "polarity": self.polarity.currentData(),
            "steps": {},
        }
        for name, field in self.fields.items():
            if not (text := field.text().strip()):
                continue
            # A lone comma between digits could be a decimal mark, so only spaces make a list.
            if (
                name in BIASES
                and " " in text
                and len(levels := parse_list(text.replace(" V", "V").replace(" m", "m"), name)) > 1
            ):
                found["steps"][name] = levels
            else:
                found[name] = parse_number(text, name.capitalize())
        return found

    def show_junction(self, shown: bool) -> None:
        for name in _OF_JUNCTIONS:
            for widget in (self._labels[name], self.fields[name], self.origins[name]):
                widget.setVisible(shown)

    def show_stated(self, stated: Stated) -> None:
        for name, field in self.fields.items():
            value, origin = stated.get(role_of(name), (None, Origin.ASSUMED))
            known = origin is not Origin.ASSUMED
            field.setPlaceholderText(
                f"{value:.6g}" if value is not None else "" if known else _ASSUMED.get(name, "")
            )
            needed = not known and name in BIASES[:2]
            if text := field.text().strip():
                doubtful = text == self._earlier.get(name)
                note = "as in the last file like it" if doubtful else ""
            else:
                doubtful = needed or origin is Origin.FILE_NAME
                note = "assumed" if name in _ASSUMED else "needed" if needed else "unknown"
                note = f"from the {origin}" if known else note
            self.origins[name].setText(note)
            tint(self.origins[name], warning_colour() if doubtful else None)

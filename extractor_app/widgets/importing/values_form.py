"""Fixed biases, sizes and the polarity: what the file says, and what the user says instead."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from extractor_app.widgets.common.fields import parse_size, plain_label, size_text, tint
from extractor_app.widgets.common.theme import warning_colour
from model_core.data.curve import BIASES
from model_core.data.device import Origin
from model_core.readers.meaning.choices import Stated
from model_core.readers.meaning.quantities import role_of
from model_core.readers.options import Answers, parse_list
from model_core.units import parse_number, split_number

_LABELS = {
    "vgs": "V&gs (V)",
    "vds": "V&ds (V)",
    "vbs": "V&bs (V)",
    "vs": "So&urce (V)",
    "w": "&W (µm)",
    "l": "&L (µm)",
    "m": "&M",
    "temperature": "&Temperature (°C)",
    "area": "A&rea (µm²)",
    "perimeter": "P&erimeter (µm)",
}
_ASSUMED = {"vbs": "0", "vs": "0", "m": "1", "temperature": "27"}
_OF_JUNCTIONS = ("area", "perimeter")
_AS_EARLIER = "as in the last file like it"
_LENGTHS = ("w", "l", "perimeter")


class ValuesForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(2, 1)
        self.fields = {name: QLineEdit() for name in _LABELS}
        self.origins = {name: plain_label() for name in (*_LABELS, "polarity")}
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
            grid.addWidget(self.origins[name], row, 2)
            if name in self.fields:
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
                    " ".join(_text(name, v) for v in (value if isinstance(value, list | tuple) else [value]))
                )
                self._earlier[name] = field.text() if earlier else ""
        if polarity := answers.get("polarity"):
            self.polarity.setCurrentIndex(self.polarity.findData(polarity[0].lower()))
            self._earlier["polarity"] = self.polarity.currentText() if earlier else ""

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
                found[name] = _value(name, text)
        return found

    def show_junction(self, shown: bool) -> None:
        for name in _OF_JUNCTIONS:
            for widget in (self._labels[name], self.fields[name], self.origins[name]):
                widget.setVisible(shown)

    def show_stated(self, stated: Stated, offered: Mapping[str, float]) -> None:
        """`offered` are numbers in the file's name that may be these values, and are not used."""
        is_earlier = self.polarity.currentText() == self._earlier.get("polarity")
        self.origins["polarity"].setText(_AS_EARLIER if is_earlier else "")
        tint(self.origins["polarity"], warning_colour())
        for name, field in self.fields.items():
            value, origin = stated.get(role_of(name), (None, Origin.ASSUMED))
            known = origin is not Origin.ASSUMED
            field.setPlaceholderText(
                _text(name, value) if value is not None else "" if known else _ASSUMED.get(name, "")
            )
            needed = not known and name in BIASES[:2]
            if text := field.text().strip():
                doubtful = text == self._earlier.get(name)
                note = _AS_EARLIER if doubtful else ""
            else:
                doubtful = needed or origin in (Origin.FILE_NAME, Origin.FOLDER_NAME)
                note = "assumed" if name in _ASSUMED else "needed" if needed else "unknown"
                if known:
                    note = f"from the {origin}"
                elif name in offered:
                    doubtful, note = True, f"{note}; the name has {offered[name]:g}"
            self.origins[name].setText(note)
            tint(self.origins[name], warning_colour() if doubtful else None)


def _text(name: str, value: float) -> str:
    """An SI value in the unit of its label."""
    if name == "area":
        return size_text(value * 1e6)
    return size_text(value) if name in _LENGTHS else f"{value:.10g}"


def _value(name: str, text: str) -> float:
    """In SI units. As for a length, an area with an exponent or a suffix is in those already."""
    if name in _LENGTHS:
        return parse_size(text, name.capitalize())
    value, parts = parse_number(text, name.capitalize()), split_number(text)
    is_plain = parts is not None and not parts[1] and not parts[2]
    return value * 1e-12 if name == "area" and is_plain else value

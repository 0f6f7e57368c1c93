"""A file's lines as they stand, and the choice of those to read."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPlainTextEdit, QSpinBox, QWidget

from extractor_app.widgets.common.fields import use_fixed_font
from model_core.errors import InputError, printable
from model_core.files import as_text
from model_core.readers.options import Answers, checked_options

_LINES_AT_EACH_END, _CHARACTERS_SHOWN = 300, 300
_MOST_LINES = 10**8


class FileText(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__(readOnly=True)
        self.setAccessibleName("The file's text")
        use_fixed_font(self)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)


def numbered_text(name: str, content: bytes) -> str:
    """Both ends of a file with line numbers. Empty for a workbook or any other binary file."""
    try:
        lines = as_text(name, content).rstrip("\n").split("\n")
    except InputError:
        return ""
    count, digits = len(lines), len(str(len(lines)))
    head, tail = (
        range(min(count, _LINES_AT_EACH_END)),
        range(max(_LINES_AT_EACH_END, count - _LINES_AT_EACH_END), count),
    )

    def shown(index: int) -> str:
        return f"{index + 1:>{digits}}  {printable(lines[index][:_CHARACTERS_SHOWN].expandtabs())}"

    gap = ["…"] if count > 2 * _LINES_AT_EACH_END else []
    return "\n".join([*map(shown, head), *gap, *map(shown, tail)])


class LineRange(QWidget):
    edited = Signal()

    def __init__(self, answers: Answers) -> None:
        super().__init__()
        self.first, self.last = QSpinBox(), QSpinBox()
        options = checked_options(lines=answers.get("lines"))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for text, box, unset, value in (
            ("&First line", self.first, "start", options.first_line if options.first_line > 1 else 0),
            ("L&ast line", self.last, "end", options.last_line or 0),
        ):
            box.setRange(0, _MOST_LINES)
            box.setSpecialValueText(unset)
            box.setValue(value)
            box.setToolTip("Only these lines are read: the header, if there is one, and the rows")
            box.valueChanged.connect(self.edited)
            label = QLabel(text)
            label.setBuddy(box)
            row.addWidget(label)
            row.addWidget(box)

    def value(self) -> str | None:
        """As the answer `lines` takes it; None for the whole file."""
        first, last = self.first.value(), self.last.value()
        return f"{first or ''}-{last or ''}" if first or last else None

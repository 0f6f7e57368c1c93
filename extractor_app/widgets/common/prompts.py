"""Messages and questions. None blocks, so jobs and timers carry on while one is open."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QInputDialog,
    QLabel,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from extractor_app.widgets.common.fields import ReadOnlyText, plain_label, use_fixed_font

Button = QMessageBox.StandardButton


class Log(QDialog):
    """A program's output in a fixed width. It does not block the window."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("fetfit")
        self.heading, self.text = plain_label(), ReadOnlyText("Messages")
        use_fixed_font(self.text)
        self.text.setLineWrapMode(ReadOnlyText.LineWrapMode.WidgetWidth)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (self.heading, self.text, buttons):
            column.addWidget(widget)
        self.resize(760, 340)


def show_log(parent: QWidget, heading: str, text: str) -> None:
    """In place of the one before."""
    log = parent.findChild(Log) or Log(parent)
    log.heading.setText(heading)
    log.text.show_text(text)
    log.show()


def close_log(parent: QWidget) -> None:
    if log := parent.findChild(Log):
        log.hide()


def warn(parent: QWidget, message: str) -> None:
    """A fault that repeats with every redraw is told once."""
    if not any(box.isVisible() and box.text() == message for box in parent.findChildren(QMessageBox)):
        _box(parent, QMessageBox.Icon.Warning, message).open()


def inform(parent: QWidget, message: str) -> None:
    _box(parent, QMessageBox.Icon.Information, message).open()


def ask(parent: QWidget, question: str, answers: Mapping[Button, Callable[[], object]]) -> QMessageBox:
    """The first answer is the default."""
    box = _box(parent, QMessageBox.Icon.Question, question)
    for button in answers:
        box.addButton(button)
    box.setDefaultButton(next(iter(answers)))
    box.finished.connect(lambda _: answers.get(box.standardButton(box.clickedButton()), lambda: None)())
    box.open()
    return box


def ask_text(parent: QWidget, title: str, question: str, text: str, take: Callable[[str], object]) -> None:
    dialog = _input_dialog(parent, title, question, take)
    dialog.setTextValue(text)
    dialog.open()


def ask_item(parent: QWidget, question: str, items: Sequence[str], take: Callable[[str], object]) -> None:
    dialog = _input_dialog(parent, "fetfit", question, take)
    dialog.setComboBoxItems(items)
    dialog.open()


def _input_dialog(parent: QWidget, title: str, question: str, take: Callable[[str], object]) -> QInputDialog:
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLabelText(question)
    for label in dialog.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
    dialog.textValueSelected.connect(take)
    return dialog


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "fetfit", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box

"""Messages and questions. None blocks, so jobs and timers carry on while one is open."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QLabel, QMessageBox, QWidget

Button = QMessageBox.StandardButton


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
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLabelText(question)
    dialog.setTextValue(text)
    for label in dialog.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
    dialog.textValueSelected.connect(take)
    dialog.open()


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "fetfit", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box

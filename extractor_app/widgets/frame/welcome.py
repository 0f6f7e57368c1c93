"""What the empty window shows: how to begin."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from extractor_app.state.memory import recent_files
from extractor_app.widgets.common.fields import plain_label, row_of
from extractor_app.widgets.frame.file_commands import FileCommands, recent_title

_STEPS = """
<h1>From measured curves to a SPICE card</h1>
<p style="line-height: 150%"><b>1.</b> Open Id–Vgs and Id–Vds files or their folder, or drop them here.<br>
<b>2.</b> Press <b>Fit</b>. It chooses a model, unless you have.<br>
<b>3.</b> Read the verdict, and press <b>Export card</b>. F1 opens the manual.</p>
"""
_FORMATS = "Tables, workbooks, and the files of instruments and simulators. C-V and noise go in beside them."
_MOST_RECENT = 5


class Welcome(QWidget):
    def __init__(self, files: FileCommands) -> None:
        super().__init__()
        self._files = files
        self.open = _button(files.open, "Open data or a project…")
        self.folder = _button(files.open_folder, "Open a folder…")
        self.paste = _button(files.paste, "Paste a table")
        self.samples = {name: _button(action, action.text()) for name, action in files.samples.items()}
        for button in (self.open, self.folder, self.paste):
            button.setMinimumHeight(2 * button.sizeHint().height())
        self._recent = QVBoxLayout()
        self._recent.setSpacing(0)

        column = QVBoxLayout()
        column.setSpacing(10)
        column.addStretch(2)
        column.addWidget(QLabel(_STEPS))
        column.addLayout(row_of(self.open, self.folder, self.paste))
        column.addWidget(plain_label(_FORMATS, muted=True))
        column.addSpacing(12)
        column.addWidget(plain_label("Or try a sample"))
        column.addLayout(row_of(*self.samples.values()))
        column.addSpacing(12)
        column.addLayout(self._recent)
        column.addStretch(3)
        layout = QHBoxLayout(self)
        layout.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        layout.addLayout(column)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        while item := self._recent.takeAt(0):
            if widget := item.widget():
                widget.deleteLater()
        entries = recent_files()[:_MOST_RECENT]
        if entries:
            self._recent.addWidget(plain_label("Recent"))
        for paths in entries:
            button = QPushButton(recent_title(paths), flat=True)
            button.setStyleSheet("text-align: left; padding: 4px; color: palette(link);")
            button.clicked.connect(partial(self._open, paths))
            self._recent.addWidget(button)

    def _open(self, paths: list[str], _: bool = False) -> None:
        self._files.open_files(paths)


def _button(action: QAction, text: str) -> QPushButton:
    button = QPushButton(text)
    button.clicked.connect(action.trigger)
    return button

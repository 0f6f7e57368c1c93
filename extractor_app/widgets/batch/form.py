"""The settings of a batch."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QPushButton, QSpinBox, QWidget
from superqt import QCollapsible

from extractor_app.state.memory import last_folder, user_settings
from extractor_app.widgets.common.fields import parse_size, plain_label, row_of, size_text
from model_core import InputError, model_names
from model_core.batch.run import Batch
from model_core.batch.tasks import Request, read_beside
from model_core.batch.workers import MOST_WORKERS, usable_cores
from model_core.fitting.choice import AUTO
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.readers.options import Answers, checked_options, read_answers
from model_core.units import parse_number

_DEFAULT_OUT = "fetfit-results"
_BETWEEN_FILES = " | "
_CONDITIONS = {"w": "W (µm)", "l": "L (µm)", "temperature": "Temperature (°C)"}


class BatchForm(QWidget):
    """It remembers the last run's settings, so that Start resumes that run."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = _line("Data folder", "Its subfolders count too")
        self.out = _line("Output folder", f"{_DEFAULT_OUT}, in the data folder")
        self.model = _choice("Model", {name: name for name in (AUTO, *model_names())})
        self.substrate = _choice("Substrate current", {"none": None, "sp": "sp", "vdsat": "vdsat"})
        self.join = _choice(
            "Read together", {"files of like name": "name", "all files of a folder": "folder"}
        )
        self.fix = _line("Fixed parameters", "TOX=4.1n PHI")
        self.start = _line("Start values", "VTO=0.5")
        self.recipe = _line("Recipe file", "The model's own")
        self.answers = _line("Import answers", "A file saved by the import dialog")
        self.beside = _line("C-V files", "Of the process, for every device")
        self.conditions = {name: _line(label, "From the files") for name, label in _CONDITIONS.items()}
        self.workers = QSpinBox(maximum=MOST_WORKERS)
        self.workers.setSpecialValueText(f"{usable_cores()} (every core)")
        self.workers.setAccessibleName("Workers")
        self.scheduler = _line("Dask scheduler", "tcp://HOST:PORT, to run on a cluster")

        more = QWidget()
        rest = QFormLayout(more)
        rest.addRow("Fixed parameters", row_of(self.fix, plain_label("Start values"), self.start))
        sizes = [
            each for name, line in self.conditions.items() for each in (plain_label(_CONDITIONS[name]), line)
        ]
        rest.addRow(sizes[0], row_of(*sizes[1:]))
        for line in (self.recipe, self.answers):
            rest.addRow(
                line.accessibleName(), row_of(line, self._chooser(line, QFileDialog.FileMode.ExistingFile))
            )
        several = self._chooser(self.beside, QFileDialog.FileMode.ExistingFiles)
        rest.addRow(self.beside.accessibleName(), row_of(self.beside, several))
        rest.addRow("Workers", row_of(self.workers, plain_label("Dask scheduler"), self.scheduler))
        self.more = QCollapsible("More settings")
        self.more.addWidget(more)

        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for line in (self.folder, self.out):
            form.addRow(
                line.accessibleName(), row_of(line, self._chooser(line, QFileDialog.FileMode.Directory))
            )
        choices = row_of(
            self.model,
            plain_label("Substrate current"),
            self.substrate,
            plain_label("Read together"),
            self.join,
        )
        choices.addStretch()
        form.addRow("Model", choices)
        form.addRow(self.more)
        self._recall()

    def take_model(self, name: str, substrate: str | None) -> None:
        """List the models that there are now, and choose the window's."""
        self.model.clear()
        for each in (AUTO, *model_names()):
            self.model.addItem(each, each)
        self.model.setCurrentText(name)
        self.substrate.setCurrentText(substrate or "none")

    def reading(self) -> Answers:
        """How the files are to be read. Raises `InputError`."""
        answers = read_answers(_path(self.answers)) if self.answers.text().strip() else Answers()
        for name, line in self.conditions.items():
            if line.text().strip():
                parse = parse_number if name == "temperature" else parse_size
                answers[name] = parse(line.text(), line.accessibleName())  # type: ignore[literal-required]
        return answers

    def batch(self) -> Batch:
        """Raises `InputError` for a setting that cannot be used."""
        if not self.folder.text().strip():
            raise InputError("choose the folder that holds the data")
        folder = _path(self.folder)
        answers = self.reading()
        start = _assignments(self.start)
        if bare := [name for name, value in start.items() if value is None]:
            raise InputError(f"Start values: write {bare[0]}=VALUE")
        beside = [name.strip() for name in self.beside.text().split(_BETWEEN_FILES) if name.strip()]
        request = Request(
            self.model.currentData(),
            checked_options(**answers),
            self.substrate.currentData(),
            _assignments(self.fix),
            {name: value for name, value in start.items() if value is not None},
            recipe=read_recipe(_path(self.recipe)) if self.recipe.text().strip() else None,
            beside=read_beside(beside, answers),
        )
        out = _path(self.out) if self.out.text().strip() else folder / _DEFAULT_OUT
        scheduler = self.scheduler.text().strip() or None
        return Batch(folder, out, request, self.join.currentData(), self.workers.value() or None, scheduler)

    def remember(self) -> None:
        settings = user_settings()
        for key, entry in self._remembered().items():
            settings.setValue(key, entry.text() if isinstance(entry, QLineEdit) else entry.currentText())
        # Sizes are kept in metres, the unit that a plain number had in earlier versions.
        for name in ("w", "l"):
            if (line := self.conditions[name]).text().strip():
                settings.setValue(f"batch/{name}", f"{parse_size(line.text(), name):.12g}")

    def _recall(self) -> None:
        settings = user_settings()
        for key, entry in self._remembered().items():
            if text := str(settings.value(key, "")):
                (entry.setText if isinstance(entry, QLineEdit) else entry.setCurrentText)(text)
        for line in (self.conditions["w"], self.conditions["l"]):
            with suppress(InputError):
                line.setText(size_text(parse_number(line.text(), "")))
        # A setting that is in force should not be out of sight.
        if any(line.text() for line in self._further_lines()):
            self.more.expand(animate=False)

    def _further_lines(self) -> list[QLineEdit]:
        files = self.recipe, self.answers, self.beside
        return [self.fix, self.start, *files, self.scheduler, *self.conditions.values()]

    def _remembered(self) -> dict[str, QLineEdit | QComboBox]:
        entries: list[QLineEdit | QComboBox] = [self.folder, self.out, self.model, self.substrate, self.join]
        return {
            f"batch/{each.accessibleName().split()[0].lower()}": each
            for each in (*entries, *self._further_lines())
        }

    def _chooser(self, line: QLineEdit, mode: QFileDialog.FileMode) -> QPushButton:
        def choose() -> None:
            dialog = QFileDialog(
                self, line.accessibleName(), line.text().split(_BETWEEN_FILES)[0] or str(last_folder())
            )
            dialog.setFileMode(mode)
            dialog.filesSelected.connect(lambda names: line.setText(_BETWEEN_FILES.join(names)))
            dialog.finished.connect(dialog.deleteLater)
            dialog.open()

        button = QPushButton("Choose…", autoDefault=False)
        button.setAccessibleName(f"Choose: {line.accessibleName()}")
        button.clicked.connect(choose)
        return button


def _line(name: str, hint: str) -> QLineEdit:
    line = QLineEdit(placeholderText=hint)
    line.setAccessibleName(name)
    return line


def _choice(name: str, choices: dict[str, str | None]) -> QComboBox:
    box = QComboBox()
    box.setAccessibleName(name)
    for text, value in choices.items():
        box.addItem(text, value)
    return box


def _path(line: QLineEdit) -> Path:
    return Path(line.text().strip()).expanduser()


def _assignments(line: QLineEdit) -> dict[str, float | None]:
    words = "=".join(side.strip() for side in line.text().split("=")).replace(",", " ").split()
    return {
        name: parse_number(value, f"{line.accessibleName()}, {name}") if equals else None
        for name, equals, value in (word.partition("=") for word in words)
    }

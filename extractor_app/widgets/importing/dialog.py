"""The import dialog: the raw table and a live plot beside the guesses."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from extractor_app.state.jobs import Job, Jobs
from extractor_app.widgets.common.fields import ReadOnlyText, plain_label, row_of, tint
from extractor_app.widgets.common.prompts import warn
from extractor_app.widgets.common.theme import good_colour, warning_colour
from extractor_app.widgets.importing.file_text import FileText, LineRange, numbered_text
from extractor_app.widgets.importing.loading import Source
from extractor_app.widgets.importing.preview import Preview
from extractor_app.widgets.importing.raw_table import RawTable
from extractor_app.widgets.importing.trial import Trial, try_answers
from extractor_app.widgets.importing.values_form import ValuesForm
from model_core.data.measurement import Measurement
from model_core.errors import InputError, error_at
from model_core.files import is_same_file
from model_core.measurements import kind_of, split
from model_core.readers.block import Block
from model_core.readers.meaning import choices
from model_core.readers.meaning.quantities import role_of
from model_core.readers.options import Answers, checked_options, write_answers
from model_core.reading.pipeline import Part

_Role = QDialogButtonBox.ButtonRole


class ImportDialog(QDialog):
    """Once accepted, `answers` are the user's, and `parts` what they make of each file that they settle."""

    skipped = Signal()

    def __init__(
        self,
        parent: QWidget,
        jobs: Jobs,
        source: Source,
        earlier: Answers,
        alike: Sequence[Source],
        can_skip: bool,
    ) -> None:
        """`earlier` are the answers for the last file of this layout, and `alike` the waiting files of it."""
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Import {PurePath(source.name).name}")
        self._jobs, self._source, self._alike, self._earlier = jobs, source, alike, earlier
        self._blocks = source.blocks
        self.answers: Answers = choices.layout_answers(earlier) | (source.answers or {})
        self.parts: Mapping[str, Sequence[Part]] = {}
        self._reading, self._stale, self._closed = False, False, False
        self._lines_shown = self.answers.get("lines")
        self.table, self.text, self.lines = RawTable(), FileText(), LineRange(self.answers)
        self.form, self.preview, self.pages = ValuesForm(), Preview(), QTabWidget()
        self.verdict, self.notes = plain_label(), ReadOnlyText("Notes on the file")
        self.sheets = QComboBox()
        self.remember = QCheckBox("Remember for files of this la&yout")
        self.remember.setChecked(True)
        self.for_all = QCheckBox(f"Also for the {len(alike)} &other file(s) like it")
        self.for_all.setToolTip("A value that you type holds for all; a list gives one to each sweep in turn")
        # Where the names give each file its own bias, the same answers suit all.
        self.for_all.setChecked(bool(alike) and not source.problem)
        self._lay_out(can_skip)
        # What this file states must not give way to another file's value.
        stated = choices.stated_values(self._block, {}) if self._block else {}
        carried = {key: value for key, value in earlier.items() if role_of(key) not in stated}
        if self._block and self._block.name.level is not None:
            carried = {key: value for key, value in carried.items() if key not in ("vgs", "vds", "steps")}
        self.form.fill(choices.without_blanks(carried), earlier=True)
        self.form.fill(self.answers, earlier=False)
        self.table.role_chosen.connect(self._choose_role)
        self.table.unit_chosen.connect(lambda *choice: self._answer(choices.with_unit(self.answers, *choice)))
        self.table.sign_chosen.connect(lambda *choice: self._answer(choices.with_sign(self.answers, *choice)))
        for signal in (self.form.edited, self.lines.edited, self.for_all.toggled):
            signal.connect(self._refresh)
        self.sheets.activated.connect(self._show_sheet)
        jobs.start("", lambda _: numbered_text(source.name, source.content()), self._show_text)
        self._show_sheet()

    def save_answers(self, path: str) -> None:
        try:
            if is_same_file(path, self._source.name):
                raise error_at(path, None, "this is the data file; choose another name")
            write_answers(self.answers, path)
        except InputError as error:
            warn(self, str(error))
        else:
            self.notes.show_text(f"Saved. On the command line, add: --answers {path}")

    def done(self, result: int) -> None:
        if result != QDialog.DialogCode.Accepted or self.import_button.isEnabled():
            self._closed = True
            super().done(result)

    @property
    def _block(self) -> Block | None:
        on_sheet = (block for block in self._blocks if block.sheet == self.sheets.currentData())
        return next(on_sheet, self._blocks[0] if self._blocks else None)

    def _lay_out(self, can_skip: bool) -> None:
        self.sheets.setAccessibleName("Sheet")
        self.sheets.addItem("All sheets", None)
        for name in dict.fromkeys(block.sheet for block in self._blocks):
            self.sheets.addItem(name, name)
        self.pages.addTab(self.table, "&Columns")
        self.pages.addTab(self.text, "Te&xt of the file")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = buttons.addButton("&Import", _Role.AcceptRole)
        self.save_button = buttons.addButton("&Save answers…", _Role.ActionRole)
        self.save_button.setToolTip("For the command line's --answers")
        self.save_button.clicked.connect(self._choose_answers_file)
        self.skip_button = buttons.addButton("S&kip this file", _Role.ActionRole)
        self.skip_button.clicked.connect(self._skip)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.verdict.setWordWrap(True)
        self.verdict.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.notes.setMaximumHeight(72)
        left = QVBoxLayout()
        left.addWidget(self.sheets)
        left.addWidget(self.pages)
        left.addWidget(self.lines, alignment=Qt.AlignmentFlag.AlignLeft)
        grid = QGridLayout(self)
        grid.addLayout(left, 0, 0, 2, 1)
        grid.addWidget(self.preview, 0, 1)
        grid.addWidget(self.form, 1, 1)
        grid.addWidget(self.verdict, 2, 0, 1, 2)
        grid.addWidget(self.notes, 3, 0, 1, 2)
        grid.addLayout(row_of(self.remember, self.for_all, buttons), 4, 0, 1, 2)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 6)
        grid.setColumnStretch(1, 5)
        self.import_button.setDefault(True)
        self.sheets.setVisible(self.sheets.count() > 2)
        self.for_all.setVisible(bool(self._alike))
        self.skip_button.setVisible(can_skip)
        self.resize(1000, 680)

    def _skip(self) -> None:
        self.reject()
        self.skipped.emit()

    def _choose_answers_file(self) -> None:
        chooser = QFileDialog(self, "Save answers", "answers.json", "Import answers (*.json)")
        chooser.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix("json")
        chooser.fileSelected.connect(self.save_answers)
        chooser.open()

    def _show_text(self, text: str) -> None:
        if not self._closed:
            self.text.setPlainText(text)
            self.pages.setTabVisible(1, bool(text))
            if text and not self._blocks:
                self.pages.setCurrentWidget(self.text)

    def _show_sheet(self) -> None:
        self.table.show_block(self._block)
        self._answer(self.answers | {"sheet": self.sheets.currentData()})

    def _choose_role(self, column: int, quantity: str) -> None:
        if self._block:
            self._answer(choices.with_role(self.answers, self._block, column, quantity))

    def _answer(self, answers: Answers) -> None:
        self.answers = answers
        self._refresh()

    def _refresh(self) -> None:
        self._enable(False)
        # One reading at a time; an edit made meanwhile is read when it ends.
        self._stale = self._reading
        try:
            answers = choices.without_blanks(
                {**self.answers, **self.form.values(), "lines": self.lines.value()}
            )
            checked_options(**answers)
        except InputError as error:
            self._show_problem(str(error))
            return
        self.answers = answers
        self._show_roles()
        sources, answers = [self._source, *(self._alike if self.for_all.isChecked() else ())], self.answers

        def read(_: Job) -> Trial:
            return try_answers(sources, answers)

        if not self._reading:
            self._reading = True
            self._jobs.start("", read, self._show_trial)

    def _show_roles(self, found: Sequence[Measurement] = ()) -> None:
        if not (block := self._block):
            return
        try:
            roles = choices.column_roles(block, self.answers)
        except InputError:
            self.answers = choices.without_blanks({**self.answers, "columns": None})
            roles = choices.column_roles(block, self.answers)
        self.table.show_roles(roles, self.answers, self._earlier)
        stated = choices.with_signs_as_read(choices.stated_values(block, roles), block.file, found)
        self.form.show_stated(stated, choices.offered_values(block))

    def _show_trial(self, trial: Trial) -> None:
        self._reading = False
        if self._closed:
            return
        if self._stale:
            self._refresh()
        elif self._lines_shown != self.answers.get("lines"):
            self._lines_shown, self._blocks = self.answers.get("lines"), trial.blocks
            self._show_sheet()
        elif trial.problem:
            self._show_problem(trial.problem)
        else:
            found, self.parts = trial.measurements, trial.parts
            self._show_roles(found)
            self.preview.show_measurements(found)
            self.form.show_junction(any(kind_of(each).has_junction_size(each) for each in found))
            self.verdict.setText(_summary(found))
            tint(self.verdict, good_colour())
            devices, samples = split(found)
            notices = [n for device in devices for n in device.reading_notices]
            notices += [n for sample in samples for n in sample.warnings]
            self.notes.show_text("\n".join(dict.fromkeys(self._plain(notice.message) for notice in notices)))
            self._enable(True)

    def _show_problem(self, message: str) -> None:
        self.preview.show_measurements([])
        if "--area" in message:
            self.form.show_junction(True)
        self.verdict.setText(self._plain(message))
        tint(self.verdict, warning_colour())
        if self._blocks:
            advice = "Choose each column's role and unit above it, and type the values that the file lacks."
        else:
            advice = "Set the first and the last line so that they enclose the header and the rows."
        self.notes.show_text(advice)

    def _plain(self, message: str) -> str:
        text = choices.without_flags(message)
        if not self.for_all.isChecked():
            text = text.removeprefix(f"{self._source.name}: ").removeprefix(f"{self._source.name}, ")
        for source in (self._source, *self._alike):
            text = text.replace(source.name, PurePath(source.name).name)
        return text if self.for_all.isChecked() else text[:1].upper() + text[1:]

    def _enable(self, ready: bool) -> None:
        self.import_button.setEnabled(ready)
        self.save_button.setEnabled(ready)


def _summary(found: Sequence[Measurement]) -> str:
    names = ", ".join(item.name for item in found[:3])
    if len(found) > 3:
        names += f" and {len(found) - 3} more"
    curves = [curve for device in split(found)[0] for curve in device.curves]
    return f"{sum(map(len, curves))} points in {len(curves)} curve(s): {names}" if curves else names

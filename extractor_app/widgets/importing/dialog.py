"""The import dialog: the raw table and a live plot beside the guesses."""

from collections.abc import Sequence
from pathlib import PurePath

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QVBoxLayout,
    QWidget,
)

from extractor_app.state.jobs import Job, Jobs
from extractor_app.widgets.common.fields import ReadOnlyText, plain_label, row_of, tint
from extractor_app.widgets.common.prompts import warn
from extractor_app.widgets.common.theme import good_colour, warning_colour
from extractor_app.widgets.importing.loading import Source, parts_with
from extractor_app.widgets.importing.preview import Preview
from extractor_app.widgets.importing.raw_table import RawTable
from extractor_app.widgets.importing.values_form import ValuesForm
from model_core.data.device import Device
from model_core.data.small_signal import Capacitance, Measurement
from model_core.errors import InputError, error_at
from model_core.files import is_same_file
from model_core.readers import Part, assembled
from model_core.readers.block import Block
from model_core.readers.meaning import guesses
from model_core.readers.meaning.columns import role_of
from model_core.readers.options import Answers, checked_options, write_answers

_Role = QDialogButtonBox.ButtonRole


class ImportDialog(QDialog):
    """Once accepted, `answers` are the user's and `parts` what they make of the file."""

    skipped = Signal()

    def __init__(
        self, parent: QWidget, jobs: Jobs, source: Source, earlier: Answers, alike: int, can_skip: bool
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Import {PurePath(source.name).name}")
        self._jobs, self._source = jobs, source
        self.answers: Answers = guesses.layout_answers(earlier) | (source.answers or {})
        self.parts: Sequence[Part] = ()
        self._reading, self._stale, self._closed = False, False, False
        self.table, self.form, self.preview = RawTable(), ValuesForm(), Preview()
        self.verdict, self.notes = plain_label(), ReadOnlyText("Notes on the file")
        self.sheets = QComboBox()
        self.remember = QCheckBox("Remember for files of this la&yout")
        self.remember.setChecked(True)
        self.for_all = QCheckBox(f"Use the same &values for the {alike} other file(s) like it")
        self._lay_out(alike, can_skip)
        # What this file states must not give way to another file's value.
        stated = guesses.stated_values(self._block, {})
        carried = {key: value for key, value in earlier.items() if role_of(key) not in stated}
        self.form.fill(guesses.without_blanks(carried), earlier=True)
        self.form.fill(self.answers, earlier=False)
        self.table.role_chosen.connect(
            lambda column, role: self._answer(guesses.with_role(self.answers, self._block, column, role))
        )
        self.table.unit_chosen.connect(lambda *choice: self._answer(guesses.with_unit(self.answers, *choice)))
        self.table.sign_chosen.connect(lambda *choice: self._answer(guesses.with_sign(self.answers, *choice)))
        self.form.edited.connect(self._refresh)
        self.sheets.activated.connect(self._show_sheet)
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
    def _block(self) -> Block:
        blocks = self._source.blocks
        return next((block for block in blocks if block.sheet == self.sheets.currentData()), blocks[0])

    def _lay_out(self, alike: int, can_skip: bool) -> None:
        self.sheets.setAccessibleName("Sheet")
        self.sheets.addItem("All sheets", None)
        for name in dict.fromkeys(block.sheet for block in self._source.blocks):
            self.sheets.addItem(name, name)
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
        self.notes.setMaximumHeight(64)
        left = QVBoxLayout()
        left.addWidget(self.sheets)
        left.addWidget(self.table)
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
        self.for_all.setVisible(alike > 0)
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

    def _show_sheet(self) -> None:
        self.table.show_block(self._block)
        self._answer(self.answers | {"sheet": self.sheets.currentData()})

    def _answer(self, answers: Answers) -> None:
        self.answers = answers
        self._refresh()

    def _refresh(self) -> None:
        self._enable(False)
        # One reading at a time; an edit made meanwhile is read when it ends.
        self._stale = self._reading
        try:
            roles = guesses.column_roles(self._block, self.answers)
        except InputError:
            self.answers = guesses.without_blanks({**self.answers, "columns": None})
            roles = guesses.column_roles(self._block, self.answers)
        self.table.show_roles(roles)
        self.form.show_stated(guesses.stated_values(self._block, roles))
        try:
            answers = guesses.without_blanks({**self.answers, **self.form.values()})
            options = checked_options(**answers)
        except InputError as error:
            self._show_problem(str(error))
            return
        self.answers, blocks = answers, self._source.blocks

        def read(_: Job) -> tuple[Sequence[Part], list[Measurement], str]:
            try:
                parts = parts_with(blocks, answers)
                return parts, assembled(parts, options), ""
            except InputError as error:
                return (), [], str(error)

        if not self._reading:
            self._reading = True
            self._jobs.start("", read, lambda result: self._show_reading(*result))

    def _show_reading(self, parts: Sequence[Part], found: list[Measurement], problem: str) -> None:
        self._reading = False
        if self._closed:
            return
        if self._stale:
            self._refresh()
        elif problem:
            self._show_problem(problem)
        else:
            self.parts = parts
            self.preview.show_measurements(found)
            self.form.show_junction(any(isinstance(c, Capacitance) and c.kind == "junction" for c in found))
            self.verdict.setText(_summary(found))
            tint(self.verdict, good_colour())
            notices = (n for i in found for n in (i.reading_notices if isinstance(i, Device) else i.warnings))
            self.notes.show_text("\n".join(dict.fromkeys(self._plain(notice.message) for notice in notices)))
            self._enable(True)

    def _show_problem(self, message: str) -> None:
        self.preview.show_measurements([])
        if "--area" in message:
            self.form.show_junction(True)
        self.verdict.setText(self._plain(message))
        tint(self.verdict, warning_colour())
        self.notes.show_text(
            "Choose each column's role and unit above it, and type the values that the file lacks."
        )

    def _plain(self, message: str) -> str:
        text = guesses.without_flags(message).replace(self._source.name, "the file")
        text = text.removeprefix("the file: ").removeprefix("the file, ")
        return text[:1].upper() + text[1:]

    def _enable(self, ready: bool) -> None:
        self.import_button.setEnabled(ready)
        self.save_button.setEnabled(ready)


def _summary(found: Sequence[Measurement]) -> str:
    names = ", ".join(item.name for item in found[:3])
    if len(found) > 3:
        names += f" and {len(found) - 3} more"
    curves = [curve for item in found if isinstance(item, Device) for curve in item.curves]
    return f"{sum(map(len, curves))} points in {len(curves)} curve(s): {names}" if curves else names

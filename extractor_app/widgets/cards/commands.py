"""Exporting, importing and checking cards."""

from collections.abc import Callable
from pathlib import PurePath

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QApplication

from extractor_app.state.memory import user_settings
from extractor_app.widgets.common.commands import Commands
from model_core import Card, card_text, write_card
from model_core.fitting.adjustment import can_adjust
from model_core.project.work import Work
from model_core.spice.check import NgspiceCheck, check_in_ngspice
from model_core.spice.reading.cards import read_cards
from model_core.spice.writing.cards import VERILOG_A
from model_core.spice.writing.dialects import DIALECTS

FORMAT_TITLES = {name: dialect.title for name, dialect in DIALECTS.items()} | {VERILOG_A: "Verilog-A"}
CARD_SUFFIXES = (".lib", ".mod", ".sp", ".spice", ".cir", ".inc", ".model", ".pm")

_CARD_FILTER = f"SPICE library ({' '.join('*' + suffix for suffix in CARD_SUFFIXES)});;All files (*)"
_OWN_FILES = {VERILOG_A: (".va", "Verilog-A (*.va)"), "spectre": (".scs", "Spectre netlist (*.scs)")}
_CHECKING = "Simulating in ngspice"


class CardCommands(QObject):
    dialect_changed = Signal()

    def __init__(self, commands: Commands) -> None:
        super().__init__(commands.window)
        self._commands, self._controller = commands, commands.controller
        add, has_work, at_rest, jobs = (
            commands.add,
            commands.has_work,
            commands.is_at_rest,
            commands.controller.jobs,
        )
        self.copy = add(
            "&Copy card",
            lambda: self._if_sound(self._copy),
            "Ctrl+Shift+C",
            "content-copy",
            at_rest,
            short="Copy",
        )
        self.export = add("&Export card…", lambda: self._if_sound(self._export), "Ctrl+E", "export", at_rest)
        self.adjusted = add(
            "Export the &adjusted library…", lambda: self._if_sound(self._export_adjusted), "", "export",
            lambda: at_rest() and (work := self._controller.project.work) and _library_of(work),
            short="Adjusted library", tip="Write the imported library again, with these values",
        )  # fmt: skip
        self.check = add(
            "Check in &ngspice", self.run_check, "Ctrl+K", "check-decagram-outline",
            lambda: commands.is_at_rest() and not jobs.is_running(_CHECKING),
            tip="Simulate the exported card at every measured bias, and lay the result over the curves",
        )  # fmt: skip
        self.load = add(
            "&Import card from a file…", self._choose_card, "Ctrl+I", "import", has_work, short="Import"
        )
        self.paste = add(
            "&Paste card…", self._paste, "Ctrl+Shift+I", "content-paste", has_work, short="Paste"
        )
        self.dialects = QActionGroup(self)
        for name, title in FORMAT_TITLES.items():
            action = self.dialects.addAction(title)
            action.setCheckable(True)
            action.setData(name)
        self.dialects.triggered.connect(lambda action: self.set_dialect(action.data()))
        self.dialect = ""
        self._take_dialect(str(user_settings().value("dialect")))

    def set_dialect(self, name: str) -> None:
        if name != self.dialect:
            self._controller.forget_check()
        self._take_dialect(name)
        user_settings().setValue("dialect", self.dialect)
        self._controller.announced.emit(f"The card is written for {FORMAT_TITLES[self.dialect]}.")
        self.dialect_changed.emit()

    def run_check(self) -> None:
        if not (work := self._controller.project.work):
            return
        dialect = self.dialect

        def deliver(check: NgspiceCheck) -> None:
            if dialect == self.dialect:
                self._controller.take_check(work, check)
            outdated = "The card changed while ngspice ran, so that check does not apply to it."
            self._controller.announced.emit(check.summary() if self._controller.check else outdated)

        self._controller.jobs.start(
            _CHECKING, lambda job: check_in_ngspice(work.result, job.should_stop, dialect), deliver
        )

    def import_file(self, path: str) -> None:
        from extractor_app.widgets.cards.import_dialog import CardImport

        def choose(cards: list[Card]) -> None:
            self._controller.other_inputs.update(file for c in cards if c.source for file in c.source.files)
            CardImport(self._commands.window, self._controller, cards).open()

        self._controller.jobs.start(
            f"Reading {PurePath(path).name}",
            lambda _: read_cards(path),
            choose,
        )

    def _take_dialect(self, name: str) -> None:
        self.dialect = name if name in FORMAT_TITLES else "ngspice"
        self.dialects.actions()[list(FORMAT_TITLES).index(self.dialect)].setChecked(True)

    def _choose_card(self) -> None:
        if path := self._commands.file_to_read("Import card", _CARD_FILTER):
            self.import_file(path)

    def _paste(self) -> None:
        from extractor_app.widgets.cards.import_dialog import CardImport

        CardImport(self._commands.window, self._controller, QApplication.clipboard().text()).open()

    def _if_sound(self, export: Callable[[Work], object]) -> None:
        if work := self._controller.project.work:
            self._commands.if_sound([work], lambda: export(work))

    def _copy(self, work: Work) -> None:
        def deliver(text: str) -> None:
            QApplication.clipboard().setText(text)
            self._controller.announced.emit("The card is on the clipboard.")

        dialect = self.dialect
        self._controller.jobs.start("Writing the card", lambda _: card_text(work.result, dialect), deliver)

    def _export_adjusted(self, work: Work) -> None:
        from model_core.spice.writing.adjusted_library import write_adjusted_library

        original = PurePath(_library_of(work))
        name = f"{original.stem}_adjusted{original.suffix}"
        if path := self._commands.file_to_write("Export the adjusted library", name, _CARD_FILTER):
            self._commands.write(
                "Writing the library", path, lambda: write_adjusted_library(work.result, path)
            )

    def _export(self, work: Work) -> None:
        dialect = self.dialect
        suffix, kinds = _OWN_FILES.get(dialect, (".lib", _CARD_FILTER))
        title = f"Export for {FORMAT_TITLES[dialect]}"
        if path := self._commands.file_to_write(title, work.setup.name + suffix, kinds):
            self._commands.write("Writing the card", path, lambda: write_card(work.result, path, dialect))


def _library_of(work: Work) -> str:
    """The path of the foundry's library that the card was read from; empty for any other card."""
    return work.setup.source.path if work.setup.source and can_adjust(work.card) else ""

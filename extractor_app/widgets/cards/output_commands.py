"""Reports, the library of both polarities, and the batch panel."""

from dataclasses import replace
from typing import TYPE_CHECKING

from extractor_app.widgets.cards.commands import CardCommands
from extractor_app.widgets.common.commands import Commands
from model_core.data.device import channel_type
from model_core.fitting.choice import AUTO
from model_core.project.work import Work

if TYPE_CHECKING:
    from extractor_app.widgets.batch.panel import BatchPanel, OpenRow


class OutputCommands:
    """Each imports what it needs when it is first used, to keep the start of the window quick."""

    def __init__(self, commands: Commands, cards: CardCommands, open_row: "OpenRow") -> None:
        self._cards, self._open_row = cards, open_row
        self._commands, self._controller = commands, commands.controller
        self.panel: BatchPanel | None = None
        add, at_rest = commands.add, commands.is_at_rest
        self.html = add(
            "Write &HTML report…",
            self._write_html,
            "Ctrl+Shift+R",
            "file-document-outline",
            at_rest,
            "Report",
        )
        self.pdf = add("Write PDF repor&t…", self._write_pdf, when=at_rest)
        self.library = add("Export &library…", self._write_library, "Ctrl+Shift+E", when=at_rest)
        self.batch = add("Fit a folder in a &batch…", self._open_batch, "Ctrl+B")

    def _write_html(self) -> None:
        from model_core.report import write_report

        if chosen := self._choose("Write report", ".html", "Web page (*.html)"):
            (work, path), check = chosen, self._controller.check
            self._commands.write("Writing the report", path, lambda: write_report(work.result, path, check))

    def _write_pdf(self) -> None:
        from extractor_app.widgets.plots.pdf import write_pdf

        if chosen := self._choose("Write report", ".pdf", "PDF document (*.pdf)"):
            (work, path), check = chosen, self._controller.check
            self._commands.write("Writing the report", path, lambda: write_pdf(work.result, path, check))

    def _write_library(self) -> None:
        """It holds a card for each polarity that has devices in the fit."""
        project = self._controller.project
        self._controller.jobs.start(
            "Gathering the cards",
            lambda _: project.works_by_polarity(),
            lambda works: self._commands.if_sound(works, lambda: self._name_library(works), fitted=True),
        )

    def _name_library(self, works: list[Work]) -> None:
        from model_core.spice.writing.library import member_of, write_library
        from model_core.spice.writing.monte_carlo import measured_spread

        name, dialect = "cmos" if len(works) > 1 else works[0].setup.name, self._cards.dialect
        path = self._commands.file_to_write("Export library", f"{name}.lib", "SPICE library (*.lib)")

        def write() -> str:
            members = [
                replace(member_of(work.card, work.devices), spread=measured_spread(work.result.scatter))
                for work in works
            ]
            _, deck = write_library(members, path, dialect)
            cards = " and ".join(f"{w.setup.name} ({channel_type(w.setup.polarity)})" for w in works)
            return f"Wrote {cards} to {path}, and the test deck {deck.name} beside it"

        if path:
            self._commands.write("Writing the library", path, write)

    def _open_batch(self) -> None:
        from extractor_app.widgets.batch.panel import BatchPanel

        project = self._controller.project
        self.panel = self.panel or BatchPanel(self._commands.window, self._open_row)
        if not self.panel.is_running:
            self.panel.form.take_model(
                AUTO if project.auto_model else project.model.name, project.model.substrate
            )
        self.panel.show()
        self.panel.raise_()

    def _choose(self, title: str, suffix: str, kinds: str) -> tuple[Work, str] | None:
        project = self._controller.project
        if not (work := project.work):
            return None
        path = self._commands.file_to_write(title, work.setup.name + suffix, kinds)
        return (work, path) if path else None

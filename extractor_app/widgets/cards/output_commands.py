"""Reports, the library of both polarities, and the batch panel."""

from typing import TYPE_CHECKING

from extractor_app.widgets.common.commands import Commands
from model_core import InputError
from model_core.data.device import Polarity, channel_type
from model_core.project.state import Project
from model_core.project.work import Work

if TYPE_CHECKING:
    from extractor_app.widgets.batch.panel import BatchPanel


class OutputCommands:
    """Each imports what it needs when it is first used, to keep the start of the window quick."""

    def __init__(self, commands: Commands) -> None:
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
        self.pdf = add("Write PD&F report…", self._write_pdf, when=at_rest)
        self.library = add(
            "Export &library of NMOS and PMOS…", self._write_library, "Ctrl+Shift+E", when=at_rest
        )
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
        from model_core.spice.writing.library import member_of, write_library

        try:
            works = [_latest(self._controller.project, polarity) for polarity in ("n", "p")]
        except InputError as error:
            self._controller.failed.emit(str(error))
            return
        if chosen := self._choose("Export library", ".lib", "SPICE library (*.lib)", "cmos"):
            path, members = chosen[1], [member_of(work.card, work.devices) for work in works]
            self._commands.write(
                "Writing the library",
                path,
                lambda: write_library(members, path),
                " and a test deck beside it",
            )

    def _open_batch(self) -> None:
        from extractor_app.widgets.batch.panel import BatchPanel

        self.panel = self.panel or BatchPanel(self._commands.window)
        self.panel.show()
        self.panel.raise_()

    def _choose(self, title: str, suffix: str, kinds: str, name: str = "") -> tuple[Work, str] | None:
        project = self._controller.project
        if not (work := project.work):
            return None
        path = self._commands.file_to_write(title, (name or work.setup.name) + suffix, kinds)
        return (work, path) if path else None


def _latest(project: Project, polarity: Polarity) -> Work:
    """The card of that polarity that was on the screen last."""
    kind = channel_type(polarity)
    if not any(device.polarity == polarity for device in project.devices):
        raise InputError(f"A library holds an NMOS and a PMOS card. Add the {kind} curves, and fit them.")
    for work in reversed(project.works):
        if work.setup.polarity == polarity:
            return work
    raise InputError(f"There is no {kind} card yet. Select a {kind} device in the list, and fit it.")

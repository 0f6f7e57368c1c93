"""Lists of fits to look at and return to: the history, and the ranking of all models."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QPushButton

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import Listing, OneLine, button_for, decades, percent, row_of
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.results.page import Page
from model_core import FitResult
from model_core.fitting.refitting import fitted_count
from model_core.project.state import Ghost

_MEASURES = ("Worst on error", "Log error", "Ib log error", "Parameters", "Time")
_FIRST_OVERLAID = 3
_ENDINGS = {"stopped": "stopped", "unconverged": "reached the limit of steps"}


class ResultsPage(Page):
    """The ticked fits are laid over the data while the page is in view."""

    overlays_changed = Signal()

    def __init__(self, controller: Controller, name: str, headings: Sequence[str], verb: str) -> None:
        super().__init__(controller)
        self._listed: list[tuple[str, FitResult]] = []
        self._key: object = None
        self.table = Listing(name, (*headings, *_MEASURES, "Remarks"))
        self.table.setToolTip("With several devices, the errors are those of the worst.")
        self.use = QPushButton(verb)
        self.use.setEnabled(False)
        self.hint = OneLine()
        self.buttons = row_of(self.use, self.hint)
        self.column.addLayout(self.buttons)
        self.column.addWidget(self.table, stretch=1)
        self.use.clicked.connect(self._use)
        self.table.itemActivated.connect(self._use)
        self.table.itemChanged.connect(self.overlays_changed)
        self.table.itemSelectionChanged.connect(lambda: self.use.setEnabled(self.table.current_row >= 0))

    @property
    def overlaid(self) -> tuple[Ghost, ...]:
        rows = zip(self._listed, self.table.rows, strict=True)
        ticked = (entry for entry, item in rows if item.checkState(0) == Qt.CheckState.Checked)
        return tuple(Ghost(label, result.card) for label, result in ticked)

    def show_results(self, entries: Sequence[tuple[str, FitResult, Sequence[str], str]], ticked: int) -> None:
        """Each entry is a legend, the fit, the first cells and a remark."""
        used = self.controller.project.used
        key = [id(entry[1]) for entry in entries], used
        if key == self._key:
            return
        self._key, self._listed = key, [entry[:2] for entry in entries]
        rows = []
        for _, result, cells, remark in entries:
            remarks = (
                remark,
                _ENDINGS.get(result.progress),
                "" if result.devices == used else "fitted to other data",
            )
            rows.append((*cells, *_measures(result), "; ".join(filter(None, remarks))))
        ib_column = self.table.columnCount() - 4
        self.table.setColumnHidden(ib_column, not any(row[ib_column] for row in rows))
        with QSignalBlocker(self.table):
            self.table.clear()
            self.table.show_rows(rows)
            for index, item in enumerate(self.table.rows):
                item.setCheckState(0, Qt.CheckState.Checked if index < ticked else Qt.CheckState.Unchecked)
        self.table.resizeColumnToContents(0)
        self.use.setEnabled(False)
        if rows:
            self.table.setCurrentItem(self.table.rows[0])
        self.overlays_changed.emit()

    def _use(self) -> None:
        if self.table.current_row >= 0:
            label, result = self._listed[self.table.current_row]
            self.controller.change_data(f"going to {label}", lambda project: project.with_result(result))


class HistoryPage(ResultsPage):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, "History", ("Fit", "When", "Model"), "Go back to this fit")

    def follow(self) -> None:
        history = self.controller.project.history
        self.hint.show_text(
            "Tick a fit to lay it over the data." if history else "Each fit will be listed here."
        )
        entries = []
        for past in reversed(history):
            cells = str(past.number), past.time[5:16].replace("T", " "), past.result.setup.model.title
            entries.append((f"fit {past.number}", past.result, cells, past.label))
        self.show_results(entries, ticked=0)


class ComparisonPage(ResultsPage):
    def __init__(self, controller: Controller, models: ModelCommands) -> None:
        super().__init__(controller, "Ranking", ("Rank", "Model"), "Use this model")
        self.buttons.insertWidget(0, button_for(models.compare))

    def follow(self) -> None:
        results = self.controller.project.comparison
        self.hint.show_text(
            "Ranked by error and number of parameters. Ticked models are laid over the data."
            if results
            else "Fits every model to this data, with the values that you have fixed, and ranks them."
        )
        titles = [result.setup.model.title for result in results]
        self.show_results(
            [(title, results[index], (str(index + 1), title), "") for index, title in enumerate(titles)],
            _FIRST_OVERLAID,
        )


def _measures(result: FitResult) -> tuple[str, ...]:
    def worst(name: str) -> float | None:
        values = (getattr(errors, name) for errors in result.errors)
        return max((value for value in values if value is not None), default=None)

    return (
        percent(worst("on_error")),
        decades(worst("log_error")),
        decades(worst("ib_log_error")),
        str(fitted_count(result)),
        f"{result.seconds:.2f} s",
    )

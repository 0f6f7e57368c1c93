"""The steps of the extraction: their progress and errors, and the means to run and change them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QToolButton, QTreeWidgetItem

from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.fields import Listing, button_for, row_of
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.parameters.step_editor import RecipeEditor, StepEditor
from extractor_app.widgets.results.page import Page
from model_core import InputError
from model_core.data.curve import BIASES
from model_core.fitting.result import StepReport
from model_core.fitting.setup.recipe_file import read_recipe, write_recipe
from model_core.fitting.setup.recipes import checked_recipe, fitted_names, recipe_of
from model_core.fitting.steps import run_fit
from model_core.modelling.recipe import Recipe, Step
from model_core.project.work import Work

_HEADINGS = ("Step", "State", "RMS residual", "Parameters", "Data")
_FILTER = "Recipe (*.toml);;All files (*)"


class RecipePage(Page):
    def __init__(self, commands: Commands, models: ModelCommands) -> None:
        super().__init__(commands.controller)
        self._commands = commands
        self._shown: object = None
        self.table = Listing("Recipe", _HEADINGS)

        def button(
            text: str, run: Callable[[], object], icon: str, tip: str, labelled: bool = True
        ) -> QToolButton:
            return button_for(
                commands.add(text, run, "", icon, commands.has_currents_at_rest, tip=tip), labelled
            )

        self.run = button("Run step", self._run, "debug-step-over", "Run the selected step alone")
        self.edit = button("Edit", self._edit, "pencil-outline", "Edit the selected step")
        self.add = button("Add a step", self._add, "plus", "Add a step after the selected one", False)
        self.remove = button("Remove the step", self._remove, "minus", "Remove the selected step", False)
        self.up = button(
            "Move up", lambda: self._move(-1), "arrow-up", "Run the selected step earlier", False
        )
        self.down = button(
            "Move down", lambda: self._move(1), "arrow-down", "Run the selected step later", False
        )
        self.as_text = button("Text", self._edit_text, "code-brackets", "Edit the whole recipe as text")
        self.load = button("Load", self._load, "folder-open-outline", "Load a recipe file")
        self.save = button("Save", self._save, "content-save-outline", "Save the recipe to a file")
        self.default = button(
            "Default", lambda: self._take(None), "restore", "Return to the model's own recipe"
        )
        row = row_of(self.run, self.edit, self.add, self.remove, self.up, self.down, spacing=4)
        row.addStretch()
        for each in (self.as_text, self.load, self.save, self.default, button_for(models.bins)):
            row.addWidget(each)
        self.column.addLayout(row)
        self.column.addWidget(self.table, stretch=1)
        self.table.itemChanged.connect(self._on_tick)
        self.table.itemActivated.connect(lambda: self.edit.click())

    def follow(self) -> None:
        controller = self.controller
        if not (work := controller.project.work):
            self._shown = None
            self.table.clear()
            return
        recipe, fit = recipe_of(work.setup), work.fit
        ended = fit.steps if fit and recipe_of(fit.setup) == recipe else ()
        reports = controller.steps_done if controller.is_fitting else ended
        if (shown := (recipe, reports, controller.is_fitting)) == self._shown:
            return
        self._shown = shown
        done = {report.index: report for report in reports}
        running = (reports[-1].index + 1 if reports else 0) if controller.runs_recipe else None
        with QSignalBlocker(self.table):
            self.table.show_rows([_cells(s, done.get(i), i == running) for i, s in enumerate(recipe.steps)])
            for item, step in zip(self.table.rows, recipe.steps, strict=True):
                item.setCheckState(0, Qt.CheckState.Checked if step.enabled else Qt.CheckState.Unchecked)
            self.table.resizeColumnToContents(0)
            self.table.setColumnWidth(1, min(self.table.columnWidth(1), self.table.columnWidth(0)))
        if self.table.current_row < 0:
            self._select(0)

    @property
    def _work(self) -> Work:
        work = self.controller.project.work
        assert work
        return work

    @property
    def _steps(self) -> list[Step]:
        return list(recipe_of(self._work.setup).steps)

    @property
    def _row(self) -> int:
        return max(self.table.current_row, 0)

    def _select(self, row: int) -> None:
        self.table.setCurrentItem(self.table.rows[min(row, self.table.topLevelItemCount() - 1)])

    def _take(self, recipe: Recipe | None) -> None:
        """Raises `InputError` for a recipe that does not suit the model."""
        setup = self._work.including(fitted_names(recipe) if recipe else ())
        checked = recipe and checked_recipe(recipe, setup.model)
        self.controller.change_setup("change of the recipe", lambda _: replace(setup, recipe=checked))

    def _splice(self, start: int, end: int, steps: Sequence[Step]) -> None:
        old = self._steps
        self._take(replace(recipe_of(self._work.setup), steps=(*old[:start], *steps, *old[end:])))

    def _telling(self, attempt: Callable[[], object]) -> None:
        try:
            attempt()
        except InputError as error:
            self.controller.failed.emit(str(error))

    def _run(self) -> None:
        row = self._row
        label = f"step {self._steps[row].name}"
        self.controller.start_fitting(
            label, lambda work, watcher: run_fit(work.setup, work.devices, watcher, row)
        )

    def _edit(self) -> None:
        row = self._row
        StepEditor(self, self._steps[row], lambda step: self._splice(row, row + 1, [step])).open()

    def _add(self) -> None:
        row = self._row + 1

        def insert(step: Step) -> None:
            self._splice(row, row, [step])
            self._select(row)

        StepEditor(self, Step("New step"), insert).open()

    def _remove(self) -> None:
        self._telling(lambda: self._splice(self._row, self._row + 1, []))

    def _move(self, by: int) -> None:
        steps, target = self._steps, self._row + by
        if target in range(len(steps)):
            first = min(self._row, target)
            self._splice(first, first + 2, [steps[first + 1], steps[first]])
            self._select(target)

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        row, enabled = self.table.indexOfTopLevelItem(item), item.checkState(0) == Qt.CheckState.Checked
        self.controller.finish_pending()
        self._splice(row, row + 1, [replace(self._steps[row], enabled=enabled)])

    def _edit_text(self) -> None:
        RecipeEditor(self, recipe_of(self._work.setup), self._take).open()

    def _load(self) -> None:
        if path := self._commands.file_to_read("Load recipe", _FILTER):
            self._telling(lambda: self._take(read_recipe(path)))

    def _save(self) -> None:
        setup = self._work.setup
        if path := self._commands.file_to_write("Save recipe", f"{setup.model.name}.toml", _FILTER):
            self._commands.write("Writing the recipe", path, lambda: write_recipe(recipe_of(setup), path))


def _cells(step: Step, report: StepReport | None, running: bool) -> tuple[str, ...]:
    state = "running…" if running else ""
    if report:
        state = f"skipped: {report.skipped}" if report.skipped else f"done in {report.seconds:.2f} s"
    error = f"{report.error:.3g}" if report and report.error is not None else ""
    ranges = [f"{b.capitalize()} {r[0]:g} to {r[1]:g} V" for b in BIASES if (r := getattr(step, b))]
    data = f"{', '.join(step.targets)} of {', '.join(step.devices)}"
    where = ", ".join((*step.region, *ranges))
    return step.name, state, error, " ".join(step.parameters) or "all", f"{data}; {where}" if where else data

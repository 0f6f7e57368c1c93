"""Choosing a model, and every kind of fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from extractor_app.state.controller import ADJUSTED
from extractor_app.state.jobs import Job
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.fields import percent, plain_tip
from extractor_app.widgets.common.tick_dialog import TickDialog
from model_core import FitResult, compiled
from model_core.assessment.measures import DeviceErrors
from model_core.fitting.adjustment import can_adjust
from model_core.fitting.choice import AUTO
from model_core.fitting.fit import run_complete_fit
from model_core.fitting.problem import Watcher
from model_core.fitting.ranking import Rank, rank_parameters
from model_core.fitting.refitting import fit_all, left_out_errors, to_native
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.strategies.bins import can_bin, fit_bins
from model_core.modelling.model import Model
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import MODELS, get_model
from model_core.project.state import Project
from model_core.project.work import Work

SUBSTRATES = {"": "None", "sp": "Surface potential", "vdsat": "Vdsat"}
_AUTO_SUMMARY = "Fit tries the models that suit the data, and takes the simplest that is near the best"
_COMPARING, _VALIDATING = "Comparing", "Leaving sizes out"


class ModelCommands:
    def __init__(self, commands: Commands) -> None:
        self._window = commands.window
        self._controller = controller = commands.controller
        add, jobs, at_rest = commands.add, controller.jobs, commands.is_at_rest
        has_currents = commands.has_currents_at_rest
        self.fit = add("&Fit", controller.start_fit, "F5", "play", at_rest, tip="Run the whole recipe")
        self.stop = add(
            "&Stop", jobs.stop, "Esc", "stop", lambda: jobs.shown, tip="Stop; a fit keeps its best point"
        )
        self.reset = add(
            "&Reset", lambda: controller.change_data("reset", Project.restarted), "Ctrl+R", "restore",
            at_rest,
            tip="Return to the start values and default bounds",
        )  # fmt: skip
        self.compare = add(
            "&Compare all models", self._compare, "F6", "podium",
            lambda: commands.has_work() and commands.has_devices() and not jobs.is_running(_COMPARING),
            short="Compare", tip="Fit every model to this data and rank them",
        )  # fmt: skip
        self.bins = add(
            "Fit in &bins", lambda: controller.start_fitting("in bins", _fit_in_bins), "F7",
            "view-grid-outline",
            lambda: at_rest() and (work := controller.project.work) and work.devices
            and can_bin(work.setup, work.devices),
            tip="For several sizes: refit each size, and join the fits into continuous bins",
        )  # fmt: skip
        self.adjust = add(
            "&Adjust the card to the data", lambda: controller.start_fitting(ADJUSTED, Work.adjusted), "F9",
            when=lambda: has_currents() and (work := controller.project.work) and can_adjust(work.card),
            tip="Move only a few parameters, each alike in all the bins",
        )  # fmt: skip
        self.rank = add(
            "Ran&k the parameters…", self._rank, "Shift+F5", when=has_currents,
            tip="List the parameters by their effect on this data, and choose those to fit",
        )  # fmt: skip
        self.unbin = add(
            "&Drop the bins", lambda: controller.change("dropping the bins", _without_bins),
            when=lambda: at_rest() and (work := controller.project.work) and work.setup.bins,
            tip="Return to one card for all sizes",
        )  # fmt: skip
        self.validate = add(
            "&Leave a size out", self._validate, "F8", "ruler-square",
            lambda: has_currents() and not jobs.is_running(_VALIDATING),
            tip="Fit again without each inner size, and score the card on the size that it never saw",
        )  # fmt: skip
        self.convert = add(
            "Convert to a plain .&MODEL", self._convert, "", "swap-horizontal",
            lambda: has_currents() and not controller.project.model.is_native,
            short="Plain .MODEL", tip="Refit the nearest SPICE level to this model's curves, and show it",
        )  # fmt: skip
        self.models, self.substrates = QActionGroup(commands.window), QActionGroup(commands.window)
        self.menu = QMenu("M&odel", commands.window)
        self._listed: tuple[Model, ...] = ()
        self._packaged = compiled.packaged_names()
        for kind, title in SUBSTRATES.items():
            _add_choice(self.substrates, add(title, partial(self.choose, None, kind)), kind)

    def choose(self, name: str | None, substrate: str | None) -> None:
        """None keeps that part of the choice."""
        project = self._controller.project
        current = project.model
        if name == AUTO:
            self._controller.change_data("change to auto", Project.with_auto_model)
            return
        name, kind = name or current.name, current.substrate if substrate is None else substrate
        listed = next((model for model in self._listed if model.name == name), None)

        def edit(project: Project) -> Project:
            plain = listed or get_model(name)
            return project.with_model(get_model(name, kind) if kind and takes_substrate(plain) else plain)

        if (name, kind or None) != (current.name, current.substrate) or project.auto_model:
            # A compiled model takes seconds to load and to find its start values.
            slow = listed is None or listed.ranked
            self._controller.change_data(f"change to {name}", edit, slow=slow)

    def refresh(self) -> None:
        project = self._controller.project
        # A vendor's part, or a model whose source is missing, is in the project but not in the registry.
        own = (project.model, *(work.setup.model for work in project.works))
        unlisted = {model.name: model.base or model for model in own if model.name not in MODELS}
        if (models := (*MODELS.values(), *unlisted.values())) != self._listed:
            self._list_models(models)
        model, name = project.model, AUTO if project.auto_model else project.model.name
        for group, chosen in ((self.models, name), (self.substrates, model.substrate or "")):
            for action in group.actions():
                action.setChecked(action.data() == chosen)
        self.substrates.setEnabled(takes_substrate(model))

    def _list_models(self, models: tuple[Model, ...]) -> None:
        """A model can be registered while the window is open."""
        self._listed = models
        for action in self.models.actions():
            self.models.removeAction(action)
        self.menu.clear()
        summaries = {AUTO: _AUTO_SUMMARY, **{model.name: model.summary for model in models}}
        for name in self._packaged:
            summaries.setdefault(name, "A compiled model, which is loaded when it is first chosen")
        for name, summary in summaries.items():
            action = self.menu.addAction(name, partial(self.choose, name, None))
            action.setToolTip(plain_tip(summary))
            _add_choice(self.models, action, name)

    def _compare(self) -> None:
        controller = self._controller
        if not (work := controller.project.work):
            return
        setup = work.setup
        fixed = {name: setup.settings[name].value for name in setup.names_with(Freedom.FIXED)}

        def run(job: Job) -> list[FitResult]:
            return fit_all(work.devices, setup.model.substrate, fixed, job.report, job.should_stop)

        def deliver(results: list[FitResult]) -> None:
            controller.change_aside("comparison", lambda p: p.with_comparison(results, setup.name))

        controller.jobs.start(_COMPARING, run, deliver)

    def _validate(self) -> None:
        controller = self._controller
        if not (work := controller.project.work):
            return

        def run(job: Job) -> list[DeviceErrors]:
            return left_out_errors(work.setup, work.devices, Watcher(should_stop=job.should_stop))

        controller.jobs.start(_VALIDATING, run, lambda errors: controller.validated.emit(work, errors))

    def _rank(self) -> None:
        controller = self._controller
        if not (work := controller.project.work):
            return

        def ask(ranks: list[Rank]) -> None:
            if controller.project.work is work:
                _ranking_dialog(self._window, work.setup, ranks, partial(fit_ticked, ranks)).open()

        def fit_ticked(ranks: list[Rank], ticked: list[str]) -> None:
            if controller.change_setup("choice of parameters", lambda s: _with_ticked(s, ranks, ticked)):
                controller.start_fit()

        controller.jobs.start(
            "Ranking the parameters", lambda _: rank_parameters(work.setup, work.devices), ask
        )

    def _convert(self) -> None:
        label = f"converted from {self._controller.project.model.title}"
        self._controller.start_fitting(
            label, lambda work, watcher: to_native(work.result, watcher.should_stop)
        )


def _add_choice(group: QActionGroup, action: QAction, key: str) -> None:
    action.setCheckable(True)
    action.setData(key)
    group.addAction(action)


def _ranking_dialog(
    parent: QWidget, setup: Setup, ranks: list[Rank], take: Callable[[list[str]], object]
) -> TickDialog:
    rows = {
        r.name: (r.name, percent(r.effect), r.reason or setup.model.parameter(r.name).meaning) for r in ranks
    }
    rows |= {name: (name, "", "you have fixed it") for name in setup.names_with(Freedom.FIXED)}
    summary = (
        "The effect is the RMS change of the current across the parameter's range. "
        "Those that this data determines are ticked. One that you untick is fixed."
    )
    headings, proposed = (
        ("Parameter", "Effect", "Meaning, or why it is held"),
        {r.name for r in ranks if r.proposed},
    )
    return TickDialog(parent, "Rank the parameters", summary, headings, rows, proposed, take)


def _with_ticked(setup: Setup, ranks: list[Rank], ticked: list[str]) -> Setup:
    proposed = {rank.name for rank in ranks if rank.proposed}
    for name in proposed.symmetric_difference(ticked):
        setup = setup.with_freedom(name, Freedom.FIXED if name in proposed else Freedom.FREE)
    return setup


def _without_bins(project: Project) -> Project:
    return project.with_setup(replace(project.work.setup, bins=())) if project.work else project


def _fit_in_bins(work: Work, watcher: Watcher) -> FitResult:
    """The fits of single sizes are not shown as they run: each suits only its own size."""
    whole = work.fit or run_complete_fit(work.setup, work.devices, work.small_signal, watcher)
    return (
        whole
        if whole.progress == "stopped" and watcher.should_stop()
        else fit_bins(whole, Watcher(should_stop=watcher.should_stop))
    )

"""The one place where the open project changes.

Call every method on the window's thread, where every signal is sent too. Only these run on a job's thread:
the `run` of `start_fitting` with its watcher, the `edit` of `change_data` on large data, and the scoring.
They get immutable values, and must not touch a widget or the controller.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from extractor_app.state.jobs import Job, Jobs
from extractor_app.state.scores import Scores, score
from model_core import Device, FitResult, InputError
from model_core.data.curve import Indices
from model_core.data.device import channel_type
from model_core.errors import Stopped
from model_core.fitting.fit import run_auto_fit, run_complete_fit
from model_core.fitting.problem import Watcher
from model_core.fitting.result import StepReport
from model_core.fitting.setup.settings import Setup, keeping_bins
from model_core.modelling.model import Model
from model_core.models import MODELS
from model_core.project.state import MODEL_CHOSEN, Ghost, Project
from model_core.project.work import Work, of_polarity
from model_core.spice.check import NgspiceCheck

Edit = Callable[[Project], Project]

ADJUSTED = "adjusted"
# Drawing takes its time from the fit.
_FRAME_MILLISECONDS, _SLOW_FRAME_MILLISECONDS = 125, 500
_REST_MILLISECONDS = 120
_MOST_UNDO_STEPS = 500
# Above either, an edit that reads all the data runs in the background.
_MANY_POINTS, _MANY_DEVICES = 30_000, 12


class _Step(QUndoCommand):
    def __init__(
        self, controller: "Controller", text: str, before: Project, after: Project, gesture: object
    ) -> None:
        super().__init__(text)
        self._controller, self._before, self._after, self._gesture = controller, before, after, gesture

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Step) or self._gesture is None or other._gesture != self._gesture:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._controller._show(self._after)

    def undo(self) -> None:
        self._controller._show(self._before)


class Controller(QObject):
    # The project, the selection or the state of the fit: all that is cheap to show.
    changed = Signal()
    # `scores` is new.
    scored = Signal()
    # A change was refused or a job failed; the project is as it was.
    failed = Signal(str)
    announced = Signal(str)
    # With whether it gave a result.
    fit_finished = Signal(bool)
    # A work, and the errors at the sizes that were left out of its fit.
    validated = Signal(object, object)

    def __init__(self, model: Model | None, parent: QObject | None = None) -> None:
        """Without a `model`, the fit chooses one."""
        super().__init__(parent)
        self.project = Project(model or next(iter(MODELS.values())), auto_model=model is None)
        self.scores = Scores(self.project)
        self.steps = QUndoStack(self, undoLimit=_MOST_UNDO_STEPS)
        self.jobs = Jobs(self)
        # The parameter whose effect the plots show; empty for none.
        self.selected_parameter = ""
        # The readings that a warning is about, ringed in the plots.
        self.highlight: Mapping[Device, Indices] = {}
        # The path of each file that was opened and could not be read, and why.
        self.unreadable: dict[str, str] = {}
        # The projects, cards and model sources that were read.
        self.other_inputs: set[str] = set()
        # The steps that the running fit has finished.
        self.steps_done: tuple[StepReport, ...] = ()
        self._steps_shown: tuple[StepReport, ...] = ()
        self._overlays: tuple[Ghost, ...] = ()
        self._check: tuple[Work, NgspiceCheck] | None = None
        self._index = 0
        self._selection: tuple[int, ...] = ()
        # The job that will change the project when it ends, and the scoring under way.
        self._pending: Job | None = None
        self._scoring: Job | None = None
        self._before_fit: Project | None = None
        self._fit_label, self._fit_is_large = "", False
        self._waiting: list[tuple[str, Edit]] = []
        self._frames = QTimer(self)
        self._rest = QTimer(self, interval=_REST_MILLISECONDS, singleShot=True)
        self._frames.timeout.connect(self._show_progress)
        self._rest.timeout.connect(self._start_scoring)
        self.jobs.changed.connect(self._on_jobs_changed)
        self.jobs.failed.connect(self.failed)

    @property
    def is_fitting(self) -> bool:
        return self._before_fit is not None

    @property
    def runs_recipe(self) -> bool:
        """Whether the running fit is the whole recipe, and not a part of it or a conversion."""
        return self.is_fitting and not self._fit_label

    @property
    def scores_are_current(self) -> bool:
        return self.scores.project is self.project

    @property
    def is_settled(self) -> bool:
        """Whether every job has ended, and the scores are those of the project."""
        return self.scores_are_current and not self.jobs.running

    @property
    def index(self) -> int:
        return self._index

    @property
    def device(self) -> Device | None:
        """The current one: the one that is plotted, unless several are selected."""
        return self.project.devices[self._index] if self.project.devices else None

    @property
    def selection(self) -> tuple[int, ...]:
        """The indices of the selected devices, the current one among them."""
        if self._index in self._selection:
            return self._selection
        return (self._index,) if self.project.devices else ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that no export may replace."""
        sources = (work.setup.source for work in self.project.works)
        return (*self.project.files, *self.other_inputs, *(file for s in sources if s for file in s.files))

    @property
    def ghosts(self) -> tuple[Ghost, ...]:
        """The cards to draw beside the current one: those pinned, and those ticked in a list of fits."""
        return (*self.project.ghosts, *self._overlays)

    @property
    def check(self) -> NgspiceCheck | None:
        """The last ngspice check, while the card and the data are still those that it ran on."""
        work = self.project.work
        if not (work and self._check):
            return None
        checked, check = self._check
        return check if checked.devices == work.devices and checked.draws_as(work) else None

    def show_overlays(self, overlays: tuple[Ghost, ...]) -> None:
        if overlays or self._overlays:
            self._overlays = overlays
            self.changed.emit()

    def take_check(self, work: Work, check: NgspiceCheck) -> None:
        self._check = work, check
        self.changed.emit()

    def add_unreadable(self, files: Iterable[tuple[str, str]]) -> None:
        self.unreadable.update(files)
        self.scored.emit()

    def forget_check(self) -> None:
        self._check = None
        self.changed.emit()

    def select_parameter(self, name: str) -> None:
        if name != self.selected_parameter:
            self.selected_parameter = name
            self.changed.emit()

    def show_highlight(self, rows: Mapping[Device, Indices]) -> None:
        self.highlight = rows
        self.changed.emit()

    def clear_highlights(self) -> None:
        self.selected_parameter = ""
        self.show_highlight({})

    def select_device(self, device: Device) -> None:
        """Nothing happens if it is no longer open."""
        if device in self.project.devices:
            self.select(self.project.devices.index(device))

    def select(self, index: int, together: Iterable[int] = ()) -> None:
        """Make one device current, and select it `together` with others.

        If it is of the other polarity, the project turns to that polarity's card.
        """
        self._selection = tuple(sorted({index, *together}))
        polarity, self._index = self.project.devices[index].polarity, index
        if polarity == self.project.polarity:
            self.changed.emit()
        else:
            self.finish_pending()
            self._index = index
            self.change_data(f"turn to {polarity.upper()}MOS", lambda p: p.with_polarity(polarity))

    def change(self, text: str, edit: Edit, gesture: object = None) -> bool:
        """Apply `edit`, after stopping any fit. False if it was refused.

        `text` follows "Undo". Successive edits of one `gesture`, such as a drag, are undone as one.
        """
        self.finish_pending()
        try:
            after = edit(self.project)
        except InputError as error:
            # Puts the fields back to the values that still hold.
            self.changed.emit()
            self.failed.emit(str(error))
            return False
        self._record(text, self.project, after, gesture)
        return True

    def change_setup(self, text: str, edit: Callable[[Setup], Setup], gesture: object = None) -> bool:
        """A card in bins keeps them: a value that changes does so in every bin."""

        def edited(project: Project) -> Project:
            work = project.work
            return project.with_setup(keeping_bins(work.setup, edit(work.setup))) if work else project

        return self.change(text, edited, gesture)

    def change_aside(self, text: str, edit: Edit) -> None:
        """Apply `edit` without stopping a fit: at once, or when the running one has ended."""
        if self._pending:
            self._waiting.append((text, edit))
        else:
            self.change(text, edit)

    def change_data(
        self, text: str, edit: Edit, then: Callable[[], object] = lambda: None, slow: bool = False
    ) -> None:
        """An edit that reads every point, and so must not hold up the window if there are many."""
        self.finish_pending()
        before = self.project
        if not (slow or is_large(before.devices)):
            if self.change(text, edit):
                then()
            return

        def deliver(after: Project) -> None:
            if not job.should_stop():
                self._record(text, before, after)
                then()

        job = self._pending = self.jobs.start("Working", lambda _: edit(before), deliver)

    def load(self, project: Project) -> None:
        """Begin afresh, with nothing to undo."""
        self.jobs.finish_all()
        self.steps.clear()
        self._index, self._selection, self.highlight = 0, (), {}
        self.unreadable, self._check = {}, None
        self._show(project)

    def undo(self) -> None:
        self.finish_pending()
        self.steps.undo()

    def redo(self) -> None:
        self.finish_pending()
        self.steps.redo()

    def start_fit(self) -> None:
        """The whole recipe; for a foundry's card, an adjustment.

        If the other polarity has devices and only start values, it is fitted next.
        """

        def run(project: Project, job: Job, watcher: Watcher) -> Project:
            fitted, other = _completely_fitted(project, watcher), project.other_polarity
            if other and not job.should_stop():
                turned = fitted.with_polarity(other)
                if turned.work and turned.work.has_start_values():
                    job.report(channel_type(other))
                    unseen = Watcher(should_stop=job.should_stop)
                    try:
                        return _completely_fitted(turned, unseen).with_polarity(project.polarity)
                    except (InputError, Stopped) as error:
                        job.warn(
                            f"The {channel_type(other)} devices were not fitted: {str(error) or 'stopped'}"
                        )
            return fitted

        work = self.project.work
        self._start_fit_job(ADJUSTED if work and work.is_foundry_card else "", run)

    def start_fitting(self, label: str, run: Callable[[Work, Watcher], FitResult]) -> None:
        """The window follows `run` through its watcher. Stopping it keeps the best so far."""
        self._start_fit_job(
            label, lambda p, _, watcher: p.with_fit(run(p.work, watcher), label) if p.work else p
        )

    def _start_fit_job(self, label: str, run: Callable[[Project, Job, Watcher], Project]) -> None:
        if self.is_fitting:
            return
        self.finish_pending()
        before = self.project
        if not before.work:
            return

        def deliver(after: Project) -> None:
            self._before_fit = None
            self._record("fit", before, after)

        def note(steps: tuple[StepReport, ...]) -> None:
            self.steps_done = steps

        self._before_fit, self._fit_label, self.steps_done = before, label, ()
        self._pending = self.jobs.start(
            "Fitting", lambda job: run(before, job, Watcher(job.offer, job.should_stop, note)), deliver
        )
        self._fit_is_large = is_large(before.used)
        self._frames.start(_SLOW_FRAME_MILLISECONDS if self._fit_is_large else _FRAME_MILLISECONDS)
        self.announced.emit("")
        self.changed.emit()

    def finish_pending(self) -> None:
        """Stop any fit and take its best point, or wait for an edit under way."""
        if job := self._pending:
            if self.is_fitting:
                job.stop()
            self.jobs.finish(job)

    def shut_down(self) -> None:
        self.jobs.finish_all()
        self._rest.stop()

    def _record(self, text: str, before: Project, after: Project, gesture: object = None) -> None:
        if after is before:
            self.changed.emit()
        else:
            self.steps.push(_Step(self, text, before, after, gesture))
            if _lost_its_fit(before.work, after.work):
                self.announced.emit(
                    "The fit does not suit the changed data, so the values start again. History keeps it."
                )

    def _show(self, project: Project) -> None:
        if len(project.devices) != len(self.project.devices):
            self._selection = ()
        self.project = project
        if not (project.work and self.selected_parameter in project.work.setup.settings):
            self.selected_parameter = ""
        own = [index for index, device in enumerate(project.devices) if device.polarity == project.polarity]
        if self._index not in own:
            self._index = min(own, key=lambda i: (i in project.unused, abs(i - self._index)), default=0)
        self.changed.emit()
        # A drag puts the scoring off until it pauses. A fit of much data does so until it ends, since scoring
        # would take half its time.
        if not self.is_fitting:
            self._rest.start(_REST_MILLISECONDS)
        elif not (self._rest.isActive() or self._fit_is_large):
            self._rest.start(4 * _REST_MILLISECONDS)

    def _on_jobs_changed(self) -> None:
        """Once the pending job has ended: drop a failed fit's values, and apply the edits that waited."""
        if not self._pending or self._pending in self.jobs.running:
            return
        job, self._pending = self._pending, None
        self._frames.stop()
        before, self._before_fit = self._before_fit, None
        self._show(before or self.project)
        while self._waiting:
            self.change(*self._waiting.pop(0))
        if job.label == "Fitting":
            if not (job.succeeded or job.failure):
                self.announced.emit("Stopped before there was a result, so nothing has changed.")
            self.fit_finished.emit(job.succeeded)

    def _show_progress(self) -> None:
        work, best = self.project.work, self._pending and self._pending.partial
        if work and isinstance(best, Setup) and best is not work.setup:
            self._show(self.project.showing(best))
        elif self.steps_done is not self._steps_shown:
            self.changed.emit()
        self._steps_shown = self.steps_done

    def _start_scoring(self) -> None:
        project = self.project
        if self._scoring in self.jobs.running:
            self._rest.start()
        elif self.scores.project is not project:
            self._scoring = self.jobs.start("", lambda _: score(project), self._take_scores)

    def _take_scores(self, scores: Scores) -> None:
        then, now = scores.project, self.project
        if (then.devices, then.model, then.polarity) == (now.devices, now.model, now.polarity):
            self.scores = scores
            self.scored.emit()


def _completely_fitted(project: Project, watcher: Watcher) -> Project:
    work = project.work
    assert work
    if work.is_foundry_card:
        return project.with_fit(work.adjusted(watcher), ADJUSTED)
    chosen = project.auto_choice
    if project.auto_model and not chosen:
        samples = work.small_signal if work.devices else of_polarity(work.small_signal, project.polarity)
        return project.with_fit(run_auto_fit(work.devices, samples, work.request, watcher))
    result = run_complete_fit(work.setup, work.devices, work.small_signal, watcher)
    if project.auto_model and chosen:
        reasons = (notice for notice in chosen.notices if notice.code == MODEL_CHOSEN)
        result = replace(result, notices=(*reasons, *result.notices))
    return project.with_fit(result)


def _lost_its_fit(before: Work | None, after: Work | None) -> bool:
    """Whether a change of the data, and not of the model or the values, has ended a fit."""
    if not (before and before.fit and after) or after.fit or before.devices == after.devices:
        return False
    return (before.setup.model, before.setup.polarity) == (after.setup.model, after.setup.polarity)


def is_large(devices: tuple[Device, ...]) -> bool:
    return len(devices) > _MANY_DEVICES or sum(len(c) for d in devices for c in d.curves) > _MANY_POINTS

"""What is running, what has just happened, and what the pointer is on."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from extractor_app.state.controller import ADJUSTED, Controller
from extractor_app.widgets.common.fields import OneLine, plain_label
from model_core.data.device import channel_type
from model_core.fitting.setup.recipes import recipe_of

_POLL_MILLISECONDS = 200
_ENDINGS = {
    "converged": "Fitted in {}.",
    "unconverged": "Reached the limit of steps after {}.",
    "stopped": "Stopped at the best point, after {}.",
}


class StatusBar(QStatusBar):
    """A message lasts until the project next changes."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._said, self._awaits_verdict = "", False
        self.message, self.activity = OneLine(), plain_label()
        self.message.setContentsMargins(6, 0, 0, 0)
        self.progress = QProgressBar(maximum=0, textVisible=False)
        self.progress.setFixedSize(120, 10)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.activity)
        self.addPermanentWidget(self.progress)
        self.progress.hide()
        self._poll = QTimer(self, interval=_POLL_MILLISECONDS)
        self._poll.timeout.connect(self._show_jobs)
        controller.jobs.changed.connect(self._show_jobs)
        controller.announced.connect(self._say)
        controller.fit_finished.connect(self._announce_fit)
        controller.scored.connect(self._add_verdict)
        controller.steps.indexChanged.connect(self._forget)

    def show_reading(self, text: str) -> None:
        """In place of the message, which an empty text brings back."""
        self.message.show_text(text or self._said)

    def _say(self, text: str) -> None:
        self._said, self._awaits_verdict = text, False
        self.message.show_text(text)

    def _forget(self) -> None:
        self._say("")

    def _show_jobs(self) -> None:
        controller = self._controller
        shown, work = controller.jobs.shown, controller.project.work
        texts = [f"{job.label}: {job.status}…" if job.status else f"{job.label}…" for job in shown]
        if controller.runs_recipe and work and controller.steps_done:
            count, done = len(recipe_of(work.setup).steps), controller.steps_done[-1].index + 1
            texts.append(f"{done} of {max(count, done)} steps done")
        self.activity.setText("  ".join([*texts, "Esc stops"])[:120] if shown else "")
        self.progress.setVisible(bool(shown))
        if not shown:
            self._poll.stop()
        elif not self._poll.isActive():
            self._poll.start()

    def _announce_fit(self, succeeded: bool) -> None:
        project = self._controller.project
        fit = project.work.fit if project.work else None
        if not (succeeded and fit and fit.progress in _ENDINGS):
            return
        parts = [f"Chose {fit.setup.model.title}."] if project.auto_model else []
        parts.append(_ENDINGS[fit.progress].format(f"{fit.seconds:.{2 if fit.seconds < 1 else 1}f} s"))
        if adjusted := [notice.message for notice in fit.notices if notice.code == ADJUSTED]:
            parts = [f"Adjusted: {adjusted[0]}."]
        # The other polarity's fit comes last in the history.
        if project.history and (other := project.history[-1].result.setup.polarity) != project.polarity:
            parts.append(
                f"The {channel_type(other)} card was fitted too; select one of its devices to see it."
            )
        self._say(" ".join(parts))
        self._awaits_verdict = True

    def _add_verdict(self) -> None:
        result = self._controller.scores.result
        if self._awaits_verdict and result and self._controller.scores_are_current:
            self._say(f"{self._said} This card is {result.verdict.level}. {result.verdict.next_step}")

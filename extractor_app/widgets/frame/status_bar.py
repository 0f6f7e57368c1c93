"""What is running, and what has just happened."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from extractor_app.state.controller import Controller
from extractor_app.widgets.common.fields import OneLine, plain_label
from model_core.fitting.setup.recipes import recipe_of

_POLL_MILLISECONDS = 200
_ENDINGS = {
    "converged": "Fitted in {:.2f} s. Export the card, or check it in ngspice.",
    "unconverged": "Reached the limit of steps after {:.2f} s. Fit again to go on.",
    "stopped": "Stopped at the best point, after {:.2f} s.",
}


class StatusBar(QStatusBar):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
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
        controller.announced.connect(self.message.show_text)
        controller.fit_finished.connect(self._announce_fit)
        controller.steps.indexChanged.connect(self.message.clear)

    def _show_jobs(self) -> None:
        controller = self._controller
        shown, work = controller.jobs.shown, controller.project.work
        texts = [f"{job.label}: {job.status}…" if job.status else f"{job.label}…" for job in shown]
        if controller.is_fitting and work and controller.steps_done:
            count, done = len(recipe_of(work.setup).steps), controller.steps_done[-1].index + 1
            texts.append(f"{done} of {count} steps done")
        self.activity.setText("  ".join(texts)[:120])
        self.progress.setVisible(bool(shown))
        if not shown:
            self._poll.stop()
        elif not self._poll.isActive():
            self._poll.start()

    def _announce_fit(self) -> None:
        work = self._controller.project.work
        if work and work.fit and work.fit.progress in _ENDINGS:
            self.message.show_text(_ENDINGS[work.fit.progress].format(work.fit.seconds))

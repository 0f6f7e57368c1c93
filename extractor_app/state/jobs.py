"""Long calls on threads of their own. They share only immutable values with the window."""

import gc
import sys
import traceback
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from model_core.errors import InputError, Stopped

_COLLECT_MILLISECONDS = 500
# Each call into Qt gives up the interpreter lock, and by default waits 5 ms to get it back from a job.
_SWITCH_SECONDS = 0.0003


class Job(QThread):
    """`call` runs on the job's own thread, and `deliver` then gets its result on the window's.

    `call` may use `should_stop`, `report`, `warn` and `offer`; the window polls `status` and `partial`.
    """

    def __init__(self, label: str, call: Callable[["Job"], Any], deliver: Callable[[Any], object]) -> None:
        super().__init__()
        self.label, self.status = label, ""
        self.partial: Any = None
        self.deliver = deliver
        self.succeeded, self.failure = False, ""
        self.value: Any = None
        self._call, self._stopping = call, False

    def run(self) -> None:
        try:
            self.value = self._call(self)
            self.succeeded = True
        except Stopped:
            pass
        except InputError as error:
            self.failure = str(error)
        except Exception as error:
            traceback.print_exc()
            self.failure = unexpected(error)

    def stop(self) -> None:
        self._stopping = True

    def should_stop(self) -> bool:
        return self._stopping

    def report(self, status: str) -> None:
        self.status = status

    def warn(self, message: str) -> None:
        """Tell of a part that failed, after the result has been delivered."""
        self.failure = message

    def offer(self, partial: object) -> None:
        self.partial = partial


def unexpected(error: BaseException) -> str:
    return f"Something failed unexpectedly, but your work is kept ({type(error).__name__}: {error})."


class Jobs(QObject):
    """Starts jobs and delivers their results. Call it from the window's thread only."""

    changed = Signal()
    failed = Signal(str)
    _alive = 0

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: list[Job] = []
        self._collector = QTimer(self, interval=_COLLECT_MILLISECONDS)
        self._collector.timeout.connect(lambda: gc.collect(1))

    def start(self, label: str, call: Callable[[Job], Any], deliver: Callable[[Any], object]) -> Job:
        """A job without a label is not shown, and Stop leaves it alone."""
        job = Job(label, call, deliver)
        job.finished.connect(self._on_finished)
        self.running.append(job)
        # A collection that a job set off would destroy Qt's objects on the wrong thread.
        Jobs._alive += 1
        gc.disable()
        sys.setswitchinterval(_SWITCH_SECONDS)
        if not self._collector.isActive():
            self._collector.start()
        job.start()
        self.changed.emit()
        return job

    @property
    def shown(self) -> list[Job]:
        return [job for job in self.running if job.label]

    def is_running(self, label: str) -> bool:
        return any(job.label == label for job in self.running)

    def stop(self) -> None:
        for job in self.shown:
            job.stop()

    def finish(self, job: Job) -> None:
        """Wait for it, and deliver what it gives."""
        if job not in self.running:
            return
        job.wait()
        self.running.remove(job)
        Jobs._alive -= 1
        if not Jobs._alive:
            gc.enable()
        if not self.running:
            self._collector.stop()
        try:
            if job.succeeded:
                job.deliver(job.value)
        finally:
            self.changed.emit()
        if job.failure:
            self.failed.emit(job.failure)

    def finish_all(self) -> None:
        while self.running:
            self.stop()
            self.finish(self.running[0])

    def _on_finished(self) -> None:
        if isinstance(job := self.sender(), Job):
            self.finish(job)

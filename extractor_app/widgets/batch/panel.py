"""Fitting a folder from the window, with progress and cancel."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QCoreApplication, Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QProgressBar, QPushButton, QTabWidget, QVBoxLayout, QWidget

from extractor_app.state.jobs import Job, Jobs
from extractor_app.widgets.batch.form import BatchForm
from extractor_app.widgets.batch.results import ResultsTable
from extractor_app.widgets.batch.statistics_view import StatisticsView
from extractor_app.widgets.common.fields import plain_label, row_of, tint
from extractor_app.widgets.common.theme import warning_colour
from model_core import InputError
from model_core.batch import outputs
from model_core.batch.page import Findings, write_statistics
from model_core.batch.run import Tally, run_batch
from model_core.batch.summary import Row
from model_core.errors import printable
from model_core.readers.options import Answers

_REFRESH_MILLISECONDS = 150
# Gets the paths of a row's files, how they were read, the row's name, and the path of its card or "".
OpenRow = Callable[[list[str], Answers, str, str], object]


class BatchPanel(QDialog):
    """Closing it stops the run, which Start resumes."""

    def __init__(self, parent: QWidget | None = None, open_row: OpenRow | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Batch")
        self._out, self._folder, self._open_row = Path(), Path(), open_row
        self._answers = Answers()
        self._arrived: deque[tuple[Row, Tally]] = deque()
        self._jobs, self._timer = Jobs(self), QTimer(self, interval=_REFRESH_MILLISECONDS)
        self.form, self.table, self.statistics = BatchForm(), ResultsTable(), StatisticsView()
        self.progress, self.message = QProgressBar(), plain_label()
        self.progress.setFormat("%v of %m")
        self.progress.setAccessibleName("Progress")
        self.message.setWordWrap(True)
        self.start_button = QPushButton("&Start", default=True)
        self.cancel_button, self.folder_button, self.page_button = (
            QPushButton(text, autoDefault=False) for text in ("&Cancel", "Open &folder", "Open &page")
        )
        for button in (self.cancel_button, self.folder_button, self.page_button):
            button.setEnabled(False)
        self.tabs = QTabWidget()
        self.reason, self.device_button = plain_label(), QPushButton("Open &device", autoDefault=False)
        self.reason.setWordWrap(True)
        self.reason.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.device_button.setToolTip("Open this row's files in the window, with its card")
        self.device_button.setEnabled(False)
        devices, below = QWidget(), row_of(self.reason, self.device_button)
        below.setStretch(0, 1)
        listed = QVBoxLayout(devices)
        listed.addWidget(self.table, 1)
        listed.addLayout(below)
        self.tabs.addTab(devices, "Devices")
        self.tabs.addTab(self.statistics, "Statistics")
        layout = QVBoxLayout(self)
        layout.addWidget(self.form)
        layout.addLayout(
            row_of(self.start_button, self.cancel_button, self.progress, self.folder_button, self.page_button)
        )
        layout.addWidget(self.message)
        layout.addWidget(self.tabs, 1)
        self.resize(1000, 640)

        self.start_button.clicked.connect(self.start)
        self.cancel_button.clicked.connect(self._jobs.stop)
        self.folder_button.clicked.connect(lambda: _open(self._out))
        self.page_button.clicked.connect(lambda: _open(self._out / outputs.PAGE))
        self.table.selectionModel().currentChanged.connect(self._show_row)
        self.table.activated.connect(self._open_device)
        self.statistics.outliers.itemActivated.connect(lambda item: self._open_outlier(item.text(0)))
        self.device_button.clicked.connect(self._open_device)
        self.finished.connect(self._jobs.stop)
        self._timer.timeout.connect(self._show_arrived)
        self._jobs.changed.connect(self._show_state)
        self._jobs.failed.connect(self._complain)
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self._jobs.finish_all)

    @property
    def is_running(self) -> bool:
        return bool(self._jobs.running)

    def start(self) -> None:
        try:
            batch = self.form.batch()
        except InputError as error:
            self._complain(str(error))
            return
        self.form.remember()
        self._out, self._folder, arrived = Path(batch.out), Path(batch.folder), self._arrived
        self._answers = self.form.reading()

        def work(job: Job) -> tuple[Tally, Findings | None]:
            tally = run_batch(batch, lambda *news: arrived.append(news), job.should_stop)
            return tally, write_statistics(Path(batch.out)) if tally.done == tally.total else None

        self.table.clear()
        self.statistics.show_lot([])
        self.tabs.setCurrentIndex(0)
        self._show_row()
        self.progress.setRange(0, 0)
        self._say("Starting the workers…")
        self._jobs.start("Batch", work, self._finish)

    def finish(self) -> None:
        """Stop the run, and wait until it has written its summary."""
        self._jobs.finish_all()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.is_running and event.matches(QKeySequence.StandardKey.Cancel):
            self._jobs.stop()
        else:
            super().keyPressEvent(event)

    def _show_row(self) -> None:
        """The whole of the status, for which its column has no room."""
        row = self.table.current
        parts = [f"{row['device']}: {row['status']}", row["next_step"]] if row else []
        self.reason.setText(printable(". ".join(str(part) for part in parts if part)))
        self.device_button.setEnabled(bool(row and self._open_row))

    def _open_outlier(self, name: str) -> None:
        self.table.select_device(name)
        self._open_device()

    def _open_device(self) -> None:
        if (row := self.table.current) and self._open_row:
            files = [str(self._folder / file) for file in str(row["files"]).split(" | ")]
            card = str(self._out / str(row["card"])) if row["card"] else ""
            self._open_row(files, self._answers, str(row["device"]), card)

    def _show_state(self) -> None:
        running = self.is_running
        self.form.setEnabled(not running)
        self.start_button.setEnabled(not running)
        self.cancel_button.setEnabled(running)
        self.folder_button.setEnabled(running or self._out.is_dir())
        self.page_button.setEnabled(not running and (self._out / outputs.PAGE).is_file())
        if running:
            self._timer.start()
            return
        self._timer.stop()
        self._show_arrived()
        if not self.progress.maximum():
            self.progress.setRange(0, 1)
            self.progress.reset()

    def _show_arrived(self) -> None:
        if news := [self._arrived.popleft() for _ in range(len(self._arrived))]:
            self.table.add([row for row, _ in news])
            tally = news[-1][1]
            self.progress.setRange(0, tally.total)
            self.progress.setValue(tally.done)
            self._say(tally.progress_sentence())

    def _finish(self, ending: tuple[Tally, Findings | None]) -> None:
        tally, findings = ending
        self._show_arrived()
        written = [outputs.SUMMARY, *(path.name for path in (findings.written if findings else ()))]
        notes = "".join(f" {notice.message}." for notice in (findings.notices[:3] if findings else ()))
        self._say(f"{tally.sentence()} Wrote {', '.join(written)} in {self._out}.{notes}")
        if findings:
            self.statistics.show_lot(findings.lot.repeats)

    def _say(self, text: str) -> None:
        self.message.setText(printable(text))
        tint(self.message, None)

    def _complain(self, text: str) -> None:
        self._say(text)
        tint(self.message, warning_colour())


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))

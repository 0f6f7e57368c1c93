"""Starting Qt and showing the window."""

import os
import signal
import sys
import traceback
from collections.abc import Sequence
from types import TracebackType

from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from extractor_app.display import advice_for
from extractor_app.state.jobs import unexpected
from extractor_app.widgets.main_window import MainWindow
from model_core.modelling.model import Model
from model_core.readers.options import Answers
from model_core.samples import bundled_folder


def run_window(paths: Sequence[str], reading: Answers, model: Model | None) -> int:
    """`reading` holds keyword arguments of `read_data`, for these files only."""
    application = _start_qt()
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(bundled_folder(__file__, "resources") / "fetfit.svg")))
    # Python's own handler would never run while Qt's loop waits.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = MainWindow(model)
    catch_errors(window)
    window.first_painted.connect(lambda: window.files.open_files(paths, reading))
    window.first_painted.connect(window.files.offer_recovery)
    window.show()
    return application.exec()


def catch_errors(window: MainWindow) -> None:
    """An error that nothing expects shows a message, and the work is copied to safety."""

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        traceback.print_exception(kind, error, trace)
        window.show_error(unexpected(error))
        window.document.autosave()

    sys.excepthook = report


def _start_qt() -> QApplication:
    """Where Qt cannot start, it aborts the process straight after its last message. Leave before it does."""
    said: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        said.append(message)
        if kind == QtMsgType.QtFatalMsg:
            print("fetfit: error:", advice_for("\n".join(said)), file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(listen)
    application = QApplication(["fetfit"])
    qInstallMessageHandler(None)
    sys.stderr.writelines(f"{message}\n" for message in said)
    return application

"""Rewrite the pictures of the README and the tutorial: `python -m tests.support.make_pictures`.

It needs a display or QT_QPA_PLATFORM=offscreen.
"""

import os
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication

from extractor_app.widgets.main_window import MainWindow
from tests.support.window import run_until

DOCS = Path(__file__).parents[2] / "docs"


def settle(window):
    controller = window.controller
    run_until(
        lambda: controller.is_settled and (not controller.project.devices or window.view.plots.is_settled)
    )


def shoot(window, name):
    settle(window)
    window.grab().save(str(DOCS / name))


def begin(window, sample):
    window.document.mark_kept(window.controller.project)
    window.files.samples[sample].trigger()
    settle(window)


def do(window, *actions):
    for action in actions:
        action.trigger()
        settle(window)


def make_pictures():
    window = MainWindow()
    window.resize(1440, 860)
    window.show()
    do(window, window.views.themes["light"])
    shoot(window, "pictures/welcome.png")
    begin(window, "table-e4.1")
    do(window, window.models.fit)
    shoot(window, "pictures/textbook.png")

    begin(window, "process")
    do(window, window.models.fit, window.devices.tile)
    plots = window.view.plots
    shoot(window, "window.png")
    do(window, window.views.themes["dark"])
    plots.updater.choose(("size-map", "vth-l", "ion-w", "ion-temperature"))
    window.view.show_page("errors")
    shoot(window, "pictures/process-sizes.png")
    window.close_without_asking()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["FETFIT_HOME"] = home
        application = QApplication([])
        application.setStyle("Fusion")
        make_pictures()

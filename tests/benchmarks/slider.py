"""A slider drag in the whole window against bare pyqtgraph: `python -m tests.benchmarks.slider`.

The bare window holds the same markers and lines as stock items, in plots of the same size, and only
repaints them. The two take turns, and times are those of the window's thread, plus that of the process
in which a compiled model runs.
"""

import os
import tempfile
import time
from functools import partial

import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtCore import QElapsedTimer, QEvent, QObject, QPointF, QRectF, QTimer
from PySide6.QtWidgets import QApplication, QGridLayout, QWidget

from extractor_app.widgets.main_window import MainWindow
from model_core.compiled import packaged_names
from model_core.models import get_model
from model_core.plots.looks import LIGHT, look_of
from tests.support.cards import typical_card
from tests.support.swept import from_card

TRANSFERS = [(vds, vbs) for vds in (0.1, 3) for vbs in (0, -0.5, -1, -2, -3)]
OUTPUTS = [(vgs, vbs) for vgs in (1, 1.5, 2, 2.5, 3) for vbs in (0, -1)]
FRAMES, ROUNDS = 30, 7


class Paints(QObject):
    def __init__(self, canvases):
        super().__init__()
        self.count, self.each_frame = 0, len(canvases)
        for canvas in canvases:
            canvas.viewport().installEventFilter(self)

    def eventFilter(self, _, event):
        self.count += event.type() == QEvent.Type.Paint
        return False

    def frame_time(self, step):
        """A frame lasts until every plot has been painted."""
        start = time.thread_time() + time_of_children()
        for k in range(FRAMES):
            self.count = 0
            step(k)
            while self.count < self.each_frame:
                QApplication.processEvents()
        return (time.thread_time() + time_of_children() - start) / FRAMES


def time_of_children():
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def device(points, **facts):
    return from_card(typical_card("velsat"), TRANSFERS, OUTPUTS, steps=points // 20, **facts)


def longest_pause(window, act):
    """Seconds for which the window answers nothing, from `act` until all has come to rest."""
    clock, timer, pauses = QElapsedTimer(), QTimer(interval=5), []
    timer.timeout.connect(lambda: pauses.append(clock.restart() / 1e3))
    clock.start()
    timer.start()
    act()
    while len(pauses) < 10 or not (window.controller.is_settled and window.view.plots.is_settled):
        QApplication.processEvents()
        time.sleep(0.002)
    return max(pauses)


def window_with(devices, model="bsim3"):
    window = MainWindow(get_model(model))
    window.resize(1600, 950)
    window.show()
    longest_pause(
        window, lambda: window.controller.change_data("open", lambda p: p.with_added(devices), slow=True)
    )
    return window


def bare_copy(area):
    sheet, plots = QWidget(), []
    grid = QGridLayout(sheet)
    for k, panel in enumerate(area.panels.values()):
        scene, plot = panel.drawn, pg.PlotWidget(background="w")
        plot.setFixedSize(panel.canvas.size())
        plot.showGrid(x=True, y=True, alpha=0.1)
        plot.setLabels(bottom=scene.plot.x.name, left=scene.plot.y.name)
        for series in scene.series:
            x, y = scene.plot.x.place(series.x), scene.plot.y.place(series.y)
            pen = pg.mkPen(look_of(series.mark, series.style, LIGHT).colour)
            if series.is_markers:
                plot.addItem(pg.ScatterPlotItem(x, y, pen=pen, brush=None, size=4))
            else:
                plot.addItem(pg.PlotCurveItem(x, y, pen=pen, antialias=True, connect="finite"))
        plot.setRange(xRange=scene.x_limits, yRange=scene.y_limits, padding=0)
        grid.addWidget(plot, *divmod(k, area.grid.columns))
        plots.append(plot)
    sheet.show()
    return sheet, plots


def dragging(window):
    """A function that gives the mean time of a frame in one drag."""
    slider = next(iter(window.view.table.rows.values())).slider
    paints = Paints([panel.canvas for panel in window.view.plots.panels.values()])

    def drag():
        start = slider.value()
        slider.setSliderDown(True)
        spent = paints.frame_time(lambda k: slider.setValue(start + 1 + k))
        longest_pause(window, lambda: slider.setSliderDown(False))
        return spent

    return drag


def work_by_hand(window):
    canvas = window.view.plots.panels["output"].canvas
    window.controller.select_parameter("VSAT")
    canvas.zoom_by(1.5, canvas.box.rect().center())
    canvas.pointed.emit(canvas.hit(QPointF(*(axis[0] for axis in canvas.markers[0][2:]))))
    canvas.boxed.emit(QRectF(100, 0, 50, canvas.view.height), "exclude")


def against_bare(name, window):
    """Prints the ratio, and returns the time of a frame."""
    _sheet, plots = bare_copy(window.view.plots)
    drag, paints = dragging(window), Paints(plots)
    rounds = [
        (drag(), paints.frame_time(lambda _: [p.viewport().update() for p in plots])) for _ in range(ROUNDS)
    ]
    ours, bare = np.median(rounds, axis=0)
    print(f"{name}: {1e3 * ours:.1f} ms a frame, bare {1e3 * bare:.1f} ms, ratio {ours / bare:.2f}")
    window.close_without_asking()
    return ours


def six_tiled(model):
    sizes = [(10, 10), (10, 1.2), (10, 0.6), (10, 0.35), (0.8, 10), (0.8, 0.35)]
    window = window_with([device(1_000, w=w * 1e-6, l=l * 1e-6, name=f"{w}/{l}") for w, l in sizes], model)
    longest_pause(window, lambda: window.controller.select(0, range(6)))
    return window


def main():
    QApplication([]).setStyle("Fusion")
    ours = against_bare("2,000 points", window_with([device(2_000)]))
    if "psp" in packaged_names():
        against_bare("2,000 points, psp", window_with([device(2_000)], "psp"))
    for model in ("bsim3", "bsim4"):
        against_bare(f"six devices of 1,000 points, tiled, {model}", six_tiled(model))
    for name, devices in (
        ("a million points", [device(1_000_000)]),
        ("100 devices", [device(2_000, l=(0.5 + 0.1 * k) * 1e-6, name=f"d{k}") for k in range(100)]),
    ):
        window = window_with(devices)
        frame, menu = dragging(window)(), window.view.plots.menu
        views = [view for view in menu.views.values() if view.isEnabled()]
        acts = [
            *(view.trigger for view in reversed(views)),
            partial(work_by_hand, window),
            window.controller.undo,
        ]
        pause = max(longest_pause(window, act) for act in acts)
        print(
            f"{name}: {1e3 * frame:.1f} ms a frame, {frame / ours:.2f} times that of 2,000 points; "
            f"the longest pause in choosing plots, excluding and undoing is {pause:.2f} s"
        )
        window.close_without_asking()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["FETFIT_HOME"]:
        main()

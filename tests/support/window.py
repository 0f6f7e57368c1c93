"""Working the real window through its widgets."""

import threading
from dataclasses import replace

from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from extractor_app.state import controller
from extractor_app.widgets.main_window import MainWindow
from model_core.fitting.fit import run_complete_fit
from model_core.models import get_model

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
Button = QMessageBox.StandardButton
PATIENCE = 60_000


def run_until(done):
    loop, timer = QEventLoop(), QTimer(interval=10)
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start()
    loop.exec()


class User:
    """Each step returns once the window has come to rest."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.monkeypatch = qtbot, monkeypatch
        QApplication.setStyle("Fusion")
        self.window = MainWindow(get_model("level1"))
        self.controller = self.window.controller
        self.window.resize(1366, 740)
        with qtbot.waitExposed(self.window):
            self.window.show()
        self.activate()

    def activate(self):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)

    def leave(self):
        self.window.close_without_asking()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    @property
    def view(self):
        return self.window.view

    @property
    def project(self):
        return self.controller.project

    @property
    def result(self):
        return self.project.work.result

    @property
    def card(self):
        return self.page("card").text.toPlainText()

    def wait(self):
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: self.controller.is_settled, timeout=PATIENCE)

    def wait_for_plots(self):
        self.qtbot.waitUntil(
            lambda: self.controller.is_settled and self.view.plots.is_settled, timeout=PATIENCE
        )

    def page(self, key):
        bar = self.view.tabs.tabBar()
        self.click(bar, bar.tabRect(self.view.tabs.indexOf(self.view.pages[key])).center())
        return self.view.pages[key]

    def click(self, widget, position=None, wait=True):
        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, NO_KEY, position or widget.rect().center())
        if wait:
            self.wait()

    def press(self, action, wait=True):
        self.click(self.window.toolbar.button(action), wait=wait)

    def pick(self, action):
        """From a menu."""
        assert action.isEnabled()
        action.trigger()
        self.wait()

    def keys(self, sequence):
        self.activate()
        self.qtbot.keySequence(self.window.focusWidget() or self.window, sequence)
        self.wait()

    def will_name(self, *paths):
        """The answer to the next file dialogs."""
        names = list(map(str, paths))
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        self.monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])
        for dialog in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, dialog, lambda *_: (names[0], ""))

    def sample(self, name):
        self.click(self.window.welcome.samples[name])

    def open(self, *paths):
        self.will_name(*paths)
        self.press(self.window.files.open)

    def add(self, *paths):
        self.will_name(*paths)
        self.press(self.window.files.add)

    def save(self, path):
        self.will_name(path)
        self.press(self.window.files.save)

    def export(self, path):
        self.will_name(path)
        self.press(self.window.cards.export)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        enter = QDragEnterEvent(QPoint(700, 300), Qt.DropAction.CopyAction, data, LEFT, NO_KEY)
        QApplication.sendEvent(self.window, enter)
        assert enter.isAccepted()
        QApplication.sendEvent(
            self.window, QDropEvent(QPointF(700, 300), Qt.DropAction.CopyAction, data, LEFT, NO_KEY)
        )
        self.wait()

    def choose(self, box, text):
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Return)
        self.wait()

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.wait()

    def tick(self, box):
        self.click(box, QPoint(7, box.height() // 2))

    def select(self, tree, item, keys=NO_KEY):
        tree.scrollToItem(item)
        area = tree.visualItemRect(item)
        self.qtbot.mouseClick(tree.viewport(), LEFT, keys, QPoint(area.left() + 60, area.center().y()))
        self.wait()

    def tick_item(self, tree, item):
        tree.scrollToItem(item)
        area = tree.visualRect(tree.indexFromItem(item))
        self.click(tree.viewport(), QPoint(area.left() + 10, area.center().y()))

    def drag(self, plot, start, end):
        """Between two places on the axes of a plot."""
        canvas = self.view.plots.panels[plot].canvas
        start, end = (canvas.mapFromScene(canvas.box.mapViewToScene(QPointF(*at))) for at in (start, end))
        self.qtbot.mousePress(canvas.viewport(), LEFT, NO_KEY, start)
        self.qtbot.mouseMove(canvas.viewport(), end)
        self.qtbot.mouseRelease(canvas.viewport(), LEFT, NO_KEY, end)
        self.wait()

    def fit(self):
        self.press(self.window.models.fit)

    def start_fit_and_pause(self):
        """Start a real fit, which waits after its third improvement until it is told to stop."""
        paused = threading.Event()

        def pausing(setup, devices, small_signal, watcher):
            seen = []

            def on_improvement(best):
                watcher.on_improvement(best)
                seen.append(best)
                while len(seen) == 3 and not watcher.should_stop():
                    paused.set()
                    threading.Event().wait(0.005)

            self.monkeypatch.setattr(controller, "run_complete_fit", run_complete_fit)
            return run_complete_fit(
                setup, devices, small_signal, replace(watcher, on_improvement=on_improvement)
            )

        self.monkeypatch.setattr(controller, "run_complete_fit", pausing)
        self.press(self.window.models.fit, wait=False)
        self.qtbot.waitUntil(paused.is_set, timeout=PATIENCE)

    def dialog(self, kind):
        (found,) = [each for each in self.window.findChildren(kind) if each.isVisible()]
        return found

    @property
    def question(self):
        """The text of the open message box; empty if there is none."""
        return "".join(box.text() for box in self.window.findChildren(QMessageBox) if box.isVisible())

    def answer(self, button, wait=True):
        self.click(self.dialog(QMessageBox).button(button), wait=wait)

    def dismiss_error(self):
        box = self.dialog(QMessageBox)
        assert box.textFormat() == Qt.TextFormat.PlainText
        text = box.text()
        box.accept()
        return text


def cells(listing, column):
    """The texts under a heading."""
    headings = [listing.headerItem().text(index) for index in range(listing.columnCount())]
    return [row.text(headings.index(column)) for row in listing.rows]

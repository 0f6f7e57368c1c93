"""The window: its menus, and which content it shows."""

from importlib.metadata import version
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QPaintEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget

from extractor_app.state.controller import Controller
from extractor_app.state.document import Document, View
from extractor_app.state.memory import keep, recall, user_settings
from extractor_app.widgets.cards.commands import CARD_SUFFIXES, CardCommands
from extractor_app.widgets.cards.output_commands import OutputCommands
from extractor_app.widgets.common import prompts
from extractor_app.widgets.common.commands import Commands
from extractor_app.widgets.common.icons import repaint_icons
from extractor_app.widgets.common.menus import Entry, filled
from extractor_app.widgets.common.theme import is_dark
from extractor_app.widgets.devices.commands import DeviceCommands
from extractor_app.widgets.frame.file_commands import FileCommands
from extractor_app.widgets.frame.fit_toolbar import FitToolbar
from extractor_app.widgets.frame.status_bar import StatusBar
from extractor_app.widgets.frame.view_commands import ViewCommands
from extractor_app.widgets.frame.welcome import Welcome
from extractor_app.widgets.models.commands import ModelCommands
from extractor_app.widgets.models.model_files import ModelFiles
from model_core.compiled import is_model_file
from model_core.modelling.model import Model
from model_core.project.storage import is_project

if TYPE_CHECKING:
    from extractor_app.widgets.frame.fit_view import FitView

_FIRST_SIZE = QSize(1600, 950)


class MainWindow(QMainWindow):
    # Slow work at the start waits for this, so that the window shows at once.
    first_painted = Signal()

    def __init__(self, model: Model | None = None) -> None:
        """Without a `model`, the fit chooses one."""
        super().__init__()
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._view: FitView | None = None
        self._painted = self._may_close = False
        self.controller = controller = Controller(model, self)
        self.document = Document(controller, self._view_state)
        self.commands = commands = Commands(self, controller)
        self.views = ViewCommands(commands, lambda: self.view)
        self.files = FileCommands(commands, self.document)
        self.devices, self.models, self.cards = (
            DeviceCommands(commands),
            ModelCommands(commands),
            CardCommands(commands),
        )
        self.model_files = ModelFiles(commands, self.document)
        self.outputs = OutputCommands(commands, self.cards, self.files.open_batch_row)
        self.undo = commands.add(
            "&Undo",
            controller.undo,
            "Ctrl+Z",
            "undo",
            lambda: controller.steps.canUndo() or controller.is_fitting,
        )
        self.redo = commands.add(
            "&Redo", controller.redo, "Ctrl+Shift+Z Ctrl+Y", "redo", controller.steps.canRedo
        )
        self._plots_menu = QMenu("&Plots", self)
        self._add_menus()

        files = self.files
        self.toolbar = FitToolbar(
            controller,
            self.models,
            (files.open, files.open_folder, files.add),
            (files.save, self.undo, self.redo),
            self.cards.export,
        )
        self.addToolBar(self.toolbar)
        self.status = StatusBar(controller)
        self.setStatusBar(self.status)
        self.welcome = Welcome(files)
        self._contents = QStackedWidget()
        self._contents.addWidget(self.welcome)
        self.setCentralWidget(self._contents)
        geometry = user_settings().value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() - QSize(0, 30)))

        for signal in (controller.changed, self.document.changed, controller.steps.indexChanged):
            signal.connect(self._refresh)
        controller.jobs.changed.connect(commands.refresh)
        controller.failed.connect(self.show_error)
        self.document.opened.connect(self._restore_view)
        self.views.theme_changed.connect(self._follow_theme)
        self.first_painted.connect(lambda: QTimer.singleShot(0, self, lambda: repaint_icons(self)))
        self.toolbar.headline.verdict.clicked.connect(self.views.pages["notes"].trigger)
        self._refresh()

    @property
    def view(self) -> "FitView":
        """Made when data first arrives, so that the window need not wait for the plotting library."""
        if self._view is None:
            from extractor_app.widgets.frame.fit_view import FitView

            self._view = view = FitView(self.commands, self.devices, self.models, self.cards)
            filled(self._plots_menu, view.plots.commands)
            view.plots.read_out.connect(self.status.show_reading)
            view.plots.set_dark(is_dark())
            view.refresh()
            repaint_icons(view)
            self._contents.addWidget(view)
            view.resize(self._contents.size())
            view.reset_layout()
            if isinstance(layout := recall("layout"), dict):
                view.restore_view(layout)
        return self._view

    def show_error(self, message: str) -> None:
        prompts.warn(self, message)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._painted:
            self._painted = True
            QTimer.singleShot(0, self, self.first_painted.emit)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Esc arrives here only while there is no job for it to stop."""
        if event.key() == Qt.Key.Key_Escape and self._view:
            self.controller.clear_highlights()
            self._view.table.search.clear()
            self._view.plots.maximise(None)
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        is_card = len(paths) == 1 and PurePath(paths[0]).suffix.lower() in CARD_SUFFIXES
        if len(paths) == 1 and is_model_file(paths[0]):
            self.model_files.open_file(paths[0])
        elif not is_card or Path(paths[0]).is_dir() or is_project(paths[0]):
            self.files.drop(paths)
        elif self.commands.has_work():
            self.cards.import_file(paths[0])
        else:
            self.show_error("A card is laid over measurements, so open the I-V curves first.")

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.document.is_modified and not self._may_close:
            event.ignore()
            self.files.after_keeping(self.close_without_asking)
            return
        if self.outputs.panel:
            self.outputs.panel.finish()
            self.outputs.panel.close()
        self.document.autosave_timer.stop()
        self.controller.shut_down()
        self.document.drop_copy()
        user_settings().setValue("geometry", self.saveGeometry())
        if self._view:
            keep("layout", self._view.view_state())
        super().closeEvent(event)

    def close_without_asking(self) -> None:
        self._may_close = True
        self.close()
        self._may_close = False

    def _add_menus(self) -> None:
        files, outputs, cards, models, views = self.files, self.outputs, self.cards, self.models, self.views

        def menu(title: str, *entries: Entry) -> QMenu:
            return filled(QMenu(title, self), entries)

        devices = QMenu("&Devices", self)
        self.devices.fill(devices)
        close = self.commands.add("&Quit", self.close, "Ctrl+Q")
        about = self.commands.add("&About fetfit", self._show_about)
        menus = (
            menu(
                "&File", files.new, files.open, files.open_folder, files.recent,
                menu("Open sa&mple", *files.samples.values()), None,
                files.add, files.add_folder, files.add_asking, files.paste, None,
                files.save, files.save_as, None,
                outputs.html, outputs.pdf, outputs.batch, None, close,
            ),
            menu("&Edit", self.undo, self.redo, None, views.find_parameter, views.find_device),
            filled(devices, (None, self.devices.tile, self.devices.next, self.devices.previous)),
            menu(
                "&Model", models.menu, self.model_files.open,
                menu("S&ubstrate current", *models.substrates.actions()), None,
                models.fit, models.stop, models.reset, models.rank, models.adjust, None,
                models.compare, models.bins, models.unbin,
                models.validate,
            ),
            menu(
                "&Card", cards.export, cards.copy, menu("&Dialect", *cards.dialects.actions()),
                outputs.library, cards.adjusted, None,
                cards.check, models.convert, None, cards.load, cards.paste,
            ),
            self._plots_menu,
            menu(
                "&View", *views.pages.values(), None, views.fold, menu("&Theme", *views.themes.values()),
                views.reset,
            ),
            menu("&Help", views.manual, about),
        )  # fmt: skip
        for each in menus:
            self.menuBar().addMenu(each)

    def _refresh(self) -> None:
        steps, path = self.controller.steps, self.document.path
        has_data = self.commands.has_data()
        self._contents.setCurrentWidget(self.view if has_data else self.welcome)
        self._plots_menu.setEnabled(has_data)
        self.commands.refresh()
        self.models.refresh()
        self.toolbar.refresh()
        for action, verb, text in (
            (self.undo, "&Undo", steps.undoText()),
            (self.redo, "&Redo", steps.redoText()),
        ):
            action.setText(f"{verb} {text.replace('&', '&&')}".strip())
        name = path.name if path else self.files.sample_title or ("Untitled" if has_data else "")
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – fetfit" if name else "fetfit[*]")
        self.setWindowModified(self.document.is_modified)

    def _view_state(self) -> View:
        return {**self.view.view_state(), "device": self.controller.index}

    def _restore_view(self, view: dict[str, Any]) -> None:
        project, index = self.controller.project, view.get("device")
        if project.has_data:
            if index in [
                i for i, device in enumerate(project.devices) if device.polarity == project.polarity
            ]:
                self.controller.select(int(view["device"]))
            self.view.restore_view(view)

    def _follow_theme(self) -> None:
        repaint_icons(self)
        if self._view:
            self._view.plots.set_dark(is_dark())
            self.controller.changed.emit()
            self.controller.scored.emit()

    def _show_about(self) -> None:
        prompts.inform(
            self,
            f"fetfit {version('fetfit')}\n\nFits MOSFET models to measured curves, and exports SPICE cards.",
        )

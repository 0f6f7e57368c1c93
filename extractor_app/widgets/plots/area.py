"""The plots of the selected devices, with their tools."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QPoint, QRectF, Qt, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QFrame, QMenu, QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.memory import last_folder, remember_folder
from extractor_app.widgets.common.fields import row_of, scroll_area
from extractor_app.widgets.plots.canvas.axes import Hit
from extractor_app.widgets.plots.canvas.pointing import Tool
from extractor_app.widgets.plots.choosers import PlotChoosers
from extractor_app.widgets.plots.commands import PlotCommands
from extractor_app.widgets.plots.editing.editor import PlotEditor
from extractor_app.widgets.plots.export import FILTERS, export_plots, image_of
from extractor_app.widgets.plots.grid import PlotGrid
from extractor_app.widgets.plots.legend import Legend
from extractor_app.widgets.plots.panel import PlotPanel
from extractor_app.widgets.plots.plot_updater import DEFAULT_PLOTS, MOST_TILED, PlotUpdater
from model_core import Device
from model_core.plots.description import Key, KeyGroup, Plot
from model_core.plots.drawing.svg import svg_text
from model_core.plots.drawing.ticks import value_text
from model_core.plots.families import joined
from model_core.plots.kinds.sizes import short_name
from model_core.plots.legends import Section, shared_legend
from model_core.plots.looks import DARK, LIGHT
from model_core.plots.points import describe_point, same_readings
from model_core.plots.tiles import SlowParts, Tile

_HINTS: dict[Tool, str] = {
    "zoom": "Markers: data. Lines: model. Drag to zoom, Shift+drag to exclude, Ctrl+drag to include.",
    "exclude": "Drag a box, or sideways for a range, to exclude points. Click a point to turn it off or on.",
    "include": "Drag a box, or sideways for a range, to include points. Click a point to turn it off or on.",
    "fit": "Drag a box round the points to fit. You then choose the parameters.",
}
# Widths in characters: of an area that has room to spare, and of the legend without and with that room.
_WIDE, _NARROW_LEGEND, _WIDE_LEGEND = 140, 18, 26


class PlotsArea(QWidget):
    # What the pointer is on; empty once it has left.
    read_out = Signal(str)
    # Whether one plot now has all the room.
    maximised = Signal(bool)

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.updater = controller, PlotUpdater(controller, self)
        self.editor = PlotEditor(controller, self.updater)
        self.panels: dict[str, PlotPanel] = {}
        # The labels of the curves that are hidden, in every plot.
        self.hidden = frozenset[str]()
        self.grid, self.legend, self.choosers = PlotGrid(), Legend(), PlotChoosers(self.updater)
        self._tool: Tool = "zoom"
        self._theme, self._overlay_keys = LIGHT, tuple[Key, ...]()
        self._tiles: dict[str, Tile] = {}
        # The panel that has all the room, if one has.
        self._alone: PlotPanel | None = None
        self._pinnable: object = None
        self.menu = PlotCommands(self, self.updater, self.editor)
        self.menu.tool_chosen.connect(self.set_tool)
        self.menu.reset.triggered.connect(self.reset_views)
        self.menu.show_all.triggered.connect(self.show_all_curves)
        self.menu.focus.triggered.connect(self.focus_first)
        self.menu.copy.triggered.connect(lambda: self.copy_image())
        self.menu.export.triggered.connect(lambda: self.ask_export())
        self.commands = self.menu.actions

        self._side = QWidget()
        self._lay_out()
        self.menu.maximise.triggered.connect(lambda on: self.maximise(self._panel_meant() if on else None))
        self.legend.chosen.connect(self._toggle_curves)
        self.updater.rebuilt.connect(self._show_plots)
        self.updater.moved.connect(self._show_models)
        self.updater.slow_parts_ready.connect(self._show_slow_parts)
        controller.changed.connect(self._follow)

    @property
    def is_settled(self) -> bool:
        """Whether the overlays and the costly plots have caught up with the project."""
        return self.updater.is_settled

    def view_state(self) -> dict[str, Any]:
        return {"plots": list(self.updater.chosen), "hidden": sorted(self.hidden)}

    def restore_view(self, state: dict[str, Any]) -> None:
        """What a damaged or foreign view holds in the wrong form is passed over."""

        def texts(name: str) -> list[str]:
            given = state.get(name) if isinstance(state, dict) else None
            return [text for text in given if isinstance(text, str)] if isinstance(given, list) else []

        self.updater.choose(tuple(texts("plots")) or DEFAULT_PLOTS)
        self._hide(frozenset(texts("hidden")))

    def set_dark(self, dark: bool) -> None:
        self._theme = DARK if dark else LIGHT
        for panel in self.panels.values():
            panel.set_theme(self._theme)
        self._show_legend()

    def set_tool(self, tool: Tool) -> None:
        self._tool = tool
        self.controller.announced.emit(_HINTS[tool])
        self._give_tool()

    def _give_tool(self) -> None:
        tool = self._tool
        for panel in self.panels.values():
            panel.canvas.tool = tool
            panel.canvas.setCursor(
                Qt.CursorShape.ArrowCursor if tool == "zoom" else Qt.CursorShape.CrossCursor
            )

    def reveal(self, kind: str) -> None:
        """Show this kind of plot, if the data has it: with its group, unless it is in view already."""
        updater = self.updater
        if kind in updater.kinds and kind not in updater.shown_kinds:
            if updater.is_tiled:
                updater.choose((kind,))
            else:
                updater.choose_group(updater.kinds[kind].group)
        updater.choose_bias(None)
        self.maximise(None)
        self.show_all_curves()

    def maximise(self, panel: PlotPanel | None) -> None:
        """None shows them all again."""
        changed, self._alone = panel is not self._alone, panel
        self.menu.maximise.setChecked(panel is not None)
        self.grid.show_panels(self._shown_panels())
        for each in self.panels.values():
            each.setVisible(panel in (None, each))
        self._show_legend()
        if changed:
            self.maximised.emit(panel is not None)

    def reset_views(self) -> None:
        for panel in self.panels.values():
            panel.canvas.reset_view()

    def show_all_curves(self) -> None:
        self._hide(frozenset())

    def focus_first(self) -> None:
        if self.panels:
            next(iter(self.panels.values())).canvas.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def copy_image(self, *panels: PlotPanel) -> None:
        if scenes := [panel.drawn for panel in panels or self._shown_panels()]:
            QApplication.clipboard().setImage(
                image_of(svg_text(scenes, self.grid.columns, self._caption()), 2)
            )

    def ask_export(self, *panels: PlotPanel) -> None:
        """Without `panels`, all that are shown."""
        scenes, columns = [panel.drawn for panel in panels or self._shown_panels()], self.grid.columns
        if not scenes:
            return
        start, sources = str(last_folder() / "plots"), self.controller.inputs
        caption = self._caption()
        dialog = QFileDialog(self, "Export plots", start, ";;".join(FILTERS.values()))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        suffixes = {name: suffix for suffix, name in FILTERS.items()}
        dialog.setDefaultSuffix(next(iter(FILTERS)))
        dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(suffixes[name]))

        def save(path: str) -> None:
            remember_folder(path)
            self.controller.jobs.start(
                "Exporting",
                lambda _: export_plots(scenes, columns, caption, path, sources),
                lambda _: self.controller.announced.emit(f"Wrote {Path(path).name}"),
            )

        dialog.fileSelected.connect(save)
        dialog.open()

    def resizeEvent(self, event: QResizeEvent) -> None:
        character = self.fontMetrics().horizontalAdvance("8")
        is_wide = self.width() > _WIDE * character
        self.menu.label_tools(is_wide)
        self._side.setFixedWidth(character * (_WIDE_LEGEND if is_wide else _NARROW_LEGEND))

    def showEvent(self, event: QShowEvent) -> None:
        self.updater.set_active(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self.updater.set_active(False)

    def _caption(self) -> str:
        device, card = self.updater.device, self.updater.card
        name = device.name if device and not self.updater.is_tiled else ""
        return joined(name, f"model {card.model.title}" if card else "")

    def _lay_out(self) -> None:
        scrolled = scroll_area()
        scrolled.setFrameShape(QFrame.Shape.StyledPanel)
        scrolled.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scrolled.setWidget(self.legend)
        side = self._side
        stacked = QVBoxLayout(side)
        stacked.setContentsMargins(0, 0, 0, 0)
        stacked.setSpacing(3)
        for widget in (self.choosers.tiled, self.choosers.bias, scrolled):
            stacked.addWidget(widget)
        top, column = row_of(self.choosers.tabs), QVBoxLayout(self)
        top.addStretch()
        top.addLayout(self.menu.buttons())
        column.setContentsMargins(2, 0, 0, 0)
        column.setSpacing(1)
        column.addLayout(top)
        column.addLayout(row_of(self.grid, side, spacing=3), stretch=1)

    def _shown_panels(self) -> list[PlotPanel]:
        return [self._alone] if self._alone else list(self.panels.values())

    def _panel_meant(self) -> PlotPanel | None:
        """The one under the pointer, else the one with the keyboard, else the first."""
        panels = list(self.panels.values())
        meant = [*(p for p in panels if p.underMouse()), *(p for p in panels if p.canvas.hasFocus()), *panels]
        return meant[0] if meant else None

    def _tile_of(self, panel: PlotPanel) -> Tile:
        return next(self._tiles[name] for name, each in self.panels.items() if each is panel)

    def _show_plots(self) -> None:
        updater = self.updater
        if not updater.tiles:
            self.hidden = frozenset()
        before, self._tiles, models, old = self._tiles, updater.tiles, updater.models(), self.panels
        self.panels = {
            name: old.get(name) or self._new_panel(tile.plot) for name, tile in self._tiles.items()
        }
        tiled_devices = [tile.device for tile in self._tiles.values() if tile.device]
        for name, panel in self.panels.items():
            _, device, plot = self._tiles[name]
            if name not in old or panel.plot is not plot:
                keep_view = name in before and same_readings(device, before[name].device)
                panel.show_plot(plot, models.get(name, ()), self.hidden, keep_view)
            elif name in models:
                panel.show_model(models[name])
            tiled = updater.is_tiled
            panel.show_heading(
                short_name(device, tiled_devices) if tiled and device else plot.title,
                tiled and device is updater.device,
            )
        self.maximise(self._alone if self._alone in self.panels.values() else None)
        for name in old.keys() - self.panels.keys():
            old[name].hide()
            old[name].deleteLater()
        self._give_tool()
        self._follow()
        self.menu.refresh(bool(self.hidden))
        if updater.is_tiled and (count := len(self.controller.selection)) > MOST_TILED:
            self.controller.announced.emit(f"{MOST_TILED} of the {count} selected devices are tiled.")

    def _new_panel(self, plot: Plot) -> PlotPanel:
        panel = PlotPanel(plot, self._theme)
        panel.heading_double_clicked.connect(lambda: self.maximise(None if self._alone else panel))
        panel.canvas.curve_clicked.connect(lambda curve: self._toggle_curves((curve,)))
        panel.canvas.device_clicked.connect(self._go_to)
        panel.canvas.pointed.connect(partial(self._read_out, panel))
        panel.canvas.boxed.connect(partial(self._on_box, panel))
        panel.canvas.toggled.connect(partial(self._on_toggle, panel))
        panel.canvas.menu_wanted.connect(partial(self._pop_up, panel))
        return panel

    def _go_to(self, device: Device) -> None:
        self.controller.select_device(device)
        self.updater.choose_group("")

    def _show_models(self) -> None:
        for key, model in self.updater.models().items():
            self.panels[key].show_model(model)
            self.panels[key].drop_transients()
        if any(key.mark != "ghost" for key in self._overlay_keys):
            self._overlay_keys = tuple(key for key in self._overlay_keys if key.mark == "ghost")
            self._show_legend()

    def _show_slow_parts(self, slow_parts: SlowParts) -> None:
        for key, (model, overlay) in slow_parts.items():
            panel = self.panels[key]
            panel.show_overlay(overlay)
            if model is not None:
                panel.show_model(model)
            if panel.plot.costly or not panel.plot.data:
                panel.reframe()
        self._overlay_keys = tuple(
            dict.fromkeys(key for _, overlay in slow_parts.values() for key in overlay.keys)
        )
        self._show_legend()

    def _show_legend(self) -> None:
        sections = shared_legend(panel.plot for panel in self._shown_panels())
        if self._overlay_keys:
            sections.insert(0, Section("", (KeyGroup("", self._overlay_keys),)))
        self.legend.show_sections(sections, self._theme, self.hidden)

    def _follow(self) -> None:
        for name, panel in self.panels.items():
            device = self._tiles[name].device
            panel.show_rings(self.controller.highlight.get(device) if device else None)
        project = self.controller.project
        if (state := (project.has_data, bool(project.work), bool(project.ghosts))) != self._pinnable:
            self._pinnable = state
            self.menu.refresh(bool(self.hidden))

    def _toggle_curves(self, curves: tuple[str, ...]) -> None:
        showing = self.hidden.issuperset(curves)
        self._hide(self.hidden.difference(curves) if showing else self.hidden.union(curves))
        if not showing:
            self.controller.announced.emit("Hidden curves still count in the fit. Ctrl+H shows them again.")

    def _hide(self, hidden: frozenset[str]) -> None:
        self.hidden = hidden
        for panel in self.panels.values():
            panel.hide_curves(hidden)
        self._show_legend()
        self.menu.refresh(bool(self.hidden))

    def _on_toggle(self, panel: PlotPanel, row: int) -> None:
        if device := self._tile_of(panel).device:
            self.editor.toggle(device, row)

    def _on_box(self, panel: PlotPanel, area: QRectF, tool: Tool) -> None:
        device, rows = self._tile_of(panel).device, panel.rows_in(area, self.updater.card)
        if not device:
            self.controller.announced.emit("Only the points of I-V curves can be picked.")
        elif tool == "fit":
            self.editor.ask_fit(self, device, rows)
        else:
            self.editor.set_counted(device, rows, tool == "include")

    def _read_out(self, panel: PlotPanel, hit: Hit | None) -> None:
        if not hit or panel not in self.panels.values():
            self.read_out.emit("")
            return
        series, plot = hit.series, panel.plot
        x, y = (
            f"{axis.name} {value_text(axis, float(values[hit.position]))}"
            for axis, values in ((plot.x, series.x), (plot.y, series.y))
        )
        parts = [series.curve, series.role, x, y]
        if hit.device:
            parts = [hit.device.name, series.role, y, "click to see its curves"]
        elif hit.row is not None and (device := self._tile_of(panel).device):
            # The description has the drain current and the error already.
            own = "" if plot.y.name in ("Id", "|Id|", "Vgs") or plot.y.unit == "%" else y
            parts = [own, describe_point(device, hit.row, self.updater.card)]
        self.read_out.emit(" · ".join(filter(None, parts)))

    def _pop_up(self, panel: PlotPanel, where: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        device = self._tile_of(panel).device
        menu.addAction("&Maximise This Plot", lambda: self.maximise(panel))
        if self.updater.is_tiled and device:
            menu.addAction("Show &Only This Device", lambda: self._go_to(device))
        menu.addActions([self.menu.views[""], self.menu.choose.menuAction()])
        menu.addSeparator()
        menu.addActions(
            [self.menu.reset, self.menu.show_all, self.menu.range, self.menu.put_back.menuAction()]
        )
        menu.addSeparator()
        menu.addAction("&Copy This Plot", lambda: self.copy_image(panel))
        menu.addAction("&Export This Plot…", lambda: self.ask_export(panel))
        menu.popup(where)

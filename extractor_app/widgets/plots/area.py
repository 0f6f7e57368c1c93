"""The plots of the selected device, with their tools."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu, QVBoxLayout, QWidget

from extractor_app.state.controller import Controller
from extractor_app.state.memory import last_folder, remember_folder
from extractor_app.widgets.common.fields import OneLine
from extractor_app.widgets.plots.canvas.axes import Hit
from extractor_app.widgets.plots.canvas.pointing import Tool
from extractor_app.widgets.plots.commands import PlotCommands
from extractor_app.widgets.plots.editing import PlotEditor
from extractor_app.widgets.plots.export import FILTERS, export_plots, image_of
from extractor_app.widgets.plots.grid import PlotGrid
from extractor_app.widgets.plots.panel import Legend, PlotPanel
from extractor_app.widgets.plots.plot_updater import DEFAULT_PLOTS, PlotUpdater, SlowParts
from model_core import Device
from model_core.plots.description import Key, KeyGroup, Plot
from model_core.plots.drawing.svg import svg_text
from model_core.plots.drawing.ticks import value_text
from model_core.plots.families import joined
from model_core.plots.looks import DARK, LIGHT
from model_core.plots.points import describe_point, same_readings

_HINTS: dict[Tool, str] = {
    "zoom": "Markers: data. Lines: model. Drag to zoom, Shift+drag to exclude, Ctrl+drag to include.",
    "exclude": "Drag a box, or sideways for a range, to exclude points. Click a point to turn it off or on.",
    "include": "Drag a box, or sideways for a range, to include points. Click a point to turn it off or on.",
}


class PlotsArea(QWidget):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.updater = controller, PlotUpdater(controller, self)
        self.editor = PlotEditor(controller, self.updater)
        self.panels: dict[str, PlotPanel] = {}
        # The labels of the curves that are hidden, in every plot.
        self.hidden = frozenset[str]()
        self.grid, self.readout, self.overlay_legend = PlotGrid(), OneLine(), Legend()
        self._tool: Tool = "zoom"
        self._theme, self._overlay_keys = LIGHT, tuple[Key, ...]()
        self._device: Device | None = None
        self._pinnable: object = None
        self.menu = PlotCommands(self, self.updater, self.editor)
        self.menu.tool_chosen.connect(self.set_tool)
        self.menu.reset.triggered.connect(self.reset_views)
        self.menu.show_all.triggered.connect(self.show_all_curves)
        self.menu.focus.triggered.connect(self.focus_first)
        self.menu.copy.triggered.connect(lambda: self.copy_image())
        self.menu.export.triggered.connect(lambda: self.ask_export())
        self.commands = self.menu.actions

        top, column = self.menu.buttons(), QVBoxLayout(self)
        top.addSpacing(8)
        top.addWidget(self.overlay_legend, stretch=1)
        column.setContentsMargins(2, 2, 2, 2)
        column.setSpacing(2)
        column.addLayout(top)
        column.addWidget(self.grid, stretch=1)
        column.addWidget(self.readout)
        self.readout.show_text(_HINTS[self._tool])
        self.updater.rebuilt.connect(self._show_plots)
        self.updater.moved.connect(self._show_models)
        self.updater.slow_parts_ready.connect(self._show_slow_parts)
        controller.changed.connect(self._refresh_commands)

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
        self._show_overlay_keys()

    def set_tool(self, tool: Tool) -> None:
        self._tool = tool
        self.readout.show_text(_HINTS[tool])
        for panel in self.panels.values():
            panel.canvas.tool = tool
            panel.canvas.setCursor(
                Qt.CursorShape.ArrowCursor if tool == "zoom" else Qt.CursorShape.CrossCursor
            )

    def reset_views(self) -> None:
        for panel in self.panels.values():
            panel.canvas.reset_view()

    def show_all_curves(self) -> None:
        self._hide(frozenset())

    def focus_first(self) -> None:
        if self.panels:
            next(iter(self.panels.values())).canvas.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def copy_image(self, *panels: PlotPanel) -> None:
        if scenes := [panel.drawn for panel in panels or self.panels.values()]:
            QApplication.clipboard().setImage(
                image_of(svg_text(scenes, self.grid.columns, self._caption()), 2)
            )

    def ask_export(self, *panels: PlotPanel) -> None:
        """Without `panels`, all that are shown."""
        scenes, columns = [panel.drawn for panel in panels or self.panels.values()], self.grid.columns
        if not scenes:
            return
        start, sources = str(last_folder() / "plots"), self.controller.project.files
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

    def showEvent(self, event: QShowEvent) -> None:
        self.updater.set_active(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self.updater.set_active(False)

    def _caption(self) -> str:
        device, card = self.updater.device, self.updater.card
        return joined(device.name if device else "", f"model {card.model.title}" if card else "")

    def _show_plots(self) -> None:
        if not self.updater.device:
            self.hidden = frozenset()
        device, models, old = self.updater.device, self.updater.models(), self.panels
        keep_view, self._device = same_readings(device, self._device), device
        self.panels = {key: old.get(key) or self._new_panel(plot) for key, plot in self.updater.plots.items()}
        for key, panel in self.panels.items():
            if key not in old or panel.plot is not self.updater.plots[key]:
                panel.show_plot(self.updater.plots[key], models.get(key, ()), self.hidden, keep_view)
            elif key in models:
                panel.show_model(models[key])
        self.grid.show_panels(list(self.panels.values()))
        self.set_tool(self._tool)
        self.menu.refresh(bool(self.hidden))

    def _new_panel(self, plot: Plot) -> PlotPanel:
        panel = PlotPanel(plot, self._theme)
        panel.legend.chosen.connect(self._toggle_curves)
        panel.canvas.curve_clicked.connect(lambda curve: self._toggle_curves((curve,)))
        panel.canvas.pointed.connect(partial(self._read_out, panel))
        panel.canvas.boxed.connect(partial(self._select, panel))
        panel.canvas.toggled.connect(self.editor.toggle)
        panel.canvas.menu_wanted.connect(partial(self._pop_up, panel))
        return panel

    def _show_models(self) -> None:
        for key, model in self.updater.models().items():
            self.panels[key].show_model(model)
            self.panels[key].drop_transients()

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
        self._show_overlay_keys()

    def _show_overlay_keys(self) -> None:
        self.overlay_legend.show_keys([KeyGroup("", self._overlay_keys)], self._theme)

    def _refresh_commands(self) -> None:
        project = self.controller.project
        if (state := (bool(project.devices), bool(project.work), bool(project.ghosts))) != self._pinnable:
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
        self.menu.refresh(bool(self.hidden))

    def _select(self, panel: PlotPanel, area: QRectF, include: bool) -> None:
        self.editor.set_counted(panel.rows_in(area, self.updater.card), include)

    def _read_out(self, panel: PlotPanel, hit: Hit | None) -> None:
        if not hit:
            self.readout.show_text(_HINTS[self._tool])
            return
        series, plot = hit.series, panel.plot
        x, y = (
            f"{axis.name} {value_text(axis, float(values[hit.position]))}"
            for axis, values in ((plot.x, series.x), (plot.y, series.y))
        )
        parts = [series.curve, series.role, x, y]
        if hit.row is not None and self.updater.device:
            # The description has the drain current and the error already.
            own = "" if plot.y.name in ("Id", "|Id|", "Vgs") or plot.y.unit == "%" else y
            parts = [own, describe_point(self.updater.device, hit.row, self.updater.card)]
        self.readout.show_text(" · ".join(filter(None, parts)))

    def _pop_up(self, panel: PlotPanel, where: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        key = next(key for key, each in self.panels.items() if each is panel)
        menu.addAction("Show &Only This Plot", lambda: self.updater.choose((key,)))
        menu.addActions([self.menu.views[""], self.menu.choose.menuAction()])
        menu.addSeparator()
        menu.addActions(
            [self.menu.reset, self.menu.show_all, self.menu.range, self.menu.put_back.menuAction()]
        )
        menu.addSeparator()
        menu.addAction("&Copy This Plot", lambda: self.copy_image(panel))
        menu.addAction("&Export This Plot…", lambda: self.ask_export(panel))
        menu.popup(where)

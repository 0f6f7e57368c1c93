"""The plots, the figures and the operating point, through their widgets."""

import csv
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from extractor_app.state.controller import Controller
from extractor_app.widgets.plots.area import PlotsArea
from extractor_app.widgets.plots.editing.range_dialog import RangeDialog
from extractor_app.widgets.results.figures_page import FiguresPage
from extractor_app.widgets.results.operating_page import OperatingPage
from model_core.models import get_model
from model_core.plots.looks import DARK
from model_core.spice.check import check_in_ngspice
from tests.support.cards import card_with
from tests.support.swept import from_card, sample

LEFT, KEY, MODIFIER = Qt.MouseButton.LeftButton, Qt.Key, Qt.KeyboardModifier
SQUARE_LAW = {"VTO": 0.7, "KP": 1e-4, "LAMBDA": 0.05, "GAMMA": 0.0}
TOP_CURVE = "Vgs = 3 V, Vbs = 0 V"


def square_law(polarity="n", **facts):
    card = card_with("level1", polarity, SQUARE_LAW)
    return from_card(card, [(0.1, 0), (3, 0)], [(2, 0), (3, 0)], **{"steps": 31} | facts)


class Desk:
    def __init__(self, qtbot):
        self.qtbot, self.controller, self.failures = qtbot, Controller(get_model("level1")), []
        self.controller.failed.connect(self.failures.append)
        self.area, self.readings = self.show(PlotsArea), []
        self.area.read_out.connect(self.readings.append)

    def show(self, kind):
        widget = kind(self.controller)
        self.qtbot.addWidget(widget)
        widget.resize(1000, 700)
        widget.show()
        return widget

    def open(self, *devices):
        self.controller.change("open", lambda project: project.with_added(devices))
        sign = 1 if devices[0].polarity == "n" else -1
        self.set(**SQUARE_LAW | {"VTO": 0.7 * sign, "RS": 0.0, "RD": 0.0})
        return self

    def set(self, **values):
        self.controller.change_setup("set", lambda setup: setup.with_values(values))
        self.settle()

    def settle(self):
        self.qtbot.waitUntil(lambda: self.area.is_settled and self.controller.is_settled, timeout=20_000)

    def canvas(self, key="output"):
        return self.area.panels[key].canvas

    def series(self, mark, key="output"):
        return [series for series in self.area.panels[key].drawn.series if series.mark == mark]

    def at(self, x, y, key="output"):
        """By pyqtgraph's own mapping, which its axes follow."""
        canvas = self.canvas(key)
        return canvas.mapFromScene(canvas.box.mapViewToScene(QPointF(x, y)))

    def drag(self, start, end, modifier=MODIFIER.NoModifier, button=LEFT, key="output"):
        viewport, start, end = self.canvas(key).viewport(), self.at(*start, key), self.at(*end, key)
        self.qtbot.mousePress(viewport, button, modifier, start)
        self.qtbot.mouseMove(viewport, end)
        self.qtbot.mouseRelease(viewport, button, modifier, end)

    def click(self, x, y):
        self.qtbot.mouseClick(self.canvas().viewport(), LEFT, pos=self.at(x, y))

    def pick(self, menu, text):
        menu.aboutToShow.emit()
        next(action for action in menu.actions() if action.text().startswith(text)).trigger()

    @property
    def excluded(self):
        return self.controller.device.points.take(self.controller.device.excluded)


@pytest.fixture
def desk(qtbot):
    desk = Desk(qtbot)
    yield desk
    desk.area.hide()
    desk.controller.shut_down()
    assert not desk.failures


def saturated(vds, vgs=3):
    return 5e-4 * (vgs - 0.7) ** 2 * (1 + 0.05 * vds)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_box_excludes_a_range_includes_and_both_are_undone(desk, sign):
    desk.open(square_law("n" if sign > 0 else "p"))
    desk.area.menu.tools["exclude"].trigger()
    desk.drag((sign * 2.45, sign * 2e-3), (sign * 2.85, sign * 3.1e-3))
    assert sign * desk.excluded.vds == pytest.approx([2.5, 2.6, 2.7, 2.8])
    assert set(desk.excluded.vgs) == {sign * 3}
    assert [len(series.x) for series in desk.series("left-out")] == [4]
    desk.drag((sign * 2.65, sign * 1e-4), (sign * 2.95, sign * 1e-4), MODIFIER.ControlModifier)
    assert sign * desk.excluded.vds == pytest.approx([2.5, 2.6])
    desk.controller.undo()
    desk.controller.undo()
    assert not len(desk.excluded) and not desk.series("left-out")


def test_a_box_on_the_log_plot_and_on_the_error_map(desk):
    desk.open(square_law())
    desk.drag((2.75, -4), (3.05, -2.5), MODIFIER.ShiftModifier, key="log-transfer")
    assert sorted(desk.excluded.vgs) == pytest.approx([2.8, 2.8, 2.9, 2.9, 3, 3])
    desk.controller.undo()
    desk.pick(desk.area.menu.choose, "Error map")
    desk.settle()
    desk.drag((0.95, 1.8), (1.25, 2.2), MODIFIER.ShiftModifier, key="error-map")
    assert desk.excluded.vds == pytest.approx([1, 1.1, 1.2]) and set(desk.excluded.vgs) == {2}


def test_hovering_gives_bias_currents_error_and_region(desk):
    desk.open(square_law()).set(KP=1.1e-4)
    desk.qtbot.mouseMove(desk.canvas().viewport(), desk.at(2.8, saturated(2.8)))
    assert desk.readings[-1] == (
        "Vgs 3 V, Vds 2.8 V, Vbs 0 V · Id measured 3.015 mA · model 3.317 mA · error +10 % · saturation"
    )


def test_a_click_hides_a_curve_and_the_legend_brings_it_back(desk):
    desk.open(square_law()).click(2.8, saturated(2.8))
    assert TOP_CURVE not in {series.curve for series in desk.area.panels["output"].drawn.series}
    assert desk.canvas().view.y_limits[1] < 1.1e-3 and not len(desk.excluded)
    legend = desk.area.legend
    assert "line-through" in legend.text() and desk.area.panels["output"].remark.text() == "1 hidden"
    legend.linkActivated.emit(str([key.text for key in legend.keys].index("3")))
    assert len(desk.series("line")) == 2


def test_zoom_survives_an_exclusion_and_a_double_click_resets_it(desk):
    desk.open(square_law()).drag((2, 2e-3), (3, 3.1e-3))
    canvas = desk.canvas()
    assert canvas.box.viewRange()[0] == pytest.approx([2, 3], abs=0.02)
    desk.area.menu.tools["exclude"].trigger()
    desk.click(2.5, saturated(2.5))
    assert desk.excluded.vds == pytest.approx([2.5])
    desk.drag((2.5, 2.5e-3), (2.7, 2.5e-3), button=Qt.MouseButton.MiddleButton)
    assert canvas.view.x_limits == pytest.approx((1.8, 2.8), abs=0.02)
    where = QPointF(desk.at(2.3, 2.5e-3))
    turn = QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton, MODIFIER.ControlModifier
    QApplication.sendEvent(
        canvas.viewport(), QWheelEvent(where, where, *turn, Qt.ScrollPhase.NoScrollPhase, False)
    )
    assert canvas.view.x_limits == pytest.approx((1.9, 2.7), abs=0.02)
    desk.qtbot.mouseDClick(canvas.viewport(), LEFT, pos=QPoint(100, 20))
    assert canvas.view.x_limits[0] < 0


def test_the_keyboard_picks_excludes_hides_and_chooses_a_range(desk):
    canvas = desk.open(square_law()).canvas()
    for key in (KEY.Key_Right, KEY.Key_Up, KEY.Key_Right, KEY.Key_X):
        desk.qtbot.keyClick(canvas, key)
    assert (desk.excluded.vgs.tolist(), desk.excluded.vds.round(6).tolist()) == ([3], [1.6])
    desk.qtbot.keyClick(canvas, KEY.Key_H)
    assert desk.area.hidden == {TOP_CURVE}
    desk.area.menu.show_all.trigger()
    desk.area.menu.range.trigger()
    dialog = desk.area.findChild(RangeDialog)
    desk.qtbot.keyClicks(dialog.ends["vds"][1], "x")
    assert "not a number" in dialog.count.text() and not dialog.exclude.isEnabled()
    dialog.ends["vds"][1].setText("100m")
    dialog.exclude.click()
    assert len(desk.excluded) == 1 + 31 + 2 * 2 and not desk.area.hidden


def test_tab_goes_from_plot_to_plot_and_shows_where_it_is(desk):
    area = desk.open(square_law()).area
    with desk.qtbot.waitActive(area):
        area.activateWindow()
    area.menu.focus.trigger()
    for key in area.panels:
        assert [name for name, panel in area.panels.items() if panel.canvas.ring.isVisible()] == [key]
        assert "measured" in desk.readings[-1]
        desk.qtbot.keyClick(QApplication.focusWidget(), KEY.Key_Tab)


def test_flagged_points_are_put_back_by_cause(desk):
    device = square_law()
    clipped = (replace(c, id=np.minimum(c.id, 2e-3), id_limit=2e-3) for c in device.curves)
    desk.open(replace(device, curves=tuple(clipped)))
    assert "At compliance" in desk.area.legend.text()
    desk.pick(desk.area.menu.put_back, "At compliance")
    assert desk.controller.device.counted[desk.controller.device.flags["compliance"]].all()
    assert not desk.series("left-out")


def test_a_ghost_keeps_the_old_curves_through_a_change_of_value_and_of_model(desk):
    desk.open(square_law()).area.menu.pin.trigger()
    desk.set(KP=2e-4)
    assert desk.series("ghost")[-1].y[-1] == pytest.approx(saturated(3))
    assert desk.series("line")[-1].y[-1] == pytest.approx(2 * saturated(3))
    desk.controller.change("model", lambda project: project.with_model(get_model("bsim3")))
    desk.settle()
    assert desk.series("ghost")[-1].y[-1] == pytest.approx(saturated(3))
    assert "level1 pin 1" in desk.area.legend.text()
    desk.pick(desk.area.menu.unpin, "level1")
    desk.settle()
    assert not desk.series("ghost") and "pin" not in desk.area.legend.text()


def test_a_selected_parameter_gets_a_band_and_the_check_lasts_until_a_value_moves(desk):
    controller = desk.open(square_law()).controller
    controller.select_parameter("LAMBDA")
    controller.take_check(controller.project.work, check_in_ngspice(controller.project.work.result))
    desk.settle()
    low, high = np.split(desk.series("band")[-1].y, 2)
    assert (np.diff(high[::-1] - low) >= 0).all() and high[0] > 1.02 * low[-1]
    dots = [series for series in desk.series("dots") if series.role == "ngspice"]
    assert dots[-1].y[-1] == pytest.approx(saturated(3), rel=1e-5)
    assert "LAMBDA" in desk.area.legend.text() and "ngspice" in desk.area.legend.text()
    controller.change_setup("set", lambda setup: setup.with_value("KP", 2e-4))
    assert not {"ngspice"} & {series.role for series in desk.series("dots")} and not desk.series("band")
    assert "ngspice" not in desk.area.legend.text()


def test_the_choice_of_plots_is_kept_and_falls_back_when_its_data_goes(desk):
    area = desk.open(square_law(), square_law(l=2e-6)).area
    area.menu.views["Sizes and temperatures"].trigger()
    desk.settle()
    assert list(area.panels) == ["size-map", "vth-l", "ion-l", "idlin-l"]
    assert desk.series("line", "ion-l")[0].y[[0, -1]] == pytest.approx([saturated(3), saturated(3) / 2])
    state = area.view_state()
    area.restore_view({"plots": 3, "hidden": [None]})
    assert "output" in area.panels
    area.restore_view(state)
    assert "vth-l" in area.panels
    desk.controller.change("remove", lambda project: project.without_devices([1]))
    assert "output" in area.panels and not area.menu.views["Sizes and temperatures"].isEnabled()
    desk.controller.change("remove", lambda project: project.without_devices([0]))
    desk.settle()
    assert not area.panels


def test_a_large_device_is_prepared_aside_and_a_box_takes_its_undrawn_points_too(desk):
    desk.open(square_law(steps=9001))
    assert sum(len(spots.x) for spots in desk.canvas().markers) < 7000
    desk.drag((2, 2e-3), (2.5, 3.1e-3), MODIFIER.ShiftModifier)
    desk.settle()
    assert len(desk.excluded) == pytest.approx(1500, abs=40)
    assert len(desk.series("left-out")[0].x) == len(desk.excluded)


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf", "csv", "docx"])
def test_exports(desk, tmp_path, suffix):
    path = tmp_path / f"plots.{suffix}"
    desk.open(square_law()).area.menu.export.trigger()
    dialog = desk.area.findChild(QFileDialog)
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()
    desk.settle()
    if suffix == "png":
        image = QImage(str(path))
        assert image.width() == 2880 and b"\xb2\x72\x00" in bytes(image.constBits())
    elif suffix == "svg":
        assert {"Output", "Residuals", "Id (mA)"} <= set(ElementTree.parse(path).getroot().itertext())
    elif suffix == "pdf":
        assert path.read_bytes().startswith(b"%PDF") and b"/Subtype /Image" not in path.read_bytes()
    elif suffix == "csv":
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
        line = [
            row for row in rows if (row["plot"], row["curve"], row["kind"]) == ("Output", TOP_CURVE, "model")
        ]
        assert float(line[-1]["y"]) == pytest.approx(saturated(3))
    else:
        assert "end the name with one of them" in desk.failures.pop() and not path.exists()


@pytest.mark.parametrize("size", [(700, 440), (1800, 1000)])
def test_the_four_plots_fit_their_room_and_the_dark_theme_reaches_the_pixels(desk, size):
    area = desk.open(sample()).area
    area.set_dark(True)
    area.resize(*size)
    desk.set(KP=1.1e-4)
    assert area.size().toTuple() == size and not area.grid.verticalScrollBar().isVisible()
    for panel in area.panels.values():
        assert panel.canvas.view.height >= 130
    assert area.legend.height() >= area.legend.heightForWidth(area.legend.width())
    image = desk.canvas().grab().toImage()
    assert image.pixelColor(desk.at(0.3, 4.6e-3)).name() == DARK.ground
    line = desk.series("line")[0]
    near = (image.pixelColor(desk.at(line.x[53], line.y[53]) + QPoint(0, dy)).name() for dy in (-1, 0, 1))
    assert set(near) - {DARK.ground, DARK.grid}


def cells(page):
    return [[row.text(column) for column in range(page.table.columnCount())] for row in page.table.rows]


def test_the_figures_page_sets_the_model_beside_the_data(desk):
    page = desk.show(FiguresPage)
    desk.open(square_law()).set(VTO=0.8)
    assert cells(page)[0][:4] == ["Vth, extrapolated", "700 mV", "800 mV", "+100.0 mV"]
    assert "steepest tangent" in cells(page)[0][4]


def test_the_operating_point_for_a_bias_for_a_current_and_for_nonsense(desk):
    page = desk.show(OperatingPage)
    desk.open(square_law())

    def enter(**texts):
        for key, text in texts.items():
            page.fields[key].clear()
            desk.qtbot.keyClicks(page.fields[key], text)
            desk.qtbot.keyClick(page.fields[key], KEY.Key_Return)
        desk.settle()
        return {row[k]: row[k + 1] for row in cells(page) for k in (0, 2, 4)}

    shown = enter(drive="1.7", vds="2")
    assert [shown[name] for name in ("Region", "Id", "gm", "gds")] == [
        "saturation",
        "550 µA",
        "1.1 mS",
        "25 µS",
    ]
    page.given.setCurrentText("Id")
    assert enter(drive="1.1m", w="20")["Vgs"] == "1.7 V"
    assert not enter(l="long") and "'long' is not a number" in page.problem.text()
    assert not enter(l="1u", drive="1meg") and "no gate voltage gives" in page.problem.text()

"""Tiles, the map of sizes, predictions, fits in a box, bins, and the room that the plots get."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt, QUrl

from extractor_app.widgets.common.tick_dialog import TickDialog
from extractor_app.widgets.frame.manual import Manual
from model_core import sample_files
from model_core.data.device import CONDITIONS, Origin
from model_core.models import get_model
from model_core.project.storage import read_project
from tests.support.cards import card_with
from tests.support.swept import from_card
from tests.support.window import Button, cells

CTRL = Qt.KeyboardModifier.ControlModifier
SQUARE_LAW = {"VTO": 0.7, "KP": 1e-4, "LAMBDA": 0.05, "GAMMA": 0.4, "RS": 0.0, "RD": 0.0}


def square_law(l=1e-6, **values):
    card = card_with("level1", "n", SQUARE_LAW | values)
    origins = dict.fromkeys(CONDITIONS, Origin.HEADER)
    transfers, outputs = [(0.1, 0), (3, 0), (0.1, -1)], [(2, 0), (3, 0), (3, -1)]
    return from_card(card, transfers, outputs, steps=31, l=l, name=f"L = {l * 1e6:g}", origins=origins)


def begin(user, *devices):
    user.controller.change("open", lambda project: project.with_added(devices))
    user.wait_for_plots()


def lines(panel):
    return [series for series in panel.drawn.series if series.mark == "line"]


def test_selected_devices_are_tiled_move_together_and_take_their_own_exclusions(user):
    begin(user, *(square_law(l) for l in (1e-6, 2e-6, 4e-6)))
    user.fit()
    tree, plots = user.view.device.tree, user.view.plots
    user.select(tree, tree.rows[2], CTRL)
    assert [panel.heading.text() for panel in plots.panels.values()] == ["10/1 µm, 27 °C", "10/4 µm, 27 °C"]
    assert user.view.device.fields["l"].placeholderText() == "varies"
    user.type(user.view.table.rows["KP"].value, "2e-4")
    tops = [max(line.y[-1] for line in lines(panel)) for panel in plots.panels.values()]
    assert tops == pytest.approx([1e-3 * 2.3**2 * 1.15 / l for l in (1, 4)], rel=1e-3)
    plots.menu.tools["exclude"].trigger()
    user.drag("output/0", (2.45, 1e-3), (2.75, 1e-3))
    assert [bool(device.excluded.any()) for device in user.project.devices] == [True, False, False]
    user.choose(plots.choosers.tiled, "gm")
    assert list(plots.panels) == ["gm/0", "gm/1"]
    user.select(tree, tree.rows[1])
    assert list(plots.panels) == ["gm"]


def test_one_key_tiles_the_corners_and_the_map_and_the_errors_lead_to_a_device(user):
    user.sample("sizes")
    user.keys("Ctrl+L")
    plots = user.view.plots
    sizes = {panel.heading.text().split()[0] for panel in plots.panels.values()}
    assert sizes == {"10/10", "10/0.35", "0.8/10", "0.8/0.35"}
    bar = plots.choosers.tabs
    user.click(bar, bar.tabRect([bar.tabText(k) for k in range(bar.count())].index("Sizes")).center())
    user.wait_for_plots()
    canvas = plots.panels["size-map"].canvas
    on_map = {series.devices[0]: series.role for series in canvas.moving.series}
    assert on_map == {
        d: f"on error {100 * e.on_error:.2f} %" for d, e in user.controller.scores.errors.items()
    }
    # The second length, 0.6 µm, at the second width.
    place = canvas.box.mapViewToScene(QPointF(1, 1))
    user.click(canvas.viewport(), canvas.mapFromScene(place))
    assert user.controller.device.l == 0.6e-6 and "output" in plots.panels
    table = user.page("errors").table
    user.select(table, table.rows[0])
    worst = max(user.result.errors, key=lambda errors: errors.on_error)
    assert user.controller.device.name == worst.name
    assert f"worst {100 * worst.on_error:.2f} %" in user.window.toolbar.headline.errors.text()


def test_an_added_device_is_a_prediction_and_changed_data_keeps_the_fit(user, tmp_path):
    begin(user, square_law(), square_law(2e-6))
    user.fit()
    values, warnings = user.result.card.values, {notice.code for notice in user.result.warnings}
    tree = user.view.device.tree
    user.tick_item(tree, tree.rows[1])
    assert "not fitted" not in user.card and user.view.table.rows["VTO"].status.text().startswith("±")
    assert "it was also fitted to" in " ".join(user.page("notes").texts)
    user.tick_item(tree, tree.rows[1])
    assert {notice.code for notice in user.result.warnings} == warnings

    user.window.files._take([square_law(4e-6, KP=1.25e-4)])
    user.wait()
    assert user.result.card.values == values and user.controller.device.l == 4e-6
    assert cells(tree, "On error") == ["0.00 %", "0.00 %", "(20.00 %)"]
    assert "prediction" in user.window.status.message.text()
    user.save(tmp_path / "a.fetfit")
    assert [device.l for device in read_project(tmp_path / "a.fetfit")[0].work.predicted] == [4e-6]
    user.fit()
    assert not user.project.work.predicted and user.result.card.values["KP"] > 1.02e-4

    user.type(user.view.device.fields["w"], "20")
    assert "the values start again" in user.window.status.message.text()


def test_a_box_fits_just_the_ticked_parameters_to_just_its_points(user):
    begin(user, square_law())
    user.controller.change_setup(
        "set", lambda setup: setup.with_values(SQUARE_LAW | {"KP": 1.3e-4, "GAMMA": 0.9})
    )
    user.keys("Ctrl+J")
    # The output curve at Vgs = 2 V, where GAMMA has no say.
    user.drag("output", (1.45, 0.5e-3), (3.05, 1.3e-3))
    dialog = user.dialog(TickDialog)
    assert "16 points is 26.24 %" in dialog.summary.text()
    assert dialog.ticked == ["KP"] and "GAMMA" not in cells(dialog.table, "Parameter")
    user.click(dialog.fit)
    fitted = user.result.card.values
    assert (fitted["KP"], fitted["GAMMA"], fitted["VTO"]) == (pytest.approx(1e-4, rel=1e-3), 0.9, 0.7)
    assert not user.controller.device.excluded.any() and user.project.work.setup.recipe is None


def test_the_table_shows_the_bin_of_the_device_and_a_change_keeps_the_bins(user, write):
    text = sample_files("sizes")[0].read_text().splitlines(keepends=True)
    user.open(write("".join(line for line in text if not line.startswith(("0.8,", "10,0.35,", "10,0.6,")))))
    user.choose(user.window.toolbar.model, "bsim3")
    user.keys("F7")
    field, before = user.view.table.rows["VTH0"].value, user.result.card
    for index, device in enumerate(user.project.devices):
        user.controller.select(index)
        assert float(field.text()) == pytest.approx(before.for_size(*device.size).values["VTH0"], rel=1e-4)
    assert user.view.table.remark.text().startswith("Bin ")
    shift = 0.7 - before.for_size(*device.size).values["VTH0"]
    user.type(field, "0.7")
    moves = [
        b.card.values["VTH0"] - a.card.values["VTH0"]
        for a, b in zip(before.bins, user.result.card.bins, strict=True)
    ]
    assert field.text() == "0.7" and moves == pytest.approx([shift] * len(before.bins))
    user.pick(user.window.models.unbin)
    assert not user.result.card.bins and not user.view.table.remark.isVisible()


def test_a_fine_slider_moves_the_threshold_by_millivolts_and_absurd_values_are_refused(user):
    user.sample("sizes")
    rows = user.view.table.rows

    def volts_per_pixel():
        slider, before = rows["VTH0"].slider, user.result.card.values["VTH0"]
        slider.setValue(slider.value() + 100)
        return (user.result.card.values["VTH0"] - before) * 10 / slider.width()

    assert 0 < volts_per_pixel() < 2.5e-3
    assert rows["VTH0"].slider.value() == 500
    user.tick(user.view.table.fine)
    assert volts_per_pixel() > 0.01
    project = user.project
    for name, text in (("U0", "-5"), ("K1", "1e99")):
        user.type(rows[name].value, text)
        assert name in user.dismiss_error()
    assert user.project is project


def test_residuals_beyond_100_per_cent_stay_on_the_edge(user):
    begin(user, square_law())
    user.controller.change_setup("set", lambda setup: setup.with_values(SQUARE_LAW | {"KP": 5e-4}))
    user.wait_for_plots()
    (spots,) = user.view.plots.panels["residuals"].canvas.markers[:1]
    assert spots.series.curve == "beyond 100 %" and len(spots.x) == len(spots.series.x) > 100
    assert spots.series.y == pytest.approx(400)


def test_a_small_screen_gives_the_plots_room_and_one_key_gives_one_plot_all_of_it(user):
    user.window.resize(1366, 700)
    begin(user, square_law())
    plots = user.view.plots
    assert min(panel.canvas.view.height for panel in plots.panels.values()) > 210
    user.choose(plots.choosers.bias, "Vbs = −1 V")
    assert [line.curve for line in lines(plots.panels["output"])] == ["Vgs = 3 V, Vbs = -1 V"]
    user.page("errors")
    user.controller.select_parameter("VTO")
    user.keys("F11")
    (alone,) = [panel for panel in plots.panels.values() if panel.isVisible()]
    assert alone.canvas.view.height > 480
    user.keys("Esc")
    assert all(panel.isVisible() for panel in plots.panels.values()) and user.view.errors.isVisible()
    assert not user.controller.selected_parameter


def test_a_new_kind_of_data_shows_its_plot(user, write):
    begin(user, square_law())
    rows = "".join(f"{v:g},{4e-12 * (1 + v / 0.75) ** -0.4:.6g}\n" for v in np.linspace(0, 5, 21))
    user.add(write("# area = 10000 um2\nVr (V),Cj (F)\n" + rows, "junction.csv"))
    assert list(user.view.plots.panels) == ["cv-junction"]


def test_a_poor_card_is_called_poor_is_asked_about_and_a_warning_shows_its_points(user, tmp_path):
    user.sample("sizes")
    user.choose(user.window.toolbar.model, "level1")
    user.fit()
    assert user.window.toolbar.headline.verdict.text() == "Poor"
    assert "This card is poor" in user.window.status.message.text()
    user.export(tmp_path / "a.lib")
    user.answer(Button.No)
    assert not (tmp_path / "a.lib").exists()
    user.export(tmp_path / "a.lib")
    user.answer(Button.Yes)
    assert (tmp_path / "a.lib").exists()

    user.click(user.window.toolbar.headline.verdict)
    page, notice = user.view.notes, user.result.warnings[0]
    assert page.texts[-1].endswith("which need no action") and "held" not in " ".join(page.texts)
    user.click(page.lines.viewport(), page.lines.visualItemRect(page.lines.item(1)).topLeft() + QPoint(30, 8))
    user.wait_for_plots()
    assert user.controller.device is user.result.devices[notice.devices[0]]
    assert any(s.mark == "rings" for panel in user.view.plots.panels.values() for s in panel.drawn.series)
    user.keys("Esc")
    assert not any(s.mark == "rings" for panel in user.view.plots.panels.values() for s in panel.drawn.series)


def test_one_fit_does_both_polarities(user):
    user.controller.change("model", lambda project: project.with_model(get_model("level3")))
    user.open(*sample_files("nmos"), *sample_files("pmos"))
    user.fit()
    assert "PMOS card was fitted too" in user.window.status.message.text()
    works = user.project.works_by_polarity()
    assert [(work.setup.polarity, work.fit.errors[0].on_error < 0.015) for work in works] == [
        ("n", True),
        ("p", True),
    ]


def test_auto_chooses_once_says_why_and_gives_way_to_the_user(user):
    box = user.window.toolbar.model
    user.choose(box, "auto")
    user.open(*sample_files("table-e4.1"))
    assert box.currentText() == "auto"
    user.type(user.page("card").name, "mine")
    user.fit()
    chosen = user.result.card.model
    assert box.currentText() == f"auto: {chosen.title}" and user.result.card.name == "mine"
    assert user.result.errors[0].on_error < 0.02 and len(chosen.parameters) < 30
    user.fit()
    reason = user.page("notes").texts[1]
    assert user.result.card.model is chosen and chosen.name in reason and "runner-up" in reason
    user.choose(box, "bsim3")
    user.fit()
    assert box.currentText() == user.result.card.model.name == "bsim3"
    user.choose(box, "auto")
    assert user.result.card.model is chosen and user.project.work.fit


def test_f1_opens_the_manual_with_its_pictures_links_and_search(user):
    user.keys("F1")
    manual = user.dialog(Manual)
    assert manual.page.toPlainText().startswith("The window")
    manual.page.anchorClicked.emit(QUrl("plots.md#operating-point"))
    assert manual.page.textCursor().block().text() == "Operating point"
    assert not manual.page.loadResource(2, QUrl("pictures/welcome.png")).isNull()
    manual.search.setText("Leave a size out")
    assert manual.page.textCursor().selectedText().lower() == "leave a size out"


def test_the_batch_panel_has_the_window_s_model_explains_a_failure_and_opens_a_row(user, write, tmp_path):
    for path in sample_files("pmos"):
        write(path.read_bytes(), path.name)
    write("Vgs,Vds,Id\n1,1,x\n", "broken.csv")
    user.keys("Ctrl+B")
    panel = user.window.outputs.panel
    assert panel.form.model.currentText() == "level1"
    panel.form.folder.setText(str(tmp_path))
    panel.form.workers.setValue(1)
    panel.start()
    user.qtbot.waitUntil(lambda: not panel.is_running, timeout=60_000)
    panel.table.selectRow(0)
    assert panel.reason.text().startswith("broken") and len(panel.reason.text()) > 30
    panel.table.selectRow(1)
    user.click(panel.device_button)
    assert f"{100 * user.result.errors[0].on_error:.2f} %" == panel.table.model().index(1, 1).data()

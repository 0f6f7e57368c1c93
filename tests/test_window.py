"""From data to a card, through the window's widgets."""

import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QInputDialog

from model_core import sample_files
from model_core.models import MODELS
from tests.support.ngspice import simulate
from tests.support.window import LEFT, NO_KEY, PATIENCE, Button, cells


def test_three_clicks_give_a_card_that_ngspice_draws_through_the_data(user, tmp_path):
    user.sample("pmos")
    user.fit()
    user.export(tmp_path / "p.lib")

    exported = (tmp_path / "p.lib").read_text()
    assert exported == user.card
    points = user.result.devices[0].points
    on = points.take(np.flatnonzero(points.id < 0.01 * points.id.min())[::10])
    simulated = simulate(exported, on.vgs, on.vds, on.vbs, 2e-5, 1e-6)
    # The sample carries 1 % of noise.
    assert np.sqrt(np.mean((simulated / on.id - 1) ** 2)) < 0.012
    line = user.view.plots.panels["output"].canvas.moving.series[-1]
    vgs, vbs = (float(text.replace("−", "-")) for text in re.findall(r"[−-]?[\d.]+", line.curve))
    drawn = simulate(exported, vgs, line.x[5::10], vbs, 2e-5, 1e-6)
    np.testing.assert_allclose(line.y[5::10], drawn, rtol=1e-5)
    assert user.view.table.rows["VTO"].status.text().startswith("±")
    assert f"{100 * user.result.errors[0].on_error:.2f} %" in user.window.toolbar.headline.errors.text()


def test_a_drag_redraws_the_plots_and_is_undone_as_one(user, qtbot):
    user.sample("nmos")
    start, card, slider = user.project, user.card, user.view.table.rows["VTO"].slider
    handle = QPoint(
        round(7 + (slider.width() - 14) * slider.value() / slider.maximum()), slider.height() // 2
    )
    qtbot.mousePress(slider, LEFT, pos=handle)
    pictures = []
    for shift in (4, 8):
        qtbot.mouseMove(slider, handle + QPoint(shift, 0))
        QApplication.processEvents()
        pictures.append(user.view.plots.grab().toImage())
    qtbot.mouseRelease(slider, LEFT)
    user.wait()
    assert pictures[0] != pictures[1]
    assert user.card != card
    user.press(user.window.undo)
    assert user.project is start


def test_keys_and_the_wheel_nudge_the_value_that_has_the_focus(user, qtbot):
    user.sample("table-e4.1")
    field = user.view.table.rows["VTO"].value

    def turn_wheel():
        place, phase = QPointF(5, 5), Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(
            place, place, QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, NO_KEY, phase, False
        )
        QApplication.sendEvent(field, event)
        return user.result.card.values["VTO"]

    start = user.result.card.values["VTO"]
    assert turn_wheel() == start
    user.click(field)
    assert user.controller.selected_parameter == "VTO"
    qtbot.keyClick(field, Qt.Key.Key_Up)
    assert user.result.card.values["VTO"] > start
    assert turn_wheel() == pytest.approx(start)


def test_suffixes_bounds_ties_and_the_flag_for_a_bound(user):
    user.sample("nmos")
    rows = user.view.table.rows
    user.type(rows["RS"].value, "0.03k")
    assert rows["RD"].value.text() == "30"
    user.type(rows["RD"].value, "=2*RS")
    assert "RS=30 RD=60" in user.card
    user.click(rows["RD"].tie)
    user.type(rows["RS"].value, "20")
    assert "RS=20 RD=60" in user.card
    user.click(rows["RD"].tie)
    question = user.dialog(QInputDialog)
    question.setTextValue("RS + 5")
    question.accept()
    assert rows["RD"].value.text() == "25"
    user.tick(user.view.table.bounds)
    user.type(rows["GAMMA"].high, "0.4")
    user.fit()
    assert (rows["GAMMA"].value.text(), rows["GAMMA"].status.text()) == ("0.4", "on bound")
    assert user.result.card.values["RD"] == pytest.approx(user.result.card.values["RS"] + 5)
    user.press(user.window.models.reset)
    assert rows["GAMMA"].high.text() == "3"


def test_search_finds_a_bsim3_parameter_and_adds_an_optional_one(user):
    user.sample("sizes")
    table = user.view.table
    assert sum(row.isVisible() for row in table.rows.values()) < len(user.project.model.names) / 2
    user.keys("Ctrl+F")
    user.type(table.search, "pclm")
    assert table.rows["PCLM"].value.hasFocus()
    assert not table.rows["VTH0"].isVisible()
    user.type(table.search, "lvth0")
    user.type(table.rows["LVTH0"].value, "12m")
    assert "LVTH0=0.012" in user.card


def test_every_model_and_substrate_current_can_be_chosen_and_keeps_its_fit(user):
    user.sample("table-e4.1")
    user.fit()
    user.type(user.page("card").name, "mine")
    fitted, toolbar = user.card, user.window.toolbar
    for name in MODELS:
        user.choose(toolbar.model, name)
        assert f"mine: NMOS {name}," in user.card
    user.choose(toolbar.model, "level3")
    none, _, vdsat = user.window.models.substrates.actions()
    user.pick(vdsat)
    user.type(user.view.table.search, "substrate current")
    labels = [row.label.text() for row in user.view.table.rows.values() if row.isVisible()]
    assert labels[:3] == ["a1", "a2", "a3"]
    assert ".SUBCKT mine" in user.card
    user.pick(none)
    user.choose(toolbar.model, "level1")
    user.click(user.page("card").copy)
    assert QApplication.clipboard().text() == fitted


def test_dropped_files_replace_a_sample_join_each_other_and_keep_fixed_values(user, write):
    first, second = (write(path.read_bytes(), path.name) for path in sample_files("nmos"))
    user.sample("pmos")
    user.drop(first)
    user.type(user.view.table.rows["PHI"].value, "850m")
    user.tick(user.view.table.rows["PHI"].fix)
    user.drop(second, first)
    assert [(d.polarity, len(d.points)) for d in user.project.devices] == [("n", 1218)]
    assert (user.result.parameters["PHI"].value, user.result.parameters["PHI"].status) == (0.85, "fixed")


def test_a_folder_opens_lists_its_odd_files_and_can_be_dropped_again(user, write, tmp_path):
    first, second = sample_files("nmos")
    write(first.read_bytes(), first.name)
    write("Nothing here.\n", "notes.txt")
    write(b"\x89PNG", "bench.png")
    user.will_name(tmp_path)
    user.click(user.window.welcome.folder)
    assert not user.question and "lists 2 files" in user.window.status.message.text()
    page = user.page("notes")
    fold = page.lines.item(page.texts.index("2 files were not read"))
    page.lines.scrollToItem(fold)
    user.click(page.lines.viewport(), page.lines.visualItemRect(fold).center())
    assert "bench.png was not read: it is a picture" in page.texts
    write(second.read_bytes(), second.name)
    user.drop(tmp_path)
    assert [len(device.points) for device in user.project.devices] == [1218]
    user.add(tmp_path / "absent.csv", *sample_files("pmos"))
    assert "absent.csv" in user.dismiss_error() and len(user.project.devices) == 2


def test_a_pasted_table_becomes_a_device_and_counts_as_unsaved(user):
    QApplication.clipboard().setText("Vgs\tVds\tId (mA)\n2\t5\t40\n3\t5\t150\n4\t5\t320\n5\t5\t536\n")
    user.click(user.window.welcome.paste)
    assert user.result.devices[0].points.id.tolist() == pytest.approx([0.04, 0.15, 0.32, 0.536])
    assert user.window.isWindowModified()


def test_the_size_shows_its_origin_and_can_be_edited(user):
    user.sample("table-e4.1")
    panel = user.view.device
    assert panel.origins["w"].text() == "W = L"
    user.type(panel.fields["w"], "200")
    user.type(panel.fields["l"], "2u")
    user.fit()
    assert panel.origins["w"].text() == "set by you"
    assert "W=0.0002 L=2e-06" in user.card
    # The textbook's gain factor is 42.9 mA/V², and W/L is now 100.
    assert user.result.card.values["KP"] == pytest.approx(42.9e-5, rel=1e-3)
    user.choose(panel.polarity, "PMOS")
    assert "PMOS" in user.card


def test_the_tree_leaves_out_devices_and_curves_and_finds_devices(user):
    user.sample("sizes")
    tree = user.view.device.tree
    assert cells(tree, "Health") == ["good"] * 6
    user.tick_item(tree, tree.rows[2])
    assert len(user.result.devices) == 5
    assert "prediction" in " ".join(cells(user.page("errors").table, "Remarks"))
    tree.rows[0].setExpanded(True)
    user.tick_item(tree, tree.rows[0].child(1))
    assert user.project.devices[0].excluded.sum() == len(user.project.devices[0].curves[1])
    user.tick_item(tree, tree.rows[0].child(1))
    assert not user.project.devices[0].excluded.any()
    user.type(user.view.device.search, "0.35")
    assert sum(not row.isHidden() for row in tree.rows) == 2


def test_the_tree_shows_a_fault_and_its_points_can_be_put_back(user, write):
    vgs = np.linspace(0, 5, 51)
    current = np.minimum(4e-3 * np.maximum(vgs - 0.7, 0) ** 2, 0.05)
    user.open(
        write("Vgs,Vds,Id\n" + "".join(f"{v:.1f},5,{i:.6g}\n" for v, i in zip(vgs, current, strict=True)))
    )
    assert cells(user.view.device.tree, "Health") == ["1 fault"]
    assert "compliance" in " ".join(user.page("notes").texts)
    clipped, causes = current == 0.05, user.window.devices.causes
    assert not user.controller.device.counted[clipped].any()
    causes.aboutToShow.emit()
    user.pick(next(action for action in causes.actions() if "compliance" in action.text()))
    assert user.controller.device.counted[clipped].all()


def test_bad_input_leaves_the_work_as_it_was(user, tmp_path):
    user.sample("table-e4.1")
    user.fit()
    project, rows = user.project, user.view.table.rows
    user.add(tmp_path / "<b>absent.csv")
    assert "<b>absent.csv" in user.dismiss_error()
    user.type(rows["PHI"].value, "-1")
    assert "PHI must be above 0" in user.dismiss_error()
    assert rows["PHI"].value.text() == "0.6"
    user.type(rows["VTO"].value, "=2*NOTHING")
    assert "NOTHING" in user.dismiss_error()
    user.export(tmp_path / "no" / "a.lib")
    assert "cannot be written" in user.dismiss_error()
    assert user.project is project


def test_a_fit_shows_its_progress_and_stop_keeps_the_best_point(user, qtbot):
    user.sample("nmos")
    start = user.result
    user.start_fit_and_pause()
    qtbot.waitUntil(lambda: user.result.card.values != start.card.values, timeout=PATIENCE)
    assert "Fitting" in user.window.status.activity.text()
    user.press(user.window.models.stop)
    assert user.result.progress == "stopped"


def test_changing_the_model_during_a_fit_keeps_both(user):
    user.sample("nmos")
    user.start_fit_and_pause()
    user.choose(user.window.toolbar.model, "level1")
    assert user.result.card.model.name == "level1"
    user.choose(user.window.toolbar.model, "level3")
    assert user.result.progress == "stopped"


def test_removing_the_device_during_a_fit_can_be_undone(user):
    user.sample("nmos")
    user.start_fit_and_pause()
    user.pick(user.window.devices.remove)
    assert user.window.welcome.isVisible()
    user.press(user.window.undo)
    assert user.result.progress == "stopped"


def test_closing_during_a_fit_asks_and_then_ends_it(user):
    user.sample("nmos")
    user.start_fit_and_pause()
    user.window.close()
    user.answer(Button.Cancel, wait=False)
    assert user.window.isVisible() and user.controller.is_fitting
    user.window.close()
    user.answer(Button.Discard, wait=False)
    assert not user.window.isVisible() and not user.controller.jobs.running

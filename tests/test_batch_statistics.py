import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt

from extractor_app.widgets.batch.panel import BatchPanel
from model_core import read_card
from model_core.batch import pictures
from model_core.batch.page import write_statistics
from model_core.batch.statistics import read_lot
from model_core.batch.summary import write_summary
from tests.support.lots import summary_rows, write_device, write_wafer

MARKUP = "<img src=x onerror=alert(1)>"


def lot_of(folder, thresholds, **columns):
    same = {
        "status": "ok",
        "model": "level1",
        "polarity": "n",
        "m": 1,
        "temperature": 27,
        "vgs_max": 3,
        "vds_max": 3,
    }
    rows = [
        same | {"device": f"d{k}", "data_vth": value} | {name: values[k] for name, values in columns.items()}
        for k, value in enumerate(thresholds)
    ]
    write_summary(folder / "summary.csv", lambda: rows)
    return read_lot(folder)


def test_outliers_are_found_and_left_out_of_the_spread(tmp_path):
    thresholds = np.append(np.random.default_rng(3).normal(0.6, 0.02, 200), 0.8)
    (repeats,) = lot_of(tmp_path, thresholds, data_ion=(3 - thresholds) ** 2).repeats
    assert {outlier.device for outlier in repeats.outliers} == {"d200"}
    assert repeats.descriptions[0].sigma == pytest.approx(thresholds[:-1].std(ddof=1))
    assert repeats.correlations[0, 1] == pytest.approx(-1)


@pytest.mark.parametrize("count", [8, 30])
def test_a_normal_lot_seldom_has_an_outlier(tmp_path, count):
    thresholds = np.random.default_rng(count).normal(0.6, 0.02, 200 * count)
    lot = lot_of(tmp_path, thresholds, m=np.repeat(np.arange(1, 201), count))
    assert len(lot.repeats) == 200
    assert sum(bool(repeats.outliers) for repeats in lot.repeats) <= 2


def test_other_sizes_supplies_and_failures_are_no_repeats(tmp_path):
    columns = {
        "w": [1e-6] * 5 + [2e-6],
        "vgs_max": [1.349, 1.351, 1.35, 1.35, 1.8, 1.35],
        "status": ["ok"] * 3 + ["dead", "ok", "ok"],
    }
    assert [len(repeats) for repeats in lot_of(tmp_path, np.linspace(0.5, 0.6, 6), **columns).repeats] == [3]


def test_repeats_stay_together_whichever_model_each_got(tmp_path):
    columns = {"model": ["level3"] * 4 + ["va-mine"], "VTO": [0.5, 0.52, 0.54, 0.56, 9]}
    (repeats,) = lot_of(tmp_path, np.linspace(0.5, 0.6, 5), **columns).repeats
    described = {each.quantity.column: (each.devices, each.highest) for each in repeats.descriptions}
    assert described == {"data_vth": (5, 0.6), "VTO": (4, 0.56)}


def test_two_designs_of_one_size_are_parted_but_one_weak_die_is_an_outlier(tmp_path):
    currents = np.random.default_rng(1).normal(1, 0.02, 12)
    thresholds = np.linspace(0.5, 0.6, 12)
    lot = lot_of(tmp_path, thresholds, data_ion=currents * np.repeat([1, 3], [7, 5]))
    assert [(len(repeats), repeats.is_part) for repeats in lot.repeats] == [(7, True), (5, True)]
    (repeats,) = lot_of(tmp_path, thresholds, data_ion=currents * np.repeat([1, 0.3], [11, 1])).repeats
    assert [outlier.device for outlier in repeats.outliers] == ["d11"]


def test_the_spread_is_given_against_area(tmp_path):
    sides, offsets = np.repeat([1e-6, 4e-6], 3), np.tile([-1, 0, 1], 2)
    columns = {"w": sides, "l": sides, "data_gm_max": np.exp(offsets * 2e-8 / sides)}
    (scatter,) = lot_of(tmp_path, 0.6 + offsets * 8e-9 / sides, **columns).scatters.values()
    assert (scatter.threshold.coefficient, scatter.gain.coefficient) == pytest.approx((8e-9, 2e-8), rel=1e-4)


def test_each_wafer_has_its_map_with_dies_in_place(tmp_path):
    files = [f"{wafer}/x{x}_y0/idvg.csv" for wafer in "AB" for x in (0, 1)]
    (repeats,) = lot_of(
        tmp_path, [0.1, 0.2, 0.3, 0.4], files=files, die_x=[0, 1, 0, 1], die_y=[0, 2, 0, 2]
    ).repeats
    assert repeats.wafer_maps("data_vth") == {
        "A": {(0, 0): 0.1, (1, 2): 0.2},
        "B": {(0, 0): 0.3, (1, 2): 0.4},
    }
    boxes = ElementTree.fromstring(pictures.wafer_maps(repeats, "data_vth")["A"]).iterfind(
        ".//{*}rect[{*}title]"
    )
    places = {box[0].text: (float(box.get("x")), float(box.get("y"))) for box in boxes}
    (left, lower), (right, upper) = places["x 0, y 0: 0.1"], places["x 1, y 2: 0.2"]
    assert lower - upper == pytest.approx(2 * (right - left), abs=0.3) and right > left


def test_names_stay_text_in_the_pictures_and_the_page(tmp_path):
    lot_of(tmp_path, [*np.linspace(0.59, 0.61, 11), 2], device=[MARKUP] * 12, data_ion=np.linspace(1, 2, 12))
    findings = write_statistics(tmp_path)
    page = (tmp_path / "statistics.html").read_text(encoding="utf-8")
    assert "<img" not in page and page.count("&lt;img") == 13
    assert not re.search(r"<script|<link|src=[\"']|href=\"[^#]", page)
    assert [notice.code for notice in findings.notices] == ["no-corners"]


@pytest.fixture
def panel(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("FETFIT_HOME", str(tmp_path / "home"))
    dialog = BatchPanel()
    qtbot.addWidget(dialog)
    dialog.show()
    yield dialog
    dialog.finish()


def test_the_panel_runs_cancels_resumes_and_shows_the_statistics(panel, qtbot, tmp_path):
    data, out = tmp_path / "data", tmp_path / "data" / "fetfit-results"
    truth = write_wafer(data, 25)
    write_device(data, "odd_x3_y0", 1.2)
    (data / "notes.txt").write_text("Nothing to fit.\n")
    panel.form.folder.setText(str(data))
    panel.form.model.setCurrentText("level1")
    panel.form.fix.setText("RS = 0, PHI")
    panel.form.workers.setValue(1)

    qtbot.mouseClick(panel.start_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: panel.progress.value() > 0, timeout=20000)
    qtbot.mouseClick(panel.cancel_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not panel.is_running, timeout=20000)
    assert "resume" in panel.message.text() and panel.table.model().rowCount() < 27

    qtbot.mouseClick(panel.start_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not panel.is_running, timeout=20000)
    assert (
        panel.message.text().startswith("26 devices were fitted, and 1 failed.")
        and "kept" in panel.message.text()
    )
    assert panel.table.model().rowCount() == panel.progress.value() == len(summary_rows(out)) == 27
    view = panel.statistics
    assert {item.text(0) for item in view.outliers.rows} == {"odd_x3_y0"}
    assert view.map.svg.count("<title>x ") == 26
    assert all(
        picture.renderer().isValid() for picture in (view.histogram, view.scatter, view.map, view.matrix)
    )
    assert view.histogram.svg in (out / "statistics.html").read_text(encoding="utf-8")

    thresholds, gains = np.array(list(truth.values())).T
    slow, typical = (read_card(out / "corners.lib", f"{corner}:nch") for corner in ("slow", "typical"))
    assert slow.values["VTO"] - typical.values["VTO"] == pytest.approx(3 * thresholds.std(ddof=1), rel=0.2)
    ratio = typical.evaluate(3, 3).id / slow.evaluate(3, 3).id
    assert np.log(ratio) == pytest.approx(3 * np.log(gains * (3 - thresholds) ** 2).std(ddof=1), rel=0.02)

    reopened = BatchPanel()
    qtbot.addWidget(reopened)
    assert reopened.form.batch().request == panel.form.batch().request


def test_the_panel_says_what_is_wrong(panel, qtbot, tmp_path):
    panel.start()
    assert "choose the folder" in panel.message.text()
    panel.form.folder.setText(str(tmp_path / "absent"))
    panel.start()
    qtbot.waitUntil(lambda: not panel.is_running, timeout=20000)
    assert "does not exist" in panel.message.text() and panel.start_button.isEnabled()

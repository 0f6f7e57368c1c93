"""The pages below the plots, and the exports."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from extractor_app.widgets.cards.import_dialog import CardImport
from extractor_app.widgets.parameters.step_editor import RecipeEditor, StepEditor
from model_core import read_card, sample_files
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.spice.reading.cards import read_cards
from tests.support.window import Button, cells

SAMPLE_CARD = sample_files("nmos")[0].with_name("simulated_nmos.lib")


def test_the_recipe_shows_each_step_and_one_step_runs_alone(user):
    user.sample("nmos")
    page, before = user.page("recipe"), user.result.card.values
    user.click(page.run)
    moved = {name for name, value in user.result.card.values.items() if value != before[name]}
    assert "VTO" in moved and "GAMMA" not in moved
    assert [state.split(" ")[0] for state in cells(page.table, "State")[:2]] == ["done", ""]
    user.tick_item(page.table, page.table.rows[1])
    user.fit()
    states = cells(page.table, "State")
    assert "switched off" in states[1] and states[-1].startswith("done")
    assert float(cells(page.table, "RMS residual")[-1]) == pytest.approx(
        user.result.steps[-1].error, rel=0.01
    )


def test_a_recipe_is_edited_saved_and_loaded(user, tmp_path):
    user.sample("table-e4.1")
    page = user.page("recipe")
    own = cells(page.table, "Step")
    user.click(page.add)
    editor = user.dialog(StepEditor)
    user.type(editor.parameters, "vto nothing")
    assert "nothing" in editor.fault.text()
    editor.name.setText("Mine")
    user.tick(editor.region.boxes["saturation"])
    user.type(editor.parameters, "vto, kp")
    user.click(page.up)
    assert cells(page.table, "Step") == ["Mine", *own]
    user.will_name(tmp_path / "mine.toml")
    user.click(page.save)
    first = read_recipe(tmp_path / "mine.toml").steps[0]
    assert (first.parameters, first.region) == (("VTO", "KP"), ("saturation",))
    user.click(page.default)
    assert cells(page.table, "Step") == own
    user.click(page.load)
    user.click(page.as_text)
    editor = user.dialog(RecipeEditor)
    editor.text.setPlainText(editor.text.toPlainText().replace("Mine", "Renamed"))
    editor.accept()
    assert cells(page.table, "Step")[0] == "Renamed"
    user.select(page.table, page.table.rows[0])
    user.click(page.remove)
    assert cells(page.table, "Step") == own


def test_errors_correlations_and_the_way_back_to_an_earlier_fit(user):
    user.sample("nmos")
    user.choose(user.window.toolbar.model, "level1")
    user.fit()
    first = user.result
    assert cells(user.page("errors").table, "gm error") == [f"{100 * first.errors[0].gm_error:.2f} %"]
    matrix = user.page("correlations").matrix
    names = [matrix.horizontalHeaderItem(column).text() for column in range(2)]
    assert float(matrix.item(0, 1).text()) == round(first.correlations[names[0]][names[1]], 2)
    user.choose(user.window.toolbar.model, "level3")
    user.fit()
    history = user.page("history")
    assert cells(history.table, "Model") == ["level3", "level1"]
    user.tick_item(history.table, history.table.rows[1])
    user.wait()
    assert [ghost.card for ghost in user.controller.ghosts] == [first.card]
    user.select(history.table, history.table.rows[1])
    user.click(history.use)
    assert user.result is first


def test_compare_ranks_the_models_and_one_can_be_taken(user):
    user.sample("table-e4.1")
    user.keys("F6")
    page = user.view.comparison
    ranked = cells(page.table, "Model")
    assert page.isVisible() and {"level1", "level3", "bsim3"} <= set(ranked)
    user.select(page.table, page.table.rows[1])
    user.click(page.use)
    assert user.window.toolbar.model.currentText() == ranked[1]
    assert user.result.progress != "unfitted"


def test_bins_and_a_size_left_out(user, write):
    lines = sample_files("sizes")[0].read_text().splitlines(keepends=True)
    user.open(write("".join(line for line in lines if not line.startswith(("0.8,", "10,0.35,")))))
    user.keys("F8")
    left_out = cells(user.view.errors.table, "On error, left out")
    names = cells(user.view.errors.table, "Device")
    assert [name for name, text in zip(names, left_out, strict=True) if text] == [
        device.name for device in user.project.devices if device.l == 1.2e-6
    ]
    assert not user.window.models.bins.isEnabled()
    user.choose(user.window.toolbar.model, "bsim3")
    user.keys("F7")
    assert ".MODEL nch.2 " in user.card
    assert max(errors.on_error for errors in user.result.errors) < 0.02


def test_dialects_verilog_a_and_the_plain_card(user, tmp_path):
    user.sample("table-e4.1")
    user.choose(user.window.toolbar.model, "bulk-charge")
    user.fit()
    panel = user.page("card")
    user.choose(panel.dialect, "Spectre")
    assert "simulator lang=spectre" in user.card
    user.choose(panel.dialect, "Verilog-A")
    user.export(tmp_path / "n.va")
    assert "module nch" in (tmp_path / "n.va").read_text()
    user.choose(panel.dialect, "ngspice")
    user.click(panel.convert)
    assert ".MODEL nch NMOS LEVEL=" in user.card and ".SUBCKT" not in user.card


def test_the_ngspice_check_holds_until_a_value_changes(user):
    user.sample("table-e4.1")
    user.click(user.page("card").check)
    assert f"ngspice {user.controller.check.version}" in user.view.card.check_line.text()
    assert user.controller.check.passed
    user.type(user.view.table.rows["VTO"].value, "0.9")
    assert not user.view.card.check_line.isVisible()
    for change in (
        lambda: user.window.models.choose("level3", None),
        lambda: user.window.cards.set_dialect("xyce"),
    ):
        user.click(user.view.card.check, wait=False)
        change()
        user.wait()
        assert "does not apply" in user.window.status.message.text() and not user.controller.check
    user.click(user.view.card.check, wait=False)
    user.keys("Esc")
    assert not user.controller.check and not user.question


def test_a_card_from_a_file_gives_start_values_and_a_pasted_one_an_overlay(user):
    user.sample("nmos")
    user.will_name(SAMPLE_CARD)
    user.click(user.page("card").load)
    user.click(user.dialog(CardImport).start)
    assert user.result.card.values == read_card(SAMPLE_CARD).values
    assert user.result.errors[0].on_error < 0.011
    QApplication.clipboard().setText(".model other nmos level=1 vto=0.9 kp=1e-4")
    user.click(user.view.card.paste)
    user.click(user.dialog(CardImport).overlay)
    assert [ghost.card.values["VTO"] for ghost in user.controller.ghosts] == [0.9]
    assert user.result.card.name == "sample_nmos"


def test_a_model_is_picked_from_a_section_at_its_own_size_and_its_library_is_not_overwritten(user, write):
    library = write(
        "".join(
            f".lib {corner}\n.model part nmos level=1 vto={vto} kp=1e-4 w=400u l=1u\n.endl\n"
            for corner, vto in (("tt", 0.88), ("ss", 1.1))
        ),
        "vendor.lib",
    )
    user.sample("table-e4.1")
    user.drop(library)
    dialog = user.dialog(CardImport)
    assert cells(dialog.models, "Section") == ["tt", "ss"]
    dialog.search.setText("ss")
    user.click(dialog.start)
    assert user.result.card.values["VTO"] == 1.1 and user.controller.device.size == (400e-6, 1e-6)
    user.fit()
    before = library.read_text()
    user.export(library)
    assert "not overwritten" in user.dismiss_error() and library.read_text() == before


def test_a_junction_curve_is_fitted_and_its_values_can_be_edited(user, write):
    user.sample("table-e4.1")
    volts = np.linspace(0, 5, 21)
    rows = "".join(f"{v:g},{4e-12 * (1 + v / 0.75) ** -0.4:.6g}\n" for v in volts)
    user.add(write("# area = 10000 um2\nVr (V),Cj (F)\n" + rows, "junction.csv"))
    user.fit()
    page = user.page("small-signal")
    assert float(page.rows["CJ"].value.text()) == pytest.approx(4e-4, rel=1e-3)
    assert cells(page.curves, "RMS error") == ["0.00 %"]
    user.type(page.rows["CJ"].value, "0.44m")
    assert cells(page.curves, "RMS error") == ["10.00 %"]
    user.type(page.rows["KF"].value, "1e-26")
    assert "KF=1e-26" in user.card
    user.page("small-signal")
    user.type(page.rows["KF"].value, "")
    user.select(page.curves, page.curves.rows[0])
    user.click(page.remove)
    assert not user.project.small_signal and "KF" not in user.card


def test_a_library_takes_the_card_of_each_polarity(user, tmp_path):
    user.sample("table-e4.1")
    user.fit()
    nmos = user.result.card
    user.add(*sample_files("pmos"))
    user.will_name(tmp_path / "cmos.lib")
    user.keys("Ctrl+Shift+E")
    assert "The PMOS card is not fitted" in user.question and "NMOS" not in user.question
    user.answer(Button.No)
    assert not (tmp_path / "cmos.lib").exists()
    tree = user.view.device.tree
    user.select(tree, tree.rows[1])
    user.choose(user.window.toolbar.model, "level3")
    user.fit()
    user.keys("Ctrl+Shift+E")
    written = {card.polarity: card.values["VTO"] for card in read_cards(tmp_path / "cmos.lib")}
    assert written == pytest.approx({"n": nmos.values["VTO"], "p": user.result.card.values["VTO"]}, rel=1e-5)


def test_the_menu_writes_both_reports_and_opens_the_batch_panel(user, tmp_path):
    user.sample("table-e4.1")
    user.fit()
    outputs = user.window.outputs
    for action, name in ((outputs.html, "report.html"), (outputs.pdf, "report.pdf")):
        user.will_name(tmp_path / name)
        user.pick(action)
    assert ".MODEL nch NMOS" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    user.keys("Ctrl+B")
    assert outputs.panel.isVisible()

"""Verilog-A modules and foundry libraries, through the window."""

import pytest

from extractor_app.widgets.cards.import_dialog import CardImport
from extractor_app.widgets.common.prompts import Log
from extractor_app.widgets.common.tick_dialog import TickDialog
from extractor_app.widgets.models.pins_dialog import PinsDialog
from model_core import read_card
from tests.support.swept import from_card
from tests.support.verilog_a import compiled_models, forget_models  # noqa: F401
from tests.support.window import PATIENCE, Button, cells

MODULE = """`include "disciplines.vams"
module square(n1, n2, n3);
  inout n1, n2, n3;
  electrical n1, n2, n3;
  (* desc="Threshold", units="V" *) parameter real vt = 0.5 from [-2:2];
  (* desc="Gain", units="A/V^2" *) parameter real k = 0.01 from (0:1];
  real drive, drain;
  analog begin
    drive = max(V(n1, n3) - vt, 0);
    drain = min(V(n2, n3), drive);
    I(n2, n3) <+ k * (drive - drain / 2) * drain;
  end
endmodule
"""


def test_a_module_is_opened_fitted_reloaded_and_asked_about_in_a_project(user, write, tmp_path):
    source = write(MODULE, "square.va")
    rows = "".join(f"{vgs},5,{0.02 * (vgs - 0.8) ** 2:.6g}\n" for vgs in (1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5))
    user.open(write(f"Vgs,Vds,Id\n{rows}"))
    user.drop(source)
    pins = user.dialog(PinsDialog)
    pins.roles["n1"].setCurrentText("gate")
    assert not pins.ok.isEnabled()
    pins.roles["n2"].setCurrentText("drain")
    user.click(pins.ok)
    assert user.window.toolbar.model.currentText() == user.project.model.name
    assert "square" in user.project.model.name
    user.keys("Shift+F5")
    ranking = user.dialog(TickDialog)
    assert set(ranking.ticked) == set(cells(ranking.table, "Parameter")) == {"VT", "K"}
    user.click(ranking.fit)
    values = user.result.card.values
    assert dict(values) == pytest.approx({"VT": 0.8, "K": 0.04}, rel=1e-3)

    source.write_text(MODULE.replace("drive - drain", "drive - drian"))
    user.qtbot.waitUntil(
        lambda: any(log.isVisible() for log in user.window.findChildren(Log)), timeout=PATIENCE
    )
    assert ":11" in user.dialog(Log).text.toPlainText() and user.project.work.fit
    source.write_text(MODULE.replace("<+ k", "<+ 2 * k"))
    user.qtbot.waitUntil(lambda: not user.project.work.fit, timeout=PATIENCE)
    user.wait()
    assert user.result.card.values == values and user.result.errors[0].on_error == pytest.approx(1, rel=1e-2)
    assert not user.window.findChild(Log).isVisible()

    user.save(tmp_path / "square.fetfit")
    user.keys("Ctrl+N")
    # As on another person's computer.
    source.unlink()
    forget_models()
    for answer, draws in ((Button.No, False), (Button.Yes, True)):
        user.open(tmp_path / "square.fetfit")
        assert "Compile and run it?" in user.question
        user.answer(answer)
        user.wait_for_plots()
        assert bool(user.view.plots.panels["transfer"].canvas.moving.series) == draws
        assert float(user.view.table.rows["VT"].value.text()) == pytest.approx(0.8, rel=1e-3)
        assert not user.question and not user.window.isWindowModified()


def test_fit_adjusts_a_library_in_bins_and_it_is_written_again(user, write, tmp_path):
    def library(shift, name):
        bins = (("1", "0.5u", "2u", 0.6), ("2", "2u", "20u", 0.5))
        return write(
            "* Two bins\n"
            + "".join(
                f".model nch.{k} nmos level=49 version=3.3.0 lmin={low} lmax={high} wmin=1u wmax=100u\n"
                f"+ tox=8n k1=0.5 k2=0 vth0={vth + shift:g}\n"
                for k, low, high, vth in bins
            ),
            name,
        )

    lot = read_card(library(0.05, "lot.lib"))
    devices = [from_card(lot, [(0.1, 0), (3, 0)], [(2, 0)], steps=31, l=l, name=f"{l}") for l in (1e-6, 5e-6)]
    user.controller.change("open", lambda project: project.with_added(devices))
    user.drop(library(0.0, "foundry.lib"))
    user.click(user.dialog(CardImport).start)
    user.fit()
    assert "VTH0 + 0.05 V in all 2 bins" in user.window.status.message.text()
    user.will_name(tmp_path / "adjusted.lib")
    user.click(user.page("card").adjusted)
    written = read_card(tmp_path / "adjusted.lib")
    assert [each.card.values["VTH0"] for each in written.bins] == pytest.approx([0.65, 0.55], abs=1e-3)

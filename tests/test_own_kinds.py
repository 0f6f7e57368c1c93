"""Kinds of measurement that are registered from outside the package must do all that a built-in one does."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import model_core as ff
from model_core.batch.run import Batch, run_batch
from model_core.batch.tasks import Request
from model_core.data.curve import Array
from model_core.data.measurement import Sample
from model_core.data.small_signal import Capacitance
from model_core.measurements import KINDS, predicted, register_kind, registered_kinds, unregister_kind
from model_core.measurements.kind import Column, Kind, Trace
from model_core.modelling.plan import Plan
from model_core.plots.catalogue import shared_kinds
from model_core.plots.scene import model_series
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from model_core.report.page import report_html
from model_core.spice.check import check_in_ngspice
from tests.support.window import cells

DEVELOPMENT = Path(__file__).parents[1] / "docs" / "development.md"
NMOS = ff.sample_files("nmos")


@pytest.fixture(autouse=True)
def only_built_in_kinds_remain():
    yield
    for kind in registered_kinds():
        unregister_kind(kind.name)


@pytest.fixture
def example(tmp_path, monkeypatch):
    """What the manual's code defines. It has registered its kind."""
    monkeypatch.chdir(tmp_path)
    page = DEVELOPMENT.read_text(encoding="utf-8")
    section = page.split("## Adding a kind of measurement")[1].split("\n## ")[0]
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", section, re.S)), names)
    return names


@pytest.fixture(scope="module")
def plain():
    """The fit of the I-V curves alone."""
    return ff.fit(ff.read_devices(NMOS), "level3")


def ohms_of(result):
    (device,) = ff.read_devices(NMOS)
    return 0.1 / float(result.card.evaluate(3.0, 0.1, w=device.w, l=device.l).id)


def sheet(write, heading, ohms, name="sheet.csv"):
    (device,) = ff.read_devices(NMOS)
    return write(f"# W = {device.w:g}\n# L = {device.l:g}\nVgs,Vds,{heading}\n3,0.1,{ohms:.6g}\n", name)


def assert_whole_life(result, key, tmp_path):
    """Its last measurement is plotted under the card's values, reported, saved and reopened."""
    sample = result.small_signal[-1]
    plot = shared_kinds(result.devices, result.small_signal)[key].build()
    ((drawn,),) = model_series([plot], result.card, None)
    np.testing.assert_array_equal(drawn.y, predicted(result.card, sample))
    assert len(plot.data[0].y) == len(drawn.y)
    report = report_html(result)
    assert sample.name in report and plot.title in report
    assert sample.name in ff.card_text(result)

    write_project(project_of(result), tmp_path / "own.fetfit")
    reopened = read_project(tmp_path / "own.fetfit")[0].work.result
    assert [each.content for each in reopened.small_signal] == [each.content for each in result.small_signal]
    assert reopened.small_signal_errors == result.small_signal_errors
    assert reopened.verdict == result.verdict


def test_a_figure_alone_gives_a_card_that_meets_it(example, tmp_path):
    result = example["result"]
    assert result.devices == ()
    assert 0.1 / result.card.evaluate(3.0, 0.1, w=10e-6, l=1e-6).id == pytest.approx(450, rel=0.01)
    assert "drain current is untested" in ff.card_text(result) and not result.verdict.uses
    assert result.parameters["KP"].stderr is None
    assert "polarity-doubt" in {notice.code for notice in result.warnings}
    assert_whole_life(result, "rds-on", tmp_path)
    assert check_in_ngspice(result).passed


def test_a_value_pulls_on_the_fit_of_the_currents(example, plain, write, tmp_path):
    wanted = 0.8 * ohms_of(plain)
    result = ff.fit(ff.read_data([*NMOS, sheet(write, "Rds_on", wanted)]), "level3")
    assert wanted < ohms_of(result) < 0.97 * ohms_of(plain)
    assert result.small_signal_errors == pytest.approx([np.log(ohms_of(result) / wanted)], rel=1e-3)
    assert_whole_life(result, "rds-on", tmp_path)


def test_a_limit_pulls_only_where_the_card_breaks_it(example, plain, write):
    met, broken = (
        ff.fit(ff.read_data([*NMOS, sheet(write, "Rds_on_max", share * ohms_of(plain))]), "level3")
        for share in (1.5, 0.8)
    )
    assert met.small_signal_errors == (0.0,)
    assert ohms_of(met) == pytest.approx(ohms_of(plain), rel=0.005)
    assert ohms_of(broken) < 0.97 * ohms_of(plain)


def test_the_commands_list_it_and_warn_of_a_miss(example, plain, write, cli):
    path = sheet(write, "Rds_on_max", ohms_of(plain) / 2)
    (listed,) = json.loads(cli("inspect", path, "--json").out)["small_signal"]
    assert (listed["kind"], listed["is_limit"], listed["points"]) == ("rds-on", True, 1)
    ff.write_card(plain, "plain.lib")
    scored = json.loads(cli("score", path, "--card", "plain.lib", "--json").out)
    assert scored["small_signal"][0]["error"] == pytest.approx(np.log(2), rel=1e-3)
    assert "rds-on-miss" in [warning["code"] for warning in scored["warnings"]]
    refused = cli("fit", sheet(write, "Rds_on", -1))
    assert refused.status == 2 and "Rds(on) above 0" in refused.err


def test_a_project_names_the_kind_that_is_not_registered(example):
    write_project(project_of(example["result"]), "own.fetfit")
    unregister_kind("rds-on")
    with pytest.raises(ff.InputError, match="of the kind 'rds-on', which is not registered"):
        read_project("own.fetfit")


def test_it_reaches_the_workers_of_a_batch(example, plain, write, tmp_path):
    """Its class exists only in this process."""
    target = sheet(write, "Rds_on", 0.8 * ohms_of(plain))
    here = ff.fit(ff.read_data([*NMOS, target]), "level3")
    # A worker that finds two devices in a folder sends them back, with the figure, to be shared out.
    lot = tmp_path / "lot"
    lot.mkdir()
    for path in (*NMOS, *ff.sample_files("pmos")):
        shutil.copy(path, lot)
    shutil.copy(target, lot / "nmos_sheet.csv")
    run_batch(Batch(lot, tmp_path / "out", Request("level3"), "folder", workers=1))
    cards = {card.polarity: card for card in map(ff.read_card, (tmp_path / "out").rglob("*.lib"))}
    assert cards.keys() == {"n", "p"}
    assert cards["n"].values == pytest.approx(here.card.values, rel=1e-4)


def test_the_window_fits_plots_and_reopens_it(example, user, tmp_path):
    user.open(tmp_path / "sheet.csv")
    user.fit()
    user.wait_for_plots()
    marks = {series.mark: series.y for series in user.view.plots.panels["rds-on"].drawn.series}
    assert marks["points"] == [450] and marks["dots"] == pytest.approx([450], rel=0.01)
    assert cells(user.page("small-signal").curves, "Measurement") == ["Rds(on) at Vgs = 3 V"]
    values = user.result.card.values
    user.save(tmp_path / "own.fetfit")
    user.pick(user.window.files.new)
    user.open(tmp_path / "own.fetfit")
    assert user.project.work.fit.card.values == values


@dataclass(frozen=True, eq=False, kw_only=True)
class GateCharge(Sample):
    """The charge that takes the gate from the first voltage to each of the others, with Vds = 0."""

    vgs: Array
    coulombs: Array


class GateChargeKind(Kind[GateCharge]):
    name, holds, subject = "gate-charge", GateCharge, "gate charge"
    tests_charges = True

    def traces(self, curve):
        x, y = Column("vgs", "Vgs", "V", curve.vgs), Column("charge", "Qg", "C", curve.coulombs)
        return [Trace("gate-charge", "Gate charge", curve.name, x, y)]

    def predict(self, card, curve):
        placed, instance = card.placed(curve.w, curve.l, curve.m, curve.temperature)
        gate = card.model.charges.gate(placed, instance, curve.vgs, 0 * curve.vgs, 0 * curve.vgs)
        return cumulative_trapezoid(curve.m * gate.total, curve.vgs, initial=0)

    def residuals(self, card, curve):
        return (self.predict(card, curve) - curve.coulombs) / curve.coulombs.max()

    def why_unsuited(self, model, curve):
        return "" if model.find_small_signal("CGSO") else f"{model.name} has no overlaps"

    def plans_after_dc(self, card, curves, found):
        return [Plan(curves=curves, starts={"CGSO": 1e-10}, ties={"CGDO": "CGSO"})]


def test_a_curve_fits_its_own_parameters_after_the_currents(plain, tmp_path):
    register_kind(GateChargeKind())
    (device,), volts = plain.devices, np.linspace(0, 3, 31)
    conditions = {"source": "simulated_charge.csv", "w": device.w, "l": device.l, "vgs": volts}
    truth = plain.setup.with_small_signal_values({"CGSO": 4e-10, "CGDO": 4e-10}).card
    charge = GateCharge(coulombs=predicted(truth, GateCharge(coulombs=volts, **conditions)), **conditions)
    result = ff.fit([device, charge], "level3")
    assert result.parameters["CGSO"].value == pytest.approx(4e-10, rel=1e-3)
    assert result.parameters["CGDO"].status == "tied"
    assert result.card.values == pytest.approx(plain.card.values)
    assert_whole_life(result, "gate-charge", tmp_path)


@pytest.mark.parametrize(
    ("name", "holds", "cause"),
    [
        ("noise", GateCharge, "built-in"),
        ("Gate charge", GateCharge, "cannot name a kind"),
        ("other", Capacitance, "already belongs to the kind capacitance"),
        ("other", dict, "derived from Sample"),
    ],
)
def test_a_kind_that_would_clash_is_refused(name, holds, cause):
    kind, before = GateChargeKind(), list(KINDS)
    kind.name, kind.holds = name, holds
    with pytest.raises(ff.InputError, match=cause):
        register_kind(kind)
    assert before == KINDS

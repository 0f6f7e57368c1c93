"""Measurements other than I-V curves: their order, their copies, and fits that have nothing else."""

import json
from pathlib import Path

import numpy as np
import pytest

import model_core as ff
from model_core.models import get_model
from model_core.project.state import Project
from model_core.project.storage import read_project
from tests.support.window import cells

MOSCAP = Path(__file__).parent / "data" / "cases" / "files" / "cv-alone" / "moscap.csv"
SIZE = ("--w", "1m", "--l", "1m")
UNTESTED = "drain current is untested"
# Simulated. Each has a reading that is repeated at one bias, as a sweep there and back has.
VOLTS = np.array([0.0, 0.5, 1.0, 1.0, 1.5, 2.0, 3.0])
SCATTER = 1 + 1e-3 * np.arange(len(VOLTS))
TABLES = {
    "capacitance": ("# Area = 1000 um2\nV,Cj", VOLTS, 1e-12 * SCATTER / (1 + VOLTS / 0.8) ** 0.4),
    "diode": (
        "# Area = 1000 um2\nV,Ij",
        0.3 + VOLTS / 10,
        1e-15 * SCATTER * np.exp((0.3 + VOLTS / 10) / 0.027),
    ),
    "noise": ("# Vgs = 2\n# Vds = 2\nFrequency (Hz),Sid (A^2/Hz)", 10**VOLTS, 1e-18 * SCATTER / 10**VOLTS),
}


def table(kind, order=slice(None)):
    head, x, y = TABLES[kind]
    return "\n".join([head, *(f"{a:.8g},{b:.8g}" for a, b in zip(x[order], y[order], strict=True))]) + "\n"


@pytest.mark.parametrize("kind", TABLES)
def test_the_order_of_rows_changes_nothing_and_a_copy_counts_once(kind, write):
    first = write(table(kind), "a.csv")
    (alone,) = ff.read_data(first)
    shuffled = write(table(kind, np.array([3, 6, 0, 2, 5, 1, 4])), "b.csv")
    assert ff.read_data(shuffled)[0].content == alone.content
    (once,) = ff.read_data([shuffled, first, first])
    assert once.content == alone.content
    assert [notice.code for notice in once.warnings] == ["duplicate-file"] * 2
    project = Project(get_model("level1")).with_added([alone]).with_added(ff.read_data(shuffled))
    assert len(project.small_signal) == 1


def test_a_capacitor_alone_gives_the_oxide_the_doping_and_the_flat_band(cli, tmp_path):
    card, project, report = (tmp_path / name for name in ("a.lib", "a.fetfit", "a.html"))
    run = cli(
        "fit", MOSCAP, *SIZE, "--card", card, "--save", project, "--report", report, "--check", "--json"
    )
    assert run.status == 0, run.err
    result = json.loads(run.out)
    figures = result["gate_figures"]
    # 1 nF on 1 mm² of oxide.
    assert figures["TOX"] == pytest.approx(3.9 * 8.854e-12 * 1e-6 / 1e-9, rel=0.01)
    assert 1e14 < figures["NSUB"] < 1e17 and -2 < figures["VFB"] < 0
    assert result["devices"] == [] and result["verdict"]["uses"] == [] and result["check"]["passed"]
    assert result["verdict"]["text"].startswith(
        "Usable. There are no I-V curves, so the currents are untested. "
        "The measurements give TOX, NSUB and VFB directly. It is untested for"
    )
    assert ff.read_card(card).all_numbers()["TOX"] == pytest.approx(figures["TOX"])
    for text in (
        card.read_text(encoding="utf-8"),
        report.read_text(encoding="utf-8"),
        cli("score", project).out,
    ):
        assert UNTESTED in text and "NSUB" in text and "VFB" in text
    assert read_project(project)[0].work.fit.gate_figures == figures
    assert json.loads(cli("fit", project, "--json").out)["gate_figures"] == figures


def on_the_other_body():
    head, *rows = MOSCAP.read_text(encoding="utf-8").split()
    return "\n".join([head, *(row[1:] if row[0] == "-" else f"-{row}" for row in rows)])


def test_a_capacitor_on_the_other_body_is_not_read_as_an_nmos_s(cli, write):
    mirrored = write(on_the_other_body())
    refused = cli("fit", mirrored, *SIZE)
    assert refused.status == 2 and "--polarity p" in refused.err
    n, p = (
        json.loads(cli("fit", *arguments, *SIZE, "--json").out)["gate_figures"]
        for arguments in ([MOSCAP], [mirrored, "--polarity", "p"])
    )
    assert p == pytest.approx(n | {"VFB": -n["VFB"]})


def test_junction_curves_alone_give_their_parameters_and_can_be_scored(cli, write, tmp_path):
    files = [write(table(kind), f"{kind}.csv") for kind in ("capacitance", "diode")]
    run = cli("fit", *files, "--model", "bsim4", "--card", tmp_path / "a.lib", "--check", "--json")
    assert run.status == 0, run.err
    fitted = json.loads(run.out)
    assert fitted["parameters"]["CJD"]["value"] == pytest.approx(1e-3, rel=0.01)
    assert fitted["parameters"]["JSS"]["value"] == pytest.approx(1e-6, rel=0.1)
    scored = json.loads(cli("score", *files, "--card", tmp_path / "a.lib", "--json").out)
    errors = [[each["error"] for each in result["small_signal"]] for result in (fitted, scored)]
    assert errors[1] == pytest.approx(errors[0], abs=1e-4) and max(errors[0]) < 0.02


def test_a_spectrum_alone_needs_its_size(cli, write):
    spectrum = write(table("noise"))
    assert "write W = and L =" in cli("fit", spectrum).err
    fitted = json.loads(cli("fit", spectrum, "--w", "10u", "--l", "1u", "--json").out)
    assert fitted["parameters"]["KF"]["status"] == "fitted" and fitted["small_signal"][0]["error"] < 0.01


@pytest.mark.parametrize("asked", [["fit", "--bins"], ["fit", "--leave-out"], ["compare"]])
def test_what_needs_currents_says_so(asked, cli):
    run = cli(asked[0], MOSCAP, *SIZE, *asked[1:])
    assert run.status == 2 and f"{asked[-1]} needs I-V curves" in run.err


def test_the_window_s_polarity_holds_for_curves_that_state_none(user, write, cli, tmp_path):
    user.open(write("# W = 1000 um\n# L = 1000 um\n" + on_the_other_body()))
    user.choose(user.view.device.polarity, "PMOS")
    user.controller.change("auto", Project.with_auto_model)
    user.fit()
    assert user.result.card.polarity == "p" and user.result.gate_figures["VFB"] > 0
    user.save(tmp_path / "p.fetfit")
    assert (
        json.loads(cli("fit", tmp_path / "p.fetfit", "--card", tmp_path / "p.lib", "--json").out)["polarity"]
        == "p"
    )
    scored = cli("score", tmp_path / "p.fetfit", "--card", tmp_path / "p.lib", "--check")
    assert scored.status == 0 and "check passed" in scored.out


def test_the_window_works_without_currents_and_takes_them_later(user, write):
    user.open(write("# W = 1000 um\n# L = 1000 um\n" + MOSCAP.read_text(encoding="utf-8"), "moscap.csv"))
    assert not user.window.models.compare.isEnabled()
    user.fit()
    user.wait_for_plots()
    assert list(user.view.plots.panels) == ["cv-capacitor"]
    assert {series.mark for series in user.view.plots.panels["cv-capacitor"].drawn.series} == {
        "points",
        "line",
    }
    for key in user.view.pages:
        user.page(key)
    assert UNTESTED in user.card and "untested" in user.window.toolbar.headline.errors.text()
    assert cells(user.page("figures").table, "Figure") == ["TOX", "NSUB", "VFB"]

    user.add(*ff.sample_files("nmos"))
    user.wait_for_plots()
    assert user.project.work.has_start_values() and "output" in user.view.plots.panels
    user.pick(user.window.devices.remove)
    user.wait_for_plots()
    assert list(user.view.plots.panels) == ["cv-capacitor"]
    page = user.page("small-signal")
    user.select(page.curves, page.curves.rows[0])
    user.click(page.remove)
    assert user.window.welcome.isVisible() and not user.question

"""Dialects, plain cards, the ngspice check, comparison and scoring, through the commands."""

import csv
import io
import json
import re

import numpy as np
import pytest

from model_core import card_text, fit, model_names, read_card, read_devices, sample_files
from model_core.spice import ngspice
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.dialects import DIALECTS
from tests.support.ngspice import OPTIONS, run_deck, simulate

NMOS, TABLE = sample_files("nmos"), sample_files("table-e4.1")
TRUTH = NMOS[0].with_name("simulated_nmos.lib")


@pytest.fixture(scope="module")
def velsat():
    return fit(read_devices(NMOS), "velsat")


@pytest.mark.parametrize(
    ("dialect", "words"),
    [
        ("ltspice", [".SUBCKT nch d g s b params:", "if(", "(temp+273.15)"]),
        ("hspice", ["VOL='", "CUR='", "log(", "TREF="]),
        (
            "spectre",
            ["simulator lang=spectre", "subckt nch (d g s b)", "bsource i=", "$temperature", "ends nch"],
        ),
        ("xyce", [".SUBCKT nch d g s b PARAMS:", "if("]),
    ],
)
def test_each_dialect_uses_its_own_words(velsat, dialect, words):
    text = card_text(velsat, dialect)
    assert [word for word in words if word not in text] == []
    assert "never run there" in " ".join(text.replace("*", "").replace("//", "").split())


@pytest.mark.parametrize(("dialect", "mode"), [("ltspice", "lt"), ("hspice", "hs")])
def test_ngspices_compatibility_modes_run_the_foreign_subcircuits(velsat, dialect, mode):
    # It lacks only LTspice's if() and its word for the temperature, and HSPICE's for TNOM.
    text = card_text(velsat, dialect).replace("(temp+", "(temper+").replace("TREF=", "TNOM=")
    lines = [
        ".func if(a, b, c) {ternary_fcn(a, b, c)}",
        text,
        "vg g 0 3",
        "vd d 0 2",
        "x1 d g 0 0 nch w=10u l=1u mult=2",
        ".control",
        "op",
        "print i(vd)",
        "quit",
        ".endc",
    ]
    theirs = -float(re.search(r"i\(vd\) = (\S+)", run_deck(lines, f"set ngbehavior={mode}a"))[1])
    assert theirs == pytest.approx(velsat.card.evaluate(3, 2, w=1e-5, l=1e-6, m=2).id, rel=1e-3)


@pytest.mark.parametrize("model", ["level3", "bsim3"])
@pytest.mark.parametrize("dialect", [name for name in DIALECTS if name != "spectre"])
def test_a_native_card_in_any_spice_dialect_reads_back(model, dialect):
    result = fit(read_devices(TABLE), model)
    (again,) = parse_cards(card_text(result, dialect))
    assert again.evaluate(4, 5, -1).id == pytest.approx(result.card.evaluate(4, 5, -1).id, rel=1e-6)


@pytest.mark.parametrize("level", [1, 2, 3, 8])
def test_junction_areas_squares_and_offsets_act_as_in_ngspice(level):
    offsets = "xl=3e-8 xw=-5e-8 delvto=0.04" if level == 3 else "version=3.3.0" if level == 8 else ""
    text = f".model dut nmos level={level} tox=1e-8 js=1e-2 rsh=40 {offsets}"
    (card,) = parse_cards(text)
    lines = [text, f"{OPTIONS} temp=100"]
    for k, vgs in enumerate((3, -2)):
        lines += [
            f"vg{k} g{k} 0 {vgs}",
            f"vd{k} d{k} 0 1",
            f"m{k} d{k} g{k} 0 0 dut w=5u l=2u ad=1n as=2n nrd=3 nrs=0.5",
        ]
    output = run_deck([*lines, ".control", "set numdgt=12", "op", "print i(vd0) i(vd1)", "quit", ".endc"])
    theirs = -np.array(re.findall(r"^i\(vd\d\) = (\S+)", output, re.M), dtype=float)
    ours = card.evaluate([3, -2], 1, w=5e-6, l=2e-6, temperature=100, areas=(1e-9, 2e-9), squares=(3, 0.5))
    np.testing.assert_allclose(ours.id, theirs, rtol=1e-5)


def test_a_plain_card_states_the_error_of_its_conversion(cli, tmp_path):
    outcome = cli("fit", *NMOS, "--model", "velsat", "--plain-card", tmp_path / "plain.lib")
    text = (tmp_path / "plain.lib").read_text()
    assert outcome.status == 0
    assert re.search(r"LEVEL=[23]", text)
    stated = float(re.search(r"converted from velsat, which it follows with on error (\S+) %", text)[1])
    assert 0 < stated < 3


def test_the_check_passes_and_never_runs_what_a_card_says(cli, write, tmp_path):
    marker = tmp_path / "ran"
    card = write(
        f"{TRUTH.read_text()}\n.control\nshell touch {marker}\n.endc\n*#shell touch {marker}\n", "a.lib"
    )
    outcome = cli("score", *NMOS, "--card", card, "--check", "--json")
    report = json.loads(outcome.out)
    assert report["check"]["passed"]
    assert report["check"]["largest_difference"] < 1e-5
    assert report["devices"][0]["on_error"] == pytest.approx(0.01, rel=0.1)
    assert not marker.exists()


def test_without_ngspice_the_check_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr(ngspice, "find_ngspice", lambda: None)
    outcome = cli("fit", *TABLE, "--model", "level1", "--check")
    assert (outcome.status, "apt-get install ngspice" in outcome.err) == (2, True)


def test_compare_ranks_the_model_that_made_the_data_first(cli):
    models = json.loads(cli("compare", *NMOS, "--json").out)["models"]
    assert len(models) == len(model_names())
    assert models[0]["model"] == "level3"
    assert models[-1]["devices"][0]["on_error"] > 5 * models[0]["devices"][0]["on_error"]


def test_without_bulk_current_the_fit_says_so(cli):
    report = json.loads(cli("fit", *TABLE, "--model", "level1", "--substrate", "sp", "--json").out)
    assert any(
        "no bulk current above its noise floor" in warning["message"] for warning in report["warnings"]
    )
    assert (report["parameters"]["IB_A1"]["value"], report["devices"][0]["ib_log_error"]) == (0, None)


def test_a_printed_recipe_can_be_edited_and_given_back(cli, write):
    recipe = cli("recipe", "level1").out.replace('"LAMBDA"', '"RS"')
    report = json.loads(
        cli(
            "fit",
            *NMOS,
            "--model",
            "level1",
            "--recipe",
            write(recipe, "r.toml"),
            "--loss",
            "huber",
            "--json",
        ).out
    )
    assert report["parameters"]["LAMBDA"]["reason"] == "no step of the recipe fits it"
    assert report["steps"][-1]["name"] == "Polish"


def test_every_command_takes_a_project(cli, write, tmp_path):
    project, page = tmp_path / "a.fetfit", tmp_path / "a.html"
    first = json.loads(
        cli("fit", *NMOS, "--model", "level3", "--fix", "PHI=0.75", "--save", project, "--json").out
    )
    again = json.loads(cli("fit", project, "--save", project, "--report", page, "--json").out)
    assert again["parameters"]["PHI"] == first["parameters"]["PHI"]
    assert again["devices"][0]["on_error"] == pytest.approx(first["devices"][0]["on_error"], rel=1e-3)
    assert "LEVEL=3" in page.read_text(encoding="utf-8")
    assert json.loads(cli("score", project, "--json").out)["devices"] == again["devices"]
    assert json.loads(cli("inspect", project, "--json").out)["devices"][0]["points"] > 1000
    assert cli("recipe", project).out == cli("recipe", "level3").out
    assert cli("eval", write("vgs,vds,vbs\n3,2,0\n"), "--card", project).status == 0
    assert json.loads(cli("fit", project, "--model", "level1", "--json").out)["model"] == "level1"


def test_eval_finds_the_operating_point_for_a_drain_current(cli, write):
    (row,) = csv.DictReader(
        io.StringIO(
            cli("eval", write("id,vds\n100u,2\n"), "--card", TRUTH, "--w", "10u", "--l", "1u", "--op").out
        )
    )
    assert simulate(TRUTH.read_text(), float(row["vgs"]), 2, 0, 1e-5, 1e-6)[0] == pytest.approx(
        1e-4, rel=1e-5
    )
    assert row["region"] == "saturation"
    assert float(row["gain"]) == pytest.approx(float(row["gm"]) / float(row["gds"]))
    assert float(row["cgs"]) == pytest.approx(
        2 / 3 * 1e-11 * 3.453e-11 / read_card(TRUTH).values["TOX"], rel=0.01
    )

"""The forms that other people's scripts depend on."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from model_core import sample_files
from tests.support.ngspice import simulate

(TABLE,) = sample_files("table-e4.1")
NMOS = sample_files("nmos")


def test_inspect_json(cli):
    run = cli("inspect", *NMOS, TABLE, "--json")
    unknown, sized = json.loads(run.out)["devices"]
    assert [sized[key] for key in ("polarity", "w", "l", "m", "temperature")] == ["n", 1e-5, 1e-6, 1, 27]
    assert (sized["points"], sized["curves"], sized["origins"]["w"]) == (1218, 18, "header")
    assert (unknown["w"], unknown["l"]) == (None, None)
    assert unknown["ranges"] == {"vgs": [2, 5], "vds": [5, 8], "vbs": [-5, 0], "id": [0.04, 0.644]}
    assert {warning["code"] for warning in unknown["warnings"]} - {"temperature-assumed"} == {"no-geometry"}
    assert "no-geometry" in run.err


def test_inspect_says_where_each_value_came_from(cli):
    run = cli("inspect", *NMOS, "--w", "20u", "--temp", "-40")
    assert all(text in run.out for text in ("20 µm (user)", "1 µm (header)", "-40 °C (user)", "1 (assumed)"))


def test_data_options(cli, write):
    path = write("1,1e-6\n2,2e-5\n3,5e-5\n")
    run = cli(
        "inspect", path, "--column", "vgs=1", "--column=id=2", "--vds", "50m", "--polarity", "p", "--json"
    )
    (device,) = json.loads(run.out)["devices"]
    assert (device["polarity"], device["ranges"]["vds"]) == ("p", [-0.05, -0.05])


def test_wildcards_that_the_shell_left(cli):
    run = cli("inspect", NMOS[0].with_name("simulated_nmos_*.csv"), "--json")
    assert json.loads(run.out)["devices"][0]["points"] == 1218


def test_fit_json(cli, tmp_path):
    run = cli("fit", TABLE, "--model", "level1", "--fix", "phi=600m", "--card", tmp_path / "a.lib", "--json")
    report = json.loads(run.out)
    assert (run.status, report["model"]) == (0, "level1")
    assert report["seconds"] > 0
    vto, phi = report["parameters"]["VTO"], report["parameters"]["PHI"]
    assert (vto["value"], vto["unit"], vto["fixed"]) == (pytest.approx(0.8771, abs=1e-4), "V", False)
    assert (phi["value"], phi["stderr"], phi["fixed"]) == (0.6, None, True)
    assert report["devices"][0].keys() == {
        "name",
        "on_error",
        "log_error",
        "ib_log_error",
        "gm_error",
        "gds_error",
        "off_error",
    }
    assert "held" in {warning["code"] for warning in report["warnings"]}
    assert simulate((tmp_path / "a.lib").read_text(), 5, 5, 0, 1e-6, 1e-6)[0] == pytest.approx(
        0.536, rel=0.02
    )


def test_fit_prints_the_card_and_takes_every_control(cli):
    start = NMOS[0].with_name("simulated_nmos.lib")
    controls = [
        "--start",
        start,
        "--set",
        "VTO=0.6",
        "--fix",
        "THETA",
        "--free",
        "RD",
        "--bound",
        "GAMMA=:0.5",
    ]
    run = cli("fit", *NMOS, "--model", "level3", *controls, "--name", "mine")
    assert all(
        text in run.out for text in (".MODEL mine NMOS LEVEL=3", "THETA=0.12\n", "GAMMA=0.5 ", "on error")
    )
    assert "GAMMA ended on its upper bound" in run.err


def test_eval_gives_ngspice_s_current_and_its_derivatives(cli, write):
    card = NMOS[0].with_name("simulated_pmos.lib")
    biases = write("vgs,vds,vbs\n-3,-4,1\n-3,-0.2,0\n-0.8,-2,0.5\n-3,0.3,1\n")
    run = cli("eval", biases, "--card", card, "--w", "5u", "--l", "2u", "--m", "2", "--temp", "60")
    table = pd.read_csv(io.StringIO(run.out))
    assert list(table) == ["vgs", "vds", "vbs", "id", "gm", "gds", "gmb"]
    voltages = table[["vgs", "vds", "vbs"]].to_numpy().T

    def ngspice(offset):
        return simulate(card.read_text(), *(voltages + offset[:, None]), 5e-6, 2e-6, 2, 60)

    np.testing.assert_allclose(table["id"], ngspice(np.zeros(3)), rtol=1e-6)
    # The step in Vds is the largest, so that a small gds stands clear of ngspice's rounding.
    for name, step in zip(("gm", "gds", "gmb"), np.diag([1e-4, 1e-3, 1e-4]), strict=True):
        np.testing.assert_allclose(
            table[name], (ngspice(step) - ngspice(-step)) / (2 * step.sum()), rtol=1e-4
        )
    assert run.err == ""


def test_eval_says_which_size_it_assumed(cli):
    run = cli("eval", TABLE, "--card", NMOS[0].with_name("simulated_nmos.lib"))
    assert "W = 10 µm, L = 1 µm" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["inspect", "nowhere.csv"], "nowhere.csv: the file does not exist"),
        (["inspect", TABLE, "--w", "wide"], "--w: 'wide' is not a number"),
        (["inspect", TABLE, "--l", "0.5"], "it is in metres"),
        (["inspect", TABLE, "--polarity", "x"], "n or p"),
        (["inspect", TABLE, "--column", "id=9"], "line 3: no column '9'"),
        (["inspect", TABLE, "--column", "current"], "takes the form id=NAME"),
        (["fit", TABLE, "--model", "level9"], "unknown model 'level9'; choose from level1"),
        (["fit", TABLE, "--model", "level1", "--fix", "FOO=1"], "no parameter 'FOO'"),
        (["fit", TABLE, "--model", "level1", "--bound", "VTO=1"], "NAME=LOW:HIGH"),
        (["fit", TABLE, "--model", "level1", "--card", "no/such/a.lib"], "a.lib: cannot be written"),
        (["fit", TABLE, "--model", "level1", "--card", "."], "it is a folder"),
        (["eval", TABLE, "--card", TABLE], "holds no NMOS or PMOS"),
        (["inpsect", TABLE], "did you mean inspect?"),
        (["--sample", "bjt"], "unknown sample"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, arguments, message):
    run = cli(*arguments)
    assert (run.status, run.out, len(run.err.splitlines())) == (2, "", 1)
    assert message in run.err


def test_the_commands_load_no_qt_and_nothing_slow():
    code = "import sys, extractor_app.cli; print(*{'PySide6', 'lmfit', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("flag", ["--card-name", "--section"])
def test_choosing_a_card_without_a_start_card_is_only_a_warning(flag, cli):
    run = cli("fit", *sample_files("nmos"), "--model", "level1", flag, "x", "--json")
    assert run.status == 0 and f"{flag} had no effect" in run.err
    assert "option-unused" in [warning["code"] for warning in json.loads(run.out)["warnings"]]


def test_the_help_groups_the_options_of_a_fit(cli):
    panels = {block.split(":")[0]: block for block in cli("fit", "--help").out.split("\n\n")}
    assert "--fix" in panels["Parameters"] and "--report" in panels["Output"] and "--w " in panels["Device"]
    assert panels["Options"].count("--") == 1

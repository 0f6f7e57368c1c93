"""Process parameters, imported cards and the export flags of `fit`."""

import json

import pytest

from model_core import InputError, fit, read_card, read_devices, sample_files
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.starting import setup_from_card
from model_core.models import get_model
from tests.support.ngspice import simulate


@pytest.fixture(scope="module")
def nmos():
    return read_devices(sample_files("nmos"))


@pytest.mark.parametrize("level", [1, 2, 3])
def test_process_parameters_give_the_values_that_ngspice_derives(nmos, level):
    process = {"TOX": 1.2e-8, "NSUB": 6e16, "UO": 420, "NSS": 1e11, "TPG": 1, "RSH": 25}
    off = {} if level == 1 else {"VMAX": 0, "NFS": 0}
    values = Request(fix=process | off).setup(nmos, get_model(f"level{level}")).values
    head = f".model dut nmos level={level} tox=1.2e-8 nsub=6e16 uo=420 "
    ours = head + " ".join(
        f"{name}={values[name]:.12g}" for name in ("VTO", "KP", "GAMMA", "PHI", "RS", "RD")
    )
    biases = ([1.5, 3, 3], [0.1, 3, 1], [0, -1, -3])
    expected = simulate(head + "nss=1e11 tpg=1 rsh=25", *biases, 1e-5, 1e-6)
    assert simulate(ours, *biases, 1e-5, 1e-6) == pytest.approx(expected, rel=1e-4)


def test_fixing_a_process_parameter_holds_what_follows_and_setting_it_does_not(nmos):
    p = fit(nmos, "level1", fix={"TOX": 1e-8, "u0": 300}, start={"RSH": 10}).parameters
    assert (p["KP"].value, p["KP"].status) == (pytest.approx(300e-4 * 3.453e-3, rel=1e-3), "fixed")
    assert (p["RS"].status, p["RD"].status) == ("fitted", "tied")


@pytest.mark.parametrize(
    ("model", "fix", "message"),
    [
        ("level1", {"UO": 400}, "UO has no effect without TOX"),
        ("level3", {"NSS": 1e11}, "NSS has no effect without NSUB"),
        ("level3", {"TPG": 2, "NSUB": 1e16}, "TPG must be one of"),
        ("level3", {"RSH": None}, "RSH needs a value"),
        ("velsat", {"RSH": 10}, "no parameter 'RSH'"),
        ("charge-sheet", {"VTO": 0.7, "VFB": -0.8}, "name only one"),
    ],
)
def test_impossible_process_requests_are_refused(nmos, model, fix, message):
    with pytest.raises(InputError, match=message):
        fit(nmos, model, fix=fix)


def test_a_card_is_laid_over_data_unchanged(nmos, write):
    card = read_card(write(".model Old nmos level=3 tnom=50 vto=0.6 kp=9e-5 rs=3 rd=90 cgso=2e-10", "a.lib"))
    laid = setup_from_card(card, nmos).card
    assert (laid.values, laid.tnom, laid.name, laid.small_signal_values) == (
        card.values,
        50,
        "Old",
        {"CGSO": 2e-10},
    )


def test_fit_writes_every_export_and_checks_the_card(cli, tmp_path):
    card, module, plain = (tmp_path / name for name in ("a.scs", "a.va", "plain.scs"))
    run = cli(
        "fit", *sample_files("table-e4.1"), "--model", "bulk-charge", "--dialect", "spectre", "--check",
        "--card", card, "--verilog-a", module, "--plain-card", plain, "--json",
    )  # fmt: skip
    document = json.loads(run.out)
    assert (run.status, document["check"]["passed"], document["substrate"]) == (0, True, None)
    assert "converted" in {warning["code"] for warning in document["warnings"]}
    assert "subckt" in card.read_text().lower() and "Spectre" in card.read_text()
    assert "endmodule" in module.read_text()
    assert "subckt" not in plain.read_text().lower()


def test_a_failed_check_gives_status_1(cli, monkeypatch):
    monkeypatch.setattr("model_core.spice.check.AGREEMENT", -1.0)
    run = cli("fit", *sample_files("table-e4.1"), "--model", "level1", "--check")
    assert (run.status, "[check-failed]" in run.err, "FAILED" in run.out) == (1, True, True)


def test_two_outputs_cannot_share_a_file(cli, tmp_path):
    path = tmp_path / "a.lib"
    run = cli("fit", *sample_files("nmos"), "--model", "level1", "--card", path, "--verilog-a", path)
    assert (run.status, "same file" in run.err, path.exists()) == (2, True, False)

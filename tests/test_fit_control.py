"""Fixing, freeing, bounding and tying; what is held and why; stopping."""

import numpy as np
import pytest

from model_core import InputError, fit, read_card, read_devices, sample_files
from model_core.fitting.problem import Watcher
from model_core.fitting.setup.starting import setup_from_data
from model_core.fitting.steps import run_fit
from model_core.models import get_model
from tests.support.families import with_noise, write_csv
from tests.support.ngspice import simulate

SIZE = {"w": 1e-5, "l": 1e-6}


@pytest.fixture(scope="module")
def nmos():
    return read_devices(sample_files("nmos"))


@pytest.fixture(scope="module")
def table():
    return read_devices(sample_files("table-e4.1"))


def subset(tmp_path, device, keep, **options):
    points = device.points.take(keep(device.points))
    path = write_csv(tmp_path / "part.csv", (points.vgs, points.vds, points.vbs), points.id)
    return read_devices(path, **(SIZE | options))


def codes(result):
    return {notice.code for notice in result.warnings}


def test_fixed_parameters_keep_their_value_whatever_the_letter_case(nmos):
    p = fit(nmos, "LEVEL1", fix={"vto": 0.75, "Lambda": None}, start={"LAMBDA": 0.03}).parameters
    assert (p["VTO"].value, p["VTO"].fixed, p["VTO"].stderr) == (0.75, True, None)
    assert (p["LAMBDA"].value, p["LAMBDA"].status) == (0.03, "fixed")


def test_everything_fixed_scores_the_card_as_it_is(table):
    values = {"VTO": 0.8771, "KP": 0.0429, "GAMMA": 0.4613, "LAMBDA": 0.09576, "PHI": 0.6, "R": 0}
    assert fit(table, "level1", fix=values).errors[0].on_error == pytest.approx(0.0102, abs=1e-4)


def test_a_parameter_on_its_bound_is_flagged(nmos):
    result = fit(nmos, "level3", bounds={"GAMMA": (None, 0.4)})
    assert (result.parameters["GAMMA"].value, result.parameters["GAMMA"].at_bound) == (0.4, True)
    assert any(n.code == "at-bound" and "GAMMA ended on its upper" in n.message for n in result.warnings)
    assert "at-bound" not in codes(fit(nmos, "level3"))


def test_the_leads_are_equal_until_untied(tmp_path):
    vgs, vds = (axis.ravel() for axis in np.meshgrid([1.5, 2.5, 3.5, 5], np.linspace(0, 5, 41)))
    current = simulate(
        ".model dut nmos vto=0.7 kp=1e-4 gamma=0.3 lambda=0.03 rs=30 rd=150", vgs, vds, 0, **SIZE
    )
    noisy = with_noise(current, np.random.default_rng(0), relative=0.002)
    devices = read_devices(write_csv(tmp_path / "a.csv", (vgs, vds, 0 * vds), noisy), **SIZE)
    tied = fit(devices, "level1").parameters
    assert (tied["RD"].value, tied["RD"].status) == (tied["RS"].value, "tied")
    untied = fit(devices, "level1", free=["RD"]).parameters
    for name, truth in (("RS", 30), ("RD", 150)):
        assert abs(untied[name].value - truth) < 3 * untied[name].stderr < 30


def test_kp_follows_a_given_mobility(nmos):
    p = fit(nmos, "level3", fix={"UO": 400, "TOX": 1e-8}).parameters
    assert p["KP"].value == pytest.approx(400e-4 * 3.453e-3, rel=1e-3)
    assert p["KP"].fixed
    p = fit(nmos, "level3", start={"U0": 300}, fix={"TOX": 1.1e-8}).parameters
    assert (p["UO"].status, p["KP"].status) == ("fitted", "tied")
    assert p["UO"].value == pytest.approx(450, rel=0.01)


@pytest.mark.parametrize(
    ("keep", "name", "reason"),
    [
        (lambda p: p.vbs == 0, "GAMMA", "one body bias"),
        (lambda p: (p.vbs == 0) | (p.vbs == -2.5), "PHI", "three body biases"),
        (lambda p: p.vds == 0.1, "KAPPA", "one drain bias"),
        (lambda p: p.vgs >= 2.3, "NFS", "no subthreshold current"),
        (lambda p: p.vgs >= 0, "LD", "two channel lengths"),
    ],
)
def test_what_the_biases_cannot_show_is_held_with_its_reason(tmp_path, nmos, keep, name, reason):
    result = fit(subset(tmp_path, nmos[0], keep), "level3")
    assert (result.parameters[name].fixed, result.parameters[name].stderr) == (True, None)
    assert any(n.code == "held" and name in n.message and reason in n.message for n in result.warnings)
    assert all(p.stderr > 0 for p in result.parameters.values() if p.status == "fitted")


def test_theta_and_series_resistance_cannot_be_told_apart_at_low_vds(tmp_path, nmos):
    devices = subset(tmp_path, nmos[0], lambda p: (p.vds == 0.1) & (p.vbs == 0) & (p.vgs > 1.2))
    p = fit(devices, "level3").parameters
    assert p["RS"].status == "held"
    assert "THETA" in p["RS"].reason
    # THETA's error bar must allow for RS having been held at a wrong value.
    assert abs(p["THETA"].value - 0.12) < 2 * p["THETA"].stderr


def test_a_freed_parameter_without_effect_costs_no_other_error_bar(tmp_path, nmos):
    result = fit(subset(tmp_path, nmos[0], lambda p: p.vbs == 0), "level1", free=["GAMMA"], fix={"RS": 0})
    assert result.parameters["GAMMA"].stderr is None
    assert result.parameters["VTO"].stderr > 0
    assert "undetermined" in codes(result)


def test_a_bad_start_does_not_trap_the_fit(nmos):
    assert fit(nmos, "level3", start={"VTO": 6.0, "KP": 1e-8}).errors[0].on_error < 0.011


def test_a_start_card_keeps_its_process_values_and_carried_parameters(nmos, write):
    card = read_card(write(".model a nmos level=3 vto=0.6 tox=1.1e-8 nsub=3e16 xj=0.1u cgso=2e-10", "a.lib"))
    result = fit(nmos, "level3", start_card=card)
    assert (result.card.values["TOX"], result.card.values["XJ"]) == (1.1e-8, 1e-7)
    assert result.card.small_signal_values == {"CGSO": 2e-10}
    assert result.errors[0].on_error < 0.012


def test_stopping_keeps_the_best_point_so_far(nmos):
    seen = []
    setup = setup_from_data(nmos, get_model("level3"))
    result = run_fit(setup, nmos, Watcher(seen.append, lambda: len(seen) >= 4))
    assert (result.progress, result.card.values) == ("stopped", seen[-1].values)
    assert (
        result.errors[0].on_error < run_fit(setup, nmos, Watcher(should_stop=lambda: True)).errors[0].on_error
    )


def test_the_order_of_the_files_does_not_matter():
    files = sample_files("pmos")
    first, second = (fit(read_devices(order), "level1").card.values for order in (files, files[::-1]))
    assert first == second


def test_a_very_long_file_is_sampled_and_says_so(tmp_path, write):
    card = read_card(write(".model a nmos vto=0.7 kp=1e-4 lambda=0.04", "a.lib"))
    vds, vgs = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 5, 5001), [2, 3, 4, 4.5, 5]))
    path = write_csv(tmp_path / "long.csv", (vgs, vds, 0 * vds), card.evaluate(vgs, vds).id)
    result = fit(read_devices(path), "level1")
    assert "sampled" in codes(result)
    assert result.card.values["LAMBDA"] == pytest.approx(0.04, rel=1e-4)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"fix": {"THETA": 1}}, "level1 has no parameter 'THETA'"),
        ({"fix": {"PHI": -1}}, "PHI must be above 0"),
        ({"fix": {"KP": float("nan")}}, "finite"),
        ({"fix": {"LD": 1e-6}}, "leaves no channel"),
        ({"fix": {"PHI": 0.6}, "free": ["phi"]}, "both fixed and free"),
        ({"bounds": {"VTO": (1, 0)}}, "must be finite and rising"),
        ({"bounds": {"VTO": (0, 1)}, "start": {"VTO": 2}}, "outside its bounds"),
        ({"free": ["VTO", "KP", "GAMMA", "PHI", "LAMBDA"]}, "too few points"),
        ({"name": "a b\n.control"}, "cannot name a model"),
    ],
)
def test_impossible_requests_are_refused(table, request_, message):
    with pytest.raises(InputError, match=message):
        fit(table, "level1", **request_)


def test_one_card_cannot_hold_both_polarities():
    with pytest.raises(InputError, match=r"simulated_nmos.* is NMOS and .*simulated_pmos.* is PMOS"):
        fit(read_devices([*sample_files("nmos"), *sample_files("pmos")]), "level1")

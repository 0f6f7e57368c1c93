"""What a fit does, and says, where simulated data or the request leaves it little to go on."""

from dataclasses import replace

import numpy as np
import pytest

from model_core import fit, read_devices, sample_files
from model_core.data.small_signal import Capacitance, Spectrum
from tests.support.cards import card_with, typical_card
from tests.support.tables import mixed_rows, write_rows

SHORT_CHANNEL = {"TOX": 8e-9, "VTH0": 0.5, "VSAT": 1.1e5, "RDSW": 200, "LINT": 15e-9, "DVT0": 1.3}


def devices_of(card, sizes, folder):
    """`sizes` are W and L in micrometres."""
    rng = np.random.default_rng(0)
    return read_devices(
        write_rows(
            folder / f"{k}.csv", mixed_rows(card, rng, w * 1e-6, l * 1e-6), f"W = {w} um", f"L = {l} um"
        )
        for k, (w, l) in enumerate(sizes)
    )


def codes(result):
    return {notice.code for notice in result.warnings if notice.level != "note"}


def size_terms(result):
    return {"LVTH0", "WVTH0", "PVTH0"}.intersection(result.card.values)


def test_between_two_lengths_the_models_own_equations_hold(tmp_path):
    truth = card_with("bsim3", "n", SHORT_CHANNEL)
    result = fit(devices_of(truth, [(10, 10), (10, 0.25)], tmp_path), "bsim3", fix={"TOX": 8e-9})
    for l in (0.35e-6, 0.5e-6, 1e-6):
        ours, right = (card.evaluate([[1.5], [3]], [0.1, 3], w=1e-5, l=l).id for card in (result.card, truth))
        assert np.sqrt(np.mean((ours / right - 1) ** 2)) < 0.05


def test_sizes_that_are_alike_get_no_size_terms(tmp_path):
    truth = card_with("bsim3", "n", SHORT_CHANNEL)
    result = fit(devices_of(truth, [(10, 10), (9.5, 8), (5, 5)], tmp_path), "bsim3")
    assert not size_terms(result) and "sizes-untested" not in codes(result)


def test_size_terms_that_nothing_tests_are_warned_of(tmp_path):
    truth = card_with("bsim3", "n", SHORT_CHANNEL)
    result = fit(devices_of(truth, [(10, 10), (1, 10), (10, 0.5)], tmp_path), "bsim3")
    assert size_terms(result) and "sizes-untested" in codes(result)


def test_bounds_a_million_times_too_wide_do_not_trap_a_fit(tmp_path):
    devices = devices_of(typical_card("level1", LD=8e-8), [(10, 10), (10, 1)], tmp_path)
    assert fit(devices, "level1", bounds={"LD": (0, 1)}).card.values["LD"] == pytest.approx(8e-8, rel=0.1)


def test_a_tie_that_breaks_the_users_bounds_is_warned_of():
    options = {"tie": {"GAMMA": "VTO/2"}, "bounds": {"GAMMA": (1.0, 2.0)}}
    result = fit(read_devices(sample_files("nmos")), "level1", **options)
    assert any(n.level == "advice" and "outside the bounds" in n.message for n in result.warnings)


def test_an_oxide_from_the_gate_capacitance_keeps_to_the_users_bounds():
    volts = np.linspace(-1, 3, 41)
    # 100 by 100 micrometres of 10 nm oxide.
    farads = 3.453e-11 / (1 + np.exp((0.7 - volts) / 0.05))
    curve = Capacitance(source="cgc", kind="gate-channel", voltage=volts, farads=farads, w=1e-4, l=1e-4)
    assert fit(curve, "bsim3").card.values["TOX"] == pytest.approx(10e-9, rel=0.1)
    oxide = fit(curve, "bsim3", bounds={"TOX": (12e-9, 20e-9)}).parameters["TOX"]
    assert (oxide.value, oxide.at_bound) == (12e-9, True)


def test_one_bias_read_many_times_is_one_point(tmp_path):
    path = write_rows(tmp_path / "same.csv", [(2.0, 1.0, 0.0, 1e-3)] * 8, "W = 1 um", "L = 1 um")
    result = fit(read_devices(path), "level1")
    assert "few-points" in codes(result) and result.verdict.level != "good"


def test_noise_alone_needs_its_drain_current():
    hertz = np.geomspace(1, 1e3, 20)
    stated = Spectrum(
        source="n",
        frequency=hertz,
        density=1e-18 / hertz,
        input_referred=False,
        vds=2,
        id=1e-4,
        w=1e-5,
        l=1e-6,
    )
    assert "unknown-value" not in codes(fit(stated, "level1"))
    assert "unknown-value" in codes(fit(replace(stated, id=None, vgs=2.0), "level1"))

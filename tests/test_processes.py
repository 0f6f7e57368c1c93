"""One card for all the sizes and temperatures of a process."""

from dataclasses import replace

import numpy as np
import pytest

from model_core import Device, card_text, fit, read_card, read_data, read_devices, sample_files
from model_core.assessment.measures import measure_errors
from model_core.data.small_signal import Capacitance, Diode
from model_core.spice.check import check_in_ngspice
from tests.support.make_process_sample import biases_of
from tests.support.make_samples import SAMPLE_FOLDER
from tests.support.measured import SHARED, needs_shared
from tests.support.ngspice import simulate
from tests.support.processes import FIGURES, NMOS_LV, PROCESSES

FAULTS = {"negative-gm", "negative-gds", "gm-id-limit", "implausible-value", "not-finite", "size-limit"}


def codes(result):
    return {notice.code for notice in result.warnings}


def simulated_nmos():
    return [each for each in read_data(sample_files("process")) if each.polarity == "n"]


def test_a_simulated_process_is_predicted_at_a_size_that_it_lacks():
    result = fit(simulated_nmos())
    assert result.card.model.name == "bsim4"
    assert np.median([errors.on_error for errors in result.errors]) < 0.01
    assert 0 < np.median([errors.on_error for errors in result.cross_validated]) < 0.03
    truth = ".MODEL" + (SAMPLE_FOLDER / "simulated_process.lib").read_text().split(".MODEL")[1]
    true, fitted = (simulate(text, *biases_of(1), 1e-6, 0.35e-6) for text in (truth, card_text(result)))
    on = true > 0.01 * true.max()
    assert np.sqrt(np.mean((fitted[on] / true[on] - 1) ** 2)) < 0.03


def test_one_odd_device_is_named_and_does_not_bend_the_card():
    devices = [each for each in simulated_nmos() if isinstance(each, Device)]
    odd = next(device for device in devices if device.size == pytest.approx((10e-6, 0.5e-6)))
    sound = [device for device in devices if device is not odd]
    result = fit([*sound, replace(odd, w=5e-6)], "bsim4")
    (notice,) = [notice for notice in result.warnings if notice.code == "odd-device"]
    assert odd.name in notice.message
    assert max(measure_errors(result.card, device).on_error for device in devices) < 0.03


@needs_shared
@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process.name)
def test_a_measured_process_is_fitted_better_than_by_plain_least_squares(process):
    result = fit(read_devices(process.files()), "bsim4", fix={"TOX": process.oxide})
    rows = zip(FIGURES, process.figures(card_text(result)), process.targets, strict=True)
    assert {name: figure for name, figure, target in rows if not figure <= target} == {}
    assert not FAULTS & codes(result)


@needs_shared
def test_a_whole_folder_gives_one_card_for_currents_capacitances_and_diodes():
    result = fit(read_data(NMOS_LV.folder))
    pairs = list(zip(result.small_signal, result.small_signal_errors, strict=True))
    capacitances = [(curve, error) for curve, error in pairs if isinstance(curve, Capacitance)]
    gates = {curve.l: error for curve, error in capacitances if curve.kind == "gate"}
    junctions = [error for curve, error in capacitances if curve.kind == "junction"]
    assert len(gates) == 3 and max(gates.values()) <= 0.08
    assert len(junctions) == 16 and max(junctions) <= 0.02
    assert sum(isinstance(curve, Diode) and error is not None for curve, error in pairs) >= 12
    (unused,) = [notice for notice in result.warnings if notice.code == "curve-unused"]
    assert len(unused.details) == 4
    assert np.median([errors.on_error for errors in result.errors]) <= NMOS_LV.targets[0]
    assert not FAULTS & codes(result)
    assert check_in_ngspice(replace(result, devices=result.devices[::10])).passed


@needs_shared
def test_wide_scatter_does_not_hide_a_group_of_odd_devices():
    result = fit(read_devices(SHARED / "data" / "processes" / "sky130_pmos_1v8_lvt"))
    # For their stated sizes, those of one test module carry three times the current of all the others.
    unlike = {k for k, device in enumerate(result.devices) if " 2627_" in device.name}
    assert len(result.odd_devices) >= 7 and set(result.odd_devices) <= unlike
    # Two of them are alone at their width, so the card can lean towards one. It must then be the one named.
    assert result.verdict.worst in unlike
    assert all(result.devices[k].name in result.verdict.next_step for k in unlike - set(result.odd_devices))


@needs_shared
def test_psp_from_the_foundrys_card_is_far_nearer_the_measurements():
    foundry = read_card(SHARED / "data" / "cards" / "ihp_nmos_lv_psp103.lib")
    result = fit(read_devices(NMOS_LV.files()), "psp", start_card=foundry)
    assert np.median([errors.on_error for errors in result.errors]) <= 0.055
    unseen = read_devices(NMOS_LV.files(left_out=True))
    before, after = (
        np.median([measure_errors(card, device).on_error for device in unseen])
        for card in (foundry, result.card)
    )
    assert after < 0.6 * before

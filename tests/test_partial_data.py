"""Fits of data that shows only a part of a device, or a very cold one. All the data here is simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_card, read_devices, sample_files, write_card
from model_core.fitting.fit import run_complete_fit
from model_core.fitting.setup.settings import Setting
from model_core.fitting.setup.starting import setup_from_card, setup_from_data
from model_core.fitting.steps import run_fit
from model_core.models import get_model
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from tests.support.cards import card_with, typical_card
from tests.support.ngspice import AS_SCORED, in_every_version, simulate
from tests.support.swept import from_card, swept_device

CASES = Path(__file__).parent / "data" / "cases" / "fits"


def case(name, **options):
    return read_devices(CASES / name, **options)


def said(result, code):
    return " ".join(notice.message for notice in result.warnings if notice.code == code)


def test_output_curves_behind_a_load_place_a_depletion_threshold():
    result = fit(case("vto-bound-output-only/depletion_load_resistor.csv"), "vdmos")
    assert result.card.values["VTO"] == pytest.approx(-1.65, abs=0.05)
    assert result.errors[0].on_error < 0.02
    assert not said(result, "unknown-value")


@pytest.mark.parametrize("model", ["vdmos", "level1", "bsim3", "auto"])
def test_a_part_that_is_always_on_has_an_unknown_but_plausible_threshold(model):
    result = fit(case("vto-bound-output-only/fully_on_noisy.csv"), model)
    name = "VTH0" if "VTH0" in result.parameters else "VTO"
    assert f"cannot place {name}" in said(result, "unknown-value")
    assert 0.5 < result.card.values[name] < 3
    assert result.verdict.level != "good"


def test_one_saturated_transfer_curve_without_a_size_fits_bsim3():
    result = fit(case("bsim3-saturated-transfer-no-size/transfer.csv"), "bsim3")
    assert result.errors[0].on_error < 0.002
    assert result.card.values["VTH0"] == pytest.approx(0.7, abs=0.05)


def test_saturated_points_leave_the_on_resistance_unknown():
    result = fit(case("datasheet-points/transfer.csv", temperature=25), "vdmos")
    assert "Rds(on) is unknown" in said(result, "unknown-value")
    assert (result.parameters["RD"].status, result.parameters["RD"].stderr) == ("held", None)
    assert result.errors[0].on_error < 0.005


@pytest.mark.parametrize("model", ["vdmos", "auto"])
@pytest.mark.parametrize("name", ["four.csv", "three.csv"])
def test_a_data_sheets_few_points_give_the_on_resistance(name, model):
    result = fit(case(f"datasheet-points/{name}", temperature=25), model)
    assert result.card.model.name == "vdmos"
    assert result.card.evaluate(10, 0.1).id == pytest.approx(0.70, rel=0.05)


def with_setting(setup, name, setting):
    return replace(setup, settings={**setup.settings, name: setting})


@pytest.mark.parametrize(
    ("name", "setting"), [("VTO", Setting(1.5, 1.1, 2.0)), ("KP", Setting(1e-5, 1e-6, 4e-5))]
)
def test_an_estimated_bound_is_widened_and_a_users_is_not(name, setting):
    card = card_with("level1", "n", {"VTO": 0.7, "KP": 1e-4, "LAMBDA": 0.03})
    devices = [from_card(card, transfers=[(0.1, 0)], outputs=[(2, 0), (3, 0)])]
    setup = setup_from_data(devices, card.model)
    result = run_complete_fit(with_setting(setup, name, setting), devices)
    assert result.card.values[name] == pytest.approx(card.values[name], rel=1e-3)
    assert name in said(result, "bound-widened")
    bounded = run_complete_fit(with_setting(setup, name, replace(setting, bounded_by_user=True)), devices)
    assert bounded.parameters[name].at_bound
    assert not said(bounded, "bound-widened")


@pytest.mark.parametrize("model", ["level3", "auto"])
def test_a_plateau_of_leakage_does_not_bend_the_on_current(model):
    card = typical_card("level3", VTO=1.5, RS=0, RD=0)

    def leaky(vgs, vds, vbs):
        return card.evaluate(vgs, vds, vbs, w=10e-6, l=1e-6).id + 5e-8

    device = swept_device(leaky, transfers=[(0.1, 0), (3, 0)])
    result = fit(device, model)
    assert result.errors[0].on_error < 0.01
    assert result.devices == (device,)
    assert "cannot follow" in said(result, "leakage-plateau")
    assert not said(fit(from_card(card, transfers=[(0.1, 0), (3, 0)]), model), "leakage-plateau")


@pytest.fixture(scope="module")
def at_4_kelvin():
    return case("bsim3-4K-nan/nmos_4K.csv", temperature=-269)


@in_every_version
@pytest.mark.parametrize("model", ["bsim3", "bsim4", "level3", "velsat", "vdmos", "level1"])
def test_ngspice_draws_a_cold_card_at_the_temperature_that_it_states(at_4_kelvin, model, ngspice):
    (device,), result = at_4_kelvin, fit(at_4_kelvin, model)
    assert result.errors[0].on_error < (0.01 if model.startswith("bsim") else 0.1)
    text, celsius = card_text(result, f"ngspice-{ngspice.version}"), result.card.simulated_at(-269)
    # These two have no kT in their channel, and so keep the true temperature.
    assert (celsius == -269) == (model in ("vdmos", "level1"))
    assert (f".temp {celsius:g}" in said(result, "effective-temperature")) == (celsius != -269)
    points = device.points.take(device.counted)
    biases = points.vgs, points.vds, points.vbs
    theirs = simulate(text, *biases, *device.size, temperature=celsius, options=AS_SCORED, ngspice=ngspice)
    np.testing.assert_allclose(theirs, result.card.currents(device, *biases).id, rtol=1e-4, atol=1e-13)


def test_a_cold_card_draws_the_same_from_its_file_and_from_a_project(at_4_kelvin, tmp_path):
    result = fit(at_4_kelvin, "bsim3")
    write_card(result, tmp_path / "cold.lib")
    write_project(project_of(result), tmp_path / "cold.fetfit")
    read = read_card(tmp_path / "cold.lib")
    stored = read_project(tmp_path / "cold.fetfit")[0].work.setup.card
    fitted = result.card.evaluate([0.6, 1.2], 0.6, temperature=-269).id
    for card in (read, setup_from_card(read, at_4_kelvin).card, stored):
        for celsius in (-269, None):
            np.testing.assert_allclose(card.evaluate([0.6, 1.2], 0.6, temperature=celsius).id, fitted, 1e-6)


def test_a_device_in_liquid_nitrogen_keeps_its_temperature():
    setup = setup_from_data(read_devices(sample_files("nmos"), temperature=-196), get_model("bsim3"))
    assert (setup.tnom, setup.effective_temperature) == (-196, None)


def test_no_card_is_written_from_a_fit_that_is_not_finite(at_4_kelvin, tmp_path):
    setup = replace(setup_from_data(at_4_kelvin, get_model("bsim3")), tnom=-269, effective_temperature=None)
    with np.errstate(all="ignore"):
        result = run_fit(setup, at_4_kelvin)
        with pytest.raises(InputError, match="not finite"):
            write_card(result, tmp_path / "nan.lib")
    assert not (tmp_path / "nan.lib").exists()

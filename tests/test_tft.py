"""The thin-film model against its defining integral, and on simulated and measured devices."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from model_core import card_text, fit, read_devices
from model_core.spice.writing.cards import instance_line
from tests.support.cards import card_with
from tests.support.ngspice import AS_SCORED, in_every_ngspice, run_deck, simulate
from tests.support.swept import from_card

CASES = Path(__file__).parent / "data" / "cases" / "fits" / "tft-mobility-rises"
IDEAL = {"VTO": 2.0, "KP": 2e-7, "MUEXP": 0.7, "SS": 0.2, "VREF": 15.0}
REAL = IDEAL | {
    "ALPHASAT": 0.8, "LAMBDA": 0.004, "RCW": 4e6, "CSHARE": 0.6, "VCON": 1.5, "CEXP": 0.8, "DIBL": 0.01,
    "GOFF": 2e-10, "TCVTO": 0.01, "BEX": 2.0,
}  # fmt: skip
SIZE = {"w": 100e-6, "l": 20e-6}


@pytest.mark.parametrize(("vgs", "vds"), [(20, 0.1), (20, 10), (10, 20)])
def test_the_current_is_the_integral_of_mobility_times_charge(vgs, vds):
    def conductance(potential):
        overdrive = max(vgs - 2.0 - potential, 0.0)
        return 5 * 2e-7 * (overdrive / 15) ** 0.7 * overdrive

    current = card_with("tft", "n", IDEAL).evaluate(vgs, vds, **SIZE).id
    assert current == pytest.approx(quad(conductance, 0, vds, points=[min(vds, vgs - 2)])[0], rel=1e-6)


def test_the_swing_and_the_off_current_are_as_stated():
    low, high = card_with("tft", "n", IDEAL).evaluate([0.8, 1.0], 10, **SIZE).id - 10 * 1e-15
    assert high / low == pytest.approx(10, rel=0.02)
    assert card_with("tft", "n", REAL).evaluate(-10, 4, **SIZE).id == pytest.approx(2e-10 * 5 * 4, rel=1e-4)


def test_the_contacts_act_as_stated_at_a_small_drain_voltage():
    ideal, ohmic, non_ohmic = (
        1e-3 / card_with("tft", "n", IDEAL | contact).evaluate(20, 1e-3, **SIZE).id
        for contact in ({}, {"RCW": 4e6}, {"CSHARE": 0.75})
    )
    assert ohmic - ideal == pytest.approx(4e6 / 100, rel=1e-3)
    assert non_ohmic == pytest.approx(4 * ideal, rel=1e-3)


@pytest.mark.parametrize(("name", "exponent"), [("ofet_transfer.csv", 0.5), ("tft_w10u_l10u.csv", 0.9)])
def test_a_clean_power_law_gets_the_thin_film_model(name, exponent):
    result = fit(read_devices(CASES / name))
    assert result.card.model.name == "tft"
    assert result.errors[0].on_error < 0.005
    assert result.card.values["MUEXP"] == pytest.approx(exponent, abs=0.02)


@pytest.fixture(scope="module")
def organic():
    card = card_with("tft", "p", REAL)
    outputs = [(gate, 0) for gate in (8, 14, 20)]
    return fit(from_card(card, [(1, 0), (20, 0)], outputs, supply=20, **SIZE), "tft")


def test_a_fit_finds_the_contacts_and_the_off_current(organic):
    assert organic.errors[0].on_error < 1e-3
    for name in ("MUEXP", "SS", "RCW", "CSHARE", "GOFF"):
        assert organic.card.values[name] == pytest.approx(REAL[name], rel=0.03)


@in_every_ngspice
def test_ngspice_draws_the_fitted_curves(organic, ngspice):
    (device,) = organic.devices
    points = device.points.take(slice(None, None, 7))
    biases = points.vgs, points.vds, points.vbs
    text = card_text(organic, f"ngspice-{ngspice.version}")
    theirs = simulate(text, *biases, **SIZE, options=AS_SCORED, ngspice=ngspice)
    np.testing.assert_allclose(theirs, organic.card.currents(device, *biases).id, rtol=1e-5, atol=1e-13)


@in_every_ngspice
@pytest.mark.parametrize("amperes", [1e-9, 1e-6, 1e-3])
def test_a_current_drives_a_diode_connected_film_to_any_voltage(organic, ngspice, amperes):
    card = organic.card
    sign = 1 if card.polarity == "n" else -1
    lines = [
        card_text(organic),
        f"i1 0 d {sign * amperes}",
        instance_line(card, "1", "d d 0", (SIZE["w"], SIZE["l"])),
    ]
    output = run_deck([*lines, AS_SCORED, ".control", "op", "print v(d)", "quit", ".endc"], ngspice=ngspice)
    volts = float(re.search(r"^v\(d\) = (\S+)", output, re.M)[1])
    assert card.evaluate(volts, volts, **SIZE).id == pytest.approx(sign * amperes, rel=1e-3)

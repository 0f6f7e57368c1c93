"""The models that SPICE lacks, against high-precision solutions of the equations they come from."""

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from model_core.modelling.parts.physics import OXIDE_PERMITTIVITY, thermal_voltage
from model_core.modelling.parts.surface_potential import solve_surface
from model_core.models.taylor import triode_flow
from tests.support.cards import card_with

VT = thermal_voltage(300.15)
LONG = {"VTO": 0.7, "KP": 1e-4, "GAMMA": 0.55, "PHI": 0.8, "IS": 0.0}
FLAT_BAND = 0.7 - 0.8 - 0.55 * np.sqrt(0.8)


def exact_potential(gate, channel, gamma, phi):
    """The root of the implicit equation, by bisection at 40 digits. `gate` is Vgb - VFB."""
    with mp.workdps(40):
        low, high = mp.mpf(0), mp.mpf(gate)
        for _ in range(120):
            psi = (low + high) / 2
            above = (gate - psi) ** 2 > gamma**2 * (psi + VT * mp.exp((psi - phi - mp.mpf(channel)) / VT))
            low, high = (psi, high) if above else (low, psi)
        return psi


def channel_current(card, vgs, vds, vbs):
    """Without the GMIN of the drain junction."""
    return card.evaluate(vgs, vds, vbs).id - 1e-15 * (np.asarray(vds) - vbs)


def test_surface_potentials_are_good_to_a_picovolt():
    rng = np.random.default_rng(0)
    for _ in range(150):
        gamma, inversion = rng.uniform(0.05, 2.5), rng.uniform(0.6, 5)
        overdrive, vds = rng.choice([rng.uniform(-0.5, 0.3), rng.uniform(0, 8)]), 10 ** rng.uniform(-6, 1)
        gate = overdrive + inversion + gamma * np.sqrt(inversion)
        surface = solve_surface(overdrive, vds, inversion, gamma, VT)
        source, drain = (exact_potential(gate, channel, gamma, inversion) for channel in (0, vds))
        assert abs(surface.source_potential - source) < 1e-12
        assert abs(surface.rise - (drain - source)) < 1e-12
        # Found directly, the rise keeps its digits even where it is far below a picovolt.
        assert surface.rise == pytest.approx(float(drain - source), rel=1e-6, abs=1e-30)


@pytest.mark.parametrize(
    ("vgs", "vds", "vbs"), [(0.4, 1, 0), (0.7, 0.05, 0), (0.9, 2, 0), (3, 0.5, 0), (3, 5, -2), (5, 5, 0)]
)
def test_pao_sah_equals_adaptive_quadrature_of_the_double_integral(vgs, vds, vbs):
    gamma, phi = LONG["GAMMA"], LONG["PHI"]

    def charge(channel):
        def density(psi):
            mobile = np.exp((psi - phi - channel) / VT)
            return mobile / np.sqrt(psi + VT * mobile)

        top = float(exact_potential(vgs - vbs - FLAT_BAND, channel, gamma, phi))
        return gamma / 2 * quad(density, phi / 2, top, epsabs=0, epsrel=1e-11, limit=200)[0]

    exact = LONG["KP"] * quad(charge, -vbs, vds - vbs, epsabs=0, epsrel=1e-8, limit=200)[0]
    assert channel_current(card_with("pao-sah", "n", LONG), vgs, vds, vbs) == pytest.approx(exact, rel=1e-4)


def test_charge_sheet_is_within_about_one_per_cent_of_pao_sah():
    biases = np.meshgrid(np.linspace(0.4, 5, 47), np.linspace(0.05, 5, 12), [0, -1, -3])
    sheet, exact = (channel_current(card_with(m, "n", LONG), *biases) for m in ("charge-sheet", "pao-sah"))
    difference = np.abs(sheet / exact - 1)[exact > 1e-13]
    assert round(100 * np.median(difference)) == 1
    # The largest differences are near and below threshold.
    assert difference.max() < 0.03


def worst_error_of_taylors_explicit_current(**factor):
    """Equation 11a against the numerical integral of the B = 2 velocity law, up to near pinch-off."""
    worst = 0.0
    for length in (0.5e-6, 1.5e-6):
        critical = 1e5 / 650e-4 * length
        for source in np.linspace(1, 5, 5):

            def imbalance(flow, end, source=source, critical=critical):
                return quad(lambda q: np.sqrt(q * q - flow * flow), end, source)[0] - flow * critical

            pinch_off = brentq(lambda flow: imbalance(flow, flow), 1e-9, source)
            for end in np.linspace(pinch_off + 1e-6, source, 12)[:-1]:
                exact = brentq(imbalance, 1e-9, end, args=(end,))
                worst = max(worst, abs(triode_flow(source, source - end, critical, **factor) / exact - 1))
    return worst


def test_taylors_factor_brings_the_explicit_current_to_the_exact_one():
    assert worst_error_of_taylors_explicit_current() < 0.035
    assert worst_error_of_taylors_explicit_current(log_factor=1.0) > 2 * 0.025


def test_at_small_vds_theta_and_r_act_as_one():
    """Taylor's equation 39: only THETA + 2 R KP W/L shows."""
    shared = LONG | {"UO": 400, "TOX": 1.2e-8}
    by_theta = card_with("taylor", "n", shared | {"THETA": 0.1 + 2 * 50 * 1e-4 * 10})
    by_leads = card_with("taylor", "n", shared | {"THETA": 0.1, "RS": 50, "RD": 50})
    first, second = (c.evaluate(np.linspace(2, 5, 7), 1e-3, w=1e-5, l=1e-6).id for c in (by_theta, by_leads))
    np.testing.assert_allclose(first, second, rtol=1e-3)


def test_a_long_velsat_channel_obeys_the_square_law():
    card = card_with("velsat", "n", LONG | {"M": 1.25, "VMAX": 1e5, "UO": 400, "KNEE": 30})
    vgs = np.array([2.0, 3.0, 5.0])
    linear, saturated = (card.evaluate(vgs, vds, w=1e-2, l=1e-2).id for vds in (0.3, 8.0))
    np.testing.assert_allclose(linear, 1e-4 * (vgs - 0.7 - 1.25 * 0.3 / 2) * 0.3, rtol=1e-3)
    np.testing.assert_allclose(saturated, 1e-4 * (vgs - 0.7) ** 2 / (2 * 1.25), rtol=3e-3)


def test_a_short_velsat_channel_has_the_published_saturation_current():
    tox, mobility, length = 4e-9, 300e-4, 2e-7
    kp = mobility * OXIDE_PERMITTIVITY / tox
    card = card_with("velsat", "n", LONG | {"KP": kp, "UO": 300, "M": 1.2, "VMAX": 8e4, "KNEE": 30})
    overdrive, critical = 1.3, 2 * 8e4 / mobility * length
    expected = kp * 1e-6 / length / (2 * 1.2) * overdrive**2 / (1 + overdrive / (1.2 * critical))
    assert card.evaluate(2.0, 4.0, w=1e-6, l=length).id == pytest.approx(expected, rel=1e-3)

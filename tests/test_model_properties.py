"""What must hold for every model, at any values inside its bounds."""

import numpy as np
import pytest

from model_core import model_names
from model_core.modelling.channel import Instance
from tests.support.cards import SUBCIRCUITS, card_inside_bounds, card_with, typical_card

TITLES = [*model_names(), "level3+sp", "velsat+vdsat"]
SIZE = {"w": 1e-5, "l": 1e-6}
INSTANCE = Instance(1e-5, 1e-6, 1.0, 300.15, 300.15, 1)
every_model = pytest.mark.parametrize("title", TITLES)


def reverse_biased(rng, count=300):
    return rng.uniform(-1, 6, count), rng.uniform(0, 6, count), rng.uniform(-5, 0, count)


@every_model
def test_finite_everywhere_inside_the_bounds(title):
    rng = np.random.default_rng(1)
    for _ in range(15):
        card = card_inside_bounds(title, rng)
        vgs, vds, vbs = rng.uniform(-6, 6, 100), rng.uniform(-6, 6, 100), rng.uniform(-6, 0.5, 100)
        point = card.evaluate(vgs, vds, vbs, **SIZE, temperature=rng.uniform(-40, 125))
        assert np.isfinite([point.id, point.ib, point.gm, point.gds]).all(), card.values


@every_model
def test_no_current_without_vds(title):
    point = typical_card(title).evaluate(np.linspace(-1, 5, 61), 0.0, 0.0, **SIZE)
    assert np.abs(point.id).max() < 1e-18


@every_model
def test_pmos_mirrors_nmos(title):
    biases = np.array(reverse_biased(np.random.default_rng(2)))
    n, p = (typical_card(title, polarity) for polarity in "np")
    np.testing.assert_allclose(p.evaluate(*-biases, **SIZE).id, -n.evaluate(*biases, **SIZE).id, rtol=1e-12)


@pytest.mark.parametrize(
    "title", [title for title in TITLES if not card_with(title, "n", {}).model.three_terminal]
)
def test_source_and_drain_exchange(title):
    card = typical_card(title, RS=25, RD=25)
    vgs, vds, vbs = reverse_biased(np.random.default_rng(3))
    forward, exchanged = (
        card.evaluate(vgs, vds, vbs, **SIZE),
        card.evaluate(vgs - vds, -vds, vbs - vds, **SIZE),
    )
    np.testing.assert_allclose(exchanged.id, -(forward.id + forward.ib), rtol=1e-7, atol=1e-18)


@pytest.mark.parametrize("swept", ["vgs", "vds"])
@pytest.mark.parametrize("title", [*SUBCIRCUITS, "velsat+sp", "taylor+vdsat"])
def test_no_jump_between_regions(title, swept):
    """Halving the step of a sweep halves its largest change, unless that is a jump."""
    rng = np.random.default_rng(4)
    for _ in range(4):
        card = typical_card(title, rng=rng, RS=0, RD=0)
        fixed = rng.choice([0.05, 0.7, 1.0, 2.0, 4.0])
        low, high = np.linspace(0.02, 5, 500)[:-1], np.linspace(0.02, 5, 500)[1:]

        def log_current(x, card=card, fixed=fixed):
            biases = (x, fixed) if swept == "vgs" else (fixed, x)
            return np.log(card.model.solve(card.values, INSTANCE, *biases, -1.0).currents().id)

        for _ in range(20):
            middle = (low + high) / 2
            left = np.abs(log_current(middle) - log_current(low)) > np.abs(
                log_current(high) - log_current(middle)
            )
            low, high = np.where(left, low, middle), np.where(left, middle, high)
        assert np.abs(log_current(high) - log_current(low)).max() < 1e-5


def test_substrate_current_is_bell_shaped_and_leaves_by_the_drain():
    vgs = np.linspace(0, 5, 51)
    cards = (typical_card(title, RS=0, RD=0, IB_A3=1, IB_VC=0) for title in ("level3", "level3+sp"))
    plain, ionising = (card.evaluate(vgs, 5.0, **SIZE) for card in cards)
    peak = int(np.argmax(-ionising.ib))
    assert 10 < peak < 40
    assert -ionising.ib[-1] < -0.5 * ionising.ib[peak]
    np.testing.assert_allclose(ionising.id + ionising.ib, plain.id + plain.ib, rtol=1e-9, atol=1e-20)


def test_the_three_forms_of_delta_have_their_published_slopes():
    gamma, phi, vsb = 0.6, 0.7, 2.0
    tangent = 0.5 / np.sqrt(phi + vsb)
    deltas = [0.5 / np.sqrt(1 + phi + vsb), tangent, tangent * (1 - 1 / (1.744 + 0.8364 * (phi + vsb)))]
    overdrive = 4 - 0.7 - gamma * (np.sqrt(phi + vsb) - np.sqrt(phi))
    for form, delta in enumerate(deltas):
        card = card_with(
            "bulk-charge", "n", {"VTO": 0.7, "KP": 1e-4, "GAMMA": gamma, "PHI": phi, "DFORM": form}
        )
        assert card.evaluate(4, 5, -vsb).id == pytest.approx(1e-4 * overdrive**2 / 2 / (1 + delta * gamma))

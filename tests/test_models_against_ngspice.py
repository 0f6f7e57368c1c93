"""fetfit's currents against ngspice's, on seeded random cards, sizes, temperatures and biases."""

import re

import numpy as np
import pytest

from model_core import Card, read_card
from model_core.models import get_model
from model_core.spice.behavioural.subcircuit import subcircuit_lines
from model_core.spice.reading.cards import parse_cards
from tests.support.ngspice import simulate

RELATIVE = 1e-5
# ngspice gets a current through RD as a difference of node voltages, and loses this much to rounding.
ROUNDING = 4 * np.finfo(float).eps


def random_parameters(rng, level, sign):
    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    always = {"LEVEL": level}
    often = {
        "VTO": sign * rng.uniform(-0.3, 1.2),
        "KP": between(1e-5, 5e-4),
        "UO": rng.uniform(80, 700),
        "GAMMA": rng.uniform(0, 1.2),
        "PHI": rng.uniform(0.55, 1.0),
        "TOX": between(2.5e-9, 5e-8),
        "NSUB": between(1e15, 1e18),
        "LD": rng.uniform(-2e-8, 5e-8),
        "RS": between(1, 2000),
        "RD": between(1, 2000),
    }
    if level == 1:
        often["LAMBDA"] = rng.uniform(0, 0.2)
    elif level == 2:
        # With VMAX, ngspice's Level 2 does not converge at GAMMA = 0.
        always["GAMMA"] = often.pop("GAMMA") + 0.02
        often |= {
            "LAMBDA": rng.choice([0, rng.uniform(0, 0.15)]),
            "UCRIT": between(5e3, 3e5),
            "UEXP": rng.uniform(0, 0.4),
            "VMAX": between(4e4, 4e5),
            "NFS": between(1e10, 5e12),
            "XJ": between(3e-8, 3e-7),
            "DELTA": rng.uniform(0, 2),
            "NEFF": between(0.5, 20),
            "PB": rng.uniform(0.6, 1.0),
        }
    else:
        often |= {
            "THETA": rng.uniform(0, 0.5),
            "ETA": between(1e-4, 1e-2),
            "KAPPA": between(0.01, 10),
            "VMAX": between(4e4, 4e5),
            "NFS": between(1e10, 5e12),
            "XJ": between(3e-8, 5e-7),
            "DELTA": rng.uniform(0, 2),
            "WD": rng.uniform(-2e-8, 8e-8),
        }
    seldom = {
        "TNOM": rng.uniform(0, 85),
        "IS": between(1e-16, 1e-12),
        "RSH": between(1, 100),
        "NSS": between(1e9, 1e11),
        "TPG": int(rng.integers(-1, 2)),
    }
    chosen = {name: value for name, value in often.items() if rng.random() < 0.7}
    return always | chosen | {name: value for name, value in seldom.items() if rng.random() < 0.25}


def random_instance(rng):
    return {
        "w": float(10 ** rng.uniform(-6.3, -4)),
        "l": float(10 ** rng.uniform(-6.4, -4.6)),
        "m": int(rng.choice([1, 1, 3])),
        "temperature": float(rng.choice([27, rng.uniform(-40, 125)])),
    }


def random_biases(rng, sign, count=100):
    """Both signs of Vds, from off to strong inversion, with junctions up to 0.6 V forward."""
    vds = rng.uniform(-1, 1, count) * rng.choice([0.2, 5], count)
    low = np.minimum(vds, 0)
    vgs = low + np.where(rng.random(count) < 0.5, rng.uniform(0, 1.5, count), rng.uniform(-0.5, 5, count))
    vbs = low + np.where(rng.random(count) < 0.2, rng.uniform(0, 0.6, count), rng.uniform(-4, 0, count))
    return sign * np.array([vgs, vds, vbs])


def assert_agrees(card, text, biases, instance):
    theirs = simulate(text, *biases, **instance)
    ours = card.evaluate(*biases, **instance).id
    lead = min((r for r in (card.values["RS"], card.values["RD"]) if r), default=np.inf)
    rounding = ROUNDING * np.abs(biases).max() * instance["m"] / lead
    answered = np.isfinite(theirs)
    if card.model.name == "level2" and np.isfinite(lead) and not answered.all():
        # Its Level 2 has jumps and wrong slopes, so behind leads it fails at some biases.
        bare = re.sub(r" (RS|RD|RSH)=\S+", "", text)
        assert_agrees(parse_cards(bare)[0], bare, biases, instance)
    else:
        assert answered.all()
    np.testing.assert_allclose(
        ours[answered], theirs[answered], rtol=RELATIVE, atol=1e-18 + rounding, err_msg=text
    )


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("level", [1, 2, 3])
def test_native_levels_equal_ngspice(tmp_path, level, seed):
    rng = np.random.default_rng([level, seed])
    sign = 1 if seed % 2 else -1
    values = " ".join(f"{name}={value:.9g}" for name, value in random_parameters(rng, level, sign).items())
    text = f".model dut {'nmos' if sign > 0 else 'pmos'} {values}\n"
    (tmp_path / "card.lib").write_text(text)
    assert_agrees(read_card(tmp_path / "card.lib"), text, random_biases(rng, sign), random_instance(rng))


@pytest.mark.parametrize("level", [1, 2, 3])
def test_junction_driven_hard_behind_series_resistance(tmp_path, level):
    text = f".model dut nmos level={level} vto=0.7 kp=1e-4 gamma=0.5 phi=0.7 rs=40 rd=70\n"
    (tmp_path / "card.lib").write_text(text)
    vds = np.linspace(-3, 1, 41)
    biases = np.array([np.full_like(vds, 2.0), vds, np.zeros_like(vds)])
    assert_agrees(read_card(tmp_path / "card.lib"), text, biases, {"w": 1e-5, "l": 1e-6, "m": 2})


@pytest.mark.parametrize("seed", range(12))
def test_bulk_charge_subcircuit_equals_fetfit(seed):
    rng = np.random.default_rng(seed)
    sign = 1 if seed % 2 else -1
    model = get_model("bulk-charge")
    drawn = random_parameters(rng, 1, sign) | {"N": rng.uniform(1, 2.5), "DFORM": seed % 3}
    values = {p.name: drawn.get(p.name, p.default) for p in model.parameters}
    card = Card(model, "n" if sign > 0 else "p", values, "dut", drawn.get("TNOM", 27))
    text = "\n".join(subcircuit_lines(card, 1e-6, 1e-6))
    assert_agrees(card, text, random_biases(rng, sign), random_instance(rng))

"""The generated subcircuits in ngspice."""

import re

import numpy as np
import pytest

from model_core.spice.behavioural.subcircuit import subcircuit_lines
from model_core.spice.writing.cards import instance_line
from tests.support.cards import SUBCIRCUITS, typical_card
from tests.support.ngspice import AS_SCORED, run_deck, simulate

TITLES = [*SUBCIRCUITS, "level1+vdsat", "level2+sp", "level3+sp", "velsat+sp", "taylor+vdsat"]


def text_of(card):
    return "\n".join(subcircuit_lines(card, 1e-6, 1e-6))


def biases_of(rng, sign, count=24):
    vds = rng.uniform(-2, 5, count)
    low = np.minimum(vds, 0)
    return sign * np.array([low + rng.uniform(0, 5, count), vds, low - rng.uniform(0, 3, count)])


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("title", TITLES)
def test_a_subcircuit_follows_size_multiplier_and_temperature(title, polarity):
    rng = np.random.default_rng([len(title), ord(polarity)])
    card = typical_card(title, polarity, rng)
    instance = {"w": rng.uniform(2e-6, 2e-5), "l": rng.uniform(6e-7, 4e-6), "m": 3, "temperature": 70}
    biases = biases_of(rng, 1 if polarity == "n" else -1)
    theirs = simulate(text_of(card), *biases, **instance, options=AS_SCORED)
    np.testing.assert_allclose(theirs, card.evaluate(*biases, **instance).id, rtol=1e-5, atol=1e-14)


@pytest.mark.parametrize("title", TITLES)
def test_an_inverter_converges_in_a_sweep_and_a_transient(title):
    n, p = typical_card(title, "n", name="nch"), typical_card(title, "p", name="pch")
    cards = [text_of(n), text_of(p)]
    circuit = [
        "vdd vdd 0 3.3",
        "vin in 0 dc 0 pulse(0 3.3 1n 0.5n 0.5n 3n 8n)",
        instance_line(n, "n", "out in 0 0", (10e-6, 1e-6)),
        instance_line(p, "p", "out in vdd vdd", (12e-6, 1e-6)),
        "cl out 0 100f",
    ]
    runs = [
        "dc vin 0 3.3 0.05",
        "print v(out)",
        "tran 0.1n 8n",
        *(f"meas tran at{t} find v(out) at={t}n" for t in (1, 4, 8)),
    ]
    output = run_deck([*cards, *circuit, ".control", *runs, "quit", ".endc"])
    sweep = np.array(re.findall(r"^\d+\t\S+\t(\S+)", output, re.M), dtype=float)
    transient = np.array(re.findall(r"^at\d\s*=\s*(\S+)", output, re.M), dtype=float)
    assert len(sweep) == 67
    assert (sweep[0], sweep[-1]) == pytest.approx((3.3, 0), abs=0.01)
    assert (np.diff(sweep) < 5e-3).all()
    assert transient == pytest.approx([3.3, 0, 3.3], abs=0.02)

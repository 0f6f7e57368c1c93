"""The VDMOS card against ngspice, and fitted to a part that ngspice simulates."""

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_devices
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines
from model_core.spice.writing.dialects import get_dialect
from tests.support.families import with_noise, write_csv
from tests.support.ngspice import simulate

DRAWN = {
    "KP": (0.05, 30), "LAMBDA": (0, 0.05), "THETA": (0, 0.1), "MTRIODE": (0.5, 2.5), "KSUBTHRES": (0.05, 0.3),
    "SUBSHIFT": (-0.2, 0.2), "RD": (0.01, 3), "RS": (0.01, 1), "TCVTH": (0, 0.008), "MU": (-2.5, -1),
    "TRD1": (0, 0.008), "TRS1": (0, 0.004), "TKSUBTHRES1": (0, 0.004), "IS": (1e-14, 1e-10), "N": (1, 1.6),
    "EG": (1, 1.3), "XTI": (2, 4), "TNOM": (20, 60),
}  # fmt: skip


@pytest.mark.parametrize("seed", range(24))
def test_random_cards_and_their_exports_equal_ngspice(seed):
    rng, sign = np.random.default_rng(seed), 1 if seed % 2 else -1
    values = {name: rng.uniform(*limits) for name, limits in DRAWN.items() if rng.random() < 0.7}
    values |= {"VTO": sign * rng.uniform(0.8, 4), "RB": rng.uniform(0.01, 1)}
    text = f".model dut VDMOS({'pchan' * (sign < 0)} {' '.join(f'{k}={v:.9g}' for k, v in values.items())})"
    (card,) = parse_cards(text)
    biases = sign * np.array(
        [rng.uniform(0, 10, 60), rng.uniform(-1.2, 1, 60) * rng.choice([1, 1, 0.1], 60), np.zeros(60)]
    )
    biases[1, :20] = sign * rng.uniform(0, 40, 20)
    instance = {"m": int(rng.choice([1, 2])), "temperature": rng.uniform(-40, 125)}
    for deck in (text, "\n".join(definition_lines(card, (1, 1), get_dialect("ngspice-39")))):
        theirs = simulate(deck, *biases, 1, 1, **instance)
        np.testing.assert_allclose(card.evaluate(*biases, **instance).id, theirs, rtol=1e-5, atol=2e-12)


def test_a_simulated_part_gives_back_its_card(tmp_path):
    truth = {"VTO": 2.1, "KP": 0.8, "KSUBTHRES": 0.09, "RD": 1.2, "RS": 0.4, "LAMBDA": 0.01, "MTRIODE": 1.4}
    vgs, vds = (a.ravel() for a in np.meshgrid(np.linspace(1.5, 5, 15), np.linspace(0, 8, 33), indexing="ij"))
    current = simulate(
        ".model dut vdmos " + " ".join(f"{k}={v}" for k, v in truth.items()), vgs, vds, 0, 1, 1
    )
    noisy = with_noise(current, np.random.default_rng(0), 0.002)
    result = fit(read_devices(write_csv(tmp_path / "part.csv", (vgs, vds, 0 * vds), noisy)), "vdmos")
    assert {name: result.card.values[name] for name in truth} == pytest.approx(truth, rel=0.03)
    text = card_text(result)
    assert "* Instance: M1 d g s nch M=1" in text
    assert "drain, gate, source, in that order" in text
    with pytest.raises(InputError, match="HSPICE has no VDMOS"):
        card_text(result, "hspice")

"""Curves simulated by ngspice with 1 % noise give back the card that made them."""

import numpy as np
import pytest

from model_core import Card, fit, read_card, read_devices, sample_files
from model_core.models import get_model
from model_core.spice.behavioural.subcircuit import subcircuit_lines
from tests.support.families import simulate_family, with_noise, write_csv

W, L, TOX = 1e-5, 1e-6, 1.2e-8
# Of about 300 normal deviates, one lies beyond 4 in one run out of 50.
MOST_DEVIATIONS = 4


def random_card(model, rng, sign):
    """The card's text, and the values that a fit should find."""
    truth = {
        "VTO": sign * rng.uniform(0.4, 1.0),
        "KP": rng.uniform(4e-5, 1.6e-4),
        "GAMMA": rng.uniform(0.3, 0.9),
        "PHI": rng.uniform(0.6, 0.95),
        "RS": rng.uniform(20, 120),
    }
    truth["RD"] = truth["RS"]
    if model == "level3":
        cox = 3.9 * 8.8542e-12 / TOX
        truth |= {
            "UO": truth["KP"] / cox * 1e4,
            "NSUB": (truth["GAMMA"] * cox) ** 2 / (2 * 1.60218e-19 * 11.7 * 8.8542e-12) * 1e-6,
            "THETA": rng.uniform(0.05, 0.3),
            "ETA": rng.uniform(0.01, 0.15),
            "KAPPA": rng.uniform(0.2, 2),
            "VMAX": rng.uniform(8e4, 2.5e5),
            "NFS": rng.uniform(2e11, 1.5e12),
            "TOX": TOX,
        }
    else:
        truth["LAMBDA"] = rng.uniform(0.01, 0.1)
    if model == "bulk-charge":
        truth["N"] = rng.uniform(1.2, 2)
        values = {p.name: p.default for p in get_model(model).parameters} | truth
        card = Card(get_model(model), "n" if sign > 0 else "p", values, "dut")
        return "\n".join(subcircuit_lines(card, W, L)), truth
    values = " ".join(f"{name}={value:.9g}" for name, value in truth.items())
    return f".model dut {'nmos' if sign > 0 else 'pmos'} level={model[-1]} {values}", truth


def deviations(result, truth):
    fitted = {
        name: p for name, p in result.parameters.items() if p.stderr is not None and p.status == "fitted"
    }
    return {name: (p.value - truth[name]) / p.stderr for name, p in fitted.items()}


def assert_fits_all_that_the_data_shows(result, truth, names):
    """One may be held, or called undetermined, only if its true value lowers chi-squared by less than 2."""
    undetermined = " ".join(notice.message for notice in result.warnings if notice.code == "undetermined")
    for name in names - deviations(result, truth).keys():
        reason = result.parameters[name].reason
        assert name in undetermined or "too little effect" in reason or "cannot tell it" in reason, name
        fix = {"TOX": result.card.values["TOX"], name: truth[name]}
        ratio = fit(result.devices, result.card.model.name, fix=fix).steps[-1].error / result.steps[-1].error
        assert len(result.devices[0].points) * (1 - ratio**2) < 2, name


@pytest.mark.parametrize(("model", "cards"), [("level1", 12), ("level3", 16), ("bulk-charge", 4)])
def test_random_cards_are_recovered_within_honest_standard_errors(tmp_path, model, cards):
    everything = []
    for seed in range(cards):
        rng = np.random.default_rng(seed)
        text, truth = random_card(model, rng, 1 if seed % 2 else -1)
        biases, current = simulate_family(text, W, L)
        path = write_csv(tmp_path / "family.csv", biases, with_noise(current, rng))
        result = fit(read_devices(path, w=W, l=L), model, fix={"TOX": TOX} if model == "level3" else {})
        found = deviations(result, truth)
        assert_fits_all_that_the_data_shows(result, truth, truth.keys() - {"RD", "UO", "NSUB", "TOX"})
        assert max(map(abs, found.values())) < MOST_DEVIATIONS, (text, found)
        assert result.errors[0].on_error == pytest.approx(0.01, rel=0.1)
        everything += found.values()
    # Inflated error bars would pass the test above; they cannot pass this one.
    assert 0.7 < np.sqrt(np.mean(np.square(everything))) < 1.4


@pytest.mark.parametrize("sample", ["nmos", "pmos"])
def test_the_samples_give_back_their_cards(sample):
    files = sample_files(sample)
    truth = read_card(files[0].with_name(f"simulated_{sample}.lib")).values
    result = fit(read_devices(files), "level3")
    names = "VTO KP GAMMA KAPPA THETA NFS VMAX ETA PHI RS"
    assert_fits_all_that_the_data_shows(result, truth, names.split())
    assert max(map(abs, deviations(result, truth).values())) < 3


@pytest.mark.parametrize("off", ["VMAX", "NFS"])
def test_an_effect_that_the_device_lacks_is_switched_off(tmp_path, off):
    values = {"VMAX": 1.5e5, "NFS": 5e11} | {off: 0}
    text = (
        f".model dut nmos level=3 vto=0.7 uo=400 gamma=0.5 phi=0.8 theta=0.1 kappa=1 tox={TOX} nsub=6.24e16 "
    )
    biases, current = simulate_family(text + " ".join(f"{k}={v}" for k, v in values.items()), W, L)
    path = write_csv(tmp_path / "family.csv", biases, with_noise(current, np.random.default_rng(0)))
    result = fit(read_devices(path, w=W, l=L), "level3", fix={"TOX": TOX})
    assert result.card.values[off] == 0
    assert result.errors[0].on_error < 0.011

"""BSIM3 against ngspice, on seeded random cards, sizes, temperatures and biases."""

import numpy as np
import pytest

from model_core import InputError
from model_core.models.bsim3.parameters import PARAMETERS, SCALABLE
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines
from model_core.spice.writing.dialects import NGSPICE
from tests.support.ngspice import simulate
from tests.test_models_against_ngspice import random_biases, random_instance

# Without a sidewall capacitance, ngspice does not warn of the missing PD and PS.
HEAD = ".model {name} {kind} level=8 version=3.3.0 cjsw=0 cgbo=0"
DRAWN = {
    "TOX": (2.5e-9, 2e-8), "NCH": (3e16, 8e17), "XJ": (5e-8, 3e-7), "NGATE": (2e19, 5e20),
    "TOXM": (4e-9, 1e-8),
    "K1": (0.2, 1), "K2": (-0.05, 0.1), "K3": (-5, 20), "K3B": (-2, 2), "W0": (5e-7, 5e-6), "NLX": (0, 3e-7),
    "DVT0": (0, 5), "DVT1": (0.2, 1), "DVT2": (-0.1, 0.05), "DVT0W": (0, 1), "DVT1W": (1e6, 1e7),
    "DVT2W": (-0.1, 0.05), "ETA0": (0, 0.2), "ETAB": (-0.1, 0.02), "DSUB": (0.2, 1), "U0": (80, 600),
    "UA": (0, 2e-9), "UB": (1e-19, 3e-18), "VSAT": (6e4, 2e5), "A0": (0.2, 2), "AGS": (0, 0.6),
    "KETA": (-0.08, 0.05), "B0": (0, 3e-7), "B1": (0, 1e-6), "A1": (0, 0.05), "A2": (0.4, 0.99),
    "DELTA": (0.003, 0.05), "RDSW": (50, 2000), "PRWG": (-0.1, 0.3), "PRWB": (-0.2, 0.2), "WR": (0.8, 1.1),
    "RSH": (1, 100), "VOFF": (-0.2, -0.03), "NFACTOR": (0.5, 2.5), "CIT": (0, 1e-3), "CDSC": (0, 2e-3),
    "CDSCD": (0, 1e-3), "CDSCB": (-1e-4, 1e-4), "PCLM": (0.3, 4), "PDIBLC1": (0, 1), "PDIBLC2": (1e-4, 0.02),
    "PDIBLCB": (-0.1, 0.1), "DROUT": (0.2, 1), "PVAG": (0, 2), "PSCBE1": (2e8, 1e9), "PSCBE2": (1e-7, 3e-5),
    "ALPHA0": (0, 3e-6), "ALPHA1": (0, 2), "BETA0": (15, 40), "LINT": (-2e-8, 5e-8), "WINT": (-2e-8, 5e-8),
    "DWG": (-1e-8, 1e-8), "DWB": (-1e-8, 1e-8), "KT1": (-0.4, -0.1), "KT1L": (-1e-8, 1e-8),
    "KT2": (-0.05, 0.05),
    "UTE": (-2, -1), "UA1": (0, 3e-9), "UB1": (-3e-18, 0), "AT": (0, 4e4), "PRT": (0, 100), "TNOM": (0, 85),
    "LL": (-1e-15, 1e-15), "LW": (-1e-15, 1e-15), "WL": (-1e-15, 1e-15), "WW": (-1e-15, 1e-15),
    "LWL": (-1e-21, 1e-21), "WWL": (-1e-21, 1e-21), "XL": (-2e-8, 2e-8), "XW": (-2e-8, 2e-8),
}  # fmt: skip


def random_card(rng, sign):
    values = {name: rng.uniform(*limits) for name, limits in DRAWN.items() if rng.random() < 0.75}
    if ("K1" in values) != ("K2" in values):
        values |= {"K1": 0.5, "K2": 0.01}
    if rng.random() < 0.8:
        values["VTH0"] = sign * rng.uniform(0.2, 1)
    values["MOBMOD"] = rng.choice([1, 2, 3])
    if {"K1", "VTH0"} <= values.keys():
        for name in rng.choice([name for name in values if name in SCALABLE and name != "A2"], 6):
            values[rng.choice(list("LWP")) + name] = values[name] * rng.uniform(-0.02, 0.02)
    head = HEAD.format(name="dut", kind="nmos" if sign > 0 else "pmos")
    return "\n+ ".join([head, *(f"{name}={value:.9g}" for name, value in values.items())]) + "\n"


def assert_agrees(text, biases, instance):
    (card,) = parse_cards(text)
    ours = card.evaluate(*biases, **instance).id
    rounding = 1e-15 * np.abs(biases).max() * instance["m"] / (card.values["RSH"] or np.inf)
    for deck in (text, "\n".join(definition_lines(card, (1e-6, 1e-6), NGSPICE))):
        theirs = simulate(deck, *biases, **instance)
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-18 + rounding, err_msg=text)


@pytest.mark.parametrize("seed", range(60))
def test_random_cards_and_their_exports_equal_ngspice(seed):
    rng = np.random.default_rng([8, seed])
    sign = 1 if seed % 2 else -1
    assert_agrees(random_card(rng, sign), random_biases(rng, sign), random_instance(rng))


@pytest.mark.parametrize(
    "values",
    ["dwg=2e-7", "rdsw=900 prwg=-0.5", "ags=5 a0=5", "keta=0.3", "ua=-4e-9 ub=0 tox=4e-9", "pdiblcb=0.3",
     "pvag=-3", "dvt2=0.2 dvt0=1", "cit=-2e-3", "eta0=0.01 etab=0.1", "a1=-0.2 a2=0.7",
     "ngate=2e18 tox=2e-9"],
)  # fmt: skip
def test_the_limits_that_keep_the_equations_finite_equal_ngspices(values):
    text = f"{HEAD.format(name='dut', kind='nmos')} vth0=0.6 k1=0.5 k2=0.01 {values}\n"
    assert_agrees(text, random_biases(np.random.default_rng(0), 1), {"w": 1e-6, "l": 5e-7, "m": 1})


def test_bins_are_selected_as_ngspice_selects_them():
    text = "".join(
        f"{HEAD.format(name=f'dut.{number}', kind='nmos')} lmin={low} lmax={high} wmin=1e-7 wmax=1e-4 "
        f"vth0={vth}\n"
        for number, low, high, vth in ((1, 1e-7, 1e-6, 0.5), (2, 1e-6, 1e-4, 0.8))
    )
    for length in (5e-7, 1e-6, 3e-6):
        assert_agrees(text, np.array([[2.0], [1.0], [0.0]]), {"w": 1e-5, "l": length, "m": 1})
    with pytest.raises(InputError, match="no bin of dut holds"):
        parse_cards(text)[0].evaluate(1, 1, w=1e-3, l=1e-6)


def test_every_parameter_has_a_meaning_and_ordered_bounds():
    assert all(p.meaning and p.bounds[0] < p.bounds[1] for p in PARAMETERS)

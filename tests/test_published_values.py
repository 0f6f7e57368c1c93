"""Values from the textbooks that the models come from, and from an independent scipy fit."""

import numpy as np
import pytest

from model_core import fit, read_card, read_devices, sample_files
from model_core.modelling.operating_point import operating_point


@pytest.mark.parametrize(
    ("model", "form", "expected", "rms"),
    [
        ("level1", {}, (0.8771, 42.90e-3, 0.4613, 0.09576), 0.0102),
        ("bulk-charge", {}, (0.8751, 51.92e-3, 0.5662, 0.09804), 0.0052),
        ("bulk-charge", {"DFORM": 1}, (0.8674, 59.14e-3, 0.7084, 0.10729), 0.0084),
    ],
)
def test_table_e4_1(model, form, expected, rms):
    result = fit(read_devices(sample_files("table-e4.1")), model, fix={"PHI": 0.6} | form)
    names = ("VTO", "KP", "GAMMA", "LAMBDA")
    assert [result.parameters[name].value for name in names] == pytest.approx(expected, rel=1e-3)
    assert result.errors[0].on_error == pytest.approx(rms, abs=5e-5)
    assert {name for name, p in result.parameters.items() if not p.fixed} == set(names)
    assert result.parameters["RS"].reason == "5 points determine at most 4 parameters"


NMOS = ".model n nmos vto=0.7 kp=110u gamma=0.4 phi=0.7 lambda={}"
PMOS = ".model p pmos vto=-0.7 kp=50u gamma=0.57 phi=0.8 lambda={}"


@pytest.mark.parametrize(
    ("card", "sign", "microamps"), [(NMOS.format(0.04), 1, 520), (PMOS.format(0.05), -1, 243)]
)
def test_drain_current_of_example_3_1_1(write, card, sign, microamps):
    point = read_card(write(card)).evaluate(2 * sign, 3 * sign, w=5e-6, l=1e-6)
    assert point.id * 1e6 == pytest.approx(sign * microamps, abs=0.6)


@pytest.mark.parametrize(("text", "sign", "gm", "gmb"), [(NMOS, 1, 105, 12.8), (PMOS, -1, 70.7, 12.0)])
def test_conductances_of_example_3_3_1(write, text, sign, gm, gmb):
    card = read_card(write(text.format(0)))
    vgs = np.linspace(1, 3, 20001)
    points = card.evaluate(sign * vgs, sign * 3.0, sign * -2.0)
    at_50_microamps = np.argmin(np.abs(np.abs(points.id) - 50e-6))
    assert points.gm[at_50_microamps] * 1e6 == pytest.approx(gm, rel=5e-3)
    assert points.gmb[at_50_microamps] * 1e6 == pytest.approx(gmb, rel=5e-3)


@pytest.mark.parametrize(
    ("text", "sign", "expected"), [(NMOS, 1, (383, 110, 13.4, 1.02)), (PMOS, -1, (168, 50, 8.5, 1.14))]
)
def test_the_linear_region_of_example_3_3_2(write, text, sign, expected):
    """Its currents omit 1 + LAMBDA Vds, and its printed gmbs is corrected by its own equation 11."""
    point = operating_point(read_card(write(text.format(0))), vgs=5 * sign, vds=sign, vbs=-2 * sign)
    found = 1e6 * sign * point["id"], 1e6 * point["gm"], 1e6 * point["gmb"], sign * point["vth"]
    assert found == pytest.approx(expected, rel=5e-3)
    assert point["region"] == "linear"

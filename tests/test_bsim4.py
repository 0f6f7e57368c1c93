"""BSIM4 against ngspice, on seeded random cards, layouts, temperatures and biases."""

import numpy as np
import pytest

from model_core import InputError
from model_core.modelling.card import Card
from model_core.models.bsim4 import MODEL
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines
from model_core.spice.writing.dialects import DIALECTS, get_dialect
from tests.support.bsim4_bench import Bench, random_bench
from tests.support.bsim4_cards import card_text, random_biases
from tests.support.ngspice import in_every_ngspice, in_every_version

PLAIN = {"VERSION": 4.8, "VTH0": 0.4, "K1": 0.5, "K2": 0.01, "U0": 400}
# Resistors would mix the transconductances into the capacitance that an AC analysis reads at the pins.
NO_RESISTORS = {"RDSMOD": 0, "RSH": 0, "RBODYMOD": 0, "TNOIMOD": 0}


def assert_currents_agree(bench, biases, text=None):
    assert bench.current_errors(biases, text).max() < 1e-5


@in_every_version
@pytest.mark.parametrize("seed", range(30))
def test_all_terminal_currents_of_a_random_card(seed, ngspice):
    assert_currents_agree(*random_bench(seed, 30, ngspice))


@in_every_ngspice
@pytest.mark.parametrize("seed", range(100, 106))
def test_an_exported_card_draws_the_same_currents(seed, ngspice):
    bench, biases = random_bench(seed, 20, ngspice)
    assert_currents_agree(bench, biases, bench.exported())


@in_every_version
@pytest.mark.parametrize("seed", range(200, 210))
def test_gate_capacitances_of_a_random_card(seed, ngspice):
    bench, biases = random_bench(seed, 8, ngspice, **NO_RESISTORS)
    assert bench.capacitance_errors(biases, bench.exported()).max() < 0.01


@in_every_version
@pytest.mark.parametrize("seed", range(250, 258))
def test_junction_capacitances_of_a_random_card(seed, ngspice):
    bench, biases = random_bench(seed, 1, ngspice, **NO_RESISTORS)
    point, expected = bench.point(biases), bench.device_values(biases, ("capbd", "capbs"), bench.exported())
    assert [*point["cbd"], *point["cbs"]] == pytest.approx(expected, rel=1e-6, abs=0)


@in_every_version
@pytest.mark.parametrize("flicker", [{}, {"FNOIMOD": 0, "KF": 0}], ids=["flicker", "white"])
@pytest.mark.parametrize("seed", range(300, 308))
def test_noise_of_a_random_card(seed, flicker, ngspice):
    bench, biases = random_bench(seed, 4, ngspice, **flicker)
    assert bench.noise_errors(biases, bench.exported()).max() < 0.01


@pytest.mark.parametrize("version", ["4.5", "4.6.5", "4.7.0", "4.8.1"])
@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_a_card_that_states_almost_nothing(kind, version):
    tunnelling = "igcmod=1 igbmod=1 pigcd=1" if version < "4.8" else ""
    bench = Bench(f".model dut {kind} level=14 version={version} {tunnelling}", celsius=85.0)
    biases = random_biases(np.random.default_rng(1), 1 if kind == "nmos" else -1, 20)
    assert_currents_agree(bench, biases)
    assert_currents_agree(bench, biases, bench.exported())


@pytest.mark.parametrize(
    "stated",
    [
        "toxp=2.5e-9 dtox=4e-10", "toxe=4e-9 toxp=3.5e-9", "dtox=4e-10",
        "vfb=-0.9 ndep=3e23 nsd=2e26 ngate=1e26", "gamma1=0.25 gamma2=0.15 vbx=-1",
        "nsub=1e17 xt=1e-7 phin=0.05", "k1=0.4 k2=0.02 vtho=0.5 lvtho=0.01", "mobmod=1", "mobmod=2",
        "mobmod=5", "mobmod=6", "u0=0.03 lu0=1e-9 binunit=2", "lu0=1e-3", "drout=0.9", "dwc=1e-7",
        "version=4.7 gidlmod=1 agidl=1e-8 bgidl=5e8 kgidl=0.5", "agidl=1e-8 bgidl=5e8 lagidl=2e-9",
        "version=4.7 igcmod=1 pigcd=2 aigsd=0.011 aigd=0.02 laigsd=1e-4 lint=1e-8",
        "jss=1e-2 jsws=1e-8 jswd=0 dmcg=2e-7", "version=4.8.1 gidlmod=1 agidl=1e-8 bgidl=5e8 kgidl=0.5",
        "version=4.8.2 gidlmod=1 agidl=1e-8 bgidl=5e8 kgidl=0.5", "geomod=9 dmcg=2e-7 dmci=1e-7",
        "geomod=10 dmcg=2e-7 dmci=1e-7",
    ],
)  # fmt: skip
def test_values_that_the_simulator_derives(stated):
    version = "" if "version" in stated else "version=4.8.1"
    bench = Bench(f".model dut nmos level=54 {version} {stated}", celsius=100.0, layout={"NF": 2.0})
    biases = random_biases(np.random.default_rng(2), 1, 20)
    assert_currents_agree(bench, biases)
    assert_currents_agree(bench, biases, bench.exported())


@pytest.mark.parametrize(
    "changes",
    [
        {"ETA0": 0.0, "ETAB": 0.1}, {"DVT2": 0.9, "DVT0W": 0.5, "DVT2W": 0.9}, {"CIT": -0.02}, {"KETA": 0.9},
        {"AGS": 20}, {"UA": -3e-9}, {"DWG": 1e-6}, {"PVAG": -30}, {"PDIBLCB": 0.9}, {"PRWB": -2},
        {"K2": -0.2},
        {"A1": 0.5, "A2": 0.5}, {"A1": -0.5, "A2": 0.5}, {"NGATE": 2e18}, {"K1": 0.0, "IGBMOD": 1,
        "VERSION": 4.7},
        {"PARAMCHK": 0, "PRT": -300, "A2": 1.2, "PRWG": -0.1}, {"PDITS": 0.5, "PDITSD": 30},
    ],
    ids=str,
)  # fmt: skip
def test_limits_that_keep_the_equations_finite(changes):
    bench = Bench(card_text(PLAIN | changes, 1), celsius=60.0)
    assert_currents_agree(bench, random_biases(np.random.default_rng(3), 1, 25))


@pytest.mark.parametrize("diomod", [0, 1, 2])
def test_junctions_far_forward_and_in_breakdown_behind_resistors(diomod):
    junctions = {"DIOMOD": diomod, "BVS": 2.0, "IJTHSFWD": 1e-3, "IJTHSREV": 1e-5, "RSH": 200, "RBODYMOD": 1}
    layout = {"AD": 1e-11, "AS": 1e-11, "PD": 2e-5, "PS": 2e-5, "NRD": 2.0, "NRS": 1.0}
    biases = np.array([[1.0, 0.0, 1.5, 0.0], [-1.2, 2.3, 2.7, 0.1], [0.0, 0.0, -0.1, 1.1]])
    assert_currents_agree(Bench(card_text(PLAIN | junctions, 1), layout=layout), biases)


@pytest.mark.parametrize("celsius", [-196.0, -269.0])
def test_currents_in_the_cold(celsius):
    bench = Bench(card_text(PLAIN | {"UTE": -0.3, "UB1": 0, "UA1": 0}, 1), celsius=celsius)
    assert_currents_agree(bench, random_biases(np.random.default_rng(4), 1, 25))


@in_every_version
def test_a_gate_current_is_exported_so_that_every_ngspice_draws_it(ngspice):
    tunnelling = {"TOXE": 2e-9, "NGATE": 1e20, "IGCMOD": 1, "IGBMOD": 1, "PIGCD": 1}
    bench = Bench(card_text(PLAIN | tunnelling, 1), ngspice=ngspice)
    assert "ngspice 46" in bench.card.warnings[0].message
    assert "VERSION=4.7" in bench.exported()
    assert_currents_agree(bench, random_biases(np.random.default_rng(6), 1, 20), bench.exported())


def test_a_fitted_dwc_leaves_the_currents_alone():
    bench = Bench(card_text(PLAIN | {"WINT": 1e-8, "LINT": -1e-8, "RDSW": 900}, 1), w=4e-7)
    card = bench.card
    fitted = Card(card.model, "n", card.values, "dut", card.tnom, {"DWC": 8e-8})
    text = "\n".join(definition_lines(fitted, (bench.w, bench.l)))
    assert_currents_agree(bench, random_biases(np.random.default_rng(5), 1, 10), text)


@pytest.mark.parametrize("seed", range(8))
def test_nearby_currents_are_right_to_first_order(seed):
    bench, biases = random_bench(seed, 20, RDSMOD=seed % 2, RBODYMOD=seed // 2 % 2)
    card, instance = bench.card.placed(bench.w, bench.l, bench.m, bench.celsius, layout=bench.layout)
    solution = card.model.solve(card.values, instance, *biases[:, None, :])
    for name in ("VTH0", "U0", "LINT"):
        step = 1e-5 * (card.values[name] or 1e-8)
        moved = np.array([0.0, step]).reshape(2, 1, 1) + card.values[name]
        near = solution.nearby_currents({**card.values, name: moved}).id
        exact = card.model.solve({**card.values, name: moved}, instance, *biases).currents().id
        size = np.abs(exact[0]).max()
        assert near[1] - near[0] == pytest.approx(exact[1] - exact[0], rel=1e-3, abs=1e-11 * size)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gets_a_native_card(dialect):
    bench, biases = random_bench(7, 5)
    lines = definition_lines(bench.card, (bench.w, bench.l), get_dialect(dialect))
    if dialect == "spectre":
        assert lines[0].startswith("model dut bsim4 type=")
    else:
        again = parse_cards("\n".join(lines))[0]
        expected = bench.card.evaluate(*biases, **bench.placing).id
        assert again.evaluate(*biases, **bench.placing).id == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("stated", "word"),
    [
        ("mtrlmod=1", "MTRLMOD"), ("rgatemod=2", "RGATEMOD"), ("rbodymod=2", "RBODYMOD"),
        ("wpemod=1", "WPEMOD"), ("rgeomod=1", "RGEOMOD"), ("acnqsmod=1", "ACNQSMOD"), ("capmod=1", "CAPMOD"),
        ("trnqsmod=1", "TRNQSMOD"), ("tnoimod=2", "TNOIMOD"), ("version=4.5 dvtp4=1", "DVTP4"),
        ("ketac=0.1", "KETAC"), ("vto=0.5", "VTH0"),
    ],
)  # fmt: skip
def test_what_is_left_out_is_said(stated, word):
    (notice,) = Bench(f".model dut nmos level=54 {stated}").card.warnings
    assert word in notice.message


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("version=4.4", "4.5 to 4.8"), ("version=4.5 mobmod=3", "no MOBMOD=3"), ("toxe=0", "TOXE"),
        ("ndep=-1", "NDEP"), ("mobmod=7", "MOBMOD"), ("cgso=big", "CGSO"), ("lndep=1e15", "LNDEP"),
    ],
)  # fmt: skip
def test_a_card_that_cannot_be_evaluated_is_refused(stated, cause):
    with pytest.raises(InputError, match=cause):
        parse_cards(f".model dut nmos level=54 {stated}")


@pytest.mark.parametrize(
    "changes",
    [
        {"PRT": -100}, {"A2": 1.5}, {"PRWG": -0.1}, {"ETA0": -0.01}, {"NDEP": 2e15}, {"RDSMOD": 1},
        {"AT": 2.43e5}, {"NGATE": 1e17}, {"PSCBE2": 0}, {"VTL": 5e4}, {"LDVT0": -1},
    ],
    ids=str,
)  # fmt: skip
def test_the_check_finds_what_ngspice_warns_of(changes):
    bench = Bench(card_text(PLAIN | changes, 1), celsius=125.0)
    card, instance = bench.card.placed(bench.w, bench.l, 1.0, bench.celsius)
    assert len(MODEL.check_device(card.values, instance)) == 1
    with pytest.raises(AssertionError, match="arning"):
        bench.current_errors(np.ones((3, 1)))


def test_the_operating_point_is_ngspices():
    bench = Bench(card_text(PLAIN, 1))
    bias, names = np.array([[1.0], [0.8], [-0.5]]), ("vth", "vdsat", "gm", "gds")
    point = bench.point(bias)
    assert [point[name][0] for name in names] == pytest.approx(bench.device_values(bias, names), rel=1e-5)
    assert point["region"] == "saturation"

"""Compiled modules give, in fetfit, the currents and capacitances that they give in ngspice."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

import model_core as ff
from model_core import compiled
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.measurements import predicted
from model_core.models import get_model
from model_core.spice.benches import Bench
from model_core.spice.check import check_in_ngspice
from tests.support.measured import SHARED, needs_shared
from tests.support.ngspice import OPTIONS, run_deck
from tests.support.verilog_a import (
    NEWEST,
    PACKAGED_BSIM4,
    card_of,
    copy_of,
    module,
    needs_osdi,
)

pytestmark = needs_osdi
IHP_CARD = SHARED / "data" / "cards" / "ihp_nmos_lv_psp103.lib"


def psp_with_every_network():
    switches = {"SWIGATE": 1, "SWIMPACT": 1, "SWGIDL": 1, "SWJUNCAP": 3}
    return card_of(get_model("psp"), "p", **switches, IGINVLW=1e5, AGIDLW=1e-3, LOV=1e-8, RGO=20, RBULKO=300)


def bsim4_with_networks():
    channel = {"TOXE": 3e-9, "VTH0": 0.4, "K1": 0.5, "K2": 0.0, "ALPHA0": 1e-7, "BETA0": 15}
    return card_of(compiled.open_model(PACKAGED_BSIM4), **channel, RSH=8, RDSMOD=1, RBODYMOD=1)


def heated_bsim_bulk():
    # Without squares its leads are a milliohm each, and ngspice rounds their current to 0.2 pA.
    return replace(card_of(get_model("bsim-bulk"), SHMOD=1, RTH0=0.02, RSH=50), layout={"NRD": 2, "NRS": 2})


CARDS = {
    "three pins": lambda: card_of(module("three_pins")),
    "inner nodes and heat": lambda: card_of(module("heated"), tnom=40.0),
    "collapsed leads": lambda: card_of(module("heated"), RSD=0.0),
    "pmos with fingers": lambda: replace(card_of(module("heated"), "p", VTO=-0.7), layout={"NF": 4}),
    "psp": lambda: card_of(get_model("psp"), SWJUNCAP=2),
    "psp with every network": psp_with_every_network,
    "bsim4": bsim4_with_networks,
    "bsim-bulk": heated_bsim_bulk,
}


def bench_of(card):
    return Bench(NEWEST.program, card, NEWEST.dialect)


@pytest.mark.parametrize("name", CARDS)
def test_currents(name):
    card = CARDS[name]()
    grid = itertools.product((-0.3, 0.2, 0.5, 1.0, 1.8), (-0.2, 0.05, 0.6, 1.8), (0.0, -1.0))
    biases = (1 if card.polarity == "n" else -1) * np.array(list(grid)).T
    bench = bench_of(card)
    for (w, l, m), celsius in (((10e-6, 1e-6, 1), 27), ((2e-6, 0.2e-6, 3), 100)):
        theirs = bench.currents((w, l, m), celsius, biases)
        ours = card.evaluate(*biases, w=w, l=l, m=m, temperature=celsius)
        assert np.abs(theirs.id).max() > 1e-5
        np.testing.assert_allclose(ours.id, theirs.id, rtol=1e-5, atol=1e-14)
        np.testing.assert_allclose(ours.ib, theirs.ib, rtol=1e-5, atol=1e-14)
    assert not bench.complaints


@pytest.mark.parametrize("name", CARDS)
def test_capacitances(name):
    card = CARDS[name]()
    sign, reverse = 1 if card.polarity == "n" else -1, np.linspace(0, 1.5, 4)

    def curve(kind, volts, **size):
        size = size or {"w": 10e-6, "l": 2e-6, "m": 2}
        return Capacitance(source="simulated", kind=kind, voltage=volts, farads=np.ones(len(volts)), **size)

    if card.model.three_terminal:
        # It conducts at Vgs = 0, where no bridge could read it.
        card = replace(card, values=card.values | {"VP": 1.0})
        curves = [curve(kind, reverse) for kind in ("ciss", "coss", "crss")]
    else:
        curves = [curve(kind, sign * np.linspace(-1.5, 1.5, 9)) for kind in ("gate", "gate-channel")]
        curves.append(curve("junction", reverse, area=1e-7, perimeter=2e-3))
        curves += [curve(kind, reverse[1:]) for kind in ("ciss", "coss")]
    for one, theirs in zip(curves, bench_of(card).capacitances(curves), strict=True):
        np.testing.assert_allclose(predicted(card, one), theirs, rtol=0.01, atol=1e-4 * theirs.max())


@pytest.mark.parametrize("name", ["psp", "bsim-bulk"])
@pytest.mark.parametrize("sample", ["nmos", "pmos"])
def test_a_packaged_model_fitted_with_one_click_passes_the_check(name, sample, monkeypatch):
    monkeypatch.setattr("model_core.spice.ngspice.find_ngspice", lambda: NEWEST.program)
    check = check_in_ngspice(ff.fit(ff.read_devices(ff.sample_files(sample)), name))
    assert check.passed and check.capacitance_difference is not None, check.summary()


def test_noise():
    card = CARDS["inner nodes and heat"]()
    hertz = np.array([10.0, 1e6])
    spectrum = Spectrum(
        input_referred=False,
        source="simulated",
        frequency=hertz,
        density=np.ones(2),
        vgs=1.0,
        vds=0.8,
        w=5e-6,
        l=1e-6,
        m=2,
    )
    np.testing.assert_allclose(predicted(card, spectrum), bench_of(card).noise([spectrum])[0], rtol=0.02)


def test_the_noise_of_psp_is_what_psp_itself_reports():
    """Part of it reaches the drain through inner nodes."""
    card, instance = card_of(get_model("psp")).placed(5e-6, 1e-6, 1, None)
    own = card.model.solver.module.evaluate({}, instance, (1.0, 0.8, 0.0), outputs=["sid"])
    thermal = card.model.noise.drain(card, instance, 1.0, 0.8, 0.0).thermal
    assert thermal / own.evaluated.linearised.outputs[0, 0] == pytest.approx(1, rel=1e-6)


def test_a_module_named_like_a_device_of_ngspice_still_runs_there(tmp_path):
    path = copy_of("three_pins", tmp_path, ("module three_pins", "module jfet"))
    card = card_of(compiled.open_model(path, module="jfet"))
    theirs = bench_of(card).currents((1e-6, 1e-6, 1), 27, np.array([[0.0], [1.0], [0.0]]))
    assert theirs.id[0] == pytest.approx(float(card.evaluate(0, 1).id), rel=1e-5)


def test_self_heating_and_leads_are_solved_and_not_shorted():
    heated = module("heated")
    cool, warm, short = (
        card_of(heated, **v).evaluate(3, 5, w=1e-5, l=1e-6).id for v in ({"RTH": 1}, {}, {"RSD": 0})
    )
    assert warm < 0.95 * cool and warm < 0.97 * short


@needs_shared
def test_a_foundry_card_is_read_as_ngspice_reads_it():
    library = get_model("psp").solver.module.library()
    card = ff.read_card(IHP_CARD)
    deck = [
        f".include {IHP_CARD}",
        OPTIONS,
        "vg g 0 0",
        "vd d 0 1.2",
        "vb b 0 -0.6",
        "n1 d g 0 b nch w=1u l=0.13u",
    ]
    commands = [f"pre_osdi {library}", "set numdgt=12", "dc vg -0.3 1.2 0.1", "print i(vd)", "quit"]
    printed = run_deck([*deck, ".control", *commands, ".endc"], ngspice=NEWEST)
    gate, current = np.array(re.findall(r"^\d+\t(\S+)\t(\S+)", printed, re.M), dtype=float).T
    assert len(gate) == 16 and not card.warnings
    np.testing.assert_allclose(card.evaluate(gate, 1.2, -0.6, w=1e-6, l=0.13e-6).id, -current, rtol=1e-5)

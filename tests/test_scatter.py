"""The scatter of repeated devices: told from the card's error, fitted against area, and drawn in ngspice."""

import re
from dataclasses import replace

import numpy as np
import pytest

from model_core import FitResult, Notice, read_devices
from model_core.assessment.scatter import Sample, area_law, measure_scatter
from model_core.fitting.setup.starting import setup_from_card
from model_core.project.state import project_of
from model_core.project.storage import write_project
from model_core.spice.writing.cards import definition_lines
from model_core.spice.writing.dialects import NGSPICE
from model_core.spice.writing.library import Member, write_library
from model_core.spice.writing.monte_carlo import measured_spread, monte_carlo_lines
from tests.support.cards import typical_card
from tests.support.measured import SHARED, needs_shared
from tests.support.ngspice import run_deck
from tests.support.swept import from_card

# Pelgrom's coefficients of the simulated process, in V·m and m.
A_VTH, A_GAIN = 15e-9, 0.04e-6


def card_of(polarity="n", **changes):
    return typical_card("level1", polarity, **{"RS": 0, "RD": 0} | changes)


def repeats(side, count, rng, polarity="n", gain=1.0):
    """Square devices whose draws have exactly the mean and the deviation of the process."""
    draws = rng.normal(size=(2, count))
    draws = (draws - draws.mean(axis=1, keepdims=True)) / draws.std(axis=1, ddof=1, keepdims=True)
    cards = (
        card_of(polarity, VTO=0.7 + a * A_VTH / side, KP=gain * 1.2e-4 * np.exp(b * A_GAIN / side))
        for a, b in draws.T
    )
    sweeps = {"transfers": [(0.1, 0)], "outputs": [(1.5, 0), (3, 0)], "w": side, "l": side, "steps": 31}
    return [from_card(card, name=f"{side:g} no. {k} x{gain}", **sweeps) for k, card in enumerate(cards)]


def scored(card, devices, **more):
    return FitResult(setup_from_card(card, devices), tuple(devices), {}, "converged", **more)


@pytest.fixture(scope="module")
def process():
    rng = np.random.default_rng(1)
    return [device for side in (0.5e-6, 1e-6, 3e-6) for device in repeats(side, 6, rng)]


def test_pelgroms_coefficients_are_recovered(process):
    scatter = measure_scatter(process)
    assert [size.area for size in scatter.sizes] == pytest.approx([0.25e-12, 1e-12, 9e-12])
    assert scatter.threshold[:2] == pytest.approx((0, A_VTH), rel=0.02)
    assert scatter.gain[:2] == pytest.approx((0, A_GAIN), rel=0.02)


@pytest.mark.parametrize(("constant", "coefficient"), [(0.02, 0), (0, 5e-9), (0.004, 5e-9)])
def test_the_law_keeps_the_terms_that_the_data_has(constant, coefficient):
    areas = np.array([0.1, 1, 10, 100]) * 1e-12
    law = area_law([Sample(area, 40, np.hypot(constant, coefficient / area**0.5)) for area in areas])
    assert law[:2] == pytest.approx((constant, coefficient), rel=0.03)


def test_scatter_is_not_held_against_the_true_card_but_a_wrong_gain_is():
    devices = repeats(0.3e-6, 8, np.random.default_rng(2))
    right, wrong = scored(card_of(), devices), scored(card_of(KP=1.44e-4), devices)
    assert (
        np.median([each.on_error for each in right.errors])
        > 0.1
        > 0.02
        > right.assessment.own_errors[0].on_error
    )
    assert (right.verdict.level, right.verdict.needs_question) == ("usable", True)
    assert not [notice for notice in right.warnings if notice.level != "note"]
    assert (
        wrong.assessment.own_errors[0].on_error == pytest.approx(0.2, abs=0.02)
        and wrong.verdict.level == "poor"
    )


def test_the_mean_device_does_not_depend_on_the_order_of_the_sweeps(process):
    turned = [replace(d, curves=d.curves[::-1]) if k % 2 else d for k, d in enumerate(process[:6])]
    one, other = (measure_scatter(devices).sizes[0] for devices in (process[:6], turned))
    np.testing.assert_allclose(other.mean.points.id, one.mean.points.id)


def test_two_designs_of_one_stated_size_are_named_and_do_not_widen_the_spread():
    rng = np.random.default_rng(3)
    result = scored(card_of(), repeats(1e-6, 5, rng) + repeats(1e-6, 4, rng, gain=3))
    (notice,) = (notice for notice in result.warnings if notice.code == "repeats-disagree")
    assert (notice.level, sorted(notice.devices)) == ("problem", [5, 6, 7, 8])
    assert result.scatter.gain.pooled == pytest.approx(0.04, rel=0.02)


def test_an_odd_device_stays_out_of_the_spread(process):
    odd = from_card(card_of(VTO=1.2), [(0.1, 0)], w=1e-6, l=1e-6, name="odd one")
    result = scored(
        card_of(), [*process, odd], notices=(Notice("odd-device", "it is far off", device_names=(odd.name,)),)
    )
    assert result.scatter.threshold.coefficient == pytest.approx(A_VTH, rel=0.02)
    assert [(n.code, n.devices) for n in result.warnings if n.level != "note"] == [("odd-device", (18,))]
    assert (result.verdict.level, result.verdict.needs_question) == ("usable", True)
    assert "except for 1 device" in result.verdict.fit_for and "odd one" in result.verdict.next_step


def drawn_figures(lines, name, sign, side, m=1, pins="0 0"):
    """The threshold and ln(gain) of 300 instances, from two currents of each in saturation."""
    count = 300
    deck = [*lines, ".options seed=1", "vg g 0 0"]
    for k in range(count):
        deck += [f"v{k} d{k} 0 {3 * sign}", f"x{k} d{k} g {pins} {name} w={side} l={side} m={m}"]
    deck += [".control", "set numdgt=10", f"dc vg {1.5 * sign} {2.5 * sign} {sign}"]
    deck += [f"print i(v{k})[0] i(v{k})[1]" for k in range(count)]
    currents = np.array(
        re.findall(r"^i\(v\d+\)\[\d\] = (\S+)", run_deck([*deck, "quit", ".endc"]), re.M), dtype=float
    )
    low, high = np.sqrt(np.abs(currents.reshape(count, 2).T))
    return 1.5 - low / (high - low), 2 * np.log(high - low)


@pytest.mark.parametrize(("polarity", "side", "m"), [("n", 0.5e-6, 1), ("p", 1e-6, 4)])
def test_ngspice_draws_the_measured_scatter_at_any_area(process, polarity, side, m):
    card = card_of(polarity, LAMBDA=0)
    lines = definition_lines(card, (side, side))
    lines += monte_carlo_lines(card, measured_spread(measure_scatter(process)), NGSPICE)
    thresholds, log_gains = drawn_figures(lines, "dut_mc", 1 if polarity == "n" else -1, side, m)
    root_area = side * m**0.5
    # Of 300 draws, sigma has a standard error of 4 %.
    assert thresholds.std() == pytest.approx(A_VTH / root_area, rel=0.17)
    assert log_gains.std() == pytest.approx(A_GAIN / root_area, rel=0.17)
    assert (thresholds.mean(), np.exp(log_gains.mean())) == pytest.approx((0.7, m * 0.6e-4), rel=0.02)


def test_a_project_with_repeats_gives_a_library_with_corners(cli, process, tmp_path):
    write_project(project_of(scored(card_of(), process)), tmp_path / "p.fetfit")
    run = cli("library", tmp_path / "p.fetfit", "--out", tmp_path / "p.lib", "--sigma", 2)
    assert run.status == 0 and "few-repeats" in run.err
    pooled = A_VTH * np.sqrt(np.mean(1 / np.array([0.25e-12, 1e-12, 9e-12])))
    slow = (tmp_path / "p.lib").read_text().split(".LIB slow")[1]
    assert float(re.search(r"VTO=(\S+)", slow)[1]) - 0.7 == pytest.approx(2 * pooled, rel=0.02)


@pytest.mark.parametrize("model", ["level3", "bsim3", "bsim4", "velsat", "vdmos"])
def test_the_librarys_monte_carlo_section_runs_with_any_model(process, tmp_path, model):
    card = replace(typical_card(model), example_size=(1e-6, 1e-6, 1.0))
    library, _ = write_library([Member(card, measured_spread(measure_scatter(process)))], tmp_path / "p.lib")
    pins = "0" if model == "vdmos" else "0 0"
    instances = [line for k in range(30) for line in (f"v{k} d{k} 0 2", f"x{k} d{k} g {pins} dut_mc m=2")]
    prints = [f"print i(v{k})" for k in range(30)]
    deck = [f".lib {library} monte_carlo", ".options seed=1", "vg g 0 2", *instances]
    output = run_deck([*deck, ".control", "op", *prints, "quit", ".endc"])
    logs = np.log(-np.array(re.findall(r"^i\(v\d+\) = (\S+)", output, re.M), dtype=float))
    assert len(logs) == 30 and 0.015 < logs.std() < 0.06
    assert np.exp(logs.mean()) == pytest.approx(card.evaluate(2, 2, w=1e-6, l=1e-6, m=2).id, rel=0.025)


@needs_shared
def test_measured_repeats_scatter_as_their_thresholds_and_gains_show():
    devices = read_devices(sorted((SHARED / "data/processes/sky130_pmos_1v8_lvt").glob("*l0p35*.mdm")))
    scatter = measure_scatter(devices)
    # Six of the thirteen narrow devices carry over three times the current of the other seven.
    assert sorted(len(size.devices) for size in scatter.sizes) == [6, 7, 7]
    assert 0.015 < scatter.threshold.pooled < 0.035 and 0.04 < scatter.gain.pooled < 0.1

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from model_core import fit, model_names, read_card, read_devices, sample_files, write_card
from model_core.fitting.setup.starting import setup_from_data
from model_core.models import get_model
from model_core.project.state import project_of
from model_core.project.storage import write_project
from model_core.spice.check import require_ngspice
from model_core.spice.writing.corners import skewed
from model_core.spice.writing.library import member_of, write_library
from tests.support.families import write_csv
from tests.support.measured import device_files, needs_shared

NMOS, PMOS = (sample_files(kind)[0].with_name(f"simulated_{kind}.lib") for kind in ("nmos", "pmos"))


def measurements(deck, corner="typical"):
    """What ngspice prints for the deck, run from another folder with no warning."""
    copy = deck.with_name(f"{corner}.cir")
    copy.write_text(deck.read_text().replace(" typical\n", f" {corner}\n"))
    run = subprocess.run(
        [require_ngspice(), "-b", copy], capture_output=True, text=True, timeout=60, check=True
    )
    said = run.stdout + run.stderr
    assert not [
        line for line in said.splitlines() if re.search("warn|error|fail", line, re.I) and "step" not in line
    ]
    return {name: float(value) for name, value in re.findall(r"^(ion_\w+|period)\s*=\s*(\S+)", said, re.M)}


def periods(deck):
    return [measurements(deck, corner)["period"] for corner in ("slow", "typical", "fast")]


def start_card(model, kind):
    devices = read_devices(sample_files(kind))
    return member_of(setup_from_data(devices, get_model(model)).card, devices)


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
@pytest.mark.parametrize("model", model_names())
def test_a_corner_moves_the_threshold_and_scales_the_current(model, kind):
    card, sign = start_card(model, kind).card, 1 if kind == "nmos" else -1
    card = replace(
        card, values={**card.values, **{name: 50.0 for name in ("RD", "RS") if name in card.values}}
    )
    vgs, vds = sign * np.array([[1.5, 3, 3], [3, 0.1, 3]])
    typical = card.evaluate(vgs, vds).id
    assert skewed(card, 0, 1.1).evaluate(vgs, vds).id == pytest.approx(1.1 * typical, rel=1e-4)
    # BSIM3's mobility also depends on the threshold itself.
    assert skewed(card, 0.05, 1).evaluate(vgs + sign * 0.05, vds).id == pytest.approx(typical, rel=0.01)


@pytest.mark.parametrize("model", ["level3", "bsim3", "bulk-charge", "taylor", "vdmos"])
def test_the_deck_runs_as_it_is_and_gives_the_currents_of_the_cards(tmp_path, model):
    members = [start_card(model, kind) for kind in ("nmos", "pmos")]
    _, deck = write_library(members, tmp_path / "my parts.lib")
    found = measurements(deck)
    assert (found.pop("period", 0) > 0) == (model != "vdmos")
    expected = {
        f"ion_{m.card.name}": float(m.card.evaluate(volts, volts).id)
        for m, volts in zip(members, (5, -5), strict=True)
    }
    assert found == pytest.approx(expected, rel=2e-3)


def test_stated_corners_order_the_ring_and_can_be_written_alone(cli, tmp_path):
    flags = "library", NMOS, PMOS, "--vth-spread", "50m", "--gain-spread", "10%", "--supply", "3.3", "--out"
    assert "not measured" in cli(*flags, tmp_path / "all.lib").out
    slow, typical, fast = periods(tmp_path / "all_test.cir")
    assert slow > 1.1 * typical > 1.21 * fast
    mixed = [
        read_card(tmp_path / "all.lib", f"slow_fast:sample_{kind}").values["VTO"] for kind in ("nmos", "pmos")
    ]
    assert mixed == pytest.approx([0.73, -0.80])
    cli(*flags, tmp_path / "one.lib", "--corner", "slow")
    assert ".LIB" not in (tmp_path / "one.lib").read_text()
    assert measurements(tmp_path / "one_test.cir")["period"] == slow


def test_projects_join_cards_and_equal_names_are_told_apart(cli, tmp_path):
    result = fit(read_devices(sample_files("nmos")), "level1")
    write_project(project_of(result), tmp_path / "saved.fetfit")
    write_card(result, tmp_path / "a card.lib")
    run = cli("library", tmp_path / "saved.fetfit", tmp_path / "a card.lib", "--out", tmp_path / "both.lib")
    current = float(result.card.evaluate(5, 5, w=10e-6, l=1e-6).id)
    expected = {"ion_nch_saved": current, "ion_nch_a_card": current}
    assert "renamed" in run.err and measurements(tmp_path / "both_test.cir") == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--name a", "once for each of the 2"),
        ("--name a --name A", "its own name"),
        ("--name a --name 1;b", "cannot name a model"),
        ("--gain-spread 10", "write 10% or 0.1"),
        ("--vth-spread 30", "30m is 30 mV"),
        ("--corner slow", "need a spread"),
        ("--sigma 2", "output folder of a batch"),
        ("--supply 0", "above 0"),
        ("--dialect spectre", "one by one"),
    ],
)
def test_a_wrong_request_writes_nothing(cli, tmp_path, flags, cause):
    run = cli("library", NMOS, PMOS, "--out", tmp_path / "out.lib", *flags.split())
    assert run.status == 2 and cause in run.err and not list(tmp_path.iterdir())


def test_neither_an_input_nor_a_users_deck_is_overwritten(cli, write, tmp_path):
    card, deck = write(NMOS.read_text(), "mine.lib"), write("* my amplifier\n", "out_test.cir")
    assert "one of the inputs" in cli("library", card, "--out", card).err
    assert cli("library", card, "--out", tmp_path / "out.lib").status == 0
    assert measurements(tmp_path / "out_test2.cir")["ion_sample_nmos"] > 0
    assert (card.read_text(), deck.read_text()) == (NMOS.read_text(), "* my amplifier\n")


def ihp_files(kind):
    return device_files(f"ihp_{kind}_lv", 10, 0.13)


@needs_shared
@pytest.mark.parametrize("model", ["level3", "bsim3"])
def test_an_ihp_ring_oscillator_orders_the_corners(cli, tmp_path, model):
    cards = [tmp_path / f"{kind}.lib" for kind in ("nmos", "pmos")]
    for card in cards:
        write_card(fit(read_devices(ihp_files(card.stem)), model, fix={"TOX": 2.5e-9}), card)
    spreads = "--vth-spread", "40m", "--gain-spread", "8%", "--supply", "1.2"
    assert cli("library", *cards, *spreads, "--out", tmp_path / "ihp.lib").status == 0
    slow, typical, fast = periods(tmp_path / "ihp_test.cir")
    assert slow > 1.08 * typical > 1.08**2 * fast


@needs_shared
def test_corners_from_simulated_repeats_of_ihp_devices_order_the_ring(cli, tmp_path):
    rng, data, out = np.random.default_rng(1), tmp_path / "data", tmp_path / "out"
    data.mkdir()
    label = "SIMULATED repeat: one measured device, its gate voltage shifted and its current scaled"
    shifts = rng.normal(0, 0.012, 5)
    for kind in ("nmos", "pmos"):
        (device,) = read_devices([file for file in ihp_files(kind) if "idvg" in file.name])
        points = device.points
        for k, shift in enumerate(shifts):
            vgs, current = np.hstack([_shifted(curve, shift) for curve in device.curves])
            current *= rng.lognormal(0, 0.02)
            comments = label, "W = 10 um", "L = 0.13 um"
            write_csv(data / f"{kind}{k}.csv", (vgs, points.vds, points.vbs), current, comments)
    run = cli("batch", data, "--model", "level3", "--fix", "TOX=2.5n", "--out", out, "--workers", 1)
    assert run.out.startswith("10 devices were fitted.") and "few-repeats" in run.err
    slow, typical, fast = periods(out / "corners_test.cir")
    assert slow > 1.03 * typical > 1.03**2 * fast

    assert cli("library", out, "--sigma", 2, "--out", tmp_path / "two.lib").status == 0
    slow, typical = (
        read_card(tmp_path / "two.lib", f"{corner}:pch").values["VTO"] for corner in ("slow", "typical")
    )
    assert typical - slow == pytest.approx(2 * shifts.std(ddof=1), rel=0.01)


def _shifted(curve, volts):
    """The last point stays at the supply, where the on current is read."""
    order, is_last = np.argsort(curve.vgs), abs(curve.vgs) == abs(curve.vgs).max()
    vgs = np.where(is_last, curve.vgs, curve.vgs + volts)
    return vgs, PchipInterpolator(curve.vgs[order], curve.id[order])(vgs - volts)

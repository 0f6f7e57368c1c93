"""Every model's export in each version of ngspice that is at hand, plain and in KiCad's mode."""

import re
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from model_core import card_text, fit, read_card, read_data, read_devices, sample_files
from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.errors import Stopped
from model_core.measurements import predicted
from model_core.modelling.operating_point import operating_point
from model_core.modelling.simulators import NEWEST_NGSPICE, SIMULATORS
from model_core.models import MODELS
from model_core.spice import ngspice as installed
from model_core.spice.benches import MEASURABLE_KINDS, Bench
from model_core.spice.check import check_in_ngspice
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines
from model_core.spice.writing.dialects import DIALECTS, get_dialect
from model_core.spice.writing.library import write_library
from tests.support.cards import SUBCIRCUITS, full_card
from tests.support.ngspice import EVERY_NGSPICE, VERSIONS, in_every_ngspice, in_every_version, run_deck

CASES = Path(__file__).parent / "data" / "cases" / "cards"
W, L, M = PLACEMENT = 8e-6, 1.5e-6, 4
SIZE = {"w": W, "l": L, "m": M}
# Vgs, Vds and Vbs of an NMOS: weak, moderate and strong inversion, linear and saturated.
BIASES = np.array([[0.5, 2, 0], [0.9, 0.05, 0], [1.6, 3, -1], [3, 0.1, 0], [3, 1, -2], [3.3, 3.3, 0]]).T


def bench_for(card, ngspice, dialect=None):
    card = replace(card, example_size=PLACEMENT)
    return Bench(ngspice.program, card, dialect or ngspice.dialect, ngspice.kicad_mode)


def assert_same_currents(bench, temperatures=(-20, 110), rtol=1e-5):
    biases = sign_of(bench.card.polarity) * BIASES
    for celsius in temperatures:
        ours = bench.card.evaluate(*biases, **SIZE, temperature=celsius)
        theirs = bench.currents(PLACEMENT, celsius, biases)
        np.testing.assert_allclose(theirs.id, ours.id, rtol=rtol, atol=1e-14)
        np.testing.assert_allclose(theirs.ib, ours.ib, rtol=rtol, atol=1e-14)
    assert not bench.complaints


def assert_same_capacitances(bench):
    card, curves, ours = bench.card, [], []
    for kind in card.model.charges.curve_kinds:
        if kind not in MEASURABLE_KINDS or (kind == "junction" and card.model.three_terminal):
            continue
        volts = sign_of(card.polarity) * np.array([-2.0, 2.5]) if "gate" in kind else np.array([0.2, 3.0])
        # The junction is so large that its edge under the gate does not count.
        sample = {"area": 2e-8, "perimeter": 1e-2, "temperature": 60, **SIZE}
        curves.append(Capacitance(source="", kind=kind, voltage=volts, farads=volts, **sample))
        ours.append(predicted(card, curves[-1]))
    assert np.min(ours) > 1e-16
    np.testing.assert_allclose(bench.capacitances(curves), ours, rtol=0.01)


def assert_same_noise(bench):
    sign, hertz = sign_of(bench.card.polarity), np.array([1.0, 1e4])
    sample = {"source": "", "frequency": hertz, "density": hertz, "input_referred": False, "temperature": 60}
    spectra = [
        Spectrum(vgs=sign * vgs, vds=sign * vds, **sample, **SIZE) for vgs, vds in ((1.5, 3), (3, 0.2))
    ]
    ours = [predicted(bench.card, spectrum) for spectrum in spectra]
    np.testing.assert_allclose(bench.noise(spectra), ours, rtol=0.01)


@in_every_ngspice
@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("title", [*MODELS, "level3+sp"])
def test_currents_capacitances_and_noise_are_fetfits(title, polarity, ngspice):
    bench = bench_for(full_card(title, polarity), ngspice)
    assert_same_capacitances(bench)
    assert_same_noise(bench)
    assert_same_currents(bench)


@in_every_version
@pytest.mark.parametrize("theta", [0.0, 0.08])
@pytest.mark.parametrize("polarity", ["n", "p"])
def test_a_discrete_part_is_right_for_a_named_version_and_for_any(polarity, theta, ngspice):
    card = full_card("vdmos", polarity, THETA=theta, SUBSHIFT=0.05)
    for dialect in (get_dialect(f"ngspice-{ngspice.version}"), *(each.dialect for each in VERSIONS)):
        assert_same_currents(bench_for(card, ngspice, dialect), [110])


@in_every_version
def test_level_2s_narrow_width_effect_is_right_for_the_instance_lines_multiplier(ngspice):
    assert_same_currents(bench_for(full_card("level2", DELTA=2.0), ngspice), [27])


@pytest.mark.parametrize("ngspice", [each for each in VERSIONS if each.version >= 45], ids=str)
@pytest.mark.parametrize("nlev", [0, 1, 2])
@pytest.mark.parametrize("level", [1, 3])
def test_an_imported_card_draws_the_law_of_flicker_noise_that_it_selects(level, nlev, ngspice):
    (card,) = parse_cards(f".model dut nmos level={level} vto=0.7 tox=1e-8 kf=1e-24 af=1.1 nlev={nlev}")
    assert_same_noise(bench_for(card, ngspice))


@pytest.mark.parametrize(
    ("title", "dialect"),
    [
        (title, name)
        for title in ("level1", "level2", "level3", "vdmos")
        for name, dialect in DIALECTS.items()
        if name != "spectre" and (title != "vdmos" or dialect.simulator.vdmos)
    ],
)
def test_a_converted_card_reads_back_to_the_same_curves(tmp_path, title, dialect):
    card = replace(full_card(title, WD=0.0), example_size=PLACEMENT)
    library, _ = write_library([card], tmp_path / "out.lib", dialect)
    before, after = (
        operating_point(each, vgs=BIASES[0], vds=BIASES[1], temperature=90, **SIZE)
        for each in (card, read_card(library))
    )
    for name in ("id", "cgs", "cgd", "sid"):
        np.testing.assert_allclose(after[name], before[name], rtol=1e-5, err_msg=name)


def test_the_first_releases_hspice_cards_now_draw_the_noise_that_was_fitted():
    folder = CASES.parents[1] / "release_1" / "cards"
    fitted, converted = (read_card(folder / name) for name in ("level1_n.lib", "level1_n_hspice.lib"))
    densities = [operating_point(card, vgs=2, vds=3, frequency=1)["sid"] for card in (fitted, converted)]
    assert densities[1] == pytest.approx(densities[0], rel=1e-6)


@pytest.fixture(scope="module")
def noisy_fit():
    return fit(read_data(sample_files("nmos")), "level1", fix={"TOX": 1e-8, "KF": 1e-26})


def use(monkeypatch, ngspice):
    """As if this were the ngspice that is installed; None for none."""
    monkeypatch.setattr(installed, "find_ngspice", lambda: ngspice and ngspice.program)


def prose(text):
    return " ".join(text.replace("*", " ").split())


def test_a_card_says_which_versions_it_suits(noisy_fit, monkeypatch):
    assert "right in ngspice 39 to 42 only" in prose(card_text(noisy_fit, "ngspice-39"))
    use(monkeypatch, None)
    assert f"Written for ngspice {NEWEST_NGSPICE}, and right in ngspice 43 to" in prose(card_text(noisy_fit))
    plain = fit(read_devices(sample_files("table-e4.1")), "level1")
    assert f"Written for ngspice 39 to {NEWEST_NGSPICE}" in prose(card_text(plain))


@in_every_version
def test_the_check_names_its_version_and_covers_kicads_mode_capacitance_and_noise(
    noisy_fit, ngspice, monkeypatch
):
    use(monkeypatch, ngspice)
    check = check_in_ngspice(noisy_fit)
    assert check.passed and f"in ngspice {ngspice.version}" in check.summary()
    assert max(check.kicad_difference, check.capacitance_difference, check.noise_difference) < 1e-3
    wrong = check_in_ngspice(noisy_fit, dialect="ngspice-46" if ngspice.version < 43 else "ngspice-39")
    assert not wrong.passed and wrong.noise_difference > 0.5


def test_the_check_notices_a_card_that_only_kicads_mode_misreads(monkeypatch):
    pinned = get_dialect("ngspice-39")
    monkeypatch.setitem(
        DIALECTS, "ngspice-39", replace(pinned, simulator=replace(pinned.simulator, bsim3_level=8))
    )
    check = check_in_ngspice(fit(read_devices(sample_files("table-e4.1")), "bsim3"), dialect="ngspice-39")
    assert check.largest_difference < 1e-5 and check.kicad_difference > 0.1 and not check.passed


def test_cancelling_ends_ngspice():
    endless = [
        "test",
        "v1 a 0 sin(0 1 1meg)",
        "r1 a 0 1",
        ".control",
        "while 1",
        "op",
        "destroy all",
        "end",
        ".endc",
    ]
    deadline = time.monotonic() + 0.2
    before = set(psutil.Process().children())
    with pytest.raises(Stopped):
        installed.run_deck(
            VERSIONS[0].program, "\n".join(endless), should_stop=lambda: time.monotonic() > deadline
        )
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("title", [*SUBCIRCUITS, "velsat+sp", "level2+sp"])
def test_hspice_gets_no_line_beyond_its_limit(title):
    lines = "\n".join(definition_lines(full_card(title), (W, L), DIALECTS["hspice"]))
    assert max(map(len, lines.splitlines())) <= 1024


@pytest.mark.parametrize(
    ("dialect", "statement"), [("xyce", ".OPTIONS DEVICE TEMP=27"), ("hspice", ".OPTION SPICE PARHIER=LOCAL")]
)
def test_a_foreign_test_deck_has_the_options_of_its_simulator(tmp_path, dialect, statement):
    _, deck = write_library([full_card("level1")], tmp_path / "out.lib", dialect)
    assert statement in deck.read_text().splitlines()


def test_the_manual_s_table_has_every_model_and_simulator():
    manual = (Path(__file__).parents[1] / "docs" / "cards.md").read_text(encoding="utf-8")
    table = manual.split("## What was run where")[1].split("\n## ")[0]
    assert [name for name in MODELS if f"`{name}`" not in table] == []
    assert [each.title for each in SIMULATORS.values() if each.title not in table] == []


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Moves into a copy of the case's folder."""
    return lambda name: monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))


def printed(deck, ngspice, pattern):
    lines = Path(deck).read_text().splitlines()[1:-1]
    files = {path.name: path.read_bytes() for path in Path().glob("*.lib")}
    return float(re.search(pattern, run_deck(lines, ngspice=ngspice, files=files), re.M)[1])


DRAIN_CURRENT = r"^i\(vd\) = -(\S+)"


def test_case_bsim3_in_pspice_mode(case, cli):
    case("bsim3-pspice-mode")
    assert cli("fit", "iv.csv", "--model", "bsim3", "--card", "n.lib").status == 0
    assert [printed("op.cir", each, DRAIN_CURRENT) for each in EVERY_NGSPICE] == pytest.approx(
        [263e-6] * len(EVERY_NGSPICE), rel=0.01
    )


def test_case_hot_discrete_part(case, cli):
    case("vdmos-tcvth-sign")
    assert cli("fit", "iv.csv", "--model", "vdmos", "--card", "n.lib", "--save", "n.fetfit").status == 0
    assert [printed("hot.cir", each, DRAIN_CURRENT) for each in EVERY_NGSPICE] == pytest.approx(
        [4.09] * len(EVERY_NGSPICE), rel=0.005
    )
    assert cli("library", "n.fetfit", "--dialect", "ltspice", "--out", "lt.lib").status == 0
    text = Path("lt.lib").read_text()
    assert (
        float(re.search(r"VTOTC=(\S+)", text)[1]) == pytest.approx(-0.005, rel=0.01) and "TCVTH" not in text
    )


def test_case_discrete_part_without_capacitances(case, cli):
    case("vdmos-default-caps")
    assert cli("fit", "iv.csv", "--model", "vdmos", "--card", "n.lib").status == 0
    assert "no capacitances" in prose(Path("n.lib").read_text())
    assert max(abs(printed("sw.cir", each, r"^toff\s*=\s*(\S+)")) for each in EVERY_NGSPICE) < 5e-9


@in_every_ngspice
def test_case_flicker(case, cli, monkeypatch, ngspice):
    case("flicker")
    use(monkeypatch, ngspice)
    assert cli("library", "n.lib", "--out", "out.lib").status == 0
    density = printed("noise.cir", ngspice, r"^(?:0\t\S+\t|onoise_spectrum = )(\S+)")
    assert density == pytest.approx(2.66e-8, rel=0.005)


def test_case_charge_sheet_amplifier(case, cli):
    case("charge-sheet-opamp")
    for kind in ("nmos", "pmos"):
        assert (
            cli("fit", *sample_files(kind), "--model", "charge-sheet", "--card", f"{kind[0]}.lib").status == 0
        )
    settled = [printed("buf.cir", each, r"^settled\s*=\s*(\S+)") for each in EVERY_NGSPICE]
    assert settled == pytest.approx([3.0] * len(EVERY_NGSPICE), abs=5e-4)


@in_every_version
def test_cbd_is_the_drains_junction_alone(ngspice):
    text = ".model dut nmos level=3 cbd=2e-15"
    circuit = [
        text,
        "m1 d 0 0 0 dut w=10u l=1u",
        "vd d 0 1",
        ".control",
        "op",
        "print @m1[cbd] @m1[cbs]",
        "quit",
    ]
    theirs = dict(re.findall(r"^@m1\[(\w+)\] = (\S+)", run_deck([*circuit, ".endc"], ngspice=ngspice), re.M))
    ours = operating_point(parse_cards(text)[0], vgs=0, vds=1, w=10e-6, l=1e-6)
    for name in ("cbd", "cbs"):
        assert ours[name] == pytest.approx(float(theirs[name]), rel=1e-3, abs=1e-20)

"""A foundry's library: laid over data, adjusted to it, and written again in its own structure.

The libraries made here stand for a foundry's, and all their "measurements" are simulated.
"""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from model_core import FitResult, InputError, read_card, read_devices
from model_core.assessment.measures import measure_errors
from model_core.fitting.adjustment import adjust, change_of, changed_card
from model_core.fitting.problem import Watcher
from model_core.fitting.setup.starting import setup_from_card
from model_core.spice.writing.adjusted_library import adjusted_library_text, write_adjusted_library
from tests.support import sky130
from tests.support.bsim4_bench import Bench
from tests.support.bsim4_cards import random_biases
from tests.support.measured import MEASURED, needs_shared
from tests.support.ngspice import in_every_ngspice, in_every_version
from tests.support.swept import swept_device

TOP = """* Made up for these tests.
.lib tt
.param shift=0
.include "parts/fet.inc"
.endl tt
.lib ss
.param shift=0.05
.include "parts/fet.inc"
.endl ss
"""
PART = """* A licence, which must stay.
.option scale=1e-6
.subckt fet d g s b
.param w=1 l=1 nf=1
m1 d g s b core w={w} l={l} nf={nf}
.model core.1 nmos (level=54 version=4.8 binunit=2 lmin=1e-7 lmax=5e-7 wmin=1e-7 wmax=1e-4
* vth0=9 is only a comment
+ toxe=4e-9 vth0={0.45+shift} lvth0=1e-8 k1=0.5 k2=0 u0=0.04 lu0=-1e-9 ; u0=9 too
+ k3=0 dvt0=0 lpe0=0 rdsw='300*1' ute=-1.6 kt1=-0.28 ua1=0 ub1=0)
.model core.2 nmos level=54 version=4.8 binunit=2 lmin=5e-7 lmax=1e-4 wmin=1e-7 wmax=1e-4
+ toxe=4e-9 vtho={0.47+shift} k1=0.5 k2=0 u0 0.038 k3=0 dvt0=0 lpe0=0 rdsw=300
+ ute=-1.3 kt1=-0.25 ua1=0 ub1=0
.ends fet
"""
SIZES = [(2e-6, 2e-7), (5e-6, 4e-7), (1e-6, 3e-6)]


@pytest.fixture
def library(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "fet.inc").write_text(PART)
    (tmp_path / "process.lib").write_text(TOP)
    return tmp_path / "process.lib"


def lot(card, sizes=SIZES, celsius=27.0, behaves_as=None):
    """Simulated devices with 0.3 % of noise. Cold silicon `behaves_as` if it were at a higher temperature."""
    rng = np.random.default_rng(0)

    def device(w, l):
        def current(*biases):
            exact = card.evaluate(*biases, w=w, l=l, temperature=behaves_as or celsius).id
            return exact * rng.normal(1, 0.003, len(exact)) + rng.normal(0, 1e-12, len(exact))

        transfers, outputs = [(0.05, 0), (1.8, 0), (0.05, -1.5)], [(1.0, 0), (1.8, 0)]
        return swept_device(current, transfers, outputs, 73, 1.8, w=w, l=l, temperature=celsius)

    return [device(*size) for size in sizes]


def with_values(card, change):
    bins = (each._replace(card=replace(each.card, values=change(each.card.values))) for each in card.bins)
    return replace(card, bins=tuple(bins))


def moved(result):
    return {name for name, parameter in result.parameters.items() if parameter.status == "fitted"}


def unfitted(card):
    devices = lot(card, SIZES[:1])
    return FitResult(setup_from_card(card, devices), tuple(devices), {})


def test_another_lot_moves_just_the_parameters_that_differ(library):
    card = read_card(library, section="tt")
    truth = with_values(
        card, lambda v: v | {"VTH0": v["VTH0"] + 0.03} | {n: 0.9 * v[n] for n in ("U0", "LU0") if n in v}
    )
    result = adjust(card, lot(truth))
    assert moved(result) == {"VTH0", "U0"}
    for found, wanted in zip(result.card.bins, truth.bins, strict=True):
        assert found.card.values == pytest.approx(wanted.card.values, rel=3e-3)
    assert max(errors.on_error for errors in result.errors) < 0.005
    assert re.match(r"(VTH0 \+ 0\.0(3|29)|U0 × 0\.(9|89)).* in all 2 bins", result.notices[0].message)


def test_a_card_that_already_fits_is_left_alone(library):
    card = read_card(library, section="tt")
    result = adjust(card, lot(card))
    assert not moved(result) and "unchanged" in result.notices[0].message


def test_the_user_chooses_what_may_move(library):
    card = read_card(library, section="tt")
    devices = lot(read_card(library, section="ss"))
    assert moved(adjust(card, devices, free=["voff", "K1"])) == {"VOFF", "K1"}
    assert "VTH0" not in moved(adjust(card, devices, fix=["VTH0"], most=2))
    assert adjust(card, devices, watcher=Watcher(should_stop=lambda: True)).progress == "stopped"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"free": ["MOBMOD"]}, "cannot be adjusted"),
        ({"free": ["VTO"]}, "no parameter"),
        ({"free": ["U0"], "fix": ["u0"]}, "both fixed and free"),
        ({"most": 0}, "at least one"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(library, options, cause):
    card = read_card(library, section="tt")
    with pytest.raises(InputError, match=cause):
        adjust(card, lot(card, SIZES[:1]), **options)


@in_every_version
def test_a_library_adjusted_to_4_kelvin_draws_the_data_in_ngspice(library, ngspice):
    card = read_card(library, section="tt")
    truth = with_values(card, lambda v: v | {"UTE": -0.6, "KT1": -0.2})
    devices = lot(truth, celsius=-269.0, behaves_as=-220.0)
    result = adjust(card, devices)
    assert min(measure_errors(card, device).on_error for device in devices) > 0.5
    assert max(errors.on_error for errors in result.errors) < 0.04
    assert max(errors.log_error for errors in result.errors) < 0.15
    assert "adjusted-temperature" in [notice.code for notice in result.notices]
    write_adjusted_library(result, out := library.with_name("cold.lib"))
    bench = Bench(
        f'.lib "{out}" tt',
        2e-6,
        2e-7,
        celsius=-269.0,
        ngspice=ngspice,
        known_card=result.card,
        call="x fet w=2 l=0.2",
    )
    assert bench.current_errors(np.array([[0.6, 1.0, 1.8], [1.8, 0.05, 1.8], [0.0, -1.0, 0.0]])).max() < 1e-5


@in_every_version
def test_the_written_library_takes_the_originals_place(library, ngspice):
    card = read_card(library, section="tt")
    amounts = {"VTH0": 0.02, "U0": -0.1, "RDSW": 0.3, "WVTH0": 0.005, "LU0": 0.1, "VOFF": -0.2}
    changes = {change_of(card, name): amount for name, amount in amounts.items()}
    write_adjusted_library(unfitted(changed_card(card, changes)), out := library.with_name("new.lib"))
    text = out.read_text(encoding="utf-8")
    assert "* A licence, which must stay." in text and "vth0={(0.45+shift)+0.04}" in text
    assert "* vth0=9 is only a comment" in text and "; u0=9 too" in text and ".include" not in text
    biases = random_biases(np.random.default_rng(0), 1, 4)
    # The corners share their models, so the slow one has moved with the typical one.
    for section, (w, l) in itertools.product(("tt", "ss"), SIZES[::2]):
        wanted = changed_card(read_card(library, section=section), changes)
        call = f"x fet w={w * 1e6:g} l={l * 1e6:g}"
        bench = Bench(f'.lib "{out}" {section}', w, l, ngspice=ngspice, known_card=wanted, call=call)
        assert bench.current_errors(biases).max() < 1e-5


def test_a_bsim3_pmos_library_is_adjusted_too(tmp_path):
    text = ".model p pmos level=49 version=3.3.0 tox=5e-9 vth0={} k1=0.5 k2=0 u0=0.012 k3=0 nlx=0 dvt0=0\n"
    for name, vth0 in (("old.lib", -0.5), ("lot.lib", -0.56)):
        (tmp_path / name).write_text(text.format(vth0))
    truth = read_card(tmp_path / "lot.lib")
    device = swept_device(
        lambda *biases: truth.evaluate(*biases, w=10e-6, l=1e-6).id,
        [(0.05, 0), (2, 0)],
        [(2, 0)],
        polarity="p",
    )
    written = adjusted_library_text(adjust(read_card(tmp_path / "old.lib"), device))
    assert float(re.search(r"vth0=(\S+)", written)[1]) == pytest.approx(-0.56, abs=1e-4)


def test_a_library_that_cannot_be_written_again_says_why(library):
    result = unfitted(read_card(library, section="tt"))
    for original in (library, library.parent / "parts" / "fet.inc"):
        with pytest.raises(InputError):
            write_adjusted_library(result, original)
    assert library.read_text() == TOP
    with pytest.raises(InputError, match="no longer has the model, TNOM and bins"):
        adjusted_library_text(replace(result, setup=replace(result.setup, bins=())))
    with pytest.raises(InputError, match="not read from a file"):
        adjusted_library_text(replace(result, setup=replace(result.setup, source=None)))
    library.write_text(TOP + '.include "../diodes.lib"\n')
    with pytest.raises(InputError, match=r"cannot be written whole.*diodes\.lib"):
        adjusted_library_text(result)


@needs_shared
def test_sky130_draws_the_current_that_its_source_gives():
    current = sky130.card().evaluate(1.8, 1.8, w=7e-6, l=0.15e-6, temperature=27).id
    assert current == pytest.approx(3.67621e-3, rel=2e-6)
    assert not sky130.card().warnings


@needs_shared
@in_every_version
def test_all_terminal_currents_in_every_bin_of_sky130(ngspice):
    rng = np.random.default_rng(0)
    errors = [
        bench.current_errors(random_biases(rng, 1, 6)).max() for bench in sky130.bin_benches(ngspice, 85.0)
    ]
    assert len(errors) == 180 and max(errors) < 1e-5


@needs_shared
@in_every_version
def test_capacitance_and_noise_in_bins_of_sky130(ngspice):
    rng = np.random.default_rng(1)
    for bench in list(sky130.bin_benches(ngspice, -20.0))[::25]:
        biases = random_biases(rng, 1, 4)
        assert bench.capacitance_errors(biases).max() < 0.01
        for noisy in (sky130.with_leads(bench), sky130.without_flicker(sky130.with_leads(bench))):
            assert noisy.noise_errors(biases).max() < 0.01


@pytest.fixture(scope="module")
def adjusted_sky130(tmp_path_factory):
    devices = read_devices(sorted((MEASURED / "sky130_nmos_1v8").glob("*.mdm")))
    result, out = adjust(sky130.card(), devices), tmp_path_factory.mktemp("sky130") / "nfet.lib"
    write_adjusted_library(result, out)
    return result, out


@needs_shared
def test_sky130_adjusted_to_measured_silicon(adjusted_sky130):
    result, _ = adjusted_sky130
    before = np.median([measure_errors(sky130.card(), device).on_error for device in result.devices])
    assert np.median([errors.on_error for errors in result.errors]) < 0.75 * before
    assert 1 <= len(moved(result)) <= 8


@needs_shared
@in_every_ngspice
def test_adjusted_sky130_runs_under_its_own_name(adjusted_sky130, ngspice):
    result, out = adjusted_sky130
    bench = sky130.through_wrapper(out, result.card, 1.1e-6, 0.2e-6, 27.0, ngspice)
    assert bench.current_errors(np.array([[1.8, 0.5], [1.8, 0.1], [0.0, -0.9]])).max() < 1e-5

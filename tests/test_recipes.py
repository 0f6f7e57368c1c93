"""Recipes, ties, many devices and bins, on devices that ngspice simulates."""

from dataclasses import replace

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_card, read_devices, sample_files
from model_core.fitting.refitting import left_out_errors
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipe_file import parse_recipe, recipe_text
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.starting import setup_from_card, setup_from_data
from model_core.fitting.steps import run_fit
from model_core.fitting.strategies.bins import fit_bins
from model_core.modelling.recipe import OPTIMISERS, Recipe, Step
from model_core.models import MODELS, get_model
from model_core.spice.reading.cards import parse_cards
from tests.support.families import simulate_family, with_noise, write_csv
from tests.support.ngspice import simulate

LEVEL3 = (
    ".model dut nmos level=3 vto=0.7 uo=420 gamma=0.5 phi=0.8 theta=0.12 kappa=0.5 tox=1.2e-8 nsub=6.24e16"
)
LEVEL3 += " vmax=1.5e5 nfs=5e11 ld=8e-8 rs=60 rd=60"


@pytest.fixture(scope="module")
def nmos():
    return read_devices(sample_files("nmos"))


@pytest.fixture(scope="module")
def sizes(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("sizes"), np.random.default_rng(0)
    for w, l in ((10, 10), (10, 2), (10, 0.8), (2, 10)):
        biases, current = simulate_family(LEVEL3, w * 1e-6, l * 1e-6)
        write_csv(
            folder / f"{w}_{l}.csv", biases, with_noise(current, rng, 0.003), [f"W = {w} um, L = {l} um"]
        )
    return read_devices(folder.iterdir())


def messages(result, code):
    return " ".join(notice.message for notice in result.warnings if notice.code == code)


@pytest.mark.parametrize("name", MODELS)
def test_every_default_recipe_survives_its_text_form(name):
    recipe = default_recipe(get_model(name))
    assert parse_recipe(recipe_text(recipe)) == recipe
    assert recipe.steps[-1].parameters == ()


def test_skipped_steps_are_named_with_their_reason(nmos):
    said = messages(fit(nmos, "bsim3"), "step-skipped")
    assert "Width skipped: it takes devices of two channel widths" in said
    assert "Temperature skipped: it takes data at two temperatures" in said


def test_one_step_moves_only_its_parameters(nmos):
    setup = setup_from_data(nmos, get_model("level1"))
    result = run_fit(setup, nmos, only_step=1)
    moved = {name for name, value in result.card.values.items() if value != setup.values[name]}
    assert moved == {"VTO", "GAMMA", "PHI"}
    assert result.parameters["KP"].status == "held"


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_every_optimiser_finds_the_published_optimum(optimiser):
    recipe = Recipe((Step("All", ("VTO", "KP", "GAMMA", "LAMBDA"), optimiser=optimiser, tolerance=1e-9),))
    result = fit(read_devices(sample_files("table-e4.1")), "level1", fix={"PHI": 0.6}, recipe=recipe)
    assert result.card.values["VTO"] == pytest.approx(0.8771, rel=1e-3)


@pytest.mark.parametrize("target", ["gm", "gds"])
def test_a_step_can_fit_a_slope(nmos, target):
    recipe = Recipe((Step("Slope", ("KP", "LAMBDA", "RS"), targets=(target,)),))
    plain, aimed = fit(nmos, "level1").errors[0], fit(nmos, "level1", recipe=recipe).errors[0]
    assert getattr(aimed, f"{target}_error") < getattr(plain, f"{target}_error")


def test_a_robust_loss_shrugs_off_a_bad_curve(tmp_path):
    vgs, vds = (
        a.ravel() for a in np.meshgrid([1.5, 2, 2.5, 3, 4, 5], np.linspace(0.1, 5, 30), indexing="ij")
    )
    current = simulate(".model dut nmos vto=0.7 kp=1e-4", vgs, vds, 0, 1e-6, 1e-6) * np.where(
        vgs == 3, 1.3, 1
    )
    devices = read_devices(write_csv(tmp_path / "a.csv", (vgs, vds, 0 * vds), current))
    found = {
        loss: fit(
            devices, "level1", recipe=Recipe((Step("All", ("VTO", "KP"), loss=loss),)), fix={"LAMBDA": 0}
        )
        for loss in ("squares", "cauchy")
    }
    assert (
        abs(found["cauchy"].card.values["KP"] / 1e-4 - 1)
        < 0.01
        < abs(found["squares"].card.values["KP"] / 1e-4 - 1)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[step]]", "must start with"),
        ("fetfit_recipe = 9", "has version 9"),
        ("fetfit_recipe = 1\n[[step]]\nparameters = 'VTO'\nregion = 'hot'", "unknown region 'hot'"),
        ("fetfit_recipe = 1\n[[step]]\nparameters = 'VTO'\npoints = 'many'", "points must be a whole number"),
        ("fetfit_recipe = 1\n[[step]]\nparameters = ['VTO', 1]", "parameters must be a word or a list"),
        ("fetfit_recipe = 1\n[[step]]\nparameters = 'VTO'\nvgs = [0, true]", "vgs must be two voltages"),
        (f"fetfit_recipe = 1\npull = {'9' * 400}\n[[step]]\nparameters = 'VTO'", "pull must be a number"),
        ("fetfit_recipe = 1\nsteps = 1\n[[step]]\nparameters = 'VTO'", "unknown key 'steps'"),
        ("fetfit_recipe = 1\n[[step]]\nparameters = 'VTH0'", "level1 has no parameter 'VTH0'"),
    ],
)
def test_bad_recipes_are_refused(nmos, text, message):
    with pytest.raises(InputError, match=message):
        fit(nmos, "level1", recipe=parse_recipe(text))


def test_a_tie_follows_its_expression_through_a_fit(nmos):
    p = fit(nmos, "level3", tie={"RD": "2*rs + 5"}).parameters
    assert (p["RD"].value, p["RD"].status) == (pytest.approx(2 * p["RS"].value + 5), "tied")
    for tie, message in (
        ({"RS": "__import__('os')"}, "not an expression"),
        ({"VTO": "PHI", "PHI": "VTO"}, "circle"),
    ):
        with pytest.raises(InputError, match=message):
            fit(nmos, "level3", tie=tie)


def test_several_lengths_separate_ld_r_and_theta(sizes):
    result = fit(sizes, "level3", fix={"TOX": 1.2e-8})
    assert [result.card.values[name] for name in ("LD", "RS", "THETA")] == pytest.approx(
        [8e-8, 60, 0.12], rel=0.05
    )
    assert result.correlations["LD"]["LD"] == pytest.approx(1)
    assert result.correlations["LD"]["RS"] == pytest.approx(result.correlations["RS"]["LD"])
    (unseen,) = left_out_errors(result.setup, sizes)
    assert "10/2" in unseen.name
    assert unseen.on_error < 0.01


def test_one_length_asks_for_a_second(nmos):
    (device,) = nmos
    linear = device.with_excluded(device.points.vds > 0.3)
    assert "add a second channel length" in messages(fit(linear, "bsim3"), "trade-off")


def test_the_order_of_devices_and_curves_does_not_change_the_card(sizes):
    shuffled = [replace(device, curves=device.curves[::-1]) for device in sizes[::-1]]
    assert fit(sizes, "bsim3").card.values == fit(shuffled, "bsim3").card.values


def test_bins_fit_better_are_continuous_and_run_in_ngspice(sizes, write):
    single = fit(sizes, "bsim3", fix={"TOX": 1.2e-8})
    binned = fit_bins(single)
    assert max(e.on_error for e in binned.errors) < max(e.on_error for e in single.errors)
    text = card_text(binned)
    again, biases = read_card(write(text, "bins.lib")), np.array([[0.6, 1.5, 5], [3, 0.1, 5], [0, -1, 0]])
    for w, l in ((10e-6, 2e-6), (5e-6, 1.2e-6), (1.7e-6, 30e-6)):
        theirs = simulate(text, *biases, w, l)
        for card in (binned.card, again):
            np.testing.assert_allclose(card.evaluate(*biases, w=w, l=l).id, theirs, rtol=1e-5)
    for first in binned.card.bins:
        for w, l in (
            (first.widest, 0.3 * first.shortest + 0.7 * first.longest),
            (first.narrowest * 1.1, first.longest),
        ):
            currents = [
                each.card.evaluate(*biases, w=w, l=l).id for each in binned.card.bins if each.holds(w, l)
            ]
            np.testing.assert_allclose(currents, [currents[0]] * len(currents), rtol=1e-9)


@pytest.mark.parametrize(
    ("values", "code", "words"),
    [
        ("ub=2e-17", "negative-gm", "gm is negative"),
        ("nfactor=0 cdsc=0 cit=-1e-3", "gm-id-limit", "thermal limit"),
        ("rdsw=100 prt=-1800", "implausible-value", "just beyond the fitted temperatures"),
        ("eta0=-0.1", "implausible-value", "ETA0 is negative"),
    ],
)
def test_unphysical_cards_are_warned_of(nmos, values, code, words):
    (card,) = parse_cards(f".model dut nmos level=8 vth0=0.7 k1=0.5 k2=0 {values}")
    result = FitResult(setup_from_card(card, nmos), tuple(nmos), {})
    assert words in messages(result, code)


def test_the_kink_of_level3_is_found_and_a_smooth_model_has_none(nmos):
    assert "gm has a kink" in messages(fit(nmos, "level3"), "kink")
    assert not messages(fit(nmos, "velsat"), "kink")

"""Choosing the model: what is chosen, what narrows the choice, and how well it fits unseen devices."""

from dataclasses import replace

import pytest

from model_core import InputError, compare, fit, model_names, read_card, read_data, read_devices, sample_files
from model_core.fitting.choice import choose_model, likely_model
from model_core.fitting.fit import run_auto_fit
from model_core.fitting.problem import Watcher
from model_core.fitting.setup.recipes import default_recipe
from model_core.fitting.setup.request import Request
from model_core.measurements import kind_of, split
from model_core.models import get_model, register_model, unregister_model
from tests.support.cards import typical_card
from tests.support.measured import MEASURED, SHARED, needs_shared
from tests.support.random_devices import draw
from tests.support.swept import from_card, sample, swept_device


def said(result, code):
    return " ".join(notice.message for notice in result.warnings if notice.code == code)


def chosen_for(devices, **request):
    return choose_model(devices, (), Request(**request)).setup.model.title


def test_a_textbook_table_gets_a_textbook_model():
    result = fit(read_devices(sample_files("table-e4.1")))
    assert result.card.model.name == "level1"
    assert "5 points cannot support a larger model" in said(result, "model-chosen")
    assert "the runner-up is" in said(result, "model-chosen")


def test_the_card_is_that_of_naming_the_chosen_model():
    result = fit(sample(), " Auto")
    assert result.card.values == fit(sample(), "level3").card.values
    assert not said(result, "above-scatter")


def test_several_sizes_get_a_model_that_scales():
    choice = choose_model(read_devices(sample_files("sizes")))
    assert choice.setup.model.binning
    assert "whole process" in choice.notice.message


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({"fix": {"kappa": 0.2}}, "level3"),
        ({"fix": {"TOX": 11e-9, "THETA": 0.1, "NFS": None}}, "level3"),
        ({"free": ["UCRIT"]}, "level2"),
        ({"bounds": {"MTRIODE": (0.5, 2)}}, "vdmos"),
        ({"tie": {"K2": "0.01*K1"}, "start": {"NLX": 0}}, "bsim3"),
        ({"recipe": default_recipe(get_model("velsat"))}, "velsat"),
        ({"substrate": "sp", "fix": {"KAPPA": 0.2}}, "level3+sp"),
    ],
)
def test_a_request_narrows_the_candidates(request_, expected):
    assert chosen_for([sample()], **request_) == expected


def test_a_start_card_keeps_its_model(write):
    card = read_card(write(".model a nmos level=2 vto=0.6 tox=1.1e-8", "a.lib"))
    assert chosen_for([sample()], start_card=card) == "level2"


def test_a_fixed_oxide_holds_under_the_chosen_models_own_name():
    setup = choose_model(read_devices(sample_files("sizes")), (), Request(fix={"TOX": 9e-9})).setup
    assert (setup.values["TOXE"], setup.is_fixed("TOXE")) == (9e-9, True)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"fix": {"NONSENSE": 1}}, "no model has a parameter 'NONSENSE'"),
        ({"fix": {"KAPPA": 1, "MTRIODE": 1}}, "no one model has all of KAPPA, MTRIODE"),
        ({"fix": {"PHI": -1}}, "PHI must be above 0"),
        ({"substrate": "other"}, "unknown substrate model"),
    ],
)
def test_a_request_that_no_model_can_take_is_refused(request_, message):
    with pytest.raises(InputError, match=message):
        fit(sample(), **request_)


def test_a_registered_model_takes_part_under_any_name():
    tft = get_model("tft")
    renamed = replace(tft.parameters[2], aliases=("MINE",))
    register_model(replace(tft, name="own", parameters=(*tft.parameters[:2], renamed, *tft.parameters[3:])))
    try:
        assert chosen_for([draw("tft", 0).device], free=["MINE"]) == "own"
    finally:
        unregister_model("own")


def test_the_guess_without_a_fit_tells_a_part_from_a_test_transistor():
    part = replace(from_card(typical_card("vdmos", KP=2.0, RS=0, RD=0.1), [(3, 0)]), w=None, l=None)
    assert [likely_model([device]).name for device in (part, sample())] == ["vdmos", "level3"]


def test_the_guess_needs_no_currents():
    _, curves = split(read_data(sample_files("process")))
    model = likely_model([], samples=curves)
    assert all(not kind_of(curve).why_unsuited(model, curve) for curve in curves)


def test_the_trials_can_be_stopped():
    result = run_auto_fit([sample()], (), Request(), Watcher(should_stop=lambda: True))
    assert result.progress == "stopped"


def test_curves_that_no_model_follows_are_said_to_be_missed():
    def wavy(vgs, vds, vbs):
        return 1e-4 * vgs**2 * vds / (1 + vds) * (1 + 0.1 * (vds % 1 < 0.5))

    result = fit(swept_device(wavy, outputs=[(1, 0), (2, 0), (3, 0)]))
    assert "misses the curves by" in said(result, "above-scatter")


@pytest.mark.parametrize("model", model_names())
def test_a_random_device_is_fitted_to_within_twice_its_noise(model):
    """tests/benchmarks/auto.py makes the same draw many times over."""
    for seed in range(2):
        device, noise, description = draw(model, seed)
        assert fit(device).errors[0].on_error <= 2 * noise, description


def test_a_comparison_has_every_model_with_the_best_first():
    results = compare(read_devices(sample_files("table-e4.1")), fix={"TOX": 1e-7})
    assert {result.card.model.name for result in results} == set(model_names())
    assert results[0].errors[0].on_error < 0.01 < results[-1].errors[0].on_error
    assert next(each for each in results if each.card.model.name == "bsim4").card.values["TOXE"] == 1e-7


@needs_shared
def test_a_2n7000_gets_the_model_of_a_packaged_part():
    result = fit(read_devices(MEASURED / "discrete_2n7000"))
    assert result.card.model.name == "vdmos"
    # BSIM3 follows it better, so the verdict must not say that no model does.
    assert result.verdict.next_step.startswith("Compare the models")


@needs_shared
@pytest.mark.parametrize(
    ("files", "seen"),
    [
        ("ald1106_row_vectors", 0.006), ("cryo_nmos/295K", 0.006), ("cryo_nmos/85K", 0.010),
        ("gan_2636b_family", 0.08), ("htwk_b15f/Kennlinie*", 0.137), ("igzo_pytft", 0.109),
        ("j113_depletion", 0.034), ("otft_p", 0.091), ("sentaurus_plt", 0.022),
    ],
)  # fmt: skip
def test_a_laboratorys_files_are_fitted_as_well_as_by_hand(files, seen):
    """`seen` is the best on error that a model and bounds picked by hand had given."""
    result = fit(read_devices(sorted((SHARED / "data" / "field").glob(files))))
    assert round(result.errors[0].on_error, 3) <= seen


@needs_shared
def test_a_measured_part_that_is_always_on_has_a_plausible_threshold():
    result = fit(read_devices(SHARED / "data" / "field" / "2n7000_dmm"))
    assert "cannot place VTO" in said(result, "unknown-value")
    # The data sheet's limits.
    assert 0.8 < result.card.values["VTO"] < 3


@needs_shared
def test_a_trial_goes_on_past_a_stretch_of_slow_progress():
    """On this organic film, `tft` lingers at 12 % before it falls to under 4 %."""
    assert fit(read_devices(SHARED / "data" / "field" / "otft_p")).card.model.name == "tft"

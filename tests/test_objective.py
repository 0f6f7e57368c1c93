"""The objective and its one optimiser: slopes, who does the descending, and where it ends."""

from dataclasses import replace
from itertools import product

import lmfit
import numpy as np
import pytest
from scipy.optimize import least_squares
from threadpoolctl import threadpool_info, threadpool_limits

from model_core import fit, read_devices, sample_files
from model_core.fitting import problem as problem_module
from model_core.fitting.objective import Objective
from model_core.fitting.optimise import optimise
from model_core.fitting.setup.recipes import default_recipe
from model_core.models import named_model
from tests.benchmarks.fits import ROOT, disturbed

SIZES = ROOT / "sample_data" / "simulated_sizes.csv"


def descents(monkeypatch, devices, model, **options):
    """The result of a fit, and the objective and start of each descent in it."""
    seen = []

    def spy(objective, start, *arguments):
        seen.append((objective, start))
        return optimise(objective, start, *arguments)

    monkeypatch.setattr(problem_module, "optimise", spy)
    return fit(devices, model, **options), seen


@pytest.mark.parametrize("model", ["level1", "level3", "velsat", "bsim3", "bsim4"])
def test_a_default_fit_is_made_by_lmfit_with_our_jacobian_on_one_blas_thread(monkeypatch, model):
    calls, minimize = [], lmfit.minimize

    def spy(*arguments, **options):
        threads = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        calls.append((options["method"], callable(options["Dfun"]), *threads))
        return minimize(*arguments, **options)

    monkeypatch.setattr(lmfit, "minimize", spy)
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        fit(read_devices(sample_files("nmos")), model)
        assert threadpool_info() == before
    assert set(calls) == {("leastsq", True, 1)}


@pytest.mark.parametrize("model", ["level3", "bsim4"])
def test_the_slopes_of_the_whole_objective_are_its_central_differences(monkeypatch, model):
    """With the pull, the restraints, and for BSIM4 the size terms and the pull between the sizes."""
    _, seen = descents(monkeypatch, read_devices(SIZES), model)
    objective, position = seen[-1]
    position, rng = np.clip(position, 0.01, 0.99), np.random.default_rng(0)
    slopes = objective.slopes(position)
    for direction in 1e-7 * rng.standard_normal((4, len(position))):
        rise = (objective.residuals(position + direction) - objective.residuals(position - direction)) / 2
        assert np.linalg.norm(direction @ slopes - rise) < 1e-3 * np.linalg.norm(rise)


@pytest.mark.parametrize("model", ["level1", "level3", "velsat"])
def test_a_descent_ends_as_low_as_scipys_trust_region_method(monkeypatch, model):
    _, seen = descents(monkeypatch, read_devices(SIZES), model)
    objective, start = max(seen, key=lambda each: len(each[1]))
    start = np.clip(start + 0.02, 0.02, 0.98)
    reference = least_squares(objective.residuals, start, bounds=(0, 1))
    assert optimise(objective, start, 1e-6).cost < 1.01 * 2 * reference.cost


def test_the_optimiser_does_not_choose_the_derivatives(monkeypatch):
    devices, recipe = read_devices(sample_files("nmos")), default_recipe(named_model("bsim3"))
    first_slopes, slopes = [], Objective.slopes
    monkeypatch.setattr(
        Objective, "slopes", lambda *given: first_slopes.append(slopes(*given)) or first_slopes[-1]
    )
    found = []
    for optimiser in ("least-squares", "levenberg-marquardt"):
        first_slopes.clear()
        steps = tuple(replace(step, optimiser=optimiser) for step in recipe.steps)
        fit(devices, "bsim3", recipe=replace(recipe, steps=steps))
        found.append(first_slopes[0])
    assert np.array_equal(*found)


def test_level_3_over_several_sizes_takes_xj_off_its_bound():
    """The first release reached 5.7 % here."""
    result = fit(read_devices(SIZES), "level3")
    assert round(max(errors.on_error for errors in result.errors), 3) <= 0.057
    assert not result.parameters["XJ"].at_bound


@pytest.mark.parametrize(("noise", "dropped"), [(1e-3, 0.0), (0.0, 0.05)])
def test_a_card_for_few_sizes_is_steady_between_them(noise, dropped):
    devices = read_devices(SIZES)
    sizes = np.array([device.size for device in devices])
    grid = list(product(*np.geomspace(sizes.min(axis=0), sizes.max(axis=0), 5).T))
    gate, drain = devices[0].points.vgs.max(), devices[0].points.vds.max()
    currents = [
        [card.evaluate(gate, [0.1, drain], w=w, l=l).id for w, l in grid]
        for card in (fit(each, "bsim4").card for each in (devices, disturbed(devices, noise, dropped, 1)))
    ]
    np.testing.assert_allclose(*currents, rtol=0.05)

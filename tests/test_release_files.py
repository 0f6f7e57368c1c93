"""What users stored with the first release opens whole, and draws the curves that it drew then."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from model_core import fit, read_devices, read_recipe
from model_core.project.storage import read_project, write_project
from tests.support.batch_runs import InProcess
from tests.support.lots import summary_rows

RELEASE = Path(__file__).parent / "data" / "release_1"
CURVES = json.loads((RELEASE / "curves.json").read_text())
PROJECTS = json.loads((RELEASE / "projects.json").read_text())
NOISE = ("sid", "svg", "corner")
# The first release overlooked NLEV in these cards, and so drew a noise that was not the fit's.
MISREAD_NOISE = ("cards/level1_n_hspice.lib", "cards/level3_n_hspice.lib")
# It also gave these cards' CBD to the source, which ngspice does not.
MISREAD_SOURCE_JUNCTION = ("cards/imported_level3.lib", "projects/imported_level3.fetfit")
BATCH = ("batch", "data", "--model", "level1", "--fix", "PHI=0.7", "--out", "out", "--workers", 1)


def card_of(command):
    words = command.split()
    return words[words.index("--card") + 1]


FILES = sorted({card_of(command) for command in CURVES})


@pytest.fixture(autouse=True)
def in_release_folder(monkeypatch):
    monkeypatch.chdir(RELEASE)


def assert_draws_as_released(cli, file, stand_in=None):
    """`stand_in` is evaluated in place of the released `file`."""
    commands = [command for command in CURVES if card_of(command) == file]
    assert commands
    for command in commands:
        run = cli(*(stand_in if stand_in and word == file else word for word in command.split()))
        assert run.status == 0, run.err
        now = pd.read_csv(io.StringIO(run.out))
        for column, then in CURVES[command].items():
            if column in NOISE and file in MISREAD_NOISE:
                continue
            if column == "cbs" and file in MISREAD_SOURCE_JUNCTION:
                continue
            if column == "region":
                assert list(now.region) == then, command
                continue
            then = np.array(then, dtype=float)
            # All but the currents rest on differences over a microvolt, which cost digits.
            share, of_largest = (1e-6, 1e-12) if column in ("id", "ib") else (1e-4, 1e-8)
            floor = of_largest * np.abs(then).max(where=np.isfinite(then), initial=0)
            np.testing.assert_allclose(now[column], then, share, floor, err_msg=f"{column} of {command}")


@pytest.mark.parametrize("file", FILES)
def test_a_card_or_project_draws_the_same_currents_capacitances_and_noise(cli, file):
    assert_draws_as_released(cli, file)


def test_no_stored_card_or_project_goes_untested():
    stored = [*Path("cards").iterdir(), *Path("projects").iterdir(), *Path("batch/out/cards").iterdir()]
    assert sorted(path.as_posix() for path in stored) == FILES


def currents(card):
    kind = "power_" if card.model.name == "vdmos" else ""
    biases = pd.read_csv(f"biases/{kind}{card.polarity}.csv", comment="#").to_numpy().T
    return card.evaluate(*biases, w=10e-6, l=1e-6, temperature=60).id.tolist()


def assert_holds(path, then):
    project, view = read_project(path)
    results = [work.result for work in project.works]
    statuses = [{name: (p.status, p.reason) for name, p in r.parameters.items()} for r in results]
    assert (view, sorted(project.unused)) == (then["view"], then["unused"])
    assert [{n: why for n, (status, why) in s.items() if status == "tied"} for s in statuses] == then["ties"]
    assert [{n for n in s if s[n][0] == "fixed"} for s in statuses] == list(map(set, then["fixed"]))
    recipes = [work.setup.recipe for work in project.works]
    assert [recipe and [step.name for step in recipe.steps] for recipe in recipes] == then["steps"]
    for result, values in zip(results, then["values"], strict=True):
        assert {name: result.parameters[name].value for name in values} == values
    rows = {
        "devices": [
            [d.name, d.polarity, d.w, d.l, d.temperature, d.excluded.sum(), abs(d.points.id).sum()]
            for d in project.devices
        ],
        "works": [currents(result.card) for result in results],
        "on_errors": [[errors.on_error for errors in result.errors] for result in results],
        "small_signal_errors": [result.small_signal_errors for result in results],
        "history": [[past.label, *currents(past.result.card)] for past in project.history],
        "pinned": [[ghost.label, *currents(ghost.card)] for ghost in project.ghosts],
        "comparison": [currents(result.card) for result in project.comparison],
    }
    for key, now in rows.items():
        floor = 1e-7 if key.endswith("errors") else 1e-18
        expected = [
            [pytest.approx(cell, rel=1e-6, abs=floor) if isinstance(cell, float) else cell for cell in row]
            for row in then[key]
        ]
        assert list(map(list, now)) == expected, key


@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_is_whole_and_stays_so_when_saved_again(cli, tmp_path, name):
    assert_holds(f"projects/{name}", PROJECTS[name])
    project, view = read_project(f"projects/{name}")
    write_project(project, tmp_path / name, view)
    assert_holds(tmp_path / name, PROJECTS[name])
    assert_draws_as_released(cli, f"projects/{name}", tmp_path / name)


@pytest.mark.parametrize(
    ("model", "passed_on"),
    [("level3", ["JS=", "CBD="]), ("bsim3", ["NOIA=", "XPART=", "ELM="]), ("vdmos", ["BV=", "TT=", "RG="])],
)
@pytest.mark.parametrize("kind", ["cards/imported_{}.lib", "projects/imported_{}.fetfit"])
def test_parameters_that_pass_through_reach_a_new_export(cli, tmp_path, kind, model, passed_on):
    out = tmp_path / "again.lib"
    assert cli("library", kind.format(model), "--dialect", "ngspice-39", "--out", out).status == 0
    assert [name for name in passed_on if name not in out.read_text().upper()] == []
    assert_draws_as_released(cli, f"cards/imported_{model}.lib", out)


def test_a_recipe_gives_the_same_fit():
    result = fit(read_devices("reading/nmos.csv"), "level1", recipe=read_recipe("reading/recipe.toml"))
    assert [step.name for step in result.steps if not step.skipped] == ["Threshold", "Polish"]
    (then,) = PROJECTS["recipe.fetfit"]["values"]
    for name in ("VTO", "KP", "GAMMA", "LAMBDA"):
        assert result.parameters[name].value == pytest.approx(then[name], rel=0.02, abs=1e-3)


def test_the_printed_recipe_of_bsim3_still_fits(cli):
    run = cli(
        "fit", "reading/nmos.csv", "--model", "bsim3", "--recipe", "reading/bsim3_recipe.toml", "--json"
    )
    assert json.loads(run.out)["devices"][0]["on_error"] < 0.03


def test_import_answers_read_the_same_device(cli):
    run = cli("inspect", "reading/bare.csv", "--answers", "reading/answers.json", "--json")
    (now,), (then,) = (
        json.loads(text)["devices"] for text in (run.out, Path("reading/answered.json").read_text())
    )
    for key in ("polarity", "w", "l", "m", "temperature", "points", "curves", "noise_floor", "ranges"):
        assert now[key] == then[key], key


@pytest.fixture
def batch_copy(tmp_path, monkeypatch):
    folder = shutil.copytree(RELEASE / "batch", tmp_path / "batch")
    monkeypatch.chdir(folder)
    return folder


def test_a_half_finished_batch_gives_the_same_library(cli, batch_copy, monkeypatch):
    assert cli("library", "out", "--out", "corners.lib").status == 0
    monkeypatch.chdir(RELEASE)
    assert_draws_as_released(cli, "cards/batch_corners.lib", batch_copy / "corners.lib")


def test_a_half_finished_batch_resumes(cli, batch_copy):
    before = {name: row for name, row in summary_rows(batch_copy / "out").items() if row["status"] == "ok"}
    assert 0 < len(before) < 6
    cards = {path: path.read_bytes() for path in Path("out/cards").iterdir()}
    assert f"{len(before)} of those are from another version" in cli(*BATCH).out
    after = summary_rows(batch_copy / "out")
    assert [row["status"] for row in after.values()] == ["ok"] * 6
    for name, row in before.items():
        assert row.items() <= after[name].items()
    assert {path: path.read_bytes() for path in cards} == cards
    assert cli("library", "out", "--out", "corners.lib").status == 0


@pytest.mark.parametrize("change", [("--fix", "RS=1"), ("--w", "5u"), ("--restart",)])
def test_a_batch_of_the_release_is_fitted_again_with_other_options(cli, batch_copy, monkeypatch, change):
    monkeypatch.setattr("model_core.batch.run.LocalWorkers", InProcess)
    assert "4 earlier result(s) replaced" in cli(*BATCH, *change).out

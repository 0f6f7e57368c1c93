"""What users stored with any release opens whole, and draws the curves that it drew then."""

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
from tests.support.verilog_a import compiled_models  # noqa: F401

DATA = Path(__file__).parent / "data"
FIRST, SECOND = RELEASES = ("release_1", "release_2")
CURVES = {release: json.loads((DATA / release / "curves.json").read_text()) for release in RELEASES}
PROJECTS = {release: json.loads((DATA / release / "projects.json").read_text()) for release in RELEASES}
NOISE = ("sid", "svg", "corner")
# The first release overlooked NLEV in these cards, and so drew a noise that was not the fit's.
MISREAD_NOISE = ("cards/level1_n_hspice.lib", "cards/level3_n_hspice.lib")
# It also gave these cards' CBD to the source, which ngspice does not.
MISREAD_SOURCE_JUNCTION = ("cards/imported_level3.lib", "projects/imported_level3.fetfit")
BATCH = "batch data --model level1 --fix PHI=0.7 --out out --workers 1"
BATCH_BESIDE = (
    "batch data --model level1 --temp 27 --recipe recipe.toml --out out_beside --workers 1 "
    "--beside beside/cgg.csv --beside beside/cj10000.csv --beside beside/diode10000_27C.csv"
)


def card_of(command):
    words = command.split()
    return words[words.index("--card") + 1]


FILES = {release: sorted({card_of(command) for command in CURVES[release]}) for release in RELEASES}


def each_of(by_release):
    return [(release, name) for release in RELEASES for name in by_release[release]]


@pytest.fixture
def release():
    """For the tests that name none."""
    return FIRST


@pytest.fixture(autouse=True)
def in_release_folder(monkeypatch, release):
    monkeypatch.chdir(DATA / release)


def assert_draws_as_released(cli, release, file, stand_in=None):
    """`stand_in` is evaluated in place of the released `file`."""
    commands = [command for command in CURVES[release] if card_of(command) == file]
    assert commands
    for command in commands:
        run = cli(*(stand_in if stand_in and word == file else word for word in command.split()))
        assert run.status == 0, run.err
        now = pd.read_csv(io.StringIO(run.out))
        for column, then in CURVES[release][command].items():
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


@pytest.mark.parametrize(("release", "file"), each_of(FILES))
def test_a_card_or_project_draws_the_same_currents_capacitances_and_noise(cli, release, file):
    assert_draws_as_released(cli, release, file)


@pytest.mark.parametrize("release", RELEASES)
def test_no_stored_card_or_project_goes_untested(release):
    stored = [*Path("cards").iterdir(), *Path("projects").iterdir(), *Path("batch").glob("*/cards/*")]
    assert sorted(path.as_posix() for path in stored) == FILES[release]


def currents(card):
    kind = "power_" if card.model.name == "vdmos" else ""
    biases = pd.read_csv(f"biases/{kind}{card.polarity}.csv", comment="#").to_numpy().T
    return card.evaluate(*biases, w=10e-6, l=1e-6, temperature=60).id.tolist()


def assert_holds(path, then):
    project, view = read_project(path, build_models=True)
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
    if "assessed" in then:
        for result, assessed in zip(results, then["assessed"], strict=True):
            assert_assessed_alike(result, assessed)


def assert_assessed_alike(result, then):
    assert set(then["warnings"]) - {notice.code for notice in result.warnings} == set()
    assert (sorted(result.odd_devices), result.verdict.level) == (then["odd_devices"], then["verdict"])
    assert {errors.name: errors.on_error for errors in result.cross_validated} == then["cross_validated"]
    assert {n: p.stderr for n, p in result.parameters.items() if p.stderr is not None} == then["stderr"]


@pytest.mark.parametrize(("release", "name"), each_of(PROJECTS))
def test_a_project_is_whole_and_stays_so_when_saved_again(cli, tmp_path, release, name):
    assert_holds(f"projects/{name}", PROJECTS[release][name])
    project, view = read_project(f"projects/{name}")
    write_project(project, tmp_path / name, view)
    assert_holds(tmp_path / name, PROJECTS[release][name])
    assert_draws_as_released(cli, release, f"projects/{name}", tmp_path / name)


@pytest.mark.parametrize("release", [SECOND])
@pytest.mark.parametrize("name", ["process", "odd_device", "tft", "cold", "adjusted"])
def test_a_project_exports_the_card_that_it_exported_then(cli, tmp_path, release, name):
    out = tmp_path / "again.lib"
    assert cli("library", f"projects/{name}.fetfit", "--out", out).status == 0
    assert_draws_as_released(cli, release, f"cards/{name}.lib", out)


@pytest.mark.parametrize(
    ("model", "passed_on"),
    [("level3", ["JS=", "CBD="]), ("bsim3", ["NOIA=", "XPART=", "ELM="]), ("vdmos", ["BV=", "TT=", "RG="])],
)
@pytest.mark.parametrize("kind", ["cards/imported_{}.lib", "projects/imported_{}.fetfit"])
def test_parameters_that_pass_through_reach_a_new_export(cli, tmp_path, kind, model, passed_on):
    out = tmp_path / "again.lib"
    assert cli("library", kind.format(model), "--dialect", "ngspice-39", "--out", out).status == 0
    assert [name for name in passed_on if name not in out.read_text().upper()] == []
    assert_draws_as_released(cli, FIRST, f"cards/imported_{model}.lib", out)


def test_a_recipe_gives_the_same_fit():
    result = fit(read_devices("reading/nmos.csv"), "level1", recipe=read_recipe("reading/recipe.toml"))
    assert [step.name for step in result.steps if not step.skipped] == ["Threshold", "Polish"]
    (then,) = PROJECTS[FIRST]["recipe.fetfit"]["values"]
    for name in ("VTO", "KP", "GAMMA", "LAMBDA"):
        assert result.parameters[name].value == pytest.approx(then[name], rel=0.02, abs=1e-3)


@pytest.mark.parametrize(
    ("release", "model", "most"),
    [(FIRST, "bsim3", 0.03), (SECOND, "level3", 0.1), (SECOND, "bsim3", 0.03), (SECOND, "bsim4", 0.03)],
)
def test_a_printed_recipe_still_fits(cli, model, most):
    recipe = f"reading/{model}_recipe.toml"
    run = cli("fit", "reading/nmos.csv", "--model", model, "--recipe", recipe, "--json")
    assert run.status == 0, run.err
    assert json.loads(run.out)["devices"][0]["on_error"] < most


@pytest.mark.parametrize("release", RELEASES)
def test_import_answers_read_the_same_device(cli):
    files = sorted(Path("reading").glob("bare*.csv"))
    run = cli("inspect", *files, "--answers", "reading/answers.json", "--json")
    (now,), (then,) = (
        json.loads(text)["devices"] for text in (run.out, Path("reading/answered.json").read_text())
    )
    for key in ("polarity", "w", "l", "m", "temperature", "points", "curves", "noise_floor", "ranges"):
        assert now[key] == then[key], key


@pytest.fixture
def batch_copy(tmp_path, monkeypatch, release):
    folder = shutil.copytree(DATA / release / "batch", tmp_path / "batch")
    monkeypatch.chdir(folder)
    return folder


def test_a_half_finished_batch_gives_the_same_library(cli, batch_copy, monkeypatch):
    assert cli("library", "out", "--out", "corners.lib").status == 0
    monkeypatch.chdir(DATA / FIRST)
    assert_draws_as_released(cli, FIRST, "cards/batch_corners.lib", batch_copy / "corners.lib")


def finished_rows(out):
    return {name: row for name, row in summary_rows(out).items() if row["status"] == "ok"}


@pytest.mark.parametrize(
    ("release", "command", "out"),
    [(FIRST, BATCH, "out"), (SECOND, BATCH, "out"), (SECOND, BATCH_BESIDE, "out_beside")],
    ids=["first", "second", "second with a recipe and curves beside"],
)
def test_a_half_finished_batch_resumes(cli, batch_copy, command, out):
    before, devices = finished_rows(Path(out)), len(list(Path("data").glob("*_idvg.csv")))
    assert 0 < len(before) < devices
    cards = {path: path.read_bytes() for path in Path(out, "cards").iterdir()}
    assert f"{len(before)} of those are from another version" in cli(*command.split()).out
    after = summary_rows(Path(out))
    assert [row["status"] for row in after.values()] == ["ok"] * devices
    for name, row in before.items():
        assert row.items() <= after[name].items()
    assert {path: path.read_bytes() for path in cards} == cards
    assert cli("library", out, "--out", "corners.lib").status == 0


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("change", [("--fix", "RS=1"), ("--w", "5u"), ("--restart",)])
def test_a_batch_of_the_release_is_fitted_again_with_other_options(cli, batch_copy, monkeypatch, change):
    monkeypatch.setattr("model_core.batch.run.LocalWorkers", InProcess)
    earlier = len(finished_rows(Path("out")))
    assert f"{earlier} earlier result(s) replaced" in cli(*BATCH.split(), *change).out

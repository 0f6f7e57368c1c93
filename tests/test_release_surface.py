"""The names, flags, JSON fields and recipe words of the last release only ever grow."""

import json
from pathlib import Path

import pytest

from model_core import model_names, read_recipe
from tests.support.surface import command_surface, json_fields, python_surface

RELEASE = Path(__file__).parent / "data" / "release_2"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
# A value for each key of a step that takes no fixed words.
STEP = {
    "name": "All keys", "parameters": ["VTO", "KP"], "vgs": [0, 3], "vds": [0, 3], "vbs": [-2, 0],
    "loss_scale": 0.05, "points": 500, "tolerance": 1e-4, "thorough": True, "pull_factor": 2,
    "choose": ["MOBMOD"], "enabled": True, "decade_weight": 0.5, "points_per_device": 100,
    "size_terms": ["VTH0"], "discount_odd_devices": True, "mend_faults": True, "balanced": True,
}  # fmt: skip


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_public_name_can_be_used_as_before(name):
    then, now = SURFACE["python"][name], python_surface()[name]
    if "bases" in then:
        assert set(then["bases"]) <= set(now["bases"])
        return
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert set(then["keywords"]) <= set(now["keywords"])
    assert set(now["required"]) <= set(then["required"])
    assert then["defaults"].items() <= now["defaults"].items()


def test_every_model_keeps_its_name():
    assert set(SURFACE["models"]) <= set(model_names())


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_keeps_its_flags_and_requires_no_more(command):
    then, now = SURFACE["commands"][command], command_surface()[command]
    assert then["flags"].items() - now["flags"].items() == set()
    assert set(now["required"]) <= set(then["required"])


@pytest.mark.parametrize("command", SURFACE["json"])
def test_the_json_keeps_its_fields_and_their_types(cli, monkeypatch, command):
    monkeypatch.chdir(RELEASE)
    run = cli(*command.split())
    assert run.status == 0, run.err
    assert set(SURFACE["json"][command]) - json_fields(json.loads(run.out)) == set()


def recipe_with(write, step):
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in step.items())
    head = 'fetfit_recipe = 1\nmodel = "bsim3"\npull = 0.001\nfrom_start = true\n'
    return read_recipe(write(f"{head}[[step]]\n{keys}", "recipe.toml"))


@pytest.mark.parametrize(
    ("key", "word"), [(key, word) for key, words in SURFACE["recipe_words"].items() for word in words]
)
def test_a_recipe_may_use_every_key_and_word(write, key, word):
    assert STEP.keys() | SURFACE["recipe_words"].keys() == set(SURFACE["recipe_keys"])
    assert [step.name for step in recipe_with(write, STEP | {key: word}).steps] == [STEP["name"]]

"""The .fetfit file."""

import json
import subprocess
import sys
import zipfile
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_devices, sample_files
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.modelling.card import Bin
from model_core.modelling.recipe import Recipe, Step
from model_core.models import get_model
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from model_core.project.stored_names import RECORDS, WORDS
from tests.support.ngspice import simulate

# Saved by fetfit 0.1.0 from `full_project`. Never rewrite it: it stands for the files that users hold.
FORMAT_1 = Path(__file__).parent / "data" / "format_1.fetfit"

KILLED_WHILE_SAVING = """
import os, sys
from model_core.project.storage import read_project, write_project

project, _ = read_project(sys.argv[1])
setattr(os, sys.argv[2], lambda *_: os.kill(os.getpid(), 9))
write_project(project.without_devices([0]), sys.argv[1])
"""


def full_project():
    """Table E4.1 fitted with Level 1, with something of every kind that a project can hold."""
    (device,) = read_devices(sample_files("table-e4.1"))
    device = replace(device, curves=tuple(replace(curve, source="table_e4_1.csv") for curve in device.curves))
    recipe = Recipe((Step("Mine", ("VTO", "KP", "GAMMA", "LAMBDA"), vgs=(0.0, 9.0), tolerance=1e-10),))
    result = fit(device, "level1", recipe=recipe, tie={"RD": "2*RS"}, bounds={"VTO": (0.1, 2.0)})
    volts, hertz = np.linspace(0, 4, 5), np.logspace(1, 4, 4)
    junction = Capacitance(
        source="cj.csv", kind="junction", voltage=volts, farads=1e-12 / (1 + volts), area=1e-9
    )
    noise = Spectrum(
        source="sid.csv", frequency=hertz, density=1e-18 / hertz, input_referred=False, vds=5, vgs=2
    )
    spare = replace(device, temperature=85.0).with_excluded([1]).with_kept("compliance")
    project = project_of(result).with_ghost("before", result.card).with_comparison([result], "nch")
    project = replace(project, devices=(device, spare), unused=frozenset([1])).with_small_signal(
        [junction, noise]
    )
    setup = (
        project.with_model(get_model("bsim3")).work.including(["LVTH0"]).with_small_signal_value("KF", 2e-27)
    )
    binned = replace(setup, bins=(Bin(1e-7, 1e-4, 1e-7, 1e-4, setup.card),))
    return project.started_from(binned).with_model(get_model("level1", "sp")).with_model(get_model("level1"))


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        document = json.loads(old.read("project.json"))
        change(document)
        new.writestr("project.json", json.dumps(document))
        new.writestr("arrays.bin", old.read("arrays.bin"))
    return target


def first(document, kind):
    return next(record for record in document["objects"] if record["type"] == kind)


def test_a_project_comes_back_as_it_was(tmp_path):
    project = full_project()
    write_project(project, tmp_path / "a.fetfit", {"page": "recipe"})
    back, view = read_project(tmp_path / "a.fetfit")
    assert view == {"page": "recipe"}
    for old, new in zip(project.works, back.works, strict=True):
        assert replace(new.setup, bins=()) == replace(old.setup, bins=())
        assert card_text(new.result) == card_text(old.result)
    assert back.work.result.parameters == project.work.result.parameters
    assert back.history[0].result.devices[0] is back.devices[0]
    write_project(back, tmp_path / "b.fetfit", view)
    members = [zipfile.Path(tmp_path / name, "arrays.bin").read_bytes() for name in ("a.fetfit", "b.fetfit")]
    assert members[0] == members[1]


def test_format_1_still_opens():
    project, view = read_project(FORMAT_1)
    points = project.used[0].points
    assert sorted(points.id) == pytest.approx([0.04, 0.36, 0.42, 0.536, 0.644])
    simulated = simulate(card_text(project.work.result), points.vgs, points.vds, points.vbs, 1e-6, 1e-6)
    np.testing.assert_allclose(simulated, points.id, rtol=0.02)
    setup, spare = project.work.setup, project.devices[1]
    assert (setup.tie_text("RD"), setup.settings["VTO"].high, setup.recipe.steps[0].vgs) == (
        "2*RS",
        2,
        (0, 9),
    )
    assert (spare.temperature, spare.excluded.sum(), spare.kept, project.unused) == (
        85,
        1,
        {"compliance"},
        {1},
    )
    assert project.small_signal[0].farads[1] == 0.5e-12 and project.small_signal[1].vgs == 2
    assert [past.result.progress for past in project.history] == ["converged"]
    assert project.work.result.parameters["VTO"].stderr > 0
    assert (project.ghosts[0].label, len(project.comparison), view) == ("before", 1, {"page": "history"})
    binned = project.with_model(get_model("bsim3")).work.setup
    assert (len(binned.bins), binned.small_signal_values["KF"], "LVTH0" in binned.settings) == (
        1,
        2e-27,
        True,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=2), "a newer fetfit saved this project, in format 2"),
        (lambda d: d.update(format="other"), "not a fetfit project"),
        (lambda d: d.pop("objects"), "damaged .'objects' is missing"),
        (lambda d: first(d, "Curve")["id"].update(count=10**6), "damaged"),
        (lambda d: first(d, "Curve")["id"].update(count=1), "differ in length"),
        (lambda d: first(d, "Device").update(w=-1), "W cannot be -1"),
        (lambda d: first(d, "Device").update(polarity="x"), "damaged"),
        (lambda d: first(d, "Work")["setup"].update(name="two words"), "cannot name a model"),
        (lambda d: first(d, "Work")["setup"].update(carried={"CJ": "1\n2"}), "not a plain name and value"),
        (lambda d: first(d, "Work")["setup"]["settings"].popitem(), "not those of"),
        (lambda d: first(d, "Project").update(unused=[7]), "does not exist"),
    ],
)
def test_a_newer_or_inconsistent_file_gets_a_clear_message(tmp_path, change, message):
    with pytest.raises(InputError, match=f"bad.fetfit: .*{message}"):
        read_project(rewritten(FORMAT_1, tmp_path / "bad.fetfit", change))


def test_a_cut_or_altered_file_is_refused(write):
    content = FORMAT_1.read_bytes()
    middle = len(content) // 2
    for damaged in (
        b"",
        b"Vgs,Vds,Id",
        content[:middle],
        content[:middle] + b"\xff\x00" + content[middle + 2 :],
    ):
        with pytest.raises(InputError, match=r"damaged|not a fetfit project"):
            read_project(write(damaged, "bad.fetfit"))


@pytest.mark.parametrize("moment", ["fsync", "replace"])
def test_a_process_killed_while_saving_leaves_the_old_project(write, moment):
    path = write(FORMAT_1.read_bytes(), "work.fetfit")
    command = [sys.executable, "-c", KILLED_WHILE_SAVING, str(path), moment]
    assert abs(subprocess.run(command, cwd=Path(__file__).parents[1], timeout=120).returncode) == 9
    assert path.read_bytes() == FORMAT_1.read_bytes()


def test_a_project_never_overwrites_its_data(write):
    source = write(sample_files("table-e4.1")[0].read_bytes())
    with pytest.raises(InputError, match="one of the data files"):
        write_project(project_of(fit(read_devices(source), "level1")), source)


def test_every_field_of_a_stored_class_has_a_stored_name():
    for kind, record in RECORDS.items():
        own = [field.name for field in fields(kind) if field.init] if is_dataclass(kind) else kind._fields
        carried = ["small_signal_values", "passed_through"] if record.carries else []
        assert sorted([*record.fields.values(), *carried]) == sorted(own), kind
    for kind, words in WORDS.items():
        assert set(words.values()) == set(kind)

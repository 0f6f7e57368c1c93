"""Models registered from outside the package must do all that a built-in one does."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import model_core as ff
from model_core.batch.run import Batch, run_batch
from model_core.batch.tasks import Request
from model_core.fitting.strategies.bins import fit_bins
from model_core.modelling.operating_point import operating_point
from model_core.modelling.pins import Currents, Solution
from model_core.modelling.small_signal import Charges, Noise
from model_core.models import get_model, register_model, registered_models, unregister_model
from model_core.plots.catalogue import device_kinds
from model_core.plots.scene import Overlay, model_series, scene_of
from model_core.project.state import project_of
from model_core.project.storage import read_project, write_project
from model_core.spice.check import check_in_ngspice

DEVELOPMENT = Path(__file__).parents[1] / "docs" / "development.md"


@pytest.fixture(autouse=True)
def only_built_in_models_remain():
    yield
    for model in registered_models():
        unregister_model(model.name)


@pytest.fixture(scope="module")
def nmos():
    return ff.read_devices(ff.sample_files("nmos"))


def without_body_bias(devices):
    (device,) = devices
    return [replace(device, curves=tuple(curve for curve in device.curves if not curve.vbs.any()))]


def assert_whole_life(result, tmp_path):
    """It plots, gives an operating point, and is saved and reopened."""
    card, device = result.card, result.devices[0]
    plots = [kind.build() for kind in device_kinds(device, card).values()]
    scenes = [
        scene_of(plot, drawn, Overlay())
        for plot, drawn in zip(plots, model_series(plots, card, device), strict=True)
    ]
    lines = [series for scene in scenes for series in scene.series if series.mark == "line"]
    assert sum(np.isfinite(line.y).any() for line in lines) > 10
    point = operating_point(result.card, vgs=3.0, vds=3.0, w=10e-6, l=1e-6)
    assert point["id"] == result.card.evaluate(3.0, 3.0, w=10e-6, l=1e-6).id > 0
    write_project(project_of(result), tmp_path / "own.fetfit")
    reopened = read_project(tmp_path / "own.fetfit")[0].work.result
    assert reopened.card.model is result.card.model
    assert reopened.errors == result.errors
    return point


@pytest.mark.parametrize("original", ["bsim3", "vdmos"])
def test_a_renamed_copy_behaves_as_its_original(original, nmos, tmp_path):
    register_model(replace(get_model(original), name="copy"))
    devices = without_body_bias(nmos)
    copy, built_in = ff.fit(devices, "copy"), ff.fit(devices, original)
    point = assert_whole_life(copy, tmp_path)
    for name, value in operating_point(built_in.card, vgs=3.0, vds=3.0, w=10e-6, l=1e-6).items():
        np.testing.assert_array_equal(point[name], value)
    assert ff.card_text(copy).replace("copy", original) == ff.card_text(built_in)
    assert check_in_ngspice(copy).passed


def test_a_renamed_copy_keeps_its_name_with_size_terms_and_in_bins():
    register_model(replace(get_model("bsim3"), name="copy"))
    result = fit_bins(ff.fit(ff.read_devices(ff.sample_files("sizes"))[:2], "copy", free=["LVTH0"]))
    assert {each.card.model.name for each in result.card.bins} == {result.card.model.name} == {"copy"}


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_a_three_terminal_model_exports_its_own_equations(polarity, tmp_path):
    register_model(replace(get_model("velsat"), name="three-pins", three_terminal=True))
    devices = without_body_bias(ff.read_devices(ff.sample_files(polarity)))
    result = ff.fit(devices, "three-pins", fix={"RS": 40.0})
    if polarity == "nmos":
        assert_whole_life(result, tmp_path)
    ff.write_card(result, tmp_path / "own.lib")
    assert re.search(r"^\.SUBCKT \w+ d g s w=", (tmp_path / "own.lib").read_text(), re.M)
    assert ff.read_card(tmp_path / "own.lib").model is result.card.model
    assert check_in_ngspice(result).largest_difference < 1e-5


class SquareLawBehindPins(Solution):
    """Shows nothing of its inside, as a compiled model does not."""

    def __init__(self, values, instance, *biases):
        super().__init__(instance, *biases)
        self.values = values

    def currents(self):
        return self.nearby_currents(self.values)

    def nearby_currents(self, values):
        return Currents(*get_model("level1").solve(values, self.instance, *self.biases).currents())


def test_a_model_that_shows_only_its_pins_fits_and_plots(nmos, tmp_path):
    level1 = get_model("level1")
    opaque = replace(level1, name="opaque", channel=None, solver=SquareLawBehindPins)
    register_model(replace(opaque, charges=Charges(), noise=Noise()))
    result = ff.fit(nmos, "opaque")
    assert result.errors[0].on_error == pytest.approx(ff.fit(nmos, "level1").errors[0].on_error, rel=1e-3)
    assert assert_whole_life(result, tmp_path)["region"] == "unknown"


def test_a_built_in_model_cannot_be_replaced():
    with pytest.raises(ff.InputError, match="built-in"):
        register_model(replace(get_model("level1"), name="level3"))


def test_the_manual_s_model_works_from_start_to_finish(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = DEVELOPMENT.read_text(encoding="utf-8").split("## Adding a model")[1].split("\n## ")[0]
    example = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", section, re.S)), example)
    result = example["result"]
    assert result.errors[0].on_error < 0.1
    assert_whole_life(result, tmp_path)
    assert check_in_ngspice(result).largest_difference < 1e-5
    assert ff.read_card("alpha.lib").values == pytest.approx(result.card.values)
    assert "module nch" in ff.card_text(result, "verilog-a")

    # Its functions exist only in this process, and must reach the workers all the same.
    (tmp_path / "lot").mkdir()
    for path in ff.sample_files("nmos"):
        (tmp_path / "lot" / path.name).write_bytes(path.read_bytes())
    run_batch(Batch(tmp_path / "lot", tmp_path / "out", Request("alpha-power"), workers=1))
    (card,) = (tmp_path / "out").rglob("*.lib")
    assert ff.read_card(card).values == pytest.approx(result.card.values)

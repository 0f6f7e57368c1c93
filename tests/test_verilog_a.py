"""Opening a Verilog-A module, fitting it, and what happens when it is wrong."""

import json
import re
import shutil
import signal
import zipfile
from dataclasses import replace
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import model_core as ff
from model_core import compiled
from model_core.compiled import compiler
from model_core.compiled.running import processes
from model_core.data.small_signal import Capacitance
from model_core.errors import ModelFailure, Stopped
from model_core.fitting.ranking import rank_parameters
from model_core.fitting.setup.settings import Freedom
from model_core.fitting.setup.starting import setup_from_data, with_reloaded_model
from model_core.measurements import predicted
from model_core.modelling.operating_point import operating_point
from model_core.models import get_model, register_model
from model_core.project.storage import read_project, write_project
from tests.support.cards import typical_card
from tests.support.measured import device_files, needs_shared
from tests.support.verilog_a import (
    MODULES,
    card_of,
    copy_of,
    forget_models,
    module,
    write_simulated,
)

MANUAL = Path(__file__).parents[1] / "docs" / "verilog-a.md"


def simulated(folder, card, gates=(0.0, 3.0), drains=3.0, name="simulated.csv", **facts):
    return ff.read_devices([write_simulated(folder / name, card, gates, drains, **facts)])


class TestDeclarations:
    def test_the_table_comes_from_the_module(self):
        model = module("three_pins")
        pinch, gain, slope = map(model.parameter, ("VP", "B", "SLOPE"))
        assert (pinch.unit, pinch.meaning, pinch.default, pinch.minimum) == (
            "V",
            "Pinch-off voltage",
            -2,
            -10,
        )
        assert (gain.minimum, gain.minimum_allowed, gain.logarithmic) == (0, False, True)
        assert pinch.check(2.0) == 2.0 and slope.below == 0.5
        assert model.three_terminal and not model.sized
        assert [model.parameter(name).group for name in ("VP", "B", "RS", "CGS")] == [
            "Threshold",
            "Gain",
            "Current",
            "Capacitance",
        ]

    def test_a_default_that_is_an_expression_follows_until_it_is_named(self):
        model = module("three_pins")
        assert "RD" not in model.names
        follows, same, other = (
            card_of(model, RS=5, **v).evaluate(0, 0.1).id for v in ({}, {"RD": 10}, {"RD": 4})
        )
        assert follows == same and other > 1.1 * same

    def test_pins_that_their_names_do_not_explain_are_matched_by_the_user(self, tmp_path):
        path = copy_of("three_pins", tmp_path, ("gate", "n1"), ("drain", "n2"))
        with pytest.raises(compiled.UnmatchedPins, match="--pins") as refusal:
            compiled.open_model(path)
        assert refusal.value.pins == ("n1", "n2", "source")
        matched = compiled.open_model(path, pins=compiled.parse_pins("drain=n2, gate=n1"))
        assert card_of(matched).evaluate(-1, 2).id == card_of(module("three_pins")).evaluate(-1, 2).id
        with pytest.raises(ff.InputError, match="name each pin"):
            compiled.open_model(path, pins={"drain": "n1", "gate": "n1"})

    def test_one_of_several_modules_is_chosen(self, tmp_path):
        path = copy_of("faulty", tmp_path)
        path.write_text(path.read_text() + (MODULES / "three_pins.va").read_text())
        with pytest.raises(compiled.SeveralModules, match="faulty, three_pins"):
            compiled.open_model(path)
        assert card_of(compiled.open_model(path, module="three_pins")).evaluate(0, 1).id > 0.01

    def test_a_thermal_pin_without_a_thermal_resistance_is_grounded(self, tmp_path):
        bare = compiled.open_model(copy_of("heated", tmp_path, ("Temp(dt) / RTH - ", "-")))
        cold = card_of(module("heated"), RTH=1e-6)
        assert card_of(bare).evaluate(2, 2).id == pytest.approx(cold.evaluate(2, 2).id, rel=1e-6)

    def test_a_module_of_one_polarity_refuses_the_other(self):
        with pytest.raises(ff.InputError, match=r"an NMOS module.*TYPE"):
            card_of(module("faulty"), "p").evaluate(-1, -1)


class TestCompiling:
    def test_errors_cite_the_line_of_the_file_that_has_them(self, tmp_path):
        path = copy_of("three_pins", tmp_path)
        include = tmp_path / "softplus.vams"
        include.write_text(include.read_text().replace("x > 30", "y > 30"))
        with pytest.raises(ff.InputError, match=r"(?s)'y' was not found.*softplus.vams:5:") as refusal:
            compiled.open_model(path)
        assert "\x1b" not in str(refusal.value)

    def test_the_cache_goes_by_content_and_sees_includes(self, tmp_path):
        original, model = module("faulty"), compiled.open_model(copy_of("faulty", tmp_path))
        assert model.solver.module.library() == original.solver.module.library()
        path, include = compiled.watched_files(model)
        assert (path.name, compiled.reopen(model).version) == ("faulty.va", model.version)
        include.write_text(include.read_text().replace("x > 30 ? x", "x > 30 ? 2 * x"))
        assert card_of(compiled.reopen(model)).evaluate(3, 3).id == pytest.approx(
            4 * card_of(model).evaluate(3, 3).id
        )

    def test_reloading_keeps_the_values(self, tmp_path):
        model = compiled.open_model(copy_of("faulty", tmp_path))
        devices = simulated(tmp_path, card_of(model))
        setup = setup_from_data(devices, model).with_value("VT", 0.9).with_freedom("VT", Freedom.FIXED)
        copy_of("faulty", tmp_path, ("SLOPE = 0 ", "SLOPE = 0.1 "), ("LIMIT", "EDGE"))
        reloaded = with_reloaded_model(setup.with_bounds("K", 1e-5, 0.1), compiled.reopen(model), devices)
        assert reloaded.values == {"VT": 0.9, "K": setup.values["K"], "SLOPE": 0.1, "EDGE": 0.5, "FAULT": 0}
        assert reloaded.is_fixed("VT") and reloaded.settings["K"].high == 0.1

    def test_a_library_gives_what_its_source_does(self, tmp_path):
        source = module("heated")
        library = compiled.open_model(shutil.copy(source.solver.module.library(), tmp_path / "heated.osdi"))
        assert library.parameters == source.parameters
        assert card_of(library).evaluate(2, 2).id == card_of(source).evaluate(2, 2).id

    @pytest.mark.parametrize(
        ("name", "content", "cause"),
        [
            ("a.osdi", "text", "not a library"),
            ("a.va", "// nothing\n", "no module"),
            ("a.v", "text", "must end in"),
        ],
    )
    def test_files_that_hold_no_model(self, write, name, content, cause):
        with pytest.raises(ff.InputError, match=cause):
            compiled.open_model(write(content, name))

    def test_what_is_missing_is_named(self, tmp_path, monkeypatch):
        path = copy_of("faulty", tmp_path, ("0.7", "0.71"))
        monkeypatch.setenv("PATH", str(tmp_path))
        with pytest.raises(ff.InputError, match="binutils"):
            compiled.open_model(path)
        monkeypatch.setattr(compiler, "packaged_path", lambda name: None)
        for opening in (lambda: compiled.open_model(path), lambda: get_model("psp")):
            with pytest.raises(ff.InputError, match=r"fetfit\[verilog-a\]"):
                opening()

    def test_it_can_be_stopped(self):
        with pytest.raises(Stopped):
            compiled.open_model(MODULES / "faulty.va", should_stop=lambda: True)

    def test_a_name_in_a_card_or_a_project_opens_no_file(self):
        with pytest.raises(ff.InputError, match="unknown model"):
            get_model(str(MODULES / "faulty.va"))


class TestFitting:
    @pytest.mark.parametrize(
        ("name", "polarity", "gates", "truth"),
        [
            ("three_pins", "n", (-4.5, 0.0), {"VP": -3.4, "B": 0.3, "SOFT": 0.15, "SLOPE": 0.06, "RS": 0.4}),
            (
                "heated",
                "p",
                (0.0, 3.0),
                {"VTO": -1.1, "MU": 0.009, "N": 1.6, "RSD": 70, "RTH": 6000, "UTE": -1.1},
            ),
        ],
    )
    def test_a_module_s_own_values_are_recovered_with_no_start(self, tmp_path, name, polarity, gates, truth):
        card = card_of(module(name), polarity, **truth)
        devices = simulated(tmp_path, card, gates)
        if card.model.sized:
            devices += simulated(tmp_path, card, gates, name="hot.csv", celsius=100, bodies=(0, -1))
        result = ff.fit(devices, ff.load_model(MODULES / f"{name}.va"))
        assert {key: result.card.values[key] for key in truth} == pytest.approx(truth, rel=1e-3)
        assert "no effect" in result.parameters["CGS" if name == "three_pins" else "COV"].reason

    def test_ranking_proposes_what_the_curves_can_tell_apart(self, tmp_path):
        path = copy_of(
            "faulty",
            tmp_path,
            ("ids = K *", "ids = K * TWIN *"),
            ("real on,", "parameter real TWIN = 1; real on,"),
        )
        model = compiled.open_model(path)
        register_model(model)
        devices = simulated(tmp_path, card_of(model, SLOPE=0.05))
        ranks = {rank.name: rank for rank in rank_parameters(setup_from_data(devices, model), devices)}
        assert {name for name, rank in ranks.items() if rank.proposed} == {"VT", "K", "SLOPE"}
        assert ranks["TWIN"].reason == "these curves cannot tell it from K"
        assert list(ranks)[-1] == "LIMIT" and ranks["LIMIT"].effect == 0
        result = ff.fit(devices, model.name, fix={"K": 2e-3}, free=["TWIN"])
        assert result.card.values["TWIN"] == pytest.approx(0.5, rel=1e-4)

    def test_capacitance_curves_give_the_oxide_the_overlap_and_the_junction(self, tmp_path):
        truth = {"COX": 6e-3, "MU": 0.02, "COV": 0.5e-9, "CJ": 1.7e-3, "PB": 0.65}
        card = card_of(module("heated"), **truth)
        blank = {"source": "simulated", "polarity": "n", "farads": np.ones(21)}
        curves = [
            Capacitance(kind="gate", voltage=np.linspace(-2, 3, 21), w=1e-4, l=2e-6, **blank),
            Capacitance(kind="junction", voltage=np.linspace(0, 3, 21), area=1e-8, perimeter=4e-4, **blank),
        ]
        curves = [replace(curve, farads=predicted(card, curve)) for curve in curves]
        result = ff.fit([*simulated(tmp_path, card), *curves], ff.load_model(MODULES / "heated.va"))
        assert {key: result.card.values[key] / truth[key] for key in truth} == pytest.approx(
            dict.fromkeys(truth, 1), rel=0.01
        )

    @pytest.mark.parametrize(
        ("name", "polarity"), [("velsat", "n"), ("bulk-charge", "p"), ("taylor", "n"), ("charge-sheet", "n")]
    )
    def test_an_exported_module_gives_the_curves_of_its_model(self, tmp_path, name, polarity):
        card = typical_card(name, polarity)
        (device,) = simulated(tmp_path, card, bodies=(0, -1))
        result = ff.fit(
            device, name, fix={p.name: card.values[p.name] for p in card.model.parameters if not p.tie}
        )
        ff.write_card(result, tmp_path / "exported.va", "verilog-a")
        opened = card_of(compiled.open_model(tmp_path / "exported.va"), polarity, result.card.tnom)
        points, placed = device.points, {"w": 3e-6, "l": 2e-6, "m": 2, "temperature": 70}
        theirs, ours = (
            each.evaluate(points.vgs, points.vds, points.vbs, **placed).id for each in (result.card, opened)
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-13)

    def test_the_operating_point_of_psp(self):
        point = operating_point(card_of(get_model("psp")), id=1e-4, vds=[0.05, 1.0], w=1e-6, l=1e-7)
        assert list(point["region"]) == ["linear", "saturation"]
        np.testing.assert_allclose(point["id"], 1e-4, rtol=1e-6)
        # The gate's capacitance in saturation is about two thirds of the oxide's, which is 1.7 fF.
        assert 0.7e-15 < point["cgs"][1] < 1.3e-15 and 0.1 < point["vth"][1] < 0.5

    @needs_shared
    @pytest.mark.parametrize("name", ["psp", "bsim-bulk"])
    def test_a_packaged_model_fits_a_measured_device_from_its_defaults(self, name):
        result = ff.fit(ff.read_devices(device_files("ihp_nmos_lv", 10, 0.13)), name)
        assert result.errors[0].on_error < 0.02

    def test_the_tutorial(self, tmp_path, monkeypatch):
        text = MANUAL.read_text(encoding="utf-8")
        source, program = (
            re.search(rf"```{kind}\n(.*?)```", text, re.S)[1] for kind in ("verilog", "python")
        )
        assert len(source.splitlines()) == 20
        monkeypatch.chdir(tmp_path)
        Path("smooth.va").write_text(source)
        names = {}
        exec(program, names)
        assert names["result"].errors[0].on_error < 0.05
        assert ff.read_card("smooth.lib").values == pytest.approx(names["result"].card.values, rel=1e-8)


class TestFailures:
    """The data wants a SLOPE beyond the LIMIT at which the module fails."""

    def fit(self, folder, fault, limit=0.03):
        devices = simulated(folder, card_of(module("faulty"), VT=0.9, K=2e-3, SLOPE=0.1))
        return ff.fit(devices, ff.load_model(MODULES / "faulty.va"), fix={"FAULT": fault, "LIMIT": limit})

    def test_an_endless_loop_ends_the_fit_and_leaves_its_values(self, tmp_path):
        result = self.fit(tmp_path, 1)
        (failure,) = (notice for notice in result.warnings if notice.code == "model-failed")
        assert "loop for ever" in failure.message
        assert result.card.values["VT"] == pytest.approx(0.9, abs=0.2) and result.errors[0].on_error < 0.3

    @pytest.mark.parametrize(("fault", "cause"), [(2, "not a number"), (3, "SLOPE is too steep")])
    def test_a_fit_keeps_clear_of_values_without_a_current_and_will_not_start_there(
        self, tmp_path, fault, cause
    ):
        result = self.fit(tmp_path, fault)
        assert 0.01 < result.card.values["SLOPE"] <= 0.03 and np.isfinite(result.errors[0].on_error)
        with pytest.raises(ff.InputError, match=rf"{cause}.* first at Vgs = 1.1"):
            self.fit(tmp_path, fault, limit=-1)

    def test_a_crash_is_a_message_and_the_next_evaluation_works(self, monkeypatch):
        card = card_of(module("faulty"))
        expected, ask = card.evaluate(2, 2).id, processes._Process.ask

        def crashing(process, *request):
            process._process.send_signal(signal.SIGSEGV)
            return ask(process, *request)

        with monkeypatch.context() as patch:
            patch.setattr(processes._Process, "ask", crashing)
            with pytest.raises(ModelFailure, match=r"faulty crashed \(Segmentation fault"):
                card.evaluate(2.5, 2)
        assert card.evaluate(2, 2).id == expected


class TestKeeping:
    @pytest.fixture
    def saved(self, tmp_path, cli):
        """A project that was fitted with a source that has since been deleted, and that fit's JSON."""
        source, project = copy_of("faulty", tmp_path, ("0.7", "0.72")), tmp_path / "p.fetfit"
        data = write_simulated(tmp_path / "simulated.csv", card_of(module("faulty"), SLOPE=0.1), (0, 3), 3)
        run = cli("fit", data, "--model", source, "--save", project, "--json")
        assert run.status == 0, run.err
        get_model("va-faulty").solver.module.library().unlink()
        source.unlink()
        forget_models()
        return project, json.loads(run.out)

    def test_a_project_opens_without_its_model_and_loses_nothing(self, saved, tmp_path, monkeypatch):
        path, fitted = saved
        with monkeypatch.context() as patch:
            patch.setattr(compiler, "_run_compiler", pytest.fail)
            patch.setattr(processes, "ask", pytest.fail)
            project, _ = read_project(path)
            assert "Compile and run it?" in compiled.build_question(project.model)
            assert project.work.setup.values["SLOPE"] == fitted["parameters"]["SLOPE"]["value"]
            with pytest.raises(ModelFailure, match="has not been built"):
                project.work.setup.card.evaluate(1, 1)
            write_project(project, tmp_path / "again.fetfit")
        with zipfile.ZipFile(path) as first, zipfile.ZipFile(tmp_path / "again.fetfit") as second:
            assert first.read("project.json") == second.read("project.json")
            assert first.namelist() == ["project.json", "arrays.bin"] and b"ELF" not in first.read(
                "arrays.bin"
            )

    def test_a_command_builds_it_only_with_the_flag(self, saved, cli):
        path, fitted = saved
        refused = cli("fit", path)
        assert refused.status == 2 and "--build-models" in refused.err
        again = json.loads(cli("fit", path, "--build-models", "--json").out)
        assert again["parameters"]["K"]["value"] == pytest.approx(
            fitted["parameters"]["K"]["value"], rel=1e-5
        )

    def test_an_edited_source_takes_over_a_project_s_values(self, saved, cli, tmp_path):
        edited = copy_of("faulty", tmp_path, ("ids = K *", "ids = 2 * K *"))
        again = json.loads(cli("fit", saved[0], "--model", edited, "--fix", "SLOPE", "--json").out)[
            "parameters"
        ]
        assert again["SLOPE"]["value"] == saved[1]["parameters"]["SLOPE"]["value"]
        assert again["K"]["value"] == pytest.approx(0.5e-3, rel=1e-4)

    def test_a_library_that_has_changed_is_not_loaded(self, tmp_path):
        path = Path(shutil.copy(module("faulty").solver.module.library(), tmp_path / "mine.osdi"))
        model = compiled.open_model(path)
        stored = json.loads(json.dumps(compiled.encode_model(model)))
        model.solver.module.library().unlink()
        forget_models()
        path.write_bytes(path.read_bytes() + b"\0")
        with pytest.raises(ff.InputError, match="no longer the library"):
            compiled.build_stored(compiled.decode_model(stored))

    def test_a_card_needs_its_module_named(self, tmp_path, cli):
        source, card = MODULES / "heated.va", tmp_path / "heated.lib"
        truth = card_of(module("heated"), "p", VTO=-0.8)
        data = write_simulated(tmp_path / "simulated.csv", truth, (0, 3), 3)
        assert cli("fit", data, "--model", source, "--card", card).status == 0
        forget_models()
        refused = cli("score", data, "--card", card)
        assert refused.status == 2 and "--model" in refused.err
        assert cli("score", data, "--card", card, "--model", source).status == 0
        assert ff.read_card(card).evaluate(-2, -1).id == pytest.approx(
            truth.evaluate(-2, -1, w=1e-5, l=1e-6).id, rel=1e-4
        )

    def test_a_model_can_be_sent_to_a_worker(self):
        card = card_of(module("heated"))
        assert cloudpickle.loads(cloudpickle.dumps(card)).evaluate(2, 2).id == card.evaluate(2, 2).id

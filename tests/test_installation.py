"""The wheel, the launcher, and starting where there can be no window."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import model_core
import run
from extractor_app import display, ngspice_backport, system_packages

ROOT = Path(__file__).parents[1]
linux_only = pytest.mark.skipif(not sys.platform.startswith("linux"), reason="concerns Linux displays")


def test_the_wheel_works_in_any_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    top = {path.name for path in (tmp_path / "site").iterdir() if path.suffix != ".dist-info"}
    assert top == {"extractor_app", "model_core"}
    assert (tmp_path / "site/extractor_app/resources/fetfit.svg").is_file()
    assert (tmp_path / "site/model_core/sample_data/simulated_nmos.lib").is_file()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    sample = python("-c", "import model_core; print(model_core.sample_files('table-e4.1')[0])").strip()
    assert Path(sample).is_relative_to((tmp_path / "site").resolve())
    report = json.loads(python("-m", "extractor_app", "fit", sample, "--model", "level1", "--json"))
    assert report["devices"][0]["on_error"] < 0.011


def test_the_python_example_in_the_readme_runs(tmp_path, monkeypatch):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert model_core.read_card(tmp_path / "nmos.lib").values["VTO"] == pytest.approx(0.68, abs=0.01)


def test_every_public_name_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in model_core.__all__ if f"`{name}" not in manual] == []


@linux_only
def test_no_display_gives_advice(cli, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli("--sample", "nmos")
    assert outcome.status == 2
    assert "no display" in outcome.err
    assert "ssh -X" in outcome.err


def test_qt_failing_to_start_does_not_abort_fetfit(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonexistent")
    outcome = subprocess.run(
        [sys.executable, "-m", "extractor_app"], cwd=ROOT, capture_output=True, text=True
    )
    assert outcome.returncode == 2
    assert "Qt cannot start" in outcome.stderr and "nonexistent" in outcome.stderr


@linux_only
def test_a_missing_library_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(system_packages, "_loads", lambda library: "cursor" not in library)
    monkeypatch.setattr(system_packages.shutil, "which", lambda program: program == "apt-get")
    advice = display.advice_for("could not load the platform plugin")
    assert advice.endswith("apt-get install -y --no-install-recommends libxcb-cursor0")


def test_the_launcher_prints_the_command_where_it_may_not_install(monkeypatch, capsys):
    monkeypatch.setattr(run, "elevation_prefix", lambda: None)
    monkeypatch.setattr(system_packages, "find_ngspice", lambda: None)
    with pytest.raises(SystemExit) as stopped:
        run.main(["test"])
    assert stopped.value.code == 2
    assert re.search(r"(install|-S) .*ngspice", capsys.readouterr().err)


def test_the_tests_go_on_with_one_ngspice_where_no_second_can_be_had(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(ngspice_backport.shutil, "which", lambda program: None)
    run.fetch_second_ngspice()
    assert "No second ngspice" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

import os
from types import SimpleNamespace

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run in parallel already, and idle BLAS threads only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FETFIT_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped where it should run: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """Keeps the tests away from the user's settings and recovery files."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("FETFIT_HOME", str(home))
    return home


@pytest.fixture(autouse=True, scope="module")
def built_in_models_only():
    """Naming a compiled model registers it, and the next module must not find it there."""
    from tests.support.verilog_a import forget_models

    yield
    forget_models()


@pytest.fixture
def cli(capsys):
    """Runs `fetfit ARGS` and gives its status and output."""
    from extractor_app.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code or 0, out=captured.out, err=captured.err)

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def user(qtbot, monkeypatch):
    """Someone in front of an empty window."""
    from tests.support.window import User

    someone = User(qtbot, monkeypatch)
    yield someone
    someone.leave()

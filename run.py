#!/usr/bin/env python3
"""Set fetfit up in ./.venv if need be, then run it.

python run.py              open the window on a sample
python run.py test [ARGS]  run the tests, passing ARGS to pytest
python run.py check        run ruff, mypy and import-linter
python run.py ARGS         run `fetfit ARGS`
"""

# So that an old Python gets as far as being told that it is too old.
from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
if sys.version_info < OLDEST_PYTHON:
    sys.exit("fetfit needs Python {}.{} or later: https://www.python.org/downloads/".format(*OLDEST_PYTHON))

from extractor_app import ngspice_backport, system_packages  # noqa: E402
from extractor_app.system_packages import Package  # noqa: E402

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
VENV_MODULE = Package(f"python3.{sys.version_info.minor}-venv", "python3-pip", "python-pip")
WITHOUT_WINDOW = (
    "inspect",
    "fit",
    "compare",
    "score",
    "recipe",
    "eval",
    "batch",
    "library",
    "-h",
    "--help",
    "--version",
)
CHECKS = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])


def main(arguments: list[str]) -> int:
    task = arguments[0] if arguments else ""
    if task == "check":
        prepare_environment("lint")
        return max(subprocess.call([str(SCRIPTS / tool), *rest], cwd=ROOT) for tool, *rest in CHECKS)
    if task == "test":
        missing = system_packages.missing_qt_packages(with_x11=False)
        if not system_packages.find_ngspice():
            missing.append(system_packages.NGSPICE)
        install_system_packages(missing)
        prepare_environment("test")
        fetch_second_ngspice()
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT)
    if task not in WITHOUT_WINDOW:
        # If Qt can do without them, as on Wayland, the window still opens; if not, fetfit says so.
        install_system_packages(system_packages.missing_qt_packages(with_x11=True), needed=False)
    prepare_environment("")
    return subprocess.call([PYTHON, "-P", "-m", "extractor_app", *(arguments or ["--sample", "nmos"])])


def install_system_packages(packages: list[Package], needed: bool = True) -> None:
    """Install them if that takes no password. Otherwise give the command, and stop if they are `needed`."""
    if not packages:
        return
    command, elevation = system_packages.install_command(packages), elevation_prefix()
    if command and elevation is not None:
        say("Installing system packages: " + " ".join(command))
        quiet = [*elevation, "env", "DEBIAN_FRONTEND=noninteractive"]
        if command[0] == "apt-get":
            run_quietly([*quiet, "apt-get", "update"])
        if run_quietly([*quiet, *command]):
            return
    say(f"System packages are missing. To install them:\n  {system_packages.install_advice(packages)}")
    if needed:
        sys.exit(2)


def fetch_second_ngspice() -> None:
    """The tests run each card in every version of ngspice that they find, and pass with just one."""
    try:
        ngspice_backport.unpack_backport(ENVIRONMENT / system_packages.UNPACKED_NGSPICE / "backport")
    except ngspice_backport.Unavailable as reason:
        say(f"No second ngspice was unpacked: {reason}. FETFIT_TEST_NGSPICE may list other versions.")


def elevation_prefix() -> list[str] | None:
    if sys.platform == "win32":
        return None
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and subprocess.call(["sudo", "-n", "true"], stderr=subprocess.DEVNULL) == 0:
        return ["sudo", "-n"]
    return None


def prepare_environment(extra: str) -> None:
    """Install the project once for each version of pyproject.toml and each place it is moved to."""
    stamp = ENVIRONMENT / f"installed-{extra or 'app'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if Path(PYTHON).exists() and stamp.is_file() and stamp.read_text() == wanted:
        return
    say(f"Installing fetfit and its libraries in {ENVIRONMENT}; this takes a few minutes, once.")
    if not Path(PYTHON).exists() or not run_quietly([PYTHON, "-m", "pip", "--version"], show_failure=False):
        # Debian ships Python without the module that puts pip in a virtual environment.
        if not run_quietly([sys.executable, "-c", "import ensurepip"], show_failure=False):
            install_system_packages([VENV_MODULE])
        if not run_quietly([sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]):
            sys.exit(f"Could not create {ENVIRONMENT}; see the message above.")
    if not run_quietly([PYTHON, "-m", "pip", "install", "-e", f".[{extra}]" if extra else "."]):
        sys.exit("pip could not install the libraries; see its message above, and check the network.")
    stamp.write_text(wanted)


def run_quietly(command: list[str], show_failure: bool = True) -> bool:
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace", check=False)
    if run.returncode and show_failure:
        say((run.stdout + run.stderr)[-3000:])
    return run.returncode == 0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)

"""Finding the ngspice that is installed, and running a deck in it."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from model_core.errors import InputError, Stopped
from model_core.modelling.simulators import NEWEST_NGSPICE, Simulator, ngspice

# KiCad's default: PSpice and LTspice syntax, in the whole netlist.
KICAD_MODE = "ngbehavior=ltpsa"
_SECONDS_PER_RUN = 300
_SECONDS_FOR_VERSION = 10
_POLL_SECONDS = 0.05
_HOW_TO_GET_IT = (
    "ngspice was not found on the PATH. It is free: `sudo apt-get install ngspice` (Debian, Ubuntu), "
    "`brew install ngspice` (macOS), `choco install ngspice` (Windows), or https://ngspice.sourceforge.io"
)


class Output(NamedTuple):
    """What a run printed, and its warnings and errors."""

    text: str
    complaints: list[str]


def find_ngspice() -> str | None:
    # On Windows, ngspice.exe opens a window of its own; the console program has this other name.
    return shutil.which("ngspice_con") or shutil.which("ngspice")


def require_ngspice() -> str:
    if program := find_ngspice():
        return program
    raise InputError(_HOW_TO_GET_IT)


@cache
def version_of(program: str) -> int | None:
    """The major version, such as 46; None if the program does not say."""
    try:
        run = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, text=True,
            errors="replace", timeout=_SECONDS_FOR_VERSION, check=False,
        )  # fmt: skip
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r"ngspice-(\d{1,4})", run.stdout)
    return int(found[1]) if found else None


def installed_ngspice() -> Simulator:
    """The version on the PATH, or else the newest."""
    program = find_ngspice()
    version = version_of(program) if program else None
    return ngspice(version or NEWEST_NGSPICE)


def run_deck(
    program: str,
    deck: str,
    kicad_mode: bool = False,
    should_stop: Callable[[], bool] = lambda: False,
) -> Output:
    """Run `deck` in a folder of its own. On request it ends, and raises `Stopped`."""
    # -n keeps the user's own start-up file from changing the result.
    command = [program, "-n", "-b", *(("-D", KICAD_MODE) if kicad_mode else ()), "deck.cir"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck, encoding="utf-8")
        try:
            with subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                text=True, errors="replace",
            ) as process:  # fmt: skip
                try:
                    printed, said = _wait_for(process, should_stop)
                finally:
                    process.kill()
        except OSError as error:
            raise InputError(f"ngspice could not be run: {error}") from None
    return Output(printed, complaints_in(f"{said}\n{printed}"))


def complaints_in(text: str) -> list[str]:
    """The warnings and errors. Steps towards convergence are no fault of a card, nor is a missing PD."""
    lines = (line.strip()[:160] for line in text.splitlines())
    return [
        line
        for line in lines
        if re.search(r"unrecognized|error|warning|too small", line, re.I)
        and not re.search(r"stepping|gmin|\bP[ds] = |Model issue", line)
    ]


def _wait_for(process: "subprocess.Popen[str]", should_stop: Callable[[], bool]) -> tuple[str, str]:
    deadline = time.monotonic() + _SECONDS_PER_RUN
    while time.monotonic() < deadline:
        if should_stop():
            raise Stopped
        try:
            return process.communicate(timeout=_POLL_SECONDS)
        except subprocess.TimeoutExpired:
            continue
    raise InputError(f"ngspice did not finish in {_SECONDS_PER_RUN} s")

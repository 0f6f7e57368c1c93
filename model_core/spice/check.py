"""Running the export in ngspice at every measured bias.

The deck is written from numbers alone. No text of an imported card or a data file reaches ngspice.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.data.device import Device
from model_core.errors import InputError, Stopped
from model_core.fitting.assessment.measures import DeviceErrors, effective_floor
from model_core.fitting.assessment.scoring import score_currents
from model_core.fitting.result import FitResult
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.spice.writing.cards import definition_lines, instance_line

MOST_POINTS = 100_000
AGREEMENT = 1e-3
_POINTS_PER_RUN = 100
_SECONDS_PER_RUN = 300
_HOW_TO_GET_IT = (
    "ngspice was not found on the PATH. It is free: `sudo apt-get install ngspice` (Debian, Ubuntu), "
    "`brew install ngspice` (macOS), `choco install ngspice` (Windows), or https://ngspice.sourceforge.io"
)


@dataclass(frozen=True)
class NgspiceCheck:
    """`largest_difference` is relative to fetfit's current, or to the fit floor below that."""

    largest_difference: float
    # The device and its (Vgs, Vds, Vbs) there.
    device: str
    bias: tuple[float, float, float]
    # For each device: ngspice's currents at its points, and their errors against the data.
    currents: tuple[Currents, ...]
    errors: tuple[DeviceErrors, ...]
    # ngspice only warns of a parameter that it does not know, so any warning fails the check.
    complaints: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.largest_difference <= AGREEMENT and not self.complaints

    def summary(self) -> str:
        vgs, vds, vbs = self.bias
        return (
            f"ngspice check {'passed' if self.passed else 'FAILED'}: the largest difference is "
            f"{100 * self.largest_difference:.2g} %, at Vgs = {vgs:g}, Vds = {vds:g} and Vbs = {vbs:g} V "
            f"on {self.device}" + "".join(f"; ngspice says: {line}" for line in self.complaints)
        )


def find_ngspice() -> str | None:
    # On Windows, ngspice.exe opens a window of its own; the console program has this other name.
    return shutil.which("ngspice_con") or shutil.which("ngspice")


def require_ngspice() -> str:
    if program := find_ngspice():
        return program
    raise InputError(_HOW_TO_GET_IT)


def check_in_ngspice(result: FitResult, should_stop: Callable[[], bool] = lambda: False) -> NgspiceCheck:
    """Simulate the exported card at every measured bias. Raises `InputError` if ngspice cannot."""
    program, card = require_ngspice(), result.card
    if (count := sum(len(device.points) for device in result.devices)) > MOST_POINTS:
        raise InputError(f"the ngspice check takes up to {MOST_POINTS} points, and this data has {count}")
    complaints: set[str] = set()

    def simulate(device: Device, rows: Indices) -> Array:
        if should_stop():
            raise Stopped
        currents, said = _run(program, _deck(card, device, rows), len(rows))
        complaints.update(said)
        return currents

    simulated, worst = [], []
    for device in result.devices:
        points = device.points
        chunks = np.array_split(np.arange(len(points)), -(-len(points) // _POINTS_PER_RUN))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            theirs = Currents(*np.hstack(list(pool.map(simulate, [device] * len(chunks), chunks))))
        ours = np.array(card.currents(device, points.vgs, points.vds, points.vbs))
        difference = (np.abs(theirs - ours) / np.maximum(np.abs(ours), effective_floor(device))).max(axis=0)
        row = int(difference.argmax())
        bias = float(points.vgs[row]), float(points.vds[row]), float(points.vbs[row])
        worst.append((float(difference[row]), device.name, bias))
        simulated.append(theirs)
    errors = (
        score_currents(d, c, card.model.has_substrate_current)
        for d, c in zip(result.devices, simulated, strict=True)
    )
    return NgspiceCheck(*max(worst), tuple(simulated), tuple(errors), tuple(sorted(complaints)[:3]))


def _deck(card: Card, device: Device, rows: Indices) -> str:
    points = device.points.take(rows)
    lines = ["check", *definition_lines(card, device.size)]
    lines.append(f".options gmin=1e-15 reltol=1e-6 abstol=1e-15 temp={device.temperature}")
    for k, voltages in enumerate(zip(points.vgs, points.vds, points.vbs, strict=True)):
        lines += [f"v{pin}{k} {pin}{k} 0 {volts:.17g}" for pin, volts in zip("gdb", voltages, strict=True)]
        lines.append(instance_line(card, str(k), f"d{k} g{k} 0 b{k}", device.size, device.m))
    prints = [f"print i(v{pin}{k})" for pin in "db" for k in range(len(points))]
    return "\n".join([*lines, ".control", "set numdgt=15", "op", *prints, "quit", ".endc", ".end", ""])


def _run(program: str, deck: str, count: int) -> tuple[Array, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "check.cir").write_text(deck, encoding="ascii")
        try:
            # -n keeps the user's own start-up file from changing the result.
            run = subprocess.run(
                [program, "-n", "-b", "check.cir"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True,
                text=True, errors="replace", timeout=_SECONDS_PER_RUN, check=False,
            )  # fmt: skip
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"ngspice could not be run: {error}") from None
    said = [line.strip()[:160] for line in (run.stderr + run.stdout).splitlines()]
    # Steps towards convergence are also called warnings, but are no fault of the card; nor is a missing PD.
    said = [line for line in said if re.search(r"unrecognized|error|warning", line, re.I)]
    said = [line for line in said if not re.search(r"stepping|gmin|\bP[ds] = ", line)]
    found = re.findall(r"^i\(v[db]\d+\) = (\S+)", run.stdout, re.M)
    if len(found) != 2 * count:
        raise InputError(f"ngspice could not simulate the card: {'; '.join(said[:2]) or 'it gave no result'}")
    return -np.array(found, dtype=float).reshape(2, count), [
        line for line in said if "Model issue" not in line
    ]

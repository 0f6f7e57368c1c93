"""Running real ngspice, the independent judge of the models and the cards.

`@in_every_ngspice` gives a test the argument `ngspice`: each version that is at hand, plain and in KiCad's
mode. `run_deck` and `simulate` take it, and its `dialect` writes what plain `ngspice` would with that version
installed. Without it they run the oldest version, plain.
"""

import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from extractor_app.system_packages import NGSPICE, install_advice, ngspice_programs
from model_core.modelling import simulators
from model_core.spice.ngspice import KICAD_MODE, version_of
from model_core.spice.writing.dialects import DIALECTS

OPTIONS = ".options gmin=1e-15 reltol=1e-9 abstol=1e-18 vntol=1e-12"
AS_SCORED = ".options gmin=1e-15 reltol=1e-6 abstol=1e-15"


class Ngspice(NamedTuple):
    program: str
    version: int
    kicad_mode: bool = False

    @property
    def dialect(self):
        return replace(DIALECTS["ngspice"], simulator=simulators.ngspice(self.version))

    def __str__(self):
        return f"{self.version}-kicad" if self.kicad_mode else str(self.version)


_BY_VERSION = {version_of(program): program for program in reversed(ngspice_programs())}
VERSIONS = [Ngspice(_BY_VERSION[version], version) for version in sorted(filter(None, _BY_VERSION))]
EVERY_NGSPICE = [each._replace(kicad_mode=mode) for each in VERSIONS for mode in (False, True)]
in_every_version = pytest.mark.parametrize("ngspice", VERSIONS, ids=str)
in_every_ngspice = pytest.mark.parametrize("ngspice", EVERY_NGSPICE, ids=str)


class NotConverged(AssertionError):
    pass


def run_deck(lines, start_up="", ngspice=None, files=None):
    """Standard output of a batch run. Any warning fails, because a misspelt parameter is only that."""
    assert VERSIONS, f"these tests need ngspice: {install_advice([NGSPICE])}"
    ngspice = ngspice or VERSIONS[0]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join(["test", *lines, ".end", ""]), encoding="utf-8")
        Path(folder, ".spiceinit").write_text(start_up + "\n")
        for name, content in (files or {}).items():
            Path(folder, name).write_bytes(content)
        run = subprocess.run(
            [ngspice.program, "-b", *(("-D", KICAD_MODE) if ngspice.kicad_mode else ()), "deck.cir"],
            cwd=folder,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=300,
        )
    if "DC solution failed" in run.stdout + run.stderr:
        raise NotConverged
    said = re.findall(r"^.*(?:warning|error|unrecognized|too small).*$", run.stdout + run.stderr, re.I | re.M)
    # Steps towards convergence are also called warnings.
    complaints = [line for line in said if not re.search(r"gmin|stepping|\bP[ds] = ", line)]
    assert not complaints, complaints[:5]
    return run.stdout


def simulate(card, vgs, vds, vbs, w, l, m=1, temperature=27, options=OPTIONS, ngspice=None):
    """The current into the drain at each bias; NaN where ngspice does not converge."""
    subcircuit = re.search(r"^\.subckt (\S+) d g s( b)?", card, re.I | re.M)
    model = re.search(r"^\.model ([^\s.]+)\S* (\w+)", card, re.I | re.M)
    instance = (
        f"x{{k}} d{{k}} g{{k}} 0 {'b{k}' if subcircuit[2] else ''} {subcircuit[1]}"
        if subcircuit
        else f"m{{k}} d{{k}} g{{k}} 0 b{{k}} {model[1]}"
    )
    instance += f" w={w:.17g} l={l:.17g} m={m:.17g}"
    if not subcircuit and model[2].lower() == "vdmos":
        instance = f"m{{k}} d{{k}} g{{k}} 0 {model[1]} m={m:.17g}"

    def currents(biases, options):
        lines = [card, f"{options} temp={temperature}"]
        for k, voltages in enumerate(biases):
            lines += [f"v{pin}{k} {pin}{k} 0 {v:.17g}" for pin, v in zip("gdb", voltages, strict=True)]
            lines.append(instance.format(k=k))
        # Without gmin or source stepping, giving up is quick, and no residue of gmin is left.
        plain = ["optran 1 0 0 0 0 0"] * (not subcircuit)
        prints = [f"print i(vd{k})" for k in range(len(biases))]
        try:
            control = [".control", *plain, "set numdgt=15", "op", *prints, "quit", ".endc"]
            output = run_deck([*lines, *control], ngspice=ngspice)
        except NotConverged:
            if len(biases) > 1:
                return [i for half in np.array_split(biases, 2) for i in currents(half, options)]
            # Rounding keeps some points from ever meeting the tightest options.
            return [np.nan] if options == AS_SCORED else currents(biases, AS_SCORED)
        return [-float(value) for value in re.findall(r"^i\(vd\d+\) = (\S+)", output, re.M)]

    biases = np.column_stack(np.broadcast_arrays(vgs, vds, vbs))
    found = [i for chunk in np.array_split(biases, -(-len(biases) // 100)) for i in currents(chunk, options)]
    assert len(found) == len(biases)
    return np.array(found)

"""One card for a whole process, scored in ngspice: `python -m tests.benchmarks.process [MODEL [RELEASE]]`.

RELEASE is a checkout of an earlier release, which is timed on the same files. The last figure is the time
beside a program that keeps one core busy, over the time alone.
"""

import subprocess
import sys

import numpy as np

from model_core import card_text, fit, read_devices
from tests.benchmarks.fits import ROOT
from tests.support.processes import FIGURES, PROCESSES

_TIMED = """
import sys
from model_core import fit, read_devices
devices = read_devices(sys.argv[3:])
fit(devices[0], "level1")
print(min(fit(devices, sys.argv[1], fix={"TOX": float(sys.argv[2])}).seconds for _ in range(2)))
"""


def seconds_in(checkout, model, process):
    command = [sys.executable, "-E", "-c", _TIMED, model, str(process.oxide), *process.files()]
    return float(subprocess.check_output(command, cwd=checkout, text=True))


def seconds_beside_a_busy_core(model, process):
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            return seconds_in(ROOT, model, process)
        finally:
            busy.kill()


def main(model="bsim4", release=None):
    for process in PROCESSES:
        devices = read_devices(process.files())
        # The first fit pays for the imports.
        fit(devices[0], "level1")
        result = fit(devices, model, fix={"TOX": process.oxide})
        print(f"{process.name}: {len(devices)} devices in {result.seconds:.1f} s; {result.verdict.level}")
        figures = process.figures(card_text(result))
        for name, figure, target in zip(FIGURES, figures, process.targets, strict=True):
            print(f"  {name:13} {figure:.4f}, {figure / target:.2f} of the plain fit's")
        if result.cross_validated:
            print(
                f"  cross-validated {np.median([errors.on_error for errors in result.cross_validated]):.4f}"
            )
        print("  problems:", *(notice.code for notice in result.warnings if notice.level != "note"))
        half = fit(devices[::2], model, fix={"TOX": process.oxide})
        print(f"  {result.seconds / half.seconds:.1f} times as long as every second device")
        alone = seconds_in(ROOT, model, process)
        if release:
            print(f"  {alone / seconds_in(release, model, process):.2f} times as long as the release")
        print(f"  {seconds_beside_a_busy_core(model, process) / alone:.2f} times as long beside a busy core")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""One card for a whole process, scored in ngspice: `python -m tests.benchmarks.process [MODEL [RELEASE]]`.

RELEASE is a checkout of an earlier release, whose `bsim3` is timed on the same files.
"""

import subprocess
import sys

import numpy as np

from model_core import card_text, fit, read_devices
from tests.support.processes import FIGURES, PROCESSES

_TIME_BSIM3 = """
import sys
from model_core import fit, read_devices
devices = read_devices(sys.argv[2:])
fit(devices[0], "level1")
print(fit(devices, "bsim3", fix={"TOX": float(sys.argv[1])}).seconds)
"""


def seconds_of_release(folder, process):
    command = [sys.executable, "-E", "-c", _TIME_BSIM3, str(process.oxide), *process.files()]
    return float(subprocess.check_output(command, cwd=folder, text=True))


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
        if release:
            print(f"  {result.seconds / seconds_of_release(release, process):.1f} times the release's bsim3")
        half = fit(devices[::2], model, fix={"TOX": process.oxide})
        print(f"  {result.seconds / half.seconds:.1f} times as long as every second device")


if __name__ == "__main__":
    main(*sys.argv[1:])

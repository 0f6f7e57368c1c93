"""BSIM beside the reference script, and how it scales: `python -m tests.benchmarks.extraction [STRIDE]`.

The reference takes a quarter of an hour for all 42 devices; a STRIDE of 6 takes every sixth.
"""

import json
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from model_core import fit, read_devices, sample_files
from model_core.data.curve import BIASES
from tests.support.measured import SHARED, oxide_of, reference_fits


def beside_the_reference(stride):
    models, rows = ("bsim3", "bsim4"), []
    # The first fit pays for the imports.
    fit(read_devices(sample_files("nmos")), "level1")
    for row, files in reference_fits("bsim3")[::stride]:
        fix = {"TOX": oxide_of(row["set"])}
        # A fit is so short that one hiccup of the machine would double its time.
        ours = [
            np.median([fit(read_devices(files), model, fix=fix).seconds for _ in range(3)])
            for model in models
        ]
        script = [sys.executable, "-B", SHARED / "tools" / "reference_fit.py", "bsim3", *files]
        theirs = json.loads(subprocess.check_output(script, text=True).splitlines()[-1])
        rows.append((*ours, theirs["seconds"]))
        print(f"{row['set']} {row['w_um']}/{row['l_um']}:", *(f"{seconds:.2f} s" for seconds in rows[-1]))
    *own, reference = np.array(rows).T
    for model, seconds in zip(models, own, strict=True):
        total, least = reference.sum() / seconds.sum(), (reference / seconds).min()
        print(f"{model}: median {np.median(seconds):.2f} s; {total:.0f} times as fast, at least {least:.0f}")


def denser(device, factor):
    """Each sweep interpolated to more points."""

    def finer(curve):
        places = np.linspace(0, len(curve) - 1, factor * len(curve))
        arrays = {
            name: np.interp(places, np.arange(len(curve)), getattr(curve, name)) for name in (*BIASES, "id")
        }
        return replace(curve, **arrays, ig=None, ib=None)

    return replace(device, curves=tuple(map(finer, device.curves)), given_floor=device.floor)


def cost(devices):
    started = time.perf_counter()
    fit(devices, "bsim3")
    seconds = time.perf_counter() - started
    tracemalloc.start()
    fit(devices, "bsim3")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def scaling():
    (device,) = read_devices(reference_fits("bsim3")[1][1])
    base = cost([denser(device, 1)])
    for label, devices in (
        ("points", [denser(device, 10)]),
        ("devices", [denser(device, 1) for _ in range(10)]),
    ):
        print(
            "ten times the {}: {:.1f} times the time, {:.1f} times the memory".format(
                label, *cost(devices) / base
            )
        )


if __name__ == "__main__":
    beside_the_reference(int(sys.argv[1]) if sys.argv[1:] else 1)
    scaling()

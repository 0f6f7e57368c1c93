"""What `auto` and the SPICE levels cost, as multiples of a BSIM3 fit: python -m tests.benchmarks.auto_speed.

Each time is the least CPU time of three runs on one thread, reading the errors included.
"""

import os
import time
from dataclasses import replace

import numpy as np

from model_core import fit, read_devices, sample_files
from tests.support.cards import typical_card
from tests.support.families import with_noise
from tests.support.measured import SHARED, reference_fits
from tests.support.swept import swept_device


def seconds(devices, model):
    times = []
    for _ in range(3):
        # Copies, so that nothing that was worked out for a device is used again.
        fresh = [replace(device) for device in devices]
        started = time.process_time()
        assert fit(fresh, model).errors
        times.append(time.process_time() - started)
    return min(times)


def long_sweeps():
    """10,000 simulated points with 1 % of noise."""
    card, rng = typical_card("velsat"), np.random.default_rng(0)
    transfers = [(vds, vbs) for vds in (0.1, 5) for vbs in (0, -1, -2.5, -4)]
    outputs = [(vgs, vbs) for vgs in (1.2, 1.8, 2.5, 3.3, 4, 5) for vbs in (0, -2.5)]

    def current(*biases):
        return with_noise(card.evaluate(*biases, w=10e-6, l=1e-6).id, rng)

    return [swept_device(current, transfers, outputs, steps=500, supply=5)]


def data_sets():
    yield from ((name, read_devices(sample_files(name))) for name in ("nmos", "pmos", "sizes"))
    yield "10,000 points", long_sweeps()
    if SHARED.is_dir():
        for row, files in reference_fits("level3")[::10]:
            yield f"{row['set']} {row['w_um']}/{row['l_um']}", read_devices(files)
        for folder in sorted((SHARED / "data" / "field").glob("*/")):
            if folder.is_dir():
                yield folder.name, read_devices(folder)


def main():
    os.environ["FETFIT_THREADS"] = "1"
    devices = long_sweeps()
    bsim3 = seconds(devices, "bsim3")
    print(f"On 10,000 points bsim3 takes {bsim3:.2f} s")
    for model in ("level1", "level2", "level3", "vdmos"):
        print(f"  {model}: {seconds(devices, model) / bsim3:.1f} times that")
    times = []
    for name, devices in data_sets():
        times.append((seconds(devices, "auto"), seconds(devices, "bsim3")))
        print(f"{name}: auto takes {times[-1][0]:.2f} s, {times[-1][0] / times[-1][1]:.1f} BSIM3 fits")
    auto, bsim3 = np.array(times).T
    print(f"In all {auto.sum() / bsim3.sum():.1f}, at the median {np.median(auto / bsim3):.1f}")


if __name__ == "__main__":
    main()

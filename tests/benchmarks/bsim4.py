"""BSIM4 against every ngspice at hand, and its speed beside BSIM3: `python -m tests.benchmarks.bsim4`."""

import time

import numpy as np

from model_core.modelling.channel import Instance
from model_core.models import get_model
from tests.support import sky130
from tests.support.bsim4_bench import random_bench
from tests.support.bsim4_cards import random_biases
from tests.support.measured import SHARED
from tests.support.ngspice import VERSIONS

RANDOM_CARDS = 100
NO_RESISTORS = {"RDSMOD": 0, "RSH": 0, "RBODYMOD": 0, "TNOIMOD": 0}


def report(title, currents, capacitances, noise):
    found, expected = (np.hstack(part) for part in zip(*capacitances, strict=True))
    own = (np.abs(found - expected) / np.maximum(np.abs(expected), 0.01 * expected[3])).max(axis=1)
    parts = ", ".join(
        f"{name} {error:.2%}" for name, error in zip(("Cgd", "Cgs", "Cgb", "Cgg"), own, strict=True)
    )
    second, worst = sorted(noise)[-2:]
    print(f"{title}: currents {max(currents):.1e}; {parts}; noise {second:.2%}, at worst {worst:.2%}")


def random_cards(ngspice):
    currents, capacitances, noise = [], [], []
    for seed in range(1000, 1000 + RANDOM_CARDS):
        bench, biases = random_bench(seed, 30, ngspice)
        currents.append(bench.current_errors(biases).max())
        bench, biases = random_bench(seed, 6, ngspice, **NO_RESISTORS)
        capacitances.append(bench.capacitances(biases))
        bench, biases = random_bench(seed, 3, ngspice, **({"FNOIMOD": 0, "KF": 0} if seed % 2 else {}))
        noise.append(bench.noise_errors(biases).max())
    report(f"ngspice {ngspice}, {RANDOM_CARDS} random cards", currents, capacitances, noise)


def sky130_bins(ngspice):
    rng, currents, capacitances, noise = np.random.default_rng(0), [], [], []
    for bench in sky130.bin_benches(ngspice, 85.0):
        biases = random_biases(rng, 1, 20)
        currents.append(bench.current_errors(biases).max())
        capacitances.append(bench.capacitances(biases[:, :5]))
        for noisy in (sky130.with_leads(bench), sky130.without_flicker(sky130.with_leads(bench))):
            noise.append(noisy.noise_errors(biases[:, 3:5]).max())
    report(f"ngspice {ngspice}, sky130's {len(currents)} bins", currents, capacitances, noise)


def seconds_for(name, changes):
    """Of CPU time, for 40 devices of 1000 points each."""
    model, sizes = get_model(name), np.full((40, 1), 1e-6)
    values = {p.name: p.default for p in model.parameters} | {"RDSW": 200.0, "ALPHA0": 1e-7, "BETA0": 20.0}
    biases = np.random.default_rng(0).uniform(0, 1, (3, 40, 1000)) * np.reshape([1, 1, -1], (3, 1, 1))
    started = time.process_time()
    for _ in range(20):
        model.solve(values | changes, Instance(sizes, sizes, 1.0, 300.0, 300.0, 1), *biases).currents()
    return (time.process_time() - started) / 20


if __name__ == "__main__":
    full = seconds_for("bsim4", {"DVTP0": 1e-7, "PDITS": 0.1, "FPROUT": 10.0, "AGIDL": 1e-9})
    print(f"40000 points with DITS and GIDL: {full / seconds_for('bsim3', {}):.1f} times as long as in BSIM3")
    for each in VERSIONS:
        random_cards(each)
        if SHARED.is_dir():
            sky130_bins(each)

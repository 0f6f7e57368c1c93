"""Rewrite the sample of a whole process from its cards: `python -m tests.support.make_process_sample`."""

import re

import numpy as np

from tests.support.families import with_noise
from tests.support.make_samples import SAMPLE_FOLDER
from tests.support.ngspice import run_deck, simulate

SUPPLY = 1.8
# W and L in µm. The last three are also simulated cold and hot.
SIZES = ((10, 1), (10, 0.5), (10, 0.25), (2, 10), (0.4, 10), (2, 0.18), (0.4, 0.18), (10, 0.18), (10, 10))
# W, L and M of the array whose gate capacitance is given.
GATE_ARRAY = (10, 10, 100)
LABEL = "# SIMULATED, not measured: ngspice on simulated_process.lib, plus 0.5 % of Gaussian noise"


def biases_of(sign):
    ramp = np.linspace(0, SUPPLY, 25)
    vds, vbs, vgs = np.meshgrid([0.05, SUPPLY], [0.0, -0.9, -SUPPLY], ramp, indexing="ij")
    gate, drain = np.meshgrid([0.6, 0.9, 1.2, 1.5, SUPPLY], ramp, indexing="ij")
    sweeps = [vgs, vds, vbs], [gate, drain, 0 * gate]
    return sign * np.round(np.hstack([[axis.ravel() for axis in sweep] for sweep in sweeps]), 9) + 0.0


def current_table(card, sign, rng):
    biases = biases_of(sign)
    lines = [f"{LABEL} and 2 pA.", "W (um),L (um),Temperature (C),Vgs (V),Vds (V),Vbs (V),Id (A)"]
    conditions = [(*size, 27) for size in SIZES] + [(*size, t) for size in SIZES[-3:] for t in (-40, 125)]
    for w, l, celsius in conditions:
        clean = simulate(card, *biases, w * 1e-6, l * 1e-6, temperature=celsius)
        rows = zip(*biases, with_noise(clean, rng, relative=0.005), strict=True)
        lines += [f"{w},{l},{celsius},{g:g},{d:g},{b:g},{i:.4e}" for g, d, b, i in rows]
    return lines


def gate_table(card, kind, rng):
    """From the current that 1 V at 1 rad/s drives into the gate."""
    (w, l, m), volts = GATE_ARRAY, np.round(np.linspace(-SUPPLY, SUPPLY, 49), 9) + 0.0
    deck = [card]
    for k, vgs in enumerate(volts):
        deck += [f"v{k} g{k} 0 dc {vgs} ac 1", f"m{k} 0 g{k} 0 0 {card.split()[1]} w={w}u l={l}u m={m}"]
    hertz = 1 / (2 * np.pi)
    deck += [
        ".control",
        f"ac lin 1 {hertz} {hertz}",
        *(f"print imag(i(v{k}))" for k in range(len(volts))),
        ".endc",
    ]
    farads = -np.array(re.findall(r"^imag\(.*\) = (\S+)", run_deck(deck), re.M), dtype=float)
    noisy = farads * (1 + 0.005 * rng.standard_normal(len(volts)))
    facts = [
        f"# Type = {kind.upper()}",
        f"# W = {w} um",
        f"# L = {l} um",
        f"# M = {m}",
        "# Temperature = 27 C",
    ]
    return [
        f"{LABEL}.",
        *facts,
        "Vg (V),Cgg (F)",
        *(f"{v:g},{c:.4e}" for v, c in zip(volts, noisy, strict=True)),
    ]


def make_process(folder):
    rng, text = np.random.default_rng(3), (SAMPLE_FOLDER / "simulated_process.lib").read_text()
    cards = [f".MODEL{part}" for part in text.split(".MODEL")[1:]]
    folder.mkdir(exist_ok=True)
    for kind, sign, card in zip(("nmos", "pmos"), (1, -1), cards, strict=True):
        for name, lines in (("iv", current_table(card, sign, rng)), ("cv", gate_table(card, kind, rng))):
            (folder / f"{kind}_{name}.csv").write_text(
                "\n".join(lines) + "\n", encoding="utf-8", newline="\n"
            )


if __name__ == "__main__":
    make_process(SAMPLE_FOLDER / "simulated_process")

"""SkyWater's own library of its 1.8 V NMOS, in ../shared."""

import functools
import re
from dataclasses import replace

import numpy as np

from model_core import read_card
from tests.support.bsim4_bench import Bench
from tests.support.measured import SHARED

FOLDER = SHARED / "data" / "cards" / "sky130_nfet_01v8"
LIBRARY = FOLDER / "nfet.lib"
NAME = "sky130_fd_pr__nfet_01v8"


@functools.cache
def card():
    return read_card(LIBRARY)


def through_wrapper(library, own_card, w, l, celsius, ngspice):
    """A bench that includes a whole library, and calls its subcircuit with sizes in microns."""
    call = f"x {NAME} w={w * 1e6:.12g} l={l * 1e6:.12g}"
    return Bench(
        f'.include "{library}"', w, l, celsius=celsius, ngspice=ngspice, known_card=own_card, call=call
    )


def bin_benches(ngspice, celsius):
    """One for the middle of each bin. ngspice gets only that bin's own text, which it reads far faster."""
    text = (FOLDER / f"{NAME}__tt.pm3.spice").read_text(encoding="utf-8").partition(".ends")[0]
    # Each expression is a number plus a mismatch term, which is 0.
    text = re.sub(r"\{([-\d.]+(?:e[-+]?\d+)?)\+sky130[^}]*\}", r"\1", text)
    statements = re.split(r"^\.model \S+", text, flags=re.M)[1:]
    for each, statement in zip(card().bins, statements, strict=True):
        w, l = np.sqrt(each.narrowest * each.widest), np.sqrt(each.shortest * each.longest)
        layout = dict(card().layout)
        yield Bench(f".model dut{statement}", w, l, 1.0, celsius, layout, ngspice, card())


def with_leads(bench):
    """For a noise analysis, in which ngspice warns of this card unless the leads have a resistance."""
    return replace(bench, layout=bench.layout | {"NRD": 0.1, "NRS": 0.1})


def without_flicker(bench):
    quiet = replace(bench.card.for_size(bench.w, bench.l), bins=())
    quiet = replace(quiet, small_signal_values={**quiet.small_signal_values, "FNOIMOD": 0.0})
    return replace(bench, text=bench.text + "\n+ fnoimod=0", known_card=quiet)

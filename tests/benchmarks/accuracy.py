"""The 42 reference devices, scored in ngspice: `python -m tests.benchmarks.accuracy MODEL`."""

import sys

import numpy as np

from model_core import card_text, fit, read_devices
from tests.support.measured import five_errors, oxide_of, reference_fits

COLUMNS = ("on", "log", "gm", "gds", "off", "on/ref", "log/ref", "printed-scored", "VSAT", "seconds")


def main(model):
    rows = []
    print(" " * 28, *COLUMNS)
    # The reference script knows Level 3 and BSIM3.
    for reference, files in reference_fits("level3" if model == "level3" else "bsim3"):
        result = fit(read_devices(files), model, fix={"TOX": oxide_of(reference["set"])})
        (scored,) = five_errors(card_text(result), files).values()
        on, log = scored[:2]
        (printed,) = result.errors
        gap = max(abs(printed.on_error - on), abs(printed.log_error - log))
        ratios = on / float(reference["on_error"]), log / float(reference["log_error"])
        rows.append((*scored, *ratios, gap, result.card.values.get("VSAT", 0), result.seconds))
        show(f"{reference['set']} {reference['w_um']}/{reference['l_um']}", rows[-1])
    for label, summary in (("smallest", np.nanmin), ("median", np.nanmedian), ("largest", np.nanmax)):
        show(label, summary(rows, axis=0))


def show(label, row):
    print(f"{label:28}", *(f"{value:.3g}" for value in row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])

"""This tree beside a release, in one run: `python -m tests.benchmarks.release CHECKOUT [PART...] [MODEL...]`.

CHECKOUT is a folder with that release in it. The parts are those of `fits.py`, and by default all of them run
for every built-in model. It prints each figure beside the release's, and ends with whatever got worse.
"""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from model_core import model_names
from tests.benchmarks.fits import DATA, PARTS, ROOT

# An error may be this many times the release's. A disturbance may move a current by this share.
ALLOWED_RATIO, ALLOWED_MOVE = 1.05, 0.05
MOVES = ("noise", "dropped")


def rows_of(checkout, part, model):
    """The figures and the CPU seconds of each data set, by its name."""
    command = [sys.executable, "-P", ROOT / "tests" / "benchmarks" / "fits.py", part, model]
    one_core = {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1", "FETFIT_THREADS": "1"}
    lines = subprocess.check_output(command, env=os.environ | one_core, text=True).splitlines()
    return {name: (figures, seconds) for _, _, name, figures, seconds in map(json.loads, lines)}


def best_released_errors():
    with (DATA / "best_released_errors.csv").open() as stream:
        return {(row["model"], row["set"]): float(row["rms_on_error"]) for row in csv.DictReader(stream)}


def main(checkout, *words):
    parts = [word for word in words if word in PARTS] or PARTS
    models = [word for word in words if word not in PARTS] or model_names()
    best, worse, seconds = best_released_errors(), [], [0.0, 0.0]
    for part in parts:
        for model in models:
            with ThreadPoolExecutor() as pool:
                now, then = pool.map(rows_of, (ROOT, checkout), [part] * 2, [model] * 2)
            worse += [f"{part}, {model}, {name}: refused" for name in then.keys() - now.keys()]
            for name in (name for name in now if name in then):
                cells = []
                for key, figure in now[name][0].items():
                    released = then[name][0][key]
                    if key == "hands off":
                        released = min(released, best.get((model, name), released))
                    cells.append(f"{key} {100 * figure:.2f} ({100 * released:.2f})")
                    if not figure <= (ALLOWED_MOVE if key in MOVES else ALLOWED_RATIO * released):
                        worse.append(f"{part}, {model}, {name}: {cells[-1]}")
                print(f"{part}, {model}, {name}: {'; '.join(cells)}", flush=True)
                seconds = [seconds[0] + now[name][1], seconds[1] + then[name][1]]
    print("\nFigures are in per cent, or hundredths of a decade; the release's are in brackets.")
    print(f"This tree took {seconds[0] / seconds[1]:.2f} times the release's CPU time. Worse: {len(worse)}")
    print(*worse, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

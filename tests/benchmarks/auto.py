"""How often `auto` fits a random device to within twice its noise: python -m tests.benchmarks.auto [SEEDS].

The devices are simulated; see tests/support/random_devices.py.
"""

import sys
from collections import Counter

from model_core import fit, model_names
from tests.support.random_devices import draw


def main(seeds, models):
    counts, chosen = Counter(), Counter()
    for model in models:
        for seed in seeds:
            device, noise, description = draw(model, seed)
            result = fit(device)
            error, name = result.errors[0].on_error, result.card.model.name
            chosen[name] += 1
            if error <= 2 * noise:
                counts["within twice the noise"] += 1
                continue
            said = any(notice.code in ("above-scatter", "fit-failed") for notice in result.notices)
            counts["failed and said so" if said else "failed in silence"] += 1
            print(
                f"{description}: {name} leaves {100 * error:.1f} % for a noise of {100 * noise:.1f} %",
                flush=True,
            )
    print(dict(counts), dict(chosen), sep="\n")


if __name__ == "__main__":
    main(range(int(sys.argv[1]) if len(sys.argv) > 1 else 20), sys.argv[2:] or model_names())

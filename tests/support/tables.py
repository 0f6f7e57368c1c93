"""Simulated tables of one row for each point, for tests of what their order may change."""

import numpy as np

from tests.support.families import with_noise

HEADING = "Vgs,Vds,Vbs,Id"


def mixed_rows(card, rng, w=10e-6, l=1e-6, gates=31, drains=31, output_gain=1.0):
    """Rows of Vgs, Vds, Vbs and Id: noisy transfer curves, then output curves that cross them."""
    transfer = [(g, d, b) for b in (0, -1.5) for d in (0.1, 3) for g in np.linspace(0, 3, gates)]
    output = [(g, d, 0) for g in (1.2, 1.5, 1.8, 2.4, 3) for d in np.linspace(0, 3, drains)]
    biases = (1 if card.polarity == "n" else -1) * np.round(transfer + output, 9).T + 0.0
    gain = np.repeat([1.0, output_gain], [len(transfer), len(output)])
    current = with_noise(gain * card.evaluate(*biases, w=w, l=l).id, rng, relative=0.005)
    return np.column_stack([*biases, current])


def write_rows(path, rows, *notes):
    body = (",".join(f"{value:.7g}" for value in row) for row in rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["# SIMULATED", *(f"# {note}" for note in notes), HEADING, *body, ""]))
    return path


def as_read(device):
    """All that a fit takes from a device's readings, in a form that compares bit for bit."""
    return {
        "curves": [
            (c.swept, c.vgs.tolist(), c.vds.tolist(), c.vbs.tolist(), c.id.tolist()) for c in device.curves
        ],
        "floor": device.floor,
        "findings": [(each.code, each.explanation, each.points.tolist()) for each in device.findings],
        "counted": device.counted.tolist(),
    }

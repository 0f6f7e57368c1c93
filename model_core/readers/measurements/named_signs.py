"""The signs of biases that come from names.

A name often gives a magnitude, and its hyphen may be a minus or may only part two words. The currents decide.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Curve
from model_core.data.polarity import detect_polarity


def with_drain_sign(rows: Curve, names_terminal: bool) -> Curve:
    """Reverse a named Vds that contradicts both the gate's effect and the current's direction.

    Without a terminal, as in `transfer-40V`, the name's sign is so loose that the gate's effect suffices.
    """
    polarity, certain = detect_polarity(rows)
    expected = 1.0 if polarity == "n" else -1.0
    if not certain or rows.vds[0] * expected >= 0:
        return rows
    if names_terminal and rows.id[np.abs(rows.id).argmax()] * expected < 0:
        return rows
    return replace(rows, vds=0.0 - rows.vds)


def gate_signs_are_reversed(curves: Sequence[Curve], names_terminal: bool) -> bool:
    """For the output curves of one device, each with the Vgs that its name gives.

    The current grows as the gate moves to the side on which the drain is. So where it grows with the
    size of the named voltage, that voltage has the sign of Vds, and where it shrinks, the other sign.
    """
    levels = np.array([curve.vgs[0] for curve in curves])
    written = np.sign(levels.sum())
    if levels.min() < 0 < levels.max() or not written:
        return False
    drain = np.sign(sum(float(curve.vds.sum()) for curve in curves))
    if not np.ptp(levels):
        return bool(not names_terminal and written * drain < 0)
    peaks = np.array([np.abs(curve.id).max() for curve in curves])
    growth = np.sign(np.dot(np.abs(levels) - np.abs(levels).mean(), peaks))
    return bool(written * drain * growth < 0)


def is_nmos_against_its_drain(rows: Curve) -> bool:
    """Many laboratories write Vsd for the voltage of the drain, which then reads with the wrong sign."""
    return bool(rows.vds.max() <= 0 and detect_polarity(rows) == ("n", True))

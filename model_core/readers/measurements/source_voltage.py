"""Noticing that the source was not at 0 V, so that a file's voltages are not Vgs and Vds."""

import numpy as np

from model_core.data.curve import Curve
from model_core.data.polarity import detect_polarity
from model_core.errors import Notice, error_at
from model_core.readers.meaning.table import Table
from model_core.readers.options import ReadOptions

# In amperes. Below this, a current may be an offset or leakage.
_CLEAR_CURRENT = 1e-7
_MOST_AT_ZERO_VDS = 0.2
# Shares of the largest current.
_CONDUCTING, _MOSTLY = 0.01, 0.5
# In volts.
_ZERO = 1e-3


def source_notices(table: Table, options: ReadOptions, rows: Curve) -> list[Notice]:
    """Raises `InputError` where giving the source's voltage would settle the doubt, and warns elsewhere.

    It would not for columns that are named Vgs and Vds, since those claim to be against the source.
    """
    if "vs" in {*table.columns, *table.settings, *options.biases}:
        return []
    if not (doubt := _doubt(rows)):
        if _share_at_positive_gate(rows) < _CONDUCTING or detect_polarity(rows) != ("p", True):
            return []
        message = (
            "this PMOS conducts at a positive Vgs; was its source at 0 V? If not, give its voltage (--vs)"
        )
        return [Notice("depletion-mode", f"{table.file}: {message}")]
    cause = f"the current is not that of a device whose source is at 0 V: {doubt}"
    if {"vd", "vg"} & table.columns.keys():
        advice = "give the source's voltage with --vs, also if it is 0"
        raise error_at(table.file, table.header_line, f"{cause}; {advice}")
    advice = "if the voltages are against ground, read them as Vg and Vd, and give the source's voltage"
    return [Notice("source-doubt", f"{table.file}: {cause}; {advice} (--column vg=NAME --vs VOLTS)")]


def _doubt(rows: Curve) -> str:
    size = np.abs(rows.id)
    peak = int(size.argmax())
    if size[peak] < _CLEAR_CURRENT:
        return ""
    # A leaking gate drives a current at any Vds.
    if rows.ig is not None and np.nanmax(np.abs(rows.ig), initial=0.0) > 0.1 * size[peak]:
        return ""
    if size[np.abs(rows.vds) < _ZERO].max(initial=0.0) > _MOST_AT_ZERO_VDS * size[peak]:
        return "it flows with the drain at 0 V"
    gate, drain, current = rows.vgs, rows.vds[peak], rows.id[peak]
    if gate[peak] < np.median(gate):
        # A p-channel depletion part conducts at a positive Vgs too, but seldom mostly there.
        mostly_above_zero = gate.min() > -_ZERO or _share_at_positive_gate(rows) > _MOSTLY
        if (mostly_above_zero or (drain > _ZERO and current < 0)) and detect_polarity(rows) == ("p", True):
            return (
                "this PMOS conducts with its gate above 0 V"
                if mostly_above_zero
                else "it leaves a positive drain"
            )
    elif gate[peak] > np.median(gate):
        # An n-channel depletion part conducts at a negative Vgs, but its drain is positive.
        all_negative = max(gate.max(), rows.vds.max()) < _ZERO
        if all_negative and detect_polarity(rows) == ("n", True):
            return "this NMOS conducts with its gate and its drain below 0 V"
    return ""


def _share_at_positive_gate(rows: Curve) -> float:
    """Of the largest current. It is 0 for a device whose largest current flows there or is mere leakage."""
    size = np.abs(rows.id)
    if size.max() < _CLEAR_CURRENT or rows.vgs[size.argmax()] > _ZERO:
        return 0.0
    return float(size[rows.vgs > _ZERO].max(initial=0.0) / size.max())

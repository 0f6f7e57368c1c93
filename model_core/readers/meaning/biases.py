"""Source-referred voltages for every row, from whichever voltages a file gives."""

from collections.abc import Mapping, Sequence

import numpy as np

from model_core.data.curve import BIASES, Array, Bias
from model_core.errors import InputError, Notice, error_at
from model_core.readers.meaning.columns import list_labels
from model_core.readers.meaning.settings import settings_in_name
from model_core.readers.meaning.table import Table
from model_core.readers.options import ReadOptions

_LARGEST_VOLTAGE = {"vgs": 500.0, "vds": 2e4, "vbs": 500.0}

_Known = Mapping[str, Array | float]


def resolve_biases(table: Table, options: ReadOptions) -> tuple[dict[Bias, Array], list[Notice]]:
    """A column counts first, then the user's value, the header and the file name. Vbs defaults to 0."""
    in_name, given = settings_in_name(table.file), options.biases
    source = {"vs": given["vs"]} if "vs" in given else {}
    everything: _Known = {**in_name, **table.settings, **source, **table.columns}
    from_columns = {bias: _referred_to_source(bias, table.columns, everything) for bias in BIASES}
    notices = _mend_copied_gate(table, from_columns, given)
    resolved: dict[Bias, Array] = {}
    for bias, value in from_columns.items():
        label = bias.capitalize()
        if value is not None and (bias in given or bias in options.steps):
            notices.append(Notice("bias-ignored", f"{table.file} has its own {label}, so that is used"))
        if value is None and bias in options.steps:
            value = _stepped(table, bias, options.steps[bias], from_columns)
        if value is None:
            value = given.get(bias)
        if value is None:
            value = _referred_to_source(bias, table.settings, everything)
        if value is None and (value := _referred_to_source(bias, in_name, everything)) is not None:
            message = f"{table.file}: {label} = {np.ravel(value)[0]:g} V is taken from the file name"
            notices.append(Notice("bias-from-name", message))
        if value is None:
            if bias != "vbs":
                raise _missing(table, bias)
            value = 0.0
            if not table.block.three_terminal:
                notices.append(
                    Notice("bias-assumed", f"{table.file} gives no body bias, so Vbs = 0 is assumed")
                )
        # Adding zero turns -0.0 into 0.0.
        resolved[bias] = np.broadcast_to(value, len(table.lines)) + 0.0
        _check_size(table, bias, resolved[bias])
    return resolved, notices


def _missing(table: Table, bias: Bias) -> InputError:
    cause = (
        f"no {bias.capitalize()} column (the columns are {list_labels(table.block.labels)}); name it with "
        f"--column {bias}=NAME, or give a fixed value with --{bias} VOLTS, or one for each sweep with --steps"
    )
    return error_at(table.file, table.header_line, cause)


def _mend_copied_gate(table: Table, found: dict[Bias, Array | float | None], given: _Known) -> list[Notice]:
    """Equal gate and drain columns are a diode-connected device, or a column under the wrong name."""
    gate, drain = found["vgs"], found["vds"]
    if gate is None or drain is None or not np.array_equal(gate, drain) or not np.ptp(gate):
        return []
    for bias in BIASES[:2]:
        if bias in given:
            found[bias] = None
            return []
    message = (
        "Vgs equals Vds in every row; unless gate and drain were tied, give the fixed one with --vgs or --vds"
    )
    return [Notice("gate-tied-to-drain", f"{table.file}: {message}")]


def _stepped(
    table: Table, bias: Bias, levels: Sequence[float], found: Mapping[Bias, Array | float | None]
) -> Array:
    """A new sweep shows only as a jump back to the start."""
    swept = max(
        (np.ravel(values) for values in found.values() if values is not None), key=np.ptp, default=np.zeros(1)
    )
    steps = np.diff(swept)
    restarts = steps * np.sign(np.median(steps)) < -np.ptp(swept) / 2 if len(steps) else steps > 0
    if (count := int(restarts.sum()) + 1) != len(levels):
        raise error_at(
            table.file, None, f"it holds {count} sweep(s), but --steps gives {len(levels)} values of {bias}"
        )
    return np.asarray(np.take(levels, np.cumsum(np.append(False, restarts))), dtype=float)


def _referred_to_source(bias: Bias, known: _Known, everything: _Known) -> Array | float | None:
    terminal = bias[1]
    if bias in known:
        return known[bias]
    if f"vs{terminal}" in known:
        return -known[f"vs{terminal}"]
    if f"v{terminal}" in known:
        return _difference(known[f"v{terminal}"], everything.get("vs", 0.0))
    if f"v{terminal}b" in known:
        body = _referred_to_source("vbs", everything, everything)
        return _difference(known[f"v{terminal}b"], 0.0 if body is None else -body)
    return None


def _difference(first: Array | float, second: Array | float) -> Array | float:
    # Rounding removes the binary noise of, say, 1.8 - 1.7.
    return np.round(first - second, 12) if np.any(second) else first


def _check_size(table: Table, bias: Bias, values: Array) -> None:
    beyond = np.flatnonzero((values > _LARGEST_VOLTAGE[bias]) | (values < -_LARGEST_VOLTAGE[bias]))
    if len(beyond):
        cause = (
            f"{bias.capitalize()} = {values[beyond[0]]:g} V is beyond the limit of "
            f"{_LARGEST_VOLTAGE[bias]:g} V; if the column is in mV, say so with --unit {bias}=mV"
        )
        raise error_at(table.file, int(table.lines[beyond[0]]), cause)

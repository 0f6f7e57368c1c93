"""Source-referred voltages for every row, from whichever voltages a file gives."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import BIASES, Array, Bias, Mask
from model_core.errors import InputError, Notice, error_at
from model_core.readers.files.names import NameFacts
from model_core.readers.meaning.columns import list_labels
from model_core.readers.meaning.quantities import role_of
from model_core.readers.meaning.table import Table
from model_core.readers.options import ReadOptions

_LARGEST_VOLTAGE = {"vgs": 500.0, "vds": 2e4, "vbs": 500.0}

_Known = Mapping[str, Array | float]


class Biases(NamedTuple):
    # In volts, for every row.
    values: dict[Bias, Array]
    notices: list[Notice]
    # For each bias that a name gives, whether the name also gives its terminal.
    from_name: dict[Bias, bool]


def resolve_biases(table: Table, options: ReadOptions) -> Biases:
    """A column counts first, then the user's value, the header and the file's name. Vbs defaults to 0."""
    name, given = table.block.name, options.biases
    source = {"vs": given["vs"]} if "vs" in given else {}
    everything: _Known = {**name.values, **table.settings, **source, **table.columns}
    from_columns = {bias: _referred_to_source(bias, table.columns, everything) for bias in BIASES}
    notices = _mend_copied_gate(table, from_columns, given)
    found: dict[Bias, Array | float] = {}
    from_name: dict[Bias, bool] = {}
    for bias, value in from_columns.items():
        if value is not None and (bias in given or bias in options.steps):
            message = f"{table.file} has its own {bias.capitalize()}, so that is used"
            notices.append(Notice("bias-ignored", message))
        if value is None and bias in options.steps:
            value = _stepped(table, bias, options.steps[bias], from_columns)
        if value is None:
            value = given.get(bias)
        if value is None:
            value = _referred_to_source(bias, table.settings, everything)
        if value is None and (value := _referred_to_source(bias, name.values, everything)) is not None:
            from_name[bias] = True
        if value is not None:
            found[bias] = value
    if missing := [bias for bias in BIASES[:2] if bias not in found]:
        if len(missing) > 1:
            cause = f"no Vgs column and no Vds column (the columns are {list_labels(table.block.labels)})"
            advice = "name the swept one with --column vds=NAME or --column vgs=NAME"
            raise error_at(table.file, table.header_line, f"{cause}; {advice}")
        # `transfer-40V` says nothing of a fixed Vgs.
        if name.level is None or missing[0] == name.swept:
            raise _missing(table, missing[0])
        found[missing[0]] = _difference(name.level, everything.get("vs", 0.0))
        from_name[missing[0]] = False
    if "vbs" not in found and not table.block.three_terminal:
        notices.append(Notice("bias-assumed", f"{table.file}: it gives no body bias, so Vbs = 0 is assumed"))
    # Adding zero turns -0.0 into 0.0.
    values = {bias: np.broadcast_to(found.get(bias, 0.0), len(table.lines)) + 0.0 for bias in BIASES}
    for bias in BIASES:
        _check_size(table, bias, values[bias])
    return Biases(values, notices, from_name)


def named_bias_notice(file: str, name: NameFacts, bias: Bias, volts: float) -> Notice:
    in_folder = any(role_of(quantity) == role_of(bias) or quantity == "level" for quantity in name.folders)
    place = "the folder's name" if in_folder else "the file name"
    return Notice("bias-from-name", f"{file}: {bias.capitalize()} = {volts:g} V is taken from {place}")


def sweeps_without(table: Table, bias: Bias) -> int:
    """The number of sweeps in a table that has no column for this bias, and 0 for one that has."""
    found = {name: _referred_to_source(name, table.columns, table.columns) for name in BIASES}
    return 0 if found[bias] is not None else int(_restarts(found).sum()) + 1


def _missing(table: Table, bias: Bias) -> InputError:
    cause = f"no {bias.capitalize()} column (the columns are {list_labels(table.block.labels)})"
    if (offered := table.block.name.offered_level) is not None:
        cause += f", though the {offered:g} in its name may be that bias"
    advice = (
        f"name it with --column {bias}=NAME, or give a fixed value with --{bias} VOLTS, or one for each "
        "sweep with --steps"
    )
    return error_at(table.file, table.header_line, f"{cause}; {advice}")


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
    restarts = _restarts(found)
    if (count := int(restarts.sum()) + 1) != len(levels):
        raise error_at(
            table.file, None, f"it holds {count} sweep(s), but --steps gives {len(levels)} values of {bias}"
        )
    return np.asarray(np.take(levels, np.cumsum(np.append(False, restarts))), dtype=float)


def _restarts(found: Mapping[Bias, Array | float | None]) -> Mask:
    """For each step between two rows, whether it jumps back to begin a new sweep."""
    voltages = [np.ravel(values) for values in found.values() if values is not None]
    finite = [
        np.where(np.isfinite(values), values, np.nan) for values in voltages if np.isfinite(values).any()
    ]
    swept = max(finite, key=lambda values: np.nanmax(values) - np.nanmin(values), default=np.zeros(1))
    steps = np.diff(swept)
    if not np.isfinite(steps).any():
        return np.zeros(len(steps), dtype=bool)
    return np.asarray(steps * np.sign(np.nanmedian(steps)) < (np.nanmin(swept) - np.nanmax(swept)) / 2)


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

"""From one file's table to the recordings in it: one for each size, temperature and device name."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from model_core.data.curve import Array, Curve, Indices, Mask
from model_core.data.device import CONDITIONS, ROOM_CELSIUS, Origin, checked
from model_core.data.polarity import detect_polarity, with_current_along_vds
from model_core.errors import InputError, Notice, error_at
from model_core.readers.meaning.biases import resolve_biases
from model_core.readers.meaning.columns import list_labels
from model_core.readers.meaning.settings import identity_in_name, settings_in_name, unitless_size_in_name
from model_core.readers.meaning.table import Table
from model_core.readers.options import ReadOptions

MAX_DEVICES_IN_FILE = 1000
_ASSUMED = {"w": None, "l": None, "m": 1.0, "temperature": ROOM_CELSIUS}
# A logged temperature wanders by less than this, in kelvin.
_TEMPERATURE_WANDER = 2.0
_LARGEST_CURRENT = 1e4
_CLEAR_CURRENT = 1e-7
_MOST_AT_ZERO_VDS = 0.2


@dataclass(frozen=True)
class Recording:
    """The rows of one file that belong to one device, not yet split into sweeps."""

    rows: Curve
    conditions: dict[str, float | None]
    origins: dict[str, Origin]
    identity: str
    notices: tuple[Notice, ...]
    three_terminal: bool = False


def recordings_in(table: Table, options: ReadOptions) -> list[Recording]:
    current = _drain_current(table)
    biases, notices = resolve_biases(table, options)
    gate, body = table.columns.get("ig"), table.columns.get("ib")
    rows = Curve(
        biases["vgs"], biases["vds"], biases["vbs"], current, _if_measured(gate), _if_measured(body),
        source=table.file, id_limit=table.limits.get("id"), ig_limit=table.limits.get("ig"),
        at_limit=table.marks.get("at_limit"), bad_status=table.marks.get("bad_status"),
    )  # fmt: skip
    in_columns = {
        n: table.columns[n] for n in CONDITIONS if n in table.columns and n not in options.conditions
    }
    in_columns = {name: values for name, values in in_columns.items() if not np.isnan(values).all()}
    complete = complete_rows(table, [*biases.values(), current, *in_columns.values()], notices)

    recordings = []
    for part in _device_rows(table, in_columns, complete):
        from_columns = {name: float(np.median(values[part])) for name, values in in_columns.items()}
        conditions, origins, unit_notices = _conditions(table, options, from_columns)
        own = rows if len(part) == len(rows) else rows.take(part)
        curve, sign_notices = with_current_along_vds(_checked_source(table, options, own))
        identity = table.identity if isinstance(table.identity, str) else table.identity[part[0]]
        everything = (*table.notices, *notices, *unit_notices, *sign_notices)
        recordings.append(
            Recording(
                curve,
                conditions,
                origins,
                identity or identity_in_name(table.file),
                everything,
                table.block.three_terminal,
            )
        )
    return recordings


def complete_rows(table: Table, needed: list[Array], notices: list[Notice]) -> Mask:
    """The rows that have every needed value. The others are counted in `notices`."""
    complete: Mask = np.logical_and.reduce([np.isfinite(values) for values in needed])
    if not complete.any():
        empty = [name for name, values in table.columns.items() if np.isnan(values).all()]
        cause = f"the {empty[0]} column holds no numbers" if empty else "every row lacks a needed value"
        raise error_at(table.file, table.header_line, cause)
    if not complete.all():
        count, first = np.count_nonzero(~complete), table.lines[~complete][0]
        message = f"left out {count} row(s) with an empty or overflowed value, the first on line {first}"
        notices.append(Notice("rows-left-out", f"{table.file}: {message}"))
    return complete


def _if_measured(values: Array | None) -> Array | None:
    return None if values is None or np.isnan(values).all() else values


def _checked_source(table: Table, options: ReadOptions, rows: Curve) -> Curve:
    """Voltages against ground are Vgs and Vds only if the source was at 0 V, which the current can belie."""
    known = {*table.columns, *table.settings, *options.biases}
    if not {"vd", "vg"} & table.columns.keys() or "vs" in known:
        return rows
    if (size := np.abs(rows.id)).max() < _CLEAR_CURRENT:
        return rows
    at_zero = size[np.abs(rows.vds) < 1e-3].max(initial=0.0) > _MOST_AT_ZERO_VDS * size.max()
    # A PMOS below its source has positive voltages, and yet a current that grows as the gate falls.
    lowest, highest = min(rows.vds.min(), rows.vgs.min()), max(rows.vds.max(), rows.vgs.max())
    gate_at_most = rows.vgs[size.argmax()]
    if lowest > -1e-3:
        belied = gate_at_most < np.median(rows.vgs) and detect_polarity(rows) == ("p", True)
    else:
        belied = (
            highest < 1e-3 and gate_at_most > np.median(rows.vgs) and detect_polarity(rows) == ("n", True)
        )
    leaks = rows.ig is not None and np.nanmax(np.abs(rows.ig), initial=0.0) > 0.1 * size.max()
    if not leaks and (at_zero or belied):
        cause = "the current is not that of a device whose source is at 0 V"
        raise error_at(table.file, table.header_line, f"{cause}; give the source's voltage with --vs")
    return rows


def _drain_current(table: Table) -> Array:
    if not {"id", "isd"} & table.columns.keys():
        cause = f"no drain current column (the columns are {list_labels(table.block.labels)})"
        raise error_at(table.file, table.header_line, f"{cause}; name it with --column id=NAME")
    current = table.columns["id"] if "id" in table.columns else -table.columns["isd"]
    beyond = np.flatnonzero((current > _LARGEST_CURRENT) | (current < -_LARGEST_CURRENT))
    if len(beyond):
        cause = f"Id = {current[beyond[0]]:g} A is beyond the limit of {_LARGEST_CURRENT:g} A; check its unit"
        raise error_at(table.file, int(table.lines[beyond[0]]), cause)
    return current


def _device_rows(table: Table, in_columns: dict[str, Array], complete: Mask) -> list[Indices]:
    rows = np.flatnonzero(complete)
    keys: list[Indices] = (
        [] if isinstance(table.identity, str) else [np.unique(table.identity, return_inverse=True)[1][rows]]
    )
    for name, column in in_columns.items():
        values, position = np.unique(column[rows], return_inverse=True)
        gap = _TEMPERATURE_WANDER if name == "temperature" else 0.0
        keys.append(np.cumsum(np.diff(values, prepend=values[0]) > gap, dtype=np.intp)[position])
    if not keys:
        return [rows]
    # One key at a time: np.unique along an axis would hold up every other thread for seconds.
    labels = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        labels = np.unique(labels * (key.max() + 1) + key, return_inverse=True)[1]
    if (count := int(labels.max()) + 1) > MAX_DEVICES_IN_FILE:
        cause = f"its size, temperature and name columns make more than {MAX_DEVICES_IN_FILE} devices"
        raise error_at(table.file, table.header_line, cause)
    return [rows[labels == label] for label in range(count)]


def _conditions(
    table: Table, options: ReadOptions, from_columns: dict[str, float]
) -> tuple[dict[str, float | None], dict[str, Origin], list[Notice]]:
    sources = {
        Origin.USER: options.conditions,
        Origin.COLUMN: from_columns,
        Origin.HEADER: table.settings,
        Origin.FILE_NAME: settings_in_name(table.file),
    }
    conditions, origins = dict(_ASSUMED), dict.fromkeys(CONDITIONS, Origin.ASSUMED)
    notices: list[Notice] = []
    for name, (origin, values) in product(CONDITIONS, sources.items()):
        if name not in values or origins[name] != Origin.ASSUMED:
            continue
        try:
            conditions[name] = checked(
                name, _with_likely_unit(table.file, name, values[name], origin, notices)
            )
        except InputError as error:
            flag = "temp" if name == "temperature" else name
            raise error_at(table.file, None, f"in the {origin}, {error} (--{flag} overrules it)") from None
        origins[name] = origin
    if None in conditions.values() and (size := unitless_size_in_name(table.file)):
        message = f"{size} in a file's name has no unit, so it is not used; give W and L to confirm them"
        notices.append(Notice("size-unconfirmed", message))
    return conditions, origins, notices


def _with_likely_unit(file: str, name: str, value: float, origin: Origin, notices: list[Notice]) -> float:
    """People write `W = 10` for 10 µm and `Temp = 300` for 300 K."""
    if origin not in (Origin.COLUMN, Origin.HEADER):
        return value
    if name in ("w", "l") and value > 0.02:
        notices.append(Notice("unit-assumed", f"{file}: {name.upper()} = {value:g} is taken to be in µm"))
        return value * 1e-6
    if name == "temperature" and value > 250:
        notices.append(Notice("unit-assumed", f"{file}: the temperature {value:g} is taken to be in kelvin"))
        return value - 273.15
    return value

"""From one file's table to the recordings in it: one for each size, temperature and device name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from model_core.data.curve import Array, Bias, Curve, Indices, Mask
from model_core.data.device import CONDITIONS, Origin, Polarity
from model_core.data.polarity import with_current_along_vds
from model_core.errors import Notice, error_at
from model_core.readers.files.names import NameFacts
from model_core.readers.meaning.biases import resolve_biases
from model_core.readers.meaning.columns import list_labels
from model_core.readers.meaning.table import Table
from model_core.readers.measurements.conditions import device_conditions
from model_core.readers.measurements.named_signs import is_nmos_against_its_drain, with_drain_sign
from model_core.readers.measurements.source_voltage import source_notices
from model_core.readers.options import ReadOptions

MAX_DEVICES_IN_FILE = 1000
# A logged temperature wanders by less than this, in kelvin.
_TEMPERATURE_WANDER = 2.0
_LARGEST_CURRENT = 1e4


@dataclass(frozen=True)
class Recording:
    """The rows of one file that belong to one device, not yet split into sweeps."""

    rows: Curve
    conditions: dict[str, float | None]
    origins: dict[str, Origin]
    identity: str
    notices: tuple[Notice, ...]
    three_terminal: bool
    name: NameFacts
    # For each bias that a name gives, whether the name also gives its terminal.
    from_name: Mapping[Bias, bool]
    given_polarity: Polarity | None


def recordings_in(table: Table, options: ReadOptions) -> list[Recording]:
    current = _drain_current(table)
    biases, notices, from_name = resolve_biases(table, options)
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
        conditions = device_conditions(table.block, options, from_columns, table.settings)
        curve = rows if len(part) == len(rows) else rows.take(part)
        if table.per_width:
            curve = _of_whole_width(table, curve, conditions.values["w"], conditions.values["m"] or 1.0)
        curve, bias_notices = _with_signs(table, options, curve, from_name)
        identity = table.identity if isinstance(table.identity, str) else table.identity[part[0]]
        recordings.append(
            Recording(
                curve,
                conditions.values,
                conditions.origins,
                identity or table.block.name.identity,
                (*table.notices, *notices, *conditions.notices, *bias_notices),
                table.block.three_terminal,
                table.block.name,
                from_name,
                options.polarity,
            )
        )
    return recordings


def _of_whole_width(table: Table, rows: Curve, w: float | None, m: float) -> Curve:
    if w is None:
        cause = "its current is given for a unit of width, so it needs W; give --w, such as 1u"
        raise error_at(table.file, table.header_line, cause)
    names = {"id" if name == "isd" else name for name in table.per_width}
    currents = {name: getattr(rows, name) for name in names}
    return replace(rows, **{name: values * w * m for name, values in currents.items() if values is not None})


def _with_signs(
    table: Table, options: ReadOptions, rows: Curve, from_name: Mapping[Bias, bool]
) -> tuple[Curve, list[Notice]]:
    """With the signs of a named Vds and of the current put right."""
    if "vds" in from_name and "vs" not in options.biases:
        rows = with_drain_sign(rows, from_name["vds"])
    notices = []
    if "vsd" in table.columns and "vsg" not in table.columns and is_nmos_against_its_drain(rows):
        rows = replace(rows, vds=0.0 - rows.vds, id=0.0 - rows.id if "isd" in table.columns else rows.id)
        message = "Vsd is positive in a device that acts as NMOS, so it is taken to mean Vds"
        notices.append(Notice("sign-changed", f"{table.file}: {message}"))
    notices += source_notices(table, options, rows)
    rows, sign_notices = with_current_along_vds(rows)
    return rows, [*notices, *sign_notices]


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


def _drain_current(table: Table) -> Array:
    if len(table.block.labels) == 1:
        cause = f"it holds one list of {len(table.lines)} number(s), which is no curve by itself"
        raise error_at(table.file, None, f"{cause}; give it with its partners, named as in Vg.txt and Id.txt")
    if not {"id", "isd"} & table.columns.keys():
        cause = f"no drain current column (the columns are {list_labels(table.block.labels)})"
        raise error_at(table.file, table.header_line, f"{cause}; name it with --column id=NAME")
    current = table.columns["id"] if "id" in table.columns else -table.columns["isd"]
    beyond = np.flatnonzero((current > _LARGEST_CURRENT) | (current < -_LARGEST_CURRENT))
    if len(beyond) and not table.per_width:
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

"""The I-V curves of drain and source junctions."""

import re
from pathlib import PurePath

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Polarity, sign_of
from model_core.data.small_signal import Diode, Side
from model_core.errors import Notice, error_at
from model_core.readers.block import Block
from model_core.readers.meaning.headings import is_bare_current, is_bare_voltage, parse_heading
from model_core.readers.meaning.quantities import VOLTAGES, parse_unit, written_unit
from model_core.readers.measurements.conditions import in_rising_order, junction_geometry, sample_conditions
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import parse_column

_JUNCTION_CURRENT = re.compile(r"i_?(?:j[ds]?|bd|db|diode|junction)\s*(?:[(\[].*[)\]])?", re.IGNORECASE)
_JUNCTION_WORD = re.compile(r"diode|junction", re.IGNORECASE)
# No silicon junction is driven further forward than this, in volts.
_LARGEST_FORWARD_BIAS = 1.5
_FEWEST_POINTS = 3


def diodes_in(block: Block, options: ReadOptions) -> list[Diode]:
    """Empty unless the block has a junction's current against one voltage, and no drain current."""
    quantities = [
        heading.label.quantity if heading.label else "" for heading in map(parse_heading, block.labels)
    ]
    if "id" in options.columns or {"id", "isd"} & {*quantities, *block.roles}:
        return []
    named = [i for i, label in enumerate(block.labels) if _JUNCTION_CURRENT.fullmatch(label.strip())]
    has_geometry = any(any(junction_geometry(block, options, side).values()) for side in ("drain", "source"))
    if not named and (has_geometry or _JUNCTION_WORD.search(PurePath(block.file).name)):
        named = [i for i, label in enumerate(block.labels) if quantities[i] == "ib" or is_bare_current(label)]
    if not named:
        return []
    voltages = {
        quantities[index] or "v": _numbers(block, index, "vg")
        for index, label in enumerate(block.labels)
        if quantities[index] in VOLTAGES or is_bare_voltage(label)
    }
    swept = [name for name, values in voltages.items() if len(np.unique(values[np.isfinite(values)])) > 1]
    if len(swept) != 1 or "g" in swept[0] or (swept == ["v"] and any("g" in name for name in voltages)):
        return []
    return [_diode(block, options, swept[0], voltages, _numbers(block, named[0], "id"))]


def _numbers(block: Block, index: int, quantity: str) -> Array:
    label = block.labels[index]
    unit = written_unit(quantity, label) or "".join(block.units[index : index + 1])
    return parse_column(
        block.file, label, quantity, parse_unit(quantity, unit), block.columns[index], block.lines
    ).values


def _diode(
    block: Block, options: ReadOptions, swept: str, voltages: dict[str, Array], current: Array
) -> Diode:
    side: Side = "source" if swept in ("vs", "vsb", "vbs") else "drain"
    geometry = junction_geometry(block, options, side)
    if not any(geometry.values()):
        raise error_at(
            block.file, None, "a junction needs its area and perimeter; give --area and --perimeter"
        )
    conditions, notices = sample_conditions(block, options), list(block.notices)
    complete = np.isfinite(current) & np.isfinite(voltages[swept])
    if complete.sum() < _FEWEST_POINTS:
        raise error_at(block.file, block.header_line, f"a junction's curve needs {_FEWEST_POINTS} points")
    if not complete.all():
        message = f"{block.file}: left out {np.sum(~complete)} row(s) with an empty or overflowed value"
        notices.append(Notice("rows-left-out", message))
    conditions |= geometry
    *columns, current = in_rising_order(*(values[complete] for values in (*voltages.values(), current)))
    voltages = dict(zip(voltages, columns, strict=True))
    forward = _forward_bias(swept, voltages, current, conditions["polarity"])
    # The meter may be on either side of the junction.
    if np.dot(forward, current) < 0:
        current = -current
    forward, current = in_rising_order(forward, current)
    return Diode(
        voltage=forward,
        current=current,
        side=side,
        warnings=tuple(notices),
        **conditions,
    )


def _forward_bias(swept: str, voltages: dict[str, Array], current: Array, polarity: Polarity | None) -> Array:
    voltage = voltages[swept]
    if polarity and swept in ("vd", "vs"):
        return np.asarray(sign_of(polarity) * (voltages.get("vb", 0.0) - voltage))
    if polarity and swept == "vb":
        return np.asarray(sign_of(polarity) * (voltage - voltages.get("vd", voltages.get("vs", 0.0))))
    farthest = voltage[np.abs(voltage).argmax()]
    if abs(farthest) > _LARGEST_FORWARD_BIAS:
        return np.asarray(-np.sign(farthest) * voltage)
    return np.asarray(np.sign(voltage[np.abs(current).argmax()]) * voltage)

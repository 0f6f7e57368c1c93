"""C-V curves, from IC-CAP files and tables."""

import re
from pathlib import PurePath

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, CapacitanceKind, Side
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.headings import parse_heading
from model_core.readers.meaning.quantities import Unit
from model_core.readers.measurements.conditions import in_rising_order, junction_geometry, sample_conditions
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import parse_column
from model_core.units import SMALL_PREFIXES, parse_number

_LABEL = re.compile(
    r"(c|cp|cap|capacitance|c_?[gjbdox][a-z_]{0,5}|csb|c[ior]ss)\s*(?:[(\[/ ]\s*(.?)f\s*[)\]]?)?", re.I
)
_VOLTAGE = re.compile(r"(v[a-z_]{0,5}|voltage|bias|\w+ (?:voltage|bias))\s*(?:[(\[]\s*(m?)v\s*[)\]])?", re.I)
_KINDS: dict[str, CapacitanceKind] = {
    **dict.fromkeys(("cj", "cbd", "cbs", "cdb", "csb", "cjd", "cjs"), "junction"),
    **dict.fromkeys(("cg", "cgg", "cgsdb", "cgdsb"), "gate"),
    **dict.fromkeys(("cgc", "cgsd", "cgds"), "gate-channel"),
    **dict.fromkeys(("cox", "cgb"), "capacitor"),
    "ciss": "ciss", "coss": "coss", "crss": "crss",
}  # fmt: skip
_LARGEST_FARADS = 1e-3


def capacitances_in(block: Block, options: ReadOptions) -> list[Capacitance]:
    """Empty for a block that holds drain currents, or no capacitance."""
    found = [(i, m) for i, label in enumerate(block.labels) if (m := _LABEL.fullmatch(label.strip()))]
    # Cgs and Cgd alone are neither of the sums that fetfit fits.
    found = [(index, match) for index, match in found if match[1].lower() not in ("cgs", "cgd", "cds")]
    # Among headings such as A, B and C, it is no capacitance.
    if not any(_VOLTAGE.fullmatch(label.strip()) for label in block.labels) or options.steps:
        found = [(index, match) for index, match in found if match[0].lower() != "c"]
    currents = (heading.label for heading in map(parse_heading, block.labels))
    if not found or "id" in options.columns or any(label and label.quantity == "id" for label in currents):
        return []
    voltage = _swept_voltage(block)
    return [_curve(block, options, index, match, voltage) for index, match in found]


def _swept_voltage(block: Block) -> Array:
    for index, label in enumerate(block.labels):
        if match := _VOLTAGE.fullmatch(label.strip()):
            unit = Unit(-3 if match[2] else 0)
            values = parse_column(block.file, label, "vg", unit, block.columns[index], block.lines).values
            if np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values):
                return values
    raise error_at(
        block.file, block.header_line, "a C-V table needs a swept voltage, in a column such as V or Vg"
    )


def _curve(
    block: Block, options: ReadOptions, index: int, label: re.Match[str], voltage: Array
) -> Capacitance:
    prefix = (label[2] or "".join(block.units[index : index + 1]).strip("()[] ")[:-1]).lower()
    if prefix not in SMALL_PREFIXES:
        raise error_at(block.file, block.header_line, f"column {quoted(label[0])} has an unknown unit")
    unit = Unit(SMALL_PREFIXES[prefix])
    farads = parse_column(block.file, label[0], "c", unit, block.columns[index], block.lines).values
    if np.nanmax(np.abs(farads), initial=0.0) > _LARGEST_FARADS:
        raise error_at(
            block.file,
            block.header_line,
            f"column {quoted(label[0])} is not in farads; write its unit, as in C (pF)",
        )
    conditions, notices = sample_conditions(block, options), list(block.notices)
    sound = np.isfinite(voltage) & (farads > 0)
    if sound.sum() < 3:
        sound[:] = False
        notices.append(
            Notice(
                "no-capacitance",
                f"{PurePath(block.file).name}: it holds no capacitance above zero, so it is not used",
            )
        )
    elif not sound.all():
        notices.append(
            Notice(
                "rows-left-out",
                f"{block.file}: left out {np.sum(~sound)} row(s) without a capacitance above zero",
            )
        )
    voltage, farads = in_rising_order(voltage[sound], farads[sound])
    name = label[1].lower().replace("_", "")
    if name == "cdg":
        if not _is_gate_from_below(block):
            cause = f"{quoted(label[0])} is the capacitance of gate and drain alone; fetfit fits Cgg and Cgc"
            raise error_at(block.file, block.header_line, cause)
        name, voltage = "cgg", -voltage
    side: Side = "source" if name in ("cbs", "csb", "cjs") else "drain"
    geometry = junction_geometry(block, options, side)
    if side == "source" and not any(geometry.values()):
        geometry = junction_geometry(block, options, "drain")
    kind = _KINDS.get(name) or _kind_by_context(block, geometry, voltage, farads, notices)
    if kind == "junction":
        if not any(geometry.values()):
            raise error_at(
                block.file, None, "a junction needs its area and perimeter; give --area and --perimeter"
            )
        # The capacitance falls with reverse bias, whichever way the meter was connected.
        voltage = voltage * (
            -1.0 if len(farads) and voltage[farads.argmax()] > voltage[farads.argmin()] else 1.0
        )
    elif kind.endswith("ss"):
        voltage = np.abs(voltage)
    else:
        if not {"w", "l"} <= conditions.keys():
            raise error_at(
                block.file,
                None,
                "a gate capacitance needs the gate's size; write W = and L = above the table",
            )
        voltage = -voltage if block.facts.get(f"nodes of {label[0]}") == "B G" else voltage
        # Each finger has its own overlap at the ends of its width.
        fingers = max(parse_number(block.facts.get("MAIN.NF") or "1", f"{block.file}: NF"), 1.0)
        conditions |= {"w": conditions["w"] / fingers, "m": conditions.get("m", 1.0) * fingers}
        geometry = {}
    conditions |= geometry
    voltage, farads = in_rising_order(voltage, farads)
    return Capacitance(
        kind=kind,
        side=side,
        voltage=voltage,
        farads=farads,
        warnings=tuple(notices),
        **conditions,
    )


def _is_gate_from_below(block: Block) -> bool:
    """Whether the meter's high side was on body, source and drain together, which measures Cgg."""
    wiring = f"{block.facts.get('COMMENT', '')} {PurePath(block.file).name}".lower()
    return bool(re.search(r"b\+s/d-high|cbdsg", wiring))


def _kind_by_context(
    block: Block, geometry: dict[str, float], voltage: Array, farads: Array, notices: list[Notice]
) -> CapacitanceKind:
    """For a column whose name says only that it is a capacitance."""
    words = re.findall(r"[a-z]+", PurePath(block.file).name.lower())
    kind: CapacitanceKind
    if "gdsb" in words or "gds" in words:
        return "gate" if "gdsb" in words else "gate-channel"
    if any(geometry.values()):
        return "junction"
    ends = sorted(farads[[voltage.argmin(), voltage.argmax()]]) if len(farads) else [1.0, 1.0]
    # With a source and a drain, the capacitance comes back up in inversion.
    kind = "gate" if len(farads) and ends[0] > 1.3 * farads.min() else "capacitor"
    what = "a transistor's gate" if kind == "gate" else "a MOS capacitor"
    notices.append(
        Notice(
            "kind-assumed",
            f"{block.file}: by its shape, it is taken to be {what}; name the column Cgg, Cgc, Cox or "
            "Cj to say so",
        )
    )
    return kind

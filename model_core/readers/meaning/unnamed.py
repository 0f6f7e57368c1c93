"""Roles for the columns whose headings name no terminal, from what else is known of the file.

Nothing is guessed from the numbers alone. The user, the header or the file's name must say which bias is
fixed or which is swept, and each guess is told in a warning.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.errors import InputError, Notice, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.headings import Heading, is_bare_voltage, parse_heading
from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES, role_of
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import parse_column

_OTHER = {"vg": "vd", "vd": "vg"}
WORDS = {"vg": "the gate voltage", "vd": "the drain voltage", "id": "the drain current"}
# A column without a heading that reaches this is as likely in milliamperes, or a voltage.
_LARGEST_BARE_AMPERES = 1.0
_SMALLEST_SWEEP = 0.02
_ROWS_JUDGED = 5000


class Guess(NamedTuple):
    # By the column's position.
    quantities: dict[int, str]
    headings: dict[int, Heading]
    notices: list[Notice]


def guess_unnamed(
    block: Block, headings: Sequence[Heading], assigned: Mapping[int, str], options: ReadOptions
) -> Guess:
    """`assigned` are the columns that have their quantity. The guess is empty where too little is known."""
    nothing = Guess({}, {}, [])
    roles = {role_of(quantity): position for position, quantity in assigned.items()}
    settled = roles.keys() | set(map(role_of, options.columns))
    free = [position for position in range(len(headings)) if position not in assigned]
    blank = [
        p for p in free if block.labels[p].strip().lower() in ("", "y") and _numbers(block, p) is not None
    ]
    bare_voltages = [p for p in free if is_bare_voltage(block.labels[p])]
    lacking = [role for role in _OTHER if role not in settled]
    if len(lacking) < 2 and "id" in settled:
        return _other_terminal(block, roles, bare_voltages, options) if lacking == ["vd"] else nothing

    quantities: dict[int, str] = {}
    if len(lacking) == 2:
        swept = _swept_terminal(block, headings, options)
        candidates = bare_voltages or blank
        if swept is None or not candidates or (bare_voltages[1:] and not _are_pairs(block, bare_voltages)):
            return nothing
        if "id" in settled and not bare_voltages and len(blank) > 1:
            return nothing
        position = (
            _swept_column(block, candidates) if len(candidates) == 2 and not bare_voltages else candidates[0]
        )
        quantities = dict.fromkeys(bare_voltages or [position], swept)
    else:
        if (swept := next((role for role in _OTHER if role in roles), None)) is None:
            return nothing
        position = roles[swept]
        # A setting above each block of rows has become the only column with a heading.
        if block.labels[position] and len(blank) == position == 2 and not block.levels:
            swept, position = _OTHER[swept], _swept_column(block, blank)
            quantities = {position: swept}
    currents = [] if "id" in settled else [p for p in blank if p not in quantities]
    if "id" not in settled and not _are_currents(block, currents, _OTHER[swept], options):
        return nothing
    judged = currents or [roles.get("id", -1)]
    if quantities:
        in_doubt = len(lacking) == 2 and not _is_stated(block, headings, options)
    else:
        # The corner of a matrix may as well name the voltage of its top row.
        in_doubt = bool(block.levels) and swept not in map(role_of, options.columns)
    if in_doubt and _belies(block, swept, position, judged):
        return nothing
    own, told = _current_headings(block, currents, _OTHER[swept], options)
    if quantities:
        told.insert(0, f"{_named(block, position)} is taken to be {WORDS[swept]}")
    notice = Notice("column-assumed", f"{block.file}: {', and '.join(told)}")
    return Guess(quantities | dict.fromkeys(currents, "id"), own, [notice])


def _other_terminal(
    block: Block, roles: Mapping[str, int], bare: Sequence[int], options: ReadOptions
) -> Guess:
    """Beside a gate voltage and a current, a plain `V` is the drain's."""
    if (
        len(bare) != 1
        or "vg" not in roles
        or "vd" in _fixed_terminals(block, (), options) | _named_terminals(block)
    ):
        return Guess({}, {}, [])
    # A simulator repeats the swept voltage under a name of its own.
    gate, other = _numbers(block, roles["vg"]), _numbers(block, bare[0])
    if gate is None or other is None or np.array_equal(gate, other):
        return Guess({}, {}, [])
    message = f"{block.file}: {_named(block, bare[0])} is taken to be {WORDS['vd']}"
    return Guess({bare[0]: "vd"}, {}, [Notice("column-assumed", message)])


def _fixed_terminals(block: Block, headings: Sequence[Heading], options: ReadOptions) -> set[str]:
    """Of gate and drain, those whose voltage the user or else the file's header gives."""
    in_headings = [name for heading in headings for name, _ in heading.settings]
    for stated in ([*options.biases, *options.steps], [*block.settings, *in_headings]):
        if fixed := {role_of(name) for name in stated if name in VOLTAGES} & _OTHER.keys():
            return fixed
    return set()


def _named_terminals(block: Block) -> set[str]:
    return {role_of(name) for name in block.name.values if name in VOLTAGES} & _OTHER.keys()


def _is_stated(block: Block, headings: Sequence[Heading], options: ReadOptions) -> bool:
    """Whether the fixed bias comes with its terminal, so that the curve's shape need not bear it out."""
    return len(_fixed_terminals(block, headings, options) or _named_terminals(block)) == 1


def _swept_terminal(block: Block, headings: Sequence[Heading], options: ReadOptions) -> str | None:
    name = block.name
    if len(fixed := _fixed_terminals(block, headings, options)) == 1:
        # One `--vds` for a folder is meant for its transfer curves, not for those that are named otherwise.
        has_own = name.level is not None or _named_terminals(block) or block.levels
        return role_of(name.swept) if name.swept and has_own else _OTHER[min(fixed)]
    if name.swept:
        return role_of(name.swept)
    stepped = {role_of(quantity) for quantity in name.varying & name.values.keys()} & _OTHER.keys()
    return _OTHER[min(stepped)] if len(stepped) == 1 else None


def _are_pairs(block: Block, voltages: Sequence[int]) -> bool:
    """Several curves side by side repeat one heading."""
    return len({parse_heading(block.labels[position]).base.lower() for position in voltages}) == 1


def _swept_column(block: Block, two: Sequence[int]) -> int:
    """The first, unless it is far too small to be a voltage."""
    first, second = (np.ptp(values) if (values := _numbers(block, p)) is not None else 0.0 for p in two)
    return two[1] if first < _SMALLEST_SWEEP < second else two[0]


def _are_currents(block: Block, positions: Sequence[int], stepped: str, options: ReadOptions) -> bool:
    is_said_to_be_swept = role_of(block.name.swept or "") == stepped
    counts = {1, 1 if is_said_to_be_swept else len(block.levels)} | {
        len(v) for name, v in options.steps.items() if role_of(name) == stepped
    }
    if not positions or len(positions) not in counts:
        return False
    has_unit = any(role_of(quantity) in CURRENTS for quantity in options.units)
    return has_unit or max(_largest(block, position) for position in positions) < _LARGEST_BARE_AMPERES


def _current_headings(
    block: Block, currents: Sequence[int], stepped: str, options: ReadOptions
) -> tuple[dict[int, Heading], list[str]]:
    """The headings that several currents would have had, and what is told of them."""
    if len(currents) < 2:
        return {}, [
            f"{_named(block, position)} is taken to be the drain current in amperes" for position in currents
        ]
    told = f"columns {currents[0] + 1} to {currents[-1] + 1} are taken to be drain currents in amperes"
    if len(block.levels) != len(currents) or stepped in map(role_of, (*options.steps, *options.biases)):
        return {position: Heading("", None, (), k) for k, position in enumerate(currents, 1)}, [told]
    levels = ", ".join(f"{level:.6g}" for level in block.levels)
    own = {p: Heading("", None, ((stepped, level),)) for p, level in zip(currents, block.levels, strict=True)}
    return own, [f"{told}, at {WORDS[stepped]}s {levels} of the row above the table"]


def _belies(block: Block, swept: str, position: int, currents: Sequence[int]) -> bool:
    """Whether the largest current plainly has the shape of the other kind of curve."""
    if not currents or min(currents) < 0:
        return False
    voltage, current = (
        _numbers(block, position),
        _numbers(block, max(currents, key=lambda p: _largest(block, p))),
    )
    if voltage is None or current is None or len(voltage) != len(current) or not np.abs(current).max():
        return False
    size, far = np.abs(current) / np.abs(current).max(), voltage[np.abs(voltage).argmax()]
    if np.abs(voltage).min() > 0.02 * abs(far):
        return False
    at_zero, at_quarter = (size[np.abs(voltage - share * far).argmin()] for share in (0.0, 0.25))
    # An output curve starts from zero and rises at once. A transfer curve has a threshold, on either side.
    if swept == "vg":
        return bool(at_zero < 0.02 and at_quarter > 0.4)
    return bool(at_zero > 0.3 or at_quarter < 0.01)


def _numbers(block: Block, position: int) -> Array | None:
    """The first readings of a column; None if it has none, or holds text."""
    cells, lines = block.columns[position][:_ROWS_JUDGED], block.lines[:_ROWS_JUDGED]
    try:
        values = parse_column(block.file, "", "id", None, cells, lines).values
    except InputError:
        return None
    return values[np.isfinite(values)] if np.isfinite(values).any() else None


def _largest(block: Block, position: int) -> float:
    values = _numbers(block, position)
    return 0.0 if values is None else float(np.abs(values).max())


def _named(block: Block, position: int) -> str:
    label = block.labels[position].strip()
    return f"column {quoted(label) if label else position + 1}"

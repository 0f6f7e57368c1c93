"""The swept voltage and the currents of a table whose headings say nothing, or only `V` and `I`.

Nothing is guessed from the numbers alone. The user, the header or the file's name must say which bias is
fixed or which is swept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.readers.meaning.guessing.assignment import OTHER_TERMINAL, WORDS, Assignment, Guess
from model_core.readers.meaning.headings import Heading, is_bare_voltage
from model_core.readers.meaning.quantities import role_of

# A column without a heading that reaches this is as likely in milliamperes, or a voltage.
_LARGEST_BARE_AMPERES = 1.0
# In volts.
_SMALLEST_SWEEP = 0.02


class _Sweep(NamedTuple):
    # "vg" or "vd".
    terminal: str
    # Several for curves side by side.
    positions: Sequence[int]
    # Whether the shape of the curve must bear it out.
    in_doubt: bool


def guess_unnamed(known: Assignment) -> Guess | None:
    labels = known.block.labels
    blank = [p for p in known.free if labels[p].strip().lower() in ("", "y") and len(known.numbers(p))]
    sweep = (
        _unassigned_sweep(known, blank)
        if all(map(known.lacks, OTHER_TERMINAL))
        else _assigned_sweep(known, blank)
    )
    if sweep is None:
        return None
    stepped = OTHER_TERMINAL[sweep.terminal]
    currents = (
        [position for position in blank if position not in sweep.positions] if known.lacks("id") else []
    )
    if known.lacks("id") and not currents:
        # Whatever their headings, as many columns as steps are the curves.
        rest = [p for p in known.free if p not in sweep.positions and len(known.numbers(p))]
        currents = rest if len(rest) > 1 else []
    if known.lacks("id") and not _are_currents(known, currents, stepped):
        return None
    largest = max(currents, key=known.largest, default=known.column_of("id"))
    if sweep.in_doubt and largest is not None and _has_other_shape(known, sweep, largest):
        return None
    voltages = [position for position in sweep.positions if position not in known.quantities]
    guess = _currents_guess(known, currents, stepped)
    told = [*(known.clause(position, sweep.terminal) for position in voltages[:1]), *guess.told]
    quantities = {**dict.fromkeys(voltages, sweep.terminal), **guess.quantities}
    return Guess(quantities, told, guess.headings) if told else None


def _unassigned_sweep(known: Assignment, blank: Sequence[int]) -> _Sweep | None:
    """Where neither the gate nor the drain has a column yet."""
    if (terminal := _swept_terminal(known)) is None:
        return None
    in_doubt = len(known.stated_terminals or known.named_terminals) != 1
    if bare := [position for position in known.free if is_bare_voltage(known.block.labels[position])]:
        are_alike = len({known.headings[position].base.lower() for position in bare}) == 1
        return _Sweep(terminal, bare, in_doubt) if are_alike else None
    if not blank or (len(blank) > 1 and not known.lacks("id")):
        return None
    if len(blank) > 2 and any(len(blank) == 2 * len(steps) for steps in known.options.steps.values()):
        return _Sweep(terminal, blank[::2], in_doubt)
    return _Sweep(terminal, [_voltage_among(known, blank)], in_doubt)


def _assigned_sweep(known: Assignment, blank: Sequence[int]) -> _Sweep | None:
    for terminal, other in OTHER_TERMINAL.items():
        if (position := known.column_of(terminal)) is None:
            continue
        # A setting above each block of rows becomes a last column, and is the only one with a heading.
        if known.block.labels[position] and list(blank) == [0, 1] and known.lacks(other):
            return _Sweep(other, [_voltage_among(known, blank)], in_doubt=False)
        # The corner of a matrix may as well name the voltage of its top row.
        is_corner = bool(known.block.levels) and terminal not in map(role_of, known.options.columns)
        return _Sweep(terminal, [position], is_corner)
    return None


def _swept_terminal(known: Assignment) -> str | None:
    name = known.block.name
    if len(fixed := known.stated_terminals) == 1:
        # One `--vds` for a folder is meant for its transfer curves, not for those with a bias of their own.
        has_own_bias = name.level is not None or known.named_terminals or known.block.levels
        return role_of(name.swept) if name.swept and has_own_bias else OTHER_TERMINAL[min(fixed)]
    if name.swept:
        return role_of(name.swept)
    stepped = set(map(role_of, name.varying)) & known.named_terminals
    return OTHER_TERMINAL[min(stepped)] if len(stepped) == 1 else None


def _voltage_among(known: Assignment, blank: Sequence[int]) -> int:
    """The first, unless it is one of two and far too small to be a voltage."""
    if len(blank) == 2 and np.ptp(known.numbers(blank[0])) < _SMALLEST_SWEEP < np.ptp(
        known.numbers(blank[1])
    ):
        return blank[1]
    return blank[0]


def _are_currents(known: Assignment, positions: Sequence[int], stepped: str) -> bool:
    """One column, or one for each value of the stepped bias."""
    counts = {1, *(len(values) for bias, values in known.options.steps.items() if role_of(bias) == stepped)}
    if role_of(known.block.name.swept or "") != stepped:
        counts.add(len(known.block.levels))
    if not positions or len(positions) not in counts:
        return False
    has_unit = "id" in map(role_of, known.options.units)
    return has_unit or max(map(known.largest, positions)) < _LARGEST_BARE_AMPERES


def _currents_guess(known: Assignment, positions: Sequence[int], stepped: str) -> Guess:
    """Below a row of levels, the currents get the headings that they would have had in a wide table."""
    quantities, levels = dict.fromkeys(positions, "id"), known.block.levels
    unit = "" if "id" in map(role_of, known.options.units) else " in amperes"
    if len(positions) < 2:
        return Guess(quantities, [known.clause(position, "id") + unit for position in positions])
    told = f"{len(positions)} columns from column {positions[0] + 1} on are taken to be drain currents{unit}"
    if len(levels) != len(positions) or stepped in map(
        role_of, (*known.options.steps, *known.options.biases)
    ):
        return Guess(quantities, [told])
    told += (
        f", at {WORDS[stepped]}s {', '.join(f'{level:.6g}' for level in levels)} of the row above the table"
    )
    headings = {p: Heading("", None, ((stepped, level),)) for p, level in zip(positions, levels, strict=True)}
    return Guess(quantities, [told], headings)


def _has_other_shape(known: Assignment, sweep: _Sweep, current_position: int) -> bool:
    """An output curve starts from zero and rises at once. A transfer curve has a threshold."""
    voltage, current = known.numbers(sweep.positions[0]), np.abs(known.numbers(current_position))
    if len(voltage) != len(current) or not current.any():
        return False
    far_end = voltage[np.abs(voltage).argmax()]
    if np.abs(voltage).min() > 0.02 * abs(far_end):
        return False
    at_zero, at_quarter = (
        current[np.abs(voltage - share * far_end).argmin()] / current.max() for share in (0.0, 0.25)
    )
    if sweep.terminal == "vg":
        return bool(at_zero < 0.02 and at_quarter > 0.4)
    return bool(at_zero > 0.3 or at_quarter < 0.01)

"""Blocks from named arrays, such as the variables of a MATLAB file or a folder with a quantity to a file."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block, NoTableError, check_extent
from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES, recognise, role_of
from model_core.readers.meaning.settings import parse_setting

# Names for the channel's current that are no terminal's.
_CHANNEL_CURRENT = re.compile(r"i|i_?d?(?:sat|lin|ch|chan|channel|out|meas)|current", re.IGNORECASE)
_WORD = re.compile(r"[vi]_(?:gs|ds|bs|[gdb])(?![a-z])|[a-z]+", re.IGNORECASE)
# Before the Vg of `nMOSVg`, and after that of `VgSweep`.
_WORD_WITHIN_WORD = re.compile(r"(?<=[A-Za-z])(?=[VI][a-z])|(?<=[VI][a-z])(?=[A-Z][a-z])")


def quantity_in(name: str) -> tuple[str, frozenset[str]] | None:
    """The voltage or current that a name such as `Vg1` or `nmos_Isat` stands for, and its other words."""
    whole = recognise(name)
    if whole and whole.quantity in (*VOLTAGES, *CURRENTS):
        return whole.quantity, frozenset()
    name = _WORD_WITHIN_WORD.sub(" ", name)
    for word in _WORD.finditer(name):
        label = recognise(word[0])
        quantity = label.quantity if label else "id" if _CHANNEL_CURRENT.fullmatch(word[0]) else ""
        if quantity in (*VOLTAGES, *CURRENTS):
            rest = f"{name[: word.start()]} {name[word.end() :]}".lower()
            return quantity, frozenset(re.findall(r"[a-z]+|\d+", rest))
    return None


def matched_names(arrays: Mapping[str, Array]) -> list[dict[str, str]]:
    """For each drain current, the names of it and of what goes with it, by quantity.

    `Id2` goes with `Vg2` if there is one, else with `Vg`, and never with `Vg1`.
    """
    meanings = {name: found for name in arrays if (found := quantity_in(name))}
    sets = []
    for current, (quantity, words) in meanings.items():
        if role_of(quantity) != "id" or arrays[current].size < 2:
            continue
        best = {"id": (quantity, current)}
        for name in sorted(meanings, key=lambda name: len(meanings[name][1]), reverse=True):
            other, other_words = meanings[name]
            if other_words <= words and _fits(arrays[name], arrays[current]):
                best.setdefault(role_of(other), (other, name))
        if best.keys() & {"vg", "vd"}:
            sets.append(dict(best.values()))
    return sets


def matched_block(file: str, arrays: Mapping[str, Array], names: Mapping[str, str]) -> Block:
    """One row for each reading of the current, curve after curve. `names` is one of `matched_names`."""
    current = next(name for quantity, name in names.items() if role_of(quantity) == "id")
    shape = arrays[current].shape
    check_extent(file, None, arrays[current].size, len(names))
    spread = [_spread(file, name, arrays[name], shape) for name in names.values()]
    if len(shape) == 2 and _runs_down(spread[1:], shape):
        spread = [values.T for values in spread]
    notices = []
    if _CHANNEL_CURRENT.fullmatch(re.sub(r"\d", "", current)) or not re.search("i_?d|drain", current, re.I):
        notices.append(
            Notice("column-assumed", f"{file}: {quoted(current)} is taken to be the drain current")
        )
    return Block(
        file,
        list(names.values()),
        [values.ravel() for values in spread],
        np.arange(1, spread[0].size + 1),
        roles={quantity: index for index, quantity in enumerate(names)},
        notices=notices,
    )


def blocks_of_arrays(file: str, arrays: Mapping[str, Array], chosen: Collection[str]) -> list[Block]:
    """`arrays` have one or two axes. Where their names say too little, the user can assign the columns."""
    scalars = (
        parse_setting(name, repr(values.item())) for name, values in arrays.items() if values.size == 1
    )
    settings = dict(filter(None, scalars))
    if not chosen and (sets := matched_names(arrays)):
        conditions = {name: value for name, value in settings.items() if name not in VOLTAGES}
        return [replace(matched_block(file, arrays, names), settings=conditions) for names in sets]
    columns: dict[str, Array] = {}
    for name, values in arrays.items():
        if min(values.shape) == 1 or values.ndim == 1:
            columns[name] = values.ravel()
        else:
            upright = values if len(values) >= values.shape[1] else values.T
            check_extent(file, None, *upright.shape)
            columns |= {f"{name} {number}": column for number, column in enumerate(upright.T, 1)}
    wanted = {name.lower() for name in chosen}
    lengths = Counter(
        len(values) for name, values in columns.items() if name.lower() in wanted and len(values) > 1
    )
    lengths = lengths or Counter(len(values) for values in columns.values() if len(values) > 1)
    if not lengths:
        raise NoTableError(f"{file}: it holds no array of numbers")
    length = max(lengths, key=lambda length: (lengths[length], length))
    kept = {name: values for name, values in columns.items() if len(values) == length}
    notices = []
    if others := [name for name, values in columns.items() if len(values) not in (1, length)]:
        message = f"left out {len(others)} other array(s), such as {quoted(others[0])}"
        notices.append(Notice("rows-left-out", f"{file}: {message}"))
    lines = np.arange(1, length + 1)
    return [Block(file, list(kept), list(kept.values()), lines, settings=settings, notices=notices)]


def _fits(values: Array, current: Array) -> bool:
    is_vector = values.size == max(values.shape)
    return values.size in (1, current.size) or (is_vector and values.size in current.shape)


def _spread(file: str, name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """With a value for each reading of a current of this shape."""
    if values.shape == shape:
        return values
    if values.size == np.prod(shape):
        return values.T if values.T.shape == shape else values.reshape(shape)
    if values.size == 1:
        return np.full(shape, values.item())
    if shape[0] == shape[1]:
        cause = f"the current is a square matrix, so {quoted(name)} may run along its rows or its columns"
        raise error_at(file, None, f"{cause}; save the voltages as matrices too")
    return np.broadcast_to(values.reshape((-1, 1) if values.size == shape[0] else (1, -1)), shape)


def _runs_down(voltages: list[Array], shape: tuple[int, ...]) -> bool:
    """Whether the curves are a matrix's columns. They follow a lone voltage, or else the longer side."""
    down, across = (any(np.ptp(values, axis=axis).any() for values in voltages) for axis in (0, 1))
    return down if down != across else shape[0] > shape[1]

"""Which column holds which quantity."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.guessing import with_guesses
from model_core.readers.meaning.guessing.assignment import Assignment
from model_core.readers.meaning.guessing.loose_headings import UNNAMED_BIAS
from model_core.readers.meaning.headings import (
    Heading,
    parse_heading,
    settings_in_heading,
    without_unit,
)
from model_core.readers.meaning.quantities import (
    CURRENTS,
    DRAIN_CURRENTS,
    VOLTAGES,
    parse_unit,
    role_of,
    written_unit,
)
from model_core.readers.options import IGNORED, ReadOptions

_SUPPLY_CURRENT = re.compile(r"^-?i\(v|#branch", re.IGNORECASE)


class Role(NamedTuple):
    position: int
    quantity: str
    unit: str
    negated: bool
    # Fixed values that the column's own heading gives.
    settings: tuple[tuple[str, float], ...]
    group: int | None
    # Whether neither the heading, the format nor the user says so.
    guessed: bool = False


def assign_roles(block: Block, options: ReadOptions) -> tuple[list[Role], list[Notice]]:
    """By the user's choice, else by the format's rule, else by the heading, else by a guess that is told."""
    headings = _headings(block)
    chosen, negated = _chosen_by_user(block, headings, options)
    settled = set(map(role_of, options.columns))
    named = {
        p: quantity for p, quantity in _named(block, headings).items() if role_of(quantity) not in settled
    }
    stated = _without_supply_currents(block, named) | chosen
    known, notices = with_guesses(Assignment(block, options, headings, stated))
    groups = _curve_numbers(known)
    fixed_bias = "vg" if known.column_of("vg") is None else "vd"
    roles = []
    for index, quantity in sorted(known.quantities.items()):
        heading = known.headings[index]
        own = heading.label.unit if heading.label else written_unit(quantity, heading.base)
        below = "".join(block.units[index : index + 1]).strip()
        unit = _for_role(options.units, quantity) or own or below
        # A column such as "Length (px)" is simply something else.
        if quantity in (*VOLTAGES, *CURRENTS, "device", "status") or parse_unit(quantity, unit):
            flip = role_of(quantity) in map(role_of, negated)
            settings = tuple(
                (fixed_bias if name == UNNAMED_BIAS else name, v) for name, v in heading.settings
            )
            group = groups.get(index, heading.group)
            roles.append(Role(index, quantity, unit, flip, settings, group, index not in stated))
    # Id (A/um) beside a plain Id is derived from it.
    plain = {role.quantity for role in roles if parse_unit(role.quantity, role.unit)}
    return [r for r in roles if parse_unit(r.quantity, r.unit) or r.quantity not in plain], notices


def _chosen_by_user(
    block: Block, headings: Sequence[Heading], options: ReadOptions
) -> tuple[dict[int, str], set[str]]:
    """The quantity of each chosen column, and the quantities whose sign is to be reversed."""
    quantities: dict[int, str] = {}
    negated = set(options.negated)
    for quantity, name in options.columns.items():
        if name.startswith("-") and not _matching(block, headings, name):
            name = name[1:]
            negated ^= {quantity}
        if name.lower() != IGNORED:
            quantities |= dict.fromkeys(_chosen_columns(block, headings, name), quantity)
    return quantities, negated


def _curve_numbers(known: Assignment) -> dict[int, int]:
    """Currents that nothing tells apart are curves in turn, if there is one step for each."""
    columns: dict[str, list[int]] = {}
    for index, quantity in sorted(known.quantities.items()):
        if not known.headings[index].settings and known.headings[index].group is None:
            columns.setdefault(quantity, []).append(index)
    count = len(columns.get("id", ()))
    if count < 2 or count not in map(len, known.options.steps.values()):
        return {}
    return {index: k for alike in columns.values() if len(alike) == count for k, index in enumerate(alike, 1)}


def _named(block: Block, headings: Sequence[Heading]) -> dict[int, str]:
    """The quantity of each column that its heading or the format names."""
    labelled = {index: heading.label.quantity for index, heading in enumerate(headings) if heading.label}
    by_heading = {index: quantity for index, quantity in labelled.items() if quantity not in block.roles}
    return by_heading | {index: quantity for quantity, index in block.roles.items()}


def _without_supply_currents(block: Block, quantities: dict[int, str]) -> dict[int, str]:
    """A simulator lists the current of the drain's supply beside the transistor's own."""
    currents = {index for index, quantity in quantities.items() if quantity == "id"}
    of_supplies = {index for index in currents if _SUPPLY_CURRENT.search(block.labels[index])}
    dropped = of_supplies if of_supplies != currents else set()
    return {index: quantity for index, quantity in quantities.items() if index not in dropped}


def list_labels(labels: Sequence[str]) -> str:
    if not any(labels):
        return f"{len(labels)} without names"
    return ", ".join(quoted(label, 30) for label in labels[:15]) + (", ..." if len(labels) > 15 else "")


def _for_role(by_quantity: Mapping[str, str], quantity: str) -> str:
    return next((text for name, text in by_quantity.items() if role_of(name) == role_of(quantity)), "")


def _headings(block: Block) -> list[Heading]:
    """A caption adds its settings. Over an empty heading it is more of the current beside it."""
    own: list[Heading] = []
    captions = [settings_in_heading("".join(block.captions[i : i + 1])) for i in range(len(block.labels))]
    for index, text in enumerate(block.labels):
        own.append(parse_heading(text, "".join(block.units[index : index + 1]).strip("()[] ")))
    for step in (1, -1):
        for index in range(len(own))[::step][1:]:
            beside = own[index - step]
            if (
                captions[index]
                and own[index] == Heading("", None)
                and beside.label
                and beside.label.quantity in DRAIN_CURRENTS
            ):
                own[index] = beside._replace(settings=())
    headings: list[Heading] = []
    above: tuple[tuple[str, float], ...] = ()
    for heading, caption, text in zip(own, captions, block.labels, strict=True):
        # A merged cell leaves its text in its first column only.
        above = caption or (above if text.strip() else ())
        headings.append(heading._replace(settings=(*above, *heading.settings)))
    return headings


def _matching(block: Block, headings: Sequence[Heading], name: str) -> list[int]:
    wanted = name.strip().lower()
    exact = [index for index, label in enumerate(block.labels) if label.strip().lower() == wanted]
    return (
        exact
        or [index for index, heading in enumerate(headings) if heading.base.lower() == wanted]
        or [index for index, heading in enumerate(headings) if without_unit(heading.base).lower() == wanted]
    )


def _chosen_columns(block: Block, headings: Sequence[Heading], name: str) -> list[int]:
    """In a wide table, a choice holds for the column's like in every group. `2,4,6` chooses several."""
    found = _matching(block, headings, name)
    if not found and "," in name:
        return [index for part in name.split(",") for index in _chosen_columns(block, headings, part)]
    if not found and name.strip().isdecimal() and 1 <= int(name[:9]) <= len(headings):
        found = [int(name) - 1]
    if not found:
        cause = f"no column {quoted(name)}; the columns are {list_labels(block.labels)}"
        raise error_at(block.file, block.header_line, cause)
    first = headings[found[0]]
    alike = (
        index
        for index, heading in enumerate(headings)
        if heading.base == first.base and (heading.settings, heading.group) != (first.settings, first.group)
    )
    return sorted({*found, *alike})

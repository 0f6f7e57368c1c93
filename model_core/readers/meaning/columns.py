"""Which column holds which quantity, and which columns belong together."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.headings import (
    Heading,
    is_bare_current,
    parse_heading,
    settings_in_heading,
    without_unit,
)
from model_core.readers.meaning.loose_headings import UNNAMED_BIAS, loosely_named
from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES, Unit, parse_unit, role_of, written_unit
from model_core.readers.meaning.unnamed import WORDS, guess_unnamed
from model_core.readers.options import IGNORED, ReadOptions
from model_core.readers.text.cells import plain_number

_DRAIN_CURRENTS = ("id", "isd")
_TEMPERATURE_WORD = re.compile(r"temp|(?<![a-z])t(?![a-z])", re.IGNORECASE)
_SOURCE_CURRENT = re.compile(r"i_?s(?:ource)?|source[_ ]?(?:i|current)", re.IGNORECASE)
_SUPPLY_CURRENT = re.compile(r"^-?i\(v|#branch", re.IGNORECASE)
_ROWS_JUDGED = 100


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
    """By the user's choice, else by the format's rule, else by the heading."""
    headings, notices = _headings(block), []
    quantities: dict[int, str] = {}
    negated = set(options.negated)
    for quantity, name in options.columns.items():
        if name.startswith("-") and not _matching(block, headings, name):
            name = name[1:]
            negated ^= {quantity}
        if name.lower() != IGNORED:
            quantities |= dict.fromkeys(_chosen_columns(block, headings, name), quantity)
    settled = {role_of(quantity) for quantity in options.columns}
    by_format = {index: quantity for quantity, index in block.roles.items()}
    for index, heading in enumerate(headings):
        named = heading.label and heading.label.quantity
        quantity = by_format.get(index) or (named if named not in block.roles else None) or ""
        if quantity and role_of(quantity) not in settled:
            quantities.setdefault(index, quantity)
    stated = set(quantities)
    lacking = {"vg", "vd", "id"} - settled - set(map(role_of, quantities.values()))
    loose = loosely_named(headings, set(range(len(headings))) - stated, lacking)
    headings = [loose.get(index, heading) for index, heading in enumerate(headings)]
    quantities |= {index: heading.label.quantity for index, heading in loose.items() if heading.label}
    for quantity, index in {quantities[index]: index for index in sorted(loose, reverse=True)}.items():
        message = f"{block.file}: column {quoted(block.labels[index])} is taken to be {WORDS[quantity]}"
        notices.append(Notice("column-assumed", message))
    bare = [i for i, heading in enumerate(headings) if is_bare_current(heading.base) and i not in quantities]
    # Unless the gate leaks, the source carries the same current.
    bare = bare or [
        i for i, heading in enumerate(headings) if _SOURCE_CURRENT.fullmatch(without_unit(heading.base))
    ]
    if bare and "id" not in settled | set(map(role_of, quantities.values())):
        quantities |= dict.fromkeys(bare, "id")
        message = f"{block.file}: column {quoted(block.labels[bare[0]])} is taken to be the drain current"
        notices.append(Notice("column-assumed", message))
    guess = guess_unnamed(block, headings, quantities, options)
    quantities |= guess.quantities
    headings = [guess.headings.get(index, heading) for index, heading in enumerate(headings)]
    notices += guess.notices
    has_temperature = "temperature" in {*settled, *quantities.values(), *block.settings, *options.conditions}
    if not has_temperature and (logged := _logged_temperature(block, quantities)) is not None:
        quantities[logged] = "temperature"
        message = (
            f"{block.file}: column {quoted(block.labels[logged])} is taken to be the device's temperature"
        )
        notices.append(Notice("column-assumed", message))
    _drop_supply_currents(block, quantities, options)
    other_bias = "vd" if "vg" in map(role_of, quantities.values()) else "vg"
    roles = []
    for index, quantity in sorted(quantities.items()):
        heading = headings[index]
        own = heading.label.unit if heading.label else written_unit(quantity, heading.base)
        below = "".join(block.units[index : index + 1]).strip()
        unit = _for_role(options.units, quantity) or own or below
        # A column such as "Length (px)" is simply something else.
        if quantity in (*VOLTAGES, *CURRENTS, "device", "status") or parse_unit(quantity, unit):
            flip = role_of(quantity) in map(role_of, negated)
            settings = tuple(
                (other_bias if name == UNNAMED_BIAS else name, v) for name, v in heading.settings
            )
            roles.append(Role(index, quantity, unit, flip, settings, heading.group, index not in stated))
    # Id (A/um) beside a plain Id is derived from it.
    plain = {role.quantity for role in roles if parse_unit(role.quantity, role.unit)}
    return [r for r in roles if parse_unit(r.quantity, r.unit) or r.quantity not in plain], notices


def _drop_supply_currents(block: Block, quantities: dict[int, str], options: ReadOptions) -> None:
    """A simulator lists the current of the drain's supply beside the transistor's own."""
    currents = [index for index, quantity in quantities.items() if quantity == "id"]
    of_supplies = [index for index in currents if _SUPPLY_CURRENT.search(block.labels[index])]
    if len(of_supplies) < len(currents) and "id" not in options.columns:
        for index in of_supplies:
            del quantities[index]


def _logged_temperature(block: Block, taken: Collection[int]) -> int | None:
    """The first column such as `Chuck temp (C)` whose sensor gave readings."""
    for index, label in enumerate(block.labels):
        written = written_unit("temperature", label)
        if index in taken or not (written and _TEMPERATURE_WORD.search(label)):
            continue
        offset = (parse_unit("temperature", written) or Unit()).offset
        readings = [plain_number(str(cell)) for cell in block.columns[index][:_ROWS_JUDGED]]
        if all(value is not None and -272 < value + offset < 500 for value in readings) and any(readings):
            return index
    return None


def split_roles(block: Block, roles: Sequence[Role]) -> list[list[Role]]:
    """The columns of each table: one drain current, and the columns that go with it."""
    currents = [role for role in roles if role.quantity in _DRAIN_CURRENTS]
    if len(currents) < 2:
        return [list(roles)]
    # A voltage that only the first curve repeats holds for them all.
    count = Counter(role.quantity for role in roles)
    lone = [role for role in roles if role.quantity in VOLTAGES and count[role.quantity] == 1]
    shared = [role for role in roles if (role.group is None and role not in currents) or role in lone]
    if len({role.group for role in currents} - {None}) == len(currents):
        return [
            [*shared, *(r for r in roles if r.group == current.group and r not in lone)]
            for current in currents
        ]
    groups = []
    for part in _side_by_side(block, roles):
        biases = dict.fromkeys(role.settings for role in part if role.quantity in _DRAIN_CURRENTS)
        common = [
            r for r in part if r.quantity not in CURRENTS or (r not in currents and r.settings not in biases)
        ]
        groups += [[*common, *(r for r in part if r.settings == own and r not in common)] for own in biases]
    return groups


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
                and beside.label.quantity in _DRAIN_CURRENTS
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
    """In a wide table, a choice holds for the column's like in every group."""
    found = _matching(block, headings, name)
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


def _side_by_side(block: Block, roles: Sequence[Role]) -> list[list[Role]]:
    """A new table begins where a voltage comes again, or after a gap, if a current is still to come."""
    parts: list[list[Role]] = [[]]
    for place, role in enumerate(roles):
        here, rest = {other.quantity for other in parts[-1]}, {other.quantity for other in roles[place:]}
        if all(side & {*_DRAIN_CURRENTS} and side & {*VOLTAGES} for side in (here, rest)):
            gap = any(not label.strip() for label in block.labels[parts[-1][-1].position + 1 : role.position])
            repeats = role.quantity in here and (
                role.quantity in VOLTAGES or role.quantity == parts[-1][0].quantity
            )
            if gap or repeats:
                parts.append([])
        parts[-1].append(role)
    return parts

"""What the readers take a block to mean, in a form that a dialog can show and edit."""

import re
from collections.abc import Mapping
from typing import Any, cast

from model_core.data.device import Origin
from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role, assign_roles, role_of
from model_core.readers.meaning.settings import settings_in_name
from model_core.readers.options import IGNORED, Answers, checked_options

# Answers that follow from a file's layout. The others, such as a fixed bias, differ from file to file.
_OF_THE_LAYOUT = ("columns", "units", "negate")


def column_roles(block: Block, answers: Answers) -> dict[int, Role]:
    return {role.position: role for role in assign_roles(block, checked_options(**answers))[0]}


def stated_values(block: Block, roles: Mapping[int, Role]) -> dict[str, tuple[float | None, Origin]]:
    """By `role_of`, what the file says of each bias, size and the temperature. A column has no one value."""
    sources: dict[Origin, Mapping[str, float | None]] = {
        Origin.FILE_NAME: settings_in_name(block.file),
        Origin.HEADER: {
            **block.settings,
            **{name: None for role in roles.values() for name, _ in role.settings},
        },
        Origin.COLUMN: {role.quantity: None for role in roles.values()},
    }
    return {
        role_of(name): (-value if value and name in ("vsg", "vsd", "vsb") else value, origin)
        for origin, values in sources.items()
        for name, value in values.items()
    }


def with_role(answers: Answers, block: Block, position: int, quantity: str | None) -> Answers:
    """The answers that make this column hold `quantity`, or nothing."""
    roles = column_roles(block, answers)
    columns = dict(answers.get("columns") or {})
    if before := roles.get(position):
        rivals = [
            role.position
            for role in roles.values()
            if (role.quantity, role.settings, role.group) == (before.quantity, before.settings, before.group)
            and role is not before
        ]
        columns[before.quantity] = _name_of(block, rivals[0]) if rivals else IGNORED
        if not rivals:
            answers = with_unit(with_sign(answers, before.quantity, False), before.quantity, "")
    if quantity:
        columns = {name: column for name, column in columns.items() if role_of(name) != role_of(quantity)}
        columns[quantity] = _name_of(block, position)
    return answers | {"columns": columns}


def with_unit(answers: Answers, quantity: str, unit: str) -> Answers:
    units = {
        name: text
        for name, text in (answers.get("units") or {}).items()
        if role_of(name) != role_of(quantity)
    }
    return answers | {"units": units | ({quantity: unit} if unit else {})}


def with_sign(answers: Answers, quantity: str, negated: bool) -> Answers:
    others = [name for name in answers.get("negate") or () if role_of(name) != role_of(quantity)]
    return answers | {"negate": [*others, quantity] if negated else others}


def layout_answers(answers: Answers) -> Answers:
    return cast(Answers, {key: value for key, value in answers.items() if key in _OF_THE_LAYOUT and value})


def without_blanks(answers: Mapping[str, Any]) -> Answers:
    return cast(
        Answers, {key: value for key, value in answers.items() if value not in (None, "", {}, [], ())}
    )


def without_flags(message: str) -> str:
    """A message for the window, where the command line's flags mean nothing."""
    return re.sub(r"; [^;]*--[a-z].*$| \(--[a-z][^()]*\)$", "", message)


def _name_of(block: Block, position: int) -> str:
    """A name still fits when a file of the same layout has more curves."""
    label = block.labels[position].strip()
    unique = [other.strip().lower() for other in block.labels].count(label.lower()) == 1
    return label if label and unique and label.lower() != IGNORED else str(position + 1)

"""What the readers take a block to mean, in a form that a dialog can show and edit."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, cast

from model_core.data.curve import BIASES
from model_core.data.device import Device, Origin
from model_core.data.measurement import Measurement
from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role, assign_roles
from model_core.readers.meaning.headings import is_bare_current, is_bare_voltage
from model_core.readers.meaning.quantities import role_of
from model_core.readers.options import IGNORED, Answers, checked_options

# Answers that follow from a file's layout. The others, such as a fixed bias, differ from file to file.
_OF_THE_LAYOUT = ("columns", "units", "negate")
_OF_THE_DEVICE = ("w", "l", "m", "temperature", "polarity", "vs")

Stated = dict[str, tuple[float | None, Origin]]


def layout_key(block: Block) -> str:
    """The same for files with the same columns. Numbers count only in a name such as V1.

    Headings such as `V, I`, or none at all, are alike only within one folder and one kind of curve.
    """
    labels = dict.fromkeys(re.sub(r"(?<![\w.])[\d.]+", "", label.lower()) for label in block.labels)
    key: tuple[object, ...] = (list(labels), 0)
    if not names_its_columns(block):
        key = (list(labels), len(block.labels), str(PurePath(block.file).parent), block.name.swept)
    return hashlib.sha256(repr(key).encode()).hexdigest()[:16]


def names_its_columns(block: Block) -> bool:
    """Whether any heading says more than `V`, `I`, `X` or `Y`."""
    return any(
        label.strip().upper() not in ("", "X", "Y") and not (is_bare_voltage(label) or is_bare_current(label))
        for label in block.labels
    )


def column_roles(block: Block, answers: Answers) -> dict[int, Role]:
    return {role.position: role for role in assign_roles(block, checked_options(**answers))[0]}


def stated_values(block: Block, roles: Mapping[int, Role]) -> Stated:
    """By `role_of`, what the file says of each bias, size and the temperature. A column has no one value."""
    sources: dict[Origin, Mapping[str, float | None]] = {
        Origin.FOLDER_NAME: {k: v for k, v in block.name.values.items() if k in block.name.folders},
        Origin.FILE_NAME: {k: v for k, v in block.name.values.items() if k not in block.name.folders},
        Origin.HEADER: {
            **block.settings,
            **{name: None for role in roles.values() for name, _ in role.settings},
        },
        Origin.COLUMN: {role.quantity: None for role in roles.values()},
    }
    stated: Stated = {
        role_of(name): (-value if value and name in ("vsg", "vsd", "vsb") else value, origin)
        for origin, values in sources.items()
        for name, value in values.items()
    }
    if block.name.level is not None and len(lacking := {"vg", "vd"} - stated.keys()) == 1:
        stated[min(lacking)] = (block.name.level, block.name.origin("level"))
    return stated


def offered_values(block: Block) -> dict[str, float]:
    """Numbers in the file's name that lack a unit or a terminal, by what they may stand for."""
    level = block.name.offered_level
    return {**block.name.unitless_sizes, **({} if level is None else {"vgs": level, "vds": level})}


def with_signs_as_read(stated: Stated, file: str, found: Sequence[Measurement]) -> Stated:
    """A bias in a name may be a magnitude, whose sign only the currents show."""
    curves = (curve for each in found if isinstance(each, Device) for curve in each.curves)
    curve = next((curve for curve in curves if curve.source == file), None)
    signed = dict(stated)
    for bias in BIASES:
        value, origin = stated.get(role_of(bias), (None, Origin.ASSUMED))
        if (
            curve
            and value
            and origin in (Origin.FILE_NAME, Origin.FOLDER_NAME)
            and curve.bias(bias)[0] == -value
        ):
            signed[role_of(bias)] = (-value, origin)
    return signed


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


def device_answers(answers: Answers) -> Answers:
    return cast(Answers, {key: value for key, value in answers.items() if key in _OF_THE_DEVICE})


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

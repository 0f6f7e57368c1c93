"""A recipe as TOML text. The format is set out in docs/recipes.md."""

import json
import os
import sys
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from model_core.errors import InputError, error_at, quoted
from model_core.files import PathLike, read_lines, write_text
from model_core.modelling.recipe import Range, Recipe, Step

VERSION = 1
# The largest recipe, of 100 steps, needs far fewer. A longer text is some other file.
MOST_CHARACTERS = 200_000
_VERSION_KEY = "fetfit_recipe"
_ALWAYS_WRITTEN = ("name", "parameters", "devices", "region", "targets", "optimiser")
# The types that the fields of a step and of a recipe have.
_DESCRIPTIONS: dict[object, str] = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    tuple[str, ...]: "a word or a list of words, in quotes",
    Range | None: "two voltages, as in [0, 1.5]",
}


def read_recipe(path: PathLike) -> Recipe:
    """Return the recipe in a TOML file, for `fit`. Raises `InputError` with the file's name and the cause.

    result = fit(devices, "level3", recipe=read_recipe("steps.toml"))
    """
    text = "\n".join(read_lines(path))
    try:
        return parse_recipe(text)
    except InputError as error:
        raise error_at(os.fspath(path), None, str(error)) from None


def write_recipe(recipe: Recipe, path: PathLike) -> None:
    """On failure, raises `InputError` and leaves any existing file as it was."""
    write_text(path, recipe_text(recipe))


def recipe_text(recipe: Recipe) -> str:
    lines = [f"{_VERSION_KEY} = {VERSION}", f"model = {_toml(recipe.model)}", f"pull = {_toml(recipe.pull)}"]
    if recipe.from_start:
        lines.append("from_start = true")
    for step in recipe.steps:
        lines += ["", "[[step]]"]
        for field in fields(step):
            value = getattr(step, field.name)
            if field.name in _ALWAYS_WRITTEN or value != field.default:
                shown = "all" if field.name == "parameters" and not value else value
                lines.append(f"{field.name} = {_toml(shown)}")
    return "\n".join(lines) + "\n"


def parse_recipe(text: str) -> Recipe:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"a recipe has at most {MOST_CHARACTERS} characters")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not a recipe in TOML: {error}") from None
    version = document.pop(_VERSION_KEY, None)
    if type(version) is not int or version < 1:
        raise InputError(f"this is not a recipe: it must start with `{_VERSION_KEY} = {VERSION}`")
    if version > VERSION:
        raise InputError(f"this recipe has version {version}; this fetfit reads up to {VERSION}")
    tables = document.pop("step", [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError("each step must start with a line `[[step]]`")
    steps = tuple(_step(number, table) for number, table in enumerate(tables, 1))
    return Recipe(steps, **_converted(document, Recipe))


def _step(number: int, table: Mapping[str, Any]) -> Step:
    try:
        values: dict[str, Any] = {"name": f"Step {number}"} | _converted(table, Step)
        if not values.get("parameters"):
            raise InputError('it needs `parameters`: a list of names, or "all"')
    except InputError as error:
        raise InputError(f"step {number}: {error}") from None
    if [name.lower() for name in values["parameters"]] == ["all"]:
        values["parameters"] = ()
    return Step(**values)


def _converted(table: Mapping[str, Any], cls: type[Step | Recipe]) -> dict[str, Any]:
    """Return the table's values as the fields of `cls` hold them. Its keys are the names of those fields."""
    hints = {field.name: field.type for field in fields(cls) if field.name != "steps"}
    values = {}
    for key, value in table.items():
        if key not in hints:
            raise InputError(f"unknown key {quoted(key)}; the keys are {', '.join(hints)}")
        values[key] = _as_type(value, hints[key])
        if values[key] is None:
            raise InputError(f"{key} must be {_DESCRIPTIONS[hints[key]]}, not {quoted(str(value))}")
    return values


def _as_type(value: Any, hint: object) -> Any:
    """Return a value of TOML as one of the types in `_DESCRIPTIONS`; None if it is not of that type."""
    items = value if isinstance(value, list) else [value]
    if hint == tuple[str, ...]:
        return tuple(items) if all(isinstance(item, str) for item in items) else None
    if hint == Range | None:
        ends = tuple(_as_type(item, float) for item in items)
        return ends if len(ends) == 2 and None not in ends else None
    # A whole number of hundreds of digits would overflow a float.
    if type(value) is int and abs(value) > sys.maxsize:
        return None
    if type(value) is int and hint is float:
        return float(value)
    return value if type(value) is hint else None


def _toml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    # JSON writes text, whole numbers and truth values as TOML does, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

"""A recipe as TOML text. The format is set out in docs/recipes.md."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from model_core.errors import InputError, error_at, quoted
from model_core.files import PathLike, read_lines, write_text
from model_core.modelling.recipe import Recipe, Step

VERSION = 1
MOST_CHARACTERS = 200_000
_VERSION_KEY = "fetfit_recipe"
_ALWAYS_WRITTEN = ("name", "parameters", "devices", "region", "targets", "optimiser")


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
    return Recipe(steps, **_converted(document, {"model": _text, "pull": _number, "from_start": _flag}))


def _step(number: int, table: Mapping[str, Any]) -> Step:
    try:
        values: dict[str, Any] = {"name": f"Step {number}"} | _converted(table, _STEP_KEYS)
        if not values.get("parameters"):
            raise InputError('it needs `parameters`: a list of names, or "all"')
    except InputError as error:
        raise InputError(f"step {number}: {error}") from None
    if [name.lower() for name in values["parameters"]] == ["all"]:
        values["parameters"] = ()
    return Step(**values)


def _converted(table: Mapping[str, Any], readers: Mapping[str, Callable[[Any], Any]]) -> dict[str, Any]:
    values = {}
    for key, value in table.items():
        if key not in readers:
            raise InputError(f"unknown key {quoted(key)}; the keys are {', '.join(readers)}")
        try:
            values[key] = readers[key](value)
        except TypeError as error:
            raise InputError(f"{key} must be {error}, not {quoted(str(value))}") from None
    return values


def _of_type(kinds: tuple[type, ...], description: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if type(value) not in kinds or (type(value) is int and abs(value) > 1e18):
            raise TypeError(description)
        return value

    return read


_text = _of_type((str,), "text in quotes")
_whole_number = _of_type((int,), "a whole number")
_flag = _of_type((bool,), "true or false")


def _number(value: Any) -> float:
    return float(_of_type((int, float), "a number")(value))


def _words(value: Any) -> tuple[str, ...]:
    words = [value] if isinstance(value, str) else value
    if not (isinstance(words, list) and all(isinstance(word, str) for word in words)):
        raise TypeError("a word or a list of words, in quotes")
    return tuple(words)


def _range(value: Any) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise TypeError("two voltages, as in [0, 1.5]")
    return _number(value[0]), _number(value[1])


_STEP_KEYS: dict[str, Callable[[Any], Any]] = {
    "name": _text,
    "parameters": _words,
    "devices": _words,
    "region": _words,
    "vgs": _range,
    "vds": _range,
    "vbs": _range,
    "targets": _words,
    "optimiser": _text,
    "loss": _text,
    "loss_scale": _number,
    "points": _whole_number,
    "tolerance": _number,
    "thorough": _flag,
    "pull_factor": _number,
    "balanced": _flag,
    "choose": _words,
    "enabled": _flag,
    "decade_weight": _number,
    "points_per_device": _whole_number,
    "size_terms": _words,
    "discount_odd_devices": _flag,
    "mend_faults": _flag,
}


def _toml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    # JSON writes text, whole numbers and truth values as TOML does, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

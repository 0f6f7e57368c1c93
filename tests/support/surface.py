"""What other people's scripts may rely on, as plain data that a later release can be compared with."""

import inspect
import typing

import typer

import model_core
from extractor_app.cli import app


def python_surface():
    """For each public name: a function's parameters, or a class's public bases."""
    named = {name: getattr(model_core, name) for name in model_core.__all__}
    return {
        name: _bases(value) if inspect.isclass(value) else _parameters(value) for name, value in named.items()
    }


def _bases(kind):
    public = (*model_core.__all__, "ValueError")
    return {"bases": [base.__name__ for base in kind.__mro__[1:] if base.__name__ in public]}


def _parameters(function):
    positional, keywords, required, defaults = [], [], [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            (answers,) = typing.get_args(typing.get_type_hints(function)[name])
            keywords += answers.__annotations__
            continue
        keywords.append(name)
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            positional.append(name)
        if parameter.default is parameter.empty:
            required.append(name)
        elif isinstance(parameter.default, str | int | float):
            defaults[name] = parameter.default
    return {"positional": positional, "keywords": keywords, "required": required, "defaults": defaults}


def command_surface():
    """For each command: how each flag is used, and which flags and arguments must be given."""
    return {
        name: {
            "flags": {
                flag: "switch" if option.is_flag else "repeated" if option.multiple else "value"
                for option in command.params
                if option.param_type_name == "option"
                for flag in option.opts
            },
            "required": [
                each.opts[0] if each.param_type_name == "option" else "argument"
                for each in command.params
                if each.required
            ],
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def json_fields(value, path=""):
    """The path of each field, and unless it is null, also with its type: `.devices[].on_error: number`.

    Keys that are the names of parameters stand as `*`.
    """
    if isinstance(value, dict):
        by_parameter = path.endswith((".parameters", ".correlations", ".correlations.*"))
        inner = (json_fields(item, f"{path}.{'*' if by_parameter else key}") for key, item in value.items())
        return {f"{path or '.'}: object"}.union(*inner)
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(json_fields(item, f"{path}[]") for item in value))
    if value is None:
        return {path}
    kind = "text" if isinstance(value, str) else "boolean" if isinstance(value, bool) else "number"
    return {path, f"{path}: {kind}"}

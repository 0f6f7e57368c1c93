"""The user's own Verilog-A models on the command line. They run as native code, so only a flag opens one."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from extractor_app.cli.options import MODEL, flag_option, text_option
from model_core import InputError
from model_core.compiled import build_question, is_model_file, parse_pins, watched_files
from model_core.modelling.model import Model
from model_core.models import get_model, load_model
from model_core.project.storage import is_project, read_project

ModelFile = Annotated[
    str | None, text_option("--model", "FILE.va", "The module that the card is for.", MODEL)
]
Pins = Annotated[
    str | None,
    text_option("--pins", "drain=a,gate=b,...", "A module's pins, where their names do not tell.", MODEL),
]
Module = Annotated[
    str | None, text_option("--module", "NAME", "Which module, in a file with several.", MODEL)
]
BuildModels = Annotated[
    bool, flag_option("--build-models", "Compile and run the Verilog-A model that a project holds.", MODEL)
]


def open_models(given: Mapping[str, Any], paths: Iterable[str | None]) -> str | None:
    """Open the file that `--model` names, and with `--build-models` those of the projects among `paths`.

    Returns the model's name. This comes before anything is read, since a card or a project may need it.
    """
    name: str | None = given["model"]
    if name and is_model_file(name):
        name = load_model(name, pins=parse_pins(given["pins"] or ""), module=given["module"])
    elif given["pins"] or given["module"]:
        raise InputError("--pins and --module go with --model FILE.va or FILE.osdi")
    for path in paths if given["build_models"] else ():
        if path and is_project(path):
            read_project(path, build_models=True)
    return name


def files_of_model(given: Mapping[str, Any], name: str | None) -> list[str]:
    """The source that `--model` names and all that it includes, which no output may replace."""
    if not (name and is_model_file(given["model"])):
        return []
    return [given["model"], *map(str, watched_files(get_model(name)))]


def require_built(model: Model) -> None:
    """Raise `InputError` for a project's model that the user has not agreed to run."""
    if question := build_question(model):
        raise InputError(f"{question} To agree, add --build-models; or name your own copy with --model")

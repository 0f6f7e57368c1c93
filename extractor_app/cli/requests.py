"""What the fitting commands are asked for, from text to a request and a setup."""

from collections.abc import Mapping
from typing import Annotated, Any

from extractor_app.cli.files import card_from
from extractor_app.cli.inputs import Inputs
from extractor_app.cli.options import (
    METHOD,
    MODEL,
    OUTPUT,
    PARAMETERS,
    parse_assignments,
    split_pair,
    text_option,
)
from model_core import InputError, Notice, model_names
from model_core.errors import quoted
from model_core.fitting.choice import is_auto
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Setup
from model_core.modelling.recipe import LOSSES, OPTIMISERS
from model_core.models import get_model
from model_core.units import parse_number

Text = str | None
Repeated = list[str] | None

ModelName = Annotated[
    Text,
    text_option(
        "--model", "NAME", f"auto, the default; {', '.join(model_names())}; or a .va or .osdi file.", MODEL
    ),
]
Substrate = Annotated[Text, text_option("--substrate", "sp|vdsat", "Add a substrate current.", MODEL)]
StartCard = Annotated[
    Text, text_option("--start", "CARD", "Take start values from a card or a project.", MODEL)
]
Set = Annotated[Repeated, text_option("--set", "P=V", "Start a parameter at a value.", PARAMETERS)]
Fix = Annotated[Repeated, text_option("--fix", "P[=V]", "Hold a parameter.", PARAMETERS)]
Free = Annotated[Repeated, text_option("--free", "P", "Fit a held or tied parameter.", PARAMETERS)]
Bound = Annotated[
    Repeated, text_option("--bound", "P=LOW:HIGH", "Set bounds; either may be empty.", PARAMETERS)
]
Tie = Annotated[
    Repeated, text_option("--tie", "P=EXPR", "Tie a parameter to others, as in RD=2*RS.", PARAMETERS)
]
RecipeFile = Annotated[Text, text_option("--recipe", "FILE", "Take the steps from a recipe file.", METHOD)]
Optimiser = Annotated[
    Text, text_option("--optimiser", "NAME", f"For the last step: {', '.join(OPTIMISERS)}.", METHOD)
]
Loss = Annotated[Text, text_option("--loss", "NAME", f"For every step: {', '.join(LOSSES)}.", METHOD)]
Name = Annotated[Text, text_option("--name", "NAME", "The model's name in the card.", OUTPUT)]


def request_from(given: Mapping[str, Any]) -> Request:
    """`given` holds the command's options. The recipe and the start card are read here."""
    start = given["start"]
    return Request(
        substrate=given["substrate"],
        fix=fixed_values(given["fix"]),
        free=given["free"] or (),
        bounds=dict(map(_parse_bounds, given["bound"] or ())),
        tie=dict(split_pair("--tie", text, "NAME=EXPRESSION") for text in given["tie"] or ()),
        start=parse_assignments("--set", given["set_"] or ()),
        start_card=card_from(start, given["card_name"], given["section"]) if start else None,
        recipe=read_recipe(given["recipe"]) if given["recipe"] else None,
        name=given["name"],
        loss=given["loss"],
        optimiser=given["optimiser"],
    )


def idle_option_notices(given: Mapping[str, Any]) -> list[Notice]:
    """Return a warning if a card is chosen from the file of --start, and there is no such file."""
    flags = [flag for key, flag in (("card_name", "--card-name"), ("section", "--section")) if given[key]]
    if given["start"] or not flags:
        return []
    message = f"without --start there is no card to choose, so {' and '.join(flags)} had no effect"
    return [Notice("option-unused", f"{message}; --name names the new card")]


def setup_for(inputs: Inputs, model: str | None, request: Request) -> Setup | None:
    """None if the model is to be chosen from the data. A project supplies its model, values and recipe."""
    devices, project = inputs.devices, inputs.project
    if is_auto(model) if model else (project is None or project.auto_model):
        return None
    if project and (model or request.substrate):
        project = project.with_model(get_model(model or project.model.name, request.substrate))
    if project and project.work:
        return request.setup(devices, project.work.setup.model, project.work.setup)
    assert model
    return request.setup(devices, get_model(model, request.substrate), samples=inputs.small_signal)


def fixed_values(texts: Repeated) -> dict[str, float | None]:
    bare: dict[str, float | None] = {text: None for text in texts or () if "=" not in text}
    return bare | parse_assignments("--fix", (text for text in texts or () if "=" in text))


def _parse_bounds(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, limits = split_pair("--bound", text, "NAME=LOW:HIGH")
    if limits.count(":") != 1:
        raise InputError(f"--bound takes the form NAME=LOW:HIGH, not {quoted(text)}")
    low, high = (
        parse_number(limit, f"--bound {name}") if limit.strip() else None for limit in limits.split(":")
    )
    return name, (low, high)

"""What the fitting commands are asked for, from text to a request and a setup."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from extractor_app.cli.files import card_from
from extractor_app.cli.options import parse_assignments, split_pair, text_option
from model_core import Device, InputError, model_names
from model_core.errors import quoted
from model_core.fitting.choice import is_auto
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Setup
from model_core.modelling.recipe import LOSSES, OPTIMISERS
from model_core.models import get_model
from model_core.project.state import Project
from model_core.units import parse_number

Text = str | None
Repeated = list[str] | None

ModelName = Annotated[
    Text,
    text_option("--model", "NAME", f"auto, the default; {', '.join(model_names())}; or a .va or .osdi file."),
]
Substrate = Annotated[Text, text_option("--substrate", "sp|vdsat", "Add a substrate current.")]
StartCard = Annotated[Text, text_option("--start", "CARD", "Take start values from a card or a project.")]
Set = Annotated[Repeated, text_option("--set", "P=V", "Start a parameter at a value.")]
Fix = Annotated[Repeated, text_option("--fix", "P[=V]", "Hold a parameter.")]
Free = Annotated[Repeated, text_option("--free", "P", "Fit a held or tied parameter.")]
Bound = Annotated[Repeated, text_option("--bound", "P=LOW:HIGH", "Set bounds; either may be empty.")]
Tie = Annotated[Repeated, text_option("--tie", "P=EXPR", "Tie a parameter to others, as in RD=2*RS.")]
RecipeFile = Annotated[Text, text_option("--recipe", "FILE", "Take the steps from a recipe file.")]
Optimiser = Annotated[
    Text, text_option("--optimiser", "NAME", f"For the last step: {', '.join(OPTIMISERS)}.")
]
Loss = Annotated[Text, text_option("--loss", "NAME", f"For every step: {', '.join(LOSSES)}.")]
Name = Annotated[Text, text_option("--name", "NAME", "The model's name in the card.")]


def request_from(given: Mapping[str, Any]) -> Request:
    """`given` holds the command's options. The recipe and the start card are read here."""
    start = given["start"]
    if not start and (given["card_name"] or given["section"]):
        raise InputError(
            "--card-name and --section choose from the file of --start; --name names the new card"
        )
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


def setup_for(
    devices: Sequence[Device], project: Project | None, model: str | None, request: Request
) -> Setup | None:
    """None if the model is to be chosen from the data. A project supplies its model, values and recipe."""
    if is_auto(model) if model else (project is None or project.auto_model):
        return None
    if project and (model or request.substrate):
        project = project.with_model(get_model(model or project.model.name, request.substrate))
    if project and project.work:
        return request.setup(devices, project.work.setup.model, project.work.setup)
    assert model
    return request.setup(devices, get_model(model, request.substrate))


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

"""What the fitting commands are asked for, from text to a setup."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from extractor_app.cli.inputs import Inputs, card_from
from extractor_app.cli.options import parse_assignments, split_pair, text_option
from extractor_app.cli.output import print_warnings
from model_core import InputError, model_names
from model_core.errors import quoted
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.fitting.setup.recipes import checked_recipe, recipe_of
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import Bounds, requested_setup
from model_core.modelling.recipe import LOSSES, OPTIMISERS
from model_core.models import get_model
from model_core.units import parse_number

Text = str | None
Repeated = list[str] | None

ModelName = Annotated[Text, text_option("--model", "NAME", f"One of {', '.join(model_names())}.")]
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


def setup_for(inputs: Inputs, given: Mapping[str, Any]) -> Setup:
    """`given` holds the command's options. A project supplies its model, values and recipe."""
    project = inputs.project
    if not (given["model"] or project):
        raise InputError(f"choose a model with --model: {', '.join(model_names())}")
    if project and (given["model"] or given["substrate"]):
        project = project.with_model(get_model(given["model"] or project.model.name, given["substrate"]))
    base = project.work.setup if project and project.work else None
    recipe = read_recipe(given["recipe"]) if given["recipe"] else None
    ties = dict(split_pair("--tie", text, "NAME=EXPRESSION") for text in given["tie"] or ())
    named = [*ties, *(name for step in (recipe.steps if recipe else ()) for name in step.parameters)]
    model = base.model if base else get_model(given["model"], given["substrate"]).including(named)
    card = card_from(given["start"], given["card_name"]) if given["start"] else None
    print_warnings(card.warnings if card else ())
    setup = requested_setup(
        inputs.devices,
        model,
        card,
        parse_assignments("--set", given["set_"] or ()),
        fixed_values(given["fix"]),
        given["free"] or (),
        dict(map(_parse_bounds, given["bound"] or ())),
        base,
    )
    for name, expression in ties.items():
        setup = setup.with_tie(name, expression)
    if recipe:
        setup = replace(setup, recipe=checked_recipe(recipe, setup.model))
    if given["loss"] or given["optimiser"]:
        *early, last = (replace(step, loss=given["loss"] or step.loss) for step in recipe_of(setup).steps)
        last = replace(last, optimiser=given["optimiser"] or last.optimiser)
        setup = replace(setup, recipe=replace(recipe_of(setup), steps=(*early, last)))
    return setup.with_name(given["name"]) if given["name"] is not None else setup


def fixed_values(texts: Repeated) -> dict[str, float | None]:
    bare: dict[str, float | None] = {text: None for text in texts or () if "=" not in text}
    return bare | parse_assignments("--fix", (text for text in texts or () if "=" in text))


def _parse_bounds(text: str) -> tuple[str, Bounds]:
    name, limits = split_pair("--bound", text, "NAME=LOW:HIGH")
    if limits.count(":") != 1:
        raise InputError(f"--bound takes the form NAME=LOW:HIGH, not {quoted(text)}")
    low, high = (
        parse_number(limit, f"--bound {name}") if limit.strip() else None for limit in limits.split(":")
    )
    return name, (low, high)

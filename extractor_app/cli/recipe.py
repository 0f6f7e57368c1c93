"""`fetfit recipe`: a model's own steps, as a file to edit."""

from typing import Annotated

import typer

from extractor_app.cli import requests
from model_core.fitting.setup.recipe_file import recipe_text
from model_core.fitting.setup.recipes import default_recipe, recipe_of
from model_core.models import named_model
from model_core.project.storage import is_project, read_project


def recipe_command(
    source: Annotated[
        str, typer.Argument(metavar="MODEL|PROJECT", help="A model's name or file, or a project.")
    ],
    substrate: requests.Substrate = None,
) -> None:
    """Print a recipe, which `fit --recipe` takes."""
    if not is_project(source):
        recipe = default_recipe(named_model(source, substrate))
    else:
        project, _ = read_project(source)
        recipe = recipe_of(project.work.setup) if project.work else default_recipe(project.model)
    print(recipe_text(recipe), end="")

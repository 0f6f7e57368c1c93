"""`fetfit [FILE...]`: open the window."""

import sys
from importlib.metadata import version
from typing import Annotated, NoReturn, cast

import typer

from extractor_app.cli import options
from extractor_app.cli.options import text_option
from extractor_app.display import NO_DISPLAY, advice_for, has_display
from model_core import sample_files
from model_core.fitting.choice import is_auto
from model_core.models import named_model
from model_core.project.storage import is_project, read_project
from model_core.readers.options import Answers
from model_core.reading import read_data
from model_core.samples import SAMPLES


def open_command(
    context: typer.Context,
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE...]", help="Data files or folders, or one project.")
    ] = None,
    sample: Annotated[str | None, text_option("--sample", "NAME", f"One of {', '.join(SAMPLES)}.")] = None,
    model: Annotated[
        str | None,
        text_option("--model", "NAME", "A model, or a .va or .osdi file; auto by default.", options.MODEL),
    ] = None,
    w: options.Width = None,
    l: options.Length = None,
    m: options.Multiplier = None,
    temp: options.Temperature = None,
    polarity: options.Polarity = None,
    vgs: options.Vgs = None,
    vds: options.Vds = None,
    vbs: options.Vbs = None,
    column: options.Columns = None,
    floor: options.Floor = None,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Open the window. The word `open` may be left out."""
    if show_version:
        print(f"fetfit {version('fetfit')}")
        return
    paths = options.expand_wildcards(files or [])
    if sample is not None:
        paths += map(str, sample_files(sample))
        model = model or SAMPLES[sample.lower()].model
    chosen = None if model is None or is_auto(model) else named_model(model)
    reading = cast(Answers, options.data_options(context))
    if not has_display():
        _refuse(NO_DISPLAY, paths, reading)
    try:
        from extractor_app.application import run_window
    except ImportError as error:
        _refuse(advice_for(str(error)), paths, reading)
    raise typer.Exit(run_window(paths, reading, chosen))


def _refuse(advice: str, paths: list[str], reading: Answers) -> NoReturn:
    # A mistyped name is the more useful thing to hear about.
    for path in filter(is_project, paths):
        read_project(path)
    if data := [path for path in paths if not is_project(path)]:
        read_data(data, **reading)
    print(f"fetfit: error: {advice}", file=sys.stderr)
    raise typer.Exit(2)

"""The `fetfit` command. Importing it loads no Qt."""

import difflib
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

import typer

from extractor_app.cli.batch import batch_command
from extractor_app.cli.compare import compare_command, score_command
from extractor_app.cli.evaluate import eval_command
from extractor_app.cli.fit import fit_command
from extractor_app.cli.inspect import inspect_command
from extractor_app.cli.library import library_command
from extractor_app.cli.options import PanelledCommand
from extractor_app.cli.recipe import recipe_command
from extractor_app.cli.standard_output import guarded_output
from extractor_app.cli.window import open_command
from model_core import InputError
from model_core.errors import printable, quoted

_COMMANDS: dict[str, Callable[..., None]] = {
    "open": open_command,
    "inspect": inspect_command,
    "fit": fit_command,
    "compare": compare_command,
    "score": score_command,
    "recipe": recipe_command,
    "eval": eval_command,
    "batch": batch_command,
    "library": library_command,
}

app = typer.Typer(
    help="Fit MOSFET models to measured curves and export SPICE cards.\n\n"
    "Without a command, `fetfit [FILE...]` opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _command in _COMMANDS.items():
    app.command(_name, cls=PanelledCommand)(_command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or a pipe may lack µ or Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with guarded_output():
            app(_with_command(list(sys.argv[1:] if arguments is None else arguments)), prog_name="fetfit")
    except InputError as error:
        print(f"fetfit: error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    sys.exit(0)


def _with_command(arguments: list[str]) -> list[str]:
    first = "".join(arguments[:1])
    if first in (*_COMMANDS, "-h", "--help"):
        return arguments
    if (
        first.isalpha()
        and not Path(first).exists()
        and (close := difflib.get_close_matches(first, _COMMANDS, 1))
    ):
        raise InputError(f"{quoted(first)} is neither a file nor a command; did you mean {close[0]}?")
    return ["open", *arguments]

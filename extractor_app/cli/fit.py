"""`fetfit fit`: one card for all the devices given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import typer

from extractor_app.cli import options, requests
from extractor_app.cli.inputs import Inputs, check_outputs, read_inputs
from extractor_app.cli.options import text_option
from extractor_app.cli.output import notices_json, print_json, print_result_warnings
from extractor_app.cli.requests import Text
from extractor_app.cli.results import (
    check_json,
    errors_json,
    errors_text,
    result_json,
    result_text,
    verdict_text,
)
from model_core import FitResult, InputError, Notice, card_text, write_card
from model_core.errors import printable, quoted
from model_core.fitting.assessment.validation import left_out_errors
from model_core.fitting.conversion import to_native
from model_core.fitting.fit import run_complete_fit
from model_core.fitting.solving.bins import fit_bins
from model_core.project.state import project_of
from model_core.project.storage import write_project
from model_core.spice.check import NgspiceCheck, check_in_ngspice, require_ngspice
from model_core.spice.writing.cards import FORMATS, VERILOG_A

Check = Annotated[bool, typer.Option("--check", help="Run the card in ngspice at every bias.")]
Report = Annotated[Text, text_option("--report", "OUT.html", "Write a report.")]
_OUTPUTS = ("card", "verilog_a", "plain_card", "save", "report")


@options.with_data_options
def fit_command(
    context: typer.Context,
    files: options.Files,
    model: requests.ModelName = None,
    substrate: requests.Substrate = None,
    start: requests.StartCard = None,
    card_name: options.CardName = None,
    set_: requests.Set = None,
    fix: requests.Fix = None,
    free: requests.Free = None,
    bound: requests.Bound = None,
    tie: requests.Tie = None,
    recipe: requests.RecipeFile = None,
    optimiser: requests.Optimiser = None,
    loss: requests.Loss = None,
    name: requests.Name = None,
    bins: Annotated[bool, typer.Option("--bins", help="Refit BSIM3 in bins of W and L.")] = False,
    leave_out: Annotated[
        bool, typer.Option("--leave-out", help="Give the error on sizes left out of the fit.")
    ] = False,
    card: Annotated[Text, text_option("--card", "OUT", "Write the card to a file.")] = None,
    dialect: Annotated[
        str, text_option("--dialect", "NAME", f"The card's syntax: {', '.join(FORMATS)}.")
    ] = "ngspice",
    verilog_a: Annotated[Text, text_option("--verilog-a", "OUT", "Write a Verilog-A module.")] = None,
    plain_card: Annotated[Text, text_option("--plain-card", "OUT", "Write the nearest plain .MODEL.")] = None,
    save: Annotated[Text, text_option("--save", "OUT.fetfit", "Save a project.")] = None,
    report: Report = None,
    check: Check = False,
    verbose: options.Verbose = False,
    as_json: options.AsJson = False,
) -> None:
    """Fit a model and write its card."""
    if dialect.strip().lower() not in FORMATS:
        raise InputError(f"unknown dialect {quoted(dialect)}; choose from {', '.join(FORMATS)}")
    outputs = {f"--{key.replace('_', '-')}": context.params[key] for key in _OUTPUTS}
    check_outputs(outputs, options.expand_wildcards(files))
    if check:
        require_ngspice()
    inputs = read_inputs(files, options.data_options(context))
    setup = requests.setup_for(inputs, context.params)
    result = run_complete_fit(setup, inputs.devices, inputs.small_signal)
    unseen = left_out_errors(result.setup, result.devices) if leave_out else []
    result, checked = with_check(fit_bins(result) if bins else result, check)
    of_outputs = _write_outputs(result, checked, inputs, context.params)
    print_result_warnings(result, verbose, of_outputs)
    if as_json:
        document = result_json(result) | {"warnings": notices_json((*result.warnings, *of_outputs))}
        document |= {"left_out": errors_json(unseen)} if leave_out else {}
        print_json(document | ({"check": check_json(checked)} if checked else {}))
    else:
        print(result_text(result))
        if leave_out:
            print(f"\nLeft out of the fit in turn:\n{errors_text(unseen)}")
        if checked:
            print(printable(checked.summary()))
        print(f"\n{card_text(result, dialect)}" if card is None else "\n", end="")
        for path in filter(None, outputs.values()):
            print(f"Wrote {printable(path)}")
        print(verdict_text(result))
    if checked and not checked.passed:
        raise typer.Exit(1)


def with_check(result: FitResult, wanted: bool) -> tuple[FitResult, NgspiceCheck | None]:
    checked = check_in_ngspice(result) if wanted else None
    if checked and not checked.passed:
        result = replace(result, notices=(*result.notices, Notice("check-failed", checked.summary())))
    return result, checked


def write_html(result: FitResult, path: str, checked: NgspiceCheck | None) -> None:
    from model_core.report import write_report  # Loads Jinja2, which other runs can do without.

    write_report(result, path, checked)


def _write_outputs(
    result: FitResult, checked: NgspiceCheck | None, inputs: Inputs, given: Mapping[str, Any]
) -> list[Notice]:
    """The project comes first, so that a card that cannot be written does not cost the fit."""
    dialect = given["dialect"].strip().lower()
    if given["save"] is not None:
        project = inputs.project.with_fit(result) if inputs.project else project_of(result)
        write_project(project, given["save"], inputs.view)
    if given["card"] is not None:
        write_card(result, given["card"], dialect)
    if given["verilog_a"] is not None:
        write_card(result, given["verilog_a"], VERILOG_A)
    if given["report"] is not None:
        write_html(result, given["report"], checked)
    if given["plain_card"] is None:
        return []
    plain = to_native(result)
    write_card(plain, given["plain_card"], "ngspice" if dialect == VERILOG_A else dialect)
    return [Notice(n.code, f"the plain card is {n.message}") for n in plain.notices if n.code == "converted"]

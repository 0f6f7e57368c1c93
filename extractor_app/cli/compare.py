"""`fetfit compare` and `fetfit score`: how well models, or one given card, describe the data."""

import sys
from typing import Annotated

import typer

from extractor_app.cli import options, requests, user_models
from extractor_app.cli.files import card_from, check_outputs, files_of
from extractor_app.cli.fit import Check, Report, with_check
from extractor_app.cli.fit_outputs import write_html
from extractor_app.cli.inputs import read_inputs
from extractor_app.cli.options import parse_assignments, text_option
from extractor_app.cli.output import print_json, print_result_warnings, print_warnings
from extractor_app.cli.results import check_json, result_json, score_json, score_text, verdict_text
from model_core import FitResult, InputError
from model_core.errors import printable
from model_core.fitting.refitting import fit_all, fitted_count
from model_core.fitting.setup.starting import setup_from_card
from model_core.modelling.card_size import at_card_size


@options.with_data_options
def compare_command(
    context: typer.Context,
    files: options.Files,
    substrate: requests.Substrate = None,
    fix: Annotated[
        list[str] | None,
        text_option("--fix", "P=V", "Hold it in every model that has it.", options.PARAMETERS),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit every model, and rank them by error and number of parameters."""
    inputs = read_inputs(files, options.data_options(context))
    inputs.require_devices("compare")
    devices = inputs.devices
    fixed = parse_assignments("--fix", fix or ())
    results = fit_all(devices, substrate, fixed, lambda title: print(f"Fitting {title}", file=sys.stderr))
    print_warnings(dict.fromkeys(notice for device in devices for notice in device.warnings))
    if as_json:
        print_json({"models": [result_json(result) | {"fitted": fitted_count(result)} for result in results]})
        return
    print(f"{'Model':<20} {'Fitted':>6} {'On error':>9} {'Log error':>10}")
    for result in results:
        on, log = (max(getattr(e, name) or 0.0 for e in result.errors) for name in ("on_error", "log_error"))
        print(f"{result.card.model.title:<20} {fitted_count(result):>6} {100 * on:>7.2f} % {log:>10.3f}")


@options.with_data_options
def score_command(
    context: typer.Context,
    files: options.Files,
    card: Annotated[
        str | None, text_option("--card", "CARD", "The card; by default a project's own.", options.MODEL)
    ] = None,
    card_name: options.CardName = None,
    section: options.Section = None,
    report: Report = None,
    check: Check = False,
    model: user_models.ModelFile = None,
    pins: user_models.Pins = None,
    module: user_models.Module = None,
    build_models: user_models.BuildModels = False,
    verbose: options.Verbose = False,
    as_json: options.AsJson = False,
) -> None:
    """Lay a card over the data, unchanged, and give its errors."""
    model = user_models.open_models(context.params, [*options.expand_wildcards(files), card])
    inputs = read_inputs(files, options.data_options(context))
    given = None if card is None else card_from(card, card_name, section)
    others = [
        card,
        context.params["answers"],
        *files_of(given),
        *user_models.files_of_model(context.params, model),
    ]
    check_outputs([] if report is None else [("--report", report)], inputs.files, others)
    if given:
        inputs = inputs._replace(devices=at_card_size(inputs.devices, given))
        setup = setup_from_card(given, inputs.devices)
        result = FitResult(
            setup, tuple(inputs.devices), {}, notices=given.warnings, small_signal=tuple(inputs.small_signal)
        )
    elif inputs.project and inputs.project.work:
        result = inputs.project.work.result
    else:
        raise InputError("give the card to score with --card")
    user_models.require_built(result.card.model)
    result, checked = with_check(result, check)
    if report is not None:
        write_html(result, report, checked)
    print_result_warnings(result, verbose)
    if as_json:
        print_json(score_json(result) | ({"check": check_json(checked)} if checked else {}))
    else:
        print(score_text(result))
        if checked:
            print(printable(checked.summary()))
        print(verdict_text(result))
    if checked and not checked.passed:
        raise typer.Exit(1)

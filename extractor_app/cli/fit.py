"""`fetfit fit`: one card for all the devices given, or one for each polarity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import typer

from extractor_app.cli import adjusting, options, requests, user_models
from extractor_app.cli.files import check_outputs, files_of
from extractor_app.cli.fit_outputs import Fitted, cards_text, output_files, write_outputs
from extractor_app.cli.inputs import Inputs, read_inputs
from extractor_app.cli.options import flag_option, text_option
from extractor_app.cli.output import notices_json, print_json, print_result_warnings, print_warnings
from extractor_app.cli.requests import Text
from extractor_app.cli.results import (
    check_json,
    errors_json,
    errors_text,
    result_json,
    result_text,
    verdict_text,
)
from model_core import FitResult, InputError, Notice, card_text
from model_core.data.device import channel_type
from model_core.errors import printable, quoted
from model_core.fitting.fit import run_auto_fit, run_complete_fit
from model_core.fitting.refitting import left_out_errors
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Setup
from model_core.fitting.strategies.bins import fit_bins
from model_core.modelling.card_size import at_card_size
from model_core.models import MODELS
from model_core.spice.check import NgspiceCheck, check_in_ngspice, require_ngspice
from model_core.spice.writing.cards import FORMATS, VERILOG_A

# The options that work on I-V curves alone.
_OF_CURRENTS = ("adjust", "bins", "leave_out", "plain_card")

Check = Annotated[bool, flag_option("--check", "Run the card in ngspice at every bias.", options.CHECKS)]
Report = Annotated[Text, text_option("--report", "OUT.html", "Write a report.", options.OUTPUT)]


@options.with_data_options
def fit_command(
    context: typer.Context,
    files: options.Files,
    model: requests.ModelName = None,
    substrate: requests.Substrate = None,
    start: requests.StartCard = None,
    card_name: options.CardName = None,
    section: options.Section = None,
    set_: requests.Set = None,
    fix: requests.Fix = None,
    free: requests.Free = None,
    bound: requests.Bound = None,
    tie: requests.Tie = None,
    recipe: requests.RecipeFile = None,
    optimiser: requests.Optimiser = None,
    loss: requests.Loss = None,
    name: requests.Name = None,
    bins: Annotated[
        bool, flag_option("--bins", "Refit the card in bins of W and L.", options.METHOD)
    ] = False,
    adjust: adjusting.Adjust = False,
    leave_out: Annotated[
        bool, flag_option("--leave-out", "Give the error on sizes left out of the fit.", options.CHECKS)
    ] = False,
    card: Annotated[Text, text_option("--card", "OUT", "Write the card to a file.", options.OUTPUT)] = None,
    dialect: Annotated[
        str, text_option("--dialect", "NAME", f"The card's syntax: {', '.join(FORMATS)}.", options.OUTPUT)
    ] = "ngspice",
    verilog_a: Annotated[
        Text, text_option("--verilog-a", "OUT", "Write a Verilog-A module.", options.OUTPUT)
    ] = None,
    plain_card: Annotated[
        Text, text_option("--plain-card", "OUT", "Write the nearest plain .MODEL.", options.OUTPUT)
    ] = None,
    save: Annotated[Text, text_option("--save", "OUT.fetfit", "Save a project.", options.OUTPUT)] = None,
    report: Report = None,
    check: Check = False,
    pins: user_models.Pins = None,
    module: user_models.Module = None,
    build_models: user_models.BuildModels = False,
    verbose: options.Verbose = False,
    as_json: options.AsJson = False,
) -> None:
    """Fit a model and write its card."""
    if dialect.strip().lower() not in FORMATS:
        raise InputError(f"unknown dialect {quoted(dialect)}; choose from {', '.join(FORMATS)}")
    if check:
        require_ngspice()
    given = context.params
    model = user_models.open_models(given, [*options.expand_wildcards(files), start])
    inputs, request = read_inputs(files, options.data_options(context)), requests.request_from(given)
    for option in _OF_CURRENTS:
        if given[option]:
            inputs.require_devices(f"--{option.replace('_', '-')}")
    if adjust:
        adjusting.check_adjustment(request, given)
    if request.start_card:
        print_warnings(adjusting.start_card_notices(request.start_card, given))
        inputs = inputs._replace(devices=at_card_size(inputs.devices, request.start_card))
    outputs = output_files(given, inputs)
    others = [start, recipe, given["answers"], *files_of(request.start_card)]
    check_outputs(outputs, inputs.files, [*others, *user_models.files_of_model(given, model)])
    parts = _by_polarity(inputs, request)
    setups = [None if adjust else requests.setup_for(part, model, own) for part, own in parts]
    for (part, _), setup in zip(parts, setups, strict=True):
        _check_exports(part, setup, given)
    fits = [_fitted(part, own, setup, given) for (part, own), setup in zip(parts, setups, strict=True)]
    of_outputs = [*requests.idle_option_notices(given), *write_outputs(fits, inputs, given)]
    for index, each in enumerate(fits):
        print_result_warnings(each.result, verbose, () if index else of_outputs)
    if as_json:
        print_json(_document(fits, of_outputs))
    else:
        _print_text(fits, None if adjust or card is not None else dialect, [path for _, path in outputs])
    if any(each.check and not each.check.passed for each in fits):
        raise typer.Exit(1)


def with_check(
    result: FitResult, wanted: bool, dialect: str = "ngspice"
) -> tuple[FitResult, NgspiceCheck | None]:
    checked = check_in_ngspice(result, dialect=dialect) if wanted else None
    if checked and not checked.passed:
        result = replace(result, notices=(*result.notices, Notice("check-failed", checked.summary())))
    return result, checked


def _by_polarity(inputs: Inputs, request: Request) -> list[tuple[Inputs, Request]]:
    """The NMOS devices and then the PMOS ones, each with its own request."""
    polarities = inputs.polarities
    if len(polarities) <= 1:
        return [(inputs, request)]
    valued = [
        *request.start,
        *request.bounds,
        *(name for name, value in request.fix.items() if value is not None),
    ]
    signed = [
        name for name in valued if any((p := model.find(name)) and p.mirrored for model in MODELS.values())
    ]
    if signed or request.start_card:
        what = f"a value of {signed[0]}" if signed else "a start card"
        raise InputError(
            f"the data has NMOS and PMOS devices, and {what} suits only one; fit them separately"
        )
    return [
        (
            inputs._replace(
                devices=[device for device in inputs.devices if device.polarity == polarity],
                small_signal=[curve for curve in inputs.small_signal if curve.polarity in (None, polarity)],
            ),
            replace(request, name=request.name and f"{request.name}_{polarity}"),
        )
        for polarity in polarities
    ]


def _check_exports(inputs: Inputs, setup: Setup | None, given: Mapping[str, Any]) -> None:
    """A dialect that lacks the model says so now, and not after the fit."""
    if setup is None:
        return
    user_models.require_built(setup.model)
    unfitted = FitResult(setup, tuple(inputs.devices[:1]), {})
    if given["card"] is not None or not given["as_json"]:
        card_text(unfitted, given["dialect"])
    if given["verilog_a"] is not None:
        card_text(unfitted, VERILOG_A)


def _fitted(inputs: Inputs, request: Request, setup: Setup | None, given: Mapping[str, Any]) -> Fitted:
    if given["adjust"]:
        result = adjusting.adjusted(inputs, request)
    elif setup is None:
        result = run_auto_fit(inputs.devices, inputs.small_signal, request)
    else:
        result = run_complete_fit(setup, inputs.devices, inputs.small_signal)
    left_out = left_out_errors(result.setup, result.devices) if given["leave_out"] else []
    result = fit_bins(result) if given["bins"] else result
    return Fitted(*with_check(result, given["check"], given["dialect"]), left_out)


def _document(fits: Sequence[Fitted], of_outputs: Sequence[Notice]) -> dict[str, Any]:
    documents = []
    for result, checked, left_out in fits:
        document = result_json(result) | {"warnings": notices_json((*result.warnings, *of_outputs))}
        if left_out:
            document["left_out"] = errors_json(left_out)
        if checked:
            document["check"] = check_json(checked)
        documents.append(document | {"name": result.card.name, "polarity": result.card.polarity})
    return documents[0] if len(documents) == 1 else {"cards": documents}


def _print_text(fits: Sequence[Fitted], dialect: str | None, written: Sequence[str]) -> None:
    """`dialect` is that of the cards to print; None if they go only to a file."""
    headings = [f"{channel_type(each.result.card.polarity)}\n" if len(fits) > 1 else "" for each in fits]
    for heading, (result, checked, left_out) in zip(headings, fits, strict=True):
        print(heading + result_text(result))
        if left_out:
            print(f"\nLeft out of the fit in turn:\n{errors_text(left_out)}")
        if checked:
            print(printable(checked.summary()))
        print()
    if dialect:
        print(cards_text([each.result for each in fits], dialect), end="")
    for path in written:
        print(f"Wrote {printable(path)}")
    for heading, each in zip(headings, fits, strict=True):
        print(heading + verdict_text(each.result))

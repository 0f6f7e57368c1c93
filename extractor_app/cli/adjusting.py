"""`fetfit fit --adjust`: moving a few parameters of a foundry's library, in place of a fit of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from extractor_app.cli.inputs import Inputs
from extractor_app.cli.options import METHOD, flag_option
from model_core import Card, FitResult, InputError, Notice, adjust
from model_core.fitting.adjustment import can_adjust
from model_core.fitting.setup.request import Request

Adjust = Annotated[
    bool,
    flag_option("--adjust", "Move only a few parameters of the --start library, in all its bins.", METHOD),
]
_NOT_WITH_ADJUST = {
    "model": "--model", "substrate": "--substrate", "set_": "--set", "bound": "--bound", "tie": "--tie",
    "recipe": "--recipe", "optimiser": "--optimiser", "loss": "--loss", "name": "--name", "bins": "--bins",
    "leave_out": "--leave-out", "verilog_a": "--verilog-a",
}  # fmt: skip


def check_adjustment(request: Request, given: Mapping[str, Any]) -> None:
    """Refuse the options that `--adjust` would otherwise pass over in silence."""
    if request.start_card is None:
        raise InputError("--adjust needs the library to adjust; give it with --start")
    if flags := [flag for key, flag in _NOT_WITH_ADJUST.items() if given[key]]:
        raise InputError(f"--adjust keeps the library's own model and names, and takes no {flags[0]}")
    if valued := [name for name, value in request.fix.items() if value is not None]:
        raise InputError(f"--adjust keeps the library's values, so write --fix {valued[0]} without one")


def adjusted(inputs: Inputs, request: Request) -> FitResult:
    assert request.start_card
    result = adjust(request.start_card, inputs.devices, free=request.free, fix=request.fix)
    if not inputs.small_signal:
        return result
    message = f"--adjust fits the drain current, so {len(inputs.small_signal)} other curve(s) are not used"
    return replace(result, notices=(*result.notices, Notice("curve-unused", message)))


def start_card_notices(card: Card, given: Mapping[str, Any]) -> list[Notice]:
    """The card's own warnings, and that a plain fit leaves all but one of its bins behind."""
    if given["adjust"] or not (len(card.bins) > 1 and can_adjust(card)):
        return list(card.warnings)
    message = f"the fit starts from one of the {len(card.bins)} bins of {card.name}; --adjust moves them all"
    return [*card.warnings, Notice("one-bin", message)]

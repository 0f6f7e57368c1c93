"""What an export says about itself: its verdict, ranges, errors and real problems."""

import textwrap
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import numpy as np

from model_core.assessment.measures import describe_errors, median_errors
from model_core.assessment.notices import ASSUMPTIONS, OUTCOMES, counted
from model_core.assessment.verdict import coverage_text
from model_core.data.curve import BIASES
from model_core.data.device import channel_type
from model_core.errors import printable
from model_core.fitting.result import FitResult
from model_core.measurements import figure_texts

NO_CURRENTS = (
    "There are no I-V curves, so the drain current is untested. Its parameters are defaults or given values, "
    "except any that the other measurements determine."
)
_WIDTH = 100
_STATES = {
    "converged": "fitted by fetfit",
    "unconverged": "fitted by fetfit, not converged",
    "stopped": "from a fetfit run that was stopped early",
    "unfitted": "start or hand-set values, not fitted",
}
_PLAIN = str.maketrans(
    {"µ": "u", "°": "", "Ω": "ohm", "²": "^2", "³": "^3", "¾": "0.75", "√": "sqrt-", "δ": "delta", "·": "*"}
    | {"σ": "sigma"}
)
# Up to this many devices, curves or files are listed one by one.
_MOST_LISTED = 4
# Whoever simulates with the card needs these, though they are no problem of the fit.
_FOR_THE_USER = (*OUTCOMES, "converted", "carried")
_IF_ADVICE = (*ASSUMPTIONS, "odd-device", "negative-gm", "negative-gds", "size-limit")


def title(result: FitResult) -> str:
    card = result.card
    return f"{card.name}: {channel_type(card.polarity)} {card.model.title}, {_STATES[result.progress]}"


def provenance(result: FitResult, mark: str, remarks: Iterable[str]) -> list[str]:
    """Comment lines that start with `mark`. `remarks` are the writer's own, about the syntax."""
    lines = _comment(mark, f"Verdict: {result.verdict.text}")
    lines += [line for text in (*_of_devices(result), *_of_curves(result)) for line in _comment(mark, text)]
    files = list(dict.fromkeys(PurePath(file).name for file in result.files))
    # Quoted, because a backslash at the end of a line would continue it.
    lines += [f'{mark} Source: "{printable(file)}"' for file in files[:_MOST_LISTED]]
    if len(files) > _MOST_LISTED:
        lines[-1] += f" and {counted(len(files) - _MOST_LISTED, 'more file')}"
    notes = (
        f"{'Problem' if notice.level == 'problem' else 'Note'}: {result.without_folders(notice.message)}"
        for notice in result.warnings
        if notice.level == "problem"
        or notice.code in _FOR_THE_USER
        or (notice.level == "advice" and notice.code in _IF_ADVICE)
    )
    return lines + [line for text in (*notes, *remarks) for line in _comment(mark, text)]


def _of_devices(result: FitResult) -> Iterator[str]:
    devices = result.devices
    if not devices:
        yield NO_CURRENTS
        return
    if len(devices) <= _MOST_LISTED:
        for device, errors in zip(devices, result.errors, strict=True):
            yield f"Device: {device.name}, {len(device.points)} points"
            yield f"  Errors: {describe_errors(errors)}"
    else:
        worst = result.errors[result.verdict.worst]
        yield f"Devices: {len(devices)}, at {coverage_text(devices)}"
        yield f"  Median: {describe_errors(median_errors(result.errors))}"
        yield f"  Worst, {worst.name}: {describe_errors(worst)}"
    if result.cross_validated:
        yield f"  Median, cross-validated: {describe_errors(median_errors(result.cross_validated))}"
    biases = {name: np.concatenate([device.points.bias(name) for device in devices]) for name in BIASES}
    ranges = (f"{name.capitalize()} {volts.min():g} to {volts.max():g} V" for name, volts in biases.items())
    yield f"Fitted range: {', '.join(ranges)}"


def _of_curves(result: FitResult) -> Iterator[str]:
    pairs = zip(result.small_signal, result.small_signal_errors, strict=True)
    scored = [(error, curve.name) for curve, error in pairs if error is not None]
    if len(scored) > _MOST_LISTED:
        median = float(np.median([error for error, _ in scored]))
        yield f"Other measurements: {len(scored)}, median RMS error {100 * median:.2f} %"
        scored = [(error, f"  Worst, {name}") for error, name in [max(scored)]]
    yield from (f"{name}, RMS error {100 * error:.2f} %" for error, name in scored)
    if figures := figure_texts(result.gate_figures):
        yield f"Read from the curves: {', '.join(f'{name} = {text}' for name, text in figures)}"


def _comment(mark: str, text: str) -> list[str]:
    """The space after the mark matters: ngspice runs a line that starts with `*#`."""
    plain = printable(text).translate(_PLAIN).replace("\\", "/")
    return textwrap.wrap(
        plain, _WIDTH, initial_indent=f"{mark} ", subsequent_indent=f"{mark}     ", break_long_words=False
    )

"""What an export says about itself: where it came from, and how good it is."""

import textwrap
from collections.abc import Iterable
from pathlib import PurePath

from model_core.data.curve import BIASES
from model_core.data.device import channel_type
from model_core.errors import printable
from model_core.fitting.assessment.measures import describe_errors, effective_floor
from model_core.fitting.result import FitResult

_WIDTH = 100
_STATES = {
    "converged": "fitted by fetfit",
    "unconverged": "fitted by fetfit, not converged",
    "stopped": "from a fetfit run that was stopped early",
    "unfitted": "start or hand-set values, not fitted",
}
_PLAIN = str.maketrans(
    {"µ": "u", "°": "", "Ω": "ohm", "²": "^2", "³": "^3", "¾": "0.75", "√": "sqrt-", "δ": "delta", "·": "*"}
)


def title(result: FitResult) -> str:
    card = result.card
    return f"{card.name}: {channel_type(card.polarity)} {card.model.title}, {_STATES[result.progress]}"


def provenance(result: FitResult, mark: str, remarks: Iterable[str]) -> list[str]:
    """Comment lines that start with `mark`."""
    lines = []
    for device, errors in zip(result.devices, result.errors, strict=True):
        points = device.points
        ranges = (f"{b.capitalize()} {points.bias(b).min():g} to {points.bias(b).max():g} V" for b in BIASES)
        lines += _comment(mark, f"Device: {device.name}, {len(points)} points")
        lines += _comment(mark, f"  Errors: {describe_errors(errors)}; floor {effective_floor(device):.2g} A")
        lines += _comment(mark, f"  Fitted range: {', '.join(ranges)}")
        # Quoted, because a backslash at the end of a line would continue it.
        lines += [f'{mark}   Source: "{printable(PurePath(file).name)}"' for file in device.files]
    for curve, error in zip(result.small_signal, result.small_signal_errors, strict=True):
        lines += _comment(mark, curve.name + ("" if error is None else f", RMS error {100 * error:.2f} %"))
    notes = (f"Note: {_without_folders(notice.message, result)}" for notice in result.warnings)
    return lines + [line for text in (*notes, *remarks) for line in _comment(mark, text)]


def _without_folders(message: str, result: FitResult) -> str:
    """A card is passed on, and the folders of this computer mean nothing elsewhere."""
    for file in sorted(set(result.files), key=len, reverse=True):
        message = message.replace(file, PurePath(file).name)
    return message


def _comment(mark: str, text: str) -> list[str]:
    """The space after the mark matters: ngspice runs a line that starts with `*#`."""
    plain = printable(text).translate(_PLAIN).replace("\\", "/")
    return textwrap.wrap(
        plain, _WIDTH, initial_indent=f"{mark} ", subsequent_indent=f"{mark}     ", break_long_words=False
    )

"""The comment lines of an exported card that are for fetfit to read back, and so keep their form."""

import re
from collections.abc import Sequence

from model_core.data.device import ASSUMED_SIZE, checked
from model_core.modelling.card_syntax import number
from model_core.modelling.simulators import SIMULATORS, Simulator
from model_core.units import parse_number

_VALUE = r"(\d[\d.]*(?:e[-+]\d+)?)"
# Cards of release 0.1 have no supply line, and give the gate's range only among their remarks.
_FITTED_RANGE = re.compile(rf"\*\s+Fitted range: Vgs -?{_VALUE} to -?{_VALUE} V.*")


def supply_line(comment: str, name: str, volts: float) -> str:
    """The line that states the largest gate voltage to which the card `name` was fitted."""
    return f"{comment} Supply: {name} {number(volts)} V"


def stated_supply(lines: Sequence[str], name: str, is_only_card: bool) -> float | None:
    """In volts; None if the text does not say."""
    if match := _first_match(rf"\* Supply: {re.escape(name)} {_VALUE} V\s*", lines):
        return parse_number(match[1])
    ranges = filter(None, map(_FITTED_RANGE.fullmatch, lines)) if is_only_card else ()
    return max((parse_number(volts) for match in ranges for volts in match.groups()), default=None)


def effective_temperature_line(comment: str, name: str, celsius: float) -> str:
    """The line that states the temperature at which the cold device's card `name` is to be simulated."""
    return f"{comment} Effective temperature: {name} {number(celsius)} C"


def stated_effective_temperature(lines: Sequence[str], name: str) -> float | None:
    """In Celsius; None if the text does not say."""
    match = _first_match(rf"\* Effective temperature: {re.escape(name)} (-?){_VALUE} C\s*", lines)
    return checked("temperature", parse_number(match[1] + match[2])) if match else None


def stated_simulator(lines: Sequence[str]) -> Simulator | None:
    """The one that the cards were written for; None if the text does not say."""
    match = _first_match(r"\* Simulator: (\S+)\s*", lines)
    return SIMULATORS.get(match[1].lower()) if match else None


def example_size(lines: Sequence[str], name: str) -> tuple[float, float, float] | None:
    """W and L in metres, and M, of the card's example instance; None if it has none."""
    size = rf"(?: W(?:IDTH)?={_VALUE} L(?:ENGTH)?={_VALUE})?"
    pattern = rf"\* Instance: [MNX]1 (?:\S+ ){{3,5}}{re.escape(name)}{size} M={_VALUE}(?: \w+=\S+)*\s*"
    match = _first_match(pattern, lines)
    if not match:
        return None
    w, l, m = (parse_number(text) if text else ASSUMED_SIZE for text in match.groups())
    return w, l, m


def _first_match(pattern: str, lines: Sequence[str]) -> re.Match[str] | None:
    return next(filter(None, map(re.compile(pattern, re.I).fullmatch, lines)), None)

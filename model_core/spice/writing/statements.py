"""Parameter assignments, as both kinds of card write them."""

from collections.abc import Iterable, Mapping

from model_core.data.device import channel_type
from model_core.modelling.card import Card
from model_core.spice.behavioural.symbolic import exported_parameters
from model_core.spice.writing.dialects import Dialect

_PER_LINE = 3


def number(value: float | str) -> str:
    """With an exponent and never a suffix, since SPICE reads 1M as milli."""
    return value if isinstance(value, str) else f"{value + 0.0:.9g}"


def model_head(card: Card, dialect: Dialect, name: str, level: int, tnom: str) -> str:
    return dialect.model.format(
        name=name, kind=channel_type(card.polarity), letter=card.polarity, level=level, tnom=tnom
    )


def model_lines(card: Card, dialect: Dialect) -> list[str]:
    """A native card."""
    assert card.model.level
    groups: dict[str, dict[str, float | str]] = {}
    for parameter in card.model.parameters:
        value = card.values[parameter.name]
        # ngspice takes NSUB=0 as a doping, and refuses it.
        if (value or not parameter.zero_is_off) and parameter.name not in dialect.lacks:
            groups.setdefault(parameter.group, {})[parameter.name] = value
    head = model_head(card, dialect, card.name, card.model.level, number(card.tnom))
    return [head, *assignment_lines([*groups.values(), card.carried], "+", dialect)]


def parameter_lines(card: Card, dialect: Dialect, others: Mapping[str, float | str]) -> list[str]:
    """The values inside a subcircuit."""
    groups: dict[str, dict[str, float | str]] = {"": {f"{dialect.prefix}TNOM": card.tnom}}
    for p in exported_parameters(card.model):
        groups.setdefault(p.group, {})[dialect.prefix + (p.netlist_name or p.name)] = card.values[p.name]
    groups["others"] = {dialect.prefix + name: value for name, value in others.items()}
    return assignment_lines(groups.values(), dialect.parameters, dialect)


def assignment_lines(groups: Iterable[Mapping[str, float | str]], lead: str, dialect: Dialect) -> list[str]:
    lines = []
    for group in groups:
        items = [
            f"{name.lower() if dialect.lower_case else name}={number(value)}" for name, value in group.items()
        ]
        lines += [
            " ".join((lead, *items[first : first + _PER_LINE])) for first in range(0, len(items), _PER_LINE)
        ]
    return lines

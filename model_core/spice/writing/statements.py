"""The layout of `.MODEL` statements, and of the parameters inside a subcircuit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from model_core.modelling.card import Card
from model_core.modelling.card_syntax import ModelText, number
from model_core.spice.behavioural.symbolic import exported_parameters
from model_core.spice.writing.dialects import Dialect

_PER_LINE = 3


def statement_lines(text: ModelText, dialect: Dialect, name: str, tnom: str) -> list[str]:
    """One `.MODEL` statement."""
    temperature = f"{dialect.nominal_temperature}={tnom}" if text.states_tnom else ""
    start = dialect.model.format(name=name, kind=text.kind)
    head = " ".join(filter(None, (start, temperature, text.settings)))
    return [head, *assignment_lines(text.groups, "+", dialect)]


def model_lines(card: Card, size: tuple[float, float], dialect: Dialect) -> list[str]:
    """A native card: one statement, or one for each bin. `size` is that of the example instance."""

    def text_of(one: Card, edges: Mapping[str, float]) -> ModelText:
        writer = one.model.writer
        assert writer
        one = replace(one, example_size=card.example_size)
        text = writer.text(one, dialect.simulator, size, edges)
        if card.source and card.source.size:
            # It came with its size, so the instances in its users' circuits state none.
            w, l = writer.instance_size(one, dialect.simulator, size)
            return text._replace(groups=[{"W": w, "L": l}, *text.groups])
        return text

    if not card.bins:
        return statement_lines(text_of(card, {}), dialect, card.name, number(card.tnom))
    lines = []
    for index, each in enumerate(card.bins, 1):
        edges = {"LMIN": each.shortest, "LMAX": each.longest, "WMIN": each.narrowest, "WMAX": each.widest}
        text = text_of(each.card, edges)
        lines += statement_lines(text, dialect, f"{card.name}.{index}", number(each.card.tnom))
    if dialect.simulator.names_models:
        return _grouped_for_spectre(card.name, text.kind.split()[0], lines)
    return lines


def _grouped_for_spectre(name: str, kind: str, lines: list[str]) -> list[str]:
    """Spectre numbers the bins inside one model statement."""
    bins = (line.replace(f"model {name}.", "", 1).replace(f" {kind}", ":", 1) for line in lines)
    return [f"model {name} {kind} {{", *bins, "}"]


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

"""Writing a BSIM3 card: one `.MODEL`, or one for each bin."""

from collections.abc import Mapping

from model_core.data.device import channel_type
from model_core.modelling.card import Card
from model_core.spice.writing.dialects import Dialect
from model_core.spice.writing.statements import assignment_lines, model_head, number

# The level, and the newest version there. Their DC equations are the same.
_LEVELS = {"HSPICE": (53, "3.3"), "Xyce": (9, "3.2.2"), "LTspice": (8, "3.3"), "Spectre": (0, "3.3")}
_NGSPICE = (8, "3.3.0")
_SIZE_OFFSETS = (("XL", "LINT"), ("XW", "WINT"))


def bsim3_lines(card: Card, dialect: Dialect) -> list[str]:
    if not card.bins:
        return _model(card, dialect, card.name, {})
    lines = []
    for index, each in enumerate(card.bins, 1):
        edges = {"LMIN": each.shortest, "LMAX": each.longest, "WMIN": each.narrowest, "WMAX": each.widest}
        lines += _model(each.card, dialect, f"{card.name}.{index}", edges)
    return _grouped_for_spectre(card.name, lines) if dialect.title == "Spectre" else lines


def _model(card: Card, dialect: Dialect, name: str, edges: Mapping[str, float]) -> list[str]:
    level, version = _LEVELS.get(dialect.title, _NGSPICE)
    head = model_head(card, dialect, name, level, number(card.tnom))
    if dialect.title == "Spectre":
        head = f"model {name} bsim3v3 type={channel_type(card.polarity)[0].lower()} tnom={number(card.tnom)}"
    values = dict(card.values)
    for offset, loss in _SIZE_OFFSETS:
        # Not every simulator has them, and the current is the same.
        if dialect.title in ("LTspice", "Xyce") and offset in values:
            values[loss] -= values.pop(offset) / 2
    groups: dict[str, dict[str, float | str]] = {"": {"VERSION": version, "BINUNIT": 1}, "range": {**edges}}
    for parameter in card.model.parameters:
        if parameter.name in values and (values[parameter.name] or not parameter.zero_is_off):
            groups.setdefault(parameter.group, {})[parameter.name] = values[parameter.name]
    carried = {key: value for key, value in card.carried.items() if key not in edges}
    return [head, *assignment_lines([*groups.values(), carried], "+", dialect)]


def _grouped_for_spectre(name: str, lines: list[str]) -> list[str]:
    """Spectre numbers the bins inside one model statement."""
    bins = (line.replace(f"model {name}.", "", 1).replace(" bsim3v3", ":", 1) for line in lines)
    return [f"model {name} bsim3v3 {{", *bins, "}"]

"""A second look at headings such as `Id_raw` or `SMU1 Drain Current`, for a role that no column has.

Besides its quantity, such a heading may hold only numbers, a bias and words that are known to be harmless.
So `abs_Id`, `Id error` and `Id limit` are never taken.
"""

import re
from collections.abc import Collection

from model_core.readers.files import name_values
from model_core.readers.meaning.guessing.assignment import Assignment, Guess
from model_core.readers.meaning.headings import Heading
from model_core.readers.meaning.quantities import Label, parse_unit, per_width_unit

# The quantity of a bias that a heading gives without its terminal, as in `Id 2V`.
UNNAMED_BIAS = "v"

_SYMBOLS = {
    "vg": r"[vu](?:gs?|gate|[bt]gs?|backgate)",
    "vd": r"[vu](?:ds?|drain)",
    "id": r"i(?:ds?|sd|dd|drain|ch|channel)",
}
_KINDS = {"v": {"voltage", "volt", "bias", "v"}, "i": {"current", "curr", "i"}}
_MEASURED = {"meas", "measured", "measurement", "raw", "read", "reading", "actual", "exp"}
_HARMLESS = _MEASURED | {
    "set", "setpoint", "force", "forced", "applied", "programmed", "sweep", "smu", "ch", "channel",
    "terminal", "node", "back", "top", "bottom", "source", "to", "fwd", "forward", "avg", "mean", "data",
    "value", "dev", "device", "nmos", "pmos", "at", "for", "a", "b", "n", "p",
}  # fmt: skip
_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[/_ ]([munpµμ]?[AV]|[munp][av]))\s*")


def guess_loose_headings(known: Assignment) -> Guess | None:
    """Of rivals for one role, the measured one is taken. Where that settles nothing, none is."""
    lacking = [role for role in _SYMBOLS if known.lacks(role)]
    found = {p: read for p in (known.free if lacking else ()) if (read := _read(known.headings[p]))}
    quantities, headings, told = {}, {}, []
    for role in lacking:
        rivals = {
            p: heading
            for p, (heading, _) in found.items()
            if heading.label and heading.label.quantity == role
        }
        if not _are_distinct(rivals.values()):
            rivals = {
                position: heading for position, heading in rivals.items() if found[position][1] & _MEASURED
            }
        if rivals and _are_distinct(rivals.values()):
            quantities.update(dict.fromkeys(rivals, role))
            headings.update(rivals)
            told.append(known.clause(min(rivals), role))
    return Guess(quantities, told, headings) if told else None


def _are_distinct(headings: Collection[Heading]) -> bool:
    """Whether each belongs to another curve."""
    return len({(heading.settings, heading.group) for heading in headings}) == len(headings)


def _read(heading: Heading) -> tuple[Heading, set[str]] | None:
    """The heading with its label and biases, and its other words."""
    text, unit = heading.base, ""
    if (match := _UNIT.fullmatch(text)) and not re.search(r"\d$", match[1] if match[3] == "V" else ""):
        written = (match[2] or match[3] or "").strip()
        if parse_unit("vg", written) or parse_unit("id", written) or per_width_unit(written):
            text, unit = match[1], written
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text).lower()
    settings = list(heading.settings)
    if text.startswith(("i", "drain")):
        biases = name_values.biases_in(text)
        settings += [(name, found.value) for name, found in biases.items()]
        text = name_values.without(text, *(found.span for found in biases.values()))
        for level in [each for each in name_values.levels_in(text) if each.certain][:1]:
            settings.append((UNNAMED_BIAS, level.value))
            text = name_values.without(text, level.span)
    text = re.sub(r"\d+/\d+", " ", text)
    if re.search(r"^\s*-|[/|*^%]", text):
        return None
    words = set(
        re.findall(r"[^\W\d_]+", re.sub(r"(?<![a-z])([vui])[_ ](?=[gdsbtc][a-z]?\b|[gd]s?_)", r"\1", text))
    )
    quantity, used = _quantity(words)
    # `Id_sat` is a reading, but `Vd_sat` is derived from readings.
    harmless = _HARMLESS | {"lin", "sat"} if quantity == "id" else _HARMLESS
    if not quantity or not words - used <= harmless:
        return None
    if unit and not (parse_unit(quantity, unit) or (quantity == "id" and per_width_unit(unit))):
        return None
    return Heading(heading.base, Label(quantity, unit), tuple(settings), heading.group), words - used


def _quantity(words: set[str]) -> tuple[str, set[str]]:
    """With the words that name it."""
    for quantity, symbol in _SYMBOLS.items():
        if named := {word for word in words if re.fullmatch(symbol, word)}:
            return quantity, named
    for quantity, terminals in (
        ("vg", {"gate", "backgate"}),
        ("vd", {"drain"}),
        ("id", {"drain", "channel"}),
    ):
        if words & terminals and (kinds := words & _KINDS[quantity[0]]):
            return quantity, terminals | kinds
    return "", set()

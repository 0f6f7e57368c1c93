"""Facts written beside the table, such as `W = 10 um`."""

import re

from model_core.readers.meaning.quantities import CURRENTS, Unit, parse_unit, recognise
from model_core.units import SMALL_PREFIXES, split_number

_VALUE = r"[-+\u2212]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SETTING = re.compile(
    r"(?<![\w/.])(?P<name>(?:(?:drain|gate|source|bulk|body)[- ](?:to[- ])?(?=source|drain))?"
    r"[a-z][\w.]{0,24}(?: (?:voltage|bias|width|length))?"
    r"(?: ?[(\[][^)\]]{1,8}[)\]]|/[a-zµμ°]{1,3})?)"
    rf"\s*[=:,;\t]\s*(?P<value>(?>{_VALUE})(?> ?(?:[°º] ?)?[a-zµμ]{{1,7}}\b(?!\s*[=:]))?)"
    # A list or a range is not a setting.
    rf"(?![\w/*:]|\.\S|\s*(?:[,;\t]\s*[-+]?\.?\d|to\b|\.\.|[-–/]\s*-?\d))",
    re.IGNORECASE,
)
_SIZE_PAIR = re.compile(
    rf"\bW ?/ ?L\s*[=:,;\t]\s*({_VALUE}) ?([unµμ]m?|mm)? ?/ ?({_VALUE}) ?([unµμ]m?|mm)\b", re.IGNORECASE
)
# `Vgs 2 V` counts only where it is the whole line.
_BARE_SETTING = re.compile(rf"[#%\s]*(?P<name>v\w{{1,8}}) +(?P<value>{_VALUE} ?m?v?)[,;\s]*", re.IGNORECASE)
# `Max Vds = 20` is not the Vds of the readings.
_QUALIFIER = re.compile(
    r"\b(?:max\w*|min\w*|start|stop|end|initial|final|step|delta|limit|compliance|range|rated|offset)[. ]+$"
    # Nor is a bias that is negated, or part of a sum.
    r"|\bv\w*\s*[-+]\s*$|(?<![^\s#%,;])-$",
    re.IGNORECASE,
)


def parse_setting(name: str, value: str) -> tuple[str, float] | None:
    """The quantity and its SI value, or None if this is no setting that fetfit uses."""
    label, parts = recognise(name), split_number(value)
    if not label and parts and parts[2]:
        label = recognise(f"{name} ({parts[2]})")
    if not label or not parts or label.quantity in (*CURRENTS, "device", "status"):
        return None
    digits, exponent, tail = parts
    if tail and tail in SMALL_PREFIXES and label.quantity not in ("m", "temperature"):
        unit: Unit | None = Unit(SMALL_PREFIXES[tail])
    else:
        unit = parse_unit(label.quantity, tail or label.unit)
    return (label.quantity, float(f"{digits}e{exponent + unit.exponent}") + unit.offset) if unit else None


def settings_in_line(line: str, decimal_comma: bool) -> list[tuple[str, float]]:
    text = line[:1000].replace('"', "")
    if decimal_comma:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    matches = [match for match in _SETTING.finditer(text) if not _QUALIFIER.search(text[: match.start()])]
    if not matches and (whole := _BARE_SETTING.fullmatch(text)):
        matches = [whole]
    found = (parse_setting(match["name"], match["value"]) for match in matches)
    return [*filter(None, found), *_size_pair(text)]


def _size_pair(text: str) -> list[tuple[str, float]]:
    """`W/L = 10um/0.5um` or `10/0.5 um`. Without a unit it may be a mere ratio."""
    if not (match := _SIZE_PAIR.search(text)):
        return []
    w, w_unit, l, l_unit = match.groups()
    found = parse_setting("w", w + (w_unit or l_unit)), parse_setting("l", l + l_unit)
    return [setting for setting in found if setting]

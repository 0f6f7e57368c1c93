"""The values that one name of a file or folder may hold. All functions but one take it in lower case."""

import re
from typing import NamedTuple

from model_core.data.curve import Bias
from model_core.units import SMALL_PREFIXES, ZERO_CELSIUS

_START = r"(?<![a-z0-9])"
_DIGITS = r"(\d+)(?:[p.](\d+))?"
# 10u, 0p42um, 130nm, or the unit in place of the point: 0u5.
_SIZE = rf"[=_]?(?:(\d+)([un])(\d+)|{_DIGITS}\s?([uµμn])m?)"
_SIZES = {
    letter: re.compile(rf"(?:(?<![a-z])|(?<=\d[un])|(?<=\d[un]m)){letter}(?:g|ch)?{_SIZE}(?![a-km-vx-z])")
    for letter in "wl"
}
_UNITLESS_SIZE = re.compile(r"(?:(?<![a-z0-9])|(?<=\d)(?=l))([wl])[=_]?(\d{1,5}(?:\.\d+)?)(?=$|[-_ ~,]|l\d)")

# 1.5, 1p5, 1,5 or 1v5, with a sign that may be spelt m, n or neg.
_VOLTS = (
    r"(?P<sign>[-+]|minus|neg|[mn])?_?"
    r"(?:(?P<volts>\d+)v(?P<after_v>\d+)|(?P<whole>\d+)(?:(?:[p.]|,(?=\d+m?v))(?P<fraction>\d+))?\s?(?P<unit>m?v)?)"
)
_END = r"(?=$|[-\s_~,;()\[\]]|[vu]_?[gdb])"
_TERMINALS = {"gate": "g", "bg": "g", "tg": "g", "drain": "d", "sub": "b", "bulk": "b", "body": "b"}
# German writes U for a voltage, and `UGS von 2V`.
_BIAS = re.compile(
    rf"(?:{_START}|(?<=\dv)|(?<=v\d)|(?<=v\d\d))[vu]_?(?P<terminal>gs|ds|bs|sb|{'|'.join(_TERMINALS)}|g|d|b)"
    rf"(?:\s?(?P<equals>=)\s?|[_ ](?:von|of|de)[_ ]|[_ ])?{_VOLTS}{_END}"
)
_LEVEL = re.compile(
    rf"(?:{_START}|(?<=[a-z])(?=[-+]?\d))(?<!\d[p.,])(?P<lead>(?<![a-z])v[=_]?)?{_VOLTS}{_END}"
)
# `0V-5V` or `-20_to_20V`.
_RANGE = re.compile(r"\d(?:m?v)?(?:[-_ ]?(?:to|bis)[-_ ]{0,2}\d[\d.p]*|(?<=v)--?\d[\d.p]*m?v(?![a-z]))")
_BARE_NUMBER = re.compile(r"(?<![\d.])(?:(?<![a-z0-9])-)?\d+(?:[.p]\d+)?")

_AGAINST = r"[-_ ]?(?:(?:vs\.?|versus|von|over|x)[-_ ]?)?"
_SWEEP_BY_SYMBOLS = re.compile(
    rf"(?<![a-z])(?:i_?(?:ds?|sd)(?:gm|gds)?{_AGAINST}[vu]_?(?P<after>gs|ds|sd|sg|bg|tg|g|d)"
    rf"|(?<![-_ ]vs[-_ ])[vu](?P<before>gs|ds|g|d){_AGAINST}ids?)(?![a-z])"
    # In `Id_Vg=1V` the voltage is the fixed one.
    r"(?!\s?=|(?<=[-_ ]v[gd])-?\d+[.pv]|(?<=[-_ ]v[gd]s)-?\d+[.pv])"
)
_SWEEP_WORDS: dict[Bias, re.Pattern[str]] = {
    "vgs": re.compile(
        r"transfer[a-z]*|(?<![a-z])(?:trans|input|gate[-_ ]?sweep)(?![a-z])|bertragung|eingang"
    ),
    "vds": re.compile(r"output[a-z]*|(?<![a-z])(?:drain[-_ ]?sweep|sa[ií]da|salida|sortie)(?![a-z])|ausgang"),
}

_KELVIN = re.compile(
    rf"{_START}(?P<named>t(?:emp)?[=_]?)?(?P<number>\d{{1,3}}(?:[p.]\d+)?)\s?(?P<milli>m)?(?P<k>k)(?![a-z0-9])",
    re.IGNORECASE,
)
_CELSIUS = re.compile(
    rf"(?:^|(?<=[\s_~(\[,]))((?:temp|t)(?: ?= ?|_)?)?([-mn]?){_DIGITS}\s?(?:°|deg)?c(?=$|[\s_~)\],;]|-[a-z])"
)
_RESISTOR_WORD = re.compile(r"(?<![a-z])(?:r[dslg]?|load|res|resistor)[-_ =]?\d|ohm|Ω", re.IGNORECASE)
_COLD_WORD = re.compile(r"cryo|(?<![a-z])(?:l?he|ln2|cold|kelvin|temp)(?![a-z])", re.IGNORECASE)
# The usual resistors below 77 kΩ: the E12 series, and round values.
_KILOHMS = {
    round(value * decade, 1)
    for value in (1, 1.2, 1.5, 1.8, 2, 2.2, 2.7, 3.3, 3.9, 4.7, 5, 5.1, 5.6, 6.8, 8.2)
    for decade in (1, 10)
}
_LIQUID_NITROGEN, _HOTTEST_KELVIN = 77.0, 700.0


class Found(NamedTuple):
    """A value, and where the name has it."""

    value: float
    span: tuple[int, int]
    # Whether the name leaves no doubt that it is such a value. Others count if they vary between names.
    certain: bool = True


def sizes_in(name: str) -> dict[str, float]:
    """W and L in metres, and M. Only values with a unit or a decimal mark count: W1000 may be nm or µm."""
    found: dict[str, float] = {}
    for letter, pattern in _SIZES.items():
        if match := pattern.search(name):
            whole, unit, fraction = match.group(1, 2, 3) if match[1] else match.group(4, 6, 5)
            found[letter] = float(f"{whole}.{fraction or 0}e{SMALL_PREFIXES[unit]}")
        elif match := re.search(rf"{_START}{letter}(\d+)p(\d+)(?![a-z0-9])", name):
            found[letter] = float(f"{match[1]}.{match[2]}e-6")
    if match := re.search(r"(\d+)p(\d+)_by_(\d+)p(\d+)_m(\d+)", name):
        w, l = (float(f"{match[k]}.{match[k + 1]}e-6") for k in (1, 3))
        found = {"w": w, "l": l, "m": float(match[5])}
    # M counts only straight after a size, because elsewhere m1 is as often a transistor's name.
    if "l" in found and (match := re.search(rf"l(?:{_SIZE}|\d+p\d+)[_ ]m=?(?P<m>\d+)(?![\dc]|[p.]\d)", name)):
        found["m"] = float(match["m"])
    return found


def unitless_sizes_in(name: str) -> dict[str, float]:
    return {letter: float(number) for letter, number in _UNITLESS_SIZE.findall(name)}


def temperature_in(as_written: str, is_folder: bool = False) -> Found | None:
    """In Celsius, from the name in its own letter case. It is uncertain where K could mean kilo."""
    for match in _KELVIN.finditer(as_written):
        kelvin = float(match["number"].lower().replace("p", ".")) * (1e-3 if match["milli"] else 1.0)
        found = Found(round(kelvin - ZERO_CELSIUS, 9), match.span())
        if match["named"] or _COLD_WORD.search(as_written):
            return found
        is_usual = kelvin in (4.2, _LIQUID_NITROGEN) or 290 <= kelvin <= 300
        if not 0 < kelvin <= _HOTTEST_KELVIN or (match["k"] == "k" and not is_usual):
            continue
        if is_usual or not _RESISTOR_WORD.search(as_written):
            return found._replace(certain=kelvin >= _LIQUID_NITROGEN or kelvin not in _KILOHMS)
    if celsius := _CELSIUS.search(as_written.lower()):
        named, minus, whole, fraction = celsius.groups()
        # A folder such as `ECE 105C` is a course.
        certain = not is_folder or bool(named) or celsius[0] == as_written.lower()
        return Found(float(f"{'-' if minus else ''}{whole}.{fraction or 0}"), celsius.span(), certain)
    return None


def sweep_in(name: str) -> tuple[Bias, tuple[int, int]] | None:
    """The bias that is swept, from `IdVg` or `output`, and where the name says so. None if it says both."""
    found: dict[Bias, tuple[int, int]] = {}
    for match in _SWEEP_BY_SYMBOLS.finditer(name):
        found["vgs" if "g" in (match["after"] or match["before"]) else "vds"] = match.span()
    if not found:
        found = {bias: word.span() for bias, words in _SWEEP_WORDS.items() if (word := words.search(name))}
    return next(iter(found.items())) if len(found) == 1 else None


def biases_in(name: str) -> dict[str, Found]:
    """In volts, by quantity. `vg2` is uncertain, as its number may only count the files."""
    found = {}
    for match in _BIAS.finditer(name):
        # `Vd-20-1` is a range, or a number with a count.
        if _begins_range(match) or (not match["unit"] and re.match(r"-\d", name[match.end() :])):
            continue
        certain = any(match[part] for part in ("equals", "after_v", "fraction", "unit"))
        terminal = _TERMINALS.get(match["terminal"], match["terminal"])
        found["v" + terminal] = Found(_volts(match), match.span(), certain)
    return found


def levels_in(name: str) -> list[Found]:
    """Voltages without a terminal, as in `output-40V` and `V-1`. `1v8` is uncertain, being often a rating."""
    if _RANGE.search(name):
        return []
    return [
        Found(_volts(match), match.span(), bool(match["unit"]))
        for match in _LEVEL.finditer(name)
        if match["unit"] or match["after_v"] or match["lead"]
    ]


def bare_numbers_in(name: str) -> list[float]:
    return [float(text.replace("p", ".")) for text in _BARE_NUMBER.findall(name)]


def without(name: str, *spans: tuple[int, int]) -> str:
    """With blanks in place of these stretches, so that the other places stay as they are."""
    for start, stop in spans:
        name = name[:start] + " " * (stop - start) + name[stop:]
    return name


def _begins_range(match: re.Match[str]) -> bool:
    return any(
        found.start() < match.end() < found.end() for found in _RANGE.finditer(match.string, match.start())
    )


def _volts(match: re.Match[str]) -> float:
    digits = f"{match['volts'] or match['whole']}.{match['after_v'] or match['fraction'] or 0}"
    value = float(f"{digits}e{-3 if match['unit'] == 'mv' else 0}")
    return value if match["sign"] in (None, "+") else -value

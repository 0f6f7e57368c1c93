"""What a column or setting holds, from the name and unit that people give it."""

import re
import unicodedata
from typing import NamedTuple

from model_core.errors import InputError, quoted
from model_core.units import SMALL_PREFIXES, ZERO_CELSIUS

VOLTAGES = ("vgs", "vds", "vbs", "vsg", "vsd", "vsb", "vgb", "vdb", "vg", "vd", "vb", "vs")
CURRENTS = ("id", "isd", "ig", "ib")
DRAIN_CURRENTS = ("id", "isd")
QUANTITIES = (*VOLTAGES, *CURRENTS, "w", "l", "m", "temperature", "device", "status")

_TERMINALS = {
    "g": ("g", "gate", "tg", "topgate"),
    "d": ("d", "drain"),
    "s": ("s", "source", "src"),
    "b": ("b", "bulk", "body", "sub", "subs", "substrate"),
}


def _spellings() -> dict[str, str]:
    names = {quantity: quantity for quantity in QUANTITIES}
    for letter, words in _TERMINALS.items():
        for word in words:
            for kind, spellings in (("v", ("v", "u", "voltage", "volt", "bias")), ("i", ("i", "current"))):
                for spelling in spellings if kind + letter in QUANTITIES else ():
                    names[spelling + word] = kind + letter
                    if word != letter:
                        names[word + spelling] = kind + letter
        if letter != "s":
            for word in words[1:]:
                names[f"{word}sourcevoltage"] = names[f"{word}tosourcevoltage"] = f"v{letter}s"
            names[f"u{letter}s"] = f"v{letter}s"
    others = {
        "id": ("ids", "drainsourcecurrent", "draintosourcecurrent", "sourcedraincurrent"),
        "vds": ("sourcedrainvoltage", "sourcedrainbias", "drainsourcebias"),
        "vgs": ("vtgs",),
        "ig": ("igs",),
        "ib": ("ibs",),
        "w": ("width", "mainw", "channelwidth", "chwidth", "wch", "gatewidth"),
        "l": ("length", "mainl", "channellength", "chlength", "lch", "gatelength"),
        "m": ("mult", "multiplier", "mainm"),
        "temperature": ("temp", "t"),
        "status": ("stat", "flag", "flags"),
        "device": ("dut", "deviceid", "devicename", "die"),
    }
    return names | {spelling: quantity for quantity, group in others.items() for spelling in group}


_NAMES = _spellings()
_BASE_UNITS = {"v": r"v|volts?", "i": r"a|amps?|amperes?", "w": r"m|met(?:er|re)s?", "l": r"m|met(?:er|re)s?"}
_BRACKETED_UNIT = re.compile(r"(.*\S)\s*[(\[{](.*)[)\]}]")
_TERMINAL_AND_UNIT = re.compile(r"(gate|drain)\s*[(\[](m?V|[munpμ]?A)[)\]]", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"[x×*]? ?(?:1?e|10 ?\^?)[({]?(-\d{1,2})[)}]? ?(.+)")
_TRAILING_UNIT = re.compile(r"(.*?)(?:\s+in\s+|\s*[/,_ ]\s*)([^/,_ ]+)")


class Unit(NamedTuple):
    """SI value = number * 10**exponent + offset."""

    exponent: int = 0
    offset: float = 0.0


class Label(NamedTuple):
    quantity: str
    # As written; empty where there is none.
    unit: str


def recognise(text: str) -> Label | None:
    """Read `Vgs (V)`, `Ids[mA]`, `I_D/uA`, `DrainI` or `Gate Voltage`. Derived columns give None."""
    text = unicodedata.normalize("NFKC", text).strip()
    if (whole := _lookup(text)) and not _is_time(text, ""):
        return Label(whole, "")
    if terminal := _TERMINAL_AND_UNIT.fullmatch(text):
        kind = "v" if terminal[2].lower().endswith("v") else "i"
        return Label(kind + terminal[1][0].lower(), terminal[2])
    if probe := _TERMINAL_CURRENT.fullmatch(text):
        return Label("i" + next(filter(None, probe.groups())).lower(), "")
    for pattern in (_BRACKETED_UNIT, _TRAILING_UNIT):
        match = pattern.fullmatch(text)
        if not match or not (quantity := _lookup(match[1])) or _is_time(match[1], match[2]):
            continue
        # Brackets always hold a unit, known or not; a trailing word may be anything.
        if pattern is _BRACKETED_UNIT or parse_unit(quantity, match[2]):
            return Label(quantity, match[2].strip())
    return None


def written_unit(quantity: str, text: str) -> str:
    """The unit in the name of a column that the user has assigned to `quantity`."""
    if label := recognise(text):
        return label.unit
    bracketed, trailing = (pattern.fullmatch(text.strip()) for pattern in (_BRACKETED_UNIT, _TRAILING_UNIT))
    # Brackets in a name such as I(Rd) hold no unit.
    return next((match[2] for match in (bracketed, trailing) if match and is_unit(quantity, match[2])), "")


def parse_unit(quantity: str, text: str) -> Unit | None:
    """None if `text` is no unit of that quantity. Letter case is ignored: `MA` is a milliampere."""
    unit = text.strip().strip("()[]").strip().lower()
    if unit in ("", "-"):
        return Unit()
    if quantity == "temperature":
        # In another code page the degree sign comes as two other characters.
        scale = re.fullmatch(r"(?:[^\x00-\x7f]{1,2}|deg\.?)?\s*(c|celsius|℃|k|kelvin)", unit)
        return Unit(0, -ZERO_CELSIUS if scale[1].startswith("k") else 0.0) if scale else None
    if quantity[0] not in _BASE_UNITS:
        return None
    if (scaled := _POWER_OF_TEN.fullmatch(unit)) and parse_unit(quantity, scaled[2]) == Unit():
        return Unit(int(scaled[1]))
    match = re.fullmatch(rf"(.?)(?:{_BASE_UNITS[quantity[0]]})", re.sub(r"^microns?$", "um", unit))
    return Unit(SMALL_PREFIXES[match[1]]) if match and match[1] in SMALL_PREFIXES else None


def is_unit(quantity: str, text: str) -> bool:
    return bool(parse_unit(quantity, text) or (quantity in CURRENTS and per_width_unit(text)))


def per_width_unit(text: str) -> Unit | None:
    """For a unit such as `mA/mm` or `A/um`, what turns it into amperes for each metre of width."""
    above, _, below = text.strip().strip("()[]").partition("/")
    current, width = parse_unit("id", above), parse_unit("w", below)
    return Unit(current.exponent - width.exponent) if current and width and above and below else None


def quantity_named(name: str) -> str:
    if quantity := _lookup(name):
        return quantity
    raise InputError(f"unknown quantity {quoted(name)}; choose from {', '.join(QUANTITIES)}")


def role_of(quantity: str) -> str:
    """Quantities of one role are alternatives: choosing a column for Vg sets aside a Vgs column."""
    if quantity in VOLTAGES and quantity != "vs":
        return "v" + quantity[1:].replace("s", "")[0]
    return "id" if quantity == "isd" else quantity


def _lookup(name: str) -> str | None:
    # SPICE writes V(g) and V(g,s).
    return _NAMES.get(re.sub(r"[\s_.${}]|(?<=\w)-(?=\w)", "", _SPICE_PROBE.sub(r"\1\2\3", name.lower())))


_SPICE_PROBE = re.compile(
    r"^([vi])\((?:(?<=v\()v)?(gs|ds|bs|g|d|s|b|gate|drain|source|bulk|body)(?:,\s*([gdsb]))?\)$"
)
# Id(M1), Ix(U1:D), @m1[id], M0:id, and the current of a source named after the drain.
_TERMINAL_CURRENT = re.compile(
    r"i([dgb])\((?:[\w:]+:)?[mj]\w*\d\)|ix\([\w:]+:([dgb])\)|(?:i\()?@m[\w.]+\[i([dgb])\]\)?|/?m\w+:i(d)s?"
    r"|-?i\(v(d)s?\)|-?v(d)s?#branch",
    re.IGNORECASE,
)


def _is_time(name: str, unit: str) -> bool:
    """A bare T is a temperature only beside a unit of temperature."""
    return name.strip().lower() == "t" and not (unit and parse_unit("temperature", unit))

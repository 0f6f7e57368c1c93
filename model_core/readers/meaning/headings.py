"""Taking a column's heading apart: `Ids (Vgs = 384mV) [A]` is a current, its unit and a fixed bias."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from model_core.readers.meaning.quantities import CURRENTS, VOLTAGES, Label, recognise
from model_core.readers.meaning.settings import parse_setting

_NUMBER = r"[-+\u2212]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
# KickStart runs the unit into the next word, as in `GATE = 2VDRAIN Current (A)`.
_SETTING = re.compile(
    rf"(?<![a-z])(?P<name>(?:v_?)?(?:gate|drain|bulk|body|source)|v_?[gdbs][gdbs]?|w|l|temp|t)"
    # Without the equals sign, a voltage needs its unit.
    rf"(?:\s*[=:]\s*|[ _]?(?={_NUMBER}\s?m?v\b))"
    rf"(?P<value>{_NUMBER}\s?(?:[mun]?v|[unµμ]m?|m(?![a-z])|°?c\b|k\b)?)",
    re.IGNORECASE,
)
_GROUP = re.compile(r"(.*?[a-z])(?:\s?\((\d{1,4})\)|[ _]?(\d{1,3}))(\s*[(\[].*[)\]])?", re.IGNORECASE)
_CHANNEL_NUMBER = re.compile(
    r"(?<=[vi][gd])[\d_-]{1,8} ?(?=\(\d+\)$)|(?<=[vi][gd]s)[\d_-]{1,8} ?(?=\(\d+\)$)", re.I
)
_PAIR = re.compile(r"(.*\S)\s+([XY])", re.IGNORECASE)
_DRAIN_CURRENT = re.compile(r"drain\w*\s*(?:total)?current|(?:^|[/:\s\"(])ids?\b|^/?\w+/d$", re.IGNORECASE)
_MEASURED = r"(?:(?:measured|meas|source|set)[._ ]?)?"
_ANY_CURRENT = re.compile(
    rf"{_MEASURED}(?:i|current|curr|strom)\s*(?:[(\[].?A(?:mps?)?[)\]]|[/_]\s*.?A)?", re.IGNORECASE
)
_ANY_VOLTAGE = re.compile(
    rf"{_MEASURED}(?:v|u|voltage|volts?|v?_?bias|spannung|v-sweep|v\(v-sweep\)|sweep|x)\s*(?:[(\[]m?V(?:olts?)?[)\]]|[/_]\s*m?V)?",
    re.IGNORECASE,
)
_SOURCE_CURRENT = re.compile(r"i_?s(?:ource)?|source[_ ]?(?:i|current)", re.IGNORECASE)
_LONGEST = 200


class Heading(NamedTuple):
    # Without the settings and the number. Columns of one `base` hold the same quantity.
    base: str
    label: Label | None
    settings: tuple[tuple[str, float], ...] = ()
    # The n of DrainI(n).
    group: int | None = None


@lru_cache(maxsize=4096)
def parse_heading(text: str, unit_below: str = "") -> Heading:
    text = unicodedata.normalize("NFKC", text).strip()
    if len(text) > _LONGEST:
        return Heading(text, None)
    settings = settings_in_heading(text)
    if settings:
        text = re.sub(r"[(\[][\s,;]*[)\]]|@|\bat\b|\bfor\b", " ", _SETTING.sub(" ", text))
        text = " ".join(text.split()).strip(" ,;:_")
    if pair := _PAIR.fullmatch(text):
        axis = pair[2].upper()
        if axis == "Y" and (named := recognise(pair[1]) or _DRAIN_CURRENT.search(pair[1])):
            return Heading(axis, named if isinstance(named, Label) else Label("id", ""), settings)
        return Heading(axis, None, settings)
    label = recognise(text) or (recognise(f"{text} ({unit_below})") if unit_below else None)
    # Some analysers put the channel's number before the curve's, as in `Id_2 (3)`.
    numbered = _GROUP.fullmatch(_CHANNEL_NUMBER.sub("", text))
    if numbered and (not label or label.unit.isdigit()):
        base = numbered[1] + (numbered[4] or "")
        if (inner := recognise(base)) and inner.quantity in (*VOLTAGES, *CURRENTS):
            return Heading(base, inner, settings, int(numbered[2] or numbered[3]))
        if numbered[2]:
            return Heading(base, None, settings, int(numbered[2]))
    # A heading that is only a bias stands over the current at that bias.
    if any(name in VOLTAGES for name, _ in settings) and (
        bare := re.fullmatch(r"(?:[(\[](.?A)[)\]])?", text)
    ):
        label = Label("id", bare[1] or "")
    return Heading(text, label, settings)


def settings_in_heading(text: str) -> tuple[tuple[str, float], ...]:
    found = []
    for match in _SETTING.finditer(text[:_LONGEST]):
        name = match["name"] if match["name"][0] in "vVwWlLtT" else f"v{match['name']}"
        if setting := parse_setting(name, match["value"].replace(",", ".")):
            found.append(setting)
    return tuple(found)


def is_electrical(text: str) -> bool:
    label = parse_heading(text).label
    return label is not None and label.quantity in (*VOLTAGES, *CURRENTS)


def is_bare_current(text: str) -> bool:
    """`I (A)` names no terminal."""
    return bool(_ANY_CURRENT.fullmatch(parse_heading(text).base))


def is_bare_voltage(text: str) -> bool:
    """`Voltage (V)` names no terminal."""
    return bool(_ANY_VOLTAGE.fullmatch(parse_heading(text).base))


def is_source_current(text: str) -> bool:
    return bool(_SOURCE_CURRENT.fullmatch(without_unit(parse_heading(text).base)))


def without_unit(text: str) -> str:
    """`i_smu2[A]` gives `i_smu2`."""
    return re.sub(r"\s*(?:[(\[][^()\[\]]*[)\]]|/\s*\w{1,2})$", "", text.strip())

"""Facts written beside the table: `W = 10 um` in a header, or `w0p42u` in a file name."""

import re
from pathlib import PurePath

from model_core.data.device import Polarity
from model_core.readers.meaning.quantities import CURRENTS, Unit, parse_unit, recognise
from model_core.units import SMALL_PREFIXES, split_number

_VALUE = r"[-+\u2212]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SETTING = re.compile(
    rf"(?<![\w/.])(?P<name>[a-z][\w.]{{0,24}}(?: (?:voltage|width|length))?(?: ?[(\[][^)\]]{{1,8}}[)\]])?)"
    rf"\s*[=:,;\t]\s*(?P<value>(?>{_VALUE})(?> ?(?:[°º] ?)?[a-zµμ]{{1,7}}\b(?!\s*[=:]))?)"
    # A list or a range is not a setting.
    rf"(?![\w/*:]|\.\S|\s*(?:[,;\t]\s*[-+]?\.?\d|to\b|\.\.|[-–/]\s*-?\d))",
    re.IGNORECASE,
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

_START = r"(?<![a-z0-9])"
_DIGITS = r"(\d+)(?:[p.](\d+))?"
# 10u, 0p42um, 130nm, or the unit in place of the point: 0u5.
_SIZE = rf"[=_]?(?:(\d+)([un])(\d+)|{_DIGITS}\s?([uµμn])m?)"
_BIAS = re.compile(
    rf"(?:{_START}|(?<=\dv)|(?<=v\d)|(?<=v\d\d))v_?(gs|ds|bs|sb|g|d|b)(=?)\s?([-mn]?)"
    rf"(?:(\d+)v(\d+)|{_DIGITS}\s?(m?v)?)(?=$|[\s_~,;()\[\]]|v[gdb])"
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
    return [setting for setting in found if setting]


def settings_in_name(file: str) -> dict[str, float]:
    """Only values with a unit or a decimal mark count: W1000 could be in nm or µm."""
    name = _stem(file)
    found: dict[str, float] = {}
    for letter in "wl":
        after = r"(?<![a-z])|(?<=\d[un])|(?<=\d[un]m)"
        if match := re.search(rf"(?:{after}){letter}{_SIZE}(?![a-km-vx-z])", name):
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
    return found | _temperature_in_name(name, PurePath(file).name) | _biases_in_name(name)


def unitless_size_in_name(file: str) -> str:
    match = re.search(rf"{_START}w=?\d+[_ ]?l=?\d+(?![a-z0-9.])", _stem(file))
    return match[0].upper() if match else ""


def _temperature_in_name(name: str, as_written: str) -> dict[str, float]:
    for found in re.finditer(rf"{_START}(t=?|temp=?)?(\d{{1,3}}(?:[p.]\d+)?)k(?![a-z0-9])", name):
        kelvin = float(found[2].replace("p", "."))
        # 10k and 220k are resistors.
        if found[1] or (f"{found[2]}K" in as_written and 77 <= kelvin <= 700):
            return {"temperature": kelvin - 273.15}
    celsius = rf"(?:^|(?<=[\s_~(\[,]))(?:t=?|temp=?)?([-mn]?){_DIGITS}\s?(?:°|deg)?c(?=$|[\s_~)\],])"
    if match := re.search(celsius, name):
        return {"temperature": float(f"{'-' if match[1] else ''}{match[2]}.{match[3] or 0}")}
    return {}


def _biases_in_name(name: str) -> dict[str, float]:
    found = {}
    for match in _BIAS.finditer(name):
        terminal, equals, minus, volts, after_v, whole, fraction, unit = match.groups()
        if equals or after_v or fraction or unit:
            value = float(f"{volts or whole}.{after_v or fraction or 0}e{-3 if unit == 'mv' else 0}")
            found["v" + terminal] = -value if minus else value
    return found


def identity_in_name(file: str) -> str:
    """The die, and the test module with its pads as in `(8008_3_4_IDVD)`."""
    name = _stem(file)
    found = re.search(rf"{_START}(die\d+)", name), re.search(r"\((\d+(?:_\d+)+)_id_?v[dg]", name)
    return " ".join(match[1] for match in found if match)


def polarity_in_name(file: str) -> Polarity | None:
    letters = set(re.findall(r"(?<![a-z])([np])(?:mos|fet)", _stem(file)))
    return None if len(letters) != 1 else "n" if "n" in letters else "p"


def _stem(file: str) -> str:
    return re.sub(r"\.[a-z]+$", "", PurePath(file).name.lower())

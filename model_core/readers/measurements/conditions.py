"""The size and temperature of what was measured, and where each value came from."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import CONDITIONS, ROOM_CELSIUS, Origin, Polarity, checked
from model_core.data.small_signal import Side
from model_core.errors import InputError, Notice, error_at, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.quantities import parse_unit
from model_core.readers.meaning.table import LARGEST_BARE_CELSIUS
from model_core.readers.options import ReadOptions
from model_core.units import SMALL_PREFIXES, ZERO_CELSIUS, parse_number

_ASSUMED = {"w": None, "l": None, "m": 1.0, "temperature": ROOM_CELSIUS}
_GEOMETRY = re.compile(
    r"\b(area|ad|perimeter|perim|pd)\s*[=:,;\t]\s*([\d.]+(?:e[-+]?\d+)?)\s*([a-zµμ]{0,2})(\^?2|²)?", re.I
)


class Conditions(NamedTuple):
    """W and L in metres or None, M, and the temperature in Celsius."""

    values: dict[str, float | None]
    origins: dict[str, Origin]
    notices: list[Notice]


def device_conditions(
    block: Block, options: ReadOptions, in_columns: Mapping[str, float], in_header: Mapping[str, float]
) -> Conditions:
    """The user's value counts first, then a column, the header, and the name of the file or its folder."""
    file, name_facts = block.file, block.name
    found = Conditions(dict(_ASSUMED), dict.fromkeys(CONDITIONS, Origin.ASSUMED), [])
    size_unit = parse_unit("w", options.units.get("w") or options.units.get("l") or "none")
    unitless = name_facts.unitless_sizes
    confirmed = (
        {name: size * 10.0**size_unit.exponent for name, size in unitless.items()} if size_unit else {}
    )
    for name in CONDITIONS:
        sources = {
            Origin.USER: options.conditions,
            Origin.COLUMN: in_columns,
            Origin.HEADER: in_header,
            name_facts.origin(name): {**confirmed, **name_facts.values},
        }
        origin = next((origin for origin, values in sources.items() if name in values), None)
        if origin is None:
            continue
        value = _with_likely_unit(file, name, sources[origin][name], origin, found.notices)
        try:
            found.values[name], found.origins[name] = checked(name, value), origin
        except InputError as error:
            flag = "temp" if name == "temperature" else name
            raise error_at(file, None, f"in the {origin}, {error} (--{flag} overrules it)") from None
    if unused := [f"{name.upper()}{size:g}" for name, size in unitless.items() if found.values[name] is None]:
        message = (
            f"{' '.join(unused)} in a name has no unit, so it is not used; give W and L, or their unit "
            "(--unit w=um)"
        )
        found.notices.append(Notice("size-unconfirmed", message))
    if found.origins["temperature"] is Origin.ASSUMED and (text := name_facts.kelvin_or_kilo):
        cause = f"{quoted(text)} in its name may be a temperature in kelvin or a resistor in kilohms"
        celsius = float(text[:-1].lower().replace("p", ".")) - ZERO_CELSIUS
        raise error_at(file, None, f"{cause}; give the temperature with --temp {celsius:g} or --temp 27")
    if found.origins["temperature"] is Origin.FOLDER_NAME:
        folder = quoted(name_facts.folders["temperature"])
        message = f"the temperature of {found.values['temperature']:g} °C is taken from the folder {folder}"
        found.notices.append(Notice("temperature-from-name", message))
    return found


def sample_conditions(block: Block, options: ReadOptions) -> dict[str, Any]:
    """The source, polarity, size and temperature of a curve that is no transistor's I-V curve."""
    known = {**block.name.values, **block.settings, **options.conditions}
    by_type: dict[str, Polarity] = {"1": "n", "-1": "p"}
    polarity = options.polarity or by_type.get(block.facts.get("TYPE", "")) or block.name.polarity
    try:
        conditions = {name: checked(name, known[name]) for name in CONDITIONS if name in known}
    except InputError as error:
        raise error_at(block.file, None, str(error)) from None
    return {"source": block.file, "polarity": polarity, **conditions}


def in_rising_order(*columns: Array) -> list[Array]:
    """Return the columns sorted by the first, then the second and so on, whatever the order of the rows."""
    order = np.lexsort(columns[::-1])
    # Adding zero turns -0.0 into 0.0, so that equal readings have equal bytes.
    return [column[order] + 0.0 for column in columns]


def junction_geometry(block: Block, options: ReadOptions, side: Side) -> dict[str, float]:
    """Area in m² and perimeter in m: from the user, remarks such as `Area = 100 um2`, or AD and PD."""
    keys = {"area": f"MAIN.A{side[0].upper()}", "perimeter": f"MAIN.P{side[0].upper()}"}
    found = {
        name: parse_number(block.facts[key], f"{block.file}: {key}")
        for name, key in keys.items()
        if block.facts.get(key)
    }
    for name, digits, unit, squared in _GEOMETRY.findall(block.facts.get("remarks", "")):
        is_area, unit = name.lower().startswith("a"), unit.lower()
        # A prefix is squared with its metre, but a bare SPICE suffix is not.
        prefix, power = unit, 1
        if unit.endswith("m") and (squared or not is_area):
            prefix, power = unit[:-1], 2 if is_area else 1
        if (exponent := (SMALL_PREFIXES | {"c": -2}).get(prefix)) is not None:
            scale = 10.0 ** (exponent * power)
            found["area" if is_area else "perimeter"] = parse_number(digits, block.file) * scale
    return found | {name: value for name, value in options.conditions.items() if name in keys}


def _with_likely_unit(file: str, name: str, value: float, origin: Origin, notices: list[Notice]) -> float:
    """People write `W = 10` for 10 µm and `Temp = 300` for 300 K."""
    if origin not in (Origin.COLUMN, Origin.HEADER):
        return value
    if name in ("w", "l") and value > 0.02:
        notices.append(Notice("unit-assumed", f"{file}: {name.upper()} = {value:g} is taken to be in µm"))
        return value * 1e-6
    if name == "temperature" and origin is Origin.HEADER and value > LARGEST_BARE_CELSIUS:
        notices.append(Notice("unit-assumed", f"{file}: the temperature {value:g} is taken to be in kelvin"))
        return value - ZERO_CELSIUS
    return value

"""Round numbers along an axis, with engineering prefixes."""

import math
from typing import NamedTuple

from model_core.plots.description import Axis, Limits
from model_core.units import format_si

_PREFIXED = ("A", "V", "S", "F", "m", "Hz")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale(NamedTuple):
    label: str
    # Place and text.
    ticks: list[tuple[float, str]]


def scale_of(axis: Axis, limits: Limits, most: float) -> Scale:
    """With about `most` ticks or fewer. A logarithmic axis has its prefixes on the ticks."""
    most = max(most, 3)
    if axis.names:
        # A name takes one line of text, which is under half the room that a number is given.
        stride = math.ceil((limits[1] - limits[0]) / (2.4 * most))
        ticks, unit = [(float(k), name) for k, name in enumerate(axis.names)][::stride], axis.unit
    elif axis.steps:
        # This and the next are axes of a transistor's size, which is in µm everywhere.
        shown = [k for k in range(len(axis.steps)) if limits[0] <= k <= limits[1]]
        stride = max(math.ceil(len(shown) / (1.4 * most)), 1)
        ticks, unit = [(float(k), f"{axis.steps[k] * 1e6:.4g}") for k in shown[::stride]], "µm"
    elif axis.logarithmic and axis.unit == "m":
        values = _logarithmic_values(limits, most)
        ticks, unit = [(math.log10(value), f"{value * 1e6:.6g}") for value in values], "µm"
    elif axis.logarithmic:
        values = _logarithmic_values(limits, most)
        ticks, unit = [(math.log10(value), _prefixed(value, axis.unit)) for value in values], axis.unit
    else:
        largest = max(map(abs, limits))
        exponent = 3 * math.floor(math.log10(largest) / 3)
        if 0.01 <= largest < 1e4 and (axis.unit == "V" or axis.unit not in _PREFIXED):
            exponent = 0
        unit = axis.unit
        if exponent and unit in _PREFIXED and -15 <= exponent <= 9:
            unit = format_si(10.0**exponent, unit).split()[1]
        elif exponent:
            unit = f"{_power(exponent)} {unit}".strip()
        ticks = [
            (v, f"{v / 10.0**exponent + 0.0:.8g}".replace("-", "−")) for v in _round_values(limits, most)
        ]
    return Scale(f"{axis.name} ({unit})" if unit else axis.name, ticks)


def value_text(axis: Axis, value: float) -> str:
    return format_si(value, axis.unit) if axis.unit in _PREFIXED else f"{value:.4g} {axis.unit}".strip()


def _round_values(limits: Limits, most: float) -> list[float]:
    low, high = limits
    least = (high - low) / most
    step = next(s for k in (1, 2, 5, 10) if (s := k * 10.0 ** math.floor(math.log10(least))) >= least * 0.999)
    values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    # One number gives no scale.
    return values if len(values) > 1 else _round_values(limits, 2 * most)


def _logarithmic_values(limits: Limits, most: float) -> list[float]:
    low, high = max(limits[0], -300), min(limits[1], 300)
    if high <= low:
        return []
    if high - low < 0.8:
        return _round_values((10**low, 10**high), most)
    mantissas = (1, 2, 5) if 3 * (high - low) <= min(most + 2, 9) else (1, 3) if high - low < 2 else (1,)
    stride = math.ceil((high - low) / most)
    decades = (d for d in range(math.floor(low), math.ceil(high) + 1) if d % stride == 0)
    return [m * 10.0**d for d in decades for m in mantissas if low <= d + math.log10(m) <= high]


def _prefixed(value: float, unit: str) -> str:
    if unit in _PREFIXED and 1e-15 <= value < 1e12:
        return format_si(value, "", 6).replace(" ", "")
    mantissa, exponent = f"{value:.5e}".split("e")
    return _power(int(exponent)) if float(mantissa) == 1 else f"{float(mantissa):g}·{_power(int(exponent))}"


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)

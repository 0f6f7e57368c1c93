"""What gate capacitance tells directly: the oxide, the overlaps, the doping and the flat-band voltage."""

import math
from collections.abc import Sequence

import numpy as np

from model_core.data.small_signal import Capacitance
from model_core.errors import Notice
from model_core.measurements.kind import DISTINCT_RATIO
from model_core.modelling.parts.level_derivation import INTRINSIC_DENSITY
from model_core.modelling.parts.physics import (
    CHARGE,
    CM3,
    OXIDE_PERMITTIVITY,
    SILICON_PERMITTIVITY,
    thermal_voltage,
)
from model_core.units import ZERO_CELSIUS

# In metres. In a shorter gate the overlaps are too large a part to neglect.
_LONG = 2e-6
# A gate is plainly depleted where its capacitance is under this share of its largest.
DEPLETED = 0.7


def _size(curve: Capacitance) -> tuple[float, float]:
    """The total width, and the length."""
    assert curve.w and curve.l
    return curve.w * curve.m, curve.l


def _plateau(curve: Capacitance, sign: int) -> float:
    """The plateau at which the whole oxide shows: in inversion, or for a bare capacitor in accumulation."""
    side = sign * curve.voltage * (-1 if curve.kind == "capacitor" else 1)
    return float(np.quantile(curve.farads[side >= side.max() - 0.25 * np.ptp(side)], 0.9))


def overlaps(curves: Sequence[Capacitance], sign: int) -> dict[str, float]:
    """CGSO, CGDO and CGBO, as far as the curves give them."""
    found = {}
    channel = [curve for curve in curves if curve.kind == "gate-channel"]
    gates = [curve for curve in curves if curve.kind == "gate"]
    # With the channel off, source and drain see the gate through their overlaps alone.
    off = [curve for curve in channel if curve.farads.min() < 0.8 * _plateau(curve, sign)]
    if off:
        shortest = min(off, key=lambda curve: _size(curve)[1])
        drive = sign * shortest.voltage
        near_zero = shortest.farads[np.abs(drive - max(-0.2, drive.min())).argmin()]
        found["CGSO"] = float(near_zero) / (2 * _size(shortest)[0])
    elif line := _against_length(channel or gates, sign):
        found["CGSO"] = max(line[1] / 2, 0.0)
    # In inversion the body sees the gate only past the ends of its width. Pads add the same to every pair.
    pairs = [(g, c) for g in gates for c in channel if _size(g) == _size(c)]
    edges = [g.m * _size(g)[1] for g, _ in pairs]
    if len(set(edges)) > 1:
        found["CGBO"] = max(
            float(np.polyfit(edges, [_plateau(g, sign) - _plateau(c, sign) for g, c in pairs], 1)[0]), 0.0
        )
    return found | ({"CGDO": found["CGSO"]} if "CGSO" in found else {})


def _against_length(curves: Sequence[Capacitance], sign: int) -> tuple[float, float] | None:
    """Slope and intercept of the plateau per width."""
    lengths = [_size(curve)[1] for curve in curves]
    if not lengths or max(lengths) < 1.5 * min(lengths):
        return None
    slope, intercept = np.polyfit(lengths, [_plateau(curve, sign) / _size(curve)[0] for curve in curves], 1)
    return (float(slope), float(intercept)) if slope > 0 else None


def oxide_thickness(curves: Sequence[Capacitance], sign: int) -> tuple[float | None, list[Notice]]:
    """The electrical thickness. Transistors count first: their inversion is what the current sees."""
    overlap = overlaps(curves, sign).get("CGSO")

    def per_area(curve: Capacitance) -> float:
        width, length = _size(curve)
        overlaps = 0.0 if curve.kind == "capacitor" else 2 * (overlap or 0.0)
        return (_plateau(curve, sign) / width - overlaps) / length

    long = [curve for curve in curves if _size(curve)[1] >= _LONG]
    notices = []
    if long and max(map(per_area, long)) > DISTINCT_RATIO * min(map(per_area, long)):
        message = (
            "the gate capacitance curves show different oxides; give only those of the fitted device type"
        )
        notices.append(Notice("oxide-disagrees", message))
    for kind in ("gate-channel", "gate"):
        if line := _against_length([curve for curve in curves if curve.kind == kind], sign):
            return OXIDE_PERMITTIVITY / line[0], notices
    if not long:
        message = (
            f"TOX needs a gate of at least {_LONG * 1e6:g} µm, or two lengths, which the C-V curves lack"
        )
        return None, [Notice("oxide-unknown", message, parameters=("TOX",))] if curves else []
    cox = per_area(max(long, key=lambda curve: (curve.kind != "capacitor", _size(curve)[1])))
    return (OXIDE_PERMITTIVITY / cox if cox > 0 else None), notices


def doping_and_flat_band(curves: Sequence[Capacitance], sign: int) -> dict[str, float]:
    """NSUB from the least capacitance, and VFB from where the curve passes its flat-band value."""
    for curve in sorted(curves, key=lambda curve: (curve.kind != "capacitor", -_size(curve)[1])):
        width, length = _size(curve)
        drive, per_area = (
            values[::sign] for values in (sign * curve.voltage, curve.farads / (width * length))
        )
        lowest, cox = int(per_area.argmin()), per_area.max()
        # The curve must start in accumulation, and reach the end of depletion.
        if (
            curve.kind == "gate-channel"
            or length < _LONG
            or per_area[0] < 0.85 * cox
            or per_area[lowest] > DEPLETED * cox
        ):
            continue
        # A curve that is still falling near its end has not reached its least value.
        if per_area[int(0.8 * len(drive))] > DISTINCT_RATIO * per_area[lowest] and lowest > 0.8 * len(drive):
            continue
        vt = thermal_voltage(curve.temperature + ZERO_CELSIUS)
        depth, doping = SILICON_PERMITTIVITY * (1 / per_area[lowest] - 1 / cox), 1e17
        # The largest depletion depth is √(2 ε · 2φF / (q N)), and φF hardly moves with N, so N settles.
        for _ in range(8):
            bending = 2 * vt * math.log(max(doping / INTRINSIC_DENSITY, 10.0))
            doping = 2 * SILICON_PERMITTIVITY * bending / (CHARGE * depth**2) * CM3
        debye = math.sqrt(SILICON_PERMITTIVITY * vt * CM3 / (CHARGE * doping))
        at_flat_band = 1 / (1 / cox + debye / SILICON_PERMITTIVITY)
        falling = np.minimum.accumulate(per_area[: lowest + 1])
        return {
            "NSUB": float(doping),
            "VFB": sign * float(np.interp(-at_flat_band, -falling, drive[: lowest + 1])),
        }
    return {}

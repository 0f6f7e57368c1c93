"""Which of BSIM4's parameters are fitted to which C-V and diode curves, and where they start."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, Diode
from model_core.data.small_signal_points import junction_points
from model_core.modelling.channel import Instance, Values
from model_core.modelling.parts.junctions import junction_fit
from model_core.modelling.plan import Plan, Restraint
from model_core.models.bsim4.circuit import n_channel
from model_core.models.bsim4.scaling import Sized, Stress, process_of
from model_core.models.bsim4.threshold import Threshold
from model_core.units import ZERO_CELSIUS

_DISTINCT_KELVINS = 5.0
_TYPICAL_VOFFCV = -0.05
# Diodes whose ratios of perimeter to area differ by this factor tell the bottom from the sidewall.
_DISTINCT_SHAPES = 1.3
# A gate curve shows the body's doping if it dips under this share of both its ends.
_DEPLETION_DIP = 0.75
# The RMS relative error of a gate curve that dips to nothing, per volt of flat band and per unit of ln(K1).
_ERROR_PER_FLAT_BAND_VOLT, _ERROR_PER_LOG_K1 = 3.0, 0.6
# In volts: a diode's curve shows its reverse current if it reaches this far.
_REVERSE_BIAS = -0.3


def of_junctions(curves: Sequence[Capacitance]) -> list[Plan]:
    """The capacitance of each side over temperature. A side that was not measured equals the other."""
    by_side = {side[0].upper(): [c for c in curves if c.side == side] for side in ("source", "drain")}
    measured = [side for side, own in by_side.items() if own]
    starts: dict[str, float] = {}
    held: dict[str, tuple[float, str]] = {}
    ties: dict[str, str] = {}
    for side in measured:
        fit = junction_fit(by_side[side])
        starts |= {name + side: value for name, value in fit.starts.items()}
        held |= {name + side: value for name, value in fit.held.items()}
        for target in (side,) if len(measured) == 2 else by_side:
            # A test diode has no gate, so the edge under one takes the sidewall's values.
            leaders = {"CJ": "CJ", "MJ": "MJ", "PB": "PB", "CJSW": "CJSW", "MJSW": "MJSW", "PBSW": "PB"}
            leaders |= {"CJSWG": "CJSW", "MJSWG": "MJSW", "PBSWG": "PB"}
            ties |= {name + target: leader + side for name, leader in leaders.items()}
    if measured and _spans_temperatures(curves):
        starts |= {"TCJ": 5e-4, "TPB": 1e-3}
        ties |= {"TCJSW": "TCJ", "TCJSWG": "TCJ", "TPBSW": "TPB", "TPBSWG": "TPB"}
        if _tells_bottom_from_sidewall(curves):
            starts["TCJSW"] = 5e-4
            ties |= {"TCJSW": "TCJSW", "TCJSWG": "TCJSW"}
    ties = {name: leader for name, leader in ties.items() if name != leader}
    return [Plan(curves=curves, starts=starts, held=held, ties=ties, broadcasts=True)] if curves else []


def of_diodes(curves: Sequence[Diode], known: Mapping[str, float]) -> list[Plan]:
    """The junctions' diffusion current from forward bias, and their trap-assisted current from reverse.

    Drain and source share the result. They are one implant, and often one structure serves for both.
    """
    reached = np.concatenate([curve.voltage[junction_points(curve)] for curve in curves])
    if not len(reached):
        return []
    heated, both_parts = _spans_temperatures(curves), _tells_bottom_from_sidewall(curves)
    bottom, sidewall = both_parts or curves[0].area > 0, both_parts or curves[0].area <= 0
    starts = {}
    unseen = "it takes an area diode and a perimeter diode to tell the bottom's current from the sidewall's"
    held = {} if both_parts else {"JSWS" if bottom else "JSS": (0.0, unseen)}
    if bottom:
        starts["JSS"] = 1e-7
    if sidewall:
        starts["JSWS"] = 1e-13
    if reached.max() > 0:
        starts["NJS"] = 1.05
    if heated:
        starts["XTIS"] = 3.0
    if reached.min() < _REVERSE_BIAS:
        for part, density, shown in (("", 1e-4, bottom), ("SW", 1e-10, sidewall)):
            if shown:
                starts |= {f"JTS{part}S": density, f"NJTS{part}": 20.0, f"VTS{part}S": 2.0}
            if shown and heated:
                starts[f"XTS{part}S"] = 0.3
    # A card that does not state the drain's value takes the source's.
    drain_names = {
        name: (name[:-1] if name.endswith("S") and name != "NJTS" else name) + "D" for name in starts
    }
    ties = {drain: name for name, drain in drain_names.items() if drain in known}
    return [Plan(curves=curves, starts=starts, held=held, ties=ties, loss="soft-l1", broadcasts=True)]


def of_oxide_and_doping(curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
    """The DC parameters that gate curves show better than currents do.

    The currents cannot tell TOXE or NGATE from the mobility, nor K1 from K2; but the capacitance in depletion
    is K1's alone, and its flat band lies Φs + K1·√Φs below the threshold.
    """
    if not curves:
        return []
    plan = of_gates(curves, known, ["CGSO"] if known["CGSO"] else [])
    vth0, toxe = known["VTH0"], known["TOXE"]
    starts = {**plan.starts, "TOXE": 0.92 * toxe, "VTH0": vth0}
    bounds = {**plan.bounds, "TOXE": (0.6 * toxe, 1.1 * toxe), "VTH0": (vth0 - 1.0, vth0 + 1.0)}
    # The curves see only the sum of the two, and this VTH0 must be near the one that the currents give.
    del starts["VOFFCV"]
    held = {**plan.held, "VOFFCV": (_TYPICAL_VOFFCV, "")}
    lengths = sorted({curve.l or 1.0 for curve in curves})
    # An L term that changes a value by 1 at the shortest gate.
    unit_term = lengths[0] * 1e6
    if len(lengths) > 1:
        starts["LVTH0"], bounds["LVTH0"] = 0.0, (-unit_term, unit_term)
    depleting = {curve.l for curve in curves if _shows_depletion(curve)}
    if depleting:
        starts |= {"K1": known["K1"], "NDEP": known["NDEP"], "PHIN": 0.0, "NGATE": 2e20}
        bounds |= {
            "K1": (0.02, 3.0),
            "NDEP": (known["NDEP"] / 3, 3 * known["NDEP"]),
            "PHIN": (-0.2, 0.5),
            "NGATE": (1e19, 1e21),
        }
    if len(depleting) > 1:
        starts["LK1"], bounds["LK1"] = 0.0, (-0.2 * known["K1"] * unit_term, 1.5 * unit_term)
    fit = Plan(
        curves=curves,
        starts=starts,
        held=held,
        ties=plan.ties,
        bounds=bounds,
        broadcasts=True,
        shared=("VTH0", "LVTH0", "K1", "LK1", "PHIN"),
        restraint=partial(_depletion_restraint, [curve for curve in curves if _shows_depletion(curve)]),
    )
    return [fit]


def _depletion_restraint(curves: Sequence[Capacitance], found: Values, tnom: float, sign: int) -> Restraint:
    """Keep the flat band and K1 of each gate as in `found`. The dip of its curve depends on little else."""
    depths = {(c.w or 1.0, c.l or 1.0): 1 - c.farads.min() / c.farads.max() for c in curves}
    widths, lengths = np.array(list(depths)).reshape(-1, 2).T
    kelvin = tnom + ZERO_CELSIUS
    gates, weights = Instance(widths, lengths, 1.0, kelvin, kelvin, sign), np.array(list(depths.values()))

    def figures(values: Values) -> Array:
        p = Sized(n_channel(values, sign), gates)
        threshold = Threshold(p, process_of(p), Stress())
        flat_band = _ERROR_PER_FLAT_BAND_VOLT * threshold.vfbzb
        body = _ERROR_PER_LOG_K1 * np.log(np.maximum(threshold.k1ox, 1e-3))
        return np.concatenate(np.broadcast_arrays(weights * flat_band, weights * body), axis=-1)

    wanted = figures(found)
    return lambda values: figures(values) - wanted


def of_gates(curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]) -> Plan:
    """The overlaps' dependence on bias, the turn-on of the channel, and the depth of its charge."""
    in_overlaps, as_drawn = "CGSO and CGDO include it", "TOXE was found for the drawn size"
    held = {"CF": (0.0, in_overlaps), "DLC": (0.0, as_drawn), "DWC": (0.0, as_drawn)}
    starts, ties = {"NOFF": 1.5, "VOFFCV": _TYPICAL_VOFFCV, "MOIN": 15.0}, {}
    if any(curve.kind == "gate" for curve in curves):
        starts["ACDE"] = 0.8
    overlap = known["CGSO"] + known["CGSL"]
    if "CGSO" in found:
        starts |= {"CGSO": 0.7 * overlap, "CGSL": 0.3 * overlap, "CKAPPAS": 0.6}
        ties = {"CGDO": "CGSO", "CGDL": "CGSL"}
    if len({curve.l for curve in curves}) > 1:
        starts["DLC"] = 0.0
    reach = 0.3 * min(curve.l or 1.0 for curve in curves)
    # Much of the overlap that the curves show directly stays in CGSO.
    bounds = {"DLC": (-reach, reach), "CGSO": (0.3 * overlap, 1.1 * overlap + 1e-15)}
    return Plan(curves=curves, starts=starts, held=held, ties=ties, bounds=bounds, broadcasts=True)


def _shows_depletion(curve: Capacitance) -> bool:
    return curve.kind == "gate" and curve.farads.min() < _DEPLETION_DIP * min(curve.farads[[0, -1]])


def _spans_temperatures(curves: Sequence[Capacitance | Diode]) -> bool:
    return bool(np.ptp([curve.temperature for curve in curves]) >= _DISTINCT_KELVINS)


def _tells_bottom_from_sidewall(curves: Sequence[Capacitance | Diode]) -> bool:
    shapes = [math.atan2(curve.perimeter * 1e-6, curve.area) for curve in curves]
    return max(shapes) > _DISTINCT_SHAPES * min(shapes)

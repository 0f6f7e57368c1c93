"""Which of BSIM4's capacitance parameters are fitted to which curves, and where they start."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from model_core.data.small_signal import Capacitance
from model_core.modelling.parts.junctions import junction_fit
from model_core.modelling.small_signal import CapacitanceFit


def of_junctions(curves: Sequence[Capacitance]) -> list[CapacitanceFit]:
    """One fit for each side that was measured. A side that was not equals the other."""
    by_side = {side[0].upper(): [c for c in curves if c.side == side] for side in ("source", "drain")}
    measured = [side for side, own in by_side.items() if own]
    fits = []
    for side in measured:
        fit = junction_fit(by_side[side])
        ties: dict[str, str] = {}
        for target in (side,) if len(measured) == 2 else by_side:
            # A test diode has no gate, so the edge under one takes the sidewall's values.
            leaders = {"CJ": "CJ", "MJ": "MJ", "PB": "PB", "CJSW": "CJSW", "MJSW": "MJSW", "PBSW": "PB"}
            leaders |= {"CJSWG": "CJSW", "MJSWG": "MJSW", "PBSWG": "PB"}
            ties |= {name + target: leader + side for name, leader in leaders.items()}
        fits.append(
            replace(
                fit,
                starts={name + side: value for name, value in fit.starts.items()},
                held={name + side: value for name, value in fit.held.items()},
                ties={name: leader for name, leader in ties.items() if name != leader},
            )
        )
    return fits


def of_gates(
    curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]
) -> CapacitanceFit:
    """The overlaps' dependence on bias, the turn-on of the channel, and the depth of its charge."""
    in_overlaps, as_drawn = "CGSO and CGDO include it", "TOXE was found for the drawn size"
    held = {"CF": (0.0, in_overlaps), "DLC": (0.0, as_drawn), "DWC": (0.0, as_drawn)}
    starts, ties = {"NOFF": 1.5, "VOFFCV": -0.05, "MOIN": 15.0}, {}
    if any(curve.kind == "gate" for curve in curves):
        starts["ACDE"] = 0.8
    if "CGSO" in found:
        starts |= {"CGSO": 0.7 * known["CGSO"], "CGSL": 0.3 * known["CGSO"], "CKAPPAS": 0.6}
        ties = {"CGDO": "CGSO", "CGDL": "CGSL"}
    if len({curve.l for curve in curves}) > 1:
        starts["DLC"] = 0.0
    reach = 0.3 * min(curve.l or 1.0 for curve in curves)
    # Most of the overlap that the curves show directly stays in CGSO.
    bounds = {"DLC": (-reach, reach), "CGSO": (0.6 * known["CGSO"], 1.1 * known["CGSO"] + 1e-15)}
    return CapacitanceFit(curves=curves, starts=starts, held=held, ties=ties, bounds=bounds)

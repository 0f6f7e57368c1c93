"""BSIM3's capacitance and noise parameters, and the way to fit them. `charge.py` has the equations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parameter import Parameter
from model_core.modelling.parts.junctions import CJ, CJSW, MJ, MJSW, PB, junction_fit
from model_core.modelling.parts.meyer import OVERLAPS, IntegratedCharges, with_overlaps
from model_core.modelling.parts.noise import ChannelNoise, SmallSignalChannel, noise_oxide_capacitance
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import GATE_GROUP, JUNCTION_GROUP, GateCapacitances
from model_core.modelling.views import CardView
from model_core.models.bsim3 import charge

_PARAMETERS = (
    replace(CJ, default=5e-4),
    MJ,
    replace(PB, default=1.0),
    replace(CJSW, default=5e-10),
    replace(MJSW, default=0.33),
    Parameter(
        "PBSW", "V", 1.0, (0.2, 1.5), JUNCTION_GROUP, "Built-in potential of the sidewall.",
        minimum_allowed=False,
    ),
    *OVERLAPS,
    Parameter("CGSL", "F/m", 0.0, (0.0, 3e-9), GATE_GROUP, "The part of the source overlap that depletes."),
    Parameter("CGDL", "F/m", 0.0, (0.0, 3e-9), GATE_GROUP, "The part of the drain overlap that depletes."),
    Parameter(
        "CKAPPA", "V", 0.6, (0.02, 10.0), GATE_GROUP, "Voltage over which it depletes.",
        logarithmic=True, minimum_allowed=False,
    ),
    Parameter(
        "CF", "F/m", 0.0, (0.0, 1e-9), GATE_GROUP,
        "Fringing capacitance per width; if absent, it follows from TOX.",
    ),
    Parameter(
        "DLC", "m", 0.0, (-1e-7, 1e-7), GATE_GROUP, "LINT for capacitance; if absent, LINT itself.",
        minimum=-1.0,
    ),
    Parameter(
        "DWC", "m", 0.0, (-1e-7, 1e-7), GATE_GROUP, "WINT for capacitance; if absent, WINT.", minimum=-1.0,
    ),
    Parameter(
        "NOFF", "", 1.0, (0.1, 4.0), GATE_GROUP, "Width of the turn-on of the channel's charge.",
        minimum_allowed=False,
    ),
    Parameter("VOFFCV", "V", 0.0, (-0.5, 0.5), GATE_GROUP, "Shift of that turn-on.", minimum=-10.0),
)  # fmt: skip
# Left out, the overlaps would follow from XJ and WINT, which a DC fit moves.
_FRESH = {"CAPMOD": 2.0, "CJSW": 0.0, "CGSO": 0.0, "CGDO": 0.0, "CGBO": 0.0}


class Bsim3Charges(IntegratedCharges):
    parameters = _PARAMETERS
    selectors = ("CAPMOD",)
    fresh = _FRESH

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        numbers = card.all_numbers() | card.model.n_channel(card.values, instance.sign)
        p = charge.with_defaults(numbers, card.other_values)
        overlaps = charge.overlaps(p, instance, vgs, vgs - vds)
        return with_overlaps(partial(charge.intrinsic, p, instance), overlaps, vgs, vds, vbs)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        return charge.junction(card.all_numbers(), instance, area, perimeter, forward)

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        junctions = [curve for curve in curves if curve.kind == "junction"]
        return [replace(junction_fit(junctions), ties={"PBSW": "PB"})] if junctions else []

    def fits_after_dc(
        self, curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]
    ) -> list[Plan]:
        """The overlaps' dependence on bias, and the turn-on of the channel."""
        gates = [curve for curve in curves if curve.kind in ("gate", "gate-channel")]
        if not gates:
            return []
        in_overlaps, as_drawn = "CGSO and CGDO include it", "TOX was found for the drawn size"
        held = {"CAPMOD": (2.0, ""), "CF": (0.0, in_overlaps), "DLC": (0.0, as_drawn), "DWC": (0.0, as_drawn)}
        starts, ties = {"NOFF": 1.5, "VOFFCV": -0.05}, {}
        if "CGSO" in found:
            starts |= {"CGSO": 0.7 * known["CGSO"], "CGSL": 0.3 * known["CGSO"], "CKAPPA": 0.6}
            ties = {"CGDO": "CGSO", "CGDL": "CGSL"}
        if len({curve.l for curve in gates}) > 1:
            starts["DLC"] = 0.0
        reach = 0.3 * min(curve.l or 1.0 for curve in gates)
        # Most of the overlap that the curves show directly stays in CGSO.
        bounds = {"DLC": (-reach, reach), "CGSO": (0.6 * known["CGSO"], 1.1 * known["CGSO"] + 1e-15)}
        # CAPMOD 2 misses the bend at flat band whatever these are, and that must not bend them.
        return [Plan(curves=gates, starts=starts, held=held, ties=ties, bounds=bounds, loss="cauchy")]


class Bsim3Noise(ChannelNoise):
    """NOIMOD = 1."""

    def flicker_divisor(self, card: CardView, w: Quantity, l: Quantity, m: Quantity, p: Values) -> Quantity:
        leff = l + p.get("XL", 0.0) - 2 * p["LINT"]
        return m ** (p["AF"] - 1) * noise_oxide_capacitance(card, p) * leff**2

    def noisy_slope(self, channel: SmallSignalChannel) -> Array:
        return channel.total

    def frequency_exponent(self, card: CardView) -> float:
        return card.all_numbers().get("EF", 1.0)

"""The capacitances and the noise of a VDMOS card, as ngspice computes them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance
from model_core.errors import InputError
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parameter import Parameter
from model_core.modelling.parts.junctions import FC, depletion_capacitance
from model_core.modelling.parts.noise import ChannelNoise, noise_oxide_capacitance
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import GATE_GROUP, JUNCTION_GROUP, Charges, GateCapacitances
from model_core.modelling.views import CardView

_PARAMETERS = (
    Parameter("CGS", "F", 0.0, (1e-15, 1e-6), GATE_GROUP, "Gate-source capacitance.", logarithmic=True),
    Parameter(
        "CGDMAX", "F", 0.0, (1e-15, 1e-6), GATE_GROUP,
        "Gate-drain capacitance with the gate far above the drain.", logarithmic=True,
    ),
    Parameter(
        "CGDMIN", "F", 0.0, (1e-16, 1e-6), GATE_GROUP, "Gate-drain capacitance at a high Vds.",
        logarithmic=True,
    ),
    Parameter(
        "A", "1/V", 1.0, (1e-3, 30.0), GATE_GROUP, "How fast it changes between the two.", logarithmic=True,
    ),
    Parameter(
        "CJO", "F", 0.0, (1e-15, 1e-6), JUNCTION_GROUP, "Capacitance of the body diode at zero bias.",
        logarithmic=True,
    ),
    Parameter("VJ", "V", 0.8, (0.1, 2.0), JUNCTION_GROUP, "Its built-in potential.", minimum_allowed=False),
    Parameter("M", "", 0.5, (0.05, 0.9), JUNCTION_GROUP, "Its grading exponent.", below=1.0),
    FC,
)  # fmt: skip


class VdmosCharges(Charges):
    parameters = _PARAMETERS
    curve_kinds = ("ciss", "coss", "crss")
    curves_taken = "Ciss, Coss and Crss, not gate and junction curves"

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        p = card.all_numbers()
        source, drain = np.full(np.shape(vgs - vds), p["CGS"]), _gate_drain(p, vgs - vds)
        return GateCapacitances(source, drain, np.zeros_like(drain), source + drain)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        """That of the body diode, whatever the area and the perimeter."""
        p = card.all_numbers()
        return np.asarray(depletion_capacitance(p["CJO"], p["VJ"], p["M"], p["FC"], instance, forward))

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        if not curves:
            return []
        of_one = {curve.kind: curve.farads / curve.m for curve in curves}
        if "crss" not in of_one:
            raise InputError(f"{curves[0].source}: Ciss and Coss both include Crss, so give that curve too")
        starts = {"CGDMIN": of_one["crss"][-1], "CGDMAX": 1.6 * of_one["crss"][0], "A": 0.5}
        if "ciss" in of_one:
            starts["CGS"] = of_one["ciss"][-1]
        if "coss" in of_one:
            starts |= {"CJO": of_one["coss"][0], "VJ": 0.8, "M": 0.5}
        return [Plan(curves=curves, starts=starts)]


class VdmosNoise(ChannelNoise):
    def flicker_divisor(self, card: CardView, w: Quantity, l: Quantity, m: Quantity, p: Values) -> Quantity:
        cox = noise_oxide_capacitance(card, p)
        return m * cox * cox


def _gate_drain(p: Values, vgd: Quantity) -> Array:
    """Cgd in farads: an arctangent up from CGDMIN, and a tanh on to CGDMAX."""
    step = (p["CGDMAX"] - p["CGDMIN"]) / (1 + math.pi / 2)
    return np.asarray(
        p["CGDMAX"] - step + step * np.where(vgd > 0, np.tanh(p["A"] * vgd), np.arctan(p["A"] * vgd))
    )

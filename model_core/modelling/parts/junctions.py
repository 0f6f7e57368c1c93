"""SPICE's junction capacitance, its parameters, and the way to fit them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.data.small_signal import Capacitance
from model_core.modelling.channel import Instance, Quantity
from model_core.modelling.parameter import Parameter
from model_core.modelling.parts.physics import potential_at_temperature
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import JUNCTION_GROUP

_REFERENCE_KELVIN = 300.15
_EXPANSION_PER_KELVIN = 4e-4
# Diodes whose ratios of perimeter to area differ by this factor tell CJ from CJSW.
_DISTINCT_SHAPES = 1.3

CJ = Parameter(
    "CJ", "F/m²", 0.0, (1e-6, 1e-1), JUNCTION_GROUP, "Junction capacitance per area, at zero bias.",
    logarithmic=True,
)  # fmt: skip
MJ = Parameter("MJ", "", 0.5, (0.02, 0.9), JUNCTION_GROUP, "Grading exponent of CJ.", below=1.0)
PB = Parameter(
    "PB", "V", 0.8, (0.2, 1.5), JUNCTION_GROUP, "Built-in potential of the junctions.", minimum_allowed=False
)
CJSW = Parameter(
    "CJSW", "F/m", 0.0, (1e-14, 1e-7), JUNCTION_GROUP, "Junction capacitance per perimeter, at zero bias.",
    logarithmic=True,
)  # fmt: skip
MJSW = Parameter("MJSW", "", 0.5, (0.02, 0.9), JUNCTION_GROUP, "Grading exponent of CJSW.", below=1.0)
FC = Parameter(
    "FC", "", 0.5, (0.05, 0.95), JUNCTION_GROUP,
    "Beyond a forward bias of FC·PB, the capacitance rises linearly.", below=1.0,
)  # fmt: skip


def depletion_capacitance(
    zero_bias: Quantity,
    potential: Quantity,
    grading: Quantity,
    fc: Quantity,
    instance: Instance,
    forward: Quantity,
) -> Quantity:
    """C0 / (1 - V/PB)^M in farads, and its tangent beyond V = FC·PB, at the forward bias V in volts.

    C0 and PB move with temperature as they do in ngspice.
    """
    reference = potential_at_temperature(potential, replace(instance, kelvin=_REFERENCE_KELVIN))
    hot = potential_at_temperature(potential, instance)

    def growth(kelvin: Quantity, built_in: Quantity) -> Quantity:
        expansion = _EXPANSION_PER_KELVIN * (kelvin - _REFERENCE_KELVIN)
        return 1 + grading * (expansion - built_in / reference + 1)

    scale = zero_bias * growth(instance.kelvin, hot) / growth(instance.nominal_kelvin, potential)
    left = 1 - np.minimum(forward / hot, fc)
    return scale * left**-grading * (1 + grading * np.maximum(forward / hot - fc, 0.0) / left)


def junction_fit(curves: Sequence[Capacitance]) -> Plan:
    """The fit of CJ, CJSW, their grading and PB to junction curves, as far as the diodes' shapes allow."""
    at_zero = np.array([np.interp(0.0, c.voltage, c.farads) / c.m for c in curves])
    sizes = np.array([[c.area, c.perimeter] for c in curves])
    shapes = np.arctan2(sizes[:, 1] * 1e-6, sizes[:, 0])
    if shapes.max() > _DISTINCT_SHAPES * shapes.min():
        scale = sizes.max(axis=0)
        cj, cjsw = np.linalg.lstsq(sizes / scale, at_zero, rcond=None)[0] / scale
        return Plan(curves=curves, starts={"CJ": cj, "MJ": 0.4, "CJSW": cjsw, "MJSW": 0.25, "PB": 0.8})
    area, perimeter = sizes[0]
    if area:
        starts, unseen = {"CJ": at_zero[0] / area, "MJ": 0.4}, "CJSW"
    else:
        starts, unseen = {"CJSW": at_zero[0] / perimeter, "MJSW": 0.4}, "CJ"
    reason = "it takes an area diode and a perimeter diode to tell CJ from CJSW"
    return Plan(curves=curves, starts=starts | {"PB": 0.8}, held={unseen: (0.0, reason)})

"""A discrete part as vendors describe it: one transistor among resistors, capacitors and a body diode.

The transistor, or core, lies between a drain and a source resistor, with its body at its own source. A
leakage resistor and the diode lie straight across the pins.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import ROOM_CELSIUS
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.leads import GMIN, self_consistent
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter, Role, Start
from model_core.modelling.parts.junctions import depletion_capacitance
from model_core.modelling.parts.physics import thermal_voltage
from model_core.modelling.pins import ChannelState, Currents, Solution
from model_core.modelling.small_signal import GATE_GROUP, JUNCTION_GROUP, Charges, GateCapacitances
from model_core.modelling.views import CardView
from model_core.units import ZERO_CELSIUS

# The model of a part is named after that of its core, with this added.
SUFFIX = "-part"
# The names of the diode's parameters are SPICE's, after this.
DIODE = "DIODE_"
# Resistors and diodes have SPICE's default TNOM, whatever the core's.
_NOMINAL_KELVIN = ROOM_CELSIUS + ZERO_CELSIUS

_vendors = partial(Parameter, unfittable="it is kept as the vendor's subcircuit states it")
_coefficient = partial(_vendors, default=0.0, bounds=(-0.01, 0.02), group="Part", minimum=-math.inf)
_SIZE = (
    _vendors("CORE_W", "m", 1e-4, (1e-6, 100.0), "Part", "Width of the transistor.", minimum_allowed=False),
    _vendors("CORE_L", "m", 1e-4, (1e-7, 1.0), "Part", "Length of the transistor.", minimum_allowed=False),
)
_PARAMETERS = (
    _vendors("CORE_M", "", 1.0, (1.0, 1e4), "Part", "Transistors in parallel.", minimum_allowed=False),
    _vendors("PART_RD", "Ω", 0.0, (0.0, 1e3), "Part", "Resistor at the drain pin.", role=Role.RESISTANCE),
    _coefficient("PART_RD_TC1", "1/K", meaning="Its linear temperature coefficient."),
    _coefficient("PART_RD_TC2", "1/K²", meaning="Its quadratic temperature coefficient."),
    _vendors("PART_RS", "Ω", 0.0, (0.0, 1e3), "Part", "Resistor at the source pin.", role=Role.RESISTANCE),
    _coefficient("PART_RS_TC1", "1/K", meaning="Its linear temperature coefficient."),
    _coefficient("PART_RS_TC2", "1/K²", meaning="Its quadratic temperature coefficient."),
    _vendors("PART_RG", "Ω", 0.0, (0.0, 1e3), "Part", "Resistor at the gate pin."),
    _vendors("PART_GDS", "S", 0.0, (0.0, 1e-3), "Part", "Leakage between the drain and source pins."),
    _vendors("DIODE_IS", "A", 0.0, (0.0, 1e-5), "Body diode", "Saturation current; 0 for no diode."),
    _vendors("DIODE_N", "", 1.0, (0.5, 3.0), "Body diode", "Emission coefficient.", minimum_allowed=False),
    _vendors("DIODE_RS", "Ω", 0.0, (0.0, 100.0), "Body diode", "Series resistance."),
    _vendors(
        "DIODE_EG", "V", 1.11, (0.5, 3.5), "Body diode", "Band gap, by which IS grows with temperature."
    ),
    _vendors(
        "DIODE_XTI", "", 3.0, (0.0, 10.0), "Body diode", "Power of the temperature in IS.", minimum=-math.inf
    ),
)
_REACTANCES = (
    *(
        Parameter(
            f"PART_L{pin[0].upper()}", "H", 0.0, (0.0, 1e-6), "Inductance", f"Inductor at the {pin} pin."
        )
        for pin in ("drain", "gate", "source")
    ),
    Parameter("PART_CGS", "F", 0.0, (0.0, 1e-6), GATE_GROUP, "Capacitor from gate to source."),
    Parameter("PART_CGD", "F", 0.0, (0.0, 1e-6), GATE_GROUP, "Capacitor from gate to drain."),
    Parameter("PART_CDS", "F", 0.0, (0.0, 1e-6), JUNCTION_GROUP, "Capacitor from drain to source."),
    Parameter("DIODE_CJO", "F", 0.0, (0.0, 1e-6), JUNCTION_GROUP, "The diode's capacitance at zero bias."),
    Parameter(
        "DIODE_VJ", "V", 1.0, (0.1, 2.0), JUNCTION_GROUP, "Its built-in potential.", minimum_allowed=False
    ),
    Parameter("DIODE_M", "", 0.5, (0.05, 0.9), JUNCTION_GROUP, "Its grading exponent.", below=1.0),
    Parameter(
        "DIODE_FC", "", 0.5, (0.05, 0.95), JUNCTION_GROUP, "Where it turns linear, over VJ.", below=1.0
    ),
)


@cache
def part_model(core: Model) -> Model:
    """The model of a part whose transistor is `core`. It has three pins, and no size on its instance."""
    if core.base:
        return part_model(core.base).including(core.names)
    return Model(
        name=core.name + SUFFIX,
        summary=f"A vendor's part: {core.name} among resistors, capacitors and a body diode.",
        parameters=(*core.parameters, *(_SIZE if core.sized else ()), *_PARAMETERS),
        optional=core.optional,
        solver=partial(_PartSolution, core),
        has_subthreshold=core.has_subthreshold,
        three_terminal=True,
        sized=False,
        charges=_PartCharges(core),
        start=partial(_start, core),
        other_starts=core.other_starts,
        recipe=core.recipe,
        core=core,
    )


def core_card(core: Model, card: CardView) -> Card:
    """The card of a part's transistor alone."""
    model = core.including(card.values)
    others = {
        name: value for name, value in card.other_values.items() if not name.startswith(("PART_", DIODE))
    }
    values = {name: card.values[name] for name in model.names}
    return Card(model, card.polarity, values, card.name, card.tnom, *model.split_other_values(others))


def core_instance(values: Values, instance: Instance) -> Instance:
    """The transistors inside one part."""
    w, l = values.get("CORE_W", instance.w), values.get("CORE_L", instance.l)
    return replace(instance, w=w, l=l, m=values["CORE_M"])


def _start(core: Model, data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """The core's own, for its size in place of that of the measured device."""
    w, l = given.get("CORE_W", data.width), given.get("CORE_L", data.length)
    gain_factor = data.gain_factor / given.get("CORE_M", 1.0)
    sized = replace(data, gain_factor=gain_factor, width=w, narrowest=w, widest=w, length=l, shortest=l)
    return core.start(sized, given) | {"CORE_W": Start(w), "CORE_L": Start(l)}


class _PartSolution(Solution):
    def __init__(
        self, core: Model, values: Values, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity
    ) -> None:
        super().__init__(instance, vgs, vds, vbs)
        self._core, self._values = core, values
        model, inner = core.including(values), core_instance(values, instance)
        rise = instance.kelvin - _NOMINAL_KELVIN
        rd, rs = (
            values[name] * np.maximum(1 + rise * (values[f"{name}_TC1"] + rise * values[f"{name}_TC2"]), 1e-3)
            for name in ("PART_RD", "PART_RS")
        )

        def loaded(current: Quantity) -> Solution:
            return model.solve(values, inner, vgs - rs * current, vds - (rd + rs) * current, 0.0)

        self._inside = loaded(0.0)
        if np.any(rd + rs > 0):
            # The resistors alone limit the current, where a forward-biased junction would not.
            limit = np.abs(vds) / np.maximum(rd + rs, 1e-30)
            start = np.asarray(np.clip(self._inside.currents().id, -limit, limit))
            self._inside = loaded(
                self_consistent(lambda i: loaded(i).currents().id, start, from_unloaded=False)
            )

    def currents(self) -> Currents:
        sign, vds = self.instance.sign, self.biases[1]
        leakage = self._values["PART_GDS"] + np.where(self._values["DIODE_IS"] > 0, GMIN, 0.0)
        diode = _diode_current(self._values, self.instance.kelvin, -sign * vds)
        drain = np.asarray(self.instance.m * (self._inside.currents().id + leakage * vds - sign * diode))
        return Currents(drain, np.zeros_like(drain))

    def nearby_currents(self, values: Values) -> Currents:
        return _PartSolution(self._core, values, self.instance, *self.biases).currents()

    def channel_state(self) -> ChannelState:
        return self._inside.channel_state()


def _diode_current(p: Values, kelvin: Quantity, forward: Quantity) -> Array:
    """SPICE's diode behind its resistance, in amperes, for a forward bias in volts. It has no breakdown."""
    if not np.any(p["DIODE_IS"]):
        return np.zeros(())
    from scipy.special import wrightomega  # Slow to import, and seldom needed.

    slope, ratio = p["DIODE_N"] * thermal_voltage(kelvin), kelvin / _NOMINAL_KELVIN
    growth = np.exp((ratio - 1) * p["DIODE_EG"] / slope) * ratio ** (p["DIODE_XTI"] / p["DIODE_N"])
    saturation, resistance = p["DIODE_IS"] * growth, np.maximum(p["DIODE_RS"], 1e-12)
    leak = saturation * resistance / slope
    conducting = slope / resistance * wrightomega(np.log(leak) + leak + forward / slope) - saturation
    # Beyond three thermal voltages in reverse, ngspice nears the saturation current as a cube.
    blocking = -saturation * (1 + (3 * slope / (math.e * np.minimum(forward, -3 * slope))) ** 3)
    return np.asarray(np.where(forward > -3 * slope, conducting, blocking))


class _PartCharges(Charges):
    curves_taken = "no capacitance curves; fit vdmos to them"

    def __init__(self, core: Model) -> None:
        self._core = core
        self.parameters = (*core.charges.parameters, *_REACTANCES)
        self.selectors = core.charges.selectors

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        p, inner = card.all_numbers(), core_instance(card.values, instance)
        own = self._core.charges.gate(core_card(self._core, card), inner, vgs, vds, vbs)
        source, drain = inner.m * (own.source + own.body) + p["PART_CGS"], inner.m * own.drain + p["PART_CGD"]
        return GateCapacitances(source, drain, np.zeros_like(source), source + drain)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        p, inner = card.all_numbers(), core_instance(card.values, instance)
        of_diode = replace(instance, nominal_kelvin=_NOMINAL_KELVIN)
        diode = depletion_capacitance(
            p["DIODE_CJO"], p["DIODE_VJ"], p["DIODE_M"], p["DIODE_FC"], of_diode, forward
        )
        own = self._core.charges.junction(core_card(self._core, card), inner, 0.0, 0.0, forward)
        return np.asarray(inner.m * own + diode + p["PART_CDS"])

"""The capacitances of Levels 1 to 3 as ngspice computes them: Meyer's, the overlaps and the junctions.

A subcircuit has them too, from a Level 1 transistor inside it that never conducts. The equations
also run on symbolic expressions, for Verilog-A.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, CapacitanceKind
from model_core.modelling.channel import Conduction, Instance, Quantity, Values
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import reciprocal
from model_core.modelling.parts.junctions import (
    CJ,
    CJSW,
    FC,
    MJ,
    MJSW,
    PB,
    depletion_capacitance,
    junction_fit,
)
from model_core.modelling.parts.physics import OXIDE_PERMITTIVITY, at_temperature, tangent_root
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import GATE_GROUP, Charges, GateCapacitances
from model_core.modelling.views import CardView

# ngspice lets Vdsat fall no lower in Meyer's formulas, in volts.
_LEAST_VDSAT = 0.025
# Only this far forward, in volts, does a junction's curve show where it turns linear.
_FORWARD_FOR_FC = 0.3

OVERLAPS = (
    Parameter("CGSO", "F/m", 0.0, (0.0, 3e-9), GATE_GROUP, "Gate-source overlap capacitance per width."),
    Parameter("CGDO", "F/m", 0.0, (0.0, 3e-9), GATE_GROUP, "Gate-drain overlap capacitance per width."),
    Parameter("CGBO", "F/m", 0.0, (0.0, 3e-9), GATE_GROUP, "Gate-body overlap capacitance per length."),
)
_OXIDE = Parameter(
    "TOX", "m", 0.0, (1e-9, 2e-7), GATE_GROUP,
    "Oxide thickness, for the gate capacitance. 0 leaves that out.", role=Role.OXIDE,
)  # fmt: skip
# What the Level 1 transistor inside a subcircuit takes from the model, by role.
SHARED_WITH_LEVEL1 = (common.VTO, common.GAMMA, common.PHI, common.LD)


class IntegratedCharges(Charges):
    """Of a transistor on a wafer, which is measured through its gate and through test diodes."""

    curve_kinds: tuple[CapacitanceKind, ...] = ("junction", "gate", "gate-channel", "capacitor")
    curves_taken = "gate and junction curves, not a discrete part's Ciss, Coss and Crss"


class MeyerCharges(IntegratedCharges):
    def __init__(self, default_mjsw: float = MJSW.default) -> None:
        self.parameters = (CJ, MJ, PB, CJSW, replace(MJSW, default=default_mjsw), FC, _OXIDE, *OVERLAPS)

    @property
    def family(self) -> type:
        return MeyerCharges

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        p = self._values(card, instance)
        width, length = self._width(card, instance), instance.l - 2 * p["LD"]
        total = OXIDE_PERMITTIVITY * reciprocal(p["TOX"]) * (width * length)
        phi = at_temperature(p, instance).phi

        def intrinsic(vgs: Array, vds: Array, vbs: Array) -> Sequence[Array]:
            return _meyer(total, phi, self._conduction(card, p, instance, vgs, vds, vbs), vds)

        return with_overlaps(
            intrinsic, (p["CGSO"] * width, p["CGDO"] * width, p["CGBO"] * length), vgs, vds, vbs
        )

    def junction(
        self, card: CardView, instance: Instance, area: Quantity, perimeter: Quantity, forward: Quantity
    ) -> Quantity:
        return _junction(card.all_numbers(), "CBD", instance, area, perimeter, forward)

    def source_junction(
        self, card: CardView, instance: Instance, area: Quantity, perimeter: Quantity, forward: Quantity
    ) -> Quantity:
        return _junction(card.all_numbers(), "CBS", instance, area, perimeter, forward)

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        junctions = [curve for curve in curves if curve.kind == "junction"]
        if not junctions:
            return []
        fit = junction_fit(junctions)
        if -min(curve.voltage.min() for curve in junctions) <= _FORWARD_FOR_FC:
            return [
                replace(
                    fit, held={**fit.held, "FC": (known["FC"], "no junction is biased far enough forward")}
                )
            ]
        *others, potential = fit.starts.items()
        return [replace(fit, starts=dict([*others, ("FC", 0.4), potential]))]

    def _values(self, card: CardView, instance: Instance) -> dict[str, Quantity]:
        return card.all_numbers() | card.model.n_channel(card.values, instance.sign)

    def _width(self, card: CardView, instance: Instance) -> Quantity:
        return instance.w - 2 * card.model.value_of(Role.WIDTH_OFFSET, card.values)

    def _conduction(
        self, card: CardView, p: Values, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> Conduction:
        assert card.model.channel
        return card.model.channel(p, instance)(vgs, vds, vbs)


class SubcircuitCharges(MeyerCharges):
    """Those of a Level 1 transistor with the model's threshold."""

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        source, drain, body, channel = super().gate(card, instance, vgs, vds, vbs)
        # Without a body pin, that transistor's body is the source.
        return GateCapacitances(source, drain, body, channel + body if card.model.three_terminal else channel)

    def _values(self, card: CardView, instance: Instance) -> dict[str, Quantity]:
        p = super()._values(card, instance)
        return p | {
            shared.name: card.model.value_of(shared.role, p, shared.default)
            for shared in SHARED_WITH_LEVEL1
            if shared.role
        }

    def _width(self, card: CardView, instance: Instance) -> Quantity:
        return instance.w

    def _conduction(
        self, card: CardView, p: Values, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> Conduction:
        hot = at_temperature(p, instance)
        overdrive = vgs - hot.vbi - p["GAMMA"] * tangent_root(hot.phi, vbs)
        return Conduction(0.0, overdrive, np.maximum(overdrive, 0.0))


def with_overlaps(
    intrinsic: Callable[[Array, Array, Array], Sequence[Array]],
    overlaps: Sequence[Quantity],
    vgs: Array,
    vds: Array,
    vbs: Array,
) -> GateCapacitances:
    """Add the overlaps of source, drain and body, for a `vds` of either sign.

    `intrinsic` gives the channel's own part, in the order of `GateCapacitances`, for vds >= 0.
    """
    low = np.minimum(vds, 0.0)
    near, far, body, channel = intrinsic(vgs - low, np.abs(vds), vbs - low)
    source, drain = np.where(vds < 0, far, near) + overlaps[0], np.where(vds < 0, near, far) + overlaps[1]
    return GateCapacitances(source, drain, body + overlaps[2], channel + overlaps[0] + overlaps[1])


def _junction(
    p: Values, whole: str, instance: Instance, area: Quantity, perimeter: Quantity, forward: Quantity
) -> Quantity:
    """In farads. The value that `whole` names, CBD or CBS, takes the place of CJ times the area."""
    stated = p.get(whole, 0.0)
    bottom = np.where(stated > 0, stated, p["CJ"] * area)
    parts = (bottom, p["MJ"]), (p["CJSW"] * perimeter, p["MJSW"])
    return sum(
        depletion_capacitance(farads, p["PB"], grading, p["FC"], instance, forward)
        for farads, grading in parts
    )


def _share(x: Quantity) -> Quantity:
    return np.minimum(np.maximum(x, 0.0), 1.0)


def _meyer(total: Quantity, phi: Quantity, state: Conduction, vds: Array) -> GateCapacitances:
    """How the oxide's capacitance `total` is shared out, for vds >= 0."""
    depth = (state.overdrive - state.onset) / phi
    body, channel = total * _share(-depth), total * 2 / 3 * _share(1 + 2 * depth)
    vdsat = np.maximum(state.vdsat, _LEAST_VDSAT)
    drop = np.minimum(vds, vdsat)
    source, drain = (channel * (1 - (part / (2 * vdsat - drop)) ** 2) for part in (vdsat - drop, vdsat))
    return GateCapacitances(source, drain, body, source + drain)

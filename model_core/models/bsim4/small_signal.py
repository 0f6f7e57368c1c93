"""A BSIM4 card's capacitances and noise. `charge.py`, `junctions.py` and `noise.py` have the equations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, Diode
from model_core.modelling.channel import Instance, Quantity
from model_core.modelling.parts.meyer import IntegratedCharges, with_overlaps
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import DrainNoise, GateCapacitances, Noise
from model_core.modelling.views import CardView
from model_core.models.bsim4 import capacitance_fits, charge, noise
from model_core.models.bsim4.circuit import Circuit, n_channel
from model_core.models.bsim4.current import Transistor
from model_core.models.bsim4.junctions import Junction, bare_diode
from model_core.models.bsim4.leakage import Side
from model_core.models.bsim4.scaling import Sized
from model_core.models.bsim4.small_signal_parameters import CAPACITANCE, NOISE

# Left out, the overlaps would follow from XJ and WINT, which a DC fit moves, and the sidewall and the
# flicker noise would be those of another process.
_FRESH = {"CJSWS": 0.0, "CGSO": 0.0, "CGDO": 0.0, "CGBO": 0.0, "FNOIMOD": 0.0}


def _stated_numbers(card: CardView) -> dict[str, Quantity]:
    """Only what the card states: several of BSIM4's defaults follow other values."""
    others = {name: value for name, value in card.other_values.items() if not isinstance(value, str)}
    return others | dict(card.values)


class Bsim4Charges(IntegratedCharges):
    parameters = CAPACITANCE
    selectors = ("CAPMOD", "CVCHARGEMOD")
    fresh = _FRESH

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        device = Transistor(n_channel(_stated_numbers(card), instance.sign), instance)

        def intrinsic(vgs: Array, vds: Array, vbs: Array) -> Sequence[Array]:
            by_gate, by_drain, by_body = charge.intrinsic_capacitances(device, vgs, vds, vbs)
            return by_gate[0] + by_drain[0] + by_body[0], -by_drain[0], -by_body[0], -by_gate[1] - by_gate[2]

        overlaps = (
            charge.overlap_capacitance(device, "S", vgs),
            charge.overlap_capacitance(device, "D", vgs - vds),
            charge.body_overlap_capacitance(device),
        )
        return with_overlaps(intrinsic, overlaps, vgs, vds, vbs)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        return _junction(card, instance, "D", area, perimeter).capacitance(forward)

    def source_junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        return _junction(card, instance, "S", area, perimeter).capacitance(forward)

    def junction_current(
        self, card: CardView, instance: Instance, side: str, area: float, perimeter: float, forward: Array
    ) -> Array:
        letter: Side = "S" if side == "source" else "D"
        diode = bare_diode(
            _stated_numbers(card), instance.kelvin, instance.nominal_kelvin, letter, area, perimeter
        )
        return np.asarray(diode.current(forward))

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        junctions = capacitance_fits.of_junctions([curve for curve in curves if curve.kind == "junction"])
        gates = [curve for curve in curves if curve.kind in ("gate", "gate-channel")]
        return [*junctions, *capacitance_fits.of_oxide_and_doping(gates, known)]

    def diode_fits(self, curves: Sequence[Diode], known: Mapping[str, float]) -> list[Plan]:
        return capacitance_fits.of_diodes(curves, known)

    def fits_after_dc(
        self, curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]
    ) -> list[Plan]:
        gates = [curve for curve in curves if curve.kind in ("gate", "gate-channel")]
        return [capacitance_fits.of_gates(gates, known, found)] if gates else []


def _junction(card: CardView, instance: Instance, side: Side, area: float, perimeter: float) -> Junction:
    """That of the instance; or a test diode, which stands as an instance whose offset leaves it no width."""
    values = _stated_numbers(card)
    if instance.w <= 2 * values["WINT"]:
        return bare_diode(values, instance.kelvin, instance.nominal_kelvin, side, area, perimeter)
    sizes = {name + side: size for name, size in (("A", area), ("P", perimeter)) if size}
    return Junction(Sized(values, replace(instance, layout={**instance.layout, **sizes})), side)


class Bsim4Noise(Noise):
    parameters = NOISE
    coefficient, current_exponent = "KF", "AF"

    def drain(self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> DrainNoise:
        return DrainNoise(*noise.drain_noise(Circuit(_stated_numbers(card), instance, vgs, vds, vbs)))

    def frequency_exponent(self, card: CardView) -> float:
        return card.small_signal_values.get("EF", 1.0)

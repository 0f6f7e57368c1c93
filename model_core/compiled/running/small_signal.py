"""Capacitances and noise at the pins, from a module's own derivatives and noise sources."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from model_core.compiled.describing.survey import OXIDE_NAMES, usual_instance
from model_core.compiled.native.messages import BODY, DRAIN, FIRST_INNER, GATE, GROUND, SOURCE, Linearised
from model_core.compiled.running.module import Answer, Biases
from model_core.compiled.running.solution import CompiledSolver
from model_core.data.curve import Array
from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, CapacitanceKind
from model_core.modelling.channel import Instance, Values
from model_core.modelling.independence import independent_columns
from model_core.modelling.plan import Plan
from model_core.modelling.small_signal import GATE_OFF_VOLTS, Charges, DrainNoise, GateCapacitances, Noise
from model_core.modelling.views import CardView

# That of the usual C-V meter. It matters only where inner nodes are slow.
_METER_HERTZ = 1e6
# In volts. Modules set a charge to a constant at exactly zero bias, which loses its derivative there.
_NUDGE = 1e-9
_JUNCTION_SIZES = {DRAIN: ("AD", "PD"), SOURCE: ("AS", "PS")}
# The pin whose charge is read, and the pin that is driven.
_TERMINAL_PINS = {"ciss": (GATE, GATE), "coss": (DRAIN, DRAIN), "crss": (GATE, DRAIN)}
_TRIED_POINTS, _TRIED_CURVES, _STEP = 7, 4, 1e-5
# A parameter is fitted if, across its range, it alone can change the curves by this share.
_LEAST_EFFECT, _MOST_FITTED = 0.05, 12


def _linearised(
    solver: CompiledSolver, values: Values, instance: Instance, biases: Biases
) -> tuple[Answer, Linearised]:
    answer = solver.module.evaluate(solver.stated(values), instance, biases, outputs=())
    assert answer.evaluated.linearised
    return answer, answer.evaluated.linearised


def _inner_weights(matrices: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """By point, pin and inner node: how much of a current drawn from that node reaches that pin."""
    inner = np.nan_to_num(matrices[:, FIRST_INNER:, FIRST_INNER:])
    # A row that is not in use holds only zeros.
    inner = inner + np.eye(inner.shape[1]) * np.where(inner.any(axis=2), 1e-30, 1.0)[:, :, None]
    to_pins = matrices[:, :GROUND, FIRST_INNER:]
    return np.asarray(-np.linalg.solve(inner.swapaxes(1, 2), to_pins.swapaxes(1, 2)).swapaxes(1, 2))


def pin_capacitances(solver: CompiledSolver, values: Values, instance: Instance, biases: Biases) -> Array:
    """dQi/dVj of one device, in farads, with the pins i and j along the first two axes."""
    vgs, vds, vbs = biases
    nudged = vgs, vds + instance.sign * _NUDGE, vbs - instance.sign * _NUDGE
    answer, linear = _linearised(solver, values, replace(instance, m=1.0), nudged)
    omega = 2 * np.pi * _METER_HERTZ
    admittances = linear.conductances + 1j * omega * linear.capacitances
    seen = (
        admittances[:, :GROUND, :GROUND] + _inner_weights(admittances) @ admittances[:, FIRST_INNER:, :GROUND]
    )
    farads = np.where(answer.evaluated.status[:, None, None], np.nan, seen.imag / omega)
    return np.moveaxis(farads, 0, -1).reshape(GROUND, GROUND, *answer.shape)


class CompiledCharges(Charges):
    """All parameters are in the DC table, as a switch can make any of them act on the current."""

    def __init__(self, solver: CompiledSolver) -> None:
        self._solver, module = solver, solver.module
        self._has_body = "body" in module.wiring.roles
        kinds: list[CapacitanceKind] = ["gate", "gate-channel", "ciss", "coss", "crss"]
        self.curves_taken = "gate capacitances, Ciss, Coss and Crss"
        if self._has_body and module.takes_on_instance("AD"):
            kinds.append("junction")
            self.curves_taken = f"junction and {self.curves_taken}"
        self.curve_kinds = tuple(kinds)

    def gate(
        self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        return self._gate(card.values, instance, vgs, vds, vbs)

    def junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        return self._junction(card.values, instance, DRAIN, (area, perimeter), forward)

    def source_junction(
        self, card: CardView, instance: Instance, area: float, perimeter: float, forward: Array
    ) -> Array:
        return self._junction(card.values, instance, SOURCE, (area, perimeter), forward)

    def terminal(self, card: CardView, instance: Instance, kind: CapacitanceKind, vds: Array) -> Array:
        return self._terminal(card.values, instance, kind, vds)

    def _terminal(self, values: Values, instance: Instance, kind: CapacitanceKind, vds: Array) -> Array:
        """Its size, as a bridge reads it. A module's dQg/dVd may have either sign."""
        farads = pin_capacitances(self._solver, values, instance, (0 * vds, instance.sign * vds, 0 * vds))
        return np.asarray(np.abs(farads[_TERMINAL_PINS[kind]]))

    def _gate(
        self, values: Values, instance: Instance, vgs: Array, vds: Array, vbs: Array
    ) -> GateCapacitances:
        sign = instance.sign
        farads = -pin_capacitances(self._solver, values, instance, (sign * vgs, sign * vds, sign * vbs))
        channel = farads[SOURCE, GATE] + farads[DRAIN, GATE]
        return GateCapacitances(farads[GATE, SOURCE], farads[GATE, DRAIN], farads[GATE, BODY], channel)

    def _junction(
        self, values: Values, instance: Instance, side: int, size: tuple[float, float], forward: Array
    ) -> Array:
        """With the channel off. Without a body pin, it is the capacitance between drain and source."""
        sign, names = instance.sign, _JUNCTION_SIZES[side]
        if not self._has_body:
            off = sign * GATE_OFF_VOLTS, -sign * forward, 0.0
            return np.asarray(-pin_capacitances(self._solver, values, instance, off)[SOURCE, DRAIN])
        # The other junction stays at zero bias or in reverse.
        drain, body = (-forward, 0 * forward) if side == DRAIN else (np.maximum(forward, 0.0), forward)
        biases = sign * (body + GATE_OFF_VOLTS), sign * drain, sign * body

        def with_size(placed: Instance, own: tuple[float, float]) -> Array:
            sized = replace(placed, layout={**placed.layout, **dict(zip(names, own, strict=True))})
            return np.asarray(-pin_capacitances(self._solver, values, sized, biases)[BODY, side])

        if instance.w > 0:
            return with_size(instance, size)
        # A diode without a gate: what its size adds to a transistor.
        host = replace(instance, w=1e-6, l=1e-6)
        return with_size(host, size) - with_size(host, (0.0, 0.0))

    def fits_before_dc(self, curves: Sequence[Capacitance], known: Mapping[str, float]) -> list[Plan]:
        """The oxide, which the DC fit holds."""
        gates = [curve for curve in curves if curve.kind not in ("junction", "coss", "crss")]
        oxides = [p.name for p in self._solver.table.parameters if p.name in OXIDE_NAMES and p.unfittable]
        return self._plan(gates, known, oxides) if oxides else []

    def fits_after_dc(
        self, curves: Sequence[Capacitance], known: Mapping[str, float], found: Collection[str]
    ) -> list[Plan]:
        junctions = [curve for curve in curves if curve.kind == "junction"]
        others = [curve for curve in curves if curve.kind != "junction"]
        return [*self._plan(junctions, known, []), *self._plan(others, known, [])]

    def _plan(
        self, curves: Sequence[Capacitance], known: Mapping[str, float], first: list[str]
    ) -> list[Plan]:
        """Fit `first`, and what the curves determine of the parameters that leave the current alone."""
        if not curves:
            return []
        table = self._solver.table
        names = [*first, *(p.name for p in table.parameters if not p.unfittable)]
        bounds = {name: table.bounds(name, known[name]) for name in names}
        steps = _STEP * np.array([high - low for low, high in bounds.values()])
        steps = np.where(
            [known[name] + step > bounds[name][1] for name, step in zip(names, steps, strict=True)],
            -steps,
            steps,
        )
        grid = np.array([known[name] for name in names]) + np.vstack([0 * steps, np.diag(steps)])
        batch = {**known, **{name: grid[:, column, None] for column, name in enumerate(names)}}
        tried = curves[:: -(-len(curves) // _TRIED_CURVES)]
        with np.errstate(all="ignore"):
            shares = np.hstack([self._shares(batch, curve) for curve in tried])
            currents = np.log(np.abs(self._currents(batch, tried[0])))
        effects = np.nan_to_num(shares[1:] - shares[0]).T / _STEP
        moves_current = np.any(np.abs(currents[1:] - currents[0]) > 1e-4 * _STEP, axis=1)
        effects[:, len(first) :][:, moves_current[len(first) :]] = 0.0
        leading = [index for index in range(len(first)) if effects[:, index].any()]
        chosen = [
            names[index] for index in independent_columns(effects, _LEAST_EFFECT, _MOST_FITTED, leading)
        ]
        starts = {name: known[name] for name in chosen}
        return [Plan(curves=curves, starts=starts, bounds=bounds, loss="soft_l1")] if chosen else []

    def _placed(self, curve: Capacitance) -> Instance:
        sign = sign_of(curve.polarity) if curve.polarity else self._solver.table.survey.fixed_sign or 1
        usual = usual_instance(self._solver.module, sign)
        return replace(usual, w=curve.w or usual.w, l=curve.l or usual.l, layout={})

    def _shares(self, values: Values, curve: Capacitance) -> Array:
        """The model over the measurement, at a few of the curve's points."""
        rows = np.linspace(0, len(curve.voltage) - 1, _TRIED_POINTS).astype(int)
        volts, zero, instance = curve.voltage[rows], np.zeros(len(rows)), self._placed(curve)
        if curve.kind == "junction":
            side = SOURCE if curve.side == "source" else DRAIN
            farads = self._junction(
                values, replace(instance, w=0.0), side, (curve.area, curve.perimeter), -volts
            )
        elif curve.kind in _TERMINAL_PINS:
            farads = self._terminal(values, instance, curve.kind, volts)
        else:
            gate = self._gate(values, instance, instance.sign * volts, zero, zero)
            farads = gate.channel if curve.kind == "gate-channel" else gate.total
        return np.asarray(curve.m * farads / curve.farads[rows])

    def _currents(self, values: Values, curve: Capacitance) -> Array:
        """Of a short and of a long device, warm, from below the threshold to far above it."""
        usual = replace(self._placed(curve), kelvin=340.0)
        vgs, vds, vbs = (
            usual.sign * np.array([(0.2, 1, 0), (1, 0.1, -1), (1, 1, 0), (6, 3, 0)], dtype=float).T
        )
        sizes = (usual, replace(usual, w=usual.w / 3, l=usual.l * 3))
        return np.hstack([self._solver(values, size, vgs, vds, vbs).currents().id for size in sizes])


class CompiledNoise(Noise):
    """The module's noise is shown, and not fitted."""

    def __init__(self, solver: CompiledSolver) -> None:
        self._solver = solver

    def drain(self, card: CardView, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> DrainNoise:
        answer, linear = _linearised(self._solver, card.values, replace(instance, m=1.0), (vgs, vds, vbs))
        reaching = np.zeros(linear.conductances.shape[:2])
        reaching[:, DRAIN] = 1.0
        reaching[:, FIRST_INNER:] = _inner_weights(linear.conductances)[:, DRAIN]
        first, second = (np.take_along_axis(reaching, linear.noise_rows[..., end], axis=1) for end in (0, 1))
        at_one_hertz, white = np.sum(np.abs(linear.noise) * ((first - second) ** 2)[:, None], axis=2).T
        flicker = np.maximum(at_one_hertz - white, 0.0)
        return DrainNoise(*(instance.m * part.reshape(answer.shape) for part in (white, flicker)))

    def frequency_exponent(self, card: CardView) -> float:
        return next((card.values[name] for name in ("EFO", "EF") if name in card.values), 1.0)

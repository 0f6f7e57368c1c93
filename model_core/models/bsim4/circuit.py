"""The currents at the pins of a BSIM4 device: its channel, leakage and junctions behind its resistors.

Most cards have no resistor outside the channel, and then one evaluation gives the currents. Otherwise
the voltages of the inner nodes are solved for.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.leads import GMIN
from model_core.modelling.parts.arithmetic import may_hold
from model_core.modelling.pins import ChannelState, Currents, Solution
from model_core.models.bsim4 import leakage
from model_core.models.bsim4.current import Interior, Transistor, bias_factor, conduction
from model_core.models.bsim4.junctions import Junction
from model_core.models.bsim4.leakage import Side
from model_core.models.bsim4.scaling import finger_resistance

# The inner nodes: the ends of the channel, the body under it, and the body at each junction.
DRAIN, SOURCE, BODY, DRAIN_BODY, SOURCE_BODY = range(5)
_NODES = 5
_MIRRORED = ("VTH0", "LVTH0", "WVTH0", "PVTH0")
# What ngspice gives a lead that needs a node of its own but has no resistance, in ohms.
LEAST_RESISTANCE = 1e-3
# In volts.
_TOLERANCE, _PROBE = 1e-13, 1e-7
_MOST_STEPS = 200


def n_channel(values: Values, sign: int) -> Values:
    """A card's values as those of an n-channel device. `sign` is -1 for a PMOS card."""
    return values if sign > 0 else {**values, **{name: -values[name] for name in _MIRRORED if name in values}}


class Nodes(NamedTuple):
    """One n-channel device with its inner nodes at given voltages, in SI units."""

    # For each inner node: its voltage less that of its pin, and the current from it into the device.
    offsets: tuple[Quantity, ...]
    into_device: tuple[Quantity, ...]
    into_gate: Quantity
    # Of the drain and the source lead.
    leads: tuple[Quantity, Quantity]
    # For whichever end of the channel is the lower as its source.
    state: Interior


class Circuit:
    """A BSIM4 device at its biases. Values, sizes and biases all broadcast."""

    def __init__(
        self, values: Values, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity
    ) -> None:
        sign = instance.sign
        self.transistor = Transistor(n_channel(values, sign), instance)
        self._p = p = self.transistor.p
        self._gate, self._drain, self._body = sign * vgs, sign * vds, sign * vbs
        self.junctions = {side: Junction(p, side) for side in leakage.SIDES}
        self._sheet = {side: np.maximum(p["RSH"] * p.layout.get("NR" + side, 0.0), 0.0) for side in "DS"}
        self._inner: list[int] = []
        if p.mode("RDSMOD") or any(may_hold(ohms > 0) for ohms in self._sheet.values()):
            self._inner += [DRAIN, SOURCE]
        if p.mode("RBODYMOD"):
            self._inner += [BODY, DRAIN_BODY, SOURCE_BODY]
        self._linearised: tuple[Nodes, Array] | None = None

    def insert_leads(self) -> None:
        """Give each lead a node of its own, as ngspice does for the noise of TNOIMOD 1."""
        self._sheet = {side: np.where(ohms > 0, ohms, LEAST_RESISTANCE) for side, ohms in self._sheet.items()}
        self._inner = sorted({DRAIN, SOURCE, *self._inner})

    def solve(self) -> Nodes:
        """The inner nodes by Newton's method, with its steps halved wherever they do not help.

        It starts as plain iteration, which is enough for small resistors and needs no derivatives.
        """
        solution = self.at((0.0,) * _NODES)
        if not self._inner:
            return solution
        error = self._error(solution)
        offsets, reach, inverse = np.zeros_like(error), np.ones(error.shape[:-1]), None
        for _ in range(_MOST_STEPS):
            size = np.abs(error).max(axis=-1)
            unsettled = (size > _TOLERANCE) & (reach > 1e-9)
            if not unsettled.any():
                break
            step = error if inverse is None else _times(inverse, error)
            trial = offsets + np.where(unsettled, reach, 0.0)[..., None] * step
            with np.errstate(all="ignore"):
                solution = self.at(self._spread(trial))
                trial_error = self._error(solution)
            trial_size = np.abs(trial_error).max(axis=-1)
            failed = unsettled & ~(trial_size < size)
            offsets = np.where(failed[..., None], offsets, trial)
            error = np.where(failed[..., None], error, trial_error)
            reach = np.where(failed, reach / 2, np.minimum(2 * reach, 1.0))
            if failed.any():
                solution = self.at(self._spread(offsets))
            if np.any(unsettled & ~(trial_size < np.maximum(0.03 * size, _TOLERANCE))):
                inverse = self._inverse_jacobian(solution)
        return solution

    def solve_near(self, known: "Circuit", solution: Nodes) -> Nodes:
        """One Newton step from the solution of a circuit that differs only slightly: exact to first order."""
        if self._inner != known._inner:
            return self.solve()
        here = self.at(solution.offsets)
        if not self._inner:
            return here
        step = self._spread(_times(known._inverse_jacobian(solution), self._error(here)))
        return self.at(tuple(offset + change for offset, change in zip(solution.offsets, step, strict=True)))

    def currents(self, solution: Nodes) -> Currents:
        """Into the drain and the body of all M devices, in amperes with physical signs."""
        scale, into = self._p.instance.sign * self._p.instance.m, solution.into_device
        drain, body = scale * into[DRAIN], scale * (into[BODY] + into[DRAIN_BODY] + into[SOURCE_BODY])
        return Currents(*np.broadcast_arrays(drain, body))

    def channel_state(self, solution: Nodes) -> ChannelState:
        """The inner voltages and the state of the channel. Whichever end is lower acts as its source."""
        drain, source, body, *_ = self.potentials(solution.offsets)
        low = np.minimum(drain, source)
        biases = self._gate - low, np.abs(drain - source), body - low
        return ChannelState(*biases, np.asarray(drain < source), conduction(solution.state))

    def potentials(self, offsets: tuple[Quantity, ...]) -> list[Quantity]:
        """Of the inner nodes, in volts above the source pin."""
        pins = self._drain, 0.0, self._body, self._body, self._body
        return [pin + offset for pin, offset in zip(pins, offsets, strict=True)]

    def at(self, offsets: tuple[Quantity, ...]) -> Nodes:
        """The currents that flow with the inner nodes `offsets` volts above their pins."""
        device, gate = self.transistor, self._gate
        drain, source, body, drain_body, source_body = self.potentials(offsets)
        vds, low = drain - source, np.minimum(drain, source)
        state = device.state(gate - low, np.abs(vds), body - low)
        igcs, igcd, igb = leakage.gate_to_channel(device, state, gate - low, body - low)
        into_drain, into_source = state.ids + state.iii - igcd, -state.ids - igcs
        if may_hold(vds < 0):
            into_drain, into_source = (
                np.where(vds < 0, into_source, into_drain),
                np.where(vds < 0, into_drain, into_source),
            )
        gidl = leakage.gate_induced_leakage(device, "D", vds, gate - source, drain - body)
        gisl = leakage.gate_induced_leakage(device, "S", -vds, gate - drain, source - body)
        igd = leakage.gate_to_diffusion(device, "D", gate - drain)
        igs = leakage.gate_to_diffusion(device, "S", gate - source)
        ibd = self.junctions["D"].current(drain_body - drain) + GMIN * (drain_body - drain)
        ibs = self.junctions["S"].current(source_body - source) + GMIN * (source_body - source)
        into_body = -(gidl + gisl + igb) - state.iii
        into = into_drain + (gidl - igd - ibd), into_source + (gisl - igs - ibs), into_body, ibd, ibs
        leads = self._lead("D", drain, body), self._lead("S", source, body)
        return Nodes(offsets, into, igcs + igcd + igb + igd + igs, leads, state)

    def drain_response(self, solution: Nodes) -> list[Quantity]:
        """For each inner node: the rise of the device's drain current per ampere drawn from that node."""
        response: list[Quantity] = [0.0] * _NODES
        if not self._inner:
            return response
        moved = [self._probed(solution, node).into_device[DRAIN] for node in self._inner]
        slopes = (np.stack(moved, axis=-1) - solution.into_device[DRAIN][..., None]) / _PROBE
        per_volt = _times(np.swapaxes(self._inverse_jacobian(solution), -1, -2), slopes)
        for node in range(_NODES):
            drops = self._drops(solution.leads, tuple(np.eye(_NODES)[node]))
            response[node] += sum(per_volt[..., k] * drops[inner] for k, inner in enumerate(self._inner))
        return response

    @cached_property
    def body_conductances(self) -> dict[tuple[int, int | None], Quantity]:
        """In siemens, by the two nodes of each resistor of RBODYMOD 1; None is the body pin."""
        p = self._p
        ends: dict[str, tuple[int, int | None]] = {
            "RBPB": (BODY, None),
            "RBPD": (BODY, DRAIN_BODY),
            "RBPS": (BODY, SOURCE_BODY),
            "RBDB": (DRAIN_BODY, None),
            "RBSB": (SOURCE_BODY, None),
        }
        if not p.mode("RBODYMOD"):
            return {}
        return {pair: p["GBMIN"] + 1 / np.maximum(p[name], LEAST_RESISTANCE) for name, pair in ends.items()}

    def _lead(self, side: Side, end: Quantity, body: Quantity) -> Quantity:
        """A lead's resistance in ohms, with (5.18) or (5.19) for RDSMOD 1."""
        p, sheet = self._p, self._sheet[side]
        if not p.mode("RDSMOD"):
            return sheet
        drive = self._gate - end - self.transistor.process.vfbsd
        factor = bias_factor(p, 0.5 * (drive + np.sqrt(drive * drive + 1e-4)), end - body)
        lowered, least = (np.maximum(finger_resistance(p, f"R{side}W{part}"), 0.0) for part in ("", "MIN"))
        return np.where(sheet > 0, sheet, LEAST_RESISTANCE) + (least + lowered * factor) / p.nf

    def _drops(self, leads: tuple[Quantity, Quantity], into: tuple[Quantity, ...]) -> tuple[Quantity, ...]:
        """The offsets of the inner nodes that the currents `into` the device cause in the resistors."""
        in_leads = -leads[0] * into[DRAIN], -leads[1] * into[SOURCE]
        if not (g := self.body_conductances):
            return (*in_leads, 0.0, 0.0, 0.0)
        # Each junction's node is a divider between the channel's body and the pin.
        sides = DRAIN_BODY, SOURCE_BODY
        total = {side: g[BODY, side] + g[side, None] for side in sides}
        share = {side: g[BODY, side] / total[side] for side in sides}
        drawn = into[BODY] + sum(share[side] * into[side] for side in sides)
        body = -drawn / (g[BODY, None] + sum(share[side] * g[side, None] for side in sides))
        return (*in_leads, body, *(share[side] * body - into[side] / total[side] for side in sides))

    def _error(self, solution: Nodes) -> Array:
        """By how much the inner nodes miss Ohm's law, in volts; the last axis runs over them."""
        drops = self._drops(solution.leads, solution.into_device)
        errors = (drops[node] - solution.offsets[node] for node in self._inner)
        return np.stack(np.broadcast_arrays(*errors), axis=-1)

    def _spread(self, packed: Array) -> tuple[Quantity, ...]:
        """Offsets of all the nodes, from an array whose last axis runs over the inner ones."""
        inner = self._inner
        return tuple(packed[..., inner.index(node)] if node in inner else 0.0 for node in range(_NODES))

    def _probed(self, solution: Nodes, node: int) -> Nodes:
        offsets = list(solution.offsets)
        offsets[node] = offsets[node] + _PROBE
        return self.at(tuple(offsets))

    def _inverse_jacobian(self, solution: Nodes) -> Array:
        """The matrix that turns `_error` into a Newton step. That of the last solution is kept."""
        if self._linearised is None or self._linearised[0] is not solution:
            error = self._error(solution)
            columns = [(error - self._error(self._probed(solution, node))) / _PROBE for node in self._inner]
            jacobian = np.stack(columns, axis=-1)
            usable = np.abs(np.linalg.det(np.nan_to_num(jacobian))) > 1e-12
            inverse = np.linalg.inv(np.where(usable[..., None, None], jacobian, np.eye(len(self._inner))))
            self._linearised = solution, inverse
        return self._linearised[1]


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


class PinSolution(Solution):
    """A BSIM4 device at its biases, as the rest of fetfit sees it."""

    def __init__(
        self, values: Values, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity
    ) -> None:
        super().__init__(instance, vgs, vds, vbs)
        self.circuit = Circuit(values, instance, vgs, vds, vbs)
        self.nodes = self.circuit.solve()

    def currents(self) -> Currents:
        return self.circuit.currents(self.nodes)

    def nearby_currents(self, values: Values) -> Currents:
        circuit = Circuit(values, self.instance, *self.biases)
        return circuit.currents(circuit.solve_near(self.circuit, self.nodes))

    def gate_current(self) -> Array:
        scale = self.instance.sign * self.instance.m
        return np.asarray(scale * self.nodes.into_gate + np.zeros_like(self.currents().id))

    def channel_state(self) -> ChannelState:
        return self.circuit.channel_state(self.nodes)

"""From a model's channel, between its leads and junctions, to the currents at the pins.

Polarity, exchange of source and drain, the junctions, series resistance and the multiplier
are applied here, once for all models.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array, Mask
from model_core.modelling.channel import Conduction, Instance, Parasitics, Quantity, Values
from model_core.modelling.parameter import Role
from model_core.modelling.parts.physics import junction_scale, thermal_voltage
from model_core.modelling.pins import ChannelState, Currents, Solution
from model_core.modelling.views import ModelView

# The conductance across each junction, as with `.options gmin=1e-15`.
GMIN = 1e-15
_TOLERANCE = 1e-11
_MOST_STEPS = 200
_MOST_IONISATION_ROUNDS = 40
_PROBE = 1e-6


class Flow(NamedTuple):
    """Inside one n-channel device: the channel current from drain to source, and Ib over its size."""

    channel: Array
    ionisation: Quantity


class Circuit:
    """A device between its lead resistances. Values, sizes and biases all broadcast."""

    def __init__(
        self,
        model: ModelView,
        values: Values,
        instance: Instance,
        vgs: Quantity,
        vds: Quantity,
        vbs: Quantity,
    ) -> None:
        self._model, self._instance, sign = model, instance, instance.sign
        p = model.n_channel(values, sign)
        assert model.channel
        self.channel = model.channel(p, instance)
        self._gate, self._drain, self._body = sign * vgs, sign * vds, sign * vbs
        if model.three_terminal:
            self._body = np.zeros_like(self._body)
        self.parasitics = (model.parasitics or partial(_spice_parasitics, model))(p, instance)
        self._has_leads = bool(np.any(self.parasitics.rs + self.parasitics.rd > 0))

    def solve(self) -> Flow:
        """The channel current at which the drops across the leads agree with it."""
        flow = self._response(Flow(np.zeros(()), 0.0))
        if not self._has_leads:
            return flow
        # Ib is a small load on the leads, so it is enough to update it between solutions.
        for round_ in range(_MOST_IONISATION_ROUNDS):
            ratio = flow.ionisation
            channel = self_consistent(
                lambda ids, ratio=ratio: self._response(Flow(ids, ratio)).channel,  # type: ignore[misc]
                flow.channel,
                from_unloaded=round_ == 0,
            )
            flow = Flow(channel, self._response(Flow(channel, ratio)).ionisation if np.any(ratio) else ratio)
            if np.all(np.abs(flow.ionisation - ratio) <= 1e-8):
                break
        return flow

    def solve_near(self, known: "Circuit", solution: Flow) -> Flow:
        """One Newton step from the solution of a circuit that differs only slightly.

        It is exact to first order, which is all that a Jacobian needs, at the cost of one evaluation.
        """
        here = self._response(solution)
        if not (self._has_leads or known._has_leads):
            return here
        base = known._response(solution)
        step = _PROBE * np.where(np.abs(solution.channel) > 1e-30, solution.channel, 1e-30)
        loaded = known._response(solution._replace(channel=solution.channel + step))
        stiffness = np.maximum(1 - (loaded.channel - base.channel) / step, 1e-3)
        change = (here.channel - solution.channel) / stiffness
        return Flow(
            solution.channel + change, here.ionisation + (loaded.ionisation - base.ionisation) / step * change
        )

    def currents(self, flow: Flow) -> Currents:
        """The currents at the pins of all M devices, in amperes with physical signs."""
        sign, m = self._instance.sign, self._instance.m
        if diode := self.parasitics.body_diode:
            return self._with_body_diode(flow, *diode)
        leak = GMIN * m if self.parasitics.ideal else GMIN
        into_drain, into_source = (
            m * self._junction_current(saturation, self._body - inner) + leak * (self._body - inner)
            for saturation, inner in zip(self.parasitics.saturation, self._inner_nodes(flow), strict=True)
        )
        at_drain = flow.channel + flow.ionisation * np.maximum(flow.channel, 0.0)
        body = into_drain + into_source - m * flow.ionisation * np.abs(flow.channel)
        if self._model.three_terminal:
            body = np.zeros_like(body)
        return Currents(sign * (m * at_drain - into_drain), sign * body)

    def channel_biases(self, flow: Flow) -> tuple[tuple[Array, Array, Array], Mask]:
        """What `channel` is given, and where the drain acts as its source."""
        drain, source = self._inner_nodes(flow)
        return self._biases(drain, source), np.asarray(drain < source)

    def _with_body_diode(self, flow: Flow, saturation: Quantity, resistance: Quantity) -> Currents:
        slope = self.parasitics.slope
        cathode = _behind_lead(np.asarray(self._drain), np.zeros(()), resistance * saturation, slope)
        diode = saturation * _diode_law(-cathode / slope, cubic_tail=True)
        # Beside GMIN, the card's default RDS conducts as much again.
        drain = self._instance.m * (flow.channel - diode) + 2 * GMIN * self._drain
        return Currents(np.asarray(self._instance.sign * drain), np.zeros_like(drain))

    def _junction_current(self, saturation: Quantity, forward: Array) -> Array:
        """In amperes, for a forward voltage in volts."""
        x, limit = forward / self.parasitics.slope, self.parasitics.linear_from
        if not self.parasitics.ideal:
            return np.asarray(saturation * _diode_law(x, self._model.cubic_junction))
        current = saturation * np.expm1(np.minimum(x, 700.0))
        if np.any(beyond := (current > limit) & (limit > 0)):
            tangent = limit + (limit + saturation) * (x - np.log1p(limit / saturation))
            current = np.where(beyond, tangent, current)
        return np.asarray(current)

    def _conduction(self, drain: Array, source: Array) -> Conduction:
        return self.channel(*self._biases(drain, source))

    def _biases(self, drain: Array, source: Array) -> tuple[Array, Array, Array]:
        """The channel's Vgs, Vds and Vbs in volts, against whichever of its ends is the lower."""
        low, body = np.minimum(source, drain), source if self._model.three_terminal else self._body
        return self._gate - low, np.abs(drain - source), body - low

    def _response(self, flow: Flow) -> Flow:
        """What the channel carries when the leads drop the voltages that `flow` implies."""
        drain, source = self._inner_nodes(flow)
        state = self._conduction(drain, source)
        return Flow(np.sign(drain - source) * state.current, state.ionisation)

    def _inner_nodes(self, flow: Flow) -> tuple[Array, Array]:
        """The potentials of the inner drain and source against the source pin, in volts."""
        if not self._has_leads:
            return np.asarray(self._drain), np.zeros(())
        at_drain = at_source = flow.channel
        if self._model.has_substrate_current:
            # Ib enters at whichever end is the higher.
            at_drain = flow.channel + flow.ionisation * np.maximum(flow.channel, 0.0)
            at_source = flow.channel + flow.ionisation * np.minimum(flow.channel, 0.0)
        rd, rs, saturation, slope, *_ = self.parasitics
        return (
            _behind_lead(self._drain - at_drain * rd, self._body, rd * saturation[0], slope),
            _behind_lead(at_source * rs, self._body, rs * saturation[1], slope),
        )


class LeadSolution(Solution):
    """The solution of a model that gives its channel's equations."""

    def __init__(
        self,
        model: ModelView,
        values: Values,
        instance: Instance,
        vgs: Quantity,
        vds: Quantity,
        vbs: Quantity,
    ) -> None:
        super().__init__(instance, vgs, vds, vbs)
        self._model = model
        self.circuit = Circuit(model, values, instance, vgs, vds, vbs)
        self._flow = self.circuit.solve()

    def currents(self) -> Currents:
        return self.circuit.currents(self._flow)

    def nearby_currents(self, values: Values) -> Currents:
        nearby = Circuit(self._model, values, self.instance, *self.biases)
        return nearby.currents(nearby.solve_near(self.circuit, self._flow))

    def channel_state(self) -> ChannelState:
        biases, exchanged = self.circuit.channel_biases(self._flow)
        return ChannelState(*biases, exchanged, self.circuit.channel(*biases))


def _spice_parasitics(model: ModelView, p: Values, instance: Instance) -> Parasitics:
    """Leads and junctions as in Levels 1 to 3. What the model has no parameter for is left out."""
    saturation = instance.junction_currents or (model.value_of(Role.JUNCTION_CURRENT, p),) * 2
    drain, source = (junction_scale(instance) * each for each in saturation)
    rd, rs = model.value_of(Role.DRAIN_RESISTANCE, p), model.value_of(Role.SOURCE_RESISTANCE, p)
    return Parasitics(rd, rs, (drain, source), thermal_voltage(instance.kelvin))


def _diode_law(x: Array, cubic_tail: bool) -> Array:
    """Junction current over IS, for a forward voltage of x thermal voltages."""
    # Multiplied out, because a power of a negative number is many times slower.
    root = 3 / (math.e * np.minimum(x, -3.0)) if cubic_tail else 0.0
    tail = root * root * root
    return np.where(x > -3, np.expm1(np.minimum(x, 700.0)), -1 - tail)


def _behind_lead(unloaded: Array, body: Array, leak_drop: Quantity, vt: Quantity) -> Array:
    """The potential of an inner node, once its junction's current also flows in the lead.

    A diode behind a resistor has a closed form in the Wright omega function; `leak_drop` is R·IS.
    """
    if not np.any(leak_drop):
        return unloaded
    z = np.log(np.maximum(leak_drop, 1e-300) / vt) + (body - unloaded + leak_drop) / vt
    z = np.where(leak_drop > 0, z, -np.inf)
    omega = np.array(np.exp(np.clip(z, -100.0, 0.0)))
    conducting = z > -15
    if conducting.any():
        from scipy.special import wrightomega  # Slow to import, and seldom needed.

        omega[conducting] = wrightomega(z[conducting])
    return np.asarray(unloaded - leak_drop + vt * omega)


def self_consistent(channel_current: Callable[[Array], Array], start: Array, from_unloaded: bool) -> Array:
    """Solve I = channel_current(I) by secant steps kept inside a shrinking bracket.

    Plain iteration diverges as soon as the leads drop more than the channel does. `start` is the
    current without leads, or else a close estimate.
    """
    direction = np.sign(start)
    trial = np.abs(start)
    low, high = np.zeros_like(trial), np.full_like(trial, np.inf)
    previous, previous_excess = low, -trial
    if not from_unloaded:
        previous = trial * (1 - _PROBE)
        previous_excess = previous - direction * channel_current(direction * previous)
    done = ~(trial > 1e-30)
    for _ in range(_MOST_STEPS):
        excess = trial - direction * channel_current(direction * trial)
        low, high = np.where(excess < 0, trial, low), np.where(excess > 0, trial, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = np.where(excess == 0, 0.0, excess * (trial - previous) / (previous_excess - excess))
        settled = np.abs(step) <= _TOLERANCE * trial
        inside = (trial + step > low) & (trial + step < high)
        fallback = np.where(np.isinf(high), 2 * trial, (low + high) / 2)
        previous, previous_excess = trial, excess
        trial = np.where(done, trial, np.where(inside | settled, trial + step, fallback))
        done |= settled | (high - low <= _TOLERANCE * low)
        if done.all():
            break
    return np.asarray(direction * trial)

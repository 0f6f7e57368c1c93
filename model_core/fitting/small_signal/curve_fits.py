"""Fitting parameters to C-V, diode and noise curves, with the formulas that the simulator will use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, Diode, SmallSignal, Spectrum
from model_core.data.small_signal_points import capacitance_scale, junction_points
from model_core.errors import InputError
from model_core.fitting.result import ParameterResult, Status
from model_core.fitting.setup.optional_parameters import including
from model_core.fitting.setup.settings import Setting, Setup
from model_core.fitting.solving.problem import position_of, value_at
from model_core.modelling.card import Card
from model_core.modelling.channel import Quantity
from model_core.modelling.plan import Plan
from model_core.modelling.predictions import noise_bench, predicted

# Spectra at currents this many times apart show how the noise grows with the current.
_DISTINCT_CURRENTS = 1.3
_MOST_POINTS = 400
# The relative error at which a robust loss sets in.
_LOSS_SCALE = 0.03
# On the error of ln(I) of a diode. A circuit keeps its junctions in reverse, so that side counts more.
_FORWARD_WEIGHT, _REVERSE_WEIGHT = 0.1, 0.3
# As a share of a parameter's range. Capacitances are themselves differences, and too rough for a finer one.
_STEP = 1e-5

Residuals = Callable[[Card], Array]


class CurveFits:
    """Collects the results, and the setup that carries them. Values that the user has fixed stay."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.results: dict[str, ParameterResult] = {}

    def take(self, values: Mapping[str, float], status: Status = "fitted", reason: str = "") -> None:
        """Put values that need no fit on the card."""
        for name, value in values.items():
            self._record(name, value, None, status, reason)

    def release(self, name: str, value: float) -> None:
        """Leave a DC parameter that was fitted here to the DC fit, which starts it from `value`."""
        self.setup = self.setup.with_values({name: value})
        del self.results[name]

    def run(self, plan: Plan) -> None:
        """Fit the plan's parameters to its curves. The setup gains those that are optional."""
        self.setup = including(self.setup, [*plan.starts, *plan.held])
        for name, (value, reason) in plan.held.items():
            self.take({name: value}, "held", reason)
        self._fit(
            plan.starts, _relative_errors(plan.curves), plan.ties, plan.bounds, plan.loss, plan.broadcasts
        )

    def noise(self, spectra: Sequence[Spectrum]) -> None:
        """The logarithm of the whole density is fitted; its thermal floor is the simulator's."""
        noise = self.setup.model.noise
        benches = [noise_bench(self.setup.card, spectrum) for spectrum in spectra]

        def residuals(card: Card) -> Array:
            parts = []
            for spectrum, bench in zip(spectra, benches, strict=True):
                placed = replace(
                    bench.card,
                    small_signal_values=card.small_signal_values,
                    passed_through=card.passed_through,
                )
                drain = noise.drain(placed, bench.instance, *bench.biases)
                flicker = drain.flicker / spectrum.frequency ** noise.frequency_exponent(card)
                parts.append(np.log(bench.scale * (drain.thermal + flicker) / spectrum.density))
            return np.concatenate(parts)

        currents = [
            abs(float(b.card.evaluate(*b.biases, w=b.instance.w, l=b.instance.l).id)) for b in benches
        ]
        starts = {}
        if exponent := noise.current_exponent:
            if max(currents) >= _DISTINCT_CURRENTS * min(currents):
                starts = {exponent: 1.0}
            else:
                default = self.setup.card.all_numbers()[exponent]
                self.take({exponent: default}, "held", "it takes spectra at two drain currents")
        # Far above any real noise, so that the flicker term alone shows and gives the scale.
        probe = self.setup.with_small_signal_values(starts | {noise.coefficient: 1.0}).card
        coefficient = float(np.exp(-np.quantile(residuals(probe), 0.8)))
        self._fit({noise.coefficient: coefficient} | starts, residuals)

    def _fit(
        self,
        starts: Mapping[str, float],
        residuals: Residuals,
        ties: Mapping[str, str] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        loss: str = "linear",
        broadcasts: bool = False,
    ) -> None:
        """The arguments are as in `Plan`. Each result is recorded with its standard error."""
        from scipy.optimize import least_squares  # Slow to import.

        setup, free = self.setup, [name for name in starts if not self.setup.is_fixed(name)]
        followers = {name: leader for name, leader in (ties or {}).items() if not setup.is_fixed(name)}
        axes = [
            (p, Setting(0.0, *(bounds or {}).get(p.name, p.bounds))) for p in map(setup.any_parameter, free)
        ]

        card, numbers = setup.card, setup.card.all_numbers()

        def values(position: Array) -> dict[str, Quantity]:
            moved = {p.name: value_at(p, axis, u) for (p, axis), u in zip(axes, position, strict=True)}
            return moved | {
                name: moved.get(leader, numbers.get(leader)) for name, leader in followers.items()
            }

        def jacobian(position: Array) -> Array:
            steps = np.where(position > 0.5, -_STEP, _STEP)
            batch = values((position + np.vstack([0 * steps, np.diag(steps)])).T[:, :, None])
            dc_values = {name: batch.pop(name, value) for name, value in card.values.items()}
            rows = residuals(
                replace(card, values=dc_values, small_signal_values={**card.small_signal_values, **batch})
            )
            return np.asarray((rows[1:] - rows[0]).T / steps)

        start = np.clip([position_of(p, axis, starts[p.name]) for p, axis in axes], 1e-3, 1 - 1e-3)
        if free:
            found = least_squares(
                lambda u: residuals(setup.with_small_signal_values(values(u)).card),
                start,
                jacobian if broadcasts and not card.bins else "2-point",
                bounds=(0, 1),
                x_scale="jac",
                loss={"squares": "linear", "soft-l1": "soft_l1"}.get(loss, loss),
                f_scale=_LOSS_SCALE,
                ftol=1e-4 if broadcasts else 1e-8,
            )
            variance = 2 * found.cost / max(len(found.fun) - len(free), 1)
            spread = np.sqrt(variance * np.diag(np.linalg.pinv(found.jac.T @ found.jac)))
            best, nudged = values(found.x), values(found.x + 1e-6)
            for name, error in zip(free, spread, strict=True):
                self._record(
                    name, best[name], float(error * abs(nudged[name] - best[name]) / 1e-6), "fitted", ""
                )
            start = found.x
        for name, leader in followers.items():
            self._record(name, values(start)[name], None, "tied", leader)

    def _record(self, name: str, value: float, stderr: float | None, status: Status, reason: str) -> None:
        if self.setup.is_fixed(name):
            return
        value = float(value)
        self.setup = self.setup.with_small_signal_values({name: value})
        if parameter := self.setup.model.find_small_signal(name) or self.setup.model.find(name):
            low, high = parameter.bounds
            at_bound = (
                stderr is not None
                and not 1e-4 < position_of(parameter, Setting(0.0, low, high), value) < 1 - 1e-4
            )
            self.results[name] = ParameterResult(
                value, parameter.unit, stderr, status, status == "held", (low, high), at_bound, reason
            )


def _relative_errors(curves: Sequence[Capacitance | Diode]) -> Residuals:
    """Each curve counts alike, however finely it was swept."""
    thinned = [_thinned(curve) for curve in curves]
    mean = np.mean([len(curve.voltage) for curve in thinned])

    def errors(card: Card, curve: Capacitance | Diode) -> Array:
        if isinstance(curve, Capacitance):
            return np.asarray((_required(card, curve) - curve.farads) / capacitance_scale(curve))
        weights = np.where(curve.voltage < 0, _REVERSE_WEIGHT, _FORWARD_WEIGHT)
        return np.asarray(weights * np.log(np.maximum(_required(card, curve) / curve.current, 1e-30)))

    def residuals(card: Card) -> Array:
        parts = [errors(card, curve) * np.sqrt(mean / len(curve.voltage)) for curve in thinned]
        # In a batch, a curve on which no varied parameter acts has just one row.
        rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([np.broadcast_to(part, (*rows, part.shape[-1])) for part in parts], axis=-1)

    return residuals


def _thinned(curve: Capacitance | Diode) -> Capacitance | Diode:
    """The curve with just the points to fit."""
    stride = 1 + len(curve.voltage) // _MOST_POINTS
    if isinstance(curve, Capacitance):
        return replace(curve, voltage=curve.voltage[::stride], farads=curve.farads[::stride])
    rows = np.flatnonzero(junction_points(curve))[::stride]
    return replace(curve, voltage=curve.voltage[rows], current=curve.current[rows])


def _required(card: Card, curve: SmallSignal) -> Array:
    values = predicted(card, curve)
    if values is None:
        raise InputError(f"{curve.source}: the card leaves no channel in a gate of this size")
    return values

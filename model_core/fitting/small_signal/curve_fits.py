"""Fitting the capacitance and noise parameters, with the formulas that the simulator will use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.small_signal import Capacitance, SmallSignal, Spectrum
from model_core.errors import InputError
from model_core.fitting.result import ParameterResult, Status
from model_core.fitting.setup.settings import Setting, Setup
from model_core.fitting.solving.problem import position_of, value_at
from model_core.modelling.card import Card
from model_core.modelling.predictions import noise_bench, predicted
from model_core.modelling.small_signal import CapacitanceFit

# Spectra at currents this many times apart show how the noise grows with the current.
_DISTINCT_CURRENTS = 1.3
_MOST_POINTS = 400

Residuals = Callable[[Card], Array]


class CurveFits:
    """Collects the results, and the setup that carries them. Values that the user has fixed stay."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.results: dict[str, ParameterResult] = {}

    def take(self, values: Mapping[str, float], status: Status = "fitted", reason: str = "") -> None:
        for name, value in values.items():
            self._record(name, value, None, status, reason)

    def capacitances(self, plan: CapacitanceFit) -> None:
        for name, (value, reason) in plan.held.items():
            self.take({name: value}, "held", reason)
        self._fit(plan.starts, _relative_errors(plan.curves), plan.ties, plan.bounds, plan.loss)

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
    ) -> None:
        from scipy.optimize import least_squares  # Slow to import.

        setup, free = self.setup, [name for name in starts if not self.setup.is_fixed(name)]
        followers = {name: leader for name, leader in (ties or {}).items() if not setup.is_fixed(name)}
        axes = [
            (p, Setting(0.0, *(bounds or {}).get(p.name, p.bounds))) for p in map(setup.any_parameter, free)
        ]

        def values(position: Array) -> dict[str, float]:
            moved = {p.name: float(value_at(p, axis, u)) for (p, axis), u in zip(axes, position, strict=True)}
            known = setup.card.all_numbers() | moved
            return moved | {name: known[leader] for name, leader in followers.items()}

        start = np.clip([position_of(p, axis, starts[p.name]) for p, axis in axes], 1e-3, 1 - 1e-3)
        if free:
            found = least_squares(
                lambda u: residuals(setup.with_small_signal_values(values(u)).card),
                start,
                bounds=(0, 1),
                x_scale="jac",
                loss=loss,
                f_scale=0.03,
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


def _relative_errors(curves: Sequence[Capacitance]) -> Residuals:
    """Each curve counts alike, however finely it was swept."""
    steps = [1 + len(curve.farads) // _MOST_POINTS for curve in curves]
    thinned = [
        replace(c, voltage=c.voltage[::k], farads=c.farads[::k]) for c, k in zip(curves, steps, strict=True)
    ]
    mean = np.mean([len(curve.farads) for curve in thinned])

    def residuals(card: Card) -> Array:
        return np.concatenate(
            [(_required(card, c) / c.farads - 1) * np.sqrt(mean / len(c.farads)) for c in thinned]
        )

    return residuals


def _required(card: Card, curve: SmallSignal) -> Array:
    values = predicted(card, curve)
    if values is None:
        raise InputError(f"{curve.source}: the card leaves no channel in a gate of this size")
    return values

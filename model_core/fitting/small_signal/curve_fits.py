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
from model_core.modelling.parts.noise import drain_noise
from model_core.modelling.predictions import noise_bench, predicted
from model_core.modelling.small_signal import extra_parameter, extra_values

# Only this far forward does a junction's curve show where it turns linear.
_FORWARD_FOR_FC = 0.3
_DISTINCT_RATIO = 1.3
_MOST_POINTS = 400

Residuals = Callable[[Card], Array]


class ExtraFits:
    """Collects the results, and the setup that carries them. Values that the user has fixed stay."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.results: dict[str, ParameterResult] = {}

    def take(self, values: Mapping[str, float], status: Status = "fitted", reason: str = "") -> None:
        for name, value in values.items():
            self._record(name, value, None, status, reason)

    def junctions(self, curves: Sequence[Capacitance]) -> None:
        at_zero = np.array([np.interp(0.0, c.voltage, c.farads) / c.m for c in curves])
        sizes = np.array([[c.area, c.perimeter] for c in curves])
        shapes = np.arctan2(sizes[:, 1] * 1e-6, sizes[:, 0])
        if shapes.max() > _DISTINCT_RATIO * shapes.min():
            scale = sizes.max(axis=0)
            cj, cjsw = np.linalg.lstsq(sizes / scale, at_zero, rcond=None)[0] / scale
            starts = {"CJ": cj, "MJ": 0.4, "CJSW": cjsw, "MJSW": 0.25}
        else:
            own, grading, other, axis = ("CJ", "MJ", "CJSW", 0) if sizes[0, 0] else ("CJSW", "MJSW", "CJ", 1)
            starts = {own: at_zero[0] / sizes[0, axis], grading: 0.4}
            self.take(
                {other: 0.0}, "held", "it takes an area diode and a perimeter diode to tell CJ from CJSW"
            )
        is_bsim3 = self.setup.model.name == "bsim3"
        if not is_bsim3 and -min(c.voltage.min() for c in curves) > _FORWARD_FOR_FC:
            starts["FC"] = 0.4
        elif not is_bsim3:
            self.take(
                {"FC": extra_values(self.setup.card)["FC"]},
                "held",
                "no junction is biased far enough forward",
            )
        self._fit(starts | {"PB": 0.8}, _relative_errors(curves), {"PBSW": "PB"} if is_bsim3 else {})

    def bsim3_gate(self, curves: Sequence[Capacitance]) -> None:
        """The overlaps' dependence on bias and the turn-on of the channel, once the threshold is known."""
        known = extra_values(self.setup.card)
        self.take({"CAPMOD": 2.0, "CF": 0.0}, "held", "CGSO and CGDO include it")
        self.take({"DLC": 0.0, "DWC": 0.0}, "held", "TOX was found for the drawn size")
        starts = {"NOFF": 1.5, "VOFFCV": -0.05}
        if "CGSO" in self.results:
            starts |= {"CGSO": 0.7 * known["CGSO"], "CGSL": 0.3 * known["CGSO"], "CKAPPA": 0.6}
        if len({curve.l for curve in curves}) > 1:
            starts["DLC"] = 0.0
        reach = 0.3 * min(curve.l or 1.0 for curve in curves)
        # Most of the overlap that the curves show directly stays in CGSO.
        bounds = {"DLC": (-reach, reach), "CGSO": (0.6 * known["CGSO"], 1.1 * known["CGSO"] + 1e-15)}
        ties = {"CGDO": "CGSO", "CGDL": "CGSL"} if "CGSO" in starts else {}
        # CAPMOD 2 misses the bend at flat band whatever these are, and that must not bend them.
        self._fit(starts, _relative_errors(curves), ties, bounds, loss="cauchy")

    def discrete(self, curves: Sequence[Capacitance]) -> None:
        kinds = {curve.kind: curve for curve in curves}
        if "crss" not in kinds:
            raise InputError(f"{curves[0].source}: Ciss and Coss both include Crss, so give that curve too")
        crss = kinds["crss"].farads / kinds["crss"].m
        starts = {"CGDMIN": crss[-1], "CGDMAX": 1.6 * crss[0], "A": 0.5}
        if "ciss" in kinds:
            starts["CGS"] = kinds["ciss"].farads[-1] / kinds["ciss"].m
        if "coss" in kinds:
            starts |= {"CJO": kinds["coss"].farads[0] / kinds["coss"].m, "VJ": 0.8, "M": 0.5}
        self._fit(starts, _relative_errors(curves))

    def noise(self, spectra: Sequence[Spectrum]) -> None:
        """The logarithm of the whole density is fitted; its thermal floor is the simulator's."""
        benches = [noise_bench(self.setup.card, spectrum) for spectrum in spectra]

        def residuals(card: Card) -> Array:
            parts = []
            for spectrum, bench in zip(spectra, benches, strict=True):
                noise = drain_noise(replace(bench.card, carried=card.carried), bench.instance, *bench.biases)
                parts.append(
                    np.log(
                        bench.scale * (noise.thermal + noise.flicker / spectrum.frequency) / spectrum.density
                    )
                )
            return np.concatenate(parts)

        currents = [
            abs(float(b.card.evaluate(*b.biases, w=b.instance.w, l=b.instance.l).id)) for b in benches
        ]
        starts = {"AF": 1.0}
        if max(currents) < _DISTINCT_RATIO * min(currents):
            starts = {}
            self.take(
                {"AF": extra_values(self.setup.card)["AF"]}, "held", "it takes spectra at two drain currents"
            )
        # Far above any real noise, so that the flicker term alone shows and gives the scale.
        probe = replace(self.setup.card, carried={**self.setup.carried, **starts, "KF": 1.0})
        self._fit({"KF": float(np.exp(-np.quantile(residuals(probe), 0.8)))} | starts, residuals)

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
            known = extra_values(setup.card) | moved
            return moved | {name: known[leader] for name, leader in followers.items()}

        start = np.clip([position_of(p, axis, starts[p.name]) for p, axis in axes], 1e-3, 1 - 1e-3)
        if free:
            found = least_squares(
                lambda u: residuals(setup.with_extras(values(u)).card),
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
        self.setup = self.setup.with_extras({name: value})
        if parameter := extra_parameter(self.setup.model, name) or self.setup.model.find(name):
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

"""What a module's parameters do, found by trying each of them. Names are only used to break a tie."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model_core.compiled.native.messages import DRAIN, FIRST_INNER, Status
from model_core.compiled.running.module import Module
from model_core.data.curve import Array
from model_core.errors import ModelFailure
from model_core.modelling.channel import Instance, Values

CURRENT, TEMPERATURE, CAPACITANCE, OTHER = "Current", "Temperature", "Capacitance", "Other"
OXIDE_NAMES = ("TOX", "TOXE", "TOXO", "EOT", "COX", "CI")
_USUAL_THRESHOLDS = ("VTO", "VT0", "VTH0", "VTH", "VT")
_USUAL_GAINS = ("KP", "K", "BETA", "U0", "UO", "MU0", "MU")
_ROOM, _HOT = 300.15, 360.0
_LINEAR_VDS = 0.05
# Rows of (Vgs - Vth, Vds, Vbs). The first three are on, with no body bias.
_BIASES = np.array(
    [(0.4, 0.1, 0), (0.4, 1.2, 0), (0.9, 0.1, 0), (0.9, 1.2, -1), (-0.15, 1, 0), (-1.5, 0.5, 0)]
)
_ON = slice(0, 3)
_JUNCTIONS = {"AD": 1e-12, "AS": 1e-12, "PD": 4e-6, "PS": 4e-6}
_GATE_SHIFT, _GAIN_FACTOR = 0.01, 1.1
# A parameter's span is the change that moves the logarithm of a current, or of a capacitance, this far.
_STRONG_EFFECT = 0.4
_DECADES = 32.0


@dataclass(frozen=True)
class Survey:
    """Parameters go by their upper-case names."""

    # +1 or -1 for a module that is of one polarity, and 0 for one that is of either.
    fixed_sign: int = 0
    # The parameter that shifts the curves along Vgs, and the volts of overdrive that one unit of it costs.
    threshold: str = ""
    threshold_slope: float = 1.0
    # A PMOS takes it with the opposite sign.
    threshold_is_mirrored: bool = False
    # Its value is near the threshold itself, as that of a flat-band voltage is not.
    threshold_is_direct: bool = False
    gain: str = ""
    # The current is about proportional to these, or to their inverse.
    factors: tuple[str, ...] = ()
    # The module acts otherwise when these are stated, even at their defaults.
    derived: tuple[str, ...] = ()
    groups: Mapping[str, str] = field(default_factory=dict)
    spans: Mapping[str, float] = field(default_factory=dict)


def usual_instance(module: Module, sign: int, kelvin: float | Array = _ROOM) -> Instance:
    """A device of the module's own default size."""
    w, l = (
        float(module.declared[n].default) if n else 0.0 for n in (module.wiring.width, module.wiring.length)
    )
    return Instance(w if w > 0 else 1e-6, l if l > 0 else 1e-6, 1.0, kelvin, _ROOM, sign, layout=_JUNCTIONS)


def threshold_and_gain(
    module: Module, given: Values, instance: Instance, highest_gate: float
) -> tuple[float, float] | None:
    """From the steepest tangent of a linear transfer curve: in n-channel volts, and in A/V²."""
    gate, sign = np.linspace(-6.0, highest_gate, 161), instance.sign
    current = sign * module.evaluate(given, instance, (sign * gate, sign * _LINEAR_VDS, 0.0)).current(DRAIN)
    slopes = np.nan_to_num(np.diff(current) / np.diff(gate))
    # The first that is about the steepest, so that a straight line is read near its foot.
    best = int(np.argmax(slopes >= 0.98 * slopes.max()))
    if slopes[best] <= 0:
        return None
    return float(gate[best] - current[best] / slopes[best] - _LINEAR_VDS / 2), float(
        slopes[best] / _LINEAR_VDS
    )


def needs_grounded_thermal_pin(module: Module) -> bool:
    if "thermal" not in module.wiring.roles:
        return False
    gate = np.array([5.0, -5.0])
    status = module.evaluate({}, usual_instance(module, 1), (gate, gate / 10, 0.0)).evaluated.status
    return bool(np.any(status != Status.SOLVED))


def survey_of(module: Module) -> Survey:
    """Raises `ModelFailure` if the module fails at its defaults. A trial that fails only tells less."""
    fixed_sign = 0 if module.wiring.polarity else _own_sign(module)
    trials = _Trials(module, fixed_sign or 1)
    survey = Survey(fixed_sign, derived=tuple(trials.unstated))
    with np.errstate(all="ignore"), contextlib.suppress(ModelFailure):
        survey = trials.with_groups(survey)
        survey = trials.with_threshold(survey)
        survey = trials.with_spans(survey)
    return survey


def _own_sign(module: Module) -> int:
    gate = np.array([8.0, -8.0])
    n, p = np.abs(module.evaluate({}, usual_instance(module, 1), (gate, gate / 80, 0.0)).current(DRAIN))
    return 1 if n > 10 * p else -1 if p > 10 * n else 0


class _Trials:
    """Each trial changes every parameter on a card of its own."""

    def __init__(self, module: Module, sign: int) -> None:
        self._module, self._sign = module, sign
        own = {n: p for n, p in module.declared.items() if p.kind != "string" and not p.on_instance}
        counts = Counter(float(p.default) for p in own.values())
        # Translations of SPICE code mark what is not given by one absurd default.
        self.unstated = [
            n for n, p in own.items() if float(p.default) < -1e6 and counts[float(p.default)] > 5
        ]
        left_out = module.wiring.set_by_fetfit | set(self.unstated)
        self._names = [n for n, p in own.items() if p.kind == "real" and n not in left_out]
        self._defaults = np.array([float(own[name].default) for name in self._names])
        self._low = np.array([-np.inf if (x := own[n].lowest) is None else x for n in self._names])
        self._high = np.array([np.inf if (x := own[n].highest) is None else x for n in self._names])
        self._threshold = (threshold_and_gain(module, {}, usual_instance(module, sign), 10.0) or (0.5,))[0]
        self._biases = _BIASES + np.array([self._threshold, 0, 0])
        self._instance = usual_instance(module, sign, np.array([_ROOM, _HOT])[:, None])
        self._plain = self._stated = self._response({})

    def _response(self, given: Values, gate_shift: float = 0.0) -> tuple[Array, Array]:
        """ln |Id|, and ln of the sum of all capacitances, by card, temperature and bias."""
        vgs, vds, vbs = self._sign * self._biases.T
        answer = self._module.evaluate(
            given, self._instance, (vgs + self._sign * gate_shift, vds, vbs), outputs=()
        )
        assert answer.evaluated.linearised
        farads = np.abs(answer.evaluated.linearised.capacitances)
        if "thermal" in self._module.wiring.roles:
            # A heat capacity would swamp the sum.
            farads = np.where(farads < 1e-7, farads, 0.0)
        # The last rows and columns belong to inner nodes, and row GROUND holds nothing of use.
        farads[:, FIRST_INNER - 1] = 0.0
        total = farads.sum(axis=(1, 2)).reshape(answer.shape)
        return np.log(np.abs(answer.current(DRAIN)) + 1e-15), np.log(total + 1e-21)

    def _each(self, values: Array) -> tuple[Array, Array]:
        """The response to each parameter alone taking its entry of `values`."""
        if not self._names:
            return np.zeros((0, 2, len(_BIASES))), np.zeros((0, 2, len(_BIASES)))
        table = np.where(np.eye(len(values), dtype=bool), values, np.nan)
        return self._response({name: table[:, k, None, None] for k, name in enumerate(self._names)})

    def _change(self, steps: Array) -> tuple[Array, Array, Array]:
        """The change in each response, and the steps, turned round where they would leave the range."""
        steps = np.where(self._defaults + steps > self._high, -steps, steps)
        current, capacitance = self._each(np.clip(self._defaults + steps, self._low, self._high))
        return current - self._stated[0], capacitance - self._stated[1], steps

    def with_groups(self, survey: Survey) -> Survey:
        self._stated = self._each(self._defaults)
        moved = [
            ~np.isclose(a, b, 0, 1e-9, equal_nan=True) for a, b in zip(self._stated, self._plain, strict=True)
        ]
        derived = [
            name for name, differs in zip(self._names, np.any(moved, axis=(0, 2, 3)), strict=True) if differs
        ]
        current, _, steps = self._change((_GAIN_FACTOR - 1) * self._defaults)
        power = current[:, 0, _ON] / np.log1p(steps / self._defaults)[:, None]
        is_factor = np.all((np.abs(power) > 0.5) & (np.abs(power) < 1.1), axis=1) & (
            np.ptp(power, axis=1) < 0.3
        )
        factors = [name for k, name in enumerate(self._names) if is_factor[k] and self._defaults[k] > 0]
        rising = [
            n for n in factors if power[self._names.index(n), 0] > 0 and n not in (*OXIDE_NAMES, *derived)
        ]
        return replace(
            survey,
            derived=(*survey.derived, *derived),
            factors=tuple(factors),
            gain=_preferred(rising, _USUAL_GAINS),
        )

    def with_threshold(self, survey: Survey) -> Survey:
        current, _, steps = self._change(np.full(len(self._names), _GATE_SHIFT))
        by_gate = (self._response({}, -_GATE_SHIFT)[0] - self._plain[0])[0, _ON]
        slopes = current[:, 0, _ON] / by_gate * (_GATE_SHIFT / steps)[:, None]
        shifts = np.all(np.abs(np.abs(slopes) - 1) < 0.3, axis=1) & (np.ptp(slopes, axis=1) < 0.3)
        candidates = [n for k, n in enumerate(self._names) if shifts[k] and n not in survey.derived]
        if not (name := _preferred(candidates, _USUAL_THRESHOLDS)):
            return survey
        index = self._names.index(name)
        slope, default = float(np.sign(slopes[index, 0])), self._defaults[index]
        return replace(
            survey,
            threshold=name,
            threshold_slope=slope,
            threshold_is_mirrored=bool(self._module.wiring.polarity)
            and self._is_mirrored(name, default, slope),
            threshold_is_direct=bool(
                abs(slope * default - self._threshold) < 0.4 or name in _USUAL_THRESHOLDS
            ),
        )

    def _is_mirrored(self, name: str, default: float, slope: float) -> bool:
        """Whether the parameter moves the current of a PMOS the other way."""
        values = {name: default + np.array([0.0, _GATE_SHIFT])}
        gate = -abs(self._threshold) - 0.9
        first, second = self._module.evaluate(
            values, usual_instance(self._module, -1), (gate, -0.1, 0.0)
        ).current(DRAIN)
        return bool(slope * (abs(second) - abs(first)) > 0)

    def with_spans(self, survey: Survey) -> Survey:
        """Bisect for the decade in which each parameter's effect becomes strong."""
        weak, strong = np.full(len(self._names), -_DECADES), np.full(len(self._names), _DECADES)
        acts = np.zeros((3, len(self._names)), dtype=bool)
        for _ in range(7):
            middle = (weak + strong) / 2
            current, capacitance, _ = self._change(10.0**middle)
            # Far out, a parameter of the charges may spoil every number.
            sizes = [
                np.abs(part).reshape(len(middle), -1) for part in (current[:, 0], current[:, 1], capacitance)
            ]
            acts |= [np.any(size > 1e-7, axis=1) for size in sizes]
            is_strong = ~np.all(np.hstack(sizes) < _STRONG_EFFECT, axis=1)
            weak, strong = np.where(is_strong, weak, middle), np.where(is_strong, middle, strong)
        groups = np.select(list(acts), [CURRENT, TEMPERATURE, CAPACITANCE], OTHER).tolist()
        spans = {
            n: float(f"{10.0**decade:.1g}")
            for n, decade in zip(self._names, strong, strict=True)
            if decade < _DECADES
        }
        return replace(survey, groups=dict(zip(self._names, groups, strict=True)), spans=spans)


def _preferred(names: Sequence[str], usual: Sequence[str]) -> str:
    return next((name for name in (*usual, *names) if name in names), "")

"""A module's parameters as the table shows them, and the values and bounds from which a fit starts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from model_core.compiled.describing.survey import (
    CAPACITANCE,
    CURRENT,
    OTHER,
    OXIDE_NAMES,
    TEMPERATURE,
    Survey,
    threshold_and_gain,
    usual_instance,
)
from model_core.compiled.native.messages import Declared
from model_core.compiled.running.module import Module
from model_core.errors import ModelFailure, printable
from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Need, Parameter, Role, Start

Range = tuple[float, float]
_SWITCHES, _INSTANCE = "Switches", "Instance"
_GROUP_ORDER = ("Threshold", "Gain", CURRENT, TEMPERATURE, CAPACITANCE, OTHER, _SWITCHES)
# How far a fit may go, where the module sets no nearer limit: a ratio on a logarithmic scale, and
# otherwise a multiple of the value, or of the change that has a strong effect.
_LOGARITHMIC_REACH = 300.0
_VALUE_REACH, _SPAN_REACH, _FARTHEST_VALUE_REACH = 4.0, 3.0, 100.0
_MOST_CHOICES = 12
_TINY = 1e-300


@dataclass(frozen=True)
class Advice:
    """What fetfit knows of a parameter of a packaged model."""

    group: str
    bounds: Range
    need: Need = Need.NOTHING
    logarithmic: bool = False


@dataclass(frozen=True, eq=False)
class ParameterTable:
    module: Module
    survey: Survey
    advice: Mapping[str, Advice] = field(default_factory=dict)
    # Start values that suit the data, given those that the user has fixed.
    from_data: Callable[[Estimates, Mapping[str, float]], Mapping[str, float]] = lambda *_: {}

    @cached_property
    def _all(self) -> dict[str, Parameter]:
        hidden = self.module.wiring.set_by_fetfit
        return {
            name: self._parameter(name, declared)
            for name, declared in self.module.declared.items()
            if declared.kind != "string" and name not in hidden and not name.startswith("$")
        }

    @cached_property
    def always_stated(self) -> frozenset[str]:
        """Those for which stating the default is not the same as leaving them out."""
        own = (name for name, p in self.module.declared.items() if p.follows or p.on_instance)
        return frozenset((*own, *self.survey.derived))

    @cached_property
    def optional(self) -> dict[str, Parameter]:
        """The module works these out itself, unless a card or the user names them."""
        wanted = {self.survey.threshold, self.survey.gain, *self.advice}
        return {name: p for name, p in self._all.items() if name in self.always_stated and name not in wanted}

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        groups = list(dict.fromkeys([*(advice.group for advice in self.advice.values()), *_GROUP_ORDER]))
        place = {name: index for index, name in enumerate(self.advice)}
        shown = [parameter for name, parameter in self._all.items() if name not in self.optional]
        return tuple(sorted(shown, key=lambda p: (groups.index(p.group), place.get(p.name, len(place)))))

    def _parameter(self, name: str, declared: Declared) -> Parameter:
        survey, advice, default = self.survey, self.advice.get(name), float(declared.default)
        lowest = -math.inf if declared.lowest is None else declared.lowest
        # An open end shows as the double next to it.
        is_open = 0 < lowest < _TINY
        parameter = Parameter(
            name,
            printable(declared.unit),
            default,
            self.bounds(name, default),
            advice.group if advice else _INSTANCE if declared.on_instance else survey.groups.get(name, OTHER),
            printable(" ".join(declared.meaning.split())),
            logarithmic=advice.logarithmic if advice else self._is_logarithmic(name, default),
            minimum=0.0 if is_open else lowest,
            minimum_allowed=not is_open,
            below=math.inf if declared.highest is None else math.nextafter(declared.highest, math.inf),
            need=advice.need if advice else Need.NOTHING,
            aliases=tuple(
                alias.upper() for alias in declared.aliases if alias.upper() not in self.module.declared
            ),
        )
        if declared.kind == "integer":
            values = range(math.ceil(max(lowest, -1e3)), math.ceil(min(parameter.below, 1e3)))
            choices = tuple(values) if len(values) <= _MOST_CHOICES else ()
            return replace(parameter, group=_SWITCHES, choices=choices, unfittable="it is a whole number")
        if declared.on_instance:
            return replace(parameter, unfittable="it describes the instance")
        if name == survey.threshold:
            role = Role.THRESHOLD if survey.threshold_is_direct else Role.FLAT_BAND
            return replace(parameter, group="Threshold", role=role, mirrored=survey.threshold_is_mirrored)
        if name == survey.gain:
            return replace(parameter, group=advice.group if advice else "Gain", role=Role.MOBILITY)
        if name in OXIDE_NAMES and survey.gain:
            reason = f"the current cannot tell it from {survey.gain}; give it, or a gate capacitance curve"
            return replace(parameter, unfittable=reason)
        return parameter

    def _is_logarithmic(self, name: str, value: float) -> bool:
        declared = self.module.declared[name]
        if declared.kind != "real" or value <= 0 or name == self.survey.threshold:
            return False
        is_narrow = declared.highest is not None and declared.highest < 30 * value
        is_positive = declared.lowest is not None and declared.lowest >= 0
        return name in self.survey.factors or (is_positive and not is_narrow)

    def bounds(self, name: str, value: float) -> Range:
        """Around `value`, and inside the module's own range."""
        declared = self.module.declared[name]
        if advice := self.advice.get(name):
            low, high = advice.bounds
            if not low <= value <= high:
                room = 0.5 * value if advice.logarithmic and value > 0 else 0.25 * (high - low)
                low, high = min(low, value - room), max(high, value + room)
        elif self._is_logarithmic(name, value):
            low, high = value / _LOGARITHMIC_REACH, value * _LOGARITHMIC_REACH
        else:
            by_effect = _SPAN_REACH * self.survey.spans.get(name, 0.0)
            reach = max(
                _VALUE_REACH * abs(value), min(by_effect, _FARTHEST_VALUE_REACH * abs(value) or math.inf)
            )
            low, high = value - (reach or 1.0), value + (reach or 1.0)
        inside = (
            low if declared.lowest is None else max(low, declared.lowest),
            high if declared.highest is None else min(high, declared.highest),
        )
        # Just inside an open end at zero, the equations overflow.
        if 0 < inside[0] < _TINY:
            inside = 1e-6 * inside[1], inside[1]
        return inside if inside[0] < inside[1] else (low, high)

    def start(self, data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
        """The defaults, with the threshold and the gain moved to those of the data."""
        survey = self.survey
        values = dict(self.from_data(data, given))
        values |= {name: value for name, value in given.items() if name in self._all}
        if survey.threshold_is_mirrored:
            # `given` has the card's sign, which is not known here.
            values.pop(survey.threshold, None)
        try:
            for _ in range(2):
                values |= self._matched(data, values, given)
        except ModelFailure:
            # The fit will say so; the table can still be filled.
            pass
        starts = {name: Start(value, self.bounds(name, value)) for name, value in values.items()}
        if name := survey.threshold:
            middle, reach = values.get(name, self._all[name].default), max(1.0, data.gate_span / 2)
            starts[name] = Start(
                middle, (self._clipped(name, middle - reach), self._clipped(name, middle + reach))
            )
        return starts

    def _matched(
        self, data: Estimates, values: Mapping[str, float], given: Mapping[str, float]
    ) -> dict[str, float]:
        survey = self.survey
        instance = usual_instance(self.module, survey.fixed_sign or 1)
        instance = replace(instance, w=data.width, l=data.length, layout={})
        stated = {n: v for n, v in values.items() if n in self.always_stated or v != self._all[n].default}
        highest = max(data.largest_gate_voltage, data.threshold + 1.0)
        own = threshold_and_gain(self.module, stated, instance, highest)
        own = own or threshold_and_gain(self.module, stated, instance, highest + 10.0)
        moved = {}
        if own and (name := survey.threshold) and (name not in given or survey.threshold_is_mirrored):
            shift = survey.threshold_slope * (data.threshold - own[0])
            moved[name] = self._clipped(name, values.get(name, self._all[name].default) + shift)
        if own and (name := survey.gain) and name not in given:
            moved[name] = self._clipped(
                name, values.get(name, self._all[name].default) * data.gain_factor / own[1]
            )
        return moved

    def _clipped(self, name: str, value: float) -> float:
        declared = self.module.declared[name]
        low = -math.inf if declared.lowest is None else declared.lowest
        return min(max(value, low), math.inf if declared.highest is None else declared.highest)

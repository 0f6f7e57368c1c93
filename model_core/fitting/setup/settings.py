"""What the user controls before a fit: each parameter's value, bounds and freedom, also in bins."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from model_core.data.device import Polarity
from model_core.errors import InputError
from model_core.expressions import names_in_tie, tie_value
from model_core.modelling.card import Bin, Card, CardSource, checked_name
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter
from model_core.modelling.recipe import Recipe


class Freedom(Enum):
    """What a fit may do with a parameter."""

    # Fitted if the data determines it, else held.
    AUTO = auto()
    FREE = auto()
    FIXED = auto()
    TIED = auto()


@dataclass(frozen=True)
class Setting:
    """In the signs of the card: a PMOS has a negative VTO, and bounds to match."""

    value: float
    low: float
    high: float
    freedom: Freedom = Freedom.AUTO
    bounded_by_user: bool = False
    # What a tied parameter equals, if the user has tied it; empty for the model's own tie.
    expression: str = ""

    @property
    def middle(self) -> float:
        return math.sqrt(self.low * self.high) if self.low > 0 else (self.low + self.high) / 2


@dataclass(frozen=True)
class Setup:
    """Every edit returns a new setup in which the tied parameters have followed."""

    model: Model
    polarity: Polarity
    tnom: float
    name: str
    settings: Mapping[str, Setting]
    # As in `Card`.
    small_signal_values: Mapping[str, float] = field(default_factory=dict)
    passed_through: Mapping[str, float | str] = field(default_factory=dict)
    # Those of RD and RS that an imported card took from RSH.
    per_square: tuple[str, ...] = ()
    # None for the model's own.
    recipe: Recipe | None = None
    # Cards for ranges of sizes, which take the place of these values until one of them changes.
    bins: tuple[Bin, ...] = ()
    # The capacitance and noise parameters that the user has set, and that no fit may move.
    fixed_small_signal: frozenset[str] = frozenset()
    # As in `Card`.
    layout: Mapping[str, float] = field(default_factory=dict)
    source: CardSource | None = None
    effective_temperature: float | None = None

    def simulated_at(self, celsius: float) -> float:
        """The temperature to give the equations, in Celsius, for a device that is really at `celsius`."""
        return celsius if self.effective_temperature is None else max(celsius, self.effective_temperature)

    @property
    def values(self) -> dict[str, float]:
        return {name: setting.value for name, setting in self.settings.items()}

    @property
    def card(self) -> Card:
        values = self.values
        # One sheet resistance cannot stand for two leads that have come to differ.
        per_square = self.per_square if len({values[name] for name in self.per_square}) == 1 else ()
        return Card(
            self.model,
            self.polarity,
            values,
            self.name,
            self.tnom,
            self.small_signal_values,
            self.passed_through,
            per_square,
            bins=self.bins,
            layout=self.layout,
            source=self.source,
            effective_temperature=self.effective_temperature,
        )

    def including(self, names: Iterable[str]) -> "Setup":
        """The setup with those of `names` that are optional, each new one at its default and own bounds."""
        model = self.model.including(names)
        settings = {
            p.name: self.settings.get(p.name) or Setting(p.default, *p.bounds) for p in model.parameters
        }
        return self if model is self.model else replace(self, model=model, settings=settings)

    def names_with(self, *freedoms: Freedom) -> list[str]:
        return [name for name, setting in self.settings.items() if setting.freedom in freedoms]

    @cached_property
    def _tied(self) -> dict[str, Parameter]:
        return {name: self.model.parameter(name) for name in self.names_with(Freedom.TIED)}

    def follow_ties(self, values: Values) -> dict[str, Quantity]:
        """`values`, with each tied parameter worked out. Raises `InputError` if the ties run in a circle."""
        if not self._tied:
            return dict(values)
        following = _Following(self, values)
        return {**values, **{name: following.on_card(name) for name in self._tied}}

    def tie_text(self, name: str) -> str:
        """What a tied parameter equals."""
        tie = self.model.parameter(name).tie
        return self.settings[name].expression or (tie.text if tie else "")

    def leaders(self, name: str) -> list[str]:
        """The untied parameters whose values this one follows; itself if it is not tied."""
        if name not in self._tied:
            return [name]
        tie, expression = self._tied[name].tie, self.settings[name].expression
        direct = names_in_tie(expression) if expression else [tie.leader] if tie else []
        return [leader for other in direct for leader in self.leaders(self.model.parameter(other).name)]

    def with_tie(self, name: str, expression: str) -> "Setup":
        """Make a parameter follow an expression of others, such as `2*RS`, in the signs of the card."""
        parameter = self.model.parameter(name)
        if parameter.choices:
            raise InputError(f"{parameter.name} cannot be tied: {parameter.unfittable}")
        try:
            named = [self.model.parameter(other) for other in names_in_tie(expression.strip())]
            setup = self.with_freedom(name, Freedom.AUTO)
            # A parameter that follows this one by the model's own tie takes the lead instead.
            for other in named:
                follows_this = other.name in self._tied and other.tie and other.tie.leader == parameter.name
                if follows_this and not self.settings[other.name].expression:
                    setup = setup._changed(other.name, freedom=Freedom.AUTO)
            setup = setup._changed(parameter.name, freedom=Freedom.TIED, expression=expression.strip())
            parameter.check(float(_Following(setup, setup.values).unlimited(parameter.name)))
        except InputError as error:
            raise InputError(f"the tie of {parameter.name}: {error}") from None
        return setup.with_values({})

    def is_fixed(self, name: str) -> bool:
        return name in self.fixed_small_signal or (
            name in self.settings and self.settings[name].freedom is Freedom.FIXED
        )

    def any_parameter(self, name: str) -> Parameter:
        """The DC, capacitance or noise parameter of that name."""
        return self.model.find_small_signal(name) or self.model.parameter(name)

    def with_small_signal_values(self, values: Mapping[str, float]) -> "Setup":
        """Take capacitance and noise values known to be valid. TOX, say, may be a DC parameter too."""
        own = {name: value for name, value in values.items() if name in self.settings}
        setup = self._with_stated({name: value for name, value in values.items() if name not in own})
        return setup.with_values(own) if own else setup

    def with_small_signal_value(self, name: str, value: float, fixed: bool = True) -> "Setup":
        """A capacitance or noise value from the user."""
        parameter = self.any_parameter(name)
        others = self.fixed_small_signal - {parameter.name}
        setup = self.with_small_signal_values({parameter.name: parameter.check(value)})
        return replace(setup, fixed_small_signal=others | {parameter.name} if fixed else others)

    def without_small_signal_value(self, name: str) -> "Setup":
        """Leave the parameter out of the card, and so to the simulator's default."""
        return replace(self._with_stated({name: None}), fixed_small_signal=self.fixed_small_signal - {name})

    def _with_stated(self, changes: Mapping[str, float | None]) -> "Setup":
        """Set capacitance and noise values, here and in every bin. None takes one out."""

        def changed(holder: "Setup | Card") -> dict[str, Any]:
            values = {**holder.small_signal_values, **changes}
            return {
                "small_signal_values": {name: value for name, value in values.items() if value is not None},
                "passed_through": {
                    n: value for n, value in holder.passed_through.items() if n not in changes
                },
            }

        bins = tuple(each._replace(card=replace(each.card, **changed(each.card))) for each in self.bins)
        return replace(self, bins=bins, **changed(self))

    def with_name(self, name: str) -> "Setup":
        return replace(self, name=checked_name(name))

    def with_values(self, values: Mapping[str, float]) -> "Setup":
        """Take values that are known to be valid."""
        followed = self.follow_ties(self.values | dict(values))
        settings = {
            name: old if old.value == followed[name] else replace(old, value=float(followed[name]))
            for name, old in self.settings.items()
        }
        return replace(self, settings=settings, bins=self.bins if followed == self.values else ())

    def with_value(self, name: str, value: float) -> "Setup":
        """A value from the user. It unties the parameter, and default bounds make room for it."""
        parameter = self.model.parameter(name)
        name, value = parameter.name, parameter.check(value)
        setup = self.with_freedom(name, Freedom.AUTO) if self.settings[name].freedom is Freedom.TIED else self
        old = setup.settings[name]
        if not (parameter.zero_is_off and value == 0) and not old.low <= value <= old.high:
            if old.bounded_by_user and old.freedom is not Freedom.FIXED:
                raise InputError(f"{name} = {value:g} is outside its bounds, {old.low:g} to {old.high:g}")
            setup = setup._changed(name, low=min(old.low, value), high=max(old.high, value))
        return setup.with_values({name: value})

    def with_freedom(self, name: str, freedom: Freedom) -> "Setup":
        """Fix, free, release or tie a parameter. Of two that restate each other, the other one follows."""
        parameter = self.model.parameter(name)
        if freedom is Freedom.FREE and parameter.choices:
            raise InputError(f"{parameter.name} cannot be fitted: {parameter.unfittable}")
        if freedom is Freedom.TIED and not parameter.tie:
            raise InputError(f"{parameter.name} has no tie of its own; give it an expression")
        setup = self._changed(parameter.name, freedom=freedom, expression="")
        if freedom is Freedom.TIED:
            assert parameter.tie
            # KP and UO can each follow the other, but not both at once.
            if self.settings[parameter.tie.leader].freedom is Freedom.TIED:
                setup = setup._changed(parameter.tie.leader, freedom=Freedom.AUTO, expression="")
        elif parameter.tie and any(
            self.model.parameter(name).restates_leader for name in (parameter.name, parameter.tie.leader)
        ):
            setup = setup._changed(parameter.tie.leader, freedom=Freedom.TIED, expression="")
        return setup.with_values({})

    def with_bounds(self, name: str, low: float | None, high: float | None) -> "Setup":
        """None keeps a bound as it is. A value outside the new bounds moves to the nearer one."""
        parameter = self.model.parameter(name)
        name = parameter.name
        setup = self.with_freedom(name, Freedom.AUTO) if self.settings[name].freedom is Freedom.TIED else self
        old = setup.settings[name]
        low, high = (old.low if low is None else low), (old.high if high is None else high)
        if not (math.isfinite(low) and math.isfinite(high) and low < high):
            raise InputError(f"the bounds of {name} must be finite and rising, not {low:g} to {high:g}")
        setup = setup._changed(
            name, low=parameter.check(low), high=parameter.check(high), bounded_by_user=True
        )
        return (
            setup
            if old.freedom is Freedom.FIXED
            else setup.with_values({name: min(max(old.value, low), high)})
        )

    def _changed(self, name: str, **changes: Any) -> "Setup":
        return replace(self, settings={**self.settings, name: replace(self.settings[name], **changes)})


class _Following(Mapping[str, Quantity]):
    """The n-channel values, in which a tied parameter is worked out when it is asked for."""

    def __init__(self, setup: Setup, values: Values) -> None:
        self._setup, self._values = setup, values
        self._pending: list[str] = []
        self._found: dict[str, Quantity] = {}

    def __getitem__(self, name: str) -> Quantity:
        return self._sign(name) * self.on_card(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def on_card(self, name: str) -> Quantity:
        parameter = self._setup._tied.get(name)
        if parameter is None:
            return self._values[name]
        if name not in self._found:
            value = self.unlimited(name)
            if self._setup.settings[name].expression:
                # A fit must not take a user's expression to where the equations break.
                least = parameter.minimum + (0.0 if parameter.minimum_allowed else 1e-30)
                value = np.clip(np.nan_to_num(value), max(least, -1e30), 1e30)
            self._found[name] = value
        return self._found[name]

    def unlimited(self, name: str) -> Quantity:
        if name in self._pending:
            circle = [*self._pending[self._pending.index(name) :], name]
            raise InputError(f"the ties run in a circle: {' follows '.join(circle)}")
        self._pending.append(name)
        model, tie = self._setup.model, self._setup._tied[name].tie
        if expression := self._setup.settings[name].expression:
            value = tie_value(expression, lambda other: self.on_card(model.parameter(other).name))
        else:
            assert tie
            value = self._sign(name) * tie.value(self)
        self._pending.pop()
        return value

    def _sign(self, name: str) -> int:
        return -1 if self._setup.polarity == "p" and self._setup.model.parameter(name).mirrored else 1


def bin_number(setup: Setup, size: tuple[float, float]) -> int | None:
    """The index in `setup.bins` of the bin that a simulator selects for (W, L); None if there is none."""
    return next((k for k, each in enumerate(setup.bins) if each.holds(*size)), None)


def values_at(setup: Setup, size: tuple[float, float]) -> Mapping[str, float]:
    """The values that the card states for a device of this (W, L): its bin's, if it has one."""
    number = bin_number(setup, size)
    if number is None:
        return setup.values
    own = setup.bins[number].card.values
    return {name: own.get(name, value) for name, value in setup.values.items()}


def keeping_bins(before: Setup, after: Setup) -> Setup:
    """`after`, with the bins of `before`, in each of which every value has moved as far as in `after`.

    The same shift in every bin keeps the curves continuous across the bins' edges. A parameter that selects
    an equation takes its new value in every bin.
    """
    if not before.bins or after.bins:
        return after
    old = before.values
    changed = {n: value for n, value in after.values.items() if value != old.get(n, 0.0)}
    bins = []
    for each in before.bins:
        model, values = each.card.model, dict(each.card.values)
        if not changed.keys() <= values.keys():
            model = model.including(changed)
            values = {p.name: values.get(p.name, p.default) for p in model.parameters}
        for name, value in changed.items():
            values[name] = (
                value if model.parameter(name).choices else values[name] + value - old.get(name, 0.0)
            )
        stated = None if each.card.stated is None else each.card.stated.union(changed)
        bins.append(each._replace(card=replace(each.card, model=model, values=values, stated=stated)))
    return replace(after, bins=tuple(bins))


def with_values_at(setup: Setup, size: tuple[float, float], values: Mapping[str, float]) -> Setup:
    """Give the bin of this (W, L) these valid values, and move the other bins alike."""
    shown, common = values_at(setup, size), setup.values
    moved = {
        name: value if setup.model.parameter(name).choices else common[name] + value - shown[name]
        for name, value in values.items()
    }
    return keeping_bins(setup, setup.with_values(moved))

"""What a user asks of a fit, and the setup that this makes for a model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from model_core.data.device import Device, sign_of
from model_core.data.measurement import Sample
from model_core.errors import InputError
from model_core.fitting.setup.recipes import checked_recipe, fitted_names, recipe_of
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import imported_values, setup_from_card, setup_from_data, with_imported
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.model import Model
from model_core.modelling.parameter import Role
from model_core.modelling.recipe import Recipe
from model_core.models import MODELS
from model_core.units import ZERO_CELSIUS

T = TypeVar("T")
# Low and high, where None keeps the default.
Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `fit` beside the data and the model. It holds for any model that can take it."""

    substrate: str | None = None
    fix: Mapping[str, float | None] = field(default_factory=dict)
    free: Sequence[str] = ()
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    tie: Mapping[str, str] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    start_card: Card | None = None
    recipe: Recipe | None = None
    name: str | None = None
    # For every step of the recipe.
    loss: str | None = None
    # For its last step.
    optimiser: str | None = None

    @property
    def parameter_names(self) -> list[str]:
        """Every parameter that it names, as the user spelt it."""
        in_steps = fitted_names(self.recipe) if self.recipe else ()
        return list(dict.fromkeys([*self.fix, *self.free, *self.bounds, *self.tie, *self.start, *in_steps]))

    def in_names_of(self, model: Model) -> "Request":
        """The oxide's thickness is one fact, which the models know under several names."""
        return replace(self, fix=with_own_oxide(model, self.fix), start=with_own_oxide(model, self.start))

    def setup(
        self,
        devices: Sequence[Device],
        model: Model,
        base: Setup | None = None,
        samples: Sequence[Sample] = (),
    ) -> Setup:
        """The start of a fit of `model`, to which the caller has added any substrate current.

        `base`, such as a project's setup, stands in for the model and for the start values from the data.
        Raises `InputError` if the model or the data cannot meet the request.
        """
        own = self.in_names_of(model)
        model = model.including(own.parameter_names)
        if not (devices or base):
            card = own.start_card
            base = (
                setup_from_card(card, ())
                if card and card.model.name == model.name
                else setup_from_data((), model, samples=samples)
            )
            base = base.including(own.parameter_names)
        setup = own._with_values(devices, model, base)
        for follower, expression in self.tie.items():
            setup = setup.with_tie(follower, expression)
        if self.recipe:
            setup = replace(setup, recipe=checked_recipe(self.recipe, setup.model))
        if self.loss or self.optimiser:
            *early, last = (replace(step, loss=self.loss or step.loss) for step in recipe_of(setup).steps)
            last = replace(last, optimiser=self.optimiser or last.optimiser)
            setup = replace(setup, recipe=replace(recipe_of(setup), steps=(*early, last)))
        return setup if self.name is None else setup.with_name(self.name)

    def _with_values(self, devices: Sequence[Device], model: Model, base: Setup | None) -> Setup:
        """Return the setup with the values, freedoms and bounds. Naming a tied parameter unties it."""
        start_card = self.start_card
        if start_card and start_card.bins and devices:
            start_card = start_card.for_size(
                *max((device.size for device in devices), key=lambda size: size[::-1])
            )
        model = base.model if base else model.including(start_card.values if start_card else ())
        small_signal = {n: v for n, v in {**self.start, **self.fix}.items() if model.find_small_signal(n)}
        start, fix = _by_own_name(model, self.start), _by_own_name(model, self.fix)
        bounds = {model.parameter(name).name: limits for name, limits in self.bounds.items()}
        freed = [model.parameter(name).name for name in self.free]
        if both := fix.keys() & freed:
            raise InputError(f"{min(both)} cannot be both fixed and free")
        _check_one_of_each_pair(model, {*start, *fix, *freed, *bounds})
        imported = imported_values(start_card, model, devices)
        given = start | {name: value for name, value in fix.items() if value is not None}
        if bare := [name for name in fix if name not in given and name not in model.names]:
            raise InputError(f"{bare[0]} needs a value, as {model.title} only derives others from it")
        values = {
            name: model.parameter(name).check_entered(given[name]) for name in given if name in model.names
        }
        for device in devices:
            check_channel_remains(model, imported | values, *device.size)

        setup = base or setup_from_data(devices, model, imported | values)
        known = {name: setup.values[name] for name in model.names_of(Role.OXIDE)} | imported
        implied = model.process_inputs.implied_values(
            model, given, known, sign_of(setup.polarity), setup.tnom + ZERO_CELSIUS
        )
        setup = with_imported(setup, imported | implied, start_card)
        pinned = [
            name
            for name in model.process_inputs.pinned_by(model, fix)
            if name in implied and name not in freed
        ]
        fix = dict.fromkeys([*(name for name in fix if name in model.names), *pinned])
        named = {*values, *fix, *freed, *bounds}
        for parameter in model.parameters:
            tie = parameter.tie
            # Someone who names UO and not KP means KP to follow, as it does in SPICE.
            if tie and not tie.by_default and tie.leader in named and parameter.name not in named:
                others = {name: value for name, value in values.items() if name != tie.leader}
                setup = setup.with_values(others).with_freedom(parameter.name, Freedom.TIED)
        for name in fix:
            setup = setup.with_freedom(name, Freedom.FIXED)
        for name in freed:
            setup = setup.with_freedom(name, Freedom.FREE)
        for name, (low, high) in bounds.items():
            setup = setup.with_bounds(name, low, high)
        for name, value in values.items():
            setup = setup.with_value(name, value)
        for name, stated in small_signal.items():
            known_value = setup.card.all_numbers()[name.strip().upper()]
            setup = setup.with_small_signal_value(
                name, known_value if stated is None else stated, fixed=name in self.fix
            )
        return setup


def with_own_oxide(model: Model, values: Mapping[str, T]) -> dict[str, T]:
    """`values`, with another model's name for the oxide's thickness replaced by this one's."""
    own = model.name_of(Role.OXIDE)
    if own is None or own in (name.strip().upper() for name in values):
        return dict(values)
    others = {other.name_of(Role.OXIDE) for other in MODELS.values()}
    return {
        own if name.strip().upper() in others and not model.find(name) else name: value
        for name, value in values.items()
    }


def _by_own_name(model: Model, request: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values under the model's own names, without those of capacitance and noise."""
    return {
        model.process_inputs.name_of(model, name) or model.parameter(name).name: v
        for name, v in request.items()
        if not model.find_small_signal(name)
    }


def _check_one_of_each_pair(model: Model, named: Collection[str]) -> None:
    for p in model.parameters:
        if p.restates_leader and p.tie and p.name in named and p.tie.leader in named:
            raise InputError(f"{p.tie.leader} and {p.name} follow from each other; name only one of them")

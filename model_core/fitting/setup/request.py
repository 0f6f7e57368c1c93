"""What a user asks of a fit, and the setup that this makes for a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from model_core.data.device import Device
from model_core.fitting.setup.recipes import checked_recipe, fitted_names, recipe_of
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import Bounds, requested_setup
from model_core.modelling.card import Card
from model_core.modelling.model import Model
from model_core.modelling.recipe import Recipe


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

    def setup(self, devices: Sequence[Device], model: Model, base: Setup | None = None) -> Setup:
        """The start of a fit of `model`, to which the caller has added any substrate current.

        `base`, such as a project's setup, stands in for the model and for the start values from the data.
        Raises `InputError` if the model or the data cannot meet the request.
        """
        model = model.including(self.parameter_names)
        setup = requested_setup(
            devices, model, self.start_card, self.start, self.fix, self.free, self.bounds, base
        )
        for follower, expression in self.tie.items():
            setup = setup.with_tie(follower, expression)
        if self.recipe:
            setup = replace(setup, recipe=checked_recipe(self.recipe, setup.model))
        if self.loss or self.optimiser:
            *early, last = (replace(step, loss=self.loss or step.loss) for step in recipe_of(setup).steps)
            last = replace(last, optimiser=self.optimiser or last.optimiser)
            setup = replace(setup, recipe=replace(recipe_of(setup), steps=(*early, last)))
        return setup if self.name is None else setup.with_name(self.name)

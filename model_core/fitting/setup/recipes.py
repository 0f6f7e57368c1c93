"""Each model's default recipe, and the parameters that a recipe fits."""

from dataclasses import replace
from functools import cache

from model_core.errors import InputError, quoted
from model_core.fitting.setup.coverage import QUICK_POINTS
from model_core.fitting.setup.settings import Setup
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter
from model_core.modelling.recipe import Recipe, Step

# Too weak to bend a fit. It only settles the parameters that the data leaves loose.
_PULL = 1e-4
# The tolerance of the early steps, which only prepare the polish.
_ROUGH = 3e-2
# An early step fits a few parameters to a smooth region. Only the polish needs a close sample of the curves.
_POLISH_POINTS = 2000


@cache
def default_recipe(model: Model) -> Recipe:
    """The model's own, or else one built from the descriptions of its parameters."""
    if model.host:
        channel = default_recipe(model.host)
        added = tuple(name for name in model.names if name not in model.host.names)
        substrate = Step("Substrate current", added, targets=("ib",), tolerance=1e-5)
        *early, polish = channel.steps
        # Ib is a multiple of Id, so the channel is finished first.
        names = fitted_names(channel)
        steps = [
            step if step.parameters else replace(step, parameters=names, targets=("id", "log-id"))
            for step in early
        ]
        return replace(channel, steps=(*steps, substrate, polish))
    return replace(model.recipe or _generic_recipe(model), model=model.name)


def recipe_of(setup: Setup) -> Recipe:
    """The setup's own recipe, or else its model's default."""
    return setup.recipe or default_recipe(setup.model)


def checked_recipe(recipe: Recipe, model: Model) -> Recipe:
    """The recipe with the model's own names for its parameters. Raises `InputError` for any it lacks."""
    steps = []
    for step in recipe.steps:
        try:
            names = tuple(dict.fromkeys(model.parameter(name).name for name in step.parameters))
            choose = tuple(model.parameter(name).name for name in step.choose)
            if plain := [name for name in choose if not model.parameter(name).choices]:
                raise InputError(f"{plain[0]} selects no equation, so there is nothing to choose")
        except InputError as error:
            origin = f" of this {quoted(recipe.model)} recipe" if recipe.model not in ("", model.name) else ""
            raise InputError(f"step {quoted(step.name)}{origin}: {error}") from None
        steps.append(replace(step, parameters=names, choose=choose))
    return replace(recipe, steps=tuple(steps), model=model.name)


def fitted_names(recipe: Recipe) -> tuple[str, ...]:
    """Those that any step names."""
    return tuple(dict.fromkeys(name for step in recipe.steps for name in step.parameters))


def _generic_recipe(model: Model) -> Recipe:
    """The large device first, then the terms of length, width and temperature."""
    stages: dict[str, list[str]] = {}
    for parameter in model.parameters:
        if not parameter.unfittable:
            stages.setdefault(_stage(parameter), []).append(parameter.name)

    def step(name: str, kinds: str, devices: str, region: str = "", target: str = "id") -> list[Step]:
        """Left out if the model has no parameter of the first kind."""
        first, *others = (stages.get(kind, []) for kind in kinds.split())
        names = (*first, *(name for more in others for name in more))
        chosen = Step(name, names, (devices,), tuple(region.split()), targets=(target,))
        return [replace(chosen, points=QUICK_POINTS, tolerance=_ROUGH)] if first else []

    steps = [
        *step("Threshold and gain", "threshold gain", "large", "linear zero-vbs above-threshold"),
        *step("Body effect", "body threshold", "large", "linear above-threshold"),
        *step("Subthreshold slope", "subthreshold", "large", "subthreshold", "log-id"),
        *step("Saturation", "saturation leads threshold gain", "large", "above-threshold"),
        *step("Length and leads", "length leads gain threshold", "lengths", "linear above-threshold"),
        *step("Short channels in saturation", "saturation length", "lengths", "above-threshold"),
        *step("Width", "width", "widths", "above-threshold"),
        *step("Temperature", "temperature", "temperatures", "above-threshold"),
        Step("Polish", points=_POLISH_POINTS, tolerance=3e-4, thorough=True),
    ]
    return Recipe(tuple(map(_growing, steps)), _PULL)


def _growing(step: Step) -> Step:
    """With more devices, a step also takes more points."""
    return replace(step, points_per_device=step.points // 4)


def _stage(parameter: Parameter) -> str:
    """The part of the curves that shows a parameter, by the data that it needs or else by its group."""
    by_need = {
        Need.TWO_BODY_BIASES: "body",
        Need.THREE_BODY_BIASES: "body",
        Need.SUBTHRESHOLD: "subthreshold",
        Need.TWO_DRAIN_BIASES: "saturation",
        Need.TWO_LENGTHS: "length",
        Need.THREE_LENGTHS: "length",
        Need.TWO_WIDTHS: "width",
        Need.TWO_TEMPERATURES: "temperature",
    }
    by_group = {"Threshold": "threshold", "Gain": "gain", "Parasitics": "leads"}
    return by_need.get(parameter.need) or by_group.get(parameter.group, "saturation")

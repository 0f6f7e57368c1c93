"""Checking a batch's request before any file is read, so that a mistake is one error and not one a device."""

from dataclasses import replace

from model_core.batch.tasks import Request
from model_core.errors import InputError
from model_core.fitting.choice import AUTO, candidates, is_auto
from model_core.fitting.setup.recipes import checked_recipe
from model_core.fitting.setup.request import Request as FitRequest
from model_core.modelling.model import Model
from model_core.models import named_model


def checked_request(request: Request) -> Request:
    """The request for the workers. A model's file is compiled here, once, and they get it by its name."""
    asked = FitRequest(
        substrate=request.substrate,
        fix=request.fix,
        start=request.start,
        free=request.free,
        recipe=request.recipe,
    )
    if not is_auto(request.model):
        model = named_model(request.model, request.substrate)
        _check_for(model, asked)
        return request if model.name == request.model.strip().lower() else replace(request, model=model.name)
    refusals = []
    for model in candidates((), (), asked).models:
        try:
            _check_for(model, asked)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return replace(request, model=AUTO)
    raise refusals[0]


def _check_for(model: Model, asked: FitRequest) -> None:
    asked = asked.in_names_of(model)
    model, values = model.including(asked.parameter_names), {**asked.start, **asked.fix}
    for name in (*values, *asked.free):
        is_other = model.process_inputs.name_of(model, name) or model.find_small_signal(name)
        if model.find(name) or not is_other:
            parameter = model.parameter(name)
            if (value := values.get(name)) is not None:
                parameter.check(value)
    if asked.recipe:
        checked_recipe(asked.recipe, model)

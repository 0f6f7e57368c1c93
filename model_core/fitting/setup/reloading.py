"""A setup for a model whose source has been edited."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from model_core.data.device import Device
from model_core.errors import InputError
from model_core.fitting.setup.recipes import checked_recipe
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.setup.starting import setup_from_data
from model_core.modelling.model import Model


def with_reloaded_model(old: Setup, model: Model, devices: Sequence[Device]) -> Setup:
    """The values, freedoms, bounds and ties of `old`, wherever the new model still takes them.

    A parameter that stood at the module's default follows that default, since editing it is meant to show.
    """
    model = model.including(old.model.names)
    if devices:
        settings = setup_from_data(devices, model).settings
    else:
        settings = {p.name: Setting(p.default, *p.bounds) for p in model.parameters}
    setup = replace(old, model=model, settings=settings, recipe=None, bins=())
    kept = {name: setting for name, setting in old.settings.items() if name in settings}
    for name, setting in kept.items():
        is_untouched = setting.freedom is Freedom.AUTO and setting.value == old.model.parameter(name).default
        with contextlib.suppress(InputError):
            setup = setup.with_value(name, model.parameter(name).default if is_untouched else setting.value)
        with contextlib.suppress(InputError):
            if setting.freedom in (Freedom.FREE, Freedom.FIXED):
                setup = setup.with_freedom(name, setting.freedom)
            if setting.bounded_by_user:
                setup = setup.with_bounds(name, setting.low, setting.high)
    for name, setting in kept.items():
        with contextlib.suppress(InputError):
            setup = setup.with_tie(name, setting.expression) if setting.expression else setup
    with contextlib.suppress(InputError):
        setup = replace(setup, recipe=old.recipe and checked_recipe(old.recipe, model))
    return setup

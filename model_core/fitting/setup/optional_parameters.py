"""Giving a setup parameters that its model has only on request."""

from collections.abc import Iterable
from dataclasses import replace

from model_core.fitting.setup.settings import Setting, Setup


def including(setup: Setup, names: Iterable[str]) -> Setup:
    """The setup with those of `names` that are optional, each new one at its default and its own bounds."""
    model = setup.model.including(names)
    if model is setup.model:
        return setup
    settings = {p.name: setup.settings.get(p.name) or Setting(p.default, *p.bounds) for p in model.parameters}
    return replace(setup, model=model, settings=settings)

"""What a project from a file must satisfy beyond its types, as its numbers and names go on into decks."""

import math
import re
from collections.abc import Iterable, Mapping, Sized

import numpy as np

from model_core.data.curve import Curve
from model_core.data.device import CONDITIONS, Device, checked
from model_core.data.health.findings import checked_causes
from model_core.data.measurement import Sample
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipes import checked_recipe
from model_core.fitting.setup.settings import Setup
from model_core.measurements import kind_of
from model_core.modelling.card import Card, checked_name
from model_core.modelling.model import Model
from model_core.project.state import Project
from model_core.project.work import Work

_WORD = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.]{0,63}")


def check_objects(objects: Iterable[object]) -> None:
    """Raises `ValueError`."""
    for each in objects:
        if isinstance(each, Curve):
            _check_columns(values for values in vars(each).values() if isinstance(values, np.ndarray))
        elif isinstance(each, Sample):
            for trace in kind_of(each).traces(each):
                _check_columns((trace.x.values, trace.y.values))
        elif isinstance(each, Device):
            _check_device(each)
        elif isinstance(each, Card):
            _check_card(each)
        elif isinstance(each, Work | FitResult):
            _check_setup(each.setup)
            _require(bool(each.devices or each.small_signal), "a fit has no measurement")
        elif isinstance(each, Project):
            _require(each.unused <= set(range(len(each.devices))), "a device that is left out does not exist")


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _check_columns(columns: Iterable[Sized]) -> None:
    _require(len(set(map(len, columns))) == 1, "the columns of a curve differ in length")


def _check_device(device: Device) -> None:
    _require(bool(device.curves) and all(map(len, device.curves)), "a device or a curve has no points")
    points = device.points
    _require(all(np.isfinite(values).all() for values in vars(points).values()), "a reading is not a number")
    for name in CONDITIONS:
        if (value := getattr(device, name)) is not None:
            checked(name, value)
    if device.given_floor is not None:
        checked("floor", device.given_floor)
    checked_causes(device.kept)


def _check_setup(setup: Setup) -> None:
    _check_values(setup.model, setup.values)
    _require(setup.settings.keys() >= set(setup.per_square), "a lead resistance is missing")
    for name, setting in setup.settings.items():
        _require(-math.inf < setting.low <= setting.high < math.inf, f"the bounds of {name} are not in order")
    _check_card(setup.card)
    setup.follow_ties(setup.values)
    if setup.recipe:
        checked_recipe(setup.recipe, setup.model)


def _check_card(card: Card) -> None:
    checked_name(card.name)
    checked("temperature", card.tnom)
    _check_values(card.model, card.values)
    for name, value in (*card.other_values.items(), *card.layout.items()):
        plain = _WORD.fullmatch(value) if isinstance(value, str) else math.isfinite(value)
        _require(bool(_WORD.fullmatch(name) and plain), "a parameter is not a plain name and value")


def _check_values(model: Model, values: Mapping[str, float]) -> None:
    _require(values.keys() == set(model.names), f"the parameters are not those of {model.title}")
    _require(all(map(math.isfinite, values.values())), "a parameter is not a finite number")
    for parameter in model.parameters:
        if parameter.choices:
            parameter.check(values[parameter.name])

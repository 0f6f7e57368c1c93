"""Two cards on either side of one parameter's value. The gap between their curves shows where it acts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.analysis.response import respond_at
from model_core.assessment.measures import effective_floor
from model_core.data.device import Device
from model_core.errors import InputError
from model_core.fitting.objective.coordinates import axis_of
from model_core.fitting.setup.settings import Freedom, Setup, keeping_bins, values_at
from model_core.modelling.card import Card
from model_core.plots.families import spread

# Of the range between the bounds, widest first.
_STEPS = (0.25, 0.1, 0.03, 0.01, 0.003, 0.001)
# The widest gap that still reads as a band: over the largest current, and in decades.
_WIDEST_SHARE, _WIDEST_DECADES = 0.15, 1.0
_SAMPLE = 300
_NO_EFFECT = 1e-4


class Influence(NamedTuple):
    label: str
    low: Card
    high: Card


def influence_of(setup: Setup, name: str, devices: Sequence[Device]) -> Influence | None:
    """None for a name that is not one of the model's parameters."""
    parameter = setup.model.find(name)
    if not parameter:
        return None
    name, setting = parameter.name, setup.settings[parameter.name]
    here = axis_of(parameter, setting).position(setting.value)
    try:
        loose = setup.with_freedom(name, Freedom.AUTO) if setting.freedom is Freedom.TIED else setup
        for step in _STEPS:
            ends = [float(axis_of(parameter, setting).value(np.clip(here + s, 0, 1))) for s in (-step, step)]
            if parameter.choices:
                ends = [min(parameter.choices), max(parameter.choices)]
            cards = [keeping_bins(setup, loose.with_values({name: value})).card for value in ends]
            share, decades = np.max(
                [_gap(cards, device, _SAMPLE // len(devices)) for device in devices], axis=0
            )
            if share <= _WIDEST_SHARE and decades <= _WIDEST_DECADES:
                break
    except (InputError, ArithmeticError):
        return None
    if setup.bins:
        ends = [values_at(setup, devices[0].size)[name] + end - setting.value for end in ends]
    label = f"{parameter.label or name} from {ends[0]:.3g} to {ends[1]:.3g} {parameter.unit}".strip()
    return Influence(f"{label}: no effect on the currents" if decades < _NO_EFFECT else label, *cards)


def _gap(cards: Sequence[Card], device: Device, count: int) -> tuple[float, float]:
    """The widest gap between two cards at `count` of its points: over the largest current, and in decades."""
    rows = np.array(spread(range(len(device.points)), count))
    with np.errstate(all="ignore"):
        low, high = (respond_at(card, device, rows) for card in cards)
        sizes = np.abs([[low.id, low.ib], [high.id, high.ib]]) + effective_floor(device)
        return np.abs(high.id - low.id).max() / sizes.max(), np.abs(np.log10(sizes[1] / sizes[0])).max()

"""Changes to a foundry's card that are the same in all its bins, and so open no step between them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.parameter import Need, Parameter, Role

# SPICE's binning names the size terms of every parameter by these first letters.
TERM_LETTERS = "LWP"
# The swing needs a large factor in the cold. A velocity that took one would no longer be silicon's.
_LARGEST_FACTOR, _LARGEST_VELOCITY_FACTOR = 100.0, 2.0
# A shift is counted in this share of the parameter's range, and may reach most of that range.
_SHIFT_UNIT, _LARGEST_SHIFT = 0.1, 7.0


class Change(NamedTuple):
    """How one parameter moves with a pure number, the amount, which is 0 for no change.

    A factor multiplies the parameter together with its size terms. A shift adds to the parameter alone.
    """

    parameter: Parameter
    is_factor: bool

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def reach(self) -> float:
        """The largest amount, of either sign."""
        if self.parameter.role is Role.VELOCITY:
            return math.log(_LARGEST_VELOCITY_FACTOR)
        return math.log(_LARGEST_FACTOR) if self.is_factor else _LARGEST_SHIFT

    def size(self, amount: Quantity) -> Quantity:
        """The factor, or the shift in the parameter's unit."""
        low, high = self.parameter.bounds
        return np.exp(amount) if self.is_factor else amount * _SHIFT_UNIT * (high - low)

    def describe(self, amount: float) -> str:
        """Such as "U0 × 1.04" or "VTH0 + 0.012 V"."""
        size = self.size(amount)
        if self.is_factor:
            return f"{self.name} × {size:.4g}"
        return f"{self.name} {'−' if size < 0 else '+'} {abs(size):.3g} {self.parameter.unit}".rstrip()


def change_of(card: Card, name: str) -> Change:
    """The way in which a parameter of the card is moved. Raises `InputError` if it cannot be.

    A factor keeps the sign of one that must stay positive. It also suits a temperature slope: carried down
    to 4 K, the slopes' small differences between the bins would grow to many times the current.
    """
    parameter = card.model.including([name]).parameter(name)
    if parameter.choices:
        raise InputError(f"{parameter.name} cannot be adjusted: {parameter.unfittable}")
    scales = parameter.bounds[0] >= 0 or parameter.need is Need.TWO_TEMPERATURES
    cards = [each.card for each in card.bins] or [card]
    return Change(
        parameter, scales and any(each.values.get(parameter.name, parameter.default) for each in cards)
    )


def changed_values(values: Values, amounts: Mapping[Change, Quantity]) -> dict[str, Quantity]:
    """One bin's values after the changes. The amounts broadcast."""
    moved = dict(values)
    # Factors come first, so that the shift of a size term is not scaled with its parameter.
    for change, amount in sorted(amounts.items(), key=lambda item: not item[0].is_factor):
        if change.is_factor:
            names = change.name, *(letter + change.name for letter in TERM_LETTERS)
            moved |= {name: moved[name] * change.size(amount) for name in names if name in moved}
        else:
            moved[change.name] = moved[change.name] + change.size(amount)
    return moved


def changed_card(card: Card, amounts: Mapping[Change, float]) -> Card:
    """The card with the changes in each of its bins. A bin gains any size term that is shifted."""
    if card.bins:
        bins = tuple(each._replace(card=changed_card(each.card, amounts)) for each in card.bins)
        return replace(card, model=bins[0].card.model, values=bins[0].card.values, bins=bins)
    model = card.model.including(change.name for change in amounts)
    complete = {p.name: card.values.get(p.name, p.default) for p in model.parameters}
    values = {name: float(value) for name, value in changed_values(complete, amounts).items()}
    return replace(card, model=model, values=values)

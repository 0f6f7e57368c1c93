"""Taking an imported card's values into a setup."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from model_core.data.device import Device, channel_type
from model_core.errors import InputError
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.modelling.card import Card
from model_core.modelling.model import Model


def imported_values(card: Card | None, model: Model, devices: Sequence[Device]) -> dict[str, float]:
    """The values that the card states and the model has. Raises `InputError` for the wrong polarity."""
    if card is None:
        return {}
    if devices and card.polarity != devices[0].polarity:
        kinds = channel_type(card.polarity), channel_type(devices[0].polarity)
        raise InputError(f"the start card {card.name} is {kinds[0]}, but the data is {kinds[1]}")
    stated = card.values.keys() if card.stated is None else card.stated
    usable = {name: value for name, value in card.values.items() if name in stated and name in model.names}
    # Level 1 writes an absent TOX as 0, which Level 3 cannot take.
    return {name: value for name, value in usable.items() if value or model.parameter(name).minimum_allowed}


def with_imported(setup: Setup, imported: Mapping[str, float], card: Card | None) -> Setup:
    """A tie stays where the card obeys it. Where it does not, the card's value stands."""
    tied = setup.names_with(Freedom.TIED)
    for name, value in imported.items():
        if name not in tied:
            setup = setup.with_value(name, value)
    for name in tied:
        if name in imported and not math.isclose(setup.settings[name].value, imported[name], rel_tol=1e-6):
            setup = setup.with_value(name, imported[name])
    if card is None:
        return setup
    setup = replace(setup, source=card.source)
    if card.model.charges.family != setup.model.charges.family:
        return setup
    small_signal, passed_through = setup.model.split_other_values(card.other_values)
    return replace(
        setup,
        small_signal_values=small_signal,
        passed_through=passed_through,
        per_square=card.per_square if setup.model.is_native else (),
        layout=card.layout,
    )

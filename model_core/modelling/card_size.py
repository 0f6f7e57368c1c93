"""The size of a device whose files give none, where a card does."""

from collections.abc import Iterable
from dataclasses import replace

from model_core.data.device import Device, Origin
from model_core.errors import Notice
from model_core.modelling.card import Card
from model_core.units import format_si


def at_card_size(devices: Iterable[Device], card: Card) -> list[Device]:
    """The devices, of which any without W and L takes those that the card itself states, and says so.

    A vendor's gain, resistances and capacitances hold only for that size, and not for W = L.
    """
    if not (card.source and card.source.size):
        return list(devices)
    w, l = card.source.size
    message = f"W = {format_si(w, 'm')} and L = {format_si(l, 'm')} are those of the card {card.name}"
    return [
        replace(
            device,
            w=w,
            l=l,
            origins={**device.origins, "w": Origin.ASSUMED, "l": Origin.ASSUMED},
            reading_notices=(*device.reading_notices, Notice("size-from-card", message)),
        )
        if device.w is None and device.l is None
        else device
        for device in devices
    ]

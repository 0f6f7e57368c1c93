"""Slow and fast versions of a card: its threshold moved, and its current scaled."""

import math
from dataclasses import dataclass, replace

from model_core.data.device import sign_of
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.parameter import SERIES_RESISTANCES, Role

# Section: the speed of its NMOS and of its PMOS.
CORNERS = {"typical": (0, 0), "slow": (-1, -1), "fast": (1, 1), "slow_fast": (-1, 1), "fast_slow": (1, -1)}
_LARGEST_SHIFT = 2.0
_LARGEST_FACTOR = 10.0
# Mobility and velocity move together and resistances against them, so that no saturation voltage changes.
_WITH_GAIN = (Role.GAIN, Role.MOBILITY, Role.VELOCITY)


@dataclass(frozen=True)
class Spread:
    """How far the corners lie from the typical card. `basis` says where the numbers came from."""

    # Volts by which the slow device is harder to turn on, and the fast one easier.
    threshold: float
    # Factors on the current at equal overdrive.
    slow_gain: float
    fast_gain: float
    basis: str


def stated_spread(threshold: float, gain: float) -> Spread:
    """`gain` is a fraction of the current."""
    if not 0 <= threshold <= _LARGEST_SHIFT:
        raise InputError(
            f"the threshold spread must be 0 to {_LARGEST_SHIFT:g} V, not {threshold:g}; 30m is 30 mV"
        )
    if not 0 <= gain <= 0.9:
        raise InputError(f"the gain spread must be 0 to 90 %, not {100 * gain:g} %; write 10% or 0.1")
    basis = f"stated, not measured: threshold +-{1e3 * threshold:g} mV, gain +-{100 * gain:g} %"
    return Spread(threshold, 1 - gain, 1 + gain, basis)


def spread_to_match(
    card: Card, threshold: float, log_current: float, on: tuple[float, float], basis: str
) -> Spread:
    """The spread that moves the threshold, and ln(Id) at `on` = (Vgs, Vds), by these amounts."""

    def gain(speed: int) -> float:
        typical, moved = (float(c.evaluate(*on).id) for c in (card, skewed(card, -speed * threshold, 1.0)))
        factor = math.exp(speed * log_current) * typical / moved if moved else math.inf
        if threshold > _LARGEST_SHIFT or not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
            raise InputError("the devices differ too much to be repeats of one design")
        return factor

    return Spread(threshold, gain(-1), gain(1), basis)


def at_corner(card: Card, spread: Spread, corner: str) -> Card:
    n_speed, p_speed = CORNERS[corner]
    speed = n_speed if card.polarity == "n" else p_speed
    if not speed:
        return card
    return skewed(card, -speed * spread.threshold, spread.fast_gain if speed > 0 else spread.slow_gain)


def threshold_of(card: Card) -> float:
    """In volts, as an n-channel value."""
    values = card.model.n_channel(card.values, sign_of(card.polarity))
    return float(card.model.value_of(Role.THRESHOLD, values))


def skewed(card: Card, shift: float, gain: float) -> Card:
    """The card with its threshold `shift` volts harder to reach, and its current times `gain`."""
    values = dict(card.values)
    for parameter in card.model.parameters:
        name, role = parameter.name, parameter.role or parameter.term_of
        if parameter.role in (Role.THRESHOLD, Role.FLAT_BAND):
            values[name] += shift * (sign_of(card.polarity) if parameter.mirrored else 1)
        elif role in _WITH_GAIN:
            values[name] *= gain
        elif role in SERIES_RESISTANCES:
            values[name] /= gain
    bins = tuple(each._replace(card=skewed(each.card, shift, gain)) for each in card.bins)
    return replace(card, values=values, bins=bins)

"""KF in each simulator's own definition. A card holds ngspice's; docs/small-signal.md lists the others."""

from dataclasses import replace

from model_core.modelling.card import Card
from model_core.modelling.parts.noise import flicker_divisor
from model_core.modelling.parts.physics import oxide_capacitance
from model_core.modelling.small_signal import extra_values
from model_core.spice.writing.dialects import Dialect

# They divide by Cox·Leff², as SPICE2 and BSIM3 do; ngspice's Levels 1 to 3 divide by Cox²·W·Leff.
_AS_IN_SPICE2 = ("LTspice", "HSPICE", "Spectre")
_ASSUMED_TOX = 1e-7


def needs_conversion(card: Card, dialect: Dialect) -> bool:
    classic = card.model.is_native and card.model.level in (1, 2, 3)
    return classic and bool(card.carried.get("KF")) and dialect.title in _AS_IN_SPICE2


def with_flicker_for(card: Card, size: tuple[float, float], dialect: Dialect) -> Card:
    if not needs_conversion(card, dialect):
        return card
    p = extra_values(card)
    theirs = oxide_capacitance(p["TOX"] or _ASSUMED_TOX) * (size[1] - 2 * p["LD"]) ** 2
    converted = {"KF": p["KF"] * theirs / flicker_divisor(card, *size, 1.0, p)}
    return replace(
        card, carried={**card.carried, **converted, **({"NLEV": 0.0} if dialect.title == "HSPICE" else {})}
    )

"""From a card's values to those of one device: its size and its temperature, but no bias yet."""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Instance, Parasitics, Quantity, Values
from model_core.modelling.parts.physics import CM2, CM3, band_gap

# BSIM3 has constants of its own, a few parts in a million from those of Levels 1 to 3.
CHARGE = 1.60219e-19
VOLTS_PER_KELVIN = 8.617087e-5
SILICON = 1.03594e-10
OXIDE = 3.453133e-11
MICRON = 1e-6
# A doping above these is taken to be per m³, not per cm³.
DENSEST = {"NCH": 1e20, "NGATE": 1e23}
# What ngspice gives a junction whose instance states no area, at any temperature, in amperes.
_BARE_JUNCTION = 1e-14


class Sized(dict[str, Quantity]):
    """Looking up P gives P + LP/L + WP/W + PP/(L·W), for those of the terms that the card has."""

    def __init__(self, card: Values, w: Quantity, l: Quantity) -> None:
        self._card = card
        self.width, self.length = effective_size(card, w, l)

    def __missing__(self, name: str) -> Quantity:
        value = self._card[name]
        if name in DENSEST:
            value = np.where(value > DENSEST[name], CM3, 1.0) * value
        for letter, sizes in (("L", [self.length]), ("W", [self.width]), ("P", [self.length, self.width])):
            if (term := self._card.get(letter + name)) is not None:
                for size in sizes:
                    term = term * MICRON / size
                value = value + term
        self[name] = value
        return value


def effective_size(p: Values, w: Quantity, l: Quantity) -> tuple[Quantity, Quantity]:
    """Width and length of the channel, before any bias narrows it."""

    def offset(side: str) -> Quantity:
        total = p[f"{side}INT"]
        for name, by_l, by_w in ((f"{side}L", 1, 0), (f"{side}W", 0, 1), (f"{side}WL", 1, 1)):
            if name in p:
                total = total + p[name] / (
                    l ** (by_l * p.get(f"{side}LN", 1.0)) * w ** (by_w * p.get(f"{side}WN", 1.0))
                )
        return total

    return w + p.get("XW", 0.0) - 2 * offset("W"), l + p.get("XL", 0.0) - 2 * offset("L")


def surface_potential(doping: Quantity, kelvin: Quantity) -> Quantity:
    """Twice the Fermi potential, for a doping in 1/cm³."""
    vt = VOLTS_PER_KELVIN * kelvin
    intrinsic = 1.45e10 * (kelvin / 300.15) ** 1.5 * np.exp(21.5565981 - band_gap(kelvin) / (2 * vt))
    return 2 * vt * np.log(doping / intrinsic)


def short_channel_share(x: Quantity) -> Quantity:
    """exp(-x/2) + 2 exp(-x): how much of the drain's field reaches a channel x natural lengths long."""
    half = np.exp(-0.5 * x)
    return half * (1 + 2 * half)


class Process(NamedTuple):
    """Electrostatics at zero bias. They are taken at TNOM, whatever the device's temperature."""

    cox: Quantity
    phi: Quantity
    root_phi: Quantity
    # The depletion width is this times sqrt(phi - Vbs).
    depletion_scale: Quantity
    # The natural length of the short-channel effects.
    natural_length: Quantity
    # Built-in potential of the junctions, less phi.
    barrier: Quantity


def process_of(p: Values, instance: Instance) -> Process:
    cox, kelvin = OXIDE / p["TOX"], instance.nominal_kelvin
    phi = surface_potential(p["NCH"], kelvin)
    root_phi, scale = np.sqrt(phi), np.sqrt(2 * SILICON * CM3 / CHARGE / p["NCH"])
    # Source and drain are doped to 1e20 /cm³.
    barrier = VOLTS_PER_KELVIN * kelvin * np.log(1e20 / p["NCH"])
    return Process(cox, phi, root_phi, scale, np.sqrt(SILICON / cox * scale * root_phi), barrier)


class Heated(NamedTuple):
    # T/TNOM - 1.
    rise: Quantity
    vt: Quantity
    # In m²/Vs.
    mobility: Quantity
    ua: Quantity
    ub: Quantity
    uc: Quantity
    vsat: Quantity
    # In ohms, for this width.
    resistance: Quantity


def heated(p: Sized, instance: Instance) -> Heated:
    ratio = instance.kelvin / instance.nominal_kelvin
    rise = ratio - 1
    ua, ub, uc = (p[name] + p[f"{name}1"] * rise for name in ("UA", "UB", "UC"))
    return Heated(
        rise,
        VOLTS_PER_KELVIN * instance.kelvin,
        np.where(p["U0"] > 1, CM2, 1.0) * p["U0"] * ratio ** p["UTE"],
        ua,
        ub,
        uc,
        p["VSAT"] - p["AT"] * rise,
        (p["RDSW"] + p["PRT"] * rise) / (p.width / MICRON) ** p["WR"],
    )


def parasitics(p: Values, instance: Instance) -> Parasitics:
    """Chapter 9 of the manual."""

    def saturation(area: float) -> Quantity:
        if not area:
            return _BARE_JUNCTION
        temperatures = instance.nominal_kelvin, instance.kelvin
        nominal, actual = (band_gap(kelvin) / (VOLTS_PER_KELVIN * kelvin) for kelvin in temperatures)
        growth = nominal - actual + p.get("XTI", 3.0) * np.log(instance.kelvin / instance.nominal_kelvin)
        return area * np.maximum(p.get("JS", 1e-4), 0.0) * np.exp(growth / p["NJ"])

    rd, rs = (p["RSH"] * count for count in instance.squares)
    drain, source = map(saturation, instance.areas)
    slope = p["NJ"] * VOLTS_PER_KELVIN * instance.kelvin
    return Parasitics(rd, rs, (drain, source), slope, p["IJTH"], ideal=True)

"""From a card's values to those of one device: its size and its temperature, but no bias yet."""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Instance, Parasitics, Quantity, Values
from model_core.modelling.parts.physics import CM2, CM3, band_gap

# q, k/q, εsi and εox in SI units, as ngspice's BSIM3 has them: a few parts in a million from those
# of its Levels 1 to 3. The manual gives no values.
CHARGE = 1.60219e-19
VOLTS_PER_KELVIN = 8.617087e-5
SILICON = 1.03594e-10
OXIDE = 3.453133e-11
MICRON = 1e-6
# ngspice takes a doping above these to be per m³, not per cm³.
DENSEST = {"NCH": 1e20, "NGATE": 1e23}
# What ngspice gives a junction whose instance states no area, at any temperature, in amperes.
_BARE_JUNCTION = 1e-14


class Sized(dict[str, Quantity]):
    """Looking up P gives P + LP/L + WP/W + PP/(L·W), for those of the terms that the card has.

    L and W are `leff` and `weff`, the effective sizes, which are held in metres and enter in microns.
    """

    def __init__(self, card: Values, w: Quantity, l: Quantity) -> None:
        self._card = card
        self.weff, self.leff = effective_size(card, w, l)

    def __missing__(self, name: str) -> Quantity:
        value = self._card[name]
        if name in DENSEST:
            value = np.where(value > DENSEST[name], CM3, 1.0) * value
        for letter, sizes in (("L", [self.leff]), ("W", [self.weff]), ("P", [self.leff, self.weff])):
            if (term := self._card.get(letter + name)) is not None:
                for size in sizes:
                    term = term * MICRON / size
                value = value + term
        self[name] = value
        return value


def effective_size(p: Values, w: Quantity, l: Quantity) -> tuple[Quantity, Quantity]:
    """Weff' and Leff in metres, for the drawn size; DWG and DWB have not yet narrowed the channel."""

    def offset(side: str) -> Quantity:
        total = p[f"{side}INT"]
        l_power, w_power = p.get(f"{side}LN", 1.0), p.get(f"{side}WN", 1.0)
        if f"{side}L" in p:
            total = total + p[f"{side}L"] / l**l_power
        if f"{side}W" in p:
            total = total + p[f"{side}W"] / w**w_power
        if f"{side}WL" in p:
            total = total + p[f"{side}WL"] / (l**l_power * w**w_power)
        return total

    return w + p.get("XW", 0.0) - 2 * offset("W"), l + p.get("XL", 0.0) - 2 * offset("L")


def surface_potential(doping: Quantity, kelvin: Quantity) -> Quantity:
    """Φs in volts: twice the Fermi potential, for a doping in 1/cm³."""
    vt = VOLTS_PER_KELVIN * kelvin
    ni = 1.45e10 * (kelvin / 300.15) ** 1.5 * np.exp(21.5565981 - band_gap(kelvin) / (2 * vt))
    return 2 * vt * np.log(doping / ni)


def short_channel_share(x: Quantity) -> Quantity:
    """exp(-x/2) + 2 exp(-x): how much of the drain's field reaches a channel of length x·lt."""
    half = np.exp(-0.5 * x)
    return half * (1 + 2 * half)


class Process(NamedTuple):
    """Electrostatics at zero bias. They are taken at TNOM, whatever the device's temperature."""

    # In F/m².
    cox: Quantity
    # Φs, in volts.
    phi: Quantity
    sqrt_phi: Quantity
    # The depletion width Xdep, in metres, is this times sqrt(Φs - Vbs).
    xdep_scale: Quantity
    # The characteristic length of the short-channel effects, in metres.
    lt0: Quantity
    # The built-in potential of the junctions less Φs, in volts.
    vbi_less_phi: Quantity


def process_of(p: Values, instance: Instance) -> Process:
    """The electrostatics that TOX and NCH give."""
    cox, kelvin = OXIDE / p["TOX"], instance.nominal_kelvin
    phi = surface_potential(p["NCH"], kelvin)
    sqrt_phi, xdep_scale = np.sqrt(phi), np.sqrt(2 * SILICON * CM3 / CHARGE / p["NCH"])
    # Source and drain are doped to 1e20 /cm³.
    vbi_less_phi = VOLTS_PER_KELVIN * kelvin * np.log(1e20 / p["NCH"])
    return Process(
        cox, phi, sqrt_phi, xdep_scale, np.sqrt(SILICON / cox * xdep_scale * sqrt_phi), vbi_less_phi
    )


class Heated(NamedTuple):
    """The values that depend on the device's temperature, in SI units."""

    # T/TNOM - 1.
    rise: Quantity
    # The thermal voltage kT/q.
    vt: Quantity
    # In m²/Vs.
    u0: Quantity
    ua: Quantity
    ub: Quantity
    uc: Quantity
    vsat: Quantity
    # In ohms, for this width, before PRWG and PRWB.
    rds0: Quantity


def heated(p: Sized, instance: Instance) -> Heated:
    """The values at `instance.kelvin`. As in ngspice, a U0 above 1 is taken to be in cm²/Vs."""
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
        (p["RDSW"] + p["PRT"] * rise) / (p.weff / MICRON) ** p["WR"],
    )


def parasitics(p: Values, instance: Instance) -> Parasitics:
    """Lead resistances in ohms and junction saturation currents in amperes: chapter 9 of the manual."""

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

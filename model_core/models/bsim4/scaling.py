"""From a card's values to those of one device: its size, layout and temperature, but no bias yet.

Numbers in brackets are the equations of the BSIM4.8 manual, and names are its symbols in lower case.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import may_hold
from model_core.modelling.parts.physics import CM2, CM3, band_gap
from model_core.models.bsim3.scaling import CHARGE, MICRON, SILICON, VOLTS_PER_KELVIN
from model_core.models.bsim4.defaults import FOLLOWS, stated
from model_core.models.bsim4.optional_parameters import SCALABLE
from model_core.models.bsim4.small_signal_parameters import SCALABLE_CHARGE

# ε0 in F/m, as ngspice's BSIM4 has it. Its other constants are those of its BSIM3.
VACUUM = 8.85418e-12
# ngspice keeps the argument of most exponentials within this; the manual has no such limit.
LARGEST_EXPONENT = 34.0
_SMALLEST_EXPONENTIAL = float(np.exp(-LARGEST_EXPONENT))
_TERMS = {
    name: ("L" + name, "W" + name, "P" + name) for name in (*(p.name for p in SCALABLE), *SCALABLE_CHARGE)
}


def limited_exp(x: Quantity) -> Quantity:
    """eˣ, with x kept between -34 and 34."""
    return np.exp(np.minimum(np.maximum(x, -LARGEST_EXPONENT), LARGEST_EXPONENT))


def theta(x: Quantity) -> Quantity:
    """0.5 / (cosh x - 1) of (2.25): how much of the drain's field reaches a channel of length x·lt."""
    decay = np.exp(-np.minimum(x, LARGEST_EXPONENT))
    rest = 1 - decay
    return decay / (rest * rest + 2 * _SMALLEST_EXPONENTIAL * decay)


def size_offset(card: Values, names: str, w: Quantity, l: Quantity) -> Quantity:
    """dL or dW in metres, (1.12) to (1.17). `names`: its constant, then its terms in 1/L, 1/W and 1/(L·W)."""
    constant, *terms = names.split()
    total, (by_l, by_w, by_area) = stated(card, constant), (stated(card, name) for name in terms)
    if any(may_hold(term != 0) for term in (by_l, by_w, by_area)):
        side = terms[0][0]
        length, width = l ** stated(card, side + "LN"), w ** stated(card, side + "WN")
        total = total + by_l / length + by_w / width + by_area / (length * width)
    return total


def effective_size(card: Values, w: Quantity, l: Quantity) -> tuple[Quantity, Quantity]:
    """Weff' and Leff in metres, (1.9) and (1.11), for the drawn size of one finger."""
    w, l = w + stated(card, "XW"), l + stated(card, "XL")
    dw, dl = (size_offset(card, names, w, l) for names in ("WINT WL WW WWL", "LINT LL LW LWL"))
    return w - 2 * dw, l - 2 * dl


class Sized(dict[str, Quantity]):
    """The values of one n-channel device. Looking up P gives P + LP/Leff + WP/Weff + PP/(Leff·Weff).

    The sizes enter that sum in microns. As attributes they are in metres, and of one finger.
    """

    def __init__(self, card: Values, instance: Instance) -> None:
        self.card, self.instance, self.layout = card, instance, instance.layout
        self.nf = self.layout.get("NF", 1.0)
        self.weff, self.leff = effective_size(card, instance.w / self.nf, instance.l)
        # The size on the wafer, from which the offsets are taken.
        self.printed = instance.w / self.nf + stated(card, "XW"), instance.l + stated(card, "XL")
        per_length, per_width = MICRON / self.leff, MICRON / self.weff
        self._term_factors = per_length, per_width, per_length * per_width
        self.version = self.mode("VERSION")
        # T/TNOM, and T - TNOM.
        self.t_ratio = instance.kelvin / instance.nominal_kelvin
        self.delta_t = instance.kelvin - instance.nominal_kelvin
        self.vt, self.vt_nominal = (VOLTS_PER_KELVIN * t for t in (instance.kelvin, instance.nominal_kelvin))

    def __missing__(self, name: str) -> Quantity:
        value = stated(self.card, name, self.instance.sign)
        for term, factor in zip(_TERMS.get(name, ()), self._term_factors, strict=False):
            if term in self.card or term in FOLLOWS:
                coefficient = stated(self.card, term)
                if may_hold(coefficient != 0):
                    value = value + coefficient * factor
        self[name] = value
        return value

    def mode(self, name: str) -> float:
        """The value of a parameter that selects an equation, and so is one number for all devices."""
        value = stated(self.card, name)
        return float(value.flat[0] if isinstance(value, np.ndarray) else value)

    def at_least(self, value: Quantity, lowest: float) -> Quantity:
        """`value`, raised to `lowest` if the card lets ngspice's check (PARAMCHK) mend values."""
        return np.maximum(value, lowest) if self.mode("PARAMCHK") else value

    @cached_property
    def weffcj(self) -> Quantity:
        """The width of the source and drain diffusions in metres, (1.17)."""
        return self.printed[0] - 2 * size_offset(self.card, "DWJ WLC WWC WWLC", *self.printed)

    @cached_property
    def active(self) -> tuple[Quantity, Quantity]:
        """Wactive and Lactive in metres, (1.13) and (1.14): the size that holds charge."""
        w, l = self.printed
        dw, dl = (size_offset(self.card, names, w, l) for names in ("DWC WLC WWC WWLC", "DLC LLC LWC LWLC"))
        return w - 2 * dw, l - 2 * dl


def surface_potential(ndep: Quantity, phin: Quantity, kelvin: Quantity) -> Quantity:
    """Φs in volts, (2.11), for a doping in 1/cm³."""
    return 0.4 + VOLTS_PER_KELVIN * kelvin * (np.log(ndep) - _log_ni(kelvin)) + phin


def _log_ni(kelvin: Quantity) -> Quantity:
    """The logarithm of the intrinsic density in 1/cm³, (13.63), which itself underflows in the cold."""
    barrier = band_gap(kelvin) / (2 * VOLTS_PER_KELVIN * kelvin)
    return np.log(1.45e10 * (kelvin / 300.15) ** 1.5) + 21.5565981 - barrier


class Process(NamedTuple):
    """Electrostatics at zero bias, in SI units. They are taken at TNOM, whatever the temperature."""

    coxe: Quantity
    toxp: Quantity
    coxp: Quantity
    phi: Quantity
    sqrt_phi: Quantity
    xdep0: Quantity
    # The characteristic length of the short-channel effects, (2.34).
    lt0: Quantity
    # The length of the high-field zone at the drain, (5.40).
    litl: Quantity
    vbi_less_phi: Quantity
    # The flat-band voltage between the gate and the source or drain, (4.18).
    vfbsd: Quantity


def process_of(p: Sized) -> Process:
    """The electrostatics that the oxide and the dopings give."""
    oxide, toxp, kelvin = p["EPSROX"] * VACUUM, p["TOXE"] - p["DTOX"], p.instance.nominal_kelvin
    coxe, phi = oxide / p["TOXE"], surface_potential(p["NDEP"], p["PHIN"], kelvin)
    xdep0 = np.sqrt(2 * SILICON * CM3 / CHARGE * phi / p["NDEP"])
    # ngspice takes εsi/εox as 3 here, and minds EPSROX only from version 4.6.
    permittivity_ratio = 3 * 3.9 / p["EPSROX"] if p.version >= 4.6 else 3.0
    litl = np.sqrt(permittivity_ratio * p["XJ"] * p["TOXE"])
    vbi = p.vt_nominal * (np.log(p["NSD"] * p["NDEP"]) - 2 * _log_ni(kelvin))
    vfbsd = p.vt_nominal * np.log(np.where(p["NGATE"] > 0, p["NGATE"] / p["NSD"], 1.0))
    lt0 = np.sqrt(SILICON / coxe * xdep0)
    return Process(coxe, toxp, oxide / toxp, phi, np.sqrt(phi), xdep0, lt0, litl, vbi - phi, vfbsd)


class Stress(NamedTuple):
    """What the stress of the trench isolation does to a device: a factor on VSAT, and three shifts.

    The manual also has a factor on the mobility, (14.5), which has no effect in ngspice.
    """

    vsat: Quantity = 1.0
    vth0: Quantity = 0.0
    k2: Quantity = 0.0
    eta0: Quantity = 0.0


def stress_of(p: Sized) -> Stress:
    """Chapter 14. It acts only on an instance that states SA and SB, and SD if it has several fingers."""
    sa, sb, sd = (p.layout.get(name, 0.0) for name in ("SA", "SB", "SD"))
    acts = (sa > 0) & (sb > 0) & ((p.nf == 1) | (sd > 0))
    if not may_hold(acts):
        return Stress()
    drawn, (width, length) = p.instance.l, p.printed

    def k_stress(name: str, powers: str) -> Quantity:
        by_l, by_w = length ** p["LLOD" + powers], (width + p["WLOD"]) ** p["WLOD" + powers]
        return 1 + p["L" + name] / by_l + p["W" + name] / by_w + p["P" + name] / (by_l * by_w)

    def nearness(a: Quantity, b: Quantity) -> Quantity:
        """Inv_sa + Inv_sb, (14.4)."""
        return 1 / (a + drawn / 2) + 1 / (b + drawn / 2)

    reference = nearness(p["SAREF"], p["SBREF"])
    mean: Quantity = 0.0
    for finger in range(int(np.max(p.nf))):
        along = finger * (sd + drawn)
        mean = mean + np.where(finger < p.nf, nearness(sa + along, sb + along) / p.nf, 0.0)
    mean = np.where(acts, mean, reference)
    ku0 = p["KU0"] / (k_stress("KU0", "KU0") * (1 + p["TKU0"] * (p.t_ratio - 1)) + 1e-9)
    kvsat, k_vth0, change = np.clip(p["KVSAT"], -1.0, 1.0), k_stress("KVTH0", "VTH"), mean - reference
    return Stress(
        (1 + kvsat * ku0 * mean) / (1 + kvsat * ku0 * reference),
        p.instance.sign * p["KVTH0"] / k_vth0 * change,
        p["STK2"] / k_vth0 ** p["LODK2"] * change,
        p["STETA0"] / k_vth0 ** p["LODETA0"] * change,
    )


def low_field_mobility(p: Sized) -> Quantity:
    """U0·f(Leff) at the device's temperature in m²/Vs, (5.9) and (13.8). A U0 above 1 is in cm²/Vs."""
    u0 = np.where(p["U0"] > 1, CM2, 1.0) * p["U0"] * p.t_ratio ** p["UTE"]
    if may_hold(p["UP"] != 0):
        u0 = u0 * (1 - p["UP"] * np.exp(-p.leff / p["LP"]))
    return u0


def mobility_coefficient(p: Sized, name: str) -> Quantity:
    """UA, UB, UC or UD at the device's temperature, (13.9) to (13.23)."""
    mode, slope = p.mode("TEMPMOD"), p[name + "1"]
    if mode == 0:
        return p[name] + slope * (p.t_ratio - 1)
    return p[name] * (p.t_ratio**slope if mode == 3 else 1 + slope * p.delta_t)


def saturation_velocity(p: Sized) -> Quantity:
    """VSAT at the device's temperature in m/s, (13.24) and (13.25)."""
    if p.mode("TEMPMOD") == 0:
        return p["VSAT"] - p["AT"] * (p.t_ratio - 1)
    return p["VSAT"] * (1 - p["AT"] * p.delta_t)


def finger_resistance(p: Sized, name: str) -> Quantity:
    """RDSW, RDW, RSW or one of their minima in ohms, for one finger at its temperature: (13.26) on."""
    if p.mode("TEMPMOD") == 0:
        heated = p[name] + p["PRT"] * (p.t_ratio - 1)
    else:
        heated = p[name] * (1 + p["PRT"] * p.delta_t)
    return heated / (p.weffcj / MICRON) ** p["WR"]

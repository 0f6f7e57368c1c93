"""Constants and relations that several models share.

The constants have the values that ngspice 39 uses, since a card must give the same current there.
"""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import node

CHARGE = 1.6021766208e-19
BOLTZMANN = 1.38064852e-23
_VACUUM_PERMITTIVITY = 8.854214871e-12
SILICON_PERMITTIVITY = 11.7 * _VACUUM_PERMITTIVITY
OXIDE_PERMITTIVITY = 3.9 * _VACUUM_PERMITTIVITY

# SPICE gives UO, NFS and NSUB per centimetre.
CM2 = 1e-4
CM3 = 1e-6


def thermal_voltage(kelvin: Quantity) -> Quantity:
    """kT/q in volts."""
    return BOLTZMANN / CHARGE * kelvin


def band_gap(kelvin: Quantity) -> Quantity:
    """Silicon's band gap in volts, by Varshni's law with SPICE's constants."""
    return 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0)


def oxide_capacitance(tox: Quantity) -> Quantity:
    """Cox in F/m², for a silicon dioxide of thickness `tox` in metres."""
    return OXIDE_PERMITTIVITY / tox


def body_factor(nsub: Quantity, tox: Quantity) -> Quantity:
    """GAMMA = sqrt(2 q εsi NSUB) / Cox in √V, for `nsub` in 1/cm³ and `tox` in metres."""
    return np.sqrt(2 * CHARGE * SILICON_PERMITTIVITY * nsub / CM3) / oxide_capacitance(tox)


class Heated(NamedTuple):
    """Card values moved from TNOM to the device's temperature."""

    phi: Quantity
    # The threshold without its depletion charge: VTO - GAMMA sqrt(PHI).
    vbi: Quantity
    mobility_ratio: Quantity
    thermal_voltage: Quantity


def potential_at_temperature(nominal: Quantity, instance: Instance) -> Quantity:
    """PHI or PB in volts at the instance's temperature. They follow the intrinsic carrier density."""
    ratio = instance.kelvin / instance.nominal_kelvin
    moved = (nominal - band_gap(instance.nominal_kelvin)) * ratio + band_gap(instance.kelvin)
    # A small potential would pass through zero when hot; no simulator gives a current there either.
    return np.maximum(moved - 3 * thermal_voltage(instance.kelvin) * np.log(ratio), 1e-3)


def at_temperature(p: Values, instance: Instance) -> Heated:
    """SPICE's law: mobility falls as T^-1.5, and the threshold follows PHI and the band gap."""
    ratio = instance.kelvin / instance.nominal_kelvin
    phi = node("phi_hot", potential_at_temperature(p["PHI"], instance), 1e-3)
    narrowing = band_gap(instance.nominal_kelvin) - band_gap(instance.kelvin)
    vbi = p["VTO"] - p["GAMMA"] * np.sqrt(p["PHI"]) + (phi - p["PHI"] + instance.sign * narrowing) / 2
    return Heated(
        phi,
        node("vbi_hot", vbi),
        node("mobility_hot", 1 / (ratio * np.sqrt(ratio)), 1e-3),
        thermal_voltage(instance.kelvin),
    )


def depletion_root(phi: Quantity, vbs: Quantity) -> Quantity:
    """sqrt(PHI - Vbs), continued under forward bias by a hyperbola that keeps value and slope."""
    return np.sqrt(phi - np.minimum(vbs, 0.0)) / (1 + np.maximum(vbs, 0.0) / (2 * phi))


def tangent_root(phi: Quantity, vbs: Quantity) -> Quantity:
    """sqrt(PHI - Vbs) as in Level 1: under forward bias it continues along its tangent, down to zero."""
    tangent = np.maximum(vbs, 0.0) / (2 * np.sqrt(phi))
    return np.maximum(np.sqrt(phi - np.minimum(vbs, 0.0)) - tangent, 0.0)


def junction_scale(instance: Instance) -> Quantity:
    """IS at the device's temperature over IS at TNOM."""
    nominal, actual = (band_gap(t) / thermal_voltage(t) for t in (instance.nominal_kelvin, instance.kelvin))
    return np.exp(nominal - actual)

"""SPICE Level 2: the bulk-charge integral with its 3/2 powers, as ngspice evaluates it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model_core.errors import Notice
from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.arithmetic import TINY, may_hold, node, reciprocal
from model_core.modelling.parts.level_derivation import LevelProcess
from model_core.modelling.parts.level_reading import LevelReader
from model_core.modelling.parts.level_writing import LevelWriter
from model_core.modelling.parts.meyer import MeyerCharges
from model_core.modelling.parts.noise import LevelNoise
from model_core.modelling.parts.physics import (
    CM2,
    SILICON_PERMITTIVITY,
    at_temperature,
    depletion_root,
    oxide_capacitance,
    potential_at_temperature,
)

# The shortest channel before punch-through, where no doping gives a depletion width, in metres.
_DEFAULT_PUNCH_THROUGH = 0.25e-6
_NEWTON_STEPS = 8
# In √V. It keeps a simulator's trial values from overflowing the quartic.
_LARGEST_ROOT = 1e4

_PARAMETERS = (
    common.VTO,
    process.KP,
    process.UO,
    # With VMAX, ngspice fails to converge at GAMMA = 0.
    replace(common.GAMMA, bounds=(0.02, 3.0)),
    replace(
        common.LAMBDA,
        bounds=(1e-5, 0.5),
        zero_is_off=True,
        meaning="Channel-length modulation: the length shrinks as 1 − LAMBDA·Vds. "
        "At 0 it comes from the drain's depletion width instead.",
    ),
    Parameter("UEXP", "", 0.0, (0.0, 1.0), "Gain", "Exponent of the loss of mobility above the field UCRIT."),
    process.NFS,
    process.VMAX,
    Parameter(
        "UCRIT", "V/cm", 1e4, (1e3, 2e6), "Gain", "Vertical field above which mobility falls.",
        logarithmic=True, minimum_allowed=False,
    ),
    common.PHI,
    common.RS,
    common.RD,
    Parameter(
        "NEFF", "", 1.0, (0.1, 1e3), "Saturation",
        "Total over fixed charge in the pinched-off region. It acts only with VMAX, and LAMBDA = 0.",
        logarithmic=True, minimum_allowed=False, need=Need.TWO_DRAIN_BIASES,
    ),
    common.LD,
    process.XJ,
    process.DELTA,
    process.TOX,
    process.NSUB,
    Parameter(
        "PB", "V", 0.8, (0.4, 1.2), "Process",
        "Junction potential: sets the length at which punch-through begins.",
        minimum_allowed=False, unfittable="it is found from junction capacitance",
    ),
    common.IS,
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Return Level 2's current in amperes as a function of bias. docs/models.md sets out the equations."""
    hot = at_temperature(p, instance)
    length = instance.l - 2 * p["LD"]
    cox = oxide_capacitance(p["TOX"])
    beta = p["KP"] * hot.mobility_ratio * instance.w / length
    # ngspice counts the width of all M devices here.
    narrowing = p["DELTA"] * math.pi * SILICON_PERMITTIVITY / (4 * cox * instance.w * instance.m)
    eta = 1 + narrowing
    xd = np.sqrt(process.depletion_spread(p))
    # The overdrive at which the vertical field reaches UCRIT.
    ucrit_voltage = p["UCRIT"] * 100 * SILICON_PERMITTIVITY / cox
    punch_through = np.where(
        xd > 0, xd * np.sqrt(potential_at_temperature(p["PB"], instance)), _DEFAULT_PUNCH_THROUGH
    )

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        potential, root = hot.phi - vbs, node("body_root", depletion_root(hot.phi, vbs), 1e-6)
        gamma, gamma_slope = _shared_gamma(p, xd / length, length, hot.phi, vbs, vds)
        gamma = node("gamma_short", gamma, -10.0, 10.0)
        # The threshold without its depletion charge.
        vbin = hot.vbi + narrowing * potential
        depletion_share = gamma * _root_slope(hot.phi, vbs) + gamma_slope * root + narrowing
        slope_voltage = hot.thermal_voltage * node(
            "slope_factor", 1 + process.surface_state_share(p) + depletion_share
        )
        threshold = vbin + gamma * root
        von = node("von", threshold + np.where(p["NFS"] > 0, slope_voltage, 0.0))
        mobility_share = node(
            "mobility_share", (ucrit_voltage / np.maximum(vgs - von, ucrit_voltage)) ** p["UEXP"], 1e-6, 1.0
        )
        # The gate voltage above vbin.
        vg = node("gate", np.maximum(vgs, np.where(p["NFS"] > 0, von, vbin)) - vbin)
        # The voltage that saturates the velocity. ngspice does not move UO with temperature here.
        vmax_voltage = node("vmax_voltage", p["VMAX"] * length / (p["UO"] * CM2 * mobility_share))
        vdsat = node("vdsat", _saturation_voltage(vg / eta, gamma / eta, potential, root, vmax_voltage))

        vds_eff = np.minimum(vds, vdsat)
        bulk = 2 / 3 * gamma * (node("drain_root", depletion_root(hot.phi, vbs - vds_eff)) ** 3 - root**3)
        lost = length * node("length_lost", _length_lost(p, xd, length, vmax_voltage, vds, vdsat) / length)
        # Below the punch-through length the loss bends over, so that the length never reaches zero.
        remaining = np.where(
            length - lost < punch_through,
            punch_through**2 / np.maximum(2 * punch_through + lost - length, TINY),
            length - lost,
        )
        ids = (
            beta
            * mobility_share
            * node("shortening", length / remaining)
            * ((vg - eta * vds_eff / 2) * vds_eff - bulk)
        )
        weak = np.where(vdsat > 0, np.exp(np.minimum((vgs - von) / slope_voltage, 0.0)), 0.0)
        # Without NFS, ngspice cuts off only below `vbin`, not at the threshold; see `_check`.
        ids = ids * np.where(p["NFS"] > 0, np.where(vgs > von, 1.0, weak), np.where(vgs > vbin, 1.0, 0.0))
        return Conduction(
            np.where(vds > 1e-10, ids, 0.0), vgs - threshold, np.maximum(vdsat, 0.0), onset=von - threshold
        )

    return conduct


def _root_slope(phi: Quantity, vbs: Quantity) -> Quantity:
    """The derivative of `depletion_root` by the reverse bias."""
    root = depletion_root(phi, vbs)
    return np.where(vbs > 0, root * root / (phi * np.sqrt(phi)), 1 / root) / 2


def _shared_gamma(
    p: Values, xd_over_l: Quantity, length: Quantity, phi: Quantity, vbs: Quantity, vds: Quantity
) -> tuple[Quantity, Quantity]:
    """GAMMA less the charge that the two junctions take, and its derivative by the reverse bias."""
    share: Quantity = 1.0
    slope: Quantity = 0.0
    for bias in (vbs, vbs - vds) if may_hold(p["XJ"] > 0) else ():
        depth = xd_over_l * length * depletion_root(phi, bias) * reciprocal(p["XJ"])
        corner = node("corner", np.sqrt(1 + 2 * depth), 1.0)
        share = share - p["XJ"] / (2 * length) * (corner - 1)
        slope = slope - np.where(p["XJ"] > 0, xd_over_l * _root_slope(phi, bias) / (2 * corner), 0.0)
    return p["GAMMA"] * share, p["GAMMA"] * slope


def _saturation_voltage(
    vg: Quantity, gamma: Quantity, potential: Quantity, root: Quantity, vmax_voltage: Quantity
) -> Quantity:
    """Vdsat in volts: where the charge at the drain end vanishes or, with VMAX, moves at that speed."""
    usable_gamma = np.maximum(gamma, 0.0)
    end_root = np.sqrt(usable_gamma * usable_gamma / 4 + np.maximum(vg + potential, 0.0)) - usable_gamma / 2
    unclamped = node("pinch_off", vg - usable_gamma * end_root)
    pinch_off = np.where(vg + potential > 0, np.maximum(unclamped, 0.0), 0.0)
    if not may_hold(vmax_voltage > 0):
        return pinch_off

    def imbalance(x: Quantity) -> tuple[Quantity, Quantity]:
        """Current less charge times VMAX, a quartic in x = sqrt(potential + V); and its slope."""
        vds_eff = x * x - potential
        drain_overdrive = vg - vds_eff - gamma * x
        excess = (
            (vg - vds_eff / 2) * vds_eff
            - 2 / 3 * gamma * (x * x * x - root**3)
            - vmax_voltage * drain_overdrive
        )
        return excess, 2 * x * drain_overdrive + vmax_voltage * (2 * x + gamma)

    # The smallest positive root counts. It is near that of the linearised charge, unless the quartic
    # starts above zero and so has only its far root.
    linearised = unclamped + vmax_voltage - np.sqrt(unclamped * unclamped + vmax_voltage * vmax_voltage)
    start = np.where(imbalance(0.0)[0] < 0, potential + linearised, 2 * (vg + potential + vmax_voltage))
    x = node("end_root", np.sqrt(np.maximum(start, 1e-2)), 0.1, _LARGEST_ROOT)
    for step in range(_NEWTON_STEPS):
        excess, slope = (node("quartic", part) for part in imbalance(x))
        x = node(
            f"end_root{step}",
            np.maximum(x - excess * slope / (slope * slope + 1e-18), x / 4),
            1e-9,
            _LARGEST_ROOT,
        )
    found = np.where(np.abs(node("residue", imbalance(x)[0])) < 1e-6, x * x - potential, pinch_off)
    quartic = (
        4 / 3 * gamma,
        -2 * (vg + potential + vmax_voltage),
        -2 * gamma * vmax_voltage,
        -2 * imbalance(0.0)[0],
    )
    return np.where(vmax_voltage * node("solvable", _solvable_in_ngspice(*quartic)) > 0, found, pinch_off)


def _solvable_in_ngspice(a: Quantity, b: Quantity, c: Quantity, d: Quantity) -> Quantity:
    """1 where ngspice finds a root of x⁴ + a x³ + b x² + c x + d; elsewhere it ignores VMAX in Vdsat.

    That is where both coefficients of the depressed resolvent cubic are negative, which fails for long
    channels. They are proportional to the quartic's two invariants.
    """
    invariant_i = b * b - 3 * a * c + 12 * d
    invariant_j = 2 * b * b * b - 9 * a * b * c + 27 * (c * c + a * a * d) - 72 * b * d
    return np.where(np.minimum(invariant_i, invariant_j) > 0, 1.0, 0.0)


def _length_lost(
    p: Values, xd: Quantity, length: Quantity, vmax_voltage: Quantity, vds: Quantity, vdsat: Quantity
) -> Quantity:
    """Channel-length modulation in metres: from LAMBDA, or else from the drain's depletion width."""
    by_lambda = p["LAMBDA"] * vds * length
    if not may_hold(p["LAMBDA"] <= 0):
        return by_lambda
    quarter = (vds - vdsat) / 4
    smooth = xd * np.sqrt(quarter + np.sqrt(1 + quarter * quarter))
    width = xd / np.sqrt(p["NEFF"])
    half = vmax_voltage * width / (2 * length)
    with_vmax = width * (np.sqrt(half * half + np.maximum(vds - vdsat, 0.0)) - half)
    return np.where(p["LAMBDA"] > 0, by_lambda, np.where(p["VMAX"] > 0, with_vmax, smooth))


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    starts = process.process_start(data, given)
    volts_per_field = 100 * SILICON_PERMITTIVITY / oxide_capacitance(starts["TOX"].value)
    return starts | {
        "LAMBDA": Start(min(data.output_slope, 0.05)),
        "UEXP": Start(0.1),
        "UCRIT": Start(0.2 * max(data.largest_gate_voltage, 1.0) / volts_per_field),
    }


def _check(p: Values, has_size: bool) -> list[Notice]:
    notices = process.check_mobility(p, has_size)
    if p["VMAX"] > 0 and p["NFS"] == 0:
        message = "with VMAX but no NFS, ngspice's Level 2 conducts below threshold; give NFS a value"
        notices.append(Notice("implausible-value", message, parameters=("VMAX", "NFS")))
    return notices


_PROCESS = LevelProcess()
MODEL = Model(
    name="level2",
    summary="SPICE Level 2: exact bulk charge, mobility loss, velocity saturation and subthreshold current.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda p: bool(p["NFS"] > 0),
    other_starts=({"NFS": 0.6},),
    check=_check,
    charges=MeyerCharges(default_mjsw=0.33),
    noise=LevelNoise(),
    process_inputs=_PROCESS,
    reader=LevelReader(2, _PROCESS),
    writer=LevelWriter(2),
    conversion_target=True,
    slow=True,
)

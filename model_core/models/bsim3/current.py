"""Drain and substrate current: sections B.1.3 to B.1.7, B.1.9 and B.1.10 of the manual."""

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import may_hold
from model_core.models.bsim3.limits import kept_positive, smooth_minimum
from model_core.models.bsim3.scaling import (
    SILICON,
    Heated,
    Process,
    Sized,
    heated,
    process_of,
    short_channel_share,
)
from model_core.models.bsim3.threshold import Gate, gate_control, oxide_ratio

_NARROWEST = 2e-8
# Vds - Vdseff is kept above this, in volts, where it divides.
_LEAST_EXCESS = 1e-20
_SATURATION_SMOOTHING = 1e-4
# ngspice lets the ionisation exponentials fall no lower than exp(-34).
_HIGHEST_BARRIER = 34.0


def channel(card: Values, instance: Instance) -> Channel:
    """The equations are set out in docs/bsim3.md."""
    p = Sized(card, instance.w, instance.l)
    process, hot, length = process_of(p, instance), heated(p, instance), p.length
    control = gate_control(p, process, hot)
    # The manual's litl: the length of the high-field zone at the drain.
    zone = np.sqrt(SILICON / process.cox * p["XJ"])
    dibl_share = short_channel_share(p["DROUT"] * length / process.natural_length)
    dibl_strength = np.maximum(p["PDIBLC1"] * dibl_share + p["PDIBLC2"], 0.0)
    avalanche = np.maximum(p["PSCBE2"], 0.0) / length
    alpha = p["ALPHA0"] / length + p["ALPHA1"]

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        gate = control(vgs, vds, vbs)
        drive, depletion = gate.drive, gate.root - process.root_phi
        width = kept_positive(p.width - 2 * (p["DWG"] * drive + p["DWB"] * depletion), _NARROWEST)
        rds = hot.resistance * kept_positive(1 + p["PRWG"] * drive + p["PRWB"] * depletion, 0.1)
        abulk, mobility = bulk_charge(p, process, gate), hot.mobility / _mobility_loss(p, hot, gate)
        # Esat·Leff, and Vgsteff + 2 vt.
        critical, charge = 2 * hot.vsat * length / mobility, drive + 2 * hot.vt
        lead = width * rds * (hot.vsat * process.cox)
        # 1/λ - 1, which is 0 where the velocity saturates fully.
        slack, loaded = 1 / _saturation_share(p, drive) - 1, abulk * lead

        a = abulk * (loaded + slack)
        b = charge * (1 + 2 * slack + 3 * loaded) + abulk * critical
        c = charge * (critical + 2 * charge * lead)
        # The smaller root of a·V² - b·V + c, in the form that also holds for a = 0.
        vdsat = 2 * c / (b + np.sqrt(np.maximum(b * b - 4 * a * c, 0.0)))
        drop = smooth_minimum(vds, vdsat, p["DELTA"])
        excess = np.maximum(vds - drop, _LEAST_EXCESS)

        taper = abulk / (2 * charge)
        sheet = width * mobility * drive * (process.cox / length)
        conductance = sheet * (1 - taper * drop) / (1 + drop / critical)

        # The reciprocals of the manual's VACLM and VADIBLC.
        modulation = p["PCLM"] * zone / length / ((1 + drive / (abulk * critical)) * excess)
        dibl = dibl_strength * kept_positive(1 + p["PDIBLCB"] * gate.vbs, 0.1)
        rate = modulation + dibl * (abulk * vdsat + charge) / (charge * charge)
        at_saturation = (critical + vdsat + 2 * lead * drive * (1 - taper * vdsat)) / (1 + 2 * slack + loaded)
        early = at_saturation + kept_positive(1 + p["PVAG"] * drive / critical, 0.1) / rate

        ids = conductance * drop / (1 + conductance * rds) * (1 + excess / early)
        boost = 1 + avalanche * excess * _barrier_factor(p["PSCBE1"] * zone / excess)
        ionisation: Quantity = 0.0
        if may_hold(alpha > 0):
            strength = np.where(p["BETA0"] > 0, np.maximum(alpha, 0.0), 0.0)
            ionisation = strength * excess * _barrier_factor(np.abs(p["BETA0"]) / excess) / boost
        inside = {"Vth (V)": gate.vth, "Vgsteff (V)": drive, "Mobility (m²/Vs)": mobility, "Abulk": abulk}
        return Conduction(ids * boost, gate.overdrive, vdsat, inside, ionisation)

    return conduct


def _barrier_factor(height: Quantity) -> Quantity:
    return np.exp(-np.minimum(height, _HIGHEST_BARRIER))


def bulk_charge(p: Sized, process: Process, gate: Gate) -> Quantity:
    """The manual's Abulk."""
    long_share = p.length / (p.length + 2 * np.sqrt(p["XJ"] * process.depletion_scale * gate.root))
    body = 0.5 * p["K1"] * oxide_ratio(p) / gate.root
    along = p["A0"] * long_share * (1 - p["AGS"] * gate.drive * long_share * long_share)
    abulk = kept_positive(1 + body * (along + p["B0"] / (p.width + p["B1"])), 0.1)
    return abulk / kept_positive(1 + p["KETA"] * gate.vbs, 0.1)


def _mobility_loss(p: Sized, hot: Heated, gate: Gate) -> Quantity:
    """Low-field mobility over effective mobility."""
    field = (gate.drive + np.where(np.abs(p["MOBMOD"] - 2) < 0.5, 0.0, 2.0) * gate.vth) / p["TOX"]
    plain, body = field * (hot.ua + hot.ub * field), hot.uc * gate.vbs
    scaled = np.where(p["MOBMOD"] > 2.5, plain, field) if may_hold(p["MOBMOD"] > 2.5) else field
    return kept_positive(1 + plain + body * scaled, 0.2)


def _saturation_share(p: Sized, drive: Quantity) -> Quantity:
    """The manual's λ = A1·Vgsteff + A2, which ngspice bends so that it stays between 0 and 1."""
    if not may_hold(np.abs(p["A1"]) > 0):
        return p["A2"]
    room = np.where(p["A1"] < 0, p["A2"], 1 - p["A2"])
    direction = np.where(p["A1"] < 0, -1.0, 1.0)
    # Not `smooth_minimum`, which needs room >= 0; some cards have A2 above 1.
    gap = room - direction * p["A1"] * drive - _SATURATION_SMOOTHING
    left = 0.5 * (gap + np.sqrt(gap * gap + 4 * _SATURATION_SMOOTHING * room))
    return p["A2"] + direction * (room - left)

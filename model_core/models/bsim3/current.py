"""Drain and substrate current: sections B.1.3 to B.1.7, B.1.9 and B.1.10 of the BSIM3v3.3 manual.

Names are the manual's symbols in lower case. Every `kept_positive` is ngspice's, not the manual's.
"""

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import may_hold
from model_core.models.bsim3.limits import NARROWEST_WEFF, kept_positive, saturation_lambda, smooth_minimum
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

# Vds - Vdseff is kept above this, in volts, where it divides.
_LEAST_EXCESS = 1e-20
_HIGHEST_BARRIER = 34.0


def channel(card: Values, instance: Instance) -> Channel:
    """The function from (Vgs, Vds, Vbs) in volts, with Vds >= 0, to the state of an n-channel device.

    What does not depend on the bias is worked out here, once. docs/models.md sets out the equations.
    """
    p = Sized(card, instance.w, instance.l)
    process, hot, leff = process_of(p, instance), heated(p, instance), p.leff
    control = gate_control(p, process, hot)
    # The length of the high-field zone at the drain.
    litl = np.sqrt(SILICON / process.cox * p["XJ"])
    rout_share = short_channel_share(p["DROUT"] * leff / process.lt0)
    theta_rout = np.maximum(p["PDIBLC1"] * rout_share + p["PDIBLC2"], 0.0)
    pscbe2_per_leff = np.maximum(p["PSCBE2"], 0.0) / leff
    alpha = p["ALPHA0"] / leff + p["ALPHA1"]

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        gate = control(vgs, vds, vbs)
        vgsteff, root_change = gate.vgsteff, gate.sqrt_phis - process.sqrt_phi

        # Width, resistance and mobility at this bias.
        weff = kept_positive(p.weff - 2 * (p["DWG"] * vgsteff + p["DWB"] * root_change), NARROWEST_WEFF)
        rds = hot.rds0 * kept_positive(1 + p["PRWG"] * vgsteff + p["PRWB"] * root_change, 0.1)
        abulk = bulk_charge(p, process, gate)
        mu_eff = hot.u0 / _mobility_denominator(p, hot, gate)

        # Vdsat is the smaller root of a·V² - b·V + c, in the form that also holds for a = 0.
        esat_l, vgst2vt = 2 * hot.vsat * leff / mu_eff, vgsteff + 2 * hot.vt
        w_vsat_cox_rds = weff * rds * (hot.vsat * process.cox)
        abulk_rds = abulk * w_vsat_cox_rds
        # 1/λ - 1, which is 0 where the velocity saturates fully.
        non_saturation = 1 / saturation_lambda(p["A1"], p["A2"], vgsteff) - 1
        a = abulk * (abulk_rds + non_saturation)
        b = vgst2vt * (1 + 2 * non_saturation + 3 * abulk_rds) + abulk * esat_l
        c = vgst2vt * (esat_l + 2 * vgst2vt * w_vsat_cox_rds)
        vdsat = 2 * c / (b + np.sqrt(np.maximum(b * b - 4 * a * c, 0.0)))
        vdseff = smooth_minimum(vds, vdsat, p["DELTA"])
        vds_excess = np.maximum(vds - vdseff, _LEAST_EXCESS)

        # The channel's conductance without Rds, Idso / Vdseff. Vb is (Vgsteff + 2 vt) / Abulk.
        half_per_vb = abulk / (2 * vgst2vt)
        beta_vgsteff = weff * mu_eff * vgsteff * (process.cox / leff)
        gch = beta_vgsteff * (1 - half_per_vb * vdseff) / (1 + vdseff / esat_l)

        # The Early voltage VA. VACLM and VADIBLC stand as reciprocals, which are 0 when they are off.
        per_va_clm = p["PCLM"] * litl / leff / ((1 + vgsteff / (abulk * esat_l)) * vds_excess)
        dibl = theta_rout * kept_positive(1 + p["PDIBLCB"] * gate.vbseff, 0.1)
        per_va_diblc = dibl * (abulk * vdsat + vgst2vt) / (vgst2vt * vgst2vt)
        va_sat = (esat_l + vdsat + 2 * w_vsat_cox_rds * vgsteff * (1 - half_per_vb * vdsat)) / (
            1 + 2 * non_saturation + abulk_rds
        )
        va = va_sat + kept_positive(1 + p["PVAG"] * vgsteff / esat_l, 0.1) / (per_va_clm + per_va_diblc)

        ids = gch * vdseff / (1 + gch * rds) * (1 + vds_excess / va)
        # 1 + (Vds - Vdseff) / VASCBE.
        scbe = 1 + pscbe2_per_leff * vds_excess * _barrier_factor(p["PSCBE1"] * litl / vds_excess)
        isub_per_ids: Quantity = 0.0
        if may_hold(alpha > 0):
            strength = np.where(p["BETA0"] > 0, np.maximum(alpha, 0.0), 0.0)
            isub_per_ids = strength * vds_excess * _barrier_factor(np.abs(p["BETA0"]) / vds_excess) / scbe
        inside = {"Vth (V)": gate.vth, "Vgsteff (V)": vgsteff, "Mobility (m²/Vs)": mu_eff, "Abulk": abulk}
        return Conduction(ids * scbe, gate.vgst, vdsat, inside, isub_per_ids)

    return conduct


def _barrier_factor(height: Quantity) -> Quantity:
    """exp(-height), which ngspice lets fall no lower than exp(-34)."""
    return np.exp(-np.minimum(height, _HIGHEST_BARRIER))


def bulk_charge(p: Sized, process: Process, gate: Gate) -> Quantity:
    """Abulk, a pure number near 1: how fast the channel's charge falls with its potential."""
    length_share = p.leff / (p.leff + 2 * np.sqrt(p["XJ"] * process.xdep_scale * gate.sqrt_phis))
    body = 0.5 * p["K1"] * oxide_ratio(p) / gate.sqrt_phis
    by_length = p["A0"] * length_share * (1 - p["AGS"] * gate.vgsteff * length_share * length_share)
    abulk = kept_positive(1 + body * (by_length + p["B0"] / (p.weff + p["B1"])), 0.1)
    return abulk / kept_positive(1 + p["KETA"] * gate.vbseff, 0.1)


def _mobility_denominator(p: Sized, hot: Heated, gate: Gate) -> Quantity:
    """μ0 / μeff, for MOBMOD 1, 2 or 3."""
    field = (gate.vgsteff + np.where(np.abs(p["MOBMOD"] - 2) < 0.5, 0.0, 2.0) * gate.vth) / p["TOX"]
    by_field, by_body = field * (hot.ua + hot.ub * field), hot.uc * gate.vbseff
    scaled = np.where(p["MOBMOD"] > 2.5, by_field, field) if may_hold(p["MOBMOD"] > 2.5) else field
    return kept_positive(1 + by_field + by_body * scaled, 0.2)

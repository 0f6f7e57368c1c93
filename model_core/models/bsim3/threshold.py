"""Threshold voltage and effective gate drive: sections B.1.1, B.1.2 and B.1.8 of the BSIM3v3.3 manual.

Names are the manual's symbols in lower case.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold, softplus
from model_core.modelling.parts.physics import CM3
from model_core.models.bsim3.limits import (
    GATE_DOPING_RANGE,
    body_bias_limit,
    gate_drop,
    kept_factor,
    kept_positive,
)
from model_core.models.bsim3.scaling import CHARGE, SILICON, Heated, Process, Sized, short_channel_share

# The manual's δ1, in volts.
_BODY_SMOOTHING = 1e-3


class Gate(NamedTuple):
    """The channel at its source end. Voltages are in volts."""

    vbseff: Quantity
    # sqrt(Φs - Vbseff).
    sqrt_phis: Quantity
    vth: Quantity
    # Vgs - Vth, after the drop in the gate; negative below threshold.
    vgst: Quantity
    # The smooth form of that, which is never negative.
    vgsteff: Quantity
    # The subthreshold slope factor.
    n: Quantity


def oxide_ratio(p: Sized) -> Quantity:
    """TOX/TOXM, by which K1 and K2 become K1ox and K2ox."""
    return p["TOX"] / np.where(p["TOXM"] > 0, p["TOXM"], p["TOX"])


def gate_control(p: Sized, process: Process, hot: Heated) -> Callable[[Quantity, Quantity, Quantity], Gate]:
    """The function from (Vgs, Vds, Vbs) in volts, with Vds >= 0, to Vth and Vgsteff."""
    cox, phi, sqrt_phi = process.cox, process.phi, process.sqrt_phi
    k1ox, k2ox = p["K1"] * oxide_ratio(p), p["K2"] * oxide_ratio(p)
    vbc = body_bias_limit(p["K1"], p["K2"], p["VBM"], phi)
    narrowness = p["TOX"] * phi / (p.weff + p["W0"])
    lateral_doping = k1ox * (np.sqrt(1 + p["NLX"] / p.leff) - 1) * sqrt_phi
    by_temperature = (p["KT1"] + p["KT1L"] / p.leff) * hot.rise
    unbiased_terms = p["VTH0"] - p["K1"] * sqrt_phi + lateral_doping + p["K3"] * narrowness + by_temperature
    vbseff_slope = p["K3B"] * narrowness + p["KT2"] * hot.rise - k2ox
    leff_per_lt0 = p.leff / process.lt0
    theta_dibl = short_channel_share(p["DSUB"] * leff_per_lt0)
    # Cd / Cox is this over sqrt(Φs - Vbseff).
    cd_scale = SILICON / (process.xdep_scale * cox)
    cox_per_cd0 = sqrt_phi / cd_scale
    vgs_eff = _gate_depletion(p, process)

    def control(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Gate:
        gap = vbs - vbc - _BODY_SMOOTHING
        vbseff = vbc + 0.5 * (gap + np.sqrt(gap * gap - 4 * _BODY_SMOOTHING * vbc))
        sqrt_phis = np.sqrt(phi - np.minimum(vbseff, 0.0))
        if may_hold(vbs > 0):
            # ngspice never limits a forward bias, and continues the root by a hyperbola.
            vbseff = np.where(vbs > 0, vbs, vbseff)
            sqrt_phis = sqrt_phis / (1 + np.maximum(vbseff, 0.0) / (2 * phi))

        # Leff / lt, before lt's factor 1 + DVT2·Vbseff.
        leff_per_lt = leff_per_lt0 * np.sqrt(sqrt_phi / sqrt_phis)
        theta_sce = short_channel_share(p["DVT1"] * leff_per_lt / kept_factor(1 + p["DVT2"] * vbseff))
        roll_off = p["DVT0"] * theta_sce
        if may_hold(np.abs(p["DVT0W"]) > 0):
            area_per_ltw = p["DVT1W"] * p.weff * leff_per_lt / kept_factor(1 + p["DVT2W"] * vbseff)
            roll_off = roll_off + p["DVT0W"] * short_channel_share(area_per_ltw)
        dibl = kept_positive(p["ETA0"] + p["ETAB"] * vbseff, 1e-4) * theta_dibl * vds
        vth = (
            unbiased_terms + k1ox * sqrt_phis + vbseff_slope * vbseff - process.vbi_less_phi * roll_off - dibl
        )

        coupling = (p["CDSC"] + p["CDSCD"] * vds + p["CDSCB"] * vbseff) * theta_sce + p["CIT"]
        n = kept_factor(1 + p["NFACTOR"] * cd_scale / sqrt_phis + coupling / cox)
        vgst, two_n_vt = vgs_eff(vgs) - vth, 2 * hot.vt * n
        weak_inversion = np.exp(np.minimum((2 * p["VOFF"] - vgst) / two_n_vt, 200.0))
        vgsteff = two_n_vt * softplus(vgst / two_n_vt) / (1 + 2 * cox_per_cd0 * n * weak_inversion)
        return Gate(vbseff, sqrt_phis, vth, vgst, vgsteff, n)

    return control


def _gate_depletion(p: Sized, process: Process) -> Callable[[Quantity], Quantity]:
    """The function from Vgs to Vgs_eff, which lacks the drop in the depleted layer of a polysilicon gate."""
    low, high = GATE_DOPING_RANGE
    if not may_hold(p["NGATE"] > low):
        return lambda vgs: vgs
    implied_onset = p["VTH0"] - p["K1"] * process.sqrt_phi
    # VFB + Φs. A VFB of 0 stands for a card without one.
    onset = np.where(np.abs(p["VFB"]) > 0, p["VFB"] + process.phi, implied_onset)
    scale = CHARGE * SILICON * np.maximum(p["NGATE"], low) / CM3 / (process.cox * process.cox)

    def depleted(vgs: Quantity) -> Quantity:
        vpoly = gate_drop(vgs - onset, scale)
        return vgs - np.where(p["NGATE"] > low, np.where(p["NGATE"] < high, vpoly, 0.0), 0.0)

    return depleted

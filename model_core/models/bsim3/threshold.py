"""Threshold voltage and effective gate drive: sections B.1.1, B.1.2 and B.1.8 of the manual."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold, softplus
from model_core.modelling.parts.physics import CM3
from model_core.models.bsim3.limits import kept_positive, smooth_minimum
from model_core.models.bsim3.scaling import CHARGE, SILICON, Heated, Process, Sized, short_channel_share

_BODY_SMOOTHING = 1e-3
# ngspice keeps the limit of the reverse body bias between these.
_DEEPEST_BODY_LIMIT, _SHALLOWEST_BODY_LIMIT = -30.0, -3.0
# ngspice lets a depleted gate drop no more than silicon's band gap, with a knee this wide.
_BAND_GAP, _GATE_SMOOTHING = 1.12, 0.05
_GATE_DOPING_RANGE = (1e18, 1e25)


class Gate(NamedTuple):
    """The channel at its source end."""

    # The manual's Vbseff, and sqrt(phi - Vbseff).
    vbs: Quantity
    root: Quantity
    vth: Quantity
    # Vgs - Vth, after the drop in the gate; and the manual's Vgsteff, which is never negative.
    overdrive: Quantity
    drive: Quantity
    slope_factor: Quantity


def oxide_ratio(p: Sized) -> Quantity:
    """TOX/TOXM, by which K1 and K2 scale."""
    return p["TOX"] / np.where(p["TOXM"] > 0, p["TOXM"], p["TOX"])


def gate_control(p: Sized, process: Process, hot: Heated) -> Callable[[Quantity, Quantity, Quantity], Gate]:
    cox, phi, root_phi = process.cox, process.phi, process.root_phi
    k1, k2 = p["K1"] * oxide_ratio(p), p["K2"] * oxide_ratio(p)
    body_limit = _body_limit(p, phi)
    narrowness = p["TOX"] * phi / (p.width + p["W0"])
    pocket = k1 * (np.sqrt(1 + p["NLX"] / p.length) - 1) * root_phi
    heat = (p["KT1"] + p["KT1L"] / p.length) * hot.rise
    unbiased = p["VTH0"] - p["K1"] * root_phi + pocket + p["K3"] * narrowness + heat
    body_slope = p["K3B"] * narrowness + p["KT2"] * hot.rise - k2
    natural_lengths = p.length / process.natural_length
    dibl_share = short_channel_share(p["DSUB"] * natural_lengths)
    depletion_share = SILICON / (process.depletion_scale * cox)
    # Cox over the depletion capacitance at zero bias.
    capacitance_ratio = root_phi / depletion_share
    depleted_gate = _gate_depletion(p, process)

    def control(vgs: Quantity, vds: Quantity, applied_vbs: Quantity) -> Gate:
        gap = applied_vbs - body_limit - _BODY_SMOOTHING
        vbs = body_limit + 0.5 * (gap + np.sqrt(gap * gap - 4 * _BODY_SMOOTHING * body_limit))
        root = np.sqrt(phi - np.minimum(vbs, 0.0))
        if may_hold(applied_vbs > 0):
            # ngspice never limits a forward bias, and continues the root by a hyperbola.
            vbs = np.where(applied_vbs > 0, applied_vbs, vbs)
            root = root / (1 + np.maximum(vbs, 0.0) / (2 * phi))
        reach = natural_lengths * np.sqrt(root_phi / root)
        share = short_channel_share(p["DVT1"] * reach / _kept_factor(1 + p["DVT2"] * vbs))
        roll_off = p["DVT0"] * share
        if may_hold(np.abs(p["DVT0W"]) > 0):
            area_reach = p["DVT1W"] * p.width * reach / _kept_factor(1 + p["DVT2W"] * vbs)
            roll_off = roll_off + p["DVT0W"] * short_channel_share(area_reach)
        dibl = kept_positive(p["ETA0"] + p["ETAB"] * vbs, 1e-4) * dibl_share * vds
        vth = unbiased + k1 * root + body_slope * vbs - process.barrier * roll_off - dibl

        coupling = (p["CDSC"] + p["CDSCD"] * vds + p["CDSCB"] * vbs) * share + p["CIT"]
        n = _kept_factor(1 + p["NFACTOR"] * depletion_share / root + coupling / cox)
        overdrive, swing = depleted_gate(vgs) - vth, 2 * hot.vt * n
        weak = np.exp(np.minimum((2 * p["VOFF"] - overdrive) / swing, 200.0))
        drive = swing * softplus(overdrive / swing) / (1 + 2 * capacitance_ratio * n * weak)
        return Gate(vbs, root, vth, overdrive, drive, n)

    return control


def _kept_factor(factor: Quantity) -> Quantity:
    return kept_positive(factor, 0.5, 0.375)


def _body_limit(p: Sized, phi: Quantity) -> Quantity:
    """The manual's Vbc: just short of where a negative K2 would turn the body effect round."""
    turning_root = p["K1"] / (2 * np.minimum(p["K2"], -1e-30))
    limit = np.where(p["K2"] < 0, 0.9 * (phi - turning_root * turning_root), _DEEPEST_BODY_LIMIT)
    return np.minimum(np.maximum(np.minimum(limit, _SHALLOWEST_BODY_LIMIT), _DEEPEST_BODY_LIMIT), p["VBM"])


def _gate_depletion(p: Sized, process: Process) -> Callable[[Quantity], Quantity]:
    """Vgs less the drop across the depleted layer of a polysilicon gate."""
    low, high = _GATE_DOPING_RANGE
    if not may_hold(p["NGATE"] > low):
        return lambda vgs: vgs
    implied = p["VTH0"] - p["K1"] * process.root_phi
    onset = np.where(np.abs(p["VFB"]) > 0, p["VFB"] + process.phi, implied)
    scale = CHARGE * SILICON * np.maximum(p["NGATE"], low) / CM3 / (process.cox * process.cox)
    depletes = np.where(p["NGATE"] > low, np.where(p["NGATE"] < high, 1.0, 0.0), 0.0)

    def depleted(vgs: Quantity) -> Quantity:
        excess = np.maximum(vgs - onset, 0.0)
        across_oxide = 2 * excess / (1 + np.sqrt(1 + 2 * excess / scale))
        return vgs - depletes * smooth_minimum(excess - across_oxide, _BAND_GAP, _GATE_SMOOTHING)

    return depleted

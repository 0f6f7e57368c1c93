"""Threshold voltage and effective gate drive: chapters 1 to 3 of the BSIM4.8 manual.

Every `kept_positive` and `kept_factor` is ngspice's limit, not the manual's.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold, softplus
from model_core.modelling.parts.physics import CHARGE, CM3
from model_core.models.bsim3.limits import (
    GATE_DOPING_RANGE,
    body_bias_limit,
    gate_drop,
    kept_factor,
    kept_positive,
    smooth_minimum,
)
from model_core.models.bsim3.scaling import SILICON
from model_core.models.bsim4.scaling import (
    LARGEST_EXPONENT,
    VACUUM,
    Process,
    Sized,
    Stress,
    limited_exp,
    theta,
)

# δ1 of (2.43) and (2.45), and the 0.02 of (4.4), in volts.
_BODY_SMOOTHING = 1e-3
_FLAT_BAND_SMOOTHING = 0.02


class Gate(NamedTuple):
    """The channel at its source end. Voltages are in volts."""

    vbseff: Quantity
    # sqrt(Φs - Vbseff).
    sqrt_phis: Quantity
    vth: Quantity
    # Vgs after the drop in the gate, and that less Vth.
    vgse: Quantity
    vgst: Quantity
    # The smooth form of Vgst, which is never negative.
    vgsteff: Quantity
    # The subthreshold slope factor.
    n: Quantity


class Threshold:
    """The gate's control of one n-channel device. What does not depend on the bias is worked out once."""

    def __init__(self, p: Sized, process: Process, stress: Stress) -> None:
        self._p, self._process = p, process
        phi, sqrt_phi, rise = process.phi, process.sqrt_phi, p.t_ratio - 1
        oxide_ratio = p["TOXE"] / p["TOXM"]
        k2 = p["K2"] + stress.k2
        self.k1ox, self.k2ox = p["K1"] * oxide_ratio, k2 * oxide_ratio
        self._vbc = body_bias_limit(p["K1"], k2, p["VBM"], phi)

        delvto = p.instance.sign * p.layout.get("DELVTO", 0.0)
        self.vth0 = p["VTH0"] + stress.vth0 + delvto
        self._vfb = delvto + (p["VFB"] if "VFB" in p.card else p["VTH0"] - phi - p["K1"] * sqrt_phi)
        # VTH0 - VFB - Φs, which (3.6) and (5.8) use. ngspice keeps it from going negative.
        self.body_charge = np.maximum(self.vth0 - self._vfb - phi, 0.0)

        # The terms of (2.40) and (13.1) that are constant, and those in proportion to Vbseff.
        self.pocket_body_factor = np.sqrt(np.maximum(1 + p["LPEB"] / p.leff, 0.0))
        self.narrowness = p["TOXE"] * phi / (p.weff + p["W0"])
        pocket = self.k1ox * (np.sqrt(np.maximum(1 + p["LPE0"] / p.leff, 0.0)) - 1) * sqrt_phi
        self._by_size = pocket + p["K3"] * self.narrowness
        self._by_temperature = (p["KT1"] + p["KT1L"] / p.leff) * rise
        body_at_zero = p["K1"] * sqrt_phi * self.pocket_body_factor
        self._constant = self.vth0 - body_at_zero + self._by_size + self._by_temperature
        self._by_sqrt_phis = self.k1ox * self.pocket_body_factor
        self._by_vbseff = p["K3B"] * self.narrowness + p["KT2"] * rise - self.k2ox

        self._leff_per_lt0 = p.leff / process.lt0
        self._theta_dibl = theta(p["DSUB"] * self._leff_per_lt0)
        self._eta0 = p["ETA0"] + p["TETA0"] * rise + stress.eta0
        # NFACTOR·Cdep / Coxe is this over sqrt(Φs - Vbseff).
        nfactor = p["NFACTOR"] + p["TNFACTOR"] * rise
        self._depletion_weight = nfactor * SILICON * sqrt_phi / (process.xdep0 * process.coxe)
        self._coxe_per_cdep0 = process.coxe * process.xdep0 / SILICON
        self._m = 0.5 + np.arctan(p["MINV"]) / np.pi
        self._voff = p["VOFF"] * (1 + p["TVOFF"] * p.delta_t) + p["VOFFL"] / p.leff
        # The thermal voltage of DITS and of tunnelling, (2.20) and (2.21).
        self.barrier_vt = p.vt if p.mode("TEMPMOD") < 2 else p.vt_nominal

    def at(self, vgs: Quantity, vds: Quantity, vbs: Quantity) -> Gate:
        """Vth by (2.40) and Vgsteff by (3.7), for biases in volts with Vds >= 0."""
        p, process = self._p, self._process
        gap = vbs - self._vbc - _BODY_SMOOTHING
        reverse_limited = self._vbc + 0.5 * (gap + np.sqrt(gap * gap - 4 * _BODY_SMOOTHING * self._vbc))
        vbseff = smooth_minimum(reverse_limited, 0.95 * process.phi, _BODY_SMOOTHING)
        sqrt_phis = np.sqrt(process.phi - vbseff)

        leff_per_lt = self._leff_per_lt0 * np.sqrt(process.sqrt_phi / sqrt_phis)
        theta_sce, roll_off = self._short_channel(leff_per_lt, vbseff)
        dibl = kept_positive(self._eta0 + p["ETAB"] * vbseff, 1e-4) * self._theta_dibl * vds
        vth = self._constant + self._by_sqrt_phis * sqrt_phis + self._by_vbseff * vbseff - roll_off - dibl

        coupling = (p["CDSC"] + p["CDSCD"] * vds + p["CDSCB"] * vbseff) * theta_sce + p["CIT"]
        n = kept_factor(1 + self._depletion_weight / sqrt_phis + coupling / process.coxe)
        vth = self._with_dits(vth, n, vds)
        vgse = self.after_gate_depletion(vgs)
        vgst = vgse - vth
        return Gate(vbseff, sqrt_phis, vth, vgse, vgst, self.smoothed(vgst, n, self._m, self._voff), n)

    def smoothed(self, vgst: Quantity, n: Quantity, m: Quantity, voff: Quantity) -> Quantity:
        """Vgsteff in volts, (3.7): exponential in Vgst below threshold, and Vgst itself above."""
        n_vt = n * self._p.vt
        x = vgst / n_vt
        weak_inversion = limited_exp(voff / n_vt - (1 - m) * x)
        inversion = softplus(np.maximum(m * x, -LARGEST_EXPONENT))
        return n_vt * inversion / (m + n * self._coxe_per_cdep0 * weak_inversion)

    def after_gate_depletion(self, vgs: Quantity) -> Quantity:
        """Vgse in volts, (1.7): `vgs` less the drop in the depleted layer of a polysilicon gate."""
        ngate, (low, high) = self._p["NGATE"], GATE_DOPING_RANGE
        depletes = (ngate > low) & (ngate < high)
        if not may_hold(depletes):
            return vgs
        permittivity = SILICON if self._p.version < 4.6 else 11.7 * VACUUM
        scale = CHARGE * permittivity * np.maximum(ngate, low) / CM3 / self._process.coxe**2
        return vgs - np.where(depletes, gate_drop(vgs - (self._vfb + self._process.phi), scale), 0.0)

    @cached_property
    def vfbzb(self) -> Quantity:
        """The flat-band voltage that the threshold at zero bias implies, in volts: (4.3) and (13.2)."""
        p, process = self._p, self._process
        by_temperature = self._by_temperature if p.mode("TEMPMOD") < 2 else -p["KT1"] * (p.t_ratio - 1)
        _, roll_off = self._short_channel(self._leff_per_lt0, 0.0)
        vth = self.vth0 + self._by_size + by_temperature - roll_off
        return vth - process.phi - p["K1"] * process.sqrt_phi

    @cached_property
    def vgsteff_at_threshold(self) -> Quantity:
        """Vgsteff,Vth of (5.13), in volts."""
        p, process = self._p, self._process
        coupling = p["CDSC"] * theta(p["DVT1"] * self._leff_per_lt0) + p["CIT"]
        n = kept_factor(1 + self._depletion_weight / process.sqrt_phi + coupling / process.coxe)
        return self.smoothed(0.0, n, self._m, self._voff)

    def oxide_voltages(self, gate: Gate, vgsteff: Quantity) -> tuple[Quantity, Quantity]:
        """The voltages across the oxide that hold accumulated and depleted charge, (4.1) and (4.2).

        The second is negative where the surface has not begun to deplete.
        """
        vgb, half_k1ox = gate.vgse - gate.vbseff, self.k1ox / 2
        below = self.vfbzb - vgb - _FLAT_BAND_SMOOTHING
        accumulated = 0.5 * (below + np.sqrt(below * below + 4 * _FLAT_BAND_SMOOTHING * np.abs(self.vfbzb)))
        depleting = vgb - self.vfbzb + accumulated - vgsteff
        depleted = self.k1ox * (np.sqrt(half_k1ox * half_k1ox + np.maximum(depleting, 0.0)) - half_k1ox)
        return accumulated, np.where((depleting < 0) & (self.k1ox != 0), depleting, depleted)

    def _short_channel(self, leff_per_lt: Quantity, vbseff: Quantity) -> tuple[Quantity, Quantity]:
        """θth of the short-channel effect, and the fall of Vth in volts by (2.30) and (2.38)."""
        p = self._p
        theta_sce = theta(p["DVT1"] * leff_per_lt / kept_factor(1 + p["DVT2"] * vbseff))
        share = p["DVT0"] * theta_sce
        if may_hold(p["DVT0W"] != 0):
            area_per_ltw = p["DVT1W"] * p.weff * leff_per_lt / kept_factor(1 + p["DVT2W"] * vbseff)
            share = share + p["DVT0W"] * theta(area_per_ltw)
        return theta_sce, share * self._process.vbi_less_phi

    def _with_dits(self, vth: Quantity, n: Quantity, vds: Quantity) -> Quantity:
        """`vth` with the drain-induced threshold shift of a channel with pocket implants, (2.22)."""
        p = self._p
        if may_hold(p["DVTP0"] > 0):
            pockets = np.maximum(p["DVTP0"], 0.0) / p.leff * (1 + np.exp(-p["DVTP1"] * vds))
            vth = vth + n * self.barrier_vt * np.log1p(pockets)
        if may_hold(p["DVTP4"] != 0):
            vth = vth - (p["DVTP5"] + p["DVTP2"] / p.leff ** p["DVTP3"]) * np.tanh(p["DVTP4"] * vds)
        return vth

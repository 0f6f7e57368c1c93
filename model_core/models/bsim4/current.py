"""Channel and impact-ionisation current: chapter 5 and section 6.1 of the BSIM4.8 manual.

Every `kept_positive` is ngspice's limit, not the manual's.
"""

from typing import NamedTuple

import numpy as np

from model_core.modelling.channel import Conduction, Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import may_hold
from model_core.models.bsim3.limits import NARROWEST_WEFF, kept_positive, saturation_lambda, smooth_minimum
from model_core.models.bsim3.scaling import SILICON
from model_core.models.bsim4 import scaling
from model_core.models.bsim4.scaling import LARGEST_EXPONENT, Sized
from model_core.models.bsim4.threshold import Gate, Threshold

# Vds - Vdseff is kept above this, in volts, where it divides.
_LEAST_EXCESS = 1e-20
# MM of (5.58). The manual gives 2, and ngspice behaves as with 3.
_SOURCE_LIMIT_SHARPNESS = 3
_THRESHOLD_DRIVEN_MODES = (0, 1)


class Interior(NamedTuple):
    """One n-channel device at a bias, in SI units. The currents are those of all its fingers."""

    gate: Gate
    ids: Quantity
    # The current of impact ionisation, from the drain to the body.
    iii: Quantity
    vdsat: Quantity
    vdseff: Quantity
    mu_eff: Quantity
    esat_l: Quantity
    coxeff: Quantity
    abulk: Quantity
    # Of one finger.
    rds: Quantity


def bias_factor(p: Sized, drive: Quantity, by_body: Quantity) -> Quantity:
    """What multiplies RDSW, RDW or RSW in (5.17) to (5.19). ngspice rounds it off, to stay positive."""
    factor = 1 / (1 + p.at_least(p["PRWG"], 0.0) * drive) + p["PRWB"] * by_body
    return 0.5 * (factor + np.sqrt(factor * factor + 0.01))


class Transistor:
    """The channel of one n-channel device.

    What does not depend on the bias is worked out once, and an effect that is off costs nothing.
    """

    def __init__(self, card: Values, instance: Instance) -> None:
        self.p = p = Sized(card, instance)
        self.process, stress = scaling.process_of(p), scaling.stress_of(p)
        self.threshold = Threshold(p, self.process, stress)
        self._u0 = scaling.low_field_mobility(p) * p.layout.get("MULU0", 1.0)
        self._u = {name: scaling.mobility_coefficient(p, name) for name in ("UA", "UB", "UC", "UD")}
        # ngspice refuses a VSAT that is not positive. A fit may try one, and needs a finite answer.
        self.vsat = np.maximum(scaling.saturation_velocity(p), 1.0) * stress.vsat
        self._rds0: Quantity = 0.0
        self._rds_min: Quantity = 0.0
        if p.mode("RDSMOD") == 0:
            self._rds0 = p.at_least(scaling.finger_resistance(p, "RDSW"), 0.0)
            self._rds_min = p.at_least(scaling.finger_resistance(p, "RDSWMIN"), 0.0)
            if p.mode("PARAMCHK") and may_hold(p["RDSW"] < 0):
                self._rds0 = np.where(p["RDSW"] < 0, 0.0, self._rds0)
        self._a1, self._a2 = p["A1"], p["A2"]
        if p.mode("PARAMCHK"):
            self._a1, self._a2 = np.where(p["A2"] > 1, 0.0, p["A1"]), np.clip(p["A2"], 0.01, 1.0)
        theta_rout = p["PDIBLC1"] * scaling.theta(p["DROUT"] * p.leff / self.process.lt0) + p["PDIBLC2"]
        self._theta_rout = np.maximum(theta_rout, 0.0)

    def state(self, vgs: Quantity, vds: Quantity, vbs: Quantity) -> Interior:
        """The current by (5.49), and the inner quantities behind it, for biases in volts with Vds >= 0."""
        p, process = self.p, self.process
        gate = self.threshold.at(vgs, vds, vbs)
        vgsteff, root_change = gate.vgsteff, gate.sqrt_phis - process.sqrt_phi
        weff = p.weff
        if may_hold(p["DWG"] != 0) or may_hold(p["DWB"] != 0):
            weff = weff - 2 * (p["DWG"] * vgsteff + p["DWB"] * root_change)
        weff = kept_positive(weff, NARROWEST_WEFF)
        rds = self._rds_min + self._rds0 * bias_factor(p, vgsteff, root_change)
        abulk, mu_eff = self.bulk_charge(gate, vgsteff), self._u0 / self._mobility_denominator(gate)

        # Vdsat is the smaller root of a·V² - b·V + c, (5.28) to (5.32), in a form that holds for a = 0.
        esat_l, vgst2vt = 2 * self.vsat * p.leff / mu_eff, vgsteff + 2 * p.vt
        w_vsat_cox_rds = weff * (self.vsat * process.coxe) * rds
        abulk_rds = abulk * w_vsat_cox_rds
        non_saturation = 1 / saturation_lambda(self._a1, self._a2, vgsteff) - 1
        a = abulk * (abulk_rds + non_saturation)
        b = vgst2vt * (1 + 2 * non_saturation + 3 * abulk_rds) + abulk * esat_l
        c = vgst2vt * (esat_l + 2 * vgst2vt * w_vsat_cox_rds)
        vdsat = 2 * c / (b + np.sqrt(np.maximum(b * b - 4 * a * c, 0.0)))
        vdseff = smooth_minimum(vds, vdsat, p["DELTA"])
        excess = np.maximum(vds - vdseff, _LEAST_EXCESS)
        clm_esat_l = esat_l
        if may_hold(p["LAMBDA"] > 0):
            esat_l = esat_l * self._overshoot(excess * p.leff / esat_l, mu_eff)
            # ngspice's 4.5 leaves the overshoot out of channel-length modulation.
            clm_esat_l = esat_l if p.version >= 4.6 else clm_esat_l

        # Ids0 / Vdseff of (5.23), where Vb is (Vgsteff + 2 vt) / Abulk.
        coxeff, half_per_vb = self.inversion_capacitance(vgsteff), abulk / (2 * vgst2vt)
        channel_charge = weff * coxeff * vgsteff
        gch = mu_eff / p.leff * channel_charge * (1 - half_per_vb * vdseff) / (1 + vdseff / esat_l)
        rds_feedback = 1 + gch * rds
        idl = gch / rds_feedback

        # The Early voltages stand as reciprocals, which are 0 where an effect is off.
        va_sat = (esat_l + vdsat + 2 * w_vsat_cox_rds * vgsteff * (1 - half_per_vb * vdsat)) / (
            1 + 2 * non_saturation + abulk_rds
        )
        pvag = kept_positive(1 + p["PVAG"] * vgsteff / esat_l, 0.1)
        per_f = 1.0
        if may_hold(p["FPROUT"] > 0):
            per_f = 1 + np.maximum(p["FPROUT"], 0.0) * np.sqrt(p.leff) / vgst2vt
        # (5.38). ngspice has the current with Rds where the manual has Ids0.
        clm_divisor = pvag * (1 + rds * idl) * (1 + vdsat / clm_esat_l)
        per_cclm = np.maximum(p["PCLM"], 1e-15) * process.litl / p.leff * per_f / clm_divisor
        # (5.42).
        dibl = self._theta_rout * kept_positive(1 + p["PDIBLCB"] * gate.vbseff, 0.1)
        per_va_dibl = dibl * (abulk * vdsat + vgst2vt) / (vgst2vt * vgst2vt * pvag)
        ids = (
            idl
            * vdseff
            * (1 + excess * per_va_dibl)
            * (1 + per_cclm * np.log1p(excess / (per_cclm * va_sat)))
        )
        if may_hold(p["PDITS"] > 0):
            # (5.48).
            growth = (1 + p["PDITSL"] * p.leff) * scaling.limited_exp(p["PDITSD"] * vds)
            ids = ids * (1 + excess * np.maximum(p["PDITS"], 0.0) * per_f / (1 + growth))

        iii = self._ionisation(excess) * ids
        if may_hold(p["PSCBE2"] > 0):
            # (5.47).
            barrier = np.exp(-np.minimum(p["PSCBE1"] * process.litl / excess, LARGEST_EXPONENT))
            ids = ids * (1 + np.maximum(p["PSCBE2"], 0.0) / p.leff * excess * barrier)
        if "VTL" in p.card and may_hold(p["VTL"] > 0):
            ids = ids * self._source_velocity_limit(ids / channel_charge)
        return Interior(gate, ids * p.nf, iii * p.nf, vdsat, vdseff, mu_eff, esat_l, coxeff, abulk, rds)

    def bulk_charge(self, gate: Gate, vgsteff: Quantity) -> Quantity:
        """Abulk of (5.1) and (5.2), a pure number near 1. The charges take it at a `vgsteff` of 0."""
        p, process, threshold = self.p, self.process, self.threshold
        by_body = 0.5 * threshold.k1ox * threshold.pocket_body_factor / gate.sqrt_phis
        f_doping = by_body + (threshold.k2ox - p["K3B"] * threshold.narrowness)
        xj_xdep = p["XJ"] * process.xdep0 / process.sqrt_phi * gate.sqrt_phis
        length_share = p.leff / (p.leff + 2 * np.sqrt(xj_xdep))
        by_length = p["A0"] * length_share * (1 - p["AGS"] * vgsteff * length_share * length_share)
        abulk = kept_positive(1 + f_doping * (by_length + p["B0"] / (p.weff + p["B1"])), 0.1)
        return abulk / kept_positive(1 + p["KETA"] * gate.vbseff, 0.1)

    def inversion_capacitance(self, vgsteff: Quantity) -> Quantity:
        """Coxeff in F/m², (3.5) and (3.6): the oxide in series with the depth of the inversion layer."""
        p, process = self.p, self.process
        # The field is in MV/cm.
        field = (vgsteff + 4 * self.threshold.body_charge) / (2e8 * process.toxp)
        xdc = p["ADOS"] * 1.9e-9 / (1 + np.exp(0.7 * p["BDOS"] * np.log(field)))
        return SILICON / (SILICON / process.coxp + xdc)

    def _mobility_denominator(self, gate: Gate) -> Quantity:
        """U0·f(Leff) / μeff, for each MOBMOD: (5.6) to (5.8) and (5.13) to (5.16)."""
        p, u, mode = self.p, self._u, self.p.mode("MOBMOD")
        # C0·(VTH0 - VFB - Φs) stands in for 2 Vth in the later modes.
        implied = (2.0 if p.instance.sign > 0 else 2.5) * self.threshold.body_charge
        field = (gate.vgsteff + (2 * gate.vth if mode in _THRESHOLD_DRIVEN_MODES else implied)) / p["TOXE"]
        if mode in (0, 4):
            loss = field * (u["UA"] + u["UC"] * gate.vbseff + u["UB"] * field)
        elif mode in (1, 5):
            loss = field * (u["UA"] + u["UB"] * field) * (1 + u["UC"] * gate.vbseff)
        else:
            base = field * 1e-8 / 6 if mode == 3 else field
            loss = (u["UA"] + u["UC"] * gate.vbseff) * base ** np.maximum(p["EU"], 0.0)
        if may_hold(u["UD"] != 0):
            loss = loss + u["UD"] * self._coulomb_scattering(gate, gate.vth if mode < 4 else implied, field)
        return kept_positive(1 + loss, 0.2)

    def _coulomb_scattering(self, gate: Gate, vth: Quantity, field: Quantity) -> Quantity:
        """What multiplies UD in the mobility's denominator."""
        p = self.p
        if p.mode("MOBMOD") == 3:
            ucs = np.maximum(p["UCS"] * p.t_ratio ** p["UCSTE"], 0.0)
            return (0.5 + 0.5 * gate.vgsteff / self.threshold.vgsteff_at_threshold) ** -ucs
        if p.version < 4.6:
            # As ngspice's 4.5 behaves; the manual has only the later form.
            return 0.0 if p.mode("MOBMOD") == 2 else (vth / field) ** 2
        return (vth * p["TOXE"] / (gate.vgsteff + 2 * np.sqrt(vth * vth + 1e-4))) ** 2

    def _overshoot(self, excess_per_esat: Quantity, mu_eff: Quantity) -> Quantity:
        """Esat with velocity overshoot over Esat without, (5.54)."""
        square = (1 + excess_per_esat / self.process.litl) ** 2
        return 1 + np.maximum(self.p["LAMBDA"], 0.0) / (self.p.leff * mu_eff) * (square - 1) / (square + 1)

    def _ionisation(self, excess: Quantity) -> Quantity:
        """Iii over the channel current without SCBE, (6.1), for `excess` = Vds - Vdseff."""
        p = self.p
        alpha = p["ALPHA0"] / p.leff + p["ALPHA1"]
        acts = (alpha > 0) & (p["BETA0"] > 0)
        if not may_hold(acts):
            return 0.0
        barrier = np.exp(-np.minimum(np.abs(p["BETA0"]) / excess, LARGEST_EXPONENT))
        return np.where(acts, alpha, 0.0) * excess * barrier

    def _source_velocity_limit(self, velocity: Quantity) -> Quantity:
        """The factor on the current of (5.55) to (5.58), for the `velocity` at the source in m/s."""
        p, power = self.p, 2 * _SOURCE_LIMIT_SHARPNESS
        r = p.leff / (np.maximum(p["XN"], 3.0) * p.leff + np.maximum(p["LC"], 0.0))
        ballistic = np.where(p["VTL"] > 0, p["VTL"], np.inf) * (1 - r) / (1 + r)
        return (1 + (velocity / ballistic) ** power) ** (-1 / power)


def conduction(state: Interior) -> Conduction:
    """What the plots and the operating point show of a state."""
    gate = state.gate
    inside = {
        "Vth (V)": gate.vth,
        "Vgsteff (V)": gate.vgsteff,
        "Mobility (m²/Vs)": state.mu_eff,
        "Abulk": state.abulk,
    }
    return Conduction(state.ids, gate.vgst, state.vdsat, inside, state.iii / np.maximum(state.ids, 1e-300))

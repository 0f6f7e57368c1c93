"""BSIM3's capacitances for CAPMOD = 2: chapter 4 and section B.2 of the BSIM3v3.3 manual."""

import math
from collections.abc import Collection

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import softplus
from model_core.models.bsim3.current import bulk_charge
from model_core.models.bsim3.limits import smooth_minimum
from model_core.models.bsim3.scaling import OXIDE, Sized, heated, process_of
from model_core.models.bsim3.threshold import gate_control, oxide_ratio

# The manual's δ of the charge equations, and the step of their central differences, in volts.
_SMOOTHING = 0.02
_STEP = 1e-5
# The height of the gate, for its fringing field, in metres.
_GATE_HEIGHT = 4e-7


def _sized(card: Values, instance: Instance) -> tuple[Sized, float, float]:
    """The card's values at this size, then Wactive and Lactive in metres."""
    p = Sized({"CLC": 1e-7, "CLE": 0.6, **card}, instance.w, instance.l)
    w_active = instance.w + card.get("XW", 0.0) - 2 * card["DWC"]
    return p, w_active, instance.l + card.get("XL", 0.0) - 2 * card["DLC"]


def intrinsic(card: Values, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> tuple[Array, ...]:
    """Cgs, Cgd, Cgb, and the channel's charge per volt on the gate, all in farads, for vds >= 0."""
    p, w_active, l_active = _sized(card, instance)
    process, hot = process_of(p, instance), heated(p, instance)
    control, k1ox = gate_control(p, process, hot), p["K1"] * oxide_ratio(p)
    vfb = control(0.0, 0.0, 0.0).vth - k1ox * process.sqrt_phi - process.phi

    def charges(vgs: Array, vds: Array, vbs: Array) -> Array:
        """Qg and -Qinv over Cox·Wactive·Lactive, in volts."""
        gate = control(vgs, vds, vbs)
        noff_n_vt = gate.n * p["NOFF"] * hot.vt
        vgsteff_cv = noff_n_vt * softplus((gate.vgst - p["VOFFCV"]) / noff_n_vt)
        vgb = gate.vgst + gate.vth - (process.phi - gate.sqrt_phis**2)
        v3 = vfb - vgb - _SMOOTHING
        # The gate's share of Qacc, which is VFBeff - Vfb, and of Qsub0.
        q_acc = -0.5 * (v3 + np.sqrt(v3 * v3 + 4 * _SMOOTHING * np.abs(vfb)))
        depleting = vgb - vfb - q_acc - vgsteff_cv
        q_sub0 = np.where(
            depleting < 0,
            depleting,
            k1ox * (np.sqrt(k1ox * k1ox / 4 + np.maximum(depleting, 0.0)) - k1ox / 2),
        )
        abulk0 = bulk_charge(p, process, gate._replace(vgsteff=0.0))
        abulk_cv = abulk0 * (1 + (p["CLC"] / l_active) ** p["CLE"])
        vcveff = smooth_minimum(vds, vgsteff_cv / abulk_cv, _SMOOTHING)
        mid_channel = vgsteff_cv - abulk_cv * vcveff / 2 + 1e-20
        mean_potential = vcveff / 2 - abulk_cv * vcveff * vcveff / (12 * mid_channel)
        q_gate = vgsteff_cv - mean_potential + q_acc + q_sub0
        return np.array([q_gate, vgsteff_cv - abulk_cv * mean_potential])

    by_gate, by_drain, by_body = (
        process.cox
        * w_active
        * l_active
        * (charges(vgs + g, vds + d, vbs + b) - charges(vgs - g, vds - d, vbs - b))
        / (2 * _STEP)
        for g, d, b in _STEP * np.eye(3)
    )
    return by_gate[0] + by_drain[0] + by_body[0], -by_drain[0], -by_body[0], by_gate[1]


def with_defaults(card: Values, stated: Collection[str]) -> dict[str, Quantity]:
    """`card`, with DLC, DWC, CF and the overlap capacitances derived where they are not `stated`."""
    cox, dlc = OXIDE / card["TOX"], card["DLC"] if "DLC" in stated else card["LINT"]
    derived = {"DLC": dlc, "CF": 2 * OXIDE / math.pi * math.log(1 + _GATE_HEIGHT / card["TOX"])}
    for side in "SD":
        by_offset = "DLC" in stated and dlc > 0
        derived[f"CG{side}O"] = (
            max(dlc * cox - card[f"CG{side}L"], 0.0) if by_offset else 0.6 * card["XJ"] * cox
        )
    derived["DWC"] = card["DWC"] if "DWC" in stated else card["WINT"]
    derived["CGBO"] = max(2 * derived["DWC"] * cox, 0.0)
    return {**card, **{name: value for name, value in derived.items() if name not in stated}}


def overlaps(card: Values, instance: Instance, vgs: Array, vgd: Array) -> tuple[Quantity, Quantity, Quantity]:
    """The gate's overlap capacitances to source, drain and body in farads, with the fringing field."""
    p, w_active, l_active = _sized(card, instance)

    def overlap(side: str, volts: Array) -> Quantity:
        root = np.sqrt((volts + _SMOOTHING) ** 2 + 4 * _SMOOTHING)
        depleting = 0.5 * (root - volts - _SMOOTHING)
        share = 1 - depleting / root * (1 - 1 / np.sqrt(1 + 4 * depleting / p["CKAPPA"]))
        return w_active * (p[f"CG{side}O"] + p["CF"] + p[f"CG{side}L"] * share)

    return overlap("S", vgs), overlap("D", vgd), card["CGBO"] * l_active


def junction(p: Values, instance: Instance, area: float, perimeter: float, forward: Array) -> Array:
    """The capacitance in farads of a junction (m², m) at a `forward` bias in volts.

    It sums the bottom, the sidewall and the sidewall under the gate. Each is linear in forward bias.
    """
    under_gate = min(perimeter, instance.w - 2 * p["WINT"])
    parts = (
        (area * p["CJ"], p["PB"], p["MJ"]),
        ((perimeter - under_gate) * p["CJSW"], p["PBSW"], p["MJSW"]),
        (under_gate * p.get("CJSWG", p["CJSW"]), p.get("PBSWG", p["PBSW"]), p.get("MJSWG", p["MJSW"])),
    )
    return np.asarray(
        sum(
            zero_bias
            * (1 - np.minimum(forward, 0.0) / built_in) ** -grading
            * (1 + grading * np.maximum(forward, 0.0) / built_in)
            for zero_bias, built_in, grading in parts
        )
    )

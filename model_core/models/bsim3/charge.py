"""BSIM3's capacitances for CAPMOD = 2: chapter 4 and section B.2 of the manual."""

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

_SMOOTHING = 0.02
_STEP = 1e-5
# The height of the gate, for its fringing field, in metres.
_GATE_HEIGHT = 4e-7


def _sized(card: Values, instance: Instance) -> tuple[Sized, float, float]:
    """With the width and the length that hold charge."""
    p = Sized({"CLC": 1e-7, "CLE": 0.6, **card}, instance.w, instance.l)
    width = instance.w + card.get("XW", 0.0) - 2 * card["DWC"]
    return p, width, instance.l + card.get("XL", 0.0) - 2 * card["DLC"]


def intrinsic(card: Values, instance: Instance, vgs: Array, vds: Array, vbs: Array) -> tuple[Array, ...]:
    """Cgs, Cgd, Cgb, and the channel's charge per volt on the gate, for vds >= 0."""
    p, width, length = _sized(card, instance)
    process, hot = process_of(p, instance), heated(p, instance)
    control, k1 = gate_control(p, process, hot), p["K1"] * oxide_ratio(p)
    flat_band = control(0.0, 0.0, 0.0).vth - k1 * process.root_phi - process.phi

    def charges(vgs: Array, vds: Array, vbs: Array) -> Array:
        """Of the gate, and of the channel with its sign turned, over Cox W L."""
        gate = control(vgs, vds, vbs)
        swing = gate.slope_factor * p["NOFF"] * hot.vt
        drive = swing * softplus((gate.overdrive - p["VOFFCV"]) / swing)
        across = gate.overdrive + gate.vth - (process.phi - gate.root**2)
        below = flat_band - across - _SMOOTHING
        accumulation = -0.5 * (below + np.sqrt(below * below + 4 * _SMOOTHING * np.abs(flat_band)))
        bending = across - flat_band - accumulation - drive
        depletion = np.where(
            bending < 0, bending, k1 * (np.sqrt(k1 * k1 / 4 + np.maximum(bending, 0.0)) - k1 / 2)
        )
        abulk = bulk_charge(p, process, gate._replace(drive=0.0)) * (1 + (p["CLC"] / length) ** p["CLE"])
        drop = smooth_minimum(vds, drive / abulk, _SMOOTHING)
        lost = drop / 2 - abulk * drop * drop / (12 * (drive - abulk * drop / 2 + 1e-20))
        return np.array([drive - lost + accumulation + depletion, drive - abulk * lost])

    by_gate, by_drain, by_body = (
        process.cox
        * width
        * length
        * (charges(vgs + g, vds + d, vbs + b) - charges(vgs - g, vds - d, vbs - b))
        / (2 * _STEP)
        for g, d, b in _STEP * np.eye(3)
    )
    return by_gate[0] + by_drain[0] + by_body[0], -by_drain[0], -by_body[0], by_gate[1]


def with_defaults(card: Values, stated: Collection[str]) -> dict[str, Quantity]:
    """The defaults that follow from other values."""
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
    p, width, length = _sized(card, instance)

    def overlap(side: str, volts: Array) -> Quantity:
        root = np.sqrt((volts + _SMOOTHING) ** 2 + 4 * _SMOOTHING)
        depleting = 0.5 * (root - volts - _SMOOTHING)
        share = 1 - depleting / root * (1 - 1 / np.sqrt(1 + 4 * depleting / p["CKAPPA"]))
        return width * (p[f"CG{side}O"] + p["CF"] + p[f"CG{side}L"] * share)

    return overlap("S", vgs), overlap("D", vgd), card["CGBO"] * length


def junction(p: Values, instance: Instance, area: float, perimeter: float, forward: Array) -> Array:
    """The bottom, the sidewall, and its part under the gate. Each is linear in forward bias."""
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

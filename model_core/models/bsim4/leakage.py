"""Gate tunnelling and gate-induced leakage: chapter 4 and section 6.2 of the BSIM4.8 manual.

All currents are in amperes, for all the fingers of one n-channel device.
"""

from typing import Literal

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import may_hold, softplus
from model_core.models.bsim4.current import Interior, Transistor
from model_core.models.bsim4.scaling import LARGEST_EXPONENT, Sized, limited_exp
from model_core.models.bsim4.versions import LATEST

Side = Literal["D", "S"]
SIDES: tuple[Side, Side] = "D", "S"

# A in A/V² and B in (g/F·s²)^0.5, for electrons from the conduction band and for holes.
_ELECTRONS = 4.97232e-7, 7.45669e11
_HOLES = 3.42537e-7, 1.16645e12
# For electrons from the valence band. ngspice behaves as with these rounded ratios to the first pair.
_VALENCE_ELECTRONS = 0.75610 * _ELECTRONS[0], 1.31724 * _ELECTRONS[1]


def _tunnelling(
    p: Sized, suffix: str, constants: tuple[float, float], oxide: Quantity, vox: Quantity
) -> Quantity:
    """A·ToxRatio·exp(-B·Tox·(AIG - BIG·Vox)(1 + CIG·Vox)) in A/V²m², common to (4.5) to (4.14)."""
    a, b = constants
    barrier = (p["AIG" + suffix] - p["BIG" + suffix] * vox) * (1 + p["CIG" + suffix] * vox)
    tox_ratio = (p["TOXREF"] / oxide) ** p["NTOX"] / (oxide * oxide)
    return a * tox_ratio * p.nf * limited_exp(-b * oxide * barrier)


def _carriers(p: Sized) -> tuple[float, float]:
    return _ELECTRONS if p.instance.sign > 0 else _HOLES


def gate_to_channel(
    device: Transistor, state: Interior, vgs: Quantity, vbs: Quantity
) -> tuple[Quantity, Quantity, Quantity]:
    """Igcs, Igcd and Igb: from the gate to the channel's source end, to its drain end, and to the body."""
    p, threshold, gate = device.p, device.threshold, state.gate
    igcs = igcd = igb = 0.0
    if not (p.mode("IGCMOD") or p.mode("IGBMOD")):
        return igcs, igcd, igb
    area, toxe = p.weff * p.leff, p["TOXE"]
    accumulated, depleted = threshold.oxide_voltages(gate, gate.vgsteff)
    voxacc = np.maximum(accumulated, 0.0)
    voxdepinv = np.where(threshold.k1ox > 0, np.abs(depleted), depleted) + gate.vgsteff

    # What the currents are in proportion to.
    driving_vgs, driving_vbs = (vgs, vbs) if p.version == LATEST else (gate.vgse, gate.vbseff)

    def vaux(drive: Quantity, ideality: str) -> Quantity:
        n_vt = p[ideality] * threshold.barrier_vt
        return n_vt * softplus(np.maximum(drive / n_vt, -LARGEST_EXPONENT))

    if p.mode("IGCMOD"):
        # (4.10) to (4.12).
        onset = threshold.vth0 if p.mode("IGCMOD") == 1 else gate.vth
        density = _tunnelling(p, "C", _carriers(p), toxe, voxdepinv)
        igc0 = area * density * driving_vgs * vaux(gate.vgse - onset, "NIGC")
        # (4.19) and (4.20).
        x = _pigcd(p, state) * state.vdseff
        decay, divisor = limited_exp(-x), x * x + 2e-4
        igcs, igcd = igc0 * (x + decay - 1 + 1e-4) / divisor, igc0 * (1 - (x + 1) * decay + 1e-4) / divisor
    if p.mode("IGBMOD"):
        # (4.5) to (4.9).
        vgb = gate.vgse - gate.vbseff
        accumulation = _tunnelling(p, "BACC", _ELECTRONS, toxe, voxacc) * vaux(
            threshold.vfbzb - vgb, "NIGBACC"
        )
        inversion = _tunnelling(p, "BINV", _VALENCE_ELECTRONS, toxe, voxdepinv)
        igb = (
            area
            * (driving_vgs - driving_vbs)
            * (accumulation + inversion * vaux(voxdepinv - p["EIGBINV"], "NIGBINV"))
        )
    return igcs, igcd, igb


def _pigcd(p: Sized, state: Interior) -> Quantity:
    """PIGCD in 1/V; where the card has none, (4.21)."""
    if "PIGCD" in p.card:
        return p["PIGCD"]
    vgsteff = state.gate.vgsteff + 1e-20
    b_toxe = _carriers(p)[1] * p["TOXE"]
    if p.version < 4.7:
        # ngspice's earlier versions behave as if it were multiplied by -TOXE once more.
        b_toxe = -b_toxe * p["TOXE"]
    return b_toxe / vgsteff**2 * (1 - state.vdseff / (2 * vgsteff))


def gate_to_diffusion(device: Transistor, side: Side, across: Quantity) -> Quantity:
    """Igs or Igd, (4.13) to (4.18), for the voltage `across` the overlap: Vgs or Vgd."""
    p = device.p
    if not p.mode("IGCMOD"):
        return 0.0
    vfbsd = device.process.vfbsd + p["VFBSDOFF"] * (1 + p["TVFBSDOFF"] * p.delta_t)
    vox = np.sqrt((across - vfbsd) ** 2 + 1e-4)
    overlap = np.maximum(p["DLCIG" if side == "S" else "DLCIGD"], 0.0)
    density = _tunnelling(p, side, _carriers(p), p["TOXE"] * p["POXEDGE"], vox)
    return p.weff * overlap * density * across * vox


def gate_induced_leakage(
    device: Transistor, side: Side, from_far_end: Quantity, gate_to_far_end: Quantity, from_body: Quantity
) -> Quantity:
    """GIDL or GISL, from a diffusion to the body: (6.3), (6.4), (6.8) and (6.9).

    For the drain the voltages are Vds, Vgs and Vdb, and for the source Vsd, Vgd and Vsb.
    """
    p, suffix = device.p, f"GI{side}L"
    a, b, c = (p[letter + suffix] for letter in "ABC")
    acts = (a > 0) & (b > 0) & (c > 0)
    if not may_hold(acts):
        return 0.0
    vgse = device.threshold.after_gate_depletion(gate_to_far_end)
    if p.mode("GIDLMOD"):
        vgse = p["R" + suffix] * vgse
        by_body = _body_exponential(p, suffix, from_body)
    else:
        reverse = np.maximum(from_body, 0.0)
        cube = reverse * reverse * reverse
        by_body = cube / (np.maximum(c, 1e-30) + cube)
    field = np.maximum(from_far_end - vgse - p["E" + suffix], 1e-30) / (3 * p["TOXE"])
    barrier = np.exp(-np.minimum(np.abs(b) / field, 100.0))
    return np.where(acts, a * p.weffcj * p.nf, 0.0) * field * barrier * by_body


def _body_exponential(p: Sized, suffix: str, from_body: Quantity) -> Quantity:
    """exp(KGIDL / (Vbd - FGIDL)) of (6.8)."""
    divisor = -from_body - p["F" + suffix]
    if p.version >= 4.8:
        divisor = np.minimum(divisor, p["GIDLCLAMP"])
    exponent = np.where(divisor == 0, 100.0, p["K" + suffix] / np.where(divisor == 0, 1.0, divisor))
    return np.exp(np.minimum(exponent, 100.0))

"""The charges of CAPMOD 2, and the overlap capacitances: chapter 7 of the BSIM4.8 manual."""

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.channel import Quantity
from model_core.modelling.parts.arithmetic import softplus
from model_core.models.bsim3.limits import smooth_minimum
from model_core.models.bsim3.scaling import SILICON
from model_core.models.bsim4.current import Transistor
from model_core.models.bsim4.leakage import Side
from model_core.models.bsim4.scaling import VACUUM, limited_exp
from model_core.models.bsim4.threshold import Gate

# The δ of (7.74) and (7.88), and the step of the central differences, in volts.
_SMOOTHING = 0.02
_STEP = 1e-5
# The height of the gate in (7.86), in metres.
_GATE_HEIGHT = 4e-7


def intrinsic_charges(
    device: Transistor, vgs: Quantity, vds: Quantity, vbs: Quantity, abulk_at_bias: Quantity | None = None
) -> Array:
    """Qg, Qd, Qs and Qb in coulombs, along a first axis, for biases in volts with Vds >= 0.

    With `abulk_at_bias`, their slopes round that bias are those that ngspice's 4.5 takes for capacitances.
    """
    p, process, threshold = device.p, device.process, device.threshold
    gate = threshold.at(vgs, vds, vbs)
    vgsteff = _vgsteff_cv(device, gate)
    area = p.active[0] * p.active[1] * p.nf

    # Qacc and Qsub0, (7.71) to (7.73), as the gate mirrors them.
    accumulated, depleted = threshold.oxide_voltages(gate, vgsteff)
    below_channel = area * _depletion_capacitance(device, gate) * (depleted - accumulated)

    # (7.29): in inversion the surface potential still rises a little, which costs gate drive.
    k1ox = np.where(threshold.k1ox > 0, threshold.k1ox, 0.5)
    rise = p.vt * np.log1p(vgsteff * (vgsteff + 2 * k1ox * process.sqrt_phi) / (p["MOIN"] * k1ox**2 * p.vt))
    gap = vgsteff - rise - 1e-3
    drive = 0.5 * (gap + np.sqrt(gap * gap + 4e-3 * vgsteff))

    capacitance, abulk = area * device.inversion_capacitance(vgsteff), _abulk_cv(device, gate)
    vdsat = drive / abulk
    vcveff = smooth_minimum(vds, vdsat, _SMOOTHING)
    if abulk_at_bias is not None:
        # Past the knee, it lets Abulk move Vcveff as far as it moves Vdsat,CV, and not in proportion.
        shortfall = np.where(vds > vdsat - _SMOOTHING, vdsat - vcveff, 0.0)
        vcveff = vcveff - shortfall * (abulk / abulk_at_bias - 1)
    inversion = capacitance * _mean_drive(drive, abulk * vcveff)
    # The channel's potential depletes the body further.
    extra_body = (1 - abulk) / abulk * (capacitance * drive - inversion)
    source = -capacitance * _source_share(p["XPART"], drive, abulk * vcveff)
    charges = inversion + below_channel - extra_body, -inversion - source, source, extra_body - below_channel
    return np.array(np.broadcast_arrays(*charges))


def intrinsic_capacitances(device: Transistor, vgs: Quantity, vds: Quantity, vbs: Quantity) -> list[Array]:
    """The derivatives of `intrinsic_charges` in farads: by Vgs, by Vds and by Vbs."""
    abulk = _abulk_cv(device, device.threshold.at(vgs, vds, vbs)) if device.p.version < 4.6 else None

    def stepped(gate: float, drain: float, body: float) -> Array:
        return intrinsic_charges(device, vgs + gate, vds + drain, vbs + body, abulk)

    return [(stepped(*step) - stepped(*-step)) / (2 * _STEP) for step in _STEP * np.eye(3)]


def noise_charge(device: Transistor, gate: Gate, vds: Quantity) -> Quantity:
    """Qinv of (10.10) in coulombs. ngspice takes Abulk and Vdseff as the charges have them."""
    p, abulk = device.p, _abulk_cv(device, gate)
    drop = abulk * smooth_minimum(vds, gate.vgsteff / abulk, _SMOOTHING)
    area = p.active[0] * p.active[1] * p.nf
    return area * device.inversion_capacitance(gate.vgsteff) * _mean_drive(gate.vgsteff, drop)


def _vgsteff_cv(device: Transistor, gate: Gate) -> Quantity:
    """Vgsteff,CV in volts: (7.11), or (7.14) for CVCHARGEMOD 1."""
    p = device.p
    # ngspice's 4.7 takes TVOFFCV, but does not act on it.
    voffcv = p["VOFFCV"] * (1 + p["TVOFFCV"] * p.delta_t) if p.version >= 4.8 else p["VOFFCV"]
    if p.mode("CVCHARGEMOD"):
        m = 0.5 + np.arctan(p["MINVCV"]) / np.pi
        return device.threshold.smoothed(gate.vgst, gate.n, m, voffcv + p["VOFFCVL"] / p.leff)
    noff_n_vt = p["NOFF"] * gate.n * p.vt
    return noff_n_vt * softplus(np.maximum((gate.vgst - voffcv) / noff_n_vt, -100.0))


def _abulk_cv(device: Transistor, gate: Gate) -> Quantity:
    """Abulk' with the short-channel factor of (7.10)."""
    p = device.p
    return device.bulk_charge(gate, 0.0) * (1 + (p["CLC"] / p.active[1]) ** p["CLE"])


def _depletion_capacitance(device: Transistor, gate: Gate) -> Quantity:
    """Coxeff in F/m² for accumulated and depleted charge, (7.23) to (7.26)."""
    p, process = device.p, device.process
    deepest = process.xdep0 * np.sqrt(p.vt_nominal / (2 * process.phi)) / 3
    # The field is in MV/cm. ngspice takes it from Vfbzb, and with the sign opposite to that of (7.25).
    field = (gate.vgse - gate.vbseff - device.threshold.vfbzb) / (1e8 * process.toxp)
    depth = deepest * limited_exp(p["ACDE"] * (p["NDEP"] / 2e16) ** -0.25 * field)
    return SILICON / (SILICON / process.coxp + smooth_minimum(depth, deepest, 1e-3 * process.toxp))


def _mean_drive(drive: Quantity, drop: Quantity) -> Quantity:
    """The mean along the channel of a gate drive that falls by `drop` from source to drain, in volts."""
    middle = drive - drop / 2 + 1e-20
    return middle + drop * drop / (12 * middle)


def _source_share(xpart: float, drive: Quantity, drop: Quantity) -> Quantity:
    """The part of `_mean_drive` that belongs to the source."""
    middle = drive - drop / 2 + 1e-20
    if xpart > 0.5:
        return drive / 2 + drop / 4 - drop * drop / (24 * middle)
    if xpart == 0.5:
        return _mean_drive(drive, drop) / 2
    cubic = drive**3 - 4 / 3 * drive**2 * drop + 2 / 3 * drive * drop**2 - 2 / 15 * drop**3
    return cubic / (2 * middle * middle)


def overlap_capacitance(device: Transistor, side: Side, across: Quantity) -> Quantity:
    """In farads, with the fringing field, for the voltage `across` it: the slope of (7.87) or (7.89)."""
    p = device.p
    root = np.sqrt((across + _SMOOTHING) ** 2 + 4 * _SMOOTHING)
    depleting = 0.5 * (root - across - _SMOOTHING)
    ckappa = np.maximum(p["CKAPPA" + side], 0.02)
    share = 1 - depleting / root * (1 - 1 / np.sqrt(1 + 4 * depleting / ckappa))
    fixed = derived(device, f"CG{side}O") + derived(device, "CF")
    return p.active[0] * p.nf * (fixed + p[f"CG{side}L"] * share)


def body_overlap_capacitance(device: Transistor) -> Quantity:
    """Between gate and body in farads, (7.94)."""
    return derived(device, "CGBO") * device.p.active[1] * device.p.nf


def derived(device: Transistor, name: str) -> Quantity:
    """CF, CGSO, CGDO or CGBO in F/m: the card's, or what the simulator works out in its absence."""
    p, coxe = device.p, device.process.coxe
    if name in p.card:
        return p[name]
    if name == "CF":
        return p["CF"] + 2 * p["EPSROX"] * VACUUM / np.pi * np.log1p(_GATE_HEIGHT / p["TOXE"])
    if name == "CGBO":
        return 2 * p["DWC"] * coxe
    by_offset = p["DLC"] * coxe - p.card.get(name.replace("O", "L"), 0.0)
    return np.where(p.card.get("DLC", 0.0) > 0, p.at_least(by_offset, 0.0), 0.6 * p.card["XJ"] * coxe)

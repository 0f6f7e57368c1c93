"""SPICE Level 3: the semi-empirical short-channel model, as ngspice evaluates it."""

import math
from collections.abc import Mapping

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Role, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.arithmetic import length_ratio, may_hold, node, reciprocal
from model_core.modelling.parts.level_derivation import LevelProcess
from model_core.modelling.parts.level_reading import LevelReader
from model_core.modelling.parts.level_writing import LevelWriter
from model_core.modelling.parts.meyer import MeyerCharges
from model_core.modelling.parts.noise import Level3Noise
from model_core.modelling.parts.physics import (
    CM2,
    SILICON_PERMITTIVITY,
    at_temperature,
    depletion_root,
    oxide_capacitance,
)

_STATIC_FEEDBACK_SCALE = 8.15e-22
# Dang's fit to the depletion width at a cylindrical junction corner, in powers of width / XJ.
_CORNER_COEFFICIENTS = (0.0631353, 0.8013292, -0.01110777)
# ngspice lets the output conductance at saturation fall no lower, in siemens.
_SMALLEST_CONDUCTANCE = 1e-12

_PARAMETERS = (
    common.VTO,
    process.KP,
    process.UO,
    common.GAMMA,
    Parameter(
        "KAPPA", "1/V", 0.2, (1e-3, 20.0), "Saturation",
        "Saturation field factor: scales channel-length modulation.",
        logarithmic=True, need=Need.TWO_DRAIN_BIASES,
    ),
    common.THETA,
    process.NFS,
    process.VMAX,
    Parameter(
        "ETA", "", 0.0, (0.0, 2.0), "Threshold",
        "Static feedback: the drain lowers the threshold in proportion to ETA/L³.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    common.PHI,
    common.RS,
    common.RD,
    common.LD,
    Parameter(
        "WD", "m", 0.0, (-1e-7, 1e-7), "Geometry",
        "Loss of width at each edge: the channel is W − 2·WD wide.",
        role=Role.WIDTH_OFFSET, minimum=-math.inf, need=Need.TWO_WIDTHS,
    ),
    process.XJ,
    process.DELTA,
    process.TOX,
    process.NSUB,
    common.IS,
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Return Level 3's current in amperes as a function of bias. docs/models.md sets out the equations."""
    hot = at_temperature(p, instance)
    length, width = instance.l - 2 * p["LD"], instance.w - 2 * p["WD"]
    cox = oxide_capacitance(p["TOX"])
    beta = p["KP"] * hot.mobility_ratio * width / length
    # The threshold falls by sigma·Vds; fn is the narrow-channel factor.
    sigma = p["ETA"] * _STATIC_FEEDBACK_SCALE / (cox * length**3)
    fn = p["DELTA"] * math.pi * SILICON_PERMITTIVITY / (2 * cox * width)
    surface_states, xd2 = process.surface_state_share(p), process.depletion_spread(p)
    # 1 / Vc, where Vc = VMAX·L/µ is the voltage that saturates the velocity, before the gate lowers µ.
    inverse_vc0 = p["UO"] * CM2 * hot.mobility_ratio * reciprocal(p["VMAX"]) / length
    shares_charge = may_hold(p["XJ"] * xd2 > 0)

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        root = node("body_root", depletion_root(hot.phi, vbs), 1e-6)
        gamma = p["GAMMA"] * _gate_share(p, np.sqrt(xd2) * root, length) if shares_charge else p["GAMMA"]
        gamma = node("gamma_short", gamma)
        bulk_charge = (gamma + fn * root) * root
        alpha = node("alpha", 1 + gamma / (4 * root) + fn, 0.1)
        vgst = node("overdrive", vgs - (hot.vbi - sigma * vds + bulk_charge))
        slope_factor = node("slope_factor", 1 + surface_states + bulk_charge / (2 * root * root), 0.1)
        slope_voltage = hot.thermal_voltage * slope_factor
        overdrive = node("strong", np.maximum(vgst, np.where(p["NFS"] > 0, slope_voltage, 0.0)), 0.0)

        mobility_factor = 1 + p["THETA"] * overdrive
        inverse_vc = node("rate", inverse_vc0 / mobility_factor, 0.0)
        pinch_off = overdrive / alpha
        # Equals Vp + Vc - sqrt(Vp² + Vc²), where Vp is the pinch-off voltage, without the cancellation.
        vdsat = 2 * pinch_off / (1 + pinch_off * inverse_vc + np.sqrt(1 + (pinch_off * inverse_vc) ** 2))
        vdsat = node("vdsat", vdsat, 0.0)
        vds_eff = node("drop", np.minimum(vds, vdsat))
        velocity_factor = 1 + vds_eff * inverse_vc
        ids = beta / mobility_factor * (overdrive - alpha * vds_eff / 2) * vds_eff / velocity_factor

        conductance = np.maximum(
            ids * inverse_vc * vds_eff * inverse_vc / velocity_factor, _SMALLEST_CONDUCTANCE / instance.m
        )
        field = node("field_length", ids / conductance, 0.0) / length
        lost = _length_lost(p, p["KAPPA"] * xd2, field, vds, vdsat) / length
        shortening = length_ratio(node("length_lost", lost, 0.0))
        weak = np.exp(np.minimum((vgst - overdrive) / slope_voltage, 0.0))
        return Conduction(
            ids * shortening * weak, vgst, vdsat, onset=np.where(p["NFS"] > 0, slope_voltage, 0.0)
        )

    return conduct


def _gate_share(p: Values, depletion_width: Quantity, length: Quantity) -> Quantity:
    """The part of the depletion charge that the gate controls, not the junctions."""
    depth = depletion_width * reciprocal(p["XJ"])
    constant, linear, square = _CORNER_COEFFICIENTS
    corner = p["XJ"] * (constant + depth * (linear + depth * square))
    junction_side = (p["LD"] + corner) * np.sqrt(1 + 2 * depth) / (1 + depth) - p["LD"]
    return np.where(depth > 0, 1 - junction_side / length, 1.0)


def _length_lost(p: Values, kappa_xd2: Quantity, field: Quantity, vds: Quantity, vdsat: Quantity) -> Quantity:
    """Channel-length modulation in metres, for KAPPA·xd² in m²/V and the field at pinch-off in V/m."""
    excess = np.maximum(vds - vdsat, 0.0)
    half = field * kappa_xd2 / 2
    with_vmax = np.sqrt(half * half + kappa_xd2 * excess) - half
    if not may_hold(p["VMAX"] <= 0):
        return with_vmax
    # Without VMAX, the loss starts in the linear region so that gds has no jump.
    onset = np.minimum(vds / np.maximum(vdsat, 1e-30), 1.0) ** 4
    return np.where(p["VMAX"] > 0, with_vmax, np.sqrt(kappa_xd2 * (excess + vdsat / 8)) * onset)


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    starts = process.process_start(data, given)
    # The ETA at which a volt on the drain lowers the threshold by a volt.
    unit_feedback = oxide_capacitance(starts["TOX"].value) * data.shortest**3 / _STATIC_FEEDBACK_SCALE
    return starts | {
        "ETA": Start(min(0.01 * unit_feedback, 0.1), (0.0, min(0.3 * unit_feedback, 2.0))),
        "WD": Start(0.0, (-0.4 * data.narrowest, 0.4 * data.narrowest)),
    }


_PROCESS = LevelProcess(intrinsic_follows_tnom=True)
MODEL = Model(
    name="level3",
    summary="SPICE Level 3: short-channel effects, velocity saturation and subthreshold current.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda p: bool(p["NFS"] > 0),
    # NFS can fit the subthreshold slope or the knee above it; ETA or KAPPA can fit the output slope.
    other_starts=({"NFS": 0.8, "KAPPA": 0.3}, {"NFS": 0.35, "KAPPA": 0.1, "ETA": 0.3, "RS": 0.01}),
    cubic_junction=True,
    check=process.check_mobility,
    charges=MeyerCharges(default_mjsw=0.33),
    noise=Level3Noise(),
    process_inputs=_PROCESS,
    reader=LevelReader(3, _PROCESS, has_offsets=True),
    writer=LevelWriter(3),
    conversion_target=True,
)

"""G. W. Taylor's velocity-saturated model (1984). Numbers in brackets are the paper's equations.

Charges are over Cox and currents over W·VMAX·Cox, so that both are in volts.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.arithmetic import length_ratio, node
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import CM2, at_temperature, body_factor, depletion_root

# Makes up for the expansions between the exact (10a) and the explicit (11a); see (33a).
LOG_FACTOR = 1.24
_JOIN_STEPS = 3
_PINCH_OFF_STEPS = 6

_PARAMETERS = (
    common.VTO,
    process.KP,
    process.UO,
    replace(common.GAMMA, default=0.5, bounds=(0.02, 3.0), minimum=1e-3),
    Parameter(
        "CLM_A1", "m/V^¾", 1e-7, (1e-9, 1e-4), "Saturation",
        "Length of the hot-electron pinch-off zone, at a field of Ec and 1 V past saturation.",
        logarithmic=True, need=Need.TWO_DRAIN_BIASES,
    ),
    common.THETA,
    replace(
        process.VMAX, default=1e5, zero_is_off=False, minimum_allowed=False, meaning="Saturation velocity."
    ),
    replace(
        process.NFS, zero_is_off=False,
        meaning="Fast surface state density, which adds to the depletion capacitance below threshold.",
    ),
    replace(
        process.NSUB, default=5e16, bounds=(1e15, 5e18), zero_is_off=False, minimum_allowed=False,
        tie=None, need=Need.TWO_DRAIN_BIASES,
        meaning="Mean doping between source and drain: sets the reach of their depletion regions.",
    ),
    replace(
        process.XJ, need=Need.TWO_DRAIN_BIASES,
        meaning="Junction depth: with NSUB, sets charge sharing, and so how Vds lowers the threshold.",
    ),
    common.PHI,
    common.RS,
    common.RD,
    Parameter(
        "CLM_A2", "V", 0.1, (1e-3, 3.0), "Saturation",
        "Voltage over which the pinch-off zone grows linearly, before its ¾ power takes over.",
        logarithmic=True, minimum_allowed=False, need=Need.TWO_DRAIN_BIASES,
    ),
    common.LD,
    process.TOX,
    common.IS,
)  # fmt: skip


def triode_flow(
    source: Quantity, lost: Quantity, critical: Quantity, log_factor: float = LOG_FACTOR
) -> Quantity:
    """(11a), for the charge `source`, the part of it `lost` by the drain end, and `critical` = Ec L."""
    return _flow(lost * (2 * source - lost), _log_ratio(source, lost, log_factor), critical)


def channel(p: Values, instance: Instance) -> Channel:
    hot = at_temperature(p, instance)
    length, vt = instance.l - 2 * p["LD"], hot.thermal_voltage
    spread = process.depletion_spread(p)
    # Ec L before the gate lowers the mobility, and the W·VMAX·Cox that turns a flow into amperes.
    low_field_critical = p["VMAX"] * length / (p["UO"] * CM2 * hot.mobility_ratio)
    scale = p["KP"] * instance.w * p["VMAX"] / (p["UO"] * CM2)

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        root = node("body_root", depletion_root(hot.phi, vbs), 1e-3)
        share = node("gate_share", _gate_share(p["XJ"], spread, length, root * root, vds + vt), 0.05, 1.0)
        gamma = node("gamma", p["GAMMA"] * share, 0.0, 1e2)
        drive = node("overdrive", vgs - hot.vbi - gamma * root)

        capacitance = p["GAMMA"] / (2 * root)
        slope_factor = node("slope_factor", 1 + capacitance * share + process.surface_state_share(p), 1.0)
        offset = node("join_offset", _join_offset(capacitance, slope_factor) * vt, 1e-3)
        # (200), exact: it gives the current and gm one value on both sides of the join.
        cold_charge = node(
            "cold_charge", np.sqrt(offset * np.maximum(offset - 2 * slope_factor * vt, 1e-4)), 1e-4
        )
        source = node("source", np.maximum(drive, offset), 1e-3, 1e3)
        critical = node("critical", low_field_critical * (1 + p["THETA"] * source), 1e-6)

        vdsat, pinch_flow = _pinch_off(source, cold_charge, critical, gamma, root)
        drop = np.minimum(vds, vdsat)
        alpha = node("alpha", _bulk_charge_factor(gamma, root, drop), 1.0, 1e2)
        lost = np.minimum(alpha * drop, source * (1 - 1e-6))
        log_ratio = node("log_ratio", _log_ratio(source, lost, LOG_FACTOR), 0.0, 50.0)
        squares = node("squares", lost * (2 * source - lost), -1e6, 1e6)
        triode = node("triode", _flow(squares, log_ratio, alpha * critical), -1e3, 1e3)

        # (17c) and (201): the field at pinch-off, over Ec.
        drift_flow = pinch_flow / (cold_charge + slope_factor * vt)
        field_squared = node("field_squared", drift_flow**2 / (np.sqrt(0.25 + drift_flow**2) + 0.5), 1e-20)
        lost_length = _length_lost(p, spread, field_squared, np.maximum(vds - vdsat, 0.0)) / length
        shortening = node("shortening", length_ratio(node("length_lost", lost_length)), 1.0)
        # (20b). Its extra term cancels while nothing is lost, so this is (11a) in the triode region.
        flow = np.where(
            vds > vdsat,
            _flow(squares + triode * triode, log_ratio + 1, alpha * critical / shortening),
            triode,
        )
        ids = scale * flow * np.exp((drive - source) / (slope_factor * vt))
        inside = {
            "Saturation voltage (V)": vdsat,
            "Electron temperature at pinch-off (K)": instance.kelvin * (1 + field_squared),
            "Length lost (m)": length * (1 - 1 / shortening),
        }
        return Conduction(ids, drive, vdsat, inside)

    return conduct


def _log_ratio(source: Quantity, lost: Quantity, factor: float) -> Quantity:
    return -factor * np.log1p(-lost / source)


def _flow(squares: Quantity, log_ratio: Quantity, critical: Quantity) -> Quantity:
    """The positive root of a I² + 2 Ec L I = squares, in the form that survives a = 0."""
    return squares / (critical + np.sqrt(np.maximum(critical * critical + log_ratio * squares, 1e-20)))


def _bulk_charge_factor(gamma: Quantity, root: Quantity, drop: Quantity) -> Quantity:
    """The slope of charge against potential that reproduces the 3/2 powers of (49) and (58)."""
    end = np.sqrt(root * root + drop)
    return 1 + 2 / 3 * gamma * (2 * end + root) / (end + root) ** 2


def _gate_share(
    xj: Quantity, spread: Quantity, length: Quantity, potential: Quantity, vds: Quantity
) -> Quantity:
    """(188), the charge-sharing factor F. It is kept finite where the depletion regions would meet."""
    drain_zone = np.sqrt(spread * vds)
    at_drain = np.sqrt(spread * vds + xj * (2 * np.sqrt(spread * (potential + vds)) + xj)) - drain_zone
    at_source = np.sqrt(xj * (2 * np.sqrt(spread * potential) + xj) + 1e-40)
    shared = np.maximum((at_drain + at_source) / 2 - xj, 0.0)
    return np.maximum(1 - shared / np.maximum(length - drain_zone, 0.1 * length), 0.05)


def _join_offset(capacitance: Quantity, slope_factor: Quantity) -> Quantity:
    """(198) over kT/q: how far above threshold the weak- and strong-inversion currents meet."""
    ratio = node("capacitance_ratio", capacitance / slope_factor, 1e-9)
    target = np.log(slope_factor / ratio)
    # (199) is x = ln(x + ratio) + target. Newton's method finds its upper root from above.
    x = np.maximum(target, 1.0) + 2.5
    for step in range(_JOIN_STEPS):
        better = x - (x - np.log(x + ratio) - target) / (1 - 1 / (x + ratio))
        x = node(f"join{step}", np.maximum(better, 2.05), 2.05, 100.0)
    return slope_factor * x + capacitance


def _pinch_off(
    source: Quantity, cold_charge: Quantity, critical: Quantity, gamma: Quantity, root: Quantity
) -> tuple[Quantity, Quantity]:
    """Vsat and the flow there: (18c), (20b) and (22) hold together, and are iterated."""
    log_ratio: Quantity = 1.0
    vdsat = source / 2
    for step in range(_PINCH_OFF_STEPS):
        alpha = node(f"alpha{step}", _bulk_charge_factor(gamma, root, vdsat), 1.0, 1e2)
        flow = _flow(np.maximum(source * source - cold_charge**2, 0.0), log_ratio + 1, alpha * critical)
        flow = node(f"flow{step}", flow, 0.0, 1e3)
        charge = np.sqrt(cold_charge**2 + flow * flow)
        log_ratio = node(f"log{step}", LOG_FACTOR * np.log(np.maximum(source / charge, 1.0)), 0.0, 50.0)
        vdsat = node(f"vsat{step}", np.maximum(source - charge, 1e-6) / alpha, 1e-9, 1e3)
    return vdsat, flow


def _length_lost(p: Values, spread: Quantity, field_squared: Quantity, excess: Quantity) -> Quantity:
    """(180b): the hot-electron length (169) in parallel with the depletion width (180a)."""
    hot = (
        p["CLM_A1"]
        * np.maximum((excess + p["CLM_A2"]) ** 0.75 - p["CLM_A2"] ** 0.75, 0.0)
        / field_squared**0.75
    )
    return hot / (1 + hot / np.sqrt(spread * (excess + 1e-12)))


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    starts = process.process_start(data, given)
    doping = (data.body_factor / body_factor(1.0, starts["TOX"].value)) ** 2
    return starts | {
        "VMAX": starts["VMAX"]._replace(value=starts["VMAX"].value / 1.5),
        "NSUB": Start(float(np.clip(doping, 2e15, 2e18))),
        "XJ": Start(min(1e-7, data.shortest / 4), (0.0, min(5e-7, data.shortest))),
    }


MODEL = Model(
    name="taylor",
    summary="Taylor's hot-electron model: velocity saturation with a physical pinch-off.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda _: True,
    slow=True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
    other_starts=({"NFS": 0.5, "CLM_A1": 0.2}, {"NSUB": 0.4, "XJ": 0.2}, {"NSUB": 0.6, "XJ": 0.7}),
    check=process.check_mobility,
)

"""G. W. Taylor's velocity-saturated model (1984). Numbers in brackets are the paper's equations.

Charges are over Cox and currents, called flows, over W·VMAX·Cox, so that both are in volts.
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
from model_core.modelling.parts.arithmetic import fixed_point, length_ratio, node
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import CM2, at_temperature, body_factor, depletion_root

# Makes up for the expansions between the exact (10a) and the explicit (11a); see (33a).
LOG_FACTOR = 1.24
_JOIN_STEPS = 3
_LEAST_JOIN = 2.05
_PINCH_OFF_STEPS = 6
_MOST_VOLTS = 1e4
# The share of the source's charge that the drain end may lack.
_MOST_LOST = 1 - 1e-6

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


def triode_flow(source: Quantity, lost: Quantity, ec_l: Quantity, log_factor: float = LOG_FACTOR) -> Quantity:
    """(11a), in volts, for the charge `source`, the part of it `lost` by the drain end, and Ec·L."""
    squares = lost * (2 * source - lost)
    return squares / _flow_divisor(squares, _log_ratio(lost / source, log_factor), ec_l)


def channel(p: Values, instance: Instance) -> Channel:
    hot = at_temperature(p, instance)
    length, vt = instance.l - 2 * p["LD"], hot.thermal_voltage
    spread, surface_states = process.depletion_spread(p), process.surface_state_share(p)
    # Ec L before the gate lowers the mobility, and the W·VMAX·Cox that turns a flow into amperes.
    low_field_ec_l = p["VMAX"] * length / (p["UO"] * CM2 * hot.mobility_ratio)
    scale = p["KP"] * instance.w * p["VMAX"] / (p["UO"] * CM2)

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        root = node("body_root", depletion_root(hot.phi, vbs), 0.1, 30.0)
        share = node("gate_share", _gate_share(p["XJ"], spread, length, root, vds + vt), 0.05, 1.0)
        overdrive = node("overdrive", vgs - hot.vbi - p["GAMMA"] * share * root)

        depletion_ratio = p["GAMMA"] / 2 / root
        slope_factor = node("slope_factor", 1 + depletion_ratio * share + surface_states, 1.0)
        slope_voltage = slope_factor * vt
        join = _join(depletion_ratio, slope_factor)
        # (198): how far above threshold the weak- and strong-inversion currents meet.
        offset = node("join_offset", join * slope_factor + depletion_ratio, _LEAST_JOIN) * vt
        # (200), exact: it gives the current and gm one value on both sides of the join.
        cold = node("cold_charge", np.sqrt(offset * np.maximum(offset - 2 * slope_voltage, 1e-4)), 0.0)
        direct_source = np.maximum(overdrive, offset)
        source = node("source", direct_source, _LEAST_JOIN * vt, _MOST_VOLTS)
        ec_l = low_field_ec_l * (1 + p["THETA"] * source)
        # The source's charge over Ec L, and over PHI - Vbs.
        field = node("field", source / ec_l, 0.0, 1e4)
        relative_source = node("relative_source", source / root**2, 0.0, 1e6)
        bulk = node("bulk", 2 / 3 * p["GAMMA"] * share / root, 0.0, 30.0)

        # From here on, charges, drops and flows are shares of the source's charge.
        vdsat_share, pinch_flow = _pinch_off(cold / source, field, bulk, relative_source)
        drop = node("drop", np.minimum(vds / source, vdsat_share), 0.0, 1.0)
        alpha = _bulk_charge_factor("alpha", bulk, relative_source * drop)
        lost_share = np.minimum(node("lost_share", alpha * drop, 0.0), _MOST_LOST)
        log_ratio = node("log_ratio", _log_ratio(lost_share, LOG_FACTOR), 0.0, 20.0)
        squares = node("squares", lost_share * (2 - lost_share), 0.0, 1.0)
        field_squares = node("field_squares", squares * field**2, 0.0, 1e8)
        triode_divisor = node("triode_divisor", _flow_divisor(field_squares, log_ratio, alpha), 2.0)
        triode_gain = node("triode_gain", field / triode_divisor, 0.0, 1e4)

        # (17c) and (201): the field at pinch-off, over Ec.
        drift = node("drift", pinch_flow * source / (cold + slope_voltage), 0.0, 1e6)
        field_squared = node("field_squared", drift**2 / (np.sqrt(0.25 + drift**2) + 0.5), 1e-12)
        vdsat = source * vdsat_share
        excess = np.maximum(node("excess", vds - vdsat, high=_MOST_VOLTS), 0.0)
        lost_length = node("length_lost", _length_lost(p, spread, field_squared, excess) / length)
        shortening = node("shortening", length_ratio(lost_length), 1.0, 1e3)
        # (20b). Its extra term cancels while nothing is lost, so this is (11a) in the triode region.
        growth = node("growth", 1 + squares * triode_gain**2, 1.0, 3.0)
        hot_squares = node("hot_squares", field_squares * growth, 0.0, 1e9)
        divisor = node("divisor", _flow_divisor(hot_squares, log_ratio + 1, alpha / shortening), 2e-3)

        # The flow, as a simple function of the bias times factors that change slowly. A simulator's trial
        # step cannot carry that past zero.
        factor = node("factor", growth * (1 + field) / divisor, 0.01, 1e3)
        most_lost = node("most_lost", np.minimum(alpha * vdsat_share, _MOST_LOST), 0.02, 1.0)
        reach = node("reach", source + ec_l, 1e-3)
        lost = np.minimum(alpha * vds, direct_source * most_lost)
        weak = np.exp(np.minimum(overdrive - offset, 0.0) / slope_voltage)
        ids = lost * (2 * direct_source - lost) * weak * (scale * factor / reach)
        inside = {
            "Saturation voltage (V)": vdsat,
            "Electron temperature at pinch-off (K)": instance.kelvin * (1 + field_squared),
            "Length lost (m)": length * (1 - 1 / shortening),
        }
        return Conduction(ids, overdrive, vdsat, inside)

    return conduct


def _log_ratio(lost_share: Quantity, factor: float) -> Quantity:
    """The a of (11a): the logarithm of the charge at the source over that at the drain, times `factor`."""
    return -factor * np.log1p(-lost_share)


def _flow_divisor(squares: Quantity, log_ratio: Quantity, ec_l: Quantity) -> Quantity:
    """`squares` over this is the positive root of a I² + 2 Ec L I = squares, also for a = 0."""
    return ec_l + np.sqrt(ec_l**2 + log_ratio * squares)


def _bulk_charge_factor(name: str, bulk: Quantity, relative_drop: Quantity) -> Quantity:
    """The slope of charge against potential that reproduces the 3/2 powers of (49) and (58).

    `relative_drop` is the drop along the channel over PHI - Vbs.
    """
    root_share = node(f"{name}_root", 1 / (1 + np.sqrt(1 + relative_drop)))
    return node(name, 1 + bulk * root_share * (2 - root_share), 1.0, 30.0)


def _gate_share(xj: Quantity, spread: Quantity, length: Quantity, root: Quantity, vds: Quantity) -> Quantity:
    """(188), the charge-sharing factor F. It is kept finite where the depletion regions would meet.

    Depths are in units of √spread, so that a subcircuit's nodes hold numbers near 1.
    """
    xj, length = xj / np.sqrt(spread), length / np.sqrt(spread)
    drain_zone = node("drain_zone", np.sqrt(vds), 0.0)
    at_drain = node("at_drain", np.sqrt(vds + xj * (2 * np.sqrt(root * root + vds) + xj)))
    at_source = np.sqrt(xj * (2 * root + xj) + 1e-26)
    shared = np.maximum(node("shared", (at_drain - drain_zone + at_source) / 2 - xj), 0.0)
    return np.maximum(1 - shared / np.maximum(length - drain_zone, 0.1 * length), 0.05)


def _join(depletion_ratio: Quantity, slope_factor: Quantity) -> Quantity:
    """The upper root of (199), x = ln(x + ratio) + target, which Newton's method finds from above."""
    ratio = node("join_ratio", depletion_ratio / slope_factor, 0.0)
    target = node("join_target", np.log(slope_factor**2 / depletion_ratio))

    def newton_step(x: Quantity) -> Quantity:
        return np.maximum(x - (x - np.log(x + ratio) - target) / (1 - 1 / (x + ratio)), _LEAST_JOIN)

    return fixed_point("join", newton_step, np.maximum(target, 1.0) + 2.5, _JOIN_STEPS, _LEAST_JOIN, 50.0)


def _pinch_off(
    cold: Quantity, field: Quantity, bulk: Quantity, relative_source: Quantity
) -> tuple[Quantity, Quantity]:
    """Vsat and the flow there: (18c), (20b) and (22) hold together, and are iterated.

    They, the charge `cold` and the `charge` at pinch-off are shares of the source's charge.
    """
    cold = node("cold_share", np.minimum(cold, 1.0), 0.0, 1.0)
    numerator = node("pinch_numerator", (1 - cold**2) * field, 0.0)
    squares = node("pinch_squares", numerator * field, 0.0)
    log_ratio: Quantity = 1.0
    vdsat: Quantity = 0.5
    for step in range(_PINCH_OFF_STEPS):
        alpha = _bulk_charge_factor(f"alpha{step}", bulk, relative_source * vdsat)
        divisor = node(f"divisor{step}", _flow_divisor(squares, log_ratio + 1, alpha), 2.0)
        flow = numerator / divisor
        charge = node(f"charge{step}", np.sqrt(cold**2 + flow**2), 1e-4, 1.0)
        log_ratio, vdsat = -LOG_FACTOR * np.log(charge), (1 - charge) / alpha
    return node("vdsat", vdsat, 1e-3, 1.0), flow


def _length_lost(p: Values, spread: Quantity, field_squared: Quantity, excess: Quantity) -> Quantity:
    """(180b), in metres: the hot-electron length (169) in parallel with the depletion width (180a)."""
    rise = node("hot_rise", np.maximum((excess + p["CLM_A2"]) ** 0.75 - p["CLM_A2"] ** 0.75, 0.0), 0.0)
    hot = p["CLM_A1"] * rise
    return hot / (node("heating", field_squared**0.75, 1e-9) + hot / np.sqrt(spread * (excess + 1e-12)))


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

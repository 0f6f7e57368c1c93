"""Flicker, thermal and shot noise at the drain: chapter 10 of the BSIM4.8 manual."""

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.channel import Quantity
from model_core.modelling.parts.physics import BOLTZMANN
from model_core.models.bsim3.limits import kept_positive
from model_core.models.bsim3.scaling import CHARGE, SILICON
from model_core.models.bsim4 import leakage
from model_core.models.bsim4.charge import noise_charge
from model_core.models.bsim4.circuit import BODY, DRAIN, SOURCE, Circuit
from model_core.models.bsim4.current import Interior, Transistor

_STEP = 1e-6
# ngspice takes a finger's chord conductance Ids/Vdseff as no less, in siemens.
_LEAST_CHORD = 1e-9


def drain_noise(circuit: Circuit) -> tuple[Array, Array]:
    """White noise, and flicker noise at 1 Hz, in A²/Hz in a drain that is held at its voltage."""
    device, p = circuit.transistor, circuit.transistor.p
    if p.mode("TNOIMOD") == 1:
        circuit.insert_leads()
    solution = circuit.solve()
    state, (vgs, vds, vbs, exchanged, _) = solution.state, circuit.channel_state(solution)
    response = circuit.drain_response(solution)
    # A lead's noise current flows between its node and its pin. The others flow through the device.
    across_leads = response[DRAIN] ** 2, response[SOURCE] ** 2
    response[DRAIN] = response[DRAIN] + 1
    across_channel = (response[DRAIN] - response[SOURCE]) ** 2

    # The conductances whose thermal noise reaches the drain.
    if p.mode("TNOIMOD") == 1:
        of_channel, in_series = _holistic(device, state, vgs, vds, vbs)
    else:
        of_channel, in_series = _charge_based(device, state, vds), 0.0
    conductance = across_channel * of_channel
    for ohms, reach, is_source in zip(solution.leads, across_leads, (exchanged, ~exchanged), strict=True):
        ohms = np.maximum(ohms, 1e-30)
        rise = 1 + np.where(is_source, in_series, 0.0) / ohms
        # ngspice's 4.5 divides where the later versions multiply, and so loses the source's part.
        conductance = conductance + reach / ohms * (rise if p.version >= 4.6 else 1 / rise)
    for (start, end), siemens in circuit.body_conductances.items():
        conductance = conductance + siemens * (response[start] - (0.0 if end is None else response[end])) ** 2

    # The shot noise of the gate's currents.
    igcs, igcd, igb = leakage.gate_to_channel(device, state, vgs, vbs)
    near, far = (vgs, igcs), (vgs - vds, igcd)
    shot = np.abs(igb) * response[BODY] ** 2
    for side, node, is_near in zip(leakage.SIDES, (DRAIN, SOURCE), (exchanged, ~exchanged), strict=True):
        across, from_channel = (np.where(is_near, a, b) for a, b in zip(near, far, strict=True))
        tunnelling = from_channel + leakage.gate_to_diffusion(device, side, across)
        shot = shot + np.abs(tunnelling) * response[node] ** 2

    # In version 4.5, an RNOIB above RNOIA would make it negative.
    white = 4 * BOLTZMANN * p.instance.kelvin * np.maximum(conductance, 0.0) + 2 * CHARGE * shot
    flicker = across_channel * _flicker(device, state, vds)
    return np.asarray(p.instance.m * white), np.asarray(p.instance.m * flicker)


def _charge_based(device: Transistor, state: Interior, vds: Quantity) -> Quantity:
    """The noise conductance of TNOIMOD 0 in siemens, (10.9)."""
    p = device.p
    channel = state.mu_eff * noise_charge(device, state.gate, vds) / p.leff**2
    # ngspice's 4.5 takes the Rds of one finger here.
    rds = state.rds / p.nf if p.version >= 4.6 else state.rds
    return p["NTNOI"] * channel / (1 + channel * rds)


def _holistic(
    device: Transistor, state: Interior, vgs: Array, vds: Array, vbs: Array
) -> tuple[Quantity, Quantity]:
    """TNOIMOD 1: the channel's noise conductance in siemens, (10.12), and the source's in ohms, (10.11)."""
    p = device.p
    gm_and_gmbs = (device.state(vgs + _STEP, vds, vbs + _STEP).ids - state.ids) / _STEP
    gds = (device.state(vgs, vds + _STEP, vbs).ids - state.ids) / _STEP
    conducting = device.state(vgs, np.maximum(vds, _STEP), vbs)
    chord = np.maximum(conducting.ids / conducting.vdseff, p.nf * _LEAST_CHORD)
    heating = p.leff * (state.gate.vgsteff / state.esat_l) ** 2
    beta, theta = p["RNOIA"] * (1 + p["TNOIA"] * heating), p["RNOIB"] * (1 + p["TNOIB"] * heating)
    if p.version >= 4.6:
        # ngspice's limit, which keeps the difference below positive.
        theta = np.minimum(theta, 0.9 * np.minimum(beta, 1.0))
    return ((gds + beta * gm_and_gmbs) ** 2 - (theta * (gds + gm_and_gmbs)) ** 2) / chord, theta**2 / chord


def _flicker(device: Transistor, state: Interior, vds: Quantity) -> Quantity:
    """At 1 Hz in A²/Hz: (10.1) for FNOIMOD 0, and (10.2) to (10.8) for 1."""
    p, process, gate, ids = device.p, device.process, state.gate, state.ids
    if p.mode("FNOIMOD") == 0:
        return p["KF"] * ids ** p["AF"] / (process.coxe * p.leff**2)
    kt, width, length = BOLTZMANN * p.instance.kelvin, p.weff * p.nf, p.leff - 2 * p["LINTNOI"]
    # Carriers per m² at the source and at the drain, and N*.
    n0 = process.coxe * gate.vgsteff / CHARGE
    nl = n0 * (1 - state.abulk * state.vdseff / (gate.vgsteff + 2 * p.vt))
    cd = SILICON * process.sqrt_phi / (process.xdep0 * gate.sqrt_phis)
    n_star = p.vt * (process.coxe + cd + p["CIT"]) / CHARGE
    traps = p["NOIA"] * np.log1p((n0 - nl) / (nl + n_star)) + (n0 - nl) * (
        p["NOIB"] + p["NOIC"] * (n0 + nl) / 2
    )
    # Here ngspice takes Abulk without its factor in KETA.
    abulk = state.abulk * kept_positive(1 + p["KETA"] * gate.vbseff, 0.1)
    along_channel = CHARGE**2 * state.mu_eff * ids * traps / (abulk * process.coxe)

    drain_field = ((vds - state.vdseff) / process.litl + p["EM"]) * state.mu_eff / (2 * device.vsat)
    delta_l_clm = np.where(p["EM"] > 0, process.litl * np.log(np.maximum(drain_field, 1.0)), 0.0)
    at_drain = (p["NOIA"] + nl * (p["NOIB"] + p["NOIC"] * nl)) / (nl + n_star) ** 2
    inversion = kt * (along_channel + ids * ids * delta_l_clm * at_drain / width) / (1e10 * length * length)
    subthreshold = p["NOIA"] * kt * ids * ids / (1e10 * width * p.leff * n_star * n_star)
    total = inversion + subthreshold
    return np.where(total > 0, inversion * subthreshold / np.where(total > 0, total, 1.0), 0.0)

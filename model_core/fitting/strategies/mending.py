"""Refitting a card until it no longer does what no transistor does, between or beyond the measured points."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from model_core.assessment.sanity import BEYOND, Fault, located_faults
from model_core.data.curve import Array, Points
from model_core.data.device import Device, sign_of
from model_core.fitting.objective.evaluation import Evaluation
from model_core.fitting.objective.terms import Comparison, CurrentTerm
from model_core.fitting.optimise import MOST_ROUNDS
from model_core.fitting.problem import DECISIVE, Outcome, Problem, Solver
from model_core.fitting.setup.settings import Setup
from model_core.modelling.parts.arithmetic import softplus
from model_core.modelling.parts.physics import thermal_voltage
from model_core.units import ZERO_CELSIUS

# So many slopes are taken along each faulty sweep, each over this step in volts.
_PROBES, _PROBE_VOLTS = 16, 2e-3
# The on error that weighs as much as d ln(Id)/dV at -1 per volt, or as gm/Id at twice its limit.
_WEIGHT = 3.0
# The restraint sets in over this excess, as a descent would stall at a sharp corner.
_ROUNDING = 3e-4


def mend_faults(problem: Problem, solve: Solver) -> Outcome:
    """Refit with a restraint on each sweep along which gm or gds is negative, or gm/Id above its limit.

    If the card was decisively better with the fault, that is in the measurements, and it stays.
    """
    outcome = unmended = solve(problem)
    for _ in range(MOST_ROUNDS):
        setup = outcome.problem.setup
        faults = located_faults(setup.card, problem.selection.devices)
        if not faults:
            break
        restraints = (*outcome.problem.restraints, _restraint(setup, faults))
        rival = solve(replace(outcome.problem, restraints=restraints))
        if not DECISIVE * rival.cost <= unmended.cost:
            break
        outcome = rival
    return outcome


def _restraint(setup: Setup, faults: Sequence[tuple[Device, Fault]]) -> CurrentTerm:
    """Near 0 at each probe of the faults' sweeps where the slope is physical."""
    sign, parts, comparisons = sign_of(setup.polarity), [], []
    for index, (device, fault) in enumerate(faults):
        swept = 1 if fault.code == "negative-gds" else 0
        start, top = fault.biases[swept], BEYOND * np.abs((device.points.vgs, device.points.vds)[swept]).max()
        # Densest at the fault, which may be a narrow dip.
        along = start + max(top - start, 0.0) * np.linspace(0.0, 1.0, _PROBES) ** 2
        biases = np.tile(np.array(fault.biases)[:, None], 2 * _PROBES)
        biases[swept] = np.concatenate([along, along + _PROBE_VOLTS])
        vgs, vds, vbs = sign * biases
        parts.append((device, Points(vgs, vds, vbs, np.zeros(2 * _PROBES))))
        kelvin = setup.simulated_at(device.temperature) + ZERO_CELSIUS
        errors = partial(_excess, thermal_voltage(kelvin) if fault.code == "gm-id-limit" else None)
        ends = 2 * _PROBES * index + np.arange(2 * _PROBES).reshape(2, -1)
        # The substrate current's bell shape is no fault of the channel.
        comparisons.append(Comparison(lambda currents: sign * (currents.id + currents.ib), ends, errors))
    return CurrentTerm(Evaluation(setup, parts, with_ib=True), comparisons, _WEIGHT)


def _excess(vt: float | None, near: Array, far: Array) -> Array:
    """How far d ln(Id)/dV is below 0; or, given the thermal voltage, how far it is above 1/vt."""
    tiny = np.finfo(float).tiny
    per_volt = np.nan_to_num(np.log(np.maximum(far, tiny) / np.maximum(near, tiny))) / _PROBE_VOLTS
    return np.asarray(_ROUNDING * softplus((-per_volt if vt is None else per_volt * vt - 1) / _ROUNDING))

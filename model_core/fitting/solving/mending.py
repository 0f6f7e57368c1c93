"""Refitting a card until it no longer does what no transistor does, between or beyond the measured points."""

import numpy as np

from model_core.assessment.sanity import Fault, located_faults
from model_core.data.curve import Array
from model_core.data.device import Device, sign_of
from model_core.fitting.solving.descent import Descend, Outcome
from model_core.fitting.solving.problem import Problem
from model_core.modelling.card import Card
from model_core.modelling.channel import Values
from model_core.modelling.parts.arithmetic import softplus
from model_core.modelling.parts.physics import thermal_voltage
from model_core.modelling.plan import Restraint

_MENDABLE = ("negative-gds", "negative-gm", "gm-id-limit")
_MOST_ROUNDS, _MOST_FAULTS_A_ROUND = 3, 4
# The probes lie along the faulty sweep, from just before the fault to this multiple of the largest bias.
_PROBES, _BEYOND_BIAS = 16, 1.1
_PROBE_VOLTS = 2e-3
_TOLERANCE = 0.005
# The relative errors that weigh as much as d ln(Id)/dV at -1 per volt, and as gm/Id at twice its limit.
_FALL_WEIGHT, _EXCESS_WEIGHT = 15.0, 10.0
# Per volt. The restraint sets in over this slope, as a descent would stall at a sharp corner.
_ROUNDING = 3e-4
# If mending raises the squared error by more than this factor, the fault is in the measurements.
_MOST_HARM = 1.5


def without_faults(problem: Problem, outcome: Outcome, descend: Descend) -> Outcome:
    """Refit with a restraint on each sweep along which gm or gds is negative, or gm/Id above its limit."""
    objective = problem.objective
    own_restraints, allowed_cost = objective.restraints, _MOST_HARM * outcome.cost
    for _ in range(_MOST_ROUNDS):
        values = problem.values(outcome.position)
        card = problem.setup.with_values(values).card
        faults = [pair for pair in located_faults(card, objective.devices) if pair[1].code in _MENDABLE]
        if not faults:
            break
        spread = faults[:: -(-len(faults) // _MOST_FAULTS_A_ROUND)]
        objective.restraints += tuple(_restraint(card, device, fault) for device, fault in spread)
        mended = descend(problem, values, max(objective.step.tolerance, _TOLERANCE))
        if not mended.cost <= allowed_cost:
            break
        outcome = mended
    objective.restraints = own_restraints
    return outcome


def _restraint(card: Card, device: Device, fault: Fault) -> Restraint:
    """Near 0 at each probe of the fault's sweep where the slope is physical."""
    sign, instance = sign_of(device.polarity), card.instance_for(device)
    swept = 1 if fault.code == "negative-gds" else 0
    start = fault.biases[swept]
    top = _BEYOND_BIAS * float(np.abs((device.points.vgs, device.points.vds)[swept]).max())
    # Densest at the fault, which may be a narrow dip.
    along = start + max(top - start, 0.0) * np.linspace(0.0, 1.0, _PROBES) ** 2
    biases = [np.full((1, 2 * _PROBES), bias) for bias in fault.biases]
    biases[swept] = np.concatenate([along, along + _PROBE_VOLTS])[None, :]

    def errors(values: Values) -> Array:
        with np.errstate(all="ignore"):
            currents = card.model.solve(values, instance, *(sign * bias for bias in biases)).currents()
            channel = np.log(np.maximum(sign * (currents.id + currents.ib), 1e-30))
        per_volt = np.nan_to_num(channel[..., _PROBES:] - channel[..., :_PROBES]) / _PROBE_VOLTS
        if fault.code == "gm-id-limit":
            return np.asarray(
                _EXCESS_WEIGHT * np.maximum(per_volt * thermal_voltage(instance.kelvin) - 0.99, 0.0)
            )
        return np.asarray(_FALL_WEIGHT * _ROUNDING * softplus(-per_volt / _ROUNDING))

    return errors

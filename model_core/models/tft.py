"""Thin-film transistors: the charge-drift model of Marinov, Deen, Zschieschang and Klauk. See docs/tft.md."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Role, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import node, softplus
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise

_MICRON = 1e-6
# In volts. It keeps the base of each power above zero, where a simulator cannot differentiate it.
_LEAST_OVERDRIVE = 1e-12
# In volts. It keeps the contact's knee from becoming a step below threshold.
_LEAST_KNEE = 0.01
_OUTPUT_CURVES = Need.TWO_DRAIN_BIASES

_PARAMETERS = (
    replace(common.VTO, bounds=(-100.0, 100.0), meaning="Threshold voltage."),
    replace(
        common.KP, default=1e-7, bounds=(1e-13, 1e-3),
        meaning="Mobility at the overdrive VREF, times the gate's capacitance per area.",
    ),
    Parameter(
        "MUEXP", "", 0.4, (-0.8, 4.0), "Gain", "γ: the mobility grows as this power of the overdrive.",
        minimum=-1.0, minimum_allowed=False,
    ),
    Parameter(
        "SS", "V/dec", 0.3, (0.02, 30.0), "Subthreshold", "Subthreshold swing.",
        logarithmic=True, minimum_allowed=False,
    ),
    Parameter(
        "ALPHASAT", "", 1.0, (0.1, 3.0), "Saturation", "Saturation voltage over the overdrive.",
        logarithmic=True, minimum_allowed=False, need=_OUTPUT_CURVES,
    ),
    replace(common.LAMBDA, bounds=(0.0, 0.5)),
    Parameter(
        "RCW", "Ω·µm", 0.0, (0.0, 1e10), "Contacts",
        "Ohmic resistance of both contacts of a device 1 µm wide.", role=Role.RESISTANCE,
    ),
    Parameter(
        "CSHARE", "", 0.0, (0.0, 0.98), "Contacts",
        "The share of a small Vds that a non-ohmic contact takes. 0 for ohmic contacts.",
        below=1.0, need=_OUTPUT_CURVES,
    ),
    Parameter(
        "VCON", "V", 1.0, (0.02, 30.0), "Contacts",
        "The Vds beyond which that contact takes no more, at the overdrive VREF.",
        logarithmic=True, minimum_allowed=False, need=_OUTPUT_CURVES,
    ),
    Parameter(
        "DIBL", "V/V", 0.0, (-0.1, 0.3), "Threshold", "Fall of the threshold per volt of Vds.",
        minimum=-1.0, need=_OUTPUT_CURVES,
    ),
    Parameter(
        "GOFF", "S", 0.0, (1e-18, 1e-5), "Subthreshold",
        "Conductance of a square of the film when it is off. 0 leaves the off current out.",
        logarithmic=True, zero_is_off=True, need=Need.SUBTHRESHOLD,
    ),
    Parameter(
        "CEXP", "", 1.0, (0.0, 1.5), "Contacts", "VCON grows as this power of the overdrive.",
        need=_OUTPUT_CURVES,
    ),
    Parameter(
        "TCVTO", "V/K", 0.0, (-0.2, 0.2), "Temperature", "Fall of an n-channel threshold per kelvin.",
        term_of=Role.THRESHOLD, minimum=-math.inf, need=Need.TWO_TEMPERATURES,
    ),
    Parameter(
        "BEX", "", 0.0, (-4.0, 12.0), "Temperature", "Power of T/TNOM by which KP changes.",
        minimum=-math.inf, need=Need.TWO_TEMPERATURES,
    ),
    Parameter(
        "VREF", "V", 10.0, (0.1, 200.0), "Gain", "The overdrive at which KP and VCON are stated.",
        logarithmic=True, minimum_allowed=False,
        unfittable="it is a point of reference: about the largest overdrive measured",
    ),
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Id = β VREF² (s^(γ+2) − d^(γ+2)) ALPHASAT / (γ + 2), for overdrives s and d in units of VREF.

    They are those of the source and the drain end. Each is a softplus, so that below threshold the
    current falls by a decade every SS volts.
    """
    squares = instance.w / instance.l
    beta = p["KP"] * squares * (instance.kelvin / instance.nominal_kelvin) ** p["BEX"]
    threshold = p["VTO"] - p["TCVTO"] * (instance.kelvin - instance.nominal_kelvin)
    power = p["MUEXP"] + 2
    vss = p["SS"] * power / math.log(10)
    resistance = p["RCW"] * _MICRON / instance.w

    def effective(name: str, overdrive: Quantity) -> Quantity:
        volts = node(name, vss * softplus(overdrive / vss) + _LEAST_OVERDRIVE, _LEAST_OVERDRIVE)
        return volts / p["VREF"]

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        overdrive = node("overdrive", vgs - threshold + p["DIBL"] * vds)
        source = effective("source_end", overdrive)
        knee = node("contact_knee", p["VCON"] * source ** p["CEXP"] + _LEAST_KNEE, _LEAST_KNEE)
        contact_drop = p["CSHARE"] * knee * np.tanh(vds / knee)
        drain = effective("drain_end", node("at_drain", overdrive - (vds - contact_drop) / p["ALPHASAT"]))
        drift = beta * p["ALPHASAT"] * p["VREF"] ** 2 * (source**power - drain**power) / power
        conductance = beta * p["VREF"] * ((source + drain) / 2) ** (power - 1)
        current = drift / (1 + resistance * conductance) * (1 + p["LAMBDA"] * vds)
        return Conduction(current + p["GOFF"] * squares * vds, overdrive, p["ALPHASAT"] * p["VREF"] * source)

    return conduct


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    shared = common.common_start(data, given)
    overdrive = float(f"{data.largest_overdrive:.2g}")
    # A tangent to a curve that is steeper than the square law meets the axis above the threshold.
    threshold = data.threshold - 0.05 * overdrive
    half_range = max(1.0, overdrive, data.gate_span / 2)
    kp = shared["KP"].value
    on_conductance = kp * overdrive
    return {
        "VTO": Start(threshold, (threshold - half_range, threshold + half_range)),
        "KP": Start(kp, (kp / 50, kp * 200)),
        "MUEXP": Start(0.2),
        "SS": Start(float(np.clip(data.swing or 0.05 * overdrive, 0.03, 20.0))),
        "LAMBDA": Start(min(data.output_slope, 0.1 / overdrive), (0.0, min(5 / overdrive, 1.0))),
        "RCW": Start(0.0, (0.0, 2 * data.on_resistance * data.widest / _MICRON)),
        "VCON": Start(max(0.05 * overdrive, 0.03), (0.02, max(0.5 * overdrive, 0.1))),
        "GOFF": Start(1e-8 * on_conductance, (1e-12 * on_conductance, on_conductance)),
        "VREF": Start(overdrive),
    }


MODEL = Model(
    name="tft",
    summary="A thin-film transistor, oxide, organic or 2D: power-law mobility, contacts and off current.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda _: True,
    # A steep power law behind a resistance can look like a shallow one; an off current like a wide swing.
    other_starts=({"MUEXP": 0.45, "RCW": 0.25, "KP": 0.65, "CSHARE": 0.5, "GOFF": 0.6},),
    three_terminal=True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
)

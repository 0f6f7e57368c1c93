"""The VDMOS card of ngspice and LTspice: a three-terminal part, described as a whole."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Parasitics, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import softplus
from model_core.modelling.parts.physics import thermal_voltage
from model_core.models.vdmos.card_reading import VdmosReader
from model_core.models.vdmos.card_writing import VdmosWriter
from model_core.models.vdmos.small_signal import VdmosCharges, VdmosNoise

_HEAT = Need.TWO_TEMPERATURES
_DIODE = "it belongs to the body diode, which forward curves do not show"
_ANY = -np.inf
# Below threshold the current goes as exp(2 Vgs / KSUBTHRES).
_SWING_PER_WIDTH = math.log(10) / 2

_PARAMETERS = (
    replace(common.VTO, meaning="Threshold voltage."),
    replace(
        common.KP, default=1.0, bounds=(1e-6, 1e4),
        meaning="Gain factor of the whole device: it has no W and L.",
    ),
    replace(common.RD, tie=None, meaning="Resistance of the drift region and the drain lead."),
    Parameter(
        "KSUBTHRES", "V", 0.1, (0.02, 1.0), "Subthreshold",
        "Width of the turn-on: the swing is 1.15·KSUBTHRES per decade.",
        logarithmic=True, minimum_allowed=False,
    ),
    common.RS,
    replace(common.LAMBDA, bounds=(0.0, 0.5)),
    Parameter(
        "MTRIODE", "", 1.0, (0.2, 5.0), "Saturation",
        "Scales Vds in the linear region, apart from saturation.",
        logarithmic=True, minimum_allowed=False, need=Need.TWO_DRAIN_BIASES,
    ),
    replace(
        common.THETA, meaning="Loss of mobility with Vgs.",
        unfittable="RS has the same effect, and every simulator has RS",
    ),
    Parameter(
        "SUBSHIFT", "V", 0.0, (-1.0, 1.0), "Subthreshold", "Added to the threshold.",
        minimum=_ANY, unfittable="VTO has the same effect",
    ),
    Parameter(
        "TCVTH", "V/K", 0.0, (-0.005, 0.02), "Temperature",
        "Fall of the threshold's size per kelvin.", minimum=_ANY, need=_HEAT,
    ),
    Parameter(
        "MU", "", -1.5, (-4.0, 1.0), "Temperature", "Power of T/TNOM by which KP changes.",
        minimum=_ANY, need=_HEAT, aliases=("BEX",),
    ),
    Parameter(
        "TRD1", "1/K", 0.0, (-0.003, 0.015), "Temperature", "Temperature coefficient of RD.",
        minimum=_ANY, need=_HEAT,
    ),
    Parameter(
        "TRS1", "1/K", 0.0, (-0.003, 0.015), "Temperature", "Temperature coefficient of RS.",
        minimum=_ANY, need=_HEAT,
    ),
    Parameter(
        "TKSUBTHRES1", "1/K", 0.0, (-0.003, 0.01), "Temperature",
        "Temperature coefficient of KSUBTHRES.", minimum=_ANY, need=_HEAT,
    ),
    replace(
        common.IS, group="Body diode", bounds=(1e-18, 1e-5),
        meaning="Saturation current of the body diode.", unfittable=_DIODE,
    ),
    Parameter(
        "N", "", 1.0, (0.8, 3.0), "Body diode", "Its emission coefficient.",
        minimum_allowed=False, unfittable=_DIODE,
    ),
    Parameter("RB", "Ω", 0.0, (0.0, 100.0), "Body diode", "Its series resistance.", unfittable=_DIODE),
    Parameter(
        "EG", "V", 1.11, (0.5, 3.5), "Body diode",
        "Band gap, by which IS grows with temperature.", unfittable=_DIODE,
    ),
    Parameter(
        "XTI", "", 3.0, (0.0, 10.0), "Body diode", "Power of the temperature in IS.", unfittable=_DIODE,
    ),
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Id = KP (Vov - V/2) V (1 + LAMBDA Vds) / (1 + THETA Vgs), with V = min(MTRIODE Vds, Vov)."""
    rise = instance.kelvin - instance.nominal_kelvin
    gain = p["KP"] * (instance.kelvin / instance.nominal_kelvin) ** p["MU"]
    threshold, width = p["VTO"] - p["TCVTH"] * rise, p["KSUBTHRES"] * _factor(p["TKSUBTHRES1"], rise)

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        # The body is at the true source, so vbs is what undoes an exchange of source and drain.
        scale = np.maximum(1 + p["LAMBDA"] * (vds - 2 * vbs), 1e-3) / np.maximum(
            1 + p["THETA"] * (vgs - vbs), 1e-3
        )
        overdrive = width * softplus((vgs - threshold - p["SUBSHIFT"]) / width)
        vds_eff = np.minimum(p["MTRIODE"] * vds, overdrive)
        return Conduction(
            gain * scale * (overdrive - vds_eff / 2) * vds_eff, vgs - threshold, overdrive / p["MTRIODE"]
        )

    return conduct


def _factor(coefficient: Quantity, rise: Quantity) -> Quantity:
    """1 + coefficient·rise for a rise in kelvin, kept above zero."""
    return np.maximum(1 + coefficient * rise, 1e-3)


def _parasitics(p: Values, instance: Instance) -> Parasitics:
    ratio, rise = instance.kelvin / instance.nominal_kelvin, instance.kelvin - instance.nominal_kelvin
    slope = p["N"] * thermal_voltage(instance.kelvin)
    saturation = p["IS"] * np.exp((ratio - 1) * p["EG"] / slope) * ratio ** (p["XTI"] / p["N"])
    rd, rs = p["RD"] * _factor(p["TRD1"], rise), p["RS"] * _factor(p["TRS1"], rise)
    return Parasitics(rd, rs, (0.0, 0.0), slope, body_diode=(saturation, p["RB"]))


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    starts = common.common_start(data, given)
    width = data.swing / _SWING_PER_WIDTH if data.swing else 0.08
    drift = data.series_resistance or 0.2 * data.on_resistance
    if not data.shows_on_resistance:
        # A guess: as much as the channel has at the highest gate voltage.
        drift = min(1 / (data.gain_factor * data.largest_overdrive), 0.2 * data.on_resistance)
    return starts | {
        "KP": Start(data.gain_factor, (data.gain_factor / 20, data.gain_factor * 200)),
        # A cold part turns on more sharply than the declared range allows, and one for 80 V more gently.
        "KSUBTHRES": Start(width, (min(0.02, width / 4), max(1.0, 4 * width, data.largest_overdrive / 4))),
        "RD": Start(drift, (0.0, 2 * data.on_resistance)),
        "RS": Start(0.0, (0.0, data.on_resistance)),
        "THETA": Start(0.0),
        "N": Start(1.0),
    }


MODEL = Model(
    name="vdmos",
    summary="A discrete three-terminal part, as the VDMOS card of ngspice and LTspice.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda _: True,
    other_starts=({"KP": 0.6, "KSUBTHRES": 0.6, "RS": 0.3},),
    parasitics=_parasitics,
    three_terminal=True,
    sized=False,
    charges=VdmosCharges(),
    noise=VdmosNoise(),
    reader=VdmosReader(),
    writer=VdmosWriter(),
)

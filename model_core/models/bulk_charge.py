"""The regional model with a linearised bulk charge, joined to an exponential below threshold."""

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import node
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import at_temperature, depletion_root

_FORM_CHOICE = "it selects the form of δ"
_FORM_CONSTANT = "it is a constant of the approximation DFORM = 2, not of the device"

_DFORM = Parameter(
    "DFORM", "", 0.0, (0.0, 2.0), "Bulk charge",
    "Form of the bulk-charge slope δ, with φ = PHI − Vbs. 0: 1/(2√(1 + φ)). 1: the tangent, 1/(2√φ). "
    "2: the tangent times 1 − 1/(DA1 + DA2·φ).",
    choices=(0, 1, 2), unfittable=_FORM_CHOICE,
)  # fmt: skip
_DA1 = Parameter(
    "DA1", "", 1.744, (1.0, 5.0), "Bulk charge", "Constant term of δ in DFORM = 2.",
    minimum=1.0, unfittable=_FORM_CONSTANT,
)  # fmt: skip
_DA2 = Parameter(
    "DA2", "1/V", 0.8364, (0.0, 3.0), "Bulk charge", "Body-bias term of δ in DFORM = 2.",
    unfittable=_FORM_CONSTANT,
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Id = β (Vgs - Vth - a V/2) V (1 + LAMBDA Vds), with a = 1 + δ GAMMA and V = min(Vds, (Vgs - Vth)/a).

    Below Von = Vth + N kT/q, the current at Von falls as exp((Vgs - Von) / (N kT/q)).
    """
    hot = at_temperature(p, instance)
    beta = p["KP"] * hot.mobility_ratio * instance.w / (instance.l - 2 * p["LD"])
    slope_voltage = p["N"] * hot.thermal_voltage

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        root = depletion_root(hot.phi, vbs)
        alpha = node("alpha", 1 + p["GAMMA"] * _bulk_charge_slope(p, root), 1.0)
        vgst = node("overdrive", vgs - hot.vbi - p["GAMMA"] * root)
        overdrive = np.maximum(vgst, slope_voltage)
        vds_eff = np.minimum(vds, overdrive / alpha)
        strong = beta * (overdrive - alpha * vds_eff / 2) * vds_eff * (1 + p["LAMBDA"] * vds)
        return Conduction(strong * np.exp(np.minimum(vgst / slope_voltage - 1, 0.0)), vgst, overdrive / alpha)

    return conduct


def _bulk_charge_slope(p: Values, root: Quantity) -> Quantity:
    """δ in 1/√V, in the form that DFORM selects, for root = sqrt(PHI − Vbs)."""
    potential = root * root
    correction = np.where(p["DFORM"] > 1.5, 1 - 1 / (p["DA1"] + p["DA2"] * potential), 1.0)
    return np.where(p["DFORM"] > 0.5, correction / root, 1 / np.sqrt(1 + potential)) / 2


MODEL = Model(
    name="bulk-charge",
    summary="The square law with bulk charge and subthreshold current.",
    parameters=(
        common.VTO, common.KP, common.GAMMA, common.LAMBDA, common.N, common.PHI,
        common.RS, common.RD, common.LD, _DFORM, _DA1, _DA2, common.IS,
    ),
    channel=channel,
    start=common.common_start,
    has_subthreshold=lambda _: True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
)  # fmt: skip

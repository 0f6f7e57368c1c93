"""The deep-submicron hand model, with its regions joined smoothly."""

from collections.abc import Mapping

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Start
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.arithmetic import node, reciprocal, softplus
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import CM2, at_temperature, depletion_root

# In weak inversion the current takes this many thermal voltages of Vds to saturate fully.
_WEAK_SATURATION = 10.0

_PARAMETERS = (
    common.VTO,
    process.KP,
    process.UO,
    common.GAMMA,
    common.LAMBDA,
    common.THETA,
    common.N,
    process.VMAX,
    Parameter(
        "M", "", 1.0, (1.0, 3.0), "Saturation",
        "Bulk-charge factor: a long channel saturates at (Vgs − Vth)/M.",
        minimum_allowed=False, need=Need.TWO_DRAIN_BIASES, aliases=("MBULK",), netlist_name="MBULK",
    ),
    Parameter(
        "DIBL", "V/V", 0.0, (0.0, 0.3), "Threshold",
        "Fall of the threshold per volt of Vds, at the length LREF.",
        need=Need.TWO_DRAIN_BIASES,
    ),
    Parameter(
        "KNEE", "", 6.0, (2.0, 30.0), "Saturation",
        "Sharpness of the turn from the linear region to saturation.",
        logarithmic=True, minimum=1.0, need=Need.TWO_DRAIN_BIASES,
    ),
    common.PHI,
    common.RS,
    common.RD,
    Parameter(
        "ROLLOFF", "V", 0.0, (-0.5, 0.5), "Geometry",
        "Fall of the threshold at the length LREF; negative where halo doping raises it.",
        minimum=-10.0, need=Need.TWO_LENGTHS,
    ),
    common.LD,
    Parameter(
        "LCHAR", "m", 5e-7, (2e-8, 1e-5), "Geometry",
        "Length over which ROLLOFF and DIBL fall by a factor e.",
        logarithmic=True, minimum_allowed=False, need=Need.TWO_LENGTHS,
    ),
    Parameter(
        "LREF", "m", 1e-6, (1e-8, 1e-4), "Geometry",
        "The length at which LAMBDA, DIBL and ROLLOFF are stated.",
        logarithmic=True, minimum_allowed=False,
        unfittable="it is a point of reference: the shortest length measured",
    ),
    process.TOX,
    common.IS,
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Id = β (Vov - M V/2) V (1 + LAMBDA Vds) / (1 + V / (Esat L)), with 1/Vdsat = M/Vov + 1/(Esat L).

    The charge at each end is a softplus of its overdrive, which turns the square law into
    exp(Vov / (N kT/q)) (1 - exp(-Vds / (kT/q))) below threshold.
    """
    hot = at_temperature(p, instance)
    length = instance.l - 2 * p["LD"]
    beta = p["KP"] * hot.mobility_ratio * instance.w / length
    shortness = np.exp(np.minimum((p["LREF"] - instance.l) / p["LCHAR"], 5.0))
    # 1 / (Esat L), with Esat = 2 VMAX / µ.
    inverse_esat_l0 = p["UO"] * CM2 * hot.mobility_ratio * reciprocal(p["VMAX"]) / (2 * length)
    two_n_vt = 2 * p["N"] * hot.thermal_voltage

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        lowering = (p["ROLLOFF"] + p["DIBL"] * vds) * shortness
        vgst = node("overdrive", vgs - hot.vbi - p["GAMMA"] * depletion_root(hot.phi, vbs) + lowering)
        vgst_source = two_n_vt * softplus(vgst / two_n_vt)
        # 1 in weak inversion, and 0 in strong.
        weakness = node("weakness", np.exp(-vgst_source / two_n_vt), 0.0, 1.0)
        mobility_factor = 1 + p["THETA"] * vgst_source
        inverse_esat_l = inverse_esat_l0 / mobility_factor
        vdsat = vgst_source / (p["M"] + vgst_source * inverse_esat_l)
        vdsat_eff = node("reach", vdsat + _WEAK_SATURATION * hot.thermal_voltage * weakness, 1e-3)
        vds_eff = vds / node("limiter", (1 + (vds / vdsat_eff + 1e-9) ** p["KNEE"]) ** (1 / p["KNEE"]), 1.0)
        vgst_drain = two_n_vt * softplus(
            (vgst - (p["M"] + (p["N"] - p["M"]) * weakness) * vds_eff) / two_n_vt
        )
        channel_drop = (vgst_source - vgst_drain) / p["M"]
        ids = (
            beta
            / mobility_factor
            * (vgst_source + vgst_drain)
            / 2
            * channel_drop
            / (1 + np.abs(channel_drop) * inverse_esat_l)
        )
        return Conduction(ids * (1 + p["LAMBDA"] * p["LREF"] / instance.l * vds), vgst, vdsat)

    return conduct


def _start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    return process.process_start(data, given) | {
        "M": Start(1.2),
        "DIBL": Start(0.005),
        "LREF": Start(data.shortest),
        "LCHAR": Start(data.shortest, (data.shortest / 10, data.shortest * 10)),
    }


MODEL = Model(
    name="velsat",
    summary="A smooth hand model for short channels: velocity saturation, DIBL, roll-off and subthreshold.",
    parameters=_PARAMETERS,
    channel=channel,
    start=_start,
    has_subthreshold=lambda _: True,
    charges=SubcircuitCharges(),
    noise=SubcircuitNoise(),
    check=process.check_mobility,
)

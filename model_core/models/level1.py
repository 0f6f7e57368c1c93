"""SPICE Level 1: the square law of Shichman and Hodges."""

import numpy as np

from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.level_derivation import LevelProcess
from model_core.modelling.parts.level_reading import LevelReader
from model_core.modelling.parts.level_writing import LevelWriter
from model_core.modelling.parts.meyer import MeyerCharges
from model_core.modelling.parts.noise import LevelNoise
from model_core.modelling.parts.physics import at_temperature, tangent_root

_TOX = Parameter(
    "TOX", "m", 0.0, (1e-9, 2e-7), "Process",
    "Gate oxide thickness. In Level 1 it sets only the gate capacitance; 0 leaves that out.",
    role=Role.OXIDE, logarithmic=True, zero_is_off=True,
    unfittable="it has no effect on the Level 1 current",
)  # fmt: skip


def channel(p: Values, instance: Instance) -> Channel:
    """Id = β (Vgs - Vth - V/2) V (1 + LAMBDA Vds), with V = min(Vds, Vgs - Vth); zero below threshold."""
    hot = at_temperature(p, instance)
    beta = p["KP"] * hot.mobility_ratio * instance.w / (instance.l - 2 * p["LD"])

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        vgst = vgs - hot.vbi - p["GAMMA"] * tangent_root(hot.phi, vbs)
        overdrive = np.maximum(vgst, 0.0)
        vds_eff = np.minimum(vds, overdrive)
        return Conduction(
            beta * (overdrive - vds_eff / 2) * vds_eff * (1 + p["LAMBDA"] * vds), vgst, overdrive
        )

    return conduct


_PROCESS = LevelProcess()
MODEL = Model(
    name="level1",
    summary="SPICE Level 1: the square law, for long channels and hand calculation.",
    parameters=(
        common.VTO, common.KP, common.GAMMA, common.LAMBDA, common.PHI,
        common.RS, common.RD, common.LD, _TOX, common.IS,
    ),
    channel=channel,
    start=common.common_start,
    has_subthreshold=lambda _: False,
    charges=MeyerCharges(),
    noise=LevelNoise(),
    process_inputs=_PROCESS,
    reader=LevelReader(1, _PROCESS),
    writer=LevelWriter(1, portable=True),
)  # fmt: skip

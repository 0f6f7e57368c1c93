"""Impact-ionisation current on top of any model: Ib = a1 Id exp(-a2 / (Vds - a3 φ)), after Gu et al.

Here a2 is positive, where the source writes exp(a2 / ...) with a negative one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from model_core.errors import InputError, quoted
from model_core.modelling.channel import Channel, Conduction, Instance, Quantity, Values
from model_core.modelling.model import Model
from model_core.modelling.parameter import Need, Parameter, Start
from model_core.modelling.parts.arithmetic import node, reciprocal
from model_core.modelling.parts.meyer import SubcircuitCharges
from model_core.modelling.parts.noise import SubcircuitNoise
from model_core.modelling.parts.physics import Heated, at_temperature, depletion_root
from model_core.modelling.parts.surface_potential import solve_surface

HEADROOM = "Vds − a3·φ (V)"
# The law is for weak avalanche; past Ib = Id the device has broken down.
_LARGEST_RATIO = 1.0
_GROUP = "Substrate current"

_COEFFICIENTS = (
    Parameter(
        "IB_A1", "", 0.0, (1e-4, 1e3), _GROUP, "a1: the ratio Ib/Id at infinite field. 0 switches Ib off.",
        logarithmic=True, zero_is_off=True, need=Need.SUBSTRATE_CURRENT, label="a1", aliases=("A1",),
    ),
    Parameter(
        "IB_A2", "V", 20.0, (1.0, 100.0), _GROUP,
        "a2: ionisation field times the length of the high-field zone. Positive, in exp(−a2/…).",
        need=Need.SUBSTRATE_CURRENT, label="a2", aliases=("A2",),
    ),
    Parameter(
        "IB_A3", "", 1.0, (0.0, 2.0), _GROUP,
        "a3: the share of the channel's drop that the high-field zone lacks.",
        need=Need.SUBSTRATE_CURRENT, label="a3", aliases=("A3",),
    ),
    Parameter(
        "IB_A2B", "1/V", 0.0, (-0.15, 0.3), _GROUP, "Vbs slope of a2, which becomes a2·(1 + IB_A2B·Vsb).",
        minimum=-10.0, need=Need.SUBSTRATE_BODY_BIASES, label="a2 slope",
    ),
)  # fmt: skip
_LIMIT = Parameter(
    "IB_VC", "V", 0.0, (0.3, 100.0), _GROUP,
    "Velocity saturation limits φ to φ/(1 + φ/IB_VC). 0 leaves φ as in a long channel.",
    logarithmic=True, zero_is_off=True, need=Need.SUBSTRATE_CURRENT,
)  # fmt: skip


def _surface_potential_drop(
    p: Values, hot: Heated, state: Conduction, vds: Quantity, vbs: Quantity
) -> Quantity:
    """It falls to zero below threshold by itself. Using the host's overdrive carries its DIBL over."""
    inversion = depletion_root(hot.phi, vbs) ** 2
    gamma = np.maximum(p["GAMMA"], 0.01)
    rise = solve_surface(state.overdrive, vds, inversion, gamma, hot.thermal_voltage, "ib_").rise
    return rise / (1 + np.abs(rise) * reciprocal(p["IB_VC"]))


def _saturation_drop(p: Values, hot: Heated, state: Conduction, vds: Quantity, vbs: Quantity) -> Quantity:
    """The host's Vdsat, faded out below threshold by a smoothing function."""
    return state.vdsat / (1 + np.exp(np.minimum(-state.overdrive / (2 * hot.thermal_voltage), 50.0)))


_Drop = Callable[[Values, Heated, Conduction, Quantity, Quantity], Quantity]
KINDS: dict[str, tuple[_Drop, tuple[Parameter, ...]]] = {
    "sp": (_surface_potential_drop, (*_COEFFICIENTS, _LIMIT)),
    "vdsat": (_saturation_drop, _COEFFICIENTS),
}


def takes_substrate(host: Model) -> bool:
    """Whether a substrate current can be added. It needs a body, and SPICE's law of the threshold."""
    has_threshold_law = all(map(host.find, ("VTO", "GAMMA", "PHI")))
    return has_threshold_law and bool(host.channel) and not (host.ionises or host.three_terminal)


@cache
def with_substrate(host: Model, kind: str) -> Model:
    """`host` with a substrate current of one of the `KINDS`. It exports as a subcircuit."""
    if kind not in KINDS:
        raise InputError(f"unknown substrate model {quoted(kind)}; choose from {', '.join(KINDS)}")
    drop, parameters = KINDS[kind]
    starts = {"IB_A1": Start(1.0), "IB_A3": Start(0.6), "IB_VC": Start(5.0)}
    return replace(
        host,
        parameters=(*host.parameters, *parameters),
        channel=partial(_channel, host, drop),
        start=lambda data, given: host.start(data, given) | (starts if data.has_substrate_current else {}),
        charges=SubcircuitCharges(),
        noise=SubcircuitNoise(),
        reader=None,
        writer=None,
        substrate=kind,
        host=host,
    )


def _channel(host: Model, drop: _Drop, p: Values, instance: Instance) -> Channel:
    assert host.channel
    host_channel, hot = host.channel(p, instance), at_temperature(p, instance)

    def conduct(vgs: Quantity, vds: Quantity, vbs: Quantity) -> Conduction:
        state = host_channel(vgs, vds, vbs)
        headroom = node("ib_headroom", vds - p["IB_A3"] * drop(p, hot, state, vds, vbs))
        barrier = p["IB_A2"] * np.maximum(1 - p["IB_A2B"] * vbs, 0.05)
        ratio = np.where(headroom > 0, p["IB_A1"] * np.exp(-barrier / np.maximum(headroom, 1e-6)), 0.0)
        inside = {**state.inside, HEADROOM: headroom}
        return state._replace(ionisation=np.minimum(ratio, _LARGEST_RATIO), inside=inside)

    return conduct

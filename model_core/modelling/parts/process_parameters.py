"""Oxide, mobility and doping: the parameters of models that need more than KP and GAMMA."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model_core.errors import Notice
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Need, Parameter, Role, Start, Tie
from model_core.modelling.parts import basic_parameters as common
from model_core.modelling.parts.arithmetic import reciprocal
from model_core.modelling.parts.physics import (
    CHARGE,
    CM2,
    CM3,
    SILICON_PERMITTIVITY,
    body_factor,
    oxide_capacitance,
)

# Gate oxides run at about this field at their rated voltage, in V/m.
_OPERATING_FIELD = 4.5e8
_MOBILITY_RANGE = (20.0, 1000.0)
_DOPING_RANGE = (1e14, 1e19)
_TYPICAL_PHI = 0.8
UNSEEN_OXIDE = (
    "currents show only mobility times oxide capacitance. Unless you give the process value, "
    "it is estimated from the largest gate voltage"
)

KP = replace(
    common.KP,
    tie=Tie("UO", "UO·Cox", lambda p: p["UO"] * CM2 * oxide_capacitance(p["TOX"]), by_default=False),
)
UO = Parameter(
    "UO", "cm²/Vs", 600.0, _MOBILITY_RANGE, "Gain",
    "Low-field mobility. With VMAX it sets the onset of velocity saturation.",
    role=Role.MOBILITY, logarithmic=True, minimum_allowed=False, aliases=("U0",),
    tie=Tie("KP", "KP/Cox", lambda p: np.clip(_implied_mobility(p), *_MOBILITY_RANGE)),
)  # fmt: skip
VMAX = Parameter(
    "VMAX", "m/s", 0.0, (3e4, 5e5), "Saturation",
    "Limiting carrier velocity. 0 switches velocity saturation off.",
    role=Role.VELOCITY, logarithmic=True, zero_is_off=True, need=Need.TWO_DRAIN_BIASES,
)  # fmt: skip
NFS = Parameter(
    "NFS", "1/cm²", 0.0, (1e9, 2e13), "Subthreshold",
    "Fast surface state density: sets the subthreshold slope. 0 switches subthreshold current off.",
    zero_is_off=True, need=Need.SUBTHRESHOLD,
)  # fmt: skip
XJ = Parameter(
    "XJ", "m", 0.0, (0.0, 1e-6), "Geometry",
    "Junction depth: sets charge sharing in short channels. 0 leaves that out.",
    need=Need.TWO_LENGTHS,
)  # fmt: skip
DELTA = Parameter(
    "DELTA",
    "",
    0.0,
    (0.0, 5.0),
    "Geometry",
    "Rise of the threshold in narrow channels.",
    need=Need.TWO_WIDTHS,
)
TOX = Parameter(
    "TOX", "m", 1e-7, (1e-9, 2e-7), "Process", "Gate oxide thickness.",
    role=Role.OXIDE, logarithmic=True, minimum_allowed=False, unfittable=UNSEEN_OXIDE,
)  # fmt: skip
NSUB = Parameter(
    "NSUB", "1/cm³", 0.0, _DOPING_RANGE, "Process",
    "Substrate doping: sets the depletion widths. 0 switches off what depends on them.",
    logarithmic=True, zero_is_off=True,
    tie=Tie(
        "GAMMA", "the doping that gives GAMMA",
        lambda p: np.clip((p["GAMMA"] / body_factor(1.0, p["TOX"])) ** 2, *_DOPING_RANGE),
    ),
)  # fmt: skip


def depletion_spread(p: Values) -> Quantity:
    """xd² = 2 εsi / (q NSUB) in m²/V: the square of the depletion width per volt. 0 without NSUB."""
    return 2 * SILICON_PERMITTIVITY * CM3 / CHARGE * reciprocal(p["NSUB"])


def surface_state_share(p: Values) -> Quantity:
    """What NFS adds to the subthreshold slope factor."""
    return CHARGE * p["NFS"] / CM2 / oxide_capacitance(p["TOX"])


def process_start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """`common_start`, and starts for the parameters above that suit the given or estimated oxide."""
    tox = given.get("TOX") or float(f"{max(data.largest_gate_voltage, 1.0) / _OPERATING_FIELD:.2g}")
    states_per_unit_slope = oxide_capacitance(tox) / CHARGE * CM2
    depletion_share = data.body_factor / (2 * math.sqrt(_TYPICAL_PHI))
    nfs = max(data.slope_factor - 1 - depletion_share, 0.05) * states_per_unit_slope
    return common.common_start(data, given) | {
        "TOX": Start(tox),
        "PHI": Start(_TYPICAL_PHI),
        "NFS": Start(nfs, (1e9, 3 * states_per_unit_slope)),
        # With a made-up length, VMAX stands for VMAX·L and has no physical range.
        "VMAX": Start(1.5e5) if data.has_size else Start(3e5, (1e4, 1e8)),
    }


def check_mobility(p: Values, has_size: bool) -> list[Notice]:
    """A notice if KP and TOX imply a mobility that silicon cannot have. It needs W and L."""
    mobility = _implied_mobility(p)
    if not has_size or _MOBILITY_RANGE[0] <= mobility <= _MOBILITY_RANGE[1]:
        return []
    message = f"KP and TOX imply a mobility of {mobility:.3g} cm²/Vs, unlike silicon; check W, L, M and TOX"
    return [Notice("implausible-value", message, parameters=("KP", "TOX"))]


def _implied_mobility(p: Values) -> Quantity:
    """KP / Cox in cm²/Vs."""
    return p["KP"] / oxide_capacitance(p["TOX"]) / CM2

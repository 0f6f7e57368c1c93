"""BSIM3v3.3: the DC equations of the Berkeley manual, as ngspice evaluates them."""

from dataclasses import replace
from functools import cache

from model_core.modelling.model import Model
from model_core.models.bsim3 import extraction
from model_core.models.bsim3.checks import check_device, swing_deficit
from model_core.models.bsim3.current import channel
from model_core.models.bsim3.parameters import OPTIONAL, PARAMETERS
from model_core.models.bsim3.scaling import parasitics


@cache
def _with_optional(names: frozenset[str]) -> Model:
    added = tuple(parameter for name, parameter in OPTIONAL.items() if name in names)
    return replace(MODEL, parameters=(*PARAMETERS, *added)) if added else MODEL


MODEL = Model(
    name="bsim3",
    summary="BSIM3v3.3: the industry's model for 0.1 µm and up, across sizes and temperatures.",
    parameters=PARAMETERS,
    channel=channel,
    start=extraction.start,
    has_subthreshold=lambda _: True,
    level=8,
    check_device=check_device,
    penalty=swing_deficit,
    recipe=extraction.RECIPE,
    parasitics=parasitics,
    ionises=True,
    optional=OPTIONAL,
    variant=_with_optional,
)

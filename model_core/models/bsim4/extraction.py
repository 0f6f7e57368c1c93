"""Where a BSIM4 fit starts, and the steps that it takes."""

from collections.abc import Mapping
from dataclasses import replace

from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Start
from model_core.models.bsim3 import extraction as bsim3

_RENAMED = {"TOX": "TOXE", "NCH": "NDEP", "NLX": "LPE0"}

RECIPE = replace(
    bsim3.RECIPE,
    steps=tuple(
        replace(step, parameters=tuple(_RENAMED.get(name, name) for name in step.parameters), choose=())
        for step in bsim3.RECIPE.steps
    ),
)


def start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """BSIM3's start values under BSIM4's names."""
    in_bsim3 = {**given, **{old: given[new] for old, new in _RENAMED.items() if new in given}}
    starts = {_RENAMED.get(name, name): value for name, value in bsim3.start(data, in_bsim3).items()}
    fading = Start(max(starts["DVT1"].value, 0.02))
    return starts | {"DVT1": fading, "DSUB": fading, "DROUT": fading, "PRWG": Start(0.1)}

"""The models. A new one needs its own module and one entry here."""

from model_core.errors import InputError, quoted
from model_core.modelling.model import Model
from model_core.modelling.parts.substrate import with_substrate
from model_core.models import (
    bsim3,
    bulk_charge,
    charge_sheet,
    level1,
    level2,
    level3,
    pao_sah,
    taylor,
    vdmos,
    velsat,
)

MODELS = {
    module.MODEL.name: module.MODEL
    for module in (level1, level2, level3, bsim3, bulk_charge, charge_sheet, pao_sah, taylor, velsat, vdmos)
}


def model_names() -> tuple[str, ...]:
    """The names that `fit` takes."""
    return tuple(MODELS)


def get_model(name: str, substrate: str | None = None) -> Model:
    model: Model | None = MODELS.get(name.strip().lower())
    if model is None:
        raise InputError(f"unknown model {quoted(name)}; choose from {', '.join(MODELS)}")
    if substrate and model.three_terminal:
        raise InputError(f"{model.name} has no body terminal, and so no substrate current")
    if substrate and model.ionises:
        raise InputError(
            f"{model.name} has a substrate current of its own, which is fitted whenever the data shows "
            "bulk current; leave out --substrate"
        )
    return with_substrate(model, substrate.strip().lower()) if substrate else model

"""The models. A new one needs its own module and one entry here."""

import re
from collections.abc import Mapping

from model_core import compiled
from model_core.errors import InputError, quoted
from model_core.files import PathLike
from model_core.modelling.model import Model
from model_core.modelling.parts import vendor_part
from model_core.modelling.parts.substrate import takes_substrate, with_substrate
from model_core.models import (
    bsim3,
    bsim4,
    bulk_charge,
    charge_sheet,
    level1,
    level2,
    level3,
    pao_sah,
    taylor,
    tft,
    vdmos,
    velsat,
)

MODELS: dict[str, Model] = {
    module.MODEL.name: module.MODEL
    for module in (
        level1,
        level2,
        level3,
        bsim3,
        bsim4,
        bulk_charge,
        charge_sheet,
        pao_sah,
        taylor,
        velsat,
        vdmos,
        tft,
    )
}
_BUILT_IN = frozenset(MODELS)
_NAME = re.compile(r"[a-z][a-z0-9_.-]{0,63}")


def model_names() -> tuple[str, ...]:
    """Return the names that `fit` takes as its model, such as "level1" and "bsim3"."""
    return tuple(MODELS)


def register_model(model: Model) -> None:
    """Make a model known to this process by its name, and to the workers of any batch that it runs.

    It replaces an earlier one of that name. Raises `InputError` for the name of a built-in model.
    """
    if not _NAME.fullmatch(model.name):
        raise InputError(f"{quoted(model.name)} cannot name a model: use small letters, digits and _ . -")
    if model.name in _BUILT_IN:
        raise InputError(f"{model.name} is a built-in model, and cannot be replaced")
    MODELS[model.name] = model


def load_model(path: PathLike, *, pins: Mapping[str, str] | None = None, module: str | None = None) -> str:
    """Compile or load a `.va` or `.osdi` file, and return the name under which `fit` then knows it.

    The model runs as native code, in a process of its own. `pins` maps drain, gate, source, body and thermal
    to the module's own pins, where their names do not tell. `module` picks one of several in the file.
    Raises `InputError`, with the compiler's errors if it has any.

        name = load_model("hemt.va", pins={"drain": "n1", "gate": "n2", "source": "n3"})
    """
    model = compiled.open_model(path, pins=pins, module=module)
    register_model(model)
    return model.name


def unregister_model(name: str) -> None:
    """Undo `register_model`. A name that is not registered is passed over."""
    if name not in _BUILT_IN:
        MODELS.pop(name, None)


def registered_models() -> list[Model]:
    """Those that are not built in."""
    return [model for name, model in MODELS.items() if name not in _BUILT_IN]


def named_model(name: PathLike, substrate: str | None = None) -> Model:
    """As `get_model`, for a name that the user gives. It may be a `.va` or `.osdi` file, which is run."""
    return get_model(load_model(name) if compiled.is_model_file(str(name)) else str(name), substrate)


def get_model(name: str, substrate: str | None = None) -> Model:
    """The model of that name, with a substrate current of the kind `substrate` added. Raises `InputError`.

    It never opens a file, so the name may come from a card or a project.
    """
    key = name.strip().lower()
    if key in compiled.PACKAGED and key not in MODELS:
        register_model(compiled.open_packaged(key))
    model = MODELS.get(key)
    if model is None and (core := MODELS.get(key.removesuffix(vendor_part.SUFFIX))) and core.is_native:
        model = vendor_part.part_model(core)
    if model is None:
        known = ", ".join(dict.fromkeys([*MODELS, *compiled.PACKAGED]))
        raise InputError(f"unknown model {quoted(name)}; choose from {known}, or name a .va or .osdi file")
    if not substrate:
        return model
    if model.three_terminal:
        raise InputError(f"{model.name} has no body terminal, and so no substrate current")
    if model.ionises:
        raise InputError(
            f"{model.name} has a substrate current of its own, which is fitted whenever the data shows "
            "bulk current; leave out --substrate"
        )
    if not takes_substrate(model):
        raise InputError(f"a substrate current cannot be added to {model.name}; leave out --substrate")
    return with_substrate(model, substrate.strip().lower())

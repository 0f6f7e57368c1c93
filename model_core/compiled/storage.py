"""A compiled model in a project: its source or its library's hash, and a description. Never a binary."""

import re
from dataclasses import asdict
from typing import Any

from model_core.compiled import compiler
from model_core.compiled.compiler import Origin, ShouldStop, never
from model_core.compiled.description import Description
from model_core.compiled.opening import (
    OPENED,
    built,
    model_of,
    open_packaged,
    packaged_names,
    solver_of,
    version_of,
)
from model_core.compiled.packaged import PACKAGED
from model_core.errors import InputError, printable
from model_core.modelling.model import Model


def encode_model(model: Model) -> dict[str, Any] | None:
    """As JSON; None for a model that is not compiled. Its optional parameters are not part of this."""
    if (solver := solver_of(model)) is None:
        return None
    module = solver.module
    description = Description(module.declarations, module.wiring, solver.table.survey)
    return {"origin": asdict(module.origin), "packaged": solver.packaged, **description.as_json()}


def decode_model(data: Any) -> Model:
    """The model itself if the user has opened that very source or library, or the extra brings it.

    Otherwise it is a stand-in that has the parameters and no curves. Nothing that `data` names is read,
    built or loaded. Raises `ValueError`, `TypeError` or `LookupError` for damaged data.
    """
    origin, description, packaged = Origin(**data["origin"]), Description.from_json(data), data["packaged"]
    # The digest names a file in the cache, so it must be the source's own.
    is_sound = origin.kind == "library" or (
        origin.kind == "source" and origin.digest == compiler.digest_of(str(origin.source))
    )
    if not (is_sound and re.fullmatch(r"[0-9a-f]{64}", origin.digest) and packaged in ("", *PACKAGED)):
        raise ValueError("the origin of a compiled model is damaged")
    version = version_of(origin, description, packaged)
    if version not in OPENED and packaged in packaged_names():
        open_packaged(packaged)
    if version not in OPENED:
        return model_of(origin, description, packaged, may_run=False)
    return _with_stored_parameters(OPENED[version], description, packaged)


def _with_stored_parameters(opened: Model, description: Description, packaged: str) -> Model:
    """The survey of another release may have made other parameters optional than this one's does."""
    solver = solver_of(opened)
    assert solver
    stored = model_of(
        solver.module.origin,
        Description(solver.module.declarations, solver.module.wiring, description.survey),
        packaged,
        may_run=True,
    )
    return opened if set(stored.names) == set(opened.names) else stored


def build_question(model: Model) -> str:
    """What to ask before `build_stored`; empty for a model that is not a stand-in."""
    solver = solver_of(model)
    if solver is None or solver.module.may_run:
        return ""
    name, origin = printable(solver.module.name), solver.module.origin
    if solver.packaged:
        return f"The version of {model.name} that this project uses is not installed. Use the one that is?"
    action = (
        f"holds the Verilog-A source of the model {name}. Compile and run it?"
        if origin.kind == "source"
        else f"uses the model {name} of the library {printable(origin.path)}. Load and run it?"
    )
    return (
        f"This project {action} It runs as a program with your rights, so agree only if you trust its author."
    )


def build_stored(model: Model, should_stop: ShouldStop = never) -> Model:
    """Build a stand-in, once the user has agreed; `decode_model` then gives it. Raises `InputError`."""
    solver = solver_of(model)
    if solver is None or solver.module.may_run:
        return model
    module = solver.module
    if solver.packaged:
        installed = open_packaged(solver.packaged)
        if not set(model.names) <= {*installed.names, *installed.optional}:
            raise InputError(f"the installed {model.name} lacks parameters of the one that this project uses")
        OPENED[model.version] = installed
        return installed
    pins = dict(zip(module.wiring.roles, module.declarations.pins, strict=True))
    return built(module.origin, pins, module.name, should_stop)

"""From a file, or from the name of a packaged model, to a `Model`."""

import contextlib
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from model_core.compiled import compiler
from model_core.compiled.cards import CompiledReader, CompiledWriter
from model_core.compiled.compiler import INSTALL_EXTRA, Origin, ShouldStop, never
from model_core.compiled.describing.parameters import ParameterTable
from model_core.compiled.describing.survey import needs_grounded_thermal_pin, survey_of
from model_core.compiled.describing.wiring import UnmatchedPins, wiring_of
from model_core.compiled.description import Description
from model_core.compiled.native.messages import Declarations, Describe
from model_core.compiled.packaged import PACKAGED
from model_core.compiled.reserved_names import RENAMED_SUFFIX, name_notices
from model_core.compiled.running import processes
from model_core.compiled.running.module import Module
from model_core.compiled.running.small_signal import CompiledCharges, CompiledNoise
from model_core.compiled.running.solution import CompiledSolver
from model_core.errors import InputError, ModelFailure, Stopped, error_at, printable, quoted
from model_core.files import PathLike, write_text
from model_core.modelling.model import Model
from model_core.modelling.recipe import Recipe, Step

# Raise it when a survey comes to find something else, so that cached ones are not used.
_SURVEY_VERSION = 1
# With more parameters than this, trying to do without each in turn would take too long.
_MOST_FOR_THOROUGH = 25
_PLAIN_NAME = re.compile(r"[A-Za-z_$][A-Za-z0-9_$]*")

# By version: the models that the user has named in this process, or has agreed to build.
OPENED: dict[str, Model] = {}


class SeveralModules(InputError):
    """The file holds the `modules`, and none was chosen."""

    def __init__(self, message: str, modules: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.modules = modules


def is_model_file(name: str) -> bool:
    return name.lower().endswith((".va", ".osdi"))


def open_model(
    path: PathLike,
    *,
    pins: Mapping[str, str] | None = None,
    module: str | None = None,
    should_stop: ShouldStop = never,
) -> Model:
    """Compile or load a `.va` or `.osdi` file. Raises `InputError`, or `Stopped`.

    `pins` maps roles to the module's pins, where their names do not tell. `module` picks one of several.
    """
    if not is_model_file(str(path)):
        raise error_at(str(path), None, "a model's file must end in .va or .osdi")
    origin = compiler.origin_of(path, should_stop)
    compiler.library_of(origin, should_stop, from_file=True)
    return built(origin, pins or {}, module, should_stop)


def open_packaged(name: str) -> Model:
    """One of `PACKAGED`. Raises `InputError` without the extra."""
    folder = compiler.packaged_path("MOD_DIR")
    if folder is None:
        raise InputError(f"{name} comes with an optional part of fetfit: run {INSTALL_EXTRA}")
    return built(compiler.origin_of(folder / PACKAGED[name].file), {}, None, never, name)


def packaged_names() -> tuple[str, ...]:
    """Those that are installed."""
    return tuple(PACKAGED) if compiler.packaged_path("MOD_DIR") else ()


def packaged_name_for(kind: str) -> str | None:
    """The packaged model that reads `.MODEL name kind`, installed or not."""
    return next((name for name, each in PACKAGED.items() if each.module.lower() == kind.lower()), None)


def solver_of(model: Model) -> CompiledSolver | None:
    return model.solver if isinstance(model.solver, CompiledSolver) else None


def watched_files(model: Model) -> list[Path]:
    """The files whose change calls for `reopen`; none for a model that is not the user's own."""
    solver = solver_of(model)
    if solver is None or solver.packaged or not solver.module.may_run:
        return []
    origin = solver.module.origin
    path = Path(origin.path)
    if not path.is_file():
        return []
    return compiler.included_files(path) if origin.kind == "source" else [path]


def reopen(model: Model, should_stop: ShouldStop = never) -> Model:
    """The model as its file now stands. Its `version` is the same if nothing has changed."""
    solver = solver_of(model)
    if solver is None or solver.packaged:
        return model
    path, module = solver.module.origin.path, solver.module
    try:
        pins = dict(zip(module.wiring.roles, module.declarations.pins, strict=True))
        return open_model(path, pins=pins, module=module.name, should_stop=should_stop)
    except (UnmatchedPins, SeveralModules):
        # The edit has renamed a pin, or the module.
        return open_model(path, should_stop=should_stop)


def built(
    origin: Origin, pins: Mapping[str, str], name: str | None, should_stop: ShouldStop, packaged: str = ""
) -> Model:
    """Load the library, and describe one of its modules. The user has named it, or has agreed."""
    library = compiler.library_of(origin, should_stop)
    request = json.dumps([_SURVEY_VERSION, name, sorted(pins.items())])
    cached = library.with_suffix(f".{compiler.digest_of(request)[:12]}.json")
    try:
        description = Description.from_json(json.loads(cached.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, LookupError):
        description = _described(origin, library, pins, name, should_stop)
        with contextlib.suppress(InputError):
            write_text(cached, json.dumps(description.as_json()))
    version = version_of(origin, description, packaged)
    known = solver_of(OPENED[version]) if version in OPENED else None
    if known is None or known.module.origin != origin:
        OPENED[version] = model_of(origin, description, packaged, may_run=True)
    return OPENED[version]


def _described(
    origin: Origin, library: Path, pins: Mapping[str, str], name: str | None, should_stop: ShouldStop
) -> Description:
    file = Path(origin.path).name
    try:
        modules = processes.ask(Describe(str(library), with_ranges=True), file)
    except ModelFailure:
        # Finding the ranges sets the module up with extreme values, which a sound one need not survive.
        modules = processes.ask(Describe(str(library), with_ranges=False), file)
    declarations = _chosen(modules, name, origin.path)
    # These go into cards as they are.
    for word in (declarations.name, *(parameter.name for parameter in declarations.parameters)):
        if not _PLAIN_NAME.fullmatch(word):
            raise error_at(origin.path, None, f"a SPICE card cannot hold the name {quoted(word)}")
    if should_stop():
        raise Stopped
    module = Module(origin, declarations, wiring_of(declarations, pins))
    if needs_grounded_thermal_pin(module):
        module = replace(module, wiring=replace(module.wiring, thermal_is_grounded=True))
    return Description(declarations, module.wiring, survey_of(module))


def _chosen(modules: list[Declarations], name: str | None, file: str) -> Declarations:
    names = tuple(module.name for module in modules)
    wanted = (name.lower(), name.lower() + RENAMED_SUFFIX) if name else ()
    fitting = [module for module in modules if not wanted or module.name.lower() in wanted]
    if not modules:
        raise error_at(file, None, "it holds no module")
    if len(fitting) != 1:
        raise SeveralModules(
            f"{file}: choose one of the modules {printable(', '.join(names))} with --module", names
        )
    return fitting[0]


def version_of(origin: Origin, description: Description, packaged: str) -> str:
    identity = [origin.digest, description.declarations.name, description.wiring.roles, packaged]
    return compiler.digest_of(json.dumps(identity))[:20]


def model_of(origin: Origin, description: Description, packaged: str, may_run: bool) -> Model:
    """Nothing is loaded or run for this."""
    module, survey = Module(origin, description.declarations, description.wiring, may_run), description.survey
    known = PACKAGED.get(packaged)
    if known:
        survey = replace(survey, threshold=known.threshold, gain=known.gain)
    table = (
        ParameterTable(module, survey, known.advice, known.start_values)
        if known
        else ParameterTable(module, survey)
    )
    solver = CompiledSolver(table, packaged)
    own_name = "va-" + re.sub(r"[^a-z0-9_]", "_", module.name.lower())[:60]
    own_summary = f"The Verilog-A module {printable(module.name)}, from {printable(Path(origin.path).name)}."
    return Model(
        name=packaged or own_name,
        summary=known.summary if known else own_summary,
        parameters=table.parameters,
        optional=table.optional,
        solver=solver,
        has_subthreshold=lambda values: True,
        ionises=known is not None,
        three_terminal="body" not in module.wiring.roles,
        sized=bool(module.wiring.width or module.wiring.length),
        charges=CompiledCharges(solver),
        noise=CompiledNoise(solver),
        start=table.start,
        recipe=known.recipe if known else _recipe(sum(not p.unfittable for p in table.parameters)),
        ranked=True,
        slow=True,
        check=lambda *_: name_notices(module.name),
        check_device=solver.check_device,
        reader=CompiledReader(solver),
        writer=CompiledWriter(solver),
        version=version_of(origin, description, packaged),
    )


def _recipe(count: int) -> Recipe:
    """Each step ranks the parameters anew, and as the error falls the data determines more of them."""
    rough = Step(
        "Strongest parameters", points=400, tolerance=0.02, loss="soft-l1",
        loss_scale=0.3,
    )  # fmt: skip
    further = Step("Further parameters", points=1000, tolerance=0.01)
    if count <= _MOST_FOR_THOROUGH:
        polish, pull = Step("Polish", points=5000, tolerance=1e-8, thorough=True), 1e-4
    else:
        polish, pull = replace(further, name="Polish", points=3000, tolerance=0.005), 0.01
    return Recipe((rough, further, polish), pull, from_start=True)

"""What a worker does. It gets bytes and returns text, so it needs no disk in common with the run."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from model_core.analysis.figures import DEFINITIONS, read_figures
from model_core.assessment.measures import per_cent
from model_core.batch import outputs
from model_core.batch.discovery.families import Family
from model_core.batch.discovery.positions import HEAD_BYTES, die_position, wafer_of
from model_core.batch.summary import FIGURE_PREFIX, MEASURES, OK, Row
from model_core.data.device import Device
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError, error_at
from model_core.files import PathLike
from model_core.fitting.fit import fit
from model_core.measurements import split
from model_core.modelling.recipe import Recipe
from model_core.project.storage import SUFFIX, is_project_content, read_project
from model_core.readers.options import Answers, ReadOptions
from model_core.reading import read_contents, read_data
from model_core.spice.writing.cards import card_text

_NO_DEVICE = "C-V or other curves, without I-V curves of like name; --beside gives them to every device"


@dataclass(frozen=True)
class Request:
    """What to do with every device. `substrate` to `recipe` are the keywords of `fit`."""

    # A model's name or file, or "auto" to choose for each device.
    model: str
    reading: ReadOptions = field(default_factory=ReadOptions)
    substrate: str | None = None
    fix: Mapping[str, float | None] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    recipe: Recipe | None = None
    # C-V curves of the process, for every device of their polarity.
    beside: tuple[Sample, ...] = ()


def read_beside(paths: Sequence[PathLike], answers: Answers) -> tuple[Sample, ...]:
    devices, samples = split(read_data(paths, **answers) if paths else ())
    if devices:
        cause = "it holds I-V curves; only other measurements, such as C-V and noise, can go beside a batch"
        raise error_at(devices[0].files[0], None, cause)
    return tuple(samples)


class Outcome(NamedTuple):
    row: Row
    card: str = ""


class FitTask(NamedTuple):
    """One device to fit, and its row so far."""

    row: Row
    device: Device
    small_signal: tuple[Sample, ...]
    card_file: str
    request: Request


class ReadTask(NamedTuple):
    family: Family
    # Each file's bytes, or why they could not be had.
    contents: tuple[bytes | str, ...]
    request: Request


Task = ReadTask | FitTask
TaskResults = list[Outcome | FitTask]


def perform(task: Task) -> TaskResults:
    """Several devices in one family go back unfitted, to be shared among the workers."""
    if isinstance(task, FitTask):
        return [_fitted(task)]
    found = _read(task)
    if sum(isinstance(each, FitTask) for each in found) > 1:
        return found
    return [_fitted(each) if isinstance(each, FitTask) else each for each in found]


def failed_outcome(name: str, files: Sequence[str], reason: str) -> Outcome:
    return Outcome({"device": name, "files": " | ".join(files), "status": reason})


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"unexpected {type(error).__name__}: {error}"


def _read(task: ReadTask) -> TaskResults:
    family = task.family
    found, refused = _measurements(task)
    failures = [failed_outcome(file, [file], refused[file]) for file in family.files if file in refused]
    devices, curves = split(found)
    fit_tasks = [_fit_task(task, devices, index, curves) for index in range(len(devices))]
    used = {curve.source for each in fit_tasks for curve in each.small_signal}
    unused = dict.fromkeys(curve.source for curve in curves if curve.source not in used)
    failures += [failed_outcome(file, [file], _NO_DEVICE) for file in unused]
    return [*fit_tasks, *failures] or [failed_outcome(family.name, family.files, "it holds no curves")]


def _measurements(task: ReadTask) -> tuple[list[Measurement], dict[str, str]]:
    """What the family's files hold, and the reason for each file that could not be used."""
    found: list[Measurement] = []
    refused: dict[str, str] = {}
    data: dict[str, bytes] = {}
    for file, content in zip(task.family.files, task.contents, strict=True):
        try:
            if isinstance(content, str):
                refused[file] = content
            elif is_project_content(content):
                found += _in_project(file, content)
            else:
                data[file] = content
        except Exception as error:
            refused[file] = _reason(error)
    try:
        measurements, reasons = read_contents(data, task.request.reading) if data else ([], {})
    except Exception as error:
        return found, refused | dict.fromkeys(data, _reason(error))
    return [*found, *measurements], refused | reasons


def _in_project(file: str, content: bytes) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"copy{SUFFIX}")
        copy.write_bytes(content)
        try:
            project, _ = read_project(copy)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), file)) from None
    return [*project.devices, *project.small_signal]


def _fit_task(task: ReadTask, devices: Sequence[Device], index: int, curves: Sequence[Sample]) -> FitTask:
    family, device, alone = task.family, devices[index], len(devices) == 1
    own = tuple(curve for curve in curves if curve.polarity in (None, device.polarity))
    sources = {*device.files, *(curve.source for curve in own)}
    files = [file for file in family.files if file in sources] or list(family.files)
    heads = [
        content[:HEAD_BYTES].decode("latin-1").replace("\0", "")
        for file, content in zip(family.files, task.contents, strict=True)
        if file in device.files and isinstance(content, bytes)
    ]
    x, y = die_position(device.identity, heads, files[0]) or (None, None)
    points = device.points
    row: Row = {
        "device": family.name if alone else f"{family.name}: {device.name}",
        "files": " | ".join(files),
        "polarity": device.polarity,
        "w": device.w,
        "l": device.l,
        "m": device.m,
        "temperature": device.temperature,
        "identity": device.identity,
        "wafer": wafer_of(device.identity, heads, files[0]),
        "die_x": x,
        "die_y": y,
        "points": len(points),
        "vgs_max": float(abs(points.vgs).max()),
        "vds_max": float(abs(points.vds).max()),
    }
    card_file = f"{outputs.CARDS}/{family.stem}{'' if alone else f'.{index + 1}'}.lib"
    return FitTask(row, device, own, card_file, task.request)


def _fitted(task: FitTask) -> Outcome:
    row, device, request = dict(task.row), task.device, task.request
    try:
        row["warnings"] = " ".join(dict.fromkeys(notice.code for notice in device.warnings))
        figures = read_figures(device)
        row |= {FIGURE_PREFIX + key: figures[key].value for key in DEFINITIONS}
        beside = [curve for curve in request.beside if curve.polarity in (None, device.polarity)]
        result = fit(
            [device, *task.small_signal, *beside],
            request.model,
            substrate=request.substrate,
            fix=request.fix,
            start=request.start,
            free=request.free,
            recipe=request.recipe,
        )
        text, (errors,), verdict = card_text(result), result.errors, result.verdict
        codes = dict.fromkeys(notice.code for notice in result.warnings)
        row |= {name: getattr(errors, name) for name in MEASURES}
        row |= {name: each.value for name, each in result.parameters.items()}
    except Exception as error:
        return Outcome(row | {"status": _reason(error)})
    status = OK
    if "poor-fit" in codes:
        status = f"poor fit: the on error is {per_cent(errors.on_error or 0)}"
    elif "dead-device" in codes:
        status = "dead device: the gate does not control the current"
    row |= {
        "status": status,
        "card": task.card_file,
        "model": result.card.model.title,
        "warnings": " ".join(codes),
        "verdict": verdict.level,
        "fit_for": " ".join(verdict.uses),
        "next_step": verdict.next_step,
    }
    return Outcome(row, text)

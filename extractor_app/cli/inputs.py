"""The files of a command: data, or saved projects in their place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from extractor_app.cli.options import expand_wildcards
from model_core import Device, InputError, read_data
from model_core.data.small_signal import Measurement, SmallSignal
from model_core.project.state import Project
from model_core.project.storage import is_project, read_project
from model_core.readers.files.folders import list_files


class Inputs(NamedTuple):
    devices: list[Device]
    small_signal: list[SmallSignal]
    # The project, where one was given and nothing else; and its view.
    project: Project | None
    view: Mapping[str, Any]
    # With those that were found in folders.
    files: list[str]


def read_inputs(files: Sequence[str], answers: Mapping[str, Any]) -> Inputs:
    """Folders are searched in depth. Of a project, the devices that it fits count, with their exclusions."""
    paths = expand_wildcards(files)
    projects = [read_project(path) for path in paths if is_project(path)]
    others = [path for path in paths if not is_project(path)]
    polarity = str(answers.get("polarity", ""))[:1].lower()
    if projects and not others and (unused := answers.keys() - {"polarity"}):
        raise InputError(
            f"a project's data is already read, so the option for {min(unused)} cannot change it"
        )
    found: list[Measurement] = read_data(others, **answers) if others else []
    turned = [
        project.with_polarity("n" if polarity == "n" else "p") if polarity else project
        for project, _ in projects
    ]
    for project in turned:
        found += [*project.used, *project.used_small_signal]
    devices = [item for item in found if isinstance(item, Device)]
    if not devices:
        raise InputError("there are no I-V curves to use; capacitance and noise files go beside them")
    alone = len(paths) == len(projects) == 1
    small_signal = [item for item in found if not isinstance(item, Device)]
    return Inputs(
        devices,
        small_signal,
        turned[0] if alone else None,
        projects[0][1] if alone else {},
        _with_folders_searched(paths),
    )


def _with_folders_searched(paths: Sequence[str]) -> list[str]:
    return list_files(paths).files if paths else []

"""The files of a command: data, or saved projects in their place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from extractor_app.cli.options import expand_wildcards
from model_core import Device, InputError, read_data
from model_core.data.device import Polarity
from model_core.data.measurement import Measurement, Sample
from model_core.measurements import split, without_copies
from model_core.project.state import Project
from model_core.project.storage import is_project, read_project
from model_core.project.work import of_polarity
from model_core.readers.files.folders import list_files


class Inputs(NamedTuple):
    devices: list[Device]
    small_signal: list[Sample]
    # The project, where one was given and nothing else; and its view.
    project: Project | None
    view: Mapping[str, Any]
    # With those that were found in folders.
    files: list[str]

    @property
    def polarities(self) -> list[Polarity]:
        """One for each card: those of the devices, or without devices those that the other files state."""
        return sorted({each.polarity for each in self.devices or self.small_signal if each.polarity})

    def require_devices(self, what: str) -> None:
        """Raise `InputError` if there are no I-V curves, which the option or command `what` works on."""
        if not self.devices:
            raise InputError(f"{what} needs I-V curves, and these files hold none")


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
        samples = project.used_small_signal
        found += [*project.used, *(samples if project.devices else of_polarity(samples, project.polarity))]
    devices, small_signal = split(found)
    if not (devices or small_signal) or (not devices and any(project.devices for project in turned)):
        raise InputError("there is nothing to use: the project has no device of this polarity in its fit")
    alone = len(paths) == len(projects) == 1
    return Inputs(
        devices,
        without_copies(small_signal),
        turned[0] if alone else None,
        projects[0][1] if alone else {},
        _with_folders_searched(paths),
    )


def _with_folders_searched(paths: Sequence[str]) -> list[str]:
    return list_files(paths).files if paths else []

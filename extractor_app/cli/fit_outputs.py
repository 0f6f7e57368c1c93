"""The files that `fetfit fit` writes, for one card or for an NMOS and a PMOS together."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extractor_app.cli.inputs import Inputs
from model_core import FitResult, Notice, card_text
from model_core.assessment.measures import DeviceErrors
from model_core.data.device import channel_type
from model_core.files import write_text
from model_core.fitting.refitting import to_native
from model_core.project.state import Project
from model_core.project.storage import write_project
from model_core.spice.check import NgspiceCheck
from model_core.spice.writing.adjusted_library import adjusted_library_text
from model_core.spice.writing.cards import VERILOG_A

_OPTIONS = ("card", "verilog_a", "plain_card", "save")


class Fitted(NamedTuple):
    """One polarity's card, with what was asked for beside it."""

    result: FitResult
    check: NgspiceCheck | None
    left_out: Sequence[DeviceErrors]


def output_files(given: Mapping[str, Any], inputs: Inputs) -> list[tuple[str, str]]:
    """(flag, path) for each file that the options `given` ask for."""
    files = [(f"--{key.replace('_', '-')}", given[key]) for key in _OPTIONS if given[key] is not None]
    return files + [("--report", path) for path in _report_paths(given["report"], inputs)]


def cards_text(results: Sequence[FitResult], dialect: str) -> str:
    """Several cards make a library, one after the other."""
    return "\n".join(card_text(result, dialect) for result in results)


def write_outputs(fits: Sequence[Fitted], inputs: Inputs, given: Mapping[str, Any]) -> list[Notice]:
    """Return the warnings about them. The project comes first, so that no failure costs the fit."""
    dialect, results = given["dialect"].strip().lower(), [each.result for each in fits]
    if given["save"] is not None:
        write_project(_project_of(results, inputs), given["save"], inputs.view)
    if given["card"] is not None:
        keeps_structure = given["adjust"] and dialect == "ngspice"
        write_text(
            given["card"],
            adjusted_library_text(results[0]) if keeps_structure else cards_text(results, dialect),
        )
    if given["verilog_a"] is not None:
        write_text(given["verilog_a"], cards_text(results, VERILOG_A))
    for each, path in zip(fits, _report_paths(given["report"], inputs), strict=False):
        write_html(each.result, path, each.check)
    if given["plain_card"] is None:
        return []
    plain = [to_native(result) for result in results]
    write_text(given["plain_card"], cards_text(plain, "ngspice" if dialect == VERILOG_A else dialect))
    conversions = (notice for result in plain for notice in result.notices if notice.code == "converted")
    return [Notice(notice.code, f"the plain card is {notice.message}") for notice in conversions]


def write_html(result: FitResult, path: str, checked: NgspiceCheck | None) -> None:
    from model_core.report import write_report  # Loads Jinja2, which other runs can do without.

    write_report(result, path, checked)


def _report_paths(path: str | None, inputs: Inputs) -> list[str]:
    """A report describes one card, so of two the NMOS's is NAME_nmos.html and the PMOS's NAME_pmos.html."""
    if path is None:
        return []
    polarities = inputs.polarities
    if len(polarities) <= 1 or not Path(path).name:
        return [path]
    return [str(Path(path).with_stem(f"{Path(path).stem}_{channel_type(p).lower()}")) for p in polarities]


def _project_of(results: Sequence[FitResult], inputs: Inputs) -> Project:
    devices = tuple(device for result in results for device in result.devices)
    curves = tuple(dict.fromkeys(curve for result in results for curve in result.small_signal))
    project = inputs.project or Project(results[0].setup.model, devices, curves)
    # The last one is shown when the project is opened.
    for result in reversed(results):
        project = project.with_fit(result)
    return project

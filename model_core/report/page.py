"""Filling in the template."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from importlib.resources import files
from itertools import islice
from typing import NamedTuple

from model_core.assessment.notices import OUTCOMES
from model_core.data.device import Device
from model_core.data.substrate import substrate_points
from model_core.errors import Notice, printable
from model_core.files import PathLike, refuse_data_file, write_text
from model_core.fitting.result import FitResult
from model_core.modelling.pins import Currents
from model_core.plots.catalogue import INSIDE, SUBSTRATE, Kind, device_kinds, shared_kinds
from model_core.plots.drawing.svg import svg_text
from model_core.plots.scene import Overlay, model_series, scene_of, simulator_overlay
from model_core.report import tables
from model_core.spice.check import NgspiceCheck
from model_core.spice.writing.cards import card_text
from model_core.spice.writing.comments import NO_CURRENTS, title

MOST_PLOTTED_DEVICES = 8
# What fits on the first page.
_KEY_PLOTS, _MOST_FIRST_WARNINGS = 4, 5


class Section(NamedTuple):
    name: str
    # Markup that shows each plot.
    pictures: list[str]
    figures: tables.Table


def write_report(result: FitResult, path: PathLike, check: NgspiceCheck | None = None) -> None:
    """One self-contained HTML file. On failure, raises `InputError` and leaves any old file as it was."""
    refuse_data_file(path, result.files)
    write_text(path, report_html(result, check))


def report_html(
    result: FitResult, check: NgspiceCheck | None = None, on_paper: Callable[[str], str] | None = None
) -> str:
    """`on_paper` is for a reader of HTML that knows no SVG: it turns each drawing into markup of its own."""
    import jinja2  # Slow to import, and seldom needed.

    if check and not check.passed and not any(notice.code == "check-failed" for notice in result.notices):
        result = replace(result, notices=(*result.notices, Notice("check-failed", check.summary())))

    def pictures(
        kinds: Mapping[str, Kind], device: Device | None, currents: Currents | None = None
    ) -> list[str]:
        plots = [kind.build() for kind in kinds.values()]
        scenes = (
            scene_of(plot, model, simulator_overlay(plot, currents) if currents else Overlay())
            for plot, model in zip(plots, model_series(plots, result.card, device), strict=True)
        )
        drawings = (svg_text([scene]) for scene in scenes if any(s.is_markers for s in scene.series))
        return [on_paper(svg) if on_paper else svg for svg in drawings]

    worst = result.devices[result.verdict.worst] if result.devices else None
    shared = shared_kinds(result.devices, result.small_signal)
    of_worst = (device_kinds(worst, result.card) if worst else {}) | shared
    drawn_first = (
        picture
        for key in (_key_plots(result) if worst else shared)
        if key in of_worst
        for picture in pictures({key: of_worst[key]}, worst)
    )
    sections = []
    for k in _plotted(result):
        device = result.devices[k]
        unwanted = (INSIDE,) if substrate_points(device).any() else (INSIDE, SUBSTRATE)
        kinds = {
            key: kind for key, kind in device_kinds(device, result.card).items() if kind.group not in unwanted
        }
        drawn = pictures(kinds, device, check.currents[k] if check else None)
        sections.append(Section(device.name, drawn, tables.figures(result, device)))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["printable"] = printable
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.render(
        title=title(result),
        today=date.today().isoformat(),
        on_paper=bool(on_paper),
        result=result,
        check=check,
        tables=tables,
        sections=sections,
        key_plots=list(islice(drawn_first, _KEY_PLOTS)),
        outcomes=OUTCOMES,
        no_currents=NO_CURRENTS,
        first_warnings=_MOST_FIRST_WARNINGS,
        shared=pictures(shared, result.devices[0] if worst else None),
        card=card_text(result),
    )


def _key_plots(result: FitResult) -> list[str]:
    """The currents first, then the map of sizes and what the warnings point at, as far as there is room."""
    warned = (notice.plot for notice in result.warnings if notice.level != "note" and notice.plot)
    return list(
        dict.fromkeys(("output", "log-transfer", "size-map", *warned, "transfer", "gds", "gm", "residuals"))
    )


def _plotted(result: FitResult) -> list[int]:
    """Of many devices, those that the card describes worst."""
    worst_first = sorted(range(len(result.devices)), key=lambda k: -(result.errors[k].on_error or 0))
    return sorted(worst_first[:MOST_PLOTTED_DEVICES])

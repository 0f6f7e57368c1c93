"""The curves of some scenes as one CSV table."""

import csv
import io
from collections.abc import Iterable

import numpy as np

from model_core.errors import printable
from model_core.plots.scene import Scene

_HEADER = ("plot", "curve", "kind", "x_name", "x_unit", "x", "y_name", "y_unit", "y")


def csv_text(scenes: Iterable[Scene]) -> str:
    """A row for each point, in or out of view, in the axes' units without prefixes."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_HEADER)
    for scene in scenes:
        across, up = scene.plot.x, scene.plot.y
        for series in (series for series in scene.series if series.mark != "band"):
            known = series.take(np.isfinite(series.x) & np.isfinite(series.y))
            names = [_inert(text) for text in (scene.plot.title, series.curve, series.role)]
            writer.writerows(
                (*names, across.name, across.unit, x, up.name, up.unit, y)
                for x, y in zip(known.x.tolist(), known.y.tolist(), strict=True)
            )
    return stream.getvalue()


def _inert(text: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

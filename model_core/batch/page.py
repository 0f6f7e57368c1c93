"""What follows the fits: a self-contained page of statistics, and the library of corners."""

from pathlib import Path
from typing import NamedTuple

import jinja2

from model_core.batch import outputs, pictures
from model_core.batch.corners import corner_members
from model_core.batch.statistics import FEWEST_FOR_OUTLIERS, ON_CURRENT, THRESHOLD, Lot, read_lot
from model_core.errors import Notice
from model_core.files import write_text
from model_core.spice.writing.library import write_library

_TEMPLATE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Batch statistics</title>
<style>
body { font: 15px/1.4 sans-serif; color: #222; background: white;
  max-width: 1130px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse }
th, td { padding: 2px 12px; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
svg { max-width: 100%; height: auto; break-inside: avoid }
h2 { border-top: 2px solid #222; padding-top: .5em; margin-top: 2em }
</style></head><body>
<h1>Batch statistics</h1>
<p>{{ lot.ok }} of the {{ lot.rows }} rows in summary.csv have the status ok. Only those count here.
Names in capitals are fitted parameters; the other figures are read from the data.</p>
<ul>{% for repeats in shown %}
<li><a href="#set{{ loop.index }}">{{ repeats.title }}</a>: {{ repeats | length }} devices</li>
{% endfor %}{% if lot.repeats | length > shown | length %}
<li>{{ lot.repeats | length - shown | length }} smaller sets are shown only in the window.</li>
{% endif %}</ul>
{% if members %}<h3>Corners in corners.lib</h3><ul>{% for member in members %}
<li>{{ member.card.name }}: {{ member.spread.basis }}</li>{% endfor %}</ul>{% endif %}
{% for notice in notices %}<p>Note: {{ notice.message }}.</p>{% endfor %}
{% for title, scatter in lot.scatters.items() %}
<h2>Spread against area: {{ title }}</h2>
<table><tr><th>W·L·M (µm²)<th>Devices<th>σ of Vth (mV)<th>σ of peak gm (%)</tr>
{% for size in scatter.sizes %}<tr><td>{{ "%.3g" % (size.area * 1e12) }}<td>{{ size.devices | length }}
<td>{{ "%.3g" % (size.threshold_sigma * 1e3) }}<td>{{ "%.3g" % (size.gain_sigma * 100) }}</tr>
{% endfor %}</table>
<p>Over these sizes, {{ scatter.text }}.</p>
{% endfor %}
{% for repeats in shown %}
<h2 id="set{{ loop.index }}">{{ repeats.title }}</h2>
{% if not repeats.quantities %}<p>These devices are identical.</p>{% else %}
<table><tr><th>Quantity<th>Devices<th>Median<th>Mean<th>σ<th>Lowest<th>Highest</tr>
{% for row in repeats.descriptions %}<tr><td>{{ pictures.heading(row.quantity) }}<td>{{ row.devices }}
{% for value in row[2:] %}<td>{{ "%.4g" % value }}{% endfor %}</tr>
{% endfor %}</table>
<p>The mean, σ, histograms, correlations and corners leave the outliers out.</p>
<h3>Outliers</h3>
{% if repeats.outliers %}<table><tr><th>Device<th>Figure<th>Value<th>Robust σ from the median</tr>
{% for outlier in repeats.outliers %}<tr><td>{{ outlier.device }}<td>{{ pictures.heading(outlier.quantity) }}
<td>{{ "%.4g" % outlier.value }}<td>{{ "%+.1f" % outlier.sigmas }}</tr>
{% endfor %}</table>
{% elif repeats | length < fewest %}<p>Finding them takes {{ fewest }} devices.</p>
{% else %}<p>None.</p>{% endif %}
<h3>Wafer maps</h3>
{% for column in main if column in repeats.quantities %}
{% for picture in pictures.wafer_maps(repeats, column).values() %}{{ picture | safe }}
{% else %}{% if column == main[0] %}<p>The files give no die positions.</p>{% endif %}{% endfor %}{% endfor %}
<h3>Histograms</h3>
{% for column in repeats.quantities %}{{ pictures.histogram(repeats, column) | safe }}
{% endfor %}
<h3>Correlations</h3>
{{ pictures.correlation_matrix(repeats) | safe }}
{% if main[0] in repeats.quantities and main[1] in repeats.quantities %}
{{ pictures.scatter(repeats, *main) | safe }}{% endif %}
{% endif %}{% endfor %}
</body></html>
"""
_MOST_SETS = 50


class Findings(NamedTuple):
    """The statistics of a batch, the files that were written of them, and the warnings."""

    lot: Lot
    written: list[Path]
    notices: list[Notice]


def write_statistics(out: Path) -> Findings:
    """Write the statistics and the corners of the batch in the folder `out`, and return the findings.

    Both need repeated devices. If this batch has none, the files of an earlier run are removed.
    """
    lot = read_lot(out)
    members, notices = corner_members(lot, out)
    if parts := [repeats.title for repeats in lot.repeats if repeats.is_part]:
        message = (
            f"devices of one size are too far apart to be repeats; check W, L and M of {'; '.join(parts)}"
        )
        notices.insert(0, Notice("repeats-disagree", message))
    written = list(write_library(members, out / outputs.CORNERS)) if members else []
    if lot.repeats:
        page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(_TEMPLATE)
        text = page.render(
            lot=lot, shown=lot.repeats[:_MOST_SETS], members=members, notices=notices, pictures=pictures,
            main=(THRESHOLD, ON_CURRENT), fewest=FEWEST_FOR_OUTLIERS,
        )  # fmt: skip
        write_text(out / outputs.PAGE, text)
        written.insert(0, out / outputs.PAGE)
    for name in (outputs.PAGE, outputs.CORNERS, outputs.CORNERS_DECK):
        if out / name not in written:
            (out / name).unlink(missing_ok=True)
    return Findings(lot, written, notices)

"""summary.csv, in which text stays text when a spreadsheet opens it."""

import csv
import math
import re
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

from model_core.errors import InputError, printable

Cell = str | float | None
Row = dict[str, Cell]

OK = "ok"
FIGURE_PREFIX = "data_"
TEXTS = ("device", "files", "status", "card", "model", "warnings", "polarity", "identity", "wafer")
CONDITIONS = ("die_x", "die_y", "w", "l", "m", "temperature", "vgs_max", "vds_max", "points")
MEASURES = ("on_error", "log_error", "ib_log_error", "gm_error", "gds_error", "off_error")
VERDICT = ("verdict", "fit_for", "next_step")
FIXED_COLUMNS = (*TEXTS, *CONDITIONS, *MEASURES, *VERDICT)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# The start of a formula, or all of a number, date, time or truth value.
_CONVERTED = re.compile(
    rf"\s*(?:[-=+@'#].*|[\s\d.,:/%()$€£-]*\d(?:[\s\d.,:/%()-]|e[-+]?\d)*(?:[ap]m)?"
    rf"|[-\d ]*(?:{_MONTH})[a-z]{{0,6}}[- ]?\d+|\d+[- ]?(?:{_MONTH})|true|false)",
    re.IGNORECASE,
)


def write_summary(path: Path, rows: Callable[[], Iterable[Row]]) -> None:
    """`rows` is gone through twice, so that no more than one row is ever in memory."""
    others = dict.fromkeys(name for row in rows() for name in row if name not in FIXED_COLUMNS)
    columns = [*FIXED_COLUMNS, *sorted(others, key=lambda name: name.startswith(FIGURE_PREFIX))]
    draft = path.with_name(f".fetfit-{uuid.uuid4().hex}.tmp")
    try:
        # The byte-order mark tells Excel that this is UTF-8.
        with draft.open("x", encoding="utf-8-sig", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(columns)
            writer.writerows([_cell(row.get(name)) for name in columns] for row in rows())
        draft.replace(path)
    except OSError as error:
        advice = "the results are kept; if it is open in a spreadsheet, close it and run again"
        raise InputError(f"{path}: cannot be written ({error.strerror}); {advice}") from None
    finally:
        draft.unlink(missing_ok=True)


def is_summary(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(100).replace('"', "").startswith(",".join(TEXTS[:3]))


def _cell(value: Cell) -> str:
    if not isinstance(value, str):
        return f"{value + 0.0:.9g}" if value is not None and math.isfinite(value) else ""
    # Where the list separator is a semicolon, a cell begins after each one.
    text = re.sub(r';(?=[\s"]*[-=+@])', ";'", printable(value))
    return f"'{text}" if _CONVERTED.fullmatch(text) else text

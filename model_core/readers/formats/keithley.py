"""The Settings sheet of a Keithley 4200 workbook: fixed biases and limits, in one block for each run."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_core.readers.block import Block
from model_core.readers.meaning.headings import parse_heading
from model_core.readers.meaning.quantities import VOLTAGES, recognise
from model_core.readers.text.cells import plain_number

Rows = Sequence[Sequence[str]]
# KITE and Clarius name the rows differently.
_KEYS = {
    "forcing function": "function",
    "operation mode": "function",
    "start/level": "level",
    "start/bias": "level",
}


def is_settings_sheet(rows: Rows) -> bool:
    return any(row and row[0].strip().lower() == "device terminal" for row in rows[:200])


def with_run_settings(block: Block, rows: Rows) -> Block:
    run, formulas = _run_of(block.sheet, rows)
    settings = dict(block.settings)
    limits: dict[str, float] = {}
    # A formula may be named like a reading.
    labels = [
        f"formula {label}" if parse_heading(label).base.upper() in formulas else label
        for label in block.labels
    ]
    columns = list(block.columns)
    for index, terminal in enumerate(run.get("device terminal", [])):

        def cell(key: str, index: int = index) -> str:
            return "".join(run.get(key, [])[index : index + 1]).strip().lower()

        # Beside a terminal A, a B is not the body. The name of its voltage may still tell.
        is_lettered = any(name.strip().lower() == "a" for name in run["device terminal"])
        label = recognise(cell("name")) or (None if is_lettered else recognise(f"v{terminal}"))
        if not label or label.quantity not in VOLTAGES:
            continue
        mode, level, step = cell("function"), plain_number(cell("level")), plain_number(cell("step"))
        headings = [parse_heading(text) for text in labels]
        if mode == "common" or (mode == "voltage bias" and level is not None):
            settings[label.quantity] = 0.0 if mode == "common" else level or 0.0
        elif mode == "voltage step" and not any(heading.label == label for heading in headings):
            for group in sorted({h.group for h in headings if h.group}) if None not in (level, step) else ():
                labels.append(f"{label.quantity}({group})")
                columns.append(
                    np.full(len(block.lines), round((level or 0.0) + (group - 1) * (step or 0.0), 12))
                )
        if mode.startswith("voltage") and (limit := plain_number(cell("compliance"))):
            current = f"i{label.quantity[1]}"
            limits |= {
                t: abs(limit)
                for t, h in zip(labels, headings, strict=False)
                if h.label and h.label.quantity == current
            }
    return replace(block, labels=labels, columns=columns, settings=settings, limits=limits)


def _run_of(sheet: str, rows: Rows) -> tuple[dict[str, list[str]], set[str]]:
    """The rows of this sheet's block by their first cell, and the names of its formulas."""
    firsts = [row[0].strip() if row else "" for row in rows]
    titles = [
        i
        for i in range(1, len(rows) - 1)
        if firsts[i - 1].startswith("===") and firsts[i + 1].startswith("===")
    ]
    start = next((index for index in titles if firsts[index].lower() == sheet.lower()), None)
    if start is None and len(titles) > 1:
        # Another run's biases would be a silent misread.
        start = titles[0] if sheet.lower() == "data" and "initial" in firsts[titles[0]].lower() else len(rows)
    if start is None and [first.lower() for first in firsts].count("device terminal") > 1:
        start = next((i for i, first in enumerate(firsts) if first.lower() == sheet.lower()), len(rows))
    start = start or 0
    end = next((index for index in titles if index > start and len(titles) > 1), len(rows))
    run: dict[str, list[str]] = {}
    formulas: set[str] = set()
    for first, row in zip(firsts[start:end], rows[start:end], strict=True):
        run.setdefault(_KEYS.get(first.lower(), first.lower()), list(row[1:]))
        if "formulas" in run:
            formulas.update(match[1].upper() for cell in row if (match := re.match(r"\s*(\w+)\s*=", cell)))
    return run, formulas

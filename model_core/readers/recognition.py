"""Telling a file's format from its content, whatever its name. A new format needs one entry here."""

import re
from collections.abc import Collection
from dataclasses import replace

from model_core.errors import Notice
from model_core.files import as_text
from model_core.readers.block import Block, NoTableError, Progress
from model_core.readers.files.names import NameFacts, facts_of_name, facts_of_sheets
from model_core.readers.formats import (
    curve_tracer,
    easyexpert,
    labview,
    matlab,
    mdm,
    ngspice_print,
    sentaurus,
    silvaco,
    spice_raw,
    workbook,
)
from model_core.readers.formats.delimited import read_delimited
from model_core.readers.options import ReadOptions
from model_core.readers.text import large_table
from model_core.readers.text.sideways import read_sideways

_HEAD_CHARACTERS = 200_000
_LAST_NUMBER = re.compile(r"(?<![\d.])(\d+(?:\.\d*)?)(?:e([-+]?\d{1,3}))?\"?$", re.I)
_BINARY_FORMATS = (
    (spice_raw.is_spice_raw, spice_raw.read_spice_raw),
    (matlab.is_matlab, matlab.read_matlab),
)
_TEXT_FORMATS = (
    (sentaurus.is_sentaurus, sentaurus.read_sentaurus),
    (silvaco.is_silvaco_log, silvaco.refuse_silvaco_log),
    (labview.is_labview, labview.read_labview),
    (mdm.is_mdm, mdm.read_mdm),
    (easyexpert.is_tagged, easyexpert.read_tagged),
    (easyexpert.has_setup_title, easyexpert.read_titled),
    (curve_tracer.is_curve_tracer, curve_tracer.read_curve_tracer),
    (ngspice_print.is_ngspice_print, ngspice_print.read_ngspice_print),
)


def blocks_in(
    file: str,
    content: bytes,
    options: ReadOptions,
    progress: Progress = lambda _: None,
    name: NameFacts | None = None,
) -> list[Block]:
    """`name` is what the path says beside the other files that are read; without it, what it says alone."""
    name, blocks = name or facts_of_name(file), _blocks(file, content, options, progress)
    of_sheets = facts_of_sheets(name, list(dict.fromkeys(block.sheet for block in blocks if block.sheet)))
    return [replace(block, name=of_sheets.get(block.sheet, name)) for block in blocks]


def _blocks(file: str, content: bytes, options: ReadOptions, progress: Progress) -> list[Block]:
    chosen = list(options.columns.values())
    for recognises, read in _BINARY_FORMATS:
        if recognises(content):
            return read(file, content, chosen)

    def in_text(text: str) -> list[Block]:
        return _in_text(file, _within_lines(file, text, options), chosen, progress)

    if workbook.is_workbook(content):
        return workbook.read_workbook(file, content, options.sheet, in_text)
    text, notices = _without_cut_line(file, as_text(file, content))
    return [replace(block, notices=[*block.notices, *notices]) for block in in_text(text)]


def _within_lines(file: str, text: str, options: ReadOptions) -> str:
    """The lines before the first are emptied, so that the others keep their numbers."""
    if options.first_line == 1 and options.last_line is None:
        return text
    kept = text.split("\n")[options.first_line - 1 : options.last_line]
    if not any(line.strip() for line in kept):
        raise NoTableError(f"{file}: there is nothing in the lines asked for, from line {options.first_line}")
    return "\n" * (options.first_line - 1) + "\n".join(kept)


def _without_cut_line(file: str, text: str) -> tuple[str, list[Notice]]:
    """A file that breaks off in 2.5e-06 leaves 2.5 or 2.5e-0, which is still a number."""
    *lines, last = text[-20_000:].split("\n")[-6:]
    end = _LAST_NUMBER.search(last[-40:])
    above = [
        found
        for line in lines
        if (found := _LAST_NUMBER.search(line.rstrip(",;\t ")[-40:]))
        and line[0].isalpha() == last[:1].isalpha()
    ][-2:]
    if not end or not above or end[0].startswith("0") or not all(found[2] for found in above):
        return text, []
    shape, model = (re.sub(r"\d", "0", found[0].replace("+", "-")) for found in (end, above[-1]))
    is_start = len(above[-1][1]) > 4 and model.startswith(shape) and shape != model
    exponent = int(end[2] or 0)
    # Where trailing zeros are not written, only the jump in size tells.
    jumps = exponent >= -1 and max(int(found[2]) for found in above) <= min(exponent - 3, -3)
    if not (is_start or jumps):
        return text, []
    message = f"{file}: it ends in the middle of a number, so its last line is left out"
    return text.rpartition("\n")[0], [Notice("incomplete-file", message)]


def _in_text(file: str, text: str, chosen: Collection[str], progress: Progress) -> list[Block]:
    if not text.isascii():
        text = re.sub(r"[\u2212\u2013](?=\.?\d)", "-", text).replace("\xa0", " ").replace("\ufeff", "")
    head = text[:_HEAD_CHARACTERS]
    for recognises, read in _TEXT_FORMATS:
        if recognises(head):
            return read(file, text.split("\n"), chosen)
    if sideways := read_sideways(file, text, chosen):
        return [sideways]
    if len(text) > large_table.SMALLEST_CHARACTERS and (
        found := large_table.read_large_table(file, text, chosen, progress)
    ):
        return found
    return read_delimited(file, text.split("\n"), chosen, progress)

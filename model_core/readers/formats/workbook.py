"""xlsx, xls and ods workbooks. Each sheet is read as a text table would be."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from model_core.errors import InputError, Notice, error_at, quoted
from model_core.readers.block import Block, NoTableError
from model_core.readers.formats.keithley import is_settings_sheet, with_run_settings
from model_core.readers.formats.sparse_sheets import check_cells, with_gaps_closed
from model_core.readers.meaning.headings import is_electrical, settings_in_heading
from model_core.readers.meaning.quantities import VOLTAGES
from model_core.readers.meaning.settings import settings_in_line

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = list[list[str]]


def is_workbook(content: bytes) -> bool:
    return content.startswith(_SIGNATURES)


def read_workbook(
    file: str, content: bytes, wanted: str | None, read: Callable[[str], list[Block]]
) -> list[Block]:
    """`read` takes the text of one sheet."""
    sheets = _sheets(file, content)
    if wanted is not None and wanted.lower() not in map(str.lower, sheets):
        raise error_at(
            file, None, f"no sheet {quoted(wanted)}; the sheets are {', '.join(map(quoted, sheets))}"
        )
    keithley = next((rows for rows in sheets.values() if is_settings_sheet(rows)), [])
    blocks: list[Block] = []
    passed_over: dict[str, Rows] = {}
    for name, rows in sheets.items():
        if rows is keithley or not any(map(any, rows)):
            continue
        unwanted = (wanted or name).lower() != name.lower()
        try:
            found = read("\n".join("\t".join(row) for row in rows))
        except NoTableError:
            passed_over[name] = rows
            continue
        except InputError as error:
            if unwanted:
                continue
            raise InputError(str(error).replace(file, f"{file}, sheet {quoted(name)}", 1)) from None
        for block in () if unwanted else found:
            block = replace(
                block, sheet=name, settings=dict(settings_in_heading(name)) | dict(block.settings)
            )
            blocks.append(with_run_settings(block, keithley) if keithley else block)
    if named := [block for block in blocks if any(map(is_electrical, block.labels))]:
        passed_over |= {
            block.sheet: sheets[block.sheet] for block in blocks if all(block is not b for b in named)
        }
        blocks = named
    if not blocks:
        raise NoTableError(f"{file}: no sheet holds a table of numbers")
    return _with_notes(file, blocks, passed_over)


def _with_notes(file: str, blocks: list[Block], others: dict[str, Rows]) -> list[Block]:
    """A sheet without readings may give the size and the temperature."""
    lines = ("\t".join(row) for rows in others.values() for row in rows[:200])
    stated = [
        setting for line in lines for setting in settings_in_line(line, True) if setting[0] not in VOLTAGES
    ]
    shared = {name: value for name, value in stated if all(v == value for n, v in stated if n == name)}
    notices = []
    if others:
        names = ", ".join(map(quoted, others))
        notices.append(
            Notice("sheets-left-out", f"{file}: left out the sheet(s) {names}, which hold no curves")
        )
    alike = {(block.identity, block.settings.get("w"), block.settings.get("l")) for block in blocks}
    if len({block.sheet for block in blocks}) > len(alike):
        message = f"{file}: sheets that state no size of their own are taken as one device; --sheet picks one"
        notices.append(Notice("sheets-joined", message))
    return [replace(b, settings=shared | dict(b.settings), notices=[*b.notices, *notices]) for b in blocks]


def _sheets(file: str, content: bytes) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_SIGNATURES[0]):
            content = with_gaps_closed(file, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            check_cells(file, sheet.total_height + 1, sheet.total_width + 1)
            sheets[name] = _rows(sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A fault in the library's Rust code is no ordinary Exception.
    except BaseException as error:
        raise error_at(
            file, None, f"the workbook is damaged, locked or no spreadsheet ({str(error)[:80]})"
        ) from None
    return sheets


def _rows(sheet: "CalamineSheet") -> Rows:
    """From cell A1 on. An empty row is an empty list, and so takes no room."""
    top, left = sheet.start or (0, 0)
    rows: Rows = [[] for _ in range(top)]
    for row in sheet.to_python(skip_empty_area=True):
        is_empty = row.count("") == len(row)
        rows.append([] if is_empty else [*[""] * left, *map(_text, row)])
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return re.sub(r'[\t\r\n;"]', " ", str(cell))

"""Closing the gaps of a workbook, since its reader fills each sheet up to its farthest cell."""

import io
import re
import zipfile
from collections.abc import Iterable

from model_core.errors import error_at
from model_core.readers.block import check_extent

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
# Longer stretches of empty rows and columns are shortened to these.
LONGEST_ROW_GAP, LONGEST_COLUMN_GAP = 100, 20

# Cells that hold only a style close at once, and take no room.
_CELL = re.compile(rb'(<(?:\w+:)?c\s[^<>]{0,200}?(?<!\w)r=")([A-Z]{1,3})(\d{1,8})(?="[^<>]{0,200}(?<!/)>)')
_ODS_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)[\s/>]([^<>]{0,2000})")
_ODS_REPEATS = re.compile(rb'(?<=-repeated=")\d{1,12}')
_ODS_ROW = re.compile(rb"<table:table-row[\s>](?:[^<]++|<(?!/?table:table-row[\s/>]))*+")
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\s[^<>]{0,2000}")


def with_gaps_closed(file: str, content: bytes) -> bytes:
    """An xlsx or ods file whose size in memory follows its filled cells. Raises `InputError` past a limit."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
            raise error_at(file, None, cause)
        changed = {}
        for name in archive.namelist():
            if name == "content.xml" or name.startswith("xl/worksheets/"):
                before = archive.read(name)
                after = (_closed_ods if name == "content.xml" else _closed_xlsx)(file, before)
                if after != before:
                    changed[name] = after
        if not changed:
            return content
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                copy.writestr(name, changed.get(name) or archive.read(name))
        return stream.getvalue()


def check_cells(file: str, rows: int, columns: int) -> None:
    check_extent(file, None, rows, columns)
    if rows * columns > MAX_CELLS:
        raise error_at(file, None, f"a sheet spans more than the limit of {MAX_CELLS} cells")


def _closed_xlsx(file: str, sheet: bytes) -> bytes:
    places = _CELL.findall(sheet)
    if not places:
        return sheet
    numbers = {letters: _column_number(letters) for letters in {letters for _, letters, _ in places}}
    rows = _closed({int(row) for _, _, row in places}, LONGEST_ROW_GAP)
    columns = _closed(numbers.values(), LONGEST_COLUMN_GAP)
    check_cells(file, max(rows.values()), max(columns.values()))
    if max(rows) == max(rows.values()) and max(columns) == max(columns.values()):
        return sheet
    return _CELL.sub(
        lambda cell: b"%s%s%d" % (cell[1], _column_letters(columns[numbers[cell[2]]]), rows[int(cell[3])]),
        sheet,
    )


def _closed(used: Iterable[int], longest_gap: int) -> dict[int, int]:
    """The new number of each row or column."""
    moved: dict[int, int] = {}
    last = 0
    for number in sorted(used):
        moved[number] = moved.get(last, 0) + min(number - last, longest_gap + 1)
        last = number
    return moved


def _column_number(letters: bytes) -> int:
    return int(sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters))))


def _column_letters(number: int) -> bytes:
    rest, letter = divmod(number - 1, 26)
    return (_column_letters(rest) if rest > 0 else b"") + bytes([ord("A") + letter])


def _closed_ods(file: str, content: bytes) -> bytes:
    def shortened(part: bytes, longest: int) -> bytes:
        tag, rest = part.split(b">", 1) if b">" in part else (part, None)
        if b"value" not in part:
            tag = _ODS_REPEATS.sub(lambda count: b"%d" % min(int(count[0]), longest), tag)
        return tag if rest is None else b"%s>%s" % (tag, rest)

    content = _ODS_ROW.sub(lambda row: shortened(row[0], LONGEST_ROW_GAP), content)
    content = _ODS_CELL.sub(lambda cell: shortened(cell[0], LONGEST_COLUMN_GAP), content)
    # A filled cell can still be repeated a billion times in a few bytes.
    rows = columns = widest = 0
    for match in _ODS_PART.finditer(content):
        count = int(repeats[0]) if (repeats := _ODS_REPEATS.search(match[2])) else 1
        if match[1] == b"table":
            rows = widest = 0
        elif match[1] == b"table-row":
            rows, columns = rows + count, 0
        else:
            columns += count
            if b"value" in match[2]:
                widest = max(widest, columns)
                check_cells(file, rows, widest)
    return content

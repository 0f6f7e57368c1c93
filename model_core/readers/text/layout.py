"""Finding the header and the separator of a text table."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from model_core.errors import error_at
from model_core.readers.block import NoTableError, check_extent
from model_core.readers.meaning.headings import is_bare_current, is_electrical, parse_heading
from model_core.readers.meaning.quantities import parse_unit
from model_core.readers.text.cells import is_no_reading, looks_numeric

SPACES = " "
COMMENT_MARKS = ("#", "%", "!", "*", "//")
# The comma comes late because tab and semicolon files may use it as the decimal mark.
_SEPARATORS = (";", "\t", "|", ",", SPACES)
_ONLY_NUMBERS = re.compile(r"[-+\d.,;|\seE]*")
LINES_SEARCHED = 1000
LONGEST_LINE = 100_000


class Layout(NamedTuple):
    separator: str
    labels: list[str]
    # Zero-based; None for a table without a header.
    header_index: int | None
    body_index: int


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A bracketed unit belongs to the name before it.
        return [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^()\[\]]{0,40}[)\]]){0,2}', line)
        ]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:LONGEST_LINE]], delimiter=separator, skipinitialspace=True))


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    # A spreadsheet's #REF! or #N/A in the first column is a cell, not a comment.
    return text.startswith(COMMENT_MARKS) and not re.match(r"#(?:N/A|[A-Z/0]+[!?])", text)


def find_layout(file: str, lines: Sequence[str], chosen_names: Collection[str]) -> Layout:
    """The header is the line above the numbers that names the most voltages and currents."""
    if max(map(len, lines)) > LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise error_at(file, number, f"the line is longer than the limit of {LONGEST_LINE} characters")
    chosen = {name.strip().lower() for name in chosen_names}
    best: Layout | None = None
    best_score = 2
    for index, line in enumerate(lines[:LINES_SEARCHED]):
        if best and not is_comment(line) and is_data(split_line(line, best.separator)):
            break
        for separator in () if _ONLY_NUMBERS.fullmatch(line) else reversed(_SEPARATORS):
            labels = labels_in(line, separator)
            if separator != SPACES:
                check_extent(file, index + 1, 0, len(labels))
            score = sum(
                label.lower() in chosen or is_electrical(label) or is_bare_current(label) for label in labels
            )
            # Words with a bias in them are a setting, unless a column's name stands beside them.
            named = any(
                label.lower() in chosen or (is_electrical(label) and "=" not in label) for label in labels
            )
            named = named or any(parse_heading(label).base and is_electrical(label) for label in labels)
            if score >= best_score and _mostly_names(labels, score) and named:
                found = Layout(separator, labels, index, index + 1)
                if not _is_caption(found, "".join(lines[index + 1 : index + 2])) and _has_rows(lines, found):
                    best, best_score = found, score
    return best or _layout_from_numbers(file, lines)


def _mostly_names(labels: Sequence[str], score: int) -> bool:
    """A first reading may be glued to the end of a header. Numbers between names are settings."""
    numeric = [looks_numeric(label) for label in labels if label]
    return sum(numeric) < score or (numeric == sorted(numeric) and 2 * sum(numeric) <= len(numeric))


def _has_rows(lines: Sequence[str], layout: Layout) -> bool:
    """Whether the first numbers below are split by the same separator, if there are any."""
    for line in lines[layout.body_index : layout.body_index + 20]:
        if not is_comment(line) and any(is_data(split_line(line, other)) for other in _SEPARATORS):
            return len(split_line(line, layout.separator)) > 1
    return True


def _layout_from_numbers(file: str, lines: Sequence[str]) -> Layout:
    """For columns whose names mean nothing to us: the header, if any, is just above the first numbers."""
    above: list[int] = []
    for index, line in enumerate(lines[:LINES_SEARCHED]):
        splits = {} if is_comment(line) else {mark: split_line(line, mark) for mark in _SEPARATORS}
        # In `1,5 2,5` a comma would split off some numbers too, but not only numbers.
        for separator, cells in sorted(splits.items(), key=lambda split: not _all_numeric(split[1])):
            if is_data(cells) or (above and _is_gappy_row(cells, labels_in(lines[above[-1]], separator))):
                # `V, C (pF)` could be units, but is the header unless a row of as many names is above it.
                named_above = len(above) > 1 and len(labels_in(lines[above[-2]], separator)) >= len(cells)
                if named_above and units_in(lines[above[-1]], separator):
                    above.pop()
                labels = labels_in(lines[above[-1]], separator) if above else []
                if labels and not any(cells[len(labels) :]) and not any(labels[len(cells) :]):
                    return Layout(separator, labels, above[-1], above[-1] + 1)
                return Layout(separator, [""] * len(cells), None, index)
        if line.strip(" \t,;-=") and not line.lower().startswith("step information"):
            above.append(index)
    cause = f"no table of numbers in the first {min(len(lines), LINES_SEARCHED)} lines"
    raise NoTableError(f"{file}: {cause}; expected columns such as Vgs, Vds and Id")


def _is_gappy_row(cells: Sequence[str], names: Sequence[str]) -> bool:
    """A number and a missing reading, under a name each. It would otherwise pass for the header."""
    named = len(names) == len(cells) > 1 and all(name and not looks_numeric(name) for name in names)
    readings = all(looks_numeric(cell) or is_no_reading(cell) for cell in cells)
    return named and readings and any(map(looks_numeric, cells))


def _all_numeric(cells: Sequence[str]) -> bool:
    return all(looks_numeric(cell) for cell in cells if cell.strip())


def units_in(line: str, separator: str) -> list[str]:
    """The cells of a row of units, and nothing for any other line."""
    # Between spaces, a bracket would be taken to belong to the cell before it.
    cells = line.lstrip(" #%!*/").split() if separator == SPACES else labels_in(line, separator)
    filled = [cell for cell in cells if cell.strip("-()[] ")]
    units = sum(bool(parse_unit("vg", cell) or parse_unit("id", cell)) for cell in filled)
    # In a sentence, a lone A or V is a word.
    # A cell with its own unit in brackets is a name.
    if any(re.search(r"\w ?[(\[]", cell) for cell in filled) and units < 2:
        return []
    enough = units >= 2 or (
        units == 1 and len(filled) <= 2 and (separator != SPACES or filled[0] in "V(V)[V]")
    )
    return cells if enough and len(cells) > 1 and not any(map(looks_numeric, filled)) else []


def labels_in(line: str, separator: str) -> list[str]:
    text = re.sub(r"^ *(?:[#%!*]+|//)", "", line)
    if separator == SPACES:
        # Wider gaps set apart names that have spaces in them.
        names = re.split(r"\s{2,}", text.strip())
        if (
            len(names) > 1
            and all(len(name.split()) == 1 or is_electrical(name) for name in names)
            and '"' not in text
        ):
            return names
    return [cell.strip() for cell in split_line(text, separator)]


def _is_caption(layout: Layout, next_line: str) -> bool:
    """Fixed biases over a row that names the columns."""
    below = [cell for cell in labels_in(next_line, layout.separator) if cell]
    only_biases = all("=" in label for label in layout.labels if is_electrical(label))
    names = (
        len(below) >= 2 and not any(map(looks_numeric, below)) and not units_in(next_line, layout.separator)
    )
    return only_biases and names


def is_data(cells: Sequence[str]) -> bool:
    numbers = sum(map(looks_numeric, cells))
    return numbers >= 2 and 2 * numbers >= sum(bool(cell.strip()) for cell in cells)

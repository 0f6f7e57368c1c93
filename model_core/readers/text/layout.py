"""Looking round the numbers of a text table for its header."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from model_core.errors import error_at
from model_core.readers.block import NoTableError, check_extent
from model_core.readers.meaning.headings import (
    is_bare_current,
    is_bare_voltage,
    is_electrical,
    parse_heading,
    without_unit,
)
from model_core.readers.meaning.quantities import CURRENTS, parse_unit
from model_core.readers.text.cells import looks_numeric
from model_core.readers.text.numbers import (
    FEWEST_ROWS,
    LINES_SEARCHED,
    LONGEST_LINE,
    SEPARATORS,
    SPACES,
    Numbers,
    Run,
    find_numbers,
    is_blank,
    is_comment,
    split_line,
    width_of,
)

# In lower case among capitals, `vs` is no source voltage.
_SENTENCE = re.compile(r"(?:^|\s)(?i:vs\.|versus|at|of|for|and|the|with|from)\s|[A-Z]\S* vs ")
_UNIT_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]{1,8}[)\]]\s*$")
# Lines of text, such as BEGIN, that may stand between unknown headings and their numbers.
_LINES_LOOKED_BACK = 4


class Layout(NamedTuple):
    separator: str
    labels: list[str]
    # Zero-based; None for a table without a header.
    header_index: int | None
    body_index: int


class _Stretch(NamedTuple):
    """Runs of numbers that follow each other, and the lines of text above them."""

    above: list[int]
    runs: list[Run]

    @property
    def widths(self) -> set[int]:
        return {run.width for run in self.runs}


def find_layout(file: str, lines: Sequence[str], chosen_names: Collection[str]) -> Layout:
    """The numbers decide the separator and the columns. The header is a line above that fits them.

    `chosen_names` are the columns that the user has picked, by heading or number.
    """
    if max(map(len, lines)) > LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise error_at(file, number, f"the line is longer than the limit of {LONGEST_LINE} characters")
    chosen = {name.strip().lower() for name in chosen_names}
    numbers = find_numbers(lines)
    if numbers is None:
        return _header_alone(file, lines, chosen)
    check_extent(file, numbers.longest.rows[0] + 1, 0, numbers.longest.width)
    stretches = _stretches(lines, numbers)
    main = next(each for each in stretches if any(run is numbers.longest for run in each.runs))
    for stretch in stretches:
        layout = _known_header(lines, stretch, numbers.separators, chosen)
        if layout and (stretch is main or _heads_readings(layout, stretch)):
            return layout
    # A few numbers in sentences.
    if len(numbers.longest.rows) < FEWEST_ROWS and numbers.longest.weight < len(numbers.longest.rows):
        return _header_alone(file, lines, chosen)
    width = numbers.longest.width
    first = next(
        stretch
        for stretch in stretches
        if stretch is main or any(run.width == width and len(run.rows) >= FEWEST_ROWS for run in stretch.runs)
    )
    start = next(run for run in first.runs if run.width == width).rows[0]
    separator = numbers.separators[0]
    headless = Layout(separator, [""] * len(split_line(lines[start], separator)), None, start)
    return _unknown_header(lines, first, numbers.separators) or headless


def _stretches(lines: Sequence[str], numbers: Numbers) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    top = 0
    for run in numbers.runs:
        between = [index for index in range(top, run.rows[0]) if not is_blank(lines[index])]
        # A header may be a comment, and may then follow a few numbers that are settings.
        after_settings = bool(between and stretches) and len(stretches[-1].runs[-1].rows) < FEWEST_ROWS
        if run.continues and not (after_settings and all(map(is_comment, (lines[i] for i in between)))):
            stretches[-1].runs.append(run)
        else:
            stretches.append(_Stretch(between, [run]))
        top = run.rows[-1] + 1
    return stretches


def _heads_readings(layout: Layout, stretch: _Stretch) -> bool:
    """Beside the longest run, a line or two of numbers without a current are settings."""
    quantities = (heading.label.quantity for heading in map(parse_heading, layout.labels) if heading.label)
    has_current = any(quantity in CURRENTS for quantity in quantities) or any(
        map(is_bare_current, layout.labels)
    )
    return has_current or (max(run.weight for run in stretch.runs) >= FEWEST_ROWS and all(layout.labels[:1]))


def _known_header(
    lines: Sequence[str], stretch: _Stretch, separators: Sequence[str], chosen: Collection[str]
) -> Layout | None:
    """The nearest line that names voltages and currents, and first of all one with a name for each column."""
    found: list[tuple[bool, int, Layout]] = []
    # A header with a reading glued to its end counts as a row of numbers.
    for index in (*stretch.above, stretch.runs[0].rows[0]):
        line = lines[index]
        for rank, (separator, labels) in enumerate(_ways_to_split(line, separators)):
            if not _names_columns(labels, chosen) or _is_caption(
                labels, separator, lines[index + 1 : index + 2]
            ):
                continue
            is_own = separator in separators
            fitting = _separator_for(labels, lines, stretch, separators)
            layout = Layout(fitting or (separator if is_own else separators[0]), labels, index, index + 1)
            fits = fitting is not None
            if separator == SPACES and ("=" in labels or (_SENTENCE.search(line) and "=" not in line)):
                continue
            # A header that does not fit is a fault to tell, unless the user goes by the columns' numbers.
            by_number = bool(chosen) and all(name.isdecimal() for name in chosen)
            is_last = index >= max(stretch.above[-2:][:1], default=0) and not is_comment(line)
            if fits or (is_own and (separator != SPACES or (is_last and not by_number))):
                found.append((fits, index * 10 - rank, layout))
    return max(found, key=lambda each: each[:2])[2] if found else None


def _separator_for(
    labels: Sequence[str], lines: Sequence[str], stretch: _Stretch, separators: Sequence[str]
) -> str | None:
    """The first that gives some rows a cell for each label. Doubled tabs may be mere padding."""
    rows = [lines[run.rows[0]] for run in stretch.runs]
    widths = {mark: {width_of(split_line(row, mark)) for row in rows} for mark in separators}
    return next((mark for mark in separators if width_of(labels) in widths[mark]), None)


def _ways_to_split(line: str, separators: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """As the numbers are split, and then in the other ways."""
    for separator in dict.fromkeys((*separators, *SEPARATORS)):
        if len(labels := labels_in(line, separator)) > 1:
            yield separator, labels


def _names_columns(labels: Sequence[str], chosen: Collection[str]) -> bool:
    def is_chosen(label: str) -> bool:
        return not looks_numeric(label) and (label.lower() in chosen or without_unit(label).lower() in chosen)

    known = [label for label in labels if is_chosen(label) or is_electrical(label) or is_bare_current(label)]
    # A second plain V would make it a row of units.
    known += [label for label in labels if is_bare_voltage(label) and label not in known][:1]
    # Words with a bias in them are a setting, unless a column's name stands beside them.
    named = any(is_chosen(label) or "=" not in label or parse_heading(label).base for label in known)
    return len(known) >= 2 and named and _mostly_names(labels, len(known))


def _mostly_names(labels: Sequence[str], known: int) -> bool:
    """A first reading may be glued to the end of a header. Numbers between names are settings."""
    numeric = [looks_numeric(label) for label in labels if label]
    return sum(numeric) < known or (numeric == sorted(numeric) and 2 * sum(numeric) <= len(numeric))


def _unknown_header(lines: Sequence[str], stretch: _Stretch, separators: Sequence[str]) -> Layout | None:
    """For names that mean nothing to us: a line just above the numbers with a name for each column."""
    above = [index for index in stretch.above if not lines[index].lower().startswith("step information")]
    # A damaged first row must not hide the header.
    while above and _is_damaged_row(split_line(lines[above[-1]], separators[0]), stretch.widths):
        above.pop()
    for distance, index in enumerate(reversed(above[-_LINES_LOOKED_BACK:])):
        line = lines[index]
        for separator, labels in _ways_to_split(line, separators):
            if width_of(labels) not in stretch.widths or _is_prose(line, labels, separator):
                continue
            # `V, C (pF)` could be units, but is the header unless a row of as many names is above it.
            earlier = above[: above.index(index)][-1:]
            if earlier and units_in(line, separator):
                names = labels_in(lines[earlier[0]], separator)
                if width_of(names) >= width_of(labels) and not _is_prose(lines[earlier[0]], names, separator):
                    return Layout(separators[0], names, earlier[0], index)
            is_own = separator in separators
            if (is_own and not distance) or any(_UNIT_IN_BRACKETS.search(label) for label in labels):
                return Layout(separator if is_own else separators[0], labels, index, index + 1)
    return None


def _is_damaged_row(cells: Sequence[str], widths: Collection[int]) -> bool:
    return len(cells) in widths and looks_numeric(cells[0]) and not any(map(is_electrical, cells))


def _is_prose(line: str, labels: Sequence[str], separator: str) -> bool:
    """A sentence or a setting that happens to have as many words as the table has columns."""
    if separator == SPACES and (_SENTENCE.search(line) or "=" in labels):
        return True
    return labels[0].endswith((":", "=")) or (len(labels) == 2 and looks_numeric(labels[1]))


def _header_alone(file: str, lines: Sequence[str], chosen: Collection[str]) -> Layout:
    """Without numbers, a header shows where they were expected, which makes for a better message."""
    for index, line in enumerate(lines[:LINES_SEARCHED]):
        for separator, labels in _ways_to_split(line, ()):
            if _names_columns(labels, chosen) and not _SENTENCE.search(line):
                return Layout(separator, labels, index, index + 1)
    cause = f"no table of numbers in the first {min(len(lines), LINES_SEARCHED)} lines"
    raise NoTableError(f"{file}: {cause}; expected columns such as Vgs, Vds and Id")


def _is_caption(labels: Sequence[str], separator: str, next_line: Sequence[str]) -> bool:
    """Fixed biases over a row that names the columns."""
    text = "".join(next_line)
    below = [cell for cell in labels_in(text, separator) if cell]
    electrical = [label for label in labels if is_electrical(label)]
    names = len(below) >= 2 and not any(map(looks_numeric, below)) and not units_in(text, separator)
    return bool(electrical) and all("=" in label for label in electrical) and names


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

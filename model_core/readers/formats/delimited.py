"""CSV, TSV and space-separated text, with one table or several below one another."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block, Cells, Progress, line_numbers, transposed
from model_core.readers.meaning.headings import parse_heading, settings_in_heading
from model_core.readers.meaning.quantities import VOLTAGES, role_of
from model_core.readers.meaning.settings import parse_setting, settings_in_line
from model_core.readers.text.cells import looks_numeric
from model_core.readers.text.layout import Layout, find_layout, labels_in, units_in
from model_core.readers.text.matrix import levels_above, with_matrix_header, with_top_row
from model_core.readers.text.numbers import SPACES, is_comment, is_data
from model_core.readers.text.rows import Body, Remark, collect_rows, is_named_value

_STEP = re.compile(r"\s*step information:(.*?)(?:\(.*)?", re.I)
_MOST_REMARKS = 200
_BIAS_NAMED = re.compile(r"\b(v_?[gdb])s?\s*=", re.I)


def read_delimited(
    file: str, lines: Sequence[str], chosen: Collection[str] = (), progress: Progress = lambda _: None
) -> list[Block]:
    lines = with_matrix_header(lines)
    layout = with_top_row(lines, find_layout(file, lines, chosen))
    return blocks_with_layout(file, lines, range(1, len(lines) + 1), layout, progress)


def blocks_with_layout(
    file: str,
    lines: Sequence[str],
    numbers: Sequence[int],
    layout: Layout,
    progress: Progress = lambda _: None,
) -> list[Block]:
    """`numbers` are those of the lines in the file, which `lines` need not hold whole."""
    bodies = collect_rows(file, lines, numbers, layout, progress)
    blocks: list[Block] = []
    for body in [body for body in bodies if body.rows] or bodies[:1]:
        # Sizes and the like hold until they are given anew.
        inherited = {k: v for k, v in blocks[-1].settings.items() if k not in VOLTAGES} if blocks else {}
        blocks.append(_block(file, lines, body, inherited))
    return blocks


def _block(file: str, lines: Sequence[str], body: Body, inherited: dict[str, float]) -> Block:
    layout = body.layout
    header_line = None if layout.header_index is None else layout.header_index + 1
    if not body.rows:
        raise error_at(file, header_line, "there are no rows of numbers below the header")
    labels, columns = list(layout.labels), transposed(body.rows, len(layout.labels))
    levels_line, levels = levels_above(body)
    row_lines, remarks, captions = line_numbers(body.lines), body.remarks, []
    if layout.header_index and layout.separator != SPACES:
        above = labels_in(lines[layout.header_index - 1], layout.separator)
        stated = {given[0] for cell in above if (given := settings_in_heading(cell))}
        # One quantity with several values is a row of captions, not a remark on the whole table.
        if len(stated) > len(dict(stated)) or _spread(above):
            captions, remarks = above, [remark for remark in remarks if remark[0] != layout.header_index]
    units = body.units or (
        units_in(lines[layout.header_index - 1], layout.separator) if layout.header_index else []
    )
    in_columns = {role_of(found.quantity) for label in labels if (found := parse_heading(label).label)}
    _check_biases_understood(file, body, in_columns)
    settings = dict(inherited)
    for name, values in _stated_settings(remarks, layout.separator).items():
        if len({value for _, value in values}) == 1 and not row_lines[0] < values[0][0] < row_lines[-1]:
            settings[name] = values[0][1]
        elif role_of(name) not in in_columns:
            labels.append(name)
            columns.append(_stepped_setting(file, name, values, row_lines))
    for name, cells in _unknown_steps(remarks, row_lines).items():
        labels.append(name)
        columns.append(cells)
    notices = [
        Notice("rows-left-out", f"{file}: left out {what}")
        for what in _left_out(body, bool(captions), levels_line)
    ]
    facts = {"remarks": "\n".join(text[:200] for _, text in remarks[:_MOST_REMARKS])}
    return Block(
        file, labels, columns, row_lines, header_line, units, captions, settings,
        facts=facts, notices=notices, levels=levels,
    )  # fmt: skip


def _check_biases_understood(file: str, body: Body, in_columns: Collection[str]) -> None:
    """The rows below a bias that cannot be read must not pass for more of those above."""
    for number, text in body.remarks:
        if body.lines[0] < number < body.lines[-1] and (named := _BIAS_NAMED.search(text)):
            stated = {role_of(name) for name, _ in settings_in_line(text, body.layout.separator != ",")}
            if named[1].lower().replace("_", "") not in {*stated, *in_columns}:
                raise error_at(
                    file,
                    number,
                    f"the bias in {quoted(text.strip())} is not one number; write it as Vgs = 1.5",
                )


def _left_out(body: Body, has_captions: bool, levels_line: int | None) -> Iterator[str]:
    """Whatever might have been a reading, or might change the meaning of the rows below it."""
    layout = body.layout
    if body.summary_lines:
        yield f"{len(body.summary_lines)} summary row(s), from line {body.summary_lines[0]}"
    top = body.lines[0] if layout.header_index is None else layout.header_index + 1
    numeric, titles, footer = [], [], []
    paired = {number for number, _ in _settings_below_names(body.remarks, layout.separator)}
    for number, text in body.remarks:
        cells = [cell for cell in labels_in(text, layout.separator) if cell]
        if (
            number == levels_line
            or number in paired
            or (number in body.footer_lines and is_named_value(text))
        ):
            continue
        if (
            number in body.footer_lines
            and any(map(looks_numeric, cells))
            and not _is_understood(text, layout.separator)
        ):
            footer.append(number)
        elif is_data(cells) and looks_numeric(cells[0]):
            # Numbers of another count above the table are its settings.
            if number > top or len(cells) == len([cell for cell in body.rows[0] if cell.strip()]):
                numeric.append(number)
        elif top < number < body.lines[-1] and not _is_understood(text, layout.separator):
            titles.append((number, " ".join(cells)))
    if numeric:
        yield f"{len(numeric)} row(s) of numbers in comments or above the header, from line {numeric[0]}"
    if footer:
        yield f"{len(footer)} line(s) with numbers below the table, from line {footer[0]}"
    if titles:
        yield f"{len(titles)} text line(s) among the rows, from line {titles[0][0]}: {quoted(titles[0][1])}"
    first = body.rows[0]
    last_named = max((index for index, label in enumerate(layout.labels) if label), default=len(first))
    if not (has_captions or levels_line) and any(map(looks_numeric, first[last_named + 1 :])):
        yield "numbers to the right of the last heading; check that each heading is over its column"
    if glued := [label for label in layout.labels if looks_numeric(label)]:
        yield f"{len(glued)} number(s) in the header on line {top}, which may be a first reading"


def _is_understood(text: str, separator: str) -> bool:
    return bool(is_comment(text) or _STEP.fullmatch(text) or settings_in_line(text, separator != ","))


def _spread(cells: Sequence[str]) -> bool:
    """Biases with empty cells between them stand over tables side by side."""
    places = [
        i for i, cell in enumerate(cells) if any(name in VOLTAGES for name, _ in settings_in_heading(cell))
    ]
    return len(places) > 1 and not all(cell.strip() for cell in cells[places[0] : places[-1]])


def _stated_settings(remarks: Sequence[Remark], separator: str) -> dict[str, list[tuple[int, float]]]:
    """For each quantity, the lines that give it and their values."""
    in_lines = [
        (number, each) for number, text in remarks for each in settings_in_line(text, separator != ",")
    ]
    stated: dict[str, list[tuple[int, float]]] = {}
    for number, (quantity, value) in sorted([*in_lines, *_settings_below_names(remarks, separator)]):
        stated.setdefault(quantity, []).append((number, value))
    return stated


def _settings_below_names(
    remarks: Sequence[Remark], separator: str
) -> Iterator[tuple[int, tuple[str, float]]]:
    """From a line of names with one line of values below it."""
    cells = {number: labels_in(text, separator) for number, text in remarks[:_MOST_REMARKS]}
    for number, values in cells.items():
        names = cells.get(number - 1, [])
        is_pair = len(names) == len(values) > 1 and not any(map(looks_numeric, names))
        if is_pair and not any(map(looks_numeric, cells.get(number + 1, [])[:1])):
            found = (
                parse_setting(name, value.replace(",", "."))
                for name, value in zip(names, values, strict=True)
            )
            yield from ((number, setting) for setting in found if setting)


def _stepped_setting(file: str, quantity: str, stated: list[tuple[int, float]], row_lines: Indices) -> Array:
    """A setting such as `# Vgs = 2` that is given anew above each block of rows."""
    lines, values = zip(*stated, strict=True)
    block = np.searchsorted(lines, row_lines) - 1
    if not np.array_equal(np.unique(block), np.arange(len(lines))):
        cause = f"{quantity} is given {len(lines)} time(s), but not once above each block of rows"
        raise error_at(file, lines[:2][-1], cause)
    return np.array(values, dtype=float)[block]


def _unknown_steps(remarks: Sequence[Remark], row_lines: Indices) -> dict[str, Cells]:
    """LTspice steps of a source such as V1 become columns, which the user can then assign."""
    steps = [
        (number, dict(re.findall(r"(\S+)=(\S+)", m[1])))
        for number, text in remarks
        if (m := _STEP.fullmatch(text))
    ]
    if not steps:
        return {}
    owners = np.maximum(np.searchsorted([number for number, _ in steps], row_lines) - 1, 0)
    names = [name for name, value in steps[0][1].items() if not parse_setting(name, value)]
    return {name: [steps[owner][1].get(name, "") for owner in owners] for name in names}

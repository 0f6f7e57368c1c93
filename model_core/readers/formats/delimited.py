"""CSV, TSV and space-separated text, with one table or several below one another."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from model_core.errors import Notice, error_at
from model_core.readers.block import Block, Progress, line_numbers, transposed
from model_core.readers.meaning.headings import parse_heading, settings_in_heading
from model_core.readers.meaning.quantities import VOLTAGES, role_of
from model_core.readers.text.analyser_tables import (
    device_named_in,
    with_status_in_readings,
    with_titles_in_headings,
)
from model_core.readers.text.layout import Layout, find_layout, labels_in, units_in
from model_core.readers.text.left_out import left_out
from model_core.readers.text.matrix import levels_above, with_matrix_header, with_top_row
from model_core.readers.text.numbers import SPACES
from model_core.readers.text.remarks import (
    MOST_REMARKS,
    check_biases_understood,
    settings_below_names,
    stated_settings,
    stepped_setting,
    unknown_steps,
)
from model_core.readers.text.rows import Body, collect_rows


def read_delimited(
    file: str, lines: Sequence[str], chosen: Collection[str] = (), progress: Progress = lambda _: None
) -> list[Block]:
    lines = with_matrix_header(with_titles_in_headings(with_status_in_readings(lines)))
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
    names: list[str] = []
    for body in [body for body in bodies if body.rows] or bodies[:1]:
        # Sizes and the like hold until they are given anew.
        inherited = {k: v for k, v in blocks[-1].settings.items() if k not in VOLTAGES} if blocks else {}
        blocks.append(_block(file, lines, body, inherited))
        names.append(device_named_in(text for _, text in body.remarks) or "".join(names[-1:]))
    if len(set(names)) < 2:
        return blocks
    return [replace(block, identity=name) for block, name in zip(blocks, names, strict=True)]


def _block(file: str, lines: Sequence[str], body: Body, inherited: dict[str, float]) -> Block:
    layout = body.layout
    header_line = None if layout.header_index is None else layout.header_index + 1
    if not body.rows:
        raise error_at(file, header_line, "there are no rows of numbers below the header")
    labels, columns = list(layout.labels), transposed(body.rows, len(layout.labels))
    levels_line, levels = levels_above(body)
    row_lines, captions = line_numbers(body.lines), []
    remarks = [remark for remark in body.remarks if remark[0] != levels_line]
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
    check_biases_understood(file, body, in_columns)
    in_headings = {role_of(name) for label in labels for name, _ in settings_in_heading(label)}
    settings = dict(inherited)
    for name, values in stated_settings(remarks, layout.separator).items():
        # The headings give each column's bias, so a remark above the table only talks about it.
        if role_of(name) in in_headings and len(values) > 1 and values[-1][0] < row_lines[0]:
            continue
        if len({value for _, value in values}) == 1 and not row_lines[0] < values[0][0] < row_lines[-1]:
            settings[name] = values[0][1]
        elif role_of(name) not in in_columns:
            labels.append(name)
            columns.append(stepped_setting(file, name, values, row_lines))
    for name, cells in unknown_steps(remarks, row_lines).items():
        labels.append(name)
        columns.append(cells)
    used_lines = {number for number, _ in settings_below_names(remarks, layout.separator)} | {
        levels_line or 0
    }
    phrases = left_out(body, used_lines, bool(captions or levels))
    notices = [Notice("rows-left-out", f"{file}: left out {phrase}") for phrase in phrases]
    facts = {"remarks": "\n".join(text[:200] for _, text in remarks[:MOST_REMARKS])}
    return Block(
        file, labels, columns, row_lines, header_line, units, captions, settings,
        facts=facts, notices=notices, levels=levels,
    )  # fmt: skip


def _spread(cells: Sequence[str]) -> bool:
    """Biases with empty cells between them stand over tables side by side."""
    places = [
        i for i, cell in enumerate(cells) if any(name in VOLTAGES for name, _ in settings_in_heading(cell))
    ]
    return len(places) > 1 and not all(cell.strip() for cell in cells[places[0] : places[-1]])

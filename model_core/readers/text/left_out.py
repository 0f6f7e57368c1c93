"""What a text table leaves out that might have been a reading, or might change the meaning of its rows."""

from collections.abc import Collection, Iterator

from model_core.errors import quoted
from model_core.readers.text.cells import looks_numeric
from model_core.readers.text.layout import labels_in
from model_core.readers.text.numbers import is_comment, is_data
from model_core.readers.text.remarks import is_understood
from model_core.readers.text.rows import Body, is_named_value


def left_out(body: Body, used_lines: Collection[int], has_captions: bool) -> Iterator[str]:
    """Phrases that follow "left out". `used_lines` are the remarks whose numbers were read as settings."""
    layout = body.layout
    if body.summary_lines:
        yield f"{len(body.summary_lines)} summary row(s), from line {body.summary_lines[0]}"
    yield from _remarks_left_out(body, used_lines)
    first = body.rows[0]
    last_named = max((index for index, label in enumerate(layout.labels) if label), default=len(first))
    if not has_captions and any(map(looks_numeric, first[last_named + 1 :])):
        yield "numbers to the right of the last heading; check that each heading is over its column"
    if glued := [label for label in layout.labels if looks_numeric(label)]:
        yield f"{len(glued)} number(s) in the header on line {_top(body)}, which may be a first reading"


def _remarks_left_out(body: Body, used_lines: Collection[int]) -> Iterator[str]:
    layout, top = body.layout, _top(body)
    width = sum(bool(cell.strip()) for cell in body.rows[0])
    rows, footer, titles = [], [], []
    for number, text in (remark for remark in body.remarks if remark[0] not in used_lines):
        cells = [cell for cell in labels_in(text, layout.separator) if cell]
        has_number = any(map(looks_numeric, cells))
        if (
            is_data(cells)
            and looks_numeric(cells[0])
            and (is_comment(text) or number not in body.footer_lines)
        ):
            # Numbers of another count above the table are its settings.
            if number > top or len(cells) == width:
                rows.append(number)
        elif number in body.footer_lines:
            is_setting = is_named_value(text) or is_understood(text, layout.separator)
            if has_number and not is_setting:
                footer.append(number)
        elif is_understood(text, layout.separator):
            continue
        elif top < number < body.lines[-1]:
            titles.append((number, " ".join(cells)))
        elif number == top - 1 and layout.header_index is None and has_number and len(cells) == width:
            yield f"line {number}, which may be a damaged first row"
    if rows:
        yield f"{len(rows)} row(s) of numbers in comments or above the header, from line {rows[0]}"
    if footer:
        yield f"{len(footer)} line(s) with numbers below the table, from line {footer[0]}"
    if titles:
        yield f"{len(titles)} text line(s) among the rows, from line {titles[0][0]}: {quoted(titles[0][1])}"


def _top(body: Body) -> int:
    """The line of the header, or else of the first row."""
    return body.lines[0] if body.layout.header_index is None else body.layout.header_index + 1

"""Where on which wafer a device lies, from its identity, its file's header or its path."""

import re
from collections.abc import Iterable

HEAD_BYTES = 4000
# `3`, `-3` or `m3`: in a file's name, m or n stands for a minus sign.
_INDEX = r"([-+mn]?\d{1,4})"
# A match starts a word, and does not end inside a number.
_START, _END = r"(?<![a-z])", r"(?!\d|\.\d)"
# These give x first. They are matched against text in lower case.
_PAIRS = (
    # `x3_y-2`, `diex3y2`
    re.compile(rf"(?:{_START}|(?<=die))x[=_ ]?{_INDEX}[-_, ]{{0,2}}y[=_ ]?{_INDEX}{_END}"),
    # `c3r2`, `col_3_row_2`
    re.compile(rf"{_START}c(?:ol)?[=_ ]?{_INDEX}[-_, ]?r(?:ow)?[=_ ]?{_INDEX}{_END}"),
    # `die_3_2`, `die (3, -2)`
    re.compile(rf"{_START}die[=:_ (\[]{{1,4}}{_INDEX} ?[,;_ ] ?{_INDEX}{_END}"),
    # `3,2` or `(3; -2)`, as the whole text
    re.compile(rf"^[(\[]?{_INDEX} ?[,;] ?{_INDEX}[)\]]?$"),
)
# `r2c3`, `row_2_col_3`
_ROW_FIRST = re.compile(rf"{_START}r(?:ow)?[=_ ]?{_INDEX}[-_, ]?c(?:ol)?[=_ ]?{_INDEX}{_END}")
# `wafer7`, `wafer_07`
_WAFER = re.compile(rf"{_START}wafer[-_ ]?(\d+)")
# What stands between a name and its value in a header: ` = `, `: ` or `,`.
_IS = r'[ \t]*[=:,;\t "][ \t"]*'
# `die_x = 3`, `ydie: -2`
_STATED_AXES = [
    re.compile(rf"{_START}(?:die[_ ]?{axis}|{axis}[_ ]?die){_IS}([-+]?\d{{1,4}}){_END}") for axis in "xy"
]
# `Wafer: W07`, `wafer_id = "A-12"`
_STATED_WAFER = re.compile(
    r'(?<![a-z])wafer(?:[_ ]?(?:id|no))?[ \t]*[=:"][ \t"]*([\w.-]{1,40})', re.IGNORECASE
)


def die_position(identity: str, heads: Iterable[str], name: str) -> tuple[int, int] | None:
    """Return the die's (x, y), or None. The identity counts first, then the files' heads, then the name."""
    stated = (_in_header(head.lower()) for head in heads)
    return in_name(identity) or next(filter(None, stated), None) or in_name(name)


def wafer_of(identity: str, heads: Iterable[str], name: str) -> str:
    """Return the wafer's name, looked for in the same order as the die. It is empty if there is none."""
    found = (_WAFER.search(identity.lower()), *map(_STATED_WAFER.search, heads), _WAFER.search(name.lower()))
    return next((match[1] for match in found if match), "")


def in_name(name: str) -> tuple[int, int] | None:
    """Return the (x, y) that a name such as `x3_y-2` or `r2c3` gives, or None."""
    for pattern in _PAIRS:
        if match := pattern.search(name.lower()):
            return _index(match[1]), _index(match[2])
    match = _ROW_FIRST.search(name.lower())
    return (_index(match[2]), _index(match[1])) if match else None


def _in_header(head: str) -> tuple[int, int] | None:
    x, y = (pattern.search(head) for pattern in _STATED_AXES)
    if x and y:
        return int(x[1]), int(y[1])
    return next(
        filter(None, (in_name(line) for line in head.splitlines() if re.search(r"\bdie", line))), None
    )


def _index(text: str) -> int:
    return int(re.sub("[mn]", "-", text))

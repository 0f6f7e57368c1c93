"""Where on which wafer a device lies, from its identity, its file's header or its path."""

import re
from collections.abc import Iterable

HEAD_BYTES = 4000
_INDEX = r"([-+mn]?\d{1,4})"
_START, _END = r"(?<![a-z])", r"(?!\d|\.\d)"
_PAIRS = (
    re.compile(rf"(?:{_START}|(?<=die))x[=_ ]?{_INDEX}[-_, ]{{0,2}}y[=_ ]?{_INDEX}{_END}"),
    re.compile(rf"{_START}c(?:ol)?[=_ ]?{_INDEX}[-_, ]?r(?:ow)?[=_ ]?{_INDEX}{_END}"),
    re.compile(rf"{_START}die[=:_ (\[]{{1,4}}{_INDEX} ?[,;_ ] ?{_INDEX}{_END}"),
    re.compile(rf"^[(\[]?{_INDEX} ?[,;] ?{_INDEX}[)\]]?$"),
)
_ROW_FIRST = re.compile(rf"{_START}r(?:ow)?[=_ ]?{_INDEX}[-_, ]?c(?:ol)?[=_ ]?{_INDEX}{_END}")
_WAFER = re.compile(rf"{_START}wafer[-_ ]?(\d+)")
_IS = r'[ \t]*[=:,;\t "][ \t"]*'
_STATED_AXES = [
    re.compile(rf"{_START}(?:die[_ ]?{axis}|{axis}[_ ]?die){_IS}([-+]?\d{{1,4}}){_END}") for axis in "xy"
]
_STATED_WAFER = re.compile(
    r'(?<![a-z])wafer(?:[_ ]?(?:id|no))?[ \t]*[=:"][ \t"]*([\w.-]{1,40})', re.IGNORECASE
)


def die_position(identity: str, heads: Iterable[str], name: str) -> tuple[int, int] | None:
    stated = (_in_header(head.lower()) for head in heads)
    return in_name(identity) or next(filter(None, stated), None) or in_name(name)


def wafer_of(identity: str, heads: Iterable[str], name: str) -> str:
    found = (_WAFER.search(identity.lower()), *map(_STATED_WAFER.search, heads), _WAFER.search(name.lower()))
    return next((match[1] for match in found if match), "")


def in_name(name: str) -> tuple[int, int] | None:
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

"""The raw files of ngspice and LTspice, in binary or as text: a header, then the values point by point."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from model_core.data.curve import Array
from model_core.errors import Notice, error_at, quoted
from model_core.readers.block import Block, check_extent

_HEAD_BYTES = 1_000_000


@dataclass(frozen=True)
class _Header:
    fields: dict[str, str]
    names: list[str]
    points: int
    is_binary: bool
    # Where the values begin.
    end: int

    @property
    def flags(self) -> list[str]:
        return self.fields.get("flags", "").lower().split()


def is_spice_raw(content: bytes) -> bool:
    head = content[:4000].replace(b"\0", b"").removeprefix(b"\xff\xfe").lower()
    return head.startswith(b"title:") and b"no. variables:" in head


def read_spice_raw(file: str, content: bytes, _: Collection[str]) -> list[Block]:
    """A block for each analysis with real values. ngspice may write several into one file."""
    content = content.removeprefix(b"\xff\xfe")
    encoding = "utf-16-le" if content[1:2] == b"\0" else "latin-1"
    blocks, others, start = [], [], 0
    while content[start:].strip(b" \t\r\n\0"):
        header = _header(file, content, start, encoding)
        read = _binary_values if header.is_binary else _text_values
        values, start = read(file, content, header, encoding)
        if "complex" in header.flags or header.points < 2:
            others.append(header.fields.get("plotname", ""))
        else:
            blocks.append(_block(file, header, values))
    if not blocks:
        raise error_at(file, None, f"it holds no sweep of real values, only {', '.join(map(quoted, others))}")
    return blocks


def _block(file: str, header: _Header, values: Array) -> Block:
    notices = []
    if len(values) < header.points:
        message = f"{file}: the header announces {header.points} points, but the file holds {len(values)}"
        notices.append(Notice("incomplete-file", message))
    if not len(values):
        raise error_at(file, None, "the file holds no values; it is cut short or damaged")
    return Block(file, header.names, list(values.T), np.arange(1, len(values) + 1), notices=notices)


def _header(file: str, content: bytes, start: int, encoding: str) -> _Header:
    text = content[start : start + _HEAD_BYTES].decode(encoding, errors="replace")
    end = re.search(r"^(binary|values):[ \t]*\r?\n", text, re.I | re.M)
    top, *listed = re.split(r"^variables:", text[: end.start()] if end else "", maxsplit=1, flags=re.I | re.M)
    fields = {key.strip().lower(): value.strip() for key, value in re.findall(r"^([^:\n]+):(.*)$", top, re.M)}
    names = [words[1] for line in "".join(listed).split("\n") if len(words := line.split()) >= 3]
    points = fields.get("no. points", "")
    if not (end and names and points.isdecimal() and fields.get("no. variables") == str(len(names))):
        raise error_at(file, None, "the header of this raw file is cut short or damaged")
    check_extent(file, None, int(points[:12]), len(names))
    stop = start + len(text[: end.end()].encode(encoding, errors="replace"))
    return _Header(fields, names, int(points), end[1].lower() == "binary", stop)


def _binary_values(file: str, content: bytes, header: _Header, encoding: str) -> tuple[Array, int]:
    """A row for each point, and where the next analysis begins."""
    count, left = len(header.names), len(content) - header.end
    # LTspice keeps the swept value in double precision and the others in single, unless told otherwise.
    is_ltspice = encoding != "latin-1" or "ltspice" in header.fields.get("command", "").lower()
    is_single = "double" not in header.flags and left != header.points * 8 * count
    is_single &= is_ltspice or left == header.points * (4 + 4 * count)
    kinds = ["<f8", *["<f4" if is_single else "<f8"] * (count - 1)]
    if "complex" in header.flags:
        return np.empty((0, count)), header.end + header.points * 16 * count
    row = np.dtype([(f"v{index}", kind) for index, kind in enumerate(kinds)])
    points = min(header.points, left // row.itemsize)
    if "fastaccess" not in header.flags:
        table = np.frombuffer(content, row, points, header.end)
        columns = [table[name] for name in row.names or ()]
    elif points == header.points:
        offsets = header.end + points * np.cumsum([0, *(np.dtype(kind).itemsize for kind in kinds)])
        columns = [
            np.frombuffer(content, kind, points, int(at)) for kind, at in zip(kinds, offsets, strict=False)
        ]
    else:
        raise error_at(file, None, "the values are cut short")
    return np.column_stack(list(map(_as_written, columns))), header.end + header.points * row.itemsize


def _as_written(values: np.ndarray) -> Array:
    """Single precision by way of its shortest decimals, so that 0.1 V stays 0.1 V."""
    return np.asarray(values.astype(str) if values.itemsize == 4 else values, dtype=float)


def _text_values(file: str, content: bytes, header: _Header, encoding: str) -> tuple[Array, int]:
    stop = content.find("\nTitle:".encode(encoding), header.end)
    stop = len(content) if stop < 0 else stop + len("\n".encode(encoding))
    width = len(header.names) + 1
    if "complex" in header.flags:
        return np.empty((0, width - 1)), stop
    text = content[header.end : stop].decode(encoding, errors="replace")
    words = text.split()
    # Without its line end, the last number may have lost digits.
    whole = (len(words) if text[-1:].isspace() else len(words) - 1) // width
    try:
        table = np.array(words[: whole * width], dtype=float).reshape(-1, width)
    except ValueError:
        raise error_at(file, None, "its values hold text that is no number") from None
    if not np.array_equal(table[:, 0], np.arange(whole)):
        raise error_at(file, None, "its points are not numbered in order; a value is missing or doubled")
    return table[:, 1:], stop

"""MATLAB's .mat files of versions 5 to 7: the real arrays in them, also within structures and cells.

`scipy.io.loadmat` is not used, because one damaged byte can make it crash the whole process.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from model_core.data.curve import Array
from model_core.errors import InputError, error_at
from model_core.readers.arrays import blocks_of_arrays
from model_core.readers.block import Block

MAX_UNPACKED_BYTES = 400_000_000
MAX_ARRAYS = 2000
_HEADER_BYTES, _DEEPEST = 128, 4
# The types of the file's elements.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
# The classes of its arrays.
_CELL, _STRUCTURE, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX_FLAG = 0x800


class _Element(NamedTuple):
    kind: int
    data: memoryview


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB ") and b"MAT-file" in content[:30]


def read_matlab(file: str, content: bytes, chosen: Collection[str]) -> list[Block]:
    if content.startswith(b"MATLAB 7.3"):
        raise error_at(file, None, "this MATLAB file is of version 7.3; save it again with save(..., '-v7')")
    order = ">" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<"
    arrays: dict[str, Array] = {}
    try:
        for variable in _variables(file, memoryview(content)[_HEADER_BYTES:], order):
            for name, values in _arrays(variable, order, "", _DEEPEST):
                arrays[name] = values
                if len(arrays) > MAX_ARRAYS:
                    raise error_at(file, None, f"it holds more than the limit of {MAX_ARRAYS} arrays")
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, OverflowError, struct.error, zlib.error):
        raise error_at(file, None, "the MATLAB file is cut short or damaged") from None
    if not arrays:
        raise error_at(file, None, "it holds no array of real numbers; save a table's columns as arrays")
    return blocks_of_arrays(file, arrays, chosen)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        # Up to four bytes share eight with their tag.
        if kind >> 16:
            yield _Element(kind & 0xFFFF, data[place + 4 : place + 4 + min(kind >> 16, 4)])
            place += 8
            continue
        if place + 8 + size > len(data):
            raise ValueError
        yield _Element(kind, data[place + 8 : place + 8 + size])
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(file: str, data: memoryview, order: str) -> Iterator[_Element]:
    room = MAX_UNPACKED_BYTES
    for element in _elements(data, order):
        if element.kind != _COMPRESSED:
            yield element
            continue
        unpacked = zlib.decompressobj().decompress(element.data, room)
        room -= len(unpacked)
        if room <= 0:
            raise error_at(
                file, None, f"unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
            )
        yield from _elements(memoryview(unpacked), order)


def _arrays(element: _Element, order: str, given_name: str, depth: int) -> Iterator[tuple[str, Array]]:
    """Named as in `run2.Vg`. Text, sparse and complex arrays, and objects are passed over."""
    if element.kind != _MATRIX:
        raise ValueError
    parts = list(_elements(element.data, order))
    flags = int(_numbers(parts[0], order)[0]) if parts else 0
    kind = flags & 0xFF
    if flags & _COMPLEX_FLAG or kind not in (_CELL, _STRUCTURE, *_NUMERIC):
        return
    shape = [int(length) for length in _numbers(parts[1], order)]
    name, members = given_name or _text(parts[2].data), parts[3:]
    if not name or not math.prod(shape):
        return
    if kind in _NUMERIC:
        values = _numbers(members[0], order).reshape(shape, order="F")
        # Further axes, such as the direction of the sweep, only number more curves.
        yield name, values.reshape(-1, shape[-1])
    elif depth:
        fields = [""]
        if kind == _STRUCTURE:
            length, names, members = int(_numbers(members[0], order)[0]), members[1].data, members[2:]
            fields = [f".{_text(names[k : k + length])}" for k in range(0, len(names), length)]
        for index, (member, field) in enumerate(zip(members, cycle(fields), strict=False)):
            number = f"_{index // len(fields) + 1}" if len(members) > len(fields) else ""
            yield from _arrays(member, order, name + number + field, depth - 1)


def _numbers(element: _Element, order: str) -> Array:
    with np.errstate(invalid="ignore"):
        return np.frombuffer(element.data, order + _NUMBER_TYPES[element.kind]).astype(float)


def _text(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")

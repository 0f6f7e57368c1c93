"""Joining files that hold one quantity each, such as `Vg.txt` and `Id.txt`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from model_core.data.curve import Array
from model_core.errors import InputError, Notice
from model_core.readers.arrays import matched_block, matched_names, quantity_in
from model_core.readers.block import Block
from model_core.readers.meaning.quantities import parse_unit, written_unit
from model_core.readers.text.cells import parse_column


def is_one_quantity(blocks: Sequence[Block]) -> bool:
    """A list of numbers, or a matrix without headings, whose heading or file is named after a quantity."""
    if len(blocks) != 1 or not quantity_in(_name_of(blocks[0])):
        return False
    return len(blocks[0].labels) == 1 or not (any(blocks[0].labels) or blocks[0].name.swept)


def joined_vectors(files: Mapping[str, Sequence[Block]]) -> dict[str, Sequence[Block]]:
    """Each current's file gets the voltages that lie beside it, whose files are then left out.

    Files that find no partner come back as they are.
    """
    folders: dict[PurePath, dict[str, Block]] = {}
    for file, blocks in files.items():
        if is_one_quantity(blocks):
            folders.setdefault(PurePath(file).parent, {}).setdefault(_name_of(blocks[0]), blocks[0])
    result = dict(files)
    for blocks_by_name in folders.values():
        arrays = {
            name: values for name, block in blocks_by_name.items() if (values := _array(block)) is not None
        }
        for names in matched_names(arrays):
            current, *others = (blocks_by_name[name] for name in names.values())
            try:
                joined = matched_block(current.file, arrays, names)
            except InputError:
                continue
            partners = ", ".join(PurePath(other.file).name for other in others)
            notice = Notice("files-joined", f"{current.file}: read together with {partners}")
            notices = [*current.notices, *joined.notices, notice]
            result[current.file] = [
                replace(joined, name=current.name, settings=current.settings, notices=notices)
            ]
            for other in others:
                result.pop(other.file, None)
    return result


def _name_of(block: Block) -> str:
    """The file's name, or the heading with it where only the heading names a quantity."""
    stem, heading = PurePath(block.file).stem, block.labels[0].strip()
    return heading if quantity_in(heading) and not quantity_in(stem) else stem


def _array(block: Block) -> Array | None:
    """In volts or amperes. None if a cell is no number, which is told when the file is read by itself."""
    quantity = (quantity_in(_name_of(block)) or ("id",))[0]
    unit = parse_unit(quantity, written_unit(quantity, block.labels[0]))
    try:
        columns = [
            parse_column(block.file, "", quantity, unit, cells, block.lines) for cells in block.columns
        ]
    except InputError:
        return None
    return np.column_stack([column.values for column in columns])

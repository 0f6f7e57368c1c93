"""Files in, measurements out: bytes -> blocks of cells -> tables -> recordings -> devices."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

from model_core.data.curve import Array, Bias
from model_core.data.device import Device
from model_core.data.small_signal import Measurement, SmallSignal
from model_core.errors import InputError, Notice, error_at
from model_core.files import PathLike, read_bytes
from model_core.readers.block import Block, Progress
from model_core.readers.meaning.biases import resolve_biases
from model_core.readers.meaning.table import Table, tables_in
from model_core.readers.measurements.capacitance import capacitances_in
from model_core.readers.measurements.grouping import group_into_devices
from model_core.readers.measurements.recordings import Recording, complete_rows, recordings_in
from model_core.readers.measurements.spectra import spectra_in
from model_core.readers.options import Answers, ReadOptions, checked_options
from model_core.readers.recognition import blocks_in

Part = Recording | SmallSignal


def read_data(paths: PathLike | Iterable[PathLike], **answers: Unpack[Answers]) -> list[Measurement]:
    """Read I-V, C-V and noise files together, for passing to `fit`.

    Args:
        paths: One file or several.
        area, perimeter: Of a junction whose file does not state them, in m² and m.
        The other keywords are those of `read_devices`.

    Returns:
        The devices, then the C-V curves (farads against volts) and the noise spectra (A²/Hz or V²/Hz).

    Raises:
        InputError: A file cannot be used. The message names the file, the line and the cause.

    Example:
        >>> from model_core import read_data, sample_files
        >>> [found.polarity for found in read_data([*sample_files("pmos"), *sample_files("nmos")])]
        ['n', 'p']
    """
    options = checked_options(**answers)
    listed = distinct_paths([paths] if isinstance(paths, str | os.PathLike) else paths)
    return assembled(
        [part for path in listed for part in parts_in(os.fspath(path), read_bytes(path), options)], options
    )


def read_devices(paths: PathLike | Iterable[PathLike], **answers: Unpack[Answers]) -> list[Device]:
    """Read I-V files, and group their curves into devices by polarity, size, temperature and name.

    Args:
        paths: One file or several, in any format of docs/data.md.
        w, l: The channel's width and length in metres. Like the next three, they overrule the files.
        m: The number of devices in parallel.
        temperature: In degrees Celsius.
        polarity: "n" or "p". With "p", positive data is taken as the magnitudes of a PMOS.
        vgs, vds, vbs: In volts, for files that have no column for that bias.
        vs: The source's voltage against ground in volts, where it was not zero.
        steps: A bias's volts for each sweep in turn, such as `{"vgs": [1, 2, 3]}`.
        columns: A quantity's column, by heading or 1-based number, such as `{"id": 3}`.
        units: A column's unit, such as `{"id": "mA"}`.
        negate: The quantities whose sign is to be reversed.
        sheet: The one sheet of a workbook to read.
        floor: The noise floor in amperes, in place of the estimate.
        keep: The codes of the health checks whose flagged points count all the same.

    Returns:
        The devices, NMOS first, in rising order of size and temperature. Their curves are in volts
        and amperes with physical signs.

    Raises:
        InputError: A file cannot be used. The message names the file, the line and the cause.

    Example:
        >>> from model_core import read_devices, sample_files
        >>> (device,) = read_devices(sample_files("nmos"), temperature=85)
        >>> device.polarity, device.temperature
        ('n', 85.0)
    """
    devices = []
    for found in read_data(paths, **answers):
        if not isinstance(found, Device):
            raise error_at(found.source, None, "it holds capacitance or noise, not I-V curves; use read_data")
        devices.append(found)
    return devices


def distinct_paths(paths: Iterable[PathLike]) -> list[PathLike]:
    """A file named twice would count twice in the fit."""
    distinct = {os.path.realpath(path): path for path in paths}
    if not distinct:
        raise InputError("no files were given")
    return list(distinct.values())


def parts_in(
    file: str, content: bytes, options: ReadOptions, progress: Progress = lambda _: None
) -> list[Part]:
    return parts_of(blocks_in(file, content, options, progress), options)


def parts_of(blocks: Iterable[Block], options: ReadOptions) -> list[Part]:
    parts: list[Part] = []
    tables: list[Table] = []
    for block in blocks:
        small_signal: Sequence[SmallSignal] = spectra_in(block, options) or capacitances_in(block, options)
        parts += small_signal
        tables += [] if small_signal else tables_in(block, options)
    tables = _with_drain_current(tables)
    for index, table in enumerate(tables):
        # Where each sweep has a table of its own, the steps are dealt out among the tables.
        dealt = {
            bias: levels[index] for bias, levels in options.steps.items() if len(levels) == len(tables) > 1
        }
        steps = {bias: levels for bias, levels in options.steps.items() if bias not in dealt}
        parts += recordings_in(table, replace(options, biases={**options.biases, **dealt}, steps=steps))
    return parts


def _with_drain_current(tables: list[Table]) -> list[Table]:
    """A table of something else, such as gm, may stand among those of the current."""
    wanted = [table for table in tables if table.columns.keys() & {"id", "isd"}]
    notices = [
        Notice("rows-left-out", f"{t.file}: left out a table without a drain current, on line {t.lines[0]}")
        for t in tables
        if not t.columns.keys() & {"id", "isd"}
    ]
    return [replace(table, notices=[*table.notices, *notices]) for table in wanted] or tables


def assembled(parts: Sequence[Part], options: ReadOptions) -> list[Measurement]:
    devices = group_into_devices([part for part in parts if isinstance(part, Recording)], options)
    others = [part for part in parts if not isinstance(part, Recording)]
    return [*devices, *sorted(others, key=lambda other: other.source)]


def read_biases(path: PathLike) -> tuple[dict[str, Array], list[Notice]]:
    """The bias of each row, in file order. Without a Vgs, a drain current `id` may stand in its place."""
    block = blocks_in(os.fspath(path), read_bytes(path), ReadOptions())[0]
    table = tables_in(block, ReadOptions())[0]
    by_current = "id" in table.columns and not any(
        name in ("vgs", "vsg", "vg", "vgb") for name in {*table.columns, *table.settings}
    )
    biases: dict[Bias, Array]
    biases, notices = resolve_biases(table, ReadOptions(biases={"vgs": 0.0} if by_current else {}))
    columns: dict[str, Array] = {
        name: values for name, values in biases.items() if name != "vgs" or not by_current
    }
    columns |= {"id": table.columns["id"]} if by_current else {}
    complete = complete_rows(table, list(columns.values()), notices)
    return {name: values[complete] for name, values in columns.items()}, [*table.notices, *notices]

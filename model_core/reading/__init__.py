"""Files in, measurements out: bytes -> blocks of cells -> tables -> recordings -> devices."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple, Unpack

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.measurement import Measurement
from model_core.errors import InputError, Notice, error_at
from model_core.files import PathLike, read_bytes
from model_core.measurements import kind_of, split
from model_core.readers.files.folders import Listing, list_files
from model_core.readers.meaning.biases import named_bias_notice, resolve_biases
from model_core.readers.meaning.table import tables_in
from model_core.readers.measurements.recordings import complete_rows
from model_core.readers.options import Answers, ReadOptions, checked_options
from model_core.readers.recognition import blocks_in
from model_core.reading.pipeline import Part, assembled, parts_in, read_contents, read_files

__all__ = [
    "Part",
    "Reading",
    "assembled",
    "parts_in",
    "read_biases",
    "read_contents",
    "read_data",
    "read_devices",
    "read_paths",
]

_MOST_REASONS_TOLD = 5


class Reading(NamedTuple):
    """Everything that some files and folders gave."""

    measurements: list[Measurement]
    listing: Listing
    # For each file of a folder that could not be used, the message why.
    unreadable: Mapping[str, str]

    @property
    def notices(self) -> list[Notice]:
        """One for each file that is unreadable or given twice, and one for all that are plainly no data."""
        notices = [
            Notice("file-skipped", f"left out {message}")
            for message in dict.fromkeys(self.unreadable.values())
        ]
        if others := [PurePath(file).name for file in self.listing.passed_over]:
            names = ", ".join(others[:_MOST_REASONS_TOLD]) + (
                ", ..." if len(others) > _MOST_REASONS_TOLD else ""
            )
            notices.append(
                Notice("files-passed-over", f"passed over {len(others)} file(s) that hold no data: {names}")
            )
        return [*notices, *self.listing.notices]


def read_paths(paths: PathLike | Iterable[PathLike], **answers: Unpack[Answers]) -> Reading:
    """As `read_data`, with the files that were left out kept apart from the measurements' warnings."""
    options = checked_options(**answers)
    listing = list_files([paths] if isinstance(paths, str | os.PathLike) else paths)
    found, unreadable = read_files(listing.files, read_bytes, options, listing.from_folders)
    if not found:
        raise InputError(f"no file can be read: {_summary({**unreadable, **listing.passed_over})}")
    return Reading(found, listing, unreadable)


def _summary(reasons: Mapping[str, str]) -> str:
    """Each cause once, with the first file that it holds for."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for file, reason in reasons.items():
        cause = re.sub(r"^(?:, line \d+)?: ", "", reason.removeprefix(file))
        # What follows in brackets, such as the columns, differs from file to file.
        alike.setdefault(cause.partition(" (")[0], []).append((file, cause))
    told = [
        f"{file} and {len(others)} more: {cause}" if others else f"{file}: {cause}"
        for (file, cause), *others in alike.values()
    ]
    if len(told) > _MOST_REASONS_TOLD:
        told[_MOST_REASONS_TOLD:] = [f"and {len(told) - _MOST_REASONS_TOLD} other cause(s)"]
    return " | ".join(told)


def read_data(paths: PathLike | Iterable[PathLike], **answers: Unpack[Answers]) -> list[Measurement]:
    """Read I-V, C-V, junction and noise files together, for passing to `fit`.

    Args:
        paths: Files or folders.
        area, perimeter: Of a junction whose file does not state them, in m² and m.
        The other keywords are those of `read_devices`.

    Returns:
        The devices, then the C-V curves (farads against volts), the junctions' I-V curves and the noise
        spectra (A²/Hz or V²/Hz).

    Raises:
        InputError: A file cannot be used. The message names the file, the line and the cause.

    Example:
        >>> from model_core import read_data, sample_files
        >>> [found.polarity for found in read_data([*sample_files("pmos"), *sample_files("nmos")])]
        ['n', 'p']
    """
    reading = read_paths(paths, **answers)
    devices, samples = split(reading.measurements)
    if not devices:
        samples[0] = replace(samples[0], warnings=(*samples[0].warnings, *reading.notices))
    return [*_with_notices(devices, reading.notices), *samples]


def read_devices(paths: PathLike | Iterable[PathLike], **answers: Unpack[Answers]) -> list[Device]:
    """Read I-V files, and group their curves into devices by polarity, size, temperature and name.

    Args:
        paths: Files in any format of docs/data.md, or folders, which are searched in depth. A folder's
            file that cannot be read stops nothing, and is told in the first device's `warnings`.
        w, l: The channel's width and length in metres. Like the next three, they overrule the files.
        m: The number of devices in parallel.
        temperature: In degrees Celsius.
        polarity: "n" or "p". With "p", positive data is taken as the magnitudes of a PMOS.
        vgs, vds, vbs: In volts, for files that have no column for that bias.
        vs: The source's voltage against ground in volts, where it was not zero.
        steps: A bias's volts for each sweep, through the files in their order, such as `{"vgs": [1, 2, 3]}`.
        columns: A quantity's column, by heading or 1-based number, such as `{"id": 3}`.
        units: A column's unit, such as `{"id": "mA"}`.
        negate: The quantities whose sign is to be reversed.
        sheet: The one sheet of a workbook to read.
        lines: The only lines to read, such as "12-80".
        files: Other answers for some files, by a pattern such as `{"*transfer*": {"vds": 0.1}}`.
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
    reading = read_paths(paths, **answers)
    devices, samples = split(reading.measurements)
    subjects = {sample.source: kind_of(sample).subject for sample in samples}
    for file, subject in subjects.items():
        if not devices or file not in reading.listing.from_folders:
            raise error_at(file, None, f"it holds {subject} and no I-V curves; use read_data")
    notices = reading.notices
    if subjects:
        listed = ", ".join(dict.fromkeys(subjects.values()))
        message = f"left out {len(subjects)} file(s) of {listed}; read_data reads them"
        notices.append(Notice("file-skipped", message))
    return _with_notices(devices, notices)


def _with_notices(devices: Iterable[Device], notices: list[Notice]) -> list[Device]:
    """The first device of each polarity carries what is said of the whole reading, so any fit repeats it."""
    found, told = list(devices), set()
    for index, device in enumerate(found if notices else ()):
        if device.polarity not in told:
            found[index] = replace(device, reading_notices=(*device.reading_notices, *notices))
            told.add(device.polarity)
    return found


def read_biases(path: PathLike) -> tuple[dict[str, Array], list[Notice]]:
    """The bias of each row, in file order. Without a Vgs, a drain current `id` may stand in its place."""
    block = blocks_in(os.fspath(path), read_bytes(path), ReadOptions())[0]
    table = tables_in(block, ReadOptions())[0]
    by_current = "id" in table.columns and not any(
        name in ("vgs", "vsg", "vg", "vgb") for name in {*table.columns, *table.settings}
    )
    biases, notices, from_name = resolve_biases(table, ReadOptions(biases={"vgs": 0.0} if by_current else {}))
    notices += [named_bias_notice(block.file, block.name, bias, biases[bias][0]) for bias in from_name]
    columns: dict[str, Array] = {
        name: values for name, values in biases.items() if name != "vgs" or not by_current
    }
    columns |= {"id": table.columns["id"]} if by_current else {}
    complete = complete_rows(table, list(columns.values()), notices)
    return {name: values[complete] for name, values in columns.items()}, [*table.notices, *notices]

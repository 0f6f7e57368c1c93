"""The files behind the paths that a user gives, with folders searched in depth."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from model_core.errors import InputError, Notice, error_at
from model_core.files import PathLike

MAX_FILES = 20_000
# For a file chooser's filter. The readers go by a file's content, so other suffixes work too.
DATA_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".mdm", ".xlsx", ".xls", ".ods", ".raw", ".mat", ".plt", ".lvm",
)  # fmt: skip
_OTHER_KINDS = {
    "a picture": "png jpg jpeg gif bmp tif tiff svg eps emf fig",
    "a document": "pdf md rst tex html htm doc docx odt ppt pptx odp",
    "a program": "py pyc ipynb m mlx r c cpp h sh bat exe dll vi tsp lua jl sce tcl",
    "a file of settings": "cfg ini json toml yaml yml",
    "a circuit or a model card": "lib mod model inc sub subckt cir ckt sp spi spice scs asc va osdi",
    "an archive": "zip gz tar tgz 7z rar",
    "a project; open it by its name": "fetfit",
}
_KIND_OF_SUFFIX = {
    f".{suffix}": kind for kind, suffixes in _OTHER_KINDS.items() for suffix in suffixes.split()
}
# What editors and operating systems leave behind.
_CLUTTER = re.compile(r"\..*|~\$.*|.*~|thumbs\.db|desktop\.ini|__macosx|__pycache__", re.IGNORECASE)


class Listing(NamedTuple):
    """Each file once, in the order given; those of a folder in the order of their names."""

    files: list[str]
    # The files that were found in a folder. One of them that cannot be read stops nothing.
    from_folders: frozenset[str]
    # What a folder holds besides, each with the reason why it is not opened.
    passed_over: dict[str, str]
    # The files that were named more than once, as they were first named.
    repeated: tuple[str, ...] = ()

    @property
    def notices(self) -> list[Notice]:
        return [copy_notice(file, file) for file in self.repeated]


def copy_notice(file: str, original: str) -> Notice:
    """Return the notice that `file` is left out because it is `original` again, or a copy of it."""
    cause = "it is given twice" if file == original else f"it holds the same readings as {original}"
    return Notice("duplicate-file", f"{file}: {cause}, so the readings count once")


def list_files(paths: Iterable[PathLike]) -> Listing:
    given = [os.fspath(path) for path in paths]
    if not given:
        raise InputError("no files were given")
    # By real path, since a file named twice would count twice in the fit.
    files: dict[str, str] = {}
    passed_over: dict[str, str] = {}
    for path in given:
        if not Path(path).is_dir():
            files.setdefault(os.path.realpath(path), path)
            continue
        count = 0
        for count, (file, reason) in enumerate(_entries(Path(path)), 1):
            if count > MAX_FILES:
                raise error_at(path, None, f"the folder holds more than the limit of {MAX_FILES} files")
            if reason:
                passed_over[file] = reason
            else:
                files.setdefault(os.path.realpath(file), file)
        if not count:
            raise error_at(path, None, "the folder holds no files")
    named = Counter(map(os.path.realpath, given))
    return Listing(
        list(files.values()),
        frozenset(file for real, file in files.items() if real not in named),
        {file: reason for file, reason in passed_over.items() if os.path.realpath(file) not in named},
        tuple(file for real, file in files.items() if named[real] > 1),
    )


def natural_order(name: str) -> list[tuple[str, float]]:
    """A key that sorts `2V` before `10V`, and `2.25V` before `2.5V`."""
    pieces = re.findall(r"(\D*)(\d{1,15}(?:[.p]\d{1,15})?|$)", name.lower())
    return [(words, float(digits.replace("p", ".") or -1)) for words, digits in pieces]


def _entries(folder: Path) -> Iterator[tuple[str, str]]:
    """Each file, with the reason not to open it or an empty text."""
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: natural_order(entry.name))
    except OSError as error:
        yield str(folder), f"the folder cannot be read ({error.strerror})"
        return
    for entry in entries:
        if _CLUTTER.fullmatch(entry.name):
            continue
        if entry.is_dir() and entry.is_symlink():
            yield str(entry), "it is a link to a folder, which is not followed"
        elif entry.is_dir():
            yield from _entries(entry)
        elif not entry.is_file():
            yield str(entry), "it is not a regular file"
        elif kind := _KIND_OF_SUFFIX.get(entry.suffix.lower()):
            yield str(entry), f"it is {kind}"
        else:
            yield str(entry), ""

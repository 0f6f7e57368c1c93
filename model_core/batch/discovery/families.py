"""Which files belong together, told from their names so that no file need be read twice."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from model_core.batch import outputs
from model_core.errors import InputError, error_at, printable
from model_core.project.storage import SUFFIX

JOINS = ("name", "folder")
MOST_FILES = 200_000
_CLUTTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
_CURRENT, _VOLTAGE = r"i_?(?:ds?|g|b|sub)", r"v_?(?:gs?|ds?|bs?|sb)"
_WORDS = "linear|lin|saturation|sat|subthreshold|sweep|dc|iv|cv|vbmin|vth|noise|ciss|coss|crss"
# The bias of a file that holds one curve may follow the word without a name, as in `output-40V`.
_CURVE = r"(?:output|transfer)(?:[-_ ]{1,2}\d+(?:[p.]\d+)?m?v)?"
_SWEEP = rf"{_CURRENT}[-_ ]?(?:vs[-_ ]?)?{_VOLTAGE}|{_VOLTAGE}[-_ ]?{_CURRENT}|{_CURVE}|{_WORDS}"
_BIAS = rf"{_VOLTAGE}[=_]?[-+mn]?\d+(?:[p.v]\d+)?(?:m?v(?![gdbs]))?"
# A word may follow a digit (dev1idvg) or a change of case (DevIdVg), but must not run on into a name.
_WHAT_WAS_SWEPT = re.compile(rf"(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))(?i:(?:{_SWEEP}|{_BIAS})+)(?![a-zA-Z])")
# An analyser's export ends in its count and time: `[dev3(12) _ 11_14_2019 6_29_53 PM]`.
_STAMP = re.compile(r"\(\d+\) ?[_;] ?\d+_\d+_\d+ \d+_\d+_\d+(?: [AP]M)?(?=\])")
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class Family(NamedTuple):
    """Files that are read together. Their sizes and identities may still make several devices of them."""

    name: str
    # Unique among the families, and safe as a file name.
    stem: str
    # Relative to the folder, with forward slashes.
    files: tuple[str, ...]


def find_families(folder: Path, out: Path, join: str = "name") -> list[Family]:
    if not folder.is_dir():
        raise error_at(
            str(folder), None, "this is not a folder" if folder.exists() else "the folder does not exist"
        )
    groups: dict[tuple[str, str], list[str]] = {}
    for count, file in enumerate(_files_in(folder, out), 1):
        if count > MOST_FILES:
            raise InputError(f"{folder} holds more than the limit of {MOST_FILES} files")
        groups.setdefault(_family_key(file, join), []).append(file)
    if not groups:
        raise error_at(str(folder), None, "the folder holds no files")
    named = [each for (name, _), files in groups.items() for each in _split_if_repeated(name, sorted(files))]
    named.sort(key=lambda family: (_natural_order(family[0]), family[1]))
    stems = Counter(_stem(name).lower() for name, _ in named)
    families = []
    for name, files in named:
        stem = _stem(name)
        if stems[stem.lower()] > 1:
            stem += _distinguishing_suffix(files)
        families.append(Family(printable(name), stem, tuple(files)))
    return families


def _files_in(folder: Path, out: Path) -> Iterator[str]:
    """The paths below `folder`, with those of links and closed folders, which then get a row that says so."""
    closed: list[OSError] = []
    for root, folders, files in os.walk(folder, onerror=closed.append):
        here = Path(root)
        ours = outputs.EVERYTHING if outputs.JOURNAL in files or here.resolve() == out.resolve() else ()
        folders[:] = [name for name in folders if name not in ours and not _CLUTTER.fullmatch(name)]
        for name in (*files, *(name for name in folders if (here / name).is_symlink())):
            if name not in ours and not _CLUTTER.fullmatch(name):
                yield (here / name).relative_to(folder).as_posix()
    yield from (Path(error.filename).relative_to(folder).as_posix() for error in closed)


def _family_key(file: str, join: str) -> tuple[str, str]:
    path = PurePosixPath(file)
    suffix = path.suffix if re.fullmatch(r"\.[A-Za-z]\w{0,6}", path.suffix) else ""
    bare = file.removesuffix(suffix)
    if suffix.lower() == SUFFIX:
        return bare, file
    if join == "folder":
        return "/".join(path.parent.parts) or "device", ""
    *folders, name = _STAMP.sub("", bare).split("/")
    parts = (*filter(_without_sweep, folders), _without_sweep(name))
    return "/".join(filter(None, parts)) or "device", suffix.lower()


def _without_sweep(name: str) -> str:
    pieces = _WHAT_WAS_SWEPT.split(name.replace("[]", ""))
    if len(pieces) == 1:
        return name
    # A minus sign before a number may belong to a die's position.
    joined = "_".join(
        filter(
            None, (re.sub(r"^(?:[_~ .]|-(?!\d+(?![a-zA-Z\d])))+|[-_~ .]+$", "", piece) for piece in pieces)
        )
    )
    return re.sub(r"_(?=[)\]])|(?<=[(\[])_", "", joined).replace("()", "")


def _split_if_repeated(name: str, files: list[str]) -> list[tuple[str, list[str]]]:
    """One sweep saved at two times may be of two devices, and nothing says which other sweep goes with it."""
    if len({_STAMP.sub("", file) for file in files}) < len(files):
        return [(file.rpartition(".")[0] or file, [file]) for file in files]
    return [(name, files)]


def _natural_order(name: str) -> list[str]:
    return [piece.zfill(20) if piece.isdigit() else piece.lower() for piece in re.split(r"(\d+)", name)]


def _stem(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.replace("µ", "u")).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9-]+", "_", plain)[-100:].strip("_-") or "device"
    return f"{stem}_" if _RESERVED_ON_WINDOWS.fullmatch(stem) else stem


def _distinguishing_suffix(files: list[str]) -> str:
    return "+" + hashlib.sha256(ascii(files[0]).encode()).hexdigest()[:10]

"""Reading text in whatever encoding it was saved, and writing it without risk to an existing file."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from model_core.errors import InputError, error_at

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The micro of a unit in UTF-8, and in the Japanese, Chinese, Korean, Greek and DOS code pages.
_OTHER_MICROS = re.compile(
    rb"(?<=[\s\d(\[/,;_])(?:\xc2\xb5|\xce\xbc|\x83\xca|\xa6\xcc|\xa3\x67|\xa5\xec|\xec|\xe6)(?=[AVFm]\b)"
)
_CONTROL_CHARACTERS = "\x00\x01\x02\x03\x04\x05\x06"


def read_bytes(path: PathLike, limit: int | None = None) -> bytes:
    name, limit = os.fspath(path), limit or MAX_FILE_BYTES
    if Path(path).is_dir():
        raise error_at(name, None, "this is a folder; give the files in it")
    try:
        if Path(path).stat().st_size > limit:
            raise error_at(name, None, f"the file is larger than the limit of {limit // 10**6} MB")
        with Path(path).open("rb") as stream:
            # A pipe or a device has no size.
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise error_at(name, None, "the file does not exist") from None
    except OSError as error:
        raise error_at(name, None, f"cannot be read ({error.strerror})") from None
    if len(content) > limit:
        raise error_at(name, None, f"the file is larger than the limit of {limit // 10**6} MB")
    return content


def read_lines(path: PathLike) -> list[str]:
    """The lines of a text file, numbered as an editor numbers them."""
    return as_text(os.fspath(path), read_bytes(path)).split("\n")


def as_text(name: str, content: bytes) -> str:
    """Decoded, with plain line ends."""
    # DOS programs end a text file with Ctrl-Z.
    text = _decode(content).rstrip("\x1a")
    # One quick pass over the bytes spares a large file a search for each character.
    suspect = np.frombuffer(content, np.uint8).min(initial=255) <= ord(max(_CONTROL_CHARACTERS))
    if suspect and any(character in text for character in _CONTROL_CHARACTERS):
        raise error_at(name, None, "this is a binary file, not text")
    if not text or text.isspace():
        raise error_at(name, None, "the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace").lstrip("\ufeff")
    head = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Only the units matter here. One that decodes to anything else is refused by name,
        # so a wrong guess cannot change a value.
        return _OTHER_MICROS.sub(b"\xb5", content).decode("cp1252", errors="replace")


def is_same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return False


def refuse_data_file(path: PathLike, sources: Iterable[PathLike]) -> None:
    if any(is_same_file(path, source) for source in sources):
        raise error_at(os.fspath(path), None, "this is one of the data files, so it was not overwritten")


def refuse_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """As `refuse_data_file`, for any file that was read: a card, a library, a recipe or answers."""
    if any(is_same_file(path, source) for source in inputs):
        raise error_at(os.fspath(path), None, "this is one of the inputs, so it was not overwritten")


def check_writable(path: PathLike) -> None:
    """Raise the `InputError` that writing would, as far as that can be told beforehand."""
    target = Path(os.path.realpath(path))
    try:
        _check_target(target)
        if not os.access(target.parent, os.W_OK):
            raise OSError("its folder is read-only")
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(path: PathLike, text: str) -> None:
    """As `write_bytes`, in UTF-8 with the system's line ends."""
    write_bytes(path, text.replace("\n", os.linesep).encode("utf-8", errors="backslashreplace"))


def write_bytes(path: PathLike, content: bytes) -> None:
    """Replace the file in one step: it holds either the old content or all of the new."""
    # Resolving keeps a symbolic link a link.
    target = Path(os.path.realpath(path))
    draft = target.parent / f".fetfit-{uuid.uuid4().hex}.tmp"
    try:
        _check_target(target)
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{os.fspath(path)}: cannot be written ({error.strerror or error})")


def _check_target(target: Path) -> None:
    if not target.parent.is_dir():
        raise OSError("its folder does not exist")
    if target.is_dir():
        raise OSError("it is a folder")
    if target.exists() and not target.is_file():
        raise OSError("it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")

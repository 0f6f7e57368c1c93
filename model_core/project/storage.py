"""The `.fetfit` file: a ZIP archive of one JSON document and one block of numbers. See docs/projects.md."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from model_core.compiled import build_question, build_stored, decode_model
from model_core.errors import InputError, error_at, printable, quoted
from model_core.files import PathLike, read_bytes, refuse_data_file, write_bytes
from model_core.modelling.model import Model
from model_core.models import register_model
from model_core.project.checks import check_objects
from model_core.project.codec import Decoder, Encoder
from model_core.project.state import Project
from model_core.project.stored_names import UnknownKind

SUFFIX = ".fetfit"
VERSION = 1
_FORMAT = "fetfit project"
_DOCUMENT, _ARRAYS = "project.json", "arrays.bin"
_HEAD_BYTES = 100
# Unpacked, in bytes.
_LIMITS = {_DOCUMENT: 200_000_000, _ARRAYS: 1_000_000_000}
# Readings hardly pack, so above this size it is not worth the time.
_MOST_PACKED = 4_000_000
_DAMAGE = (
    ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError, EOFError, OSError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def is_project(path: PathLike) -> bool:
    """By its content, whatever its name. Only for a file that cannot be looked at does the suffix decide."""
    try:
        if Path(path).is_file():
            with Path(path).open("rb") as stream:
                return _holds_project(stream, Path(path).suffix.lower() == SUFFIX)
    except (OSError, ValueError):
        pass
    return Path(path).suffix.lower() == SUFFIX and not os.path.isdir(path)  # noqa: PTH112


def is_project_content(content: bytes) -> bool:
    """As `is_project`, for the bytes of a file."""
    return _holds_project(io.BytesIO(content), has_suffix=False)


def _holds_project(stream: BinaryIO, has_suffix: bool) -> bool:
    head = stream.read(_HEAD_BYTES)
    if not head.startswith(b"PK\x03\x04"):
        # Cut off, or overwritten: saying that the project is damaged helps more than a reader's complaint.
        return has_suffix and (not head or b"\0\0\0\0" in head)
    try:
        with zipfile.ZipFile(stream) as archive:
            return _DOCUMENT in archive.namelist()
    except _DAMAGE:
        return has_suffix or _DOCUMENT.encode() in head


def write_project(project: Project, path: PathLike, view: Mapping[str, Any] | None = None) -> None:
    """`view` is the window's own JSON. On failure, raises `InputError` and leaves the old file as it was."""
    refuse_data_file(path, project.files)
    encoder = Encoder()
    root = encoder.encode(project)
    document = {"format": _FORMAT, "version": VERSION, "project": root, "view": view or {}}
    if encoder.compiled:
        document["compiled"] = encoder.compiled
    members = {
        _DOCUMENT: json.dumps(document | {"objects": encoder.objects}, separators=(",", ":")).encode(),
        _ARRAYS: bytes(encoder.arrays),
    }
    _check_sizes({member: len(content) for member, content in members.items()})
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members_out:
        for member, content in members.items():
            packed = member == _DOCUMENT or len(content) <= _MOST_PACKED
            members_out.writestr(member, content, zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED, 3)
    write_bytes(path, archive.getvalue())


def read_project(path: PathLike, build_models: bool = False) -> tuple[Project, dict[str, Any]]:
    """The project and its view. Raises `InputError` for a file that is damaged, or from a newer fetfit.

    A compiled model that this process has not opened comes as a stand-in, with its parameters and no curves.
    `build_models` builds and runs it instead, which only the user may ask for.
    """
    name, content = os.fspath(path), read_bytes(path, sum(_LIMITS.values()))
    if not content.startswith(b"PK"):
        raise error_at(name, None, "this is not a fetfit project")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_sizes({info.filename: info.file_size for info in archive.infolist()})
            document = json.loads(archive.read(_DOCUMENT))
            _check_version(document)
            arrays = archive.read(_ARRAYS)
        stored = document.get("compiled", {})
        compiled = {version: _compiled_model(data, build_models) for version, data in stored.items()}
        decoder = Decoder(document["objects"], arrays, compiled)
        project = decoder.decode(document["project"], Project)
        check_objects(decoder.objects.values())
        return project, dict(document.get("view", {}))
    except _Refusal as refusal:
        raise error_at(name, None, str(refusal)) from None
    except UnknownKind as unknown:
        cause = f"it holds measurements of the kind {quoted(str(unknown))}, which is not registered here"
        raise error_at(name, None, f"{cause}; open it in the program that registers that kind") from None
    except _DAMAGE as error:
        cause = f"{error} is missing" if type(error) is KeyError and " " not in str(error) else str(error)
        raise error_at(name, None, f"the project is damaged ({printable(cause[:200])})") from None


class _Refusal(InputError):
    """The file may be sound, but is not for this program to read."""


def _compiled_model(data: Any, build: bool) -> Model:
    model = decode_model(data)
    if build and build_question(model):
        try:
            register_model(build_stored(model))
        except InputError as error:
            raise _Refusal(f"its model {model.name} cannot be built: {error}") from None
        model = decode_model(data)
    return model


def _check_sizes(sizes: Mapping[str, int]) -> None:
    for member, limit in _LIMITS.items():
        if sizes.get(member, 0) > limit:
            raise _Refusal(f"the project's {member} is larger than the limit of {limit // 10**6} MB")


def _check_version(document: Mapping[str, Any]) -> None:
    if document.get("format") != _FORMAT:
        raise _Refusal("this is not a fetfit project")
    if (version := document["version"]) > VERSION:
        raise _Refusal(
            f"a newer fetfit saved this project, in format {version}; this one reads up to format "
            f"{VERSION}, so upgrade it"
        )

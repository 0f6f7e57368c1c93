"""Telling whether a recorded result still holds: by its files, the options, and the program that made it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from model_core.batch.discovery.families import Family
from model_core.batch.tasks import Request
from model_core.measurements import registered_kinds

# The first release hashed its own source in with the rest, and described the options by these fields, in
# this order. Both are needed to recognise its results.
_FIRST_RELEASE = bytes.fromhex("91bf12d34cb9f91e9fb3cc142d2d1d63f180b49b9d9578bff2668b50992a4bcd")
_OF_ANY_CURVE = "source polarity w l m temperature warnings"
_FIRST_RELEASE_FIELDS = {
    "Request": "model reading substrate fix start free recipe beside",
    "ReadOptions": "conditions biases steps columns units negated sheet polarity floor kept",
    "Recipe": "steps pull model from_start",
    "Step": "name parameters devices region vgs vds vbs targets optimiser loss loss_scale points tolerance "
    "thorough pull_factor balanced choose enabled",
    "Capacitance": f"{_OF_ANY_CURVE} kind voltage farads area perimeter",
    "Spectrum": f"{_OF_ANY_CURVE} frequency density input_referred vds vbs vgs id",
    "Notice": "code message",
}


class Fingerprint(NamedTuple):
    """Of one family's results. `text` is what the journal records."""

    inputs: str
    program: str
    # What the first release recorded for the same inputs.
    as_first_released: str

    @property
    def text(self) -> str:
        return f"{self.inputs}:{self.program}"

    def has_inputs_of(self, recorded: str) -> bool:
        """Whether `recorded` is of the same files and options, from whichever version of fetfit."""
        return recorded.partition(":")[0] in (self.inputs, self.as_first_released)


class Fingerprinter:
    """For the families of one run. `model_version` is that of a model registered at run time."""

    def __init__(self, request: Request, model_version: str = "") -> None:
        self._program = _program_digest()
        # A further kind of measurement changes what is read from the same files.
        kinds = sorted(kind.name for kind in registered_kinds())
        self._options = _digest(ascii([_described(request, by_name=True), model_version, *kinds]).encode())
        self._released_options = _digest(_FIRST_RELEASE + ascii(_described(request, by_name=False)).encode())

    def of(self, family: Family, contents: Sequence[bytes | str]) -> Fingerprint:
        """`contents` are each file's bytes, or why they could not be had."""
        files = ascii(family).encode() + b"".join(
            _digest(content if isinstance(content, bytes) else ascii(content).encode())
            for content in contents
        )
        now, then = (_digest(options + files).hex() for options in (self._options, self._released_options))
        return Fingerprint(now, self._program, then)


def _program_digest() -> str:
    """Of the source, since equations and readers may change while the version number does not."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return _digest(b"".join(source.read_bytes() for source in sources)).hex()


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _described(value: object, by_name: bool) -> object:
    """Plain values with the same text in every process, which a set or a shortened array would not have.

    With `by_name`, a field at its default is left out, so that adding an option does not outdate results.
    Without it the form is the first release's, unless a newer option is in use.
    """
    if isinstance(value, np.ndarray):
        return value.tolist()
    if is_dataclass(value):
        released = [] if by_name else _FIRST_RELEASE_FIELDS.get(type(value).__name__, "").split()
        others = [each.name for each in fields(value) if each.name not in released and _is_set(value, each)]
        return [
            *(_described(getattr(value, name), by_name) for name in released),
            *((name, _described(getattr(value, name), by_name)) for name in sorted(others)),
        ]
    if isinstance(value, Mapping):
        return sorted((key, _described(each, by_name)) for key, each in value.items())
    if isinstance(value, tuple | list):
        return [_described(each, by_name) for each in value]
    return sorted(value) if isinstance(value, frozenset) else value


def _is_set(owner: object, field: Field[Any]) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return default is MISSING or _described(getattr(owner, field.name), True) != _described(default, True)

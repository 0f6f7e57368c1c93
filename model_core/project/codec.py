"""Immutable values as JSON and back, named by `stored_names.py` and typed by their annotations.

A file can only fill in the fields of the types that a project holds. It never names code to run.
"""

import math
from collections.abc import Mapping
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from model_core.compiled import encode_model
from model_core.data.measurement import Sample
from model_core.fitting.result import FitResult
from model_core.modelling.model import Model
from model_core.models import get_model
from model_core.project.stored_names import CARRIED, RECORDS, WORDS, record_of, sample_class
from model_core.project.upgrades import with_subjects

_NOT_FINITE = ("nan", "inf", "-inf")
_DTYPES = {"float64": "<f8", "mask": "u1"}


class Encoder:
    """What is known by its identity, such as a device in many fits, is written once and referred to."""

    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays = bytearray()
        # The source, or the library's hash, of each compiled model, by its version.
        self.compiled: dict[str, dict[str, Any]] = {}
        # Holding each value keeps its id from being used again.
        self._written: dict[int, tuple[object, dict[str, Any]]] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Enum):
            return next(word for word, member in WORDS[type(value)].items() if member is value)
        if value is None or isinstance(value, str | int):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else repr(value)
        if isinstance(value, Model):
            return self._model(value)
        if isinstance(value, Mapping):
            return {key: self.encode(item) for key, item in value.items()}
        kind: type = type(value)
        if isinstance(value, np.ndarray) or _is_shared(kind):
            return self._reference(value)
        if kind in RECORDS:
            return self._record(value)
        return [self.encode(item) for item in (sorted(value) if isinstance(value, frozenset) else value)]

    def _model(self, model: Model) -> dict[str, Any]:
        optional = [name for name in model.names if name in model.optional]
        record = {"name": model.name, "substrate": model.substrate, "optional": optional}
        if model.version not in self.compiled and (stored := encode_model(model)):
            self.compiled[model.version] = stored
        return record | ({"compiled": model.version} if model.version in self.compiled else {})

    def _record(self, value: Any) -> dict[str, Any]:
        kind: type = type(value)
        record = {}
        for stored, attribute in record_of(kind).fields.items():
            item = getattr(value, attribute)
            # Most fields of a curve are None, as they are by default.
            is_none_by_default = getattr(kind, attribute, 0) is None
            if item is not None or not is_none_by_default:
                record[stored] = self.encode(item)
        if record_of(kind).carries:
            record[CARRIED] = self.encode({**value.small_signal_values, **value.passed_through})
        return record

    def _reference(self, value: object) -> dict[str, Any]:
        if id(value) not in self._written:
            if isinstance(value, np.ndarray):
                kind = "mask" if value.dtype == bool else "float64"
                reference = {"array": kind, "offset": len(self.arrays), "count": len(value)}
                self.arrays += value.astype(_DTYPES[kind]).tobytes()
                self.arrays += bytes(-len(self.arrays) % 8)
            else:
                self.objects.append({"type": record_of(type(value)).object_type, **self._record(value)})
                reference = {"object": len(self.objects) - 1}
            self._written[id(value)] = value, reference
        return self._written[id(value)][1]


class Decoder:
    """Raises `ValueError`, `TypeError` or `LookupError` for anything but what the annotation allows."""

    def __init__(self, objects: list[dict[str, Any]], arrays: bytes, compiled: Mapping[str, Model]) -> None:
        self._records, self._arrays, self._compiled = objects, arrays, compiled
        self._read: dict[tuple[str, int, int], object] = {}
        self.objects: dict[int, object] = {}

    def decode(self, data: Any, hint: Any) -> Any:
        origin, arguments = _parts(hint)
        if hint is float:
            return float(data if data in _NOT_FINITE else _of_type(data, float, int))
        if hint in (str, int, bool, NoneType):
            return _of_type(data, hint)
        if origin in (Union, UnionType):
            return self._one_of(data, arguments)
        if hint is np.ndarray:
            return self._array(data, "float64")
        if origin is np.ndarray:
            return self._array(data, "mask" if get_args(arguments[1])[0] is np.bool_ else "float64")
        if origin is Literal:
            return arguments[arguments.index(data)]
        if origin in (Mapping, dict):
            return {key: self.decode(item, arguments[1]) for key, item in _of_type(data, dict).items()}
        if origin in (tuple, frozenset):
            uniform = origin is frozenset or arguments[-1] is Ellipsis
            hints = arguments[:1] * len(data) if uniform else arguments
            return origin(self.decode(*pair) for pair in zip(_of_type(data, list), hints, strict=True))
        if hint is Model:
            is_compiled = "compiled" in data
            model = (
                self._compiled[data["compiled"]]
                if is_compiled
                else get_model(data["name"], data["substrate"])
            )
            return model.including(data["optional"])
        if hint is Sample:
            return self._shared(data, sample_class(self._records[_of_type(data["object"], int)]["type"]))
        if hint in WORDS:
            return WORDS[hint][_of_type(data, str).lower()]
        return self._shared(data, hint) if _is_shared(hint) else self._record(data, hint)

    def _one_of(self, data: Any, hints: tuple[Any, ...]) -> Any:
        if data is None:
            return self.decode(data, NoneType if NoneType in hints else hints[0])
        if isinstance(data, str) and str in hints:
            return data
        return self.decode(data, hints[0])

    def _array(self, data: Any, kind: str) -> Any:
        if data["array"] != kind or _of_type(data["count"], int) < 0:
            raise ValueError(f"an array of the kind {kind} is missing")
        # An array that several curves share stays one, or it would be written again for each of them.
        if (key := (kind, data["count"], data["offset"])) not in self._read:
            values = np.frombuffer(self._arrays, _DTYPES[kind], *key[1:])
            self._read[key] = values != 0 if kind == "mask" else values
        return self._read[key]

    def _shared(self, data: Any, kind: type) -> object:
        index = _of_type(data["object"], int)
        if self._records[index]["type"] != record_of(kind).object_type:
            raise ValueError(f"object {index} is not a {record_of(kind).object_type}")
        if index not in self.objects:
            self.objects[index] = self._record(self._records[index], kind)
        return self.objects[index]

    def _record(self, data: Any, kind: type) -> object:
        """A missing field takes its default, and an unknown one is passed over."""
        given, hints = _of_type(data, dict), _field_types(kind)
        present = {
            attribute: given[stored]
            for stored, attribute in record_of(kind).fields.items()
            if stored in given
        }
        values = {attribute: self.decode(item, hints[attribute]) for attribute, item in present.items()}
        if record_of(kind).carries:
            carried = self.decode(given.get(CARRIED, {}), Mapping[str, float | str])
            values["small_signal_values"], values["passed_through"] = values["model"].split_other_values(
                carried
            )
        if kind is FitResult and any("device_names" not in notice for notice in given.get("notices", ())):
            return with_subjects(FitResult(**values))
        return kind(**values)


def _of_type(data: Any, *kinds: type) -> Any:
    if type(data) not in kinds:
        raise TypeError(f"found {type(data).__name__} in place of {kinds[0].__name__}")
    return data


@cache
def _parts(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    return get_origin(hint), get_args(hint)


def _is_shared(kind: type) -> bool:
    return issubclass(kind, Sample) or (kind in RECORDS and bool(RECORDS[kind].object_type))


@cache
def _field_types(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)

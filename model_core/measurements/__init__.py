"""The kinds of measurement. A new one needs its own module and one entry here."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError, quoted
from model_core.measurements.capacitance import CvKind
from model_core.measurements.diode import DiodeKind
from model_core.measurements.iv import IvKind
from model_core.measurements.kind import Kind, M
from model_core.measurements.noise import NoiseKind
from model_core.modelling.card import Card
from model_core.readers.files.folders import copy_notice

# A fit goes through them from the first to the last. A table is offered to them from the last to the first,
# so that a kind need not know those that are added after it.
KINDS: list[Kind[Any]] = [IvKind(), DiodeKind(), CvKind(), NoiseKind()]
_BUILT_IN = tuple(KINDS)
_NAME = re.compile(r"[a-z][a-z0-9-]{0,63}")


def kind_of(measurement: M) -> Kind[M]:
    """Return the description of this measurement. Raises `InputError` if its kind is not registered."""
    return kind_holding(type(measurement))


def kind_holding(cls: type[M]) -> Kind[M]:
    """As `kind_of`, for a class of measurements."""
    for kind in KINDS:
        if kind.holds is cls:
            return kind
    raise InputError(f"{cls.__name__} is no kind of measurement that is registered")


def split(measurements: Iterable[Measurement]) -> tuple[list[Device], list[Sample]]:
    """Return the devices with their I-V curves, and all the other measurements, each in the order given."""
    found = list(measurements)
    devices = [each for each in found if isinstance(each, Device)]
    return devices, [each for each in found if not isinstance(each, Device)]


def by_kind(samples: Iterable[Sample]) -> list[tuple[Kind[Any], list[Sample]]]:
    """Return each kind that has samples, with those samples, in an order that no file's name affects."""
    groups: dict[Kind[Any], list[Sample]] = {kind: [] for kind in KINDS}
    for sample in sorted(samples, key=lambda each: each.content):
        groups[kind_of(sample)].append(sample)
    return [(kind, own) for kind, own in groups.items() if own]


def without_copies(samples: Iterable[Sample]) -> list[Sample]:
    """Return the samples without those that repeat an earlier one, which then has a warning of that."""
    kept: dict[tuple[str | bytes, ...], Sample] = {}
    for sample in samples:
        first = kept.setdefault(sample.content, sample)
        notice = copy_notice(sample.source, first.source)
        if sample.source != first.source and notice not in first.warnings:
            kept[sample.content] = replace(first, warnings=(*first.warnings, notice))
    return list(kept.values())


def figure_texts(values: Mapping[str, float]) -> list[tuple[str, str]]:
    """Return each of the kinds' `figures` as its name and its value with the unit, such as "3.45e-08 m"."""
    units = {name: unit for kind in KINDS for name, unit in kind.figure_units.items()}
    return [(name, f"{value:.4g} {units.get(name, '')}".rstrip()) for name, value in values.items()]


def predicted(card: Card, measurement: Measurement) -> Array | None:
    """Return what the simulator gives at each reading; None where the card has nothing to say."""
    return kind_of(measurement).predicted(card, measurement)


def register_kind(kind: Kind[Any]) -> None:
    """Make a kind of measurement known to this process, and to the workers of any batch that it runs.

    It replaces an earlier one of that name. Raises `InputError` for the name of a built-in kind, and for a
    class of measurement that is no dataclass derived from `Sample`, or that another kind holds.
    """
    if not _NAME.fullmatch(kind.name):
        raise InputError(f"{quoted(kind.name)} cannot name a kind: use small letters, digits and hyphens")
    if any(kind.name == other.name for other in _BUILT_IN):
        raise InputError(f"{kind.name} is a built-in kind of measurement, and cannot be replaced")
    if not issubclass(kind.holds, Sample) or kind.holds is Sample:
        raise InputError(f"the measurements of {kind.name} must be a dataclass that is derived from Sample")
    for other in KINDS:
        if other.holds is kind.holds and other.name != kind.name:
            raise InputError(f"{kind.holds.__name__} already belongs to the kind {other.name}")
    unregister_kind(kind.name)
    KINDS.append(kind)


def unregister_kind(name: str) -> None:
    """Undo `register_kind`. A name that is not registered is passed over."""
    KINDS[len(_BUILT_IN) :] = [kind for kind in registered_kinds() if kind.name != name]


def registered_kinds() -> list[Kind[Any]]:
    """Return those that are not built in."""
    return KINDS[len(_BUILT_IN) :]

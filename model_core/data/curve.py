"""Readings, in volts and amperes with physical signs: a conducting PMOS has negative Vgs, Vds and Id."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Bias = Literal["vgs", "vds", "vbs"]
Mark = Literal["at_limit", "bad_status", "excluded", "restored"]
BIASES: tuple[Bias, ...] = ("vgs", "vds", "vbs")


@dataclass(frozen=True, eq=False)
class Points:
    """Equal-length, read-only arrays. Currents flow into their terminal."""

    vgs: Array
    vds: Array
    vbs: Array
    id: Array

    def __post_init__(self) -> None:
        for values in self._arrays().values():
            values.setflags(write=False)

    def __len__(self) -> int:
        return len(self.id)

    def bias(self, name: Bias) -> Array:
        return {"vgs": self.vgs, "vds": self.vds, "vbs": self.vbs}[name]

    def take(self, rows: Indices | Mask | slice) -> Self:
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def _arrays(self) -> dict[str, Array]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True, eq=False)
class Curve(Points):
    """One sweep of a device, as read-only arrays of equal length.

    The readings run from the end of the sweep that is nearer to 0 V, in whatever order the file has them.
    Only a sweep out and back keeps the order measured.

    Attributes:
        vgs, vds, vbs: Gate, drain and body voltage against the source, in volts.
        id: The current into the drain in amperes, so it is negative in a conducting PMOS.
        ig, ib: The currents into the gate and the body in amperes, or None where not measured.
        swept: The bias that moves, "vgs", "vds" or "vbs"; None for scattered points.
        source: The file that it was read from.

    Example:
        >>> from model_core import read_devices, sample_files
        >>> (device,) = read_devices(sample_files("nmos"))
        >>> sorted({curve.swept for curve in device.curves})
        ['vds', 'vgs']
    """

    ig: Array | None = None
    ib: Array | None = None
    swept: Bias | None = None
    source: str = ""
    # The instrument's current limits in amperes, as magnitudes, where the file states them.
    id_limit: float | None = None
    ig_limit: float | None = None
    # Readings whose status says that a channel was at compliance, and those with any other bad status.
    at_limit: Mask | None = None
    bad_status: Mask | None = None
    # Readings that the user has left out, and those that the user has put back in spite of a flag.
    excluded: Mask | None = None
    restored: Mask | None = None


def sort_keys(curve: Curve) -> list[Array | Mask]:
    """Return keys for `np.lexsort` that order readings by Id first, and tie only those that are equal."""
    columns = curve.bad_status, curve.at_limit, curve.ib, curve.ig, curve.vgs, curve.vds, curve.vbs, curve.id
    return [values for values in columns if values is not None]


def join_points(parts: Sequence[Points]) -> Points:
    if len(parts) == 1:
        return Points(parts[0].vgs, parts[0].vds, parts[0].vbs, parts[0].id)
    return Points(*(np.concatenate([getattr(part, name) for part in parts]) for name in (*BIASES, "id")))


def join_marks(curves: Sequence[Curve], name: Mark) -> Mask:
    marks = [getattr(curve, name) for curve in curves]
    return np.concatenate(
        [
            np.zeros(len(c), dtype=bool) if mark is None else mark
            for c, mark in zip(curves, marks, strict=True)
        ]
    )

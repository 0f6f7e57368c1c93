"""One transistor at one temperature, with all its curves."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

import numpy as np

from model_core.data.curve import Curve, Indices, Mask, Points, join_marks, join_points
from model_core.data.health import examine
from model_core.data.health.findings import Finding, checked_causes
from model_core.data.noise import noise_floor
from model_core.errors import InputError, Notice

Polarity = Literal["n", "p"]

ROOM_CELSIUS = 27.0
ASSUMED_SIZE = 1e-6

# Label, lowest, highest, and how to put it right.
_LIMITS = {
    "w": ("W", 1e-9, 100.0, "it is in metres, so write 10u for 10 µm"),
    "l": ("L", 1e-9, 1e-2, "it is in metres, so write 0.5u for 0.5 µm"),
    "m": ("M", 1e-3, 1e9, "it is the number of devices in parallel"),
    "temperature": ("the temperature", -272.0, 700.0, "it is in Celsius"),
    "floor": ("the noise floor", 1e-18, 1e3, "it is in amperes"),
}
CONDITIONS = ("w", "l", "m", "temperature")


class Origin(StrEnum):
    """Where a fact about a device came from."""

    USER = "user"
    HEADER = "header"
    COLUMN = "column"
    FILE_NAME = "file name"
    FOLDER_NAME = "folder name"
    DATA = "data"
    ASSUMED = "assumed"


def sign_of(polarity: Polarity) -> int:
    return 1 if polarity == "n" else -1


def channel_type(polarity: Polarity) -> str:
    return "NMOS" if polarity == "n" else "PMOS"


def checked(condition: str, value: float) -> float:
    """`value` if it is possible for W, L, M, the temperature or the floor."""
    label, low, high, hint = _LIMITS[condition]
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{label} cannot be {value:g} (limits {low:g} to {high:g}): {hint}")
    # Drops the binary noise of unit conversion, so that equal sizes compare equal.
    return float(f"{value:.12g}")


@dataclass(frozen=True, eq=False)
class Device:
    """One transistor at one temperature, with all its curves. It is immutable; `read_devices` makes it.

    Attributes:
        name: Its type, size and temperature, such as `NMOS 10/0.5 µm 27 °C`.
        polarity: "n" or "p".
        curves: Its sweeps, file by file, in an order that their biases decide and the files' names do not.
        w, l: The drawn channel width and length in metres, or None where unknown.
        m: The number of such transistors in parallel.
        temperature: In degrees Celsius.
        origins: Where each of "polarity", "w", "l", "m" and "temperature" came from.
        files: The files that it was read from.
        floor: The noise floor in amperes. Smaller currents do not count in a fit.
        warnings: What the readers assumed or left out, and what the health checks found.

    Example:
        >>> from model_core import read_devices, sample_files
        >>> (device,) = read_devices(sample_files("pmos"))
        >>> device.polarity, len(device.files)
        ('p', 2)
    """

    name: str
    polarity: Polarity
    curves: tuple[Curve, ...] = field(repr=False)
    w: float | None = None
    l: float | None = None
    m: float = 1.0
    temperature: float = ROOM_CELSIUS
    # The die, module or name that a file gives it.
    identity: str = ""
    origins: Mapping[str, Origin] = field(default_factory=dict)
    reading_notices: tuple[Notice, ...] = ()
    given_floor: float | None = None
    # A part whose body is tied to its source inside the package.
    three_terminal: bool = False
    # The causes whose flagged points count all the same.
    kept: frozenset[str] = frozenset()

    @cached_property
    def points(self) -> Points:
        return join_points(self.curves)

    @cached_property
    def floor(self) -> float:
        """The current below which readings are not trusted."""
        return self.given_floor or noise_floor(self.curves)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return examine(self.curves, sign_of(self.polarity), self.floor, self.three_terminal)

    @property
    def flags(self) -> dict[str, Mask]:
        """For each warning code, the points that it flags, whether or not they were put back."""
        return {finding.code: finding.points for finding in self.findings if finding.points.any()}

    @cached_property
    def excluded(self) -> Mask:
        """The points that the user has left out."""
        return _read_only(join_marks(self.curves, "excluded"))

    @cached_property
    def restored(self) -> Mask:
        """The points that the user has put back one by one."""
        return _read_only(join_marks(self.curves, "restored"))

    @cached_property
    def counted(self) -> Mask:
        """The points that fits and errors may use: not excluded, and not flagged unless put back."""
        sound = np.ones(len(self.points), dtype=bool)
        for code, points in self.flags.items():
            if code not in self.kept:
                sound &= ~points
        return _read_only((sound | self.restored) & ~self.excluded)

    @cached_property
    def curve_rows(self) -> tuple[slice, ...]:
        """Where each curve lies in `points`, and so in every mask."""
        ends = np.cumsum([len(curve) for curve in self.curves]).tolist()
        return tuple(slice(end - len(curve), end) for curve, end in zip(self.curves, ends, strict=True))

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(curve.source for curve in self.curves))

    @property
    def has_size(self) -> bool:
        return self.w is not None and self.l is not None

    @property
    def size(self) -> tuple[float, float]:
        """The W and L to simulate with: equal where either is unknown."""
        return self.w or self.l or ASSUMED_SIZE, self.l or self.w or ASSUMED_SIZE

    @property
    def warnings(self) -> tuple[Notice, ...]:
        notices = (*self.reading_notices, *map(self._health_notice, self.findings))
        if self.origins.get("temperature") is Origin.ASSUMED:
            message = f"no temperature is given, so {self.temperature:g} °C is assumed"
            notices += (Notice("temperature-assumed", message),)
        if self.has_size:
            return notices
        unknown = " and ".join(name for name, value in (("W", self.w), ("L", self.l)) if value is None)
        message = f"{unknown} unknown, so W = L is assumed and KP is the gain factor of the whole device"
        return (*notices, Notice("no-geometry", message, parameters=("KP",)))

    def with_condition(self, condition: str, value: float) -> "Device":
        """A copy in which the user has set W, L, M or the temperature."""
        changes = {condition: checked(condition, value), "origins": {**self.origins, condition: Origin.USER}}
        return replace(self, **changes)  # type: ignore[arg-type]

    def with_excluded(self, rows: Indices | Mask) -> "Device":
        """A copy in which these points do not count."""
        chosen = self._mask(rows)
        return self._with_choices(self.excluded | chosen, self.restored & ~chosen, self.kept)

    def with_restored(self, rows: Indices | Mask) -> "Device":
        """A copy in which these points count, whoever left them out."""
        chosen, flagged = self._mask(rows), self._mask(np.empty(0, dtype=np.intp))
        for points in self.flags.values():
            flagged |= points
        return self._with_choices(self.excluded & ~chosen, self.restored | (chosen & flagged), self.kept)

    def with_kept(self, causes: str | Iterable[str]) -> "Device":
        """A copy in which the points flagged for just these causes count; "all" spares the noise floor."""
        return self._with_choices(self.excluded, self.restored, checked_causes(causes))

    def without_choices(self) -> "Device":
        """A copy in which the flags alone decide what counts."""
        nothing = np.zeros(len(self.points), dtype=bool)
        return self._with_choices(nothing, nothing, frozenset())

    def _mask(self, rows: Indices | Mask) -> Mask:
        mask = np.zeros(len(self.points), dtype=bool)
        if len(rows):
            mask[rows] = True
        return mask

    def _with_choices(self, excluded: Mask, restored: Mask, kept: frozenset[str]) -> "Device":
        def part(mask: Mask, rows: slice) -> Mask | None:
            return mask[rows] if mask[rows].any() else None

        curves = tuple(
            replace(curve, excluded=part(excluded, rows), restored=part(restored, rows))
            for curve, rows in zip(self.curves, self.curve_rows, strict=True)
        )
        changed = replace(self, curves=curves, kept=kept)
        # The readings are the same, so they need not be examined again.
        known = {name: value for name, value in vars(self).items() if name in ("points", "floor", "findings")}
        vars(changed).update(known)
        return changed

    def _health_notice(self, finding: Finding) -> Notice:
        flagged = int(finding.points.sum())
        out = int((finding.points & ~self.counted).sum())
        if not flagged:
            return Notice(finding.code, finding.explanation, parameters=finding.parameters)
        fate = "put back" if not out else "left out" if out == flagged else f"flagged, {out} of them left out"
        count = "1 point" if flagged == 1 else f"{flagged} points"
        return Notice(finding.code, f"{finding.explanation} ({count} {fate})", parameters=finding.parameters)


def _read_only(mask: Mask) -> Mask:
    mask.setflags(write=False)
    return mask

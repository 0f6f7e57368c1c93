"""What the user says about the files, where they are silent or wrong."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Any, TypedDict, Unpack

from model_core.data.curve import BIASES, Bias
from model_core.data.device import CONDITIONS, Polarity, checked
from model_core.data.health.findings import checked_causes
from model_core.errors import InputError, error_at, quoted
from model_core.files import PathLike, read_lines, write_text
from model_core.readers.meaning.quantities import is_unit, quantity_named
from model_core.units import parse_number

# As a column's name, it keeps the quantity from being read at all.
IGNORED = "none"
_ANSWERS_KEY, _ANSWERS_VERSION = "fetfit_answers", 2
_SINCE_VERSION_2 = {"lines", "files"}


class Answers(TypedDict, total=False):
    """The keywords of `read_devices`; see docs/python.md."""

    w: float | None
    l: float | None
    m: float | None
    temperature: float | None
    polarity: str | None
    vgs: float | None
    vds: float | None
    vbs: float | None
    vs: float | None
    steps: Mapping[str, Sequence[float]] | None
    columns: Mapping[str, str | int] | None
    units: Mapping[str, str] | None
    negate: Iterable[str] | None
    sheet: str | None
    floor: float | None
    keep: Iterable[str] | None
    area: float | None
    perimeter: float | None
    lines: str | None
    files: "Mapping[str, Answers] | None"


@dataclass(frozen=True)
class ReadOptions:
    # W, L, M and temperature, and a junction's area and perimeter; they overrule the files.
    conditions: Mapping[str, float] = field(default_factory=dict)
    # For files that have no column for the bias, or for the source's voltage `vs`.
    biases: Mapping[str, float] = field(default_factory=dict)
    # A bias that the file leaves out: its value for each sweep in turn.
    steps: Mapping[Bias, Sequence[float]] = field(default_factory=dict)
    # quantity: column name or 1-based number
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    negated: frozenset[str] = frozenset()
    sheet: str | None = None
    polarity: Polarity | None = None
    floor: float | None = None
    kept: frozenset[str] = frozenset()
    # The first and the last line to read, counted from 1.
    first_line: int = 1
    last_line: int | None = None
    # For the files whose path ends in a pattern such as `*transfer*`, the options that replace these.
    by_pattern: Mapping[str, "ReadOptions"] = field(default_factory=dict)

    def for_file(self, file: str) -> "ReadOptions":
        path = PurePath(file).as_posix().lower()
        for pattern, options in self.by_pattern.items():
            if fnmatchcase(f"/{path}", f"*/{pattern.lower()}"):
                return options
        return self


def checked_options(**answers: Unpack[Answers]) -> ReadOptions:
    given: dict[str, Any] = {name: value for name, value in answers.items() if value is not None}
    if unknown := given.keys() - Answers.__annotations__.keys():
        raise TypeError(f"unexpected keyword {min(unknown)!r}")
    steps = {name.lower(): list(map(float, values)) for name, values in given.get("steps", {}).items()}
    if strange := steps.keys() - set(BIASES):
        raise InputError(f"steps are for {', '.join(BIASES)}, not {quoted(min(strange))}")
    numbers = {name: [given[name]] for name in (*BIASES, "vs", "area", "perimeter") if name in given}
    for name, values in (numbers | steps).items():
        is_extent = name in ("area", "perimeter")
        if not all(map(math.isfinite, values)) or (is_extent and values[0] < 0):
            wanted = "a finite number of at least 0" if is_extent else "a finite number"
            raise InputError(f"{name} must be {wanted}, not {values[0]}")
    units = {quantity_named(name): unit for name, unit in given.get("units", {}).items()}
    for quantity, unit in units.items():
        if not is_unit(quantity, unit):
            raise InputError(f"{quoted(unit)} is not a unit of {quantity}")
    negate = given.get("negate", ())
    return ReadOptions(
        {name: checked(name, given[name]) for name in CONDITIONS if name in given}
        | {name: given[name] for name in ("area", "perimeter") if name in given},
        {name: given[name] for name in (*BIASES, "vs") if name in given},
        steps,
        {quantity_named(name): str(column) for name, column in given.get("columns", {}).items()},
        units,
        frozenset(map(quantity_named, [negate] if isinstance(negate, str) else negate)),
        given.get("sheet"),
        _polarity_named(given["polarity"]) if "polarity" in given else None,
        checked("floor", given["floor"]) if "floor" in given else None,
        checked_causes(given.get("keep", ())),
        *_line_range(given.get("lines", "-")),
        {pattern: _options_of_file(given, own) for pattern, own in given.get("files", {}).items()},
    )


def _options_of_file(shared: Mapping[str, Any], own: Answers) -> ReadOptions:
    if not_per_file := own.keys() & {"files", "floor", "keep"}:
        raise InputError(f"{min(not_per_file)} cannot be given for single files")
    answers: dict[str, Any] = {**shared, "files": None, **own}
    return checked_options(**answers)


def _line_range(text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"\s*(\d{0,9})\s*(?:[-:]\s*(\d{0,9})\s*)?", str(text))
    if match:
        first, last = int(match[1] or 1), int(match[2]) if match[2] else None
        if first >= 1 and (last is None or last >= first):
            return first, last
    raise InputError(f"the lines are given as FIRST-LAST, such as 12-80 or 12-, not {quoted(str(text))}")


def parse_list(text: str, what: str) -> list[float]:
    """Numbers with commas or spaces between them."""
    return [parse_number(part, what) for part in text.replace(",", " ").split()]


def write_answers(answers: Answers, path: PathLike) -> None:
    """In the oldest format that holds them, so that earlier releases read them where they can."""
    version = 2 if answers.keys() & _SINCE_VERSION_2 else 1
    write_text(path, json.dumps({_ANSWERS_KEY: version, **answers}, indent=2) + "\n")


def read_answers(path: PathLike) -> Answers:
    try:
        answers = json.loads("\n".join(read_lines(path)))
        if answers.pop(_ANSWERS_KEY) > _ANSWERS_VERSION:
            raise InputError("these answers were saved by a newer fetfit")
        checked_options(**answers)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = str(error) if isinstance(error, InputError) else "this is not a file of import answers"
        raise error_at(os.fspath(path), None, cause.removeprefix(f"{os.fspath(path)}: ")) from None
    return Answers(**answers)  # type: ignore[typeddict-item]


def _polarity_named(name: str) -> Polarity:
    if name.lower() in ("n", "nmos"):
        return "n"
    if name.lower() in ("p", "pmos"):
        return "p"
    raise InputError(f"the polarity is n or p, not {quoted(name)}")

"""What the names of files and their folders say, each seen beside the others that are read with it."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from model_core.data.curve import Bias
from model_core.data.device import Origin, Polarity
from model_core.readers.files import name_values
from model_core.readers.files.name_values import Found

# Further up, a folder's name is about the project or its owner.
_FOLDERS_READ = 3
# A bare number above this is in millivolts, or no voltage at all.
_LARGEST_BARE_VOLTS = 200.0
_LEVEL, _TEMPERATURE = "level", "temperature"
_DEVICE_NUMBER = re.compile(r"(?<![a-z])(dev(?:ice)?|dut|sample|chip|wafer|site|tft|transistor)[-_ #]?(\d+)")
_OF_THE_SWEEP = re.compile(
    r"(?<![a-z])(?:lin(?:ear)?|sat(?:uration)?|fwd|rev|forward|reverse|up|down|curves?|sweep|data|raw)(?![a-z])"
)


@dataclass(frozen=True)
class NameFacts:
    """What one file's path says. Values are in SI units and Celsius, keyed as in `quantities.QUANTITIES`."""

    values: Mapping[str, float] = field(default_factory=dict)
    # For each value that a folder gives, the folder's name.
    folders: Mapping[str, str] = field(default_factory=dict)
    # A voltage without a terminal, as in `output-40V`. It stands for the one bias that the file lacks.
    level: float | None = None
    # The values, and "level", that differ between the files.
    varying: frozenset[str] = frozenset()
    swept: Bias | None = None
    polarity: Polarity | None = None
    # The die, module or device number.
    identity: str = ""
    # What the folders' names and the file's own say besides all this, which may tell devices apart.
    rest_of_folders: str = ""
    rest_of_name: str = ""
    # These are put to the user but never used: `10K`, `W1000_L500`, and a number that may be a bias.
    kelvin_or_kilo: str = ""
    unitless_sizes: Mapping[str, float] = field(default_factory=dict)
    offered_level: float | None = None

    def origin(self, quantity: str) -> Origin:
        return Origin.FOLDER_NAME if quantity in self.folders else Origin.FILE_NAME


@dataclass(frozen=True)
class _Name:
    """One file's or folder's name, taken apart."""

    written: str
    found: Mapping[str, Found]
    swept: Bias | None
    rest: str


def facts_of_name(file: str) -> NameFacts:
    return facts_of_names([file])[file]


def facts_of_names(files: Sequence[str]) -> dict[str, NameFacts]:
    """A doubtful value, as in `vg2` or `20K`, counts where it varies between the files."""
    known: dict[tuple[str, bool], _Name] = {}

    def taken_apart(written: str, is_folder: bool) -> _Name:
        if (written, is_folder) not in known:
            known[written, is_folder] = _taken_apart(written, is_folder)
        return known[written, is_folder]

    paths = {file: PurePath(os.path.abspath(file)) for file in files}  # noqa: PTH100
    shared = _shared_depth(paths.values())
    names = {
        file: [
            taken_apart(re.sub(r"\.[A-Za-z]+$", "", path.name), False),
            *(taken_apart(part, True) for part in reversed(path.parts[1:-1])),
        ]
        for file, path in paths.items()
    }
    # The folders in which the files differ are read, however deep they lie.
    own_depth = {file: len(path.parts) - shared for file, path in paths.items()}
    names = {file: parts[: max(1 + _FOLDERS_READ, own_depth[file])] for file, parts in names.items()}
    nearest = {file: _nearest_values(parts) for file, parts in names.items()}
    varying = _varying(nearest.values())
    numbers = _varying_numbers({file: parts[0].rest for file, parts in names.items()})
    labels = {file: _device_label(parts[: own_depth[file]]) for file, parts in names.items()}
    labels_vary = len(set(labels.values()) - {""}) > 1
    return {
        file: _facts(
            parts,
            own_depth[file],
            nearest[file],
            varying,
            labels[file] if labels_vary else "",
            numbers.get(file),
        )
        for file, parts in names.items()
    }


def facts_of_sheets(of_file: NameFacts, sheets: Sequence[str]) -> dict[str, NameFacts]:
    """A sheet's name adds to its workbook's, as the name of a file does to its folder's."""
    paths = {sheet: os.sep + f"{sheet.replace(os.sep, ' ')}.sheet" for sheet in sheets}
    own = facts_of_names(list(paths.values()))
    return {
        sheet: replace(
            of_file,
            values={**of_file.values, **own[path].values},
            folders={
                name: folder for name, folder in of_file.folders.items() if name not in own[path].values
            },
            level=of_file.level if own[path].level is None else own[path].level,
            varying=of_file.varying | own[path].varying,
            swept=own[path].swept or of_file.swept,
            identity=f"{of_file.identity} {own[path].identity}".strip(),
            unitless_sizes={**of_file.unitless_sizes, **own[path].unitless_sizes},
        )
        for sheet, path in paths.items()
    }


def _taken_apart(written: str, is_folder: bool) -> _Name:
    # A few letters grow when lowered, which would shift the places.
    name = "".join(letter.lower()[0] for letter in written)
    found = {quantity: Found(value, (0, 0)) for quantity, value in name_values.sizes_in(name).items()}
    if temperature := name_values.temperature_in(written, is_folder):
        found[_TEMPERATURE] = temperature
    swept, sweep_span = name_values.sweep_in(name) or (None, (0, 0))
    rest = name_values.without(name, sweep_span)
    found |= name_values.biases_in(rest)
    rest = name_values.without(rest, *(each.span for each in found.values()))
    if levels := name_values.levels_in(rest):
        # In `nmos_5V_transfer` the voltage is a rating; straight after the kind of curve, it is the bias.
        following = [each for each in levels if swept and 0 <= each.span[0] - sweep_span[1] <= 1]
        level = (following or levels[::-1])[0]
        found[_LEVEL] = level._replace(certain=level.certain and bool(following))
        rest = name_values.without(rest, level.span)
    return _Name(written, found, swept, rest)


def _shared_depth(paths: Iterable[PurePath]) -> int:
    """The number of leading folders that all paths have in common."""
    depth = 0
    for parts in zip(*(path.parts[:-1] for path in paths), strict=False):
        if len(set(parts)) > 1:
            break
        depth += 1
    return depth


def _nearest_values(names: Sequence[_Name]) -> dict[str, tuple[Found, _Name]]:
    return {quantity: (found, name) for name in reversed(names) for quantity, found in name.found.items()}


def _varying(of_files: Iterable[Mapping[str, tuple[Found, _Name]]]) -> frozenset[str]:
    values: dict[str, set[float]] = {}
    for of_file in of_files:
        for quantity, (found, _) in of_file.items():
            values.setdefault(quantity, set()).add(found.value)
    return frozenset(quantity for quantity, distinct in values.items() if len(distinct) > 1)


def _varying_numbers(names: Mapping[str, str]) -> dict[str, float]:
    """For files whose names differ in just one number, that number."""
    alike: dict[str, dict[str, list[float]]] = {}
    for file, name in names.items():
        alike.setdefault(re.sub(r"-?\d+(?:[.p]\d+)?", "#", name), {})[file] = name_values.bare_numbers_in(
            name
        )
    found: dict[str, float] = {}
    for family in alike.values():
        places = [
            place
            for place, numbers in enumerate(zip(*family.values(), strict=False))
            if len(set(numbers)) > 1
        ]
        if len(places) == 1:
            found |= {file: numbers[places[0]] for file, numbers in family.items()}
    return found


def _device_label(names: Sequence[_Name]) -> str:
    """Such as `chip4 dev2`, or a size without a unit."""
    words = []
    for name in reversed(names):
        words += [f"{kind}{int(number[:9])}" for kind, number in _DEVICE_NUMBER.findall(name.rest)]
        words += [
            f"{letter.upper()}{size:g}" for letter, size in name_values.unitless_sizes_in(name.rest).items()
        ]
    return " ".join(dict.fromkeys(filter(None, words)))


def _facts(
    names: Sequence[_Name],
    own_depth: int,
    nearest: Mapping[str, tuple[Found, _Name]],
    varying: frozenset[str],
    label: str,
    number: float | None,
) -> NameFacts:
    own = names[0]
    values = {
        quantity: found.value
        for quantity, (found, _) in nearest.items()
        if found.certain
        or (quantity in varying and (quantity == _TEMPERATURE or abs(found.value) <= _LARGEST_BARE_VOLTS))
    }
    kelvin_or_kilo = ""
    if _TEMPERATURE in nearest and _TEMPERATURE not in values:
        found, name = nearest[_TEMPERATURE]
        text = name.written[slice(*found.span)]
        if text.endswith("K") and (name is own or text == name.written):
            kelvin_or_kilo = text
    unitless = {k: v for name in reversed(names) for k, v in name_values.unitless_sizes_in(name.rest).items()}
    unused_level = own.found[_LEVEL].value if _LEVEL in own.found and _LEVEL not in values else None
    return NameFacts(
        values={quantity: value for quantity, value in values.items() if quantity != _LEVEL},
        folders={
            quantity: nearest[quantity][1].written for quantity in values if nearest[quantity][1] is not own
        },
        level=values.get(_LEVEL),
        varying=varying,
        # A folder named `output` or `input` is as often a program's.
        swept=own.swept
        or next((n.swept for n in names[1 : max(2, own_depth)] if _is_curve_folder(n, own_depth)), None),
        polarity=next(filter(None, map(_polarity, names[: max(2, own_depth)])), None),
        identity=" ".join(filter(None, (label, _die_and_module(own.written.lower())))),
        rest_of_folders="/".join(filter(None, (_words(name.rest) for name in reversed(names[1:own_depth])))),
        rest_of_name=_words(own.rest),
        kelvin_or_kilo=kelvin_or_kilo,
        unitless_sizes=unitless if len(unitless) == 2 or label else {},
        offered_level=number if unused_level is None else unused_level,
    )


def _is_curve_folder(name: _Name, own_depth: int) -> bool:
    return name.swept is not None and (own_depth > 1 or not re.search("(?:in|out)put", name.written.lower()))


def _die_and_module(name: str) -> str:
    """The die, and the test module with its pads as in `(8008_3_4_IDVD)`."""
    found = re.search(r"(?<![a-z0-9])(die\d+)", name), re.search(r"\((\d+(?:_\d+)+)_id_?v[dg]", name)
    return " ".join(match[1] for match in found if match)


def _polarity(name: _Name) -> Polarity | None:
    letters = set(re.findall(r"(?<![a-z])([np])[-_ ]?(?:mos|fet|type|channel)", name.written.lower()))
    return None if len(letters) != 1 else "n" if "n" in letters else "p"


def _words(rest: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", _OF_THE_SWEEP.sub(" ", rest)))

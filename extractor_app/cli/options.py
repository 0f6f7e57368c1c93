"""The options that several commands share, and turning their text into values."""

import functools
import glob
import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from model_core import InputError
from model_core.errors import quoted
from model_core.readers.options import parse_list, read_answers
from model_core.units import parse_number

# The panels into which --help groups the options.
MODEL, PARAMETERS, METHOD, OUTPUT, CHECKS = "Model", "Parameters", "Method", "Output", "Checks"
DEVICE, READING = "Device", "Reading the files"
_PANELS = (MODEL, PARAMETERS, METHOD, OUTPUT, CHECKS, DEVICE, READING)


class PanelledCommand(TyperCommand):
    """Groups its options in the help. Typer does so only in Rich's boxes, which a pipe or a pager spoils."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        panels: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", *_PANELS)}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                panels.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title, records in panels.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def text_option(flag: str, metavar: str, description: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=description, show_default=False, rich_help_panel=panel)


def flag_option(flag: str, description: str, panel: str | None = None) -> Any:
    return typer.Option(flag, help=description, rich_help_panel=panel)


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE_OR_FOLDER...", help="Text tables, workbooks, instrument exports, or folders of them."
    ),
]
Width = Annotated[str | None, text_option("--w", "W", "Channel width in metres, such as 10u.", DEVICE)]
Length = Annotated[str | None, text_option("--l", "L", "Channel length in metres, such as 0.5u.", DEVICE)]
Multiplier = Annotated[str | None, text_option("--m", "M", "Number of devices in parallel.", DEVICE)]
Temperature = Annotated[str | None, text_option("--temp", "C", "Temperature in Celsius.", DEVICE)]
Polarity = Annotated[
    str | None, text_option("--polarity", "n|p", "With p, positive data is PMOS magnitudes.", DEVICE)
]
Vgs = Annotated[str | None, text_option("--vgs", "V", "Vgs of files that have no such column.", READING)]
Vds = Annotated[str | None, text_option("--vds", "V", "Vds of files that have no such column.", READING)]
Vbs = Annotated[str | None, text_option("--vbs", "V", "Vbs of files that have no such column.", READING)]
Columns = Annotated[
    list[str] | None, text_option("--column", "id=NAME", "A quantity's column: name or number.", READING)
]
Vs = Annotated[str | None, text_option("--vs", "V", "The source's voltage, where it was not 0 V.", READING)]
Steps = Annotated[
    list[str] | None,
    text_option("--steps", "vgs=1,2,3", "A bias that the file omits, for each sweep.", READING),
]
Units = Annotated[
    list[str] | None, text_option("--unit", "id=mA", "The unit of a quantity's column.", READING)
]
Negated = Annotated[
    list[str] | None, text_option("--negate", "id", "Reverse the sign of a quantity.", READING)
]
Sheet = Annotated[str | None, text_option("--sheet", "NAME", "Read only this sheet of a workbook.", READING)]
Lines = Annotated[
    str | None,
    text_option(
        "--lines", "FIRST-LAST", "Read only these lines of each file: the header and the rows.", READING
    ),
]
Kept = Annotated[
    list[str] | None,
    text_option("--keep", "CODE", "Use the points flagged with this warning, or all.", READING),
]
Area = Annotated[str | None, text_option("--area", "M2", "Area of a junction in a C-V file, in m².", DEVICE)]
Perimeter = Annotated[str | None, text_option("--perimeter", "P", "Its perimeter in metres.", DEVICE)]
AnswersFile = Annotated[
    str | None,
    text_option("--answers", "FILE", "Answers saved by the import dialog; flags overrule them.", READING),
]
Floor = Annotated[
    str | None, text_option("--floor", "A", "Noise floor, instead of the estimated one.", READING)
]
CardName = Annotated[
    str | None, text_option("--card-name", "NAME", "Which model, in a file with several.", MODEL)
]
Section = Annotated[str | None, text_option("--section", "NAME", "Which .lib section, such as tt.", MODEL)]
Verbose = Annotated[
    bool, flag_option("--verbose", "Print every note, not only what needs attention.", OUTPUT)
]
AsJson = Annotated[bool, flag_option("--json", "Print JSON.", OUTPUT)]

# flag: keyword of read_devices
_NUMBER_FLAGS = {"temp": "temperature"} | {
    name: name for name in ("w", "l", "m", "vgs", "vds", "vbs", "vs", "floor", "area", "perimeter")
}
_WORD_FLAGS = ("polarity", "sheet", "lines", "negate", "keep")


_DATA_OPTIONS = {
    "w": Width,
    "l": Length,
    "m": Multiplier,
    "temp": Temperature,
    "polarity": Polarity,
    "vgs": Vgs,
    "vds": Vds,
    "vbs": Vbs,
    "vs": Vs,
    "steps": Steps,
    "column": Columns,
    "unit": Units,
    "negate": Negated,
    "sheet": Sheet,
    "lines": Lines,
    "floor": Floor,
    "keep": Kept,
    "area": Area,
    "perimeter": Perimeter,
    "answers": AnswersFile,
}


def with_data_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every DATA option. It gets their values from `data_options(context)`."""
    signature = inspect.signature(command)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _DATA_OPTIONS.items()
        if name not in signature.parameters
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        command(**{name: value for name, value in arguments.items() if name in signature.parameters})

    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *added])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {option.name: option.annotation for option in added}
    return run


def data_options(context: typer.Context) -> dict[str, Any]:
    """The DATA options that a command was given, as keyword arguments of `read_devices`."""
    given = {flag: value for flag, value in context.params.items() if value not in (None, (), [])}
    options: dict[str, Any] = dict(read_answers(given["answers"])) if "answers" in given else {}
    options |= {
        key: parse_number(given[flag], f"--{flag}") for flag, key in _NUMBER_FLAGS.items() if flag in given
    }
    options |= {flag: given[flag] for flag in _WORD_FLAGS if flag in given}
    for flag, key, form in (
        ("column", "columns", "id=NAME"),
        ("unit", "units", "id=mA"),
        ("steps", "steps", "vgs=1,2,3"),
    ):
        for text in given.get(flag, ()):
            name, value = split_pair(f"--{flag}", text, form)
            meant = parse_list(value, "--steps") if flag == "steps" else value
            options[key] = {**(options.get(key) or {}), name.lower(): meant}
    return options


def split_pair(flag: str, text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise InputError(f"{flag} takes the form {form}, not {quoted(text)}")
    return name.strip(), value.strip()


def parse_assignments(flag: str, texts: Iterable[str]) -> dict[str, float]:
    pairs = (split_pair(flag, text, "NAME=VALUE") for text in texts)
    return {name: parse_number(value, f"{flag} {name}") for name, value in pairs}


def expand_wildcards(files: Sequence[str]) -> list[str]:
    """Windows shells leave `*.mdm` to the program."""
    expanded = []
    for file in files:
        matches = [] if os.path.lexists(file) else sorted(glob.glob(file))  # noqa: PTH207
        expanded += matches or [file]
    return expanded

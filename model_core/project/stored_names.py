"""The names under which a project file stores each value. See docs/projects.md.

The names on the left are the file format, and never change. Those on the right are the classes' own, and
may. A new field needs a default in its class and an entry here, or it is not saved.
"""

import dataclasses
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from model_core.assessment.measures import DeviceErrors
from model_core.data.curve import Curve
from model_core.data.device import Device, Origin
from model_core.data.measurement import Sample
from model_core.errors import Notice
from model_core.fitting.result import FitResult, ParameterResult, StepReport
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.uncertainty import Uncertainty
from model_core.measurements import KINDS, kind_holding
from model_core.modelling.card import Bin, Card, CardSource
from model_core.modelling.recipe import Recipe, Step
from model_core.project.state import Ghost, PastFit, Project
from model_core.project.work import Work

# Format 1 holds a card's `small_signal_values` and `passed_through` in this one field.
CARRIED = "carried"


class Record(NamedTuple):
    """How the values of one class are stored."""

    # Stored name -> attribute.
    fields: Mapping[str, str]
    # The `type` of an entry in the file's list of objects. Empty for a value that is written in place.
    object_type: str = ""
    # Whether it has the field `CARRIED`.
    carries: bool = False


def _fields(unchanged: str, **renamed: str) -> dict[str, str]:
    """`unchanged` lists the stored names that are also the attributes' names."""
    return {name: name for name in unchanged.split()} | renamed


RECORDS: dict[type, Record] = {
    Project: Record(
        _fields("model devices small_signal polarity unused works history ghosts comparison auto_model"),
        "Project",
    ),
    Device: Record(
        _fields(
            "name polarity curves w l m temperature identity origins reading_notices given_floor "
            "three_terminal kept"
        ),
        "Device",
    ),
    Curve: Record(
        _fields("vgs vds vbs id ig ib swept source id_limit ig_limit at_limit bad_status excluded restored"),
        "Curve",
    ),
    Work: Record(_fields("setup devices held fit small_signal original_fit"), "Work"),
    FitResult: Record(
        _fields(
            "setup devices held progress uncertainty notices steps seconds small_signal gate_figures "
            "cross_validated",
            extras="small_signal_parameters",
        ),
        "FitResult",
    ),
    PastFit: Record(_fields("number time label result"), "PastFit"),
    Ghost: Record(_fields("label card"), "Ghost"),
    Card: Record(
        _fields(
            "model polarity values name tnom per_square stated example_size warnings bins supply layout "
            "source effective_temperature"
        ),
        "Card",
        carries=True,
    ),
    CardSource: Record(_fields("path section name files size")),
    Bin: Record(_fields("shortest longest narrowest widest card")),
    Setup: Record(
        _fields(
            "model polarity tnom name settings per_square recipe bins layout source effective_temperature",
            fixed_extras="fixed_small_signal",
        ),
        carries=True,
    ),
    Setting: Record(_fields("value low high bounded_by_user expression", role="freedom")),
    Recipe: Record(_fields("steps pull model from_start")),
    Step: Record(
        _fields(
            "name parameters devices region vgs vds vbs targets optimiser loss loss_scale points tolerance "
            "thorough pull_factor balanced choose enabled "
            "decade_weight points_per_device size_terms discount_odd_devices mend_faults"
        )
    ),
    DeviceErrors: Record(
        _fields("name on_error log_error ib_log_error gm_error gds_error off_error subthreshold_error")
    ),
    Uncertainty: Record(_fields("stderr correlations")),
    StepReport: Record(_fields("index name parameters error seconds skipped")),
    ParameterResult: Record(_fields("value unit stderr status fixed bounds at_bound reason")),
    Notice: Record(_fields("code message device_names parameters")),
}

# The kinds of measurement that were released under another `type` than their name.
_RELEASED_TYPES = {"capacitance": "Capacitance", "diode": "Diode", "noise": "Spectrum"}


class UnknownKind(LookupError):
    """The file holds measurements of a kind that is not registered. The argument is its name."""


def record_of(cls: type) -> Record:
    """Return how values of this class are stored. Raises `InputError` for a kind that is not registered.

    A measurement beside the I-V curves stores all its fields, under the name of its kind.
    """
    if not issubclass(cls, Sample):
        return RECORDS[cls]
    name = kind_holding(cls).name
    names = {field.name: field.name for field in dataclasses.fields(cls) if field.init}
    return Record(names, _RELEASED_TYPES.get(name, name))


def sample_class(object_type: str) -> type:
    """Return the class of the measurements that are stored as this `type`. Raises `UnknownKind`."""
    for kind in KINDS:
        if _RELEASED_TYPES.get(kind.name, kind.name) == object_type and issubclass(kind.holds, Sample):
            return kind.holds
    if any(record.object_type == object_type for record in RECORDS.values()):
        raise ValueError(f"a {object_type} stands in place of a measurement")
    raise UnknownKind(object_type)


# Stored word -> member.
WORDS: dict[type, Mapping[str, Enum]] = {
    Origin: {
        "user": Origin.USER,
        "header": Origin.HEADER,
        "column": Origin.COLUMN,
        "file_name": Origin.FILE_NAME,
        "folder_name": Origin.FOLDER_NAME,
        "data": Origin.DATA,
        "assumed": Origin.ASSUMED,
    },
    Freedom: {"auto": Freedom.AUTO, "free": Freedom.FREE, "fixed": Freedom.FIXED, "tied": Freedom.TIED},
}

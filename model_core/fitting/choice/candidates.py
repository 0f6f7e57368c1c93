"""The models that can take a request and that suit the data, as far as that shows without a fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import InputError, quoted
from model_core.fitting.setup.request import Request
from model_core.measurements import by_kind
from model_core.modelling.estimates import estimate
from model_core.modelling.model import Model
from model_core.modelling.parts.substrate import takes_substrate
from model_core.models import MODELS, get_model

# More sizes than the four corners of W and L are those of a process, and not of a few devices.
_FEWEST_SIZES_OF_A_PROCESS = 5
# In volts. A smaller body bias is an offset of the instrument.
_LEAST_BODY_BIAS = 0.05
# In A/V². A test transistor on a wafer has less gain than this, and a packaged part more.
_GAIN_OF_A_PART = 0.01
# In volts. A wide transistor on a wafer has as much gain, but is not driven this far.
_DRIVE_OF_A_PART = 2.0


class Candidates(NamedTuple):
    """`reasons` say what has ruled the other models out, as clauses such as "the data has body bias"."""

    models: list[Model]
    reasons: list[str]


def candidates(devices: Sequence[Device], others: Sequence[Sample], request: Request) -> Candidates:
    """Return the models that can take the request and that suit the data.

    Raises `InputError` if none can take the request. The data alone never rules all of them out.
    """
    models, reasons = _taking(request)

    def narrow(kept: list[Model], reason: str) -> None:
        nonlocal models
        if 0 < len(kept) < len(models):
            models = kept
            reasons.append(reason)

    sizes = {device.size for device in devices if device.has_size}
    if any(np.abs(device.points.vbs).max() > _LEAST_BODY_BIAS for device in devices):
        narrow([model for model in models if not model.three_terminal], "the data has body bias")
    if len(sizes) > 1:
        narrow([model for model in models if model.sized], f"the data has {len(sizes)} sizes")
    for kind, samples in by_kind(others):
        taking = [model for model in models if not all(kind.why_unsuited(model, each) for each in samples)]
        narrow(taking, f"the model must describe the {kind.subject} too")
    if is_process(devices) and (scalable := [model for model in models if model.binning]):
        fullest = max(scalable, key=lambda model: len(model.parameters))
        # A model without a body is for another kind of device, so that only a trial can rule it out.
        bodiless = [model for model in models if model.three_terminal]
        narrow(
            [fullest, *bodiless], f"of the models for a whole process, {fullest.name} has the most effects"
        )
    return Candidates(models, reasons)


def unasked_models() -> list[Model]:
    """Return the models that are fitted without being named: all but those with hundreds of parameters."""
    return [model for model in MODELS.values() if not model.ranked]


def is_process(devices: Sequence[Device]) -> bool:
    return len({device.size for device in devices if device.has_size}) >= _FEWEST_SIZES_OF_A_PROCESS


def is_packaged_part(devices: Sequence[Device]) -> bool:
    """Whether the data is that of a discrete MOSFET: of no known size, and off at Vgs = 0.

    It must also have three pins by its files' account, or more gain and drive than a test transistor.
    """
    if (
        not devices
        or any(device.has_size for device in devices)
        or (data := estimate(devices)).threshold <= 0
    ):
        return False
    has_gain = data.gain_factor > _GAIN_OF_A_PART and data.largest_gate_voltage >= _DRIVE_OF_A_PART
    return has_gain or all(device.three_terminal for device in devices)


def _taking(request: Request) -> Candidates:
    """The models that have all that the request names."""
    if request.start_card:
        model = request.start_card.model
        substrate = request.substrate or model.substrate
        return Candidates([get_model(model.name, substrate)], ["the start card is of that model"])
    if request.recipe and request.recipe.model in MODELS:
        return Candidates([get_model(request.recipe.model, request.substrate)], ["the recipe is for it"])
    models = [model for model in unasked_models() if not model.reference]
    reasons = []
    if request.substrate:
        models = [get_model(model.name, request.substrate) for model in models if takes_substrate(model)]
        reasons.append("a substrate current is to be added")
    lacking = {model: _lacking(model, request) for model in models}
    able = [model for model in models if not lacking[model]]
    names = request.parameter_names
    if not able:
        if unknown := [name for name in names if all(name in lacks for lacks in lacking.values())]:
            among = " that takes a substrate current" if request.substrate else ""
            raise InputError(f"no model{among} has a parameter {quoted(unknown[0])}")
        raise InputError(f"no one model has all of {', '.join(names)}; name a model, and its parameters")
    if len(able) < len(models):
        reasons.append(f"the request names {', '.join(name.strip().upper() for name in names[:4])}")
    return Candidates(able, reasons)


def _lacking(model: Model, request: Request) -> list[str]:
    names = request.in_names_of(model).parameter_names
    full = model.including(names)
    return [
        name
        for name in names
        if not (full.find(name) or full.find_small_signal(name) or full.process_inputs.name_of(full, name))
    ]

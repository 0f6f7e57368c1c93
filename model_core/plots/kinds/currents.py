"""Drain current and its slopes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model_core.analysis.derivatives import FEWEST_POINTS, smoothed_derivative
from model_core.analysis.traces import sound_points
from model_core.assessment.measures import effective_floor
from model_core.data.curve import Array, Mask
from model_core.modelling.card import Card
from model_core.modelling.parts.physics import thermal_voltage
from model_core.plots.description import Axis, Guide, Plot, Responses, Series
from model_core.plots.families import SLOPE_STEP, Family, joined
from model_core.plots.readings import markers, reason_keys, simulated_dots
from model_core.units import ZERO_CELSIUS

# How far a log plot reaches below the floor.
DECADES_BELOW_FLOOR = 3
_SMOOTHED = "measured slopes are smoothed"


def linear_current(title: str, family: Family) -> Plot:
    return _current(title, family, Axis("Id", "A", inverted=family.device.polarity == "p"), np.asarray)


def log_current(title: str, family: Family) -> Plot:
    floor = effective_floor(family.device)
    axis = Axis("|Id|", "A", logarithmic=True, within=(np.log10(floor) - DECADES_BELOW_FLOOR, np.inf))
    return replace(_current(title, family, axis, np.abs), guides=(Guide(floor, "fit floor"),))


def root_current(title: str, family: Family) -> Plot:
    return _current(title, family, Axis("√|Id|", "√A"), lambda current: np.sqrt(np.abs(current)))


def slope(title: str, family: Family) -> Plot:
    """gm along a sweep of Vgs, and gds along one of Vds."""
    device = family.device
    axis = Axis("gm", "S")
    usable = sound_points(device)
    if family.swept == "vds":
        axis, usable = Axis("gds", "S", logarithmic=True), usable & device.counted
    data = markers(family, _measured_slopes(family, device.points.id, usable))

    def model(_: Card, responses: Responses) -> tuple[Series, ...]:
        return family.lines(_model_slopes(family, responses))

    probes, legend = (family.probe, family.stepped_probe), family.legend + reason_keys(data)
    return Plot(title, family.axis, axis, data, model, probes, legend, _slope_remark(family, data))


def efficiency(title: str, family: Family) -> Plot:
    """gm/Id against Id. The measured one is the slope of ln Id, which is straight below threshold."""
    device, size = family.device, np.abs(family.device.points.id)
    usable = sound_points(device) & (size >= device.floor)
    slopes = np.abs(_measured_slopes(family, np.log(np.maximum(size, device.floor)), usable))
    data = markers(family, slopes, size)
    limit = float(1 / thermal_voltage(device.temperature + ZERO_CELSIUS))

    def model(_: Card, responses: Responses) -> tuple[Series, ...]:
        current = np.abs(responses[family.probe].id)
        return family.lines(_model_slopes(family, responses) / current, current)

    return Plot(
        title,
        Axis("|Id|", "A", logarithmic=True, within=(np.log10(device.floor), np.inf)),
        Axis("gm/Id", "1/V", limits=(0.0, 1.15 * limit)),
        data,
        model,
        (family.probe, family.stepped_probe),
        family.legend + reason_keys(data),
        _slope_remark(family, data),
        (Guide(limit, "thermal limit"),),
    )


def inner_quantity(title: str, family: Family) -> Plot:
    """`title` is the quantity's name in `Conduction.inside`, as "Name (unit)"."""
    name, _, unit = title.removesuffix(")").partition(" (")
    axis = Axis(name, unit, from_zero=False)
    if unit == "A":
        lowest = np.log10(family.device.floor) - DECADES_BELOW_FLOOR
        axis = Axis(name, unit, logarithmic=True, within=(lowest, np.inf))

    def model(_: Card, responses: Responses) -> tuple[Series, ...]:
        response = responses[family.probe]
        return family.lines(response.inside(title)) if title in response.inner_names else ()

    remark = "inside the model, for one n-channel device"
    return Plot(name, family.axis, axis, (), model, (family.probe,), family.legend, remark)


def _current(title: str, family: Family, axis: Axis, shown: Callable[[Array], Array]) -> Plot:
    data = markers(family, shown(family.device.points.id))
    return Plot(
        title,
        family.axis,
        axis,
        data,
        lambda _, responses: family.lines(shown(responses[family.probe].id)),
        (family.probe,),
        family.legend + reason_keys(data),
        family.remark,
        from_currents=lambda currents: simulated_dots(family, shown(currents.id)),
    )


def _measured_slopes(family: Family, y: Array, usable: Mask) -> Array:
    slopes, x = np.full(len(y), np.nan), family.device.points.bias(family.swept)
    for trace in family.traces:
        rows = trace.rows[usable[trace.rows]]
        slopes[rows] = smoothed_derivative(x[rows], y[rows])
    return slopes


def _model_slopes(family: Family, responses: Responses) -> Array:
    return (responses[family.stepped_probe].id - responses[family.probe].id) / SLOPE_STEP


def _slope_remark(family: Family, data: tuple[Series, ...]) -> str:
    return joined(_SMOOTHED if data else f"a measured slope needs {FEWEST_POINTS} points", family.remark)

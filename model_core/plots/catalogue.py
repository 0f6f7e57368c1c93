"""Which plots can be made of the open data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from model_core.analysis.response import respond_at
from model_core.data.curve import Bias
from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.plots.description import Plot
from model_core.plots.families import BiasChoice, Family, family_of
from model_core.plots.kinds import currents, errors, sizes, substrate, trends
from model_core.plots.kinds.samples import lines_by_plot, sample_plot

CURRENTS, SLOPES, ERRORS = "Currents", "Slopes", "Errors"
SUBSTRATE, INSIDE = "Substrate current", "Inside the model"
TRENDS, SMALL_SIGNAL = "Sizes and temperatures", "C–V and others"
GROUPS = (CURRENTS, SLOPES, ERRORS, SUBSTRATE, INSIDE, TRENDS, SMALL_SIGNAL)

_Draw = Callable[[str, Family], Plot]
_SWEEPS: dict[str, tuple[str, str, Bias, _Draw]] = {
    "output": ("Output", CURRENTS, "vds", currents.linear_current),
    "transfer": ("Transfer", CURRENTS, "vgs", currents.linear_current),
    "log-transfer": ("Log transfer", CURRENTS, "vgs", currents.log_current),
    "root": ("√Id", CURRENTS, "vgs", currents.root_current),
    "gm": ("gm", SLOPES, "vgs", currents.slope),
    "gds": ("gds", SLOPES, "vds", currents.slope),
    "gm-id": ("gm/Id", SLOPES, "vgs", currents.efficiency),
}


class Kind(NamedTuple):
    title: str
    group: str
    make: Callable[[str], Plot]

    def build(self) -> Plot:
        with np.errstate(all="ignore"):
            return self.make(self.title)


def device_kinds(device: Device, card: Card | None) -> dict[str, Kind]:
    """The plots of one device, by key. No reading is visited until one is built.

    Of the card, only the model matters.
    """
    return tiled_kinds([device], card)[0]


def tiled_kinds(
    devices: Sequence[Device], card: Card | None, bias: BiasChoice | None = None
) -> list[dict[str, Kind]]:
    """`device_kinds` for each device, with the same colour for the same bias in all of them."""
    whole = cache(family_of)

    @cache
    def family(device: Device, swept: Bias) -> Family:
        peers = tuple(whole(each, swept) for each in devices)
        return replace(whole(device, swept), styled_as=peers).at(bias)

    return [_kinds_of(device, card, bias, partial(family, device)) for device in devices]


def _kinds_of(
    device: Device, card: Card | None, bias: BiasChoice | None, family: Callable[[Bias], Family]
) -> dict[str, Kind]:
    def along(title: str, group: str, swept: Bias, draw: _Draw) -> Kind:
        return Kind(title, group, lambda name: draw(name, family(swept)))

    kinds = {key: along(*entry) for key, entry in _SWEEPS.items()}
    if any(curve.swept == "vbs" for curve in device.curves):
        kinds["body"] = along("Body sweep", CURRENTS, "vbs", currents.linear_current)
    if card:
        # A compiled model states no threshold, and searching for one would triple the cost of a frame.
        own_regions = card.model.channel is not None
        kinds["residuals"] = Kind(
            "Residuals", ERRORS, lambda name: errors.residuals(name, device, bias, own_regions)
        )
        kinds["error-map"] = Kind("Error map", ERRORS, lambda name: errors.error_map(name, device, bias))
    measured = any(curve.ib is not None for curve in device.curves)
    if measured or (card and card.model.has_substrate_current):
        kinds["ib-vgs"] = along("Ib–Vgs", SUBSTRATE, "vgs", substrate.bulk_against_bias)
        kinds["ib-vds"] = along("Ib–Vds", SUBSTRATE, "vds", substrate.bulk_against_bias)
    if measured and card:
        ratio = partial(substrate.ionisation_ratio, device=device, by_headroom=bool(card.model.substrate))
        kinds["ib-ratio"] = Kind("Ib/Id", SUBSTRATE, ratio)
    for name in _inner_names(card, device) if card else ():
        kinds[f"inside:{name}"] = along(name, INSIDE, "vgs", currents.inner_quantity)
    return kinds


def shared_kinds(devices: Sequence[Device], small_signal: Sequence[Sample]) -> dict[str, Kind]:
    """The plots that belong to no single device. `devices` are of one polarity."""
    kinds = {}
    if sizes.has_several_sizes(devices):
        kinds["size-map"] = Kind("Error over W and L", TRENDS, partial(sizes.size_map, devices=devices))
    for condition, axis in trends.CONDITIONS.items():
        for figure, name in trends.FIGURES.items() if trends.groups_along(devices, condition) else ():
            make = partial(trends.trend, devices=devices, figure=figure, condition=condition)
            against = axis.name if axis.logarithmic else axis.name.lower()
            kinds[f"{figure}-{condition}"] = Kind(f"{name} against {against}", TRENDS, make)
    own = (each for each in small_signal if not devices or each.polarity in (None, devices[0].polarity))
    for key, lines in lines_by_plot(own).items():
        kinds[key] = Kind(lines[0].trace.title, SMALL_SIGNAL, partial(sample_plot, every=lines))
    return kinds


def _inner_names(card: Card, device: Device) -> tuple[str, ...]:
    try:
        with np.errstate(all="ignore"):
            return respond_at(card, device, np.arange(1)).inner_names
    except (InputError, ArithmeticError):
        return ()

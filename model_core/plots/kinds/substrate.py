"""Substrate current."""

import numpy as np

from model_core.analysis.response import Probe
from model_core.data.curve import Array
from model_core.data.device import Device, sign_of
from model_core.data.substrate import bulk_current, substrate_floor, substrate_points
from model_core.data.sweeps import level_labels
from model_core.modelling.card import Card
from model_core.modelling.parts.substrate import HEADROOM
from model_core.plots.description import Axis, Guide, Key, KeyGroup, Plot, Responses, Series, Style
from model_core.plots.families import Family, joined, level_text, thinned
from model_core.plots.readings import markers, reason_keys, simulated_dots

# In volts. Below this, the reciprocal runs off any useful axis.
_LEAST_HEADROOM = 0.2


def bulk_against_bias(title: str, family: Family) -> Plot:
    """The bell against Vgs on a linear axis; the steep rise against Vds on a logarithmic one."""
    device, sign, logarithmic = family.device, sign_of(family.device.polarity), family.swept == "vds"
    measured, floor, real = bulk_current(device), substrate_floor(device), substrate_points(device)
    family = family.only(trace for trace in family.traces if real[trace.rows].any())
    lowest = np.log10(floor if np.isfinite(floor) else device.floor) - 1
    axis = Axis("−Ib" if sign > 0 else "Ib", "A")
    if logarithmic:
        axis = Axis("|Ib|", "A", logarithmic=True, within=(lowest, np.inf))

    def shown(current: Array) -> Array:
        return np.abs(current) if logarithmic else -sign * current

    def model(card: Card, responses: Responses) -> tuple[Series, ...]:
        return family.lines(shown(responses[family.probe].ib)) if card.model.has_substrate_current else ()

    data = markers(family, shown(measured))
    remark = "" if real.any() else "none measured above its noise" if data else "none measured"
    return Plot(
        title,
        family.axis,
        axis,
        data,
        model,
        (family.probe,),
        family.legend + reason_keys(data),
        joined(remark, family.remark),
        (Guide(floor, "Ib floor"),) if logarithmic and data else (),
        lambda currents: simulated_dots(family, shown(currents.ib)),
    )


def ionisation_ratio(title: str, device: Device, by_headroom: bool) -> Plot:
    """Where the law holds, the readings at one Vbs fall on a straight line, whatever Vgs is."""
    rows, remark = thinned(np.flatnonzero(substrate_points(device)))
    probe, bulk = Probe.at(device, rows), np.abs(bulk_current(device)[rows])
    ratio = bulk / (np.abs(device.points.id[rows]) - bulk)
    labels = level_labels(device.points.vbs[rows])
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    groups.sort(key=lambda group: abs(probe.biases[2, group[0]]))
    levels = [level_text(round(probe.biases[2, group].mean(), 3) + 0.0) for group in groups]
    keys = tuple(
        Key(level, Style(k, len(levels)), curves=(f"Vbs = {level} V",)) for k, level in enumerate(levels)
    )

    def model(card: Card, responses: Responses) -> tuple[Series, ...]:
        response = responses[probe]
        headroom = np.abs(probe.biases[1]) - response.vdsat
        if by_headroom and HEADROOM in response.inner_names:
            headroom = response.inside(HEADROOM)
        x = np.where(headroom > _LEAST_HEADROOM, 1 / headroom, np.nan)
        modelled = np.abs(response.ib) / (np.abs(response.id) - np.abs(response.ib))
        series = []
        for group, key in zip(groups, keys, strict=True):
            part, curve = group[np.argsort(x[group])], key.curves[0]
            series.append(Series(x[part], ratio[part], "points", key.style, curve, rows[part], "measured"))
            if card.model.has_substrate_current:
                series.append(Series(x[part], modelled[part], "line", key.style, curve))
        return tuple(series)

    return Plot(
        title,
        Axis("1/(Vds − a3·φ)" if by_headroom else "1/(Vds − Vdsat)", "1/V", from_zero=False),
        Axis("Ib/Id", logarithmic=True, within=(np.log10(ratio.min(initial=1.0)) - 0.5, np.inf)),
        (),
        model,
        (probe,),
        (KeyGroup("Vbs (V)", keys),),
        joined("readings are placed by the model" if len(rows) else "no Ib above its noise", remark),
    )

"""What a designer wants to know at one bias."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from model_core.data.curve import Array
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance

QUANTITIES = {
    "vgs": ("Vgs", "V"), "vds": ("Vds", "V"), "vbs": ("Vbs", "V"), "id": ("Id", "A"), "ib": ("Ib", "A"),
    "region": ("Region", ""), "vth": ("Vth", "V"), "vdsat": ("Vdsat", "V"),
    "gm": ("gm", "S"), "gds": ("gds", "S"), "gmb": ("gmb", "S"),
    "gm_id": ("gm/Id", "1/V"), "gain": ("Intrinsic gain gm/gds", ""),
    "cgs": ("Cgs", "F"), "cgd": ("Cgd", "F"), "cgb": ("Cgb", "F"), "cbd": ("Cbd", "F"), "cbs": ("Cbs", "F"),
    "ft": ("fT", "Hz"),
    "sid": ("Drain noise", "A²/Hz"), "svg": ("Noise referred to the gate", "V²/Hz"),
    "corner": ("Flicker corner", "Hz"),
}  # fmt: skip
_GATE_REACH = 100.0
_BISECTIONS = 50


def operating_point(
    card: Card,
    *,
    vgs: ArrayLike | None = None,
    id: ArrayLike | None = None,
    vds: ArrayLike,
    vbs: ArrayLike = 0.0,
    w: float | None = None,
    l: float | None = None,
    m: float | None = None,
    temperature: float | None = None,
    frequency: float = 1e3,
    areas: tuple[float, float] | None = None,
    perimeters: tuple[float, float] | None = None,
    squares: tuple[float, float] | None = None,
    layout: Mapping[str, float] | None = None,
) -> dict[str, Array]:
    """Return an array for each key of `QUANTITIES`, in the unit given there; `region` holds words.

    Give `vgs` or the drain current `id`. `frequency`, in hertz, is that of the noise. `perimeters` is
    (PD, PS) in metres, and the rest are as in `Card.evaluate`. A ratio without a value is NaN.
    """
    if (vgs is None) == (id is None):
        raise InputError("give either Vgs or the drain current")
    layout = {**card.layout, **(layout or {}), **dict(zip(("PD", "PS"), perimeters or (), strict=False))}
    pd, ps = layout.get("PD", 0.0), layout.get("PS", 0.0)
    if not (0 < frequency < np.inf and 0 <= pd < np.inf and 0 <= ps < np.inf):
        raise InputError("the frequency must be above 0, and PD and PS at least 0")
    given = (np.asarray(value, dtype=float) for value in (id if vgs is None else vgs, vds, vbs))
    first, drain, body = np.broadcast_arrays(*given)
    placed, instance = card.placed(w, l, m, temperature, areas, squares, layout)
    gate = first if id is None else gate_voltage_for(placed, instance, first, drain, body)
    pins = card.evaluate(
        gate, drain, body, w=w, l=l, m=m, temperature=temperature, areas=areas, squares=squares, layout=layout
    )
    model, sign = placed.model, instance.sign
    channel = model.solve(placed.values, instance, gate, drain, body).channel_state()
    state = channel.conduction
    # The inner voltages, counted from the source pin's end of the channel.
    source_rise = np.where(channel.exchanged, channel.vds, 0.0)
    inner_vgs, inner_vbs = channel.vgs - source_rise, channel.vbs - source_rise
    inner_vds = np.where(channel.exchanged, -channel.vds, channel.vds)
    of_one = model.charges.gate(placed, instance, inner_vgs, inner_vds, inner_vbs)
    cgs, cgd, cgb = instance.m * of_one.source, instance.m * of_one.drain, instance.m * of_one.body
    drain_area, source_area = instance.areas
    cbd = instance.m * model.charges.junction(placed, instance, drain_area, pd, inner_vbs - inner_vds)
    cbs = instance.m * model.charges.source_junction(placed, instance, source_area, ps, inner_vbs)
    noise = model.noise.drain(placed, instance, gate, drain, body)
    exponent = model.noise.frequency_exponent(placed)
    density = noise.thermal + noise.flicker / frequency**exponent
    region = np.select(
        [np.isnan(state.overdrive), state.overdrive < 0, channel.vds < state.vdsat],
        ["unknown", "subthreshold", "linear"],
        "saturation",
    )
    values = {
        "vgs": gate, "vds": drain, "vbs": body, "id": pins.id, "ib": pins.ib,
        "region": region,
        "vth": sign * (channel.vgs - state.overdrive), "vdsat": sign * state.vdsat,
        "gm": pins.gm, "gds": pins.gds, "gmb": pins.gmb,
        "gm_id": _ratio(pins.gm, np.abs(pins.id)), "gain": _ratio(pins.gm, pins.gds),
        "cgs": cgs, "cgd": cgd, "cgb": cgb, "cbd": cbd, "cbs": 0.0 if model.three_terminal else cbs,
        "ft": _ratio(np.abs(pins.gm), 2 * np.pi * (cgs + cgd + cgb)),
        "sid": density, "svg": _ratio(density, pins.gm**2),
        "corner": _ratio(noise.flicker, noise.thermal) ** (1 / exponent),
    }  # fmt: skip
    return {name: np.broadcast_to(values[name], gate.shape) for name in QUANTITIES}


def gate_voltage_for(card: Card, instance: Instance, current: Array, vds: Array, vbs: Array) -> Array:
    """The lowest gate drive that gives the current, whose sign does not matter."""

    def size_at(drive: Array) -> Array:
        return np.abs(card.model.solve(card.values, instance, instance.sign * drive, vds, vbs).currents().id)

    # Outwards from zero, since a model's current may fall again at absurd voltages.
    reach = np.geomspace(0.05, _GATE_REACH, 60)
    ladder = np.concatenate([-reach[::-1], [0.0], reach])
    enough = size_at(ladder.reshape(-1, *[1] * current.ndim)) >= np.abs(current)
    crossing = enough[1:] & ~enough[:-1]
    if not (found := crossing.any(axis=0)).all():
        raise InputError(
            f"no gate voltage gives {current[~found].flat[0]:g} A at Vds = {vds[~found].flat[0]:g} V"
        )
    low, high = ladder[crossing.argmax(axis=0)], ladder[crossing.argmax(axis=0) + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = size_at(middle) >= np.abs(current)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray(instance.sign * high)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(bottom == 0, np.nan, bottom))

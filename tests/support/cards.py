"""Cards with seeded random values, for any model."""

from dataclasses import replace

import numpy as np

from model_core import Card
from model_core.fitting.objective.coordinates import axis_of
from model_core.fitting.setup.settings import Setting
from model_core.models import MODELS, get_model

SUBCIRCUITS = [name for name, model in MODELS.items() if not model.is_native]
# Those of a plain 1 µm process.
TYPICAL = {
    "VTO": 0.7, "KP": 1.2e-4, "UO": 420, "GAMMA": 0.5,
    "PHI": 0.8, "LAMBDA": 0.04, "THETA": 0.1, "TOX": 1.2e-8,
    "VMAX": 1.3e5, "NFS": 3e11, "N": 1.4, "M": 1.2,
    "DIBL": 0.01, "NSUB": 6e16, "XJ": 1.5e-7, "RS": 20, "RD": 30,
    "IB_A1": 1.5, "IB_A2": 22, "IB_A3": 0.8, "IB_A2B": 0.03, "IB_VC": 4,
}  # fmt: skip


def card_with(title, polarity, values, name="dut", tnom=27):
    """`values` are those of an NMOS; the model's defaults fill in the rest."""
    model = get_model(*title.split("+"))
    sign = 1 if polarity == "n" else -1
    filled = {p.name: values.get(p.name, p.default) * (sign if p.mirrored else 1) for p in model.parameters}
    return Card(model, polarity, filled, name, tnom)


def typical_card(title, polarity="n", rng=None, name="dut", **changes):
    """With `rng`, each value is scattered by up to a third."""
    values = {key: value * (rng.uniform(0.75, 1.33) if rng else 1) for key, value in TYPICAL.items()}
    return card_with(title, polarity, values | changes, name)


def card_inside_bounds(title, rng):
    """Each value anywhere between its bounds, and often on one."""
    values = {}
    for p in get_model(*title.split("+")).parameters:
        position = rng.choice([0.0, 1.0, rng.random(), rng.random(), rng.random()])
        values[p.name] = (
            rng.choice(p.choices) if p.choices else axis_of(p, Setting(0, *p.bounds)).value(position)
        )
    return card_with(title, "n", {name: float(np.float64(value)) for name, value in values.items()})


# Of a process and of a small discrete part. A model takes those that it has.
_TEMPERATURE_AND_SIZE = {
    "LD": 5e-8, "WD": 1e-7, "DELTA": 0.01, "TCVTH": 0.002, "TRD1": 0.005, "TCVTO": 0.003, "CSHARE": 0.5,
}  # fmt: skip
_SMALL_SIGNAL = {
    "CJ": 8e-4, "MJ": 0.4, "CJSW": 2e-10, "CGSO": 3e-10, "CGDO": 2e-10, "CGBO": 4e-10, "TOX": 1.2e-8,
    "CGS": 4e-13, "CGDMAX": 6e-13, "CGDMIN": 4e-14, "CJO": 5e-13, "KF": 2e-27, "AF": 1.2,
}  # fmt: skip


def full_card(title, polarity="n", name="dut", **changes):
    """A typical card that also has capacitances, noise and terms of temperature."""
    card = typical_card(title, polarity, name=name, **(_TEMPERATURE_AND_SIZE | changes))
    stated = {key: value for key, value in _SMALL_SIGNAL.items() if card.model.find_small_signal(key)}
    return replace(card, small_signal_values={**card.model.charges.fresh, **stated})

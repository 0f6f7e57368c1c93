"""Simulated devices as a laboratory might bring them: a random card, a random part of its curves, noise."""

from typing import NamedTuple

import numpy as np

from model_core import Curve, Device
from model_core.modelling.parameter import Role
from model_core.modelling.parts.physics import CM2, oxide_capacitance
from model_core.models import MODELS
from tests.support.cards import card_with

PARTS = ("all", "transfers", "linear transfer", "saturated transfer", "outputs", "outputs behind a load")


class Draw(NamedTuple):
    device: Device
    # The relative standard deviation of each reading.
    noise: float
    description: str


def draw(model_name, seed):
    """Enhancement or depletion, for a supply of 1 to 100 V, of either polarity, with or without its size."""
    model = MODELS[model_name]
    rng = np.random.default_rng([seed, *model_name.encode()])
    supply, polarity = float(10 ** rng.uniform(0, 2)), str(rng.choice(["n", "p"]))
    threshold = supply * rng.uniform(0.15, 0.35) * (1 if rng.random() < 0.7 else -1)
    length = supply * rng.uniform(0.3, 2) * 1e-6
    size = {"w": length * rng.uniform(2, 20), "l": length}
    card = card_with(model_name, polarity, _values(model, rng, supply, threshold, size))
    part, noise = str(rng.choice(PARTS)), rng.uniform(0.01, 0.03)
    has_body_bias = not model.three_terminal and rng.random() < 0.3
    sweeps = _sweeps(part, supply, threshold, [0.0, -0.2 * supply] if has_body_bias else [0.0])
    sign = 1 if polarity == "n" else -1
    biases = sign * np.array([np.broadcast_arrays(*each) for _, each in sweeps]) + 0.0
    currents = card.evaluate(*np.moveaxis(biases, 1, 0), **size).id
    largest = np.abs(currents).max()
    readings = currents * rng.normal(1, noise, currents.shape) + rng.normal(0, 1e-7 * largest, currents.shape)
    curves = [Curve(*b, i, swept=swept) for (swept, _), b, i in zip(sweeps, biases, readings, strict=True)]
    if part == "outputs behind a load":
        load = 3 * supply / largest
        curves = [c.take(np.abs(c.vds) + load * np.abs(c.id) <= supply) for c in curves]
    known = size if model.sized and rng.random() < 0.6 else {}
    description = f"{model_name} {seed}: {polarity}, {supply:.3g} V, threshold {threshold:.3g} V, {part}"
    description += ", body bias" if has_body_bias else ""
    description += "" if known else ", no size"
    return Draw(Device("dut", polarity, tuple(c for c in curves if len(c)), **known), noise, description)


def _values(model, rng, supply, threshold, size):
    """Those of an n-channel device from a process that is made for this supply."""
    tox, mobility = min(supply / 4.5e8, 2e-7), rng.uniform(150, 600)
    gain = mobility * CM2 * oxide_capacitance(tox)
    if not model.sized:
        gain = 10 ** rng.uniform(-2, 1) / supply
    elif model.three_terminal:
        gain *= 10 ** rng.uniform(-3, -1)
    channel_ohms = 1 / (gain * (size["w"] / size["l"] if model.sized else 1) * supply)
    body_factor = rng.uniform(0.2, 0.5) * min(supply, 10) ** 0.5
    by_role = {
        Role.THRESHOLD: threshold, Role.GAIN: gain, Role.MOBILITY: mobility, Role.OXIDE: tox,
        Role.BODY_EFFECT: body_factor, Role.VELOCITY: rng.uniform(0.8e5, 2e5),
        Role.SOURCE_RESISTANCE: rng.uniform(0, 0.05) * channel_ohms,
        Role.RESISTANCE: rng.uniform(0, 0.1) * channel_ohms * size["w"] * 1e6,
    }  # fmt: skip
    by_role[Role.DRAIN_RESISTANCE] = by_role[Role.SOURCE_RESISTANCE] if model.sized else channel_ohms
    values = {
        "PHI": 0.8, "LAMBDA": rng.uniform(0.01, 0.2) / supply, "THETA": rng.uniform(0, 0.5) / supply,
        "N": rng.uniform(1.2, 1.8), "NFS": rng.uniform(0.1, 0.5) * oxide_capacitance(tox) / 1.6e-15,
        "NSUB": (body_factor * oxide_capacitance(tox)) ** 2 / 3.3e-23, "UEXP": rng.uniform(0, 0.2),
        "UCRIT": 1e5, "M": rng.uniform(1, 1.4), "LREF": size["l"], "K2": 0.0,
        "KSUBTHRES": rng.uniform(0.02, 0.05) * supply**0.5 + 0.02, "MTRIODE": rng.uniform(0.7, 1.5),
        "MUEXP": rng.uniform(0, 1.2), "SS": rng.uniform(0.01, 0.04) * supply + 0.06, "VREF": supply,
        "ALPHASAT": rng.uniform(0.5, 1.2), "CSHARE": rng.uniform(0, 0.6), "VCON": 0.05 * supply,
    }  # fmt: skip
    return values | {model.name_of(role): value for role, value in by_role.items() if model.name_of(role)}


def _sweeps(part, supply, threshold, body_biases):
    """(swept bias, (Vgs, Vds, Vbs)) for an n-channel device."""
    lowest = min(threshold - 0.2 * supply, 0.0)
    gates, drains = np.linspace(lowest, lowest + supply, 51), np.linspace(0, supply, 51)
    steps = threshold + (gates[-1] - threshold) * np.array([0.3, 0.5, 0.75, 1.0])
    linear, saturated = ([("vgs", (gates, share * supply, b)) for b in body_biases] for share in (0.03, 1.0))
    outputs = [("vds", (gate, drains, body)) for body in body_biases for gate in steps]
    by_part = {
        "all": linear + saturated + outputs, "transfers": linear + saturated,
        "linear transfer": linear, "saturated transfer": saturated,
    }  # fmt: skip
    return by_part.get(part, outputs)

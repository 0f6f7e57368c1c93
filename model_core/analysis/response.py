"""A card's currents and inner state at several sets of biases, from one solution of the circuit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model_core.data.curve import Array, Indices, Mask
from model_core.data.device import Device
from model_core.modelling.card import Card
from model_core.modelling.channel import Conduction, Quantity

REGIONS = ("subthreshold", "linear", "saturation")


@dataclass(frozen=True, eq=False)
class Probe:
    """Where the model is wanted: Vgs, Vds and Vbs along the first axis, then any shape."""

    biases: Array

    @classmethod
    def at(cls, device: Device, rows: Indices | Mask) -> "Probe":
        points = device.points
        return cls(np.array([points.vgs[rows], points.vds[rows], points.vbs[rows]]))


class _Solution:
    def __init__(self, card: Card, device: Device, biases: Array) -> None:
        self.count = biases.shape[1]
        self._solved = card.solve(device, *biases)
        self.currents = self._solved.currents()

    @cached_property
    def state(self) -> Conduction:
        return self._solved.channel_state().conduction


class Response:
    """The model at one probe. Every array has the probe's shape."""

    def __init__(self, solution: _Solution, probe: Probe, start: int) -> None:
        self._solution, self._probe = solution, probe
        self._part = slice(start, start + probe.biases[0].size)
        self.id, self.ib = map(self._own, solution.currents)

    @property
    def inner_names(self) -> tuple[str, ...]:
        return tuple(self._solution.state.inside)

    def inside(self, name: str) -> Array:
        return self._own(self._solution.state.inside[name])

    @property
    def vdsat(self) -> Array:
        return self._own(self._solution.state.vdsat)

    @property
    def regions(self) -> Indices:
        """Positions in `REGIONS`, by the model's own threshold and saturation voltage."""
        state = self._solution.state
        saturated = np.abs(self._probe.biases[1]) >= self.vdsat
        return np.where(self._own(state.overdrive) < 0, 0, 1 + saturated)

    def _own(self, values: Quantity) -> Array:
        whole = np.broadcast_to(values, self._solution.count)
        return whole[self._part].reshape(self._probe.biases.shape[1:])


def respond(card: Card, device: Device, probes: Iterable[Probe]) -> dict[Probe, Response]:
    """A probe that is named twice is evaluated once."""
    distinct = list(dict.fromkeys(probes))
    if not distinct:
        return {}
    flat = [probe.biases.reshape(3, -1) for probe in distinct]
    solution = _Solution(card, device, np.hstack(flat))
    starts = np.cumsum([0, *(part.shape[1] for part in flat)])
    return {probe: Response(solution, probe, int(starts[k])) for k, probe in enumerate(distinct)}


def respond_at(card: Card, device: Device, rows: Indices | Mask) -> Response:
    probe = Probe.at(device, rows)
    return respond(card, device, [probe])[probe]

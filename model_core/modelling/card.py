"""A model with its values: all that a simulator needs to draw the curves."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from model_core.data.curve import Array
from model_core.data.device import ASSUMED_SIZE, ROOM_CELSIUS, Device, Polarity, checked, sign_of
from model_core.errors import InputError, Notice, quoted
from model_core.modelling.channel import Instance
from model_core.modelling.leads import Circuit, Currents, pin_currents
from model_core.modelling.model import Model
from model_core.units import ZERO_CELSIUS, format_si

DERIVATIVE_STEP = 1e-6
# ngspice takes a size this close to the edge of a bin, in metres, to be inside it.
_BIN_MARGIN = 1e-9
_RESERVED_NAMES = ("nmos", "pmos", "gnd", "temper", "time")


@dataclass(frozen=True)
class OperatingPoint:
    """Current into the drain, its derivatives by Vgs, Vds and Vbs at the pins, and current into the body."""

    id: Array
    gm: Array
    gds: Array
    gmb: Array
    ib: Array


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or name.lower() in _RESERVED_NAMES:
        raise InputError(
            f"{quoted(name)} cannot name a model: use a letter, then up to 63 letters, digits or "
            f"underscores, and none of the words {', '.join(_RESERVED_NAMES)}"
        )
    return name


def device_instance(device: Device, tnom: float) -> Instance:
    kelvin, nominal = device.temperature + ZERO_CELSIUS, tnom + ZERO_CELSIUS
    return Instance(*device.size, device.m, kelvin, nominal, sign_of(device.polarity))


def check_channel_remains(values: Mapping[str, float], w: float, l: float) -> None:
    for offset, label, size in (("LD", "L", l), ("WD", "W", w), ("LINT", "L", l), ("WINT", "W", w)):
        if 2 * values.get(offset, 0.0) >= size:
            raise InputError(
                f"{offset} = {format_si(values[offset], 'm')} leaves no channel: "
                f"it must be under half of {label} = {format_si(size, 'm')}"
            )


class Bin(NamedTuple):
    """A card for a range of drawn sizes."""

    shortest: float
    longest: float
    narrowest: float
    widest: float
    card: "Card"

    def holds(self, w: float, l: float) -> bool:
        ranges = (l, self.shortest, self.longest), (w, self.narrowest, self.widest)
        return all(low - _BIN_MARGIN < size < high + _BIN_MARGIN for size, low, high in ranges)


@dataclass(frozen=True, eq=False)
class Card:
    """`values` holds every parameter of the model, with the signs and units of a SPICE card."""

    model: Model
    polarity: Polarity
    values: Mapping[str, float]
    name: str
    tnom: float = ROOM_CELSIUS
    # Parameters of an imported card that the model does not use.
    carried: Mapping[str, float | str] = field(default_factory=dict)
    # Those of RD and RS that come from RSH, and so scale with NRD and NRS.
    per_square: tuple[str, ...] = ()
    # The parameters that an imported card gave or implied; None if it is not imported.
    stated: frozenset[str] | None = None
    # W, L and M of the instance line in an imported card's comments.
    example_size: tuple[float, float, float] | None = None
    warnings: tuple[Notice, ...] = ()
    # Of a card that was read as bins. Its own model and values are then those of the first.
    bins: tuple[Bin, ...] = ()

    def for_size(self, w: float, l: float) -> "Card":
        """The bin that ngspice selects, which is the first that holds the size; without bins, the card."""
        if not self.bins:
            return self
        for each in self.bins:
            if each.holds(w, l):
                return replace(each.card, name=self.name, example_size=self.example_size)
        raise InputError(f"no bin of {self.name} holds W = {format_si(w, 'm')}, L = {format_si(l, 'm')}")

    def circuit(self, device: Device, vgs: Array, vds: Array, vbs: Array) -> Circuit:
        card = self.for_size(*device.size)
        return Circuit(card.model, card.values, device_instance(device, card.tnom), vgs, vds, vbs)

    def currents(self, device: Device, vgs: Array, vds: Array, vbs: Array) -> Currents:
        circuit = self.circuit(device, vgs, vds, vbs)
        return circuit.currents(circuit.solve())

    def evaluate(
        self,
        vgs: ArrayLike,
        vds: ArrayLike,
        vbs: ArrayLike = 0.0,
        *,
        w: float | None = None,
        l: float | None = None,
        m: float | None = None,
        temperature: float | None = None,
        areas: tuple[float, float] | None = None,
        squares: tuple[float, float] | None = None,
    ) -> OperatingPoint:
        """The biases broadcast. The size defaults as `size` says, and the temperature to TNOM.

        `areas` is (AD, AS), for a card with JS; `squares` is (NRD, NRS), for a card with RSH.
        """
        card, instance = self.placed(w, l, m, temperature, areas, squares)
        biases = np.array(np.broadcast_arrays(vgs, vds, vbs), dtype=float)

        def shifted(offsets: Array) -> Currents:
            moved = (bias + offset for bias, offset in zip(biases, offsets, strict=True))
            return pin_currents(card.model, card.values, instance, *moved)

        steps = DERIVATIVE_STEP * np.eye(3)
        gm, gds, gmb = ((shifted(step).id - shifted(-step).id) / (2 * DERIVATIVE_STEP) for step in steps)
        here = shifted(np.zeros(3))
        return OperatingPoint(here.id, gm, gds, gmb, here.ib)

    def placed(
        self,
        w: float | None,
        l: float | None,
        m: float | None,
        temperature: float | None,
        areas: tuple[float, float] | None = None,
        squares: tuple[float, float] | None = None,
    ) -> tuple["Card", Instance]:
        """The values that one instance sees: those of its bin, with its own lead resistances."""
        w, l, m = self.size(w, l, m)
        if self.bins:
            return self.for_size(w, l).placed(w, l, m, temperature, areas, squares)
        check_channel_remains(self.values, w, l)
        if not all(0 <= value < np.inf for value in (*(areas or ()), *(squares or ()))):
            raise InputError("AD, AS, NRD and NRS must be finite and not negative")
        celsius = self.tnom if temperature is None else checked("temperature", temperature)
        density = float(self.carried.get("JS", 0.0))
        junctions = (density * areas[0], density * areas[1]) if density and areas and all(areas) else None
        kelvins = celsius + ZERO_CELSIUS, self.tnom + ZERO_CELSIUS
        instance = Instance(
            w, l, m, *kelvins, sign_of(self.polarity), junctions, areas or (0, 0), squares or (1, 1)
        )
        values = dict(self.values)
        for name in self.per_square:
            values[name] *= instance.squares[name == "RS"]
        return replace(self, values=values), instance

    def size(self, w: float | None, l: float | None, m: float | None) -> tuple[float, float, float]:
        """Fill in W, L and M: from the card's instance line if neither W nor L is given, else W = L."""
        if w is None and l is None:
            w, l, example_m = self.example_size or (ASSUMED_SIZE, ASSUMED_SIZE, 1.0)
            m = example_m if m is None else m
        w, l = (l if w is None else w), (w if l is None else l)
        assert w is not None and l is not None
        return checked("w", w), checked("l", l), checked("m", 1.0 if m is None else m)

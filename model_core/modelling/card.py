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
from model_core.modelling.card_reading import Given
from model_core.modelling.channel import Instance
from model_core.modelling.model import Model
from model_core.modelling.parameter import Role
from model_core.modelling.pins import Currents, Solution
from model_core.units import ZERO_CELSIUS, format_si

DERIVATIVE_STEP = 1e-6
# ngspice takes a size this close to the edge of a bin, in metres, to be inside it.
_BIN_MARGIN = 1e-9
_RESERVED_NAMES = ("nmos", "pmos", "gnd", "temper", "time")


@dataclass(frozen=True)
class OperatingPoint:
    """Currents into drain, body and gate in amperes, and Id's slopes by the pins' voltages in siemens."""

    id: Array
    gm: Array
    gds: Array
    gmb: Array
    ib: Array
    ig: Array


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or name.lower() in _RESERVED_NAMES:
        raise InputError(
            f"{quoted(name)} cannot name a model: use a letter, then up to 63 letters, digits or "
            f"underscores, and none of the words {', '.join(_RESERVED_NAMES)}"
        )
    return name


def device_instance(device: Device, tnom: float, layout: Mapping[str, float] | None = None) -> Instance:
    """The netlist instance that stands for a measured device. `tnom` is in Celsius."""
    kelvin, nominal = device.temperature + ZERO_CELSIUS, tnom + ZERO_CELSIUS
    return Instance(*device.size, device.m, kelvin, nominal, sign_of(device.polarity), layout=layout or {})


def check_channel_remains(model: Model, values: Mapping[str, float], w: float, l: float) -> None:
    """Raise `InputError` if an offset among `values` uses up the drawn width or length, in metres."""
    if not model.sized:
        return
    for role, label, size in ((Role.LENGTH_OFFSET, "L", l), (Role.WIDTH_OFFSET, "W", w)):
        if 2 * (offset := model.value_of(role, values)) >= size:
            raise InputError(
                f"{model.name_of(role)} = {format_si(offset, 'm')} leaves no channel: "
                f"it must be under half of {label} = {format_si(size, 'm')}"
            )


def complete_card(
    model: Model,
    polarity: Polarity,
    given: Mapping[str, float],
    name: str,
    tnom: float,
    others: Mapping[str, float | str],
) -> "Card":
    """The card of an imported statement: defaults fill in what `given` lacks. `others` are not DC values."""
    values = {
        p.name: p.check(given[p.name]) if p.name in given else float(p.default) for p in model.parameters
    }
    return Card(
        model, polarity, values, name, tnom, *model.split_other_values(others), stated=frozenset(given)
    )


def statement_card(model: Model, kind: str, given: Given, name: str) -> "Card":
    """Return the card of a `.MODEL name kind` statement, for a model with a reader. Raises `InputError`."""
    assert model.reader
    read = model.reader.read(model, kind, given)
    model = model.including(read.values)
    return replace(
        complete_card(model, read.polarity, read.values, name, read.tnom, read.others),
        stated=frozenset(model.names if read.states_defaults else read.values),
        per_square=read.per_square,
        example_size=read.example_size,
        warnings=tuple(read.warnings),
    )


class CardSource(NamedTuple):
    """Where an imported card was read."""

    # The library, as it was named; empty for pasted text.
    path: str
    section: str
    # Of its `.MODEL` statements as the file spells it, without the number of a bin.
    name: str
    # Every file that was opened, the library first. No output may replace one of them.
    files: tuple[str, ...] = ()
    # W and L in metres, where the card itself states them and an instance need not.
    size: tuple[float, float] | None = None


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
    """A model with its values, as a simulator would be given it. It is immutable, so any thread may use it.

    `values` holds every DC parameter of the model, with the signs and units of a SPICE card. `tnom` is the
    temperature at which they hold, in Celsius.
    """

    model: Model
    polarity: Polarity
    values: Mapping[str, float]
    name: str
    tnom: float = ROOM_CELSIUS
    # The parameters of capacitance and noise that the card states.
    small_signal_values: Mapping[str, float] = field(default_factory=dict)
    # The rest of an imported card. It is never fitted, and is exported as it came.
    passed_through: Mapping[str, float | str] = field(default_factory=dict)
    # Those of RD and RS that come from RSH, and so scale with NRD and NRS.
    per_square: tuple[str, ...] = ()
    # The parameters that an imported card gave or implied; None if it is not imported.
    stated: frozenset[str] | None = None
    # W, L and M of the instance line in an imported card's comments.
    example_size: tuple[float, float, float] | None = None
    warnings: tuple[Notice, ...] = ()
    # Of a card that was read as bins. Its own model and values are then those of the first.
    bins: tuple[Bin, ...] = ()
    # The largest gate voltage that an imported card says it was fitted to, as a magnitude in volts.
    supply: float | None = None
    # The instance parameters that a wrapping subcircuit passes on by default; see `Instance.layout`.
    layout: Mapping[str, float] = field(default_factory=dict)
    source: CardSource | None = None
    # Of a card for a cold device, in Celsius: anything colder is to be simulated at this temperature.
    effective_temperature: float | None = None

    def simulated_at(self, celsius: float) -> float:
        """The temperature to give the simulator, in Celsius, for a device that is really at `celsius`."""
        return celsius if self.effective_temperature is None else max(celsius, self.effective_temperature)

    def instance_for(self, device: Device) -> Instance:
        """The netlist instance of this card that stands for a measured device."""
        instance = device_instance(device, self.tnom, self.layout)
        return replace(instance, kelvin=self.simulated_at(device.temperature) + ZERO_CELSIUS)

    def for_size(self, w: float, l: float) -> "Card":
        """The first bin that holds the size; without bins, the card.

        On an edge between two, that is the choice of ngspice 39. Version 46 takes the last.
        """
        if not self.bins:
            return self
        for each in self.bins:
            if each.holds(w, l):
                return replace(
                    each.card,
                    name=self.name,
                    example_size=self.example_size,
                    layout=self.layout,
                    source=self.source,
                    effective_temperature=self.effective_temperature,
                )
        raise InputError(f"no bin of {self.name} holds W = {format_si(w, 'm')}, L = {format_si(l, 'm')}")

    @property
    def other_values(self) -> dict[str, float | str]:
        """All that the card states beside `values`."""
        return {**self.small_signal_values, **self.passed_through}

    def all_numbers(self) -> dict[str, float]:
        """Every number of the card, with the simulator's defaults for capacitance and noise."""
        numbers = {parameter.name: parameter.default for parameter in self.model.small_signal_parameters}
        for name, value in self.other_values.items():
            if not isinstance(value, str):
                numbers[name] = value
            elif name in numbers:
                raise InputError(f"{name} must be a number, not {value}")
        return numbers | dict(self.values)

    def solve(self, device: Device, vgs: Array, vds: Array, vbs: Array) -> Solution:
        """The card at the device's size and temperature, and at these pin voltages."""
        card = self.for_size(*device.size)
        return card.model.solve(card.values, card.instance_for(device), vgs, vds, vbs)

    def currents(self, device: Device, vgs: Array, vds: Array, vbs: Array) -> Currents:
        return self.solve(device, vgs, vds, vbs).currents()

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
        layout: Mapping[str, float] | None = None,
    ) -> OperatingPoint:
        """Return the currents `id` and `ib` in amperes, and `gm`, `gds` and `gmb` in siemens, as arrays.

        The biases are in volts with physical signs, and broadcast. `w` and `l` are in metres and `m` counts
        parallel devices; they default as `size` says. `temperature` is in Celsius, and TNOM by default.
        `areas` is (AD, AS) in m², for a card with JS; `squares` is (NRD, NRS), for a card with RSH.
        `layout` holds further instance parameters by name, such as NF, for a model that has them.
        Raises `InputError` for a size that the card cannot take.

            point = card.evaluate([1.0, 2.0], 0.05, w=10e-6, l=1e-6)
            print(point.id, point.gm)
        """
        card, instance = self.placed(w, l, m, temperature, areas, squares, layout)
        biases = np.array(np.broadcast_arrays(vgs, vds, vbs), dtype=float)

        def shifted(offsets: Array) -> Currents:
            moved = (bias + offset for bias, offset in zip(biases, offsets, strict=True))
            return card.model.solve(card.values, instance, *moved).currents()

        steps = DERIVATIVE_STEP * np.eye(3)
        gm, gds, gmb = ((shifted(step).id - shifted(-step).id) / (2 * DERIVATIVE_STEP) for step in steps)
        here = card.model.solve(card.values, instance, *biases)
        drain, body = here.currents()
        return OperatingPoint(drain, gm, gds, gmb, body, here.gate_current())

    def placed(
        self,
        w: float | None,
        l: float | None,
        m: float | None,
        temperature: float | None,
        areas: tuple[float, float] | None = None,
        squares: tuple[float, float] | None = None,
        layout: Mapping[str, float] | None = None,
    ) -> tuple["Card", Instance]:
        """The values that one instance sees: those of its bin, with its own lead resistances."""
        w, l, m = self.size(w, l, m)
        if self.bins:
            return self.for_size(w, l).placed(w, l, m, temperature, areas, squares, layout)
        check_channel_remains(self.model, self.values, w, l)
        stated = {**self.layout, **(layout or {})}
        for names, pair in ((("AD", "AS"), areas), (("NRD", "NRS"), squares)):
            stated |= dict(zip(names, pair or (), strict=False))
        if not all(0 <= stated.get(name, 0.0) < np.inf for name in ("AD", "AS", "NRD", "NRS")):
            raise InputError("AD, AS, NRD and NRS must be finite and not negative")
        celsius = self.tnom if temperature is None else checked("temperature", temperature)
        kelvins = self.simulated_at(celsius) + ZERO_CELSIUS, self.tnom + ZERO_CELSIUS
        instance = Instance(w, l, m, *kelvins, sign_of(self.polarity), layout=stated)
        if (density := float(self.passed_through.get("JS", 0.0))) and all(instance.areas):
            drain_area, source_area = instance.areas
            instance = replace(instance, junction_currents=(density * drain_area, density * source_area))
        values = dict(self.values)
        for name in self.per_square:
            drain_squares, source_squares = instance.squares
            is_source = self.model.parameter(name).role is Role.SOURCE_RESISTANCE
            values[name] *= source_squares if is_source else drain_squares
        return replace(self, values=values), instance

    def size(self, w: float | None, l: float | None, m: float | None) -> tuple[float, float, float]:
        """Fill in W, L and M: from the card's instance line if neither W nor L is given, else W = L."""
        if w is None and l is None:
            w, l, example_m = self.example_size or (ASSUMED_SIZE, ASSUMED_SIZE, 1.0)
            m = example_m if m is None else m
        w, l = (l if w is None else w), (w if l is None else l)
        assert w is not None and l is not None
        return checked("w", w), checked("l", l), checked("m", 1.0 if m is None else m)

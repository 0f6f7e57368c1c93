"""Capacitance curves, junction currents and noise spectra."""

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

from model_core.data.curve import Array
from model_core.data.measurement import Sample

CapacitanceKind = Literal["junction", "gate", "gate-channel", "capacitor", "ciss", "coss", "crss"]
Side = Literal["drain", "source"]
KIND_TITLES: dict[CapacitanceKind, str] = {
    "junction": "Junction",
    "gate": "Gate to source, drain and body",
    "gate-channel": "Gate to source and drain",
    "capacitor": "MOS capacitor",
    "ciss": "Ciss",
    "coss": "Coss",
    "crss": "Crss",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Capacitance(Sample):
    """Farads against volts: the reverse bias of a junction, Vds for Ciss and its like, or else the gate's."""

    kind: CapacitanceKind
    voltage: Array = field(repr=False)
    farads: Array = field(repr=False)
    # Of one of the M junctions, in m² and m.
    area: float = 0.0
    perimeter: float = 0.0
    side: Side = "drain"

    @property
    def name(self) -> str:
        return f"{KIND_TITLES[self.kind]}: {PurePath(self.source).name}"

    @property
    def is_usable(self) -> bool:
        return len(self.farads) > 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Diode(Sample):
    """The I-V curve of the junction between the body and the drain or the source.

    Volts and amperes are positive in the forward direction, for either polarity, in rising order of voltage.
    """

    voltage: Array = field(repr=False)
    current: Array = field(repr=False)
    # Of one of the M junctions, in m² and m.
    area: float = 0.0
    perimeter: float = 0.0
    side: Side = "drain"

    @property
    def name(self) -> str:
        return f"Junction I-V: {PurePath(self.source).name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Sample):
    """Noise power density at one bias: of the drain current in A²/Hz, or referred to the gate in V²/Hz."""

    frequency: Array = field(repr=False)
    density: Array = field(repr=False)
    input_referred: bool
    vds: float
    vbs: float = 0.0
    # One of the two is known.
    vgs: float | None = None
    id: float | None = None

    @property
    def name(self) -> str:
        bias = f"Id = {self.id:.3g} A" if self.vgs is None else f"Vgs = {self.vgs:g} V"
        return f"Noise at {bias}, Vds = {self.vds:g} V"

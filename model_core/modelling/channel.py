"""What a model's equations are given, and what they give back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

# A float, a numpy array or a symbolic expression: the equations run on all three.
Quantity: TypeAlias = Any
Values = Mapping[str, Quantity]


class Conduction(NamedTuple):
    """The state of one n-channel device at a bias."""

    current: Quantity
    # Vgs - Vth; negative below threshold.
    overdrive: Quantity
    vdsat: Quantity
    # Inner quantities worth plotting, labelled "Name (unit)".
    inside: Mapping[str, Quantity] = {}
    # Substrate current over channel current.
    ionisation: Quantity = 0.0
    # Von - Vth, for the simulator's gate capacitance.
    onset: Quantity = 0.0


# (vgs, vds, vbs) -> state, for vds >= 0.
Channel = Callable[[Quantity, Quantity, Quantity], Conduction]


@dataclass(frozen=True)
class Instance:
    """What a netlist gives beside the card. Temperatures are in kelvin."""

    w: Quantity
    l: Quantity
    m: Quantity
    kelvin: Quantity
    nominal_kelvin: Quantity
    # +1 for NMOS and -1 for PMOS. Only the temperature law is not a mirror image.
    sign: int
    # JS·AD and JS·AS, which replace IS where an instance gives its junction areas.
    junction_currents: tuple[float, float] | None = None
    # The further instance parameters that are stated, such as NF, AD and NRD, by upper-case name.
    layout: Mapping[str, Quantity] = field(default_factory=dict)

    @property
    def areas(self) -> tuple[float, float]:
        """AD and AS, in m²."""
        return self.layout.get("AD", 0.0), self.layout.get("AS", 0.0)

    @property
    def squares(self) -> tuple[float, float]:
        """NRD and NRS: how many squares of diffusion each lead has."""
        return self.layout.get("NRD", 1.0), self.layout.get("NRS", 1.0)


class Parasitics(NamedTuple):
    """The leads and junctions of one device at its temperature."""

    rd: Quantity
    rs: Quantity
    # Of the drain and the source junction.
    saturation: tuple[Quantity, Quantity]
    # The forward voltage that multiplies a junction's current by e.
    slope: Quantity
    # Beyond this current a junction goes on along its tangent; 0 for never.
    linear_from: Quantity = 0.0
    # As in BSIM3: the exponential holds in reverse too, and each of the M devices has its own GMIN.
    ideal: bool = False
    # Saturation current and series resistance of a diode straight across the drain and source pins.
    body_diode: tuple[Quantity, Quantity] | None = None

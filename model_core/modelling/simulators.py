"""What each simulator, and each version of ngspice, assumes of the models that it has built in.

The rows for ngspice follow its behaviour and its history, not its manual. The others follow their manuals
and were never run. docs/cards.md gives the sources. `spice/writing/dialects.py` has their netlist syntax.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum


class FlickerLaw(Enum):
    """The flicker noise of Levels 1 to 3. The value is the NLEV that selects it."""

    # KF·Id^AF / (f·Cox²·W·Leff)
    SPICE3 = None
    # KF·Id^AF / (f·Cox·Leff²)
    SPICE2 = 0
    # KF·Id^AF / (f·Cox·W·Leff)
    BY_AREA = 1
    # KF·gm² / (f^AF·Cox·W·Leff)
    BY_GM = 2


@dataclass(frozen=True, kw_only=True)
class Vdmos:
    """One simulator's VDMOS."""

    # TCVTH, alias VTOTC, is the slope of VTO itself. Otherwise it is the fall of the threshold's size.
    signed_threshold_slope: bool = False
    # THETA multiplies Vgs - VTO, and not Vgs.
    theta_on_overdrive: bool = False
    # M multiplies the gate's capacitances, and does not divide the flicker noise.
    scales_with_m: bool = False
    # Its own names for parameters, and those that its reference does not list.
    names: Mapping[str, str] = field(default_factory=dict)
    lacks: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """The program that a card is written for."""

    title: str
    # Of ngspice; None for the others.
    version: int | None = None
    # The user named the version, so a card may use forms that other versions would misread.
    is_pinned: bool = False
    # It selects a model by a name such as mos3, and not by LEVEL.
    names_models: bool = False

    # Levels 1 to 3: the law for a card without NLEV, and whether NLEV can select another.
    flicker: FlickerLaw
    has_nlev: bool = False
    # M devices have M times the flicker noise of one. Otherwise the law takes their whole current.
    flicker_per_device: bool = True
    # Level 2's narrow-width effect takes M·W for the width.
    delta_over_all_devices: bool = False
    # Level 3 has WD, and BSIM3 has XL and XW.
    has_size_offsets: bool = True

    bsim3_level: int = 49
    # The newest there. The DC equations of 3.2 and 3.3 are the same.
    bsim3_version: str = "3.3"
    bsim4_level: int = 54
    vdmos: Vdmos | None = None

    @property
    def name(self) -> str:
        """Its key in `SIMULATORS`, which is also the name of its dialect."""
        return self.title.lower() if self.version is None else f"{self.title}-{self.version}"

    @property
    def full_title(self) -> str:
        return self.title if self.version is None else f"{self.title} {self.version}"


OLDEST_NGSPICE, NEWEST_NGSPICE = 39, 46


def ngspice(version: int) -> Simulator:
    """A version outside the table gets the row of the nearest one."""
    version = min(max(version, OLDEST_NGSPICE), NEWEST_NGSPICE)
    return Simulator(
        title="ngspice",
        version=version,
        flicker=FlickerLaw.BY_GM if version >= 43 else FlickerLaw.SPICE3,
        has_nlev=version >= 43,
        flicker_per_device=version >= 45,
        delta_over_all_devices=version < 45,
        # LEVEL=8 would do, but in a PSpice mode, such as KiCad's default, ngspice takes that for BSIM4.
        bsim3_level=49,
        bsim3_version="3.3.0",
        vdmos=Vdmos(
            theta_on_overdrive=version >= 45,
            signed_threshold_slope=version >= 46,
            scales_with_m=version >= 46,
        ),
    )


_OTHERS = (
    Simulator(
        title="LTspice",
        flicker=FlickerLaw.SPICE2,
        has_size_offsets=False,
        bsim3_level=8,
        bsim4_level=14,
        vdmos=Vdmos(
            signed_threshold_slope=True,
            scales_with_m=True,
            names={"MU": "BEX"},
            lacks=("THETA", "SUBSHIFT"),
        ),
    ),
    Simulator(title="HSPICE", flicker=FlickerLaw.BY_GM, has_nlev=True, bsim3_level=53),
    Simulator(title="Spectre", names_models=True, flicker=FlickerLaw.SPICE2),
    Simulator(
        title="Xyce",
        flicker=FlickerLaw.SPICE3,
        flicker_per_device=False,
        has_size_offsets=False,
        bsim3_level=9,
        bsim3_version="3.2.2",
        bsim4_level=14,
    ),
)
NGSPICES = tuple(map(ngspice, range(OLDEST_NGSPICE, NEWEST_NGSPICE + 1)))
SIMULATORS = {simulator.name: simulator for simulator in (*NGSPICES, *_OTHERS)}

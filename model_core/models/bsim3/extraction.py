"""Where a BSIM3 fit starts, the ranges that suit the devices, and the steps that it takes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Start
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.physics import CM2, body_factor
from model_core.modelling.recipe import Recipe, Step
from model_core.models.bsim3.scaling import MICRON, OXIDE, SILICON

# The simulator's defaults for these describe one old process. A fit starts without their effects.
_SWITCHED_OFF = (
    "K2",
    "K3",
    "NLX",
    "DVT0",
    "PDIBLC1",
    "CDSC",
    "ETAB",
    "KETA",
    "UC",
    "UA1",
    "UB1",
    "UC1",
    "KT2",
)
_TYPICAL_DEPLETION_WIDTH = 8e-8
# Where the geometry is known: silicon's saturation velocity in m/s, and the most that a device for up to
# `_LOGIC_VOLTS` has of series resistance, in Ω·µm. That of a drift region grows with the voltage.
_SILICON_VSAT, _MOST_RDSW, _LOGIC_VOLTS = (4e4, 2e5), 2500.0, 5.5
# Within these, in m/s, the slowest VSAT stays positive from 0 K to 150 °C.
_SILICON_AT = (-3.5e4, 9e4)

# The large device hardly shows some parameters, and would leave them on a bound where they no longer act.
_FIRST_PULL = 3000.0
# The parameters that may take L, W and P terms, in BSIM3 and BSIM4 alike.
SIZE_TERMS = (
    "VTH0 K1 K2 ETA0 ETAB U0 UA UB UC VSAT A0 AGS KETA DELTA RDSW VOFF NFACTOR CIT PCLM PDIBLC2 PVAG DVT0 K3 "
    "KT1 UTE"
)
CURRENT = ("id", "log-id")
WITH_GDS = (*CURRENT, "saturation-gds")
ANALOG = (*CURRENT, "off-id", "on-gm", "saturation-gds")


def rough_step(
    name: str,
    parameters: str,
    *,
    devices: str,
    region: tuple[str, ...] = (),
    targets: tuple[str, ...] = CURRENT,
    points: int = 120,
    pull_factor: float = 1.0,
) -> Step:
    """A quick step that only has to bring `parameters`, named with spaces between, near their values."""
    return Step(
        name, tuple(parameters.split()), (devices,), region, targets=targets,
        points=points, tolerance=0.05, pull_factor=pull_factor,
    )  # fmt: skip


def last_steps(
    substrate: str, size_terms: str, decade_weight: float, choose: tuple[str, ...] = ()
) -> tuple[Step, ...]:
    """All together, and the polish. The arguments name parameters, with spaces between.

    The first is pulled harder. That leaves it one valley to find, whatever the noise, and the polish stays
    in that valley.
    """
    together = Step(
        "Together", targets=ANALOG, points=250, points_per_device=40, tolerance=0.008, pull_factor=8.0,
        decade_weight=decade_weight, choose=choose, size_terms=tuple(size_terms.split()),
    )  # fmt: skip
    polish = replace(
        together, name="Polish", points=1000, points_per_device=120, tolerance=0.001, pull_factor=1.0,
        choose=(), balanced=True, discount_odd_devices=True, mend_faults=True,
    )  # fmt: skip
    return (
        rough_step("Substrate current", substrate, devices="all", targets=("ib",)),
        together,
        rough_step("Substrate current again", substrate, devices="all", targets=("ib",)),
        polish,
    )


large_device_step = partial(rough_step, devices="large", pull_factor=_FIRST_PULL)

RECIPE = Recipe(
    (
        large_device_step(
            "Threshold and mobility", "VTH0 K1 K2 U0 UA UB UC RDSW VOFF NFACTOR", region=("linear",)
        ),
        large_device_step(
            "Saturation and weak inversion",
            "VTH0 U0 UA VOFF NFACTOR VSAT A0 AGS KETA ETA0 PCLM PDIBLC2 DELTA A2 A1 PVAG PSCBE1 PSCBE2 "
            "PDIBLCB PRWG PRWB XJ CIT CDSCD CDSCB ETAB NCH",
            targets=WITH_GDS,
            points=250,
        ),
        rough_step(
            "Length at low Vds",
            "LINT NLX DVT0 DVT1 DVT2 RDSW PRWG PRWB CDSC VTH0 U0 UA UB",
            devices="lengths",
            region=("linear",),
            points=300,
        ),
        rough_step(
            "Length in saturation",
            "VSAT A0 AGS KETA ETA0 ETAB DSUB PCLM PDIBLC1 DROUT RDSW",
            devices="lengths",
            points=300,
        ),
        rough_step("Width", "WINT K3 K3B W0 DWG DWB B0 B1 WR", devices="widths", points=250),
        rough_step("Short and narrow", "DVT0W DVT1W DVT2W", devices="corners", points=300),
        rough_step("Temperature", "KT1 KT2 KT1L UTE UA1 UB1 UC1 AT PRT", devices="temperatures", points=300),
        *last_steps(
            substrate="ALPHA0 ALPHA1 BETA0",
            size_terms=f"{SIZE_TERMS} NLX",
            decade_weight=0.3,
            choose=("MOBMOD",),
        ),
    ),
    pull=0.0005,
)


def start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """Start values and bounds that suit the data, and the values that the user has `given`."""
    shared = process.process_start(data, given)
    tox = shared["TOX"].value
    mobility = max(1.3 * shared["KP"].value * tox / OXIDE / CM2, 2.0)
    # With one length, nothing fades with it. With several, the effects reach just past the shortest.
    fading = Start(min(3 * natural_length(tox) / data.shortest, 2.0) if data.shortest < data.length else 0.0)
    doping = np.clip((data.body_factor / body_factor(1.0, tox)) ** 2, 1e16, 2e18)
    most_rdsw = _MOST_RDSW * max(data.largest_gate_voltage / _LOGIC_VOLTS, 1.0) ** 2
    return {name: Start(0.0) for name in _SWITCHED_OFF} | {
        "VTH0": shared["VTO"],
        "TOX": shared["TOX"],
        "K1": shared["GAMMA"],
        "NCH": Start(float(doping)),
        "U0": Start(mobility, (max(mobility / 10, 1.5), mobility * 10)),
        "UA": Start(5e-10),
        "UB": Start(1e-18),
        "VSAT": Start(1e5, _SILICON_VSAT if data.has_size else None),
        "AGS": Start(0.2),
        "A2": Start(0.95),
        "DELTA": Start(0.02),
        "RDSW": Start(300.0, (0.0, most_rdsw) if data.has_size else None),
        # With one length ETA0 is that device's own DIBL, which falls with the length.
        "ETA0": Start(0.01 if fading.value else 0.003 * min(MICRON / data.length, 1.0)),
        "PCLM": Start(1.3, (0.01, 50.0)),
        "PVAG": Start(0.0, (-1.0, 50.0)),
        "PSCBE1": Start(4e8, (3e7, 3e9)),
        "PSCBE2": Start(1e-6),
        "ALPHA0": Start(data.shortest if data.has_substrate_current else 0.0),
        "BETA0": Start(20.0),
        "KT1": Start(-0.25),
        "AT": Start(2e4, _SILICON_AT if data.has_size else None),
        "DSUB": fading,
        "DVT1": fading,
        "DROUT": fading,
        "LINT": Start(0.0, (-0.4 * data.shortest, 0.35 * data.shortest)),
        "WINT": Start(0.0, (-0.4 * data.narrowest, 0.35 * data.narrowest)),
    }


def natural_length(tox: float) -> float:
    """A typical lt in metres, over which the short-channel effects fade, for an oxide this thick."""
    return math.sqrt(SILICON / OXIDE * tox * _TYPICAL_DEPLETION_WIDTH)

"""Where a BSIM3 fit starts, the ranges that suit the devices, and the steps that it takes."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Start
from model_core.modelling.parts import process_parameters as process
from model_core.modelling.parts.physics import CM2, body_factor
from model_core.modelling.recipe import Recipe, Step
from model_core.models.bsim3.scaling import OXIDE, SILICON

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
# The large device hardly shows some parameters, and would leave them on a bound where they no longer act.
_FIRST_PULL = 3000.0
_TYPICAL_DEPLETION_WIDTH = 8e-8


_CURRENT = ("id", "log-id")


def _rough_step(
    name: str,
    parameters: str,
    *,
    devices: str,
    region: tuple[str, ...] = (),
    targets: tuple[str, ...] = _CURRENT,
    points: int = 120,
    pull_factor: float = 1.0,
) -> Step:
    """A quick step that only has to bring `parameters`, named with spaces between, near their values."""
    return Step(
        name, tuple(parameters.split()), (devices,), region,
        targets=targets, points=points, tolerance=0.03, pull_factor=pull_factor,
    )  # fmt: skip


_large_device_step = partial(_rough_step, devices="large", pull_factor=_FIRST_PULL)

RECIPE = Recipe(
    (
        _large_device_step(
            "Threshold and mobility", "VTH0 K1 K2 U0 UA UB UC RDSW VOFF NFACTOR", region=("linear",)
        ),
        _large_device_step("Saturation", "VSAT A0 AGS KETA ETA0 PCLM PDIBLC2 U0 UA VTH0 VOFF"),
        _large_device_step(
            "Knee and output resistance", "DELTA A2 A1 PVAG PSCBE1 PSCBE2 PDIBLCB PRWG PRWB XJ PCLM A0"
        ),
        _large_device_step(
            "Weak inversion", "CIT CDSCD CDSCB ETAB NCH VOFF NFACTOR", region=("subthreshold",)
        ),
        _rough_step(
            "Length at low Vds",
            "LINT NLX DVT0 DVT1 DVT2 RDSW PRWG PRWB CDSC VTH0 U0 UA UB",
            devices="lengths",
            region=("linear",),
            points=300,
        ),
        _rough_step(
            "Length in saturation",
            "VSAT A0 AGS KETA ETA0 ETAB DSUB PCLM PDIBLC1 DROUT RDSW",
            devices="lengths",
            points=300,
        ),
        _rough_step("Width", "WINT K3 K3B W0 DWG DWB B0 B1 WR", devices="widths", points=250),
        _rough_step("Short and narrow", "DVT0W DVT1W DVT2W", devices="corners", points=300),
        _rough_step("Temperature", "KT1 KT2 KT1L UTE UA1 UB1 UC1 AT PRT", devices="temperatures", points=300),
        _rough_step("Substrate current", "ALPHA0 ALPHA1 BETA0", devices="all", targets=("ib",)),
        Step("Together", targets=_CURRENT, points=350, tolerance=0.005, choose=("MOBMOD",)),
        _rough_step("Substrate current again", "ALPHA0 ALPHA1 BETA0", devices="all", targets=("ib",)),
        Step("Polish", targets=_CURRENT, points=4000, tolerance=0.002, balanced=True),
    ),
    pull=0.003,
)


def start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    shared = process.process_start(data, given)
    tox = shared["TOX"].value
    mobility = max(1.3 * shared["KP"].value * tox / OXIDE / CM2, 2.0)
    # With one length, nothing fades with it. With several, the effects reach just past the shortest.
    natural_length = math.sqrt(SILICON / OXIDE * tox * _TYPICAL_DEPLETION_WIDTH)
    fading = Start(min(3 * natural_length / data.shortest, 2.0) if data.shortest < data.length else 0.0)
    doping = np.clip((data.body_factor / body_factor(1.0, tox)) ** 2, 1e16, 2e18)
    return {name: Start(0.0) for name in _SWITCHED_OFF} | {
        "VTH0": shared["VTO"],
        "TOX": shared["TOX"],
        "K1": shared["GAMMA"],
        "NCH": Start(float(doping)),
        "U0": Start(mobility, (max(mobility / 10, 1.5), mobility * 10)),
        "UA": Start(5e-10),
        "UB": Start(1e-18),
        "VSAT": Start(1e5),
        "AGS": Start(0.2),
        "A2": Start(0.95),
        "DELTA": Start(0.02),
        "RDSW": Start(300.0),
        "ETA0": Start(0.01 if fading.value else 0.003),
        "PSCBE2": Start(1e-6),
        "ALPHA0": Start(data.shortest if data.has_substrate_current else 0.0),
        "BETA0": Start(20.0),
        "KT1": Start(-0.25),
        "AT": Start(2e4),
        "DSUB": fading,
        "DVT1": fading,
        "DROUT": fading,
        "LINT": Start(0.0, (-0.4 * data.shortest, 0.4 * data.shortest)),
        "WINT": Start(0.0, (-0.4 * data.narrowest, 0.4 * data.narrowest)),
    }

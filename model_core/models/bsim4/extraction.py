"""Where a BSIM4 fit starts, the ranges that suit the devices, and the steps that it takes."""

import math
from collections.abc import Mapping

from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Start
from model_core.modelling.recipe import Recipe
from model_core.models.bsim3 import extraction as bsim3
from model_core.models.bsim3.extraction import WITH_GDS, large_device_step, last_steps, rough_step

# BSIM3's name -> BSIM4's.
_RENAMED = {"TOX": "TOXE", "NCH": "NDEP", "NLX": "LPE0"}

RECIPE = Recipe(
    (
        large_device_step(
            "Threshold and mobility", "VTH0 K1 K2 U0 UA UB UC RDSW VOFF NFACTOR MINV", region=("linear",)
        ),
        large_device_step(
            "Saturation and weak inversion",
            "VTH0 U0 UA VOFF NFACTOR VSAT A0 AGS KETA ETA0 PCLM PDIBLC2 DELTA A2 A1 PVAG PSCBE1 PSCBE2 "
            "PDIBLCB PRWG PRWB XJ CIT CDSCD CDSCB ETAB NDEP MINV PDITS PDITSD FPROUT DVTP0 DVTP1 UD",
            targets=WITH_GDS,
            points=250,
        ),
        rough_step(
            "Length at low Vds",
            "LINT LPE0 LPEB DVT0 DVT1 DVT2 RDSW PRWG PRWB CDSC VOFFL UP LP VTH0 U0 UA UB",
            devices="lengths",
            region=("linear",),
            points=300,
        ),
        rough_step(
            "Length in saturation",
            "VSAT A0 AGS KETA ETA0 ETAB DSUB PCLM PDIBLC1 DROUT PDITSL RDSW",
            devices="lengths",
            targets=WITH_GDS,
            points=300,
        ),
        rough_step("Width", "WINT K3 K3B W0 DWG DWB B0 B1 WR", devices="widths", points=250),
        rough_step("Short and narrow", "DVT0W DVT1W DVT2W", devices="corners", points=300),
        rough_step(
            "Temperature", "KT1 KT2 KT1L UTE UA1 UB1 UC1 UD1 AT TVOFF", devices="temperatures", points=300
        ),
        rough_step("Drain leakage", "AGIDL BGIDL EGIDL CGIDL", devices="all", targets=("off-id",)),
        *last_steps(
            substrate="ALPHA0 ALPHA1 BETA0",
            size_terms=f"{bsim3.SIZE_TERMS} UD UP MINV LPE0 LPEB DVTP0 PDITS AGIDL",
            # With MINV it can follow moderate inversion, where BSIM3 would have to give up the on current.
            decade_weight=0.45,
        ),
    ),
    pull=bsim3.RECIPE.pull,
)


def start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """Start values and bounds that suit the data, and the values that the user has `given`."""
    in_bsim3 = {**given, **{old: given[new] for old, new in _RENAMED.items() if new in given}}
    starts = {_RENAMED.get(name, name): value for name, value in bsim3.start(data, in_bsim3).items()}
    # The short-channel effects go as 0.5 / (cosh x - 1), with x = DVT1·L/lt. For one length that factor is
    # left near 1. With several, the effects reach just past the shortest.
    at_unit_x = bsim3.natural_length(starts["TOXE"].value) / data.shortest
    if data.shortest < data.length:
        fading = Start(2 * at_unit_x, (0.3 * at_unit_x, 10 * at_unit_x))
    else:
        fading = Start(at_unit_x, (0.3 * at_unit_x, 10 * at_unit_x))
    return starts | {
        "DVT1": fading,
        "DSUB": fading,
        "DROUT": fading,
        "PRWG": Start(0.1),
        "LPEB": Start(0.0, (0.0, 1e-6)),
        "LP": Start(3 * data.shortest, (0.3 * data.shortest, 30 * data.shortest)),
        "DVTP0": Start(0.05 * data.shortest, (0.0, 5 * data.length)),
        "DVTP1": Start(1.0),
        "PDITS": Start(0.01),
        "PDITSD": Start(0.5),
        "PDITSL": Start(0.0, (0.0, 10 / data.shortest)),
        "FPROUT": Start(0.0, (0.0, 3 / math.sqrt(data.length))),
        "AGIDL": Start(1e-10),
        "BGIDL": Start(1e9, (1e8, 1e10)),
        "EGIDL": Start(0.3, (0.1, 1.5)),
    }

"""Reading a VDMOS `.MODEL`."""

from dataclasses import replace

from model_core.errors import Notice
from model_core.modelling.card import Card, complete_card
from model_core.modelling.card_reading import CardReader, Given, as_number, take_tnom
from model_core.modelling.model import Model

# They change the DC current, and fetfit's equations lack them.
_NOT_MODELLED = ("RQ", "RDS", "BV", "TEXP0", "TRD2", "TRS2", "TRB1", "TRB2", "TKSUBTHRES2")
_THRESHOLD_NAMES = ("VTO", "VT0", "VTH0")
# The rest of what ngspice's `devhelp` lists, and then what LTspice adds.
_OTHER_NAMES = (
    "CTHJ", "DERATING", "IBV", "IDR_MAX", "ID_MAX", "NBV", "PD_MAX", "PHI", "RG", "RTHCA", "RTHJC", "RTH_EXT",
    "TEXP1", "TE_MAX", "TRG1", "TRG2", "TT", "VDS_MAX", "VGDR_MAX", "VGD_MAX", "VGSR_MAX", "VGS_MAX", "VQ",
    "MFG", "VDS", "RON", "QG",
)  # fmt: skip


class VdmosReader(CardReader):
    kinds = ("vdmos",)
    flags = ("NCHAN", "PCHAN")

    other_names = frozenset((*_NOT_MODELLED, *_OTHER_NAMES))

    def take_slope(self, given: Given, name: str, per_kelvin: float) -> bool:
        if name not in _THRESHOLD_NAMES:
            return False
        given["VTOTC"] = as_number("VTOTC", given.get("VTOTC", 0.0)) + per_kelvin
        return True

    def read(self, model: Model, kind: str, given: Given, name: str) -> Card:
        given = {key: value for key, value in given.items() if key != "NCHAN"}
        is_p, tnom = bool(given.pop("PCHAN", 0)), take_tnom(given)
        if "VTH0" in given:
            given["VTO"] = given.pop("VTH0")
        # VTOTC is the slope of VTO with its sign. TCVTH is the fall of the threshold's size.
        if slope := as_number("VTOTC", given.pop("VTOTC", 0.0)):
            given["TCVTH"] = as_number("TCVTH", given.get("TCVTH", 0.0)) + (slope if is_p else -slope)
        # R is fetfit's shorthand for RS, not a SPICE parameter.
        others = {key: value for key, value in given.items() if key == "R" or not model.find(key)}
        known = {model.parameter(key).name: as_number(key, given[key]) for key in given if key not in others}
        message = "{} changes the simulator's current, and fetfit's curves do not show that"
        notices = tuple(
            Notice("parameter-ignored", message.format(key)) for key in _NOT_MODELLED if others.get(key)
        )
        return replace(
            complete_card(model, "p" if is_p else "n", known, name, tnom, others), warnings=notices
        )

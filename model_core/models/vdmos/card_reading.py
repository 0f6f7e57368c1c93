"""Reading a VDMOS `.MODEL`."""

from model_core.errors import Notice
from model_core.modelling.card_reading import (
    SIMULATORS_DIFFER,
    CardReader,
    Given,
    Reading,
    as_number,
    take_tnom,
)
from model_core.modelling.views import ModelView

# They change the DC current, and fetfit's equations lack them.
_NOT_MODELLED = ("RQ", "RDS", "BV", "TEXP0", "TRD2", "TRS2", "TRB1", "TRB2", "TKSUBTHRES2", "SUBTHRES")
# In volts. The equations divide by it.
_SHARPEST_TURN_ON = 1e-3
_THRESHOLD_NAMES = ("VTO", "VT0", "VTH0")
# Holds the slope of VTO that an expression in the temperature states. No card can spell this name.
_STATED_SLOPE = "dVTO/dT"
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
        if name == "SUBSHIFT":
            # It adds to the threshold's size, whichever the polarity.
            per_kelvin = -per_kelvin if given.get("PCHAN") else per_kelvin
        elif name not in _THRESHOLD_NAMES:
            return False
        given[_STATED_SLOPE] = as_number(name, given.get(_STATED_SLOPE, 0.0)) + per_kelvin
        return True

    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        given = {
            "VTO" if key in _THRESHOLD_NAMES else key: value for key, value in given.items() if key != "NCHAN"
        }
        is_p, tnom = bool(given.pop("PCHAN", 0)), take_tnom(given)
        notices = [Notice(SIMULATORS_DIFFER, message) for message in _differences(given, is_p)]
        if not given.get("KSUBTHRES", True):
            given["KSUBTHRES"] = _SHARPEST_TURN_ON
            message = f"KSUBTHRES=0, LTspice's sharp turn-on, is taken as {_SHARPEST_TURN_ON:g}"
            notices.append(Notice("parameter-folded", message))
        # VTOTC is the slope of VTO with its sign. TCVTH is the fall of the threshold's size.
        if slope := sum(as_number(key, given.pop(key, 0.0)) for key in ("VTOTC", _STATED_SLOPE)):
            given["TCVTH"] = as_number("TCVTH", given.get("TCVTH", 0.0)) + (slope if is_p else -slope)
        # R is fetfit's shorthand for RS, not a SPICE parameter.
        others = {key: value for key, value in given.items() if key == "R" or not model.find(key)}
        known = {model.parameter(key).name: as_number(key, given[key]) for key in given if key not in others}
        message = "{} changes the simulator's current, and fetfit's curves do not show that"
        notices += [
            Notice("parameter-ignored", message.format(key)) for key in _NOT_MODELLED if others.get(key)
        ]
        return Reading("p" if is_p else "n", known, tnom, others, notices)


def _differences(given: Given, is_p: bool) -> list[str]:
    """Where the statement does not mean the same to every simulator, and which meaning fetfit takes."""
    messages = []
    if absent := [name for name in ("VTO", "KP", "CGS", "CGDMAX", "CGDMIN", "CJO") if name not in given]:
        messages.append(
            f"for the absent {', '.join(absent)}, fetfit takes the defaults of LTspice and ngspice 39; "
            "ngspice 40 and later fill in those of a power part"
        )
    if "KSUBTHRES" not in given:
        messages.append(
            "the absent KSUBTHRES is taken as ngspice's 0.1; LTspice has no current below threshold"
        )
    if given.get("TCVTH") and not is_p:
        messages.append(
            "TCVTH is taken as the fall of the threshold, as up to ngspice 45; to 46 it is the rise"
        )
    if given.get("VTOTC") and not is_p:
        messages.append(
            "VTOTC is taken with its sign, as in LTspice and ngspice 46; earlier ngspice reverses it"
        )
    if given.get("THETA"):
        messages.append(
            "THETA is taken to multiply Vgs, as up to ngspice 44; from 45 it multiplies Vgs - VTO"
        )
    return messages

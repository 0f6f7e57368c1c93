"""Reading a Level 1, 2 or 3 `.MODEL`, with the values that the simulator would derive."""

from model_core.data.device import sign_of
from model_core.errors import InputError, Notice
from model_core.modelling.card_reading import (
    SIMULATORS_DIFFER,
    CardReader,
    Given,
    Reading,
    as_number,
    polarity_of,
    take_tnom,
)
from model_core.modelling.parts.level_derivation import PROCESS_PARAMETERS, LevelProcess
from model_core.modelling.views import ModelView
from model_core.units import ZERO_CELSIUS

_ALIASES = {"U0": "UO", "TREF": "TNOM", "DELVT0": "DELVTO"}
# ngspice's Level 3 adds these to the length, the width and the threshold.
_OFFSETS = ("XL", "XW", "DELVTO")
# Beside those that fetfit uses: ngspice's, then those that PSpice and LTspice add.
_OTHER_NAMES = frozenset(
    [
        "CBD",
        "CBS",
        "JS",
        "NLEV",
        "GDSNOI",
        "RG",
        "RB",
        "RDS",
        "N",
        "TT",
        "JSSW",
        "PBSW",
        "XQC",
        "MFG",
        "VDS",
        "RON",
        "QG",
    ]
)


class LevelReader(CardReader):
    """`has_offsets` says whether ngspice honours XL, XW and DELVTO at this level."""

    other_names = _OTHER_NAMES

    def __init__(self, level: int, process: LevelProcess, has_offsets: bool = False) -> None:
        self.levels, self._process = (level,), process
        self._folded = _OFFSETS if has_offsets else ()

    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        given = {_ALIASES.get(key, key): value for key, value in given.items() if key != "LEVEL"}
        polarity, tnom = polarity_of(kind), take_tnom(given)
        known: dict[str, float] = {}
        others: Given = {}
        for key, value in given.items():
            # R is fetfit's shorthand for RS, not a SPICE parameter.
            if key != "R" and (parameter := model.find(key)):
                known[parameter.name] = parameter.check(as_number(key, value))
            elif key in PROCESS_PARAMETERS or key in self._folded:
                known[key] = as_number(key, value)
            else:
                others[key] = as_number(key, value) if key == "JS" else value
        if not known.get("NSUB", True):
            # PSpice's cards state an absent doping as 0.
            del known["NSUB"]
        values = self._process.with_derived(model, known, sign_of(polarity), tnom + ZERO_CELSIUS)
        notices = _fold_offsets(values)
        if others.get("KF") and "NLEV" not in others:
            message = "without NLEV, KF is taken as up to ngspice 42; later versions give it another meaning"
            notices += (Notice(SIMULATORS_DIFFER, message),)
        per_square = tuple(lead for lead in ("RD", "RS") if known.get("RSH") and lead not in known)
        return Reading(polarity, values, tnom, others, notices, per_square=per_square)


def _fold_offsets(values: dict[str, float]) -> tuple[Notice, ...]:
    if values.get("XL") and values.get("XJ") and values.get("NSUB"):
        # LD also sets the charge sharing, which XL does not.
        raise InputError("XL cannot be folded into LD beside XJ; add it to the L of the device instead")
    notices = []
    for offset, target, factor in (("XL", "LD", -0.5), ("XW", "WD", -0.5), ("DELVTO", "VTO", 1.0)):
        if shift := values.pop(offset, 0.0):
            values[target] = values.get(target, 0.0) + factor * shift
            notices.append(Notice("parameter-folded", f"{offset} = {shift:g} is now a part of {target}"))
    return tuple(notices)

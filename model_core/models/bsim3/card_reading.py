"""Reading a BSIM3 `.MODEL`."""

import re

from model_core.data.device import Polarity, sign_of
from model_core.errors import InputError, Notice, quoted
from model_core.modelling.card_reading import (
    SIMULATORS_DIFFER,
    CardReader,
    Given,
    Reading,
    as_number,
    level_of,
    polarity_of,
    take_tnom,
)
from model_core.modelling.views import ModelView
from model_core.models.bsim3.derivation import (
    DOPING_PROFILE,
    in_microns,
    per_cubic_centimetre,
    with_derived,
    with_terms,
)
from model_core.models.bsim3.parameters import TERMS
from model_core.units import ZERO_CELSIUS

# Of PSpice, of ngspice and LTspice, and of HSPICE. Xyce's 9 is another model in ngspice, and
# so needs a VERSION.
_LEVELS = (7, 8, 49, 53)
_XYCE_LEVEL = 9
_PSPICE_DOUBTS: dict[float, str] = {
    7: "LEVEL=7 is taken as BSIM3, as in PSpice, LTspice and KiCad; plain ngspice needs LEVEL=49",
    8: "LEVEL=8 is taken as BSIM3; in PSpice and in KiCad's default mode it is BSIM4, so export it again",
}
_CAPACITANCE = (
    "CGSL", "CGDL", "CKAPPA", "CF", "CLC", "CLE", "VFBCV", "ACDE", "MOIN", "NOFF", "VOFFCV", "ELM",
)  # fmt: skip
# Those that ngspice's `devhelp` lists, and that fetfit does not use.
_OTHER_NAMES = (
    "ACM", "ACNQSMOD", "CALCACM", "CAPMOD", "CJSWG", "EF", "EM", "HDIF", "JSW", "LD", "LDIF", "LINTNOI",
    "LLC", "LMAX", "LMIN", "LWC", "LWLC", "MJSWG", "NOIA", "NOIB", "NOIC", "NOIMOD", "NQSMOD", "PBSWG",
    "RD", "RDC", "RS", "RSC", "TCJ", "TCJSW", "TCJSWG", "TPB", "TPBSW", "TPBSWG", "WLC", "WMAX", "WMIN",
    "WMLT", "WWC", "WWLC", "XPART",
    *(f"V{pins}{side}_MAX" for pins in ("GS", "GD", "GB", "BS", "BD") for side in ("", "R")),
    "VDS_MAX",
)  # fmt: skip
_TERM_NAMES = {term.name for term in TERMS} | (
    set(with_terms(*_CAPACITANCE, *DOPING_PROFILE)) - {*_CAPACITANCE, *DOPING_PROFILE}
)
_ALIASES = {f"{letter}VTHO": f"{letter}VTH0" for letter in ("", "L", "W", "P")} | {"NPEAK": "NCH"}


class Bsim3Reader(CardReader):
    levels = _LEVELS
    takes_bins = True
    other_names = frozenset((*_OTHER_NAMES, *with_terms(*_CAPACITANCE)))

    def recognises(self, given: Given) -> bool:
        return super().recognises(given) or (level_of(given) == _XYCE_LEVEL and "VERSION" in given)

    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        return _read(model, polarity_of(kind), given)


def _read(model: ModelView, polarity: Polarity, given: Given) -> Reading:
    level = level_of(given)
    given = {_ALIASES.get(key, key): value for key, value in given.items() if key != "LEVEL"}
    version = str(given.pop("VERSION", "3.3"))
    tnom, notices = take_tnom(given), _version_notices(version)
    if level in _PSPICE_DOUBTS:
        notices.append(Notice(SIMULATORS_DIFFER, _PSPICE_DOUBTS[level]))
    in_metres = as_number("BINUNIT", given.pop("BINUNIT", 1.0)) != 1
    checks_itself = as_number("PARAMCHK", given.pop("PARAMCHK", 0.0)) == 1
    shift = as_number("DELVTO", given.pop("DELVTO", 0.0))
    known: dict[str, float] = {}
    others: Given = {}
    for key, value in given.items():
        is_used = model.find(key) or key in model.optional or key in with_terms(*DOPING_PROFILE)
        if is_used or key in _TERM_NAMES:
            value = per_cubic_centimetre(key, as_number(key, value))
            value = in_microns(key, value) if in_metres and key in _TERM_NAMES else value
        if not is_used:
            others[key] = value
        # An optional parameter at its default changes nothing, and would only lengthen the table.
        elif key not in model.optional or value != model.optional[key].default:
            known[key] = float(value)
    model.parameter("TOX").check(known.get("TOX", 1.0))
    values = with_derived(known, sign_of(polarity), tnom + ZERO_CELSIUS)
    if shift:
        values["VTH0"] += shift
        notices.append(Notice("parameter-folded", f"DELVTO = {shift:g} is now a part of VTH0"))
    if checks_itself:
        notices += _apply_check(model, values)
    notices += _area_method_notices(others, values) + _offset_notices(version, values)
    if others.get("CAPMOD") != 2 or others.get("NOIMOD", 1) != 1:
        message = (
            "fetfit shows the capacitances of CAPMOD=2 and the noise of NOIMOD=1; this card's own may differ"
        )
        notices.append(Notice("small-signal-model", message))
    return Reading(polarity, values, tnom, others, notices, states_defaults=True)


def _offset_notices(version: str, values: dict[str, float]) -> list[Notice]:
    """Cards of version 3.1 often have HSPICE's XL and XW, which ngspice knows only from 3.2 on."""
    offsets = " and ".join(name for name in ("XL", "XW") if values.get(name))
    if not (offsets and version.startswith("3.1")):
        return []
    message = f"fetfit and its export apply {offsets}, which ngspice ignores on a card with VERSION=3.1"
    return [Notice(SIMULATORS_DIFFER, message)]


def _version_notices(text: str) -> list[Notice]:
    if not re.match(r"3\.[123]", text):
        raise InputError(f"BSIM3 VERSION={quoted(text)} is not supported; the versions are 3.1 to 3.3")
    if text.startswith("3.3"):
        return []
    return [
        Notice(
            "version", f"VERSION={text} is evaluated and exported as 3.3.0, whose current is all but equal"
        )
    ]


def _apply_check(model: ModelView, values: dict[str, float]) -> list[Notice]:
    """With PARAMCHK=1, ngspice replaces values that it otherwise takes as they are."""
    a2 = values.get("A2", 1.0)
    changes: dict[str, float] = {}
    if not 0.01 <= a2 <= 1:
        changes |= {"A2": 1.0, "A1": 0.0} if a2 > 1 else {"A2": 0.01}
    if values.get("RDSW", 0.0) < 0:
        changes |= {"RDSW": 0.0, "PRT": 0.0}
    notices = []
    if sized := [name for name in with_terms("A2", "RDSW") if name in values and name not in model.names]:
        changes = {key: value for key, value in changes.items() if not any(key in name for name in sized)}
        message = f"PARAMCHK=1 is dropped, so {sized[0][1:]} is no longer clipped at sizes where it strays"
        notices.append(Notice("parameter-ignored", message))
    values |= changes
    said = (f"{name} is set to {value:g}, as PARAMCHK=1 makes ngspice do" for name, value in changes.items())
    return notices + [Notice("parameter-folded", message) for message in said]


def _area_method_notices(others: Given, values: dict[str, float]) -> list[Notice]:
    """HSPICE's ACM works out lead resistances and junction areas by rules of its own."""
    if not (method := as_number("ACM", others.get("ACM", 0.0))):
        return []
    leads = ("RD", "RS", "RDC", "RSC")
    effect = "lead resistance" if values.get("RSH") or any(map(others.get, leads)) else "junction leakage"
    message = f"ACM={method:g} is not modelled, so the simulator's {effect} can differ from fetfit's"
    return [Notice("parameter-ignored", message)]

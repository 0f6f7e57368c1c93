"""Reading a BSIM3 `.MODEL`, alone or as a set of bins."""

import re
from collections.abc import Sequence
from dataclasses import replace

from model_core.data.device import Polarity, sign_of
from model_core.errors import InputError, Notice, quoted
from model_core.modelling.card import Bin, Card
from model_core.models.bsim3 import MODEL
from model_core.models.bsim3.derivation import (
    DOPING_PROFILE,
    in_microns,
    per_cubic_centimetre,
    with_derived,
    with_terms,
)
from model_core.models.bsim3.parameters import TERMS
from model_core.spice.native import complete_card, take_tnom
from model_core.spice.reading.netlist import Definition, Given, as_number, assignments
from model_core.units import ZERO_CELSIUS

# Of ngspice and LTspice, and of HSPICE. Xyce's 9 is another model in ngspice, so it needs a VERSION.
_LEVELS = (8, 49, 53)
_XYCE_LEVEL = 9
_RANGE = {"LMIN": 0.0, "LMAX": 1.0, "WMIN": 0.0, "WMAX": 1.0}
_CAPACITANCE = (
    "CGSL",
    "CGDL",
    "CKAPPA",
    "CF",
    "CLC",
    "CLE",
    "VFBCV",
    "ACDE",
    "MOIN",
    "NOFF",
    "VOFFCV",
    "ELM",
)
_TERM_NAMES = {term.name for term in TERMS} | (
    set(with_terms(*_CAPACITANCE, *DOPING_PROFILE)) - {*_CAPACITANCE, *DOPING_PROFILE}
)
_ALIASES = {f"{letter}VTHO": f"{letter}VTH0" for letter in ("", "L", "W", "P")} | {"NPEAK": "NCH"}


def is_bsim3(definition: Definition) -> bool:
    given = assignments(definition.head.words[3:])
    level = as_number("LEVEL", given.get("LEVEL", 1.0))
    return level in _LEVELS or (level == _XYCE_LEVEL and "VERSION" in given)


def bsim3_card(group: Sequence[Definition], name: str) -> Card:
    """`group` is one definition, or those named NAME.1, NAME.2 and so on."""
    if len({definition.kind for definition in group}) > 1 or not all(map(is_bsim3, group)):
        raise InputError(f"the bins of {name} must all be BSIM3, and of one polarity")
    polarity: Polarity = "n" if group[0].kind == "nmos" else "p"
    numbered = [bool(re.search(r"\.\d+$", definition.name)) for definition in group]
    if not any(numbered):
        return _single(assignments(group[0].head.words[3:]), polarity, name)
    if not all(numbered):
        raise InputError(f"{name} is defined both as one model and as bins")
    bins = []
    for definition in group:
        given = assignments(definition.head.words[3:])
        try:
            if missing := [key for key in _RANGE if key not in given]:
                raise InputError(f"ngspice never selects a bin without {missing[0]}")
            edges = [as_number(key, given.pop(key)) for key in _RANGE]
            bins.append(Bin(edges[0], edges[1], edges[2], edges[3], _single(given, polarity, name)))
        except InputError as error:
            raise InputError(f"bin {quoted(definition.name)}: {error}") from None
    notices = dict.fromkeys(notice for each in bins for notice in each.card.warnings)
    return replace(bins[0].card, bins=tuple(bins), warnings=tuple(notices))


def _single(given: Given, polarity: Polarity, name: str) -> Card:
    given = {_ALIASES.get(key, key): value for key, value in given.items() if key != "LEVEL"}
    tnom, notices = take_tnom(given), _version_notices(given.pop("VERSION", "3.3"))
    in_metres = as_number("BINUNIT", given.pop("BINUNIT", 1.0)) != 1
    checks_itself = as_number("PARAMCHK", given.pop("PARAMCHK", 0.0)) == 1
    shift = as_number("DELVTO", given.pop("DELVTO", 0.0))
    known: dict[str, float] = {}
    carried: Given = {}
    for key, value in given.items():
        is_used = MODEL.find(key) or key in MODEL.optional or key in with_terms(*DOPING_PROFILE)
        if is_used or key in _TERM_NAMES:
            value = per_cubic_centimetre(key, as_number(key, value))
            value = in_microns(key, value) if in_metres and key in _TERM_NAMES else value
        if not is_used:
            carried[key] = value
        # An optional parameter at its default changes nothing, and would only lengthen the table.
        elif key not in MODEL.optional or value != MODEL.optional[key].default:
            known[key] = float(value)
    MODEL.parameter("TOX").check(known.get("TOX", 1.0))
    values = with_derived(known, sign_of(polarity), tnom + ZERO_CELSIUS)
    if shift:
        values["VTH0"] += shift
        notices.append(Notice("parameter-folded", f"DELVTO = {shift:g} is now a part of VTH0"))
    if checks_itself:
        notices += _apply_check(values)
    notices += _area_method_notices(carried, values)
    if carried.get("CAPMOD") != 2 or carried.get("NOIMOD", 1) != 1:
        message = (
            "fetfit shows the capacitances of CAPMOD=2 and the noise of NOIMOD=1; this card's own may differ"
        )
        notices.append(Notice("small-signal-model", message))
    model = MODEL.including(values)
    # Every value counts as stated: the simulator's defaults are a part of what the card draws.
    card = complete_card(model, polarity, values, name, tnom)
    return replace(card, carried=carried, stated=frozenset(model.names), warnings=tuple(notices))


def _version_notices(version: float | str) -> list[Notice]:
    text = str(version)
    if not re.match(r"3\.[123]", text):
        raise InputError(f"BSIM3 VERSION={quoted(text)} is not supported; the versions are 3.1 to 3.3")
    if text.startswith("3.3"):
        return []
    return [
        Notice(
            "version", f"VERSION={text} is evaluated and exported as 3.3.0, whose current is all but equal"
        )
    ]


def _apply_check(values: dict[str, float]) -> list[Notice]:
    """With PARAMCHK=1, ngspice replaces values that it otherwise takes as they are."""
    a2 = values.get("A2", 1.0)
    changes: dict[str, float] = {}
    if not 0.01 <= a2 <= 1:
        changes |= {"A2": 1.0, "A1": 0.0} if a2 > 1 else {"A2": 0.01}
    if values.get("RDSW", 0.0) < 0:
        changes |= {"RDSW": 0.0, "PRT": 0.0}
    notices = []
    if sized := [name for name in with_terms("A2", "RDSW") if name in values and name not in MODEL.names]:
        changes = {key: value for key, value in changes.items() if not any(key in name for name in sized)}
        message = f"PARAMCHK=1 is dropped, so {sized[0][1:]} is no longer clipped at sizes where it strays"
        notices.append(Notice("parameter-ignored", message))
    values |= changes
    said = (f"{name} is set to {value:g}, as PARAMCHK=1 makes ngspice do" for name, value in changes.items())
    return notices + [Notice("parameter-folded", message) for message in said]


def _area_method_notices(carried: Given, values: dict[str, float]) -> list[Notice]:
    """HSPICE's ACM works out lead resistances and junction areas by rules of its own."""
    if not (method := as_number("ACM", carried.get("ACM", 0.0))):
        return []
    leads = ("RD", "RS", "RDC", "RSC")
    effect = "lead resistance" if values.get("RSH") or any(map(carried.get, leads)) else "junction leakage"
    message = f"ACM={method:g} is not modelled, so the simulator's {effect} can differ from fetfit's"
    return [Notice("parameter-ignored", message)]

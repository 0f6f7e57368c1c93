"""A Level 1, 2 or 3 `.MODEL` as a card, with the values that the simulator would derive."""

from collections.abc import Mapping
from dataclasses import replace

from model_core.data.device import ROOM_CELSIUS, Polarity, checked, sign_of
from model_core.errors import InputError, Notice
from model_core.modelling.card import Card
from model_core.modelling.model import Model
from model_core.modelling.parts.level_derivation import PROCESS_PARAMETERS, with_derived
from model_core.spice.reading.netlist import Given, as_number
from model_core.units import ZERO_CELSIUS

_ALIASES = {"U0": "UO", "TREF": "TNOM", "DELVT0": "DELVTO"}
# ngspice's Level 3 adds these to the length, the width and the threshold.
_OFFSETS = ("XL", "XW", "DELVTO")


def complete_card(
    model: Model, polarity: Polarity, given: Mapping[str, float], name: str, tnom: float
) -> Card:
    values = {p.name: p.check(given.get(p.name, p.default)) for p in model.parameters}
    return Card(model, polarity, values, name, tnom, stated=frozenset(given))


def take_tnom(given: Given) -> float:
    return checked("temperature", as_number("TNOM", given.pop("TNOM", given.pop("TREF", ROOM_CELSIUS))))


def level_card(model: Model, polarity: Polarity, given: Given, name: str) -> Card:
    given = {_ALIASES.get(key, key): value for key, value in given.items()}
    tnom = take_tnom(given)
    known: dict[str, float] = {}
    carried: Given = {}
    for key, value in given.items():
        # R is fetfit's shorthand for RS, not a SPICE parameter.
        if key != "R" and (parameter := model.find(key)):
            known[parameter.name] = parameter.check(as_number(key, value))
        elif key in PROCESS_PARAMETERS or (key in _OFFSETS and model.level == 3):
            known[key] = as_number(key, value)
        else:
            carried[key] = as_number(key, value) if key == "JS" else value
    values = with_derived(model, known, sign_of(polarity), tnom + ZERO_CELSIUS)
    notices = _fold_offsets(values)
    per_square = tuple(lead for lead in ("RD", "RS") if known.get("RSH") and lead not in known)
    card = complete_card(model, polarity, values, name, tnom)
    return replace(card, carried=carried, per_square=per_square, warnings=notices)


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

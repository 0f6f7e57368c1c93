"""Reading and writing a VDMOS `.MODEL`."""

from dataclasses import replace

from model_core.errors import InputError, Notice
from model_core.modelling.card import Card
from model_core.models.vdmos import MODEL
from model_core.spice.native import complete_card, take_tnom
from model_core.spice.reading.netlist import Definition, Given, as_number, assignments
from model_core.spice.writing.dialects import Dialect
from model_core.spice.writing.statements import assignment_lines, number

_FLAGS = ("NCHAN", "PCHAN")
# They change the DC current, and fetfit's equations lack them.
_NOT_MODELLED = ("RQ", "RDS", "BV", "TEXP0", "TRD2", "TRS2", "TRB1", "TRB2", "TKSUBTHRES2")
_ALWAYS_WRITTEN = ("VTO", "KP", "KSUBTHRES", "RD", "RS", "LAMBDA", "MTRIODE")
_LTSPICE_NAMES = {"MU": "BEX"}


def vdmos_card(definition: Definition, name: str) -> Card:
    given = assignments(definition.head.words[3:], _FLAGS)
    given.pop("NCHAN", None)
    is_p = bool(given.pop("PCHAN", 0))
    tnom = take_tnom(given)
    carried: Given = {key: value for key, value in given.items() if key == "R" or not MODEL.find(key)}
    known = {
        MODEL.parameter(key).name: as_number(key, value) for key, value in given.items() if key not in carried
    }
    message = "{} changes the simulator's current, and fetfit's curves do not show that"
    notices = tuple(
        Notice("parameter-ignored", message.format(key)) for key in _NOT_MODELLED if carried.get(key)
    )
    return replace(
        complete_card(MODEL, "p" if is_p else "n", known, name, tnom), carried=carried, warnings=notices
    )


def vdmos_lines(card: Card, dialect: Dialect) -> list[str]:
    """Values at their default are left out, as the two simulators do not share all the names."""
    if dialect.title not in ("ngspice", "LTspice"):
        raise InputError(
            f"{dialect.title} has no VDMOS model; export for ngspice or LTspice, or fit another model"
        )
    names = _LTSPICE_NAMES if dialect.title == "LTspice" else {}
    groups: dict[str, dict[str, float | str]] = {}
    for p in MODEL.parameters:
        if p.name in _ALWAYS_WRITTEN or card.values[p.name] != p.default:
            groups.setdefault(p.group, {})[names.get(p.name, p.name)] = card.values[p.name]
    head = f".MODEL {card.name} VDMOS {card.polarity.upper()}CHAN TNOM={number(card.tnom)}"
    return [head, *assignment_lines([*groups.values(), card.carried], "+", dialect)]

"""Reading a VDMOS `.MODEL`."""

from dataclasses import replace

from model_core.errors import Notice
from model_core.modelling.card import Card, complete_card
from model_core.modelling.card_reading import CardReader, Given, as_number, take_tnom
from model_core.modelling.model import Model

# They change the DC current, and fetfit's equations lack them.
_NOT_MODELLED = ("RQ", "RDS", "BV", "TEXP0", "TRD2", "TRS2", "TRB1", "TRB2", "TKSUBTHRES2")


class VdmosReader(CardReader):
    kinds = ("vdmos",)
    flags = ("NCHAN", "PCHAN")

    def read(self, model: Model, kind: str, given: Given, name: str) -> Card:
        given = {key: value for key, value in given.items() if key != "NCHAN"}
        is_p, tnom = bool(given.pop("PCHAN", 0)), take_tnom(given)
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

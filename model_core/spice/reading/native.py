"""A native `.MODEL`, alone or as a set of bins, read by the model that recognises it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from model_core.errors import InputError, quoted
from model_core.modelling.card import Bin, Card
from model_core.modelling.card_reading import CardReader, Given, as_number, level_of
from model_core.modelling.model import Model
from model_core.models import MODELS
from model_core.spice.reading.netlist import Definition, assignments

_EDGES = ("LMIN", "LMAX", "WMIN", "WMAX")


def known_kinds() -> set[str]:
    """The words after a model's name that some model reads, such as `nmos`."""
    return {kind for model in MODELS.values() if model.reader for kind in model.reader.kinds}


def native_card(group: Sequence[Definition], name: str) -> Card:
    """`group` is one definition, or those named NAME.1, NAME.2 and so on."""
    model, reader, given = _recognised(group[0])
    numbered = [bool(re.search(r"\.\d+$", definition.name)) for definition in group]
    if reader.takes_bins and any(numbered):
        if not all(numbered):
            raise InputError(f"{name} is defined both as one model and as bins")
        return _binned_card(model, group, name)
    if len(group) > 1:
        raise InputError(f"ngspice takes no bins of {model.name}")
    return reader.read(model, group[0].kind, given, name)


def _recognised(definition: Definition) -> tuple[Model, CardReader, Given]:
    """Of several models that recognise a statement, the one that was registered first reads it."""
    readers = [(m, m.reader) for m in MODELS.values() if m.reader and definition.kind in m.reader.kinds]
    given = assignments(definition.head.words[3:], [flag for _, reader in readers for flag in reader.flags])
    for model, reader in readers:
        if reader.recognises(given):
            return model, reader, given
    levels = ", ".join(map(str, sorted({level for _, reader in readers for level in reader.levels})))
    raise InputError(f"LEVEL={level_of(given):g} is not supported; the levels are {levels}")


def _binned_card(model: Model, group: Sequence[Definition], name: str) -> Card:
    bins = []
    for definition in group:
        own_model, reader, given = _recognised(definition)
        if own_model is not model or definition.kind != group[0].kind:
            raise InputError(f"the bins of {name} must all be {model.name.upper()}, and of one polarity")
        try:
            if missing := [edge for edge in _EDGES if edge not in given]:
                raise InputError(f"ngspice never selects a bin without {missing[0]}")
            shortest, longest, narrowest, widest = (as_number(edge, given.pop(edge)) for edge in _EDGES)
            card = reader.read(model, definition.kind, given, name)
        except InputError as error:
            raise InputError(f"bin {quoted(definition.name)}: {error}") from None
        bins.append(Bin(shortest, longest, narrowest, widest, card))
    notices = dict.fromkeys(notice for each in bins for notice in each.card.warnings)
    return replace(bins[0].card, bins=tuple(bins), warnings=tuple(notices))

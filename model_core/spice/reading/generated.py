"""A subcircuit that fetfit wrote, known by the marker and the fingerprint in its first line."""

from dataclasses import replace

from model_core.data.device import ROOM_CELSIUS, sign_of
from model_core.errors import InputError
from model_core.modelling.card import Card, complete_card
from model_core.modelling.card_reading import as_number, polarity_of, take_tnom
from model_core.models import get_model
from model_core.spice.behavioural.subcircuit import PARASITICS, fingerprint
from model_core.spice.reading.circuit import Block
from model_core.spice.reading.scope import Evaluator
from model_core.spice.reading.statements import MARKER, assignments


def generated_card(block: Block, name: str) -> Card:
    """The model that the marker names, with the values of the `.param` lines. Raises `InputError`."""
    first, *body = block.body
    marker = first.text.removeprefix(MARKER).split()
    settings = [s for s in body if s.keyword == ".param" and "{" not in s.text]
    if len(marker) != 3 or marker[2] != fingerprint(s.text for s in body if s not in settings):
        raise InputError("this subcircuit's equations have been edited; only its .param values may change")
    model = get_model(*marker[0].split("+", 1))
    texts = assignments([word for statement in settings for word in statement.words[1:]])
    given = Evaluator(block.scope, ROOM_CELSIUS).values(texts)
    tnom = take_tnom(given)
    numbers = {key: as_number(key, value) for key, value in given.items()}
    others = {key: value for key, value in numbers.items() if key in PARASITICS and not model.find(key)}
    values = {model.parameter(key).name: value for key, value in numbers.items() if key not in others}
    card = complete_card(model, polarity_of(marker[1]), values, name, tnom, others)
    sign = sign_of(card.polarity)
    plain = model.n_channel(card.values, sign)
    restated = {
        p.name: (sign if p.mirrored else 1) * float(p.tie.value(plain))
        for p in model.parameters
        if p.restates_leader and p.tie
    }
    return replace(card, values={**card.values, **restated})

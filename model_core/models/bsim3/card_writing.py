"""Writing a BSIM3 `.MODEL`."""

from model_core.modelling.abilities import Size
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, Simulator, by_group, mos_kind

# The level, and the newest version there. Their DC equations are the same.
_LEVELS = {"HSPICE": (53, "3.3"), "Xyce": (9, "3.2.2"), "LTspice": (8, "3.3"), "Spectre": (0, "3.3")}
_NGSPICE = (8, "3.3.0")
_SIZE_OFFSETS = (("XL", "LINT"), ("XW", "WINT"))


class Bsim3Writer(CardWriter):
    def text(self, card: Card, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        level, version = _LEVELS.get(simulator.title, _NGSPICE)
        values = dict(card.values)
        for offset, loss in _SIZE_OFFSETS:
            # Not every simulator has them, and the current is the same.
            if simulator.title in ("LTspice", "Xyce") and offset in values:
                values[loss] -= values.pop(offset) / 2
        others = {key: value for key, value in card.other_values.items() if key not in edges}
        selectors: Assignments = {"VERSION": version, "BINUNIT": 1}
        groups = [selectors, edges, *by_group(card, values), others]
        return ModelText(mos_kind(card, simulator, level, "bsim3v3"), groups)

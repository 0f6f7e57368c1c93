"""Writing a BSIM3 `.MODEL`."""

from model_core.modelling.abilities import Size
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, by_group, mos_kind
from model_core.modelling.simulators import Simulator
from model_core.modelling.views import CardView

_SIZE_OFFSETS = (("XL", "LINT"), ("XW", "WINT"))


class Bsim3Writer(CardWriter):
    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        values = dict(card.values)
        for offset, loss in _SIZE_OFFSETS:
            # Not every simulator has them, and the current is the same.
            if not simulator.has_size_offsets and offset in values:
                values[loss] -= values.pop(offset) / 2
        others = {key: value for key, value in card.other_values.items() if key not in edges}
        selectors: Assignments = {"VERSION": simulator.bsim3_version, "BINUNIT": 1}
        groups = [selectors, edges, *by_group(card, values), others]
        return ModelText(mos_kind(card, simulator, simulator.bsim3_level, "bsim3v3"), groups)

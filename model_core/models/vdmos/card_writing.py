"""Writing a VDMOS `.MODEL`."""

from model_core.errors import InputError
from model_core.modelling.abilities import Size
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, Simulator

_ALWAYS_WRITTEN = ("VTO", "KP", "KSUBTHRES", "RD", "RS", "LAMBDA", "MTRIODE")
_LTSPICE_NAMES = {"MU": "BEX"}


class VdmosWriter(CardWriter):
    def text(self, card: Card, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        """Values at their default are left out, as the two simulators do not share all the names."""
        if simulator.title not in ("ngspice", "LTspice"):
            raise InputError(
                f"{simulator.title} has no VDMOS model; export for ngspice or LTspice, or fit another model"
            )
        names = _LTSPICE_NAMES if simulator.title == "LTspice" else {}
        groups: dict[str, dict[str, float | str]] = {}
        for p in card.model.parameters:
            if p.name in _ALWAYS_WRITTEN or card.values[p.name] != p.default:
                groups.setdefault(p.group, {})[names.get(p.name, p.name)] = card.values[p.name]
        return ModelText(f"VDMOS {card.polarity.upper()}CHAN", [*groups.values(), card.other_values])

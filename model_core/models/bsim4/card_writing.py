"""Writing a BSIM4 `.MODEL`."""

from model_core.errors import InputError
from model_core.modelling.abilities import Size
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, by_group, mos_kind
from model_core.modelling.simulators import Simulator
from model_core.modelling.views import CardView
from model_core.models.bsim3.derivation import with_terms
from model_core.models.bsim4 import versions
from model_core.models.bsim4.defaults import FOLLOWS, stated


class Bsim4Writer(CardWriter):
    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        values = _with_one_overlap_law(dict(card.values))
        version = _version(card, simulator)
        del values["VERSION"]
        others = {key: value for key, value in card.other_values.items() if key not in edges}
        versions.check_modes(values, version)
        if later := versions.too_new(values | others, version):
            raise InputError(f"BSIM4 VERSION={version:g} has no {later[0]}; set VERSION to 4.8")
        # Here a zero counts: left out, the parameter would take its leader's value.
        explicit = {name: value for name, value in values.items() if name in FOLLOWS and not value}
        if "DWC" in others and "DWJ" not in values:
            # The simulator would take DWC for it, and capacitance would then move the currents.
            explicit["DWJ"] = values["WINT"]
        if values["LINT"] < 0 and "DLCIG" not in values:
            # The simulator would take LINT for it, and warn.
            explicit["DLCIG"] = 0.0
        rest = by_group(card, {name: value for name, value in values.items() if name not in explicit})
        kind = mos_kind(card, simulator, simulator.bsim4_level, "bsim4")
        written = "4.8.3" if version == versions.LATEST else version
        return ModelText(kind, [{"VERSION": written, "BINUNIT": 1}, edges, *rest, explicit, others])

    def remarks(self, card: CardView, simulator: Simulator) -> list[str]:
        remarks, version = ["W is the total width of all NF fingers."], _version(card, simulator)
        if version != card.values["VERSION"]:
            remarks.append("VERSION=4.7 has the same equations here, and one gate current in every ngspice.")
        if caveat := versions.gate_current_caveat(card.values, version):
            remarks.append(f"On the screen, {caveat}.")
        if simulator.title == "LTspice" and version > 4.6:
            remarks.append(
                "LTspice's reference gives its BSIM4 as version 4.6.1, which lacks the later parameters."
            )
        return remarks


def _version(card: CardView, simulator: Simulator) -> float:
    version = card.values["VERSION"]
    if simulator.version is None:
        return version
    return versions.portable_version({**card.values, **card.other_values}, version)


def _with_one_overlap_law(values: dict[str, float]) -> dict[str, float]:
    """The simulator lets AIGSD and its like override AIGS and AIGD, so beside those it must go."""
    for stem in with_terms("AIG", "BIG", "CIG"):
        if stem + "SD" in values and (stem + "S" in values or stem + "D" in values):
            values |= {stem + side: stated(values, stem + side) for side in "SD"}
            del values[stem + "SD"]
    return values

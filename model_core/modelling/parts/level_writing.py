"""Writing a Level 1, 2 or 3 `.MODEL` for each simulator."""

from model_core.modelling.abilities import Size
from model_core.modelling.card_syntax import (
    Assignments,
    CardWriter,
    ModelText,
    by_group,
    example_multiplier,
    mos_kind,
    number,
)
from model_core.modelling.channel import Values
from model_core.modelling.parts.noise import LevelNoise, flicker_law
from model_core.modelling.simulators import FlickerLaw, Simulator
from model_core.modelling.views import CardView

# What shapes a capacitance or the noise is stated with it, since the defaults are not the same everywhere.
_SHAPES = {
    "CJ": ("MJ", "PB", "FC"),
    "CBD": ("MJ", "PB", "FC"),
    "CBS": ("MJ", "PB", "FC"),
    "CJSW": ("MJSW", "PB", "FC"),
    "KF": ("AF",),
}
_NEED_NLEV = ("NLEV", "GDSNOI")


class LevelWriter(CardWriter):
    """`portable` says that every simulator has the same equations at this level."""

    def __init__(self, level: int, portable: bool = False) -> None:
        self._level, self._portable = level, portable

    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        values = dict(card.values)
        if not simulator.has_size_offsets:
            values.pop("WD", None)
        if values.get("DELTA"):
            values["DELTA"] *= self._delta_factor(card, simulator)
        groups = [*by_group(card, values), _other_values(card, simulator, size)]
        return level_head(card, simulator, self._level)._replace(groups=groups)

    def restored(self, card: CardView, simulator: Simulator) -> tuple[Values, Values]:
        values, stated = dict(card.values), dict(card.small_signal_values)
        if values.get("DELTA"):
            values["DELTA"] /= self._delta_factor(card, simulator)
        if stated.get("KF") and card.example_size:
            stated["KF"] /= _flicker_factor(card, simulator, card.example_size[:2]) or 1.0
        return values, stated

    def instance_size(self, card: CardView, simulator: Simulator, size: Size) -> Size:
        return size[0] - _width_left_out(card, simulator), size[1]

    def remarks(self, card: CardView, simulator: Simulator) -> list[str]:
        remarks = []
        if lost := _width_left_out(card, simulator):
            remarks.append(f"WD is left out: take 2*WD = {number(lost)} m off the W of every instance.")
        if self._level == 2 and card.values["DELTA"]:
            if simulator.delta_over_all_devices:
                remarks.append("Before ngspice 45, DELTA acts on the width of all M devices together.")
            elif example_multiplier(card) != 1:
                remarks.append("DELTA is converted from the width of all M devices to that of one.")
        if card.small_signal_values.get("KF"):
            remarks += _flicker_remarks(card, simulator)
        return remarks

    def caveat(self) -> str:
        return "" if self._portable else "Its Levels 2 and 3 may differ from ngspice's by several per cent."

    def _delta_factor(self, card: CardView, simulator: Simulator) -> float:
        """fetfit's Level 2 takes M·W for the width in the narrow-width effect, as ngspice 39 does."""
        if self._level != 2 or simulator.delta_over_all_devices:
            return 1.0
        return 1 / example_multiplier(card)


def level_head(card: CardView, simulator: Simulator, level: int) -> ModelText:
    """The first line of a statement at this level, without any values."""
    settings = "capmod=meyer" if simulator.names_models else ""
    return ModelText(mos_kind(card, simulator, level, f"mos{level}"), settings=settings)


def _width_left_out(card: CardView, simulator: Simulator) -> float:
    return 0.0 if simulator.has_size_offsets else 2 * card.values.get("WD", 0.0)


def _other_values(card: CardView, simulator: Simulator, size: Size) -> dict[str, float | str]:
    """All that the statement holds beside the DC parameters."""
    others, numbers = card.other_values, card.all_numbers()
    for name, shapes in _SHAPES.items():
        if numbers.get(name):
            others |= {shape: numbers[shape] for shape in shapes if shape not in card.values}
    if numbers["KF"]:
        others["KF"] = numbers["KF"] * _flicker_factor(card, simulator, size)
        if (nlev := _written_law(card, simulator).value) is not None:
            others.setdefault("NLEV", nlev)
    return {name: value for name, value in others.items() if simulator.has_nlev or name not in _NEED_NLEV}


def _written_law(card: CardView, simulator: Simulator) -> FlickerLaw:
    """SPICE3's law is NLEV = 1 but for a factor Cox, so that conversion holds at every size."""
    if not simulator.has_nlev:
        return simulator.flicker
    own = flicker_law(card)
    return FlickerLaw.BY_AREA if own is FlickerLaw.SPICE3 else own


def _flicker_factor(card: CardView, simulator: Simulator, size: Size) -> float:
    """The simulator's KF over the card's, for equal noise in the example instance; 0 if none gives that."""
    noise, p, m = card.model.noise, card.all_numbers(), example_multiplier(card)
    assert isinstance(noise, LevelNoise)
    law = _written_law(card, simulator)
    if (law is FlickerLaw.BY_GM) != (flicker_law(card) is FlickerLaw.BY_GM):
        return 0.0
    theirs = noise.divisor_by_law(card, law, simulator.flicker_per_device, *size, m, p)
    return float(theirs / noise.flicker_divisor(card, *size, m, p))


def _flicker_remarks(card: CardView, simulator: Simulator) -> list[str]:
    own, written = flicker_law(card), _written_law(card, simulator)
    if own is FlickerLaw.BY_GM and written is not own:
        return [f"The flicker noise is left out: {simulator.full_title} has no law that follows gm."]
    remarks = []
    if written is not own:
        sizes = "size and M" if FlickerLaw.SPICE2 in (own, written) else "M"
        remarks.append(
            f"KF is converted to the definition of {simulator.full_title}, "
            f"exactly so at the {sizes} of the instance line."
        )
    if not simulator.flicker_per_device:
        remarks.append(f"In {simulator.full_title}, M devices do not have M times the flicker noise of one.")
    return remarks

"""Writing a Level 1, 2 or 3 `.MODEL` for each simulator."""

from model_core.modelling.abilities import Size
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import (
    Assignments,
    CardWriter,
    ModelText,
    Simulator,
    by_group,
    mos_kind,
    number,
)
from model_core.modelling.parts.noise import ChannelNoise, noise_oxide_capacitance

_WITHOUT_WD = ("LTspice", "Xyce")
# They divide KF by Cox·Leff², as SPICE2 and BSIM3 do; ngspice's Levels 1 to 3 divide by Cox²·W·Leff.
_FLICKER_AS_IN_SPICE2 = ("LTspice", "HSPICE", "Spectre")


class LevelWriter(CardWriter):
    """`portable` says that every simulator has the same equations at this level."""

    def __init__(self, level: int, portable: bool = False) -> None:
        self._level, self._portable = level, portable

    def text(self, card: Card, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        values = dict(card.values)
        if simulator.title in _WITHOUT_WD:
            values.pop("WD", None)
        others = card.other_values | _converted_flicker(card, simulator, size)
        return level_head(card, simulator, self._level)._replace(groups=[*by_group(card, values), others])

    def instance_size(self, card: Card, simulator: Simulator, size: Size) -> Size:
        return size[0] - _width_left_out(card, simulator), size[1]

    def remarks(self, card: Card, simulator: Simulator) -> list[str]:
        remarks = []
        if lost := _width_left_out(card, simulator):
            remarks.append(f"WD is left out: take 2*WD = {number(lost)} m off the W of every instance.")
        if _converts_flicker(card, simulator):
            remarks.append(
                f"KF is converted to {simulator.title}'s definition, "
                "exactly so at the size of the instance line."
            )
        return remarks

    def caveat(self) -> str:
        return (
            ""
            if self._portable
            else "Its own Level 2 and 3 may differ from ngspice 39's by several per cent."
        )


def level_head(card: Card, simulator: Simulator, level: int) -> ModelText:
    """The first line of a statement at this level, without any values."""
    settings = "capmod=meyer" if simulator.title == "Spectre" else ""
    return ModelText(mos_kind(card, simulator, level, f"mos{level}"), settings=settings)


def _width_left_out(card: Card, simulator: Simulator) -> float:
    return 2 * card.values.get("WD", 0.0) if simulator.title in _WITHOUT_WD else 0.0


def _converts_flicker(card: Card, simulator: Simulator) -> bool:
    return bool(card.small_signal_values.get("KF")) and simulator.title in _FLICKER_AS_IN_SPICE2


def _converted_flicker(card: Card, simulator: Simulator, size: Size) -> dict[str, float]:
    """KF in the simulator's own definition. A card holds ngspice's; docs/small-signal.md lists the others."""
    if not _converts_flicker(card, simulator):
        return {}
    p, noise = card.all_numbers(), card.model.noise
    assert isinstance(noise, ChannelNoise)
    theirs = noise_oxide_capacitance(card, p) * (size[1] - 2 * p["LD"]) ** 2
    converted = {"KF": p["KF"] * theirs / noise.flicker_divisor(card, *size, 1.0, p)}
    return converted | ({"NLEV": 0.0} if simulator.title == "HSPICE" else {})

"""Writing a VDMOS `.MODEL`.

A card in fetfit has the meaning that ngspice 39 gives it: TCVTH is the fall of the threshold's size, and
THETA multiplies Vgs.
"""

from model_core.data.device import sign_of
from model_core.errors import InputError
from model_core.modelling.abilities import Size
from model_core.modelling.card_syntax import Assignments, CardWriter, ModelText, example_multiplier, number
from model_core.modelling.channel import Values
from model_core.modelling.simulators import Simulator, Vdmos
from model_core.modelling.views import CardView

_ALWAYS_WRITTEN = ("VTO", "KP", "KSUBTHRES", "RD", "RS", "LAMBDA", "MTRIODE")
_GATE_CAPACITANCES = ("CGS", "CGDMAX", "CGDMIN")
_CAPACITANCES = (*_GATE_CAPACITANCES, "CJO")
# What shapes a capacitance is stated with it.
_SHAPES = {"CGDMAX": ("A",), "CJO": ("VJ", "M", "FC")}


class VdmosWriter(CardWriter):
    def text(self, card: CardView, simulator: Simulator, size: Size, edges: Assignments) -> ModelText:
        """A DC value at its default is left out, as the simulators do not share all the names."""
        vdmos = _vdmos_of(simulator)
        values: dict[str, float | str] = {**card.values, **_threshold(card, simulator)}
        names = {**vdmos.names, "TCVTH": "VTOTC" if _writes_signed_slope(simulator) else "TCVTH"}
        groups: dict[str, dict[str, float | str]] = {}
        for p in card.model.parameters:
            if p.name in _ALWAYS_WRITTEN or values[p.name] != p.default:
                groups.setdefault(p.group, {})[names.get(p.name, p.name)] = values[p.name]
        others = {**_small_signal_values(card, vdmos), **card.passed_through}
        return ModelText(f"VDMOS {card.polarity.upper()}CHAN", [*groups.values(), others])

    def restored(self, card: CardView, simulator: Simulator) -> tuple[Values, Values]:
        values, factors = dict(card.values), _multiplier_factors(card, _vdmos_of(simulator))
        if values["THETA"] and not values["VTO"]:
            values |= {"VTO": sign_of(card.polarity) * values["SUBSHIFT"], "SUBSHIFT": 0.0}
        stated = {name: value / factors.get(name, 1.0) for name, value in card.small_signal_values.items()}
        return values, stated

    def remarks(self, card: CardView, simulator: Simulator) -> list[str]:
        vdmos, numbers, remarks = _vdmos_of(simulator), card.all_numbers(), []
        if not any(numbers[name] for name in _CAPACITANCES):
            remarks.append("The card has no capacitances, so it switches at once. Fit Ciss, Coss and Crss.")
        if _moves_threshold_to_subshift(card, simulator):
            remarks.append(
                "The threshold stands in SUBSHIFT, so that THETA multiplies Vgs in every version of ngspice. "
                "From 45 on, that holds only while Vgs and Vds have their usual signs."
            )
        elif numbers["THETA"] and "THETA" in vdmos.lacks:
            remarks.append(f"{simulator.title}'s reference lists no THETA. To do without, fix it at 0.")
        if _follows_temper(card, simulator):
            remarks.append(
                "The threshold follows the circuit's temperature, not an instance's TEMP or DTEMP, "
                "because ngspice 46 changed the meaning of TCVTH."
            )
        factors = _multiplier_factors(card, vdmos)
        if scaled := [name for name, factor in factors.items() if factor != 1 and numbers[name]]:
            remarks.append(f"{', '.join(scaled)}: converted, and right only for the M of the instance line.")
        elif not vdmos.scales_with_m and any(numbers[name] for name in _GATE_CAPACITANCES):
            remarks.append("Before ngspice 46, an instance's M does not multiply the gate's capacitances.")
        return remarks


def _vdmos_of(simulator: Simulator) -> Vdmos:
    if simulator.vdmos is None:
        raise InputError(
            f"{simulator.title} has no VDMOS model; export for ngspice or LTspice, or fit another model"
        )
    return simulator.vdmos


def _suits_all_versions(simulator: Simulator) -> bool:
    return simulator.version is not None and not simulator.is_pinned


def _writes_signed_slope(simulator: Simulator) -> bool:
    return _vdmos_of(simulator).signed_threshold_slope and not _suits_all_versions(simulator)


def _moves_threshold_to_subshift(card: CardView, simulator: Simulator) -> bool:
    """With VTO = 0, a THETA that multiplies Vgs - VTO multiplies Vgs."""
    differs = _suits_all_versions(simulator) or _vdmos_of(simulator).theta_on_overdrive
    return bool(card.values["THETA"]) and differs


def _follows_temper(card: CardView, simulator: Simulator) -> bool:
    """For a p channel, both meanings of TCVTH come to the same."""
    is_ambiguous = _suits_all_versions(simulator) and card.polarity == "n"
    return bool(card.values["TCVTH"]) and (is_ambiguous or _moves_threshold_to_subshift(card, simulator))


def _threshold(card: CardView, simulator: Simulator) -> dict[str, float | str]:
    """VTO, SUBSHIFT and TCVTH, such that the simulator arrives at the card's threshold."""
    sign = sign_of(card.polarity)
    vto, shift, fall = (card.values[name] for name in ("VTO", "SUBSHIFT", "TCVTH"))
    if _moves_threshold_to_subshift(card, simulator):
        vto, shift = 0.0, shift + sign * vto
    elif "SUBSHIFT" in _vdmos_of(simulator).lacks:
        vto, shift = vto + sign * shift, 0.0
    if _follows_temper(card, simulator):
        # ngspice keeps six digits of such an expression, so the small SUBSHIFT loses less than VTO would.
        drift = f"{-fall:+.9g}*(temper{-card.tnom:+.9g})"
        return {"VTO": vto, "SUBSHIFT": f"{{{number(shift)}{drift}}}", "TCVTH": 0.0}
    return {"VTO": vto, "SUBSHIFT": shift, "TCVTH": -sign * fall if _writes_signed_slope(simulator) else fall}


def _small_signal_values(card: CardView, vdmos: Vdmos) -> dict[str, float]:
    """A capacitance that is left out would be that of a power part, from ngspice 40 on."""
    numbers, factors = card.all_numbers(), _multiplier_factors(card, vdmos)
    shapes = [shape for name, shapes in _SHAPES.items() if numbers[name] for shape in shapes]
    names = dict.fromkeys((*_CAPACITANCES, *shapes, *card.small_signal_values))
    return {name: numbers[name] * factors.get(name, 1.0) for name in names}


def _multiplier_factors(card: CardView, vdmos: Vdmos) -> dict[str, float]:
    """What makes up for the simulator's treatment of the example instance's M."""
    m = example_multiplier(card)
    return {"KF": 1 / m} if vdmos.scales_with_m else dict.fromkeys(_GATE_CAPACITANCES, m)

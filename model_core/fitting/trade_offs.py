"""Putting into words the combinations that the data cannot fix, and the measurement that would."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from model_core.data.device import Device
from model_core.errors import Notice
from model_core.modelling.model import Model
from model_core.modelling.parameter import SERIES_RESISTANCES, SUBSTRATE_NEEDS, Need, Parameter, Role

_MOST_NOTICES = 4
_ENTANGLED = 0.97
_BY_NEED = {
    Need.TWO_TEMPERATURES: "add another temperature",
    Need.LENGTHS_AND_TEMPERATURES: "add another temperature for a short channel",
    Need.TWO_WIDTHS: "add another narrow width",
    Need.SHORT_AND_NARROW: "add another device that is short and narrow",
    Need.THREE_LENGTHS: "add another short channel length",
    Need.TWO_LENGTHS: "add another short channel length",
    **dict.fromkeys(SUBSTRATE_NEEDS, "measure the bulk current at a higher Vds"),
    Need.THREE_BODY_BIASES: "add curves at more body biases",
    Need.TWO_BODY_BIASES: "add curves at more body biases",
    Need.SUBTHRESHOLD: "measure further below threshold, with a longer integration time",
    Need.TWO_DRAIN_BIASES: "add output curves at more gate voltages, up to a higher Vds",
    Need.NOTHING: "sweep the gate further, at a low Vds",
}
# With one length, a resistance in the leads looks like a loss of mobility or of velocity.
_NEED_A_SECOND_LENGTH = (*SERIES_RESISTANCES, Role.RESISTANCE_SLOPE, Role.VELOCITY)


def entangled_pairs(correlations: Mapping[str, Mapping[str, float]]) -> list[list[str]]:
    pairs = [(abs(correlations[a][b]), [a, b]) for a, b in combinations(correlations, 2)]
    return [pair for strength, pair in sorted(pairs, reverse=True) if strength > _ENTANGLED]


def trade_offs(groups: Sequence[Sequence[str]], model: Model, devices: Sequence[Device]) -> list[Notice]:
    one_length = len({device.size[1] for device in devices}) == 1 and model.sized
    by_advice: dict[str, list[str]] = {}
    for group in {frozenset(group): group for group in groups}.values():
        advice = _advice([model.parameter(name) for name in group], one_length)
        by_advice.setdefault(advice, []).append(" against ".join(group))
    return [
        Notice("trade-off", f"the data hardly fixes {'; '.join(loose[:_MOST_NOTICES])}: {advice}")
        for advice, loose in by_advice.items()
    ]


def _advice(parameters: Sequence[Parameter], one_length: bool) -> str:
    if one_length and any(parameter.role in _NEED_A_SECOND_LENGTH for parameter in parameters):
        return "add a second channel length"
    return _BY_NEED[parameters[0].need]

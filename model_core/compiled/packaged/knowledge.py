"""What fetfit adds to a packaged module, and the recipe that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from model_core.compiled.describing.parameters import Advice
from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import SUBSTRATE_NEEDS, Need
from model_core.modelling.parts.physics import CM3, body_factor
from model_core.modelling.recipe import Recipe, Step

L, L3, W, LW, T = (
    Need.TWO_LENGTHS,
    Need.THREE_LENGTHS,
    Need.TWO_WIDTHS,
    Need.SHORT_AND_NARROW,
    Need.TWO_TEMPERATURES,
)
IB, IB_L = Need.SUBSTRATE_CURRENT, Need.SUBSTRATE_LENGTHS
# In metres: a usual oxide holds half a volt for each nanometre.
_OXIDE_PER_VOLT, _THINNEST_OXIDE = 2e-9, 1.5e-9


@dataclass(frozen=True)
class Packaged:
    file: str
    module: str
    summary: str
    threshold: str
    gain: str
    # The oxide's thickness in metres, and the channel's doping in 1/m³.
    oxide: str
    doping: str
    # The parameters that the recipe fits.
    advice: Mapping[str, Advice]
    # In place of the module's defaults.
    starts: Mapping[str, float]
    # The few that bring the curves near, before the rest are let go.
    first: tuple[str, ...]

    def start_values(self, data: Estimates, given: Mapping[str, float]) -> dict[str, float]:
        """Return `starts`, with an oxide that suits the gate voltage and the doping for the body effect."""
        thickness = given.get(self.oxide) or max(_OXIDE_PER_VOLT * data.largest_gate_voltage, _THINNEST_OXIDE)
        doping = (data.body_factor / body_factor(1.0, thickness)) ** 2 / CM3
        low, high = self.advice[self.doping].bounds
        return {**self.starts, self.oxide: thickness, self.doping: min(max(doping, 10 * low), high / 3)}

    @cached_property
    def recipe(self) -> Recipe:
        channel = tuple(name for name, advice in self.advice.items() if advice.need not in SUBSTRATE_NEEDS)
        substrate = tuple(name for name in self.advice if name not in channel)
        rough = Step(
            "Threshold, gain and saturation", self.first, targets=("id", "log-id"),
            points=200, points_per_device=15, tolerance=0.05,
        )  # fmt: skip
        analog = (*rough.targets, "on-gm", "saturation-gds")
        effects = replace(rough, name="All effects", parameters=channel, points=300, points_per_device=25)
        steps = (
            rough,
            replace(effects, targets=analog, tolerance=0.03),
            replace(rough, name="Substrate current", parameters=substrate, targets=("ib",)),
            replace(
                rough, name="Polish", parameters=(), targets=analog, points=1000, points_per_device=50,
                tolerance=0.005, discount_odd_devices=True,
            ),
        )  # fmt: skip
        return Recipe(steps, pull=1e-3, from_start=True)


def terms(group: str, *rows: tuple[str, float, float] | tuple[str, float, float, Need]) -> dict[str, Advice]:
    """From rows of name, bounds and need. A range of positive values over two decades is logarithmic."""
    advice = {}
    for name, low, high, *need in rows:
        advice[name] = Advice(group, (low, high), need[0] if need else Need.NOTHING, 0 < 100 * low <= high)
    return advice

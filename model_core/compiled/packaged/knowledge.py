"""What fetfit adds to a packaged module, and the recipe that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from model_core.compiled.describing.parameters import Advice
from model_core.modelling.parameter import SUBSTRATE_NEEDS, Need
from model_core.modelling.recipe import Recipe, Step

L, L3, W, LW, T = (
    Need.TWO_LENGTHS,
    Need.THREE_LENGTHS,
    Need.TWO_WIDTHS,
    Need.SHORT_AND_NARROW,
    Need.TWO_TEMPERATURES,
)
IB, IB_L = Need.SUBSTRATE_CURRENT, Need.SUBSTRATE_LENGTHS


@dataclass(frozen=True)
class Packaged:
    file: str
    module: str
    summary: str
    threshold: str
    gain: str
    # The parameters that the recipe fits, and the switches that a fit starts with.
    advice: Mapping[str, Advice]
    # The few that bring the curves near, before the rest are let go.
    first: tuple[str, ...]

    @cached_property
    def recipe(self) -> Recipe:
        fitted = {name: advice for name, advice in self.advice.items() if advice.group != "Switches"}
        channel = tuple(name for name, advice in fitted.items() if advice.need not in SUBSTRATE_NEEDS)
        substrate = tuple(name for name in fitted if name not in channel)
        currents = ("id", "log-id")
        steps = (
            Step(
                "Threshold, gain and saturation",
                self.first,
                targets=currents,
                points=1000,
                tolerance=3e-2,
                loss="soft-l1",
                loss_scale=0.2,
            ),
            Step(
                "All effects",
                channel,
                targets=currents,
                points=2500,
                tolerance=1e-2,
                loss="soft-l1",
                loss_scale=0.1,
            ),
            Step("Substrate current", substrate, targets=("ib",), points=1000, tolerance=1e-2),
            Step(
                "Polish",
                channel,
                targets=(*currents, "gds"),
                points=5000,
                tolerance=5e-3,
                loss="soft-l1",
                loss_scale=0.05,
            ),
        )
        return Recipe(steps, pull=1e-4, from_start=True)


def terms(group: str, *rows: tuple[str, float, float] | tuple[str, float, float, Need]) -> dict[str, Advice]:
    """From rows of name, bounds and need. A range of positive values over two decades is logarithmic."""
    advice = {}
    for name, low, high, *need in rows:
        advice[name] = Advice(
            group, (low, high), None, need[0] if need else Need.NOTHING, 0 < 100 * low <= high
        )
    return advice

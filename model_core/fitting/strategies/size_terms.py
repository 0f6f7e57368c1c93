"""One card for many sizes: parameters gain L, W and P terms, and the card is tested on sizes left out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from model_core.assessment.measures import measure_errors
from model_core.assessment.sanity import BEYOND
from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.errors import Notice
from model_core.fitting.objective.coordinates import Axis, CardCoordinates
from model_core.fitting.optimise import BOUND_MARGIN
from model_core.fitting.problem import SIZE_STIFFNESS, Outcome, Problem, Solver
from model_core.fitting.setup.coverage import ALIKE_RATIO, inner_sizes
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.strategies.weighing import FEWEST_TO_COMPARE
from model_core.modelling.abilities import Size
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.size_terms import SizeTerms

# The sizes are left out in so many groups.
_FOLDS = 4
# Each size shows about so many parameters' terms. More would only follow one device's own scatter.
_PARAMETERS_PER_SIZE = 3
# The factor on the pull with few sizes, for the parameters that are not of length or width.
_STIFFNESS = 300.0


def stiffness_for(devices: Sequence[Device]) -> tuple[float, float]:
    """Return the factors on the pull for a card that is to hold between the sizes of these devices."""
    # Many sizes hold the card by themselves.
    share = min(FEWEST_TO_COMPARE / len({device.size for device in devices}), 1.0) ** 2
    return max(share * _STIFFNESS, 1.0), max(share * SIZE_STIFFNESS, 1.0)


def with_size_terms(problem: Problem, solve: Solver) -> Outcome:
    """Add the terms that the sizes can show, for the first few of the step's `size_terms`."""
    setup, law, devices = problem.setup, problem.setup.model.binning, problem.selection.devices
    sizes = {device.size for device in devices}
    if not (isinstance(law, SizeTerms) and all(device.has_size for device in devices) and len(sizes) > 1):
        return Outcome(problem)
    # Between sizes that are alike, a term would follow the devices' mismatch and run wild beyond them. With
    # only two lengths, it would stand in for the model's own short-channel effects.
    widths, lengths = np.max(list(sizes), axis=0) >= ALIKE_RATIO * np.min(list(sizes), axis=0)
    lengths &= len({l for _, l in sizes}) > 2
    shown = lengths, widths, lengths and widths
    offered: dict[str, list[str]] = {}
    for base in (name for name in problem.selection.step.size_terms if name in problem.names):
        pairs = list(zip(law.term_names(base), shown, strict=True))
        if len(offered) < _PARAMETERS_PER_SIZE * len(sizes) and all(_may_change(setup, *p) for p in pairs):
            offered[base] = [name for name, is_shown in pairs if is_shown]
    if not (terms := [name for own in offered.values() for name in own]):
        return Outcome(problem)
    # The small corners lie a little beyond the sizes at which cards are checked.
    corner = min(w for w, _ in sizes) / BEYOND**1.5, min(l for _, l in sizes) / BEYOND**1.5
    extended = replace(
        problem,
        setup=setup.including(terms),
        names=[*(name for name in problem.names if name not in terms), *terms],
        pull=problem.pull
        and problem.pull._replace(towards={**problem.pull.towards, **dict.fromkeys(terms, 0.0)}),
        make_coordinates=partial(_CornerCoordinates, law, offered, corner),
    )
    return Outcome(extended)


def _may_change(setup: Setup, term: str, is_shown: bool) -> bool:
    """Not if the user has set it, nor if a start card gives it and these sizes cannot show it."""
    if not (setting := setup.settings.get(term)):
        return term in setup.model.optional
    return setting.freedom is Freedom.AUTO and not setting.bounded_by_user and (is_shown or not setting.value)


def cross_validate(problem: Problem, solve: Solver) -> Outcome:
    """Add the errors of the devices of each inner size, on a card that was fitted without that size.

    The sizes are left out in a few interleaved groups.
    """
    selection, outcome = problem.selection, solve(problem, rough=True)
    weights = problem.weights * np.ones(len(selection))
    sound = [selection.devices[index] for index in np.unique(selection.owners[weights > 0])]
    inner = inner_sizes(sound) if len({device.size for device in sound}) >= FEWEST_TO_COMPARE else []
    errors = []
    for left_out in filter(None, (inner[fold::_FOLDS] for fold in range(_FOLDS))):
        is_seen = np.array([device.size not in left_out for device in selection.devices])
        rival = solve(replace(problem, weights=weights * is_seen[selection.owners]), rough=True, shown=False)
        errors += [measure_errors(rival.problem.setup.card, each) for each in sound if each.size in left_out]
    message = (
        "the size terms follow too few sizes to be tested, and would hide a wrong W or L in a file; check "
        "the sizes, or measure six"
    )
    is_untested = not errors and isinstance(problem.coordinates, _CornerCoordinates)
    return outcome._replace(
        cross_validated=errors, notices=[Notice("sizes-untested", message)] if is_untested else []
    )


class _CornerCoordinates(CardCoordinates):
    """Coordinates that keep each parameter with size terms within its bounds at every size.

    P + LP/L + WP/W + PP/(L·W) is bilinear in 1/L and 1/W, so it lies between its values at four corners:
    large, short, narrow, and both. A term's coordinate is the parameter's position at that term's corner.
    `offered` gives the terms of each parameter, and `corner` the W and L of the small ones in metres.
    """

    def __init__(
        self,
        law: SizeTerms,
        offered: Mapping[str, Sequence[str]],
        corner: Size,
        setup: Setup,
        names: Sequence[str],
    ) -> None:
        self._law, self._corner = law, corner
        self._offered = {base: terms for base, terms in offered.items() if {base, *terms} <= set(names)}
        super().__init__(setup, names)

    def position(self, values: Mapping[str, float]) -> Array:
        at_corners, factors = dict(values), self._factors(values)
        for base, terms in self._offered.items():
            rises = [values[term] * factor for term, factor in self._paired(base, factors)]
            # The corner that is short and narrow also has the rises of the other two.
            rises[-1] = sum(rises)
            at_corners |= {term: values[base] + rise for term, rise in zip(terms, rises, strict=True)}
        return super().position(at_corners)

    def setup_at(self, position: Array) -> Setup:
        """The terms' own bounds, which are for sliders, make room for their values."""
        setup = super().setup_at(position)
        terms = {term: setup.settings[term] for own in self._offered.values() for term in own}
        wider = {
            n: replace(s, low=min(s.low, 2 * s.value), high=max(s.high, 2 * s.value))
            for n, s in terms.items()
        }
        return replace(setup, settings={**setup.settings, **wider})

    def shifts(self) -> Array:
        """A term's shift is 0 where its corner lies as it would without the term."""
        shifts, index = super().shifts(), {name: number for number, name in enumerate(self.names)}
        for base, terms in self._offered.items():
            rows = [index[term] for term in terms]
            shifts[rows, index[base]] = -1.0
            shifts[rows[-1]] -= shifts[rows[:-1]].sum(axis=0)
        return shifts

    def _axes(self, names: Sequence[str]) -> dict[str, Axis]:
        axes = super()._axes(names)
        for base, terms in self._offered.items():
            # A corner stays inside the bounds, so that rounding the terms cannot take it past one.
            low, high = axes[base].value(BOUND_MARGIN), axes[base].value(1 - BOUND_MARGIN)
            axes |= dict.fromkeys(terms, axes[base]._replace(low=low, high=high))
        return axes

    def _card_values(self, varied: Values) -> Values:
        values = {**self._unvaried, **varied}
        factors = self._factors(values)
        for base, terms in self._offered.items():
            rises = [varied[term] - varied[base] for term in terms]
            rises[-1] = rises[-1] - sum(rises[:-1])
            values |= {
                term: rise / f for (term, f), rise in zip(self._paired(base, factors), rises, strict=True)
            }
        return self._setup.follow_ties(values)

    def _factors(self, values: Values) -> tuple[Quantity, Quantity, Quantity]:
        """What multiplies an L, a W and a P term at the small corners."""
        by_w, by_l = self._law.inverse_sizes(values, *self._corner)
        return by_l, by_w, by_l * by_w

    def _paired(self, base: str, factors: Sequence[Quantity]) -> list[tuple[str, Quantity]]:
        pairs = zip(self._law.term_names(base), factors, strict=True)
        return [(term, factor) for term, factor in pairs if term in self._offered[base]]

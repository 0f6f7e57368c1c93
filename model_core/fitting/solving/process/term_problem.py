"""A problem with L, W and P terms, whose coordinates keep each parameter within its bounds at every size.

P + LP/L + WP/W + PP/(L·W) is bilinear in 1/L and 1/W, so it lies between its values at four corners: large,
short, narrow, and both. A term's coordinate is the parameter's position at that term's corner, and the pull
draws it towards the position that the corner would have without the term.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.fitting.setup.optional_parameters import including
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.solving.objective import Objective
from model_core.fitting.solving.problem import (
    SIZE_NEEDS,
    Problem,
    Pull,
    is_logarithmic,
    position_of,
    value_at,
)
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.parameter import Parameter
from model_core.modelling.size_terms import SizeTerms

# The small corners lie this far below the smallest measured size, a little beyond where cards are checked.
_MARGIN = 1.16
# The factors on the pull of size terms and of the model's own size parameters, for one size. Each further
# size is evidence against it, so it is divided by their number.
_TERM_STIFFNESS, _SIZE_STIFFNESS = 1000.0, 2000.0
# A corner stays this share of the range inside it, so that rounding the terms cannot take it past a bound.
_INSIDE = 1e-6


def candidate_terms(
    setup: Setup, bases: Iterable[str], devices: Sequence[Device]
) -> dict[str, tuple[str, ...]]:
    """The terms that the sizes could show, for each of `bases` whose terms the user has left alone."""
    law = setup.model.binning
    if not isinstance(law, SizeTerms):
        return {}
    sizes = {device.size for device in devices}
    widths, lengths = (len({size[axis] for size in sizes}) for axis in (0, 1))
    # Sizes that lie along one row and one column say nothing of how length and width act together.
    shown = lengths > 1, widths > 1, len(sizes) >= widths + lengths
    found = {}
    for base in bases:
        terms = law.term_names(base)
        offered = tuple(name for name, shows in zip(terms, shown, strict=True) if shows)
        if all(_may_change(setup, name, name in offered) for name in terms):
            found[base] = offered
    return found


def _may_change(setup: Setup, term: str, is_shown: bool) -> bool:
    """Not if the user has set it, nor if a start card gives it and these sizes cannot show it."""
    if not (setting := setup.settings.get(term)):
        return term in setup.model.optional
    return setting.freedom is Freedom.AUTO and not setting.bounded_by_user and (is_shown or not setting.value)


class TermProblem(Problem):
    """Varies `names`, and the size `terms` of `bases`, which are among them. Its own setup gains the terms.

    A term that does not vary is 0. But a P term also holds what it takes to keep the small corner within
    bounds, and on a logarithmic scale, what makes the effects of length and width multiply.
    """

    def __init__(
        self,
        objective: Objective,
        setup: Setup,
        names: Sequence[str],
        pull: Pull,
        bases: Sequence[str],
        terms: Sequence[str],
    ) -> None:
        assert isinstance(setup.model.binning, SizeTerms)
        self._law, self.terms, self._bases = setup.model.binning, tuple(terms), tuple(bases)
        sizes = {device.size for device in objective.devices}
        self._size_count = len(sizes)
        self._corner = min(w for w, _ in sizes) / _MARGIN, min(l for _, l in sizes) / _MARGIN
        zeros = {name: 0.0 for base in bases for name in self._law.term_names(base)}
        setup = including(setup, zeros).with_values(zeros)
        pull = pull._replace(towards={**pull.towards, **zeros})
        objective.use_model_of(setup)
        super().__init__(objective, setup, [*names, *terms], pull)
        # `_with` is given a term's coordinate in place of its value.
        self._low[len(names) :], self._high[len(names) :] = 0.0, 1.0
        # Turns coordinates into shifts: that of a term is 0 where the term has no effect of its own.
        self.to_shifts = np.eye(len(self.names))
        index = {name: number for number, name in enumerate(self.names)}
        for base in bases:
            rows = [index.get(name) for name in self._law.term_names(base)]
            for row in filter(None, rows):
                self.to_shifts[row, index[base]] = -1.0
            if rows[2]:
                self.to_shifts[rows[2]] -= sum(self.to_shifts[row] for row in filter(None, rows[:2]))
        self.pull_matrix = self.pull_matrix @ self.to_shifts

    def with_terms(self, terms: Collection[str]) -> "TermProblem":
        """The same problem with only these of its terms."""
        assert self.pull
        names = self.names[: len(self.names) - len(self.terms)]
        kept = [name for name in self.terms if name in terms]
        return TermProblem(self.objective, self.setup, names, self.pull, self._bases, kept)

    def position(self, values: Mapping[str, float]) -> Array:
        position = dict(zip(self.names, super().position(values), strict=True))
        by_w, by_l = self._inverse_corner(values)
        for base in self._bases:
            axis, names = self._axis(base), self._law.term_names(base)
            short, narrow, both = (
                values[name] * factor for name, factor in zip(names, (by_l, by_w, by_l * by_w), strict=True)
            )
            for name, change in zip(names, (short, narrow, short + narrow + both), strict=True):
                position[name] = position_of(*axis, values[base] + change)
        return np.array([position[name] for name in self.names])

    def finished_setup(self, plain: Setup, position: Array) -> Setup:
        """`plain`, the setup before any term was added, with the values here and the terms that are not 0."""
        values = self.values(position)
        setup = including(plain, [name for name in values if name not in plain.settings and values[name]])
        terms = {name for base in self._bases for name in self._law.term_names(base)}
        settings = {
            name: replace(old, low=min(old.low, 2 * values[name]), high=max(old.high, 2 * values[name]))
            for name, old in setup.settings.items()
            if name in terms
        }
        setup = replace(setup, settings={**setup.settings, **settings})
        return setup.with_values({name: values[name] for name in setup.settings})

    def following_terms(self, finished: Setup) -> list[str]:
        """The P terms that do not vary, and yet are not 0 in a finished setup."""
        names = (self._law.term_names(base)[2] for base in self._bases)
        return [name for name in names if name not in self.terms and finished.values.get(name)]

    def _stiffness(self, parameter: Parameter) -> float:
        if parameter.name in self.terms:
            return _TERM_STIFFNESS / self._size_count
        return max(_SIZE_STIFFNESS / self._size_count, 1.0) if parameter.need in SIZE_NEEDS else 1.0

    def _axis(self, name: str) -> tuple[Parameter, Setting]:
        return self.setup.model.parameter(name), self.setup.settings[name]

    def _inverse_corner(self, values: Values) -> tuple[Quantity, Quantity]:
        return self._law.inverse_sizes(values, *self._corner)

    def _with(self, moved: Iterable[Quantity]) -> dict[str, Quantity]:
        values = self._unvaried | dict(zip(self.names, moved, strict=True))
        by_w, by_l = self._inverse_corner(values)
        for base in self._bases:
            l_term, w_term, p_term = self._law.term_names(base)
            has_l, has_w, has_p = (name in self.terms for name in (l_term, w_term, p_term))
            axis, large = self._axis(base), values[base]
            at_short, at_narrow, at_both = values[l_term], values[w_term], values[p_term]
            short = _inside(*axis, at_short) - large if has_l else 0.0
            narrow = _inside(*axis, at_narrow) - large if has_w else 0.0
            if has_l:
                values[l_term] = short / by_l
            if has_w:
                values[w_term] = narrow / by_w
            if has_p:
                values[p_term] = (_inside(*axis, at_both) - large - short - narrow) / (by_l * by_w)
            elif has_l and has_w:
                at_both = np.clip(at_short + at_narrow - _position(*axis, large), 0.0, 1.0)
                both = _inside(*axis, at_both) - large - short - narrow
                matters = np.abs(both) > 3 * _INSIDE * (axis[1].high - axis[1].low)
                values[p_term] = np.where(matters, both, 0.0)[()] / (by_l * by_w)
        return self.setup.follow_ties(values)


def _inside(parameter: Parameter, setting: Setting, position: Quantity) -> Quantity:
    """`value_at`, a hair inside the bounds."""
    return value_at(parameter, setting, _INSIDE + (1 - 2 * _INSIDE) * position)


def _position(parameter: Parameter, setting: Setting, value: Quantity) -> Quantity:
    """`position_of`, for an array of values within the bounds."""
    if is_logarithmic(parameter, setting):
        return np.log(value / setting.low) / np.log(setting.high / setting.low)
    return (value - setting.low) / (setting.high - setting.low)

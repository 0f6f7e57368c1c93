"""Keeping a card for a few sizes smooth between them, where no measurement holds it.

Many sets of values fit six devices alike, and differ by tens of per cent at a seventh size. So the card is
drawn towards the plainest of them. It follows the law of size that the start values give, but for a factor;
and the logarithm of that factor is, at any size, the interpolation of its values at the measured sizes.
"""

from dataclasses import replace
from functools import partial
from itertools import product
from operator import attrgetter

import numpy as np

from model_core.data.curve import Array, Points
from model_core.data.device import sign_of
from model_core.fitting.objective.evaluation import Evaluation
from model_core.fitting.objective.targets import LINEAR_SHARE
from model_core.fitting.objective.terms import Comparison, CurrentTerm
from model_core.fitting.problem import Outcome, Problem, Solver
from model_core.modelling.estimates import estimate

# An RMS departure of 10 % from the interpolation raises the cost by (10 % times this)².
_STRENGTH = 20.0
# The pull acts at three overdrives from this share of the largest, and at so many widths and lengths.
_LOWEST_OVERDRIVE, _GRID = 0.2, 5
# The c of `_interpolation`. The larger it is, the more nearly the effects of width and length simply add.
_ADDITIVITY = 3.0


def smooth_between_sizes(problem: Problem, solve: Solver) -> Outcome:
    """Add that pull, on a grid of sizes within the measured range. As many measured sizes need none."""
    devices, setup = problem.selection.devices, problem.setup
    sizes = np.array(sorted({device.size for device in devices if device.has_size}))
    if not (problem.pull and 1 < len(sizes) < _GRID**2):
        return Outcome(problem)
    widths, lengths = np.geomspace(sizes.min(axis=0), sizes.max(axis=0), _GRID).round(12).T
    if len(set(sizes[:, 1])) < 3:
        # Two lengths say nothing of the bend between them, and the model's own equations do.
        lengths = sizes[:, 1]
    grid = np.array(list(product(np.unique(widths), np.unique(lengths))))
    sign, threshold = sign_of(setup.polarity), max(estimate([device]).threshold for device in devices)
    gate = max(float((sign * device.points.vgs).max()) for device in devices)
    drain = max(float(np.abs(device.points.vds).max()) for device in devices)
    gates = threshold + (gate - threshold) * np.geomspace(_LOWEST_OVERDRIVE, 1, 3)
    vgs, vds = np.array(list(product(gates, drain * np.geomspace(LINEAR_SHARE, 1, 3)))).T
    points = Points(sign * vgs, sign * vds, 0 * vgs, 0 * vgs)
    parts = [
        (replace(devices[0], w=w, l=l, m=1.0, temperature=setup.tnom), points) for w, l in (*sizes, *grid)
    ]
    places = np.arange(len(parts) * len(points)).reshape(len(parts), -1)
    ends = np.vstack([places[len(sizes) :].ravel(), np.tile(places[: len(sizes)], len(grid))])
    evaluation = Evaluation(setup, parts, with_ib=False)
    shares = np.repeat(_interpolation(sizes, grid).T, len(points), axis=1)

    def term(at_start: Array | float, weight: float) -> CurrentTerm:
        comparison = Comparison(attrgetter("id"), ends, partial(_departures, shares, at_start))
        return CurrentTerm(evaluation, [comparison], weight)

    with np.errstate(all="ignore"):
        at_start = np.nan_to_num(term(0.0, 1.0).residuals({**setup.values, **problem.pull.towards}))
    terms = (term(at_start, _STRENGTH / np.sqrt(ends.shape[1])),)
    return Outcome(replace(problem, pull=problem.pull._replace(terms=terms)))


def _interpolation(sizes: Array, grid: Array) -> Array:
    """For each size of the grid, the share of each measured size in its value.

    It is kriging with the covariance (c + min(x, x'))·(c + min(y, y')), where x and y are 1/W and 1/L over
    their largest values. That is linear between neighbours, and adds the effects of width and length where no
    device shows them together.
    """

    def covariance(first: Array, second: Array) -> Array:
        least = np.minimum(sizes.min(axis=0) / first[:, None], sizes.min(axis=0) / second)
        return np.asarray(np.prod(_ADDITIVITY + least, axis=-1))

    shares = np.linalg.lstsq(covariance(sizes, sizes), covariance(sizes, grid))[0].T
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _departures(shares: Array, at_start: Array | float, between: Array, *measured: Array) -> Array:
    """ln(Id) less its interpolation. `at_start` is what the start values make of that."""
    logs = np.log(np.abs([between, *measured]) + np.finfo(float).tiny)
    return np.asarray(logs[0] - np.einsum("sp,s...p->...p", shares, logs[1:]) - at_start)

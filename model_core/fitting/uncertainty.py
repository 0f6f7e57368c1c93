"""The standard errors of any fit, the parameters that its data does not determine, and what would."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from model_core.data.curve import Array, Indices
from model_core.data.device import Device
from model_core.errors import Notice
from model_core.fitting.objective import Objective
from model_core.modelling.model import Model
from model_core.modelling.parameter import SERIES_RESISTANCES, SUBSTRATE_NEEDS, Need, Role

# In units of the range between the bounds: ± two standard errors would cover all of it.
_LARGEST_USEFUL_ERROR = 0.25
# A combination that is looser than this share of its range, or a pair that correlates more, is a trade-off.
_LOOSE_ERROR, _ENTANGLED = 0.15, 0.97
# Slopes this close to parallel differ only by the error of the finite differences.
_RANK_TOLERANCE = 1e-5
# With fewer residuals, chance alone gives them a correlation of 0.2.
_FEWEST_FOR_CORRELATION = 30
_ADVICE = {
    Need.TWO_TEMPERATURES: "add another temperature",
    Need.LENGTHS_AND_TEMPERATURES: "add another temperature for a short channel",
    Need.TWO_WIDTHS: "add another narrow width",
    Need.SHORT_AND_NARROW: "add another device that is short and narrow",
    **dict.fromkeys((Need.TWO_LENGTHS, Need.THREE_LENGTHS), "add another short channel length"),
    **dict.fromkeys(SUBSTRATE_NEEDS, "measure the bulk current at a higher Vds"),
    **dict.fromkeys((Need.TWO_BODY_BIASES, Need.THREE_BODY_BIASES), "add curves at more body biases"),
    Need.SUBTHRESHOLD: "measure further below threshold, with a longer integration time",
    Need.TWO_DRAIN_BIASES: "add output curves at more gate voltages, up to a higher Vds",
    Need.NOTHING: "sweep the gate further, at a low Vds",
}
# With one length, a resistance in the leads looks like a loss of mobility or of velocity.
_NEED_A_SECOND_LENGTH = (*SERIES_RESISTANCES, Role.RESISTANCE_SLOPE, Role.VELOCITY)


@dataclass(frozen=True)
class Uncertainty:
    stderr: Mapping[str, float] = field(default_factory=dict)
    # Between each two fitted parameters that have a standard error.
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class Linearisation:
    """A fit near its optimum, where its errors r are linear in the coordinates, with the Jacobian J.

    Each residual has the variance S² of its group, and each coordinate is known beforehand to within σ. The
    covariance of the least-squares estimate is then (White, Econometrica 48, 1980)

        C = A⁻¹·(JᵀS²J + σ²D²)·A⁻¹,  with  A = JᵀJ + D  and  D = mean(S²) / σ².

    So a parameter without effect has the error σ, and costs the others nothing. The pull is left out: it is
    a preference, and no measurement.
    """

    def __init__(self, objective: Objective, position: Array) -> None:
        self._objective, self._position, self._names = objective, position, objective.coordinates.names
        self._slopes = objective.error_slopes(position)
        self._variances = _variances(
            objective.errors(position), objective.error_groups(position), len(position)
        )
        # The rise in cost from moving one parameter by its standard error.
        self.variance = float(np.mean(self._variances))
        self._curvature = self._slopes @ self._slopes.T
        self._scatter = (self._slopes * self._variances) @ self._slopes.T

    def uncertainty(self, held: Collection[str] = ()) -> Uncertainty:
        """Return that of the varied parameters and those tied to them. An undetermined one is left out.

        A `held` parameter could lie anywhere between its bounds, and widens the others' errors.
        """
        # Sigma is that of a uniform spread between the bounds.
        covariance = self._covariance(list(range(len(self._names))), 12**-0.5)
        unknown = (np.diag(covariance) > _LARGEST_USEFUL_ERROR**2) | np.isin(self._names, list(held))
        # With no more readings than parameters, the fit is exact and shows nothing of their scatter.
        unknown |= self._slopes.shape[1] <= len(self._names) - len(held)
        slopes = self._objective.coordinates.nearby(self._position, _RANK_TOLERANCE**1.5).slopes()
        known = {name: slope for name, slope in slopes.items() if slope.any() and not slope[unknown].any()}
        rows = np.array(list(known.values())).reshape(len(known), len(unknown))
        of_values = rows @ covariance @ rows.T
        errors = np.sqrt(np.abs(np.diag(of_values)))
        varied = [k for k, name in enumerate(known) if name in self._names and errors[k]]
        names = [name for k, name in enumerate(known) if k in varied]
        matrix = np.clip(of_values[np.ix_(varied, varied)] / np.outer(errors[varied], errors[varied]), -1, 1)
        return Uncertainty(
            dict(zip(known, errors.tolist(), strict=True)),
            {a: dict(zip(names, row, strict=True)) for a, row in zip(names, matrix.tolist(), strict=True)},
        )

    def loose_groups(self, held: Collection[str] = ()) -> list[list[str]]:
        """Return the parameters that can move together, far, with little change in the error."""
        rows = [index for index, name in enumerate(self._names) if name not in held]
        weighted = self._slopes[rows] / np.sqrt(self._variances)
        strengths, directions = np.linalg.eigh(weighted @ weighted.T)
        loose = np.abs(directions[:, strengths * _LOOSE_ERROR**2 < 1].T)
        return [[self._names[rows[k]] for k in _strongest(shares, 4)] for shares in loose]

    def undetermined(self, first: Collection[str]) -> dict[str, str]:
        """Admit `first`, then the rest in order of importance; return the reason for each that cannot be."""
        admitted = [index for index, name in enumerate(self._names) if name in first]
        reasons = {}
        for index, name in enumerate(self._names):
            if name in first:
                continue
            if not self._is_useless(index, admitted):
                admitted.append(index)
            elif self._is_useless(index, []):
                reasons[name] = "within its bounds it has too little effect on these currents"
            else:
                reasons[name] = imitated(self._slopes, self._names, admitted, [index])[0]
        return reasons

    def _is_useless(self, index: int, beside: list[int]) -> bool:
        # Here the data must speak for itself, so sigma is far wider than the bounds.
        return bool(self._covariance([index, *beside], 10.0)[0, 0] > _LARGEST_USEFUL_ERROR**2)

    def _covariance(self, rows: list[int], sigma: float) -> Array:
        block = np.ix_(rows, rows)
        curvature = self._curvature[block]
        known = np.maximum(self.variance / sigma**2, _RANK_TOLERANCE**2 * np.diag(curvature))
        inverse = np.linalg.inv(curvature + np.diag(known))
        return np.asarray(inverse @ (self._scatter[block] + np.diag(sigma * known) ** 2) @ inverse.T)


def imitated(slopes: Array, names: Sequence[str], fitted: list[int], others: list[int]) -> list[str]:
    """Return, for each of the rows `others`, a reason that names the `fitted` ones which imitate it best."""
    weights = np.linalg.lstsq(slopes[fitted].T, slopes[others].T, rcond=None)[0]
    shares = np.abs(weights.T) * np.linalg.norm(slopes[fitted], axis=1)
    rivals = (" and ".join(names[fitted[k]] for k in _strongest(share, 2)) for share in shares)
    return [f"these curves cannot tell it from {each}" for each in rivals]


def trade_offs(
    groups: Sequence[Sequence[str]], uncertainty: Uncertainty, model: Model, devices: Sequence[Device]
) -> list[Notice]:
    """Return a notice for each measurement that would fix some loose `groups` or entangled pairs."""
    pairs = [
        (abs(uncertainty.correlations[a][b]), [a, b]) for a, b in combinations(uncertainty.correlations, 2)
    ]
    entangled = [pair for _, pair in sorted((each for each in pairs if each[0] > _ENTANGLED), reverse=True)]
    one_length = len({device.size[1] for device in devices}) == 1 and model.sized
    by_advice: dict[str, list[Sequence[str]]] = {}
    for group in {frozenset(group): group for group in (*groups, *entangled)}.values():
        needs_length = one_length and any(
            model.parameter(name).role in _NEED_A_SECOND_LENGTH for name in group
        )
        advice = "add a second channel length" if needs_length else _ADVICE[model.parameter(group[0]).need]
        by_advice.setdefault(advice, []).append(group)
    return [
        Notice(
            "trade-off",
            f"the data hardly fixes {'; '.join(map(' against '.join, loose[:4]))}: {advice}",
            parameters=tuple(dict.fromkeys(name for group in loose[:4] for name in group)),
        )
        for advice, loose in by_advice.items()
    ]


def _strongest(shares: Array, most: int) -> list[int]:
    """The indices of the largest shares, down to a third of the first."""
    return [int(k) for k in np.argsort(-shares)[:most] if 3 * shares[k] >= shares.max()]


def _variances(residuals: Array, groups: Indices, parameters: int) -> Array:
    """The variance of each residual, which is that of its group.

    A model's own error runs smoothly along a sweep, and more points do not average it away. So the variance
    grows by (1 + ρ) / (1 − ρ), where ρ is the correlation of neighbours; for noise that is 0.
    """
    freedom = max(len(residuals) - parameters, 1) / len(residuals)
    variances = np.full(len(residuals), np.finfo(float).eps ** 2)
    for group in (groups == number for number in np.unique(groups)):
        part, rho = residuals[group], 0.0
        if len(part) >= _FEWEST_FOR_CORRELATION and part.any():
            rho = np.clip(part[1:] @ part[:-1] / (part @ part), 0.0, 0.99)
        variances[group] += np.mean(part**2) / freedom * (1 + rho) / (1 - rho)
    return variances

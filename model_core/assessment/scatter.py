"""How much devices of one size differ from each other, which no card can follow, and its law against area.

The law is Pelgrom's, with a part that does not shrink: σ² = σ₀² + A² / (W·L·M). Here σ is that of one
device. That of the difference within a pair, which foundries quote, is √2 times as large.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model_core.analysis.figure_sweeps import FigureSweeps
from model_core.analysis.figures import read_figure
from model_core.analysis.traces import sound_points
from model_core.analysis.transfer import Transfer
from model_core.assessment.measures import on_points, per_cent
from model_core.assessment.notices import RankedNotice
from model_core.data.curve import BIASES
from model_core.data.device import Device
from model_core.data.health.readings import THRESHOLD_DRIFT
from model_core.units import format_si

# With fewer degrees of freedom in all, a spread is uncertain by over 35 %.
FEWEST_DEGREES = 4
# Devices of one drawn size are two designs if a gap of this factor lies between their gains.
DESIGN_GAP = 1.5
# Repeats are compared bias by bias. A smaller difference moves a current no more than a threshold's drift.
_SAME_BIAS = THRESHOLD_DRIFT
# Twice the rise in log-likelihood that a second term of the law must bring: chance gives it one time in ten.
_SIGNIFICANT = 2.7


class Sample(NamedTuple):
    """The standard deviation of a figure among a `number` of devices of one gate area, in m²."""

    area: float
    number: int
    sigma: float


class AreaLaw(NamedTuple):
    """σ² = `constant`² + `coefficient`² / area, with the area in m². `pooled` is σ over all the sizes."""

    constant: float
    coefficient: float
    pooled: float

    def sigma(self, area: float) -> float:
        return math.hypot(self.constant, self.coefficient / math.sqrt(area))


class RepeatedSize(NamedTuple):
    """Devices of one size, temperature and design."""

    # Indices into the devices that were given.
    devices: tuple[int, ...]
    # W·L·M in m².
    area: float
    # Standard deviations: of the extrapolated threshold in volts, and of ln(gain).
    threshold_sigma: float
    gain_sigma: float
    # The mean device, on which a card's error is its own, and the RMS scatter of the on current about it.
    # Both are None if the devices were swept at different biases.
    mean: Device | None = None
    on_sigma: float | None = None


@dataclass(frozen=True)
class Scatter:
    """The spread of threshold, in volts, and of gain, as a fraction, among repeated devices."""

    sizes: tuple[RepeatedSize, ...]
    threshold: AreaLaw
    gain: AreaLaw

    @property
    def count(self) -> int:
        return sum(len(size.devices) for size in self.sizes)

    @property
    def degrees(self) -> int:
        """The degrees of freedom: one for each device, less one for the mean of each size."""
        return self.count - len(self.sizes)

    @property
    def on_sigma(self) -> float | None:
        """The scatter of the on current at the median device, as an RMS fraction."""
        sigmas = [size.on_sigma for size in self.sizes for _ in size.devices if size.on_sigma is not None]
        return float(np.median(sigmas)) if sigmas else None

    @property
    def text(self) -> str:
        threshold = _law_text(self.threshold, 1e3, "mV")
        return f"σ(Vth) = {threshold} and σ(gain) = {_law_text(self.gain, 100, '%')}"


class _Reading(NamedTuple):
    device: int
    threshold: float
    log_gain: float


def measure_scatter(devices: Sequence[Device], without: Collection[int] = ()) -> Scatter | None:
    """Return the spread among repeats; None where no size repeats. `without` indexes the odd devices."""
    sizes = [
        _repeated_size(design, devices)
        for designs in _designs_by_size(devices, without)
        for design in designs
        if len(design) > 1
    ]
    # The same readings given twice are no repeat.
    return scatter_of([size for size in _at_one_temperature(sizes, devices) if size.threshold_sigma > 1e-9])


def scatter_of(sizes: Sequence[RepeatedSize]) -> Scatter | None:
    """Return the laws against area that these sizes give; None if there are none."""
    if not sizes:
        return None
    return Scatter(
        tuple(sorted(sizes, key=lambda size: size.area)),
        area_law([Sample(size.area, len(size.devices), size.threshold_sigma) for size in sizes]),
        area_law([Sample(size.area, len(size.devices), size.gain_sigma) for size in sizes]),
    )


def area_law(samples: Sequence[Sample]) -> AreaLaw:
    """Return the law σ² = σ₀² + A² / area of the largest likelihood.

    A sample's variance s² is χ² with ν = number − 1 degrees of freedom, so the law minimises the deviance
    Σ ν (ln σ² + s² / σ²). For a given ratio of the two terms, the best scale is a weighted mean of s².
    Both terms are kept only where the data needs both. With one area, σ is taken to be constant.
    """
    areas, counts, sigmas = np.array(samples, dtype=float).T
    degrees, variances = counts - 1, sigmas**2 + 1e-30
    typical = math.exp(np.average(np.log(areas), weights=degrees))
    # Each row is one share of the variance at the typical area that shrinks with the area.
    shares = np.linspace(0, 1, 201)
    shapes = 1 - shares[:, None] + shares[:, None] * typical / areas
    levels = np.average(variances / shapes, axis=1, weights=degrees)
    deviances = np.log(levels[:, None] * shapes) @ degrees
    best = -1 if deviances[-1] < deviances[0] - 1e-6 else 0
    if deviances.min() < deviances[best] - _SIGNIFICANT:
        best = int(deviances.argmin())
    level, share = levels[best], shares[best]
    return AreaLaw(math.sqrt(level * (1 - share)), math.sqrt(level * share * typical), math.sqrt(levels[0]))


def scatter_notices(
    scatter: Scatter | None, devices: Sequence[Device], without: Collection[int]
) -> list[RankedNotice]:
    """Return a problem for each size whose repeats disagree, and a note that gives the scatter.

    `scatter` is that of `devices`, measured `without` the odd ones.
    """
    notices = []
    for designs in _designs_by_size(devices, without):
        if len(designs) > 1:
            gains = [float(np.median([reading.log_gain for reading in design])) for design in designs]
            fewest = min(designs, key=len)
            message = (
                f"devices of the same size fall into groups of {' and '.join(str(len(d)) for d in designs)} "
                f"whose gains lie a factor of {math.exp(gains[-1] - gains[0]):.1f} apart, such as "
                f"{devices[designs[0][0].device].name} and {devices[designs[-1][0].device].name}; "
                "check their W, L and M"
            )
            indices = tuple(reading.device for reading in fewest)
            notices.append(RankedNotice("repeats-disagree", message, "problem", indices, plot="transfer"))
    return [*notices, _scatter_notice(scatter, devices)] if scatter else notices


def _scatter_notice(scatter: Scatter, devices: Sequence[Device]) -> RankedNotice:
    details = tuple(
        f"{len(size.devices)} like {devices[size.devices[0]].name}: σ(Vth) = "
        f"{format_si(size.threshold_sigma, 'V', 2)}, σ(gain) = {per_cent(size.gain_sigma)}"
        for size in scatter.sizes
    )
    indices = tuple(index for size in scatter.sizes for index in size.devices)
    message = f"{scatter.count} devices of repeated sizes scatter by {scatter.text}"
    return RankedNotice("scatter", message, "note", indices, details=details)


def _repeated_size(design: Sequence[_Reading], devices: Sequence[Device]) -> RepeatedSize:
    indices, thresholds, log_gains = zip(*sorted(design), strict=True)
    threshold_sigma, gain_sigma = np.std([thresholds, log_gains], axis=1, ddof=1).tolist()
    mean, on_sigma = _mean_device([devices[index] for index in indices]) or (None, None)
    area = math.prod(devices[indices[0]].size) * devices[indices[0]].m
    return RepeatedSize(indices, area, threshold_sigma, gain_sigma, mean, on_sigma)


def _law_text(law: AreaLaw, factor: float, unit: str) -> str:
    constant = f"{factor * law.constant:.3g} {unit}"
    shrinking = f"{factor * law.coefficient * 1e6:.3g} {unit}·µm/√(W·L·M)"
    if law.constant and law.coefficient:
        return f"{constant} and {shrinking} in quadrature"
    return shrinking if law.coefficient else constant


def _designs_by_size(devices: Sequence[Device], without: Collection[int]) -> Iterable[list[list[_Reading]]]:
    """For each size and temperature that repeats, its devices in order of gain, split at large gaps."""
    by_size: dict[object, list[int]] = {}
    for index, device in enumerate(devices):
        if index not in without:
            by_size.setdefault((device.w, device.l, device.m, round(device.temperature)), []).append(index)
    for indices in (indices for indices in by_size.values() if len(indices) > 1):
        by_drain: dict[float, dict[int, Transfer]] = {}
        for index in indices:
            sweeps = FigureSweeps(devices[index])
            if read_figure("vth", sweeps).value is not None:
                by_drain.setdefault(float(f"{sweeps.low.vds:.2g}"), {})[index] = sweeps.low
        for readings in filter(None, map(_readings, by_drain.values())):
            designs = [[readings[0]]]
            for reading in readings[1:]:
                if reading.log_gain - designs[-1][-1].log_gain > math.log(DESIGN_GAP):
                    designs.append([])
                designs[-1].append(reading)
            yield designs


def _readings(transfers: Mapping[int, Transfer]) -> list[_Reading]:
    """Return each device's threshold and gain, in order of gain.

    The gain is the mean current over the upper half of the overdrive that all reach, which is less noisy
    than any slope.
    """
    thresholds = {index: transfer.extrapolated_threshold() for index, transfer in transfers.items()}
    reached = min(transfers[k].vgs[-1] - thresholds[k] for k in transfers)
    overdrives = np.linspace(reached / 2, reached)
    readings = []
    for index, transfer in transfers.items():
        current = float(np.interp(thresholds[index] + overdrives, transfer.vgs, transfer.id).mean())
        if current > 0:
            readings.append(_Reading(index, thresholds[index], math.log(current)))
    return sorted(readings, key=lambda reading: reading.log_gain)


def _at_one_temperature(sizes: Sequence[RepeatedSize], devices: Sequence[Device]) -> list[RepeatedSize]:
    """The sizes at the temperature with the most devices. The others hold the same transistors again."""
    by_temperature: dict[int, list[RepeatedSize]] = {}
    for size in sizes:
        by_temperature.setdefault(round(devices[size.devices[0]].temperature), []).append(size)
    return max(by_temperature.values(), key=lambda own: sum(len(size.devices) for size in own), default=[])


def _mean_device(repeats: Sequence[Device]) -> tuple[Device, float] | None:
    """The geometric mean of the repeats, and the RMS of ln(Id) about it at its on points.

    None if they were swept at different biases. A point that is spoilt in any of them is left out.
    """
    orders = [np.lexsort([np.round(d.points.bias(name) / _SAME_BIAS) for name in BIASES]) for d in repeats]
    if len({len(order) for order in orders}) > 1:
        return None
    # For each repeat, its rows in the order of the first one's points.
    aligned = [(device, order[np.argsort(orders[0])]) for device, order in zip(repeats, orders, strict=True)]
    for name in BIASES:
        if np.ptp([device.points.bias(name)[rows] for device, rows in aligned], axis=0).max() > _SAME_BIAS:
            return None
    currents = np.array([device.points.id[rows] for device, rows in aligned])
    one_sign = np.asarray((currents * currents[0] > 0).all(axis=0))
    logs = np.log(np.abs(np.where(one_sign, currents, 1.0)))
    means = np.where(one_sign, np.sign(currents[0]) * np.exp(logs.mean(axis=0)), currents.mean(axis=0))
    first = repeats[0]
    curves = tuple(
        replace(curve, id=means[rows]) for curve, rows in zip(first.curves, first.curve_rows, strict=True)
    )
    label, floor = f"the mean of {len(repeats)} like {first.name}", max(device.floor for device in repeats)
    spoilt = np.any([~sound_points(device)[rows] for device, rows in aligned], axis=0)
    mean = replace(first, name=label, curves=curves, given_floor=floor).with_excluded(spoilt)
    on = on_points(mean) & one_sign
    return (mean, math.sqrt(logs[:, on].var(axis=0, ddof=1).mean())) if on.any() else None

"""What a fit gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Literal

from model_core.assessment.measures import DeviceErrors, log_points
from model_core.assessment.misses import (
    ASPECTS,
    Aspect,
    Miss,
    measure_misses,
    miss_notices,
    missed_points,
    prediction_notices,
    small_signal_notices,
)
from model_core.assessment.notices import (
    ONE_FOR_EACH,
    RankedNotice,
    data_notices,
    folded_by_code,
    linked,
    ranked,
)
from model_core.assessment.sanity import sanity_notices
from model_core.assessment.scatter import Scatter, measure_scatter, scatter_notices
from model_core.assessment.scoring import measure_errors, small_signal_error
from model_core.assessment.verdict import Verdict, judge
from model_core.data.curve import Mask
from model_core.data.device import Device
from model_core.data.small_signal import SmallSignal
from model_core.errors import Notice
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.uncertainty import Uncertainty
from model_core.modelling.card import Card

Status = Literal["fitted", "fixed", "held", "tied", "unfitted"]
# "unfitted": start values, or values changed by hand since the fit.
Progress = Literal["converged", "unconverged", "stopped", "unfitted"]
# With fewer readings than this for each fitted parameter, a small error proves little.
_FEWEST_POINTS_PER_PARAMETER = 2
_MOST_LISTED = 40


@dataclass(frozen=True)
class StepReport:
    """`error` is the RMS of the step's own residuals; `skipped` says why it did not run."""

    index: int
    name: str
    parameters: tuple[str, ...] = ()
    error: float | None = None
    seconds: float = 0.0
    skipped: str = ""


@dataclass(frozen=True)
class ParameterResult:
    value: float
    unit: str
    stderr: float | None
    status: Status
    # True for a value that the fit did not move, directly or through a tie.
    fixed: bool
    bounds: tuple[float, float]
    at_bound: bool
    # Why it is held, or what it is tied to.
    reason: str


@dataclass(frozen=True, eq=False)
class FitResult:
    """A card, the data that it was fitted to or laid over, and how well it describes that data.

    It is immutable and safe to read from any thread. Errors, warnings and the verdict are worked out when
    first asked for, so that a slider need not wait for them.

    Attributes:
        card: The model with its values, for `Card.evaluate`. `write_card` takes the result itself.
        devices: The devices, in the order of `errors`.
        verdict: Its `level` ("good", "usable" or "poor") and a `text` that says why, and what to do next.
        warnings: The most serious first. Each has a `code`, a `message` and a `level` ("problem", "advice"
            or "note").
        parameters: By name. Each has a `value` and a `stderr` in its SPICE `unit`, a `status` and `bounds`.
        errors: For each device: `on_error`, `gm_error` and `gds_error` as RMS fractions, and `log_error`,
            `off_error` and `ib_log_error` in decades. None where the data has no such points.
        correlations: Between each two fitted parameters, from -1 to 1.
        seconds: The time that the fit took.

    Example:
        >>> from model_core import fit, read_devices, sample_files
        >>> result = fit(read_devices(sample_files("nmos")), "level3")
        >>> result.verdict.level, result.errors[0].on_error < 0.02
        ('good', True)
    """

    setup: Setup = field(repr=False)
    devices: tuple[Device, ...] = field(repr=False)
    # Why each held parameter is held.
    held: Mapping[str, str] = field(repr=False)
    progress: Progress = "unfitted"
    uncertainty: Uncertainty = field(default_factory=Uncertainty, repr=False)
    # About the fit itself.
    notices: tuple[Notice, ...] = field(default=(), repr=False)
    steps: tuple[StepReport, ...] = field(default=(), repr=False)
    seconds: float = 0.0
    small_signal: tuple[SmallSignal, ...] = field(default=(), repr=False)
    # The parameters that came from capacitance and noise curves.
    small_signal_parameters: Mapping[str, ParameterResult] = field(default_factory=dict, repr=False)
    # TOX, NSUB and VFB, as far as gate capacitance curves give them.
    gate_figures: Mapping[str, float] = field(default_factory=dict, repr=False)
    # The errors of devices that were predicted while their size was left out of the fit.
    cross_validated: tuple[DeviceErrors, ...] = field(default=(), repr=False)

    @cached_property
    def card(self) -> Card:
        return self.setup.card

    @cached_property
    def parameters(self) -> Mapping[str, ParameterResult]:
        return {name: self._describe(name) for name in self.setup.settings} | dict(
            self.small_signal_parameters
        )

    @cached_property
    def small_signal_errors(self) -> tuple[float | None, ...]:
        """The RMS relative error on each capacitance curve and noise spectrum."""
        return tuple(small_signal_error(self.card, curve) for curve in self.small_signal)

    @cached_property
    def errors(self) -> tuple[DeviceErrors, ...]:
        """One for each device."""
        return tuple(measure_errors(self.card, device) for device in self.devices)

    @property
    def files(self) -> list[str]:
        of_devices = (file for device in self.devices for file in device.files)
        return [*of_devices, *(curve.source for curve in self.small_signal)]

    @property
    def correlations(self) -> Mapping[str, Mapping[str, float]]:
        return self.uncertainty.correlations

    @cached_property
    def warnings(self) -> tuple[RankedNotice, ...]:
        as_fitted = [small_signal_error(self.card, curve, as_fitted=True) for curve in self.small_signal]
        notices: list[Notice] = [
            *miss_notices(self.misses, self._compared),
            *prediction_notices(self.cross_validated, (self.scatter and self.scatter.on_sigma) or 0.0),
            *scatter_notices(self.scatter, self.devices, self.odd_devices),
            *data_notices(self.devices, self.setup.model),
            *small_signal_notices(self.small_signal, as_fitted),
            *folded_by_code(notice for curve in self.small_signal for notice in curve.warnings),
            *sanity_notices(self.card, self.devices),
            *folded_by_code(linked(n, self.devices, ()) for n in self.notices if n.code in ONE_FOR_EACH),
            *(notice for notice in self.notices if notice.code not in ONE_FOR_EACH),
        ]
        if carried := ", ".join(self.setup.passed_through):
            notices.append(Notice("carried", f"imported but not used, and passed on as they are: {carried}"))
        notices += self._parameter_notices()
        return ranked(linked(notice, self.devices, self.parameters) for notice in notices)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self)

    @cached_property
    def misses(self) -> Mapping[Aspect, Miss]:
        """The card's own errors: a repeated device counts as the mean of its repeats, an odd one not."""
        return measure_misses(self.card, self._compared, self.own_errors, self.odd_devices)

    @cached_property
    def own_errors(self) -> tuple[DeviceErrors, ...]:
        """As `errors`, but against the mean of its repeats for a device that has any."""
        known = dict(zip(self.devices, self.errors, strict=True))
        known |= {mean: measure_errors(self.card, mean) for mean in set(self._compared) - known.keys()}
        return tuple(known[device] for device in self._compared)

    @cached_property
    def _compared(self) -> tuple[Device, ...]:
        sizes = self.scatter.sizes if self.scatter else ()
        means = {index: size.mean for size in sizes for index in size.devices if size.mean}
        return tuple(means.get(index, device) for index, device in enumerate(self.devices))

    @cached_property
    def odd_devices(self) -> frozenset[int]:
        """The indices of those that the fit found unlike the rest."""
        odd = (linked(notice, self.devices, ()) for notice in self.notices if notice.code == "odd-device")
        return frozenset(index for notice in odd for index in notice.devices)

    @cached_property
    def scatter(self) -> Scatter | None:
        """The spread among devices of one size; None where no size repeats."""
        return measure_scatter(self.devices, self.odd_devices)

    def points_of(self, notice: Notice, device_index: int) -> Mask | None:
        """The points of that device which a warning is about; None if it is about no points."""
        device = self.devices[device_index]
        if notice.code in ASPECTS:
            return missed_points(ASPECTS[notice.code], self.card, device)
        return device.flags.get(notice.code)

    def without_folders(self, message: str) -> str:
        """For a card or report, which is passed on: the folders of this computer mean nothing elsewhere."""
        for file in sorted(set(self.files), key=len, reverse=True):
            message = message.replace(file, PurePath(file).name)
        return message

    def _describe(self, name: str) -> ParameterResult:
        setup, setting = self.setup, self.setup.settings[name]
        status: Status = "unfitted" if self.progress == "unfitted" else "fitted"
        reason = ""
        if setting.freedom is Freedom.TIED:
            status, reason = "tied", setup.tie_text(name)
        elif setting.freedom is Freedom.FIXED:
            status = "fixed"
        elif name in self.held:
            status, reason = "held", self.held[name]
        return ParameterResult(
            value=setting.value,
            unit=setup.model.parameter(name).unit,
            stderr=self.uncertainty.stderr.get(name),
            status=status,
            fixed=all(
                n in self.held or setup.settings[n].freedom is Freedom.FIXED for n in setup.leaders(name)
            ),
            bounds=(setting.low, setting.high),
            at_bound=status == "fitted" and setting.value in (setting.low, setting.high),
            reason=reason,
        )

    def _parameter_notices(self) -> list[Notice]:
        notices: list[Notice] = []
        undetermined = []
        held: dict[str, list[str]] = {}
        for name, p in self.parameters.items():
            if p.at_bound:
                side = "lower" if p.value < sum(p.bounds) / 2 else "upper"
                message = f"{name} ended on its {side} bound, {p.value:.4g} {p.unit}"
                # A model's own bounds keep values physical, and good fits rest on them often.
                by_user = name in self.setup.settings and self.setup.settings[name].bounded_by_user
                notices.append(RankedNotice("at-bound", message.strip(), "advice" if by_user else "note"))
            if (
                p.status == "fitted"
                and p.stderr is None
                and name not in self.small_signal_parameters
                and self.progress == "converged"
            ):
                undetermined.append(name)
            if p.status == "held":
                held.setdefault(p.reason, []).append(name)
        if undetermined:
            notices.append(
                Notice("undetermined", f"{', '.join(undetermined)}: fitted, but not determined by the data")
            )
        fitted = sum(
            p.status == "fitted" for name, p in self.parameters.items() if name in self.setup.settings
        )
        points = sum(int(log_points(device).sum()) for device in self.devices)
        if points < _FEWEST_POINTS_PER_PARAMETER * fitted:
            message = f"{fitted} parameters were fitted to {points} points, so a small error proves little"
            notices.append(Notice("few-points", message))
        for why, names in held.items():
            notices.append(
                RankedNotice("held", f"{_listed(names)} held: {why}", "note", parameters=tuple(names))
            )
        return notices


def _listed(names: Sequence[str]) -> str:
    """A compiled model may hold hundreds of parameters for one reason."""
    listed = ", ".join(names[:_MOST_LISTED])
    return f"{listed} and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else listed

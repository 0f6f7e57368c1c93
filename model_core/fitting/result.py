"""What a fit gives back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Literal

from model_core.assessment.measures import DeviceErrors, log_points
from model_core.assessment.misses import ASPECTS, missed_points
from model_core.assessment.notices import RankedNotice, counted
from model_core.assessment.scatter import Scatter
from model_core.assessment.verdict import Assessment, Verdict
from model_core.data.curve import Mask
from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import Notice
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.uncertainty import Uncertainty
from model_core.modelling.card import Card

Status = Literal["fitted", "fixed", "held", "tied", "unfitted"]
# "unfitted": start values, or values changed by hand since the fit.
Progress = Literal["converged", "unconverged", "stopped", "unfitted"]
# With fewer readings than this for each fitted parameter, a small error proves little.
_FEWEST_POINTS_PER_PARAMETER = 2
# A compiled model may hold hundreds of parameters for one reason. This many fill about three lines.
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
    small_signal: tuple[Sample, ...] = field(default=(), repr=False)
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
        described = {name: self._describe(name) for name in self.setup.settings}
        return {**described, **self.small_signal_parameters}

    @cached_property
    def assessment(self) -> Assessment:
        """The card laid over its data. The errors, warnings and verdict below are those of this value."""
        return Assessment(
            self.card, self.devices, self.small_signal, (*self.notices, *self._parameter_notices()),
            self.cross_validated, is_fitted=self.progress != "unfitted",
        )  # fmt: skip

    @property
    def errors(self) -> tuple[DeviceErrors, ...]:
        return self.assessment.errors

    @property
    def small_signal_errors(self) -> tuple[float | None, ...]:
        return self.assessment.other_errors

    @property
    def odd_devices(self) -> frozenset[int]:
        return self.assessment.odd_devices

    @property
    def scatter(self) -> Scatter | None:
        return self.assessment.scatter

    @property
    def warnings(self) -> tuple[RankedNotice, ...]:
        return self.assessment.warnings

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def files(self) -> list[str]:
        of_devices = (file for device in self.devices for file in device.files)
        return [*of_devices, *(curve.source for curve in self.small_signal)]

    @property
    def correlations(self) -> Mapping[str, Mapping[str, float]]:
        return self.uncertainty.correlations

    def points_of(self, notice: Notice, device_index: int) -> Mask | None:
        """Return the points of that device which a warning is about; None if it is about no points."""
        device = self.devices[device_index]
        if notice.code in ASPECTS:
            return missed_points(ASPECTS[notice.code], self.card, device)
        return device.flags.get(notice.code)

    def without_folders(self, message: str) -> str:
        """Return the message with each file's name in place of its path, for a card or report to pass on."""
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

    def _parameter_notices(self) -> Iterator[Notice]:
        """Yield what is to be said of the values: those carried, on a bound, undetermined or held."""
        if carried := ", ".join(self.setup.passed_through):
            yield Notice("carried", f"imported but not used, and passed on as they are: {carried}")
        held: dict[str, list[str]] = {}
        for name, p in self.parameters.items():
            by_user = name in self.setup.settings and self.setup.settings[name].bounded_by_user
            if p.status == "held":
                held.setdefault(p.reason, []).append(name)
            if p.at_bound:
                side = "lower" if p.value < sum(p.bounds) / 2 else "upper"
                message = f"{name} ended on its {side} bound, {p.value:.4g} {p.unit}".strip()
                # A model's own bounds keep values physical, and good fits rest on them often.
                yield RankedNotice("at-bound", message, "advice" if by_user else "note", parameters=(name,))
            if p.status == "tied" and not p.bounds[0] <= p.value <= p.bounds[1] and by_user:
                message = f"{name} follows its tie to {p.value:.4g}, which is outside the bounds that you set"
                yield RankedNotice("at-bound", message, "advice", parameters=(name,))
        for why, names in held.items():
            yield Notice("held", f"{_listed(names)} held: {why}", parameters=tuple(names))
        fitted = [name for name in self.setup.settings if self.parameters[name].status == "fitted"]
        loose = tuple(
            name
            for name in fitted
            if self.parameters[name].stderr is None and name not in self.small_signal_parameters
        )
        if loose and self.progress == "converged":
            message = f"{', '.join(loose)}: fitted, but not determined by the data"
            yield Notice("undetermined", message, parameters=loose)
        # A bias that is read again tells more of the noise, but nothing more of the curve.
        readings = (device.points.take(log_points(device)) for device in self.devices)
        points = sum(len(set(zip(p.vgs, p.vds, p.vbs, strict=True))) for p in readings)
        if self.devices and points < _FEWEST_POINTS_PER_PARAMETER * len(fitted):
            yield Notice(
                "few-points",
                f"{len(fitted)} parameters were fitted to {counted(points, 'point')}, so a small error "
                "proves little",
            )


def _listed(names: Sequence[str]) -> str:
    """Return the first names with commas between, and a count of the rest."""
    listed = ", ".join(names[:_MOST_LISTED])
    return f"{listed} and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else listed

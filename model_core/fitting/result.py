"""What a fit gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from model_core.data.device import Device
from model_core.data.small_signal import SmallSignal
from model_core.errors import Notice
from model_core.fitting.assessment.measures import DeviceErrors
from model_core.fitting.assessment.sanity import sanity_notices
from model_core.fitting.assessment.scoring import measure_errors, small_signal_error
from model_core.fitting.assessment.uncertainty import Uncertainty
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.modelling.card import Card

Status = Literal["fitted", "fixed", "held", "tied", "unfitted"]
# "unfitted": start values, or values changed by hand since the fit.
Progress = Literal["converged", "unconverged", "stopped", "unfitted"]
_POOR_FIT = 0.25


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
    """Errors and warnings are worked out when first asked for, so that a slider need not wait for them."""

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
    def warnings(self) -> tuple[Notice, ...]:
        notices = [
            Notice(notice.code, f"{device.name}: {notice.message}") if len(self.devices) > 1 else notice
            for device in self.devices
            for notice in device.warnings
        ]
        if self.progress in ("converged", "unconverged"):
            poor = [errors.name for errors in self.errors if (errors.on_error or 0) > _POOR_FIT]
            message = f"the model does not describe {', '.join(poor[:5])}; do not rely on the card"
            if poor:
                notices.append(Notice("poor-fit", message))
        notices += [*sanity_notices(self.card, self.devices), *self.notices]
        notices += dict.fromkeys(notice for curve in self.small_signal for notice in curve.warnings)
        if names := ", ".join(self.setup.passed_through):
            notices.append(Notice("carried", f"imported but not used, and passed on as they are: {names}"))
        return (*notices, *self._parameter_notices())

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
        notices, undetermined = [], []
        held: dict[str, list[str]] = {}
        for name, p in self.parameters.items():
            if p.at_bound:
                side = "lower" if p.value < sum(p.bounds) / 2 else "upper"
                message = f"{name} ended on its {side} bound, {p.value:.4g} {p.unit}"
                notices.append(Notice("at-bound", message.strip()))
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
        return notices + [Notice("held", f"{', '.join(names)} held: {why}") for why, names in held.items()]

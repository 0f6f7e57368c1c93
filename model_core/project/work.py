"""One model's parameters, for the devices that it is fitted to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from model_core.data.device import Device
from model_core.data.small_signal import SmallSignal
from model_core.errors import InputError
from model_core.fitting.fit import with_size
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.settings import Freedom, Setup
from model_core.fitting.setup.starting import carry_over, check_fittable, setup_from_data
from model_core.modelling.card import Card, check_channel_remains


@dataclass(frozen=True, eq=False)
class Work:
    """Changing a value is cheap: the errors, which visit every point, wait until they are asked for."""

    setup: Setup
    devices: tuple[Device, ...]
    # Why each parameter is held: for lack of data, or as found by the last fit.
    held: Mapping[str, str]
    # The fit that gave these values, until one of them or the data changes.
    fit: FitResult | None = None
    small_signal: tuple[SmallSignal, ...] = ()
    # Once the data has changed: `fit` as it was made, with the devices that it saw.
    original_fit: FitResult | None = None
    # Not cached_property, whose lock would make the window wait for another thread's work.
    _cache: dict[str, Card | FitResult] = field(default_factory=dict, init=False, repr=False)

    @property
    def card(self) -> Card:
        card = self._cache.get("card") or self._cache.setdefault("card", self.setup.card)
        assert isinstance(card, Card)
        return card

    @property
    def result(self) -> FitResult:
        result = self.fit or self._cache.get("result")
        result = result or self._cache.setdefault(
            "result",
            FitResult(
                self.setup, self.devices, self.held, small_signal=_sized(self.small_signal, self.devices)
            ),
        )
        assert isinstance(result, FitResult)
        return result

    def draws_as(self, other: "Work") -> bool:
        return other is self or _curves_of(self.setup) == _curves_of(other.setup)

    def with_setup(self, setup: Setup) -> "Work":
        if setup == self.setup:
            return self
        _check_sizes(setup, self.devices)
        # Ticking a box or renaming the card does not undo a fit.
        fit = self.fit if _curves_of(setup) == _curves_of(self.setup) else None
        fit = fit and replace(fit, setup=fit.setup.with_name(setup.name))
        if _holding(setup) == _holding(self.setup):
            return replace(self, setup=setup, fit=fit)
        found_by_fit = self.held.keys() - held_for_coverage(self.setup, self.devices).keys()
        still_held = {
            n: self.held[n]
            for n in self.held
            if n in found_by_fit and setup.settings[n].freedom is Freedom.AUTO
        }
        return replace(self, setup=setup, held=still_held | held_for_coverage(setup, self.devices), fit=fit)

    def including(self, names: Iterable[str]) -> Setup:
        """The setup, with those of `names` that the model has only on request."""
        if (model := self.setup.model.including(names)) is self.setup.model:
            return self.setup
        fresh = setup_from_data(self.devices, model).settings
        return replace(self.setup, model=model, settings={**fresh, **self.setup.settings})

    def with_small_signal(self, curves: tuple[SmallSignal, ...]) -> "Work":
        """A fit keeps its values, and is scored on these curves from now on."""
        fit = self.fit
        if fit and _names(fit.small_signal) != _names(curves):
            fit = replace(fit, small_signal=_sized(curves, self.devices))
        return replace(self, small_signal=curves, fit=fit)

    def with_devices(self, devices: tuple[Device, ...]) -> "Work":
        """The values stay where points or devices were only left out or put back.

        With new curves or conditions they start again, but for what the user has fixed or bounded.
        """
        if devices == self.devices:
            return self
        check_fittable(devices)
        familiar = set(map(_bench, devices)) <= set(map(_bench, self.devices))
        return unfitted(self.setup if familiar else carry_over(self.setup, devices), devices)


def unfitted(setup: Setup, devices: tuple[Device, ...]) -> Work:
    _check_sizes(setup, devices)
    return Work(setup, devices, held_for_coverage(setup, devices))


def fitted(result: FitResult) -> Work:
    return Work(result.setup, result.devices, result.held, result)


def _sized(curves: Sequence[SmallSignal], devices: Sequence[Device]) -> tuple[SmallSignal, ...]:
    """Where a spectrum's size is in doubt, the fit says so; until then it stays as it is."""
    try:
        return tuple(with_size(curve, devices) for curve in curves)
    except InputError:
        return tuple(curves)


def _names(curves: Sequence[SmallSignal]) -> list[tuple[str, str]]:
    return [(curve.source, curve.name) for curve in curves]


def _check_sizes(setup: Setup, devices: Sequence[Device]) -> None:
    values = setup.values
    for size in {device.size for device in devices}:
        check_channel_remains(setup.model, values, *size)


def _curves_of(setup: Setup) -> tuple[object, ...]:
    """All in a setup that decides its curves."""
    return (
        setup.model,
        setup.values,
        setup.small_signal_values,
        setup.passed_through,
        setup.layout,
        setup.tnom,
        setup.bins,
    )


def _holding(setup: Setup) -> list[tuple[Freedom, bool]]:
    """All in a setup that decides which parameters are held."""
    return [
        (setup.settings[p.name].freedom, p.zero_is_off and setup.settings[p.name].value == 0)
        for p in setup.model.parameters
    ]


def _bench(device: Device) -> tuple[object, ...]:
    return device.size, device.m, device.temperature, device.files, len(device.points)

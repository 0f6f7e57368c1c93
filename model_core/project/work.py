"""One model's parameters, for the devices that it is fitted to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model_core.data.device import Device, Polarity
from model_core.data.measurement import Sample
from model_core.errors import InputError, Notice
from model_core.fitting.adjustment import adjust, can_adjust
from model_core.fitting.problem import Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import held_for_coverage
from model_core.fitting.setup.request import Request
from model_core.fitting.setup.settings import Freedom, Setup, bin_number
from model_core.fitting.setup.starting import carry_over, check_fittable, setup_from_data, with_reloaded_model
from model_core.measurements import kind_of
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.model import Model


@dataclass(frozen=True, eq=False)
class Work:
    """Changing a value is cheap: the errors, which visit every point, wait until they are asked for."""

    setup: Setup
    devices: tuple[Device, ...]
    # Why each parameter is held: for lack of data, or as found by the last fit.
    held: Mapping[str, str]
    # The fit that gave these values, until one of them changes. It is scored on `devices`.
    fit: FitResult | None = None
    small_signal: tuple[Sample, ...] = ()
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

    @property
    def predicted(self) -> tuple[Device, ...]:
        """The devices that came after the fit, so that their errors are those of a prediction."""
        return (
            devices_not_in(self.devices, self.original_fit.devices) if self.fit and self.original_fit else ()
        )

    @property
    def request(self) -> Request:
        """What the user has asked for, in the form that any model with those parameters can take."""
        setup, settings = self.setup, self.setup.settings
        fixed = {name: settings[name].value for name in setup.names_with(Freedom.FIXED)}
        return Request(
            fix=fixed
            | {name: value for name, value in setup.small_signal_values.items() if setup.is_fixed(name)},
            free=setup.names_with(Freedom.FREE),
            bounds={name: (s.low, s.high) for name, s in settings.items() if s.bounded_by_user},
            tie={name: s.expression for name, s in settings.items() if s.expression},
            recipe=setup.recipe,
            name=setup.name,
        )

    def draws_as(self, other: "Work") -> bool:
        return other is self or _curves_of(self.setup) == _curves_of(other.setup)

    def with_setup(self, setup: Setup) -> "Work":
        if setup == self.setup:
            return self
        _check_sizes(setup, self.devices)
        # Ticking a box or renaming the card does not undo a fit.
        fit = self.fit if _curves_of(setup) == _curves_of(self.setup) else None
        fit = fit and replace(fit, setup=fit.setup.with_name(setup.name))
        changed = replace(self, setup=setup, fit=fit, original_fit=self.original_fit if fit else None)
        if _holding(setup) == _holding(self.setup):
            return changed
        found_by_fit = self.held.keys() - held_for_coverage(self.setup, self.devices).keys()
        still_held = {
            n: self.held[n]
            for n in self.held
            if n in found_by_fit and setup.settings[n].freedom is Freedom.AUTO
        }
        return replace(changed, held=still_held | held_for_coverage(setup, self.devices))

    def including(self, names: Iterable[str]) -> Setup:
        """The setup, with those of `names` that the model has only on request."""
        if (model := self.setup.model.including(names)) is self.setup.model:
            return self.setup
        fresh = setup_from_data(
            self.devices, model, samples=of_polarity(self.small_signal, self.setup.polarity)
        ).settings
        return replace(self.setup, model=model, settings={**fresh, **self.setup.settings})

    def with_small_signal(self, curves: tuple[Sample, ...]) -> "Work":
        """A fit keeps its values, and is scored on these curves from now on."""
        fit = self.fit
        if fit and _names(fit.small_signal) != _names(curves):
            fit = replace(fit, small_signal=_sized(curves, self.devices))
        return replace(self, small_signal=curves, fit=fit)

    def with_devices(self, devices: tuple[Device, ...]) -> "Work":
        """The card and its fit stay, and are scored on these devices from now on.

        Start values are read afresh from new data. So are those of a card that was fitted for another size or
        temperature of the same curves, that does not reach a new size, or that has seen no I-V curves.
        What the user has fixed or bounded is kept even then.
        """
        if devices == self.devices:
            return self
        check_fittable(devices)
        setup = self.setup
        if devices_not_in(devices, self.devices):
            fresh = carry_over(setup, devices)
            outdated = self.fit and not setup.bins and _conditions_differ(self.devices, devices)
            if outdated or not self.devices or self.has_start_values() or not _reaches(setup, devices):
                return unfitted(fresh, devices)
            setup = _with_bounds_of(fresh, setup)
        if not self.fit:
            return unfitted(setup, devices)
        original = self.original_fit or self.fit
        change = _describe_change(original.devices, devices)
        notices = (*original.notices, Notice("data-changed", change)) if change else original.notices
        # What the fit held for want of data, the new data may determine.
        lacking = held_for_coverage(self.setup, self.devices)
        held = {name: why for name, why in self.held.items() if name not in lacking}
        return replace(
            self,
            setup=setup,
            devices=devices,
            held=held | held_for_coverage(setup, devices),
            fit=replace(self.fit, devices=devices, notices=notices),
            original_fit=original if change else None,
        )

    def reloaded(self, model: Model) -> "Work":
        """With `model` in place of an earlier version of it. Any other model leaves it as it is."""
        own = self.setup.model
        if own.title != model.title or own.version == model.version:
            return self
        return unfitted(with_reloaded_model(self.setup, model, self.devices), self.devices)

    @property
    def is_foundry_card(self) -> bool:
        """Whether it was imported in bins, which a fit of the whole recipe would drop."""
        return bool(self.setup.bins and self.setup.source and can_adjust(self.card))

    def adjusted(self, watcher: Watcher) -> FitResult:
        """The fit that moves only a few parameters: those set free, or else the best of those not fixed."""
        setup = self.setup
        fixed = [n for n in setup.names_with(Freedom.FIXED) if not setup.model.parameter(n).choices]
        result = adjust(
            self.card, self.devices, free=setup.names_with(Freedom.FREE), fix=fixed, watcher=watcher
        )
        adjusted = result.setup
        for name in fixed:
            adjusted = adjusted.with_freedom(name, Freedom.FIXED)
        return replace(result, setup=adjusted)

    def has_start_values(self) -> bool:
        """Whether no fit, no card and no hand has moved a value that is not fixed."""
        return self.fit is None and carry_over(self.setup, self.devices).values == self.setup.values


def unfitted(setup: Setup, devices: tuple[Device, ...]) -> Work:
    _check_sizes(setup, devices)
    return Work(setup, devices, held_for_coverage(setup, devices))


def fitted(result: FitResult) -> Work:
    return Work(result.setup, result.devices, result.held, result)


def of_polarity(samples: Iterable[Sample], polarity: Polarity) -> list[Sample]:
    """Return the samples of one card, each stating its polarity, which no device may be there to show."""
    return [each if each.polarity else replace(each, polarity=polarity) for each in samples]


def _sized(curves: Sequence[Sample], devices: Sequence[Device]) -> tuple[Sample, ...]:
    """Where what a file left out is in doubt, the fit says so; until then the curves stay as they are."""
    try:
        return tuple(kind_of(curve).completed(curve, devices) for curve in curves)
    except InputError:
        return tuple(curves)


def _names(curves: Sequence[Sample]) -> list[tuple[str, str]]:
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


def _conditions(device: Device) -> tuple[object, ...]:
    return device.size, device.m, device.temperature


def _measurement(device: Device) -> tuple[object, ...]:
    return _conditions(device), device.identity, device.files, len(device.points)


def devices_not_in(devices: Sequence[Device], known: Sequence[Device]) -> tuple[Device, ...]:
    """A device stays known when it is renamed, or some of its points are left out."""
    seen = set(map(_measurement, known))
    return tuple(device for device in devices if _measurement(device) not in seen)


def _conditions_differ(before: Sequence[Device], after: Sequence[Device]) -> bool:
    """Whether the same curves now have another size or temperature."""
    old = {id(device.curves[0].id): _conditions(device) for device in before}
    return any(
        old.get(id(device.curves[0].id), _conditions(device)) != _conditions(device) for device in after
    )


def _reaches(setup: Setup, devices: Sequence[Device]) -> bool:
    try:
        _check_sizes(setup, devices)
    except InputError:
        return False
    return not setup.bins or all(bin_number(setup, device.size) is not None for device in devices)


def _with_bounds_of(fresh: Setup, setup: Setup) -> Setup:
    """The values of `setup`, with the bounds that suit new data, widened to hold them."""
    settings = {}
    for name, setting in setup.settings.items():
        low, high = fresh.settings[name].low, fresh.settings[name].high
        if setting.low <= setting.value <= setting.high:
            low, high = min(low, setting.value), max(high, setting.value)
        settings[name] = replace(setting, low=low, high=high)
    return replace(setup, settings=settings)


def _describe_change(fitted_to: Sequence[Device], devices: Sequence[Device]) -> str:
    """Empty if the same points of the same devices count."""
    counted = {_measurement(device): device.counted for device in fitted_to}
    added, gone = devices_not_in(devices, fitted_to), devices_not_in(fitted_to, devices)
    parts = []
    if added:
        parts.append(f"it has not seen {_listed(added)}, so the error there is that of a prediction")
    if gone := tuple(device for device in gone if device.name not in {each.name for each in added}):
        parts.append(f"it was also fitted to {_listed(gone)}")
    if any(not np.array_equal(counted[_measurement(d)], d.counted) for d in devices if d not in added):
        parts.append("points have been left out or put back")
    return f"the data has changed since this fit: {'; '.join(parts)}" if parts else ""


def _listed(devices: Sequence[Device]) -> str:
    return devices[0].name if len(devices) == 1 else f"{devices[0].name} and {len(devices) - 1} more"

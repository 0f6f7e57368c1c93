"""The open data and the work done on it, as one immutable value."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from model_core.data.device import Device, Polarity, channel_type
from model_core.data.measurement import Measurement, Sample
from model_core.errors import InputError
from model_core.fitting.choice import likely_model
from model_core.fitting.result import FitResult
from model_core.fitting.setup.settings import Setup
from model_core.fitting.setup.starting import check_fittable, setup_from_data
from model_core.measurements import split, without_copies
from model_core.modelling.card import Card, check_channel_remains
from model_core.modelling.model import Model
from model_core.project.work import Work, devices_not_in, fitted, of_polarity, unfitted
from model_core.readers.measurements.grouping import add_devices, with_names

MOST_HISTORY = 50
MOST_GHOSTS = 8
MODEL_CHOSEN = "model-chosen"


@dataclass(frozen=True, eq=False)
class PastFit:
    number: int
    # Local time, in ISO 8601.
    time: str
    label: str
    result: FitResult


@dataclass(frozen=True, eq=False)
class Ghost:
    """A card that is drawn over the data, and takes no part in the fit."""

    label: str
    card: Card


@dataclass(frozen=True, eq=False)
class Project:
    """A change that is not possible raises `InputError` and so leaves the project as it was."""

    model: Model
    devices: tuple[Device, ...] = ()
    # All the measurements that are not I-V curves.
    small_signal: tuple[Sample, ...] = ()
    # NMOS and PMOS devices get separate cards; this is the one being worked on.
    polarity: Polarity = "n"
    # Indices of the devices that are kept out of the fit.
    unused: frozenset[int] = frozenset()
    # Each model that has been shown keeps its work, for each polarity, so switching loses nothing.
    works: tuple[Work, ...] = ()
    history: tuple[PastFit, ...] = ()
    ghosts: tuple[Ghost, ...] = ()
    # Every model fitted to the same data, best first.
    comparison: tuple[FitResult, ...] = ()
    # Whether the choice of `model` is left to the fit.
    auto_model: bool = False

    @property
    def used(self) -> tuple[Device, ...]:
        """The devices that the card is fitted to."""
        return tuple(
            d
            for index, d in enumerate(self.devices)
            if d.polarity == self.polarity and index not in self.unused
        )

    @property
    def files(self) -> tuple[str, ...]:
        """Where the data came from."""
        of_devices = (file for device in self.devices for file in device.files)
        return tuple(dict.fromkeys((*of_devices, *(curve.source for curve in self.small_signal))))

    @property
    def used_small_signal(self) -> tuple[Sample, ...]:
        """A curve whose file names no polarity serves either card."""
        return tuple(curve for curve in self.small_signal if curve.polarity in (None, self.polarity))

    @property
    def has_data(self) -> bool:
        return bool(self.devices or self.small_signal)

    @property
    def can_fit(self) -> bool:
        """Whether a device is in the fit; or, in a project with no I-V curves, any other measurement."""
        return bool(self.used if self.devices else self.used_small_signal)

    @property
    def work(self) -> Work | None:
        """None while there is nothing to fit."""
        work = self._stored_work()
        return work if work and work.devices == self.used and self.can_fit else None

    @property
    def models(self) -> list[Model]:
        """Every model that a card or a fit of the project has."""
        results = (*(past.result for past in self.history), *self.comparison)
        setups = (*(work.setup for work in self.works), *(result.setup for result in results))
        return list(
            dict.fromkeys((self.model, *(s.model for s in setups), *(g.card.model for g in self.ghosts)))
        )

    @property
    def other_polarity(self) -> Polarity | None:
        """The polarity that is not being worked on, if it has anything to fit."""
        return next((polarity for polarity in self._polarities if polarity != self.polarity), None)

    @property
    def _polarities(self) -> list[Polarity]:
        """Of each device that is ticked; or, without devices, of each measurement that states one."""
        if self.devices:
            return [d.polarity for index, d in enumerate(self.devices) if index not in self.unused]
        return [sample.polarity for sample in self.small_signal if sample.polarity]

    @property
    def auto_choice(self) -> FitResult | None:
        """The last fit that chose its own model, unless a device has been added since."""
        for past in reversed(self.history):
            chose = any(notice.code == MODEL_CHOSEN for notice in past.result.notices)
            if chose and past.result.setup.polarity == self.polarity:
                return None if devices_not_in(self.used, past.result.devices) else past.result
        return None

    def works_by_polarity(self) -> list[Work]:
        """For NMOS, then PMOS, where there are devices to fit: the card that was shown last."""
        projects = [self, self.with_polarity(self.other_polarity)] if self.other_polarity else [self]
        return sorted((p.work for p in projects if p.work), key=lambda work: work.setup.polarity)

    def with_model(self, model: Model) -> "Project":
        """The user's own choice. A new version of a compiled model takes over the values of the old one."""
        works = tuple(work.reloaded(model) for work in self.works)
        return replace(self, model=model, auto_model=False, works=works)._up_to_date()

    def with_auto_model(self) -> "Project":
        """Leave the choice to the fit. Until that has chosen, the model is the likeliest for the data."""
        if not self.can_fit:
            return replace(self, auto_model=True)
        chosen = self.auto_choice
        model = chosen.setup.model if chosen else likely_model(self.used, None, self.used_small_signal)
        return replace(self, model=model, auto_model=True)._up_to_date()

    def with_polarity(self, polarity: Polarity) -> "Project":
        """It returns to the model that was last shown for that polarity."""
        if polarity == self.polarity:
            return self
        if not self.devices and not replace(self, polarity=polarity).can_fit:
            raise InputError(f"no open measurement is of {channel_type(polarity)} devices")
        models = [work.setup.model for work in self.works if work.setup.polarity == polarity]
        return replace(self, polarity=polarity, model=models[-1] if models else self.model)._up_to_date()

    def with_added(self, measurements: Sequence[Measurement]) -> "Project":
        """A new device that cannot be fitted, such as a dead one, is kept but not used."""
        added, others = split(measurements)
        devices = _named(add_devices(self.devices, added), self.devices) if self.devices else tuple(added)
        new = range(len(self.devices), len(devices))
        unused = self.unused | {index for index in new if why_unfittable(devices[index])}
        samples = tuple(without_copies((*self.small_signal, *others)))
        return replace(self, devices=devices, unused=unused, small_signal=samples)._with_some_polarity()

    def with_small_signal(self, curves: Iterable[Sample]) -> "Project":
        changed = replace(self, small_signal=tuple(curves))
        if self.devices:
            return changed._up_to_date()
        return (
            changed._with_some_polarity()
            if changed.has_data
            else Project(self.model, auto_model=self.auto_model)
        )

    def with_changed(self, indices: Iterable[int], change: Callable[[Device], Device]) -> "Project":
        """Edit some devices. If that turns their polarity, the project turns with them."""
        changed = {index: change(self.devices[index]) for index in indices}
        devices = [changed.get(index, device) for index, device in enumerate(self.devices)]
        turned = [
            new.polarity for index, new in changed.items() if new.polarity != self.devices[index].polarity
        ]
        polarity = turned[0] if turned else self.polarity
        return replace(self, devices=_named(devices, devices), polarity=polarity)._up_to_date()

    def with_device(self, index: int, device: Device) -> "Project":
        return self.with_changed([index], lambda _: device)

    def without_devices(self, indices: Iterable[int]) -> "Project":
        kept = sorted(set(range(len(self.devices))) - set(indices))
        if not kept:
            bare = Project(self.model, polarity=self.polarity, auto_model=self.auto_model)
            return bare.with_small_signal(self.small_signal)
        unused = frozenset(new for new, old in enumerate(kept) if old in self.unused)
        return replace(
            self, devices=tuple(self.devices[i] for i in kept), unused=unused
        )._with_some_polarity()

    def with_use(self, indices: Iterable[int], used: bool) -> "Project":
        unused = self.unused.difference(indices) if used else self.unused.union(indices)
        return replace(self, unused=unused)._up_to_date()

    def with_setup(self, setup: Setup) -> "Project":
        work = self.work
        assert work
        changed = work.with_setup(setup)
        return self if changed is work else self._with_work(changed)

    def started_from(self, setup: Setup) -> "Project":
        """Switch to the model of `setup`, with its values."""
        return replace(self, model=setup.model, auto_model=False)._with_work(unfitted(setup, self.used))

    def showing(self, setup: Setup) -> "Project":
        """With the values that a running fit has reached, which are cheap to show and are not checked."""
        held = self.work.held if self.work and self.model.title == setup.model.title else {}
        return replace(self, model=setup.model)._with_work(Work(setup, self.used, held))

    def restarted(self) -> "Project":
        """Back to the start values and default bounds for the current model."""
        plain = self.model.base or self.model
        setup = self._start_values(plain)
        named = setup.with_name(self.work.setup.name) if self.work else setup
        return replace(self, model=plain)._with_work(unfitted(named, self.used))

    def with_result(self, result: FitResult) -> "Project":
        """Show the values of any fit. If the data has changed since, they are scored on the data there is."""
        chose = any(notice.code == MODEL_CHOSEN for notice in result.notices)
        auto = self.auto_model and (chose or result.setup.model.title == self.model.title)
        project = replace(self, model=result.setup.model, polarity=result.setup.polarity, auto_model=auto)
        if result.devices == project.used:
            return project._with_work(fitted(result))
        check_fittable(project.used)
        work = fitted(result).with_devices(project.used)
        return project._with_work(work) if work.fit else project.started_from(result.setup)

    def with_fit(self, result: FitResult, label: str = "") -> "Project":
        """Take a fit that has just ended, and add it to the history."""
        number = self.history[-1].number + 1 if self.history else 1
        entry = PastFit(number, datetime.now().isoformat(timespec="seconds"), label, result)
        return replace(self, history=(*self.history, entry)[-MOST_HISTORY:]).with_result(result)

    def with_comparison(self, results: Sequence[FitResult], name: str) -> "Project":
        named = tuple(replace(result, setup=result.setup.with_name(name)) for result in results)
        return replace(self, comparison=named) if self.devices else self

    def with_ghost(self, label: str, card: Card) -> "Project":
        if len(self.ghosts) >= MOST_GHOSTS:
            raise InputError(f"{MOST_GHOSTS} cards are pinned already, which is the limit; unpin one first")
        devices = [device for device in self.devices if device.polarity == card.polarity]
        if not devices and (self.devices or card.polarity != self.polarity):
            raise InputError(f"the card {card.name} is {channel_type(card.polarity)}, and no open device is")
        for device in devices:
            check_channel_remains(card.model, card.values, *device.size)
        return replace(self, ghosts=(*self.ghosts, Ghost(label, card)))

    def without_ghosts(self, ghosts: Sequence[Ghost]) -> "Project":
        return replace(self, ghosts=tuple(ghost for ghost in self.ghosts if ghost not in ghosts))

    def _stored_work(self) -> Work | None:
        key = self.polarity, self.model.title
        return next((w for w in self.works if (w.setup.polarity, w.setup.model.title) == key), None)

    def _with_work(self, work: Work) -> "Project":
        """The latest work comes last."""
        old = self._stored_work()
        if work.small_signal != (curves := self.used_small_signal):
            work = work.with_small_signal(curves)
        return replace(self, works=(*(other for other in self.works if other is not old), work))

    def _with_some_polarity(self) -> "Project":
        """Turn to the other polarity if this one has nothing to fit."""
        choices = self._polarities or [device.polarity for device in self.devices] or [self.polarity]
        return replace(self, polarity=self.polarity if self.polarity in choices else choices[0])._up_to_date()

    def _up_to_date(self) -> "Project":
        """Works that are out of sight catch up with the data only when they are shown again."""
        if not self.can_fit:
            return self
        used = self.used
        names = [work.setup.name for work in self.works if work.setup.polarity == self.polarity]
        if self.auto_model and self._is_untouched(used):
            model = likely_model(used, None, self.used_small_signal)
            if model.title != self.model.title:
                return replace(self, model=model)._up_to_date()
        if work := self._stored_work():
            return self._with_work(work.with_devices(used))
        setup = self._first_setup(used)
        return self._with_work(unfitted(setup.with_name(names[-1]) if names else setup, used))

    def _is_untouched(self, used: tuple[Device, ...]) -> bool:
        """Whether the devices are new to this model, and nothing that was done with it would be lost."""
        work = self._stored_work()
        if not work:
            return not self.auto_choice
        is_new = devices_not_in(used, work.devices) if used else work.small_signal != self.used_small_signal
        return bool(is_new) and work.has_start_values() and not work.request.fix

    def _start_values(self, model: Model) -> Setup:
        return setup_from_data(self.used, model, samples=of_polarity(self.used_small_signal, self.polarity))

    def _first_setup(self, used: tuple[Device, ...]) -> Setup:
        """Adding or dropping substrate current keeps the values of the channel."""
        setup = self._start_values(self.model)
        for work in reversed(self.works):
            if work.setup.model.name == self.model.name and work.devices == used:
                channel = (self.model.host or self.model).names
                settings = {**setup.settings, **{name: work.setup.settings[name] for name in channel}}
                return replace(
                    setup,
                    settings=settings,
                    tnom=work.setup.tnom,
                    small_signal_values=work.setup.small_signal_values,
                    passed_through=work.setup.passed_through,
                )
        return setup


def project_of(result: FitResult) -> Project:
    """The project that holds this one fit and its data."""
    return Project(result.setup.model, result.devices, result.small_signal).with_fit(result)


def why_unfittable(device: Device) -> str:
    """Empty if it can be fitted."""
    try:
        check_fittable([device])
    except InputError as error:
        return str(error)
    return ""


def _named(devices: Sequence[Device], known: Sequence[Device]) -> tuple[Device, ...]:
    """Name them afresh. One of `known` that keeps its name stays the same object, with all it has cached."""
    named = with_names(devices)
    same = [
        old if (old.name, old.curves) == (new.name, new.curves) else new
        for old, new in zip(known, named, strict=False)
    ]
    return (*same, *named[len(same) :])

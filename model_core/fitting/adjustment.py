"""Adjusting a foundry's card to measurements by moving few parameters.

Each moves alike in all the bins, and so opens no step between them. They join one at a time, the most useful
first, while each still takes 3 % off the error.
"""

import math
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import DECADE_WEIGHT, SAME_CURRENT, measure_errors, per_cent
from model_core.assessment.misses import FAILED_ON_ERROR
from model_core.data.curve import Array
from model_core.data.device import Device, sign_of
from model_core.data.ordering import ordered_devices
from model_core.errors import InputError, Notice, Stopped
from model_core.fitting.objective import Objective, Prior
from model_core.fitting.objective.coordinates import Axis, Coordinates
from model_core.fitting.objective.targets import Readings, Selection
from model_core.fitting.objective.terms import Term
from model_core.fitting.optimise import one_blas_thread, optimise
from model_core.fitting.problem import ROUGH, Watcher
from model_core.fitting.result import FitResult
from model_core.fitting.setup.coverage import FEWEST_FIT_POINTS, QUICK_POINTS
from model_core.fitting.setup.starting import setup_from_card
from model_core.fitting.uncertainty import Linearisation, Uncertainty
from model_core.modelling.card import Card
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.parameter import Need, Parameter, Role
from model_core.modelling.recipe import Step

# SPICE's binning names the size terms of every parameter by these first letters.
TERM_LETTERS = "LWP"
# The swing needs a large factor in the cold. A velocity that took one would no longer be silicon's.
_LARGEST_FACTOR, _LARGEST_VELOCITY_FACTOR = 100.0, 2.0
# A shift is counted in this share of the parameter's range, and may span that range.
_SHIFT_UNIT = 0.1
# Few enough to read in one line, and to leave the card the foundry's own.
MOST_PARAMETERS = 8
# In ln(Id), as a cold device may begin decades away; and with a robust loss, so that one odd device does not
# bend the card.
_SAMPLE = Step(
    "Adjust", targets=("ln-id", "log-id"), loss="soft-l1", loss_scale=FAILED_ON_ERROR, points=QUICK_POINTS,
    points_per_device=QUICK_POINTS,
)  # fmt: skip
# A parameter must take this share off the RMS error to join. The pull on an amount of 1 is the same share.
_WORTHWHILE = 0.03
# The search ends when this many of the most promising parameters all fail. Slopes alone may mislead.
_TRIALS_PER_ROUND = 3
# Measurements this far from TNOM, in kelvin, call on the card's temperature slopes.
_OTHER_TEMPERATURE = 30.0


class Change(NamedTuple):
    """How one parameter moves with a pure number, the amount, which is 0 for no change.

    A factor multiplies the parameter together with its size terms. A shift adds to the parameter alone.
    """

    parameter: Parameter
    is_factor: bool

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def reach(self) -> float:
        """The largest amount, of either sign."""
        if self.parameter.role is Role.VELOCITY:
            return math.log(_LARGEST_VELOCITY_FACTOR)
        return math.log(_LARGEST_FACTOR) if self.is_factor else 1 / _SHIFT_UNIT

    def size(self, amount: Quantity) -> Quantity:
        """The factor, or the shift in the parameter's unit."""
        low, high = self.parameter.bounds
        return np.exp(amount) if self.is_factor else amount * _SHIFT_UNIT * (high - low)

    def describe(self, amount: float) -> str:
        """Such as "U0 × 1.04" or "VTH0 + 0.012 V"."""
        size = self.size(amount)
        if self.is_factor:
            return f"{self.name} × {size:.4g}"
        return f"{self.name} {'−' if size < 0 else '+'} {abs(size):.3g} {self.parameter.unit}".rstrip()


def change_of(card: Card, name: str) -> Change:
    """The way in which a parameter of the card is moved. Raises `InputError` if it cannot be.

    A factor keeps the sign of one that must stay positive. It also suits a temperature slope: carried down
    to 4 K, the slopes' small differences between the bins would grow to many times the current.
    """
    parameter = card.model.including([name]).parameter(name)
    if parameter.choices:
        raise InputError(f"{parameter.name} cannot be adjusted: {parameter.unfittable}")
    scales = parameter.bounds[0] >= 0 or parameter.need is Need.TWO_TEMPERATURES
    cards = [each.card for each in card.bins] or [card]
    return Change(
        parameter, scales and any(each.values.get(parameter.name, parameter.default) for each in cards)
    )


def changed_values(values: Values, amounts: Mapping[Change, Quantity]) -> dict[str, Quantity]:
    """One bin's values after the changes. The amounts broadcast."""
    moved = dict(values)
    # Factors come first, so that the shift of a size term is not scaled with its parameter.
    for change, amount in sorted(amounts.items(), key=lambda item: not item[0].is_factor):
        if change.is_factor:
            names = change.name, *(letter + change.name for letter in TERM_LETTERS)
            moved |= {name: moved[name] * change.size(amount) for name in names if name in moved}
        else:
            moved[change.name] = moved[change.name] + change.size(amount)
    return moved


def changed_card(card: Card, amounts: Mapping[Change, float]) -> Card:
    """The card with the changes in each of its bins. A bin gains any size term that is shifted."""
    if card.bins:
        bins = tuple(each._replace(card=changed_card(each.card, amounts)) for each in card.bins)
        return replace(card, model=bins[0].card.model, values=bins[0].card.values, bins=bins)
    model = card.model.including(change.name for change in amounts)
    complete = {p.name: card.values.get(p.name, p.default) for p in model.parameters}
    values = {name: float(value) for name, value in changed_values(complete, amounts).items()}
    return replace(card, model=model, values=values)


Amounts = dict[Change, float]


class _Trial(NamedTuple):
    amounts: Amounts
    # The RMS of the residuals.
    error: float


class _Search:
    """The choice of changes, and their amounts, for one card and its devices."""

    def __init__(
        self, card: Card, devices: Sequence[Device], candidates: Sequence[Change], watcher: Watcher
    ) -> None:
        self._card, self._watcher = changed_card(card, dict.fromkeys(candidates, 0.0)), watcher
        self._devices, self._changes = devices, {change.name: change for change in candidates}
        # Each size lies in a bin of its own values, and so is a term of its own.
        self._terms: list[Term] = []
        for size in sorted({device.size for device in devices}):
            own = [device for device in ordered_devices(devices) if device.size == size]
            setup = setup_from_card(self._card.for_size(*size), own)
            selection = Selection(setup, [Readings(device) for device in own], _SAMPLE)
            term = selection.term(setup, np.sqrt(len(own) / len(devices)))
            self._terms.append(replace(term, card_values=partial(self._changed, setup.values)))
        self._doubts = self._doubts_with({})
        self.best = _Trial({}, self._error({}))

    def seed(self, changes: Sequence[Change]) -> None:
        """Start from these changes together, if they are worth their place."""
        trial = self.fitted(dict.fromkeys(changes, 0.0))
        if trial.error < (1 - _WORTHWHILE) * self.best.error and self.is_sound(trial.amounts):
            self.best = trial

    def grow(self, pool: Sequence[Change], most: int) -> None:
        """Add changes from `pool` for as long as each is worth its place."""
        remaining = [change for change in pool if change not in self.best.amounts]
        while remaining and len(self.best.amounts) < most and self.best.error > SAME_CURRENT:
            failures = 0
            for change, start in self._by_promise(remaining):
                trial = self.fitted({**self.best.amounts, change: start})
                if trial.error > (1 - _WORTHWHILE) * self.best.error:
                    failures += 1
                    if failures == _TRIALS_PER_ROUND:
                        return
                    continue
                remaining.remove(change)
                if self.is_sound(trial.amounts):
                    self.best = trial
                    break
            else:
                return

    def fitted(self, start: Amounts) -> _Trial:
        """The best amounts for the changes in `start`."""
        objective, position = self._objective(start)
        position = optimise(objective, position, ROUGH / 3, self._watcher.check).position
        amounts = dict(zip(start, objective.coordinates.values(position).values(), strict=True))
        return _Trial(amounts, float(np.linalg.norm(objective.errors(position))))

    def is_sound(self, amounts: Amounts) -> bool:
        """Whether no bin gains a value that the simulator would warn of."""
        return self._doubts_with(amounts) <= self._doubts

    def standard_errors(self) -> Amounts:
        """Of those of the best amounts that the data determines."""
        stderr = Linearisation(*self._objective(self.best.amounts)).uncertainty().stderr
        return {self._changes[name]: error for name, error in stderr.items()}

    def _by_promise(self, candidates: Sequence[Change]) -> list[tuple[Change, float]]:
        """Each candidate and the amount to start from, sorted by the error that it is likely to leave."""
        self._watcher.check()
        count = len(self.best.amounts)
        objective, position = self._objective({**self.best.amounts, **dict.fromkeys(candidates, 0.0)})
        residuals, slopes, outlook = objective.residuals(position), objective.slopes(position), {}
        for row, change in enumerate(candidates, count):
            own = slopes[[*range(count), row]].T
            outlook[change] = float(np.linalg.norm(residuals - own @ np.linalg.lstsq(own, residuals)[0])), 0.0
        if self.best.error > DECADE_WEIGHT / 3:
            # Slopes mislead here: a current that is off by decades may not answer a small change at all.
            for change in (each for each in candidates if each.is_factor):
                leaps = change.reach * np.linspace(-1, 1, 8)[1:-1]
                errors = ((self._error({**self.best.amounts, change: leap}), float(leap)) for leap in leaps)
                outlook[change] = min(outlook[change], *errors)
        return [(change, outlook[change][1]) for change in sorted(candidates, key=outlook.__getitem__)]

    def _objective(self, amounts: Amounts) -> tuple[Objective, Array]:
        """That in which just these changes vary, and the position of these amounts in it."""
        coordinates = Coordinates({change.name: Axis(-change.reach, change.reach) for change in amounts})
        ranges = [2 * change.reach for change in amounts]
        objective = Objective(
            coordinates, self._terms, Prior(_WORTHWHILE * np.diag(ranges), np.full(len(ranges), 0.5))
        )
        return objective, coordinates.position({change.name: amount for change, amount in amounts.items()})

    def _error(self, amounts: Amounts) -> float:
        named = {change.name: amount for change, amount in amounts.items()}
        with np.errstate(all="ignore"):
            return float(np.linalg.norm(np.concatenate([term.residuals(named) for term in self._terms])))

    def _changed(self, values: Values, amounts: Values) -> Values:
        return changed_values(values, {self._changes[name]: amount for name, amount in amounts.items()})

    def _doubts_with(self, amounts: Amounts) -> set[tuple[int, float, Notice]]:
        """What the model's check says of the smallest device of each bin, at the extreme temperatures."""
        card, doubts = self._card, set()
        sizes = [(each.narrowest, each.shortest) for each in card.bins if each.narrowest and each.shortest]
        for index, (w, l) in enumerate(sizes or [device.size for device in self._devices]):
            for celsius in {
                extreme(device.temperature for device in self._devices) for extreme in (min, max)
            }:
                placed, instance = card.placed(w * 1.02, l * 1.02, 1.0, celsius)
                values = placed.model.n_channel(
                    changed_values(placed.values, amounts), sign_of(card.polarity)
                )
                doubts |= {(index, celsius, notice) for notice in placed.model.check_device(values, instance)}
        return doubts


@one_blas_thread()
def adjust(
    card: Card,
    devices: Device | Iterable[Device],
    *,
    free: Iterable[str] = (),
    fix: Iterable[str] = (),
    most: int = MOST_PARAMETERS,
    watcher: Watcher | None = None,
) -> FitResult:
    """Return the fit of a foundry's card to measurements, in which only a few parameters have moved.

    Each is shifted or multiplied alike in all the bins. `free` names the parameters to move. Without it
    they are chosen from the data: at most `most`, and none of `fix`. Raises `InputError` for a card
    that is not BSIM3 or BSIM4, or that has no bin for a device.

        result = adjust(read_card("nfet.lib"), read_devices(["lot7"]))
        write_adjusted_library(result, "nfet_lot7.lib")
    """
    started, listed = time.perf_counter(), [devices] if isinstance(devices, Device) else list(devices)
    setup_from_card(card, listed)
    named = [change_of(card, name) for name in dict.fromkeys(name.strip().upper() for name in free)]
    held = {change_of(card, name).name for name in fix}
    if both := held.intersection(change.name for change in named):
        raise InputError(f"{min(both)} cannot be both fixed and free")
    if most < 1:
        raise InputError(f"at least one parameter must be allowed to move, not {most}")
    pool = named or _candidates(card, listed, held)
    search, notices, stopped = _Search(card, listed, pool, watcher or Watcher()), [], False
    errors: Amounts = {}
    try:
        if named:
            search.best = search.fitted(dict.fromkeys(named, 0.0))
            if not search.is_sound(search.best.amounts):
                message = "the parameters named take some bins to values that the simulator warns of"
                notices.append(Notice("implausible-value", message))
        else:
            if slopes := _main_slopes(card, listed, pool)[:most]:
                search.seed(slopes)
            search.grow(pool, most)
        errors = search.standard_errors() if search.best.amounts else {}
    except Stopped:
        stopped = True
    amounts = search.best.amounts
    adjusted = changed_card(card, amounts)
    setup = setup_from_card(adjusted, listed)
    moved = {change.name for change in amounts}
    return FitResult(
        setup,
        tuple(listed),
        held={name: "it stays as the library has it" for name in setup.settings if name not in moved},
        progress="stopped" if stopped else "converged",
        uncertainty=Uncertainty({c.name: _in_its_unit(c, error, adjusted) for c, error in errors.items()}),
        notices=(*_notices(card, adjusted, amounts, listed), *notices),
        seconds=time.perf_counter() - started,
    )


def can_adjust(card: Card) -> bool:
    """Whether the card is of a model that foundries use, which is one that can have bins."""
    return card.model.binning is not None


def _is_far(card: Card, device: Device) -> bool:
    return abs(device.temperature - card.tnom) > _OTHER_TEMPERATURE


def _main_slopes(card: Card, devices: Sequence[Device], pool: Sequence[Change]) -> list[Change]:
    """The temperature slopes of mobility, threshold and velocity, if all the data is far from TNOM.

    They leave the curves at TNOM alone, and in the cold no single one of them comes near the data.
    """
    if not all(_is_far(card, device) for device in devices):
        return []
    slopes = [change for change in pool if change.parameter.need is Need.TWO_TEMPERATURES]
    roles = Role.MOBILITY, Role.THRESHOLD, Role.VELOCITY
    return [change for role in roles for change in slopes if change.parameter.term_of is role]


def _candidates(card: Card, devices: Sequence[Device], held: Collection[str]) -> list[Change]:
    """The changes to choose from."""
    model = card.model
    if model.binning is None:
        raise InputError(f"a card of {model.title} has too few parameters to adjust; fit it instead")
    slopes = [p.name for p in model.parameters if p.need is Need.TWO_TEMPERATURES]
    names = [name for name in model.binning.local_parameters if name not in slopes]
    for letter, axis in (("W", 0), ("L", 1)):
        # A size term is a line through the sizes. With fewer, it would learn one device's scatter.
        if len({device.size[axis] for device in devices}) >= FEWEST_FIT_POINTS:
            names += [letter + name for name in model.names_of(Role.THRESHOLD, Role.MOBILITY)]
    if any(_is_far(card, device) for device in devices):
        names += slopes
    return [change_of(card, name) for name in names if name not in held]


def _in_its_unit(change: Change, error: float, card: Card) -> float:
    """The standard error of an amount as that of the parameter in the first bin."""
    return error * abs(card.values[change.name]) if change.is_factor else float(change.size(error))


def _notices(before: Card, after: Card, amounts: Amounts, devices: Sequence[Device]) -> list[Notice]:
    if not amounts:
        return [Notice("adjusted", "no parameter is worth moving, so the card is unchanged")]
    old, new = (
        per_cent(float(np.median([measure_errors(card, device).on_error or 0.0 for device in devices])))
        for card in (before, after)
    )
    changes = ", ".join(change.describe(amount) for change, amount in amounts.items())
    where = f" in all {len(after.bins)} bins" if after.bins else ""
    message = f"{changes}{where}; the median on error went from {old} to {new}"
    notices = [Notice("adjusted", message, parameters=tuple(change.name for change in amounts))]
    general = [change.name for change in amounts if change.parameter.need is not Need.TWO_TEMPERATURES]
    if general and all(_is_far(before, device) for device in devices):
        message = (
            f"moving {', '.join(general)} changes every temperature, and no data is near {before.tnom:g} °C: "
            "use the adjusted card only near the measured temperature"
        )
        notices.append(Notice("adjusted-temperature", message, parameters=tuple(general)))
    return notices

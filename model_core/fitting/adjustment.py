"""Adjusting a foundry's card to measurements by moving few parameters, each alike in all the bins.

Parameters join one at a time, the most useful first, while each still takes 3 % off the error.
"""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_core.assessment.measures import DECADE_WEIGHT, fittable_points, on_points, per_cent
from model_core.assessment.scoring import measure_errors
from model_core.data.curve import Array
from model_core.data.device import Device, sign_of
from model_core.errors import InputError, Notice, Stopped
from model_core.fitting.result import FitResult
from model_core.fitting.setup.changes import Change, change_of, changed_card, changed_values
from model_core.fitting.setup.starting import setup_from_card
from model_core.fitting.solving.recipe_run import Watcher
from model_core.fitting.uncertainty import Uncertainty
from model_core.modelling.card import Card
from model_core.modelling.channel import Quantity
from model_core.modelling.parameter import Need, Role

MOST_PARAMETERS = 8
_POINTS_PER_DEVICE = 150
# A parameter must take this share off the RMS error to join, and half of it to stay.
_WORTHWHILE = 0.03
# Below this RMS error nothing is left that a measurement could show.
_GOOD_ENOUGH = 1e-3
# In the cold, large amounts are tried too: these shares of each change's reach.
_LEAPS = np.array([-0.9, -0.6, -0.3, 0.3, 0.6, 0.9])
_TRIALS_PER_ROUND = 3
# The error that an amount of 1 costs, as a share of the error so far.
_PULL = 0.1
# Residuals beyond this count by their size, so that one odd device does not bend the card.
_OUTLIER = 0.2
# Measurements this far from TNOM, in kelvin, call on the card's temperature slopes.
_OTHER_TEMPERATURE = 30.0
# Below this, in Celsius, no foundry has fitted its card.
_CRYOGENIC = -100.0
# A size term of the threshold or the mobility needs this many sizes, or it would learn one device's scatter.
_SIZES_FOR_A_TERM = 3
_STEP = 1e-6

Amounts = dict[Change, float]


class _Sample:
    """An even sample of one device's points, and the bin that holds the device."""

    def __init__(self, card: Card, device: Device) -> None:
        usable = np.flatnonzero(fittable_points(device))
        # A seeded choice, since a fixed stride could fall in step with the sweeps.
        rows = np.random.default_rng(0).permutation(usable)[:_POINTS_PER_DEVICE]
        points, self._card = device.points, card.for_size(*device.size)
        self._instance = self._card.instance_for(device)
        self._biases = [bias[None, rows] for bias in (points.vgs, points.vds, points.vbs)]
        self._measured, self.size = points.id[rows], device.size
        self._weights = np.where(on_points(device)[rows], 1.0, DECADE_WEIGHT / np.log(10)) / np.sqrt(
            len(rows)
        )

    def residuals(self, amounts: Mapping[Change, Quantity], nearby: Mapping[Change, Quantity]) -> Array:
        """One row for each set of `amounts`; or, if there are any, for each of the `nearby` sets."""
        with np.errstate(all="ignore"):
            values = changed_values(self._card.values, amounts)
            solution = self._card.model.solve(values, self._instance, *self._biases)
            currents = solution.currents()
            if nearby:
                currents = solution.nearby_currents(changed_values(self._card.values, {**amounts, **nearby}))
            ratio = currents.id.reshape(-1, len(self._measured)) / self._measured
        count = max((np.size(amount) for amount in (nearby or amounts).values()), default=1)
        error = np.log(np.clip(np.nan_to_num(np.broadcast_to(ratio, (count, ratio.shape[1]))), 1e-12, 1e12))
        return np.asarray(self._weights * error * np.sqrt(2 / (1 + np.sqrt(1 + (error / _OUTLIER) ** 2))))


class _Trial(NamedTuple):
    amounts: Amounts
    # The RMS of the residuals.
    error: float


class _Search:
    """The choice of changes, and their amounts, for one card and its devices."""

    def __init__(
        self, card: Card, devices: Sequence[Device], candidates: Sequence[Change], watcher: Watcher
    ) -> None:
        self._card, self._watcher = changed_card(card, dict.fromkeys(candidates, 0.0)), Watcher()
        self._samples = [_Sample(self._card, device) for device in devices]
        self._temperatures = {extreme(device.temperature for device in devices) for extreme in (min, max)}
        self._doubts = self._doubts_with({})
        self.best = _Trial({}, float(np.linalg.norm(self._residuals({}))))
        # Only from here on is there a result to stop at.
        self._watcher = watcher

    def seed(self, changes: Sequence[Change]) -> None:
        """Start from these changes together, with the first of them tried at several large amounts."""
        for leap in (0.0, *changes[0].reach * _LEAPS[1:3]):
            trial = self.fitted(dict.fromkeys(changes, 0.0) | {changes[0]: float(leap)})
            if trial.error < (1 - _WORTHWHILE) * self.best.error and self.is_sound(trial.amounts):
                self.best = trial
        self._prune()

    def grow(self, pool: Sequence[Change], most: int) -> None:
        """Add changes from `pool` for as long as each is worth its place."""
        remaining = [change for change in pool if change not in self.best.amounts]
        while remaining and len(self.best.amounts) < most and self.best.error > _GOOD_ENOUGH:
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
            self._prune()

    def fitted(self, start: Amounts) -> _Trial:
        """The best amounts for the changes in `start`."""
        from scipy.optimize import least_squares  # Slow to import.

        changes, pull = list(start), _PULL * self.best.error
        reach = np.array([change.reach for change in changes])

        def amounts(x: Array) -> Amounts:
            return dict(zip(changes, x.tolist(), strict=True))

        found = least_squares(
            lambda x: np.concatenate([self._residuals(amounts(x))[0], pull * x]),
            list(start.values()),
            lambda x: np.vstack([self._jacobian(amounts(x), changes)[1], pull * np.eye(len(x))]),
            bounds=(-reach, reach),
            x_scale="jac",
            ftol=3e-3,
            max_nfev=40,
        )
        return _Trial(amounts(found.x), float(np.linalg.norm(found.fun[: -len(changes)])))

    def is_sound(self, amounts: Amounts) -> bool:
        """Whether no bin gains a value that the simulator would warn of."""
        return self._doubts_with(amounts) <= self._doubts

    def standard_errors(self) -> Amounts:
        """Of the best amounts, were the points' errors independent."""
        changes = list(self.best.amounts)
        residuals, jacobian = self._jacobian(self.best.amounts, changes)
        variances = np.diag(np.linalg.pinv(jacobian.T @ jacobian)) * np.mean(residuals**2)
        return dict(zip(changes, np.sqrt(variances).tolist(), strict=True))

    def _prune(self) -> None:
        """Drop an earlier change whose work the later ones have taken over."""
        changes = list(self.best.amounts)
        if len(changes) < 3:
            return
        _, jacobian = self._jacobian(self.best.amounts, changes)
        # By how much the squared error would rise, to first order, with each amount at 0.
        rises = np.array(list(self.best.amounts.values())) ** 2 / np.diag(
            np.linalg.pinv(jacobian.T @ jacobian)
        )
        if rises.min() < _WORTHWHILE * self.best.error**2:
            weakest = changes[int(rises.argmin())]
            trial = self.fitted({c: amount for c, amount in self.best.amounts.items() if c != weakest})
            if trial.error < (1 + _WORTHWHILE / 2) * self.best.error and self.is_sound(trial.amounts):
                self.best = trial

    def _by_promise(self, candidates: Sequence[Change]) -> list[tuple[Change, float]]:
        """Each candidate and the amount to start from, sorted by the error that it is likely to leave."""
        chosen = list(self.best.amounts)
        residuals, jacobian = self._jacobian(self.best.amounts, [*chosen, *candidates])
        target = np.concatenate([residuals, np.zeros(len(chosen) + 1)])
        outlook = {}
        for column, change in enumerate(candidates, len(chosen)):
            own = jacobian[:, [*range(len(chosen)), column]]
            pulled = np.vstack([own, _PULL * self.best.error * np.eye(len(chosen) + 1)])
            left = np.linalg.norm(target - pulled @ np.linalg.lstsq(pulled, target, rcond=None)[0])
            outlook[change] = float(left), 0.0
        if min(self._temperatures) < _CRYOGENIC:
            # There slopes mislead: a current that is off by decades may not answer a small change at all.
            for change in (each for each in candidates if each.is_factor):
                leaps = change.reach * _LEAPS
                errors = np.linalg.norm(
                    self._residuals({**self.best.amounts, change: leaps[:, None, None]}), axis=1
                )
                outlook[change] = min(outlook[change], (float(errors.min()), float(leaps[errors.argmin()])))
        return [(change, outlook[change][1]) for change in sorted(candidates, key=outlook.__getitem__)]

    def _residuals(self, amounts: Mapping[Change, Quantity], nearby: Mapping[Change, Quantity] = {}) -> Array:
        if self._watcher.should_stop():
            raise Stopped
        rows = np.hstack([sample.residuals(amounts, nearby) for sample in self._samples])
        return np.asarray(rows / np.sqrt(len(self._samples)))

    def _jacobian(self, amounts: Amounts, changes: Sequence[Change]) -> tuple[Array, Array]:
        """The residuals, and their slopes with one column for each of `changes`."""
        steps = _STEP * np.eye(len(changes) + 1)[1:, :, None, None]
        nearby = {
            change: amounts.get(change, 0.0) + step for change, step in zip(changes, steps, strict=True)
        }
        rows = self._residuals(amounts, nearby)
        return rows[0], (rows[1:] - rows[0]).T / _STEP

    def _doubts_with(self, amounts: Amounts) -> set[tuple[int, float, Notice]]:
        """What the model's check says of the smallest device of each bin, at the extreme temperatures."""
        card, doubts = self._card, set()
        sizes = [(each.narrowest, each.shortest) for each in card.bins if each.narrowest and each.shortest]
        for index, (w, l) in enumerate(sizes or [sample.size for sample in self._samples]):
            for celsius in self._temperatures:
                placed, instance = card.placed(w * 1.02, l * 1.02, 1.0, celsius)
                values = placed.model.n_channel(
                    changed_values(placed.values, amounts), sign_of(card.polarity)
                )
                doubts |= {(index, celsius, notice) for notice in placed.model.check_device(values, instance)}
        return doubts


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
        if len({device.size[axis] for device in devices}) >= _SIZES_FOR_A_TERM:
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
    notices = [Notice("adjusted", f"{changes}{where}; the median on error went from {old} to {new}")]
    general = [change.name for change in amounts if change.parameter.need is not Need.TWO_TEMPERATURES]
    if general and all(_is_far(before, device) for device in devices):
        message = (
            f"moving {', '.join(general)} changes every temperature, and no data is near {before.tnom:g} °C: "
            "use the adjusted card only near the measured temperature"
        )
        notices.append(Notice("adjusted-temperature", message))
    return notices

"""Whether to trust a card: how good it is, what it is fit for, and what would help most."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from model_core.assessment.evidence import Evidence
from model_core.assessment.measures import known_errors, median_errors, per_cent
from model_core.assessment.misses import (
    FAILED_ON_ERROR,
    GDS,
    GM,
    GOOD_ON_ERROR,
    OFF,
    ON,
    THRESHOLD,
    USABLE_ON_ERROR,
)
from model_core.assessment.next_step import next_step
from model_core.assessment.notices import counted
from model_core.data.device import Device
from model_core.measurements import kind_of

Grade = Literal["good", "usable", "poor"]
_USES = ("switching", "analog", "leakage")
# These warnings make a card poor, whatever its errors.
_FATAL = ("fit-failed", "check-failed")
# These are only advice, but keep a card from being good.
_DOUBTFUL = ("few-points",)
# A card is poor if it fails on more than this share of the devices. Fewer may be faulty devices.
_MOST_FAILED = 0.2


@dataclass(frozen=True)
class Verdict:
    """What a result comes to. Its `text` is the same wherever it is shown.

    Attributes:
        level: "good", "usable" or "poor".
        summary: The on errors, in words.
        fit_for: The uses, sizes and temperatures for which the data supports the card.
        next_step: The one thing that would help most.
        uses: Those of "switching", "analog" and "leakage" that the card is fit for.
        worst: The index of the device with the largest on error; 0 if none has one, or there is no device.
        needs_question: Whether to ask before exporting it: it is poor, not finite, or over 10 % off.
    """

    level: Grade
    summary: str
    fit_for: str
    next_step: str
    uses: tuple[str, ...]
    worst: int
    needs_question: bool

    @property
    def text(self) -> str:
        return f"{self.level.capitalize()}. {self.summary} {self.fit_for} Next step: {self.next_step}"


@dataclass(frozen=True, eq=False)
class Assessment(Evidence):
    """A card laid over measurements: its errors, misses, scatter and warnings, and the verdict on them."""

    # False for start values and hand-set ones. It changes only the next step.
    is_fitted: bool = True

    @cached_property
    def verdict(self) -> Verdict:
        if not self.devices:
            return self._verdict_without_currents()
        on_errors = known_errors(each.on_error for each in self.errors)
        worst = max(on_errors, key=on_errors.__getitem__, default=0)
        level = _level(self, on_errors)
        tested = _uses(self) if level != "poor" else {}
        not_finite = any(notice.code == "not-finite" for notice in self.warnings)
        return Verdict(
            level,
            _summary(self, on_errors, worst),
            _fit_for(self, tested),
            next_step(self, level, self.is_fitted),
            tuple(use for use, is_fit in tested.items() if is_fit),
            worst,
            level == "poor" or not_finite or on_errors[worst] > USABLE_ON_ERROR,
        )

    def _verdict_without_currents(self) -> Verdict:
        """It claims no use. The card is poor unless it follows at least half of what was measured."""
        judged = known_errors(self.judged_errors)
        followed = sum(error <= kind_of(self.others[index]).error_limit for index, error in judged.items())
        is_poor = not followed or followed < len(judged) / 2 or any(n.code in _FATAL for n in self.warnings)
        level: Grade = "poor" if is_poor else "usable"
        summary = "There are no I-V curves, so the currents are untested."
        if errors := list(known_errors(self.other_errors).values()):
            largest = (
                f"largest error on {len(errors)} measurements"
                if len(errors) > 1
                else "error on the one measurement"
            )
            summary += f" The {largest} is {per_cent(max(errors))}."
        fit_for = _fit_for(self, {} if is_poor else dict.fromkeys(_USES))
        return Verdict(level, summary, fit_for, next_step(self, level, self.is_fitted), (), 0, is_poor)


def coverage_text(devices: Sequence[Device]) -> str:
    """Return the ranges of the devices, such as "W 0.15 to 10 µm, L 1 µm and 27 °C"."""
    celsius = f"{span_text([device.temperature for device in devices])} °C"
    if not all(device.has_size for device in devices):
        return celsius
    widths, lengths = 1e6 * np.array([device.size for device in devices]).T
    return f"W {span_text(widths)} µm, L {span_text(lengths)} µm and {celsius}"


def span_text(values: Iterable[float]) -> str:
    """Return the range of the values, such as "0.15 to 10", or "27" if they are all equal."""
    numbers = list(values)
    return " to ".join(dict.fromkeys(f"{end + 0.0:.5g}" for end in (min(numbers), max(numbers))))


def _level(evidence: Evidence, on_errors: dict[int, float]) -> Grade:
    """Neither odd devices nor the scatter of repeats make a card poor, but both keep it from being good."""
    codes, own = {notice.code for notice in evidence.warnings}, evidence.misses[ON].errors
    if not own or math.inf in on_errors.values() or codes.intersection(_FATAL):
        return "poor"
    errors = np.array(list(own.values()))
    if np.median(errors) > USABLE_ON_ERROR or np.mean(errors > FAILED_ON_ERROR) > _MOST_FAILED:
        return "poor"
    is_close = np.median(errors) <= GOOD_ON_ERROR and max(on_errors.values()) <= USABLE_ON_ERROR
    has_problem = any(notice.level == "problem" or notice.code in _DOUBTFUL for notice in evidence.warnings)
    unfit_uses = sum(is_fit is False for is_fit in _uses(evidence).values())
    return "good" if is_close and not has_problem and unfit_uses <= 1 else "usable"


def _summary(evidence: Evidence, on_errors: dict[int, float], worst: int) -> str:
    if not on_errors:
        return "No reading counts, so the card is not tested."
    if math.isinf(on_errors[worst]):
        return "The card's current is not finite at some of the measured biases."
    median = per_cent(float(np.median(list(on_errors.values()))))
    if len(on_errors) == 1:
        return f"The on error is {median}."
    text = (
        f"The median on error of {len(on_errors)} devices is {median}, and the largest is "
        f"{per_cent(on_errors[worst])}, on {evidence.devices[worst].name}."
    )
    if evidence.cross_validated and (unseen := median_errors(evidence.cross_validated).on_error) is not None:
        text += f" On sizes left out of the fit, the median is {per_cent(unseen)}."
    if evidence.scatter and (on_sigma := evidence.scatter.on_sigma) is not None:
        text += (
            f" Devices of one size differ by {per_cent(on_sigma)} among themselves; "
            f"without that, the median is {per_cent(evidence.misses[ON].median)}."
        )
    return text


def _uses(evidence: Evidence) -> dict[str, bool | None]:
    """Whether a card that is not poor is fit for each use; None where the data does not test the use."""
    threshold, gm, gds, off = (evidence.misses[aspect] for aspect in (THRESHOLD, GM, GDS, OFF))
    analog: bool | None = None
    # Such a warning names a device only if the fault lies within what was measured.
    falls = any(notice.code == "negative-gds" and notice.devices for notice in evidence.warnings)
    if falls or any(miss.is_tested and not miss.is_followed for miss in (threshold, gm, gds)):
        analog = False
    elif gm.is_tested and gds.is_tested:
        analog = True
    leakage = off.is_followed if off.is_tested else None
    switching: bool | None = not threshold.is_gross
    if switching and any(notice.code == "unknown-value" for notice in evidence.warnings):
        switching = None
    return dict(zip(_USES, (switching, analog, leakage), strict=True))


def _fit_for(evidence: Evidence, tested: dict[str, bool | None]) -> str:
    if not tested:
        return "Do not design with this card."
    fit, unfit, untested = ([use for use in tested if tested[use] is kind] for kind in (True, False, None))
    if "switching" in fit and not evidence.tests_charges:
        fit[0] = "switching (currents, not delays)"
    clauses = []
    if fit:
        on_errors = evidence.misses[ON].errors
        close = [evidence.devices[index] for index in on_errors if on_errors[index] <= USABLE_ON_ERROR]
        clause = f"fit for {_listed(fit, 'and')}, at {coverage_text(close or evidence.devices)}"
        if (effective := evidence.card.effective_temperature) is not None:
            clause += f" (simulate at no less than {effective:.5g} °C)"
        if missed := len(on_errors) + len(evidence.odd_devices) - len(close):
            clause += f", except for {counted(missed, 'device')}"
        clauses.append(clause)
    if unfit:
        clauses.append(f"not fit for {_listed(unfit, 'or')}")
    if untested:
        clauses.append(f"untested for {_listed(untested, 'and')}")
    return f"It is {'; '.join(clauses)}."


def _listed(words: Sequence[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]

"""Whether to trust a card: how good it is, what it is fit for, and what would help most."""

import math
from collections.abc import Iterable, Iterator, Sequence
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
from model_core.assessment.notices import counted
from model_core.assessment.scatter import FEWEST_DEGREES
from model_core.data.device import Device, sign_of
from model_core.measurements import by_kind, kind_of

Grade = Literal["good", "usable", "poor"]
_USES = ("switching", "analog", "leakage")
# These warnings make a card poor, whatever its errors.
_FATAL = ("fit-failed", "check-failed")
# These are only advice, but keep a card from being good.
_DOUBTFUL = ("few-points",)
# A card is poor if it fails on more than this share of the devices. Fewer may be faulty devices.
_MOST_FAILED = 0.2
# Code: what to do about it. Until these are dealt with, the errors mean little.
_FIRST = {
    "dead-device": "Check the probes and the wiring, and measure again.",
    "polarity-doubt": "Check the polarity and the signs of the readings.",
    "source-doubt": "State the voltage of the source.",
    "implausible-current": "Check the unit of the current, and W and L.",
    "check-failed": "Read what ngspice found, and do not use the card until the check passes.",
    "stopped": "Fit again, and let the fit finish.",
    "data-changed": "Fit again, since the data has changed.",
    "repeats-disagree": "Check the sizes of the devices that disagree, or leave one group of them out.",
}
# Faults of the data that may be the cause of a large error.
_IF_MISSED = {
    "inconsistent-sweeps": "Measure again or leave a sweep out, since no card follows sweeps that disagree.",
    "unit-assumed": "Check the unit that was assumed for the readings.",
    "not-converged": "Fit again from these values, since the fit had not converged.",
}
_UNKNOWNS = {
    "unknown-value": "Add a gate sweep from off to fully on at a small Vds, to fix what is unknown.",
    "prediction-miss": "Measure sizes between the present ones, or keep to the measured sizes.",
    "few-points": "Measure whole sweeps, since so few points cannot test the card.",
}
_ASSUMED = {
    "temperature-assumed": "State the temperature of the measurement, if it was not 27 °C.",
    "no-geometry": "State W and L, if the card is to scale to other sizes.",
}
_OTHER_MODEL = "Compare the models, since another may follow the data better."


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
            _next_step(self, level, self.is_fitted),
            tuple(use for use, is_fit in tested.items() if is_fit),
            worst,
            level == "poor" or not_finite or on_errors[worst] > USABLE_ON_ERROR,
        )

    def _verdict_without_currents(self) -> Verdict:
        """It claims no use. The card is poor if it misses over half of what tests it, or rests on nothing."""
        judged = known_errors(self.judged_errors)
        followed = sum(error <= kind_of(self.others[index]).error_limit for index, error in judged.items())
        # A bare capacitor gives figures such as the oxide, though no transistor's card draws its curve.
        used = by_kind(sample for sample in self.others if not kind_of(sample).why_unused(self.card, sample))
        figures = [n for kind, own in used for n in kind.figures(own, sign_of(self.card.polarity)).values]
        is_fatal = any(notice.code in _FATAL for notice in self.warnings)
        is_poor = not (judged or figures) or followed < len(judged) / 2 or is_fatal
        level: Grade = "poor" if is_poor else "usable"
        summary = "There are no I-V curves, so the currents are untested."
        if figures:
            summary += f" The measurements give {_listed(figures, 'and')} directly."
        if errors := list(known_errors(self.other_errors).values()):
            largest = (
                f"largest error on {len(errors)} measurements"
                if len(errors) > 1
                else "error on the one measurement"
            )
            summary += f" The {largest} is {per_cent(max(errors))}."
        fit_for = _fit_for(self, {} if is_poor else dict.fromkeys(_USES))
        return Verdict(level, summary, fit_for, _next_step(self, level, self.is_fitted), (), 0, is_poor)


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


def _next_step(evidence: Evidence, level: str, is_fitted: bool) -> str:
    """Return the one step that would help most, in words that suit the window and the command line alike."""
    return next(_steps(evidence, level, is_fitted), "Check the card in ngspice, and export it.")


def _steps(evidence: Evidence, level: str, is_fitted: bool) -> Iterator[str]:
    """Every step that applies, the most useful first."""
    codes = {notice.code for notice in evidence.warnings if notice.level != "note"}

    def for_codes(steps: dict[str, str]) -> Iterator[str]:
        return (step for code, step in steps.items() if code in codes)

    yield from for_codes(_FIRST)
    if not is_fitted and level != "good":
        yield "Fit the card to this data."
    if "not-finite" in codes:
        yield "Check the sizes and the temperature, or choose another model."
    if not evidence.devices:
        yield "Add I-V curves, Id against Vgs and against Vds, to test the currents."
    on = evidence.misses[ON]
    if level != "good" and on.beyond_limit:
        yield from for_codes(_IF_MISSED)
        yield from _for_the_on_error(evidence)
    yield from for_codes(_UNKNOWNS)
    if evidence.odd_devices:
        yield f"Check the size and the contacts of {evidence.devices[min(evidence.odd_devices)].name}."
    yield from _for_other_misses(evidence)
    if any(notice.level == "problem" for notice in evidence.warnings):
        yield "Deal with the problem that the warnings name first."
    if evidence.scatter and evidence.scatter.degrees >= FEWEST_DEGREES:
        yield "Export a library, whose corners and Monte Carlo section hold the scatter of these devices."
    yield from for_codes(_ASSUMED)
    yield from _for_gaps_in_the_data(evidence)


def _for_the_on_error(evidence: Evidence) -> Iterator[str]:
    on = evidence.misses[ON]
    worst = on.beyond_limit[0]
    if limited := [
        name for n in evidence.warnings if n.code == "at-bound" and n.level != "note" for name in n.parameters
    ]:
        yield f"Widen the bounds of {limited[0]}, which ended on one."
    if on.is_followed and on.errors[worst] > USABLE_ON_ERROR:
        yield f"Look at {evidence.devices[worst].name}, and leave it out if it is faulty."
    if on.is_followed:
        return
    if _is_adjusted(evidence):
        yield "Export the adjusted library, or free more parameters to follow the data more closely."
    if not _chosen_for_its_error(evidence):
        yield _OTHER_MODEL
    if len({device.size for device in evidence.devices}) > 1:
        yield "Fit only the sizes that you will use, since one card does not follow them all."
    yield "Check the biases and units, or fit only the range that you will use: no model follows it all."


def _for_other_misses(evidence: Evidence) -> Iterator[str]:
    """The steps for misses of the threshold, gm, gds and the off current, with the gross misses first."""
    steps = {
        THRESHOLD: "Check the transfer curves near threshold, and free the threshold if it is fixed.",
        GM: "For analog design, fit only the biases that you will use, with gm among the targets.",
        GDS: "For analog design, fit only the biases that you will use, with gds among the targets.",
        OFF: "For leakage, fit the range below threshold on its own.",
    }
    missed = [evidence.misses[aspect] for aspect in steps]
    for miss in sorted(missed, key=lambda miss: not miss.is_gross):
        if miss.is_tested and not miss.is_followed:
            if _is_adjusted(evidence):
                yield f"Export the adjusted library, or free more parameters for {miss.aspect.subject}."
            if not _chosen_for_its_error(evidence):
                yield f"Compare the models, since another may follow {miss.aspect.subject} better."
            yield steps[miss.aspect]


def _for_gaps_in_the_data(evidence: Evidence) -> Iterator[str]:
    if not evidence.misses[GM].is_tested:
        yield "Add transfer curves, Id against Vgs, to test gm and the threshold."
    if not evidence.misses[GDS].is_tested:
        yield "Add output curves, Id against Vds, to test gds."
    if not evidence.tests_charges:
        yield "Export the card, or first add C-V curves if delays or bandwidth matter."


def _is_adjusted(evidence: Evidence) -> bool:
    return any(notice.code == "adjusted" for notice in evidence.notices)


def _chosen_for_its_error(evidence: Evidence) -> bool:
    """Whether `auto` has compared the models. A packaged part gets its own even if another fits better."""
    return evidence.card.model.sized and any(notice.code == "model-chosen" for notice in evidence.notices)

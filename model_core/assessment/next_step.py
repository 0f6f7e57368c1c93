"""The one step that would help a result most, in words that suit the window and the command line alike."""

from collections.abc import Iterator

from model_core.assessment.evidence import Evidence
from model_core.assessment.misses import GDS, GM, OFF, ON, THRESHOLD, USABLE_ON_ERROR
from model_core.assessment.scatter import FEWEST_DEGREES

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


def next_step(evidence: Evidence, level: str, is_fitted: bool) -> str:
    """Return one sentence, for a card of that level. `is_fitted` is false for start or hand-set values."""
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

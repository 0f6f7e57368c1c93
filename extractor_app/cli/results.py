"""A fit's result as JSON and as text."""

from collections.abc import Iterable
from typing import Any

from extractor_app.cli.output import notices_json
from model_core import FitResult
from model_core.assessment.measures import DeviceErrors, describe_errors, median_errors
from model_core.assessment.notices import OUTCOMES
from model_core.errors import printable
from model_core.fitting.result import ParameterResult
from model_core.measurements import figure_texts
from model_core.spice.check import NgspiceCheck
from model_core.spice.writing.comments import NO_CURRENTS

_PARAMETER_FIELDS = ("value", "unit", "stderr", "fixed", "status", "reason", "bounds", "at_bound")
_ERROR_FIELDS = ("name", "on_error", "log_error", "ib_log_error", "gm_error", "gds_error", "off_error")
_VERDICT_FIELDS = ("level", "text", "uses", "next_step")
_STEP_FIELDS = ("name", "parameters", "error", "skipped")


def result_json(result: FitResult) -> dict[str, Any]:
    return {
        "model": result.card.model.name,
        "substrate": result.card.model.substrate,
        "seconds": result.seconds,
        **score_json(result),
        "parameters": {name: _fields(p, _PARAMETER_FIELDS) for name, p in result.parameters.items()},
        "cross_validated": errors_json(result.cross_validated),
        "correlations": result.correlations,
        "steps": [_fields(step, _STEP_FIELDS) for step in result.steps],
        "bins": len(result.card.bins),
        "gate_figures": result.gate_figures,
    }


def score_json(result: FitResult) -> dict[str, Any]:
    """The part that holds for any card, fitted or not."""
    small_signal = zip(result.small_signal, result.small_signal_errors, strict=True)
    return {
        "verdict": _fields(result.verdict, _VERDICT_FIELDS),
        "warnings": notices_json(result.warnings),
        "devices": errors_json(result.errors),
        "scatter": _scatter_json(result),
        "small_signal": [
            {"name": curve.name, "file": curve.source, "error": error} for curve, error in small_signal
        ],
    }


def _scatter_json(result: FitResult) -> dict[str, Any] | None:
    if not (scatter := result.scatter):
        return None
    sizes = [
        _fields(size, ("area", "threshold_sigma", "gain_sigma", "on_sigma"))
        | {"devices": [result.devices[index].name for index in size.devices]}
        | {"on_error_of_mean": result.assessment.own_errors[size.devices[0]].on_error if size.mean else None}
        for size in scatter.sizes
    ]
    return {"threshold": scatter.threshold._asdict(), "gain": scatter.gain._asdict(), "sizes": sizes}


def errors_json(errors: Iterable[DeviceErrors]) -> list[dict[str, Any]]:
    return [_fields(each, _ERROR_FIELDS) for each in errors]


def _fields(value: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def check_json(check: NgspiceCheck) -> dict[str, Any]:
    return {
        "passed": check.passed,
        "largest_difference": check.largest_difference,
        "device": check.device,
        "bias": dict(zip(("vgs", "vds", "vbs"), check.bias, strict=True)),
        "complaints": list(check.complaints),
        **_fields(check, ("version", "kicad_difference", "capacitance_difference", "noise_difference")),
    }


def result_text(result: FitResult) -> str:
    lines = [f"{'Parameter':<11} {'Value':>13} {'Std. error':>11}  {'Unit':<7} Status"]
    for name, p in result.parameters.items():
        error = "" if p.stderr is None else f"{p.stderr:.2g}"
        lines.append(f"{name:<11} {p.value:>13.6g} {error:>11}  {p.unit:<7} {_status(p)}")
    return "\n".join([*lines, "", score_text(result)])


def score_text(result: FitResult) -> str:
    """The errors of every device and curve, and their medians."""
    lines = [errors_text(result.errors) if result.devices else NO_CURRENTS]
    if len(result.errors) > 2:
        lines.append(f"Median: {describe_errors(median_errors(result.errors))}")
    if result.cross_validated:
        lines.append(f"Median, cross-validated: {describe_errors(median_errors(result.cross_validated))}")
    for curve, rms in zip(result.small_signal, result.small_signal_errors, strict=True):
        if rms is not None:
            lines.append(f"{printable(curve.name)}: RMS error {100 * rms:.2f} %")
    if figures := figure_texts(result.gate_figures):
        lines.append(f"Read from the curves: {', '.join(f'{name} = {text}' for name, text in figures)}")
    return "\n".join(lines)


def verdict_text(result: FitResult) -> str:
    """What a command ends with: outcomes such as the choice of model, and the verdict."""
    lines = [f"{OUTCOMES[n.code]}: {n.message}" for n in result.warnings if n.code in OUTCOMES]
    return "\n".join(map(printable, (*lines, f"Verdict: {result.verdict.text}")))


def errors_text(errors: Iterable[DeviceErrors]) -> str:
    return "\n".join(f"{printable(each.name)}: {describe_errors(each)}" for each in errors)


def _status(p: ParameterResult) -> str:
    return f"= {p.reason}" if p.status == "tied" else "on a bound" if p.at_bound else p.status

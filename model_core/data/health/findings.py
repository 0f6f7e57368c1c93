"""What a health check can find."""

from collections.abc import Iterable
from dataclasses import dataclass

from model_core.data.curve import Mask
from model_core.errors import InputError, quoted

NOISE_FLOOR = "noise-floor"

# Warning code: its name in a legend or a menu.
CAUSES = {
    "dead-device": "Dead or shorted",
    "compliance": "At compliance",
    "instrument-status": "Marked by the instrument",
    "gate-leakage": "Gate leakage",
    "current-at-zero-vds": "Current without a voltage",
    "erratic": "Erratic readings",
    "outliers": "Outliers",
    "hysteresis": "Hysteresis",
    "self-heating": "Self-heating",
    "inconsistent-sweeps": "Sweeps disagree",
    NOISE_FLOOR: "Below the noise floor",
}


@dataclass(frozen=True, eq=False)
class Finding:
    """`points` is a mask over the device's points. It is all false where no reading is spoilt."""

    code: str
    explanation: str
    points: Mask
    # The parameters whose fitted values it puts in doubt.
    parameters: tuple[str, ...] = ()


def checked_causes(codes: str | Iterable[str]) -> frozenset[str]:
    """Codes, singly or with commas between. "all" is every cause but the noise floor."""
    texts = [codes] if isinstance(codes, str) else codes
    named = {code.strip().lower() for text in texts for code in text.split(",")}
    for code in sorted(named - {*CAUSES, "all"}):
        raise InputError(f"no points are flagged as {quoted(code)}; choose from all, {', '.join(CAUSES)}")
    return frozenset(code for code in CAUSES if code in named or ("all" in named and code != NOISE_FLOOR))

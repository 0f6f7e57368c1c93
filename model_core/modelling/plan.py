"""What a kind of measurement, or a model, asks to have fitted to measurements other than I-V curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from model_core.data.curve import Array
from model_core.data.measurement import Sample
from model_core.modelling.channel import Values

# A card's DC values -> along a last axis, relative errors that the fit keeps small beside its own.
# The values broadcast.
Restraint = Callable[[Values], Array]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """One least-squares fit of some parameters to some measurements."""

    curves: Sequence[Sample]
    # The parameters to fit, and where they start.
    starts: Mapping[str, float] = field(default_factory=dict)
    # Name -> a value that the curves give directly, and where it comes from. It is set before the fit.
    measured: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    # Name -> the value that it is set to because the curves cannot show it, and why.
    held: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    # Follower -> the parameter that it equals.
    ties: Mapping[str, str] = field(default_factory=dict)
    # Where they differ from the parameter's own.
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # One of `recipe.LOSSES`.
    loss: str = "squares"
    # The model's equations take these parameters as arrays, so that one call gives a Jacobian.
    broadcasts: bool = False
    # The fit of the I-V curves keeps the DC parameters that a plan has found before it, except these.
    shared: tuple[str, ...] = ()
    # How far it may move them: (the DC values that this plan leaves, TNOM in Celsius, +1 or -1 for PMOS).
    restraint: Callable[[Mapping[str, float], float, int], Restraint] | None = None

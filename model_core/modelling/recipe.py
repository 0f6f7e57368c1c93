"""An extraction as plain data: the steps, and the words that they may use."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from model_core.errors import InputError, quoted

MOST_STEPS = 100
MOST_POINTS = 20_000

# Each maps a word to its meaning, for menus and the manual.
DEVICE_SETS = {
    "all": "every device",
    "large": "the longest of the wide devices, at the temperature nearest TNOM",
    "lengths": "the wide devices of every length, nearest TNOM; needs two lengths",
    "widths": "the long devices of every width, nearest TNOM; needs two widths",
    "corners": "every size, nearest TNOM; needs a device that is both short and narrow",
    "sizes": "every size, nearest TNOM; needs two sizes",
    "temperatures": "the sizes measured at several temperatures; needs two temperatures",
}
REGIONS = {
    "linear": "|Vds| up to 0.2 V, or 5 % of its largest value",
    "saturation": "beyond the linear region, with |Vds| above the gate overdrive",
    "above-threshold": "the gate above the threshold read from the curves",
    "subthreshold": "the gate at most 0.1 V above that threshold",
    "zero-vbs": "the body bias nearest zero",
}
TARGETS = {
    "id": "relative error of Id; beside log-id, at the on points only",
    "ln-id": "as id, but the error of ln(Id), which still has a slope where the model is decades off",
    "log-id": "error of Id in decades; beside id, below the on points only",
    "gm": "relative error of the slope along Id-Vgs sweeps",
    "gds": "relative error of the slope along Id-Vds sweeps",
    "off-id": "error of Id in decades under 1e-5 of its largest value, down to the noise floor",
    "on-gm": "relative error of gm over each tenth of an Id-Vgs sweep, where the device is on",
    "saturation-gds": "error of ln(gds) over the last two quarters of an Id-Vds sweep, if saturated",
    "ib": "error of the substrate current in decades",
}
OPTIMISERS = {
    "least-squares": "lmfit's Levenberg-Marquardt method, between the bounds",
    "levenberg-marquardt": "another name for least-squares",
    "nelder-mead": "lmfit's simplex search, then least squares",
    "differential-evolution": "lmfit's global search with a population, then least squares",
    "dual-annealing": "lmfit's global search by annealing, then least squares",
    "basin-hopping": "lmfit's global search by random hops, then least squares",
}
LOSSES = {
    "squares": "every error counts by its square",
    "soft-l1": "errors beyond the loss scale count by their size, with a smooth change",
    "huber": "errors beyond the loss scale count by their size",
    "cauchy": "errors far beyond the loss scale hardly count",
}

Range = tuple[float, float]


@dataclass(frozen=True)
class Step:
    """Fit `parameters`, or all together if there are none, to one part of the data."""

    name: str
    parameters: tuple[str, ...] = ()
    # Words of DEVICE_SETS, or names of devices. The step takes the devices of any of them.
    devices: tuple[str, ...] = ("all",)
    # Words of REGIONS. A point must lie in all of them, and in each range given, in volts as measured.
    region: tuple[str, ...] = ()
    vgs: Range | None = None
    vds: Range | None = None
    vbs: Range | None = None
    targets: tuple[str, ...] = ("id", "log-id", "ib")
    optimiser: str = "least-squares"
    loss: str = "squares"
    # The relative error at which a robust loss sets in.
    loss_scale: float = 0.03
    # It takes an even sample of at most this many points.
    points: int = MOST_POINTS
    # It ends when an iteration lowers the cost by less than this share.
    tolerance: float = 1e-3
    # Also try other starts and effects switched off, and hold what the data does not determine.
    thorough: bool = False
    # Multiplies the recipe's pull. An early step sees little, and should not wander far on it.
    pull_factor: float = 1.0
    # Weigh the devices so that their errors come out alike.
    balanced: bool = False
    # Parameters that select an equation. The step runs with each choice, and keeps the best.
    choose: tuple[str, ...] = ()
    enabled: bool = True
    # The relative error of the on current that weighs as much as one decade in log-id.
    decade_weight: float = 0.3
    # The sample grows beyond `points` to give each device this many.
    points_per_device: int = 0
    # Parameters that may take L, W and P terms, the most useful first.
    size_terms: tuple[str, ...] = ()
    # Give less weight to devices that fit far worse than the rest, and name those that are left out.
    discount_odd_devices: bool = False
    # Refit while gm or gds is negative anywhere, or gm/Id above its limit, unless the data itself is so.
    mend_faults: bool = False

    def __post_init__(self) -> None:
        if not (self.name.strip() and self.name.isprintable() and len(self.name) <= 80):
            raise InputError(f"a step needs a name of 1 to 80 printable characters, not {quoted(self.name)}")
        try:
            self._check()
        except InputError as error:
            raise InputError(f"step {quoted(self.name)}: {error}") from None

    def _check(self) -> None:
        _check_words("region", self.region, REGIONS)
        _check_words("target", self.targets, TARGETS)
        _check_words("optimiser", [self.optimiser], OPTIMISERS)
        _check_words("loss", [self.loss], LOSSES)
        if not (self.targets and self.devices):
            raise InputError(f"it needs at least one {'device' if self.targets else 'target'}")
        for name, limits in (("vgs", self.vgs), ("vds", self.vds), ("vbs", self.vbs)):
            if limits is not None and not (len(limits) == 2 and limits[0] <= limits[1]):
                raise InputError(f"{name} must be two voltages, the lower first")
        _check_range("loss_scale", self.loss_scale, 1e-6, 10)
        _check_range("pull_factor", self.pull_factor, 0, 1e6)
        _check_range("points", self.points, 10, MOST_POINTS)
        _check_range("decade_weight", self.decade_weight, 1e-3, 100)
        _check_range("points_per_device", self.points_per_device, 0, MOST_POINTS)
        _check_range("tolerance", self.tolerance, 1e-14, 0.5)


@dataclass(frozen=True)
class Recipe:
    """`pull` is the share of the squared error that moving one parameter across its range must save."""

    steps: tuple[Step, ...]
    pull: float = 0.0
    # The model that it was written for; empty if it does not say.
    model: str = ""
    # Pull towards the values that the fit starts from, and not the physical ones read from the data.
    from_start: bool = False

    def __post_init__(self) -> None:
        if not 1 <= len(self.steps) <= MOST_STEPS:
            raise InputError(f"a recipe has 1 to {MOST_STEPS} steps, not {len(self.steps)}")
        _check_range("pull", self.pull, 0, 100)


def _check_words(kind: str, words: Iterable[str], known: Collection[str]) -> None:
    for word in words:
        if word not in known:
            raise InputError(f"unknown {kind} {quoted(word)}; choose from {', '.join(known)}")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")

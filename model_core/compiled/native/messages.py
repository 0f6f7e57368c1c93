"""What fetfit asks of the process that holds the compiled models, and what it answers."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Numbers = NDArray[np.int32]

# The first rows of a device's matrices. Its inner nodes follow.
DRAIN, GATE, SOURCE, BODY, GROUND, FIRST_INNER = range(6)
# In place of a row: a pin that is left open, and so solved as an inner node is.
OPEN = -1
MOST_NODES = 90
# The process ends with this status when one evaluation has taken this much processor time.
STUCK_STATUS, STUCK_SECONDS = 86, 2.0


class Status(IntEnum):
    SOLVED = 0
    OUT_OF_RANGE = 1
    GAVE_UP = 2
    NOT_FINITE = 3
    UNSOLVED = 4


@dataclass(frozen=True)
class Declared:
    """A parameter as its module declares it."""

    name: str
    aliases: tuple[str, ...]
    meaning: str
    unit: str
    # "real", "integer" or "string".
    kind: str
    on_instance: bool
    default: float | str
    # The lowest and the highest value that it takes; None where there is no limit.
    lowest: float | None = None
    highest: float | None = None
    # Its default is an expression of other parameters.
    follows: bool = False


@dataclass(frozen=True)
class Declarations:
    """All that a library says of one module. Parameters and outputs are numbered in this order."""

    name: str
    pins: tuple[str, ...]
    # Those that carry a temperature.
    thermal_pins: tuple[str, ...]
    parameters: tuple[Declared, ...]
    outputs: tuple[str, ...]


class Describe(NamedTuple):
    """Answered by a list of `Declarations`."""

    library: str
    with_ranges: bool


class Settings(NamedTuple):
    """A row of `values` for each case, and a column for each of the parameters `numbers`. NaN gives none."""

    numbers: Numbers
    values: Array


class Evaluate(NamedTuple):
    """Answered by `Evaluated`."""

    library: str
    module: str
    # The row of each of the module's pins.
    pin_rows: tuple[int, ...]
    cards: Settings
    instances: Settings
    # Of each instance.
    kelvins: Array
    nominal_celsius: float
    # The voltages of drain, gate, source and body.
    biases: Array
    # For each point: its card, its instance and its bias. Points of one card and instance lie together.
    points: Numbers
    # For each bias: the inner unknowns of an earlier answer, to start from.
    start: Array | None = None
    # Whether to answer with the matrices, the noise and these outputs too.
    linearised: bool = False
    outputs: tuple[int, ...] = ()


class Linearised(NamedTuple):
    """For each point. Rows that a point's instance does not use hold zeros."""

    conductances: Array
    capacitances: Array
    # Of each noise source: its two rows, and its density at 1 Hz and far above any flicker noise.
    noise_rows: Numbers
    noise: Array
    outputs: Array


class Evaluated(NamedTuple):
    # For each point: the amperes into drain, gate, source and body; NaN unless it is solved.
    currents: Array
    status: Numbers
    # The inner unknowns; None where the request gave a start.
    inner: Array | None
    linearised: Linearised | None
    # The number of a parameter that was out of its range, or -1.
    refused: int
    # The module's last warning or error.
    said: str
    # The processor time spent on the points.
    seconds: float

"""What all measurements beside a transistor's I-V curves have in common."""

from dataclasses import dataclass
from pathlib import PurePath

from model_core.data.device import ROOM_CELSIUS, Device, Polarity
from model_core.errors import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """A curve or a figure, measured on one structure. Each kind adds its readings in a subclass.

    W and L are in metres, the temperature is in Celsius, and `m` counts structures in parallel.
    """

    source: str
    # None where the file does not say.
    polarity: Polarity | None = None
    w: float | None = None
    l: float | None = None
    m: float = 1.0
    temperature: float = ROOM_CELSIUS
    warnings: tuple[Notice, ...] = ()

    @property
    def name(self) -> str:
        return PurePath(self.source).name


Measurement = Device | Sample

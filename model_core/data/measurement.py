"""What all measurements beside a transistor's I-V curves have in common."""

from dataclasses import dataclass, fields
from pathlib import PurePath

import numpy as np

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

    @property
    def content(self) -> tuple[str | bytes, ...]:
        """All that was measured, without the file's name. It is equal for copies, and gives an order."""
        values = (getattr(self, f.name) for f in fields(self) if f.name not in ("source", "warnings"))
        return type(self).__name__, *(v.tobytes() if isinstance(v, np.ndarray) else repr(v) for v in values)


Measurement = Device | Sample
